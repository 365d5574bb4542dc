"""Dominance counts in lanes: for each entry i, Σ_j weight_j · x_label(x_j against x_i) · y_label(y_j against y_i).

Entries are in the order of x, which all the lanes share. So the rows with a smaller x are one run of places, the same
in every lane, and only y has to be compared. Comparing all pairs takes n² steps, but each serves 32 samples at once and
has no branch. Beyond a few hundred rows, only those within a strip of about √n are compared. The others are added up by
their level of y.

A label scores another row as below, equal or above, as in `derived.counts.sweep`.
"""

from typing import Any

import numpy as np

from ...native.jit import Loop, compiled
from ...native.vectors import LANES, read, where, write

_ROWS_IN_ONE_STRIP = 300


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
def _add_by_level(weights: np.ndarray, y: np.ndarray, start: int, stop: int, sign: int, sums: np.ndarray) -> None:
    """Each lane has levels of its own, so this goes a lane at a time."""
    for i in range(start, stop):
        for lane in range(LANES):
            sums[np.uint16(y[np.uint64(i), lane]), lane] += sign * weights[np.uint64(i), lane]


@compiled
def _look_up(scores: np.ndarray, y: np.ndarray, start: int, stop: int, found: np.ndarray) -> None:
    for i in range(start, stop):
        for lane in range(LANES):
            found[np.uint64(i), lane] = scores[np.uint16(y[np.uint64(i), lane]), lane]


@compiled
def _clear(vectors: np.ndarray, start: int, stop: int) -> None:
    for place in range(start, stop):
        write(vectors, place, read(vectors, place) * 0)


@compiled
def by_y(weights: np.ndarray, label: Any, y: np.ndarray, n: int, levels: int, sums: Any, found: Any) -> None:
    """The counts that look at y alone."""
    _clear(sums, 0, levels)
    _add_by_level(weights, y, 0, n, 1, sums)
    along_line(sums, label, 0, 1, levels, sums)
    _look_up(sums, y, 0, n, found)


@compiled
def _no_greater(other: Any, own: Any) -> Any:
    return other <= own


@compiled
def _equal(other: Any, own: Any) -> Any:
    return other == own


def _comparing_by(holds: Loop[[Any, Any], Any]) -> Loop[..., None]:
    """The comparison is built into the loop, as a branch in it would double its time."""

    @compiled
    def in_runs(weights: Any, y: Any, starts: Any, stops: Any, rows: Any, among: Any, found: np.ndarray) -> None:
        """Add the counts of a range of `rows`, `among` another range. Four rows read what their runs share together."""
        first, past = among
        for i in range(rows[0], rows[1], 4):
            last = min(i + 3, rows[1] - 1)
            shared_start = max(first, starts[last])
            shared_stop = max(shared_start, min(past, stops[i]))
            y_0, y_1, y_2, y_3 = read(y, i), read(y, i + 1), read(y, i + 2), read(y, i + 3)
            sum_0 = sum_1 = sum_2 = sum_3 = read(weights, 0) * 0
            for j in range(shared_start, shared_stop):
                other = read(y, j)
                weight = read(weights, j)
                sum_0 = sum_0 + where(holds(other, y_0), weight)
                sum_1 = sum_1 + where(holds(other, y_1), weight)
                sum_2 = sum_2 + where(holds(other, y_2), weight)
                sum_3 = sum_3 + where(holds(other, y_3), weight)
            for k, total in ((i, sum_0), (i + 1, sum_1), (i + 2, sum_2), (i + 3, sum_3)):
                if k <= last:
                    stop = min(past, stops[np.uint64(k)])
                    for j in range(max(first, starts[np.uint64(k)]), min(shared_start, stop)):
                        total = total + where(holds(read(y, j), read(y, k)), read(weights, j))
                    for j in range(shared_stop, stop):
                        total = total + where(holds(read(y, j), read(y, k)), read(weights, j))
                    write(found, k, read(found, k) + total)

    return in_runs


_no_greater_in_runs = _comparing_by(_no_greater)
_equal_in_runs = _comparing_by(_equal)


@compiled
def strip_length(n: int) -> int:
    """The length at which comparing within a strip takes as long as a pass over the levels."""
    return n if n <= _ROWS_IN_ONE_STRIP else 4 * int(0.7 * n**0.5)


@compiled
def by_both(
    weights: Any, label: Any, y: Any, levels: int, starts: Any, stops: Any, sums: Any, scores: Any, found: Any
) -> None:
    """For each i, the weights of the rows from ``starts[i]`` up to ``stops[i]`` whose y is no greater, or is equal.

    Neither bound ever falls. So what the runs of a strip share moves up, and `sums` keeps its weights by level.
    """
    n = len(starts)
    length = strip_length(n)
    _clear(sums, 0, levels if length < n else 0)
    left = entered = 0
    for first in range(0, n, length):
        past = min(first + length, n)
        shared_start, shared_stop = starts[past - 1], stops[first]
        if shared_stop - shared_start <= length:
            shared_start = shared_stop = n
            _clear(found, first, past)
        else:
            _add_by_level(weights, y, left, min(entered, shared_start), -1, sums)
            _add_by_level(weights, y, max(entered, shared_start), shared_stop, 1, sums)
            left, entered = shared_start, shared_stop
            along_line(sums, label, 0, 1, levels, scores)
            _look_up(scores, y, first, past, found)
        for among in ((0, shared_start), (shared_stop, n)):
            if among[0] >= stops[past - 1] or among[1] <= starts[first]:
                continue
            if label[0]:
                _no_greater_in_runs(weights, y, starts, stops, (first, past), among, found)
            else:
                _equal_in_runs(weights, y, starts, stops, (first, past), among, found)


@compiled
def in_table(weights: np.ndarray, x_label: Any, y_label: Any, x_levels: int, y_levels: int, found: np.ndarray) -> None:
    """The counts among the cells of contingency tables: along each line of y, and then along each of x."""
    for x in range(x_levels):
        along_line(weights, y_label, x * y_levels, 1, y_levels, found)
    for y in range(y_levels):
        along_line(found, x_label, y, y_levels, x_levels, found)
