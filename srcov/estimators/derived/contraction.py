"""The engine for measures built from comparisons, in any dimension: sums over graphs, by matrix products.

`formulas.expansion` writes the sum as a combination of graphs, `formulas.elimination` orders the work for each, and
`counts.graphs` does it. The cost is about n^(treewidth + 1): n² if all the graphs are trees, and n³ if they have
cycles but can be taken apart at vertices with two neighbours. Leave-one-out values come from the same graphs, with one
vertex held at the row.
"""

from collections import Counter
from collections.abc import Callable, Collection
from functools import cache, lru_cache, partial
from math import prod
from typing import Any, NamedTuple

import numpy as np

from ...data.sample import Sample
from ...language.measures.algebra import SRC, Dims
from ...runtime.work import Work
from .. import timings
from ..method import Complexity, Declined, Method, Task, counted, derived_formula
from .counts.graphs import PRODUCT_ROWS, STRIP_ENTRIES, Evaluator
from .formulas.elimination import Domain, Message, Path, Schedule, schedule
from .formulas.expansion import expand, through_a_row, written
from .formulas.relations import Relations

_HOPELESS = 1e200  # Seconds. Larger costs are cut to this, so that they stay floats.


class _Formula(NamedTuple):
    """The coefficient of each schedule, with the relations that they use and the formula as text."""

    relations: Relations
    coefficients: dict[Schedule, int]
    text: Callable[[], str]


@lru_cache(maxsize=256)
def _derive(term: SRC, dims: Dims, repeats: bool, leave_one_out: bool) -> _Formula:
    expansion = expand(term, dims, repeats)
    if isinstance(expansion, str):
        raise Declined(expansion)
    relations, graphs = expansion
    coefficients: Counter[Schedule] = Counter()
    for graph, coefficient in graphs.items():
        coefficients[schedule(relations, graph)] += coefficient
    if leave_one_out:
        for graph, coefficient in through_a_row(relations, graphs).items():
            coefficients[schedule(relations, graph, kept=0)] -= coefficient
    return _Formula(relations, dict(coefficients), partial(written, relations, graphs))


def _weighted_total(formula: _Formula, seconds: float, sample: Sample, weights: np.ndarray, work: Work) -> Any:
    ranks = sample.distinct.ranks
    rows = len(weights)
    if rows < 2**15:  # Narrow ranks are compared faster.
        ranks = ranks.astype(np.int16)
    if weights.dtype == object and weights.max() < 2**62:
        weights = weights.astype(np.int64)
    # The bar counts schedules, and the workers share the work of each.
    evaluator = Evaluator(formula.relations, ranks, weights, work._replace(progress=False))
    unit_counts = bool((weights == 1).all())

    def value(plan: Schedule) -> Any:
        pinned_seconds = _seconds([plan], rows, formula.relations, unit_counts) if plan.pins else 0
        return formula.coefficients[plan] * evaluator.value(plan, pinned_seconds)

    return sum(work._replace(n_jobs=1).map(value, list(formula.coefficients), seconds))


def _total(formula: _Formula, seconds: float, sample: Sample, work: Work) -> Any:
    return _weighted_total(formula, seconds, sample, sample.distinct.counts, work)


def _leave_one_out(formula: _Formula, seconds: float, sample: Sample, work: Work) -> np.ndarray:
    sums = _total(formula, seconds, sample, work)  # A number, if no graph can hold a row.
    return np.full(len(sample.distinct.counts), sums, float).take(sample.distinct.of_row)


def _is_in_bits(path: Path, unit_counts: bool) -> bool:
    """Whether the path is a product of two 0/1 matrices."""
    return unit_counts and not (path.left.paths or path.right.paths or path.middle.messages)


def _seconds(plans: Collection[Schedule], rows: int, relations: Relations, unit_counts: bool) -> float:
    rates = timings.CONTRACTION

    @cache
    def share(domain: Domain) -> float:
        """Of the rows, those that the pins leave. Dependence can leave many where independence leaves few."""
        return max(1 / 3, prod(relations.density(relation) for _, relation in domain))

    def cost(piece: Message | Path) -> float:
        summed_out = piece.middle if isinstance(piece, Path) else piece.source
        size = rows * share(summed_out.domain)
        each_entry = rates.entry + rates.entry_and_column * relations.dim
        if isinstance(piece, Path):
            multiply = rates.bit_multiply if _is_in_bits(piece, unit_counts) else rates.float_multiply
            each_entry = 2 * each_entry + rates.product_entry + size * multiply
        return float(rates.matrix + each_entry * size**2)

    seconds = len(plans) * (rates.graph + rates.graph_and_row * rows)
    shared: set[Message | Path] = set()
    for plan in plans:
        if plan.pins:
            choices = min(rows**plan.pins // 2 ** len(plan.between) + 1, _HOPELESS)
            seconds += choices * (rates.pin + sum(map(cost, plan.pieces())))
        else:
            shared.update(plan.pieces())
    return float(seconds + sum(map(cost, shared)))


def _memory(plans: Collection[Schedule], task: Task) -> float:
    rows = task.distinct
    columns = sum(task.dims)

    def bytes_an_entry(plan: Schedule) -> float:
        """Each path stores one whole matrix: in bits, or in integers and their copy as floats."""
        paths = [piece for piece in plan.pieces() if isinstance(piece, Path)]
        return sum(0.3 if _is_in_bits(path, rows == task.n) else 20 for path in paths)

    whole_matrices = max(map(bytes_an_entry, plans), default=0) * rows**2
    strip_entries = min(rows**2, max(STRIP_ENTRIES, rows * PRODUCT_ROWS if whole_matrices else rows))
    vectors = len({piece for plan in plans for piece in plan.pieces()})
    return whole_matrices + strip_entries * (40 + 4 * columns) + 8 * rows * vectors + task.n * (12 * columns + 30)


def methods(term: SRC, task: Task) -> list[Method]:
    term = term.trimmed
    formula = _derive(term, task.dims, task.v, task.leave_one_out)
    plans = list(formula.coefficients)
    seconds = _seconds(plans, task.distinct, formula.relations, task.distinct == task.n)
    factor = term.scale * len(term.signed_group.elements)
    method = Method(
        f"{counted(len(plans), 'sum')} over graphs of pairwise relations",
        Complexity(max((plan.exponent for plan in plans), default=1)),
        seconds,
        _memory(plans, task),
        term.order,
        total=partial(_total, formula, seconds),
        weighted=partial(_weighted_total, formula, seconds),
        factor=factor,
        formula=partial(derived_formula, factor, term.order, task, formula.text),
    )
    if task.leave_one_out:
        return [method.leaving_one_out(partial(_leave_one_out, formula, seconds), seconds, method.memory)]
    return [method]
