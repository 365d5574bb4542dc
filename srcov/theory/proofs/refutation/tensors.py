"""A signed sum on every tuple of some points, as an array with an axis for each place in the tuple.

For τ's a = [w0 < w1] − [w1 < w0] on the points 0, 1, 2, the array is

     0  1  1
    −1  0  1
    −1 −1  0.

An axis has length 1 if the sum does not read that place, which keeps measures like R affordable.
"""

from functools import cache, lru_cache
from itertools import permutations
from math import factorial, prod

import numpy as np

from ....exact import exact_matmul
from ....language.indicators.patterns import MAX_PATTERNS, all_patterns, orderings, pattern_count
from ....language.indicators.signed_sum import SignedSum

_MAX_POINTS_WITH_TIES_BROKEN = 6


def along(values: np.ndarray, axis: int, axes: int) -> np.ndarray:
    """A vector, shaped to run along one of several axes."""
    return values.reshape([-1 if other == axis else 1 for other in range(axes)])


def on_all_tuples(side: SignedSum, points: np.ndarray) -> np.ndarray:
    """The value on each tuple of the rows of `points`."""
    cells = []
    for place in range(side.order):
        cells += [along(column, place, side.order) for column in points.T]
    values = side.on_cells(cells)
    return values if values.ndim else values.reshape((1,) * side.order)


def can_break_ties(side: SignedSum) -> bool:
    """Whether `with_ties_broken` can afford its table of rank patterns."""
    sizes = [len(cells) for cells in side.cells_by_coordinate]
    if max(sizes, default=0) > _MAX_POINTS_WITH_TIES_BROKEN:
        return False
    return prod(pattern_count(size, 1) for size in sizes) <= MAX_PATTERNS


def with_ties_broken(side: SignedSum, points: np.ndarray) -> tuple[np.ndarray, int]:
    """The mean on each tuple if every tie is broken at random, in each coordinate apart: numerators and denominator.

    This is what becomes of the sum when each point is spread evenly over a cell of its own.
    """
    table, denominator = _means_by_pattern(side)
    pattern_numbers = []
    for cells in side.cells_by_coordinate:
        column = points[:, cells[0] % side.dim]
        levels = [along(column, cell // side.dim, side.order) for cell in cells]
        # The digits of a pattern's code are its ranks, counted from 0.
        code = np.zeros((), np.int32)
        for first, second in permutations(range(len(cells)), 2):
            if first < second:
                first_higher = (levels[first] > levels[second]) * np.int32(len(cells) ** first)
                second_higher = (levels[second] > levels[first]) * np.int32(len(cells) ** second)
                code = code + (first_higher + second_higher)
        pattern_numbers.append(_number_by_code(len(cells))[code])
    values = np.asarray(table[tuple(pattern_numbers)])
    return (values if values.ndim else values.reshape((1,) * side.order)), denominator


@lru_cache(maxsize=64)
def _means_by_pattern(side: SignedSum) -> tuple[np.ndarray, int]:
    """The mean over the ways to break ties, with an axis for the rank pattern of each coordinate that is read."""
    groups = side.cells_by_coordinate
    cells = [np.zeros((), np.int8)] * (side.order * side.dim)
    for axis, group in enumerate(groups):
        for cell, ranks in zip(group, orderings(len(group)).T):
            cells[cell] = along(ranks, axis, len(groups))
    table = side.on_cells(cells).astype(np.int64)
    for group in groups:
        # Each step turns the first axis from untied patterns into all patterns, and moves it to the end.
        averaged = exact_matmul(table.reshape(len(table), -1).T, _tie_breaks(len(group)))
        table = averaged.reshape(*table.shape[1:], -1)
    return table, prod(factorial(len(group)) for group in groups)


@cache
def _tie_breaks(m: int) -> np.ndarray:
    """m! times the chance that breaking the ties of a pattern (a column) gives an ordering (a row)."""
    untied = orderings(m)
    tied = all_patterns(m, 1)[:, :, 0]
    agrees = np.ones((len(untied), len(tied)), bool)
    for lower, higher in permutations(range(m), 2):
        reversed_here = untied[:, lower] > untied[:, higher]
        agrees[reversed_here] &= tied[:, lower] >= tied[:, higher]
    return agrees * (factorial(m) // agrees.sum(axis=0)).astype(np.int16)


@cache
def _number_by_code(m: int) -> np.ndarray:
    """The place of each pattern in `all_patterns`, looked up by its code."""
    codes = (all_patterns(m, 1)[:, :, 0] - 1) @ m ** np.arange(m)
    numbers = np.zeros(m**m, np.int16)
    numbers[codes] = np.arange(len(codes))
    return numbers


def product_on_diagonals(sides: tuple[SignedSum, SignedSum], atoms: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """m! times the mean of a_X · a_Y on each tuple of atoms, when each is spread along a diagonal of its cell.

    No two atoms may share a level in any coordinate. Then only draws from one atom need their order settled, and
    one random ordering of the m draws along their diagonals settles it in every coordinate at once.
    """
    m = sides[0].order
    progress = orderings(m).astype(np.int16)
    product = np.ones((), np.int64)
    first_columns = (0, sides[0].dim)
    for side, first in zip(sides, first_columns):
        cells = []
        for place in range(m):
            step = along(progress[:, place], 0, m + 1)
            for column in range(first, first + side.dim):
                corner = along(atoms[:, column], place + 1, m + 1)
                direction = along(directions[:, column], place + 1, m + 1)
                cells.append(2 * m * corner + direction * step)
        product = product * side.on_cells(cells)
    return np.broadcast_to(product, (len(progress), *[len(atoms)] * m)).sum(axis=0)
