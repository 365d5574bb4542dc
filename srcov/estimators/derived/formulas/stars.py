"""Read the graphs of a star-like bivariate measure as trees and double stars.

An indicator is *star-like* if it compares all its points with one centre, as "w5 is above the other five" does. In
Σ I_X a_Y the two sides may have the same centre i. Then the other points are chosen independently, and the sum is

    Σ_i F(i)⁵,    where F(i) counts the rows below row i in both x and y.

If the group moves the centre, X has a centre i and Y another, j. Each *middle* point is compared with i in x and with
j in y, so the sum is a *double star*:

    Σ_ij [x_j < x_i and y_i < y_j] · G(i, j)⁴,    where G(i, j) counts the rows with x below x_i and y below y_j.

Merging points, to leave out the tuples that repeat a row, only ever gives more of these two shapes.
"""

from itertools import permutations, product
from typing import Any, NamedTuple

import numpy as np

from ...method import Declined
from .expansion import Graph
from .relations import Relations

Label = tuple[int, int, int]  # 0 or 1 for another row that is below, equal to or above this one, on one side.
Table = tuple[Label, Label, Label]  # For another row whose x is below, equal or above, the label for its y.

_ALWAYS: Table = ((1, 1, 1), (1, 1, 1), (1, 1, 1))


class Node(NamedTuple):
    """A vertex with the trees that hang from it, each by a relation."""

    children: tuple[tuple[Table, "Node"], ...] = ()

    @property
    def size(self) -> int:
        return 1 + sum(child.size for _, child in self.children)


class Middle(NamedTuple):
    """A vertex that is compared with one centre in x alone, and with the other in y alone."""

    x_label: Label
    y_label: Label
    node: Node


class DoubleStar(NamedTuple):
    """Two centres, how the second relates to the first, and the middles between them."""

    x_centre: Node
    y_centre: Node
    link: Table
    middles: tuple[Middle, ...]


Shape = Node | DoubleStar


def as_products(table: Table) -> list[tuple[Label, Label]]:
    """The relation as a sum of at most three products of a label for x and a label for y."""
    products = []
    for y_label in sorted(set(table) - {(0, 0, 0)}):
        below, equal, above = (int(row == y_label) for row in table)
        products.append(((below, equal, above), y_label))
    return products


def _table(relations: Relations, relation: int) -> Table:
    around = np.array(list(product((-1, 0, 1), repeat=2))).T
    holds = relations.matrix(relation, np.zeros((2, 1), int), around).reshape(3, 3)
    below, equal, above = (tuple(row) for row in holds.astype(int).tolist())
    return below, equal, above


def shapes_of(relations: Relations, graph: Graph) -> list[Shape]:
    """The shape of each connected part of the graph. The graph's sum is the product of theirs."""
    import networkx as nx

    size, edges = graph
    network = nx.empty_graph(size)
    tables = {}
    for i, j, relation in edges:
        network.add_edge(i, j)
        tables[i, j] = _table(relations, relation)
        tables[j, i] = _table(relations, relations.reversed(relation))

    def hanging(vertex: int, excluded: set[int]) -> Node:
        others = set(network[vertex]) - excluded
        return Node(tuple(sorted((tables[vertex, other], hanging(other, {vertex})) for other in others)))

    shapes: list[Shape] = []
    for vertices in nx.connected_components(network):
        part = network.subgraph(vertices)
        core = nx.k_core(part, 2)  # What is left when the trees that hang from it are cut off.
        if core:
            nodes = {vertex: hanging(vertex, set(core)) for vertex in core}
            shapes.append(_double_star(core, nodes, tables))
        else:
            # From the centre the branches are shortest, and so have the smallest values.
            shapes.append(min(hanging(centre, set()) for centre in nx.center(part)))
    return shapes


def _double_star(core: Any, nodes: dict[int, Node], tables: dict[tuple[int, int], Table]) -> DoubleStar:
    for i, j in permutations(sorted(core), 2):
        middles = []
        for vertex in set(core) - {i, j}:
            if set(core[vertex]) != {i, j}:
                break
            from_i = tables[i, vertex]
            from_j = tables[j, vertex]
            if any(len(set(row)) > 1 for row in from_i) or len(set(from_j)) > 1:
                break
            middles.append(Middle((from_i[0][0], from_i[1][0], from_i[2][0]), from_j[0], nodes[vertex]))
        else:
            return DoubleStar(nodes[i], nodes[j], tables.get((i, j), _ALWAYS), tuple(sorted(middles)))
    raise Declined("its indicators do not compare all their points with one centre")
