"""The order diagram of an indicator: one small graph for each way in which it can hold."""

from collections import Counter
from functools import reduce
from itertools import product
from typing import Any, NamedTuple

from ..indicators.base import Compound, Indicator, require_indicator
from ..indicators.comparisons import Comparison
from ..indicators.functions import FunctionIndicator, RankFunction
from .axes import add_legend, axes_or_new

MAX_CASES = 12
_COLUMNS = 4
_TOO_MANY = f"the indicator has more than {MAX_CASES} cases, too many to draw; draw its parts"

# For a relation that holds or fails: whether its left point is drawn lower, and what the edge says of the lower.
_EDGES = {
    ("<", True): (True, "lower < upper"),
    ("<", False): (False, "not upper < lower"),
    ("<=", True): (True, "lower ≤ upper"),
    ("<=", False): (False, "upper ⋠ lower"),
    ("not_leq", True): (False, "upper ⋠ lower"),
    ("not_leq", False): (True, "lower ≤ upper"),
    ("lex_less", True): (True, "lower < upper, lexicographically"),
    ("lex_less", False): (False, "lower ≤ upper, lexicographically"),
    ("tied", True): (None, "tied"),
    ("tied", False): (None, "not tied"),
}


class _Edge(NamedTuple):
    low: int
    high: int
    meaning: str
    directed: bool


Cases = list[frozenset[_Edge]]


def _simplified(cases: Cases) -> Cases:
    cases = list(dict.fromkeys(cases))
    if len(cases) <= MAX_CASES**2:
        cases = [case for case in cases if not any(other < case for other in cases)]
    if len(cases) > MAX_CASES:
        raise ValueError(_TOO_MANY)
    return cases


def _both(left: Cases, right: Cases) -> Cases:
    return _simplified([a | b for a, b in product(left, right)])


def _function_cases(indicator: FunctionIndicator, holds: bool) -> Cases:
    """The paths through the function's decision diagram."""
    if isinstance(indicator.rule, RankFunction):
        raise ValueError("this function has too many rank patterns to be written as comparisons, so it has no diagram")
    (branches, root), dim = indicator.rule, indicator.dim
    nodes: list[Cases] = [[frozenset()] if truth == holds else [] for truth in (False, True)]
    for left, right, then, otherwise in branches:
        i, j, c = indicator.arguments[left // dim], indicator.arguments[right // dim], left % dim if dim > 1 else None
        less, at_least = (
            Comparison(indicator.order, "<", (i,), (j,), c),
            Comparison(indicator.order, "<=", (j,), (i,), c),
        )
        nodes.append(
            _simplified(_both(_cases(less, True), nodes[then]) + _both(_cases(at_least, True), nodes[otherwise]))
        )
    return nodes[root]


def _cases(indicator: Indicator, holds: bool) -> Cases:
    """The indicator, or its negation, as an OR of ANDs of edges."""
    if isinstance(indicator, Comparison):
        upwards, meaning = _EDGES[indicator.relation, holds]
        meaning += "" if indicator.coordinate is None else f", in coordinate {indicator.coordinate}"
        pairs = product(indicator.left, indicator.right)
        edges = [_Edge(*((j, i) if upwards is False else (i, j)), meaning, upwards is not None) for i, j in pairs]
        return [frozenset(edges)] if holds else _simplified([frozenset([edge]) for edge in edges])
    if isinstance(indicator, FunctionIndicator):
        return _function_cases(indicator, holds)
    assert isinstance(indicator, Compound)
    first, *rest = indicator.operands
    if indicator.operator == "~":
        return _cases(first, not holds)
    if indicator.operator == "^":
        if len(rest) > MAX_CASES:
            raise ValueError(_TOO_MANY)
        others = rest[0] if len(rest) == 1 else Compound(indicator.order, "^", tuple(rest))
        return _simplified(
            [case for own in (True, False) for case in _both(_cases(first, own), _cases(others, own != holds))]
        )
    parts = [_cases(operand, holds) for operand in indicator.operands]
    return reduce(_both if (indicator.operator == "&") == holds else lambda a, b: _simplified(a + b), parts)


def _places(case: frozenset[_Edge], order: int) -> dict[int, tuple[float, float]]:
    """Each point in the unit square, above all that it must exceed. Tied points share a height."""
    import networkx as nx

    graph = nx.empty_graph(order, nx.DiGraph)
    graph.add_edges_from((edge.low, edge.high) for edge in case if edge.meaning.partition(",")[0] != "not tied")
    graph.add_edges_from((edge.high, edge.low) for edge in case if edge.meaning.startswith("tied"))
    merged = nx.condensation(graph)
    layers = [
        sorted(p for node in own for p in merged.nodes[node]["members"]) for own in nx.topological_generations(merged)
    ]
    return {
        point: ((i + 1) / (len(layer) + 1), (height + 0.5) / len(layers))
        for height, layer in enumerate(layers)
        for i, point in enumerate(layer)
    }


def plot_indicator(indicator: Indicator, *, ax: Any = None) -> Any:
    """Draw an indicator's order diagram: its points, with an edge for each comparison, the greater point higher.

    An indicator with ``|``, ``^`` or ``~`` may have up to 12 cases, which are drawn side by side. It draws on the
    matplotlib axes `ax`, by default new ones, and returns them.
    """
    cases = _cases(require_indicator(indicator, "indicator"), True)
    if not cases:
        raise ValueError("the indicator never holds, so there is nothing to draw")
    columns, rows = min(len(cases), _COLUMNS), -(-len(cases) // _COLUMNS)
    ax, handles = axes_or_new(ax, (max(4, 2.4 * columns), 0.6 + 2.6 * rows)), {}
    for number, meaning in enumerate(sorted({edge.meaning for case in cases for edge in case})):
        (handles[meaning],) = ax.plot([], [], color=f"C{number}", linestyle=("-", "--", ":", "-.")[number % 4])
    for number, case in enumerate(cases):
        down, across = divmod(number, _COLUMNS)
        places = {point: (across + x, y - 1.1 * down) for point, (x, y) in _places(case, indicator.order).items()}
        step, seen = 1 / len({y for _, y in places.values()}), Counter[tuple[int, ...]]()
        for low, high, meaning, directed in sorted(case):
            pair, rise = tuple(sorted((low, high))), abs(places[high][1] - places[low][1])
            bend = 0.4 * (seen[pair] + (not 0.5 * step < rise < 1.5 * step)) * (1 if low < high else -1)
            seen[pair] += 1
            style = {"color": handles[meaning].get_color(), "linestyle": handles[meaning].get_linestyle()}
            style |= {"arrowstyle": "-|>" if directed else "-", "connectionstyle": f"arc3,rad={bend}"}
            ax.annotate("", places[high], places[low], arrowprops=style | {"shrinkA": 13, "shrinkB": 13, "lw": 1.5})
        for point, place in places.items():
            ax.text(*place, f"$w_{{{point}}}$", ha="center", va="center", bbox={"boxstyle": "circle", "fc": "white"})
        if number:
            ax.text(across, 0.5 - 1.1 * down, "or", ha="center", va="center", style="italic", color="0.4")
    ax.set(xlim=(0, columns), ylim=(1.1 * (1 - rows), 1))
    ax.set_axis_off()
    add_legend(ax, handles, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=min(2, columns + 1))
    return ax
