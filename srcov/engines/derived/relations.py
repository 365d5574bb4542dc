"""Relations between two rows, each a literal of one shared circuit."""

from itertools import product

import numpy as np

from ...indicators.circuit import AND, CONSTANT, FALSE, LESS, TRUE, Circuit, evaluate_leaf
from ...measures.algebra import Dims
from ..counting.related import two_input_gates

_MAX_TABLE_DIM = 7


class Relations:
    """Cell c is coordinate c of the first row, X's before Y's, and cell d + c is the same of the second.

    In up to 7 coordinates, relations with one truth table get one literal, so contradictions become false.
    """

    def __init__(self, dims: Dims) -> None:
        self.dims, self.dim = dims, sum(dims)
        self._circuit = Circuit()
        self._signs = np.array(list(product((-1, 0, 1), repeat=self.dim if self.dim <= _MAX_TABLE_DIM else 0))).T
        self._by_table: dict[bytes, int] = {}
        self._canonical: dict[int, int] = {}
        self._reversed: dict[int, int] = {}
        self._on_ties: dict[int, bool] = {}
        self._needed: dict[int, list[int]] = {}
        self._merged(FALSE), self._merged(TRUE)

    def _merged(self, literal: int) -> int:
        if self.dim > _MAX_TABLE_DIM:
            return literal
        if literal not in self._canonical:
            table = self.matrix(literal, np.zeros((self.dim, 1), int), self._signs).tobytes()
            self._canonical[literal] = self._by_table.setdefault(table, literal)
        return self._canonical[literal]

    def less(self, coordinate: int) -> int:
        return self._merged(self._circuit.less(coordinate, self.dim + coordinate))

    def negated(self, relation: int) -> int:
        return self._merged(relation ^ 1)

    def both(self, first: int, second: int) -> int:
        return self._merged(self._circuit.all([first, second]))

    def either_alone(self, first: int, second: int) -> int:
        return self._merged(self._circuit.parity([first, second]))

    def reversed(self, relation: int) -> int:
        """The relation with its two rows exchanged."""
        if relation not in self._reversed:
            kind, inputs, _ = self._circuit.gates[relation >> 1]
            if kind in (CONSTANT, LESS):
                plain = self._circuit.less(*inputs[::-1]) if inputs else FALSE
            else:
                plain = (self._circuit.all if kind == AND else self._circuit.parity)(list(map(self.reversed, inputs)))
            self._reversed[relation] = self._merged(plain ^ relation & 1)
        return self._reversed[relation]

    def holds_on_ties(self, relation: int) -> bool:
        """Whether a row has this relation to itself."""
        if relation not in self._on_ties:
            row = np.zeros((self.dim, 1), int)
            self._on_ties[relation] = bool(self.matrix(relation, row, row)[0, 0])
        return self._on_ties[relation]

    def matrix(self, relation: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The Boolean matrix of the relation between two tables of ranks, of shapes (d, k) and (d, l)."""
        if relation not in self._needed:
            self._needed[relation] = self._circuit.needed([relation])
        cells = [*first[:, :, None], *second]
        value = self._circuit.run(self._needed[relation], lambda gate: evaluate_leaf(gate, cells))[relation >> 1]
        return np.broadcast_to(~value if relation & 1 else value, (first.shape[1], second.shape[1]))

    def gates(self, relation: int) -> np.ndarray:
        """The relation as `related_sums` takes it."""
        return two_input_gates(self._circuit, relation)

    def density(self, relation: int) -> float:
        """Roughly how often the relation holds between rows whose coordinates are independent and untied."""
        rows = np.random.default_rng(0).random((self.dim, 64))
        return float(self.matrix(relation, rows, rows).mean())

    def written(self, relation: int) -> str:
        """The relation between rows i and j, as text."""
        kind, inputs, _ = self._circuit.gates[relation >> 1]
        negated = relation & 1
        if kind == LESS:
            side, c = (0, c) if (c := min(inputs)) < self.dims[0] else (1, c - self.dims[0])
            name = "xy"[side] + str(c) * (self.dims[side] > 1)
            return f"{name}_i {('<', '≥', '>', '≤')[2 * (inputs[0] > inputs[1]) + negated]} {name}_j"
        flip = negated if kind == AND else 0
        parts = [self.written(own ^ flip) for own in inputs]
        joined = (" or " if flip else " and " if kind == AND else " xor ").join(
            part if self._circuit.gates[own >> 1].kind == LESS else f"({part})" for own, part in zip(inputs, parts)
        )
        return f"not ({joined})" if negated and not flip else joined
