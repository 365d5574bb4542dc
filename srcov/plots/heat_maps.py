"""A heat map of the matrix from `pairwise`."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..errors import proportion
from ..inference.many_pairs.matrices import Pairwise
from .axes import LITERAL, axes_or_new, one_line

_MOST_LABELS = 60
_LONGEST_LABEL = 28
_MOST_NUMBERS = 10  # A larger matrix has no room for its numbers.
_INCHES_A_LETTER = 0.07


def plot_pairwise(result: Pairwise, *, cluster: bool = False, alpha: float | None = 0.05, ax: Any = None) -> Any:
    """Draw a heat map of the statistics from `pairwise`.

    A measure with a sign runs from blue through white to red, and one that is never negative from white to red. The
    scale is set by pairs of different columns, so that the diagonal does not wash them out. Grey is NaN.

    Parameters
    ----------
    result : Pairwise
        What `pairwise` returned.
    cluster : bool
        Reorder the rows and columns so that those that are alike stand together.
    alpha : float or None
        If the result has p-values, mark the pairs whose adjusted p-value is at most this.
    ax : matplotlib.axes.Axes, optional
        By default new ones, of a size that fits the labels.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> result = srcov.pairwise("tau", [[1, 3, 1], [2, 2, 3], [3, 1, 2]])
    >>> ax = srcov.plot_pairwise(result, cluster=True)
    """
    if not isinstance(result, Pairwise):
        raise TypeError(f"result must come from pairwise, not be {type(result).__name__}")
    level = None if alpha is None else proportion(alpha, "alpha")
    values = np.asarray(result, float)
    rows, columns = _clustered(result, values) if cluster else map(np.arange, values.shape)
    values = values[np.ix_(rows, columns)]
    row_labels = _shortened([result.rows[i] for i in rows])
    column_labels = _shortened([result.columns[j] for j in columns])
    ax = axes_or_new(ax, _size(row_labels, column_labels))

    off_diagonal = values[~np.eye(len(values), dtype=bool)] if result.is_one_table else values
    top = float(np.nan_to_num(abs(off_diagonal)).max(initial=0)) or 1.0
    colours = {"cmap": "Reds", "vmin": 0} if result.is_nonnegative else {"cmap": "RdBu_r", "vmin": -top}
    image = ax.imshow(values, vmax=top, aspect="auto", interpolation="nearest", **colours)
    ax.set_facecolor("0.75")
    _label(ax.xaxis, column_labels, rotation=45, ha="right", rotation_mode="anchor")
    _label(ax.yaxis, row_labels)

    significant = np.zeros(values.shape, bool)
    if level is not None and result.adjusted_pvalue is not None:
        significant = np.asarray(result.adjusted_pvalue, float)[np.ix_(rows, columns)] <= level
        ax.set_xlabel(f"• adjusted p ≤ {level:g}")
    _write_in_cells(ax, values, significant, top)
    label = "standardised statistic" if result.is_standardized else "statistic"
    ax.figure.colorbar(image, ax=ax, label=label, extend="max" if (values > top).any() else "neither")
    return ax


def _clustered(result: Pairwise, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Orders by average linkage. Columns of one table are near if they depend strongly, whatever the sign."""
    from scipy.cluster.hierarchy import leaves_list, linkage
    from scipy.spatial.distance import pdist, squareform

    def order(distances: np.ndarray) -> np.ndarray:
        return leaves_list(linkage(distances, "average")) if len(distances) else np.arange(1)

    values = np.nan_to_num(values)
    if not result.is_one_table:
        return order(pdist(values)), order(pdist(values.T))
    strength = abs(values) + abs(values.T)
    both = order(squareform(strength.max() - strength, checks=False))
    return both, both


def _shortened(names: Sequence[Any]) -> list[str]:
    """Long names lose their middle, as those of one table often differ only at the start or at the end."""
    half = _LONGEST_LABEL // 2
    labels = map(one_line, names)
    return [label if len(label) <= _LONGEST_LABEL else f"{label[: half - 1]}…{label[-half:]}" for label in labels]


def _size(row_labels: list[str], column_labels: list[str]) -> tuple[float, float]:
    def for_cells(count: int) -> float:
        return min(9, 1.6 + (0.5 if count <= _MOST_NUMBERS else 0.17) * count)

    width = for_cells(len(column_labels)) + _INCHES_A_LETTER * max(map(len, row_labels)) + 1.2
    height = for_cells(len(row_labels)) + _INCHES_A_LETTER * max(map(len, column_labels)) / math.sqrt(2)
    return width, height


def _label(axis: Any, labels: list[str], **settings: Any) -> None:
    """As many labels as fit along the axis, in a size that keeps them apart."""
    position = axis.axes.get_position()
    width, height = axis.axes.figure.get_size_inches()
    points = 72 * 0.85 * (width * position.width if axis is axis.axes.xaxis else height * position.height)
    step = math.ceil(len(labels) / max(1, min(_MOST_LABELS, points // 7)))
    places = list(range(0, len(labels), step))
    size = min(9, points / len(places) * 0.85)
    axis.set_ticks(places, labels[::step], fontsize=size, **LITERAL, **settings)


def _write_in_cells(ax: Any, values: np.ndarray, significant: np.ndarray, top: float) -> None:
    is_dark = abs(values) > 0.6 * top
    if max(values.shape) > _MOST_NUMBERS:
        rows, columns = np.nonzero(significant)
        size = min(9, (90 / max(values.shape)) ** 2)
        ax.scatter(columns, rows, s=size, c=np.where(is_dark[rows, columns], "white", "black"), linewidths=0)
        return
    decimals = max(0, 2 - math.floor(math.log10(top) + 0.5))
    for (i, j), value in np.ndenumerate(values):
        text = f"{value:z.{decimals}f}•" if significant[i, j] else f"{value:z.{decimals}f}"
        ax.text(j, i, text, ha="center", va="center", color="white" if is_dark[i, j] else "black", fontsize=8)
