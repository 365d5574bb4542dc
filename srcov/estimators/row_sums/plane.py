"""A sample of two single columns, with the sums over the rows on each side of a row, in floats."""

import math
from functools import cached_property

import numpy as np

from ...data.sample import Sample
from ..bivariate.cells import Cells, count_below
from ..derived.counts.sweep import ANY, TIE, Label, corners, relate


def whole_multiples(weights: np.ndarray, bits: int) -> tuple[np.ndarray, float]:
    """Integers and a unit whose products are nearly `weights`, and whose sizes add up to less than 2^bits.

    The exact counting loops add integers. The unit is a power of 2, so weights that are small integers stay exact,
    and any others are about as accurate as their sum is in floats.
    """
    _, exponent = math.frexp(float(np.abs(weights).sum()))
    unit = math.ldexp(1.0, exponent - bits)
    return np.rint(weights / unit).astype(np.int64), unit


class Axis:
    """One column of the cells. `at_most` and `equal` count the rows against each cell's value."""

    def __init__(self, levels: np.ndarray, below: np.ndarray) -> None:
        self._levels = levels.astype(np.intp)  # NumPy would otherwise convert them at each use.
        self._below = below
        self.n = int(below[-1])
        self.is_tied = len(below) <= self.n

    @cached_property
    def at_most(self) -> np.ndarray:
        if not self.is_tied:
            return self._levels + 1.0
        return self._below[1:].astype(float).take(self._levels)

    @cached_property
    def equal(self) -> np.ndarray | float:
        return np.diff(self._below).astype(float).take(self._levels) if self.is_tied else 1.0

    @cached_property
    def at_least(self) -> np.ndarray:
        return self.n + self.equal - self.at_most

    def sums(self, cell_weights: np.ndarray, label: tuple[float, float, float]) -> np.ndarray:
        """For each cell i, Σ_j weight_j · label(j against i) over the cells j."""
        low, same, high = label
        by_level = np.bincount(self._levels, cell_weights)
        scores = by_level.cumsum()
        total = scores[-1]
        scores *= low - high
        scores += (same - low) * by_level + high * total
        return scores.take(self._levels)


class Plane:
    """The cells of a bivariate sample. Every array has an entry for each cell, which holds for each of its rows."""

    def __init__(self, sample: Sample) -> None:
        (x, y), counts, self.cell_of_row = sample.distinct
        self.n = sample.n
        self.size = len(counts)
        self._cells = Cells(x, y, counts, count_below(sample.x[0]), count_below(sample.y[0]), sample.n)
        self.x = Axis(x, self._cells.x_below)
        self.y = Axis(y, self._cells.y_below)
        self.counts: np.ndarray | float = counts.astype(float) if self.size < self.n else 1.0

    @cached_property
    def corners(self) -> tuple[np.ndarray, np.ndarray | float, np.ndarray | float]:
        """The rows at or below each cell: all of them, those with its y, and those with its x."""
        joint, left, under = corners(self._cells)
        return (
            joint.astype(float),
            left.astype(float) if self.y.is_tied else 1.0,
            under.astype(float) if self.x.is_tied else 1.0,
        )

    def total(self, weights: np.ndarray) -> float:
        """Σ weight over the rows."""
        return float(self._by_cell(weights).sum())

    def sums(self, weights: np.ndarray, x_label: Label, y_label: Label) -> np.ndarray:
        """For each row i, Σ_j weight_j · x_label(x_j against x_i) · y_label(y_j against y_i) over the rows j."""
        by_cell = self._by_cell(weights)
        if y_label == ANY:
            return self.x.sums(by_cell, x_label)
        if x_label == ANY:
            return self.y.sums(by_cell, y_label)
        if x_label == y_label == TIE:
            return by_cell
        integers, unit = whole_multiples(by_cell, 60)
        return relate(self._cells, integers, x_label, y_label) * unit

    def _by_cell(self, weights: np.ndarray) -> np.ndarray:
        return weights * self.counts if self.size < self.n else weights


def plane_of(sample: Sample) -> Plane:
    """The sample's plane. It stays with the sample, so that the terms of a sum share its counts."""
    if Plane not in sample.shared:
        sample.shared[Plane] = Plane(sample)
    plane: Plane = sample.shared[Plane]
    return plane
