"""Null laws: how the value of a statistic becomes a p-value."""
