"""The p-values of many pairs, with resamples spent where they matter.

Pairs with equal margins have one null law, so they form a *group*, which finds it once and shares its resamples. All
columns without ties are alike, however many they are. With clusters, series or covariates the margins do not fix the
law, and each pair is a group of its own.

Resampling is sequential, in the manner of Besag and Clifford (1991). It goes in stages of 256, 2,048 and
`n_resamples`, each a Monte Carlo test of its own. A pair stops at the first stage that gives it 20 exceedances. If it
goes on, its p-value is held below the one at which it would have stopped. So whether p ≤ α is decided by one stage
alone, which α fixes, and the level holds.

A pair with no exceedance in `n_resamples` is at the floor, 1 / (1 + n_resamples). Among 1,225 pairs that floor is 0.12
after adjustment, which would hide a perfect pair. So such pairs go on until their first exceedance, or until the
adjustment no longer hides them. Their p-values only fall as they go on, so stopping them for any reason is safe.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...data.design import rows_by_label
from ...errors import ApproximationWarning, NoPowerWarning, as_typed, warn
from ...estimators import timings
from ...estimators.method import counted
from ...runtime.budget import Budget
from ...runtime.work import SERIAL, Pieces
from .. import no_power
from ..framework import null_law, pose
from ..independence import diagnostic_of
from ..nulls.asymptotic import AsymptoticLaw
from ..nulls.base import NullLaw
from ..nulls.exact import ExactLaw
from ..nulls.monte_carlo import MonteCarloLaw
from ..problem import Problem
from .adjustments import adjusted
from .pairs import Pairs

_EXCEEDANCES = 20  # For each pair of the group. A p-value from so many is within about 22% of its limit.
_FIRST_STAGE = 256
_GROWTH = 8
_PRICED_GROUPS = 8
_WANTED_FLOORS = 25  # An adjusted p-value of so many floors is small enough: 0.0025 by default.
_VISIBLE = 0.02  # If that would try the user's patience, this will do.


class _Job(NamedTuple):
    """One stage for some pairs of a group, of which pair number `example` shows the margins.

    `observed` is their statistics, and `asymptotic` those of the statistic's asymptotic form.
    """

    example: int
    group_size: int
    resamples: int
    observed: np.ndarray
    asymptotic: np.ndarray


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

    def __call__(self, jobs: list[_Job]) -> list[_Outcome]:
        return list(map(self._run, jobs))

    def _run(self, job: _Job) -> _Outcome:
        law = self.law_of(job.example, job.group_size)
        if law is None:
            nothing_left = NoPowerWarning("the design leaves too few rows to resample, so the p-value is NaN")
            return _Outcome(np.full(len(job.observed), np.nan), None, 0, nothing_left)
        observed = job.asymptotic if isinstance(law, AsymptoticLaw) else job.observed
        if not self.pairs.design.margins_fix_the_law:
            observed = law.problem.observed[None]
        if not isinstance(law, MonteCarloLaw):
            return _Outcome(law.pvalues(observed), law.method, law.floor, self._warning(law))
        stage = MonteCarloLaw(law.problem, job.resamples, key=(job.example, job.resamples))
        later = _GROWTH * job.resamples
        costs = (stage.seconds(later) + _observing_seconds(law)) / later, stage.memory(later) / later
        return _Outcome(stage.pvalues(observed), law.method, stage.floor, self._warning(stage), *costs)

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


def _observing_seconds(law: NullLaw | None) -> float:
    """With dependent rows or covariates, each stage finds the pair's tested statistic for itself."""
    return law.problem.seconds if law is not None and not law.problem.design.margins_fix_the_law else 0.0


class SequentialTests:
    """Runs the tests. `pvalues`, `methods` and `floors` hold NaN, None and 0 for a pair that is not tested."""

    def __init__(
        self,
        pairs: Pairs,
        template: Problem,
        budget: Budget,
        observed: np.ndarray,
        asymptotic: np.ndarray,
        margins: np.ndarray,
    ) -> None:
        self._tester = _Tester(pairs, template)
        self._settings = template.settings
        self._work = template.work
        self._budget = budget
        self._observed = observed
        self._asymptotic = asymptotic
        self._warnings: dict[int, Warning] = {}  # For each pair that has one.

        self._going_on = ~np.isnan(observed[:, 0])
        self.pvalues = np.where(self._going_on, 1.0, np.nan)
        self.methods = np.full(len(margins), None, object)
        self.floors = np.zeros(len(margins))
        self._ceilings = np.ones(len(margins))
        if not pairs.design.margins_fix_the_law:
            margins = np.arange(len(margins))
        tested = np.flatnonzero(self._going_on)
        _, firsts, groups, self._group_sizes = np.unique(margins[tested], True, True, True)
        self._group_of = np.zeros(len(margins), np.intp)
        self._group_of[tested] = groups

        # These have an entry for each group. A large group needs many resamples before any of its pairs can stop.
        self._examples = tested[firsts]
        self._counts = self._at_most_all(np.maximum(_FIRST_STAGE, _GROWTH * _EXCEEDANCES * self._group_sizes))
        self._seconds = np.zeros(len(firsts))
        self._memory = np.zeros(len(firsts))

    def _at_most_all(self, counts: np.ndarray) -> np.ndarray:
        """A stage that comes near `n_resamples` goes all the way."""
        return np.where(2 * counts > self._settings.n_resamples, self._settings.n_resamples, counts)

    def run(self, adjust: str, is_adjusted: np.ndarray) -> None:
        """`is_adjusted` marks the pairs that count in the adjustment."""
        if not len(self._examples):
            return
        n_resamples = self._settings.n_resamples
        at_floor = np.zeros_like(self._going_on)
        self._price_first_stage()
        while self._going_on.any():
            self._require_stage()
            self._stage()
            is_final = self._counts[self._group_of] == n_resamples
            at_floor |= self._going_on & is_final
            self._going_on &= ~is_final
            self._counts = self._at_most_all(_GROWTH * self._counts)
        self._going_on = at_floor & is_adjusted
        self._go_below_the_floor(adjust, is_adjusted & ~np.isnan(self.pvalues))
        for category in (ApproximationWarning, NoPowerWarning):
            self._warn(category, is_adjusted)

    def _warn(self, category: type[Warning], is_adjusted: np.ndarray) -> None:
        """Once for all the pairs."""
        given = [pair for pair, warning in self._warnings.items() if is_adjusted[pair] and type(warning) is category]
        if given:
            pairs = self._tester.pairs
            i, j = divmod(min(given), len(pairs.right))
            example = f"column {pairs.left.names[i]!r} with column {pairs.right.names[j]!r}"
            warn(f"in {counted(len(given), 'pair')} (such as {example}): {self._warnings[min(given)]}", category)

    def _price_first_stage(self) -> None:
        """By the null laws that a few groups, evenly spread, really get."""
        priced = np.arange(len(self._examples))[:: -(-len(self._examples) // _PRICED_GROUPS)]
        seconds = []
        for group in priced.tolist():
            law = self._tester.law_of(int(self._examples[group]), int(self._group_sizes[group]))
            count = int(self._counts[group])
            finding = sum(estimator.limit_seconds for estimator in law.problem.estimators) if law else 0
            if isinstance(law, MonteCarloLaw):
                finding = timings.NULL_LAW.group + law.seconds(count)
                self._memory[:] = np.maximum(self._memory, law.memory(count) / count)
            elif isinstance(law, ExactLaw):
                finding = timings.NULL_LAW.group + law.seconds
            elif isinstance(law, AsymptoticLaw) and law.problem.statistic.measure.parts[1:]:
                finding += timings.NULL_LAW.sum_of_terms
            seconds.append((finding + _observing_seconds(law)) / count)
        self._seconds[:] = np.mean(seconds)

    def _costs(self) -> tuple[float, float]:
        """The seconds and the bytes of the next stage."""
        groups = np.unique(self._group_of[self._going_on])
        counts = self._counts[groups]
        return float(self._seconds[groups] @ counts), float((self._memory[groups] * counts).max())

    def _require_stage(self) -> None:
        advice = f"Lower {as_typed('n_resamples')}, use {as_typed(method='asymptotic')} if n allows"
        self._budget.require(f"testing {np.count_nonzero(self._going_on):,} pairs", *self._costs(), advice=advice)

    def _stage(self) -> None:
        """Test the pairs that are going on, and stop those that have enough exceedances."""
        seconds, _ = self._costs()
        self._budget = self._budget.after(seconds)
        places = np.flatnonzero(self._going_on)
        members = [places[some] for some in rows_by_label(np.unique(self._group_of[places], return_inverse=True)[1])]
        pieces = [members[piece.start : piece.stop] for piece in Pieces(len(members), seconds)]
        jobs = [list(map(self._job, piece)) for piece in pieces]
        for piece, outcomes in zip(pieces, self._work.spread(self._tester, jobs, seconds), strict=True):
            for group, outcome in zip(piece, outcomes):
                self._record(group, outcome)

    def _job(self, places: np.ndarray) -> _Job:
        group = self._group_of[places[0]]
        example, size, count = (int(column[group]) for column in (self._examples, self._group_sizes, self._counts))
        return _Job(example, size, count, self._observed[places], self._asymptotic[places])

    def _record(self, places: np.ndarray, outcome: _Outcome) -> None:
        self.pvalues[places] = np.minimum(outcome.pvalues, self._ceilings[places])
        self.methods[places] = outcome.method
        self.floors[places] = outcome.floor
        if outcome.warning:
            self._warnings |= dict.fromkeys(places.tolist(), outcome.warning)
        if outcome.seconds is None:
            self._going_on[places] = False
            return
        group = self._group_of[places[0]]
        count = self._counts[group]
        enough = _EXCEEDANCES * self._group_sizes[group] if count < self._settings.n_resamples else 1
        self._ceilings[places] = enough / (1 + count)
        self._going_on[places] = outcome.pvalues <= self._ceilings[places]
        self._seconds[group] = outcome.seconds
        self._memory[group] = outcome.memory

    def _go_below_the_floor(self, adjust: str, is_adjusted: np.ndarray) -> None:
        count = self._settings.n_resamples
        visible = max(_VISIBLE, 1 / (1 + count))
        wanted = min(visible, _WANTED_FLOORS / (1 + count))
        while self._going_on.any():
            after_adjusting = np.ones(len(self.pvalues))
            after_adjusting[is_adjusted] = adjusted(self.pvalues[is_adjusted], adjust)
            self._counts[:] = _GROWTH * (1 + count)
            target = visible if self._costs()[0] > self._settings.patience else wanted
            self._going_on &= after_adjusting > target
            if not self._going_on.any():
                return
            # Adjusted p-values fall with the floor, so this many resamples are enough if none is an exceedance.
            count = int((1 + count) * np.clip(after_adjusting[self._going_on].max() / target, 2, _GROWTH))
            self._counts[:] = count
            if not self._budget.allows(*self._costs()):
                if hidden := np.count_nonzero(after_adjusting[self._going_on] > 0.05):
                    message = (
                        f"no resample matched {hidden:,} of the pairs, yet their adjusted p-values are large. "
                        f"Showing how small they are needs more resamples than {as_typed('max_seconds')} or "
                        f"{as_typed('max_memory')} allows"
                    )
                    warn(message, ApproximationWarning)
                return
            self._stage()
