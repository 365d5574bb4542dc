"""A sum over the cells of a large sample, in pieces that fit in the cache, and that threads can share.

One sweep over ten million rows visits a tree of 90 MB at random, and spends its time waiting for memory. So the
plane is cut into *strips* of x and *bands* of y, which cross in *tiles*. The rows in a cell's lower right
quadrant (see `blocks`) then fall into three parts::

    band 2 |  .  |  .  |  .  |  .  |
    band 1 |  .  | * B |  B  |  B  |      B: in the cell's own band
    band 0 |  .  |  S  |  T  |  T  |      S: in its own strip, and in a lower band
    strip     0     1     2     3         T: in whole tiles

Each strip is swept on its own, with the band in the place of y, which gives S and each tile's total. T comes from
the table of those totals. Each band is then swept on its own, which gives B, and its cells' terms are added up
while they are still in the cache. Between the two steps a cell's numbers rest in memory, as in `native.grouping`.

One value may hold most of the rows, and so overfill its strip or band. Such a strip's cells are cut into *slices*, each
of which serves as a strip. Such a band is swept in several blocks, from right to left.
"""

from itertools import chain, pairwise
from math import log2
from typing import Any, NamedTuple

import numpy as np

from ...native.grouping import gather, group_sizes, order_by_group, store_in_order
from ...native.jit import compiled
from ...native.lanes import prefetch
from ...native.wide import from_limbs
from ...runtime.work import Work
from .blocks import (
    COUNT,
    LOWER_RIGHT,
    UNDER,
    X_HIGH,
    X_LOW,
    X_TAIL,
    Y_LEVEL,
    Block,
    blank_block,
    block_of,
    fill_x_tails,
    fill_y_tails,
    tails_by_level,
)
from .cell_sums import CellSum
from .cells import accumulate, count_below, merged_rows
from .dominance import nothing_passed, sweep, sweep_by_bands

_RUN_ROWS = 2**17
_PART_ROWS = 2**15  # About so many rows make a strip or a band.
_MOST_PARTS = 2**10  # With more, the tiles would be too small to copy quickly.


def sum_by_tiles(form: CellSum, option: Any, x: np.ndarray, y: np.ndarray, work: Work) -> int:
    """The form's sum for two columns of dense ranks."""
    strips = _Strips(form, _Axis(x), _Axis(y))
    slices = strips.sweep_all(x, y, work)
    sums_by_block = _Bands(strips, slices).sweep_all(option, work)
    terms, first_factors, second_factors = map(sum, zip(*sums_by_block))
    return terms + first_factors * second_factors


class _Axis:
    """How one column is cut: a level belongs to the part ``level >> shift``."""

    def __init__(self, ranks: np.ndarray) -> None:
        self.n = n = len(ranks)
        self.levels = levels = int(ranks.max()) + 1
        self.has_ties = levels < n
        wanted_parts = min(n / _PART_ROWS, _MOST_PARTS)
        self.most_in_a_block = int(2 * n / wanted_parts)
        self.shift = max(0, round(log2(levels / wanted_parts)))
        self.width = 1 << self.shift
        self.parts = ((levels - 1) >> self.shift) + 1

    def levels_in(self, part: int) -> int:
        return min(self.width, self.levels - part * self.width)


class _Slice(NamedTuple):
    """What one slice of a strip leaves for the bands, besides its cells' stored numbers."""

    strip: int
    bounds: np.ndarray  # Where each of its tiles is stored.
    totals: np.ndarray  # The rows and the sum of each weight, by tile.


class _Strips:
    """The first step, which finds S."""

    def __init__(self, form: CellSum, x_axis: _Axis, y_axis: _Axis) -> None:
        self.form = form
        self.x_axis = x_axis
        self.y_axis = y_axis
        self.n = x_axis.n
        self.stored: dict[int, np.ndarray] = {}  # By the line of a block's table.
        self.rows_before = np.zeros(x_axis.parts, np.int64)
        self.tails = np.zeros(x_axis.parts, np.int64)  # What each strip adds to the `x_tail` of those on its left.

    def sweep_all(self, x: np.ndarray, y: np.ndarray, work: Work) -> list[_Slice]:
        """Deal the rows into strips, and sweep each."""
        runs = [slice(start, start + _RUN_ROWS) for start in range(0, self.n, _RUN_ROWS)]
        bounds = np.empty((len(runs), self.x_axis.parts + 1), np.int64)
        dealt_x: np.ndarray = np.empty(self.n, _narrowest(self.x_axis.width - 1))
        dealt_y = np.empty(self.n, np.int32)

        def deal(run: int) -> None:
            rows = runs[run]
            order = order_by_group(x[rows] >> self.x_axis.shift, rows.start, bounds[run])
            store_in_order(x[rows] & (self.x_axis.width - 1), order, dealt_x[rows])
            store_in_order(y[rows].copy(), order, dealt_y[rows])  # Copying is the quickest way into the cache.

        work.each(deal, len(runs))
        sizes = group_sizes(bounds)
        self.rows_before = _sums_before(sizes)
        self._make_room(sizes.max())
        nothing = np.zeros(len(runs), np.int64)

        def sweep_strip(strip: int) -> list[_Slice]:
            strip_x = np.empty(sizes[strip], np.int32)
            strip_y = np.empty(sizes[strip], np.int32)
            gather(dealt_x, bounds, strip, nothing, strip_x)
            gather(dealt_y, bounds, strip, nothing, strip_y)
            return self._sweep(strip, strip_x, strip_y)

        return list(chain.from_iterable(work.each(sweep_strip, self.x_axis.parts)))

    def _make_room(self, most_rows_in_a_strip: int) -> None:
        """Fresh memory is slow to come by. So counts are stored from their strip's start, mostly in 16 bits."""
        counts = [X_LOW, LOWER_RIGHT]
        if self.x_axis.has_ties:
            counts += [X_HIGH, COUNT, UNDER]
        sums = [LOWER_RIGHT + 1 + which for which in range(self.form.weights)]
        if self.form.tails:
            sums.append(X_TAIL)
        self.stored[Y_LEVEL] = np.empty(self.n, _narrowest(self.y_axis.width - 1))
        self.stored |= {line: np.empty(self.n, _narrowest(most_rows_in_a_strip)) for line in counts}
        self.stored |= {line: np.empty(self.n, np.int64) for line in sums}

    def _sweep(self, strip: int, x: np.ndarray, y: np.ndarray) -> list[_Slice]:
        """Here `x` counts from the strip's first level."""
        rows_before = int(self.rows_before[strip])
        cell_x, cell_y, counts, x_below = _cells_of_strip(x, y)
        slices = []
        skipped = 0
        for start in range(0, len(counts), self.x_axis.most_in_a_block):
            cut = slice(start, start + self.x_axis.most_in_a_block)
            block = block_of(cell_x[cut], cell_y[cut], counts[cut], x_below, rows_before, skipped, self.n)
            if self.form.tails:
                tails = tails_by_level(x_below, rows_before, 0)  # As if the sample ended with this strip.
                fill_x_tails(block, tails, cell_x[cut])
                self.tails[strip] = tails[0]
            self.form.loops.fill_weights(block)
            bands = cell_y[cut] >> self.y_axis.shift
            totals = np.zeros((1 + self.form.weights, self.y_axis.parts), np.int64)
            sweep_by_bands(block, bands, totals)
            bounds = self._store(block, cell_y[cut], bands, strip, rows_before + start)
            slices.append(_Slice(strip, bounds, totals))
            skipped += int(totals[0].sum())
        return slices

    def _store(self, block: Block, y: np.ndarray, bands: np.ndarray, strip: int, first_place: int) -> np.ndarray:
        """Put a slice's numbers away, in the order of the bands. Returns where each tile is."""
        bounds = np.empty(self.y_axis.parts + 1, np.int64)
        order = order_by_group(bands, first_place, bounds)
        for line, stored in self.stored.items():
            values = y & (self.y_axis.width - 1) if line == Y_LEVEL else block.table[line]
            if line in (X_LOW, X_HIGH):
                values -= self.rows_before[strip]
            store_in_order(values, order, stored[first_place:])
        return bounds


class _Bands:
    """The second step, which adds T and B, and sums the terms."""

    def __init__(self, strips: _Strips, slices: list[_Slice]) -> None:
        self.form = strips.form
        self.y_axis = strips.y_axis
        self.x_has_ties = strips.x_axis.has_ties
        self.stored = strips.stored
        self.bounds = np.array([piece.bounds for piece in slices])
        totals = np.array([piece.totals for piece in slices]).T  # By band, weight and slice.
        self.rows_before = _sums_before(totals[:, 0].sum(axis=1))
        self.whole_tiles = np.ascontiguousarray(_sums_after(_sums_before(totals), axis=2))  # T.
        # What makes each stored line whole again, by slice.
        strip_of_slice = [piece.strip for piece in slices]
        self.added = {line: np.zeros(len(slices), np.int64) for line in self.stored}
        self.added[X_LOW] = strips.rows_before[strip_of_slice]
        self.added[X_HIGH] = strips.rows_before[strip_of_slice]
        self.added[X_TAIL] = _sums_after(strips.tails)[strip_of_slice]

    def sweep_all(self, option: Any, work: Work) -> list[list[int]]:
        """For each block, the sums of its terms and of its two factors."""
        bands = self.y_axis.parts
        tails_after = np.zeros(bands, np.int64)
        if self.form.tails:
            tails_after = _sums_after(np.array(work.each(self._tail_of, bands)))
        sums = work.each(lambda band: self._sweep(band, int(tails_after[band]), option), bands)
        return list(chain.from_iterable(sums))

    def _sweep(self, band: int, tail_after: int, option: Any) -> list[list[int]]:
        rows_before = int(self.rows_before[band])
        y_below = self._y_below(band)
        passed = nothing_passed(self.form.weights, y_below)
        sums = []
        for slices in reversed(self._slices_by_block(band)):
            block = self._block(band, slices)
            if self.form.tails:
                fill_y_tails(block, tails_by_level(y_below, rows_before, tail_after))
            self.form.loops.fill_weights(block)
            sweep(block, passed, y_below, rows_before)
            sums.append([from_limbs(words) for words in self.form.loops.limbs_of_sums(block, option)])
        return sums

    def _slices_by_block(self, band: int) -> list[slice]:
        """Runs of slices whose tiles in this band about fill a block."""
        cells = self.bounds[:, band + 1] - self.bounds[:, band]
        block_of_slice = _sums_before(cells) // self.y_axis.most_in_a_block
        starts = np.flatnonzero(block_of_slice[1:] != block_of_slice[:-1]) + 1
        return [slice(start, stop) for start, stop in pairwise([0, *starts, len(cells)])]

    def _block(self, band: int, slices: slice) -> Block:
        """A band's cells in some slices, with S and T added up, and with levels that count from the band's first."""
        bounds = self.bounds[slices]
        block = blank_block(int((bounds[:, band + 1] - bounds[:, band]).sum()), self.y_axis.n)
        added = self.added | {LOWER_RIGHT + which: totals for which, totals in enumerate(self.whole_tiles[band])}
        for line, stored in self.stored.items():
            gather(stored, bounds, band, added[line][slices], block.table[line])
        if not self.x_has_ties:
            block.table[COUNT] = 1
            block.table[UNDER] = 1
            np.add(block.table[X_LOW], 1, out=block.table[X_HIGH])
        return block

    def _y_below(self, band: int) -> np.ndarray:
        """For each of a band's levels, and one past the last, the band's rows below it."""
        levels = self.y_axis.levels_in(band)
        if not self.y_axis.has_ties:
            return np.arange(levels + 1, dtype=np.int32)
        counts = self.stored[COUNT] if self.x_has_ties else np.empty(0, np.uint16)
        return _count_below_in_band(self.stored[Y_LEVEL], counts, self.bounds, band, levels)

    def _tail_of(self, band: int) -> int:
        """What a band adds to the `y_tail` of all cells below it."""
        return tails_by_level(self._y_below(band), int(self.rows_before[band]), 0)[0]


def _narrowest(greatest: int) -> type:
    return np.uint16 if greatest < 2**16 else np.int32


def _sums_before(values: np.ndarray) -> np.ndarray:
    return values.cumsum(axis=0) - values


def _sums_after(values: np.ndarray, axis: int = 0) -> np.ndarray:
    return values.sum(axis=axis, keepdims=True) - values.cumsum(axis=axis)


@compiled
def _cells_of_strip(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    x_below = count_below(x)
    cell_x, cell_y, counts = merged_rows(x, x_below, y)
    return cell_x, cell_y, counts, x_below


@compiled
def _count_below_in_band(y: np.ndarray, counts: np.ndarray, bounds: np.ndarray, band: int, levels: int) -> np.ndarray:
    """`count_below` for a band's stored cells. If there are no `counts`, each cell is one row."""
    below = np.zeros(levels + 1, np.int32)
    for piece in range(len(bounds)):
        prefetch(y, bounds[min(piece + 2, len(bounds) - 1), band])
        for place in range(bounds[piece, band], bounds[piece, band + 1]):
            below[np.uint64(y[np.uint64(place)] + 1)] += counts[np.uint64(place)] if len(counts) else 1
    accumulate(below)
    return below
