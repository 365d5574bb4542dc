"""Order the work for one graph, by summing out its vertices from the least connected.

A vertex with one neighbour sends it a `Message`, a matrix times a vector. One with two becomes a `Path` between
them, a matrix product. For the triangle Σ_ijk A_ij B_ik C_jk:

    k becomes a path,        P_ij = Σ_k B_ik C_jk
    j sends i a message,     m_i = Σ_j A_ij P_ij
    i is the root,           Σ_i m_i

If every vertex has more neighbours, one is *pinned*: it runs over the rows in an outer loop, and its edges only
restrict the rows that its neighbours may take. So no array has more than two axes.

For leave-one-out values, one vertex is *kept*: it is never summed out, so the result has an entry for each row.

The pieces are plain values, so equal ones in different graphs are computed once.

This is variable elimination (Dechter 1999), whose cost is n to the power of the graph's treewidth, plus 1.
"""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from ....language.indicators.circuit import TRUE
from .expansion import Edges, Graph
from .relations import Relations

Domain = tuple[tuple[int, int], ...]  # (pin, relation from it) for each restriction.


class Vertex(NamedTuple):
    """A weight for each row in a domain: its count, times the messages."""

    domain: Domain
    messages: tuple["Message", ...] = ()

    def pieces(self) -> Iterator["Message | Path"]:
        """Every message and path that goes into it."""
        for message in self.messages:
            yield message
            yield from message.edge.pieces()
            yield from message.source.pieces()


class Edge(NamedTuple):
    """A matrix: a relation, times the paths, entry by entry."""

    relation: int
    paths: tuple["Path", ...] = ()

    def pieces(self) -> Iterator["Message | Path"]:
        for path in self.paths:
            yield path
            for part in path:
                yield from part.pieces()


class Message(NamedTuple):
    """Σ_j edge(i, j) source(j)."""

    edge: Edge
    source: Vertex


class Path(NamedTuple):
    """Σ_k left(i, k) middle(k) right(j, k)."""

    left: Edge
    middle: Vertex
    right: Edge


class Schedule(NamedTuple):
    """Σ over the pins, where `between` them holds, of the product of the totals of the `roots`.

    If a vertex is `kept`, that product is multiplied by its weight at each row.
    """

    pins: int
    between: Edges
    roots: tuple[Vertex, ...]
    kept: Vertex | None

    def pieces(self) -> Iterator[Message | Path]:
        """Every message and path."""
        for vertex in filter(None, (*self.roots, self.kept)):
            yield from vertex.pieces()

    @property
    def exponent(self) -> int:
        """The power of n in its cost."""
        return self.pins + max((3 if isinstance(piece, Path) else 2 for piece in self.pieces()), default=1)


def schedule(relations: Relations, graph: Graph, kept: int | None = None) -> Schedule:
    """A schedule for the graph's sum, with pins added one by one until the rest can be eliminated."""
    size, edges = graph
    arcs = {}
    for i, j, relation in edges:
        arcs[i, j] = relation
        arcs[j, i] = relations.reversed(relation)
    pins: list[int] = []
    while True:
        rest = _Remainder(size, arcs, pins)
        stuck = rest.eliminate(kept)
        if not stuck:
            break
        pins.append(max(stuck, key=lambda point: len(rest.edges[point])))
    pairs = combinations(enumerate(pins), 2)
    between = tuple((p, q, arcs[first, second]) for (p, first), (q, second) in pairs if (first, second) in arcs)
    return Schedule(len(pins), between, tuple(rest.roots), None if kept is None else rest.vertices[kept])


class _Remainder:
    """What is left of a graph without its pins, as its points are summed out. ``edges[i][j]`` leads from i to j."""

    def __init__(self, size: int, arcs: dict[tuple[int, int], int], pins: list[int]) -> None:
        free = [point for point in range(size) if point not in pins]
        self.roots: list[Vertex] = []
        self.vertices: dict[int, Vertex] = {}
        self.edges: dict[int, dict[int, Edge]] = {point: {} for point in free}
        self._absorbed = dict.fromkeys(free, 1)  # The points whose messages a vertex holds, and itself.
        for point in free:
            domain = tuple((number, arcs[pin, point]) for number, pin in enumerate(pins) if (pin, point) in arcs)
            self.vertices[point] = Vertex(domain)
        for (i, j), relation in arcs.items():
            if i in self.edges and j in self.edges:
                self.edges[i][j] = Edge(relation)

    def _cost(self, point: int) -> tuple[int, int, int]:
        """Among points with equally few neighbours, the simplest goes first. That keeps the integers small."""
        edges = self.edges[point]
        return len(edges), self._absorbed[point], sum(len(edge.paths) for edge in edges.values())

    def eliminate(self, kept: int | None) -> list[int]:
        """Sum out all points but `kept`. If it gets stuck, with three neighbours or more at each, it returns them."""
        while points := [point for point in self.vertices if point != kept]:
            point = min(points, key=self._cost)
            if len(self.edges[point]) > 2:
                return points
            vertex = self.vertices.pop(point)
            edge_from = {neighbour: self.edges[neighbour].pop(point) for neighbour in self.edges.pop(point)}
            if len(edge_from) == 2:
                first, second = edge_from
                self._add_path(first, second, Path(edge_from[first], vertex, edge_from[second]))
                self._add_path(second, first, Path(edge_from[second], vertex, edge_from[first]))
            elif edge_from:
                [(neighbour, edge)] = edge_from.items()
                domain, messages = self.vertices[neighbour]
                self.vertices[neighbour] = Vertex(domain, tuple(sorted((*messages, Message(edge, vertex)))))
                self._absorbed[neighbour] += self._absorbed[point]
            else:
                self.roots.append(vertex)
        return []

    def _add_path(self, start: int, end: int, path: Path) -> None:
        relation, paths = self.edges[start].get(end, Edge(TRUE))
        self.edges[start][end] = Edge(relation, tuple(sorted((*paths, path))))
