"""Pictures of tests, pairwise matrices and power."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np

from ..inference.independence import IndependenceTest
from ..inference.limits import NullDistribution
from ..inference.pairwise import Pairwise
from ..inference.power import Power
from .axes import LITERAL, add_legend, axes_or_new

_MOST_LABELS, _MOST_NUMBERS, _MOST_SPIKES = 40, 10, 40


def _draw_density(ax: Any, law: NullDistribution, scale: float) -> Any:
    if not law.std():
        return ax.vlines(0, 0, 1)
    edges = np.linspace(law.ppf(1e-4), law.isf(1e-3), 400)
    return ax.fill_between(
        (edges[1:] + edges[:-1]) / 2 / scale, np.diff(law.cdf(edges)) / np.diff(edges) * scale, alpha=0.6
    )


def plot_null(result: IndependenceTest | NullDistribution, *, ax: Any = None) -> Any:
    """Draw the null distribution that a test used, with its observed statistic; or a limit law alone.

    Like the other pictures it draws on the matplotlib axes `ax`, by default new ones, and returns them.
    """
    if not isinstance(result, (IndependenceTest, NullDistribution)):
        raise TypeError(f"result must come from independence_test or null_distribution, not be {type(result).__name__}")
    if isinstance(result, IndependenceTest) and result.method is None:
        raise ValueError("there is nothing to draw: a missing value was propagated, so no test was made")
    ax = axes_or_new(ax, (6, 3.6))
    ax.set_ylabel("density under independence")
    if isinstance(result, NullDistribution):
        _draw_density(ax, result, 1)
        ax.set(xlabel="n · U" if result.degeneracy_order == 2 else "√n · U", ylim=(0, None))
        return ax
    if result._limit is not None:
        handles = {"limit law": _draw_density(ax, result._limit, result._limit._scaled(1, result.n))}
    else:
        assert result.null_statistics is not None
        values, counts = np.unique(result.null_statistics, return_counts=True)
        if len(values) <= _MOST_SPIKES:
            drawn = ax.vlines(values, 0, counts / counts.sum(), linewidth=4, alpha=0.6)
            ax.set_ylabel("probability under independence")
        else:  # Edges between the values that occur keep a lattice from showing as a comb.
            between = np.concatenate([values[:1], (values[1:] + values[:-1]) / 2, values[-1:]])
            edges = np.unique(between[np.searchsorted(between, np.linspace(values[0], values[-1], 50))])
            drawn = ax.hist(result.null_statistics, edges, density=True, histtype="stepfilled", alpha=0.6)[2][0]
        handles = {f"{counts.sum():,} rearrangements": drawn}
    handles[f"observed, p = {result.pvalue:.2g}"] = ax.axvline(result.statistic, ymax=0.85, color="C3")
    ax.set(xlabel=f"U-statistic of {result.n:,} rows", ylim=(0, 1.25 * ax.get_ylim()[1]))
    add_legend(ax, handles, loc="upper center", ncols=2)
    return ax


def _label(axis: Any, names: Sequence[Any], **settings: Any) -> None:
    places = range(0, len(names), -(-len(names) // _MOST_LABELS))
    labels = [" ".join(str(names[i]).split()) for i in places]
    labels = [label if len(label) <= 24 else label[:23] + "…" for label in labels]
    axis.set_ticks(list(places), labels, fontsize=9 if len(places) <= 20 else 6, **LITERAL, **settings)


def plot_pairwise(result: Pairwise, *, ax: Any = None) -> Any:
    """Draw a heat map of the statistics from `pairwise`. White is 0, and grey is NaN."""
    if not isinstance(result, Pairwise):
        raise TypeError(f"result must come from pairwise, not be {type(result).__name__}")
    ax, values = axes_or_new(ax), np.asarray(result.statistic, float)
    top = float(np.nan_to_num(abs(values)).max()) or 1.0
    image = ax.imshow(values, cmap="RdBu_r", vmin=-top, vmax=top, aspect="auto", interpolation="nearest")
    ax.set_facecolor("0.75")
    _label(ax.xaxis, result.columns, rotation=45, ha="right", rotation_mode="anchor")
    _label(ax.yaxis, result.rows)
    if max(values.shape) <= _MOST_NUMBERS:
        decimals = max(0, 2 - int(np.floor(np.log10(top) + 0.5)))
        for (i, j), value in np.ndenumerate(values):
            colour = "white" if abs(value) > 0.6 * top else "black"
            ax.text(j, i, f"{value:z.{decimals}f}", ha="center", va="center", color=colour, fontsize=8)
    ax.figure.colorbar(image, ax=ax, label="statistic")
    return ax


def plot_power(
    curves: Mapping[str, Iterable[Power]],
    x: Sequence[float] | None = None,
    *,
    xlabel: str | None = None,
    ax: Any = None,
) -> Any:
    """Draw power curves, with bars of one standard error and the level as a dotted line.

    Parameters
    ----------
    curves : mapping
        A label, and the results of `power` along that curve.
    x : sequence of float, optional
        What varies along each curve. By default the sample size.
    xlabel : str, optional
    """
    if not isinstance(curves, Mapping):
        raise TypeError(f"curves must map labels to lists of results of power, not be {type(curves).__name__}")
    lists = {str(label): list(curve) if isinstance(curve, Iterable) else [curve] for label, curve in curves.items()}
    for label, curve in lists.items():
        if not all(isinstance(point, Power) for point in curve):
            raise TypeError(f"the curve {label!r} must be a list of results of power")
        if x is not None and len(x) != len(curve):
            raise ValueError(f"x has {len(x)} values, but the curve {label!r} has {len(curve)}")
    ax, handles = axes_or_new(ax), {}
    for (label, curve), marker in zip(lists.items(), cycle("osD^vPX")):
        sizes, rates, errors = ([getattr(point, name) for point in curve] for name in ("n", "power", "stderr"))
        handles[label] = ax.errorbar(sizes if x is None else x, rates, errors, marker=marker, markersize=4)
    for alpha in {point.alpha for curve in lists.values() for point in curve}:
        ax.axhline(alpha, color="0.3", linestyle=":")
    ax.set_xlabel(xlabel or ("n" if x is None else ""), **LITERAL)
    ax.set(ylabel="power", ylim=(-0.03, 1.03))
    add_legend(ax, handles)
    return ax
