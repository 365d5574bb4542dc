"""The asymptotic law: each part's limit, summed over the strata. `asymptotic.diagnostics` says when it is reliable."""

import numpy as np

from ...errors import Undecided, as_typed
from ..asymptotic.approximation import Approximation
from ..asymptotic.diagnostics import no_limit
from ..problem import Problem
from ..statistics.base import LimitLaw, summed_limits
from .base import LEAST_PVALUE, NullLaw


class AsymptoticLaw(NullLaw):
    method = "asymptotic"

    def __init__(self, problem: Problem, limits: list[LimitLaw]) -> None:
        super().__init__(problem)
        self.limits = limits
        if reason := next((limit.diagnostic for limit in limits if limit.diagnostic), None):
            self.diagnostic = f"the limit law is unreliable here: {reason}. {as_typed(method='permutation')} is safe"

    def part_pvalues(self, part: int, observed: np.ndarray) -> np.ndarray:
        return np.maximum(self.limits[part].pvalues(observed, self.problem.alternative), LEAST_PVALUE)

    def approximation(self, part: int) -> Approximation | None:
        limit = self.limits[part]
        return limit if isinstance(limit, Approximation) else None


def law(problem: Problem) -> AsymptoticLaw:
    """The limit, reliable or not, or a refusal."""
    if not problem.scheme.is_exchangeable:
        raise ValueError(
            f"{as_typed(method='asymptotic')} assumes independent rows. With {as_typed('clusters')} or "
            f"{as_typed(serial=True)}, use {as_typed(method='auto')}"
        )
    form = problem.with_statistic(problem.statistic.asymptotic_form())
    form.require("the limit law", _seconds(form), advice="Use fewer rows or columns")
    try:
        limits = summed_limits(form.estimators, form.work, reliable_only=False)
    except Undecided as reason:
        raise no_limit(reason) from None
    assert limits is not None
    return AsymptoticLaw(form, limits)


def reliable_law(problem: Problem) -> AsymptoticLaw | None:
    """The limit, if no diagnostic speaks against it in any stratum."""
    if any(stratum.sample.n < problem.statistic.rows_for_limit for stratum in problem.strata):
        return None
    return _if_any(problem, reliable_only=True)


def last_resort(problem: Problem) -> AsymptoticLaw | None:
    """On a large sample that is too costly to resample, an unreliable limit and its warning are better than nothing."""
    return _if_any(problem, reliable_only=False) if problem.is_large else None


def _if_any(problem: Problem, reliable_only: bool) -> AsymptoticLaw | None:
    if not problem.scheme.is_exchangeable:
        return None
    form = problem.with_statistic(problem.statistic.asymptotic_form())
    try:
        # The U-statistic that stands for V can cost more than all of V's resamples.
        if form is not problem and form.seconds > 1 + problem.settings.n_resamples * problem.seconds:
            return None
        limits = summed_limits(form.estimators, form.work, reliable_only) if form.allows(_seconds(form)) else None
    except (Undecided, ValueError):  # The second is the planner's refusal of that statistic, or a limit's cost.
        return None
    return None if limits is None else AsymptoticLaw(form, limits)


def _seconds(problem: Problem) -> float:
    return sum(estimator.limit_seconds for estimator in problem.estimators)
