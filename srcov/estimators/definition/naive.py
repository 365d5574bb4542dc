"""The engine that sums the kernel over every set of rows, as the definition says.

For a V-statistic, or when few rows differ, it runs over multisets of the distinct rows instead, each weighted by
the number of tuples that it stands for. If row a occurs three times and row b twice, the multiset {a, a, b} has 3
arrangements, and each can be filled in 3 · 2 · 2 ways without repeating a row, or in 3 · 3 · 2 ways with repeats.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from math import factorial
from typing import Any

import numpy as np

from ...data.sample import Sample
from ...language.measures.algebra import SRC
from ...native.jit import compiled
from ...native.wide import from_limbs, int512, limbs
from ...runtime.work import Pieces, Work
from .. import timings
from ..method import Complexity, Declined, Method, Task
from .subsets import numbered_subsets, subset_count
from .tuples import Kernel, coset_count, kernel_of, seconds_a_tuple

MAX_ORDER = 10
_TUPLES_AT_ONCE = 32_768

AddUp = Callable[[np.ndarray, np.ndarray], Any]  # From the kernel's values, and the tuples, to their sum.


def _sum_over(term: SRC, sample: Sample, ranks: np.ndarray, multisets: bool, add_up: AddUp, work: Work) -> Any:
    """The sum over all subsets or multisets of the columns of `ranks`, in pieces that any worker can take."""
    kernel = kernel_of(term, sample.dims, True)
    rows = ranks.shape[1]
    count = subset_count(term.order, rows, multisets)
    seconds = count * _seconds_each(term, sample.dims, multisets)
    piece = partial(_sum_of_piece, kernel, term.order, ranks, multisets, add_up)
    return sum(work.spread(piece, Pieces(count, seconds), seconds))


def _sum_of_piece(kernel: Kernel, order: int, ranks: np.ndarray, multisets: bool, add_up: AddUp, numbers: range) -> Any:
    total = 0
    for start in range(0, len(numbers), _TUPLES_AT_ONCE):
        tuples = numbered_subsets(order, ranks.shape[1], multisets, numbers[start : start + _TUPLES_AT_ONCE])
        total += add_up(kernel.values(ranks, tuples), tuples)
    return total


def _add_once(values: np.ndarray, tuples: np.ndarray) -> int:
    return int(values.sum())


def _total_over_sets(term: SRC, sample: Sample, work: Work) -> int:
    return _sum_over(term, sample, sample.ranks, False, _add_once, work)


@compiled
def _counted_sum(values: np.ndarray, tuples: np.ndarray, counts: np.ndarray, repeats: bool) -> Any:
    """Σ value · (the number of ordered tuples of rows that make the multiset)."""
    total = int512(0)
    for i in range(len(values)):
        if values[i] == 0:
            continue
        term = int512(values[i])
        fillings = 1
        arrangements = 1
        copies = 0  # Of the present member, so far.
        for place in range(len(tuples)):
            member = tuples[place, i]
            copies = copies + 1 if place and member == tuples[place - 1, i] else 1
            arrangements *= place + 1
            if copies > 1:
                arrangements //= copies
            if fillings >= 2**31:  # Wide products are slow, so factors gather in 64 bits while they can.
                term = term * fillings
                fillings = 1
            fillings *= counts[member] if repeats else counts[member] - (copies - 1)
        total += term * fillings * arrangements
    return limbs(total)


def _add_counted(counts: np.ndarray, repeats: bool, values: np.ndarray, tuples: np.ndarray) -> int:
    return from_limbs(_counted_sum(values, tuples, counts, repeats))


def _total_over_multisets(term: SRC, repeats: bool, sample: Sample, work: Work) -> int:
    ranks, counts, _ = sample.distinct
    return _sum_over(term, sample, ranks, True, partial(_add_counted, counts, repeats), work)


@compiled
def _counted_sums_without_each(counts: np.ndarray, repeats: bool, values: np.ndarray, tuples: np.ndarray) -> np.ndarray:
    """`_counted_sum` without one copy of each distinct row, in floats, and divided by the order's factorial.

    If a multiset takes m of a row's c copies, the share of its tuples that avoid a given copy is (c − m) / c, or with
    repeats ((c − 1) / c)^m. Either is a product with a factor for each of the m.
    """
    total = 0.0
    lost = np.zeros(len(counts))
    available = np.empty(len(tuples))  # The copies from which each member is chosen.
    for i in range(len(values)):
        if values[i] == 0:
            continue
        term = float(values[i])
        copies = 0
        for place in range(len(tuples)):
            copies = copies + 1 if place and tuples[place, i] == tuples[place - 1, i] else 1
            available[place] = counts[np.uint32(tuples[place, i])] - (0 if repeats else copies - 1)
            term *= available[place] if copies == 1 else available[place] / copies
        if term == 0:
            continue
        total += term
        kept = term
        for place in range(len(tuples)):
            if place and tuples[place, i] != tuples[place - 1, i]:
                kept = term
            share = kept / available[place]
            lost[np.uint32(tuples[place, i])] += share
            kept -= share
    return total - lost


def _leave_one_out(term: SRC, repeats: bool, sample: Sample, work: Work) -> np.ndarray:
    ranks, counts, of_row = sample.distinct
    add_up = partial(_counted_sums_without_each, counts, repeats)
    sums: np.ndarray = _sum_over(term, sample, ranks, True, add_up, work)
    return factorial(term.order) * sums.take(of_row)


def _add_weighted(weights: np.ndarray, values: np.ndarray, tuples: np.ndarray) -> int:
    """`_counted_sum` with repeats, for weights that are Python integers."""
    tuples = tuples[:, values != 0]
    arrangements = np.full(tuples.shape[1], factorial(len(tuples)))
    copies = np.ones(tuples.shape[1], np.int64)
    for place in range(1, len(tuples)):
        copies = np.where(tuples[place] == tuples[place - 1], copies + 1, 1)
        arrangements //= copies
    return int((weights[tuples].prod(axis=0) * arrangements * values[values != 0]).sum())


def _weighted_total(term: SRC, sample: Sample, weights: np.ndarray, work: Work) -> int:
    return _sum_over(term, sample, sample.distinct.ranks, True, partial(_add_weighted, weights), work)


def _batch(term: SRC, x: np.ndarray, ys: np.ndarray) -> list[int]:
    """The sums over all subsets, with several samples laid side by side in each call of the interpreter."""
    n = x.shape[1]
    kernel = kernel_of(term, (len(x), ys.shape[1]), True)
    subsets = numbered_subsets(term.order, n, False, range(subset_count(term.order, n, False)))
    samples_at_once = _TUPLES_AT_ONCE // subsets.shape[1]
    sums: list[int] = []
    for start in range(0, len(ys), samples_at_once):
        some = ys[start : start + samples_at_once]
        ranks = np.concatenate([np.tile(x, len(some)), np.concatenate(list(some), axis=1)])
        first_rows = n * np.arange(len(some), dtype=np.int32)
        tuples = subsets[:, None, :] + first_rows[:, None]
        values = kernel.values(ranks, tuples.reshape(term.order, -1))
        sums += values.reshape(len(some), -1).sum(axis=1).tolist()
    return sums


def _seconds_each(term: SRC, dims: tuple[int, int], multisets: bool) -> float:
    seconds = seconds_a_tuple(term, dims, coset_count(term))
    return float(seconds + timings.NAIVE.multiset) if multisets else seconds


def methods(term: SRC, task: Task) -> list[Method]:
    term = term.trimmed
    order = term.order
    if order > MAX_ORDER:
        raise Declined(f"each set of {order} rows has {factorial(order):.1e} orderings; the limit is order {MAX_ORDER}")
    # The kernel's values are over one ordering from each coset of H, so they lack a factor |H|.
    factor = term.scale * len(term.signed_group.elements)
    tuples_held = min(_TUPLES_AT_ONCE, subset_count(order, task.n, True))
    memory = 40 * task.n + 20 * order * tuples_held + 3 * order * factorial(order)

    multisets = subset_count(order, task.distinct, True) + 512  # The interpreter works on 512 at a time.
    over_multisets = Method(
        "the kernel on every multiset of distinct rows",
        Complexity(order),
        timings.NAIVE.call + multisets * _seconds_each(term, task.dims, True),
        memory,
        order,
        total=partial(_total_over_multisets, term, task.v),
        weighted=partial(_weighted_total, term),
        factor=factor * Fraction(1, factorial(order)),
    )
    if task.leave_one_out:
        return [over_multisets.leaving_one_out(partial(_leave_one_out, term, task.v), over_multisets.seconds, memory)]
    if task.v:
        return [over_multisets]
    sets = subset_count(order, task.n, False)
    over_sets = Method(
        "the kernel on every set of rows",
        Complexity(order),
        sets * _seconds_each(term, task.dims, False),
        memory,
        order,
        total=partial(_total_over_sets, term),
        batch=partial(_batch, term) if sets <= _TUPLES_AT_ONCE else None,
        factor=factor,
    )
    return [over_multisets, over_sets]
