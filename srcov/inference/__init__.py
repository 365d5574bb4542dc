"""Tests and intervals. Every test is a statistic, a resampling scheme and a null law: see `framework`."""
