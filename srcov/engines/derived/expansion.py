"""Expand a sum over tuples into sums over graphs whose edges are relations between two rows.

For example, Kendall's sum over distinct rows is 2 Σ_ij [x_i < x_j and y_i < y_j] − 2 Σ_ij [x_i < x_j and y_i > y_j]:
two graphs of one edge each. In general:

1. Each indicator becomes a polynomial in relations, where "not" is 1 − p and "and" is a product.
2. Σ a_X a_Y = |H| Σ I_X a_Y, and each monomial of that is a graph on the m points.
3. A sum over distinct rows is Σ_π μ(π) · (the sum over all rows, with the points of each block of π merged),
   over the partitions π of the points, with μ(π) = Π (−1)^(|block| − 1) (|block| − 1)!.
4. Isomorphic graphs have equal sums, and are merged.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import factorial, prod
from typing import Any

from sympy import bell
from sympy.utilities.iterables import multiset_partitions

from ...indicators.circuit import FALSE, LESS, TRUE, Gate
from ...indicators.signed_sum import SignedSum
from ...measures.algebra import SRC, Dims
from ..method import Declined
from .relations import Relations

MAX_PRODUCTS = 60_000
MAX_GRAPHS = 2_000

Edges = tuple[tuple[int, int, int], ...]  # (i, j, relation) with i < j, sorted, at most one for a pair.
Graph = tuple[int, Edges]


def _joined(relations: Relations, edges: Iterable[tuple[int, int, int]]) -> Edges | None:
    """The product of some relations in normal form, or ``None`` if it is always zero."""
    pairs: dict[tuple[int, int], int] = {}
    for i, j, relation in edges:
        if i == j:
            if not relations.holds_on_ties(relation):
                return None
            continue
        if i > j:
            i, j, relation = j, i, relations.reversed(relation)
        pairs[i, j] = relations.both(pairs[i, j], relation) if (i, j) in pairs else relation
        if pairs[i, j] == FALSE:
            return None
    return tuple(sorted((i, j, relation) for (i, j), relation in pairs.items() if relation != TRUE))


class Expander:
    """Makes polynomials over one set of relations, and gives up when they have taken too many products."""

    def __init__(self, dims: Dims) -> None:
        self.relations = Relations(dims)
        self._products = 0

    def spend(self, products: int) -> None:
        self._products += products
        if self._products > MAX_PRODUCTS:
            raise Declined(f"the expansion has more than {MAX_PRODUCTS:,} products")

    def sum(self, terms: Iterable[tuple[int, Iterable[tuple[int, int, int]]]]) -> "Polynomial":
        total: Counter[Edges | None] = Counter()
        for coefficient, edges in terms:
            self.spend(1)
            total[_joined(self.relations, edges)] += coefficient
        return Polynomial(self, {edges: k for edges, k in total.items() if k and edges is not None})

    def indicator(self, term: SRC, side: int) -> "Polynomial":
        """I_X or I_Y."""
        dims = self.relations.dims
        expression = SignedSum.of((term.indicator_x, term.indicator_y)[side], dims[side])
        if expression.calls_python:
            raise Declined("a Python function with this many rank patterns is not rewritten as comparisons")

        def leaf(gate: Gate) -> Polynomial:
            if gate.kind != LESS:
                return self.sum([])
            (i, c), j = divmod(gate.inputs[0], dims[side]), gate.inputs[1] // dims[side]
            return self.sum([(1, [(i, j, self.relations.less(side * dims[0] + c))])])

        circuit, needed, outputs = expression.lowered
        value = circuit.run([0, *needed], leaf)[max(outputs, default=FALSE) >> 1]
        return ~value if TRUE in outputs else value

    def signed(self, term: SRC, side: int) -> "Polynomial":
        """a_X or a_Y."""
        terms = self.indicator(term, side).terms
        return self.sum(
            (sign * k, _renamed(edges, images)) for sign, images in term._group.elements for edges, k in terms.items()
        )


@dataclass
class Polynomial:
    """Integer coefficients of products of relations. ``&``, ``^`` and ``~`` read it as a truth value."""

    expander: Expander
    terms: dict[Edges, int]

    @property
    def _edge(self) -> tuple[int, int, int] | None:
        """The relation between two points that it consists of, if it is no more than that."""
        (edges, k), *others = self.terms.items() or [((), 0)]
        return edges[0] if k == 1 and len(edges) == 1 and not others else None

    def _times(self, factor: int) -> list[tuple[int, Edges]]:
        return [(factor * k, edges) for edges, k in self.terms.items()]

    def __and__(self, other: "Polynomial") -> "Polynomial":
        return self.expander.sum((j * k, a + b) for a, j in self.terms.items() for b, k in other.terms.items())

    def __invert__(self) -> "Polynomial":
        if edge := self._edge:
            return self.expander.sum([(1, [(*edge[:2], self.expander.relations.negated(edge[2]))])])
        return self.expander.sum([(1, ()), *self._times(-1)])

    def __xor__(self, other: "Polynomial") -> "Polynomial":
        a, b = self._edge, other._edge
        if a and b and a[:2] == b[:2]:
            return self.expander.sum([(1, [(*a[:2], self.expander.relations.either_alone(a[2], b[2]))])])
        return self.expander.sum(self._times(1) + other._times(1) + (self & other)._times(-2))


def _renamed(edges: Edges, names: Sequence[int]) -> list[tuple[int, int, int]]:
    return [(names[i], names[j], relation) for i, j, relation in edges]


def _merge_isomorphic(relations: Relations, graphs: dict[Graph, int]) -> dict[Graph, int]:
    import networkx as nx

    if len(graphs) > 5 * MAX_GRAPHS:
        raise Declined(f"the expansion has more than {MAX_GRAPHS:,} different graphs")
    kinds: dict[Any, list[tuple[Graph, Any]]] = defaultdict(list)
    merged: Counter[Graph] = Counter()
    for (size, edges), coefficient in graphs.items():
        graph = nx.empty_graph(size, nx.DiGraph)
        graph.add_weighted_edges_from([*edges, *((j, i, relations.reversed(own)) for i, j, own in edges)])
        stars = (tuple(sorted(own for *_, own in graph.out_edges(v, "weight"))) for v in graph)
        alike = kinds[tuple(sorted(stars))]
        same = next((key for key, other in alike if nx.is_isomorphic(graph, other, edge_match=dict.__eq__)), None)
        if same is None:
            alike.append((same := (size, edges), graph))
        merged[same] += coefficient
    result = {graph: coefficient for graph, coefficient in merged.items() if coefficient}
    if len(result) > MAX_GRAPHS:
        raise Declined(f"the expansion has more than {MAX_GRAPHS:,} different graphs")
    return result


@lru_cache(maxsize=256)
def expand(term: SRC, dims: Dims, repeats: bool) -> tuple[Relations, dict[Graph, int]] | str:
    """Σ I_X a_Y as integer coefficients of graphs; or the reason why not, which is cached as well."""
    expander, m = Expander(dims), term.order
    relations = expander.relations
    try:
        product = expander.indicator(term, 0) & expander.signed(term, 1)
        graphs = _merge_isomorphic(relations, {(m, edges): k for edges, k in product.terms.items()})
        if repeats or not graphs:
            return relations, graphs
        expander.spend(len(graphs) * int(bell(m)))
        quotients: Counter[Graph] = Counter()
        for blocks in multiset_partitions(list(range(m))):
            names = [next(b for b, block in enumerate(blocks) if point in block) for point in range(m)]
            moebius = prod((-1) ** (len(block) - 1) * factorial(len(block) - 1) for block in blocks)
            for (_, edges), k in graphs.items():
                if (merged := _joined(relations, _renamed(edges, names))) is not None:
                    quotients[len(blocks), merged] += moebius * k
        return relations, _merge_isomorphic(relations, {graph: k for graph, k in quotients.items() if k})
    except Declined as reason:
        return str(reason)


def written(relations: Relations, graphs: dict[Graph, int]) -> str:
    """The graphs as sums over all rows, with their relations."""
    names: dict[int, str] = {}
    lines = []
    for (size, edges), k in sorted(graphs.items(), key=lambda item: -item[0][0]):
        factors = (f"{names.setdefault(own, f'A{len(names)}')}(i{i}, i{j})" for i, j, own in edges)
        lines.append(
            f"  {'+-'[k < 0]} {abs(k)} Σ_{{{','.join(f'i{i}' for i in range(size))}}} {' '.join(factors) or 1}"
        )
    legend = (f"  {name}(i, j) = [{relations.written(own)}]" for own, name in names.items())
    return "\n".join(["[", *(lines or ["  0"]), "] where each index runs over all rows, and", *legend])
