"""Measures: SRCs, their sums and products, the catalogue and the squared minors."""
