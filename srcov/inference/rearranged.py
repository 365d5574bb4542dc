"""The statistic of one stratum under rearrangements of y, given as orders of the rows or as contingency tables."""

from dataclasses import dataclass

import numpy as np

from ..data.sample import Sample
from ..errors import TooCostlyError, as_typed
from ..estimators import timings
from ..estimators.planning.planner import plan_within_limits, task_for
from ..estimators.planning.plans import Plan
from ..runtime.budget import duration
from .contingency import different_tables, y_columns
from .designs import Design

_ROWS_A_CELL = 10  # With fewer, a table is no shorter a summary than the rows.
_MOST_ENTRIES = 2**20


@dataclass(frozen=True)
class Rearranged:
    """A sample, and the plan that is best for many samples with its margins."""

    sample: Sample
    plan: Plan

    @classmethod
    def planned(cls, design: Design, sample: Sample, repeats: int) -> "Rearranged":
        """The time is not checked here, as it depends on how the rearrangements are made."""
        unhurried = design.options.untimed()
        return cls(sample, plan_within_limits(design.measure, task_for(sample, unhurried), unhurried, repeats))

    @property
    def seconds_an_order(self) -> float:
        return self.plan.seconds + timings.PERMUTING.cell * self.sample.y.size

    @property
    def seconds_a_table(self) -> float:
        if not self.plan.takes_tables:
            return self.seconds_an_order
        x_levels, y_levels = self.sample.levels
        return timings.TABLES.table + timings.TABLES.cell * x_levels * y_levels

    def by_orders(self, orders: np.ndarray, seed: int) -> np.ndarray:
        """Each order lists the row whose y every row receives. `seed` fixes what a subsampled statistic draws."""
        ys = np.ascontiguousarray(self.sample.y.take(orders, axis=1).swapaxes(0, 1))
        return self._divided(self.plan.numerators(self.sample.x, ys, seed))

    def by_tables(self, tables: np.ndarray, seed: int) -> np.ndarray:
        tables, which = different_tables(tables)
        if self.plan.takes_tables:
            return self._divided(self.plan.table_numerators(tables))[which]
        x = np.sort(self.sample.x, axis=1)
        step = max(1, _MOST_ENTRIES // self.sample.n)
        numerators = []
        for start in range(0, len(tables), step):
            numerators += self.plan.numerators(x, y_columns(tables[start : start + step]), seed)
        return self._divided(numerators)[which]

    def _divided(self, numerators: list[int]) -> np.ndarray:
        denominator = self.plan.denominator
        return np.array([numerator / denominator for numerator in numerators])


def has_few_cells(sample: Sample) -> bool:
    """Whether the sample is two columns whose contingency table is much shorter than they are."""
    if sample.dims != (1, 1):
        return False
    x_levels, y_levels = sample.levels
    return _ROWS_A_CELL * x_levels * y_levels <= sample.n


def check_time(design: Design, sample: Sample, count: int, seconds: float) -> None:
    """Refuse `count` rearrangements if the `seconds` that they take in all are over the limit."""
    if seconds <= design.options.budget.seconds:
        return
    # Where the statistic itself is the trouble, the planner's refusal names the calls that would work.
    plan_within_limits(design.measure, task_for(sample, design.options), design.options, count)
    raise TooCostlyError(
        f"{count:,} rearrangements would take about {duration(seconds)}. Lower {as_typed('n_resamples')}, "
        f"or pass {as_typed(max_seconds=None)} to wait"
    )
