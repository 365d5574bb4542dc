"""What an interval is made from."""

import math
from typing import NamedTuple

import numpy as np


class Spread(NamedTuple):
    """An estimate, its standard error with its degrees of freedom, and its estimated bias."""

    estimate: float
    stderr: float
    dof: float
    bias: float = 0.0


def shape_of(values: np.ndarray) -> tuple[float, float, float]:
    """The standard deviation, the skewness and the kurtosis. The first is exactly 0 if the values are equal."""
    deviations = values - values[0]
    deviations -= deviations.mean()
    largest = float(abs(deviations).max())
    if not largest > 0:
        return largest, math.nan, math.nan
    deviations /= largest  # So that no power of them overflows.
    squares = deviations**2
    variance = float(squares.mean())
    skewness = float(squares @ deviations) / len(values) / variance**1.5
    return largest * math.sqrt(variance), skewness, float(squares @ squares) / len(values) / variance**2
