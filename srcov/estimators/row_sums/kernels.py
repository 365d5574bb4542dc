"""Leave out each row from the hybrid statistic or the V-statistic of R or the orthant measure, in O(d n²).

Either is a multiple of HSIC(K, L), where K_jl is a product over X's columns of 1 − |s_j − s_l| or of min(s_j, s_l),
and a score s is a share of the rows. A row plays two parts:

1. It is one of the compared rows. Taking it out of the sums over pairs is exact.
2. It is one of the cut points, so without it every score moves by about 1/n. That effect is taken to first order, as
   the derivative of HSIC in each score times the score's move.

What is neglected is about 1/n of a row's influence, so this way is offered only from `FEWEST_ROWS`.
"""

from functools import partial
from math import perm
from typing import NamedTuple

import numpy as np

from ...data.sample import Sample
from ...language.measures.orthant import cut_chance
from ...native.jit import compiled
from ...runtime.work import Pieces, Work
from .. import timings
from ..bivariate.cells import count_below
from ..kernels.kernel_pairs import Kernel, one_of_each
from ..method import Task
from .plane import Axis
from .ways import Changes, Way

FEWEST_ROWS = 200
_TILE = 512  # Rows at a time in the inner loops, whose arrays then stay in the cache.


class _Side(NamedTuple):
    """One side's scores, of shape (columns, distinct rows), and what the second pass needs of the first.

    The derivative of the statistic's numerator in the *other* side's kernel at (j, l) is a multiple of this side's
    kernel there, less ``centring[j] + centring[l]``.
    """

    scores: np.ndarray
    by_distance: bool
    row_sums: np.ndarray
    centring: np.ndarray


@compiled
def _kernel_row(scores: np.ndarray, by_distance: bool, row: int, start: int, kernel: np.ndarray) -> None:
    """Fill `kernel` with one row against the rows from `start`."""
    kernel[:] = 1.0
    for column in range(len(scores)):
        score = scores[column, row]
        others = scores[column, start:]
        if by_distance:
            for other in range(len(kernel)):
                kernel[other] *= 1.0 - abs(others[other] - score)
        else:
            for other in range(len(kernel)):
                kernel[other] *= min(others[other], score)


@compiled
def _row_sums(scores: np.ndarray, by_distance: bool, counts: np.ndarray, start: int, stop: int) -> np.ndarray:
    """Σ_j K_jl for the rows l of one tile. The inner loops run over l, so no sum waits on the one before."""
    sums = np.zeros(stop - start)
    kernel = np.empty(stop - start)
    for row in range(len(counts)):
        _kernel_row(scores, by_distance, row, start, kernel)
        for other in range(len(kernel)):
            sums[other] += counts[row] * kernel[other]
    return sums


@compiled
def _add_slopes(side: _Side, row: int, start: int, weights: np.ndarray, slopes: np.ndarray) -> None:
    """Add the derivative of Σ_l weight_l · log K(row, l) in each score of each l. Tied scores move together."""
    for column in range(len(side.scores)):
        score = side.scores[column, row]
        others = side.scores[column, start:]
        sums = slopes[column]
        if side.by_distance:
            for other in range(len(weights)):
                gap = score - others[other]
                sign = (1.0 if gap > 0 else 0.0) - (1.0 if gap < 0 else 0.0)
                sums[other] += weights[other] * sign / (1.0 - abs(gap))
        else:
            for other in range(len(weights)):
                share = (0.5 if others[other] < score else 0.0) + (0.5 if others[other] <= score else 0.0)
                sums[other] += weights[other] * share / others[other]


@compiled
def _second_pass(x: _Side, y: _Side, counts: np.ndarray, start: int, stop: int) -> np.ndarray:
    """For the rows l of one tile: Σ_j K L, then Σ_j (K · L's row sum + L · K's row sum), then each column's slope."""
    x_columns = len(x.scores)
    width = stop - start
    sums = np.zeros((2 + x_columns + len(y.scores), width))
    joint = sums[0]
    crossed = sums[1]
    k = np.empty(width)
    ell = np.empty(width)
    x_weights = np.empty(width)
    y_weights = np.empty(width)
    x_centring = x.centring[start:]
    y_centring = y.centring[start:]
    for row in range(len(counts)):
        _kernel_row(x.scores, x.by_distance, row, start, k)
        _kernel_row(y.scores, y.by_distance, row, start, ell)
        count = counts[row]
        x_sum, x_centre = x.row_sums[row], x.centring[row]
        y_sum, y_centre = y.row_sums[row], y.centring[row]
        for other in range(width):
            joint[other] += count * k[other] * ell[other]
            crossed[other] += count * (k[other] * y_sum + ell[other] * x_sum)
        for other in range(width):
            x_weights[other] = count * k[other] * (ell[other] - y_centre - y_centring[other])
            y_weights[other] = count * ell[other] * (k[other] - x_centre - x_centring[other])
        _add_slopes(x, row, start, x_weights, sums[2 : 2 + x_columns])
        _add_slopes(y, row, start, y_weights, sums[2 + x_columns :])
    return sums


def _over_tiles(loop: partial[np.ndarray], size: int, seconds: float, work: Work) -> np.ndarray:
    pieces = work.spread(partial(_some_tiles, loop, size), Pieces(-(-size // _TILE), seconds), seconds)
    return np.concatenate([tile for piece in pieces for tile in piece], axis=-1)


def _some_tiles(loop: partial[np.ndarray], size: int, tiles: range) -> list[np.ndarray]:
    return [loop(tile * _TILE, min((tile + 1) * _TILE, size)) for tile in tiles]


def _diagonal(side: _Side) -> np.ndarray:
    return np.ones(side.scores.shape[1]) if side.by_distance else side.scores.prod(axis=0)


def _first_pass(kernel: Kernel, ranks: np.ndarray, sample: Sample, skip: int, seconds: float, work: Work) -> _Side:
    """`skip` is 1 if the diagonal is left out, as in the hybrid statistic."""
    n = sample.n
    counts = sample.distinct.counts.astype(float)
    integers, top, by_distance = kernel.of_ranks(ranks).of_rows(one_of_each(sample.distinct))
    scores = integers / top
    with_diagonal = _over_tiles(partial(_row_sums, scores, by_distance, counts), len(counts), seconds, work)
    side = _Side(scores, by_distance, with_diagonal, with_diagonal)
    row_sums = with_diagonal - skip * _diagonal(side)
    centring = (row_sums - counts @ row_sums / (2 * (n - skip))) / (n - 2 * skip)
    return side._replace(row_sums=row_sums, centring=centring)


def _as_cut_point(side: _Side, ranks: np.ndarray, sample: Sample, slopes: np.ndarray) -> np.ndarray:
    """Σ slope · (the move of each score), for each row that is left out.

    A score is the mean over the rows i of a weight w_i, so without i it moves by (score − w_i) / (n − 1).
    """
    chance = float(cut_chance(len(ranks)))
    # The weight of i in the score of a row that is below it, equal to it and above it.
    label = (0, chance / 2, chance) if side.by_distance else (1, 1, 0)
    examples = one_of_each(sample.distinct)
    weights = slopes * sample.distinct.counts
    moves = np.full(len(examples), (weights * side.scores).sum())
    for column, column_weights in zip(ranks, weights):
        moves -= Axis(column[examples], count_below(column)).sums(column_weights, label)
    return moves / (sample.n - 1)


def _changes(kernel: Kernel, hybrid: bool, seconds: float, sample: Sample, work: Work) -> Changes:
    n = sample.n
    skip = int(hybrid)
    counts = sample.distinct.counts.astype(float)
    x = _first_pass(kernel, sample.x, sample, skip, seconds / 8, work)
    y = _first_pass(kernel, sample.y, sample, skip, seconds / 8, work)
    sums = _over_tiles(partial(_second_pass, x, y, counts), len(counts), 0.75 * seconds, work)
    x_diagonal = _diagonal(x)
    y_diagonal = _diagonal(y)
    joint = sums[0] - skip * x_diagonal * y_diagonal
    crossed = sums[1] - skip * (x_diagonal * y.row_sums + y_diagonal * x.row_sums)

    # HSIC's four sums without the row as a compared one. Where the diagonal counts, it was taken out twice.
    x_kept = (1 - skip) * x_diagonal
    y_kept = (1 - skip) * y_diagonal
    x_total = counts @ x.row_sums - 2 * x.row_sums + x_kept
    y_total = counts @ y.row_sums - 2 * y.row_sums + y_kept
    joint_total = counts @ joint - 2 * joint + x_kept * y_kept
    products = counts @ (x.row_sums * y.row_sums) - crossed + joint - (x.row_sums - x_kept) * (y.row_sums - y_kept)
    m = n - 1
    numerator = (m - skip) * (m - 2 * skip) * joint_total + x_total * y_total - 2 * (m - skip) * products
    values = numerator / float(perm(m, 4) if hybrid else m**4)

    # A score enters a row and a column of its kernel, hence the 2.
    scale = 2 / (n * (n - 3) if hybrid else n * n)
    x_slopes, y_slopes = np.split(sums[2:], [sample.dims[0]])
    for side, other, ranks, slopes in ((x, y, sample.x, x_slopes), (y, x, sample.y, y_slopes)):
        if hybrid and not side.by_distance:
            slopes = slopes - _diagonal(side) * (_diagonal(other) - 2 * other.centring) / (2 * side.scores)
        values += scale * _as_cut_point(side, ranks, sample, slopes)
    return Changes(float(values[0]), (values - values[0]).take(sample.distinct.of_row))


def ways(kernel: Kernel, task: Task) -> list[Way]:
    if task.n < FEWEST_ROWS:
        return []
    cost = timings.LEFT_OUT_KERNELS
    columns = sum(task.dims)
    seconds = cost.call + task.distinct**2 * (cost.pair + cost.pair_and_column * columns)
    changes = partial(_changes, kernel, task.hybrid, seconds)
    return [Way(seconds, task.n * (70 * columns + 200), 0, changes, kernel.factor)]  # Of order 0: they are statistics.
