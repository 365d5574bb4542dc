"""The jackknife: a standard error from the statistic without each row, or each group of rows, in turn.

With g replicates, the variance of the statistic is estimated as (g − 1) times theirs (Tukey 1958; Arvesen 1969). That
estimate is itself noisy if a few replicates carry it, as when two rare events coincide in three rows. Their kurtosis
says how noisy, and so gives the degrees of freedom for the t quantile, as in Satterthwaite's (1946) approximation.

What is left out must be independent of the rest: a cluster, or a long stretch of a series (Künsch 1989). Such rows also
bias a statistic, as it compares them with each other. The replicates show that bias, if each counts by the share of the
rows that it keeps (Busing, Meijer and van der Leeden 1999).
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ...data.design import Design, stratum_weight, weighted_groups
from ...data.sample import Sample, part_of
from ...errors import as_typed
from ...estimators import timings
from ...estimators.planning.leave_one_out import leave_one_out_plan
from ...estimators.planning.options import Options
from ...estimators.planning.planner import plan_for
from ...estimators.standardizing import standardized, with_norms
from ...language.measures.algebra import Measure
from ...runtime.work import SERIAL, Pieces, Work
from .blocks import spread_of_blocks
from .spread import Spread, shape_of

_GROUPS = 500
_GROUPS_IF_LARGE = 50
_LARGE = 10_000
_FEWEST_STRETCHES = 12  # A series is cut into so many, or into the cube root of its length if that is more.


class _Target(NamedTuple):
    """What is estimated. Its values have a column for the measure and, if it is standardised, for each norm."""

    measure: Measure
    options: Options
    standardize: bool

    @property
    def fewest(self) -> int:
        return self.options.fewest_rows(self.measure)

    def cases(self, sample: Sample) -> list[tuple[Measure, Sample]]:
        return with_norms(self.measure, sample) if self.standardize else [(self.measure, sample)]

    def values(self, sample: Sample, work: Work, repeats: int = 1) -> list[float]:
        """They are 0 for too few rows, which have no weight."""
        if sample.n < self.fewest:
            return [0.0] * (3 if self.standardize else 1)
        plans = ((plan_for(measure, rows, self.options, repeats), rows) for measure, rows in self.cases(sample))
        return [float(chosen.evaluate(rows, work)[0]) for chosen, rows in plans]


class _Stratum(NamedTuple):
    """A stratum's values without each of some `groups`, which have `sizes` rows in it."""

    sample: Sample
    groups: np.ndarray
    sizes: np.ndarray
    without: np.ndarray


def jackknife(
    measure: Measure, sample: Sample, design: Design, options: Options, work: Work, standardize: bool, estimate: float
) -> Spread:
    """Independent rows are left out one by one, or in groups where that would be slow."""
    target = _Target(measure, options, standardize)
    members = [rows for rows, _ in weighted_groups(design.rows_of_strata(sample.n), target.fewest)]
    parts = [sample if len(rows) == sample.n else part_of(sample, rows) for rows in members]
    strata = None if design.has_dependent_rows else _without_each_row(target, parts, work)
    if strata is None:
        # On many rows, the spread of the estimates of small blocks tells as much, for a few estimates in all.
        is_plain = design.strata is None and not design.has_dependent_rows
        if is_plain and (of_blocks := spread_of_blocks(measure, sample, options, work, standardize)):
            return Spread(estimate, *of_blocks)
        groups = _groups(sample, design, members)
        strata = _without_each_group(target, parts, [groups[rows] for rows in members], work)

    replicates, shares_kept = _replicates(target, strata, work)
    # U has no bias, and the hybrid statistic's values without a row are too rough to show theirs.
    has_bias = design.has_dependent_rows or ((options.v or standardize) and not options.hybrid)
    count = len(replicates)
    if count <= _LARGE:  # So that the order of the rows cannot change the last digits.
        in_order = np.lexsort((shares_kept, replicates))
        replicates, shares_kept = replicates[in_order], shares_kept[in_order]
    std, _, kurtosis = shape_of(replicates)
    if not std > 0:
        return Spread(estimate, std, count - 1)
    dof = min(count - 1, 2 * count / max(kurtosis - 1, 1e-9))
    bias = shares_kept @ (replicates - estimate) if has_bias else 0.0
    return Spread(estimate, math.sqrt(count - 1) * std, dof, float(bias))


def _replicates(target: _Target, strata: list[_Stratum], work: Work) -> tuple[np.ndarray, np.ndarray]:
    """The statistic without each group, and the share of the rows that are then kept."""
    count = max(int(stratum.groups.max()) for stratum in strata) + 1
    n = sum(stratum.sample.n for stratum in strata)
    sizes = np.zeros(count)
    for stratum in strata:
        sizes[stratum.groups] += stratum.sizes
    if len(strata) == 1:
        values = np.zeros((count, strata[0].without.shape[1]))
        values[strata[0].groups] = strata[0].without
    else:
        values = _means_over_strata(target, strata, count, work)
    replicates = standardized(*values.T) if target.standardize else values[:, 0]
    return replicates[sizes > 0], 1 - sizes[sizes > 0] / n


def _means_over_strata(target: _Target, strata: list[_Stratum], count: int, work: Work) -> np.ndarray:
    """Leaving out a group changes the values, and the weights, of only the strata in which it has rows."""
    wholes = np.array([target.values(stratum.sample, work) for stratum in strata])
    weights = np.array([stratum_weight(stratum.sample.n, target.fewest) for stratum in strata])
    origin = wholes[0]  # Measured from here, equal values give exactly equal means.
    sums = np.tile(weights @ (wholes - origin), (count, 1))
    totals = np.full(count, weights.sum())
    for stratum, whole, weight in zip(strata, wholes, weights):
        lighter = np.maximum(weight - stratum.sizes, 0)
        sums[stratum.groups] += lighter[:, None] * (stratum.without - origin) - weight * (whole - origin)
        totals[stratum.groups] += lighter - weight
    return origin + sums / np.where(totals > 0, totals, np.nan)[:, None]


def _without_each_row(target: _Target, parts: list[Sample], work: Work) -> list[_Stratum] | None:
    """The leave-one-out statistics, or ``None`` if they would cost more than leaving out groups."""
    cases = [target.cases(part) if part.n > target.fewest else [] for part in parts]
    plans = [[leave_one_out_plan(*case, target.options) for case in of_part] for of_part in cases]
    if any(chosen is None for of_part in plans for chosen in of_part):
        return None
    _require(target, sum(chosen.seconds for of_part in plans for chosen in of_part if chosen))
    strata = []
    first_row = 0
    for part, of_part, planned in zip(parts, cases, plans):
        without = np.zeros((part.n, 3 if target.standardize else 1))
        for column, (chosen, (_, rows)) in enumerate(zip(filter(None, planned), of_part)):
            without[:, column] = chosen.leave_one_out(rows, work)
        strata.append(_Stratum(part, first_row + np.arange(part.n), np.ones(part.n, int), without))
        first_row += part.n
    return strata


def _groups(sample: Sample, design: Design, strata: list[np.ndarray]) -> np.ndarray:
    """A group for each row. Independent rows are dealt in sorted order, so the order of the input is immaterial."""
    if design.clusters is not None:
        units = design.clusters
    elif design.serial:
        units = _stretches(sample.n, strata)
    else:
        units = sample.distinct.of_row.argsort(kind="stable").argsort()
    size = int(units.max()) + 1
    count = min(size, _GROUPS if sample.n <= _LARGE else _GROUPS_IF_LARGE)
    return (np.random.default_rng(0).permutation(size) % count)[units]


def _stretch_counts(lengths: list[int]) -> list[int]:
    """Into how many stretches each series is cut. Even a short one has two, as the halves show its bias."""
    n = sum(lengths)
    wanted = max(_FEWEST_STRETCHES, round(n ** (1 / 3)))
    return [min(length, max(2, round(wanted * length / n))) for length in lengths]


def _stretches(n: int, series: list[np.ndarray]) -> np.ndarray:
    units = np.zeros(n, np.intp)
    first = 0
    for rows, count in zip(series, _stretch_counts(list(map(len, series)))):
        units[rows] = first + np.arange(len(rows)) * count // len(rows)
        first += count
    return units


def _without_each_group(target: _Target, parts: list[Sample], labels: list[np.ndarray], work: Work) -> list[_Stratum]:
    present = [np.unique_counts(of_rows) for of_rows in labels]
    jobs = [(place, group) for place, (groups, _) in enumerate(present) for group in groups.tolist()]
    seconds = 0.0
    for part, (groups, _) in zip(parts, present):
        overhead = timings.RESAMPLING.call + timings.RESAMPLING.cell * part.ranks.size
        seconds += len(groups) * (plan_for(target.measure, part, target.options, len(jobs)).seconds + overhead)
    _require(target, seconds)
    each = partial(_some_jobs, target, parts, labels, jobs)
    values = np.concatenate(list(work.spread(each, Pieces(len(jobs), seconds), seconds)))
    of_strata = np.split(values, np.cumsum([len(groups) for groups, _ in present])[:-1])
    return [_Stratum(part, *found, without) for part, found, without in zip(parts, present, of_strata)]


def _some_jobs(
    target: _Target, parts: list[Sample], labels: list[np.ndarray], jobs: list[tuple[int, int]], numbers: range
) -> list[list[float]]:
    remainders = (part_of(parts[place], labels[place] != group) for place, group in jobs[numbers.start : numbers.stop])
    return [target.values(remainder, SERIAL, len(jobs)) for remainder in remainders]


def _require(target: _Target, seconds: float) -> None:
    target.options.budget.require("the interval", seconds, advice=f"Use {as_typed(engine='subsample')}")
