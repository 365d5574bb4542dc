"""Order the work for one graph, by summing out its vertices from the least connected.

A vertex with one neighbour sends it a `Message`, a matrix times a vector. One with two becomes a `Path` between
them, a matrix product. If every vertex has more, one is *pinned*: it runs over the rows in an outer loop, and
its edges only restrict the rows that its neighbours may take. So no array has more than two axes.

The pieces are plain values, so equal ones in different graphs are computed once.
"""

from collections.abc import Iterator
from typing import NamedTuple

from ...indicators.circuit import TRUE
from .expansion import Edges, Graph
from .relations import Relations

Domain = tuple[tuple[int, int], ...]  # (pin, relation from it) for each restriction.


class Vertex(NamedTuple):
    """A weight for each row in a domain: its count, times the messages."""

    domain: Domain
    messages: tuple["Message", ...] = ()


class Edge(NamedTuple):
    """A matrix: a relation, times the paths, entry by entry."""

    relation: int
    paths: tuple["Path", ...] = ()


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
    """Σ over the pins, where `between` them holds, of the product of the totals of the `roots`."""

    pins: int
    between: Edges
    roots: tuple[Vertex, ...]

    def pieces(self) -> Iterator[Message | Path]:
        """Every message and path."""
        stack: list[Vertex | Edge] = list(self.roots)
        for node in stack:
            for piece in node[1]:
                yield piece
                stack += piece

    @property
    def exponent(self) -> int:
        """The power of n in its cost."""
        return self.pins + max((3 if isinstance(piece, Path) else 2 for piece in self.pieces()), default=1)


def schedule(relations: Relations, graph: Graph) -> Schedule:
    """A schedule for the graph's sum, with pins added one by one until the rest can be eliminated."""
    pins: list[int] = []
    while isinstance(result := _eliminate(relations, graph, pins), int):
        pins.append(result)
    return result


def _eliminate(relations: Relations, graph: Graph, pins: list[int]) -> Schedule | int:
    """The schedule with these pins, or the best-connected vertex of what cannot be eliminated."""
    import networkx as nx

    size, edges = graph
    arcs = {(i, j): own for i, j, own in edges} | {(j, i): relations.reversed(own) for i, j, own in edges}
    rest = nx.DiGraph()
    for v in set(range(size)) - set(pins):
        domain = tuple((p, arcs[pin, v]) for p, pin in enumerate(pins) if (pin, v) in arcs)
        rest.add_node(v, vertex=Vertex(domain), size=1)
    rest.add_edges_from((i, j, {"edge": Edge(own)}) for (i, j), own in arcs.items() if i in rest and j in rest)
    roots = []
    while rest:
        v = min(
            rest,
            key=lambda u: (len(rest[u]), rest.nodes[u]["size"], sum(len(e["edge"].paths) for e in rest[u].values())),
        )
        vertex, neighbours = rest.nodes[v]["vertex"], list(rest[v])
        if len(neighbours) > 2:
            return max(rest, key=rest.degree)
        if len(neighbours) == 2:
            for a, b in (neighbours, neighbours[::-1]):
                relation, paths = rest[a][b]["edge"] if b in rest[a] else Edge(TRUE)
                path = Path(rest[a][v]["edge"], vertex, rest[b][v]["edge"])
                rest.add_edge(a, b, edge=Edge(relation, tuple(sorted((*paths, path)))))
        elif neighbours:
            target = rest.nodes[neighbours[0]]
            domain, messages = target["vertex"]
            message = Message(rest[neighbours[0]][v]["edge"], vertex)
            target.update(
                vertex=Vertex(domain, tuple(sorted((*messages, message)))), size=target["size"] + rest.nodes[v]["size"]
            )
        else:
            roots.append(vertex)
        rest.remove_node(v)
    between = tuple(
        (p, q, arcs[a, b]) for p, a in enumerate(pins) for q, b in enumerate(pins) if p < q and (a, b) in arcs
    )
    return Schedule(len(pins), between, tuple(roots))
