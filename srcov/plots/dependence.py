"""The data on the scale of their ranks, over the map of the block minor."""

from itertools import product
from typing import Any

import numpy as np

from ..inference.explanations.conditions import Condition, is_long, value_text
from ..inference.explanations.cuts import Cuts
from ..report.explanation import Explanation
from ..report.sentences import MOST_REGIONS, share_texts
from .axes import LITERAL, axes_or_new, one_line

_MOST_POINTS = 3000
_MOST_STRATA = 4
_MOST_BANDS = 20
_WIDEST_TILE = 0.1
_PALE = 0.3
_LONGEST_TICK = 24
_COLOURS = ("black", "tab:green", "darkorange", "darkviolet")


def plot_dependence(explanation: Explanation, ax: Any = None) -> Any:
    """Draw the data, and where they depart from independence.

    The axes are stretched so that each column is spread evenly, with tied rows scattered over their value's band. So
    independent rows would fill the square evenly. Each tile is a pair of cuts. Its colour is the correlation of being
    above the one with being above the other, and is pale unless it stands out. The regions are boxed.

    Parameters
    ----------
    explanation : Explanation
        From `explain`. With several columns, its strongest pair is drawn. Of many rows, 3,000 are.
    ax : matplotlib.axes.Axes, optional
        By default new ones.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> x = list(range(-30, 31))
    >>> ax = srcov.plot_dependence(srcov.explain(x, [value**2 for value in x], n_resamples=999, rng=0))
    """
    if not isinstance(explanation, Explanation):
        raise TypeError(f"explanation must be a result of explain, not {type(explanation).__name__}")
    ax = axes_or_new(ax, (7, 6.4))
    x, y = explanation.map.x, explanation.map.y
    _draw_tiles(ax, explanation)
    shown = _draw_rows(ax, x, y, explanation.strata)
    _draw_regions(ax, explanation)
    for axis, cuts in ((ax.xaxis, x), (ax.yaxis, y)):
        _label(axis, cuts)

    notes = [f"{shown:,} of {len(x.ranks):,} rows" if shown < len(x.ranks) else f"{shown:,} rows"]
    if explanation.strata is not None:
        notes.append("compared within strata")
    notes.append("pale tiles are within chance" if explanation.regions else "no region stands out")
    ax.set_title("; ".join(notes), fontsize="medium")
    ax.set(xlim=(0, 1), ylim=(0, 1))
    return ax


def _edges(labels: np.ndarray) -> np.ndarray:
    """Where the band of each rank, or each bin, begins and ends."""
    return np.append(0, np.bincount(labels).cumsum()) / len(labels)


def _tiles(cuts: Cuts) -> list[tuple[int, int, float, float]]:
    """Each tile's cut, the sign that its minor is shown with, and its two ends.

    A category's tile is its band. That of an ordered cut lies around it, and stops halfway to the next.
    """
    edges = _edges(cuts.bins)
    if cuts.unordered:  # The minor is that of a cut's first side: the category, or the lower values.
        tiles = [(cut, -1, edges[cut], edges[cut + 1]) for cut in range(len(cuts.sides))]
        return [*tiles, (0, 1, edges[1], 1)] if len(cuts.values) == 2 else tiles
    reaches = np.minimum(np.diff(edges), _WIDEST_TILE) / 2
    return [(cut, 1, place - reaches[cut], place + reaches[cut + 1]) for cut, place in enumerate(edges[1:-1])]


def _draw_tiles(ax: Any, explanation: Explanation) -> None:
    from matplotlib.cm import ScalarMappable
    from matplotlib.collections import PolyCollection

    found = explanation.map
    if not found.minors.size:
        return
    corners, values, opacities = [], [], []
    for (i, x_sign, left, right), (j, y_sign, bottom, top) in product(_tiles(found.x), _tiles(found.y)):
        corners.append([(left, bottom), (right, bottom), (right, top), (left, top)])
        values.append(x_sign * y_sign * found.correlations[i, j])
        opacities.append(1 if found.pvalues[i, j] <= explanation.alpha else _PALE)
    # The scale goes beyond what chance gives, so that noise is faint. Its darkest colours would hide the points.
    end = max(abs(found.correlations).max(), min(1, 5 / np.sqrt(len(found.x.ranks))))
    tiles = PolyCollection(corners, array=values, cmap="RdBu_r", linewidths=0, antialiaseds=False)
    tiles.set(clim=(-1.5 * end, 1.5 * end), alpha=opacities)
    ax.add_collection(tiles)
    bar = ax.figure.colorbar(ScalarMappable(tiles.norm, tiles.cmap), ax=ax, shrink=0.8)
    bar.ax.set_ylim(-end, end)
    categories = found.x.unordered + found.y.unordered
    red = ("high values go together", "the category goes with high values", "the categories go together")[categories]
    bar.set_label(f"correlation at each cut\n(red: {red})")


def _draw_rows(ax: Any, x: Cuts, y: Cuts, strata: np.ndarray | None) -> int:
    """Returns how many were drawn. A few strata get a marker each."""
    rng = np.random.default_rng(0)
    rows = rng.permutation(len(x.ranks))[:_MOST_POINTS]
    across, up = (rng.uniform(*_edges(cuts.ranks)[cuts.ranks[rows] + [[0], [1]]]) for cuts in (x, y))
    groups = strata[rows] if strata is not None and strata.max() < _MOST_STRATA else np.zeros(len(rows), int)
    size = np.clip(4000 / len(rows), 2.5, 16)
    for group, (marker, face) in enumerate([("o", "0.1"), ("^", "white"), ("s", "0.6"), ("D", "gold")]):
        if (chosen := groups == group).any():
            ax.scatter(across[chosen], up[chosen], size, face, marker=marker, edgecolors="0.1", linewidths=size / 25)
    return len(rows)


def _draw_regions(ax: Any, explanation: Explanation) -> None:
    from matplotlib.patches import Rectangle

    found = explanation.map
    boxes = []
    for region, colour in zip(explanation.regions[:MOST_REGIONS], _COLOURS):
        left, right = _span(found.x, region.cut[0], region.x)
        bottom, top = _span(found.y, region.cut[1], region.y)
        box = Rectangle((left, bottom), right - left, top - bottom, fill=False, color=colour, lw=2, clip_on=False)
        observed, expected = share_texts(region)
        box.set(zorder=3, label=f"{region.x} and {region.y}: {observed}, expected {expected}")
        boxes.append(ax.add_patch(box))
    if boxes:
        legend = ax.legend(handles=boxes, loc="lower left", bbox_to_anchor=(0, 1.05), frameon=False, fontsize="small")
        for text in legend.get_texts():
            text.set(text=one_line(text.get_text()), **LITERAL)


def _span(cuts: Cuts, cut: int, condition: Condition) -> tuple[float, float]:
    """The stretch of the axis in which the rows meet the condition."""
    edges = _edges(cuts.bins)
    if condition == cuts.sides[cut][0]:
        return edges[cut] if cuts.unordered else 0, edges[cut + 1]
    return edges[cut + 1], 1


def _label(axis: Any, cuts: Cuts) -> None:
    """A common value is named in the middle of its band, which is ruled off. Cuts follow where there is room."""
    edges = _edges(cuts.ranks)
    widths = np.bincount(cuts.ranks) / len(cuts.ranks)
    commonest = np.argsort(-widths, kind="stable")[:_MOST_BANDS]
    common = [rank for rank in commonest if cuts.unordered or widths[rank] > 0.04 or len(widths) < 12]
    wanted = [(edges[rank] + widths[rank] / 2, cuts.values[rank]) for rank in common]
    if not cuts.unordered:
        wanted += [(place, below.value) for place, (below, _) in zip(cuts.shares, cuts.sides)]
    is_across = axis.axis_name == "x"
    room = 0.025 if cuts.unordered else 0.08
    ticks: dict[float, str] = {}
    for place, value in wanted:
        text = one_line(f"{value:.4g}" if is_long(value) else value_text(value))
        if text not in ticks.values() and all(abs(place - other) >= room for other in ticks):
            ticks[place] = text
    texts = [text if len(text) <= _LONGEST_TICK else text[: _LONGEST_TICK - 1] + "…" for text in ticks.values()]
    is_crowded = is_across and 1 + max(map(len, texts)) > 65 * np.diff(sorted(ticks)).min(initial=1)
    slant = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
    axis.set_ticks(list(ticks), texts, **slant, **LITERAL)
    axis.set_label_text(one_line(cuts.name), **LITERAL)
    rule = axis.axes.axvline if is_across else axis.axes.axhline
    for edge in {edges[rank + end] for rank in common for end in (0, 1)}:
        rule(edge, color="0.6", linewidth=0.5)
