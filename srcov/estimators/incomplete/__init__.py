"""Incomplete statistics, which average over random tuples, blocks or cuts."""
