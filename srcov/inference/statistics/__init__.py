"""Test statistics: what is computed from the data, and from each resample."""
