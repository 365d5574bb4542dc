"""Prove that a measure has the same statistic in whatever order a column's categories are put.

Two orders of the same categories agree in which points tie, and may differ in all else. So give the column a second
copy, and ask whether a term's signed sum can change between two copies that have the same ties. For tied(w0, w1) it
cannot. For τ* it can, as the categories (a, b, c, c) give 1 if c is last and 0 if it is in the middle. But with two
categories the only other order is the reverse, which τ* ignores.

Terms that change may still make up for each other, as D and its mirror image do. For two single columns and a few
points, the sum's kernel is therefore compared on every rank pattern too.
"""

from functools import lru_cache, reduce
from itertools import combinations
from math import lcm
from operator import and_

import numpy as np

from ...errors import Undecided
from ...language.indicators.base import MAX_ORDER
from ...language.indicators.comparisons import points, tied
from ...language.indicators.patterns import all_patterns, orderings
from ...language.indicators.signed_sum import SignedSum, cell_grid
from ...language.measures.algebra import SRC, Dims, Measure, collected
from .budget import PROOF_SECONDS, time_limit
from .solver import find_nonzero, require_small

_MOST_POINTS_LISTED = 5


@lru_cache(maxsize=1024)
def ignores_order(measure: Measure, dims: Dims, side: int, column: int, two_values: bool) -> bool:
    """Whether that is proved for one column of X (side 0) or of Y, which may be known to have only `two_values`.

    Raises `Undecided` if a proof reaches its limit.
    """
    parts = collected(measure)
    terms = [part.trimmed for part in parts if isinstance(part, SRC)]
    if any(column not in part.unordered[side] for part in parts if not isinstance(part, SRC)):
        return False
    if dims == (1, 1) and terms and max(term.order for term in terms) <= _MOST_POINTS_LISTED:
        return _kernel_ignores_order(terms, side, two_values)
    with time_limit(PROOF_SECONDS):
        return all(_sum_ignores_order(term.sides(dims)[side], column, two_values) for term in terms)


def _sum_ignores_order(signed_sum: SignedSum, column: int, two_values: bool) -> bool:
    """The points from m on hold the column's second copy."""
    require_small(signed_sum)
    m, dim = signed_sum.order, signed_sum.dim
    read = [point for point in range(m) if point * dim + column in signed_sum.cells]
    if not read:
        return True
    both = cell_grid(2 * m, dim)
    recoded = both[:m].copy()
    recoded[:, column] = both[m:, column]
    change = signed_sum.reading(both[:m], 2 * m, dim) - signed_sum.reading(recoded, 2 * m, dim)

    # The change counts only where these hold. So each part gets the two copies as further points, to look at them.
    copies = np.concatenate([both[read], both[m:][read]])
    order = m + len(copies)
    if order > MAX_ORDER:
        raise Undecided("it compares too many points")
    w = [point.coord(column) for point in points(order)][m:]
    first, second = w[: len(read)], w[len(read) :]
    conditions = [~(tied(a, b) ^ tied(c, d)) for (a, c), (b, d) in combinations(zip(first, second), 2)]
    if two_values:
        conditions += [tied(a, b) | tied(a, c) | tied(b, c) for a, b, c in combinations(first, 3)]
    condition = reduce(and_, conditions)
    parts = tuple(
        (weight, indicator.relabelled(order, range(m)) & condition, np.concatenate([cells, copies]))
        for weight, indicator, cells in change.parts
    )
    return find_nonzero(SignedSum(2 * m, dim, parts)) is None


def _kernel_ignores_order(terms: list[SRC], side: int, two_values: bool) -> bool:
    """Whether the symmetrised kernel stays as it is when one side's categories are put in order of appearance."""
    m = max(term.order for term in terms)
    others = patterns = all_patterns(m, 1)
    if two_values:
        patterns = patterns[((patterns == 1) | (patterns == patterns.max(axis=1, keepdims=True))).all(axis=(1, 2))]
    by_appearance = (patterns[:, :, None] == patterns[:, None]).argmax(axis=2)

    denominator = lcm(*(term.scale.denominator for term in terms))
    change = np.zeros((len(patterns), len(others)), object)
    for term in terms:
        sums = term.sides((1, 1))
        before, after = (_in_each_ordering(sums[side], some) for some in (patterns, by_appearance))
        if (before != after).any():
            products = (before - after) @ _in_each_ordering(sums[1 - side], others).T
            change += int(term.scale * denominator) * products.astype(object)
    return not change.any()


def _in_each_ordering(signed_sum: SignedSum, patterns: np.ndarray) -> np.ndarray:
    """Its values, with a row for each pattern and a column for each ordering of the points."""
    reordered = patterns[:, orderings(patterns.shape[1])[:, : signed_sum.order]]
    return signed_sum(reordered.reshape(-1, signed_sum.order, 1)).reshape(len(patterns), -1)
