"""Leave out each row from R in any dimension, and from every squared minor whose cut comes from several rows.

As in the estimator, the cuts are listed block by block over the distinct rows, and a last block of one column is
swept in sorted order. A row is on the low side of the swept column for the cuts from its own value up, and on the
high side for the others, so running totals of `minor_and_changes` give what each row's absence changes: O(1) a cut.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from ...data.sample import Sample
from ...language.measures.minors import Minor
from ...native.jit import compiled
from ...runtime.work import Pieces, Work
from .. import timings
from ..method import Task
from .joint_cuts import minor_and_changes
from .ways import Changes, Way

_NO_CELL = 4


class _Cuts(NamedTuple):
    """How a cut sorts the rows into the cells A, B, C and E, which are numbered 0 to 3.

    A row's *code* is the OR of `bits` over the columns in which it is above the cut, and `cell_of_code` gives its
    cell. `block` gives the block of each column. If `swept` is not −1, that column is the last block.
    """

    bits: np.ndarray
    cell_of_code: np.ndarray
    block: np.ndarray
    swept: int
    listed_blocks: int


def _cuts_of(minor: Minor) -> _Cuts:
    bits: list[int] = []
    halves = []  # For each side and each of its codes: 0 in the lowest orthant, 1 in a chosen one, and otherwise 4.
    shift = 0
    for orthants, dim in zip(minor.orthants, minor.dims):
        width = 1 if orthants is None else dim  # If every upper orthant is chosen, one bit tells all.
        bits += [1 << (shift + column % width) for column in range(dim)]
        half = np.full(2**width, _NO_CELL)
        half[0] = 0
        for orthant in [(1,)] if orthants is None else orthants:
            half[sum(above << column for column, above in enumerate(orthant))] = 1
        halves.append(half)
        shift += width
    cell_of_code = np.minimum(np.add.outer(halves[1], 2 * halves[0]).ravel(), _NO_CELL)

    blocks = [[*x_columns, *(minor.dims[0] + column for column in y_columns)] for x_columns, y_columns in minor.blocks]
    blocks.sort(key=len, reverse=True)
    block = np.empty(len(bits), np.int64)
    for number, columns in enumerate(blocks):
        block[columns] = number
    if len(blocks[-1]) == 1:
        return _Cuts(np.array(bits), cell_of_code, block, blocks[-1][0], len(blocks) - 1)
    return _Cuts(np.array(bits), cell_of_code, block, -1, len(blocks))


@compiled
def _over_choices(
    ranks: np.ndarray, counts: np.ndarray, cuts: _Cuts, distinct_rows: float, start: int, stop: int, lost: np.ndarray
) -> float:
    """The kernel's sum over some choices of rows for the listed blocks. It adds to `lost` what each row holds of it."""
    size = len(counts)
    chosen = np.empty(cuts.listed_blocks, np.int64)
    codes = np.empty(size, np.uint32)
    free = counts.copy()  # For a U-statistic, the copies of each row that the cut has not taken.
    gains = np.empty(size)
    level_gains = np.empty((size + 1, 5))
    total = 0.0
    for choice in range(start, stop):
        ways = 1.0
        for block in range(cuts.listed_blocks):
            chosen[block] = choice // size**block % size
            ways *= free[chosen[block]]
            free[chosen[block]] -= distinct_rows
        if ways > 0:
            codes[:] = 0
            for column in range(len(ranks)):
                if column != cuts.swept:
                    cut = ranks[column, chosen[cuts.block[column]]]
                    bit = np.uint32(cuts.bits[column])
                    for row in range(size):
                        codes[row] |= bit if ranks[column, row] > cut else np.uint32(0)
            if cuts.swept < 0:
                value = _one_cut(codes, free, cuts, distinct_rows, gains)
            else:
                value = _swept_cuts(ranks[cuts.swept], codes, free, cuts, distinct_rows, gains, level_gains)
            total += ways * value

            # The choices that avoid one given copy of a row still count, and gain by its absence from the cells.
            for block in range(cuts.listed_blocks):
                row = chosen[block]
                others = counts[row] - distinct_rows * (chosen[:block] == row).sum()
                gains[row] = (value + gains[row]) * (others - 1) / others - value
            for row in range(size):
                lost[row] -= ways * gains[row]
        for block in range(cuts.listed_blocks):
            free[chosen[block]] = counts[chosen[block]]
    return total


@compiled
def _one_cut(codes: np.ndarray, free: np.ndarray, cuts: _Cuts, distinct_rows: float, gains: np.ndarray) -> float:
    """The squared minor of one cut. `gains` gets what it gains without each row."""
    cells = np.zeros(5)
    for row in range(len(codes)):
        cells[cuts.cell_of_code[codes[row]]] += free[row]
    value, a, b, c, e = minor_and_changes(cells[0], cells[1], cells[2], cells[3], distinct_rows)
    by_cell = (a, b, c, e, 0.0)
    for row in range(len(codes)):
        gains[row] = by_cell[cuts.cell_of_code[codes[row]]]
    return value


@compiled
def _swept_cuts(
    ranks: np.ndarray,
    codes: np.ndarray,
    free: np.ndarray,
    cuts: _Cuts,
    distinct_rows: float,
    gains: np.ndarray,
    level_gains: np.ndarray,
) -> float:
    """The sum over the last block's row. `gains` gets what it gains without each row. `ranks` is sorted.

    Row l of `level_gains` gets, for each cell, the gains at all the cuts below level l.
    """
    size = len(ranks)
    bit = np.uint32(cuts.bits[cuts.swept])
    cells = np.zeros(5)
    for row in range(size):
        cells[cuts.cell_of_code[codes[row] | bit]] += free[row]

    total = 0.0
    running_a = running_b = running_c = running_e = 0.0
    level_gains[0] = 0
    passed = 0
    for row in range(size):
        while passed < size and ranks[passed] == ranks[row]:  # These rows move to the low side.
            cells[cuts.cell_of_code[codes[passed] | bit]] -= free[passed]
            cells[cuts.cell_of_code[codes[passed]]] += free[passed]
            passed += 1
        cell = cuts.cell_of_code[codes[row]]
        value, a, b, c, e = minor_and_changes(
            cells[0] - distinct_rows * (cell == 0),
            cells[1] - distinct_rows * (cell == 1),
            cells[2] - distinct_rows * (cell == 2),
            cells[3] - distinct_rows * (cell == 3),
            distinct_rows,
        )
        total += free[row] * value
        running_a += free[row] * a
        running_b += free[row] * b
        running_c += free[row] * c
        running_e += free[row] * e
        above = np.uint64(ranks[row] + 1)
        level_gains[above, 0] = running_a
        level_gains[above, 1] = running_b
        level_gains[above, 2] = running_c
        level_gains[above, 3] = running_e
        level_gains[above, _NO_CELL] = 0
        gains[row] = -value - (a, b, c, e, 0.0)[cell]  # The cut at the row itself goes with it.

    top = ranks[size - 1] + 1
    for row in range(size):
        level = np.uint64(ranks[row])
        low_cell = cuts.cell_of_code[codes[row]]
        high_cell = cuts.cell_of_code[codes[row] | bit]
        gains[row] += level_gains[level, high_cell] + level_gains[top, low_cell] - level_gains[level, low_cell]
    return total


def _piece(ranks: np.ndarray, counts: np.ndarray, cuts: _Cuts, repeats: bool, choices: range) -> np.ndarray:
    """What each distinct row holds of the sum, and last the sum itself."""
    sums = np.zeros(len(counts) + 1)
    sums[-1] = _over_choices(ranks, counts, cuts, float(not repeats), choices.start, choices.stop, sums[:-1])
    return sums


def _seconds(cuts: _Cuts, distinct: int) -> float:
    cost = timings.LEFT_OUT_CUTS
    each_choice = cost.choice + distinct * (cost.row + cost.row_and_column * len(cuts.bits))
    return cost.call + distinct**cuts.listed_blocks * each_choice


def _changes(cuts: _Cuts, repeats: bool, sample: Sample, work: Work) -> Changes:
    ranks, counts, cell_of_row = sample.distinct
    order = ranks[cuts.swept].argsort(kind="stable")
    each = partial(_piece, ranks.take(order, axis=1), counts[order].astype(float), cuts, repeats)
    seconds = _seconds(cuts, len(counts))
    pieces = Pieces(len(counts) ** cuts.listed_blocks, seconds)
    sums = sum(work.spread(each, pieces, seconds), np.zeros(len(counts) + 1))
    by_cell = np.empty(len(counts))
    by_cell[order] = -sums[:-1]
    return Changes(float(sums[-1]), by_cell.take(cell_of_row))


def ways(minor: Minor, task: Task) -> list[Way]:
    order = 4 + len(minor.blocks)
    if task.distinct ** (len(minor.blocks) - 1) >= 2**40 or task.n**order >= 2**1000:
        return []
    cuts = _cuts_of(minor)
    memory = task.n * (12 * sum(minor.dims) + 120)
    return [Way(_seconds(cuts, task.distinct), memory, order, partial(_changes, cuts, task.v))]
