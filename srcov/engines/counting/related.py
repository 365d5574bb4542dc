"""A relation's matrix times a vector, with the matrix never stored."""

import numpy as np

from ...compiled.jit import compiled
from ...indicators.circuit import AND, LESS, XOR, Circuit

_BLOCK = 2048


def two_input_gates(circuit: Circuit, literal: int) -> np.ndarray:
    """Rows (LESS, cell, cell) or (AND or XOR, literal, literal), numbered from 1. The last has the literal's value."""
    gates: list[tuple[int, int, int]] = []
    literals = {0: 0}

    def added(*gate: int) -> int:
        gates.append((gate[0], gate[1], gate[2]))
        return 2 * len(gates)

    for number in circuit.needed([literal]):
        kind, inputs, _ = circuit.gates[number]
        if kind == LESS:
            literals[number] = added(LESS, *inputs)
        elif number:
            literals[number], *rest = (literals[own >> 1] ^ (own & 1) for own in inputs)
            for own in rest:
                literals[number] = added(kind, literals[number], own)
    added(XOR, literals[literal >> 1], literal & 1)
    return np.array(gates)


@compiled
def related_sums(gates: np.ndarray, first: np.ndarray, second: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """For each row i of `first`, Σ weight_j over the rows j of `second` that are related to it. O(gates) a pair.

    The tables have d coordinates. A comparison reads cell c of one and cell d + c of the other.
    """
    k, sums = second.shape[1], np.zeros(first.shape[1], np.int64)
    values = np.zeros((len(gates) + 1, _BLOCK), np.uint8)
    for start in range(0, k, _BLOCK):
        width, own_weights = min(_BLOCK, k - start), weights[start:]
        for i in range(len(sums)):
            for g in range(len(gates)):
                kind, a, b, result = gates[g, 0], gates[g, 1], gates[g, 2], np.uint64(g + 1)
                if kind == LESS:
                    c = np.uint64(min(a, b))
                    own = first[c, i]
                    for j in range(width):
                        other = second[c, np.uint64(start + j)]
                        values[result, j] = own < other if a < b else other < own
                else:
                    p, q, not_p, not_q = np.uint64(a >> 1), np.uint64(b >> 1), np.uint8(a & 1), np.uint8(b & 1)
                    for j in range(width):
                        left, right = values[p, j] ^ not_p, values[q, j] ^ not_q
                        values[result, j] = left & right if kind == AND else left ^ right
            total = 0
            for j in range(width):
                total += own_weights[j] * (values[len(gates), j] != 0)
            sums[i] += total
    return sums
