"""Choose how to compute a statistic, from the shape of the data alone."""
