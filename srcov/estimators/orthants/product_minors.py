"""R in any dimension, and every squared minor whose cut point comes from several observations.

Each *block* of coordinates takes its part of the cut from one row. The choices of rows are listed, and each sorts the
other rows into the 2 × 2 table A, B, C, E of `joint_minors`. If the last block is a single coordinate it is not listed
but swept in sorted order: lowering that coordinate of the cut moves one row at a time from one cell to another, so
each further cut costs O(1). R with dims (2, 1) thus lists n² choices and sweeps n cuts for each. No tensor is stored.

Equal rows are merged, and two counts share each integer: A + 2³² B, and C + 2³² E.

References
----------
Weihs, Drton and Meinshausen (2018). Symmetric rank covariances: a generalized framework for nonparametric measures of
dependence. Biometrika 105, 547–562. They write the multivariate R as a sum over cuts of counts in orthants.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...data.sample import Sample
from ...language.forms import Form
from ...language.measures.minors import Minor, Orthant
from ...native.jit import compiled
from ...native.wide import from_limbs, int256, int512, limbs
from ...runtime.work import Pieces, Work, on_range
from .. import timings
from ..method import Complexity, Method, Task
from .joint_minors import squared_minor

_HALF = 2**32 - 1
_MOST_NARROW_ROWS = 9_000  # A sweep's sum is below n⁵/16, which then fits in 64 bits.
_NOT_SWEPT = -1
_NO_CELL = 4  # A, B, C and E are numbered 0 to 3.
_PACKED = np.array([[1, 2**32, 0, 0, 0], [0, 0, 1, 2**32, 0]])  # What a row of each cell adds to the two integers.


class _Layout(NamedTuple):
    """A row's orthant is a *code*: the OR of `bits` over the coordinates in which it is above the cut.

    `block` gives each coordinate's block. The first `listed` blocks are listed, and any other is the coordinate
    `swept`. By its code a row has a `cell_number`, and adds ``cell[0]`` to A + 2³² B and ``cell[1]`` to C + 2³² E.
    """

    bits: np.ndarray
    block: np.ndarray
    listed: int
    swept: int
    cell: np.ndarray
    cell_number: np.ndarray


def _side_codes(orthants: frozenset[Orthant] | None, dim: int) -> tuple[list[int], np.ndarray]:
    """For one side: each coordinate's bit, and for each code 0 if it is the lowest, 1 if it is chosen, or no cell."""
    if orthants is None:  # All that matters is whether any coordinate is above, so they share one bit.
        return [1] * dim, np.array([0, 1])
    bits = [1 << c for c in range(dim)]
    halves = np.full(2**dim, _NO_CELL)
    halves[0] = 0
    for orthant in orthants:
        halves[np.dot(orthant, bits)] = 1
    return bits, halves


def _layout(minor: Minor) -> _Layout:
    r, s = minor.dims
    x_bits, x_halves = _side_codes(minor.orthants[0], r)
    y_bits, y_halves = _side_codes(minor.orthants[1], s)
    bits = x_bits + [bit * len(x_halves) for bit in y_bits]  # Y's bits stand above X's.
    cell_number = np.minimum(np.add.outer(y_halves, 2 * x_halves).ravel(), _NO_CELL)
    cell = _PACKED.take(cell_number, axis=1)

    blocks = [[*in_x, *(r + c for c in in_y)] for in_x, in_y in minor.blocks]
    blocks.sort(key=len, reverse=True)  # So that the last is a single coordinate, if any is.
    block = np.empty(r + s, np.int64)
    for number, coordinates in enumerate(blocks):
        block[coordinates] = number
    if len(blocks[-1]) == 1:
        return _Layout(np.array(bits), block, len(blocks) - 1, blocks[-1][0], cell, cell_number)
    return _Layout(np.array(bits), block, len(blocks), _NOT_SWEPT, cell, cell_number)


@compiled
def _sum_over_cuts(ranks: np.ndarray, counts: np.ndarray, layout: _Layout, repeats: bool, start: int, stop: int) -> Any:
    """The sum over some of the k^t choices of rows for the t listed blocks, at O(d k) a choice.

    The k distinct rows are sorted by the swept coordinate. Unless `repeats`, a row in the cut is not counted.
    """
    k = len(counts)
    bits, _, listed, swept, cell, _ = layout
    narrow = counts.sum() <= _MOST_NARROW_ROWS
    unused = counts.copy()
    chosen = np.empty(listed, np.int64)
    codes = np.empty(k, np.uint32)
    ab_changes = np.empty(k, np.int64)
    ce_changes = np.empty(k, np.int64)
    total = int512(0)
    for choice in range(start, stop):
        # The digits of `choice` in base k are the rows. Each can be any of its copies that is not yet used.
        ways = int512(1)
        for b in range(listed):
            chosen[b] = choice // k**b % k
            if unused[chosen[b]] != 1:  # A wide product is slow, and without ties it is never needed.
                ways *= unused[chosen[b]]
            if not repeats:
                unused[chosen[b]] -= 1

        _fill_codes(ranks, layout, chosen, codes)
        if swept == _NOT_SWEPT:
            ab = (unused * cell[0][codes]).sum()
            ce = (unused * cell[1][codes]).sum()
            total += ways * squared_minor(int256(ab & _HALF), int256(ab >> 32), ce & _HALF, ce >> 32, repeats)
        else:
            ab, ce = _sweep(ranks[swept], unused, codes, np.uint32(bits[swept]), cell, repeats, ab_changes, ce_changes)
            total += ways * _sum_of_minors(unused, ab_changes, ce_changes, ab, ce, repeats, narrow)

        for b in range(listed):
            unused[chosen[b]] = counts[chosen[b]]
    return limbs(total)


@compiled
def _fill_codes(ranks: np.ndarray, layout: _Layout, chosen: np.ndarray, codes: np.ndarray) -> None:
    """Each row's code against the `chosen` rows of the listed blocks."""
    codes[:] = 0
    for c in range(len(ranks)):
        if c != layout.swept:
            cut = ranks[c, chosen[layout.block[c]]]
            bit = layout.bits[c]
            for j in range(len(codes)):
                codes[j] |= bit * (ranks[c, j] > cut)


@compiled
def _sweep(
    ranks: np.ndarray,
    counts: np.ndarray,
    codes: np.ndarray,
    bit: Any,
    cell: np.ndarray,
    repeats: bool,
    ab_changes: np.ndarray,
    ce_changes: np.ndarray,
) -> tuple[int, int]:
    """The packed counts for a cut above every row. The last two arguments get the changes for a cut at each row."""
    ab = ce = 0
    ab_moved = ce_moved = 0  # The change from raising all the rows passed so far.
    ab_above = ce_above = 0  # The same, without those that tie with this one.
    level = -1
    for j in range(len(ranks) - 1, -1, -1):
        row = np.uint64(j)
        if ranks[row] != level:
            level = ranks[row]
            ab_above = ab_moved
            ce_above = ce_moved
        count = counts[row]
        code = codes[row]
        ab_of_row = cell[0, code]
        ce_of_row = cell[1, code]
        # Without repeats, the row that gives the cut leaves the table.
        ab_changes[row] = ab_above if repeats else ab_above - ab_of_row
        ce_changes[row] = ce_above if repeats else ce_above - ce_of_row
        ab += count * ab_of_row
        ce += count * ce_of_row
        ab_moved += count * (cell[0, code | bit] - ab_of_row)
        ce_moved += count * (cell[1, code | bit] - ce_of_row)
    return ab, ce


@compiled
def _sum_of_minors(
    counts: np.ndarray, ab_changes: np.ndarray, ce_changes: np.ndarray, ab: int, ce: int, repeats: bool, narrow: bool
) -> Any:
    """Over the cuts of one sweep. If the sum is `narrow` it is made in 64 bits, which is vectorised."""
    wide_total = int256(0)
    narrow_total = 0
    if narrow:
        for j in range(len(counts)):
            upper = ab + ab_changes[j]
            lower = ce + ce_changes[j]
            narrow_total += counts[j] * squared_minor(upper & _HALF, upper >> 32, lower & _HALF, lower >> 32, repeats)
    else:
        for j in range(len(counts)):
            upper = ab + ab_changes[j]
            lower = ce + ce_changes[j]
            minor = squared_minor(int256(upper & _HALF), int256(upper >> 32), lower & _HALF, lower >> 32, repeats)
            wide_total += counts[j] * minor
    return wide_total + narrow_total


@compiled
def _leave_one_out_over_cuts(
    ranks: np.ndarray, counts: np.ndarray, layout: _Layout, repeats: bool, start: int, stop: int
) -> np.ndarray:
    """`_sum_over_cuts` without one copy of each row, in floats, and in the same complexity."""
    k = len(counts)
    bits, _, listed, swept, cell, cell_number = layout
    unused = counts.copy()
    chosen = np.empty(listed, np.int64)
    copies = np.empty(listed, np.int64)  # From which each chosen row was taken.
    codes = np.empty(k, np.uint32)
    ab_changes = np.zeros(k, np.int64)
    ce_changes = np.zeros(k, np.int64)
    minors = np.empty((_NO_CELL + 1, k))
    running = np.zeros((_NO_CELL + 1, k + 1))
    of_choice = np.empty(k)
    sums = np.zeros(k)
    for choice in range(start, stop):
        ways = 1.0
        for b in range(listed):
            chosen[b] = choice // k**b % k
            copies[b] = unused[chosen[b]]
            ways *= copies[b]
            unused[chosen[b]] -= not repeats

        if ways:
            _fill_codes(ranks, layout, chosen, codes)
            if swept == _NOT_SWEPT:
                ab = (unused * cell[0][codes]).sum()
                ce = (unused * cell[1][codes]).sum()
                _minors_without_a_row(ab_changes[:1], ce_changes[:1], ab, ce, repeats, minors)
                for j in range(k):
                    of_choice[j] = minors[cell_number[codes[j]], 0]
            else:
                bit = np.uint32(bits[swept])
                ab, ce = _sweep(ranks[swept], unused, codes, bit, cell, repeats, ab_changes, ce_changes)
                _minors_without_a_row(ab_changes, ce_changes, ab, ce, repeats, minors)
                _over_other_cuts(ranks[swept], unused, codes, bit, cell_number, minors, running, of_choice)
            for b in range(listed):  # A chosen row can be any of its copies but the one that is left out.
                of_choice[chosen[b]] *= (copies[b] - 1) / copies[b]
            for j in range(k):
                sums[j] += ways * of_choice[j]

        for b in range(listed):
            unused[chosen[b]] = counts[chosen[b]]
    return sums


@compiled
def _minors_without_a_row(
    ab_changes: np.ndarray, ce_changes: np.ndarray, ab: int, ce: int, repeats: bool, minors: np.ndarray
) -> None:
    """Put in ``minors[cell, j]`` the squared minor of cut j with one row fewer in that cell."""
    for number in range(_NO_CELL + 1):
        for j in range(len(ab_changes)):
            upper = ab + ab_changes[j]
            lower = ce + ce_changes[j]
            a = float(np.int32(upper & _HALF)) - (number == 0)
            b = float(np.int32(upper >> 32)) - (number == 1)
            c = float(np.int32(lower & _HALF)) - (number == 2)
            e = float(np.int32(lower >> 32)) - (number == 3)
            minors[number, j] = squared_minor(a, b, c, e, repeats)


@compiled
def _over_other_cuts(
    ranks: np.ndarray,
    counts: np.ndarray,
    codes: np.ndarray,
    bit: Any,
    cell_number: np.ndarray,
    minors: np.ndarray,
    running: np.ndarray,
    sums: np.ndarray,
) -> None:
    """For each row, add up the `minors` without it over the cuts of one sweep. `running` is scratch space.

    A row is in one cell for the cuts below its level, and in another for the rest, so running totals give both parts.
    """
    k = len(ranks)
    for j in range(k):
        for number in range(_NO_CELL + 1):
            running[number, j + 1] = running[number, j] + counts[j] * minors[number, j]
    level_start = np.uint64(0)
    for j in range(k):
        if ranks[j] != ranks[level_start]:
            level_start = np.uint64(j)
        when_above = np.uint64(cell_number[codes[j] | bit])
        when_below = np.uint64(cell_number[codes[j]])
        at_higher_cuts = running[when_below, k] - running[when_below, level_start]
        sums[j] = running[when_above, level_start] + at_higher_cuts - minors[when_below, j]  # Less its own cut.


def _seconds(k: int, listed: int, d: int) -> float:
    costs = timings.PRODUCT_MINOR_BY_CUTS
    return k**listed * (costs.cut + k * (costs.row + costs.row_and_column * d))


def _pieces(loop: Any, layout: _Layout, repeats: bool, slowdown: float, sample: Sample, work: Work) -> Iterator[Any]:
    """What `loop` gives for each piece of the choices, with the distinct rows sorted by the swept coordinate."""
    ranks, counts, _ = sample.distinct
    in_order = np.argsort(ranks[layout.swept], kind="stable")
    each_piece = partial(on_range, partial(loop, ranks.take(in_order, axis=1), counts[in_order], layout, repeats))
    seconds = slowdown * _seconds(len(counts), layout.listed, len(ranks))
    return work.spread(each_piece, Pieces(len(counts) ** layout.listed, seconds), seconds)


def _total(layout: _Layout, repeats: bool, sample: Sample, work: Work) -> int:
    return sum(map(from_limbs, _pieces(_sum_over_cuts, layout, repeats, 1, sample, work)))


def _leave_one_out(layout: _Layout, repeats: bool, sample: Sample, work: Work) -> np.ndarray:
    in_order = np.argsort(sample.distinct.ranks[layout.swept], kind="stable")
    slowdown = timings.LEAVE_ONE_OUT.product_minor
    sums = np.empty(len(in_order))
    sums[in_order] = sum(_pieces(_leave_one_out_over_cuts, layout, repeats, slowdown, sample, work))
    return sums.take(sample.distinct.of_row)


def methods(form: Form, task: Task) -> list[Method]:
    """There is none if the sum would not fit in 512 bits, or the number of a choice in 64."""
    assert form.minor is not None
    layout = _layout(form.minor)
    if task.n**form.order >= 2**510 or task.distinct**layout.listed >= 2**62:
        return []
    d = sum(form.dims)
    method = Method(
        algorithm=f"{form.name} by a sweep over all cuts",
        complexity=Complexity(layout.listed + 1),
        seconds=timings.PRODUCT_MINOR_BY_CUTS.call + _seconds(task.distinct, layout.listed, d),
        memory=task.n * (12 * d + 60),
        order=form.order,
        total=partial(_total, layout, task.v),
    )
    if task.leave_one_out:
        seconds = timings.LEAVE_ONE_OUT.product_minor * method.seconds
        return [method.leaving_one_out(partial(_leave_one_out, layout, task.v), seconds, method.memory + 200 * task.n)]
    return [method]
