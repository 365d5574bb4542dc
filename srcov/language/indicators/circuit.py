"""Boolean circuits over strict comparisons: the one form in which indicators are evaluated and proved.

The inputs are *cells*: with d coordinates, cell ``p * d + c`` is coordinate c of point p. A *literal* is
``2 * gate``, plus 1 if negated. Equal gates are stored once, so ``[w0, w1 < w2]`` and ``[w1, w0 < w2]`` are
the same literal, and many identities hold before any solver is asked.

For example, in one dimension ``(w[0] < w[1]) & (w[1] <= w[2])`` is

    gate 1: LESS(cell 0, cell 1)    gate 2: LESS(cell 2, cell 1)    gate 3: AND(literal 2, literal 5),

as literal 5 is gate 2 negated. So ``literal >> 1`` is the gate, and ``literal ^ 1`` is the negation. Gate 0 is the
constant false. There is no OR: it is the negated AND of the negations.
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
        literal = self._literals.get(gate)
        if literal is None:
            literal = self._literals[gate] = 2 * len(self.gates)
            self.gates.append(gate)
        return literal

    def less(self, left: int, right: int) -> int:
        return FALSE if left == right else self.add(Gate(LESS, (left, right)))

    def all(self, literals: Iterable[int]) -> int:
        literals = list(literals)
        if len(literals) == 1:
            return literals[0]
        inputs: set[int] = set()
        for literal in literals:
            gate = self.gates[literal >> 1]
            # An AND inside an AND is opened up, so that the bracketing makes no difference.
            if gate.kind == AND and not literal & 1:
                inputs.update(gate.inputs)
            else:
                inputs.add(literal)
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
            # A gate that comes twice cancels, and each negation moves to the output.
            inputs ^= {literal & ~1}
            negated ^= literal & 1
        inputs.discard(FALSE)
        if len(inputs) <= 1:
            return (inputs.pop() if inputs else FALSE) ^ negated
        return self.add(Gate(XOR, tuple(sorted(inputs)))) ^ negated

    def needed(self, outputs: Iterable[int]) -> list[int]:
        """The numbers of the gates that `outputs` depend on, in order."""
        needed = {literal >> 1 for literal in outputs}
        waiting = list(needed)
        while waiting:
            gate = self.gates[waiting.pop()]
            if gate.kind in (AND, XOR):
                new = {literal >> 1 for literal in gate.inputs} - needed
                needed |= new
                waiting += new
        return sorted(needed)

    def run(self, numbers: Iterable[int], leaf: Callable[[Gate], Any]) -> dict[int, Any]:
        """The value of each listed gate, in any algebra with ``&``, ``^`` and ``~``, given its leaves'."""
        values: dict[int, Any] = {}
        for number in numbers:
            gate = self.gates[number]
            if gate.kind in (AND, XOR):
                inputs = (~values[literal >> 1] if literal & 1 else values[literal >> 1] for literal in gate.inputs)
                values[number] = reduce(operator.and_ if gate.kind == AND else operator.xor, inputs)
            else:
                values[number] = leaf(gate)
        return values


def packed(truths: np.ndarray) -> int:
    """A vector of truth values as the bits of one integer, the first lowest. A gate then takes one step for all."""
    return int.from_bytes(np.packbits(truths, bitorder="little").tobytes(), "little")


def unpacked(integers: Sequence[int], count: int) -> np.ndarray:
    """The lowest `count` bits of each integer, a row for each."""
    lowest = (1 << count) - 1
    size = (count + 7) // 8
    joined = b"".join([(integer & lowest).to_bytes(size, "little") for integer in integers])
    return np.unpackbits(np.frombuffer(joined, np.uint8).reshape(-1, size), axis=1, count=count, bitorder="little")


def evaluate_leaf(gate: Gate, cells: Sequence[np.ndarray] | np.ndarray) -> Any:
    """A leaf's truth, where the cells hold integer arrays that broadcast together."""
    if gate.kind == LESS:
        return cells[gate.inputs[0]] < cells[gate.inputs[1]]
    if gate.kind == CALL:
        arguments = np.broadcast_arrays(*(cells[cell] for cell in gate.inputs))
        return gate.function(np.stack(arguments, axis=-1))
    return np.False_
