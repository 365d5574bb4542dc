"""Counting primitives: the weighted sweep, bitset relations and dominance counts."""
