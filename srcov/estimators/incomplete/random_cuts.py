"""The orthant measure's hybrid statistic by random cuts, in time linear in the number of rows.

The measure's kernel is K_ij = Π_c (1 − γ |u_ic − u_jc|). Take each column with chance γ/2, cut it at the value of a
random row, and give each row the *feature* +1 or −1 by the parity of the cuts that it is below. Two rows are parted
by a cut with chance |u_i − u_j|, so the mean product of their features is K_ij. With features f of X and g of Y read
as bits, the hybrid statistic is therefore 4 · E[cov(f, g)²], where each square is estimated without bias from the
2 × 2 table of f against g. For one continuous column a side, γ = 1, half of the features have no cut and add
nothing, and this is the mean square of cov([x ≤ s], [y ≤ t]), which is R. A column with no order is cut by the
random row's category.

A feature is one bit a row, so a table takes n/64 counts of bits. Under independence the covariances are jointly
normal, and their sum of squares is Σ λ_i μ_j χ², for the eigenvalues λ and μ of each side's covariance matrix.
"""

from math import perm
from typing import NamedTuple

import numpy as np

from ...language.measures.algebra import ALL_ORDERED, Columns, Dims
from ...language.measures.orthant import cut_chance
from ...native.jit import compiled
from ...native.lanes import BITS, WORDS, lane_sum, load, popcount, splat
from .. import timings

_TILE = 64  # Words of each feature at a time, so that all the features' tiles stay in the cache.
_LEADING = 24  # Eigenvalues of a side that are kept apart.


class CutStatistic(NamedTuple):
    """A block's statistic. Under independence it is about Σ weight · (χ²_dof − dof)."""

    value: float
    weights: np.ndarray
    dofs: np.ndarray


def cut_seconds(rows: int, dims: Dims, features: int) -> float:
    """The rough cost of `cut_statistic`."""
    cost = timings.RANDOM_CUTS
    each_row = cost.cell * sum(dims) + cost.row_and_feature * features + cost.row_and_pair * features**2
    return cost.feature * features + cost.pair * features**2 + rows * each_row


def cut_memory(rows: int, dims: Dims, features: int) -> float:
    return rows * (4 * sum(dims) + 10 + features / 2) + 160 * features**2


def cut_statistic(
    ranks: np.ndarray, dims: Dims, features: int, rng: np.random.Generator, unordered: Columns = ALL_ORDERED
) -> CutStatistic:
    """The statistic of a table of ranks, which need not be dense, from so many features of each side."""
    n = ranks.shape[1]
    x_bits, x_share = _features(ranks[: dims[0]], unordered[0], features, rng)
    y_bits, y_share = _features(ranks[dims[0] :], unordered[1], features, rng)
    together = _counts_together(np.concatenate([x_bits, y_bits])).astype(float)
    alone = together.diagonal()
    of_x = slice(None, features)
    of_y = slice(features, None)

    # The four counts of each table, and Hoeffding's unbiased estimate of its squared determinant.
    a = together[of_x, of_y]
    b = alone[of_x, None] - a
    c = alone[None, of_y] - a
    e = n - a - b - c
    squares = (a * e - b * c) ** 2 - a * e * (a + e - 1) - b * c * (b + c - 1)
    factor = 4 * x_share * y_share / features**2
    value = factor * float(squares.sum()) / perm(n, 4)

    covariances = together / n - np.outer(alone, alone) / n**2
    x_weights, x_dofs = _spectrum(covariances[of_x, of_x])
    y_weights, y_dofs = _spectrum(covariances[of_y, of_y])
    return CutStatistic(value, factor / n * np.outer(x_weights, y_weights).ravel(), np.outer(x_dofs, y_dofs).ravel())


def _features(
    ranks: np.ndarray, unordered: tuple[int, ...], count: int, rng: np.random.Generator
) -> tuple[np.ndarray, float]:
    """Random features that have at least one cut, as rows of bits, and the chance that a feature has one."""
    columns, n = ranks.shape
    chance = float(cut_chance(columns)) / 2
    packed = np.zeros((count, -(-n // BITS) * BITS // 8), np.uint8)
    for feature in packed:
        cut_columns = np.empty(0, np.intp)
        while not len(cut_columns):
            cut_columns = np.flatnonzero(rng.random(columns) < chance)
        for column in cut_columns:
            # One random number picks the row, and whether rows that tie with it are below the cut.
            row, ties_are_below = divmod(int(rng.integers(2 * n)), 2)
            cut = ranks[column, row]
            sides = np.packbits(ranks[column] == cut if column in unordered else ranks[column] < cut + ties_are_below)
            feature[: len(sides)] ^= sides
    return packed.view(np.int64), 1 - (1 - chance) ** columns


def _counts_together_by_numpy(bits: np.ndarray) -> np.ndarray:
    unsigned = bits.view(np.uint64)  # NumPy counts the bits of a negative number's absolute value.
    lower = np.zeros((len(bits), len(bits)), np.int64)
    for i, feature in enumerate(unsigned):
        lower[i, : i + 1] = np.bitwise_count(unsigned[: i + 1] & feature).sum(axis=1)
    return lower + np.tril(lower, -1).T


@compiled(numpy=_counts_together_by_numpy)
def _counts_together(bits: np.ndarray) -> np.ndarray:
    """For each two rows of bits, the number that both have."""
    count, words = bits.shape
    together = np.zeros((count, count), np.int64)
    for start in range(0, words, _TILE):
        stop = min(start + _TILE, words)
        for i in range(count):
            for j in range(i + 1):
                shared = splat(0)
                for at in range(start, stop, WORDS):
                    shared = shared + popcount(load(bits, i * words + at) & load(bits, j * words + at))
                together[i, j] += lane_sum(shared)
    for i in range(count):
        for j in range(i):
            together[j, i] = together[i, j]
    return together


def _spectrum(covariances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalues with their multiplicities. The lesser ones become one, with their sums of squares and cubes."""
    eigenvalues = np.linalg.eigvalsh(covariances)[::-1]
    eigenvalues = eigenvalues[eigenvalues > 1e-10 * abs(eigenvalues[0])]
    leading = eigenvalues[:_LEADING]
    rest = eigenvalues[_LEADING:]
    if not len(rest):
        return leading, np.ones(len(leading))
    squares = (rest**2).sum()
    cubes = (rest**3).sum()
    return np.append(leading, cubes / squares), np.append(np.ones(len(leading)), squares**3 / cubes**2)
