"""Evaluate any kernel on many tuples of rows, 512 at a time, one bit a tuple.

A term's two circuits become one *program*: a list of gates for a small compiled interpreter, so that a new
measure needs no compilation. For each batch of tuples every comparison between two points is made once. The
program then runs once for each ordering of the points, except that orderings which differ by an element of H
give the same a_X · a_Y, so one of each coset is enough.
"""

from functools import lru_cache
from math import factorial
from typing import NamedTuple

import numpy as np

from ..compiled.jit import compiled
from ..compiled.lanes import BITS, WORDS, add_where, less_bits, load, splat, store
from ..compiled.memory import aligned_zeros
from ..indicators.circuit import AND, LESS, XOR
from ..indicators.patterns import orderings
from ..indicators.signed_sum import SignedSum
from ..measures.algebra import SRC, Dims


class Program(NamedTuple):
    """A gate is (LESS, coordinate, point, point), or (AND or XOR, first input, past the last, 0).

    `inputs` are literals, with gate 0 false. An output is (side, literal, weight).
    """

    gates: np.ndarray
    inputs: np.ndarray
    outputs: np.ndarray
    orderings: np.ndarray


class Kernel(NamedTuple):
    """A term's sides, and their program. If they call Python, the program holds only the orderings."""

    sides: tuple[SignedSum, SignedSum]
    program: Program
    interpreted: bool

    def values(self, ranks: np.ndarray, tuples: np.ndarray) -> np.ndarray:
        """Σ a_X a_Y over the program's orderings, for each column of an (m, count) array of row numbers."""
        if self.interpreted:
            return _values(self.program, ranks, tuples)
        r, total = self.sides[0].dim, np.zeros(tuples.shape[1], np.int64)
        for ordering in self.program.orderings:
            points = ranks.T[tuples[ordering].T]
            total += self.sides[0](points[:, :, :r]) * self.sides[1](points[:, :, r:])
        return total


def coset_count(term: SRC) -> int:
    return factorial(term.order) // len(term._group.elements)


def seconds_a_tuple(term: SRC, dims: Dims, orderings: int) -> float:
    """The rough cost of `Kernel.values` for one tuple, found without building the program."""
    m, size = term.order, len(term._group.elements)
    plain = SignedSum.of(term.indicator_x, dims[0]), SignedSum.of(term.indicator_y, dims[1])
    if any(side.calls_python for side in plain):
        return orderings * size * 1e-5
    gates = sum(len(side.lowered[1]) for side in plain)
    return sum(dims) * m * (4e-10 + 3e-11 * m) + orderings * (2e-10 + size * (6e-11 + 5e-12 * gates))


def _coset_representatives(term: SRC) -> np.ndarray:
    """The orderings that are least in their coset: at each point, least over its orbit under the stabiliser."""
    rows, group = orderings(term.order), [images for _, images in term._group.elements]
    for point in range(term.order):
        for other in {images[point] for images in group} - {point}:
            rows = rows[rows[:, point] < rows[:, other]]
        group = [images for images in group if images[point] == point]
    return rows


@lru_cache(maxsize=64)
def kernel_of(term: SRC, dims: Dims, symmetrised: bool) -> Kernel:
    """The kernel summed over one ordering from each coset of H, or in the given ordering only."""
    sides = term._sides(dims)
    interpreted = not any(side.calls_python for side in sides)
    gates, outputs = [(0, 0, 0, 0)], []
    inputs: list[int] = []
    for which, side in enumerate(sides if interpreted else ()):
        circuit, needed, weights = side.lowered
        place = {0: 0}
        for number in filter(None, needed):
            kind, own, _ = circuit.gates[number]
            place[number] = len(gates)
            if kind == LESS:
                gates.append((LESS, which * dims[0] + own[0] % side.dim, own[0] // side.dim, own[1] // side.dim))
            else:
                gates.append((kind, len(inputs), len(inputs) + len(own), 0))
                inputs += [2 * place[literal >> 1] + (literal & 1) for literal in own]
        outputs += [(which, 2 * place[literal >> 1] + (literal & 1), weight) for literal, weight in weights.items()]
    rows = _coset_representatives(term) if symmetrised else np.arange(term.order)[None]
    arrays = np.array(gates, np.int64), np.array(inputs, np.int64), np.array(outputs, np.int64).reshape(-1, 3)
    return Kernel(sides, Program(*arrays, rows.astype(np.uint8)), interpreted)


@compiled
def _compare(ranks: np.ndarray, tuples: np.ndarray, first: int, cells: np.ndarray, less: np.ndarray) -> None:
    """Fill `less` with a vector for each coordinate and pair of points, over the 512 tuples from `first`."""
    m, width = len(tuples), min(BITS, tuples.shape[1] - first)
    for c in range(len(ranks)):
        for p in range(m):
            rows, column, own = tuples[p, first:], ranks[c], cells[p]
            for lane in range(width):
                own[lane] = column[np.uint32(rows[lane])]
        for p in range(m):
            for q in range(m):
                for word in range(WORDS):
                    bits = less_bits(cells, p * BITS + 64 * word, q * BITS + 64 * word)
                    less[((c * m + p) * m + q) * WORDS + word] = bits


@compiled
def _values(program: Program, ranks: np.ndarray, tuples: np.ndarray) -> np.ndarray:
    (m, count), (gates, inputs, outputs, orderings) = tuples.shape, program
    totals = np.zeros(count + BITS, np.int64)
    cells, sides = np.zeros((m, BITS), np.int32), np.empty((2, BITS), np.int32)
    less, truth = aligned_zeros(len(ranks) * m * m * WORDS), aligned_zeros(len(gates) * WORDS)
    for first in range(0, count, BITS):
        _compare(ranks, tuples, first, cells, less)
        own = totals[first:]
        for points in orderings:
            for g in range(1, len(gates)):
                kind, a, b = gates[g, 0], gates[g, 1], gates[g, 2]
                if kind == LESS:
                    value = load(less, ((a * m + points[np.uint64(b)]) * m + points[np.uint64(gates[g, 3])]) * WORDS)
                else:
                    value = splat(-(kind == AND))
                    for at in range(a, b):
                        literal = inputs[np.uint64(at)]
                        operand = load(truth, (literal >> 1) * WORDS) ^ splat(-(literal & 1))
                        value = value ^ operand if kind == XOR else value & operand
                store(truth, g * WORDS, value)
            sides[:] = 0
            for o in range(len(outputs)):
                side, literal, weight = outputs[o, 0], outputs[o, 1], np.int32(outputs[o, 2])
                for word in range(WORDS):
                    bits = truth[np.uint64((literal >> 1) * WORDS + word)] ^ -(literal & 1)
                    add_where(sides, side * BITS + 64 * word, bits, weight)
            for lane in range(BITS):
                own[lane] += sides[0, lane] * sides[1, lane]
    return totals[:count]
