"""Plan the statistic without each row in turn, which is what the jackknife needs.

A statistic is a kernel's sum over tuples of rows, and without row i it loses the tuples that hold i. For Kendall's τ
with x = (1, 2, 3) and y = (1, 3, 2), the sum over ordered pairs is 2, of which the rows hold 4, 0 and 0. So τ without
each row is (2 − 4) / 2, 2 / 2 and 2 / 2. Most methods find all n such sums for a few times the cost of one, and the
planner chooses among those as it does for a statistic.

References
----------
Callaert, H. and Veraverbeke, N. (1981). The order of the normal approximation for a Studentized U-statistic. Annals of
Statistics 9, 194–200. The jackknife variance of a U-statistic, from the kernel's sum for each row.
"""

from contextlib import suppress
from fractions import Fraction
from functools import partial

import numpy as np

from ...data.sample import Sample, rows_of
from ...language.measures.algebra import Measure
from ...runtime.work import SERIAL, Pieces, Work
from .. import timings
from ..kernels.kernel_pairs import one_of_each
from ..method import Declined, Method, Task
from .options import Options
from .planner import fewest_rows, plan_for, plan_within_limits, task_for, within_memory
from .plans import Offer, Plan, Step

# Leaving out groups of rows takes at least this many estimates, so a dearer plan is not offered.
_MOST_ESTIMATES = 50
_NEGLIGIBLE_SECONDS = 0.02


def leave_one_out_plan(measure: Measure, sample: Sample, options: Options) -> Plan | None:
    """The plan for `Plan.leave_one_out`, or ``None`` if it would cost more than leaving out groups of rows.

    It keeps within the limit on memory. The caller holds its `seconds` to the limit on time.
    """
    task = task_for(sample, options)._replace(distinct=len(sample.distinct.counts), leave_one_out=True)
    if options.draws or sample.n <= fewest_rows(measure, task):
        return None
    options = options.untimed()
    most_seconds = _NEGLIGIBLE_SECONDS + _MOST_ESTIMATES * plan_for(measure, sample, options).seconds
    plans = [_afresh(measure, task, options)]
    # The limit on time only cuts planning short. The engine that was named for the estimate may have no such method.
    any_engine = options._replace(engine="auto", budget=options.budget._replace(seconds=most_seconds))
    with suppress(Declined):
        plans.append(within_memory(measure, task, any_engine)[0])
    affordable = [plan for plan in plans if plan.seconds <= most_seconds and options.budget.allows(memory=plan.memory)]
    return min(affordable, key=lambda plan: plan.seconds, default=None)


def _afresh(measure: Measure, task: Task, options: Options) -> Plan:
    """Estimate again without one copy of each distinct row. That serves any measure, and is quick if few differ."""
    smaller = plan_within_limits(measure, task._replace(n=task.n - 1, leave_one_out=False), options, task.distinct)
    cost = timings.RESAMPLING
    seconds = task.distinct * (smaller.seconds + cost.call + cost.cell * task.n * sum(task.dims))
    method = Method(
        "the statistic again for each distinct row",
        smaller.steps[0].method.complexity,
        seconds,
        smaller.memory + 40 * task.n,
        order=0,  # The values are statistics already.
        leave_one_out=partial(_estimates_without_each, smaller, seconds),
    )
    return Plan((Step(Offer(smaller.engine, method), {}),), task)


def _estimates_without_each(smaller: Plan, seconds: float, sample: Sample, work: Work) -> np.ndarray:
    rows = one_of_each(sample.distinct)
    pieces = work.spread(partial(_estimates_without, smaller, sample, rows), Pieces(len(rows), seconds), seconds)
    return np.array([value for piece in pieces for value in piece], float).take(sample.distinct.of_row)


def _estimates_without(smaller: Plan, sample: Sample, rows: np.ndarray, places: range) -> list[Fraction]:
    rests = (rows_of(sample.ranks, np.delete(np.arange(sample.n), row)) for row in rows[places])
    return [smaller.evaluate(Sample(ranks, sample.dims), SERIAL)[0] for ranks in rests]
