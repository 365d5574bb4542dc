"""Resampling schemes: which permutations of y are as likely as the data, if X and Y are independent."""
