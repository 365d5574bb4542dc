"""Expand a sum over tuples into sums over graphs whose edges are relations between two rows.

For example, Kendall's sum over distinct rows is 2 Σ_ij [x_i < x_j and y_i < y_j] − 2 Σ_ij [x_i < x_j and y_i > y_j]:
two graphs of one edge each. In general:

1. Each indicator becomes a polynomial in relations, where "not" is 1 − p and "and" is a product.
2. Σ a_X a_Y = |H| Σ I_X a_Y, and each monomial of that is a graph on the m points.
3. A sum over distinct rows is Σ_π μ(π) · (the sum over all rows, with the points of each block of π merged),
   over the partitions π of the points, with μ(π) = Π (−1)^(|block| − 1) (|block| − 1)!. This is inclusion and
   exclusion: for two points, Σ_{i ≠ j} f(i, j) = Σ_ij f(i, j) − Σ_i f(i, i).
4. Isomorphic graphs have equal sums, and are merged.
"""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import combinations
from math import factorial, prod

from ....language.indicators.circuit import FALSE, LESS, TRUE, Gate
from ....language.indicators.signed_sum import SignedSum
from ....language.measures.algebra import SRC, Dims
from ...method import Declined
from .relations import Relations

MAX_PRODUCTS = 60_000
MAX_GRAPHS = 2_000
# A product of more relations than this counts as several, so that giving up takes no longer at a high order.
_RELATIONS_IN_A_PRODUCT = 16
_HIGHEST_ORDER_WITHOUT_REPEATS = 9  # Ten points have 115,975 partitions.

Edge = tuple[int, int, int]  # Two points, and the relation from the first to the second.
Edges = tuple[Edge, ...]  # Sorted, with the lower point first, and at most one for a pair.
Graph = tuple[int, Edges]  # The number of points, and the edges.


def _joined(relations: Relations, edges: Iterable[Edge]) -> Edges | None:
    """The product of some relations in normal form, or ``None`` if it is always zero."""
    between: dict[tuple[int, int], int] = {}
    for i, j, relation in edges:
        if i == j:
            if not relations.holds_on_ties(relation):
                return None
            continue
        if i > j:
            i, j = j, i
            relation = relations.reversed(relation)
        if (i, j) in between:
            relation = relations.both(between[i, j], relation)
        if relation == FALSE:
            return None
        between[i, j] = relation
    return tuple(sorted((i, j, relation) for (i, j), relation in between.items() if relation != TRUE))


def _renamed(edges: Edges, names: Sequence[int]) -> list[Edge]:
    return [(names[i], names[j], relation) for i, j, relation in edges]


class Expander:
    """Makes polynomials over one set of relations, and gives up when they have taken too many products."""

    def __init__(self, dims: Dims, relations: Relations | None = None) -> None:
        self.relations = relations or Relations(dims)
        self._products = 0.0

    def spend(self, products: float) -> None:
        self._products += products
        if self._products > MAX_PRODUCTS:
            raise Declined(f"the expansion has more than {MAX_PRODUCTS:,} products")

    def sum(self, terms: Iterable[tuple[int, Sequence[Edge]]]) -> "Polynomial":
        """The polynomial that is the sum of some (coefficient, relations to multiply)."""
        total: dict[Edges, int] = defaultdict(int)
        for coefficient, edges in terms:
            self.spend(max(1, len(edges) / _RELATIONS_IN_A_PRODUCT))
            monomial = _joined(self.relations, edges)
            if monomial is not None:
                total[monomial] += coefficient
        return Polynomial(self, {monomial: coefficient for monomial, coefficient in total.items() if coefficient})

    def single(self, i: int, j: int, relation: int) -> "Polynomial":
        """The polynomial that is one relation between two points."""
        return self.sum([(1, [(i, j, relation)])])

    def indicator(self, term: SRC, side: int) -> "Polynomial":
        """I_X for side 0, or I_Y for side 1."""
        dims = self.relations.dims
        expression = SignedSum.of((term.indicator_x, term.indicator_y)[side], dims[side])
        if expression.calls_python:
            raise Declined("a Python function with this many rank patterns is not rewritten as comparisons")

        def leaf(gate: Gate) -> Polynomial:
            if gate.kind != LESS:  # The constant false.
                return self.sum([])
            i, coordinate = divmod(gate.inputs[0], dims[side])
            j = gate.inputs[1] // dims[side]
            return self.single(i, j, self.relations.less(side * dims[0] + coordinate))

        # A lone indicator is lowered to one gate g, as "g" or as "1 − g". The gate may be the constant.
        circuit, needed, outputs = expression.lowered
        value: Polynomial = circuit.run([0, *needed], leaf)[max(outputs, default=FALSE) >> 1]
        return ~value if TRUE in outputs else value

    def signed(self, term: SRC, side: int) -> "Polynomial":
        """a_X for side 0, or a_Y for side 1."""
        monomials = self.indicator(term, side).terms
        self._refuse_early(len(monomials) * len(term.signed_group.elements))
        return self.sum(
            (sign * coefficient, _renamed(edges, images))
            for sign, images in term.signed_group.elements
            for edges, coefficient in monomials.items()
        )

    def product(self, left: "Polynomial", right: "Polynomial") -> "Polynomial":
        self._refuse_early(len(left.terms) * len(right.terms))
        return self.sum(
            (left_coefficient * right_coefficient, left_edges + right_edges)
            for left_edges, left_coefficient in left.terms.items()
            for right_edges, right_coefficient in right.terms.items()
        )

    def _refuse_early(self, products: int) -> None:
        """Give up before some products, and not in the middle of them, if they will pass the limit."""
        self.spend(products)
        self.spend(-products)


@dataclass
class Polynomial:
    """Integer coefficients of products of relations. ``&``, ``^`` and ``~`` read it as a truth value.

    Logic on a single pair of points stays inside one relation, which keeps polynomials short.
    """

    expander: Expander
    terms: dict[Edges, int]

    @property
    def _only_edge(self) -> Edge | None:
        """The relation between two points that it consists of, if it is no more than that."""
        if len(self.terms) != 1:
            return None
        [(edges, coefficient)] = self.terms.items()
        return edges[0] if coefficient == 1 and len(edges) == 1 else None

    def _times(self, factor: int) -> list[tuple[int, Edges]]:
        return [(factor * coefficient, edges) for edges, coefficient in self.terms.items()]

    def __and__(self, other: "Polynomial") -> "Polynomial":
        return self.expander.product(self, other)

    def __invert__(self) -> "Polynomial":
        if self._only_edge is not None:
            i, j, relation = self._only_edge
            return self.expander.single(i, j, self.expander.relations.negated(relation))
        return self.expander.sum([(1, ()), *self._times(-1)])

    def __xor__(self, other: "Polynomial") -> "Polynomial":
        mine = self._only_edge
        theirs = other._only_edge
        if mine is not None and theirs is not None and mine[:2] == theirs[:2]:
            i, j, relation = mine
            return self.expander.single(i, j, self.expander.relations.either_alone(relation, theirs[2]))
        return self.expander.sum(self._times(1) + other._times(1) + (self & other)._times(-2))


def _standard_names(relations: Relations, graph: Graph, is_rooted: bool) -> list[int]:
    """New numbers for the points, chosen so that isomorphic graphs nearly always become equal.

    This is colour refinement: points are told apart by the relations and colours around them, until that tells no
    more. Points that are still alike can almost always be exchanged, so any one of them is singled out. If they
    can't, two equal sums are merely computed twice. A graph library's pairwise test takes fifty times as long.
    If the graph `is_rooted`, point 0 keeps its number.
    """
    size, edges = graph
    around: list[list[tuple[int, int]]] = [[] for _ in range(size)]
    for i, j, relation in edges:
        around[i].append((relation, j))
        around[j].append((relations.reversed(relation), i))
    colours = [0] + [int(is_rooted)] * (size - 1)
    colour_count = 1
    while colour_count < size:
        views = []
        for point in range(size):
            views.append((colours[point], *sorted([(relation, colours[other]) for relation, other in around[point]])))
        # A colour is the number of points with a lesser view, which leaves room to single one out.
        in_order = sorted(views)
        colours = [bisect_left(in_order, view) for view in views]
        if len(set(colours)) == colour_count:
            shared, members = min(item for item in Counter(colours).items() if item[1] > 1)
            colours[colours.index(shared)] += members - 1
        colour_count = len(set(colours))
    return colours


def _merge_isomorphic(expander: Expander, graphs: dict[Graph, int], is_rooted: bool = False) -> dict[Graph, int]:
    too_many = Declined(f"the expansion has more than {MAX_GRAPHS:,} different graphs")
    if len(graphs) > 5 * MAX_GRAPHS:
        raise too_many
    merged: Counter[Graph] = Counter()
    for (size, edges), coefficient in graphs.items():
        if size > _HIGHEST_ORDER_WITHOUT_REPEATS:  # Naming may take a round for each point.
            expander.spend(size * (size + len(edges)) / _RELATIONS_IN_A_PRODUCT)
        names = _standard_names(expander.relations, (size, edges), is_rooted)
        renamed = _joined(expander.relations, _renamed(edges, names))
        assert renamed is not None
        merged[size, renamed] += coefficient
    result = _without_zeros(merged)
    if len(result) > MAX_GRAPHS:
        raise too_many
    return result


def _without_zeros(graphs: dict[Graph, int]) -> dict[Graph, int]:
    return {graph: coefficient for graph, coefficient in graphs.items() if coefficient}


def _partitions(size: int) -> list[tuple[int, ...]]:
    """Each partition of some points, as the number of each point's block. A point joins a block or opens the next."""
    partitions: list[tuple[int, ...]] = [()]
    for _ in range(size):
        partitions = [(*blocks, block) for blocks in partitions for block in range(len(set(blocks)) + 1)]
    return partitions


def _over_distinct_rows(expander: Expander, graphs: dict[Graph, int], order: int) -> dict[Graph, int]:
    """Sums over tuples of distinct rows, as sums over all tuples: step 3 above."""
    partitions = _partitions(order)
    expander.spend(len(graphs) * len(partitions))
    quotients: Counter[Graph] = Counter()
    for block_of in partitions:
        block_sizes = Counter(block_of).values()
        moebius = prod((-1) ** (size - 1) * factorial(size - 1) for size in block_sizes)
        for (_, edges), coefficient in graphs.items():
            merged = _joined(expander.relations, _renamed(edges, block_of))
            if merged is not None:
                quotients[len(block_sizes), merged] += moebius * coefficient
    return _merge_isomorphic(expander, _without_zeros(quotients))


def through_a_row(relations: Relations, graphs: dict[Graph, int]) -> dict[Graph, int]:
    """The part of the graphs' sum in which some point is row i, as graphs whose point 0 is held at row i.

    This is inclusion and exclusion over the set of points that are row i, which are merged into point 0.
    """
    expander = Expander(relations.dims, relations)
    expander.spend(sum(2**size for size, _ in graphs))
    rooted: Counter[Graph] = Counter()
    for (size, edges), coefficient in graphs.items():
        for merged_count in range(1, size + 1):
            for kept in combinations(range(size), size - merged_count):
                names = [kept.index(point) + 1 if point in kept else 0 for point in range(size)]
                merged = _joined(relations, _renamed(edges, names))
                if merged is not None:
                    rooted[len(kept) + 1, merged] -= (-1) ** merged_count * coefficient
    return _merge_isomorphic(expander, _without_zeros(rooted), is_rooted=True)


def expand(term: SRC, dims: Dims, repeats: bool) -> tuple[Relations, dict[Graph, int]] | str:
    """Σ I_X a_Y, without the term's scale, as integer coefficients of graphs; or the reason why not."""
    return _expanded(term.replaced(scale=Fraction(1)), dims, repeats)


@lru_cache(maxsize=256)
def _expanded(term: SRC, dims: Dims, repeats: bool) -> tuple[Relations, dict[Graph, int]] | str:
    """A reason is returned and not raised, so that it is cached as well."""
    if not repeats and term.order > _HIGHEST_ORDER_WITHOUT_REPEATS:
        return f"at order {term.order} the expansion has more than {MAX_PRODUCTS:,} products"
    expander = Expander(dims)
    try:
        product = expander.indicator(term, 0) & expander.signed(term, 1)
        graphs = {(term.order, edges): coefficient for edges, coefficient in product.terms.items()}
        graphs = _merge_isomorphic(expander, graphs)
        if not repeats:
            graphs = _over_distinct_rows(expander, graphs, term.order)
    except Declined as reason:
        return str(reason)
    return expander.relations, graphs


def written(relations: Relations, graphs: dict[Graph, int]) -> str:
    """The graphs as sums over all rows, the largest first, with their relations."""
    names: dict[int, str] = {}
    lines = []
    for graph in sorted(graphs, key=lambda graph: -graph[0]):
        size, edges = graph
        indices = ",".join(f"i{point}" for point in range(size))
        factors = []
        for i, j, relation in edges:
            name = names.setdefault(relation, f"A{len(names)}")
            factors.append(f"{name}(i{i}, i{j})")
        sign = "-" if graphs[graph] < 0 else "+"
        lines.append(f"  {sign} {abs(graphs[graph])} Σ_{{{indices}}} {' '.join(factors) or 1}")
    legend = [f"  {name}(i, j) = [{relations.written(relation)}]" for relation, name in names.items()]
    return "\n".join(["[", *(lines or ["  0"]), "] where each index runs over all rows, and", *legend])
