"""Plan the statistic without each row in turn, which is what the jackknife needs."""

from ...data.sample import Sample
from ...language.measures.algebra import Measure
from ..kernels.kernel_pairs import one_of_each
from ..method import N_LOG_N, Method
from ..row_sums import left_out, left_out_seconds
from .options import Options
from .planner import task_for
from .plans import Offer, Plan, Step


def leave_one_out_plan(measure: Measure, sample: Sample, options: Options) -> Plan | None:
    """The plan for `Plan.leave_one_out`, or ``None`` if it would cost more than leaving out groups of rows.

    It keeps within the limit on memory. The caller holds its `seconds` to the limit on time.
    """
    seconds = left_out_seconds(measure, sample, options)
    if seconds is None:
        return None

    def values(sample, work):  # type: ignore[no-untyped-def]
        return left_out(measure, sample, options, work)[one_of_each(sample.distinct)]

    method = Method("leave-one-out", N_LOG_N, seconds, 0, 0, leave_one_out=values)
    return Plan((Step(Offer("specialized", method), {}),), task_for(sample, options)._replace(leave_one_out=True))
