"""P-values for many covariances at once, which allow for all of them.

Each standardised covariance is compared with the *largest* of all in each resample (Westfall and Young 1993). That
bounds the chance of any false finding, and costs little for statistics that are nearly alike, as at neighbouring cuts.

Where rows cannot be permuted, the resamples flip the signs of independent units' sums, as in `flips`.

References
----------
Westfall and Young (1993). Resampling-Based Multiple Testing. Wiley.
Chernozhukov, Chetverikov and Kato (2013). Gaussian approximations and multiplier bootstrap for maxima of sums of
high-dimensional random vectors. Annals of Statistics 41, 2786–2819.
"""

import math
from typing import NamedTuple

import numpy as np

from ...data.design import Design, rows_by_label
from ...data.ranks import dense_ranks
from ..flips.clusters import MOST_UNITS

_FEWEST_SERIES = 20
_FEWEST_STRETCHES = 12
_MOST_STEPS = 2e8
_FEWEST_BEYOND = 10  # However costly the resamples are, so many are expected beyond the critical value.
_PRODUCTS_A_STEP = 100  # Of matrices.
_ROUNDING = 1e-9


class Resampling(NamedTuple):
    """The design, the family-wise level, and how many resamples to draw at most."""

    design: Design
    alpha: float
    n_resamples: int
    rng: np.random.Generator

    def count(self, steps_each: float) -> int:
        """Fewer are drawn if they would take more than a few seconds."""
        return min(self.n_resamples, max(math.ceil(_FEWEST_BEYOND / self.alpha), int(_MOST_STEPS / steps_each)))

    @property
    def has_many_series(self) -> bool:
        return self.design.serial and self.design.strata is not None and self.design.strata.max() >= _FEWEST_SERIES - 1


def ratio(values: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """Standardised values. What cannot vary, but for rounding, gives 0."""
    return values / np.sqrt(np.where(variances > _ROUNDING, variances, np.inf))


def adjusted_pvalues(sizes: np.ndarray, maxima: np.ndarray) -> np.ndarray:
    """The share of the resamples, the data among them, whose largest statistic is at least each of `sizes`."""
    smaller = np.sort(maxima).searchsorted(sizes - _ROUNDING)
    return (1 + len(maxima) - smaller) / (1 + len(maxima))


def group_means(functions: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """The mean of each row of `functions` in each group of the dense `labels`."""
    return np.array([np.bincount(labels, function) for function in functions]) / np.bincount(labels)


def centre(functions: np.ndarray, strata: np.ndarray | None) -> np.ndarray:
    """Subtract the strata's means, in place."""
    for function in functions:
        function -= function.mean() if strata is None else group_means(function[None], strata)[0, strata]
    return functions


class Sums(NamedTuple):
    """For each function of X with each of Y: the sum of their products, and its `terms`, one for each unit.

    `found` and `expected` are as in `flips.cluster_sums`, which does this for one statistic in one stratum.
    """

    value: np.ndarray
    terms: np.ndarray
    found: np.ndarray
    expected: np.ndarray


def unit_sums(f: np.ndarray, g: np.ndarray, design: Design, units: np.ndarray) -> Sums:
    """`f` and `g` have a row for each function, centred within the strata.

    A row is compared only with the rest of its stratum, or with clusters, only with the other units' rows there.
    """
    n = len(units)
    strata = np.zeros(n, np.intp) if design.strata is None else design.strata
    sizes = np.bincount(strata)
    cells = np.arange(n) if design.clusters is None else dense_ranks(strata.astype(np.int64) * MOST_UNITS + units)
    shares = np.bincount(cells)[cells] / sizes[strata]  # The leverage of each row's cell.
    chance_apart = group_means(1 - shares[None], strata)[0, strata]

    value, found = np.zeros((2, len(f), len(g)))
    terms = []
    for rows in rows_by_label(units):
        left, right, share = f[:, rows], g[:, rows], shares[rows]
        found += left**2 @ right.T**2
        if design.clusters is not None:  # This is (1 − share) times the row less the mean of the other units.
            in_unit = dense_ranks(cells[rows])
            left = (1 - share) * left + share * group_means(left, in_unit)[:, in_unit]
        left = ratio(left, chance_apart[rows] ** 2)
        value += left @ right.T
        terms.append(ratio(left, 1 - share) @ right.T)
    f_squares, g_squares = (np.array([np.bincount(strata, each**2) for each in side]) for side in (f, g))
    return Sums(value, np.array(terms), found, f_squares / sizes @ g_squares.T)


def flipped_pvalues(f: np.ndarray, g: np.ndarray, resampling: Resampling) -> tuple[np.ndarray, np.ndarray]:
    """The correlation of each of the centred functions `f` with each of `g`, and its adjusted p-value."""
    sums = unit_sums(f, g, resampling.design, _units(f.shape[1], resampling))
    variances = (sums.terms**2).sum(axis=0)
    # Rare values that happen never to coincide give small terms of one sign. `flips.clusters` has the same remedy.
    widening = np.maximum(1, sums.expected / np.maximum(sums.found, _ROUNDING))
    sizes = abs(ratio(sums.value, variances * widening))

    terms = ratio(sums.terms, variances).reshape(len(sums.terms), -1)
    signs = resampling.rng.choice([-1.0, 1.0], (resampling.count(terms.size / _PRODUCTS_A_STEP), len(terms)))
    maxima = [abs(some @ terms).max(axis=1) for some in np.array_split(signs, 1 + len(signs) // 100)]
    return ratio(sums.value, f.shape[1] * sums.expected), adjusted_pvalues(sizes, np.concatenate(maxima))


def _units(n: int, resampling: Resampling) -> np.ndarray:
    """Groups of rows that are independent of each other. Long stretches of a series nearly are."""
    design = resampling.design
    units = np.arange(n) if design.clusters is None else design.clusters
    if design.serial and design.strata is not None:
        units = design.strata if resampling.has_many_series else design.strata.argsort(kind="stable").argsort()
    if design.serial and not resampling.has_many_series:
        units = units * min(n, max(_FEWEST_STRETCHES, math.isqrt(n))) // n
    return (resampling.rng.permutation(units.max() + 1) % MOST_UNITS)[units]
