"""The hybrid statistic and the V-statistic of R and of the orthant measure, by kernels over pairs of rows."""
