"""Write a row's own sum as sums over graphs with one vertex held at that row.

The contraction engine expands a kernel into graphs whose edges are relations between two rows. Summed over all maps
of its vertices to rows, they give the V-statistic's sum. The tuples that hold row i are then counted like this:

- For a V-statistic, by inclusion and exclusion over the set of vertices that are sent to i, merged into a *root*.
- For a U-statistic, by Möbius inversion over the partitions of the vertices. Each block in turn is the root, and counts
  once for each of its points.

The other vertices are summed out one by one. A vertex with one neighbour sends it a `Message`, and one with two
becomes a `Path` between them. For example, the triangle Σ_jk A(i, j) B(j, k) C(i, k) loses k as the matrix product
P = C Bᵀ, and then j as the message Σ_j A(i, j) P(i, j). A graph in which that gets stuck is not handled.
"""

from collections import Counter
from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import combinations
from math import factorial, prod
from typing import NamedTuple

from ...language.indicators.circuit import FALSE, TRUE
from ...language.measures.algebra import SRC, Dims
from ..derived.formulas.expansion import Graph, expand
from ..derived.formulas.relations import Relations

_MOST_GRAPHS = 40_000
_MOST_POINTS = 8


class Link(NamedTuple):
    """A matrix: a relation times some paths, entry by entry."""

    relation: int
    paths: tuple["Path", ...] = ()


class Message(NamedTuple):
    """Σ_j link(i, j) · (the product of the messages `source` at j)."""

    link: Link
    source: tuple["Message", ...]


class Path(NamedTuple):
    """Σ_k left(i, k) · (the product of the messages `middle` at k) · right(j, k)."""

    left: Link
    middle: tuple[Message, ...]
    right: Link


Product = tuple[Message, ...]


class OwnSum(NamedTuple):
    """Row i's own sum is Σ coefficient · product(i) over `held`, and the whole sum is that of `whole` over the rows."""

    relations: Relations
    held: dict[Product, int]
    whole: dict[Product, float]


@lru_cache(maxsize=64)
def own_sum(term: SRC, dims: Dims, repeats: bool) -> OwnSum | None:
    """The formula for Σ I_X a_Y over the tuples that hold a row, if every graph can be summed out."""
    if term.order > _MOST_POINTS:
        return None
    expansion = expand(term, dims, True)
    if isinstance(expansion, str):
        return None
    relations, graphs = expansion
    mergers = _mergers(term.order, repeats)
    if len(graphs) * len(mergers) > _MOST_GRAPHS:
        return None

    held: Counter[Product] = Counter()
    whole: Counter[Product] = Counter()
    for graph, coefficient in graphs.items():
        for names, weight in mergers:
            links = _merged(relations, graph, names)
            if links is None:
                continue
            product = _at_root(links)
            if product is None:
                return None
            held[product] += coefficient * weight
            if repeats and names == tuple(range(term.order)):
                whole[product] += coefficient
    nonzero = {product: coefficient for product, coefficient in held.items() if coefficient}
    if repeats:
        return OwnSum(relations, nonzero, dict(whole))
    # A tuple of different rows is held by each of them.
    return OwnSum(relations, nonzero, {product: value / term.order for product, value in nonzero.items()})


@cache
def _mergers(order: int, repeats: bool) -> list[tuple[tuple[int, ...], int]]:
    """Each way to merge the points, as their new numbers with 0 for the root, and its weight."""
    mergers = []
    if repeats:
        for size in range(1, order + 1):
            for root in combinations(range(order), size):
                others: list[tuple[int, ...]] = [(point,) for point in range(order) if point not in root]
                mergers.append((_numbers([root, *others], order), -((-1) ** size)))
        return mergers
    for blocks in _partitions(tuple(range(order))):
        moebius = prod((-1) ** (len(block) - 1) * factorial(len(block) - 1) for block in blocks)
        for root in blocks:
            others = [block for block in blocks if block != root]
            mergers.append((_numbers([root, *others], order), moebius * len(root)))
    return mergers


def _partitions(points: tuple[int, ...]) -> Iterator[list[tuple[int, ...]]]:
    if not points:
        yield []
        return
    first = points[0]
    for blocks in _partitions(points[1:]):
        yield [(first,), *blocks]
        for place, block in enumerate(blocks):
            yield [*blocks[:place], (first, *block), *blocks[place + 1 :]]


def _numbers(blocks: list[tuple[int, ...]], order: int) -> tuple[int, ...]:
    number_of = {point: number for number, block in enumerate(blocks) for point in block}
    return tuple(number_of[point] for point in range(order))


def _merged(relations: Relations, graph: Graph, names: tuple[int, ...]) -> dict[int, dict[int, Link]] | None:
    """Each vertex's links once the points are renamed, or ``None`` if the relations cannot all hold."""
    links: dict[int, dict[int, Link]] = {vertex: {} for vertex in range(max(names) + 1)}
    for first_point, second_point, relation in graph[1]:
        first = names[first_point]
        second = names[second_point]
        if first == second:
            if not relations.holds_on_ties(relation):
                return None
            continue
        if second in links[first]:
            relation = relations.both(links[first][second].relation, relation)
        if relation == FALSE:
            return None
        links[first][second] = Link(relation)
        links[second][first] = Link(relations.reversed(relation))
    return links


def _at_root(links: dict[int, dict[int, Link]]) -> Product | None:
    """Sum out every vertex but 0, the least connected first."""
    received: dict[int, list[Message]] = {vertex: [] for vertex in links}
    while len(links) > 1:
        vertex = min(links.keys() - {0}, key=lambda each: (len(links[each]), 0 not in links[each], each))
        source = tuple(sorted(received[vertex]))
        towards = {neighbour: links[neighbour].pop(vertex) for neighbour in links.pop(vertex)}
        if len(towards) > 2:
            return None
        if len(towards) == 2:
            first, second = towards
            for start, end in ((first, second), (second, first)):
                relation, paths = links[start].get(end, Link(TRUE))
                path = Path(towards[start], source, towards[end])
                links[start][end] = Link(relation, tuple(sorted((*paths, path))))
        else:
            # A vertex with no neighbour is summed over all rows, and the total goes to the root.
            neighbour, link = next(iter(towards.items()), (0, Link(TRUE)))
            received[neighbour].append(Message(link, source))
    return tuple(sorted(received[0]))
