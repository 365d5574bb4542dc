"""Leave out each row from a measure built from comparisons, by evaluating the formula of `rooted_graphs` in floats.

A message along a plain relation is a sweep if x and y are single columns, and otherwise takes O(n²) with no matrix
stored. A path is a matrix product, in O(n³) time and O(n²) memory.
"""

from collections.abc import Iterable
from functools import partial
from itertools import product
from math import prod

import numpy as np

from ...data.sample import Sample
from ...language.indicators.circuit import TRUE
from ...language.measures.algebra import SRC
from ...runtime.work import Pieces, Work
from .. import timings
from ..derived.counts.related import related_sums
from ..derived.formulas.relations import Relations
from ..method import Task
from .plane import Plane, plane_of, whole_multiples
from .rooted_graphs import Link, Message, OwnSum, Path, Product, own_sum
from .ways import Changes, Way

_MOST_ROWS_IN_SINGLE = 2**24  # Below this, a count of rows is exact in single precision.


def _oriented(path: Path) -> Path:
    """The one of a path and its transpose that is computed."""
    return min(path, Path(path.right, path.middle, path.left))


class _Evaluator:
    """The messages and paths of one sample's distinct rows, each computed once."""

    def __init__(self, relations: Relations, sample: Sample, work: Work) -> None:
        self._relations = relations
        self._work = work
        self._ranks = sample.distinct.ranks
        self._n = sample.n
        self.counts = sample.distinct.counts.astype(float)
        self._plane = plane_of(sample) if sample.dims == (1, 1) else None
        self._messages: dict[Message, np.ndarray] = {}
        self._paths: dict[Path, np.ndarray] = {}

    def product(self, messages: Product) -> np.ndarray:
        return prod(map(self.message, messages), start=np.ones(len(self.counts)))

    def message(self, message: Message) -> np.ndarray:
        if message not in self._messages:
            self._messages[message] = self._sent(message.link, self.product(message.source))
        return self._messages[message]

    def _sent(self, link: Link, values: np.ndarray) -> np.ndarray:
        weights = self.counts * values
        if link.paths:
            return self._matrix(link, np.float64) @ weights
        if link.relation == TRUE:
            return np.full(len(weights), weights.sum())
        if self._plane is not None:
            return self._by_sweeps(self._plane, link.relation, values)
        integers, unit = whole_multiples(weights, 61)
        gates = self._relations.gates(link.relation)

        def piece(rows: range) -> np.ndarray:
            return related_sums(gates, self._ranks[:, rows.start : rows.stop].copy(), self._ranks, integers)

        seconds = _pairwise_seconds(len(weights), len(self._ranks))
        return np.concatenate(list(self._work.map(piece, Pieces(len(weights), seconds), 0))) * unit

    def _by_sweeps(self, plane: Plane, relation: int, values: np.ndarray) -> np.ndarray:
        """The relation is a 3 × 3 table by the other row's side in x and in y. Equal rows of it share a sweep."""
        others = np.array(list(product(range(3), repeat=2))).T
        table = self._relations.matrix(relation, np.ones((2, 1), int), others).reshape(3, 3).astype(int)
        total = np.zeros(plane.size)
        for y_label in np.unique(table[table.any(axis=1)], axis=0):
            x_label = (table == y_label).all(axis=1).astype(int)
            total += plane.sums(values, tuple(x_label.tolist()), tuple(y_label.tolist()))
        return total

    def _matrix(self, link: Link, dtype: type) -> np.ndarray:
        matrix: np.ndarray = self._relations.matrix(link.relation, self._ranks, self._ranks).astype(dtype)
        for path in link.paths:
            computed = _oriented(path)
            if computed not in self._paths:
                self._paths[computed] = self._multiplied(computed)
            matrix *= self._paths[computed] if computed == path else self._paths[computed].T
        return matrix

    def _multiplied(self, path: Path) -> np.ndarray:
        is_count = not (path.left.paths or path.right.paths or path.middle) and self._n < _MOST_ROWS_IN_SINGLE
        dtype = np.float32 if is_count else np.float64
        left = self._matrix(path.left, dtype)
        left *= (self.counts * self.product(path.middle)).astype(dtype)
        return left @ self._matrix(path.right, dtype).T


def _changes(formula: OwnSum, seconds: float, sample: Sample, work: Work) -> Changes:
    evaluator = _Evaluator(formula.relations, sample, work._replace(progress=False))
    held = np.zeros(len(evaluator.counts))
    whole = 0.0
    with work.blas(seconds):
        # One thread goes through the products, so that the progress bar can count them.
        products = list(formula.held.keys() | formula.whole.keys())
        products.sort()
        for messages, values in zip(products, work._replace(n_jobs=1).map(evaluator.product, products, seconds)):
            held += formula.held.get(messages, 0) * values
            whole += formula.whole.get(messages, 0) * float(evaluator.counts @ values)
    return Changes(whole, -held.take(sample.distinct.of_row))


def _pieces(products: Iterable[Product]) -> tuple[set[Message], set[Path]]:
    """Every message and every path that some products need."""
    messages: set[Message] = set()
    paths: set[Path] = set()
    waiting: list[Message | Path] = [message for factors in products for message in factors]
    while waiting:
        piece = waiting.pop()
        if isinstance(piece, Message):
            if piece not in messages:
                messages.add(piece)
                waiting += [*piece.link.paths, *piece.source]
        elif _oriented(piece) not in paths:
            paths.add(_oriented(piece))
            waiting += [*piece.left.paths, *piece.middle, *piece.right.paths]
    return messages, paths


def _pairwise_seconds(rows: int, columns: int) -> float:
    cost = timings.LEFT_OUT_GRAPHS
    return rows**2 * (cost.pair + cost.pair_and_column * columns)


def ways(term: SRC, task: Task) -> list[Way]:
    formula = own_sum(term, task.dims, task.v)
    if formula is None:
        return []
    messages, paths = _pieces([*formula.held, *formula.whole])
    rows = task.distinct
    cost = timings.LEFT_OUT_GRAPHS
    dense = sum(bool(message.link.paths) for message in messages)
    plain = cost.cell_and_sweep * rows if task.dims == (1, 1) else _pairwise_seconds(rows, sum(task.dims))
    seconds = cost.piece * (len(messages) + len(paths)) + cost.cell_and_product * rows * len(formula.held)
    seconds += (len(messages) - dense) * plain
    seconds += (dense + 2 * len(paths)) * cost.entry * rows**2 + len(paths) * cost.multiply * rows**3
    memory = 40 * task.n + 8 * rows * (len(messages) + 10) + 8 * rows**2 * (len(paths) + 3 if paths else 0)
    # Σ a_X a_Y is |H| times Σ I_X a_Y.
    factor = term.scale * len(term.signed_group.elements)
    return [Way(seconds, memory, term.order, partial(_changes, formula, seconds), factor)]
