"""`pairwise`: a statistic and a test for each of many pairs of columns."""
