"""An indicator as a list of *cases*, the ways in which it can hold. Each case is a set of edges between points.

``(w[0] < w[1]) | ~(w[2] <= w[0])`` has two cases of one edge each: 0 is below 1, or 2 is somewhere above 0.
"""

from enum import Enum
from functools import reduce
from itertools import product
from typing import NamedTuple

from ..language.indicators.base import Compound, FunctionIndicator, Indicator
from ..language.indicators.comparisons import Comparison
from ..language.indicators.rules import RankFunction

MAX_CASES = 12


class Heights(Enum):
    """What an edge asks of the heights at which its two points are drawn."""

    RISING = 0
    LEVEL = 1
    FREE = 2


class Edge(NamedTuple):
    low: int
    high: int
    label: str
    heights: Heights


Cases = list[frozenset[Edge]]


class _Reading(NamedTuple):
    """How to draw a relation that holds, or one that fails. If `swapped`, its right-hand point is the lower."""

    label: str
    swapped: bool = False
    heights: Heights = Heights.RISING


_READINGS = {
    ("<", True): _Reading("lower < upper"),
    ("<", False): _Reading("not upper < lower", swapped=True),
    ("<=", True): _Reading("lower ≤ upper"),
    ("<=", False): _Reading("upper ⋠ lower", swapped=True),
    ("not_leq", True): _Reading("upper ⋠ lower", swapped=True),
    ("not_leq", False): _Reading("lower ≤ upper"),
    ("lex_less", True): _Reading("lower < upper, lexicographically"),
    ("lex_less", False): _Reading("lower ≤ upper, lexicographically", swapped=True),
    ("tied", True): _Reading("tied", heights=Heights.LEVEL),
    ("tied", False): _Reading("not tied", heights=Heights.FREE),
}


def cases_of(indicator: Indicator, holds: bool = True) -> Cases:
    """The ways in which the indicator holds, or else those in which it fails."""
    if isinstance(indicator, Comparison):
        return _of_comparison(indicator, holds)
    if isinstance(indicator, FunctionIndicator):
        return _of_function(indicator, holds)
    assert isinstance(indicator, Compound)
    if indicator.operator == "~":
        return cases_of(indicator.operands[0], not holds)
    if indicator.operator == "^":
        return _of_parity(indicator, holds)
    # By De Morgan's laws, a failing "or" needs all its parts, as a holding "and" does.
    needs_all = (indicator.operator == "&") == holds
    return reduce(_both if needs_all else _either, [cases_of(operand, holds) for operand in indicator.operands])


def _of_comparison(comparison: Comparison, holds: bool) -> Cases:
    """It holds if it does for every pair of its points, and fails if it does for any."""
    reading = _READINGS[comparison.relation, holds]
    label = reading.label
    if comparison.coordinate is not None:
        label += f", in coordinate {comparison.coordinate}"
    edges = []
    for left, right in product(comparison.left, comparison.right):
        low, high = (right, left) if reading.swapped else (left, right)
        edges.append(Edge(low, high, label, reading.heights))
    return [frozenset(edges)] if holds else _simplified([frozenset([edge]) for edge in edges])


def _of_parity(parity: Compound, holds: bool) -> Cases:
    first, *rest = parity.operands
    if len(rest) > MAX_CASES:
        raise _too_many()
    others = rest[0] if len(rest) == 1 else Compound(parity.order, "^", tuple(rest))
    with_first = _both(cases_of(first, True), cases_of(others, not holds))
    without_first = _both(cases_of(first, False), cases_of(others, holds))
    return _either(with_first, without_first)


def _of_function(function: FunctionIndicator, holds: bool) -> Cases:
    """The paths through the function's decision diagram that end in the wanted answer."""
    if isinstance(function.rule, RankFunction):
        raise ValueError("this function has too many rank patterns to be written as comparisons, so it has no diagram")
    branches, root = function.rule
    always: Cases = [frozenset()]
    nodes: list[Cases] = [[], always] if holds else [always, []]  # Nodes 0 and 1 are the answers false and true.
    for left_cell, right_cell, if_less, otherwise in branches:
        left = function.arguments[left_cell // function.dim]
        right = function.arguments[right_cell // function.dim]
        coordinate = left_cell % function.dim if function.dim > 1 else None
        less = cases_of(Comparison(function.order, "<", (left,), (right,), coordinate))
        at_least = cases_of(Comparison(function.order, "<=", (right,), (left,), coordinate))
        nodes.append(_either(_both(less, nodes[if_less]), _both(at_least, nodes[otherwise])))
    return nodes[root]


def _both(left: Cases, right: Cases) -> Cases:
    return _simplified([one | other for one, other in product(left, right)])


def _either(left: Cases, right: Cases) -> Cases:
    return _simplified(left + right)


def _simplified(cases: Cases) -> Cases:
    """Without repeats, and without a case that asks all that another does and more."""
    cases = list(dict.fromkeys(cases))
    if len(cases) <= MAX_CASES**2:
        cases = [case for case in cases if not any(other < case for other in cases)]
    if len(cases) > MAX_CASES:
        raise _too_many()
    return cases


def _too_many() -> ValueError:
    return ValueError(f"the indicator has more than {MAX_CASES} cases, too many to draw; draw its parts")
