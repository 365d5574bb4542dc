"""The tests of many pairs, each by the null law that `independence_test` would take.

Pairs with equal margins have one null law, so they form a *group*, which finds it once and shares its resamples. All
columns without ties are alike, however many they are. With clusters, series or covariates the margins do not fix the
law, and each pair is a group of its own.

Resampling goes in stages of 256, 2,048 and `n_resamples`, as `verdicts` explains. With ``method="permutation"`` it
starts at the last.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...data.design import rows_by_label
from ...errors import ApproximationWarning, NoPowerWarning
from ...estimators import timings
from ...runtime.work import SERIAL, Pieces
from .. import no_power
from ..framework import null_law, pose
from ..independence import diagnostic_of
from ..nulls.asymptotic import AsymptoticLaw
from ..nulls.base import NullLaw
from ..nulls.exact import ExactLaw
from ..nulls.monte_carlo import MonteCarloLaw
from ..problem import Problem
from ..statistics.measure import has_normal_limit
from .pairs import Pairs
from .verdicts import Verdicts

_EXCEEDANCES = 20  # For each pair of the group. A p-value from so many is within about 22% of its limit.
_FIRST_STAGE = 256
_GROWTH = 8
_PRICED_GROUPS = 16
SPARE_SECONDS = 10
_MOST_HELD = 2**20  # The exceedances of more resamples are counted a part at a time.


class _Job(NamedTuple):
    """One stage for some pairs of a group, of which pair number `example` shows the margins.

    `records` are theirs, as in `screen`.
    """

    example: int
    group_size: int
    resamples: int
    records: np.ndarray


class _Outcome(NamedTuple):
    """If the law is Monte Carlo, the next stage would take so many `seconds` and bytes for each resample."""

    pvalues: np.ndarray
    method: str | None
    floor: float
    warning: Warning | None
    seconds: float | None = None
    memory: float = 0.0


@dataclass(frozen=True)
class _Tester:
    """What a worker needs. The pairs take the place of the `template`'s data."""

    pairs: Pairs
    template: Problem

    def law_of(self, example: int, group_size: int) -> NullLaw | None:
        """There is none if the scheme leaves this pair no stratum."""
        sample, design = self.pairs.data_of(example)
        settings = self.template.settings._replace(pairs=group_size)
        work = SERIAL._replace(seed=self.template.work.seed)
        statistic = self.pairs.statistic_of(self.template.statistic, example)
        if design.has_dependent_rows:  # Then the data have a say in the scheme.
            problem = pose(statistic.measure, sample, design, settings, work)
        else:
            problem = Problem(sample, design, self.template.scheme, statistic, settings, work)
        return null_law(problem) if problem.strata else None

    def __call__(self, jobs: list[_Job]) -> list[_Outcome | None]:
        return list(map(self._run, jobs))

    def _run(self, job: _Job) -> _Outcome | None:
        law = self.law_of(job.example, job.group_size)
        if law is None:
            nothing_left = NoPowerWarning("the design leaves too few rows to resample, so the p-value is NaN")
            return _Outcome(np.full(len(job.records), np.nan), None, 0, nothing_left)
        if self.pairs.design.margins_fix_the_law:
            observed = job.records["asymptotic" if isinstance(law, AsymptoticLaw) else "observed"]
        else:
            observed = law.problem.observed[None]
        if not isinstance(law, MonteCarloLaw):
            return _Outcome(law.pvalues(observed), law.method, law.floor, self._warning(law))
        if not job.resamples:
            return None
        held = _most_held(law, job.resamples)
        exceedances = np.zeros(len(observed))
        for first in range(0, job.resamples, held):
            part = MonteCarloLaw(law.problem, min(held, job.resamples - first), (job.example, job.resamples, first))
            exceedances += np.rint(part.pvalues(observed) * (1 + part.count)) - 1
        pvalues = (1 + exceedances) / (1 + job.resamples)
        return _Outcome(pvalues, law.method, 0, self._warning(part), *_costs_a_resample(law, _GROWTH * job.resamples))

    def _warning(self, law: NullLaw) -> Warning | None:
        problem = law.problem
        if diagnostic := diagnostic_of(law):
            return ApproximationWarning(diagnostic)
        if problem.design.margins_fix_the_law:
            return None
        # `pairwise` itself warns of the strata that have too few rows, but others may have too few clusters.
        loses_more = problem.rows_in_small_strata > self.template.rows_in_small_strata
        cause = no_power.of_design(problem, law) or (no_power.of_small_strata(problem) if loses_more else None)
        return NoPowerWarning(cause) if cause else None


def _most_held(law: MonteCarloLaw, count: int) -> int:
    """A statistic of several parts is judged by all its resamples together."""
    return min(count, _MOST_HELD) if len(law.weights) == 1 else count


def _costs_a_resample(law: MonteCarloLaw, count: int) -> tuple[float, float]:
    """The seconds and bytes of a stage, over its resamples. Each stage chooses the law again."""
    seconds = timings.NULL_LAW.own + law.seconds(count) + _observing_seconds(law)
    return seconds / count, law.memory(_most_held(law, count)) / count


def _observing_seconds(law: NullLaw) -> float:
    """With dependent rows or covariates, each stage finds the pair's tested statistic for itself."""
    return 0.0 if law.problem.design.margins_fix_the_law else law.problem.seconds


def own_law_seconds(template: Problem) -> float:
    """The time to choose and find the law for some new margins. The tail of a normal limit needs no integral."""
    statistic = template.statistic
    is_normal = has_normal_limit(statistic.measure, statistic.dims)
    return float((timings.NULL_LAW.own_and_normal if is_normal else timings.NULL_LAW.own) * len(template.strata))


class Groups:
    """The tests of the pairs that `among` marks, of which some must be going on."""

    def __init__(
        self, pairs: Pairs, template: Problem, numbers: np.ndarray, verdicts: Verdicts, among: np.ndarray
    ) -> None:
        self._tester = _Tester(pairs, template)
        self._verdicts = verdicts
        self._among = among
        self._n_resamples = template.settings.n_resamples
        tested = self._going_on()
        margins = verdicts.records["margins"][tested] if pairs.design.margins_fix_the_law else tested
        _, firsts, groups, self._sizes = np.unique(margins, True, True, True)
        self._group_of = np.zeros(len(numbers), np.intp)
        self._group_of[tested] = groups

        # These have an entry for each group. A large group needs many resamples before any of its pairs can stop.
        self._examples = numbers[tested[firsts]]
        fewest = self._n_resamples if template.settings.method == "permutation" else _FIRST_STAGE
        self._counts = self._at_most_all(np.maximum(fewest, _GROWTH * _EXCEEDANCES * self._sizes))
        self._seconds = np.zeros(len(firsts))
        self._memory = np.zeros(len(firsts))

    def _going_on(self) -> np.ndarray:
        return np.flatnonzero(self._verdicts.going_on & self._among)

    def _at_most_all(self, counts: np.ndarray) -> np.ndarray:
        """A stage that comes near `n_resamples` goes all the way."""
        return np.where(2 * counts > self._n_resamples, self._n_resamples, counts)

    def try_without_resampling(self) -> None:
        """Test the pairs whose law is exact or asymptotic. The others are left going on."""
        self._counts[:] = 1
        self._seconds[:] = own_law_seconds(self._tester.template)
        if self._verdicts.spend(self._going_on(), *self._costs()):
            self._stage(resampling=False)

    def run(self) -> None:
        verdicts = self._verdicts
        self._price_first_stage()
        while len(places := self._going_on()) and verdicts.spend(places, *self._costs()):
            self._stage()
            drawn = self._counts
            has_all = drawn >= self._n_resamples
            self._counts = np.where(has_all, _GROWTH * (1 + drawn), self._at_most_all(_GROWTH * drawn))
            excess = verdicts.stop_settled(self._costs()[0], SPARE_SECONDS)
            # Adjusted p-values fall with the floor, so this many resamples are enough if none is an exceedance.
            self._counts[has_all] = (1 + drawn[has_all]) * np.clip(excess, 2, _GROWTH)

    def _price_first_stage(self) -> None:
        """By the null laws that a few groups, evenly spread, really get."""
        priced = np.arange(len(self._examples))[:: -(-len(self._examples) // _PRICED_GROUPS)]
        seconds = []
        for group in priced.tolist():
            law = self._tester.law_of(int(self._examples[group]), int(self._sizes[group]))
            count = int(self._counts[group])
            if isinstance(law, MonteCarloLaw):
                each, memory = _costs_a_resample(law, count)
                seconds.append(each * count)
                self._memory[:] = np.maximum(self._memory, memory)
            elif law is not None:
                seconds.append(_finding_seconds(law) + _observing_seconds(law))
        self._seconds[:] = np.sum(seconds) / self._counts[priced].sum()

    def _costs(self) -> tuple[float, float]:
        """The seconds and the bytes of the next stage."""
        groups = np.unique(self._group_of[self._going_on()])
        counts = self._counts[groups]
        return float(self._seconds[groups] @ counts), float((self._memory[groups] * counts).max(initial=0))

    def _stage(self, resampling: bool = True) -> None:
        seconds, _ = self._costs()
        places = self._going_on()
        members = [places[some] for some in rows_by_label(np.unique(self._group_of[places], return_inverse=True)[1])]
        pieces = [members[piece.start : piece.stop] for piece in Pieces(len(members), seconds)]
        jobs = [[self._job(group, resampling) for group in piece] for piece in pieces]
        for piece, outcomes in zip(pieces, self._tester.template.work.spread(self._tester, jobs, seconds), strict=True):
            for group, outcome in zip(piece, outcomes):
                if outcome is not None:
                    self._record(group, outcome)

    def _job(self, places: np.ndarray, resampling: bool) -> _Job:
        group = self._group_of[places[0]]
        example, size, count = (int(column[group]) for column in (self._examples, self._sizes, self._counts))
        return _Job(example, size, count * resampling, self._verdicts.records[places])

    def _record(self, places: np.ndarray, outcome: _Outcome) -> None:
        verdicts = self._verdicts
        if outcome.warning:
            verdicts.warnings |= dict.fromkeys(places.tolist(), outcome.warning)
        if outcome.seconds is None:
            verdicts.record(places, outcome.pvalues, outcome.method, outcome.floor)
            return
        group = self._group_of[places[0]]
        enough = _EXCEEDANCES * int(self._sizes[group])
        verdicts.record_stage(places, outcome.pvalues, outcome.method, int(self._counts[group]), enough)
        self._seconds[group] = outcome.seconds
        self._memory[group] = outcome.memory


def _finding_seconds(law: NullLaw) -> float:
    """The time of a law that is not drawn."""
    if isinstance(law, ExactLaw):
        return timings.NULL_LAW.own + law.seconds
    of_spectra = sum(each.limit_seconds for each in law.problem.estimators if law.problem.statistic.options.hybrid)
    is_sum = bool(law.problem.statistic.measure.parts[1:])
    return float(own_law_seconds(law.problem) + of_spectra + is_sum * timings.NULL_LAW.sum_of_terms)
