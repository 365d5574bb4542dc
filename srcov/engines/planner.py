"""Choose a method for each term of a measure, by cost, without looking at the data."""

from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, partial
from math import inf, prod

from ..data.sample import MAX_ROWS, Sample
from ..errors import TooCostlyError, whole_number
from ..measures.algebra import SRC, Dims, Measure
from ..measures.catalogue import resolve
from ..proofs.recognition import known_form
from . import contraction, corner_tree, naive, specialized, subsample
from .method import Declined, Method, Task
from .options import Options, read_options
from .plans import Plan, Step, cost_of, duration, size

_FREE_MEMORY = 2**28  # Less than this is assumed to be there.

# Each engine, in the order asked, and the time in hand above which it is worth asking.
_ENGINES: dict[str, tuple[Callable[[SRC, Task], list[Method]], float]] = {
    "specialized": (specialized.methods, 0),
    "naive": (naive.methods, 0.002),
    "corner_tree": (corner_tree.methods, 1e-4),
    "contraction": (contraction.methods, 1e-3),
    "subsample": (subsample.methods, inf),
}


def _step(ask: Callable[[str], list[Method]], engine: str, repeats: int, limit: float) -> Step:
    """The cheapest method within the memory limit; failing that, the smallest."""

    def cost(method: Method) -> tuple[float, float]:
        return max(method.memory, limit), method.seconds

    offers: dict[str, Method] = {}
    reasons: dict[str, str] = {}
    for name, (_, worth_asking) in _ENGINES.items():
        best = min(offers.values(), key=cost, default=None)
        if engine != name and (engine != "auto" or name == "subsample"):
            reasons[name] = "it approximates, so it runs only when asked for" if engine == "auto" else "not asked for"
        elif best is not None and best.memory <= limit and best.complexity in ("O(1)", "O(n log n)"):
            reasons[name] = f"not tried: it cannot beat {best.complexity}"
        elif best is not None and best.memory <= limit and best.seconds * repeats < worth_asking:
            reasons[name] = "not tried: that would take longer than the method in hand"
        else:
            try:
                offers[name] = min(ask(name), key=cost)
            except Declined as reason:
                reasons[name] = str(reason)
    if not offers:
        if engine != "auto":
            raise ValueError(f'engine="{engine}" does not apply: {reasons[engine]}. Try engine="auto"')
        listed = "".join(f"\n  {name}: {reason}" for name, reason in reasons.items() if name != "subsample")
        raise Declined(f"no exact engine applies.{listed}\n")
    chosen = min(offers, key=lambda name: cost(offers[name]))
    for name, method in offers.items():
        reasons[name] = cost_of(method)
    return Step(chosen, offers[chosen], {name: reasons[name] for name in _ENGINES if name != chosen})


@lru_cache(maxsize=1024)
def _plan(measure: Measure, task: Task, engine: str, repeats: int, limit: float) -> Plan:
    known = known_form(measure, task.dims) if engine in ("auto", "specialized") else None
    if known is not None and known[0].dims in ((0, 0), (1, 1)):  # The terms may add up to one form, as ρ's do.
        return Plan((_step(lambda name: specialized.form_methods(*known, task), engine, repeats, inf),), task)

    def ask(term: SRC, name: str) -> list[Method]:
        return _ENGINES[name][0](term, task)

    return Plan(tuple(_step(partial(ask, term), engine, repeats, limit) for term in measure.terms), task)


def _within_memory(measure: Measure, task: Task, options: Options, repeats: int) -> tuple[Plan, float]:
    """The plan, and the memory limit that it was made for."""
    if task.n < (1 if task.v else measure.order):
        raise ValueError(
            f"x and y have {task.n} complete row{'s' * (task.n != 1)}, too few: "
            + (
                "a V-statistic needs at least 1"
                if task.v
                else f"a measure of order {measure.order} needs at least {measure.order}"
            )
        )
    limit = options.max_memory or inf
    try:
        found = _plan(measure, task, options.engine, repeats, limit)
    except Declined as reason:
        raise _refusal(str(reason), measure, task, options, repeats, limit) from None
    if options.max_memory is None and found.memory > _FREE_MEMORY:
        import psutil

        limit = psutil.virtual_memory().available
        if found.memory > limit:
            found = _plan(measure, task, options.engine, repeats, limit)
    return found, limit


def _refusal(
    problem: str, measure: Measure, task: Task, options: Options, repeats: int, limit: float, *last: str
) -> TooCostlyError:
    """The problem, followed by the arguments that would work."""
    calls: list[str] = []
    for call, other in (('engine="auto"', task), ('statistic="v"', task._replace(v=True))):
        with suppress(Declined):
            instead = _plan(measure, other._replace(draws=None), "auto", repeats, limit)
            if not calls and instead.seconds * repeats <= options.max_seconds and instead.memory <= limit:
                calls.append(f"{call}   (exact, about {duration(instead.seconds * repeats)})")
        if repeats > 1:  # Only `estimate` takes a statistic.
            break
    if not task.draws:
        calls.append('engine="subsample", n_samples=100_000   (unbiased, with a Monte Carlo standard error)')
    return TooCostlyError(problem + "Use fewer rows, or:" + "".join(f"\n  {call}" for call in (*calls, *last)))


def plan_within_limits(measure: Measure, task: Task, options: Options, repeats: int = 1) -> Plan:
    """The plan for `repeats` statistics. Raises `TooCostlyError` if it passes a limit."""
    found, limit = _within_memory(measure, task, options, repeats)
    seconds = found.seconds * repeats
    if seconds <= options.max_seconds and found.memory <= limit:
        return found
    cost, last = f"take about {duration(seconds)}" + f" for {repeats:,} statistics" * (repeats > 1), "max_seconds=None"
    if found.memory > limit:
        cost, last = (
            f"need about {size(found.memory)} of memory, over the limit of {size(limit)}",
            "a larger max_memory",
        )
    problem = f"the {found.engine} engine is {found.complexity}, and on {task.n:,} rows would {cost}. "
    raise _refusal(problem, measure, task, options, repeats, limit, f"{last}   (to run it anyway)")


def task_for(sample: Sample, options: Options) -> Task:
    """The task for any sample that has these margins."""
    n, levels, r = sample.n, sample.levels, sample.dims[0]
    ties = min(levels[:r]) < n, min(levels[r:]) < n
    return Task(n, min(n, prod(levels)), sample.dims, ties, options.v, options.draws)


def plan_for(measure: Measure, sample: Sample, options: Options, repeats: int = 1) -> Plan:
    """The plan for this very sample. Its distinct rows are counted if that could matter."""
    task = task_for(sample, options)
    if (
        max(sample.levels) < task.n
        and _within_memory(measure, task, options, repeats)[0].seconds > 0.05 + 5e-7 * task.n
    ):
        task = task._replace(distinct=len(sample.distinct.counts))
    return plan_within_limits(measure, task, options, repeats)


def plan(
    measure: Measure | str,
    n: int,
    dims: Dims | None = None,
    *,
    engine: str = "auto",
    statistic: str = "u",
    n_samples: int | None = None,
    ties: bool = False,
    max_memory: float | None = None,
) -> Plan:
    """Say what `estimate` would run on `n` different rows, what it would cost, and why nothing faster applies.

    Parameters
    ----------
    measure : Measure or str
    n : int
    dims : (int, int), optional
        By default the measure's own, or (1, 1).
    engine, statistic, n_samples, max_memory
        As in `estimate`.
    ties : bool
        Whether X and Y repeat values. Some derived formulas hold only if they do not.

    Examples
    --------
    >>> chosen = srcov.plan("tau_star", 1_000_000)
    >>> chosen.engine, chosen.complexity
    ('specialized', 'O(n log n)')
    """
    measure, dims = resolve(measure, dims)
    options, n = read_options(engine, statistic, n_samples, None, max_memory), whole_number(n, "n")
    if n > MAX_ROWS:
        raise ValueError(f"n must be at most {MAX_ROWS:,}, not {n:,}")
    return _within_memory(measure, Task(n, n, dims, (bool(ties),) * 2, options.v, options.draws), options, 1)[0]
