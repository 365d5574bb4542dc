"""D in any dimension, and every squared minor whose cut point is one observation.

At a cut, let A, B, C and E count the rows in (lowest, lowest), (lowest, R), (L, lowest) and (L, R). Being in L
is a polynomial in the events z_c ≤ cut_c, so each count is a signed sum of dominance counts.
"""

from collections import Counter
from functools import partial
from itertools import combinations, product
from typing import Any

import numpy as np

from ...compiled.jit import compiled
from ...compiled.lanes import popcount
from ...compiled.wide import from_limb_rows, from_limbs, int128, int256, limbs
from ...data.sample import Sample
from ...measures.minors import Minor, Orthant
from ...proofs.recognition import Form
from ..counting.bitsets import dominance_bits
from ..counting.dominance import dominance_cost, dominated
from ..method import Method, Task
from ..work import Work

_MAX_BATCH_ROWS = 4096

Polynomial = dict[tuple[int, ...], int]


@compiled
def squared_minor(a: Any, b: Any, c: int, e: int, repeats: bool) -> Any:
    """(AE − BC)², less the tuples that repeat a row unless `repeats`. `a` and `b` set the integers' width."""
    ae, bc = a * e, b * c
    return (ae - bc) * (ae - bc) - (ae * (a + e - 1) + bc * (b + c - 1)) * (not repeats)


@compiled
def orthant_minor(n: int, x_low: int, y_low: int, both: int, removed: int, repeats: bool) -> Any:
    """`squared_minor` as an int128, for L and R of all orthants, without `removed` of the lowest rows."""
    a, b, c, e = both - removed, x_low - both, y_low - both, n - x_low - y_low + both
    minor = a * e - b * c
    if repeats:
        return int128(minor) * minor
    return int128(minor) * minor - int128(a * e) * (a + e - 1) - int128(b * c) * (b + c - 1)


def _polynomial(orthants: frozenset[Orthant] | None, columns: range) -> Polynomial:
    """[z is in one of `orthants`] as Σ_T coefficient_T · [z ≤ cut in the coordinates T]."""
    if orthants is None:
        return {(): 1, tuple(columns): -1}
    result: Counter[tuple[int, ...]] = Counter()
    for orthant in orthants:
        above = [c for c, bit in zip(columns, orthant) if bit]
        for size in range(len(above) + 1):
            for chosen in combinations(above, size):
                result[tuple(c for c in columns if c in chosen or c not in above)] += (-1) ** size
    return {subset: coefficient for subset, coefficient in result.items() if coefficient}


def _table(minor: Minor) -> list[Polynomial]:
    """A, B, C and E as polynomials."""
    columns = range(minor.dims[0]), range(minor.dims[0], sum(minor.dims))
    sides = [({tuple(own): 1}, _polynomial(chosen, own)) for chosen, own in zip(minor.orthants, columns)]
    return [{s + t: x[s] * y[t] for s in x for t in y} for x, y in product(*sides)]


@compiled
def _sum_over_cuts(table: np.ndarray, counts: np.ndarray, repeats: bool) -> Any:
    total = int256(0)
    for i in range(len(counts)):
        a, b = int128(table[0, i] - (not repeats)), int128(table[1, i])
        total += int256(squared_minor(a, b, table[2, i], table[3, i], repeats)) * counts[i]
    return limbs(total)


def _total(table: list[Polynomial], repeats: bool, sample: Sample, work: Work) -> int:
    counts = [sum(k * dominated(sample, subset, work) for subset, k in cell.items()) for cell in table]
    return from_limbs(_sum_over_cuts(np.array(counts), sample.distinct.counts, repeats))


@compiled
def _hoeffding_d_each(x: np.ndarray, ys: np.ndarray, repeats: bool) -> np.ndarray:
    """D's sum for each Y, from whole relations in bits. X's is built once. O(s n²/64) each."""
    n = x.shape[1]
    words, sums = (n + 63) >> 6, np.empty((len(ys), 2), np.uint64)
    x_bits = dominance_bits(x, words, False, False, False)
    for b in range(len(ys)):
        y_bits, total = dominance_bits(ys[b], words, False, False, False), int128(0)
        for i in range(n):
            x_low = y_low = both = 0
            for word in range(words):
                x_low += popcount(x_bits[i, word])
                y_low += popcount(y_bits[i, word])
                both += popcount(x_bits[i, word] & y_bits[i, word])
            total += orthant_minor(n, x_low, y_low, both, int(not repeats), repeats)
        sums[b, 0], sums[b, 1] = limbs(total)
    return sums


def _batch(repeats: bool, x: np.ndarray, ys: np.ndarray) -> list[int]:
    return from_limb_rows(_hoeffding_d_each(x, ys, repeats))


def methods(form: Form, task: Task) -> list[Method]:
    assert form.minor is not None
    table, n, d = _table(form.minor), task.n, sum(form.dims)
    subsets = {subset for cell in table for subset in cell if subset}
    seconds = sum(dominance_cost(len(subset), n, task.distinct)[0] for subset in subsets)
    memory = n * (16 * d + 100) + 8 * len(subsets) * task.distinct
    algorithm, complexity = f"{form.name} by dominance counts", dominance_cost(d, n, task.distinct)[1]
    found = [Method(algorithm, complexity, 1e-4 + seconds + 1e-8 * n, memory, 5, partial(_total, table, task.v))]
    if form.name == "D" and n <= _MAX_BATCH_ROWS:
        seconds, batch = 2e-6 + 3e-8 * n + 1e-11 * d * n * n, partial(_batch, task.v)
        found.append(Method("D by whole relations in bits", "O(d n²/64)", seconds, n * (n + 128) / 2, 5, batch=batch))
    return found
