"""The picture of a test: what the statistic would be under independence, and where the data put it."""

from typing import Any

import numpy as np

from ..inference.asymptotic.approximation import Approximation
from ..inference.distributions import NullDistribution
from ..inference.results import IndependenceTest
from ..tables import pvalue_equation
from .axes import add_legend, axes_or_new

_MOST_SPIKES = 40
_BARS = 50
_PART_SCALE = (-3, 10)  # In standard deviations.
_OFF_THE_SCALE = 4  # Widths of the null law. An observed value further out would squash it to a line.


def plot_null(result: IndependenceTest | NullDistribution, *, ax: Any = None) -> Any:
    """Draw the null distribution that a test used, with its observed statistic; or a limit law alone.

    Parameters
    ----------
    result : IndependenceTest or NullDistribution
        If the observed statistic is far off the scale, an arrow points to it. The combined test of "orthant" is
        drawn as its parts, one above another.
    ax : matplotlib.axes.Axes, optional
        By default new ones.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> ax = srcov.plot_null(srcov.independence_test("tau", [1, 2, 3, 4, 5, 6], [2, 1, 3, 4, 6, 5]))
    """
    if not isinstance(result, (IndependenceTest, NullDistribution)):
        raise TypeError(f"result must come from independence_test or null_distribution, not be {type(result).__name__}")
    if isinstance(result, IndependenceTest) and result.method is None:
        raise ValueError("there is nothing to draw: a missing value was propagated, so no test was made")
    ax = axes_or_new(ax, (6, 3.6))
    ax.set_ylabel("density under independence")
    if isinstance(result, NullDistribution):
        _draw_density(ax, result.limit.approximation)
        ax.set(xlabel="n · U" if result.degeneracy_order == 2 else "√n · U", ylim=(0, None))
        return ax

    if result.part_tests:
        return _draw_parts(ax, result)
    if result.approximation is not None:
        handles = {"limit law": _draw_density(ax, result.approximation)}
    else:
        assert result.null_statistics is not None
        resamples = {"sign_flip": "sign flips", "shift": "shifts"}.get(str(result.method), "permutations")
        label = "exact law" if result.method == "exact" else f"{len(result.null_statistics):,} {resamples}"
        handles = {label: _draw_values(ax, result.null_statistics)}
    tested = result.statistic if result.tested_statistic is None else result.tested_statistic
    handles[f"observed, {_p(result)}"] = _mark(ax, tested)
    name = "hybrid statistic" if result.kind == "hybrid" else f"{result.kind.upper()}-statistic"
    if result.method == "sign_flip":
        name = "tested terms of the statistic"
    ax.set(xlabel=f"{name} of {result.n:,} rows", ylim=(0, 1.25 * ax.get_ylim()[1]))
    ax.locator_params(axis="x", nbins=6)
    add_legend(ax, handles, loc="upper center", ncols=2)
    return ax


def _p(result: IndependenceTest) -> str:
    return pvalue_equation(result.pvalue, result.pvalue_floor, 2)


def _draw_density(ax: Any, law: Approximation) -> Any:
    if not law.std:
        return ax.vlines(0, 0, 1)
    return ax.fill_between(*_density(law), alpha=0.6)


def _density(law: Approximation) -> tuple[np.ndarray, np.ndarray]:
    low, high = law.lower_quantiles(np.array([1e-4, 1 - 1e-3]))
    edges = np.linspace(low, high, 400)
    return (edges[1:] + edges[:-1]) / 2, np.diff(law.lower(edges)) / np.diff(edges)


def _draw_values(ax: Any, statistics: np.ndarray) -> Any:
    values, counts = np.unique(statistics, return_counts=True)
    if len(values) <= _MOST_SPIKES:
        ax.set_ylabel("probability under independence")
        return ax.vlines(values, 0, counts / counts.sum(), linewidth=4, alpha=0.6)
    # Edges halfway between the values that occur keep a lattice from showing as a comb.
    halfway = np.concatenate([values[:1], (values[1:] + values[:-1]) / 2, values[-1:]])
    edges = np.unique(halfway[np.searchsorted(halfway, np.linspace(values[0], values[-1], _BARS))])
    _, _, (outline,) = ax.hist(statistics, edges, density=True, histtype="stepfilled", alpha=0.6)
    return outline


def _mark(ax: Any, observed: float) -> Any:
    low, high = ax.dataLim.intervalx
    width = high - low
    if not width or not abs(observed) > _OFF_THE_SCALE * width:
        return ax.axvline(observed, ymax=0.85, color="C3")
    tip, text, align = (0.99, 0.88, "right") if observed > 0 else (0.01, 0.12, "left")
    ax.annotate(
        f"{observed:.3g}",
        xy=(tip, 0.5),
        xytext=(text, 0.5),
        xycoords="axes fraction",
        arrowprops={"arrowstyle": "-|>", "color": "C3"},
        color="C3",
        ha=align,
        va="center",
    )
    (line,) = ax.plot([], [], color="C3")
    return line


def _draw_parts(ax: Any, result: IndependenceTest) -> Any:
    """Each part's null law on a line of its own, in standard deviations, as the parts have different units."""
    assert result.part_tests is not None and result.part_weights is not None
    low, high = _PART_SCALE
    labels = []
    for line, (name, part) in enumerate(reversed(result.part_tests.items())):
        places, heights, observed = _standardised_law(part)
        ax.fill_between(places, line, line + 0.7 * heights / heights.max(), step="mid", color="C0", alpha=0.6)
        shown = min(observed, high - 0.2)
        ax.plot([shown, shown], [line, line + 0.74], color="C3")
        off_scale = f" ({observed:.0f} →)" if shown < observed else ""
        align = "right" if shown > high - 3 else "center"
        ax.text(shown, line + 0.77, _p(part) + off_scale, color="C3", ha=align)
        labels.append(f"{name}\nweight {result.part_weights[name]:g}")
    ax.set_yticks(np.arange(len(labels)) + 0.4, labels)
    ax.set(xlim=(low, high), ylim=(0, len(labels)), xlabel="standard deviations from the null mean", ylabel="")
    ax.set_title(f"together {_p(result)} ({result.method}, {result.n:,} rows)", fontsize="medium")
    return ax


def _standardised_law(part: IndependenceTest) -> tuple[np.ndarray, np.ndarray, float]:
    """Places, the null law's heights there, and the place of the observed statistic."""
    law = part.approximation
    observed = part.tested_statistic or 0.0
    if law is not None and law.std:
        places, heights = _density(law)
        return places / law.std, heights, observed / law.std
    values = np.zeros(1) if part.null_statistics is None else part.null_statistics
    std = values.std() or 1.0
    heights, edges = np.histogram((values - values.mean()) / std, _BARS)
    return (edges[1:] + edges[:-1]) / 2, heights, (observed - values.mean()) / std
