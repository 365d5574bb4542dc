"""Dominance counts in lanes: for each entry i, Σ_j weight_j · x_label(x_j against x_i) · y_label(y_j against y_i).

Entries are in the order of x, which all the lanes share. So the rows with a smaller x are one run of places, the same
in every lane, and only y has to be compared. Comparing all pairs takes n² steps, but each serves 32 samples at once and
has no branch. Up to a few thousand rows that beats the n log n sweeps.

A label scores another row as below, equal or above, as in `derived.counts.sweep`.
"""

from typing import Any

import numpy as np

from ...native.jit import Loop, compiled
from ...native.vectors import LANES, read, where, write


@compiled
def along_line(weights: np.ndarray, label: Any, first: int, stride: int, length: int, found: np.ndarray) -> None:
    """The counts among `length` entries, `stride` apart, that each have a higher level than the one before."""
    low, same, high = label
    score = read(weights, first) * 0  # Of a level below all the others.
    for level in range(length if high else 0):
        score = score + read(weights, first + level * stride)
    score = score * high
    for level in range(length):
        here = read(weights, first + level * stride)
        write(found, first + level * stride, score + here * (same - high))
        score = score + here * (low - high)


@compiled
def by_x(weights: np.ndarray, label: Any, x_low: np.ndarray, x_high: np.ndarray, sums: Any, found: Any) -> None:
    """The counts that look at x alone. Row i ties with the places from ``x_low[i]`` up to ``x_high[i]``."""
    low, same, high = label
    total = read(weights, 0) * 0
    write(sums, 0, total)
    for i in range(len(x_low)):
        total = total + read(weights, i)
        write(sums, i + 1, total)
    for i in range(len(x_low)):
        write(found, i, read(sums, x_low[i]) * (low - same) + read(sums, x_high[i]) * (same - high) + total * high)


@compiled
def by_y(weights: np.ndarray, label: Any, y: np.ndarray, n: int, levels: int, sums: Any, found: Any) -> None:
    """The counts that look at y alone. Each lane adds up its weights by level."""
    for level in range(levels):
        write(sums, level, read(weights, 0) * 0)
    for i in range(n):
        for lane in range(LANES):
            sums[np.uint16(y[i, lane]), lane] += weights[i, lane]
    along_line(sums, label, 0, 1, levels, sums)
    for i in range(n):
        for lane in range(LANES):
            found[i, lane] = sums[np.uint16(y[i, lane]), lane]


@compiled
def _no_greater(other: Any, own: Any) -> Any:
    return other <= own


@compiled
def _equal(other: Any, own: Any) -> Any:
    return other == own


def _comparing_by(holds: Loop[[Any, Any], Any]) -> Loop[..., None]:
    """The comparison is built into the loop, as a branch in it would double its time."""

    @compiled
    def in_runs(weights: np.ndarray, y: np.ndarray, starts: np.ndarray, stops: np.ndarray, found: np.ndarray) -> None:
        """For each i, the weights of the rows from ``starts[i]`` up to ``stops[i]`` for whose y the comparison holds.

        Neither bound ever falls. Four rows go through what their runs share together, so that it is read only once.
        """
        n = len(starts)
        for i in range(0, n, 4):
            shared_start = starts[min(i + 3, n - 1)]
            shared_stop = max(shared_start, stops[i])
            y_0, y_1, y_2, y_3 = read(y, i), read(y, i + 1), read(y, i + 2), read(y, i + 3)
            sum_0 = sum_1 = sum_2 = sum_3 = read(weights, 0) * 0
            for j in range(shared_start, shared_stop):
                other = read(y, j)
                weight = read(weights, j)
                sum_0 = sum_0 + where(holds(other, y_0), weight)
                sum_1 = sum_1 + where(holds(other, y_1), weight)
                sum_2 = sum_2 + where(holds(other, y_2), weight)
                sum_3 = sum_3 + where(holds(other, y_3), weight)
            write(found, i, sum_0)
            write(found, i + 1, sum_1)
            write(found, i + 2, sum_2)
            write(found, i + 3, sum_3)
            for k in range(i, min(i + 4, n)):
                total = read(found, k)
                for j in range(starts[k], min(shared_start, stops[k])):
                    total = total + where(holds(read(y, j), read(y, k)), read(weights, j))
                for j in range(shared_stop, stops[k]):
                    total = total + where(holds(read(y, j), read(y, k)), read(weights, j))
                write(found, k, total)

    return in_runs


no_greater_in_runs = _comparing_by(_no_greater)
equal_in_runs = _comparing_by(_equal)


@compiled
def in_table(weights: np.ndarray, x_label: Any, y_label: Any, x_levels: int, y_levels: int, found: np.ndarray) -> None:
    """The counts among the cells of contingency tables: along each line of y, and then along each of x."""
    for x in range(x_levels):
        along_line(weights, y_label, x * y_levels, 1, y_levels, found)
    for y in range(y_levels):
        along_line(found, x_label, y, y_levels, x_levels, found)
