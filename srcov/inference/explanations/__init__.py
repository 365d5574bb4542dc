"""What a dependence is: how strong, where among the values, and in which columns."""
