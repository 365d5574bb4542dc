"""The Monte Carlo law: the statistic under random resamples. Nothing is drawn until a p-value is asked for.

A default test that would take a while first draws 199 resamples, and then 999, and stops at either if its p-value is
plainly above 5%. Each is a Monte Carlo test of its own, with a lower bar for stopping than the one before. So p ≤ α
needs p ≤ α at one stage, which α fixes, and the level holds. It is a rule in the manner of Besag and Clifford (1991).
"""

from bisect import bisect_left
from functools import partial
from math import sqrt

import numpy as np

from ...errors import as_typed
from ...estimators import timings
from ...runtime.work import Work
from ..memo import lazy_property
from ..problem import Problem
from ..statistics.base import Estimator, Listed
from .discrete import BYTES_A_VALUE, DiscreteLaw
from .exact import PlannedLaw, planned_listing

_FEWEST_RESAMPLES = 499
_EARLY_STAGES = 199, 999
_LEVEL = 0.05
_PLAINLY = 4  # Standard errors.
_SHORT_SECONDS = 0.05  # A test that takes no longer is not worth stopping.
_MOST_LOOKED_UP = 720
_LOOKING_UP_STREAM = 3


class MonteCarloLaw(DiscreteLaw):
    """So many resamples. Different `key`s give independent ones."""

    def __init__(self, problem: Problem, count: int, key: tuple[int, ...] = ()) -> None:
        super().__init__(problem, random=True)
        self.count = count
        self._key = key

    @property
    def floor(self) -> float:
        return 1 / (1 + self.count)

    @lazy_property
    def _tiny_laws(self) -> list[PlannedLaw | None]:
        """A tiny stratum has its law listed once. Looking up its values is quicker than computing them again."""
        estimators = self.problem.estimators
        if len(estimators) == 1:
            return [None]
        return [planned_listing(estimator, min(_MOST_LOOKED_UP, self.count), quick=True) for estimator in estimators]

    def seconds(self, count: int) -> float:
        """The planned time of so many resamples."""
        looking_up = timings.RESAMPLING.call + count * timings.PERMUTING.listed_value
        seconds = 0.0
        listing = {}  # Strata with equal margins list their law only once.
        for estimator, tiny in zip(self.problem.estimators, self._tiny_laws):
            if tiny is None:
                seconds += estimator.resampling_seconds(count, self.problem.shares_resamples)
            else:
                seconds += looking_up
                listing[estimator.law_key or estimator] = tiny.seconds
        return seconds + sum(listing.values())

    def memory(self, count: int) -> float:
        return BYTES_A_VALUE * count * len(self.weights) + self.problem.largest.resampling_memory(count)

    def is_allowed(self, count: int) -> bool:
        return self.problem.allows(self.seconds(count), self.memory(count))

    @lazy_property
    def listed(self) -> Listed:
        summand = partial(_resampled, self._tiny_laws, self.count, self._key, self.problem.shares_resamples)
        return Listed(self.problem.weighted_sum(summand, self.seconds(self.count)))


def _resampled(
    tiny_laws: list[PlannedLaw | None],
    count: int,
    key: tuple[int, ...],
    shared: bool,
    place: int,
    estimator: Estimator,
    work: Work,
) -> np.ndarray:
    tiny = tiny_laws[place]
    if tiny is None:
        return estimator.resample(count, work, (*key, place), shared)
    values, chances = tiny.compute(work)
    return values[work.rng(_LOOKING_UP_STREAM, *key, place).choice(len(values), count, p=chances)]


def law(problem: Problem) -> MonteCarloLaw:
    """All the resamples that were asked for, or a refusal."""
    count = problem.settings.n_resamples
    found = MonteCarloLaw(problem, count)
    if not problem.settings.pairs:  # `pairwise` draws in stages, and holds all its pairs to the budget together.
        advice = f"Lower {as_typed('n_resamples')}"
        costs = found.seconds(count), found.memory(count)
        problem.require(
            f"{count:,} {'sign flips' if found.method == 'sign_flip' else 'permutations'}",
            *costs,
            count=count,
            advice=advice,
        )
    return found


def law_within_patience(problem: Problem) -> MonteCarloLaw | None:
    """On a large sample, an unreliable limit should not cost hours. So fewer resamples are drawn, if they must be."""
    most = problem.settings.n_resamples
    found = MonteCarloLaw(problem, most)
    if problem.settings.pairs:
        return found
    patience = min(problem.settings.patience, problem.budget.seconds - problem.seconds)
    if problem.is_large and found.seconds(most) > patience and problem.settings.patience < float("inf"):
        counts = range(min(_FEWEST_RESAMPLES, most), most + 1)
        too_many = bisect_left(counts, True, key=lambda count: found.seconds(count) > patience)
        found.count = counts[max(too_many - 1, 0)]
    return _stopped_early(found) if found.is_allowed(found.count) else None


def _stopped_early(full: MonteCarloLaw) -> MonteCarloLaw:
    """The first stage at which the data are plainly null, or else the full law."""
    if full.seconds(full.count) <= _SHORT_SECONDS:
        return full
    for count in _EARLY_STAGES:
        if 2 * count > full.count:
            break
        stage = MonteCarloLaw(full.problem, count, key=(count,))
        observed = full.problem.observed[None]
        # A part with no weight is not tested, but its p-values are shown.
        shown = [stage.part_pvalues(part, observed[:, part]) for part in np.flatnonzero(stage.weights == 0).tolist()]
        if np.min([stage.pvalues(observed), *shown]) > _LEVEL + _PLAINLY * sqrt(_LEVEL * (1 - _LEVEL) / count):
            return stage
    return full
