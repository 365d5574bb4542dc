"""The cycles of `derived.formulas.cycles` in lanes, in n² steps.

Take two opposite corners i and k of a cycle. Each of the other two is linked to one of them in x, and to the other in
y. So with near(i, k) for the rows that lie in a run of x from i, and in a run of y from k,

    the count  =  Σ_ik near(i, k) · near′(k, i).

As i moves up in x, its run gains and loses rows, and near(i, ·) is kept up to date. For each i, near′(·, i) is a
difference of two running sums.
"""

from typing import Any

import numpy as np

from ...native.jit import compiled
from ...native.vectors import read, where, write
from ..derived.formulas.cycles import Cycle, Link

_X_CHORD, _Y_CHORD = 1, 2
_BEYOND = 2**31 - 1
SCRATCH = 7  # The arrays that `cycle_sum` needs.


def cycle_rows(cycles: dict[Cycle, int], exchanged: bool) -> np.ndarray:
    """For each cycle: its links in x from i, in y from k, in x from k and in y from i; its chord; its coefficient.

    A link is two flags. With `exchanged`, x and y change places.
    """
    rows = []
    for (side, (i_to_j, j_to_k, k_to_l, l_to_i), chord), coefficient in cycles.items():
        links: list[Link] = [i_to_j, j_to_k.reversed, k_to_l, l_to_i.reversed]
        is_in_x = side == exchanged
        # A chord puts k below j, with which i ties. So it is a condition on the two corners.
        kind = (_X_CHORD if is_in_x else _Y_CHORD) if chord else 0
        flags = [flag for link in (links if is_in_x else links[::-1]) for flag in (link.is_earlier, link.is_tied)]
        rows.append([*flags, kind, coefficient])
    return np.array(rows, np.int64).reshape(-1, 10)


@compiled
def _as_cells(y: np.ndarray, rows: np.ndarray, x_low: np.ndarray, levels: np.ndarray, weights: np.ndarray) -> None:
    """Sort each run of x by y. Of equal entries, the last gets the rows of all. A table is in that order already."""
    for i in range(len(x_low)):
        write(levels, i, read(y, i))
        write(weights, i, read(rows, i))
        for j in range(i, x_low[i], -1):
            first, second = read(levels, j - 1), read(levels, j)
            excess = where(second < first, first - second)
            write(levels, j - 1, first - excess)
            write(levels, j, second + excess)
    for i in range(len(x_low)):
        if x_low[i] < i:
            moved = where(read(levels, i - 1) == read(levels, i), read(weights, i - 1))
            write(weights, i - 1, read(weights, i - 1) - moved)
            write(weights, i, read(weights, i) + moved)


@compiled
def _x_run(link: tuple[int, int], i: int, x_low: int, x_high: int, size: int) -> tuple[int, int]:
    """The places that a link in x allows from place i."""
    is_earlier, is_tied = link
    if is_earlier:
        return (x_low if is_tied else 0), i
    return i + 1, (x_high if is_tied else size)


@compiled
def _y_run(link: tuple[int, int], i: int, level: Any, size: int) -> tuple[Any, Any]:
    """The same in y, where the place of an entry is level · size + i."""
    is_earlier, is_tied = link
    first = level * size
    if is_earlier:
        return first * is_tied, first + i
    return first + (i + 1), (first + size if is_tied else first * 0 + _BEYOND)


@compiled
def cycle_sum(cycles: np.ndarray, y: Any, rows: Any, x_low: Any, x_high: Any, scratch: Any, total: Any) -> None:
    """Add the cycles' counts, times their coefficients, to the 64-bit vector in `total`."""
    size = len(x_low)
    levels, weights, places, starts, stops = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    near, running = scratch[5], scratch[6]
    _as_cells(y, rows, x_low, levels, weights)
    zero = read(levels, 0) * 0
    write(running, 0, zero)
    for cycle in cycles:
        x_from_i, y_from_k = (cycle[0], cycle[1]), (cycle[2], cycle[3])
        x_from_k, y_from_i = (cycle[4], cycle[5]), (cycle[6], cycle[7])
        chord, coefficient = cycle[8], cycle[9]
        for k in range(size):
            start, stop = _y_run(y_from_k, k, read(levels, k), size)
            write(starts, k, start)
            write(stops, k, stop)
            write(places, k, read(levels, k) * size + k)
            write(near, k, zero)

        count = read(total, 0) * 0
        left = entered = 0
        for i in range(size):
            first, past = _x_run(x_from_i, i, x_low[i], x_high[i], size)
            while entered < past or left < first:
                is_entering = entered < past
                j = entered if is_entering else left
                weight = read(weights, j) * (1 if is_entering else -1)
                place = read(places, j)
                for k in range(size):
                    is_linked = (read(starts, k) <= place) & (place < read(stops, k))
                    write(near, k, read(near, k) + where(is_linked, weight))
                entered += is_entering
                left += not is_entering
            if first == past:
                continue

            start, stop = _y_run(y_from_i, i, read(levels, i), size)
            so_far = zero
            for j in range(size):
                so_far = so_far + where((start <= read(places, j)) & (read(places, j) < stop), read(weights, j))
                write(running, j + 1, so_far)
            above_k = read(levels, i) if chord == _Y_CHORD else zero + _BEYOND
            paths = zero
            for k in range(x_low[i] if chord == _X_CHORD else size):
                first, past = _x_run(x_from_k, k, x_low[k], x_high[k], size)
                weight = where(read(levels, k) < above_k, read(weights, k))
                paths = paths + weight * read(near, k) * (read(running, past) - read(running, first))
            count = count + (count * 0 + paths) * read(weights, i)  # The 0 widens the product to 64 bits.
        write(total, 0, read(total, 0) + count * coefficient)
