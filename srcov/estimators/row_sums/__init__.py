"""The statistic without each row in turn, for a few times the cost of the statistic. See `leave_one_out`."""

from .leave_one_out import left_out, left_out_seconds

__all__ = ["left_out", "left_out_seconds"]
