"""A sample of two columns, reduced to its *cells*: the different (x, y), in lexicographic order, with their counts.

The rows (1, 0), (0, 1), (1, 0), (1, 2) have the cells::

    x       0  1  1        x_below = 0, 1, 4
    y       1  0  2        y_below = 0, 2, 3, 4
    counts  1  2  1

Every sum over rows is then a sum over cells, so heavy ties make the work shorter. A *level* is a dense rank.
"""

from typing import NamedTuple

import numpy as np

from ...native.jit import compiled
from ...native.lanes import prefetch
from ...native.memory import empty

AHEAD = 16  # Memory is asked for an entry so many steps before a loop needs it.

_DIGIT_BITS = 11


class Cells(NamedTuple):
    """``x_below[level]`` counts the rows below a level of x, and has one more entry than there are levels."""

    x: np.ndarray
    y: np.ndarray
    counts: np.ndarray
    x_below: np.ndarray
    y_below: np.ndarray
    n: int


@compiled
def level_count(ranks: np.ndarray) -> int:
    """One more than the greatest rank."""
    greatest = np.int32(-1)
    for i in range(len(ranks)):
        greatest = max(greatest, ranks[i])
    return greatest + 1  # type: ignore[return-value]


def _count_below_by_numpy(ranks: np.ndarray) -> np.ndarray:
    return np.append(0, np.bincount(ranks).cumsum()).astype(np.int32)


@compiled(numpy=_count_below_by_numpy)
def count_below(ranks: np.ndarray) -> np.ndarray:
    """For each level of the dense ranks, and one past the last, the number of rows below it."""
    n = len(ranks)
    levels = level_count(ranks)
    below = empty(levels + 1, np.int32)
    if levels == n:  # No ties.
        for level in range(levels + 1):
            below[level] = level
        return below
    for level in range(levels + 1):
        below[level] = 0
    for i in range(n):
        prefetch(below, ranks[min(i + AHEAD, n - 1)])
        below[np.uint32(ranks[i] + 1)] += 1
    accumulate(below)
    return below


@compiled
def accumulate(counts: np.ndarray) -> None:
    """Replace each count by the sum of it and all before it."""
    total = 0
    for i in range(len(counts)):
        total += counts[i]
        counts[i] = total


@compiled
def cells_of(x: np.ndarray, y: np.ndarray) -> Cells:
    """The cells of two columns of dense ranks, in O(n)."""
    x_below = count_below(x)
    cell_x, cell_y, counts = merged_rows(x, x_below, y)
    return Cells(cell_x, cell_y, counts, x_below, count_below(y), len(x))


@compiled
def merged_rows(x: np.ndarray, x_below: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The x, the y and the count of each cell. Only x needs to be dense."""
    n = len(x)
    counts = empty(n, np.int64)
    for i in range(n):
        counts[i] = 1
    if len(x_below) > n:  # No two rows share an x, so each row's x is its place.
        sorted_y = empty(n, np.int32)
        for i in range(n):
            prefetch(sorted_y, x[min(i + AHEAD, n - 1)])
            sorted_y[np.uint32(x[i])] = y[i]
        return x_below[:n], sorted_y, counts
    # The sort by x is stable, so it keeps an order by y that is made first. That is made a digit at a time, from the
    # last, since in part of a sample y may have far more levels than there are rows.
    y_levels = level_count(y)
    shift = 0
    while (y_levels - 1) >> shift:
        x, y = _sorted_by_digit(x, y, shift, y_levels)
        shift += _DIGIT_BITS
    sorted_x, sorted_y = _sorted_by_x(x, x_below, y)
    last = 0
    for i in range(1, n):
        # A repeated row overwrites its cell with the same values. That is faster than a branch, which ties defeat.
        is_new = (sorted_x[i] != sorted_x[i - 1]) | (sorted_y[i] != sorted_y[i - 1])
        last += is_new
        sorted_x[np.uint64(last)] = sorted_x[i]
        sorted_y[np.uint64(last)] = sorted_y[i]
        counts[np.uint64(last)] += 1 - is_new
    return sorted_x[: last + 1], sorted_y[: last + 1], counts[: last + 1]


@compiled
def _sorted_by_x(x: np.ndarray, x_below: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A stable counting sort."""
    n = len(x)
    next_place = empty(len(x_below), np.int32)
    for level in range(len(x_below)):
        next_place[level] = x_below[level]
    sorted_x = empty(n, np.int32)
    sorted_y = empty(n, np.int32)
    for i in range(n):
        prefetch(next_place, x[min(i + AHEAD, n - 1)])
        level_of_row = np.uint32(x[i])
        place = np.uint32(next_place[level_of_row])
        next_place[level_of_row] += 1
        sorted_x[place] = level_of_row
        sorted_y[place] = y[i]
    return sorted_x, sorted_y


@compiled
def _sorted_by_digit(x: np.ndarray, y: np.ndarray, shift: int, levels: int) -> tuple[np.ndarray, np.ndarray]:
    """A stable counting sort by one digit of y."""
    n = len(y)
    mask = (1 << _DIGIT_BITS) - 1
    next_place = np.zeros(min(levels >> shift, mask) + 2, np.int32)
    for i in range(n):
        next_place[np.uint64((y[i] >> shift & mask) + 1)] += 1
    accumulate(next_place)
    sorted_x = empty(n, np.int32)
    sorted_y = empty(n, np.int32)
    for i in range(n):
        digit = np.uint64(y[i] >> shift & mask)
        place = np.uint32(next_place[digit])
        next_place[digit] += 1
        sorted_x[place] = x[i]
        sorted_y[place] = y[i]
    return sorted_x, sorted_y


@compiled
def cells_of_table(table: np.ndarray) -> Cells:
    """The cells of a contingency table that has no empty row or column."""
    x_levels, y_levels = table.shape
    x = np.empty(table.size, np.int32)
    y = np.empty(table.size, np.int32)
    counts = np.empty(table.size, np.int64)
    x_below = np.zeros(x_levels + 1, np.int32)
    y_below = np.zeros(y_levels + 1, np.int32)
    size = 0
    for i in range(x_levels):
        for j in range(y_levels):
            if table[i, j]:
                x[size] = i
                y[size] = j
                counts[size] = table[i, j]
                x_below[i + 1] += table[i, j]
                y_below[j + 1] += table[i, j]
                size += 1
    accumulate(x_below)
    accumulate(y_below)
    return Cells(x[:size], y[:size], counts[:size], x_below, y_below, int(np.int64(x_below[-1])))
