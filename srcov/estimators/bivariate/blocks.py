"""All that the known forms of two columns need to know about a cell, found in O(n log n).

Each of τ, ρ, τ*, D and R is a sum over the cells of a polynomial in a few counts. Most of those concern the margins,
or the cell's own lines. One is a dominance count, and needs a sweep: the rows in the cell's *lower right* quadrant,
which have a greater x and no greater y::

    y                     For the cell marked *, with one row at each letter:
    3 |  a  .  .  b
    2 |  .  *  .  c       x_low = 1, x_high = 3      rows left of it; and with its own column
    1 |  .  d  .  .       y_low = 2, y_high = 4      rows below it; and with its own line
    0 |  .  .  e  .       under = 2, left = 1        itself and d; itself alone
       ------------ x     lower_right = 2            c and e

A *block* holds these numbers, with one column for each of some consecutive cells. This module fills in what x alone
decides, and the tails. The sweep is in `dominance`.
"""

from typing import Any, NamedTuple

import numpy as np

from ...native.jit import compiled
from ...native.memory import empty

# The lines of a block's table. The weights, times the count, follow COUNT, and their sums follow LOWER_RIGHT.
COUNT, FIRST_WEIGHT, SECOND_WEIGHT = 0, 1, 2
LOWER_RIGHT, FIRST_SUM, SECOND_SUM = 3, 4, 5
X_LOW, X_HIGH, UNDER, X_TAIL = 6, 7, 8, 9
Y_LOW, Y_HIGH, LEFT, Y_TAIL = 10, 11, 12, 13
Y_LEVEL = 14
_LINES = 15


class Block(NamedTuple):
    """The first `size` columns of `table` stand for cells, in lexicographic order. The whole sample has `n` rows."""

    table: np.ndarray
    size: int
    n: int


class Cell(NamedTuple):
    """One column of a block, as a formula sees it.

    Attributes
    ----------
    n : int
        The rows in the sample.
    rows : int
        The rows in this cell.
    x_low, x_high, y_low, y_high : int
        The rows with a smaller x, and with an x that is no greater. The same for y.
    under, left : int
        The rows with the same x and no greater y, and with the same y and no greater x. Both include the cell.
    lower_right : int
        The rows with a greater x and no greater y.
    first_sum, second_sum : int
        The sums of the form's weights over those rows, if it has any.
    x_tail, y_tail : int
        If the form asks: the sum of `x_high` over all rows with no smaller x, and the same for y.
    """

    n: int
    rows: int
    x_low: int
    x_high: int
    y_low: int
    y_high: int
    under: int
    left: int
    lower_right: int
    first_sum: int
    second_sum: int
    x_tail: int
    y_tail: int


@compiled
def cell_at(table: np.ndarray, i: int, n: int) -> Cell:
    """Column i. Reading a number that the formula ignores costs nothing, as the compiler drops it."""
    at: Any = np.uint64(i)
    return Cell(
        n,
        table[COUNT, at],
        table[X_LOW, at],
        table[X_HIGH, at],
        table[Y_LOW, at],
        table[Y_HIGH, at],
        table[UNDER, at],
        table[LEFT, at],
        table[LOWER_RIGHT, at],
        table[FIRST_SUM, at],
        table[SECOND_SUM, at],
        table[X_TAIL, at],
        table[Y_TAIL, at],
    )


@compiled
def blank_block(size: int, n: int) -> Block:
    """A block with nothing filled in."""
    # An odd number of cache lines, or else the numbers of one cell might all compete for one place in the cache.
    width = ((size + 7) & -8) | 8
    return Block(np.empty((_LINES, width), np.int64), size, n)


@compiled
def block_of(
    x: np.ndarray, y: np.ndarray, counts: np.ndarray, x_below: np.ndarray, rows_before: int, skipped: int, n: int
) -> Block:
    """A block for some consecutive cells, with what x alone decides.

    `x_below` starts after `rows_before` rows of the sample. Of the rows that it covers, `skipped` are in earlier cells.
    """
    block = blank_block(len(x), n)
    table = block.table
    rows_so_far = skipped
    for i in range(len(x)):
        rows_so_far += counts[i]
        low = x_below[np.uint32(x[i])]
        table[COUNT, i] = counts[i]
        table[Y_LEVEL, i] = y[i]
        table[X_LOW, i] = rows_before + low
        table[X_HIGH, i] = rows_before + x_below[np.uint32(x[i] + 1)]
        table[UNDER, i] = rows_so_far - low
        table[LOWER_RIGHT, i] = 0
        table[FIRST_SUM, i] = 0
        table[SECOND_SUM, i] = 0
    return block


@compiled
def fill_x_tails(block: Block, tails: np.ndarray, x: np.ndarray) -> None:
    """Fill X_TAIL from `tails_by_level`."""
    for i in range(block.size):
        block.table[X_TAIL, i] = tails[np.uint32(x[i])]


@compiled
def fill_y_tails(block: Block, tails: np.ndarray) -> None:
    """Fill Y_TAIL from `tails_by_level`."""
    for i in range(block.size):
        block.table[Y_TAIL, i] = tails[np.uint64(block.table[Y_LEVEL, i])]


@compiled
def tails_by_level(below: np.ndarray, rows_before: int, tail_after: int) -> np.ndarray:
    """For each level, the sum over it and all higher ones of (its rows) × (the rows at or below it).

    `below` starts after `rows_before` rows of the sample, and the rows after its end add `tail_after`.
    """
    tails = empty(len(below), np.int64)
    tail = tail_after
    for level in range(len(below) - 2, -1, -1):
        tail += (below[level + 1] - below[level]) * (rows_before + below[level + 1])
        tails[level] = tail
    return tails
