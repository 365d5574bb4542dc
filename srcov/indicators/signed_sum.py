"""Integer combinations of indicators on rearranged points, such as a = Σ sign(σ) I∘σ."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .base import Indicator
from .circuit import CALL, LESS, TRUE, Circuit, evaluate_leaf


def cell_grid(order: int, dim: int) -> np.ndarray:
    """The numbers of the cells of `order` points, in shape (order, dim)."""
    return np.arange(order * dim).reshape(order, dim)


@dataclass(frozen=True, eq=False)
class SignedSum:
    """An integer function of `order` points in `dim` coordinates.

    Each part is (weight, indicator, cells), where `cells` says what the indicator reads as its own points.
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
        return cls(indicator.order, dim, tuple((weight, indicator, grid[list(rows)]) for weight, rows in pairs))

    def reading(self, cells: np.ndarray, order: int, dim: int) -> "SignedSum":
        """This function of the given cells, of shape (self.order, self.dim), among those of other points."""
        flat = cells.ravel()
        return SignedSum(order, dim, tuple((weight, part, flat[own]) for weight, part, own in self.parts))

    def __sub__(self, other: "SignedSum") -> "SignedSum":
        return SignedSum(self.order, self.dim, self.parts + (-1 * other).parts)

    def __rmul__(self, factor: int) -> "SignedSum":
        parts = tuple((factor * weight, part, cells) for weight, part, cells in self.parts)
        return SignedSum(self.order, self.dim, parts)

    @cached_property
    def lowered(self) -> tuple[Circuit, list[int], dict[int, int]]:
        """A circuit, the numbers of the gates that matter, and the non-zero weight of each output literal.

        Outputs are never negated, except that ``TRUE`` carries the constant.
        """
        circuit = Circuit()
        weights: Counter[int] = Counter()
        for weight, indicator, cells in self.parts:
            literal = indicator._lower(circuit, cells.tolist())
            if literal & 1:
                weights[TRUE] += weight
            if literal > TRUE:
                weights[literal & ~1] += -weight if literal & 1 else weight
        outputs = {literal: weight for literal, weight in weights.items() if weight}
        return circuit, circuit.needed(outputs), outputs

    @cached_property
    def cells(self) -> set[int]:
        """The cells that the circuit reads. The value may still not depend on all of them."""
        circuit, needed, _ = self.lowered
        gates = (circuit.gates[number] for number in needed)
        return {cell for gate in gates if gate.kind in (LESS, CALL) for cell in gate.inputs}

    @property
    def calls_python(self) -> bool:
        circuit, needed, _ = self.lowered
        return any(circuit.gates[number].kind == CALL for number in needed)

    def on_cells(self, cells: Sequence[np.ndarray] | np.ndarray) -> np.ndarray:
        """The value, where each cell is an integer array and they broadcast together."""
        circuit, needed, outputs = self.lowered
        values = circuit.run(needed, lambda gate: evaluate_leaf(gate, cells))
        total = np.array(0, np.int16 if sum(map(abs, outputs.values())) < 2**15 else np.int64)
        for literal, weight in outputs.items():
            total = total + np.array(weight, total.dtype) * (True if literal == TRUE else values[literal >> 1])
        return np.asarray(total)

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """The int64 values on points of shape (count, order, dim)."""
        values = np.empty(len(points), np.int64)
        batch = max(256, 2**27 // max(1, len(self.lowered[1])))
        for start in range(0, len(points), batch):
            cells = points[start : start + batch].reshape(-1, self.order * self.dim)
            values[start : start + batch] = self.on_cells(np.ascontiguousarray(cells.T))
        return values
