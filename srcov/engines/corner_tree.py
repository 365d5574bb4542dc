"""The engine for bivariate measures whose sum is a combination of labelled-tree counts: O(n log n)."""

from functools import partial
from math import lcm
from typing import Any, NamedTuple

import numpy as np

from ..compiled.wide import int128, int256
from ..measures.algebra import SRC
from .counting.sweep import ANY, SIGN, TIE, Cells, over_cells, relate, weighted
from .derived.trees import Branch, derive, is_sweep, with_stems, written
from .method import Declined, Method, Task, derived_formula

_LABELS = ANY, SIGN, TIE
_BLOCK = 1024


class _Formula(NamedTuple):
    """Row 0 of the values is all ones, and each branch adds a row: (source row, x label, y label).

    A tree is (coefficient, four rows), where the first two rows and the last two have products below n².
    """

    branches: np.ndarray
    trees: np.ndarray


def _tree_counts(cells: Cells, formula: _Formula) -> Any:
    """Σ coefficient · Σ_i Π branch_i. Each branch is computed once, whatever trees share it."""
    counts, size = cells.counts, len(cells.counts)
    values = [counts * 0 + 1]
    for b in formula.branches:
        values.append(relate(cells, weighted(cells, values[b[0]]), (b[1], b[2], b[3]), (b[4], b[5], b[6])))
    total = int256(0)
    for start in range(0, size, _BLOCK):
        own = counts[start : start + _BLOCK]
        for tree in formula.trees:
            p, q, r, s = (
                values[tree[1]][start:],
                values[tree[2]][start:],
                values[tree[3]][start:],
                values[tree[4]][start:],
            )
            count = int256(0)
            for i in range(len(own)):
                product = int128(p[i] * q[i]) * (r[i] * s[i])
                count += int256(product) if size == cells.n else int256(product) * own[i]
            total += count * tree[0]
    return total


_BATCH = over_cells(_tree_counts)


def methods(term: SRC, task: Task) -> list[Method]:
    term = term._trimmed
    if task.dims != (1, 1):
        raise Declined(f"it needs x and y of dimension 1, not {task.dims}")
    if term.order > 5:
        raise Declined(f"formulas are derived up to order 5, and this has order {term.order}")
    if term.order == 5 and all(task.ties):
        raise Declined("at order 5 formulas are derived only if x or y has no ties")
    solution = derive(term, task.ties, task.v)
    if solution is None:
        raise Declined(f"the kernel is outside the span of the tree counts{', given ties' * any(task.ties)}")
    denominator = lcm(*(coefficient.denominator for coefficient in solution.values()))
    if any(abs(coefficient * denominator) >= 2**63 for coefficient in solution.values()):
        raise Declined("the formula's coefficients do not fit in 64 bits")
    branches = with_stems(branch for tree in solution for branch in tree)
    row: dict[Branch, int] = {branch: i for i, branch in enumerate([(), *branches])}
    trees = []
    for tree, coefficient in solution.items():
        rows = [place for branch in sorted(tree, key=len, reverse=True) for place in (row[branch], 0)[: len(branch)]]
        trees.append([int(coefficient * denominator), *rows, *[0] * (4 - len(rows))])
    steps = [[row[branch[1:]], *_LABELS[branch[0][0]], *_LABELS[branch[0][1]]] for branch in branches]
    formula = _Formula(np.array(steps, np.int64).reshape(-1, 7), np.array(trees, np.int64).reshape(-1, 5))
    sweeps = sum(map(is_sweep, branches))
    untied = " and ".join(name for name, tied in zip("xy", task.ties) if not tied)
    return [
        Method(
            f"{len(trees)} tree counts from {sweeps} sweep{'s' * (sweeps != 1)}"
            + f", for untied {untied}" * bool(untied),
            "O(n log n)",
            2e-6 + 1e-8 * task.n + task.distinct * (1.5e-8 * sweeps + 6e-9 * len(branches) + 1.5e-9 * len(trees)),
            40 * task.n + 8 * task.distinct * (len(branches) + 4),
            term.order,
            batch=partial(_BATCH, formula),
            factor=term.scale / denominator,
            formula=partial(derived_formula, term.scale, term.order, task, partial(written, solution)),
        )
    ]
