"""Any statistic on the scale of a correlation: divided by √(μ(x, x) μ(y, y)).

No resample changes that divisor, so the p-value is that of the statistic itself.
"""

from dataclasses import dataclass, replace

from ...estimators.standardizing import unit_of, with_itself
from ...runtime.work import Work
from ..problem import Problem
from ..schemes.base import Stratum
from ..schemes.permutations import Permutations
from .base import Estimator, Statistic, StatisticOfAnother


@dataclass(frozen=True)
class Standardized(StatisticOfAnother):
    divisor: float

    @property
    def unit(self) -> float:
        return self.divisor

    def estimators(self, strata: list[Stratum], work: Work) -> list[Estimator]:
        return self.inner.estimators(strata, work)

    @property
    def rows_for_limit(self) -> float:
        return self.inner.rows_for_limit

    def reported(self) -> Statistic:
        return replace(self, inner=self.inner.reported())

    def asymptotic_form(self) -> Statistic:
        return replace(self, inner=self.inner.asymptotic_form())


def standardized_if_asked(problem: Problem) -> Statistic:
    inner = problem.statistic
    if not problem.settings.standardize or not problem.strata:
        return inner
    divisor = unit_of(_with_itself(problem, 0), _with_itself(problem, 1))
    return Standardized(inner.measure, inner.dims, inner.options, inner.repeats, inner, divisor)


def _with_itself(problem: Problem, side: int) -> float:
    """The statistic of X against X, or of Y against Y, in the same strata."""
    doubled = []
    for stratum in problem.strata:
        sample = stratum.sample.with_itself(side)
        scheme = Permutations(sample) if problem.design.given is None else stratum.scheme  # That holds the covariates.
        doubled.append(Stratum(sample, stratum.weight, scheme))
    shown = problem.statistic.reported()
    statistic = replace(shown, measure=with_itself(shown.measure, shown.dims, side), dims=doubled[0].sample.dims)
    return float(problem.on_strata(doubled, statistic).observed[statistic.main])
