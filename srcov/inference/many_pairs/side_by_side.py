"""Permutation tests for a wide table in which most pairs have margins of their own, as sparse counts do.

A null law for each such pair would take milliseconds. But a permutation of one column is a resample for all its
partners at once, and the permutations lie side by side in vector lanes. So a resample takes about a microsecond a pair.

The stages are short and keep their resamples, since most pairs are plainly null after a few dozen. A pair's own law is
still sought, in case it is exact or asymptotic: once it has been resampled for as long as that takes, or once few are
left.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil
from typing import NamedTuple

import numpy as np

from ...data.design import rows_by_label
from ...estimators import timings
from ...native.vectors import LANES
from ...runtime.work import PIECE_SECONDS, Pieces
from ..nulls.discrete import ROUNDING
from ..problem import Problem
from ..schemes.permutations import random_orders
from ..settings import extremeness
from ..statistics.measure import MeasureStatistic, rounded_cells
from .pairs import Block, Pairs
from .sequential import SPARE_SECONDS, Groups, own_law_seconds
from .verdicts import Verdicts

_EXCEEDANCES = 10  # Besag and Clifford's choice. A p-value from so many is within about a third of its limit.
_GROWTH = 1.25
_MOST_ALIKE = 32  # More pairs with equal margins are better served by sharing their resamples.
_MOST_ROWS = 3000  # On more, drawing a permutation takes far longer than drawing a contingency table.
_FEW_GROUPS = 100
_MOMENT = 0.2  # The seconds that a stage may take just to sharpen p-values. There are many stages.
_ENTRIES_A_TASK = 2**18
_PERMUTING_STREAM = 17


class _Task(NamedTuple):
    """So many permutations of one column, from number `first` on, for its `partners` and their `extremeness`."""

    column: int
    partners: np.ndarray
    observed: np.ndarray
    first: int
    resamples: int


@dataclass(frozen=True)
class _Permuter:
    """What a worker needs. The columns that are permuted are the Xs if `side` is 0, and otherwise the Ys."""

    pairs: Pairs
    template: Problem
    side: int

    def cut(self, whole: _Task, seconds_of_partners: float) -> Iterator[tuple[_Task, float]]:
        """Short tasks of whole vectors, and the time of each."""
        n = self.pairs.left.n
        each = seconds_of_partners + timings.PERMUTING.cell * n
        blocks = len(self.template.strata) * len(np.unique(self.pairs.kinds[1 - self.side][whole.partners]))
        step = ceil(min(PIECE_SECONDS / each, _ENTRIES_A_TASK / max(n, len(whole.partners))) / LANES) * LANES
        for done in range(0, whole.resamples, step):
            task = whole._replace(first=whole.first + done, resamples=min(step, whole.resamples - done))
            yield task, task.resamples * each + blocks * timings.PAIRS.block

    def __call__(self, tasks: list[_Task]) -> list[np.ndarray]:
        return list(map(self._exceedances, tasks))

    def _exceedances(self, task: _Task) -> np.ndarray:
        rng = self.template.work.rng(_PERMUTING_STREAM, task.column, task.first)
        statistic = self.template.statistic
        column = np.array([task.column])
        tile = (task.partners, column) if self.side else (column, task.partners)
        exceedances = np.zeros(len(task.partners), np.int64)
        for block in self.pairs.blocks(tile, statistic.fewest_rows):
            places = ... if block.places is ... else block.places[1 - self.side].ravel()
            values = self._permuted(block, rng, task.resamples).values(statistic, self.pairs.seed)[..., 0]
            resampled = extremeness(values.T if self.side else values, self.template.alternative)
            slack = ROUNDING * abs(resampled).max(axis=0)
            exceedances[places] = (resampled >= task.observed[places] - slack).sum(axis=0)
        return exceedances

    def _permuted(self, block: Block, rng: np.random.Generator, count: int) -> Block:
        """The block with its one column replaced by so many permutations of it, within the strata."""
        (column,) = block.ranks[self.side]
        copies = np.tile(column, (count, 1))
        for rows, _ in block.groups:
            within = slice(None) if rows is None else rows
            copies[:, within] = column[within][random_orders(len(column[within]), rng, count)]
        return block._replace(ranks=(block.ranks[0], copies) if self.side else (copies, block.ranks[1]))


def chosen(pairs: Pairs, template: Problem, verdicts: Verdicts) -> np.ndarray:
    """Which pairs to test in this way. That is none, unless their own laws would take long."""
    statistic = template.statistic
    is_plain = isinstance(statistic, MeasureStatistic) and statistic.has_mean_zero
    is_default = template.settings.method == "auto" and pairs.design.margins_fix_the_law
    if not (is_plain and is_default and pairs.left.n <= _MOST_ROWS):
        return np.zeros_like(verdicts.going_on)
    sharing = _pairs_alike(verdicts)
    is_rare = verdicts.going_on & (sharing <= _MOST_ALIKE)
    groups = (1 / sharing[is_rare]).sum()
    if _may_have_limits(template):  # They are worth some waiting, as their p-values have more digits, and go far lower.
        return is_rare & (groups * own_law_seconds(template) > SPARE_SECONDS)
    return is_rare & (groups > _FEW_GROUPS)


def _pairs_alike(verdicts: Verdicts) -> np.ndarray:
    """For each pair, how many have its margins."""
    _, group_of, sizes = np.unique(verdicts.records["margins"], return_inverse=True, return_counts=True)
    return sizes[group_of]


def _may_have_limits(template: Problem) -> bool:
    return all(stratum.sample.n >= template.statistic.rows_for_limit for stratum in template.strata)


def run(pairs: Pairs, template: Problem, numbers: np.ndarray, verdicts: Verdicts, among: np.ndarray) -> None:
    """Test the pairs that `among` marks."""
    side = int(len(pairs.right) < len(pairs.left))  # The fewer columns are permuted, as each then has more partners.
    columns = np.divmod(numbers, len(pairs.right))
    cells = pairs.left.levels[columns[0]].astype(np.int64) * pairs.right.levels[columns[1]]
    seconds_each = _seconds_a_resample(template, cells)
    law_seconds = own_law_seconds(template) / _pairs_alike(verdicts)
    is_untried = among & _may_have_limits(template)
    permuter = _Permuter(pairs, template, side)
    exceedances = np.zeros(len(numbers), np.int64)

    def try_laws(is_due: np.ndarray) -> None:
        is_due = is_due & is_untried & verdicts.going_on
        if is_due.any():
            Groups(pairs, template, numbers, verdicts, is_due).try_without_resampling()
            is_untried[is_due] = False

    drawn = 0
    while True:
        count = _next_count(drawn, template.settings.n_resamples)
        if law_seconds[is_untried & verdicts.going_on].sum() <= SPARE_SECONDS:
            try_laws(is_untried)
        verdicts.stop_settled((count - drawn) * seconds_each[verdicts.going_on].sum(), _MOMENT)
        try_laws(count * seconds_each > law_seconds)
        places = np.flatnonzero(verdicts.going_on)
        if not len(places):
            return

        tasks, members, seconds = [], [], 0.0
        for within in rows_by_label(np.unique(columns[side][places], return_inverse=True)[1]):
            some = places[within]
            observed = extremeness(verdicts.records["observed"][some, 0], template.alternative)
            whole = _Task(int(columns[side][some[0]]), columns[1 - side][some], observed, drawn, count - drawn)
            for task, its_seconds in permuter.cut(whole, seconds_each[some].sum()):
                tasks.append(task)
                members.append(some)
                seconds += its_seconds
        if not verdicts.spend(places, seconds, 0):
            return

        pieces = [tasks[piece.start : piece.stop] for piece in Pieces(len(tasks), seconds)]
        found = (each for piece in template.work.spread(permuter, pieces, seconds) for each in piece)
        for some, more in zip(members, found, strict=True):
            exceedances[some] += more
        drawn = count
        verdicts.record_stage(places, (1 + exceedances[places]) / (1 + count), "permutation", count, _EXCEEDANCES)


def _next_count(drawn: int, n_resamples: int) -> int:
    """The resamples in all after the next stage. They fill whole vectors, but that one stage ends at `n_resamples`."""
    count = max(1 + drawn // LANES, int(_GROWTH * drawn) // LANES) * LANES
    return min(count, n_resamples) if drawn < n_resamples else count


def _seconds_a_resample(template: Problem, cells: np.ndarray) -> np.ndarray:
    """For pairs whose contingency tables have so many cells. They are priced as if both columns had ties."""
    statistic = template.statistic
    assert isinstance(statistic, MeasureStatistic)
    seconds = np.zeros(len(cells))
    for n, strata in Counter(stratum.sample.n for stratum in template.strata).items():
        different, which = np.unique(rounded_cells(n, np.maximum(cells, 1)), return_inverse=True)
        plans = [statistic.plan_for_columns(n, np.array([1, size]), np.array([1])) for size in different]
        seconds += strata * np.array([plan.seconds_each(LANES) for plan in plans])[which]
    return seconds
