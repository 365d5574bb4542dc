"""HSIC of two product kernels without each row in turn, in O(d n²).

A kernel's entry is a product over the columns of 1 − |s_j − s_l| or of min(s_j, s_l), where a score s is a share of
the rows. So a row plays two parts:

1. It is one of the compared rows. With the centred kernels A and B, HSIC is a multiple of S = Σ A∘B. Centring is an
   orthogonal projection, and to leave out row i is to project further, which takes from S exactly

       2 (n − 2) / (n − 3) · Σ_j A_ij B_ij                         if the diagonal is left out,
       2 n / (n − 1) · Σ_j A_ij B_ij − (n / (n − 1))² A_ii B_ii    if it counts.

2. It is one of the cut points, so without it every score moves by about 1/n. That effect is taken to first order, as
   the derivative of S in each score times the score's move. The derivative of S in an entry of one kernel is that
   entry of the other, centred.

What is neglected is about 1/n of a row's influence, so these values are offered only from `FEWEST_ROWS`.
"""

import numpy as np

from ...data.sample import DistinctRows
from ...language.measures.orthant import cut_chance
from ...native.jit import compiled
from ...runtime.work import Work
from ..bivariate.plane import sums_by_side
from .centred import CentredKernel, diagonal_of
from .entries import entries_of
from .product_kernels import ProductKernel

FEWEST_ROWS = 200


@compiled
def _slopes(scores: np.ndarray, by_distance: bool, rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The derivative of Σ_j weight_jl · log K_jl, over some rows j, in each score of each row l.

    Tied scores move together, so each has half of the slope of their minimum.
    """
    slopes = np.zeros(scores.shape)
    for place in range(len(rows)):
        for c in range(len(scores)):
            score = scores[c, rows[place]]
            for other in range(scores.shape[1]):
                gap = score - scores[c, other]
                sign = (1.0 if gap > 0 else 0.0) - (1.0 if gap < 0 else 0.0)
                if by_distance:
                    slopes[c, other] += weights[place, other] * sign / (1.0 - abs(gap))
                else:
                    slopes[c, other] += weights[place, other] * (sign + 1.0) / (2.0 * scores[c, other])
    return slopes


def _as_cut_point(kernel: ProductKernel, ranks: np.ndarray, counts: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """Σ slope · (the move of each score), for each row that is left out.

    A score is the mean over the rows i of a weight w_i, so without i it moves by (score − w_i) / (n − 1).
    """
    chance = float(cut_chance(kernel.dim))
    # The weight of i in the score of a row that is below it, equal to it and above it.
    label = (0, chance / 2, chance) if kernel.by_distance else (1, 1, 0)
    weights = slopes * counts
    moves = np.full(len(counts), (weights * kernel.scores).sum() / kernel.top)
    for levels, column_weights in zip(ranks, weights):
        moves -= sums_by_side(levels, column_weights, label)
    return moves / (counts.sum() - 1)


def hsic_without_each_row(
    x: ProductKernel, y: ProductKernel, rows: DistinctRows, with_diagonal: bool, work: Work
) -> np.ndarray:
    """HSIC without one copy of each of the distinct `rows`, whose kernels are `x` and `y`."""
    counts = rows.counts
    n = len(rows.of_row)
    x_entries, y_entries = entries_of(x), entries_of(y)
    x_centred = CentredKernel(x_entries, rows, work, with_diagonal)
    y_centred = CentredKernel(y_entries, rows, work, with_diagonal)

    def of_block(some: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        a, b = x_centred.block(some), y_centred.block(some)
        slopes = []
        for kernel, entries, other in ((x, x_entries, b), (y, y_entries, a)):
            weights = entries(some)
            weights *= other
            weights *= counts[some, None]
            if not with_diagonal:  # One of a row's copies is the row itself.
                weights[np.arange(len(some)), some] *= 1 - 1 / counts[some]
            slopes.append(_slopes(kernel.scores / kernel.top, kernel.by_distance, some, weights))
        a *= b
        return x_centred.row_sums(a, some), diagonal_of(a, some), np.concatenate(slopes)

    row_sums, diagonals = [], []
    slopes = np.zeros(rows.ranks.shape)
    for its_row_sums, its_diagonal, its_slopes in x_centred.each_block(of_block):
        row_sums.append(its_row_sums)
        diagonals.append(its_diagonal)
        slopes += its_slopes
    products, diagonal = np.concatenate(row_sums), np.concatenate(diagonals)

    total = (counts * products).sum()
    if with_diagonal:
        values = (total - 2 * n / (n - 1) * products + (n / (n - 1)) ** 2 * diagonal) / (n - 1) ** 2
    else:
        values = (total - 2 * (n - 2) / (n - 3) * products) / ((n - 1) * (n - 4))
    as_cut_point = _as_cut_point(x, rows.ranks[: x.dim], counts, slopes[: x.dim])
    as_cut_point += _as_cut_point(y, rows.ranks[x.dim :], counts, slopes[x.dim :])
    # A score enters a row and a column of its kernel, hence the 2.
    return np.asarray(values + 2 * as_cut_point / (n * n if with_diagonal else n * (n - 3)))
