"""How large the symmetrised kernel κ is: its variance under two independent margins, and its range.

κ on m rows is the mean of scale · a_X · a_Y over the m! orderings. So if A holds a_X for some tuples of x in each
ordering, and B holds a_Y likewise, then A Bᵀ / m! is κ for every way to pair those tuples.

For two single columns and order 6 or less, the tuples are all the patterns of ranks. A pattern's chance depends only
on its *runs*, the sizes of its groups of tied values: (2, 1) for the ranks 1, 3, 1. Everything is then exact. Otherwise
the tuples are drawn from the margins.
"""

from functools import lru_cache
from math import factorial
from typing import NamedTuple

import numpy as np

from ...data.sample import Sample
from ...language.indicators.patterns import all_patterns, orderings
from ...language.measures.algebra import SRC, Dims, Measure

MOST_TABULATED_ORDER = 6
_TUPLES = 600
_ORDERINGS = 720


class _KernelTable(NamedTuple):
    """κ on all patterns. Runs are numbered by bits: bit i is set if the sorted values rise after place i."""

    mean_squares: np.ndarray  # By the runs of x and the runs of y.
    untied_range: tuple[float, float]
    tied_range: tuple[float, float]


def points_used(measure: Measure) -> int:
    """The order, not counting points that no indicator and no group mentions."""
    return max(part.trimmed.order if isinstance(part, SRC) else part.order for part in measure.parts)


@lru_cache(maxsize=2)
def _permuted_patterns(m: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """All patterns of one column, the number of each one's runs, and the pattern that each ordering makes of each."""
    patterns = all_patterns(m, 1)[:, :, 0].astype(np.int32) - 1
    runs = (np.diff(np.sort(patterns, axis=1), axis=1) > 0) @ (1 << np.arange(m - 1))
    digits = m ** np.arange(m, dtype=np.int32)
    place = np.zeros(m**m, np.int32)
    place[patterns @ digits] = np.arange(len(patterns))
    moved_digits = digits[orderings(m).argsort(axis=1)]
    return patterns, runs, place[patterns @ moved_digits.T]


@lru_cache(maxsize=128)
def _kernel_table(measure: Measure) -> _KernelTable:
    m = points_used(measure)
    patterns, runs, permuted = _permuted_patterns(m)
    # κ is symmetric in its rows, so x may be taken in increasing order.
    increasing = np.flatnonzero((np.diff(patterns, axis=1) >= 0).all(axis=1))
    increasing = increasing[runs[increasing].argsort()]
    kernel = np.zeros((len(increasing), len(patterns)))
    for term in measure.terms:
        a_x, a_y = (side(patterns[:, : side.order, None]).astype(float) for side in term.trimmed.sides((1, 1)))
        kernel += float(term.scale) * a_x[permuted[increasing]] @ a_y[permuted].T
    kernel /= factorial(m)
    mean_squares = np.array([np.bincount(runs, row**2) for row in kernel]) / np.bincount(runs)
    untied = kernel[-1, runs == runs.max()]
    return _KernelTable(mean_squares, (untied.min(), untied.max()), (kernel.min(), kernel.max()))


def run_chances(counts: np.ndarray | None, m: int) -> np.ndarray:
    """The chance of each kind of runs, in m draws from levels with these counts. ``None`` is a continuous law."""
    chances = np.zeros(2 ** (m - 1))
    if counts is None:
        chances[-1] = 1
        return chances
    probs = counts / counts.sum()

    def extend(earlier: np.ndarray, drawn: int, bits: int) -> None:
        """`earlier` is, for each level, the weight of the runs so far if they all lie below it."""
        weights = earlier
        for size in range(1, m - drawn + 1):
            weights = weights * probs / size
            if drawn + size == m:
                chances[bits] = factorial(m) * weights.sum()
            else:
                below = np.concatenate([[0], weights.cumsum()[:-1]])
                extend(below, drawn + size, bits | 1 << (drawn + size - 1))

    extend(np.ones(len(probs)), 0, 0)
    return chances


def tabulated_variance(measure: Measure, x_chances: np.ndarray, y_chances: np.ndarray) -> float:
    """Var κ for two single columns with these `run_chances`."""
    return float(x_chances @ _kernel_table(measure).mean_squares @ y_chances)


def sampled_variance(measure: Measure, sample: Sample) -> float:
    """Var κ for the sample's margins, from a fixed draw of tuples.

    Where there are too many orderings, two independent draws of them give two estimates of each κ. Their product is
    unbiased for κ², which the square of one is not.
    """
    m = points_used(measure)
    rng = np.random.default_rng(0)
    tuples = []
    for ranks in (sample.x, sample.y):
        rows = ranks.T[np.lexsort(ranks)]  # Sorted, so that the order of the input is immaterial.
        tuples.append(rows[rng.integers(sample.n, size=(_TUPLES, m))])

    def kernel_by(chosen: np.ndarray) -> np.ndarray:
        total = np.zeros((_TUPLES, _TUPLES))
        for term in measure.terms:
            total += _paired_products(term.trimmed, sample.dims, tuples, chosen)
        return total / len(chosen)

    if factorial(m) <= _ORDERINGS:
        return float(np.mean(kernel_by(orderings(m)) ** 2))
    first, second = rng.permuted(np.tile(np.arange(m), (2, _ORDERINGS // 2, 1)), axis=2)
    return float(np.mean(kernel_by(first) * kernel_by(second)))


def _paired_products(term: SRC, dims: Dims, tuples: list[np.ndarray], chosen: np.ndarray) -> np.ndarray:
    """Σ scale · a_X · a_Y over the chosen orderings, for each tuple of x with each tuple of y."""
    values = []
    for side, points in zip(term.sides(dims), tuples):
        ordered = points[:, chosen[:, : term.order]].reshape(-1, term.order, side.dim)
        values.append(side(ordered).reshape(len(points), -1).astype(float))
    return float(term.scale) * values[0] @ values[1].T


def kernel_range(measure: Measure, dims: Dims, ties: bool) -> tuple[float, float] | None:
    """The least and greatest κ, where that is tabulated. The measure is a mean of κ, so it lies between them."""
    if dims != (1, 1) or points_used(measure) > MOST_TABULATED_ORDER:
        return None
    table = _kernel_table(measure)
    return table.tied_range if ties else table.untied_range
