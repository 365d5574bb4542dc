"""The weighted dominance sweep, on which every O(n log n) form rests.

A bivariate sample is reduced to its *cells*: the different (x, y), in lexicographic order, with their counts.
A *label* is a triple of integers that scores another row as below, equal to or above a given one.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from ...compiled.jit import compiled
from ...compiled.lanes import load, popcount, prefetch, step, store
from ...compiled.memory import aligned_zeros, empty
from ...compiled.wide import from_limb_rows, limbs

Label = tuple[int, int, int]

ANY, SIGN, TIE = (1, 1, 1), (1, 0, -1), (0, 1, 0)
AT_MOST, AT_LEAST, ABOVE = (1, 1, 0), (0, 1, 1), (0, 0, 1)

_AHEAD = 16
_SHORT_RUN = 6


class Cells(NamedTuple):
    """``x_below[level]`` counts the rows below a level of x, and has one more entry than there are levels."""

    x: np.ndarray
    y: np.ndarray
    counts: np.ndarray
    x_below: np.ndarray
    y_below: np.ndarray
    n: int


@compiled
def count_below(ranks: np.ndarray) -> np.ndarray:
    """For each level of the dense ranks, and one past the last, the number of rows below it."""
    levels = 0
    for i in range(len(ranks)):
        levels = max(levels, ranks[i] + 1)
    below = empty(levels + 1, np.int32)
    if levels == len(ranks):
        for level in range(levels + 1):
            below[level] = level
    else:
        for level in range(levels + 1):
            below[level] = 0
        for i in range(len(ranks)):
            prefetch(below, ranks[min(i + _AHEAD, len(ranks) - 1)])
            below[ranks[i] + 1] += 1
        for level in range(levels):
            below[level + 1] += below[level]
    return below


@compiled
def span(below: np.ndarray, levels: np.ndarray, i: int, n: int) -> tuple[int, int]:
    """The numbers of rows below ``levels[i]``, and at or below it. It fetches ahead, for a loop over i."""
    level = int(np.int64(levels[i]))
    if len(below) > n:
        return level, level + 1
    prefetch(below, levels[min(i + _AHEAD, len(levels) - 1)])
    return int(np.int64(below[np.uint64(level)])), int(np.int64(below[np.uint64(level + 1)]))


@compiled
def weighted(cells: Cells, values: np.ndarray) -> np.ndarray:
    """Each cell's value times its count."""
    result = empty(len(values), np.int64)
    for i in range(len(values)):
        result[i] = cells.counts[i] * values[i]
    return result


@compiled
def _sort_by(keys: np.ndarray, below: np.ndarray, values: np.ndarray) -> np.ndarray:
    """A stable counting sort of `values` by their keys."""
    n = len(keys)
    result = empty(n, np.int32)
    if len(below) > n:
        for i in range(n):
            prefetch(result, keys[min(i + _AHEAD, n - 1)])
            result[np.uint32(keys[i])] = values[i]
        return result
    place = empty(len(below), np.int32)
    for level in range(len(below)):
        place[level] = below[level]
    for i in range(n):
        prefetch(place, keys[min(i + 2 * _AHEAD, n - 1)])
        prefetch(result, place[keys[min(i + _AHEAD, n - 1)]])
        result[place[keys[i]]] = values[i]
        place[keys[i]] += 1
    return result


@compiled
def _sorted_ranks(below: np.ndarray) -> np.ndarray:
    ranks = empty(below[-1], np.int32)
    for level in range(len(below) - 1):
        for i in range(below[level], below[level + 1]):
            ranks[i] = level
    return ranks


@compiled
def cells_of(x: np.ndarray, x_below: np.ndarray, y: np.ndarray) -> Cells:
    """The cells of two columns of dense ranks, in O(n)."""
    n, y_below = len(x), count_below(y)
    counts = empty(n, np.int64)
    for i in range(n):
        counts[i] = 1
    if len(x_below) > n:
        return Cells(x_below[:n], _sort_by(x, x_below, y), counts, x_below, y_below, n)
    longest = 0
    for level in range(len(x_below) - 1):
        longest = max(longest, x_below[level + 1] - x_below[level])
    if longest > _SHORT_RUN:
        x, y = _sort_by(y, y_below, x), _sorted_ranks(y_below)
    y, x, size = _sort_by(x, x_below, y), _sorted_ranks(x_below), 1
    for i in range(1, n * (longest <= _SHORT_RUN)):  # Short runs of equal x are cheaper to sort in place.
        j = i
        while j > 0 and x[j] == x[j - 1] and y[j] < y[j - 1]:
            y[j], y[j - 1] = y[j - 1], y[j]
            j -= 1
    for i in range(1, n):
        same = (x[i] == x[size - 1]) & (y[i] == y[size - 1])
        x[size], y[size] = x[i], y[i]
        counts[size - 1] += same
        size += 1 - same
    return Cells(x[:size], y[:size], counts[:size], x_below, y_below, n)


@compiled
def relate(cells: Cells, weights: np.ndarray, x_label: Label, y_label: Label) -> np.ndarray:
    """For each cell i, Σ_j weight_j · x_label(x_j against x_i) · y_label(y_j against y_i).

    O(n log n) if both labels tell below from above, otherwise O(n). The caller keeps Σ |weight| in 63 bits.
    """
    x, y, size = cells.x, cells.y, len(cells.x)
    x_low, x_same, x_high = x_label
    y_low, y_same, y_high = y_label
    levels = len(cells.y_below) - 1
    swept = x_low != x_high
    result = _earlier(y, levels, weights, y_label, x_low - x_high) if swept else aligned_zeros(size)
    if x_high != 0:  # Every cell, whatever its x.
        by_level = aligned_zeros(levels)
        above = 0
        for i in range(size):
            prefetch(by_level, y[min(i + _AHEAD, size - 1)])
            by_level[np.uint32(y[i])] += weights[i]
            above += weights[i]
        below = 0
        for level in range(levels):
            here = by_level[level]
            above -= here
            by_level[level] = x_high * (y_low * below + y_same * here + y_high * above)
            below += here
        for i in range(size):
            result[i] += by_level[np.uint32(y[i])]
    if len(cells.x_below) > cells.n:  # No two cells share an x.
        for i in range(size):
            result[i] += (x_same - x_high) * y_same * weights[i]
        return result
    start = 0
    while start < size:  # The cells with one x. Those with a lower y were scored as if x were lower.
        stop, below, above = start, 0, 0
        while stop < size and x[stop] == x[start]:
            above += weights[stop]
            stop += 1
        for i in range(start, stop):
            above -= weights[i]
            result[i] += (x_same - x_low) * y_low * below
            result[i] += (x_same - x_high) * (y_same * weights[i] + y_high * above)
            below += weights[i]
        start = stop
    return result


@compiled
def _earlier(y: np.ndarray, levels: int, weights: np.ndarray, label: Label, factor: int) -> np.ndarray:
    """For each i, factor · Σ_{j < i} weight_j · label(y_j against y_i)."""
    low, same, high = factor * label[0], factor * label[1], factor * label[2]
    size = len(y)
    result = empty(size, np.int64)
    if low == high:
        by_level, total = aligned_zeros(levels), 0
        for i in range(size):
            result[i] = low * total + (same - low) * by_level[y[i]]
            by_level[y[i]] += weights[i]
            total += weights[i]
        return result
    tree = _new_tree(levels)
    for i in range(size):
        ahead = np.int64(y[min(i + _AHEAD, size - 1)])
        prefetch(tree, ahead)
        prefetch(tree, levels + (ahead >> 3))
        weight = weights[i]
        result[i] = _visit(tree, levels, np.int64(y[i]), high * weight, same * weight, low * weight)
    return result


@compiled
def _new_tree(places: int) -> np.ndarray:
    return aligned_zeros(places + places // 7 + 96)


@compiled
def _visit(tree: np.ndarray, places: int, place: Any, before: int, at: int, after: int) -> int:
    """Read the total at `place`; then add to those before it, at it and after it. O(log places).

    The tree has eight children a node, and a node is one vector. A lane holds what its siblings' subtrees
    contribute to any place below that lane, so a query reads one integer a tier and an update adds one vector.
    """
    start = total = 0
    while True:
        node = start + (place & -8)
        total += tree[np.uint64(start + place)]
        store(tree, node, load(tree, node) + step(place & 7, before, at, after))
        if places <= 8:
            return total
        start, places, place, at = start + ((places + 7) & -8), (places + 7) >> 3, place >> 3, 0


@compiled
def corners(cells: Cells) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each cell, the rows at or below it: all of them, those with its y, and those with its x. O(n log n).

    `relate` gives the same, but unit weights allow one bit a row, so that the sweep stays in the cache. A level of
    y fills its own run of bits from the bottom, and the tree counts by words. No query falls inside a cell's bits,
    so those beyond its first word need not be set.
    """
    x, y, counts, x_below, y_below, n = cells
    size, words, x_ties, y_ties = len(x), n // 64 + 1, len(x_below) <= n, len(y_below) <= n
    joint = empty(size, np.int64)
    left, under = empty(size, np.int64) if y_ties else counts, empty(size, np.int64) if x_ties else counts
    bits, tree, filled = aligned_zeros(words), _new_tree(words), aligned_zeros(len(y_below) * y_ties)
    for i in range(size):
        (place, end), count = span(y_below, y, i, n), counts[i]
        if y_ties:
            seen = 0
            if end - place > count:
                seen = filled[y[i]]
                filled[y[i]] += count
            place, left[i] = place + seen, seen + count
        word, bit = np.uint64(place >> 6), place & 63
        joint[i] = count + popcount(bits[word] & ~(-1 << bit)) + _visit(tree, words, place >> 6, 0, 0, count)
        bits[word] |= (~(-1 << count) if count < 64 else -1) << bit
    for i in range(size * x_ties):
        under[i] = counts[i] + (under[i - 1] if i and x[i] == x[i - 1] else 0)
    return joint, left, under


def over_cells(total: Callable[[Cells, Any], Any]) -> Callable[[Any, np.ndarray, np.ndarray], list[int]]:
    """Turn ``total(cells, option)``, an int256, into a compiled ``batch(option, x, ys)`` for a `Method`."""

    def loop(x: np.ndarray, ys: np.ndarray, option: Any) -> np.ndarray:
        x_below, words = count_below(x), np.empty((len(ys), 4), np.uint64)
        for b in range(len(ys)):
            words[b, 0], words[b, 1], words[b, 2], words[b, 3] = limbs(total(cells_of(x, x_below, ys[b]), option))
        return words

    register_jitable(error_model="numpy")(total)
    loop.__qualname__ = f"{total.__name__}_loop"  # numba names its cache files after this.
    _LOOPS[total] = compiled(loop)
    return _Batch(total)


_LOOPS: dict[Any, Any] = {}


@dataclass(frozen=True)
class _Batch:
    """Pickles as the name of its function, so that a worker loads the loop from its own cache."""

    total: Callable[[Cells, Any], Any]

    def __call__(self, option: Any, x: np.ndarray, ys: np.ndarray) -> list[int]:
        return from_limb_rows(_LOOPS[self.total](x[0], ys.reshape(len(ys), -1), option))
