"""Tests, null laws, intervals, pairwise matrices and power."""
