"""Relations between two rows, each a literal of one shared circuit.

A relation is any Boolean function of how two rows compare, column by column, such as [x_i < x_j and y_i ≥ y_j].
Here it is just a number, so that graphs of relations can be sorted, compared and used as keys.
"""

from itertools import product

import numpy as np

from ....language.indicators.circuit import AND, CONSTANT, FALSE, LESS, TRUE, Circuit, evaluate_leaf
from ....language.measures.algebra import Dims

_MAX_TABLE_DIM = 7  # A truth table has 3^dim entries.


class Relations:
    """Cell c is coordinate c of the first row, X's before Y's, and cell d + c is the same of the second.

    In up to 7 coordinates, relations with one truth table get one literal, so contradictions become false.
    """

    def __init__(self, dims: Dims) -> None:
        self.dims = dims
        self.dim = sum(dims)
        self._circuit = Circuit()
        self._has_tables = self.dim <= _MAX_TABLE_DIM
        # Every way in which a row can lie against the origin.
        self._around = np.array(list(product((-1, 0, 1), repeat=self.dim if self._has_tables else 0))).T
        self._by_table: dict[bytes, int] = {}
        self._canonical: dict[int, int] = {}
        self._reversed: dict[int, int] = {}
        self._on_ties: dict[int, bool] = {}
        self._needed: dict[int, list[int]] = {}
        for constant in (FALSE, TRUE):  # They come first, so that they stand for all that equal them.
            self._merged(constant)

    def _merged(self, literal: int) -> int:
        """The first literal that was met with this one's truth table."""
        if not self._has_tables:
            return literal
        if literal not in self._canonical:
            table = self.matrix(literal, np.zeros((self.dim, 1), int), self._around).tobytes()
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
            gate = self._circuit.gates[relation >> 1]
            if gate.kind == CONSTANT:
                unnegated = FALSE
            elif gate.kind == LESS:
                unnegated = self._circuit.less(gate.inputs[1], gate.inputs[0])
            else:
                join = self._circuit.all if gate.kind == AND else self._circuit.parity
                unnegated = join([self.reversed(literal) for literal in gate.inputs])
            self._reversed[relation] = self._merged(unnegated ^ (relation & 1))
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
        values = self._circuit.run(self._needed[relation], lambda gate: evaluate_leaf(gate, cells))
        value = values[relation >> 1]
        return np.broadcast_to(~value if relation & 1 else value, (first.shape[1], second.shape[1]))

    def density(self, relation: int) -> float:
        """Roughly how often the relation holds between rows whose coordinates are independent and untied."""
        rows = np.random.default_rng(0).random((self.dim, 64))
        return float(self.matrix(relation, rows, rows).mean())

    def written(self, relation: int) -> str:
        """The relation between rows i and j, as text."""
        gate = self._circuit.gates[relation >> 1]
        negated = bool(relation & 1)
        if gate.kind == LESS:
            return self._written_comparison(gate.inputs[0], gate.inputs[1], negated)
        if gate.kind == AND and negated:  # De Morgan's law reads better than "not (… and …)".
            return " or ".join(self._bracketed(literal ^ 1) for literal in gate.inputs)
        word = " and " if gate.kind == AND else " xor "
        joined = word.join(map(self._bracketed, gate.inputs))
        return f"not ({joined})" if negated else joined

    def _bracketed(self, relation: int) -> str:
        text = self.written(relation)
        return text if self._circuit.gates[relation >> 1].kind == LESS else f"({text})"

    def _written_comparison(self, lower: int, higher: int, negated: bool) -> str:
        coordinate = min(lower, higher)
        side = 0 if coordinate < self.dims[0] else 1
        name = "xy"[side]
        if self.dims[side] > 1:
            name += str(coordinate - side * self.dims[0])
        if lower < higher:  # The lower cell is row i's.
            return f"{name}_i {'≥' if negated else '<'} {name}_j"
        return f"{name}_i {'≤' if negated else '>'} {name}_j"
