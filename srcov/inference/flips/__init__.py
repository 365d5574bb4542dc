"""Tests that flip the signs of independent units' sums: for clusters, and for panels of short series."""
