"""Integer combinations of indicators on permuted points, such as a = Σ sign(σ) I∘σ.

For τ the indicator is [w0 < w1] and H swaps the two points, so the signed sum has two parts:

    +1 · [w0 < w1] reading the cells (0, 1),    −1 · [w0 < w1] reading the cells (1, 0).

All parts go into one circuit, in which equal gates are shared. Parts that come out as the same gate have their
weights added, so a sum that cancels as written is seen to be zero without evaluating it anywhere.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .base import Indicator
from .circuit import CALL, LESS, TRUE, Circuit, evaluate_leaf, packed, unpacked

MAX_COMPARISONS = 400_000
_BATCH_BYTES = 2**27
_MANY_GATES = 200


def cell_grid(order: int, dim: int) -> np.ndarray:
    """The numbers of the cells of `order` points, in shape (order, dim)."""
    return np.arange(order * dim).reshape(order, dim)


class Lowered(NamedTuple):
    """A circuit, the numbers of the gates that matter, and the non-zero weight of each output literal.

    Outputs are never negated, except that ``TRUE`` carries the constant.
    """

    circuit: Circuit
    needed: list[int]
    outputs: dict[int, int]


@dataclass(frozen=True, eq=False)
class SignedSum:
    """An integer function of `order` points in `dim` coordinates.

    Each part is (weight, indicator, cells), where `cells` says what the indicator reads as its points.
    """

    order: int
    dim: int
    parts: tuple[tuple[int, Indicator, np.ndarray], ...]

    @classmethod
    def of(
        cls, indicator: Indicator, dim: int, weighted: Iterable[tuple[int, Sequence[int]]] | None = None
    ) -> "SignedSum":
        """Σ weight · I(w[ordering]) over (weight, ordering) pairs; by default, the indicator itself."""
        grid = cell_grid(indicator.order, dim)
        pairs = [(1, range(indicator.order))] if weighted is None else weighted
        parts = tuple((weight, indicator, grid[list(ordering)]) for weight, ordering in pairs)
        return cls(indicator.order, dim, parts)

    def reading(self, cells: np.ndarray, order: int, dim: int) -> "SignedSum":
        """This function of the given cells, of shape (self.order, self.dim), among those of other points."""
        new_number = cells.ravel()
        parts = tuple((weight, indicator, new_number[read]) for weight, indicator, read in self.parts)
        return SignedSum(order, dim, parts)

    def __sub__(self, other: "SignedSum") -> "SignedSum":
        return SignedSum(self.order, self.dim, self.parts + (-1 * other).parts)

    def __rmul__(self, factor: int) -> "SignedSum":
        parts = tuple((factor * weight, indicator, cells) for weight, indicator, cells in self.parts)
        return SignedSum(self.order, self.dim, parts)

    @cached_property
    def comparisons(self) -> int:
        """How many comparisons of two cells it has as written. This is known without building the circuit."""
        # Thousands of parts may share an indicator, which is counted once.
        indicators = {id(indicator): indicator for _, indicator, _ in self.parts}
        each = {key: indicator.comparisons(self.dim) for key, indicator in indicators.items()}
        return sum(each[id(indicator)] for _, indicator, _ in self.parts)

    @property
    def is_small(self) -> bool:
        """Whether its circuit can be built within a few seconds."""
        return self.comparisons <= MAX_COMPARISONS

    @cached_property
    def lowered(self) -> Lowered:
        circuit = Circuit()
        weights: Counter[int] = Counter()
        for weight, indicator, cells in self.parts:
            literal = indicator.lower(circuit, cells.tolist())
            is_negated = literal & 1
            gate_literal = literal & ~1
            # A negated gate is 1 − gate. As TRUE is the negation of FALSE, this covers constants too.
            if is_negated:
                weights[TRUE] += weight
            if gate_literal:
                weights[gate_literal] += -weight if is_negated else weight
        outputs = {literal: weight for literal, weight in weights.items() if weight}
        return Lowered(circuit, circuit.needed(outputs), outputs)

    @cached_property
    def cells(self) -> set[int]:
        """The cells that the circuit reads. The value may still not depend on all of them."""
        circuit, needed, _ = self.lowered
        gates = (circuit.gates[number] for number in needed)
        return {cell for gate in gates if gate.kind in (LESS, CALL) for cell in gate.inputs}

    @cached_property
    def cells_by_coordinate(self) -> list[list[int]]:
        """The cells that the circuit reads, in a sorted list for each coordinate that has any."""
        groups: dict[int, list[int]] = {}
        for cell in sorted(self.cells):
            groups.setdefault(cell % self.dim, []).append(cell)
        return [groups[coordinate] for coordinate in sorted(groups)]

    @cached_property
    def points_read(self) -> list[int]:
        """The points of which the circuit reads some coordinate."""
        return sorted({cell // self.dim for cell in self.cells})

    @cached_property
    def calls_python(self) -> bool:
        circuit, needed, _ = self.lowered
        return any(circuit.gates[number].kind == CALL for number in needed)

    def on_cells(self, cells: Sequence[np.ndarray] | np.ndarray) -> np.ndarray:
        """The value, where each cell is an integer array and they broadcast together."""
        circuit, needed, outputs = self.lowered
        truths = circuit.run(needed, lambda gate: evaluate_leaf(gate, cells))
        largest_possible = sum(map(abs, outputs.values()))
        total = np.array(0, np.int16 if largest_possible < 2**15 else np.int64)
        for literal, weight in outputs.items():
            truth = True if literal == TRUE else truths[literal >> 1]
            total = total + np.array(weight, total.dtype) * truth
        return np.asarray(total)

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """The int64 values on points of shape (count, order, dim)."""
        gates = len(self.lowered.needed)
        evaluate = self._on_cells_in_bits if gates > _MANY_GATES else self.on_cells
        values = np.empty(len(points), np.int64)
        # Each gate keeps up to a byte for each row of the batch.
        batch = max(256, _BATCH_BYTES // max(1, gates))
        for start in range(0, len(points), batch):
            cells = points[start : start + batch].reshape(-1, self.order * self.dim)
            values[start : start + batch] = evaluate(np.ascontiguousarray(cells.T))
        return values

    def _on_cells_in_bits(self, cells: np.ndarray) -> np.ndarray:
        """`on_cells` for cells that are vectors. Python's integers start an operation far sooner than NumPy does."""
        circuit, needed, outputs = self.lowered
        truths = circuit.run(needed, lambda gate: packed(evaluate_leaf(gate, cells)) if gate.inputs else 0)
        with_weight: dict[int, list[int]] = {}
        for literal, weight in outputs.items():
            with_weight.setdefault(weight, []).append(-1 if literal == TRUE else truths[literal >> 1])
        total = np.zeros(cells.shape[1], np.int64)
        for weight, integers in with_weight.items():
            total += weight * unpacked(integers, len(total)).sum(axis=0, dtype=np.int64)
        return total
