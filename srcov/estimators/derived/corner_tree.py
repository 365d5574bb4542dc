"""The engine for bivariate measures whose sum is a combination of labelled-tree counts: O(n log n).

It takes a whole sum at once. Terms then share their sweeps, like trees are merged, and whatever is hard in one term
may cancel against another.

References
----------
Even-Zohar, C. and Leng, C. (2021). Counting small permutation patterns. SODA 2021, 2288–2302. These are their corner
trees, with a third label for ties.
"""

from fractions import Fraction
from functools import partial
from math import lcm

from ...language.measures.algebra import SRC, Measure
from ..bivariate.leave_one_out import by_counts
from ..lanes.sums import InLanes
from ..method import N_LOG_N, Declined, Method, Task, counted, derived_formula
from .counts.trees import (
    as_polynomial,
    program_for,
    sweep_count,
    tree_count,
    tree_counts_of_tables,
    tree_memory,
    tree_seconds,
    weighted_tree_counts,
)
from .formulas.trees import derive_sum, written


def highest_order(ties: tuple[bool, bool]) -> int:
    """The highest order for which the equations are few enough to solve: six without ties, four with them in both."""
    return 6 - sum(ties)


def without_common_scale(measure: Measure) -> tuple[Fraction, tuple[SRC, ...]]:
    """The first term's scale, and the terms divided by it. All multiples of a measure then share one formula."""
    scale = measure.terms[0].scale or Fraction(1)
    return scale, tuple(term.scaled(1 / scale).trimmed for term in measure.terms)


def untied_sides(task: Task) -> str:
    """The assumption behind a formula, as the end of a sentence."""
    untied = [name for name, tied in zip("xy", task.ties) if not tied]
    return f", for untied {' and '.join(untied)}" if untied else ""


def methods(measure: Measure, task: Task) -> list[Method]:
    if task.dims != (1, 1):
        raise Declined(f"it needs x and y of dimension 1, not {task.dims}")
    scale, terms = without_common_scale(measure)
    order = max(term.order for term in terms)
    given_ties = ", given ties" if any(task.ties) else ""
    if order > highest_order(task.ties):
        raise Declined(f"it goes up to order {highest_order(task.ties)}{given_ties}, and this has order {order}")
    solution = derive_sum(terms, task.ties, task.v)
    if solution is None:
        raise Declined(f"the kernel is outside the span of the tree counts{given_ties}")

    denominator = lcm(*(coefficient.denominator for coefficient in solution.values()))
    program = program_for(solution, denominator)
    summand = partial(as_polynomial, solution, denominator, task.ties)
    method = Method(
        f"{counted(len(solution), 'tree count')} from {counted(sweep_count(solution), 'sweep')}{untied_sides(task)}",
        N_LOG_N,
        tree_seconds(solution, task),
        tree_memory(solution, task),
        order,
        total=partial(tree_count, program),
        lanes=InLanes(summand, task),
        tables=partial(tree_counts_of_tables, program),
        weighted=partial(weighted_tree_counts, program),
        factor=scale / denominator,
        formula=partial(derived_formula, scale, order, task, partial(written, solution)),
    )
    if task.leave_one_out:
        return [by_counts(method, summand(), task)]
    return [method]
