"""The `Cell` of every row of many small samples that share one x, by NumPy alone.

A permutation test of 100 rows needs 9,999 statistics. That is too many for plain Python, but too few to be worth
compiling for. So the samples stand side by side, one to a column, and each step compares one line with all the others
in every sample at once::

    x     y of three samples        beyond: the later lines with no greater y
    0       0   2   1                 0   2   1
    1       1   1   2                 0   1   1
    2       2   0   0                 0   0   0

That takes O(n²) for a sample, where the compiled sweep takes O(n log n). Contingency tables go the same way, with a
line for each of their cells and its count beside it. Rows are first counted into such tables if that makes fewer lines,
so 100,000 answers to two five-point questions take 25 lines.
"""

from collections.abc import Callable
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from .sheets import Cell

_ENTRIES_AT_ONCE = 2**15  # A formula makes many arrays of this size, which should stay in the cache.
_FEWEST_ABREAST = 6  # NumPy is slow on very narrow arrays, so fewer samples than this go one by one.
_MOST_ROWS_IN_32_BITS = 46_340  # A sum of weights is at most n².


class Samples(NamedTuple):
    """Samples of `n` rows with the same x. Line i of sample b is ``counts[i, b]`` rows at ``(x[i], y[i, b])``.

    `x` is in increasing order. Several lines may hold the same cell, and a count may be 0.
    """

    x: np.ndarray
    y: np.ndarray
    counts: np.ndarray
    n: int

    def in_batches(self) -> list["Samples"]:
        """The same samples, a few at a time, in the narrowest integers that will do."""
        kind = np.int32 if self.n <= _MOST_ROWS_IN_32_BITS else np.int64
        parts = _batch_count(*self.y.shape)
        batches = []
        for y, counts in zip(np.array_split(self.y, parts, axis=1), np.array_split(self.counts, parts, axis=1)):
            batches.append(self._replace(y=y.astype(kind, order="C"), counts=counts.astype(kind, order="C")))
        return batches


def _batch_count(lines: int, count: int) -> int:
    widest = min(count, _ENTRIES_AT_ONCE // lines)
    return count if widest < _FEWEST_ABREAST else ceil(count / widest)


def samples_of_rows(x: np.ndarray, ys: np.ndarray) -> Samples:
    """`x` is n dense ranks, and `ys` has shape (count, n)."""
    x_levels, y_levels = _table_shape(x, ys)
    if x_levels * y_levels < len(x):
        first_cells = x.astype(np.int64) * y_levels  # Where each row's x begins in a flattened table.
        tables = [np.bincount(first_cells + y, minlength=x_levels * y_levels) for y in ys]
        return samples_of_tables(np.reshape(tables, (len(ys), x_levels, y_levels)))
    by_x = np.argsort(x)
    y = ys[:, by_x].T
    return Samples(x[by_x], y, np.broadcast_to(1, y.shape), len(x))


def _table_shape(x: np.ndarray, ys: np.ndarray) -> tuple[int, int]:
    return int(x.max()) + 1, int(ys.max()) + 1


def samples_of_tables(tables: np.ndarray) -> Samples:
    """`tables` has shape (count, levels of x, levels of y). All have the same total, and a level may be empty."""
    count, x_levels, y_levels = tables.shape
    x, y = np.divmod(np.arange(x_levels * y_levels), y_levels)
    counts = tables.reshape(count, -1).T
    return Samples(x, np.broadcast_to(y[:, None], counts.shape), counts, int(tables[0].sum()))


def cells_side_by_side(samples: Samples, weigh: Callable[[Cell], tuple[Any, Any]], weights: int) -> Cell:
    """A `Cell` whose numbers are arrays, with the shape of `samples.y`. `weigh` and `weights` are a `CellSum`'s."""
    x, y, counts, n = samples
    x_low, x_high, x_tail = _margin(np.broadcast_to(x[:, None], y.shape), counts)
    y_low, y_high, y_tail = _margin(y, counts)
    # The lines with the same x as line j are those from starts[j] to stops[j].
    starts = np.searchsorted(x, x, side="left").tolist()
    stops = np.searchsorted(x, x, side="right").tolist()

    rows, under, left = (np.zeros_like(counts) for _ in range(3))
    for j, (start, stop) in enumerate(zip(starts, stops)):
        same_x = slice(start, stop)
        rows[same_x] += (y[same_x] == y[j]) * counts[j]
        under[same_x] += (y[same_x] >= y[j]) * counts[j]
        left[start:] += (y[start:] == y[j]) * counts[j]

    sums_beyond = np.zeros((3, *y.shape), counts.dtype)  # Of the rows, and of each weight.
    # The weights do not depend on those sums, so the cell is made first and they are filled in afterwards.
    cell = Cell._make([n, rows, x_low, x_high, y_low, y_high, under, left, *sums_beyond, x_tail, y_tail])
    masses = np.array([counts, *(counts * weight for weight in weigh(cell)[:weights])], counts.dtype)
    for j, start in enumerate(starts):
        sums_beyond[: len(masses), :start] += (y[:start] >= y[j]) * masses[:, j, None]
    return cell


def _margin(levels: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each entry: the rows of its sample below its level, those at or below it, and its tail."""
    count = levels.shape[1]
    places = levels * np.int64(count) + np.arange(count)  # In a table of levels × samples.
    at_level = np.bincount(places.ravel(), counts.ravel(), minlength=(int(levels.max()) + 1) * count)
    at_level = at_level.astype(np.int64).reshape(-1, count)
    high = at_level.cumsum(axis=0)
    tail = (at_level * high)[::-1].cumsum(axis=0)[::-1]
    return (high - at_level).take(places), high.take(places), tail.take(places)
