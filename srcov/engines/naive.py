"""The engine that sums the kernel over every set of rows, as the definition says.

For a V-statistic, or when few rows differ, it runs over multisets of the distinct rows instead, each weighted
by the number of tuples that it stands for.
"""

from bisect import bisect_right
from fractions import Fraction
from functools import partial
from math import comb, factorial
from typing import Any

import numpy as np

from ..compiled.jit import compiled
from ..compiled.wide import from_limbs, int512, limbs
from ..data.sample import Sample
from ..measures.algebra import SRC
from .method import Declined, Method, Task, power_of_n
from .tuples import coset_count, kernel_of, seconds_a_tuple
from .work import Pieces, Work

MAX_ORDER = 10
_PIECE = 32_768


@compiled
def _following(first: np.ndarray, count: int, gap: int) -> np.ndarray:
    """`count` increasing tuples in colexicographic order from `first`, whose entries differ by at least `gap`."""
    m, current = len(first), first.copy()
    tuples, done = np.empty((m, count), np.int32), 0
    while done < count:
        run = min(count - done, current[1] - gap + 1 - current[0])
        for p in range(m):
            row, rise = tuples[p, done:], p == 0
            for i in range(run):
                row[i] = current[p] + rise * i
        done, p = done + run, 1
        current[0] = 0
        while p < m - 1 and current[p] + gap == current[p + 1]:
            current[p] = p * gap
            p += 1
        current[p] += 1
    return tuples


def _tuples(m: int, size: int, gap: int, numbers: range) -> np.ndarray:
    """The subsets (gap 1) or multisets (gap 0) of ``range(size)`` that have these numbers."""
    first, rest = np.empty(m, np.int64), numbers.start
    for p in reversed(range(m)):
        member = bisect_right(range(size + m), rest, key=lambda top: comb(top, p + 1)) - 1
        rest -= comb(member, p + 1)
        first[p] = member - p * (1 - gap)
    return _following(first, len(numbers), gap)


@compiled
def _weighted(values: np.ndarray, tuples: np.ndarray, counts: np.ndarray, repeats: bool) -> Any:
    """Σ value · (the number of ordered tuples of rows that make the multiset)."""
    total = int512(0)
    for i in range(len(values)):
        if values[i]:
            term, short, arrangements, run = int512(values[i]), 1, 1, 0
            for p in range(len(tuples)):
                run = run + 1 if p and tuples[p, i] == tuples[p - 1, i] else 1
                arrangements = arrangements * (p + 1) // run if run > 1 else arrangements * (p + 1)
                if short >> 31:
                    term, short = term * short, 1
                short *= counts[tuples[p, i]] - (run - 1) * (not repeats)
            total += term * short * arrangements
    return limbs(total)


def _total(term: SRC, multisets: bool, repeats: bool, each: float, sample: Sample, work: Work) -> int:
    kernel, m = kernel_of(term, sample.dims, True), term.order
    ranks = sample.distinct.ranks if multisets else sample.ranks
    size = ranks.shape[1]
    count = comb(size + (m - 1) * multisets, m)

    def piece(numbers: range) -> int:
        total = 0
        for start in range(0, len(numbers), _PIECE):
            tuples = _tuples(m, size, 1 - multisets, numbers[start : start + _PIECE])
            values = kernel.values(ranks, tuples)
            total += (
                from_limbs(_weighted(values, tuples, sample.distinct.counts, repeats))
                if multisets
                else int(values.sum())
            )
        return total

    return sum(work.map(piece, Pieces(count, count * each), count * each))


def _batch(term: SRC, x: np.ndarray, ys: np.ndarray) -> list[int]:
    """The sums over all subsets, with several samples laid side by side in each call of the interpreter."""
    (r, n), m = x.shape, term.order
    kernel, subsets = kernel_of(term, (r, ys.shape[1]), True), _tuples(m, n, 1, range(comb(n, m)))
    sums: list[int] = []
    for start in range(0, len(ys), _PIECE // subsets.shape[1]):
        group = ys[start : start + _PIECE // subsets.shape[1]]
        ranks = np.concatenate([np.tile(x, len(group)), np.concatenate(list(group), axis=1)])
        tuples = subsets[:, None] + n * np.arange(len(group), dtype=np.int32)[:, None]
        sums += kernel.values(ranks, tuples.reshape(m, -1)).reshape(len(group), -1).sum(axis=1).tolist()
    return sums


def methods(term: SRC, task: Task) -> list[Method]:
    term = term._trimmed
    m, factor = term.order, term.scale * len(term._group.elements)
    if m > MAX_ORDER:
        raise Declined(f"each set of {m} rows has {factorial(m):.1e} orderings; the limit is order {MAX_ORDER}")
    each = seconds_a_tuple(term, task.dims, coset_count(term))
    held = min(_PIECE, comb(task.n + m - 1, m))
    complexity, memory = f"O({power_of_n(m)})", 40 * task.n + 20 * m * held + 3 * m * factorial(m)
    seconds = 2e-5 + (comb(task.distinct + m - 1, m) + 512) * (each + 2e-8)
    total = partial(_total, term, True, task.v, each + 2e-8)
    algorithm = "the kernel on every multiset of distinct rows"
    found = [Method(algorithm, complexity, seconds, memory, m, total, factor=factor * Fraction(1, factorial(m)))]
    if not task.v:
        count, total = comb(task.n, m), partial(_total, term, False, False, each)
        batch = partial(_batch, term) if count <= _PIECE else None
        found.append(
            Method("the kernel on every set of rows", complexity, count * each, memory, m, total, batch, factor)
        )
    return found
