"""The engines that derive a formula from a declaration."""
