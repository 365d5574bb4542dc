"""Cut a measure into steps, each of which one method computes.

Take τ* + 2 τ* + μ + ν, where μ and ν are no known forms.

1. Like terms are merged, which leaves 3 τ* + μ + ν.
2. Terms that see only the dictionary order of their columns are planned on merged columns.
3. On two single columns, μ + ν may equal a sum of known forms in value, though not in spelling.
4. Otherwise the terms are tried together there: one formula for the whole sum shares all its sweeps.
5. Each term that is left gets the cheapest method of any engine.
"""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from ...errors import TooCostlyError
from ...language.catalogue import measure as catalogue
from ...language.declarations import ZERO_FORM
from ...language.forms import Form
from ...language.measures.algebra import SRC, ImplicitSum, Measure, collected, sum_of
from ...theory.proofs.recognition import known_forms, recognise
from .. import timings
from ..engines import ENGINE_NAMED, NAIVE, SPECIALIZED, Engine
from ..method import Declined, Method, Task
from ..specialized import form_methods
from .choice import Request, choose_step
from .lexicographic import Merging, merge_columns
from .plans import Step

_ONE_PASS = [engine for engine in ENGINE_NAMED.values() if engine.takes_sums]


class _Summand(NamedTuple):
    """One part of a measure, or the two halves of ρ; and the multiple of a known form that it is, if any."""

    measure: Measure
    form: Form | None = None
    factor: Fraction = Fraction(0)

    @property
    def is_listed(self) -> bool:
        """Whether its terms can be listed, however many columns there are."""
        return not isinstance(self.measure, ImplicitSum)

    @property
    def order(self) -> int:
        return max(term.trimmed.order for term in self.measure.terms)


def steps_for(measure: Measure, task: Task, request: Request) -> list[Step]:
    """The steps whose values add up to the statistic. Raises `Declined` if some term has no method.

    Once the steps pass the time allowed, the plan will be refused, so the remaining terms are left out of it.
    """
    named = ENGINE_NAMED.get(request.engine)
    if named is not None and not named.exact:  # Each part keeps its own draws.
        return [choose_step(partial(Engine.methods, measure=part, task=task), request) for part in measure.parts]
    if task.hybrid and not request.allows(SPECIALIZED):
        raise Declined("it has no hybrid statistic")
    if named is not None and named.reads_all_columns:
        return [_step_alone(_Summand(term), task, request) for term in measure.terms]

    summands = _summands(measure, task, request)
    if not summands:
        return [choose_step(lambda _: form_methods(ZERO_FORM, Fraction(0), task), Request())]
    if task.hybrid:
        return [choose_step(partial(_ask, summand, task), request, [SPECIALIZED]) for summand in summands]
    if task.dims == (1, 1):
        equal = _equal_in_value(summands, task, request)
        if equal is not None:
            return [step.changed(_by_value) for step in steps_for(equal, task, request)]
        steps, summands = _in_one_pass(summands, task, request)
    else:
        steps, summands = _on_merged_columns(summands, task, request)
    seconds = sum(step.method.seconds_each(request.repeats) for step in steps)
    for summand in summands:
        if seconds * request.repeats > request.seconds:
            break
        more = _steps_of(summand, task, request)
        seconds += sum(step.method.seconds_each(request.repeats) for step in more)
        steps += more
    return steps


def _summands(measure: Measure, task: Task, request: Request) -> list[_Summand]:
    """The parts, in their order, with like ones merged and those that cancel left out."""
    parts = collected(measure)
    if not request.allows(SPECIALIZED):
        return [_Summand(term) for part in parts for term in part.terms]
    recognised = [part for part in parts if recognise(part, task.dims).form is not None]
    factor_of = dict(known_forms(sum_of(recognised), task.dims) or {}) if recognised else {}
    summands = []
    for part in parts:
        match = recognise(part, task.dims)
        if match.form is None:
            summands.append(_Summand(part))
        elif match.form in factor_of:  # The first part of each form stands for them all.
            factor = factor_of.pop(match.form)
            summands.append(_Summand(part.scaled(factor / match.factor), match.form, factor))
    # What is left is a form that no one part is: ρ, from its halves.
    return summands + [
        _Summand(catalogue(form.name).scaled(factor), form, factor) for form, factor in factor_of.items()
    ]


def _ask(summand: _Summand, task: Task, engine: Engine) -> list[Method]:
    if engine is SPECIALIZED and summand.form is not None:
        return form_methods(summand.form, summand.factor, task)
    # The general engines are asked about known forms too. With heavy ties they can beat a form's own method.
    if engine is SPECIALIZED or isinstance(summand.measure, SRC):
        return engine.methods(summand.measure, task)
    raise Declined("it takes one term, and this is a sum")


def _step_alone(summand: _Summand, task: Task, request: Request) -> Step:
    return choose_step(partial(_ask, summand, task), request)


def _steps_of(summand: _Summand, task: Task, request: Request) -> list[Step]:
    try:
        return [_step_alone(summand, task, request)]
    except Declined as reason:
        if summand.is_listed or task.leave_one_out:  # Estimating again beats a leave-one-out pass for each term.
            raise
        try:  # A form that stands for many terms has no method of its own for this task.
            terms = summand.measure.terms
        except TooCostlyError:
            raise reason from None
    return steps_for(sum_of(terms), task, request)


def _on_merged_columns(summands: list[_Summand], task: Task, request: Request) -> tuple[list[Step], list[_Summand]]:
    """The steps for the summands whose columns can be merged, and the other summands."""
    merged_terms: dict[Merging, list[SRC]] = defaultdict(list)
    others = []
    for summand in summands:
        part = summand.measure
        found = merge_columns(part, task.dims) if summand.form is None and isinstance(part, SRC) else None
        if found is None:
            others.append(summand)
        else:
            term, merging = found
            merged_terms[merging].append(term)
    steps = []
    for merging, terms in merged_terms.items():
        for step in steps_for(sum_of(terms), task._replace(dims=merging.dims(task.dims)), request):
            steps.append(step.changed(partial(merging.method, task=task)))
    return steps, others


def _equal_in_value(summands: list[_Summand], task: Task, request: Request) -> Measure | None:
    """A sum of known forms that has the same statistic on any such sample, if that is worth finding.

    Measures that agree for all laws have one symmetrised kernel, and so equal statistics. If they agree only for
    continuous margins, that still holds for the U-statistic of untied data. It fails for the V-statistic, in which a
    row ties with itself.
    """
    unknown = [summand for summand in summands if summand.form is None]
    if not unknown or request.engine != "auto":
        return None
    if _seconds_without_deriving(unknown, task, request) * request.repeats < timings.ASKING.by_value:
        return None
    continuous = not task.v and not any(task.ties)
    # Up to order 4, any sum of known forms is a sum of trees too. Trees need only one pass, and no proof with ties.
    trees_would_do = max(summand.order for summand in unknown) <= 4
    if trees_would_do and not continuous:
        return None

    from ...theory.certificates.identities import known_combination

    combination = known_combination(_sum_of_terms(unknown), task.dims, continuous)
    if combination is None or (trees_would_do and len(combination) > 1):
        return None
    measures = [catalogue(name).scaled(factor) for name, factor in combination.items()]
    measures += [summand.measure for summand in summands if summand.form is not None]
    parts = [part for measure in measures for part in measure.parts]
    if any(task.tuples(part.order) == 0 for part in parts):
        return None
    return sum_of(parts or [unknown[0].measure.terms[0].scaled(Fraction(0))])


def _by_value(method: Method) -> Method:
    return replace(method, algorithm=f"{method.algorithm}, equal in value on such data")


def _sum_of_terms(summands: list[_Summand]) -> Measure:
    return sum_of([term for summand in summands for term in summand.measure.terms])


def _in_one_pass(summands: list[_Summand], task: Task, request: Request) -> tuple[list[Step], list[_Summand]]:
    """Steps that several summands share, where that pays, and the summands that are left."""
    if len(summands) < 2 or not any(map(request.allows, _ONE_PASS)):
        return [], summands
    listed = [summand for summand in summands if summand.is_listed]
    # A term of high order may be outside every formula. Then the lower ones are tried without it, and it
    # without them.
    for highest in sorted({summand.order for summand in listed}, reverse=True):
        together = [summand for summand in listed if summand.order <= highest]
        if len(together) < 2 or all(summand.form for summand in together):  # Known forms are fast already.
            break
        seconds_apart = _seconds_without_deriving(together, task, request)
        if seconds_apart * request.repeats < timings.ASKING.corner_tree:
            continue
        whole = _sum_of_terms(together)
        with suppress(Declined):
            step = choose_step(partial(Engine.methods, measure=whole, task=task), request, _ONE_PASS)
            if step.method.seconds_each(request.repeats) < seconds_apart and step.method.memory <= request.memory:
                more, left = _in_one_pass([each for each in summands if each not in together], task, request)
                return [step, *more], left
    return [], summands


def _seconds_without_deriving(summands: list[_Summand], task: Task, request: Request) -> float:
    """The time that the summands would take one by one, by the engines that answer at once."""
    seconds = 0.0
    for summand in summands:
        try:
            step = choose_step(partial(_ask, summand, task), request, [SPECIALIZED, NAIVE])
        except Declined:
            return float("inf")
        seconds += step.method.seconds_each(request.repeats)
    return seconds
