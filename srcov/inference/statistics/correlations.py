"""Two parts of the orthant test that come from the correlations r between the `Features` of X and those of Y.

    scale      r of the two rows' extremeness. It is positive if the sides share a scale, or an outlying cluster.
    columns    a soft maximum, log Σ weight · exp(z² / 4) / n, over the pairs of features of single columns.

Here z = r √(n − 1), which has mean 0 and variance 1 under permutation. A kernel adds up the evidence of all the pairs
of columns, so that one strong pair among hundreds is lost. The soft maximum keeps it. But for a constant, its sum is
the Bayes factor for there being one pair whose z has the variance 2.

That has no simple limit, so its asymptotic form is the maximum itself: −2 log p / n, for the p-value of the strongest
pair with Šidák's (1967) correction. In the limit that is at most a χ²₂ / n, however the features are correlated, and
its sum over strata is Fisher's combination. Sign flips need a quadratic form, and test the weighted mean of the r².
"""

import sys
from math import sqrt

import numpy as np

from ...data.sample import DistinctRows
from ...estimators import timings
from ...estimators.kernels.kernel_pairs import one_of_each
from ...estimators.kernels.scores import Features
from ...runtime.budget import Budget
from ...runtime.work import Pieces
from ..asymptotic.approximation import Approximation, Normal
from ..asymptotic.eigenfunctions import EigenExpansion, Side
from ..memo import lazy_property

_MOST_ENTRIES = 2**20
_ROUNDING = 1e-9


class Correlations:
    """The two parts for one stratum. Every method gives both, in its last axis."""

    def __init__(self, x: Features, y: Features, is_soft: bool) -> None:
        self._x = x
        self._y = y
        self._is_soft = is_soft
        self._n = len(x.rows.of_row)
        self._weights = np.outer(x.weights, y.weights).ravel()

    def observed(self, rows: DistinctRows) -> np.ndarray:
        """`rows` are the distinct ones of both sides together."""
        f, g = (side.values[side.rows.of_row[one_of_each(rows)]] for side in (self._x, self._y))
        return self._parts(((f.T * rows.counts) @ g)[None, :, :, None])[0, 0]

    def of_tables(self, tables: np.ndarray) -> np.ndarray:
        return self._parts((self._x.values.T @ tables @ self._y.values)[..., None])[:, 0]

    def on_grid(self, x_orders: np.ndarray, y_orders: np.ndarray, budget: Budget) -> np.ndarray:
        """For each order of X with each order of Y, from products of matrices."""
        x, y, n = self._x, self._y, self._n
        x_count, y_count = x.values.shape[1], y.values.shape[1]
        entries = int(min(_MOST_ENTRIES, budget.scratch / 32))
        parts = np.empty((len(x_orders), len(y_orders), 2))
        for across in Pieces(len(y_orders), 0, max(1, entries // (y_count * max(n, x_count)))):
            g = y.values.T[:, y.rows.of_row[y_orders[across]]].reshape(-1, n)
            for down in Pieces(len(x_orders), 0, max(1, entries // (x_count * max(n, len(g))))):
                f = x.values[x.rows.of_row[x_orders[down]].T].reshape(n, -1)
                sums = (f.T @ g.T).reshape(len(down), x_count, y_count, len(across))
                parts[down.start : down.stop, across.start : across.stop] = self._parts(sums)
        return parts

    def _parts(self, sums: np.ndarray) -> np.ndarray:
        """From sums of products, whose middle two of four axes are the features."""
        scale = sums[:, 0, 0] / self._n
        if not self._weights.size:
            return np.stack([scale, np.zeros(scale.shape)], axis=-1)
        z = (sums[:, 1:, 1:] * (sqrt(self._n - 1) / self._n)).reshape(len(sums), -1, sums.shape[-1])
        columns = self._soft_maximum(z) if self._is_soft else self._maximum(z)
        return np.stack([scale, columns / self._n], axis=-1)

    def _soft_maximum(self, z: np.ndarray) -> np.ndarray:
        z *= z
        largest = z.max(axis=1)
        z -= largest[:, None]  # So that nothing overflows.
        z /= 4
        return largest / 4 + np.log(self._weights @ np.exp(z, out=z))

    def _maximum(self, z: np.ndarray) -> np.ndarray:
        """Less its mean of 2, as limit laws are centred."""
        # Rare values give z a heavy tail, like that of a Poisson count whose steps are so many standard deviations.
        skewness, excess_kurtosis = (abs(moment[1:, 1:]).reshape(-1, 1) for moment in self._shape)
        steps = np.sqrt(np.maximum(skewness**2, excess_kurtosis) + _ROUNDING)
        excess = steps * abs(z)
        deviance = (2 * ((1 + excess) * np.log1p(excess) - excess) / steps**2).max(axis=1)
        least = 2 * Normal(1).upper(np.sqrt(deviance.clip(0)).ravel()).reshape(deviance.shape)
        least = least.clip(sys.float_info.min, 1 - _ROUNDING)
        return -2 * np.log(-np.expm1(len(self._weights) * np.log1p(-least))) - 2

    @lazy_property
    def _shape(self) -> tuple[np.ndarray, np.ndarray]:
        """The skewness and the excess kurtosis of each z under permutation, to first order."""
        skewness, excess_kurtosis = map(np.outer, self._x.shape(), self._y.shape())
        return skewness / sqrt(self._n), excess_kurtosis / self._n

    def tolerance(self) -> np.ndarray:
        return _ROUNDING / np.array([sqrt(self._n), self._n])

    def limit_laws(self) -> list[Approximation]:
        scale = columns = Approximation(Normal(0))
        if self._x.values[:, 0].any() and self._y.values[:, 0].any():
            skewness, excess_kurtosis = (float(moment[0, 0]) for moment in self._shape)
            scale = Approximation(Normal(1), 1 / sqrt(self._n - 1), None, skewness, max(excess_kurtosis, 0))
        if self._weights.size:
            columns = Approximation.of(np.array([1 / self._n]), np.array([2.0]))
        return [scale, columns]

    def expansions(self) -> list[EigenExpansion]:
        scale, columns = [], []
        for values, weights, rows in (self._x, self._y):
            nothing = values[:, :0]
            scale.append(Side(values[:, :1], nothing, np.zeros((1, 0, 0)), rows.of_row))
            columns.append(Side(nothing, values[:, 1:], np.diag(weights)[None], rows.of_row))
        return [EigenExpansion.of(*scale), EigenExpansion.of(*columns)]


def correlation_seconds(n: int, features: list[int], shape: tuple[int, int]) -> float:
    """The time of `Correlations.on_grid`, for so many features a side."""
    costs = timings.FLOAT_KERNELS
    gathered = n * (shape[0] * features[0] + shape[1] * features[1])
    correlations = shape[0] * shape[1] * features[0] * features[1]
    return 3 * costs.gathered * gathered + correlations * (2 * costs.entry + 2 * n * costs.multiplication)
