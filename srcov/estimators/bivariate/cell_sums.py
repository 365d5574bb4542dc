"""A statistic that is a sum over cells, and the compiled loops that add it up.

A form supplies only its term, a function of one `blocks.Cell`. Without ties, the number of discordant pairs would be::

    @compiled
    def term(cell, option):
        return int256(cell.lower_right)

    CellSum(term)

That one formula serves a sample and contingency tables, in machine code and in NumPy. Run on symbols, it also gives the
polynomial for `lanes`. So it may only add, subtract and multiply a cell's numbers, and not branch on them.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ...native.jit import Loop, compiled
from ...native.wide import from_limb_rows, int128, int256, limbs, weighted_row_sums
from .blocks import (
    FIRST_WEIGHT,
    SECOND_WEIGHT,
    Block,
    Cell,
    block_of,
    cell_at,
    fill_x_tails,
    fill_y_tails,
    tails_by_level,
)
from .by_numpy import Entries, cells_of_entries, entries_of_tables
from .cells import Cells, cells_of, cells_of_table
from .dominance import nothing_passed, sweep

_CELLS_IN_A_BLOCK = 512  # Such a block stays in the processor's nearest caches.


@compiled
def _no_weights(cell: Cell) -> tuple[int, int]:
    return 0, 0


@compiled
def _no_factors(cell: Cell) -> tuple[int, int]:
    return 0, 0


@dataclass(frozen=True)
class CellSum:
    """Σ term + (Σ first factor) · (Σ second factor), where each sum is over the rows.

    Attributes
    ----------
    term : compiled function
        From a cell and the form's option to an int256.
    factors : compiled function
        From a cell to two int64s. Most forms have no such product.
    weigh : compiled function
        From a cell to the two weights of each of its rows. It may use only `n`, `rows`, `x_low`, `x_high` and
        `under`, and a weight must be at most n in size.
    weights : int
        How many of the two the term needs. Each costs a sweep.
    tails : bool
        Whether the term needs `x_tail` and `y_tail`.
    """

    term: Loop[[Cell, Any], Any]
    factors: Loop[[Cell], tuple[Any, Any]] = _no_factors
    weigh: Loop[[Cell], tuple[int, int]] = _no_weights
    weights: int = 0
    tails: bool = False

    @property
    def loops(self) -> "Loops":
        return _loops_of(self)

    def tables(self, option: Any, tables: np.ndarray) -> list[int]:
        """The sum for each of an array of contingency tables that have the same margins."""
        loop = self.loops.of_tables
        if loop.prefers_numpy(tables.size):
            return loop.timed(self.by_numpy, entries_of_tables(tables), option)
        return from_limb_rows(loop(tables, option))

    def by_numpy(self, batches: Iterable[Entries], option: Any) -> list[int]:
        """The sum for each sample, from the same formulas, evaluated on whole arrays."""
        totals = []
        for entries in batches:
            sums = np.zeros((3, len(entries.y)), object)
            for cells in cells_of_entries(entries, self.weigh.as_python, self.weights, self.tails):
                values = self.term.as_python(cells, option), *self.factors.as_python(cells)
                sums += [weighted_row_sums(value, np.asarray(cells.rows)) for value in values]
            terms, first_factors, second_factors = sums
            totals += (terms + first_factors * second_factors).tolist()
        return totals


class Loops(NamedTuple):
    """One form's compiled loops. The first two are whole computations. `tiles` calls the others itself."""

    of_sample: Loop[..., Any]
    of_tables: Loop[..., np.ndarray]
    fill_weights: Loop[..., None]
    limbs_of_sums: Loop[..., Any]


@cache
def _loops_of(form: CellSum) -> Loops:
    """The form's functions are built into these loops, as a call through a pointer for each cell would be slow."""
    term = form.term
    factors = form.factors
    weigh = form.weigh
    weights = form.weights
    tails = form.tails

    @compiled
    def fill_weights(block: Block) -> None:
        table, size, n = block
        for i in range(size if weights else 0):
            cell = cell_at(table, i, n)
            first, second = weigh(cell)
            table[FIRST_WEIGHT, i] = cell.rows * first
            if weights > 1:
                table[SECOND_WEIGHT, i] = cell.rows * second

    @compiled
    def sums(block: Block, option: Any) -> tuple[Any, Any, Any]:
        table, size, n = block
        terms = int256(0)
        first_factors = int128(0)
        second_factors = int128(0)
        for i in range(size):
            cell = cell_at(table, i, n)
            value = term(cell, option)
            terms += value if cell.rows == 1 else value * cell.rows
            first, second = factors(cell)
            first_factors += int128(first) * cell.rows
            second_factors += int128(second) * cell.rows
        return terms, first_factors, second_factors

    @compiled
    def limbs_of_sums(block: Block, option: Any) -> Any:
        terms, first_factors, second_factors = sums(block, option)
        return limbs(terms), limbs(first_factors), limbs(second_factors)

    @compiled
    def whole_sum(cells: Cells, option: Any) -> Any:
        x, y, counts, x_below, y_below, n = cells
        passed = nothing_passed(weights, y_below)
        # A compiled loop needs both arrays in any case, so a form without tails gets those of no levels.
        x_tails = tails_by_level(x_below if tails else x_below[:1], 0, 0)
        y_tails = tails_by_level(y_below if tails else y_below[:1], 0, 0)
        terms = int256(0)
        first_factors = int128(0)
        second_factors = int128(0)
        rows_on_left = n
        for stop in range(len(x), 0, -_CELLS_IN_A_BLOCK):
            start = max(0, stop - _CELLS_IN_A_BLOCK)
            for i in range(start, stop):
                rows_on_left -= counts[np.uint64(i)]
            block = block_of(x[start:stop], y[start:stop], counts[start:stop], x_below, 0, rows_on_left, n)
            if tails:
                fill_x_tails(block, x_tails, x[start:stop])
                fill_y_tails(block, y_tails)
            fill_weights(block)
            sweep(block, passed, y_below, 0)
            its_terms, its_first_factors, its_second_factors = sums(block, option)
            terms += its_terms
            first_factors += its_first_factors
            second_factors += its_second_factors
        return limbs(terms + int256(first_factors) * second_factors)

    @compiled
    def of_sample(x: np.ndarray, y: np.ndarray, option: Any) -> Any:
        return whole_sum(cells_of(x, y), option)

    @compiled
    def of_tables(tables: np.ndarray, option: Any) -> np.ndarray:
        words = np.empty((len(tables), 4), np.uint64)
        for b in range(len(tables)):
            words[b, 0], words[b, 1], words[b, 2], words[b, 3] = whole_sum(cells_of_table(tables[b]), option)
        return words

    return Loops(of_sample, of_tables, fill_weights, limbs_of_sums)
