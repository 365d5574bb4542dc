"""The exact law: the statistic under every resample, where there are few enough to list.

Strata are resampled independently, so the law of their weighted sum lists every combination of their values.
"""

from collections.abc import Callable
from functools import partial
from math import prod
from typing import NamedTuple

import numpy as np

from ...errors import TooCostlyError, as_typed
from ...runtime.memo import Memo
from ...runtime.work import Work
from ..memo import lazy_property
from ..problem import Problem
from ..schemes.base import Listing
from ..statistics.base import Estimator, Listed, PermutedEstimator
from .discrete import BYTES_A_VALUE, DiscreteLaw

_MOST_VALUES = 5_000_000

_LAWS = Memo()


class PlannedLaw(NamedTuple):
    """The exact law of one estimator, before it is computed: its number of values, and the time that they take."""

    size: int
    seconds: float
    compute: Callable[[Work], Listed]


class ExactLaw(DiscreteLaw):
    def __init__(self, problem: Problem, planned: list[PlannedLaw]) -> None:
        super().__init__(problem, random=False)
        self._planned = planned
        self.seconds = sum(each.seconds for each in planned)
        values = prod(each.size for each in planned) * len(self.weights)
        self.memory = BYTES_A_VALUE * values + problem.largest.resampling_memory(1)

    @lazy_property
    def listed(self) -> Listed:
        laws = [each.compute(self.problem.work) for each in self._planned]
        if len(laws) == 1:
            return laws[0]
        values = np.zeros((1, len(self.weights)))
        chances = np.ones(1)
        for estimator, each in zip(self.problem.estimators, laws):
            values = (values[:, None] + estimator.weight * each.values).reshape(-1, len(self.weights))
            chances = np.outer(chances, np.ones(len(each.values)) if each.chances is None else each.chances).ravel()
        return Listed(values, None if all(each.chances is None for each in laws) else chances)

    def least_pvalue(self) -> float:
        return float(self.pvalues(np.array([self.values.min(axis=0), self.values.max(axis=0)])).min())


def law(problem: Problem) -> ExactLaw:
    """The exact law, or a refusal."""
    planned = _planned_laws(problem, _MOST_VALUES)
    advice = f"Use {as_typed(method='permutation')}"
    if planned is None:
        raise TooCostlyError(f"an exact test here has more than {_MOST_VALUES:,} permutations. {advice}")
    found = ExactLaw(problem, planned)
    count = sum(each.size for each in planned)
    problem.require(f"{count:,} permutations", found.seconds, found.memory, count=count, advice=advice)
    return found


def quick_law(problem: Problem) -> ExactLaw | None:
    """The exact law if it takes only a moment, which makes it better than even a reliable limit."""
    return _if_allowed(problem, quick=True)


def short_law(problem: Problem) -> ExactLaw | None:
    """The exact law if it has no more values than there would be resamples. `pairwise` mostly stops far sooner."""
    return None if problem.settings.pairs else _if_allowed(problem, quick=False)


def all_shifts(problem: Problem) -> ExactLaw | None:
    """A series has only n shifts, so drawing more than n would just repeat them."""
    return quick_law(problem) if problem.scheme.method == "shift" else None


def _if_allowed(problem: Problem, quick: bool) -> ExactLaw | None:
    planned = _planned_laws(problem, min(problem.settings.n_resamples + 1, _MOST_VALUES), quick)
    if planned is None:
        return None
    found = ExactLaw(problem, planned)
    return found if problem.allows(found.seconds, found.memory) else None


def _planned_laws(problem: Problem, most: int, quick: bool = False) -> list[PlannedLaw] | None:
    """The law of each estimator, if their sum has at most `most` values. A lone closed form may have any number."""
    planned = []
    for estimator in problem.estimators:
        found = planned_listing(estimator, most, quick) or _planned_closed_form(estimator)
        if found is None or (found.size > most and len(problem.estimators) > 1):
            return None
        planned.append(found)
        most //= found.size  # The numbers of values multiply.
    return planned


def planned_listing(estimator: Estimator, most: int, quick: bool) -> PlannedLaw | None:
    """The law by listing the resamples, if there are at most `most`."""
    if not isinstance(estimator, PermutedEstimator):
        return None
    if quick:
        most = int(min(most, estimator.scheme.quickly_listed(lambda: estimator.seconds_a_resample)))
    listing = estimator.scheme.listing(most) if most else None
    if listing is None:
        return None
    return PlannedLaw(
        listing.size, listing.size * estimator.seconds_a_resample, partial(_by_listing, estimator, listing)
    )


def _planned_closed_form(estimator: Estimator) -> PlannedLaw | None:
    closed = estimator.closed_form_law()
    return None if closed is None else PlannedLaw(len(closed.values), 0.0, lambda _: closed)


def _by_listing(estimator: PermutedEstimator, listing: Listing, work: Work) -> Listed:
    def compute() -> Listed:
        values = estimator.evaluate(listing, work)
        if listing.chances is not None:
            return Listed(values, listing.chances())
        # Sorted, so that a law that is remembered does not depend on which sample with these margins came first.
        return Listed(values if key is None else values[np.lexsort(values.T)])

    key = estimator.law_key
    return compute() if key is None else _LAWS.recall(key, compute, lambda found: 2 * found.values.nbytes)
