"""An expansion's sums within clusters and between pairs of clusters, in one stratum.

Rows of one cluster are never compared with each other. They are alike on both sides at once, which would pass for
dependence, and with many columns or many strata that bias would swamp the statistic. So a row is centred by the rows of
the *other* clusters. For a kernel that is the U-centring of Székely and Rizzo (2014), with clusters in place of rows.

Centring also makes the terms smaller than their sum's variance calls for, as residuals are smaller than errors. Each
is divided by √(1 − its leverage), as in the HC2 of MacKinnon and White (1985). For G equal clusters that multiplies the
resamples' variance by G / (G − 1) in the first order, and by (G − 1) / (G − 3) in the second.
"""

from typing import NamedTuple

import numpy as np

from ...data.design import rows_by_label
from ..asymptotic.eigenfunctions import EigenExpansion, Side
from ..memo import lazy_property

FEWEST_FOR_PAIRS = 4  # With three clusters, centring leaves nothing of a symmetric kernel.


class Sums(NamedTuple):
    """One order of the statistic: its `value`, and its `terms` for each cluster or each pair, allowing for leverage.

    `found` is the sum of squares that the single rows add to it, and `expected` the mean of that over permutations.
    """

    value: float
    terms: np.ndarray
    found: float
    expected: float


class Clusters:
    """The clusters of one stratum, from their dense labels."""

    def __init__(self, labels: np.ndarray) -> None:
        self.labels = labels
        self.n = len(labels)
        self.members = rows_by_label(labels)
        self.sizes = np.bincount(labels)
        self.shares = self.sizes / self.n
        self._in_order = np.concatenate(self.members)
        self._starts = self.sizes.cumsum() - self.sizes
        self._chance_apart = 1 - self.shares @ self.shares  # That two rows lie in different clusters.

    def _totals(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values[self._in_order], self._starts)

    def _mean_of_others(self, values: np.ndarray) -> np.ndarray:
        """For each row, the mean of the columns of `values` over the other clusters."""
        totals = self._totals(values)
        return ((totals.sum(axis=0) - totals) / (self.n - self.sizes)[:, None])[self.labels]

    def first_order(self, expansion: EigenExpansion) -> Sums:
        """Half the mean of (f_i − f_j)(g_i − g_j) over the rows i and j of different clusters. It needs two."""
        f, g = (side.scores[side.of_row] for side in expansion)
        f, g = f - f.mean(axis=0), g - g.mean(axis=0)
        products = ((f - self._mean_of_others(f)) * g).sum(axis=1)
        terms = self._totals(products) * (1 - self.shares) / (self.n * self._chance_apart)
        found = ((f * g).sum(axis=1) ** 2).mean() / self.n
        expected = ((f.T @ f) * (g.T @ g)).sum() / self.n**3
        return Sums(terms.sum(), terms / np.sqrt(1 - self.shares), found, expected)

    def second_order(self, expansion: EigenExpansion) -> Sums:
        """The mean of the centred kernels' products over the rows of different clusters."""
        x, y = expansion
        x_functions, y_functions = (side.functions[side.of_row] for side in expansion)
        terms = np.zeros((len(self.sizes), len(self.sizes)))
        for x_matrix, y_matrix in zip(x.matrices, y.matrices):
            x_left, x_right = self._centred(x_functions @ x_matrix, x_functions)
            y_left, y_right = self._centred(y_functions @ y_matrix, y_functions)
            terms += self._cross_products(x_left, y_left) @ self._cross_products(x_right, y_right).T
        terms = (terms + terms.T) / (2 * self.n**2 * self._chance_apart)
        np.fill_diagonal(terms, 0)
        a, b = _row_sizes(x), _row_sizes(y)
        found, expected = (a * b).mean() / self.n**2, a.mean() * b.mean() / self.n**2
        return Sums(terms.sum(), terms / np.sqrt(1 - self._pair_leverages), found, expected)

    def _cross_products(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """For each cluster, the sum over its rows of each column of `a` times each of `b`."""
        return np.array([(a[rows].T @ b[rows]).ravel() for rows in self.members])

    def _centred(self, left: np.ndarray, right: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From the factors of a kernel A = left @ right.T, those of A_ij − u_i − v_j.

        The offsets make each row and each column add up to 0 over the other clusters. Within a cluster they differ as
        the kernel's means do. Their means over cluster g, ū_g and v̄_g, then solve the equations of a two-way table
        without its diagonal. For the clusters' shares w, these are

            (1 − w_g) ū_g + Σ_{h≠g} w_h v̄_h = (1 − w_g) · the mean of its rows,    and likewise for the columns.
        """
        row_means = (left * self._mean_of_others(right)).sum(axis=1)
        column_means = (right * self._mean_of_others(left)).sum(axis=1)
        of_rows = self._totals(row_means) / self.sizes
        of_columns = self._totals(column_means) / self.sizes
        total = self._inverse @ (self.shares * (1 - self.shares) * (of_rows + of_columns))  # ū + v̄
        difference = (1 - self.shares) * (of_rows - of_columns)  # ū − v̄
        u = row_means + ((total + difference) / 2 - of_rows)[self.labels]
        v = column_means + ((total - difference) / 2 - of_columns)[self.labels]
        ones = np.ones(self.n)
        return np.column_stack([left, -u, -ones]), np.column_stack([right, ones, v])

    @lazy_property
    def _inverse(self) -> np.ndarray:
        """Of the normal equations for fitting c_g + c_h to the pairs of clusters, with the weights w_g w_h."""
        shares = self.shares
        return np.linalg.inv(np.diag(shares * (1 - 2 * shares)) + np.outer(shares, shares))

    @property
    def _pair_leverages(self) -> np.ndarray:
        own = self._inverse.diagonal()
        leverages = np.outer(self.shares, self.shares) * (own[:, None] + own + 2 * self._inverse)
        np.fill_diagonal(leverages, 0)
        return np.minimum(leverages, 1 - 1e-9)  # Two clusters that dwarf the rest can pass 1 by rounding.


def _row_sizes(side: Side) -> np.ndarray:
    """For each row, the mean square of the kernels between it and the others."""
    squares = sum(matrix @ matrix.T + matrix.T @ matrix for matrix in side.matrices) / 2
    return ((side.functions @ squares) * side.functions).sum(axis=1)[side.of_row]
