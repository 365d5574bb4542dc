"""The order diagram of an indicator: one small graph for each way in which it can hold."""

import math
from collections import Counter
from typing import Any

from ..language.indicators.base import Indicator, require_indicator
from .axes import add_legend, axes_or_new
from .cases import Edge, Heights, cases_of

_CASES_ACROSS = 4
_ROW_HEIGHT = 1.1  # A case fills a unit square, and rows of them have a gap between.
_LINE_STYLES = ("-", "--", ":", "-.")

Places = dict[int, tuple[float, float]]


def plot_indicator(indicator: Indicator, *, ax: Any = None) -> Any:
    """Draw an indicator's order diagram: its points, with an edge for each comparison, the greater point higher.

    Parameters
    ----------
    indicator : Indicator
        One with ``|``, ``^`` or ``~`` may have up to 12 cases, which are drawn side by side.
    ax : matplotlib.axes.Axes, optional
        By default new ones.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> w = srcov.points(4)
    >>> ax = srcov.plot_indicator(w[0, 1] < w[2, 3])
    """
    cases = cases_of(require_indicator(indicator, "indicator"))
    if not cases:
        raise ValueError("the indicator never holds, so there is nothing to draw")
    columns = min(len(cases), _CASES_ACROSS)
    rows = math.ceil(len(cases) / _CASES_ACROSS)
    ax = axes_or_new(ax, (max(4, 2.4 * columns), 0.6 + 2.6 * rows))

    lines = {}  # An empty line for each kind of edge, which sets its style and stands in the legend.
    for number, label in enumerate(sorted({edge.label for case in cases for edge in case})):
        (lines[label],) = ax.plot([], [], color=f"C{number}", linestyle=_LINE_STYLES[number % len(_LINE_STYLES)])
    for number, case in enumerate(cases):
        row, left = divmod(number, _CASES_ACROSS)
        bottom = -_ROW_HEIGHT * row
        places = {point: (left + x, bottom + y) for point, (x, y) in _places(case, indicator.order).items()}
        _draw_edges(ax, case, places, lines)
        for point, place in places.items():
            ax.text(*place, f"$w_{{{point}}}$", ha="center", va="center", bbox={"boxstyle": "circle", "fc": "white"})
        if number:
            ax.text(left, bottom + 0.5, "or", ha="center", va="center", style="italic", color="0.4")
    ax.set(xlim=(0, columns), ylim=(_ROW_HEIGHT * (1 - rows), 1))
    ax.set_axis_off()
    add_legend(ax, lines, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2)
    return ax


def _places(case: frozenset[Edge], order: int) -> Places:
    """Each point in the unit square, above all that it must exceed. Tied points share a height."""
    import networkx as nx

    graph = nx.empty_graph(order, nx.DiGraph)
    for edge in case:
        if edge.heights != Heights.FREE:
            graph.add_edge(edge.low, edge.high)
        if edge.heights == Heights.LEVEL:
            graph.add_edge(edge.high, edge.low)
    merged = nx.condensation(graph)  # Points on a cycle become one node.
    layers = list(nx.topological_generations(merged))
    places = {}
    for height, layer in enumerate(layers):
        points = sorted(point for node in layer for point in merged.nodes[node]["members"])
        for across, point in enumerate(points, 1):
            places[point] = across / (len(points) + 1), (height + 0.5) / len(layers)
    return places


def _draw_edges(ax: Any, case: frozenset[Edge], places: Places, lines: dict[str, Any]) -> None:
    layer_height = 1 / len({y for _, y in places.values()})
    drawn: Counter[frozenset[int]] = Counter()
    for edge in sorted(case, key=lambda edge: (edge.low, edge.high, edge.label)):
        # An edge is bent if it would cover another between the same points, or pass through a point.
        pair = frozenset((edge.low, edge.high))
        layers_apart = round(abs(places[edge.high][1] - places[edge.low][1]) / layer_height)
        bends = drawn[pair] + (layers_apart != 1)
        drawn[pair] += 1
        style = {
            "color": lines[edge.label].get_color(),
            "linestyle": lines[edge.label].get_linestyle(),
            "linewidth": 1.5,
            "arrowstyle": "-|>" if edge.heights == Heights.RISING else "-",
            "connectionstyle": f"arc3,rad={0.4 * bends * (1 if edge.low < edge.high else -1)}",
            "shrinkA": 13,
            "shrinkB": 13,
        }
        ax.annotate("", places[edge.high], places[edge.low], arrowprops=style)
