"""The engine for bivariate measures whose indicators compare all points with one centre: O(n log n), ties too.

The measure is expanded into graphs, as for `contraction`. `formulas.stars` reads each as a tree or a double star.
Trees are products of dominance counts, and `counts.double_stars` does the rest. It serves any order, and any other
measure whose graphs happen to have these shapes.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import lru_cache, partial
from math import log2, prod
from typing import Any, NamedTuple

import numpy as np

from ...data.sample import Sample
from ...language.measures.algebra import SRC
from ...native.jit import compiled
from ...native.wide import from_limbs, int256, limbs
from ...runtime.work import Work
from .. import timings
from ..bivariate.cells import Cells
from ..bivariate.count_algebra import NO_EDGE, count
from ..bivariate.leave_one_out import by_counts
from ..bivariate.polynomials import ONE, Polynomial
from ..lanes.sums import InLanes
from ..method import N_LOG_N, Declined, Method, Task, counted, derived_formula
from .counts.double_stars import Moments, count_double_stars, leaf_count, moments_for
from .counts.sweep import relate
from .counts.trees import cells_in
from .formulas.expansion import expand, written
from .formulas.stars import DoubleStar, Label, Middle, Node, Shape, Table, as_products, shapes_of


class _Pass(NamedTuple):
    """What double stars must share to be counted in one sweep: their centres, and one product in their link."""

    x_centre: Node
    y_centre: Node
    link: tuple[Label, Label]


class _Formula(NamedTuple):
    """The sum as (coefficient, shapes to multiply), and all that has to be counted for it."""

    products: list[tuple[int, list[Shape]]]
    trees: list[Node]
    passes: dict[_Pass, Moments]
    branches: list[tuple[Table, Node]]
    text: Callable[[], str]


def _passes_of(star: DoubleStar) -> list[_Pass]:
    return [_Pass(star.x_centre, star.y_centre, link) for link in as_products(star.link)]


def _branches_below(node: Node) -> Iterator[tuple[Table, Node]]:
    """Each (relation, child) under the node, after those under that child."""
    for table, child in node.children:
        yield from _branches_below(child)
        yield table, child


@lru_cache(maxsize=256)
def _derive(term: SRC, repeats: bool) -> _Formula:
    expansion = expand(term, (1, 1), repeats)
    if isinstance(expansion, str):
        raise Declined(expansion)
    relations, graphs = expansion
    products = [(coefficient, shapes_of(relations, graph)) for graph, coefficient in graphs.items()]
    shapes = dict.fromkeys(shape for _, factors in products for shape in factors)

    trees = [shape for shape in shapes if isinstance(shape, Node)]
    nodes = list(trees)
    wanted: dict[_Pass, list[tuple[Middle, ...]]] = defaultdict(list)
    for star in shapes:
        if isinstance(star, DoubleStar):
            nodes += [star.x_centre, star.y_centre, *(middle.node for middle in star.middles)]
            for one_pass in _passes_of(star):
                wanted[one_pass].append(star.middles)
    passes = {one_pass: moments_for(middles) for one_pass, middles in wanted.items()}
    branches = list(dict.fromkeys(branch for node in nodes for branch in _branches_below(node)))
    return _Formula(products, trees, passes, branches, partial(written, relations, graphs))


def _check_widths(formula: _Formula, n: int) -> None:
    """A sum over k points is at most n^k, and must fit in the integers that hold it."""
    sizes_and_bits = [(child.size, 62) for _, child in formula.branches]
    sizes_and_bits += [(tree.size, 255) for tree in formula.trees]
    for one_pass, moments in formula.passes.items():
        middle_sizes = [kind.node.size for kind in moments.kinds]
        sizes_and_bits += [(size, 62) for size in (one_pass.x_centre.size, one_pass.y_centre.size, *middle_sizes)]
        sizes_and_bits.append((one_pass.y_centre.size + int(np.max(np.dot(moments.monomials, middle_sizes))), 127))
    for size, bits in sizes_and_bits:
        if n**size >= 2**bits:
            raise Declined(f"on so many rows, a sum over {size} of its points may not fit in {bits} bits")


@compiled
def _sum_of_products(counts: np.ndarray, values: np.ndarray, rows: np.ndarray) -> Any:
    total = int256(0)
    for cell in range(len(counts)):
        term = int256(counts[cell])
        for row in rows:
            term = term * values[row, cell]
        total += term
    return limbs(total)


class _Counter:
    """Counts shapes on one sample. The values of all the branches are computed first, and shared."""

    def __init__(self, formula: _Formula, cells: Cells) -> None:
        self.formula = formula
        self.cells = cells
        self.row_of = {branch: row for row, branch in enumerate(formula.branches)}
        self.values = np.zeros((len(formula.branches), len(cells.x)), np.int64)
        for row, (table, child) in enumerate(formula.branches):
            weights = self._weights(child)
            for x_label, y_label in as_products(table):
                self.values[row] += relate(cells, weights, x_label, y_label)

    def _rows(self, node: Node) -> np.ndarray:
        return np.array([self.row_of[branch] for branch in node.children], np.int64)

    def _weights(self, node: Node) -> np.ndarray:
        """For each cell, the number of ways to put the node there and to place all that hangs from it."""
        return np.asarray(self.cells.counts * self.values[self._rows(node)].prod(axis=0))

    def count(self, job: Node | _Pass) -> Any:
        """A tree's count, or those of all the monomials of a pass."""
        if isinstance(job, Node):
            return from_limbs(_sum_of_products(self.cells.counts, self.values, self._rows(job)))
        moments = self.formula.passes[job]
        weights = np.array([*(self._weights(kind.node) for kind in moments.kinds), self._weights(job.y_centre)])
        return count_double_stars(self.cells, moments, job.link, self._weights(job.x_centre), weights)


def _total(formula: _Formula, seconds: float, sample: Sample, work: Work) -> int:
    counter = _Counter(formula, cells_in(sample))
    jobs: list[Node | _Pass] = [*formula.passes, *formula.trees]
    counts = dict(zip(jobs, work.map(counter.count, jobs, seconds)))

    def count_of(shape: Shape) -> int:
        if isinstance(shape, Node):
            return int(counts[shape])
        return sum(counts[job][formula.passes[job].place_of(shape.middles)] for job in _passes_of(shape))

    return sum(coefficient * prod(map(count_of, shapes)) for coefficient, shapes in formula.products)


def _summand(formula: _Formula, ties: tuple[bool, bool]) -> Polynomial:
    """A formula of trees alone, as the polynomial in dominance counts whose sum over the rows it is."""

    def at_root(tree: Shape) -> Polynomial:
        if not isinstance(tree, Node):
            raise Declined("its double stars have no leave-one-out form")
        value = ONE
        for table, child in tree.children:
            value *= Polynomial.sum(count(edge, ties, at_root(child)) for edge in as_products(table))
        return value

    return Polynomial.sum(
        prod((count(NO_EDGE, ties, at_root(tree)) for tree in others), start=coefficient * at_root(first))
        for coefficient, (first, *others) in formula.products
    )


def _seconds(formula: _Formula, task: Task) -> float:
    rates = timings.STAR
    sweeps = sum(len(as_products(table)) for table, _ in formula.branches)
    factors = sum(len(tree.children) for tree in formula.trees)
    steps = sum(len(moments.steps) + len(moments.monomials) for moments in formula.passes.values())
    each_cell = rates.sweep * sweeps + rates.factor * factors + rates.step_and_tier * steps * log2(task.distinct + 1)
    calls = sweeps + len(formula.trees) + 4 * len(formula.passes) + 1
    return float(rates.call * calls + rates.row * task.n + each_cell * task.distinct)


def _memory(formula: _Formula, task: Task) -> float:
    each_leaf = [32 * (len(moments.monomials) + len(moments.kinds) + 1) for moments in formula.passes.values()]
    tree_of_moments = max(each_leaf, default=0) * leaf_count(task.distinct)
    return 40 * task.n + 8 * task.distinct * (len(formula.branches) + 10) + tree_of_moments


def methods(term: SRC, task: Task) -> list[Method]:
    if task.dims != (1, 1):
        raise Declined(f"it needs x and y of dimension 1, not {task.dims}")
    term = term.trimmed
    formula = _derive(term.replaced(scale=Fraction(1)), task.v)
    _check_widths(formula, task.n)
    seconds = _seconds(formula, task)
    factor = term.scale * len(term.signed_group.elements)
    method = Method(
        f"{counted(len(formula.trees), 'product')} of dominance counts, and {counted(len(formula.passes), 'sweep')} "
        "of their powers",
        N_LOG_N,
        seconds,
        _memory(formula, task),
        term.order,
        total=partial(_total, formula, seconds),
        lanes=None if formula.passes else InLanes(partial(_summand, formula, task.ties), task),
        factor=factor,
        formula=partial(derived_formula, factor, term.order, task, formula.text),
    )
    return [by_counts(method, _summand(formula, task.ties), task) if task.leave_one_out else method]
