"""The engine for measures built from comparisons, in any dimension: sums over graphs, by matrix products.

Matrices are over the distinct rows and are made a strip at a time, so a sum whose graphs are trees needs only
O(n) memory. Products of two 0/1 matrices are counts of bits, and the others go to BLAS, exactly.
"""

from collections import Counter
from collections.abc import Callable
from functools import cache, lru_cache, partial, reduce
from math import prod

import numpy as np

from ..compiled.jit import compiled
from ..compiled.lanes import BITS, WORDS, lane_sum, load, popcount, splat
from ..data.sample import Sample
from ..exact import exact_matmul, exact_multiply
from ..indicators.circuit import TRUE
from ..measures.algebra import SRC, Dims
from .counting.related import related_sums
from .derived.elimination import Domain, Edge, Message, Path, Schedule, Vertex, schedule
from .derived.expansion import expand, written
from .derived.relations import Relations
from .method import Declined, Method, Task, derived_formula, power_of_n
from .work import SERIAL, Pieces, Work

_STRIP = 2**18  # Entries.
_PRODUCT_ROWS = 256


def _packed(matrix: np.ndarray) -> np.ndarray:
    bits = np.zeros((len(matrix), -(-matrix.shape[1] // BITS) * 8 * WORDS), np.uint8)
    bits[:, : -(-matrix.shape[1] // 8)] = np.packbits(matrix, axis=1)
    return bits.view(np.int64)


@compiled
def _common_bits(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Entry (i, j) counts the bits that row i of `left` shares with row j of `right`."""
    words, counts = left.shape[1], np.empty((len(left), len(right)), np.int64)
    for j in range(len(right)):
        for i in range(len(left)):
            shared = splat(0)
            for at in range(0, words, WORDS):
                shared = shared + popcount(load(left, i * words + at) & load(right, j * words + at))
            counts[i, j] = lane_sum(shared)
    return counts


class _Evaluator:
    """Computes the pieces of schedules for one choice of pinned rows, and keeps the messages."""

    def __init__(
        self, relations: Relations, ranks: np.ndarray, counts: np.ndarray, pins: tuple[int, ...], work: Work
    ) -> None:
        self.relations, self.ranks, self.counts, self.pins, self.work = relations, ranks, counts, pins, work
        self._domains: dict[Domain, np.ndarray] = {}
        self._messages: dict[tuple[Message, Domain], np.ndarray] = {}

    def rows(self, domain: Domain) -> np.ndarray:
        if domain not in self._domains:
            allowed = np.ones(len(self.counts), bool)
            for pin, relation in domain:
                allowed &= self.relations.matrix(relation, self.ranks[:, self.pins[pin], None], self.ranks)[0]
            self._domains[domain] = np.flatnonzero(allowed)
        return self._domains[domain]

    def total(self, vertex: Vertex) -> int:
        weights = self.weights(vertex)
        return int(exact_matmul(np.ones(len(weights), bool), weights))

    def weights(self, vertex: Vertex) -> np.ndarray:
        rows = self.rows(vertex.domain)
        for message in vertex.messages:
            if (message, vertex.domain) not in self._messages:
                self._messages[message, vertex.domain] = self._send(message, rows)
        return reduce(
            exact_multiply, (self._messages[own, vertex.domain] for own in vertex.messages), self.counts[rows]
        )

    def _send(self, message: Message, rows: np.ndarray) -> np.ndarray:
        edge, source, columns = message.edge, self.weights(message.source), self.rows(message.source.domain)
        entries = len(rows) * len(columns)
        if edge.paths or entries <= _STRIP or source.dtype != np.int64 or abs(source).sum(dtype=float) > 2**62:
            strip = self._strips(edge, columns)
            return self._stacked(lambda some: exact_matmul(strip(some), source), rows, len(source), edge)
        gates, right = self.relations.gates(edge.relation), self.ranks.take(columns, axis=1)

        def piece(some: range) -> np.ndarray:
            return related_sums(gates, self.ranks.take(rows[some], axis=1), right, source)

        return np.concatenate(list(self.work.map(piece, Pieces(len(rows), entries * 5e-11 * (len(gates) + 4)), 0)))

    def _stacked(
        self, strip: Callable[[np.ndarray], np.ndarray], rows: np.ndarray, width: int, edge: Edge
    ) -> np.ndarray:
        """`strip` of a few rows at a time, joined."""
        height = max(_STRIP // max(width, 1), _PRODUCT_ROWS if edge.paths else 1)
        if len(rows) <= height:
            return strip(rows)
        starts, seconds = (range(0, len(rows), height), len(rows) * width * (1e-9 + 1e-11 * width * len(edge.paths)))

        def piece(some: range) -> list[np.ndarray]:
            return [strip(rows[starts[i] : starts[i] + height]) for i in some]

        return np.concatenate(
            [part for parts in self.work.map(piece, Pieces(len(starts), seconds), 0) for part in parts]
        )

    def _strips(self, edge: Edge, columns: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """The function from some rows to that strip of the edge's matrix."""
        factors = {path: self._path(path, columns) for path in edge.paths}
        right = self.ranks.take(columns, axis=1)

        def strip(rows: np.ndarray) -> np.ndarray:
            values = {path: factor(rows) for path, factor in factors.items()}
            parts = [values[path] for path in edge.paths]
            if edge.relation != TRUE or not parts:
                parts.append(self.relations.matrix(edge.relation, self.ranks.take(rows, axis=1), right))
            return reduce(exact_multiply, parts)

        return strip

    def _path(self, path: Path, columns: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        middle, weights = self.rows(path.middle.domain), self.weights(path.middle)
        left, right = self._strips(path.left, middle), self._strips(path.right, middle)
        if not path.left.paths and not path.right.paths and (weights == 1).all():
            bits = self._stacked(lambda rows: _packed(right(rows)), columns, len(middle), path.right)
            return lambda rows: _common_bits(_packed(left(rows)), bits)
        whole = self._stacked(right, columns, len(middle), path.right).T
        return lambda rows: exact_matmul(exact_multiply(left(rows), weights), whole)


def _pinned_total(base: _Evaluator, plan: Schedule, pins: tuple[int, ...], choices: range) -> int:
    """The sum over the `choices` for the next pin, and over all rows for the later ones."""
    total, every = 0, range(len(base.counts))
    restrictions = tuple((p, relation) for p, q, relation in plan.between if q == len(pins))
    for row in _Evaluator(base.relations, base.ranks, base.counts, pins, SERIAL).rows(restrictions).tolist():
        if row in choices:
            own = _Evaluator(base.relations, base.ranks, base.counts, (*pins, row), SERIAL)
            inner = (
                _pinned_total(base, plan, own.pins, every)
                if len(own.pins) < plan.pins
                else prod(map(own.total, plan.roots))
            )
            total += int(base.counts[row]) * inner
    return total


def _total(relations: Relations, plans: dict[Schedule, int], seconds: float, sample: Sample, work: Work) -> int:
    ranks, counts, _ = sample.distinct
    k, quiet = len(counts), work._replace(progress=False)
    base = _Evaluator(relations, ranks.astype(np.int16) if k < 2**15 else ranks, counts, (), quiet)

    def value(plan: Schedule) -> int:
        if not plan.pins:
            return plans[plan] * prod(map(base.total, plan.roots))
        pieces = Pieces(k, _seconds([plan], k, relations, k == sample.n))
        return plans[plan] * sum(quiet.map(partial(_pinned_total, base, plan, ()), pieces, 0))

    return sum(work._replace(n_jobs=1).map(value, list(plans), seconds))


def _is_plain(path: Path, unit_counts: bool) -> bool:
    return unit_counts and not (path.left.paths or path.right.paths or path.middle.messages)


def _seconds(plans: list[Schedule], k: int, relations: Relations, unit_counts: bool) -> float:
    def cost(piece: Message | Path, rows: float) -> float:
        entry = 4e-10 + 1e-10 * relations.dim
        if isinstance(piece, Path):
            entry = 2 * entry + 3e-9 + rows * (2e-12 if _is_plain(piece, unit_counts) else 3e-11)
        return 6e-5 + entry * rows**2

    @cache
    def share(domain: Domain) -> float:
        """Of the rows, those that the pins leave. Dependence can leave many where independence leaves few."""
        return max(1 / 3, prod(relations.density(relation) for _, relation in domain))

    shared = {piece for plan in plans if not plan.pins for piece in plan.pieces()}
    pinned = (
        k**plan.pins
        / 2 ** len(plan.between)
        * (1e-4 + sum(cost(own, k * share(own[1].domain)) for own in plan.pieces()))
        for plan in plans
        if plan.pins
    )
    return sum(cost(piece, k) for piece in shared) + sum(pinned) + len(plans) * (4e-5 + 2e-8 * k)


@lru_cache(maxsize=256)
def _schedules(term: SRC, dims: Dims, repeats: bool) -> tuple[Relations, dict[Schedule, int], Callable[[], str]]:
    expansion = expand(term, dims, repeats)
    if isinstance(expansion, str):
        raise Declined(expansion)
    relations, graphs = expansion
    plans: Counter[Schedule] = Counter()
    for graph, coefficient in graphs.items():
        plans[schedule(relations, graph)] += coefficient
    return relations, dict(plans), partial(written, relations, graphs)


def methods(term: SRC, task: Task) -> list[Method]:
    term, k, dim = term._trimmed, task.distinct, sum(task.dims)
    relations, plans, body = _schedules(term, task.dims, task.v)
    seconds, factor = _seconds(list(plans), k, relations, k == task.n), term.scale * len(term._group.elements)
    paths = [[own for own in plan.pieces() if isinstance(own, Path)] for plan in plans]
    squares = max((sum(0.3 if _is_plain(path, k == task.n) else 20 for path in own) for own in paths), default=0)
    strip = min(k * k, max(_STRIP, k * (_PRODUCT_ROWS if squares else 1)))
    messages = len({own for plan in plans for own in plan.pieces()})
    return [
        Method(
            f"{len(plans)} sum{'s' * (len(plans) != 1)} over graphs of pairwise relations",
            f"O({power_of_n(max((plan.exponent for plan in plans), default=1))})",
            seconds,
            squares * k * k + strip * (40 + 4 * dim) + 8 * k * messages + task.n * (12 * dim + 30),
            term.order,
            partial(_total, relations, plans, seconds),
            factor=factor,
            formula=partial(derived_formula, factor, term.order, task, body),
        )
    ]
