"""Turn a polynomial in dominance counts into a formula for its sum without a given row.

A *count* is a number for each row j: Σ_l edge(j, l) · weight(l). An *edge* is a label for x times one for y, each of
which scores row l as below, equal to or above row j. The weight is 1, or is itself made of counts. The sums of τ, ρ,
τ*, D, R and many declared measures have the form Σ_j f(j), for a polynomial f in counts.

Without row i, a count of unit weights falls by edge(j, i). Put that into f and multiply out. Each term is then a
function of j, times an edge from j to i, times a function of i, so its sum over j is a count at i again. The term
with j = i is taken away. For Kendall's τ, f is k_j = Σ_l S(j, l) with S = sgn(x_j − x_l) sgn(y_j − y_l), and

    Σ_{j ≠ i} (k_j − S(j, i))  =  Σ_j k_j − k_i − k_i.

If the weight is a count too, then that also falls, which brings in a *path* Σ_l edge(j, l) · edge′(l, i).

- A path that looks at one column only has a closed form, on each side of row j.
- Any other is summed over j first, and then over l.
- If an edge from j to i closes it into a triangle, linear algebra on the patterns of three rows turns that into counts.

This serves every formula on up to four rows, and some on more. The others are declined.
"""

from collections import defaultdict
from enum import IntEnum
from fractions import Fraction
from functools import cache, lru_cache, partial, reduce
from itertools import product
from typing import NamedTuple

import numpy as np

from ..derived.counts.sweep import ABOVE, ANY, AT_MOST, BELOW, TIE, Label
from ..derived.formulas.equations import Ties, solve
from ..method import Declined
from .polynomials import ONE, Monomial, Polynomial

Edge = tuple[Label, Label]

NO_EDGE = (ANY, ANY)
# Counts of unit weights are written in these nine edges. Each is 1 from a row to itself.
_BASIS: list[Edge] = list(product((ANY, AT_MOST, TIE), (ANY, AT_MOST, TIE)))
_NO_FORMULA = "its formula has no leave-one-out form in dominance counts"


class Kind(IntEnum):
    """What a variable stands for. A finished formula has only the first three kinds."""

    COUNT = 0  # Σ_l edge(j, l) · weight(l).
    SUM_OVER_OTHERS = 1  # Σ_{l ≠ i} weight(l).
    SUM_WITHOUT = 2  # The same, with the weights also counted without row i.
    AT_I = 3  # weight(i).
    EDGE = 4  # edge(j, i).
    PATH = 5  # Σ_l edge(j, l) · (what weight(l) loses with row i).


class Variable(NamedTuple):
    kind: Kind
    edge: Edge = NO_EDGE
    weight: Polynomial = ONE


ROWS = Variable(Kind.COUNT)  # The number of rows.


def _times(first: Edge, second: Edge) -> Edge:
    x_label, y_label = ((a[0] * b[0], a[1] * b[1], a[2] * b[2]) for a, b in zip(first, second))
    return x_label, y_label


def _reversed(edge: Edge) -> Edge:
    return edge[0][::-1], edge[1][::-1]


def _to_itself(edge: Edge) -> int:
    return edge[0][1] * edge[1][1]


def in_basis(label: Label) -> list[tuple[Label, int]]:
    """A label as a combination of "any", "at most" and "equal"."""
    low, same, high = label
    return [(part, factor) for part, factor in ((ANY, high), (AT_MOST, low - high), (TIE, same - low)) if factor]


def _edge_in_basis(edge: Edge) -> list[tuple[Edge, int]]:
    return [((x_part, y_part), a * b) for (x_part, a), (y_part, b) in product(*map(in_basis, edge))]


def count(edge: Edge, ties: Ties, weight: Polynomial = ONE) -> Polynomial:
    """Σ_l edge(j, l) · weight(l). `ties` says whether x and y may repeat values."""
    if any(label == TIE and not is_tied for label, is_tied in zip(edge, ties)):
        return weight * _to_itself(edge)  # In a column without ties, only a row itself has its value.
    if weight == ONE:
        if edge in _BASIS:
            return Polynomial.of(Variable(Kind.COUNT, edge))
        return Polynomial.sum(count(part, ties) * factor for part, factor in _edge_in_basis(edge))
    constant = weight.part(lambda variable: variable == ROWS)
    varying = weight - constant
    of_constant = constant * count(edge, ties)
    return of_constant + Polynomial.of(Variable(Kind.COUNT, edge, varying)) if varying.terms else of_constant


@lru_cache(maxsize=256)
def sum_without_a_row(summand: Polynomial, ties: Ties) -> Polynomial:
    """Σ_j summand(j) on the sample without row i, as a polynomial in counts at row i of the whole sample."""
    without_i = summand.substituted(partial(_without_i, ties))
    # Most terms do not involve row i. Kept together, they are evaluated once for both the sum and the term j = i.
    free_of_i = without_i.part(lambda variable: variable.kind == Kind.COUNT)
    rest = without_i - free_of_i
    over_others = Polynomial.of(Variable(Kind.SUM_OVER_OTHERS, weight=free_of_i))
    return over_others + _sum_over_j(rest, ties) - rest.substituted(partial(_where_j_is_i, ties))


def _edge_to_i(edge: Edge) -> Polynomial:
    return Polynomial(([] if part == NO_EDGE else [Variable(Kind.EDGE, part)], a) for part, a in _edge_in_basis(edge))


def _at_i(counts: Polynomial) -> Polynomial:
    def moved(variable: Variable) -> Polynomial:
        return Polynomial.of(variable if variable == ROWS else Variable(Kind.AT_I, weight=Polynomial.of(variable)))

    return counts.substituted(moved)


def _edges_of(weight: Polynomial) -> list[tuple[Edge, float]]:
    """A weight as a combination of counts of unit weights."""
    if any(len(monomial) != 1 or monomial[0].weight != ONE for monomial in weight.terms):
        raise Declined(_NO_FORMULA)
    return [(variable.edge, coefficient) for (variable,), coefficient in weight.terms.items()]


def _without_i(ties: Ties, variable: Variable) -> Polynomial:
    """A count at row j, on the sample without row i."""
    _, edge, weight = variable
    if weight == ONE:
        return Polynomial.of(variable) - _edge_to_i(edge)
    if edge == NO_EDGE:
        return Polynomial.of(Variable(Kind.SUM_WITHOUT, weight=weight))
    # The paths include l = i, so what is left to take away is row i's weight without itself.
    onward = _edges_of(weight)
    own_weight = weight - sum(factor for _, factor in onward)
    for side in (0, 1):
        if all(each[1 - side] == ANY for each in (edge, *(other for other, _ in onward))):
            paths = Polynomial.sum(_path_in_one_column(side, edge, other, ties) * factor for other, factor in onward)
            return Polynomial.of(variable) - paths - _edge_to_i(edge) * _at_i(own_weight)
    # These are not multiplied out, so that each takes a single sweep.
    of_row_i = Polynomial.of(Variable(Kind.EDGE, edge), Variable(Kind.AT_I, weight=own_weight))
    return Polynomial.of(variable) - Polynomial.of(Variable(Kind.PATH, edge, weight)) - of_row_i


def _path_in_one_column(side: int, first: Edge, second: Edge, ties: Ties) -> Polynomial:
    """Σ_l first(j, l) · second(l, i), for two edges that look only at the column `side`.

    Say i is below j. If every l counted as above i, the sum would be a count at j. The l that are not above i are all
    below j, so the correction is a count at i. The same goes for an i above j.
    """

    def on_side(label: Label) -> Edge:
        return (label, ANY) if side == 0 else (ANY, label)

    from_i = _reversed(second)
    path = _edge_to_i(on_side(TIE)) * count(_times(first, from_i), ties)
    for side_of_i, place, opposite in ((BELOW, 0, 2), (ABOVE, 2, 0)):
        far_score = from_i[side][opposite]  # Of an l that is on j's side of i.
        correction = first[side][place] * (count(from_i, ties) - far_score * count(NO_EDGE, ties))
        path += _edge_to_i(on_side(side_of_i)) * (far_score * count(first, ties) + _at_i(correction))
    return path


def _where_j_is_i(ties: Ties, variable: Variable) -> Polynomial:
    kind, edge, weight = variable
    if kind == Kind.AT_I:
        return weight
    if kind == Kind.EDGE:
        return ONE * _to_itself(edge)
    if kind == Kind.PATH:
        return Polynomial.sum(count(_times(edge, _reversed(back)), ties) * a for back, a in _edges_of(weight))
    return Polynomial.of(variable)


def _by_role(terms: Polynomial) -> dict[tuple[Edge, Monomial, Monomial], Polynomial]:
    """The function of j that multiplies each edge to i, product of functions of i, and product of paths."""
    groups = defaultdict(list)
    for monomial, coefficient in terms.terms.items():
        of_kind: dict[Kind, Monomial] = defaultdict(tuple)
        for variable in monomial:
            of_kind[variable.kind] += (variable,)
        edge = reduce(_times, (variable.edge for variable in of_kind[Kind.EDGE]), NO_EDGE)
        of_i = of_kind[Kind.SUM_WITHOUT] + of_kind[Kind.AT_I]
        groups[edge, of_i, of_kind[Kind.PATH]].append((of_kind[Kind.COUNT], coefficient))
    return {key: Polynomial(group) for key, group in groups.items()}


def _sum_over_j(terms: Polynomial, ties: Ties) -> Polynomial:
    """The sum over all rows j. Terms that share an edge share one sweep."""
    without_paths = terms.part(lambda variable: variable.kind != Kind.PATH)
    for (edge, of_i, paths), of_j in _by_role(terms - without_paths).items():
        without_paths += _path_opened(edge, of_j, paths, ties) * Polynomial.of(*of_i)
    sums = []
    for (edge, of_i, _), of_j in _by_role(without_paths).items():
        factor = Polynomial.of(*of_i).substituted(partial(_where_j_is_i, ties))
        sums.append(count(_reversed(edge), ties, of_j) * factor)
    return Polynomial.sum(sums)


def _path_opened(edge: Edge, of_j: Polynomial, paths: Monomial, ties: Ties) -> Polynomial:
    """Terms without a path that have the same sum over j as edge(j, i) · of_j(j) · path(j, i)."""
    (_, first, weight), *others = paths
    if others or (edge != NO_EDGE and set(of_j.variables) - {ROWS}):
        raise Declined(_NO_FORMULA)
    if edge == NO_EDGE:  # Once j is summed out, l takes its place.
        onward = Polynomial.sum(_edge_to_i(second) * factor for second, factor in _edges_of(weight))
        return count(_reversed(first), ties, of_j) * onward
    return of_j * Polynomial.sum(_triangle(edge, first, second, ties) * factor for second, factor in _edges_of(weight))


@cache
def _triangle(closing: Edge, first: Edge, second: Edge, ties: Ties) -> Polynomial:
    """Terms whose sum over j is Σ_jl closing(j, i) · first(j, l) · second(l, i).

    Two such sums are equal if their summands are, once j and l have been exchanged and added, on each of the
    13 × 13 patterns of three rows. The candidates are an edge from j to i, times a count at i or at j.
    """
    edges = list(product(_BASIS, _BASIS))
    columns = [_on_patterns(to_i, NO_EDGE, _reversed(counted)) for to_i, counted in edges]
    columns += [_on_patterns(to_i, counted, NO_EDGE) for to_i, counted in edges]
    solution = solve(np.column_stack(columns), list(map(Fraction, _on_patterns(closing, first, second).tolist())))
    assert solution is not None
    terms = []
    for column, coefficient in solution.items():
        is_at_j, place = divmod(column, len(edges))
        to_i, counted = edges[place]
        counts = count(counted, ties)
        terms.append(_edge_to_i(to_i) * (counts if is_at_j else _at_i(counts)) * float(coefficient))
    return Polynomial.sum(terms)


@cache
def _on_patterns(j_to_i: Edge, j_to_l: Edge, l_to_i: Edge) -> np.ndarray:
    """A triangle's summand, plus the same with j and l exchanged, for each pattern of x with each of y."""
    orders = [ranks for ranks in product(range(3), repeat=3) if len(set(ranks)) == max(ranks) + 1]
    i, *others = np.array(orders).T

    def in_column(side: int, j: np.ndarray, ell: np.ndarray) -> np.ndarray:
        steps = (j_to_i, j, i), (j_to_l, j, ell), (l_to_i, ell, i)
        return np.prod([np.take(edge[side], np.sign(end - start) + 1) for edge, start, end in steps], axis=0)

    return np.sum([np.outer(in_column(0, *pair), in_column(1, *pair)).ravel() for pair in (others, others[::-1])], 0)
