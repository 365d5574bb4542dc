"""The sweep that finds, for each cell of a block, the rows in its lower right quadrant.

Going from right to left, those are the rows already passed whose y is no greater. If the cells have the levels
y = 2, 0, 3, 1 from left to right, the sweep meets 1, 3, 0, 2 and finds 0, 1, 0, 2 rows. The same sweep can add up a
*weight* of each row in place of 1. What has been passed is kept apart from the block, so that the sweep can go on in
another block further left.
"""

from typing import NamedTuple

import numpy as np

from ...native.jit import compiled
from ...native.lanes import prefetch
from ...native.memory import aligned_zeros
from .blocks import COUNT, LEFT, LOWER_RIGHT, Y_HIGH, Y_LEVEL, Y_LOW, Block
from .cells import AHEAD
from .prefix_tree import count_and_mark, new_tree, total_at, tree_size, visit


class Passed(NamedTuple):
    """What a sweep remembers of the rows that it has passed.

    Attributes
    ----------
    at_level : ndarray
        How many have each level of y. It is empty if y has no ties.
    bits : ndarray
        One bit for each row, in the order of y, which is set once it is passed. It is empty if y has very few levels.
    count_tree : ndarray
        Their running count, by the words of `bits`, or else by level.
    weight_trees : ndarray
        For each weight, its running sum by level. The trees lie end to end.
    """

    at_level: np.ndarray
    bits: np.ndarray
    count_tree: np.ndarray
    weight_trees: np.ndarray


@compiled
def nothing_passed(weights: int, y_below: np.ndarray) -> Passed:
    """The start of a sweep over the rows that `y_below` counts."""
    levels = len(y_below) - 1
    rows = int(np.int64(y_below[levels]))
    words = rows // 64 + 1
    # A tree over words is up to 64 times smaller than one over levels, so it has fewer tiers and stays in the cache.
    uses_bits = words < levels
    at_level = np.zeros(levels if levels < rows else 0, np.int32)
    bits = aligned_zeros(words if uses_bits else 0)
    return Passed(at_level, bits, new_tree(min(words, levels)), aligned_zeros(weights * tree_size(levels)))


@compiled
def sweep(block: Block, passed: Passed, y_below: np.ndarray, rows_before: int) -> None:
    """Fill what y decides, but Y_TAIL, and add to the quadrant sums. Another `rows_before` rows lie below level 0."""
    levels = len(y_below) - 1
    if len(passed.at_level):
        _fill_tied_y(block, y_below, rows_before, passed.at_level)
    else:
        _fill_untied_y(block, rows_before)
    if len(passed.bits):
        _count_by_bits(block, passed.bits, passed.count_tree, rows_before)
    else:
        _add_by_tree(block, 0, passed.count_tree, levels)
    length = tree_size(levels)
    for which in range(len(passed.weight_trees) // length):
        _add_by_tree(block, 1 + which, passed.weight_trees[which * length :], levels)


@compiled
def _fill_untied_y(block: Block, rows_before: int) -> None:
    table, size, _ = block
    for i in range(size):
        table[Y_LOW, i] = rows_before + table[Y_LEVEL, i]
        table[Y_HIGH, i] = rows_before + table[Y_LEVEL, i] + 1
        table[LEFT, i] = 1


@compiled
def _fill_tied_y(block: Block, y_below: np.ndarray, rows_before: int, passed_at_level: np.ndarray) -> None:
    table, size, _ = block
    for i in range(size - 1, -1, -1):
        at = np.uint64(i)
        prefetch(y_below, table[Y_LEVEL, np.uint64(max(i - AHEAD, 0))])
        level = np.uint64(table[Y_LEVEL, at])
        low = y_below[level]
        high = y_below[level + np.uint64(1)]
        rows_further_right = 0
        if high - low > table[COUNT, at]:  # A cell that has its level to itself spares a visit to memory.
            rows_further_right = passed_at_level[level]
            passed_at_level[level] += table[COUNT, at]
        table[Y_LOW, at] = rows_before + low
        table[Y_HIGH, at] = rows_before + high
        table[LEFT, at] = high - low - rows_further_right


@compiled
def _count_by_bits(block: Block, bits: np.ndarray, tree: np.ndarray, rows_before: int) -> None:
    """A level fills its own run of bits from the bottom. So a cell's quadrant is the set bits below its own."""
    table, size, _ = block
    for i in range(size - 1, -1, -1):
        at = np.uint64(i)
        first_bit = table[Y_HIGH, at] - table[LEFT, at] - rows_before
        table[LOWER_RIGHT, at] += count_and_mark(bits, tree, first_bit, table[COUNT, at])


@compiled
def _add_by_tree(block: Block, which: int, tree: np.ndarray, levels: int) -> None:
    """Sum the line ``COUNT + which``. A passed cell with the same x lies higher, so it never counts."""
    table, size, _ = block
    for i in range(size - 1, -1, -1):
        at = np.uint64(i)
        # The two lowest tiers are the ones that outgrow the cache.
        coming = table[Y_LEVEL, np.uint64(max(i - AHEAD, 0))]
        prefetch(tree, coming)
        prefetch(tree, levels + (coming >> 3))
        weight = table[COUNT + which, at]
        level = table[Y_LEVEL, at]
        if weight == 0:  # With few ties, nearly all second weights are.
            table[LOWER_RIGHT + which, at] += total_at(tree, levels, level)
        else:
            table[LOWER_RIGHT + which, at] += visit(tree, levels, level, 0, weight, weight)


@compiled
def sweep_by_bands(block: Block, bands: np.ndarray, totals: np.ndarray) -> None:
    """Add to the quadrant sums only the rows of this block that lie in a lower one of the `bands`.

    `totals` gets the rows in each band, and below that the sum of each weight.
    """
    table, size, _ = block
    sums, band_count = totals.shape
    for which in range(sums):
        tree = new_tree(band_count)
        for i in range(size - 1, -1, -1):
            at = np.uint64(i)
            weight = table[COUNT + which, at]
            band = int(np.int64(bands[at]))
            if weight == 0:
                table[LOWER_RIGHT + which, at] += total_at(tree, band_count, band)
            else:
                table[LOWER_RIGHT + which, at] += visit(tree, band_count, band, 0, 0, weight)
                totals[which, np.uint64(band)] += weight
