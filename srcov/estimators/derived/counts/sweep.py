"""The weighted dominance sweep: for each cell, a sum over all cells, scored by how they lie against it.

A *label* is a triple of integers that scores another row as below, equal to or above a given one. `relate` takes one
label for x and one for y. For the rows (0, 0), (1, 2), (2, 1), each with weight 1::

    relate(cells, weights, AT_MOST, AT_MOST)   is  [1, 2, 2]:  the rows at or below each
    relate(cells, weights, SIGN, SIGN)         is  [2, 0, 0]:  the concordant rows, less the discordant

Feeding one result in as the weights of the next counts larger patterns, which is how derived formulas are evaluated.
The known forms need less, and get it faster from `bivariate.dominance`.
"""

import numpy as np

from ....native.jit import compiled
from ....native.lanes import prefetch
from ....native.memory import aligned_zeros, empty
from ...bivariate.by_numpy import later_and_lower
from ...bivariate.cells import AHEAD, Cells
from ...bivariate.prefix_tree import new_tree, visit

Label = tuple[int, int, int]

ANY = (1, 1, 1)
SIGN = (1, 0, -1)
TIE = (0, 1, 0)
AT_MOST = (1, 1, 0)
AT_LEAST = (0, 1, 1)
BELOW = (1, 0, 0)
ABOVE = (0, 0, 1)


def _relate_by_numpy(cells: Cells, weights: np.ndarray, x_label: Label, y_label: Label) -> np.ndarray:
    """One quadrant takes a sweep. The other eight places follow from running sums in the two orders."""
    by_y = cells.y.argsort(kind="stable")
    y_place = by_y.argsort()
    x_below, same_x_below, same_x_above, x_above = _around(cells.x, weights)
    y_below, same_y_below, same_y_above, _ = _around(cells.y[by_y], weights[by_y])[:, y_place]
    lower_right = later_and_lower(y_place[None], [weights[None]])[0][0]
    lower_left = y_below - same_x_below - lower_right
    by_place = [
        [lower_left, same_y_below, x_below - same_y_below - lower_left],
        [same_x_below, weights, same_x_above],
        [lower_right, same_y_above, x_above - same_y_above - lower_right],
    ]
    return np.asarray(np.einsum("i,j,ijk->k", x_label, y_label, by_place))


def _around(levels: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """For sorted levels, the weights below each entry's level, before it and after it in its level, and above."""
    so_far = np.concatenate([[0], weights.cumsum()])
    start, stop = (so_far[levels.searchsorted(levels, side)] for side in ("left", "right"))
    return np.array([start, so_far[:-1] - start, stop - so_far[1:], so_far[-1] - stop])


@compiled(numpy=_relate_by_numpy)
def relate(cells: Cells, weights: np.ndarray, x_label: Label, y_label: Label) -> np.ndarray:
    """For each cell i, Σ_j weight_j · x_label(x_j against x_i) · y_label(y_j against y_i).

    O(n log n) if both labels tell below from above, otherwise O(n). The caller keeps Σ |weight| in 63 bits.

    Every cell is first scored as if its x were higher. The sweep corrects that for the cells that come earlier, as
    if all their x were lower. What is left is to correct the cells with the same x.
    """
    x_low, _, x_high = x_label
    levels = len(cells.y_below) - 1
    if x_low == x_high:
        result = aligned_zeros(len(weights))
    else:
        result = _earlier(cells.y, levels, weights, y_label, x_low - x_high)
    if x_high != 0:
        _add_all_cells(cells.y, levels, weights, y_label, x_high, result)
    _correct_same_x(cells, weights, x_label, y_label, result)
    return result


@compiled
def _earlier(y: np.ndarray, levels: int, weights: np.ndarray, label: Label, factor: int) -> np.ndarray:
    """For each i, factor · Σ_{j < i} weight_j · label(y_j against y_i)."""
    low = factor * label[0]
    same = factor * label[1]
    high = factor * label[2]
    size = len(y)
    result = empty(size, np.int64)
    if low == high:  # Only equality matters, so no tree is needed.
        by_level = aligned_zeros(levels)
        total = 0
        for i in range(size):
            result[i] = low * total + (same - low) * by_level[y[i]]
            by_level[y[i]] += weights[i]
            total += weights[i]
        return result
    tree = new_tree(levels)
    for i in range(size):
        # The two lowest tiers are the ones that outgrow the cache.
        coming = np.int64(y[min(i + AHEAD, size - 1)])
        prefetch(tree, coming)
        prefetch(tree, levels + (coming >> 3))
        # To a later cell at a lower level, this one is high.
        weight = weights[i]
        result[i] = visit(tree, levels, y[i], high * weight, same * weight, low * weight)
    return result


@compiled
def _add_all_cells(
    y: np.ndarray, levels: int, weights: np.ndarray, label: Label, factor: int, result: np.ndarray
) -> None:
    """Add factor · Σ_j weight_j · label(y_j against y_i) to each result."""
    low, same, high = label
    size = len(y)
    by_level = aligned_zeros(levels)
    above = 0
    for i in range(size):
        prefetch(by_level, y[min(i + AHEAD, size - 1)])
        by_level[np.uint32(y[i])] += weights[i]
        above += weights[i]
    below = 0
    for level in range(levels):  # Each level's weight is replaced by its score.
        here = by_level[level]
        above -= here
        by_level[level] = factor * (low * below + same * here + high * above)
        below += here
    for i in range(size):
        result[i] += by_level[np.uint32(y[i])]


@compiled
def _correct_same_x(cells: Cells, weights: np.ndarray, x_label: Label, y_label: Label, result: np.ndarray) -> None:
    """Of the cells with one x, those with a lower y were scored as if x were lower, and the rest as if higher."""
    x = cells.x
    x_low, x_same, x_high = x_label
    y_low, y_same, y_high = y_label
    if len(cells.x_below) > cells.n:  # Each cell is alone with its x.
        for i in range(len(x)):
            result[i] += (x_same - x_high) * y_same * weights[i]
        return
    start = 0
    while start < len(x):
        stop = start
        above = 0
        while stop < len(x) and x[stop] == x[start]:
            above += weights[stop]
            stop += 1
        below = 0
        for i in range(start, stop):
            above -= weights[i]
            result[i] += (x_same - x_low) * y_low * below
            result[i] += (x_same - x_high) * (y_same * weights[i] + y_high * above)
            below += weights[i]
        start = stop
