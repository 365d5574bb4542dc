"""Decide whether a signed sum of indicators is zero on every rank pattern, ties included.

Every other proof comes down to this question. Probes can only refute; a proof is by cancellation in the
circuit, by listing every pattern, or by z3.
"""

from math import prod
from typing import Any

import numpy as np

from ..errors import Undecided
from ..indicators.circuit import LESS, TRUE
from ..indicators.patterns import MAX_PATTERNS, all_patterns, joint_ranks, pattern_count, probe_patterns
from ..indicators.signed_sum import SignedSum

SOLVER_SECONDS = 10
MAX_COMPARISONS = 400_000
_CHEAP_PATTERNS = 50_000


def find_nonzero(expression: SignedSum) -> np.ndarray | None:
    """Joint ranks of shape (order, dim) at which `expression` is not zero, or ``None`` if there are none."""
    require_small(expression)
    if not expression.lowered[2]:
        return None
    probes = probe_patterns(expression.order, expression.dim)
    hits = np.flatnonzero(expression(probes))
    if len(hits):
        return joint_ranks(probes[hits[0]])
    count = prod(pattern_count(len(cells), 1) for cells in _cells_by_coordinate(expression))
    if count <= (MAX_PATTERNS if expression.calls_python else _CHEAP_PATTERNS):
        return search_patterns(expression)
    if expression.calls_python:
        raise Undecided(
            f"a Python function can be checked only pattern by pattern, and there are more than "
            f"{MAX_PATTERNS:,}; write it with comparisons instead"
        )
    return ask_z3(expression)


def require_small(expression: SignedSum) -> None:
    """Give up at once on a sum that would take many seconds just to write out."""
    if sum(len(part._leaves) for _, part, _ in expression.parts) * expression.dim > MAX_COMPARISONS:
        raise Undecided(f"the signed sum has more than {MAX_COMPARISONS:,} comparisons")


def _cells_by_coordinate(expression: SignedSum) -> list[list[int]]:
    cells = sorted(expression.cells)
    groups = ([cell for cell in cells if cell % expression.dim == c] for c in range(expression.dim))
    return [group for group in groups if group]


def search_patterns(expression: SignedSum) -> np.ndarray | None:
    """`find_nonzero` by evaluating every pattern of the cells that are read, one array axis a coordinate."""
    groups = _cells_by_coordinate(expression)
    cells = [np.zeros((), np.int16)] * (expression.order * expression.dim)
    for axis, group in enumerate(groups):
        for cell, ranks in zip(group, all_patterns(len(group), 1)[:, :, 0].T):
            cells[cell] = ranks.reshape(-1, *[1] * (len(groups) - 1 - axis))
    values = expression.on_cells(cells)
    if not values.any():
        return None
    first = np.unravel_index((values != 0).argmax(), values.shape)
    found = [np.broadcast_to(ranks, values.shape)[first] for ranks in cells]
    return joint_ranks(np.reshape(found, (expression.order, expression.dim)))


def ask_z3(expression: SignedSum) -> np.ndarray | None:
    """`find_nonzero` as satisfiability, with an integer for each cell."""
    import z3

    context = z3.Context()  # A context of its own makes concurrent proofs safe.
    cells = [z3.Int(f"w{cell}", context) for cell in range(expression.order * expression.dim)]

    def leaf(gate: Any) -> Any:
        return cells[gate.inputs[0]] < cells[gate.inputs[1]] if gate.kind == LESS else z3.BoolVal(False, context)

    circuit, needed, outputs = expression.lowered
    values = circuit.run(needed, leaf)
    terms = [(~values[0] if literal == TRUE else values[literal >> 1], weight) for literal, weight in outputs.items()]
    solver = z3.Solver(ctx=context)
    solver.set(timeout=1000 * SOLVER_SECONDS)
    solver.add(z3.Sum([z3.IntVal(0, context), *(z3.If(truth, weight, 0) for truth, weight in terms)]) != 0)
    verdict = solver.check()
    if verdict == z3.unsat:
        return None
    if verdict != z3.sat:
        if "interrupted" in solver.reason_unknown():
            raise KeyboardInterrupt
        raise Undecided(f"the solver gave no answer within {SOLVER_SECONDS} seconds")
    model = solver.model()
    found = [model.eval(cell, model_completion=True).as_long() for cell in cells]
    return joint_ranks(np.reshape(found, (expression.order, expression.dim)))
