"""Let a measure meet columns with no order, if its statistic provably cannot depend on their codes."""

from collections.abc import Sequence

from ..data.sample import Sample, Unordered
from ..errors import Undecided, as_typed
from ..language.catalogue import resolve
from ..language.measures.algebra import Dims, Measure
from ..language.measures.orthant import cut_by_category
from ..theory.proofs.relabelling import ignores_order
from .standardizing import with_itself


def resolve_for(given: Measure | str, sample: Sample, standardize: bool = False) -> tuple[Measure, Dims]:
    """The measure that an argument means for this sample, and its dimensions."""
    measure, dims = resolve(given, sample.dims)
    return order_free(measure, dims, sample.unordered, standardize), dims


def order_free(measure: Measure, dims: Dims, unordered: Sequence[Unordered], standardize: bool = False) -> Measure:
    """The measure, with "orthant" cutting these columns by category. It is refused if it might read their order."""
    if not unordered:
        return measure
    of_x, of_y = (tuple(sorted({column.place for column in unordered if column.side == side})) for side in (0, 1))
    measure = cut_by_category(measure, (of_x, of_y))
    for column in unordered:
        _require_order_free(measure, dims, column, measure.name or "this measure")
        if standardize:  # A norm puts the column on both sides, and the other side's indicator may read its order.
            norm = with_itself(measure, dims, column.side)
            doubled = dims[column.side], dims[column.side]
            for side in (0, 1):
                _require_order_free(norm, doubled, column._replace(side=side), "the norm that standardizes it")
    return measure


def _require_order_free(measure: Measure, dims: Dims, column: Unordered, subject: str) -> None:
    try:
        if column.levels < 2 or ignores_order(measure, dims, column.side, column.place, column.levels == 2):
            return
        problem = f"{subject} may change with the order that they are put in"
    except Undecided as reason:
        problem = f"it is undecided whether {subject} needs one, as {reason}"
    raise TypeError(
        f"{column.label} has {column.levels:,} unordered categories, and {problem}. "
        f"Use {as_typed(measure='orthant')}, which needs no order. If the categories do have an order, state it"
    )
