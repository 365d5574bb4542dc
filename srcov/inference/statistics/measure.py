"""The plain statistics of a measure: U, V, hybrid, or the mean over random tuples. The planner computes them."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...data.sample import Sample
from ...errors import TooCostlyError, Undecided
from ...estimators import timings
from ...estimators.kernels.kernel_pairs import KERNEL_OF
from ...estimators.method import Task
from ...estimators.planning.planner import plan_for, plan_within_limits, task_for
from ...estimators.planning.plans import Plan
from ...language.measures.algebra import Dims, Measure
from ...runtime.work import Work
from ...theory.proofs.recognition import known_form, known_forms
from ..asymptotic.diagnostics import rows_for_limit
from ..asymptotic.eigenfunctions import EigenExpansion, expansion_of
from ..asymptotic.limit_laws import limit_law, limit_seconds
from ..memo import lazy_property, margin_keys
from ..problem import Problem
from ..schemes.base import Stratum
from .base import Estimator, LimitLaw, Listed, PermutedEstimator, Statistic
from .closed_forms import closed_form


@dataclass(frozen=True)
class MeasureStatistic(Statistic):
    """The options say which of the statistics it is."""

    def estimators(self, strata: list[Stratum], work: Work) -> list[Estimator]:
        return [MeasureEstimator(self, stratum) for stratum in strata]

    @property
    def rows_for_limit(self) -> float:
        return rows_for_limit(self.measure, self.dims, self.options.hybrid)

    def asymptotic_form(self) -> Statistic:
        """V is U plus a shift and smaller terms, so U stands for it."""
        return replace(self, options=self.options.with_statistic("u")) if self.options.v else self

    def expansions(self, sample: Sample) -> list[EigenExpansion]:
        """U, V and the hybrid statistic have the same."""
        return [expansion_of(self.measure, sample)]

    def of_columns(self, xs: np.ndarray, ys: np.ndarray, seed: int) -> np.ndarray:
        plan = self.plan_for_columns(xs.shape[1], xs.max(axis=1) + 1, ys.max(axis=1) + 1)
        return plan.statistics(xs[:, None], ys[:, None], seed)[..., None]

    def plan_for_columns(self, n: int, x_levels: np.ndarray, y_levels: np.ndarray) -> Plan:
        """One plan for each of some columns with each of others, which have so many different values."""
        ties = bool(x_levels.min() < n), bool(y_levels.min() < n)
        distinct = int(rounded_cells(n, int(x_levels.max()) * int(y_levels.max())))
        task = Task(n, distinct, (1, 1), ties, self.options.v, self.options.draws, self.options.hybrid)
        return plan_within_limits(self.measure, task, self.options.untimed(), self.repeats)

    @lazy_property
    def has_mean_zero(self) -> bool:
        """Whether the mean over all permutations is known to be 0.

        For V that is so only for τ and ρ, whose kernels change sign when two rows exchange their y.
        """
        if self.options.draws:
            return False
        return not self.options.v or has_normal_limit(self.measure, self.dims)


def has_normal_limit(measure: Measure, dims: Dims) -> bool:
    """Whether it is a multiple of τ or ρ."""
    known = known_form(measure, dims)
    law = None if known is None else known[0].kind.continuous_law
    return law is not None and law.shape == "normal"


class MeasureEstimator(PermutedEstimator):
    def __init__(self, statistic: MeasureStatistic, stratum: Stratum) -> None:
        super().__init__(stratum, statistic.options.budget)
        self._statistic = statistic
        self._measure = statistic.measure
        self._options = statistic.options
        self.has_mean_zero = self.scheme.is_exchangeable and statistic.has_mean_zero
        self.limit_seconds = limit_seconds(self.sample, self._options.hybrid)

    @lazy_property
    def _plan_for_data(self) -> Plan:
        return plan_for(self._measure, self.sample, self._options)

    @lazy_property
    def _plan(self) -> Plan:
        """The plan for many samples with these margins."""
        task = task_for(self.sample, self._options)
        return plan_within_limits(self._measure, task, self._options.untimed(), self._statistic.repeats)

    @property
    def engine(self) -> str:
        return self._plan_for_data.engine

    @property
    def seconds(self) -> float:
        return self._plan_for_data.seconds

    @property
    def seconds_an_order(self) -> float:
        return self.seconds_a_pair + timings.PERMUTING.cell * self.sample.y.size

    @property
    def seconds_a_pair(self) -> float:
        return self._plan.seconds_each(self._statistic.repeats)

    @property
    def seconds_a_table(self) -> float:
        if not self._plan.takes_tables:
            return self.seconds_an_order
        return timings.TABLES.table + timings.TABLES.cell * self.scheme.entries

    def refuse(self, count: int) -> None:
        if not (self.uses_tables and self._plan.takes_tables):
            plan_within_limits(self._measure, self._plan.task, self._options, count)

    def observed(self, work: Work) -> np.ndarray:
        value, _ = self._plan_for_data.evaluate(self.sample, work)
        return np.array([float(value)])

    def permuted(self, orders: np.ndarray, seed: int) -> np.ndarray:
        ys = np.ascontiguousarray(self.sample.y.take(orders, axis=1).swapaxes(0, 1))
        return self._plan.statistics(self.sample.x[None], ys, seed).T

    def of_tables(self, tables: np.ndarray, seed: int) -> np.ndarray:
        if not self._plan.takes_tables:
            return super().of_tables(tables, seed)
        return self._plan.table_statistics(tables)[:, None]

    @property
    def law_key(self) -> Hashable | None:
        if self._options.draws or not self.scheme.is_exchangeable:  # Then the margins do not fix the law.
            return None
        return self._measure, self._options.kind, self.n, self.sample.dims, margin_keys(self.sample)

    def closed_form_law(self) -> Listed | None:
        if self.sample.levels != [self.n, self.n] or self.law_key is None:
            return None
        known = known_form(self._measure, self.sample.dims)
        chances = None if known is None else closed_form(known[0].kind, self.n, self._options.v)
        if chances is None:
            return None
        aligned = self.sample.y[0].argsort()[self.sample.x[0]]  # Each row gets the y of its own rank in x.
        largest = abs(self.permuted(aligned[None], 0)[0])
        return Listed(np.linspace(-largest, largest, len(chances)), chances)

    def limit_laws(self, work: Work, reliable_only: bool) -> list[LimitLaw] | None:
        if self._options.draws:
            raise Undecided("the statistic is subsampled")
        law = limit_law(self._measure, self.sample, self._options, work, reliable_only)
        return None if law is None else [law]


def rounded_cells(n: int, cells: Any) -> np.ndarray:
    """The cells of tables of n rows that can be occupied, rounded up to a power of √2, so that few plans serve all."""
    return np.asarray(np.minimum(n, np.ceil(2 ** (np.ceil(2 * np.log2(cells)) / 2))), int)


def hybrid_if_needed(problem: Problem) -> Statistic:
    """R of several columns turns to its hybrid statistic, if the caller named none and a test by U is out of reach."""
    plain = problem.statistic
    options = problem.settings.options
    if not options.statistic_is_open or options.draws or plain.options.hybrid or not _has_hybrid(plain):
        return plain
    hybrid = replace(plain, options=options.with_statistic("hybrid"))
    return hybrid if not _is_within_reach(problem) and _is_within_reach(problem.with_statistic(hybrid)) else plain


def _has_hybrid(statistic: Statistic) -> bool:
    forms = known_forms(statistic.measure, statistic.dims) if statistic.dims != (1, 1) else None
    return bool(forms) and all(form.kind in KERNEL_OF for form in forms or ())


def _is_within_reach(problem: Problem) -> bool:
    """Whether the budget allows the statistic, and its resamples unless a limit law can serve."""
    method = problem.settings.method
    by_limit = method == "asymptotic" or (method == "auto" and problem.is_large and problem.scheme.is_exchangeable)
    try:
        return problem.allows(0 if by_limit else problem.resampling_seconds(problem.settings.n_resamples))
    except TooCostlyError:
        return False
