"""D in any dimension, and every squared minor whose cut point is one observation.

A cut sorts the other rows into a 2 × 2 table, by whether X is in the lowest orthant or in the chosen set L, and
whether Y is in the lowest or in R:

                 Y lowest   Y in R
    X lowest        A         B
    X in L          C         E

Summed over the four compared points, the kernel is (AE − BC)², less the tuples that use a row twice. Being in L is a
polynomial in the events "at or below the cut in column c", so each count is a signed sum of dominance counts. For D,
L is all the other orthants: if 5 of 9 rows are below in X, 4 in Y and 3 in both, the table is 3, 2, 1, 3.

References
----------
Weihs, Drton and Meinshausen (2018). Symmetric rank covariances: a generalized framework for nonparametric measures of
dependence. Biometrika 105, 547–562. They reduce the multivariate D to counts of rows in orthogonal ranges.
"""

from collections import Counter, defaultdict
from functools import partial
from itertools import combinations, product
from typing import Any

import numpy as np

from ...data.sample import Sample
from ...language.forms import Form
from ...language.measures.minors import Minor, Orthant
from ...native.jit import compiled
from ...native.lanes import popcount
from ...native.wide import from_limbs, int128, int256, limbs
from ...runtime.work import Work
from .. import timings
from ..method import Complexity, Method, Task
from .bitsets import dominance_bits
from .dominance import dominance_cost, dominated, weights_at_or_above

_MOST_BATCH_ROWS = 4096  # A batch is one call, which Ctrl-C cannot interrupt. Its sums fit in 64 bits.

Polynomial = dict[tuple[int, ...], int]  # The coefficient of "at or below the cut in these columns".


@compiled
def squared_minor(a: Any, b: Any, c: Any, e: Any, repeats: bool) -> Any:
    """(AE − BC)², less the tuples that repeat a row unless `repeats`. `a` and `b` set the integers' width.

    Without repeats (AE)² becomes A(A − 1) E(E − 1), which is less by AE (A + E − 1). Likewise for (BC)².
    """
    ae = a * e
    bc = b * c
    repeating = ae * (a + e - 1) + bc * (b + c - 1)
    return (ae - bc) * (ae - bc) - repeating * (not repeats)


def _polynomial(orthants: frozenset[Orthant] | None, columns: range) -> Polynomial:
    """The event that a row is in one of `orthants`. ``None`` means any but the lowest."""
    if orthants is None:
        return {(): 1, tuple(columns): -1}
    result: Counter[tuple[int, ...]] = Counter()
    for orthant in orthants:
        # An orthant is Π [below] · Π (1 − [below]), the second over the columns where it is above. Multiply out.
        above = [c for c, is_above in zip(columns, orthant) if is_above]
        for size in range(len(above) + 1):
            for chosen in combinations(above, size):
                subset = tuple(c for c in columns if c in chosen or c not in above)
                result[subset] += (-1) ** size
    return {subset: coefficient for subset, coefficient in result.items() if coefficient}


def _cell_polynomials(minor: Minor) -> list[Polynomial]:
    """A, B, C and E as polynomials. Y's columns are numbered after X's."""
    r, s = minor.dims
    sides = []
    for orthants, columns in zip(minor.orthants, (range(r), range(r, r + s))):
        lowest = {tuple(columns): 1}
        sides.append((lowest, _polynomial(orthants, columns)))
    cells = []
    for in_x, in_y in product(*sides):
        cells.append({xs + ys: in_x[xs] * in_y[ys] for xs, ys in product(in_x, in_y)})
    return cells


@compiled
def _sum_over_cuts(table: np.ndarray, counts: np.ndarray, repeats: bool) -> Any:
    total = int256(0)
    for i in range(len(counts)):
        a = int128(table[0, i] - (not repeats))  # The cut's row is at or below itself.
        b = int128(table[1, i])
        total += int256(squared_minor(a, b, table[2, i], table[3, i], repeats)) * counts[i]
    return limbs(total)


def _tables(cells: list[Polynomial], sample: Sample, work: Work) -> np.ndarray:
    """A, B, C and E for the cut at each distinct row. The shape is (4, distinct rows)."""
    tables = np.zeros((len(cells), len(sample.distinct.counts)), np.int64)
    for cell_counts, polynomial in zip(tables, cells):
        for subset, coefficient in polynomial.items():
            cell_counts += coefficient * dominated(sample, subset, work)
    return tables


def _total(cells: list[Polynomial], repeats: bool, sample: Sample, work: Work) -> int:
    return from_limbs(_sum_over_cuts(_tables(cells, sample, work), sample.distinct.counts, repeats))


def _leave_one_out(cells: list[Polynomial], repeats: bool, sample: Sample, work: Work) -> np.ndarray:
    """Without row i, the cut at i goes, and at every other cut one of A, B, C and E falls by 1.

    What that changes depends only on the cut and the cell. So the counting is run in reverse: each row adds up the
    changes at the cuts that have it in each cell.
    """
    ranks, counts, of_row = sample.distinct
    tables = _tables(cells, sample, work).astype(float)
    tables[0] -= not repeats  # The cut's row is at or below itself.
    minor = squared_minor.as_python
    values = minor(*tables, repeats)
    with_one_fewer = [minor(*(tables - fall[:, None]), repeats) for fall in np.eye(4)]

    changes_of: dict[tuple[int, ...], Any] = defaultdict(float)  # At the cuts above a row in these columns.
    for polynomial, new_values in zip(cells, with_one_fewer):
        for subset, coefficient in polynomial.items():
            changes_of[subset] += coefficient * counts * (new_values - values)
    sums = -with_one_fewer[0]  # The cut at the row itself, which has it in A.
    for subset, changes in changes_of.items():
        sums += weights_at_or_above(ranks.take(subset, axis=0), changes, work) if subset else changes.sum()
    return (sums + (counts * values).sum()).take(of_row)


@compiled
def _hoeffding_d_each(x: np.ndarray, ys: np.ndarray, repeats: bool) -> np.ndarray:
    """D's sum for each Y, from whole relations in bits. X's is built once. O(s n²/64) each."""
    n = x.shape[1]
    words = (n + 63) >> 6
    sums = np.zeros(len(ys), np.int64)
    x_bits = dominance_bits(x, words, False, False, False)
    for b in range(len(ys)):
        y_bits = dominance_bits(ys[b], words, False, False, False)
        for i in range(n):
            x_low = y_low = both = 0
            for word in range(words):
                x_low += popcount(x_bits[i, word])
                y_low += popcount(y_bits[i, word])
                both += popcount(x_bits[i, word] & y_bits[i, word])
            a = both - (not repeats)  # The cut's row is at or below itself.
            sums[b] += squared_minor(a, x_low - both, y_low - both, n - x_low - y_low + both, repeats)
    return sums


def _batch(repeats: bool, x: np.ndarray, ys: np.ndarray) -> list[int]:
    return _hoeffding_d_each(x, ys, repeats).tolist()


def methods(form: Form, task: Task) -> list[Method]:
    """Dominance counts, and for D on few rows a batch."""
    assert form.minor is not None
    n = task.n
    d = sum(form.dims)
    cells = _cell_polynomials(form.minor)
    subsets = {subset for cell in cells for subset in cell if subset}
    counting = sum(dominance_cost(len(subset), n, task.distinct)[0] for subset in subsets)
    by_counts = Method(
        algorithm=f"{form.name} by dominance counts",
        complexity=dominance_cost(d, n, task.distinct)[1],
        seconds=timings.JOINT_MINOR_BY_COUNTS.call + timings.JOINT_MINOR_BY_COUNTS.row * n + counting,
        memory=n * (16 * d + 100) + 8 * len(subsets) * task.distinct,
        order=form.order,
        total=partial(_total, cells, task.v),
    )
    if task.leave_one_out:
        seconds = timings.LEAVE_ONE_OUT.joint_minor * by_counts.seconds
        memory = by_counts.memory + task.distinct * (8 * len(subsets) + 20 * d + 120)
        return [by_counts.leaving_one_out(partial(_leave_one_out, cells, task.v), seconds, memory)]
    if form.minor.orthants != (None, None) or n > _MOST_BATCH_ROWS:
        return [by_counts]
    costs = timings.JOINT_MINOR_BY_BITS
    by_bits = Method(
        algorithm="D by whole relations in bits",
        complexity=Complexity(2, each_column=True, in_words=True),
        seconds=costs.call + costs.row * n + costs.pair_and_column * d * n * n,
        memory=n * (n + 128) / 2,
        order=form.order,
        batch=partial(_batch, task.v),
    )
    return [by_counts, by_bits]
