"""The jackknife: a standard error from the statistic without each row, or each group of rows, in turn.

With g replicates, the variance of the statistic is estimated as (g − 1) times theirs (Tukey 1958; Arvesen 1969). That
estimate is itself noisy if a few replicates carry it, as when two rare events coincide in three rows. Their kurtosis
says how noisy, and so gives the degrees of freedom for the t quantile, as in Satterthwaite's (1946) approximation.
"""

import math
from functools import partial

import numpy as np

from ...data.sample import Sample, paired, part_of
from ...errors import as_typed
from ...estimators import timings
from ...estimators.estimates import estimate_sample
from ...estimators.planning.leave_one_out import leave_one_out_plan
from ...estimators.planning.options import Options
from ...estimators.planning.planner import plan_for
from ...estimators.standardizing import standardized, with_itself
from ...language.measures.algebra import Measure
from ...runtime.work import SERIAL, Pieces, Work
from .blocks import spread_of_blocks
from .spread import Spread, shape_of

_GROUPS = 500
_GROUPS_IF_LARGE = 50
_LARGE = 10_000


def jackknife(
    measure: Measure, sample: Sample, options: Options, work: Work, standardize: bool, clusters: np.ndarray | None
) -> Spread:
    """It leaves out clusters if there are any. Otherwise it leaves out rows, or groups where that would be slow."""
    replicates = None if clusters is not None else _without_each_row(measure, sample, options, work, standardize)
    estimate = estimate_sample(measure, sample, options, work, standardize).value
    if replicates is None:
        # On many rows, the spread of the estimates of small blocks tells as much, for a few estimates in all.
        if clusters is None and (of_blocks := spread_of_blocks(measure, sample, options, work, standardize)):
            return Spread(estimate, *of_blocks)
        replicates = _without_each_group(measure, sample, options, work, standardize, _groups(sample, clusters))

    count = len(replicates)
    if count <= _LARGE:  # So that the order of the rows cannot change the last digits.
        replicates = np.sort(replicates)
    std, _, kurtosis = shape_of(replicates)
    if not std > 0:
        return Spread(estimate, std, count - 1)
    dof = min(count - 1, 2 * count / max(kurtosis - 1, 1e-9))
    # U has no bias, and the hybrid statistic's replicates are too rough to show theirs.
    has_bias = (options.v or standardize) and not options.hybrid
    bias = (count - 1) * (replicates - estimate).mean() if has_bias else 0.0
    return Spread(estimate, math.sqrt(count - 1) * std, dof, float(bias))


def _without_each_row(
    measure: Measure, sample: Sample, options: Options, work: Work, standardize: bool
) -> np.ndarray | None:
    """The leave-one-out statistics, or ``None`` if they would cost more than leaving out groups."""
    cases = [(measure, sample)]
    if standardize:
        for side, ranks in enumerate((sample.x, sample.y)):
            cases.append((with_itself(measure, sample.dims, side), paired(ranks, ranks)))
    plans = []
    for case in cases:
        plan_for(*case, options)  # If the estimate itself is refused, that message is the helpful one.
        chosen = leave_one_out_plan(*case, options)
        if chosen is None:
            return None
        plans.append(chosen)
    seconds = sum(chosen.seconds for chosen in plans)
    options.budget.require("the interval", seconds, advice=f"Use {as_typed(engine='subsample')}")
    replicates, *norms = (chosen.leave_one_out(rows, work) for chosen, (_, rows) in zip(plans, cases))
    return standardized(replicates, *norms) if standardize else replicates


def _groups(sample: Sample, clusters: np.ndarray | None) -> np.ndarray:
    """A group for each row. Groups are dealt to the sorted rows, so the order of the input is immaterial."""
    units = sample.distinct.of_row.argsort(kind="stable").argsort() if clusters is None else clusters
    size = int(units.max()) + 1
    count = min(size, _GROUPS if sample.n <= _LARGE else _GROUPS_IF_LARGE)
    return (np.random.default_rng(0).permutation(size) % count)[units]


def _without_each_group(
    measure: Measure, sample: Sample, options: Options, work: Work, standardize: bool, groups: np.ndarray
) -> np.ndarray:
    count = int(groups.max()) + 1
    overhead = timings.RESAMPLING.call + timings.RESAMPLING.cell * sample.ranks.size
    seconds = count * (plan_for(measure, sample, options, count).seconds + overhead)
    options.budget.require("the interval", seconds, advice=f"Use {as_typed(engine='subsample')}")
    each = partial(_replicates, measure, sample, options, standardize, groups)
    return np.concatenate(list(work.spread(each, Pieces(count, seconds), seconds)))


def _replicates(
    measure: Measure, sample: Sample, options: Options, standardize: bool, groups: np.ndarray, numbers: range
) -> list[float]:
    count = int(groups.max()) + 1
    parts = (part_of(sample, groups != number) for number in numbers)
    return [estimate_sample(measure, part, options, SERIAL, standardize, count).value for part in parts]
