"""Conditions on a column, such as "mass > 4200", in its own units."""

from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np


class Condition(NamedTuple):
    """The rows whose `column` stands in a `relation` to a `value`: "≤", ">", "≥", "=" or "≠".

    A condition on two columns has the relation "both or neither" or "just one", and two conditions for its value.
    """

    column: Any
    relation: str
    value: Any

    def __str__(self) -> str:
        if self.relation in ("both or neither", "just one"):
            return f"{self.relation} of ({self.value[0]}, {self.value[1]})"
        return f"{self.column} {self.relation} {value_text(self.value)}"


def is_long(value: Any) -> bool:
    """Whether it is a number with more digits than anyone would have typed, such as 0.1 + 0.2."""
    return isinstance(value, (float, np.floating)) and len(str(value)) > 10


def value_text(value: Any) -> str:
    """A value in the shortest form that loses nothing."""
    if isinstance(value, np.datetime64):
        return str(np.datetime_as_string(value, unit="auto")).replace("T", " ")
    if isinstance(value, np.timedelta64):
        span = value.item()  # It is a plain number for nanoseconds, months and years.
        if np.datetime_data(value.dtype)[0] == "ns" and value == value.astype("m8[us]"):
            span = value.astype("m8[us]").item()
        if isinstance(span, timedelta):
            return "-" * (span.days < 0) + str(abs(span)).removesuffix(", 0:00:00")
    return str(value).removesuffix(".0") if isinstance(value, (float, np.floating)) else str(value)
