"""Choose how to leave out each row from each term of a measure, and put the terms together.

A statistic is a kernel's sum over tuples of rows. Without row i it loses the tuples that hold i, which is that row's
*own sum*. For Kendall's τ with x = (1, 2, 3) and y = (1, 3, 2), the sum over ordered pairs is 2, and the rows' own
sums are 4, 0 and 0. So τ without each row is (2 − 4) / 2, 2 / 2 and 2 / 2. Each module beside this one finds all n
own sums at once, for one family of measures.

The values are exact but for rounding, except that `kernels`, and `trees` above order 4, neglect about 1/n of a
row's influence. They are offered only on enough rows for that not to matter.
"""

from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from ...data.sample import Sample, rows_of
from ...language.declarations import TAU_STAR, TAU_STAR_J, TAU_STAR_P, D, R
from ...language.forms import Form
from ...language.measures.algebra import SRC, Measure, Part, collected
from ...language.measures.minors import Minor, read_blocks
from ...runtime.memory import available_memory
from ...runtime.work import SERIAL, Pieces, Work
from ...theory.proofs.recognition import known_forms, recognise
from .. import timings
from ..kernels.kernel_pairs import KERNEL_OF
from ..method import Task
from ..planning.lexicographic import Merging, merge_columns
from ..planning.options import Options
from ..planning.planner import plan_for, plan_within_limits, task_for
from ..specialized import form_methods
from . import arrows, every_tuple, graphs, hoeffding_r, joint_cuts, kernels, product_cuts, trees
from .ways import Changes, Way

# Leaving out groups of rows takes at least this many estimates, so a dearer way is not offered.
_MOST_ESTIMATES = 50
_NEGLIGIBLE_SECONDS = 0.02
_FREE_MEMORY = 2**28  # Less than this is assumed to be there.
_ROUNDING = 1e-10  # Own sums that agree to within this share of their size are equal.


def left_out(measure: Measure, sample: Sample, options: Options, work: Work) -> np.ndarray | None:
    """The statistic without each row, or ``None`` if no way is much quicker than estimating afresh."""
    ways = _chosen_ways(measure, sample, options)
    if ways is None:
        return None
    one_fewer = task_for(sample, options)._replace(n=sample.n - 1)
    common = 0.0
    by_row = np.zeros(sample.n)
    for way in ways:
        changes = way.on(sample, work)
        weight = float(way.factor / one_fewer.tuples(way.order))
        common += weight * changes.common
        by_row += weight * changes.by_row
    least, greatest = by_row.min(), by_row.max()
    if greatest - least <= _ROUNDING * max(-least, greatest, abs(common) / sample.n):
        by_row[:] = least
    by_row += common
    return by_row


def left_out_seconds(measure: Measure, sample: Sample, options: Options) -> float | None:
    """The time that `left_out` is planned to take on one thread, or ``None`` if it would give ``None``."""
    ways = _chosen_ways(measure, sample, options)
    return None if ways is None else sum(way.seconds for way in ways)


def _chosen_ways(measure: Measure, sample: Sample, options: Options) -> list[Way] | None:
    fewest_rows = {"u": measure.order, "v": 1, "hybrid": 4}[options.kind]
    if options.draws or sample.n <= fewest_rows:
        return None
    unlimited = options.untimed()
    estimate = plan_for(measure, sample, unlimited)
    task = task_for(sample, options)._replace(distinct=len(sample.distinct.counts))

    offers = [[_afresh(measure, task, unlimited)], _term_by_term(measure, task, estimate.engines)]
    possible = [ways for ways in offers if ways is not None and _fit_in_memory(ways, options)]
    best = min(possible, key=_seconds, default=None)
    if best is None or _seconds(best) > _NEGLIGIBLE_SECONDS + _MOST_ESTIMATES * estimate.seconds:
        return None
    return best


def _seconds(ways: list[Way]) -> float:
    return sum(way.seconds for way in ways)


def _fit_in_memory(ways: list[Way], options: Options) -> bool:
    memory = max((way.memory for way in ways), default=0)
    if options.budget.memory is not None:
        return memory <= options.budget.memory
    return memory <= _FREE_MEMORY or memory <= available_memory()


def _term_by_term(measure: Measure, task: Task, engines: tuple[str, ...]) -> list[Way] | None:
    """The cheapest way for each known form and each other term, if all have one. The estimate uses `engines`."""
    forms = known_forms(measure, task.dims)
    if forms is None and engines == ("corner_tree",) and (together := trees.derived_ways(measure, task)):
        return together  # The sum may be in the span of the trees though its terms are not.
    if forms is None:
        found = [_part_ways(part, task, engines) for part in collected(measure)]
    else:
        found = [_form_ways(form, factor, task) for form, factor in forms.items()]
    if any(ways is None for ways in found):
        return None
    return [way for ways in found for way in ways or ()]


def _cheapest(offers: list[Way]) -> list[Way] | None:
    return [min(offers, key=lambda way: way.seconds)] if offers else None


def _part_ways(part: Part, task: Task, engines: tuple[str, ...]) -> list[Way] | None:
    match = recognise(part, task.dims)
    if match.form is not None:
        return _form_ways(match.form, match.factor, task)
    assert isinstance(part, SRC)
    merged = merge_columns(part, task.dims)
    if merged is not None:
        return _merged_ways(*merged, task, engines)
    term = part.trimmed
    offers = every_tuple.ways(term, task)
    if offers and offers[0].seconds < timings.ASKING.contraction:
        return offers  # A formula would take longer to derive.
    # Above order 4 the search for trees is slow, and worth making only if the planner found some.
    if term.order <= 4 or "corner_tree" in engines:
        by_trees = trees.derived_ways(term, task)
        if by_trees:
            return _cheapest(offers + by_trees)
    return _cheapest(offers + graphs.ways(term, task))


def _merged_ways(term: SRC, merging: Merging, task: Task, engines: tuple[str, ...]) -> list[Way] | None:
    """For a term that sees only the dictionary order of some columns. Merging them keeps the rows in their order."""
    ways = _part_ways(term, task._replace(dims=merging.dims(task.dims)), engines)
    if ways is None:
        return None
    return [replace(way, changes=partial(_on_merged_columns, way, merging), columns=None) for way in ways]


def _on_merged_columns(way: Way, merging: Merging, sample: Sample, work: Work) -> Changes:
    return way.on(merging.sample(sample), work)


def _form_ways(form: Form, factor: Fraction, task: Task) -> list[Way] | None:
    """Ways whose sum is `factor` times a form."""
    if form.is_zero:
        return []
    task = task._replace(dims=form.dims)
    if form.kind == R and form.dims == (1, 1) and task.kind == "u" and not any(task.ties):
        return _untied_r_ways(form, factor, task)
    offers = _offers_for(form, task)
    return _cheapest([replace(way, factor=way.factor * factor, columns=form.columns) for way in offers])


def _offers_for(form: Form, task: Task) -> list[Way]:
    if form.kind in trees.KINDS:
        return trees.form_ways(form, task)
    if form.kind in (TAU_STAR_P, TAU_STAR_J):
        estimate_seconds = min(method.seconds for method in form_methods(form, Fraction(1), task))
        return arrows.ways(form.kind == TAU_STAR_J, estimate_seconds, task)
    if form.kind == R and form.dims == (1, 1) and not task.hybrid:
        return hoeffding_r.ways(task)
    offers = []
    if form.kind in KERNEL_OF and task.kind != "u":
        offers += kernels.ways(KERNEL_OF[form.kind], task)
    if form.minor is not None and not task.hybrid:
        family = joint_cuts if len(form.minor.blocks) == 1 else product_cuts
        offers += family.ways(form.minor, task)
    return offers


def _untied_r_ways(form: Form, factor: Fraction, task: Task) -> list[Way]:
    """Without ties the U-statistics satisfy τ* = 12 D + 24 R."""
    tau_star = Form(TAU_STAR, 4, form.columns)
    hoeffding_d = Form(D, 5, form.columns, Minor((1, 1), (None, None), read_blocks("joint", (1, 1))))
    return [*(_form_ways(tau_star, factor / 24, task) or ()), *(_form_ways(hoeffding_d, -factor / 2, task) or ())]


def _afresh(measure: Measure, task: Task, options: Options) -> Way:
    """Estimate again without one copy of each distinct row. That is the best way if few rows differ."""
    smaller = task._replace(n=task.n - 1)
    chosen = plan_within_limits(measure, smaller, options, task.distinct)
    cost = timings.RESAMPLING
    seconds = task.distinct * (chosen.seconds + cost.call + cost.cell * task.n * sum(task.dims))

    def without(sample: Sample, rows: np.ndarray, cells: range) -> list[Fraction]:
        rests = (Sample(rows_of(sample.ranks, np.delete(np.arange(sample.n), row)), sample.dims) for row in rows[cells])
        return [chosen.evaluate(rest, SERIAL)[0] for rest in rests]

    def changes(sample: Sample, work: Work) -> Changes:
        cell_of_row = sample.distinct.of_row
        examples = np.empty(task.distinct, np.intp)
        examples[cell_of_row] = np.arange(sample.n)
        pieces = work.spread(partial(without, sample, examples), Pieces(task.distinct, seconds), seconds)
        values = [value for piece in pieces for value in piece]
        by_cell = np.array([float(value - values[0]) for value in values])
        return Changes(float(values[0]), by_cell.take(cell_of_row))

    return Way(seconds, chosen.memory + 40 * task.n, 0, changes)  # Of order 0, as the values are statistics already.
