"""The engine for every bivariate measure of order 4, with or without ties: O(n^1.5 log n).

What the trees of `corner_tree` leave over is a combination of a few cycles of four rows. `formulas.cycles` finds it,
and `counts.cycles` counts them.

References
----------
Even-Zohar, C. and Leng, C. (2021). Counting small permutation patterns. SODA 2021, 2288–2302. Without ties, corner
trees and one more count give every pattern of four rows, in about n^1.5 steps.
"""

from functools import partial
from math import lcm

from ...data.sample import Sample
from ...language.measures.algebra import Measure
from ...runtime.work import Work
from ..lanes.sums import InLanes
from ..method import Complexity, Declined, Method, Task, counted, derived_formula
from .corner_tree import untied_sides, without_common_scale
from .counts.cycles import Plane, count_cycle, cycle_seconds
from .counts.trees import Program, as_polynomial, program_for, tree_count, tree_memory, tree_seconds
from .formulas.cycles import Cycle, Formula, derive_with_cycles, written_cycles
from .formulas.trees import written

_BYTES_A_CELL = 200


def _total(trees: Program, cycles: dict[Cycle, int], seconds: float, sample: Sample, work: Work) -> int:
    ranks, counts, _ = sample.distinct
    plane = Plane.of(ranks[0], ranks[1], counts.astype("int64"))
    total = tree_count(trees, sample, work)
    if len(cycles) == 1:
        [(cycle, coefficient)] = cycles.items()
        return total + coefficient * count_cycle(cycle, plane, work)
    # The bar counts cycles, and the threads share the work of each.
    quiet = work._replace(progress=False)
    found = work._replace(n_jobs=1).map(lambda cycle: count_cycle(cycle, plane, quiet), list(cycles), seconds)
    return total + sum(coefficient * count for coefficient, count in zip(cycles.values(), found))


def _written(formula: Formula) -> str:
    return f"[trees + cycles]\ntrees = {written(formula.trees)}\ncycles =\n{written_cycles(formula.cycles)}"


def methods(measure: Measure, task: Task) -> list[Method]:
    if task.dims != (1, 1):
        raise Declined(f"it needs x and y of dimension 1, not {task.dims}")
    if task.leave_one_out:
        raise Declined("its cycle counts have no leave-one-out form")
    scale, terms = without_common_scale(measure)
    order = max(term.order for term in terms)
    if order != 4:
        raise Declined(f"it is for order 4, and this has order {order}")
    formula = derive_with_cycles(terms, task.ties, task.v)

    denominator = lcm(*(value.denominator for value in [*formula.trees.values(), *formula.cycles.values()]))
    cycles = {cycle: int(coefficient * denominator) for cycle, coefficient in formula.cycles.items()}
    seconds = tree_seconds(formula.trees, task) + sum(cycle_seconds(cycle, task.distinct) for cycle in cycles)
    method = Method(
        f"{counted(len(cycles), 'cycle count')} and {counted(len(formula.trees), 'tree count')}{untied_sides(task)}",
        Complexity(1.5, logs=1),
        seconds,
        tree_memory(formula.trees, task) + _BYTES_A_CELL * task.distinct,
        order,
        total=partial(_total, program_for(formula.trees, denominator), cycles, seconds),
        lanes=InLanes(partial(as_polynomial, formula.trees, denominator, task.ties), task, cycles),
        factor=scale / denominator,
        formula=partial(derived_formula, scale, order, task, partial(_written, formula)),
    )
    return [method]
