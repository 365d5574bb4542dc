"""A relation's matrix times a vector, with the matrix never stored.

The relation between two rows is a circuit of comparisons. With one coordinate, "i is below j" is the gate
(LESS, cell 0, cell 1), and for the ranks [0, 1, 2] and the weights [1, 10, 100] the sums are 110, 100 and 0.
The circuit is interpreted, so that no relation needs compiling. That is cheap, as each gate serves a run of rows.
"""

import numpy as np

from ....language.indicators.circuit import AND, LESS, XOR, Circuit
from ....native.jit import compiled

_RUN = 2048  # So many values of each gate stay in the cache.


def two_input_gates(circuit: Circuit, literal: int) -> np.ndarray:
    """Rows (LESS, cell, cell) or (AND or XOR, literal, literal), numbered from 1. The last has the literal's value."""
    gates: list[tuple[int, int, int]] = []
    new_literals = {0: 0}  # For each of the circuit's gates. Gate 0 is the constant false in both.

    def add_gate(kind: int, first: int, second: int) -> int:
        gates.append((kind, first, second))
        return 2 * len(gates)

    def renamed(old: int) -> int:
        return new_literals[old >> 1] ^ (old & 1)

    for number in circuit.needed([literal]):
        kind, inputs, _ = circuit.gates[number]
        if kind == LESS:
            new_literals[number] = add_gate(LESS, *inputs)
        elif number:  # A gate of many inputs becomes a chain.
            chain = renamed(inputs[0])
            for other in inputs[1:]:
                chain = add_gate(kind, chain, renamed(other))
            new_literals[number] = chain
    add_gate(XOR, renamed(literal), 0)  # So that the answer is the last gate, and is not negated.
    return np.array(gates)


@compiled
def related_sums(gates: np.ndarray, first: np.ndarray, second: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """For each row i of `first`, Σ weight_j over the rows j of `second` that are related to it. O(gates) a pair.

    The tables have d coordinates. A comparison reads cell c of one and cell d + c of the other.
    """
    sums = np.zeros(first.shape[1], np.int64)
    values = np.zeros((len(gates) + 1, _RUN), np.uint8)
    for start in range(0, second.shape[1], _RUN):
        width = min(_RUN, second.shape[1] - start)
        run_weights = weights[start:]
        for i in range(len(sums)):
            for number in range(len(gates)):
                kind = gates[number, 0]
                a = gates[number, 1]
                b = gates[number, 2]
                result = np.uint64(number + 1)
                if kind == LESS:
                    c = np.uint64(min(a, b))  # The lower cell belongs to row i.
                    rank = first[c, i]
                    for j in range(width):
                        other = second[c, np.uint64(start + j)]
                        values[result, j] = rank < other if a < b else other < rank
                else:
                    a_gate = np.uint64(a >> 1)
                    b_gate = np.uint64(b >> 1)
                    a_negated = np.uint8(a & 1)
                    b_negated = np.uint8(b & 1)
                    for j in range(width):
                        left = values[a_gate, j] ^ a_negated
                        right = values[b_gate, j] ^ b_negated
                        values[result, j] = left & right if kind == AND else left ^ right
            total = 0
            for j in range(width):
                total += run_weights[j] * (values[len(gates), j] != 0)
            sums[i] += total
    return sums
