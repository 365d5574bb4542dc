"""Make the plan for a measure, from the shape of the data alone, and hold it to the caller's limits.

`steps` cuts the measure up, and `choice` asks the engines. Plans are cached, so recognising a measure and deriving
its formula happen once, however often it is estimated on samples of one shape.
"""

from collections.abc import Iterator
from functools import lru_cache
from math import inf

from ...data.sample import MAX_ROWS, Sample
from ...errors import TooCostlyError, as_typed, whole_number
from ...language.catalogue import resolve
from ...language.measures.algebra import Dims, Measure
from ...runtime.budget import duration, size
from ...theory.proofs.recognition import known_forms
from .. import timings
from ..method import Declined, Task, counted
from .choice import Request
from .options import DEFAULT_DRAWS, FEWEST_HYBRID_ROWS, Options, read_options
from .plans import Plan
from .steps import steps_for

_MOST_TERMS_TO_ADVISE_ON = 4


@lru_cache(maxsize=1024)
def _fastest_plan(measure: Measure, task: Task, request: Request) -> Plan:
    return Plan(tuple(steps_for(measure, task, request)), task)


def fewest_rows(measure: Measure, task: Task) -> int:
    """The number of rows that the statistic needs."""
    return {"u": measure.order, "v": 1, "hybrid": FEWEST_HYBRID_ROWS}[task.kind]


def _check_enough_rows(measure: Measure, task: Task) -> None:
    fewest = fewest_rows(measure, task)
    if task.n < fewest:
        needs = {"u": f"a measure of order {fewest}", "v": "a V-statistic", "hybrid": "a hybrid statistic"}[task.kind]
        raise ValueError(f"x and y have {counted(task.n, 'complete row')}, too few: {needs} needs at least {fewest}")


def _request(options: Options, repeats: int) -> Request:
    return Request(options.engine, repeats, options.budget.memory or inf, options.budget.seconds)


def within_memory(measure: Measure, task: Task, options: Options, repeats: int = 1) -> tuple[Plan, Request]:
    """The fastest plan, and the request that it answers, with the memory limit that it was made for.

    If no plan keeps within that limit, it is the smallest. Raises `Declined` if some term has no method.
    """
    request = _request(options, repeats)
    found = _fastest_plan(measure, task, request)
    limit = options.budget.memory_limit(found.memory)
    if limit < request.memory:
        request = request._replace(memory=limit)
        if found.memory > limit:
            found = _fastest_plan(measure, task, request)
    return found, request


def _plan_or_explain(measure: Measure, task: Task, options: Options, repeats: int) -> tuple[Plan, Request]:
    """`within_memory`, with an error for the user if there is no plan."""
    _check_enough_rows(measure, task)
    try:
        return within_memory(measure, task, options, repeats)
    except Declined as reason:
        raise _nothing_applies(str(reason), measure, task, options, _request(options, repeats)) from None


def _nothing_applies(reason: str, measure: Measure, task: Task, options: Options, request: Request) -> ValueError:
    if task.hybrid:
        return ValueError(
            f'{as_typed(statistic="hybrid")} is only for "R" and "orthant" '
            f"({reason.strip().splitlines()[0]}). Try {as_typed(statistic='u')}"
        )
    if options.engine != "auto":
        return ValueError(f"{as_typed(engine=options.engine)} does not apply: {reason}. Try {as_typed(engine='auto')}")
    return _refusal(f"no exact engine applies.{reason}\n", list(_calls_that_work(measure, task, options, request)))


def _calls_that_work(measure: Measure, task: Task, options: Options, request: Request) -> Iterator[str]:
    """Other arguments that would keep within the limits, each with a remark."""
    # A refusal must be quick, so formulas are not derived for each term of a long sum just to give advice.
    engine = "auto" if len(measure.parts) <= _MOST_TERMS_TO_ADVISE_ON else "specialized"

    def exact_seconds(other: Task) -> float:
        try:
            _check_enough_rows(measure, other)
            found = _fastest_plan(measure, other._replace(draws=None), request._replace(engine=engine))
        except (Declined, ValueError):
            return inf
        seconds = found.seconds_each(request.repeats) * request.repeats
        return seconds if seconds <= options.budget.seconds and found.memory <= request.memory else inf

    if options.engine != "auto" and (seconds := exact_seconds(task)) < inf:
        yield f"{as_typed(engine='auto')}   (exact, about {duration(seconds)})"
    else:
        named_engine = {} if options.engine == "auto" else {"engine": "auto"}
        for kind in ("hybrid", "v"):
            other = task._replace(v=kind == "v", hybrid=kind == "hybrid")
            if other != task and (seconds := exact_seconds(other)) < inf:
                yield f"{as_typed(statistic=kind, **named_engine)}   (exact, about {duration(seconds)})"
    if not task.draws and not task.hybrid:
        arguments = as_typed(engine="subsample", n_samples=DEFAULT_DRAWS)
        yield f"{arguments}   (unbiased, with a Monte Carlo standard error)"


def _refusal(problem: str, calls: list[str]) -> TooCostlyError:
    return TooCostlyError(problem + "Use fewer rows, or:" + "".join(f"\n  {call}" for call in calls))


def plan_within_limits(measure: Measure, task: Task, options: Options, repeats: int = 1) -> Plan:
    """The plan for `repeats` statistics. Raises `TooCostlyError` if it passes a limit."""
    found, request = _plan_or_explain(measure, task, options, repeats)
    seconds = found.seconds_each(repeats) * repeats
    if found.memory > request.memory:
        cost = f"need about {size(found.memory)} of memory, over the limit of {size(request.memory)}"
        insisting = f"a larger {as_typed('max_memory')}"
    elif seconds > options.budget.seconds:
        cost = f"take {'about' if len(measure.parts) == 1 else 'at least'} {duration(seconds)}"
        if repeats > 1:
            cost += f" for {repeats:,} statistics"
        insisting = as_typed(max_seconds=None)
    else:
        return found
    problem = f"the {found.engine} engine is {found.complexity}, and on {task.n:,} rows would {cost}. "
    raise _refusal(problem, [*_calls_that_work(measure, task, options, request), f"{insisting}   (to run it anyway)"])


def with_default_statistic(measure: Measure, dims: Dims, options: Options) -> Options:
    """The options with the statistic settled. If none was named it is U, unless all the terms prefer another."""
    if not options.statistic_is_open:
        return options
    if options.engine not in ("auto", "specialized", "subsample"):
        return options.with_statistic("u")  # The other engines follow the declaration, which has no hybrid statistic.
    return options.with_statistic(_preferred_statistic(measure, dims))


@lru_cache(maxsize=1024)
def _preferred_statistic(measure: Measure, dims: Dims) -> str:
    preferred = {form.kind.default_statistic for form in known_forms(measure, dims) or ()}
    return preferred.pop() if len(preferred) == 1 else "u"


def task_for(sample: Sample, options: Options) -> Task:
    """The task for any sample that has these margins."""
    x_levels = sample.levels[: sample.dims[0]]
    y_levels = sample.levels[sample.dims[0] :]
    ties = min(x_levels) < sample.n, min(y_levels) < sample.n
    return Task(sample.n, sample.most_distinct, sample.dims, ties, options.v, options.draws, options.hybrid)


def plan_for(measure: Measure, sample: Sample, options: Options, repeats: int = 1) -> Plan:
    """The plan for this very sample. Its distinct rows are counted if that could save more than it costs."""
    task = task_for(sample, options)
    if max(sample.levels) < task.n:
        counting_seconds = timings.COUNTING_DISTINCT_ROWS.call + timings.COUNTING_DISTINCT_ROWS.row * task.n
        found, _ = _plan_or_explain(measure, task, options, repeats)
        if found.seconds > counting_seconds:
            task = task._replace(distinct=len(sample.distinct.counts))
    return plan_within_limits(measure, task, options, repeats)


def plan(
    measure: Measure | str,
    n: int,
    dims: Dims | None = None,
    *,
    engine: str = "auto",
    statistic: str | None = None,
    n_samples: int | None = None,
    ties: bool = False,
    max_memory: float | None = None,
) -> Plan:
    """Say what `estimate` would run on `n` different rows, what it would cost, and why nothing faster applies.

    Parameters
    ----------
    measure : Measure or str
        A declaration, or the name of a catalogue measure.
    n : int
        The number of rows.
    dims : (int, int), optional
        The numbers of columns of X and Y. By default the measure's own, or (1, 1).
    engine : str
        "auto" for the cheapest exact engine, or the name of one, as in `estimate`.
    statistic : {"u", "v", "hybrid"}, optional
        By default "u", or "hybrid" for the measure "orthant".
    n_samples : int, optional
        The number of tuples that the engine "subsample" draws for each term.
    ties : bool
        Whether X and Y repeat values. Some derived formulas hold only if they do not.
    max_memory : float, optional
        The bytes that a method may use. By default, what is available.

    Returns
    -------
    Plan
        It prints as a table, and has the attributes `engine`, `complexity`, `seconds`, `memory` and `formula`.

    Examples
    --------
    >>> chosen = srcov.plan("tau_star", 1_000_000)
    >>> chosen.engine, chosen.complexity
    ('specialized', 'O(n log n)')
    """
    measure, dims = resolve(measure, dims)
    options = with_default_statistic(measure, dims, read_options(engine, statistic, n_samples, None, max_memory))
    n = whole_number(n, "n")
    if n > MAX_ROWS:
        raise ValueError(f"n must be at most {MAX_ROWS:,}, not {n:,}")
    task = Task(n, n, dims, (bool(ties), bool(ties)), options.v, options.draws, options.hybrid)
    found, _ = _plan_or_explain(measure, task, options, 1)
    return found
