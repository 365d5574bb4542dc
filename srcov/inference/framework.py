"""Every test is a statistic, a resampling scheme and a null law. This is the one place where they are chosen.

    problem = pose(measure, sample, design, settings, work)    # The scheme and the statistic.
    law = null_law(problem)
    pvalue = law.pvalues(law.problem.observed[None])

`schemes.base`, `statistics.base` and `nulls.base` say what each must provide. To add one, write its file and name it in
a list here. It then works with all the others.
"""

from collections.abc import Callable
from dataclasses import fields
from typing import Any

from ..data.design import Design
from ..data.sample import Sample
from ..errors import one_of
from ..estimators.planning.planner import with_default_statistic
from ..language.measures.algebra import Measure
from ..runtime.work import Work
from .flips.base import Flipped, SignFlips
from .flips.clusters import ClusterFlips
from .flips.pairs import FlippedPairs
from .flips.panels import WindowFlips
from .given.scheme import CovariateFlips
from .given.statistic import adjusted
from .nulls import asymptotic, exact, monte_carlo
from .nulls.base import NullLaw
from .problem import Problem
from .schemes.base import Scheme
from .schemes.clusters import ClusterExchanges
from .schemes.permutations import Permutations
from .schemes.shifts import Shifts
from .settings import Settings
from .statistics.base import Statistic
from .statistics.combined import combined_if_orthant
from .statistics.incomplete import incomplete_if_subsampled
from .statistics.measure import MeasureStatistic, hybrid_if_needed
from .statistics.over_pairs import OverPairs
from .statistics.standardized import standardized_if_asked


def flipped_if_needed(problem: Problem) -> Statistic:
    """A scheme that draws signs tests the statistic's terms, and does not compute it again."""
    statistic = problem.statistic
    if not issubclass(problem.scheme, SignFlips):
        return statistic
    if isinstance(statistic, OverPairs):
        return FlippedPairs(*(getattr(statistic, field.name) for field in fields(statistic)))
    return Flipped(statistic.measure, statistic.dims, statistic.options, statistic.repeats, statistic)


# The first that applies.
SCHEMES: list[type[Scheme]] = [CovariateFlips, ClusterFlips, ClusterExchanges, WindowFlips, Shifts, Permutations]

# A test starts from the measure's plain statistic. Each of these in turn keeps the statistic, or makes another of it.
STATISTICS: list[Callable[[Problem], Statistic]] = [
    hybrid_if_needed,
    combined_if_orthant,
    incomplete_if_subsampled,
    flipped_if_needed,
    standardized_if_asked,
]
STATISTICS_GIVEN_COVARIATES: list[Callable[[Problem], Statistic]] = [adjusted, standardized_if_asked]

# The argument `method` gets the first law that stands beside its name, and is not None.
NULL_LAWS: list[tuple[str, Callable[[Problem], NullLaw | None]]] = [
    ("auto", exact.quick_law),
    ("auto", asymptotic.reliable_law),
    ("auto", exact.short_law),
    ("auto", monte_carlo.law_within_patience),
    ("auto", asymptotic.last_resort),
    ("auto", monte_carlo.law),  # By now it can only refuse, with the cost.
    ("exact", exact.law),
    ("permutation", exact.all_shifts),
    ("permutation", monte_carlo.law),
    ("asymptotic", asymptotic.law),
]


def methods() -> list[str]:
    return list(dict.fromkeys(name for name, _ in NULL_LAWS))


def read_method(method: Any) -> str:
    return one_of(method, "method", methods())


def with_scheme(statistic: Statistic, sample: Sample, design: Design, settings: Settings, work: Work) -> Problem:
    """The problem of testing this very statistic."""
    problems = (Problem(sample, design, scheme, statistic, settings, work) for scheme in SCHEMES)
    return next(problem for problem in problems if problem.scheme.applies(problem.outline))


def pose(measure: Measure, sample: Sample, design: Design, settings: Settings, work: Work) -> Problem:
    """The problem of testing X against Y."""
    settings = settings.with_alternative(measure, sample.dims, untied=min(sample.levels) == sample.n)
    options = with_default_statistic(measure, sample.dims, settings.options)
    plain = MeasureStatistic(measure, sample.dims, options, max(settings.n_resamples, settings.pairs))
    problem = with_scheme(plain, sample, design, settings, work)
    for choose in STATISTICS if design.given is None else STATISTICS_GIVEN_COVARIATES:
        problem = problem.with_statistic(choose(problem))
    return problem


def null_law(problem: Problem) -> NullLaw:
    """The law by which to judge the problem, which must have a stratum. Work that passes the budget is refused."""
    for method, find in NULL_LAWS:
        if method == problem.settings.method and (law := find(problem)) is not None:
            return law
    raise AssertionError("the last entry of each method gives a law, or refuses")
