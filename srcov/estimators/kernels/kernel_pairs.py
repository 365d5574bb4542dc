"""The hybrid statistic and the V-statistic of R and of the orthant measure, in O(d n²) time and O(d n) memory.

Both measures compare four points with a cut, each of whose coordinates comes from a point of its own. If those points
range over all the rows, the mean over cuts splits into a product over the columns: a kernel K for X, and L for Y.
The measure is then a multiple of the mean of (K01 − K31 − K02 + K32)(L01 − L31 − L02 + L32) / 4, which is known as
the Hilbert–Schmidt independence criterion, HSIC. Multiplying out, and counting how often each product occurs, gives

    over four different rows (hybrid):   [Σ K∘L + ΣK ΣL / ((n − 1)(n − 2)) − 2 (K1)·(L1) / (n − 2)] / (n (n − 3)),
    over any four rows (V):              [Σ K∘L + ΣK ΣL / n² − 2 (K1)·(L1) / n] / n²,

where the first leaves out the diagonals. For x = y = (0, 0, 1, 1), R's kernel is 1 for the pair of zeros and 1/2 for
the other five. So Σ K∘L = 4.5, ΣK = ΣL = 7 and (K1)·(L1) = 12.5, and R's hybrid statistic is 1/24.

References
----------
Gretton, Bousquet, Smola and Schölkopf (2005). Measuring statistical dependence with Hilbert–Schmidt norms.
Algorithmic Learning Theory, 63–77. This has HSIC, and its V-statistic.

Song, Smola, Gretton, Bedo and Borgwardt (2012). Feature selection via dependence maximization. Journal of Machine
Learning Research 13, 1393–1434. This has the formula over four different rows.
"""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial
from math import perm
from typing import NamedTuple

import numpy as np

from ...data.sample import DistinctRows, Sample
from ...language.declarations import ORTHANT, R
from ...language.forms import Form
from ...language.measures.algebra import Columns
from ...language.measures.orthant import cut_chance
from ...runtime.work import PIECE_SECONDS, Work
from .. import timings
from ..method import Complexity, Method, Task
from .digits import TILE
from .leave_one_out import FEWEST_ROWS, hsic_without_each_row
from .product_kernels import (
    MAX_TOP,
    KernelSums,
    ProductKernel,
    digit_counts,
    kernel_sums,
    pair_seconds,
    sums_for_each,
    with_codes,
)


class Kernel(NamedTuple):
    """How a measure makes a side's kernel, and the multiple of HSIC that it is.

    `top` gives the denominator of a factor from n and the side's dimension. `of_counts` gives the kernel from that,
    the columns that are cut by category, and two arrays: for each entry of a table of ranks, the numbers of rows below
    it and at or below it.
    """

    top: Callable[[int, int], int]
    of_counts: Callable[[int, tuple[int, ...], np.ndarray, np.ndarray], ProductKernel]
    factor: Fraction

    def of_ranks(self, ranks: np.ndarray, unordered: tuple[int, ...] = ()) -> ProductKernel:
        """The kernel for dense ranks of shape (d, n), or the kernels for an array of such tables."""
        dim, n = ranks.shape[-2:]
        return self.of_counts(self.top(n, dim), unordered, *counts_around(ranks))


def _r_top(n: int, dim: int) -> int:
    return n


def _r_kernel(top: int, unordered: tuple[int, ...], below: np.ndarray, at_most: np.ndarray) -> ProductKernel:
    """Two rows are both at or below a column's cut if it comes from a row that is at or above the larger of them."""
    return ProductKernel(top - below, top, by_distance=False)


def _orthant_top(n: int, dim: int) -> int:
    return 2 * n * cut_chance(dim).denominator


def _orthant_kernel(top: int, unordered: tuple[int, ...], below: np.ndarray, at_most: np.ndarray) -> ProductKernel:
    """The scores are γ u · top, as u = (below + at_most) / 2n. For a category, its share takes the place of u."""
    scores = below + at_most
    for column in unordered:
        scores[..., column, :] = 2 * (at_most[..., column, :] - below[..., column, :])
    scores *= cut_chance(below.shape[-2]).numerator
    return ProductKernel(with_codes(scores, 2 * below, unordered), top, by_distance=True, unordered=len(unordered))


# The known forms that have a hybrid statistic.
KERNEL_OF = {R: Kernel(_r_top, _r_kernel, Fraction(1)), ORTHANT: Kernel(_orthant_top, _orthant_kernel, Fraction(1, 4))}


def counts_around(ranks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each dense rank, how many along the last axis are below it, and how many are at or below it.

    For [1, 0, 1] these are [1, 0, 1] and [3, 1, 3].
    """
    n = ranks.shape[-1]
    lines = ranks.reshape(-1, n)
    # Each line's ranks are moved to a range of their own, so that one count serves them all.
    places = lines + n * np.arange(len(lines))[:, None]
    ties = np.bincount(places.ravel(), minlength=lines.size)
    at_most = ties.reshape(-1, n).cumsum(axis=1).ravel()[places]
    below = at_most - ties[places]
    return below.astype(np.int32).reshape(ranks.shape), at_most.astype(np.int32).reshape(ranks.shape)


def one_of_each(rows: DistinctRows) -> np.ndarray:
    """For each distinct row, a place where it occurs."""
    places = np.empty(len(rows.counts), np.intp)
    places[rows.of_row] = np.arange(len(rows.of_row))
    return places


def _numerator(sums: KernelSums, n: int, hybrid: bool) -> int:
    """HSIC times the number of 4-tuples, and times the kernels' denominators."""
    if hybrid:
        return (n - 1) * (n - 2) * sums.joint + sums.x * sums.y - 2 * (n - 1) * sums.of_row_sums
    return n * n * sums.joint + sums.x * sums.y - 2 * n * sums.of_row_sums


def _on_distinct_rows(kernel: Kernel, unordered: Columns, sample: Sample) -> tuple[ProductKernel, ProductKernel]:
    examples = one_of_each(sample.distinct)
    x, y = map(kernel.of_ranks, (sample.x, sample.y), unordered)
    return x.of_rows(examples), y.of_rows(examples)


def _total(kernel: Kernel, unordered: Columns, hybrid: bool, sample: Sample, work: Work) -> int:
    if sample.n <= TILE:  # Merging equal rows and making blocks would take longer than they save.
        return _batch(kernel, unordered, hybrid, sample.x, sample.y[None])[0]
    x, y = _on_distinct_rows(kernel, unordered, sample)
    return _numerator(kernel_sums(x, y, sample.distinct.counts, not hybrid, work), sample.n, hybrid)


def _batch(kernel: Kernel, unordered: Columns, hybrid: bool, x: np.ndarray, ys: np.ndarray) -> list[int]:
    each = sums_for_each(kernel.of_ranks(x, unordered[0]), kernel.of_ranks(ys, unordered[1]), not hybrid)
    return [_numerator(sums, x.shape[1], hybrid) for sums in each]


def _leave_one_out(
    kernel: Kernel, unordered: Columns, hybrid: bool, seconds: float, sample: Sample, work: Work
) -> np.ndarray:
    x, y = _on_distinct_rows(kernel, unordered, sample)
    return hsic_without_each_row(x, y, sample.distinct, not hybrid, seconds, work).take(sample.distinct.of_row)


def methods(form: Form, task: Task) -> list[Method]:
    """The method for the hybrid statistic or the V-statistic, as the task asks. There is none for the U-statistic."""
    kernel = KERNEL_OF[form.kind]
    n = task.n
    r, s = form.dims
    tops = (kernel.top(n, r), kernel.top(n, s))
    if not (task.hybrid or task.v) or max(tops) > MAX_TOP:
        return []
    costs = timings.KERNEL_SUMS
    each_pair = pair_seconds(tops, form.dims)
    rows = n if n <= TILE else task.distinct
    # Short diagonals do not fill the vectors: each costs as much as some tens of pairs more.
    seconds = costs.call + costs.cell * n * (r + s) + each_pair * rows * (rows / 2 + 60)
    # A batch cannot be interrupted, and does not merge equal rows. So it is offered only where neither matters.
    offers_batch = seconds < PIECE_SECONDS and (n <= TILE or 2 * rows > n)
    tuples = perm(n, 4) if task.hybrid else n**4
    method = Method(
        algorithm=f"{form.name} by products over pairs",
        complexity=Complexity(2, each_column=True),
        seconds=seconds,
        memory=48 * n * (r + s) + 24 * (rows + 2 * TILE) * sum(digit_counts(tops, form.dims)),
        order=form.order,
        total=partial(_total, kernel, form.unordered, task.hybrid),
        batch=partial(_batch, kernel, form.unordered, task.hybrid) if offers_batch else None,
        factor=kernel.factor,
        denominator=tuples * tops[0] ** r * tops[1] ** s,
        hybrid=task.hybrid,
    )
    if task.leave_one_out and n >= FEWEST_ROWS:
        costs = timings.KERNEL_LEAVE_ONE_OUT
        seconds = costs.call + task.distinct**2 * (costs.pair + costs.pair_and_column * (r + s))
        memory = n * (70 * (r + s) + 200)
        statistics = partial(_leave_one_out, kernel, form.unordered, task.hybrid, seconds)
        return [replace(method.leaving_one_out(statistics, seconds, memory), denominator=1)]
    return [method]
