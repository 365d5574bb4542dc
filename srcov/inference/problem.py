"""A testing problem: the data, a statistic and a resampling scheme. A null law is made from one."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..data.design import Design
from ..data.sample import Sample, require_rows
from ..estimators import timings
from ..estimators.study import Study
from ..runtime.budget import Budget
from ..runtime.work import SERIAL, Pieces, Work
from .memo import lazy_property
from .schemes.base import Outline, Scheme, Stratum
from .settings import Settings
from .statistics.base import Estimator, Statistic

_MANY_STRATA = 20  # With more, workers share out the strata, and not the work within each.
_UNCOUNTED_BYTES = 2**20

# From the place of an estimator among them all, the estimator and the workers that it may use, to its values.
Summand = Callable[[int, Estimator, Work], np.ndarray]


@dataclass(frozen=True)
class Problem:
    """Nothing is computed until it is asked for, and then only once."""

    sample: Sample
    design: Design
    scheme: type[Scheme]
    statistic: Statistic
    settings: Settings
    work: Work

    @property
    def budget(self) -> Budget:
        return self.settings.options.budget

    @property
    def alternative(self) -> str:
        assert self.settings.alternative is not None
        return self.settings.alternative

    @property
    def outline(self) -> Outline:
        return Outline(self.sample, self.design, self.settings.method, self.statistic)

    @lazy_property
    def strata(self) -> list[Stratum]:
        require_rows(self.sample, self.statistic.fewest_rows, "this test")
        return self.scheme.divide(self.sample, self.design, self.statistic.fewest_rows, self.work)

    @lazy_property
    def estimators(self) -> list[Estimator]:
        return self.statistic.estimators(self.strata, self.work)

    def with_statistic(self, statistic: Statistic) -> "Problem":
        """The same data under another statistic. The strata are not made again if they would be the same."""
        if statistic == self.statistic:
            return self
        if statistic.fewest_rows != self.statistic.fewest_rows:
            return replace(self, statistic=statistic)
        return self.on_strata(self.strata, statistic)

    def on_strata(self, strata: list[Stratum], statistic: Statistic) -> "Problem":
        other = replace(self, statistic=statistic)
        vars(other)["strata"] = strata
        return other

    @property
    def rows_in_small_strata(self) -> int:
        return self.sample.n - sum(stratum.sample.n + stratum.scheme.rows_cut for stratum in self.strata)

    def diagnostic(self) -> str | None:
        """The message of an `ApproximationWarning`, if the data seem to break the scheme's assumptions."""
        return self.scheme.diagnostic(self.outline, self.strata) if self.strata else None

    def study(self) -> Study:
        """What a result says of this problem."""
        reason = self.scheme.why_left_out(self.statistic.fewest_rows)
        cut = sum(stratum.scheme.rows_cut for stratum in self.strata)
        study = Study.of(self.statistic.measure, self.statistic.dims, self.sample, self.design).noting(self.scheme.note)
        return study.leaving_out({reason: self.rows_in_small_strata, "cut to make clusters equal": cut})

    @property
    def is_large(self) -> bool:
        """Whether some stratum has enough rows for a limit law."""
        return any(stratum.sample.n >= self.statistic.rows_for_limit for stratum in self.strata)

    @property
    def largest(self) -> Estimator:
        return max(self.estimators, key=lambda estimator: estimator.n)

    @lazy_property
    def seconds(self) -> float:
        """The planned time of the observed statistic."""
        overhead = timings.RESAMPLING.call * (len(self.estimators) - 1)
        return overhead + sum(estimator.seconds for estimator in self.estimators)

    @property
    def shares_resamples(self) -> bool:
        return self.settings.pairs > 1

    def resampling_seconds(self, count: int) -> float:
        return sum(estimator.resampling_seconds(count, self.shares_resamples) for estimator in self.estimators)

    @lazy_property
    def observed(self) -> np.ndarray:
        """The value of each part of the statistic."""
        return self.weighted_sum(_observed, self.seconds)

    def weighted_sum(self, summand: Summand, seconds: float) -> np.ndarray:
        """The sum over the estimators, in their order, so that its rounding does not depend on the workers."""
        estimators = self.estimators
        if len(estimators) <= _MANY_STRATA:
            terms = (summand(place, estimator, self.work) for place, estimator in enumerate(estimators))
        else:
            each = partial(_some_summands, summand, estimators, SERIAL._replace(seed=self.work.seed))
            pieces = self.work.spread(each, Pieces(len(estimators), seconds, _MANY_STRATA), seconds)
            terms = (term for piece in pieces for term in piece)
        return sum((estimator.weight * term for estimator, term in zip(estimators, terms, strict=True)), np.zeros(()))

    def allows(self, seconds: float, memory: float = 0) -> bool:
        """Whether the budget has room for this work, besides the observed statistic."""
        return self.budget.allows(self.seconds + seconds, max(0, memory - _UNCOUNTED_BYTES))

    def require(self, work: str, seconds: float, memory: float = 0, *, count: int = 1, advice: str) -> None:
        """Refuse `work`, which takes `count` statistics, unless the budget `allows` it."""
        if not self.allows(seconds, memory):
            self.largest.refuse(count)
            self.budget.require(work, self.seconds + seconds, max(0, memory - _UNCOUNTED_BYTES), advice=advice)


def _observed(place: int, estimator: Estimator, work: Work) -> np.ndarray:
    return estimator.observed(work)


def _some_summands(summand: Summand, estimators: list[Estimator], work: Work, places: range) -> list[np.ndarray]:
    return [summand(place, estimators[place], work) for place in places]
