"""R in any dimension, and every squared minor whose cut point comes from t > 1 observations.

The cuts are listed block by block over the distinct rows. A last block of one coordinate is swept in sorted
order, which updates the four counts of the minor at O(1) a cut. No tensor is stored.
"""

from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...compiled.jit import compiled
from ...compiled.wide import from_limbs, int256, int512, limbs
from ...data.sample import Sample
from ...measures.minors import Minor
from ...proofs.recognition import Form
from ..counting.sweep import count_below
from ..method import Method, Task, power_of_n
from ..work import Pieces, Work
from .joint_minors import squared_minor

_HALF = 2**32 - 1
_MAX_NARROW_ROWS = 9_000  # A sweep's sum is below n⁵/16, which then fits in 64 bits.


class _Layout(NamedTuple):
    """A row's orthant is a *code*: the OR of `bits` over the coordinates in which it is above the cut.

    `block` gives each coordinate's block. The last block is the coordinate `swept`, unless that is −1. By its
    code a row adds ``cell[0]`` to A + 2³² B, and ``cell[1]`` to C + 2³² E.
    """

    bits: np.ndarray
    block: np.ndarray
    swept: int
    cell: np.ndarray


def _layout(minor: Minor) -> _Layout:
    bits: list[int] = []
    lowest, chosen, used = [], [], 0
    for orthants, dim in zip(minor.orthants, minor.dims):
        width = 1 if orthants is None else dim
        bits += [1 << (used + c % width) for c in range(dim)]
        codes = [1] if orthants is None else [sum(bit << c for c, bit in enumerate(own)) for own in orthants]
        lowest.append(np.arange(2**width) == 0)
        chosen.append(np.isin(np.arange(2**width), codes))
        used += width
    y_part = lowest[1] + (chosen[1].astype(np.int64) << 32)
    cell = np.array([np.outer(y_part, x_part).ravel() for x_part in (lowest[0], chosen[0])])
    blocks = sorted(([*x, *(minor.dims[0] + c for c in y)] for x, y in minor.blocks), key=len, reverse=True)
    block = np.array([next(b for b, own in enumerate(blocks) if c in own) for c in range(len(bits))])
    return _Layout(np.array(bits), block, blocks[-1][0] if len(blocks[-1]) == 1 else -1, cell)


@compiled
def _sum_over_cuts(ranks: np.ndarray, counts: np.ndarray, layout: _Layout, repeats: bool, start: int, stop: int) -> Any:
    """The sum over some of the k^t choices of rows for the t listed blocks, at O(d k) a choice.

    The k distinct rows are sorted by the swept coordinate. Unless `repeats`, a row in the cut is not counted.
    """
    (d, k), (bits, block, swept, cell) = ranks.shape, layout
    listed, narrow = block.max() + (swept < 0), counts.sum() <= _MAX_NARROW_ROWS
    left, chosen, codes = counts.copy(), np.empty(listed, np.int64), np.empty(k, np.uint32)
    ab, ce = np.empty(k, np.int64), np.empty(k, np.int64)
    total = int512(0)
    for choice in range(start, stop):
        ways = int512(1)
        for b in range(listed):
            chosen[b] = choice // k**b % k
            if left[chosen[b]] != 1:
                ways *= left[chosen[b]]
            left[chosen[b]] -= not repeats
        codes[:] = 0
        for c in range(d):
            if c != swept:
                cut, bit = ranks[c, chosen[block[c]]], bits[c]
                for j in range(k):
                    codes[j] |= bit * (ranks[c, j] > cut)
        if swept < 0:
            low, high = (left * cell[0][codes]).sum(), (left * cell[1][codes]).sum()
            total += ways * squared_minor(int256(low & _HALF), int256(low >> 32), high & _HALF, high >> 32, repeats)
        else:
            low, high = _sweep(ranks[swept], left, codes, np.uint32(bits[swept]), cell, repeats, ab, ce)
            total += ways * _sum_of_minors(left, ab, ce, low, high, repeats, narrow)
        for b in range(listed):
            left[chosen[b]] = counts[chosen[b]]
    return limbs(total)


@compiled
def _sweep(
    ranks: np.ndarray,
    counts: np.ndarray,
    codes: np.ndarray,
    bit: Any,
    cell: np.ndarray,
    repeats: bool,
    ab: np.ndarray,
    ce: np.ndarray,
) -> tuple[int, int]:
    """The packed counts with every row at or below the cut; `ab` and `ce` get the change for a cut at each row."""
    low = high = ab_change = ce_change = ab_above = ce_above = 0
    level = -1
    for j in range(len(ranks) - 1, -1, -1):
        row = np.uint64(j)
        if ranks[row] != level:
            level, ab_above, ce_above = ranks[row], ab_change, ce_change
        code, raised, count = codes[row], codes[row] | bit, counts[row]
        ab_own, ce_own = cell[0, code], cell[1, code]
        ab[row], ce[row] = (ab_above, ce_above) if repeats else (ab_above - ab_own, ce_above - ce_own)
        low, high = low + count * ab_own, high + count * ce_own
        ab_change += count * (cell[0, raised] - ab_own)
        ce_change += count * (cell[1, raised] - ce_own)
    return low, high


@compiled
def _sum_of_minors(
    counts: np.ndarray, ab: np.ndarray, ce: np.ndarray, low: int, high: int, repeats: bool, narrow: bool
) -> Any:
    total, short = int256(0), 0
    if narrow:
        for j in range(len(counts)):
            p, q = ab[j] + low, ce[j] + high
            short += counts[j] * squared_minor(p & _HALF, p >> 32, q & _HALF, q >> 32, repeats)
    else:
        for j in range(len(counts)):
            p, q = ab[j] + low, ce[j] + high
            total += counts[j] * squared_minor(int256(p & _HALF), int256(p >> 32), q & _HALF, q >> 32, repeats)
    return total + short


def _seconds(k: int, listed: int, d: int) -> Fraction:
    return k**listed * Fraction(6e-8 + k * (2e-9 + 1e-10 * d))


def _total(layout: _Layout, repeats: bool, sample: Sample, work: Work) -> int:
    ranks, counts, _ = sample.distinct
    by_last = np.argsort(ranks[layout.swept], kind="stable")
    ranks, counts = ranks.take(by_last, axis=1), counts[by_last]
    k, listed = len(counts), int(layout.block.max()) + (layout.swept < 0)

    def piece(choices: range) -> int:
        return from_limbs(_sum_over_cuts(ranks, counts, layout, repeats, choices.start, choices.stop))

    seconds = float(_seconds(k, listed, len(ranks)))
    return sum(work.map(piece, Pieces(k**listed, seconds), seconds))


@compiled
def _product_row_sums(heights: np.ndarray, counts: np.ndarray, bits: int, start: int, stop: int) -> np.ndarray:
    """For some rows i, Σ_j count_j Π_c min(G_ci, G_cj), as sums of digits in base 2³². Each G has `bits` bits."""
    d, k = heights.shape
    size = (d + 1) * bits // 32 + 1
    sums = np.zeros((stop - start, size), np.int64)
    digits, carry, factor = (np.empty((size, 256), np.uint32), np.empty(256, np.uint32), np.empty(256, np.uint32))
    for i in range(start, stop):
        for first in range(0, k, 256):
            width = min(256, k - first)
            digits[:] = 0
            for j in range(width):
                digits[0, j] = counts[first + j]
            for c in range(d):
                own, others = heights[c, i], heights[c, first:]
                for j in range(width):
                    factor[j], carry[j] = min(own, others[j]), 0
                for digit in digits[: (c + 2) * bits // 32 + 1]:
                    for j in range(width):
                        value = np.uint64(digit[j]) * np.uint64(factor[j]) + np.uint64(carry[j])
                        digit[j], carry[j] = value, value >> np.uint64(32)
            for place in range(size):
                sums[i - start, place] += digits[place].sum()
    return sums


def _v_seconds(n: int, k: int, d: int) -> float:
    return 1e-4 + 3e-6 * k + 1.5e-10 * k * (k + 256) * d * (4 + d * n.bit_length() / 40)


def _v_total(sample: Sample, work: Work) -> int:
    """Σ over all cuts of (n N − P Q)². Two rows are both below Π_c min(G_ci, G_cj) of the cuts."""
    (ranks, counts, _), n, r = sample.distinct, sample.n, sample.dims[0]
    heights = np.array([n - count_below(column)[own] for column, own in zip(sample.ranks, ranks)], np.int32)

    def piece(rows: range) -> np.ndarray:
        x, y, both = (
            digits.astype(object) @ [1 << 32 * place for place in range(digits.shape[1])]
            for part in (heights[:r], heights[r:], heights)
            for digits in [_product_row_sums(part, counts, n.bit_length(), rows.start, rows.stop)]
        )
        return np.array([x, y, x * y, both]) @ counts[rows].astype(object)

    seconds = _v_seconds(n, len(counts), len(ranks))
    x, y, cross, both = sum(work.map(piece, Pieces(len(counts), seconds), seconds), np.zeros(4, object))
    return n * n * both - 2 * n * cross + x * y


def methods(form: Form, task: Task) -> list[Method]:
    assert form.minor is not None
    layout, k, d = _layout(form.minor), task.distinct, sum(form.dims)
    listed, memory = len(form.minor.blocks) - (layout.swept >= 0), task.n * (12 * d + 60)
    found = []
    if task.n**form.order < 2**510 and k**listed < 2**62:
        total, seconds = partial(_total, layout, task.v), 4e-5 + float(_seconds(k, listed, d))
        complexity = f"O({power_of_n(listed + 1)})"
        found.append(Method(f"{form.name} by a sweep over all cuts", complexity, seconds, memory, form.order, total))
    if task.v and form.name == "R":
        seconds = _v_seconds(task.n, k, d)
        found.append(Method("R by products over pairs", "O(d n²)", seconds, memory, form.order, _v_total))
    return found
