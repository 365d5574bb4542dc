"""The p-values of many pairs, with resamples spent where they matter.

Pairs with equal margins have one null law, so they form a *group*, which chooses it once and shares its resamples.
All columns without ties are alike, however many they are.

Resampling is sequential, in the manner of Besag and Clifford. A resample that is at least as extreme as a pair's
statistic is a *loss* for it. After 256, 512, 1,024, … resamples, a pair with enough losses stops, with
p = (1 + losses) / (1 + resamples). A pair that stops early is less extreme than one that goes on, and under
independence the number of losses is uniform, so that p-value holds its level.

A pair with no loss at all after `n_resamples` is at the floor, 1 / (1 + n_resamples). Among 1,225 pairs that floor is
0.12 after adjustment, which would hide a perfect pair. So such pairs go on until their first loss, or until the
adjustment no longer hides them. Their p-values only fall as they go on, so stopping them for any reason is safe.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ..errors import ApproximationWarning, TooCostlyError, as_typed, warn
from ..estimators import timings
from ..runtime.budget import duration
from ..runtime.work import SERIAL, Pieces, Work
from .adjustments import adjusted
from .approximation import Approximation
from .counted import extremity, first_as_extreme
from .designs import Design
from .nulls import Null, choose_null
from .pairs import Pairs
from .resampling import LONGEST_RUN, Resampler
from .trust import limit_warning

METHODS = (None, "exact", "permutation", "asymptotic")

_LOSSES = 40  # For each pair of the group. A p-value from so many losses is within about 15% of its limit.
_FIRST_ROUND = 4 * LONGEST_RUN
_TYPICAL_RESAMPLES = 2 * LONGEST_RUN
_PRICED_GROUPS = 8
_PILOT = 1000
_WANTED_FLOORS = 25  # An adjusted p-value of so many floors is small enough: 0.0025 by default.
_VISIBLE = 0.02  # On large data, going on stops sooner, at this adjusted p-value.
_LARGE = 1e9  # Rows times resamples.


class _Job(NamedTuple):
    """Some pairs of one group, of which pair number `example` shows the margins. They are between two checkpoints."""

    example: int
    group_size: int
    statistics: np.ndarray
    losses: np.ndarray
    start: int
    stop: int


class _Outcome(NamedTuple):
    """`going_on` marks the pairs that have not stopped, and one more resample for them takes `seconds`."""

    pvalues: np.ndarray
    method: str
    losses: np.ndarray
    going_on: np.ndarray
    seconds: float = 0.0
    doubt: str | None = None


@dataclass(frozen=True)
class _Tester:
    """What a worker needs."""

    pairs: Pairs
    design: Design

    def null_of(self, example: int) -> Null:
        work = SERIAL._replace(seed=self.pairs.seed)
        return choose_null(self.design, self.pairs.strata_of(example), work, stops_early=True)

    def __call__(self, jobs: list[_Job]) -> list[_Outcome]:
        return list(map(self._run, jobs))

    def _run(self, job: _Job) -> _Outcome:
        null = self.null_of(job.example)
        if isinstance(null, Resampler):
            return self._resample(job, null)
        statistics = job.statistics[0] if isinstance(null, Approximation) else job.statistics[1]
        doubt = limit_warning(null.doubt) if isinstance(null, Approximation) else None
        pvalues = null.pvalues(statistics, self.design.alternative)
        return _Outcome(pvalues, null.method, job.losses, np.zeros(len(pvalues), bool), doubt=doubt)

    def _resample(self, job: _Job, resampler: Resampler) -> _Outcome:
        work = SERIAL._replace(seed=self.pairs.seed)
        alternative = self.design.alternative
        centre = 0.0
        if alternative == "two-sided" and not resampler.has_mean_zero:  # Any centre is fair, if it is fixed first.
            centre = resampler.draw(work, range(_PILOT), key=(job.example, 1)).mean()
        scores = extremity(job.statistics[1], alternative, centre)
        losses = job.losses.copy()
        pvalues = np.ones(len(scores))
        going_on = np.ones(len(scores), bool)
        drawn = job.start
        while drawn < job.stop and going_on.any():
            checkpoint = min(max(2 * drawn, LONGEST_RUN), job.stop)
            values = resampler.draw(work, range(drawn, checkpoint), key=(job.example, 0))
            resampled = np.sort(extremity(values, alternative, centre))
            losses[going_on] += len(resampled) - first_as_extreme(resampled, scores[going_on])
            pvalues[going_on] = (1 + losses[going_on]) / (1 + checkpoint)
            if drawn >= self.design.n_resamples:  # These had come so far without a loss, and keep that.
                pvalues[going_on] = np.minimum(pvalues[going_on], 1 / (1 + drawn))
            drawn = checkpoint
            going_on &= losses < (_LOSSES * job.group_size if drawn < self.design.n_resamples else 1)
        return _Outcome(pvalues, resampler.method, losses, going_on, resampler.seconds)


class PairTests:
    """Runs the tests. Every array has an entry for each pair, and `pvalues` is NaN for one that is not tested.

    `statistics` has two rows: what a limit law judges, and what a count judges. They differ for a V-statistic.
    """

    def __init__(self, pairs: Pairs, design: Design, work: Work, statistics: np.ndarray, margins: np.ndarray) -> None:
        self._tester = _Tester(pairs, design)
        self._design = design
        self._work = work
        self._statistics = statistics
        count = len(margins)
        self.pvalues = np.full(count, np.nan)
        self.methods = np.zeros(count, np.int8)
        self._losses = np.zeros(count, np.int64)
        self._going_on = ~np.isnan(statistics[1])
        tested = np.flatnonzero(self._going_on)
        _, firsts, groups, self._group_sizes = np.unique(margins[tested], True, True, True)
        self._examples = tested[firsts]
        self._group_of = np.zeros(count, np.intp)
        self._group_of[tested] = groups
        self._seconds_a_resample = np.zeros(len(firsts))
        self._seconds_left = design.options.budget.seconds
        self._doubts: dict[str, None] = {}

    def run(self, adjust: str, is_adjusted: np.ndarray) -> None:
        """`is_adjusted` marks the pairs that count in the adjustment."""
        if not len(self._examples):
            return
        n_resamples = self._design.n_resamples
        drawn = min(n_resamples, _FIRST_ROUND)
        self._round(0, drawn, self._price_first_round())
        if drawn < n_resamples:
            self._round(drawn, n_resamples, self._price(n_resamples - drawn))
        self._go_below_the_floor(adjust, is_adjusted & ~np.isnan(self.pvalues))
        for doubt in self._doubts:
            warn(doubt, ApproximationWarning)

    def _price_first_round(self) -> float:
        """By the null laws that a few groups, evenly spread, really get."""
        examples = self._examples[:: -(-len(self._examples) // _PRICED_GROUPS)]
        seconds = 0.0
        for example in examples.tolist():
            null = self._tester.null_of(example)
            seconds += timings.NULL_LAW.group
            if isinstance(null, Resampler):
                seconds += min(self._design.n_resamples, _TYPICAL_RESAMPLES) * null.seconds
            elif isinstance(null, Approximation) and self._design.measure.parts[1:]:
                seconds += timings.NULL_LAW.sum_of_terms
        return seconds * len(self._examples) / len(examples)

    def _price(self, resamples: int) -> float:
        return resamples * self._seconds_a_resample[np.unique(self._group_of[self._going_on])].sum()

    def _round(self, start: int, stop: int, seconds: float) -> None:
        """Take the pairs that are going on from one checkpoint to a later one."""
        places = np.flatnonzero(self._going_on)
        if not len(places):
            return
        if seconds > self._seconds_left:
            raise TooCostlyError(
                f"testing {len(places):,} pairs would take about {duration(seconds)}. Lower {as_typed('n_resamples')}, "
                f"use {as_typed(method='asymptotic')} if n allows, or pass {as_typed(max_seconds=None)} to wait"
            )
        self._seconds_left -= seconds
        places = places[self._group_of[places].argsort(kind="stable")]
        members = np.split(places, np.flatnonzero(np.diff(self._group_of[places])) + 1)
        pieces = [members[piece.start : piece.stop] for piece in Pieces(len(members), seconds)]
        jobs = [list(map(partial(self._job, start, stop), piece)) for piece in pieces]
        for piece, outcomes in zip(pieces, self._work.spread(self._tester, jobs, seconds), strict=True):
            for group, outcome in zip(piece, outcomes):
                self._record(group, outcome)

    def _job(self, start: int, stop: int, places: np.ndarray) -> _Job:
        group = self._group_of[places[0]]
        size = int(self._group_sizes[group])
        return _Job(int(self._examples[group]), size, self._statistics[:, places], self._losses[places], start, stop)

    def _record(self, places: np.ndarray, outcome: _Outcome) -> None:
        self.pvalues[places] = outcome.pvalues
        self.methods[places] = METHODS.index(outcome.method)
        self._losses[places] = outcome.losses
        self._going_on[places] = outcome.going_on
        self._seconds_a_resample[self._group_of[places[0]]] = outcome.seconds
        if outcome.doubt:
            self._doubts[outcome.doubt] = None

    def _go_below_the_floor(self, adjust: str, is_adjusted: np.ndarray) -> None:
        drawn = self._design.n_resamples
        floor = 1 / (1 + drawn)
        work_done = 0.0
        self._going_on &= is_adjusted
        while self._going_on.any():
            visible = max(_VISIBLE, floor)
            wanted = visible if work_done > _LARGE else min(visible, _WANTED_FLOORS * floor)
            after_adjusting = np.ones(len(self.pvalues))
            after_adjusting[is_adjusted] = adjusted(self.pvalues[is_adjusted], adjust)
            self._going_on &= after_adjusting > wanted
            seconds = self._price(drawn)
            if seconds > self._seconds_left:
                if (hidden := np.count_nonzero(after_adjusting[self._going_on] > 0.05)) > 0:
                    doubt = (
                        f"no resample matched {hidden:,} of the pairs, yet their adjusted p-values are large. "
                        f"Showing how small they are needs more resamples than {as_typed('max_seconds')} allows"
                    )
                    self._doubts[doubt] = None
                return
            work_done += drawn * self._tester.pairs.left.n * len(np.unique(self._group_of[self._going_on]))
            self._round(drawn, 2 * drawn, seconds)
            drawn *= 2
