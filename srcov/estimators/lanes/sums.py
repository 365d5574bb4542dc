"""What an engine offers for many short samples: its formula in lanes, with what that costs and where it is exact."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from math import inf

import numpy as np

from ...native.jit import SECONDS_AN_ENTRY
from ...native.vectors import LANES
from .. import timings
from ..bivariate.count_algebra import NO_EDGE
from ..bivariate.polynomials import ONE, Polynomial
from ..derived.counts.sweep import ANY
from ..derived.formulas.cycles import Cycle
from ..method import Task
from .counts import strip_length
from .cycles import cycle_rows
from .kernel import all_sums
from .program import Formula, Program, largest
from .space import Columns, Space

_MOST_ROWS = 2**15 - 1  # Ranks have 16 bits.
_ENTRIES_A_ROW = 4  # For the rule in `native.jit`, as in `bivariate.signs`.

_formula = lru_cache(maxsize=256)(Formula)


@lru_cache(maxsize=1024)
def _program(formula: Formula, n: int) -> Program:
    return formula.program(n)


@dataclass(frozen=True, eq=False)
class InLanes:
    """A sum over the rows of a polynomial in dominance counts, plus multiples of some `cycles`.

    The `summand` is worked out only when it is needed. `bound` is one on the size of the sum, if the engine knows one.
    """

    summand: Callable[[], Polynomial]
    task: Task
    cycles: dict[Cycle, int] = field(default_factory=dict)
    bound: float = inf

    @cached_property
    def _summand(self) -> Polynomial:
        return self.summand()

    def _formula(self, exchanged: bool = False) -> Formula:
        return _formula(self._summand, self.task.ties, exchanged)

    @cached_property
    def is_exact(self) -> bool:
        """Whether the counts fit in 32 bits, and the sum in 64."""
        n = self.task.n
        if n > _MOST_ROWS or (self.cycles and n**3 >= 2**31):
            return False
        formula = self._formula()
        whole = largest(NO_EDGE, formula.summand, n) + sum(map(abs, self.cycles.values())) * n**4
        return min(whole, self.bound) < 2**63 and all(largest(*count[1:], n) < 2**31 for count in formula.counts)

    @cached_property
    def seconds(self) -> float:
        """The planned time of one pair of columns among many."""
        return float(self._seconds(np.array(self.task.distinct))) if self.is_exact else inf

    def _seconds(self, cells: np.ndarray) -> np.ndarray:
        """The same for pairs whose contingency tables have so many cells."""
        n = self.task.n
        rates = timings.LANES
        formula = self._formula()
        entries = np.minimum(n, cells)
        seconds = rates.pair + entries * (rates.term * formula.size + rates.step * len(formula.counts))
        seconds += rates.cycle_and_pair * len(self.cycles) * entries**2
        tabulating = rates.tabulated * n * np.sqrt(cells)
        compared = [count for count in formula.counts if ANY not in count.edge]
        strip = strip_length.function(n)
        # Rows are compared within strips, in 16 bits if they have no weights. Between strips they go by level.
        a_row = rates.comparison * strip / 2 * sum(1 if count.weight == ONE else 2 for count in compared)
        a_row += (rates.by_level + rates.by_level_and_row * n) * len(compared) * (strip < n)
        return np.asarray(seconds + np.where(cells < n, tabulating, n * a_row))

    def _seconds_of_all(self, xs: Columns, ys: Columns) -> float:
        """With the ys in lanes. Each block of them takes as long as if it were full, and all had its most levels."""
        last_of_blocks = np.append(ys.by_levels[LANES - 1 : -1 : LANES], ys.by_levels[-1])
        laying_out = timings.LANES.cell * (xs.ranks.size + ys.ranks.size)
        return float(laying_out + LANES * self._seconds(np.outer(xs.levels, ys.levels[last_of_blocks])).sum())

    def sums(
        self, xs: np.ndarray, ys: np.ndarray, otherwise: Callable[[], np.ndarray], its_seconds: float
    ) -> np.ndarray:
        """The sum for each of the columns `xs` with each of `ys`, in lanes if that pays.

        It is compared with another way to the same sums, which takes `its_seconds` for each.
        """
        count = len(xs) * len(ys)
        if count * its_seconds < timings.LANES.call or self.task.n > _MOST_ROWS:
            return otherwise()
        # Until the kernel has been compiled, the other way is what a NumPy form is to any loop.
        if all_sums.prefers_numpy(count * max(_ENTRIES_A_ROW * self.task.n, int(its_seconds / SECONDS_AN_ENTRY))):
            return np.asarray(all_sums.timed(otherwise))
        if not self.is_exact:
            return otherwise()
        x_columns, y_columns = Columns.of(xs), Columns.of(ys)
        as_given, exchanged = self._seconds_of_all(x_columns, y_columns), self._seconds_of_all(y_columns, x_columns)
        if min(as_given, exchanged) >= count * its_seconds:
            return otherwise()
        return self.by_kernel(x_columns, y_columns, exchanged=exchanged < as_given)

    def by_kernel(self, xs: Columns, ys: Columns, exchanged: bool) -> np.ndarray:
        """The same, whatever it costs. The `ys` lie in the lanes, or if they are `exchanged` the `xs` do."""
        if exchanged:
            xs, ys = ys, xs
        program = _program(self._formula(exchanged), self.task.n)
        space = Space.of(program, bool(self.cycles), xs, ys)
        sums = np.empty((len(xs.ranks), len(ys.ranks)), np.int64)
        all_sums(program, cycle_rows(self.cycles, exchanged), xs, ys, space, sums)
        return sums.T if exchanged else sums
