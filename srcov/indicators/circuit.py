"""Boolean circuits over strict comparisons: the one form in which indicators are evaluated and proved.

The inputs are *cells*: with d coordinates, cell ``p * d + c`` is coordinate c of point p. A *literal* is
``2 * gate``, plus 1 if negated. Equal gates are stored once, so ``[w0, w1 < w2]`` and ``[w1, w0 < w2]`` are
the same literal, and many identities hold before any solver is asked.
"""

import operator
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

FALSE, TRUE = 0, 1
CONSTANT, LESS, AND, XOR, CALL = range(5)


class Gate(NamedTuple):
    """LESS and CALL take cells, AND and XOR take literals. A CALL runs `function` on the cells' values."""

    kind: int
    inputs: tuple[int, ...]
    function: Any = None


class Circuit:
    """A growing list of gates, each after its inputs. The methods that add gates return a literal."""

    def __init__(self) -> None:
        self.gates = [Gate(CONSTANT, ())]
        self._literals: dict[Gate, int] = {}

    def add(self, gate: Gate) -> int:
        if gate not in self._literals:
            self._literals[gate] = 2 * len(self.gates)
            self.gates.append(gate)
        return self._literals[gate]

    def less(self, left: int, right: int) -> int:
        return FALSE if left == right else self.add(Gate(LESS, (left, right)))

    def all(self, literals: Iterable[int]) -> int:
        inputs: set[int] = set()
        for literal in literals:
            gate = self.gates[literal >> 1]
            inputs.update(gate.inputs if gate.kind == AND and not literal & 1 else (literal,))
        inputs.discard(TRUE)
        if FALSE in inputs or any(literal ^ 1 in inputs for literal in inputs):
            return FALSE
        if len(inputs) <= 1:
            return inputs.pop() if inputs else TRUE
        return self.add(Gate(AND, tuple(sorted(inputs))))

    def any(self, literals: Iterable[int]) -> int:
        return self.all(literal ^ 1 for literal in literals) ^ 1

    def parity(self, literals: Iterable[int]) -> int:
        inputs: set[int] = set()
        negated = 0
        for literal in literals:
            inputs ^= {literal & ~1}
            negated ^= literal & 1
        inputs.discard(FALSE)
        if len(inputs) <= 1:
            return (inputs.pop() if inputs else FALSE) ^ negated
        return self.add(Gate(XOR, tuple(sorted(inputs)))) ^ negated

    def needed(self, outputs: Iterable[int]) -> list[int]:
        """The numbers of the gates that `outputs` depend on, in order."""
        needed = {literal >> 1 for literal in outputs}
        for number in range(len(self.gates) - 1, 0, -1):
            if number in needed and self.gates[number].kind in (AND, XOR):
                needed.update(literal >> 1 for literal in self.gates[number].inputs)
        return sorted(needed)

    def run(self, numbers: Iterable[int], leaf: Callable[[Gate], Any]) -> dict[int, Any]:
        """The value of each listed gate, in any algebra with ``&``, ``^`` and ``~``, given its leaves'."""
        values: dict[int, Any] = {}
        for number in numbers:
            gate = self.gates[number]
            if gate.kind in (AND, XOR):
                inputs = (~values[i >> 1] if i & 1 else values[i >> 1] for i in gate.inputs)
                values[number] = reduce(operator.and_ if gate.kind == AND else operator.xor, inputs)
            else:
                values[number] = leaf(gate)
        return values


def evaluate_leaf(gate: Gate, cells: Sequence[np.ndarray] | np.ndarray) -> Any:
    """A leaf's truth, where the cells hold integer arrays that broadcast together."""
    if gate.kind == LESS:
        return cells[gate.inputs[0]] < cells[gate.inputs[1]]
    if gate.kind == CALL:
        return gate.function(np.stack(np.broadcast_arrays(*(cells[cell] for cell in gate.inputs)), axis=-1))
    return np.False_
