"""Count the trees of `formulas.trees`, in O(n log n).

A tree's count is Σ_i Π (the value of each branch at row i). A branch's values are one `relate` of those of its stem,
and each is computed once, whatever trees share it. For Spearman's tree, the branches are a = Σ_j sgn(x_i − x_j) and
b = Σ_j sgn(y_i − y_j), and the count is Σ_i a_i b_i.
"""

from fractions import Fraction
from functools import lru_cache, partial, reduce
from math import prod
from typing import Any, NamedTuple

import numpy as np

from ....data.sample import Sample
from ....exact import exact_multiply, exact_signed_sums, exact_sum
from ....native.jit import compiled
from ....native.wide import from_limb_rows, from_limbs, int128, int256, limbs
from ....runtime.work import Work
from ... import timings
from ...bivariate.cells import Cells, cells_of, cells_of_table
from ...bivariate.count_algebra import count
from ...bivariate.polynomials import ONE, Polynomial
from ...method import Declined, Task
from ..formulas.equations import Ties
from ..formulas.trees import Branch, Tree, branches_of, is_sweep
from .sweep import ANY, SIGN, TIE, relate

_LABELS = ANY, SIGN, TIE  # As `relate` takes them, in the order of the labels of `formulas.trees`.
_FACTORS = 5
_BLOCK = 1024  # Cells whose values stay in the cache while all the trees read them.


class Program(NamedTuple):
    """A combination of trees as two arrays, so that a new formula needs no compiling.

    Vector 0 of the values is all ones, and each row of `branches` adds a vector: it is the number of the stem's
    vector, and the two labels. A row of `trees` is a coefficient and the numbers of five vectors. The first two
    have a product below n², and so have the next two.
    """

    branches: np.ndarray
    trees: np.ndarray


def program_for(solution: dict[Tree, Fraction], denominator: int) -> Program:
    """The program for `denominator` times the solution, which must make its coefficients whole."""
    branches = branches_of(solution)
    vector_of: dict[Branch, int] = {branch: number for number, branch in enumerate([(), *branches])}
    steps = []
    for branch in branches:
        x_label, y_label = branch[0]
        steps.append([vector_of[branch[1:]], *_LABELS[x_label], *_LABELS[y_label]])
    trees = []
    for tree, coefficient in solution.items():
        if abs(coefficient * denominator) >= 2**63:
            raise Declined("the formula's coefficients do not fit in 64 bits")
        factors = []
        for branch in sorted(tree, key=len, reverse=True):
            factors.append(vector_of[branch])
            if len(branch) == 2:  # A limb can reach n² alone, so its partner is the ones.
                factors.append(0)
        trees.append([int(coefficient * denominator), *factors, *[0] * (_FACTORS - len(factors))])
    return Program(np.array(steps, np.int64).reshape(-1, 7), np.array(trees, np.int64).reshape(-1, 1 + _FACTORS))


def as_polynomial(solution: dict[Tree, Fraction], denominator: int, ties: Ties) -> Polynomial:
    """The polynomial in dominance counts whose sum over the rows is `denominator` times the solution."""
    return _polynomial(tuple((tree, int(value * denominator)) for tree, value in solution.items()), ties)


@lru_cache(maxsize=256)
def _polynomial(trees: tuple[tuple[Tree, int], ...], ties: Ties) -> Polynomial:
    value_of: dict[Branch, Polynomial] = {(): ONE}
    for branch in branches_of(tree for tree, _ in trees):
        x_label, y_label = branch[0]
        value_of[branch] = count((_LABELS[x_label], _LABELS[y_label]), ties, value_of[branch[1:]])
    return Polynomial.sum(prod(map(value_of.__getitem__, tree), start=ONE * factor) for tree, factor in trees)


@compiled
def _count_in_block(cells: Cells, values: list[np.ndarray], tree: np.ndarray, start: int) -> Any:
    counts = cells.counts[start : start + _BLOCK]
    first = values[tree[1]][start:]
    second = values[tree[2]][start:]
    third = values[tree[3]][start:]
    fourth = values[tree[4]][start:]
    fifth = values[tree[5]][start:]
    total = int256(0)
    if tree[5] == 0 and len(cells.counts) == cells.n:  # The usual case needs only one wide product.
        for i in range(len(counts)):
            total += int128(first[i] * second[i]) * (third[i] * fourth[i])
    else:
        for i in range(len(counts)):
            total += int256(int128(first[i] * second[i]) * (third[i] * fourth[i])) * (fifth[i] * counts[i])
    return total


@compiled
def _counts_on_cells(cells: Cells, program: Program) -> Any:
    values = [np.ones(len(cells.counts), np.int64)]
    for step in program.branches:
        x_label = step[1], step[2], step[3]
        y_label = step[4], step[5], step[6]
        values.append(relate(cells, cells.counts * values[step[0]], x_label, y_label))
    total = int256(0)
    for start in range(0, len(cells.counts), _BLOCK):
        for tree in program.trees:
            total += _count_in_block(cells, values, tree, start) * tree[0]
    return limbs(total)


@compiled
def _on_sample(program: Program, x: np.ndarray, y: np.ndarray) -> Any:
    return _counts_on_cells(cells_of(x, y), program)


@compiled
def _over_tables(program: Program, tables: np.ndarray) -> np.ndarray:
    words = np.empty((len(tables), 4), np.uint64)
    for b in range(len(tables)):
        words[b, 0], words[b, 1], words[b, 2], words[b, 3] = _counts_on_cells(cells_of_table(tables[b]), program)
    return words


def tree_count(program: Program, sample: Sample, work: Work) -> int:
    return from_limbs(_on_sample(program, sample.x[0], sample.y[0]))


def tree_counts_of_tables(program: Program, tables: np.ndarray) -> list[int]:
    return from_limb_rows(_over_tables(program, tables))


def cells_in(sample: Sample) -> Cells:
    """The different points of a bivariate sample, in order of x and then y."""
    return cells_of(sample.x[0], sample.y[0])


def weighted_tree_counts(program: Program, sample: Sample, weights: np.ndarray, work: Work) -> int:
    """`tree_count` where each of the sample's distinct rows stands for a number of rows that may be of any size."""
    cells = cells_in(sample)
    values = [np.ones(len(weights), np.int64)]
    for stem, *labels in program.branches.tolist():
        edge = partial(_related, cells, tuple(labels[:3]), tuple(labels[3:]))
        values.append(exact_signed_sums(edge, exact_multiply(weights, values[stem])))
    total = 0
    for coefficient, *factors in program.trees.tolist():
        total += coefficient * exact_sum(reduce(exact_multiply, [values[f] for f in factors if f], weights))
    return total


def _related(cells: Cells, x_label: Any, y_label: Any, weights: np.ndarray) -> np.ndarray:
    return relate(cells, weights, x_label, y_label)


def sweep_count(solution: dict[Tree, Fraction]) -> int:
    return sum(map(is_sweep, branches_of(solution)))


def tree_seconds(solution: dict[Tree, Fraction], task: Task) -> float:
    rates = timings.CORNER_TREE
    each_cell = rates.sweep * sweep_count(solution) + rates.branch * len(branches_of(solution))
    each_cell += rates.tree * len(solution)
    return float(rates.call + rates.row * task.n + each_cell * task.distinct)


def tree_memory(solution: dict[Tree, Fraction], task: Task) -> float:
    return 40 * task.n + 8 * task.distinct * (len(branches_of(solution)) + 4)
