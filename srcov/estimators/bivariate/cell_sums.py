"""A statistic that is a sum over cells, and the compiled loops that add it up.

A form supplies only its term, a function of one `sheets.Cell`. The number of pairs of rows of which one lies beyond
the other would be::

    @compiled
    def term(cell, option):
        return int256(cell.beyond)

    CellSum(term).batch(None, x, ys)

Until compiling pays, NumPy evaluates the same term on many cells at once. So a term may only add, subtract and
multiply a cell's numbers, and may branch on them only through `elementwise.throughout`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ...native.elementwise import elementwise
from ...native.jit import Loop, compiled, driver_of
from ...native.wide import from_limb_rows, int128, int256, limbs
from .beyond import nothing_passed, sweep
from .cells import Cells, cells_of, cells_of_table, count_below
from .sheets import (
    FIRST_WEIGHT,
    SECOND_WEIGHT,
    Cell,
    Sheet,
    cell_at,
    fill_x_tails,
    fill_y_tails,
    sheet_of,
    tails_by_level,
)
from .side_by_side import (
    Samples,
    cells_side_by_side,
    samples_of_rows,
    samples_of_tables,
)

_CELLS_ON_A_SHEET = 512  # Such a sheet stays in the processor's nearest caches.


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

    term: Callable[[Cell, Any], Any]
    factors: Callable[[Cell], tuple[int, int]] = _no_factors
    weigh: Callable[[Cell], tuple[int, int]] = _no_weights
    weights: int = 0
    tails: bool = False

    @property
    def loops(self) -> "Loops":
        return _loops_of(self)

    def batch(self, option: Any, x: np.ndarray, ys: np.ndarray, in_64_bits: bool = False) -> list[int]:
        """The sum for one x of shape (1, n), with each y in an array of shape (count, 1, n).

        `in_64_bits` promises that every sum fits in an int64, which lets NumPy work faster.
        """
        ys = ys.reshape(len(ys), -1)

        def by_numpy(x: np.ndarray, ys: np.ndarray) -> list[int]:
            return self._by_numpy(option, samples_of_rows(x, ys), in_64_bits)

        @driver_of(self.loops.batch, numpy=by_numpy, size=lambda x, ys: ys.size * (1 + len(x) // 1000))
        def sums(x: np.ndarray, ys: np.ndarray) -> list[int]:
            return from_limb_rows(self.loops.batch(x, ys, option))

        return sums(x[0], ys)

    def tables(self, option: Any, tables: np.ndarray, in_64_bits: bool = False) -> list[int]:
        """The sum for each of an array of contingency tables that have the same margins."""

        @driver_of(
            self.loops.tables, numpy=lambda tables: self._by_numpy(option, samples_of_tables(tables), in_64_bits)
        )
        def sums(tables: np.ndarray) -> list[int]:
            return from_limb_rows(self.loops.tables(tables, option))

        return sums(tables)

    def _by_numpy(self, option: Any, samples: Samples, in_64_bits: bool) -> list[int]:
        """The same formulas, on all rows of many samples at once."""
        kind = np.int64 if in_64_bits else object
        totals = []
        for batch in samples.in_batches():
            n, *numbers = cells_side_by_side(batch, elementwise(self.weigh), self.weights)
            cells = Cell._make([n, *(np.asarray(array, kind) for array in numbers)])
            counts = batch.counts.astype(kind)
            terms = (counts * elementwise(self.term)(cells, option)).sum(axis=0)
            first, second = ((counts * factor).sum(axis=0) for factor in elementwise(self.factors)(cells))
            totals += (terms + first * second).tolist()
        return totals


class Loops(NamedTuple):
    """One form's compiled loops. `batch` and `tables` are whole computations. `tiles` calls the other two itself."""

    batch: Loop[..., np.ndarray]
    tables: Loop[..., np.ndarray]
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
    def fill_weights(sheet: Sheet) -> None:
        lines, size, n = sheet
        for i in range(size if weights else 0):
            cell = cell_at(lines, i, n)
            first, second = weigh(cell)
            lines[FIRST_WEIGHT, i] = cell.rows * first
            if weights > 1:
                lines[SECOND_WEIGHT, i] = cell.rows * second

    @compiled
    def sums(sheet: Sheet, option: Any) -> tuple[Any, Any, Any]:
        lines, size, n = sheet
        terms = int256(0)
        first_factors = int128(0)
        second_factors = int128(0)
        for i in range(size):
            cell = cell_at(lines, i, n)
            value = term(cell, option)
            terms += value if cell.rows == 1 else value * cell.rows
            first, second = factors(cell)
            first_factors += int128(first) * cell.rows
            second_factors += int128(second) * cell.rows
        return terms, first_factors, second_factors

    @compiled
    def limbs_of_sums(sheet: Sheet, option: Any) -> Any:
        terms, first_factors, second_factors = sums(sheet, option)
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
        for stop in range(len(x), 0, -_CELLS_ON_A_SHEET):
            start = max(0, stop - _CELLS_ON_A_SHEET)
            for i in range(start, stop):
                rows_on_left -= counts[np.uint64(i)]
            sheet = sheet_of(x[start:stop], y[start:stop], counts[start:stop], x_below, 0, rows_on_left, n)
            if tails:
                fill_x_tails(sheet, x_tails, x[start:stop])
                fill_y_tails(sheet, y_tails)
            fill_weights(sheet)
            sweep(sheet, passed, y_below, 0)
            its_terms, its_first_factors, its_second_factors = sums(sheet, option)
            terms += its_terms
            first_factors += its_first_factors
            second_factors += its_second_factors
        return limbs(terms + int256(first_factors) * second_factors)

    @compiled
    def batch(x: np.ndarray, ys: np.ndarray, option: Any) -> np.ndarray:
        x_below = count_below(x)
        words = np.empty((len(ys), 4), np.uint64)
        for b in range(len(ys)):
            words[b, 0], words[b, 1], words[b, 2], words[b, 3] = whole_sum(cells_of(x, x_below, ys[b]), option)
        return words

    @compiled
    def of_tables(tables: np.ndarray, option: Any) -> np.ndarray:
        words = np.empty((len(tables), 4), np.uint64)
        for b in range(len(tables)):
            words[b, 0], words[b, 1], words[b, 2], words[b, 3] = whole_sum(cells_of_table(tables[b]), option)
        return words

    return Loops(batch, of_tables, fill_weights, limbs_of_sums)
