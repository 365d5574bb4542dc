"""Confidence intervals, from the jackknife or from random blocks of rows."""
