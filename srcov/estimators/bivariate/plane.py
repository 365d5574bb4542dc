"""Dominance sums with real weights, for a sample of two single columns."""

import numpy as np

from ...data.sample import Sample
from ...exact import whole_multiples
from ..derived.counts.sweep import ANY, TIE, Label, relate
from .cells import Cells


def sums_by_side(levels: np.ndarray, weights: np.ndarray, label: tuple[float, float, float]) -> np.ndarray:
    """For each i, Σ_j weight_j · label(level j against level i). The label scores below, equal and above."""
    low, same, high = label
    by_level = np.bincount(levels, weights)
    scores = by_level.cumsum()
    total = scores[-1]
    scores *= low - high
    scores += (same - low) * by_level + high * total
    return scores.take(levels)


def _rows_below(ranks: np.ndarray, levels: int) -> np.ndarray:
    """For each level, and one past the last, the number of rows below it."""
    if levels == len(ranks):  # No ties.
        return np.arange(levels + 1, dtype=np.int32)
    return np.bincount(ranks + 1).cumsum(dtype=np.int32)


class Plane:
    """The cells of a sample. Every array has an entry for each cell, which holds for each of its rows."""

    def __init__(self, sample: Sample) -> None:
        (x, y), counts, _ = sample.distinct
        self.size = len(counts)
        self._x, self._y = x.astype(np.intp), y.astype(np.intp)  # NumPy would otherwise convert them at each use.
        x_below, y_below = map(_rows_below, sample.ranks, sample.levels)
        self._cells = Cells(x, y, counts, x_below, y_below, sample.n)

    def counts(self, x_label: Label, y_label: Label) -> np.ndarray | float:
        """`sums` of unit weights, which are exact."""
        cells = self._cells
        if x_label == y_label == ANY:
            return float(cells.n)
        if ANY not in (x_label, y_label):
            return relate(cells, cells.counts, x_label, y_label).astype(float)
        levels, below, label = (
            (self._x, cells.x_below, x_label) if y_label == ANY else (self._y, cells.y_below, y_label)
        )
        low, same, high = label
        if len(below) > cells.n:  # Without ties, a level is the number of rows below it.
            return float(low - high) * levels + (same + high * (cells.n - 1))
        return ((low - same) * below[:-1] + (same - high) * below[1:] + float(high * cells.n)).take(levels)

    def sums(self, weights: np.ndarray, x_label: Label, y_label: Label) -> np.ndarray | float:
        """For each row i, Σ_j weight_j · x_label(x_j against x_i) · y_label(y_j against y_i) over the rows j."""
        by_cell = weights * self._cells.counts if self.size < self._cells.n else weights
        if x_label == y_label == ANY:
            return float(by_cell.sum())
        if y_label == ANY:
            return sums_by_side(self._x, by_cell, x_label)
        if x_label == ANY:
            return sums_by_side(self._y, by_cell, y_label)
        if x_label == y_label == TIE:
            return by_cell
        integers, unit = whole_multiples(by_cell, 60)
        return relate(self._cells, integers, x_label, y_label) * unit
