"""Find a formula for a bivariate statistic by solving linear equations exactly.

A sum over tuples of m rows is fixed by its values on samples of up to m rows: a larger sample only repeats those,
once for each of its subsets. The same holds for any count that involves at most m rows at a time. So if a
combination of such counts matches the statistic on every rank pattern of 1, …, m rows, it matches it for every n.

For Kendall's τ without ties there are three patterns. With k the sum of sgn(x_i − x_j) sgn(y_i − y_j) over all pairs:

    pattern           Σ a_X a_Y     n     k
    one row                   0     1     0
    concordant pair           2     2     2
    discordant pair          −2     2    −2

and the solution is 0 · n + 1 · k.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from itertools import permutations
from math import lcm, perm
from typing import Any

import numpy as np

from ....language.indicators.patterns import all_patterns
from ....language.measures.algebra import SRC

Ties = tuple[bool, bool]

_PRIME = 2**61 - 1
_TUPLES_AT_ONCE = 2**20


@cache
def small_samples(order: int, ties: Ties) -> list[np.ndarray]:
    """Every rank pattern of 1, …, `order` rows: for each size, an array of shape (count, size, 2) of ranks from 0."""
    return [_patterns(size, ties) for size in range(1, order + 1)]


def _patterns(size: int, ties: Ties) -> np.ndarray:
    rankings = all_patterns(size, 1)[:, :, 0].astype(np.int64) - 1
    untied = rankings[rankings.sum(axis=1) == size * (size - 1) // 2]
    x_rankings = rankings if ties[0] else untied
    y_rankings = rankings if ties[1] else untied
    # The order of the rows is immaterial, so keep only the samples that are sorted by x and then by y.
    x_rankings = x_rankings[_is_sorted(x_rankings)]
    x, y = np.broadcast_arrays(x_rankings[:, None], y_rankings)
    samples = np.stack([x, y], axis=-1).reshape(-1, size, 2)
    return samples[_is_sorted(samples[:, :, 0] * size + samples[:, :, 1])]


def _is_sorted(rows: np.ndarray) -> np.ndarray:
    return np.asarray((np.diff(rows) >= 0).all(axis=1))


def comparison_signs(samples: np.ndarray, side: int) -> np.ndarray:
    """Entry (sample, i, j) is sgn(x_i − x_j) for side 0, and the same of y for side 1."""
    ranks = samples[:, :, side]
    return np.asarray(np.sign(ranks[:, :, None] - ranks[:, None, :]))


def kernel_sums(terms: Sequence[SRC], ties: Ties, repeats: bool) -> list[Fraction]:
    """The right-hand sides: Σ scale · a_X a_Y over all terms and tuples, for each of the `small_samples`.

    With `repeats` a tuple may use a row more than once. A term of lower order than the others is given points that
    it ignores. That leaves its statistic as it is, and lets all the terms share one divisor.
    """
    order = max(term.order for term in terms)
    denominator = lcm(*(term.scale.denominator for term in terms))
    sums: list[Fraction] = []
    for size, samples in enumerate(small_samples(order, ties), start=1):
        numerators = np.zeros(len(samples), object)
        for term in terms:
            ignored = order - term.order
            ways_to_ignore = size**ignored if repeats else perm(max(size - term.order, 0), ignored)
            if ways_to_ignore:
                weight = int(term.scale * denominator) * ways_to_ignore
                numerators += weight * _sums_over_tuples(term, samples, repeats).astype(object)
        sums += [Fraction(numerator, denominator) for numerator in numerators]
    return sums


def _sums_over_tuples(term: SRC, samples: np.ndarray, repeats: bool) -> np.ndarray:
    """Σ a_X a_Y over the tuples of each sample's rows."""
    size = samples.shape[1]
    if not repeats and size < term.order:
        return np.zeros(len(samples), np.int64)
    # A tuple's ranks, read as the digits of a number in base `size`, say where a_X and a_Y stand in these tables.
    every_tuple = np.indices((size,) * term.order).reshape(term.order, -1).T
    x_table, y_table = (side(every_tuple[:, :, None]) for side in term.sides((1, 1)))
    tuples = every_tuple if repeats else np.array(list(permutations(range(size), term.order)))
    place_values = np.zeros((size, len(tuples)))
    for point in range(term.order):
        place_values[tuples[:, point], np.arange(len(tuples))] += size ** (term.order - 1 - point)

    def values(table: np.ndarray, ranks: np.ndarray) -> np.ndarray:
        rankings, which = np.unique(ranks, axis=0, return_inverse=True)
        return np.asarray(table[(rankings @ place_values).astype(np.intp)][which.ravel()])

    sums = []
    for some in np.array_split(samples, len(samples) * len(tuples) // _TUPLES_AT_ONCE + 1):
        sums.append(np.einsum("st,st->s", values(x_table, some[:, :, 0]), values(y_table, some[:, :, 1])))
    return np.concatenate(sums)


def solve(counts: np.ndarray, target: Sequence[Fraction]) -> dict[int, Fraction] | None:
    """The non-zero coefficients with which the earliest independent columns of `counts` add up to `target`.

    It is ``None`` if there are none. Arithmetic modulo a prime quickly finds which columns are needed. Those are
    then solved for in integers, so an unlucky prime could lose a formula but never give a wrong one.
    """
    from flint import fmpz_mat, nmod_mat

    denominator = lcm(*(value.denominator for value in target))
    integers = [int(value * denominator) for value in target]

    def system(columns: np.ndarray) -> list[list[int]]:
        return [[*row, value] for row, value in zip(columns.tolist(), integers)]

    modular = _read_solution(*nmod_mat(fmpz_mat(system(counts)), _PRIME).rref())
    if modular is None:
        return None
    needed = list(modular)
    reduced, common_pivot, rank = fmpz_mat(system(counts[:, needed])).rref()
    exact = _read_solution(reduced, rank)
    if exact is None:
        return None
    return {needed[place]: Fraction(value, int(common_pivot) * denominator) for place, value in exact.items()}


def _read_solution(reduced: Any, rank: int) -> dict[int, int] | None:
    """From the reduced echelon form of [counts | target], the last entry of each row, by its pivot's column."""
    last = reduced.ncols() - 1
    solution = {}
    pivot = 0
    for row in range(rank):
        while not int(reduced[row, pivot]):
            pivot += 1
        if pivot == last:  # The row says that 0 = 1.
            return None
        if value := int(reduced[row, last]):
            solution[pivot] = value
    return solution
