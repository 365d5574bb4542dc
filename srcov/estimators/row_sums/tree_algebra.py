"""Turn a formula in tree counts into a formula for the same sum without a given row.

A *message* is a number for each row i: Σ_j edge(i, j) · (a product of messages at j). An edge is a label for x
times one for y, and a label is 1, sgn(z_i − z_j) or [z_i = z_j]. The sum over i of a product of messages counts the
maps from a tree to the rows, and the kernel sums of τ, ρ, τ* and many declared measures are combinations of these.

By inclusion and exclusion, the maps that avoid row i number Σ_A (−1)^|A| · (the maps that send the vertices A to i).
Merging A into one vertex leaves pieces that hang from it, and each is a message again. For example, Kendall's sum
is the tree of one edge, Σ_j k_j with k_j = Σ_l sgn(x_j − x_l) sgn(y_j − y_l). Without row i it is

    Σ_j k_j − k_i − k_i + 0,

for A empty, either end, and both ends.

If A holds both ends of a path of three edges, the piece is a triangle through i. That too is a combination of
messages, which linear algebra on the patterns of three rows finds. So the result is exact up to four vertices. With
more, a piece can be a square, or a triangle with a tail. Those are left out, and the result says so.
"""

from collections.abc import Iterator
from functools import cache
from itertools import combinations, combinations_with_replacement, product
from typing import NamedTuple

import numpy as np

from .polynomials import Monomial, Polynomial

ANY, SIGN, TIE = range(3)
NO_EDGE = (ANY, ANY)

Edge = tuple[int, int]
Ties = tuple[bool, bool]

_TRIANGLE_DENOMINATOR = 2  # It clears the fractions in every triangle's formula.


class Message(NamedTuple):
    """Σ_j edge(i, j) · source(j), where the source is a product of messages."""

    edge: Edge
    source: Monomial = ()


ROW_COUNT = Message(NO_EDGE)


class LeftOutFormula(NamedTuple):
    """The sum without row i, times `denominator`, is direct(i) + Σ_edge Σ_j edge(i, j) · sent[edge](j)."""

    direct: Polynomial
    sent: dict[Edge, Polynomial]
    denominator: int
    is_exact: bool


def left_out_formula(summand: Polynomial, ties: Ties) -> LeftOutFormula:
    """The formula for Σ_j summand(j) on the sample without row i. `ties` says whether x and y may repeat values."""
    terms: list[tuple[Monomial, int]] = []
    is_exact = True
    for monomial, coefficient in summand.terms.items():
        count, is_complete = _without_a_row(monomial, ties)
        terms += (count * coefficient).terms.items()
        is_exact &= is_complete

    # Messages along the same edge add up to one, which saves most of the passes over the data.
    direct = []
    sent: dict[Edge, list[tuple[Monomial, int]]] = {}
    for monomial, coefficient in Polynomial(terms).terms.items():
        messages = [message for message in monomial if message != ROW_COUNT]
        if len(messages) == 1 and messages[0].source:
            row_counts = (ROW_COUNT,) * (len(monomial) - 1)
            sent.setdefault(messages[0].edge, []).append((row_counts + messages[0].source, coefficient))
        else:
            direct.append((monomial, coefficient))
    by_edge = {edge: Polynomial(sources) for edge, sources in sent.items()}
    return LeftOutFormula(Polynomial(direct), by_edge, _TRIANGLE_DENOMINATOR, is_exact)


def message(edge: Edge, source: Monomial, ties: Ties) -> Polynomial:
    """A message, simplified: in a column without ties, only a row itself has its value."""
    if any(label == TIE and not is_tied for label, is_tied in zip(edge, ties)):
        return Polynomial() if SIGN in edge else Polynomial.of(*source)
    return Polynomial.of(Message(edge, tuple(sorted(source))))


class _Forest:
    """The vertices of a product of messages, numbered from 0, and its edges other than `NO_EDGE`."""

    def __init__(self, monomial: Monomial) -> None:
        self.neighbours: list[dict[int, tuple[Edge, int]]] = [{}]
        self._grow(0, monomial)

    def _grow(self, parent: int, monomial: Monomial) -> None:
        for edge, source in monomial:
            child = len(self.neighbours)
            self.neighbours.append({})
            if edge != NO_EDGE:
                # Each entry has the sign with which the edge reads from that end.
                self.neighbours[parent][child] = edge, 1
                self.neighbours[child][parent] = edge, _reversal_sign(edge)
            self._grow(child, source)

    def pieces(self, pinned: set[int]) -> Iterator[list[int]]:
        """The connected sets of vertices that are left without the pinned ones."""
        seen = set(pinned)
        for start in range(len(self.neighbours)):
            if start not in seen:
                piece = [start]
                seen.add(start)
                for vertex in piece:
                    piece += [other for other in self.neighbours[vertex] if other not in seen]
                    seen.update(piece)
                yield piece

    def hanging_from(self, vertex: int, passed: set[int], ties: Ties) -> Polynomial:
        """The product of the messages that reach `vertex` from its neighbours, other than those `passed`."""
        result = Polynomial.of()
        for other, (edge, sign) in self.neighbours[vertex].items():
            if other not in passed:
                result *= _sent(edge, self.hanging_from(other, passed | {vertex}, ties), ties) * sign
        return result

    def attachment(self, vertex: int, pinned: set[int]) -> dict[Edge, int]:
        """The product of the edges from the pinned vertices to `vertex`, as a combination of single edges."""
        combination = {NO_EDGE: 1}
        for other in pinned & self.neighbours[vertex].keys():
            edge, sign = self.neighbours[other][vertex]
            combination = _times(combination, edge, sign)
        return combination


def _reversal_sign(edge: Edge) -> int:
    return (-1) ** edge.count(SIGN)


def _label_product(first: int, second: int) -> dict[int, int]:
    if ANY in (first, second):
        return {max(first, second): 1}
    if first != second:
        return {}
    return {TIE: 1} if first == TIE else {ANY: 1, TIE: -1}


def _times(combination: dict[Edge, int], edge: Edge, sign: int) -> dict[Edge, int]:
    result: dict[Edge, int] = {}
    for (x_label, y_label), coefficient in combination.items():
        x_parts = _label_product(x_label, edge[0]).items()
        y_parts = _label_product(y_label, edge[1]).items()
        for (x, x_factor), (y, y_factor) in product(x_parts, y_parts):
            result[x, y] = result.get((x, y), 0) + sign * coefficient * x_factor * y_factor
    return result


def _sent(edge: Edge, source: Polynomial, ties: Ties) -> Polynomial:
    """The message from a polynomial."""
    return sum((message(edge, monomial, ties) * factor for monomial, factor in source.terms.items()), Polynomial())


@cache
def _without_a_row(monomial: Monomial, ties: Ties) -> tuple[Polynomial, bool]:
    """A tree's count without row i, times `_TRIANGLE_DENOMINATOR`, and whether nothing was left out of it."""
    forest = _Forest(monomial)
    vertices = range(len(forest.neighbours))
    total = Polynomial()
    is_complete = True
    for size in range(len(vertices) + 1):
        for pinned in combinations(vertices, size):
            count = _pinned_count(forest, set(pinned), ties)
            if count is None:
                is_complete = False
            else:
                total += count * (-1) ** size
    return total, is_complete


def _pinned_count(forest: _Forest, pinned: set[int], ties: Ties) -> Polynomial | None:
    """The count of the maps that send `pinned` to row i, times `_TRIANGLE_DENOMINATOR`, if messages can give it."""
    for first, second in combinations(pinned, 2):
        if second in forest.neighbours[first] and SIGN in forest.neighbours[first][second][0]:
            return Polynomial()  # A row is neither above nor below itself.
    count = Polynomial.of()
    scale = _TRIANGLE_DENOMINATOR
    for piece in forest.pieces(pinned):
        attached = [vertex for vertex in piece if pinned & forest.neighbours[vertex].keys()]
        if len(attached) <= 1:
            top = (attached or piece)[0]
            source = forest.hanging_from(top, pinned, ties)
            edges = forest.attachment(top, pinned).items()
            count *= sum((_sent(edge, source, ties) * factor for edge, factor in edges), Polynomial())
        elif len(piece) == 2:
            count *= _closed_piece(forest, piece, pinned, ties)
            scale = 1  # The triangle has brought the factor. Six vertices hold no second one.
        else:
            return None
    return count * scale


def _closed_piece(forest: _Forest, piece: list[int], pinned: set[int], ties: Ties) -> Polynomial:
    """The count of two neighbours that are both joined to row i, times `_TRIANGLE_DENOMINATOR`."""
    across, sign = forest.neighbours[piece[0]][piece[1]]
    to_first, to_second = (forest.attachment(vertex, pinned).items() for vertex in piece)
    total = Polynomial()
    for (first, first_factor), (second, second_factor) in product(to_first, to_second):
        total += _triangle(first, across, second, ties) * (sign * first_factor * second_factor)
    return total


@cache
def _triangle(to_j: Edge, across: Edge, to_k: Edge, ties: Ties) -> Polynomial:
    """Σ_jk to_j(i, j) across(j, k) to_k(i, k) in messages, times `_TRIANGLE_DENOMINATOR`.

    Two such sums are equal if their summands are, once j and k have been exchanged and added, on each of the
    13 × 13 patterns of three rows. The candidates are the forks j ← i → k and the paths i → j → k.
    """
    from flint import fmpz_mat

    labels = (ANY, SIGN, TIE)
    edges = list(product(labels, labels))
    candidates = []
    columns = []
    for first, second in combinations_with_replacement(edges, 2):
        candidates.append(message(first, (), ties) * message(second, (), ties))
        columns.append(_on_patterns(first, NO_EDGE, second))
    for first, second in product(edges, repeat=2):
        candidates.append(_sent(first, message(second, (), ties), ties))
        columns.append(_on_patterns(first, second, NO_EDGE))
    target = _TRIANGLE_DENOMINATOR * _on_patterns(to_j, across, to_k)

    reduced, denominator, rank = fmpz_mat(np.column_stack([*columns, target]).tolist()).rref()
    total = Polynomial()
    for row in reduced.tolist()[:rank]:
        pivot = next(place for place, entry in enumerate(row) if entry)
        coefficient, remainder = divmod(int(row[-1]), int(denominator))
        assert pivot < len(candidates) and not remainder
        total += candidates[pivot] * coefficient
    return total


def _on_patterns(to_j: Edge, across: Edge, to_k: Edge) -> np.ndarray:
    """A triangle's summand, plus the same with j and k exchanged, for each pattern of x with each of y."""
    orders = [ranks for ranks in product(range(3), repeat=3) if len(set(ranks)) == max(ranks) + 1]
    i, j, k = np.array(orders).T

    def label(kind: int, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        return (np.ones_like(start), np.sign(start - end), start == end)[kind]

    def summand(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        x, y = (
            label(to_j[axis], i, first) * label(across[axis], first, second) * label(to_k[axis], i, second)
            for axis in (0, 1)
        )
        return np.outer(x, y).ravel()

    return summand(j, k) + summand(k, j)
