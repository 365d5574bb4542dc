"""The exact V-statistic of rows with integer weights, which is the measure of a finite law.

Weights 2, 1, 3 stand for a sample in which the first row occurs twice and the last three times. If the weights are
small we can build that sample, and use any engine. Otherwise some engines take the weights as they are, in integers
of any size. Whichever is cheaper runs.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from math import gcd, inf

import numpy as np

from ..data.ranks import dense_ranks
from ..data.sample import Sample
from ..errors import TooCostlyError
from ..language.measures.algebra import SRC, Measure, collected
from ..runtime.budget import MAX_SECONDS, Budget, duration
from ..runtime.work import SERIAL
from . import timings
from .engines import SPECIALIZED, Engine
from .method import Declined, Method, Task
from .planning.choice import Request, choose_step
from .planning.options import Options
from .planning.planner import plan_within_limits
from .planning.plans import Plan

_MOST_REPEATED_CELLS = 20_000_000


def weighted_v_statistic(
    measure: Measure, x: np.ndarray, y: np.ndarray, weights: Sequence[int], max_seconds: float = MAX_SECONDS
) -> Fraction:
    """The measure of the law that gives each row a probability in proportion to its weight.

    `x` and `y` are integer arrays of shapes (r, k) and (s, k), such as ranks. Rows may repeat, and weights may be 0.
    Raises `TooCostlyError` if it would take more than `max_seconds`.
    """
    sample, counts = _distinct_rows(x, y, weights)
    n = int(counts.sum())
    # A weight above 1 is a tie on both sides.
    task = Task(n, sample.n, sample.dims, (True, True), v=True)
    repeating = _plan_with_repeats(measure, task, max_seconds)
    seconds = inf if repeating is None else repeating.seconds + timings.WEIGHTED.repeated_cell * n * sum(task.dims)
    if seconds > timings.ASKING.weighted:
        with suppress(Declined, TooCostlyError):
            direct = _plan_with_weights(measure, task, counts)
            if direct.seconds < min(seconds, max_seconds) and Budget().allows(memory=direct.memory):
                return direct.evaluate(sample, SERIAL)[0]
    if repeating is None:
        raise TooCostlyError(
            f"this measure of a law on {sample.n:,} points cannot be computed exactly within {duration(max_seconds)}. "
            "Use fewer points, or probabilities with a smaller common denominator"
        )
    repeated = np.repeat(sample.ranks, counts.astype(np.int64), axis=1)
    return repeating.evaluate(Sample(repeated, sample.dims), SERIAL)[0]


def _distinct_rows(x: np.ndarray, y: np.ndarray, weights: Sequence[int]) -> tuple[Sample, np.ndarray]:
    """The different rows that have some weight, in lexicographic order, and their weights in lowest terms."""
    given = np.array([int(weight) for weight in weights], object)
    columns = np.concatenate([x, y])[:, given > 0]
    dims = len(x), len(y)
    rows = Sample(np.array([dense_ranks(column) for column in columns]), dims).distinct
    counts = np.zeros(len(rows.counts), object)
    np.add.at(counts, rows.of_row, given[given > 0])
    return Sample(rows.ranks, dims), counts // gcd(*counts)


def _plan_with_repeats(measure: Measure, task: Task, max_seconds: float) -> Plan | None:
    if task.n * sum(task.dims) > _MOST_REPEATED_CELLS:
        return None
    try:
        return plan_within_limits(measure, task, Options(v=True, budget=Budget(max_seconds)))
    except TooCostlyError:
        return None


def _plan_with_weights(measure: Measure, task: Task, counts: np.ndarray) -> Plan:
    """A plan that is evaluated on the distinct rows alone."""
    # Costs depend on the distinct rows. The one row more tells the engines that the counts are not all 1.
    few_rows = task._replace(n=task.distinct + 1)
    words = task.n.bit_length() / 24 + 1

    def ask(term: SRC, engine: Engine) -> list[Method]:
        offered = [] if engine is SPECIALIZED else engine.methods(term, few_rows)
        return [_with_weights(method, counts, words) for method in offered if method.weighted]

    terms = [term for part in collected(measure) for term in part.terms] or measure.terms
    return Plan(tuple(choose_step(partial(ask, term), Request()) for term in terms), task)


def _with_weights(method: Method, counts: np.ndarray, words: float) -> Method:
    weighted = method.weighted
    assert weighted is not None
    return replace(
        method,
        seconds=method.seconds * timings.WEIGHTED.slowdown * words,
        memory=method.memory * words,
        total=lambda sample, work: weighted(sample, counts, work),
    )
