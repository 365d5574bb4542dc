"""Evaluate any kernel on many tuples of rows, 512 at a time, one bit a tuple.

A term's two circuits become one *program*: a list of gates for a small compiled interpreter, so that a new
measure needs no compilation. For Kendall's τ it is

    gate 1: x of point 0 < x of point 1        a_X = gate 1 − gate 2
    gate 2: x of point 1 < x of point 0
    gate 3, gate 4: the same of y              a_Y = gate 3 − gate 4

For each batch of tuples every comparison between two points is made once. The program then runs once for each
ordering of the points, except that orderings which differ by an element of H give the same a_X · a_Y, so one of each
coset is enough.
"""

from functools import lru_cache
from math import factorial
from typing import NamedTuple

import numpy as np

from ...language.indicators.circuit import AND, LESS, XOR
from ...language.indicators.patterns import orderings
from ...language.indicators.signed_sum import SignedSum
from ...language.measures.algebra import SRC, Dims
from ...native.jit import compiled
from ...native.lanes import BITS, WORDS, add_where, less_bits, load, splat, store
from ...native.memory import aligned_zeros
from .. import timings


class Program(NamedTuple):
    """A gate is (LESS, coordinate, point, point), or (AND or XOR, first input, past the last, 0).

    `inputs` are literals: twice a gate's number, plus 1 if it is negated. Gate 0 is false. An output is
    (side, literal, weight).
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
            return run_program(self.program, ranks, tuples)
        a_x, a_y = self.sides
        totals = np.zeros(tuples.shape[1], np.int64)
        for ordering in self.program.orderings:
            points = ranks.T[tuples[ordering].T]
            totals += a_x(points[:, :, : a_x.dim]) * a_y(points[:, :, a_x.dim :])
        return totals


def coset_count(term: SRC) -> int:
    return factorial(term.order) // len(term.signed_group.elements)


@lru_cache(maxsize=256)
def seconds_a_tuple(term: SRC, dims: Dims, orderings: int) -> float:
    """The rough cost of `Kernel.values` for one tuple, found without building the program."""
    rates = timings.KERNEL
    group_size = len(term.signed_group.elements)
    indicators = SignedSum.of(term.indicator_x, dims[0]), SignedSum.of(term.indicator_y, dims[1])
    if any(indicator.calls_python for indicator in indicators):
        return float(orderings * group_size * rates.python_call)
    gates = sum(len(indicator.lowered[1]) for indicator in indicators)
    comparing = sum(dims) * term.order * (rates.cell + rates.comparison * term.order)
    each_ordering = rates.ordering + group_size * (rates.output + rates.gate * gates)
    return float(comparing + orderings * each_ordering)


def _coset_representatives(term: SRC) -> np.ndarray:
    """The orderings that are least in their coset: at each point, least over its orbit under the stabiliser."""
    kept = orderings(term.order)
    stabiliser = [images for _, images in term.signed_group.elements]
    for point in range(term.order):
        orbit = {images[point] for images in stabiliser}
        for other in orbit - {point}:
            kept = kept[kept[:, point] < kept[:, other]]
        stabiliser = [images for images in stabiliser if images[point] == point]
    return kept


@lru_cache(maxsize=64)
def kernel_of(term: SRC, dims: Dims, symmetrised: bool) -> Kernel:
    """The kernel summed over one ordering from each coset of H, or in the given ordering only."""
    sides = term.sides(dims)
    interpreted = not any(side.calls_python for side in sides)
    gates = [(0, 0, 0, 0)]
    inputs: list[int] = []
    outputs: list[tuple[int, int, int]] = []
    for which, side in enumerate(sides if interpreted else ()):
        first_coordinate = which * dims[0]
        literal_of = {0: 0, 1: 1}  # From the circuit's literals to the program's.
        circuit, needed, weights = side.lowered
        for number in filter(None, needed):
            literal_of[2 * number] = 2 * len(gates)
            literal_of[2 * number + 1] = 2 * len(gates) + 1
            gate = circuit.gates[number]
            if gate.kind == LESS:
                left, coordinate = divmod(gate.inputs[0], side.dim)
                right = gate.inputs[1] // side.dim
                gates.append((LESS, first_coordinate + coordinate, left, right))
            else:
                gates.append((gate.kind, len(inputs), len(inputs) + len(gate.inputs), 0))
                inputs += [literal_of[literal] for literal in gate.inputs]
        outputs += [(which, literal_of[literal], weight) for literal, weight in weights.items()]
    chosen = _coset_representatives(term) if symmetrised else np.arange(term.order)[None]
    program = Program(
        np.array(gates, np.int64),
        np.array(inputs, np.int64),
        np.array(outputs, np.int64).reshape(-1, 3),
        chosen.astype(np.uint8),
    )
    return Kernel(sides, program, interpreted)


# Below, an index is cast to an unsigned type wherever it is read from an array. numba then leaves out its test for
# a negative index, which would cost as much as the work.


@compiled
def _compare(ranks: np.ndarray, tuples: np.ndarray, first: int, cells: np.ndarray, less: np.ndarray) -> None:
    """Fill `less` with a vector for each coordinate and pair of points, over the 512 tuples from `first`."""
    order = len(tuples)
    width = min(BITS, tuples.shape[1] - first)
    for coordinate in range(len(ranks)):
        column = ranks[coordinate]
        for point in range(order):
            rows = tuples[point, first:]
            gathered = cells[point]
            for lane in range(width):
                gathered[lane] = column[np.uint32(rows[lane])]
        for left in range(order):
            for right in range(order):
                vector = ((coordinate * order + left) * order + right) * WORDS
                for word in range(WORDS):
                    less[vector + word] = less_bits(cells, left * BITS + 64 * word, right * BITS + 64 * word)


@compiled
def _run_gates(gates: np.ndarray, inputs: np.ndarray, points: np.ndarray, less: np.ndarray, truth: np.ndarray) -> None:
    """Fill `truth` with a vector for each gate, for one ordering of the points."""
    order = len(points)
    for gate in range(1, len(gates)):
        kind = gates[gate, 0]
        if kind == LESS:
            left = points[np.uint64(gates[gate, 2])]
            right = points[np.uint64(gates[gate, 3])]
            value = load(less, ((gates[gate, 1] * order + left) * order + right) * WORDS)
        else:
            value = splat(-1 if kind == AND else 0)  # All bits of −1 are set.
            for place in range(gates[gate, 1], gates[gate, 2]):
                literal = inputs[np.uint64(place)]
                operand = load(truth, (literal >> 1) * WORDS) ^ splat(-(literal & 1))
                value = value ^ operand if kind == XOR else value & operand
        store(truth, gate * WORDS, value)


@compiled
def _add_outputs(outputs: np.ndarray, truth: np.ndarray, sides: np.ndarray) -> None:
    """Add each output's weight to a_X or a_Y, in the lanes where it is true."""
    for output in range(len(outputs)):
        side = outputs[output, 0]
        literal = outputs[output, 1]
        weight = np.int32(outputs[output, 2])
        for word in range(WORDS):
            bits = truth[np.uint64((literal >> 1) * WORDS + word)] ^ -(literal & 1)
            add_where(sides, side * BITS + 64 * word, bits, weight)


@compiled
def run_program(program: Program, ranks: np.ndarray, tuples: np.ndarray) -> np.ndarray:
    """The interpreter behind `Kernel.values`."""
    gates, inputs, outputs, orderings = program
    order, count = tuples.shape
    totals = np.zeros(count + BITS, np.int64)  # The last batch may be short, and its spare lanes are ignored.
    cells = np.zeros((order, BITS), np.int32)
    sides = np.empty((2, BITS), np.int32)
    less = aligned_zeros(len(ranks) * order * order * WORDS)
    truth = aligned_zeros(len(gates) * WORDS)
    for first in range(0, count, BITS):
        _compare(ranks, tuples, first, cells, less)
        batch_totals = totals[first:]
        for points in orderings:
            _run_gates(gates, inputs, points, less, truth)
            sides[:] = 0
            _add_outputs(outputs, truth, sides)
            for lane in range(BITS):
                batch_totals[lane] += sides[0, lane] * sides[1, lane]
    return totals[:count]
