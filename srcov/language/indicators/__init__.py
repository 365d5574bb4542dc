"""Rank indicators: points, comparisons, Boolean algebra, printing, and the circuits that they lower to."""
