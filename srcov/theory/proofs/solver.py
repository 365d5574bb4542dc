"""Decide whether a signed sum of indicators is zero on every rank pattern, ties included.

Every other proof comes down to this question: two indicators are equivalent if their difference is zero, and a
permutation is a symmetry if the indicator less its permuted copy is. The steps, cheapest first, are

1. cancellation in the circuit, which proves [w0, w1 < w2] − [w1, w0 < w2] ≡ 0 at once;
2. a fixed set of probes, which can only refute;
3. every pattern of the cells that are read, if they are few;
4. the z3 solver.
"""

from concurrent.futures import Future, wait
from fractions import Fraction
from math import prod
from threading import Thread
from typing import Any

import numpy as np

from ...errors import Undecided
from ...language.indicators.circuit import AND, LESS, XOR
from ...language.indicators.patterns import MAX_PATTERNS, all_patterns, joint_ranks, pattern_count, probe_patterns
from ...language.indicators.signed_sum import MAX_COMPARISONS, SignedSum
from .budget import count_as_own, own_time, seconds_left

SOLVER_SECONDS = 10
_CHEAP_PATTERNS = 50_000
_MAX_GATE_VALUES = 500_000_000  # Listing patterns keeps a byte for each gate on each pattern.
_LEAST_SECONDS = 0.5
_POLL_SECONDS = 0.05


def find_nonzero(expression: SignedSum) -> np.ndarray | None:
    """Joint ranks of shape (order, dim) at which `expression` is not zero, or ``None`` if there are none."""
    require_small(expression)
    seconds_left()
    if not expression.lowered.outputs:
        return None
    probes = probe_patterns(expression.order, expression.dim)
    hits = np.flatnonzero(expression(probes))
    if len(hits):
        return joint_ranks(probes[hits[0]])

    count = prod(pattern_count(len(cells), 1) for cells in expression.cells_by_coordinate)
    if expression.calls_python:
        if count > MAX_PATTERNS:
            raise Undecided(
                f"a Python function can be checked only pattern by pattern, and there are more than "
                f"{MAX_PATTERNS:,}; write it with comparisons instead"
            )
        return search_patterns(expression)
    if count <= _CHEAP_PATTERNS and count * len(expression.lowered.needed) <= _MAX_GATE_VALUES:
        return search_patterns(expression)
    return ask_z3(expression)


def require_small(expression: SignedSum) -> None:
    """Give up at once on a sum that would take many seconds just to write out."""
    require_few(expression.comparisons)


def require_few(comparisons: int) -> None:
    """`require_small`, for a sum that has this many comparisons."""
    if comparisons > MAX_COMPARISONS:
        raise Undecided(f"the signed sum has more than {MAX_COMPARISONS:,} comparisons")


def search_patterns(expression: SignedSum) -> np.ndarray | None:
    """`find_nonzero` by evaluating every pattern of the cells that are read, one array axis a coordinate."""
    groups = expression.cells_by_coordinate
    cells = [np.zeros((), np.int16)] * (expression.order * expression.dim)
    for axis, group in enumerate(groups):
        later_axes = [1] * (len(groups) - 1 - axis)
        for cell, ranks in zip(group, all_patterns(len(group), 1)[:, :, 0].T):
            cells[cell] = ranks.reshape(-1, *later_axes)
    values = expression.on_cells(cells)
    if not values.any():
        return None
    first = np.unravel_index((values != 0).argmax(), values.shape)
    found = [np.broadcast_to(ranks, values.shape)[first] for ranks in cells]
    return joint_ranks(np.reshape(found, (expression.order, expression.dim)))


def ask_z3(expression: SignedSum) -> np.ndarray | None:
    """`find_nonzero` as satisfiability, with an integer for each cell."""
    solution = satisfy(_as_smt_lib(expression))
    if solution is None:
        return None
    cells = [int(solution.get(f"w{cell}", 0)) for cell in range(expression.order * expression.dim)]
    return joint_ranks(np.reshape(cells, (expression.order, expression.dim)))


def satisfy(problem: str) -> dict[str, Fraction] | None:
    """Values of the numeric unknowns that satisfy a problem in the SMT-LIB language, or ``None`` if there are none.

    z3 would catch Ctrl-C with a signal handler of its own, which is not safe with other threads running. So that is
    switched off, and z3 runs on a thread while this one waits. Python then raises KeyboardInterrupt here as usual.
    """
    import z3

    seconds = min(SOLVER_SECONDS, max(seconds_left(), _LEAST_SECONDS))
    context = z3.Context()  # A context of its own makes concurrent proofs safe.
    answer: Future[dict[str, Fraction] | None] = Future()

    spent: list[float] = []

    def timed_solution() -> dict[str, Fraction] | None:
        try:
            return _solve(problem, seconds, context)
        finally:
            spent.append(own_time())  # The thread is new, so this is all the solver's.

    def work() -> None:
        try:
            answer.set_result(timed_solution())
        except Exception as error:
            answer.set_exception(error)

    # A pool of threads would refuse the work once the main thread has finished.
    worker = Thread(target=work)
    try:
        worker.start()
        while not answer.done():
            wait([answer], _POLL_SECONDS)
    finally:
        # An interrupt is lost if it comes before the search has begun, so it is repeated.
        while worker.is_alive() and not answer.done():
            context.interrupt()
            wait([answer], _POLL_SECONDS)
    count_as_own(sum(spent))
    return answer.result()


def _solve(problem: str, seconds: float, context: Any) -> dict[str, Fraction] | None:
    import z3

    solver = z3.Solver(ctx=context)
    solver.set(timeout=round(1000 * seconds), ctrl_c=False)
    solver.from_string(problem)
    verdict = solver.check()
    if verdict == z3.unsat:
        return None
    if verdict != z3.sat:
        raise Undecided(f"the solver gave no answer within {seconds:.2g} s")
    model = solver.model()
    solution = {}
    for unknown in model.decls():
        value = model[unknown]
        if z3.is_algebraic_value(value):
            value = value.approx()
        if z3.is_int_value(value) or z3.is_rational_value(value):
            solution[unknown.name()] = Fraction(value.as_string())
    return solution


def _as_smt_lib(expression: SignedSum) -> str:
    """The claim that the sum is not zero, in z3's input language, which it reads much faster than Python objects."""
    circuit, needed, outputs = expression.lowered

    def written(literal: int) -> str:
        gate = f"g{literal >> 1}"
        return f"(not {gate})" if literal & 1 else gate

    lines = [f"(declare-const w{cell} Int)" for cell in range(expression.order * expression.dim)]
    for number in needed:
        gate = circuit.gates[number]
        if gate.kind == LESS:
            meaning = f"(< w{gate.inputs[0]} w{gate.inputs[1]})"
        elif gate.kind in (AND, XOR):
            operator = "and" if gate.kind == AND else "xor"
            meaning = f"({operator} {' '.join(map(written, gate.inputs))})"
        else:
            meaning = "false"
        lines.append(f"(declare-const g{number} Bool) (assert (= g{number} {meaning}))")
    summands = []
    for literal, weight in outputs.items():
        numeral = str(weight) if weight > 0 else f"(- {-weight})"
        summands.append(f"(ite {written(literal)} {numeral} 0)")
    lines.append(f"(assert (distinct 0 (+ 0 0 {' '.join(summands)})))")
    return "\n".join(lines)
