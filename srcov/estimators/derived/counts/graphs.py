"""Carry out the schedules of `formulas.elimination` on the distinct rows of a sample.

Matrices are made a *strip* of rows at a time, so a graph that is a tree needs only O(n) memory. Products of two 0/1
matrices are counts of bits, and the others go to BLAS, exactly. Strips, and the choices of a pinned row, are
independent of each other, and go to whatever workers joblib has been given.
"""

from collections.abc import Callable
from functools import partial, reduce
from math import prod
from typing import Any

import numpy as np

from ....exact import exact_matmul, exact_multiply, exact_sum
from ....language.indicators.circuit import TRUE
from ....native.jit import compiled
from ....native.lanes import BITS, WORDS, lane_sum, load, popcount, splat
from ....runtime.work import SERIAL, Pieces, Work
from ... import timings
from ..formulas.elimination import Domain, Edge, Message, Path, Schedule, Vertex
from ..formulas.relations import Relations

STRIP_ENTRIES = 2**18
PRODUCT_ROWS = 256  # BLAS is slow on a strip with fewer rows.

Strips = Callable[[np.ndarray], np.ndarray]  # From the numbers of some rows to those rows of a matrix.


def _packed(matrix: np.ndarray) -> np.ndarray:
    """A Boolean matrix with one bit an entry, and each row padded to whole vectors."""
    packed = np.packbits(matrix, axis=1)
    vectors = -(-matrix.shape[1] // BITS)
    padded = np.zeros((len(matrix), vectors * WORDS * 8), np.uint8)
    padded[:, : packed.shape[1]] = packed
    return padded.view(np.int64)


@compiled
def _common_bits(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Entry (i, j) counts the bits that row i of `left` shares with row j of `right`."""
    words = left.shape[1]
    counts = np.empty((len(left), len(right)), np.int64)
    for j in range(len(right)):
        for i in range(len(left)):
            shared = splat(0)
            for word in range(0, words, WORDS):
                shared = shared + popcount(load(left, i * words + word) & load(right, j * words + word))
            counts[i, j] = lane_sum(shared)
    return counts


class Evaluator:
    """Computes the pieces of schedules for one choice of pinned rows, and keeps the messages."""

    def __init__(
        self, relations: Relations, ranks: np.ndarray, counts: np.ndarray, work: Work, pins: tuple[int, ...] = ()
    ) -> None:
        self.relations = relations
        self.ranks = ranks
        self.counts = counts
        self.work = work
        self.pins = pins
        self._domains: dict[Domain, np.ndarray] = {}
        self._messages: dict[tuple[Message, Domain], np.ndarray] = {}

    def value(self, schedule: Schedule, seconds: float) -> Any:
        """The schedule's sum, which should take about so many seconds. With a kept vertex, it is a float a row."""
        if not schedule.pins:
            return self._product_of_roots(schedule)
        pinned_sum = partial(self._with_pins(())._sum_over_pins, schedule)
        return sum(self.work.spread(pinned_sum, Pieces(len(self.counts), seconds), seconds))

    def _with_pins(self, pins: tuple[int, ...]) -> "Evaluator":
        return Evaluator(self.relations, self.ranks, self.counts, SERIAL, pins)

    def _sum_over_pins(self, schedule: Schedule, choices: range) -> Any:
        """The sum over the `choices` for the next pin, and over all rows for the later ones."""
        if len(self.pins) == schedule.pins:
            return self._product_of_roots(schedule)
        restrictions = tuple((pin, relation) for pin, later, relation in schedule.between if later == len(self.pins))
        total = 0
        for row in self._rows(restrictions).tolist():
            if row in choices:
                inner = self._with_pins((*self.pins, row))._sum_over_pins(schedule, range(len(self.counts)))
                total += int(self.counts[row]) * inner
        return total

    def _product_of_roots(self, schedule: Schedule) -> Any:
        product = prod(exact_sum(self._weights(root)) for root in schedule.roots)
        if schedule.kept is None:
            return product
        rows = self._rows(schedule.kept.domain)
        by_row = np.zeros(len(self.counts))
        by_row[rows] = self._weights(schedule.kept) / self.counts[rows]  # It is held at one copy of the row.
        return by_row * float(product)

    def _rows(self, domain: Domain) -> np.ndarray:
        """The numbers of the rows that the pins allow."""
        if domain not in self._domains:
            allowed = np.ones(len(self.counts), bool)
            for pin, relation in domain:
                allowed &= self.relations.matrix(relation, self.ranks[:, self.pins[pin], None], self.ranks)[0]
            self._domains[domain] = np.flatnonzero(allowed)
        return self._domains[domain]

    def _weights(self, vertex: Vertex) -> np.ndarray:
        rows = self._rows(vertex.domain)
        weights = self.counts[rows]
        for message in vertex.messages:
            if (message, vertex.domain) not in self._messages:
                self._messages[message, vertex.domain] = self._send(message, rows)
            weights = exact_multiply(weights, self._messages[message, vertex.domain])
        return np.asarray(weights)

    def _send(self, message: Message, rows: np.ndarray) -> np.ndarray:
        """The message's value at these rows."""
        edge = message.edge
        source = self._weights(message.source)
        columns = self._rows(message.source.domain)
        strips = self._edge_strips(edge, columns)
        return self._stacked(lambda some: exact_matmul(strips(some), source), rows, len(columns), edge)

    def _stacked(self, strips: Strips, rows: np.ndarray, width: int, edge: Edge) -> np.ndarray:
        """`strips` of a few rows at a time, joined."""
        height = max(STRIP_ENTRIES // max(width, 1), PRODUCT_ROWS if edge.paths else 1)
        if len(rows) <= height:
            return strips(rows)
        starts = range(0, len(rows), height)

        def piece(some: range) -> np.ndarray:
            return np.concatenate([strips(rows[starts[i] : starts[i] + height]) for i in some])

        rates = timings.CONTRACTION
        seconds = len(rows) * width * (2 * rates.entry + rates.float_multiply / 3 * width * len(edge.paths))
        return np.concatenate(list(self.work.spread(piece, Pieces(len(starts), seconds), seconds)))

    def _edge_strips(self, edge: Edge, columns: np.ndarray) -> Strips:
        """The edge's matrix. The function holds no reference to this evaluator, so it is small to send to a worker."""
        path_strips = {path: self._path_strips(path, columns) for path in set(edge.paths)}
        relations = self.relations
        ranks = self.ranks
        right = ranks.take(columns, axis=1)

        def strip(rows: np.ndarray) -> np.ndarray:
            values = {path: strips(rows) for path, strips in path_strips.items()}
            factors = [values[path] for path in edge.paths]
            if edge.relation != TRUE or not factors:
                factors.append(relations.matrix(edge.relation, ranks.take(rows, axis=1), right))
            return reduce(exact_multiply, factors)

        return strip

    def _path_strips(self, path: Path, columns: np.ndarray) -> Strips:
        """The path's matrix product. Its right factor is stored whole."""
        middle = self._rows(path.middle.domain)
        weights = self._weights(path.middle)
        left = self._edge_strips(path.left, middle)
        right = self._edge_strips(path.right, middle)
        if not path.left.paths and not path.right.paths and (weights == 1).all():
            bits = self._stacked(lambda rows: _packed(right(rows)), columns, len(middle), path.right)
            return lambda rows: _common_bits(_packed(left(rows)), bits)
        whole = self._stacked(right, columns, len(middle), path.right).T
        return lambda rows: exact_matmul(exact_multiply(left(rows), weights), whole)
