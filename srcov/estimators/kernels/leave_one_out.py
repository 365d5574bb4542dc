"""HSIC of two product kernels without each row in turn, in O(d n²).

A kernel's entry is a product over the columns of 1 − |s_j − s_l|, of min(s_j, s_l), or for different categories of
1 − s_j − s_l, where a score s is a share of the rows. So a row plays two parts:

1. It is one of the compared rows. With the centred kernels A and B, HSIC is a multiple of S = Σ A∘B. Centring is an
   orthogonal projection, and to leave out row i is to project further, which takes from S exactly

       2 (n − 2) / (n − 3) · Σ_j A_ij B_ij                         if the diagonal is left out,
       2 n / (n − 1) · Σ_j A_ij B_ij − (n / (n − 1))² A_ii B_ii    if it counts.

2. It is one of the cut points, so without it every score moves by about 1/n. That effect is taken to first order, as
   the derivative of S in each score times the score's move. The derivative of S in an entry of one kernel is that
   entry of the other, centred.

What is neglected is about 1/n of a row's influence, so these values are offered only from `FEWEST_ROWS`.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from ...data.ranks import dense_ranks
from ...data.sample import DistinctRows
from ...language.measures.orthant import cut_chance
from ...native.jit import compiled
from ...runtime.work import Pieces, Work, on_range
from ..bivariate.plane import sums_by_side
from .entries import product_entries
from .product_kernels import ProductKernel

FEWEST_ROWS = 200
_ROUNDING = 1e-12


class _Side(NamedTuple):
    """A `ProductKernel` on the distinct rows. The centred kernel is K_jl − offsets[j] − offsets[l]."""

    scores: np.ndarray
    by_distance: bool
    unordered: int
    offsets: np.ndarray


@compiled
def _kernel_row(side: _Side, j: int) -> np.ndarray:
    return product_entries(side.scores, side.by_distance, side.unordered, np.full(1, j), 0)[0]


@compiled
def _row_sums(side: _Side, counts: np.ndarray, with_diagonal: bool, start: int, stop: int) -> np.ndarray:
    """Σ_j K_jl over some rows j. The inner loops here run over l, so that no sum waits on the one before."""
    sums = np.zeros(len(counts))
    for j in range(start, stop):
        kernel = _kernel_row(side, j)
        for other in range(len(counts)):
            sums[other] += counts[j] * kernel[other]
        if not with_diagonal:
            sums[j] -= kernel[j]
    return sums


@compiled
def _add_slopes(side: _Side, j: int, weights: np.ndarray, slopes: np.ndarray) -> None:
    """Add the derivative of weight_l · log K_jl in each score of each row l. Tied scores share that of a minimum."""
    dim = len(side.scores) - side.unordered
    for c in range(side.unordered):
        scores, codes = side.scores[c], side.scores[dim + c]
        for other in range(len(weights)):
            factor = 1.0 - (scores[j] + scores[other])
            # It is 0 only if there are just two categories, and then it stays 0 without any row.
            if codes[j] != codes[other] and factor > _ROUNDING:
                slopes[c, other] -= weights[other] / factor
    for c in range(side.unordered, dim):
        scores = side.scores[c]
        score = scores[j]
        for other in range(len(weights)):
            gap = score - scores[other]
            sign = (1.0 if gap > 0 else 0.0) - (1.0 if gap < 0 else 0.0)
            if side.by_distance:
                slopes[c, other] += weights[other] * sign / (1.0 - abs(gap))
            else:
                slopes[c, other] += weights[other] * (sign + 1.0) / (2.0 * scores[other])


@compiled
def _products_and_slopes(
    x: _Side, y: _Side, counts: np.ndarray, with_diagonal: bool, start: int, stop: int
) -> np.ndarray:
    """For each row l, over some rows j: Σ A_jl B_jl, then A_ll B_ll, and then the slope of S in each of its scores."""
    x_dim = len(x.scores) - x.unordered
    sums = np.zeros((2 + x_dim + len(y.scores) - y.unordered, len(counts)))
    partners = np.empty(len(counts))  # The copies of row j that each row is paired with.
    for j in range(start, stop):
        k = _kernel_row(x, j)
        ell = _kernel_row(y, j)
        x_offset = x.offsets[j]
        y_offset = y.offsets[j]
        sums[1, j] = (k[j] - 2 * x_offset) * (ell[j] - 2 * y_offset)
        partners[:] = counts[j]
        partners[j] -= not with_diagonal
        for other in range(len(counts)):
            a = k[other] - x_offset - x.offsets[other]
            b = ell[other] - y_offset - y.offsets[other]
            sums[0, other] += partners[other] * a * b
            k[other] *= partners[other] * b
            ell[other] *= partners[other] * a
        _add_slopes(x, j, k, sums[2:])
        _add_slopes(y, j, ell, sums[2 + x_dim :])
    return sums


def _as_cut_point(kernel: ProductKernel, counts: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """Σ slope · (the move of each score), for each row that is left out.

    A score is the mean over the rows i of a weight w_i, so without i it moves by (score − w_i) / (n − 1).
    """
    chance = float(cut_chance(kernel.dim))
    # The weight of i in the score of a row that is below it, equal to it and above it.
    label = (0, chance / 2, chance) if kernel.by_distance else (1, 1, 0)
    weights = slopes * counts
    moves = np.full(len(counts), (weights * kernel.scores[: kernel.dim]).sum() / kernel.top)
    for c, column_weights in enumerate(weights):
        if c < kernel.unordered:
            moves -= sums_by_side(kernel.scores[kernel.dim + c], column_weights, (0, chance, 0))
        else:  # R's scores fall as the ranks rise.
            rising = kernel.scores[c] if kernel.by_distance else kernel.top - kernel.scores[c]
            moves -= sums_by_side(dense_ranks(rising), column_weights, label)
    return moves / (counts.sum() - 1)


def hsic_without_each_row(
    x: ProductKernel, y: ProductKernel, rows: DistinctRows, with_diagonal: bool, seconds: float, work: Work
) -> np.ndarray:
    """HSIC without one copy of each of the distinct `rows`, whose kernels are `x` and `y`."""
    counts = rows.counts.astype(float)
    n = len(rows.of_row)

    def over_rows(loop: partial[np.ndarray], share: float) -> np.ndarray:
        pieces = Pieces(len(counts), share * seconds)
        return np.asarray(sum(work.spread(partial(on_range, loop), pieces, share * seconds)))

    def centred(kernel: ProductKernel) -> _Side:
        side = _Side(kernel.scores / kernel.top, kernel.by_distance, kernel.unordered, np.zeros(len(counts)))
        sums = over_rows(partial(_row_sums, side, counts, with_diagonal), 1 / 8)
        skipped = not with_diagonal
        return side._replace(offsets=(sums - (counts * sums).sum() / (2 * (n - skipped))) / (n - 2 * skipped))

    sums = over_rows(partial(_products_and_slopes, centred(x), centred(y), counts, with_diagonal), 3 / 4)
    products, diagonal, slopes = sums[0], sums[1], sums[2:]
    total = (counts * products).sum()
    if with_diagonal:
        values = (total - 2 * n / (n - 1) * products + (n / (n - 1)) ** 2 * diagonal) / (n - 1) ** 2
    else:
        values = (total - 2 * (n - 2) / (n - 3) * products) / ((n - 1) * (n - 4))
    as_cut_point = _as_cut_point(x, counts, slopes[: x.dim])
    as_cut_point += _as_cut_point(y, counts, slopes[x.dim :])
    # A score enters a row and a column of its kernel, hence the 2.
    return np.asarray(values + 2 * as_cut_point / (n * n if with_diagonal else n * (n - 3)))
