import io
from fractions import Fraction
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import srcov
from srcov.plots.cases import cases_of

from ..declarations import random_predicate

AWKWARD = r"_$\frac{ & 100%$"
MEANINGS = {
    "lower < upper": lambda a, b: (a < b).all(),
    "not upper < lower": lambda a, b: not (b < a).all(),
    "lower ≤ upper": lambda a, b: (a <= b).all(),
    "upper ⋠ lower": lambda a, b: (b > a).any(),
    "lower < upper, lexicographically": lambda a, b: tuple(a) < tuple(b),
    "lower ≤ upper, lexicographically": lambda a, b: tuple(a) <= tuple(b),
    "tied": lambda a, b: (a == b).all(),
    "not tied": lambda a, b: (a != b).any(),
}


@pytest.fixture
def ax():
    ax = Figure().subplots()
    yield ax
    ax.figure.draw_without_rendering()  # Text that was taken for a formula would fail here.


def test_a_diagram_means_what_the_indicator_does():
    def holds(edge, points):
        meaning, _, coordinate = edge.label.partition(", in coordinate ")
        return MEANINGS[meaning](*points[[edge.low, edge.high]][:, [int(coordinate)] if coordinate else [0, 1]])

    rng = np.random.default_rng(0)
    function = srcov.Indicator.from_function(lambda ranks: ranks[0, 1] == 2, 4, 2)
    declared = [random_predicate(rng, 4, 2, depth=1) for _ in range(60)]
    for indicator, truth in [*declared, (function, lambda w: sum(own[1] < w[0][1] for own in w) == 1)]:
        cases = cases_of(indicator)
        for points in rng.integers(3, size=(20, 4, 2)):
            assert any(all(holds(edge, points) for edge in case) for case in cases) == truth(points.tolist())


def test_greater_points_are_drawn_higher(ax):
    srcov.plot_indicator(srcov.measure("D").indicator_x, ax=ax)
    heights = [text.get_position()[1] for text in sorted(ax.texts, key=lambda text: text.get_text()) if text.get_text()]
    assert heights[0] == heights[1] < heights[4] < heights[2] == heights[3]
    w = srcov.points(8)
    with pytest.raises(ValueError, match="too many to draw"):
        srcov.plot_indicator(~(w[0, 1, 2, 3] < w[4, 5, 6, 7]), ax=ax)


@pytest.mark.parametrize("n, method", [(5, "exact"), (30, "exact"), (200, "asymptotic")])
def test_the_null_is_drawn_on_the_scale_of_the_statistic(ax, n, method):
    result = srcov.independence_test("tau", *np.random.default_rng(n).normal(size=(2, n)), rng=0)
    srcov.plot_null(result, ax=ax)
    assert result.method == method and ax.lines[-1].get_xdata()[0] == result.statistic
    assert 2 < ax.dataLim.x1 / np.sqrt(2 * (2 * n + 5) / (9 * n * (n - 1))) < 5


@pytest.mark.parametrize("method", ["permutation", "asymptotic"])
def test_the_combined_test_is_drawn_as_the_parts_that_gave_its_p_value(ax, method):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(150, 8))
    result = srcov.independence_test("orthant", x, x.sum(axis=1) + 4 * rng.normal(size=150), method=method, rng=0)
    srcov.plot_null(result, ax=ax)
    assert [label.get_text().split()[0] for label in ax.get_yticklabels()] == list(reversed(result.parts))
    assert [text.get_text().split()[2] for text in ax.texts] == [f"{p:.2g}" for p in reversed(result.parts.values())]
    *_, local, orthant, broad = (line.get_xdata()[0] for line in ax.lines)
    assert local < orthant < broad and f"{result.pvalue:.2g}" in ax.get_title()


def test_a_heat_map_shows_the_matrix_and_literal_names(ax):
    result = srcov.pairwise("tau", pd.DataFrame({AWKWARD: [1, 2, 3], "b": [3, 1, 2]}))
    srcov.plot_pairwise(result, ax=ax)
    assert np.array_equal(ax.images[0].get_array(), result.statistic)
    assert [label.get_text() for label in ax.get_yticklabels()] == [AWKWARD, "b"]


def test_power_curves(ax):
    curve = [srcov.power("tau", lambda n, rng: (range(n), range(n)), n, n_simulations=2) for n in (3, 6)]
    srcov.plot_power({AWKWARD: curve}, ax=ax)
    assert ax.lines[0].get_xydata().tolist() == [[3, 0], [6, 1]]
    assert ax.get_legend().get_texts()[0].get_text() == AWKWARD
    with pytest.raises(ValueError, match="x has 1 values"):
        srcov.plot_power({"a": curve}, [1], ax=ax)
    with pytest.raises(TypeError, match="independence_test"):
        srcov.plot_null(curve[0], ax=ax)


def test_a_heat_map_clusters_scales_and_marks(ax):
    a, b, *noise = np.random.default_rng(0).normal(size=(4, 200))
    frame = pd.DataFrame({"a": a, "b": b, "a2": noise[0] - a, "b2": b + noise[1]})
    result = srcov.pairwise("tau_star", frame, pvalues=True)
    srcov.plot_pairwise(result, cluster=True, ax=ax)
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert names[0][0] == names[1][0] != names[2][0] == names[3][0]
    assert np.array_equal(ax.images[0].get_array(), result.statistic.loc[names, names])
    assert ax.images[0].get_clim() == (0, result.to_frame().statistic.max())
    assert {text.get_position() for text in ax.texts if "•" in text.get_text()} == {(0, 1), (1, 0), (2, 3), (3, 2)}


def test_control_characters_do_not_spoil_an_svg_file(ax):
    srcov.plot_pairwise(srcov.pairwise("tau", pd.DataFrame({"a\x00\x1b": [1, 2, 3], "b--": [3, 1, 2]})), ax=ax)
    file = io.BytesIO()
    ax.figure.savefig(file, format="svg")
    assert ax.get_yticklabels()[0].get_text() == r"a\x00\x1b"
    assert ElementTree.fromstring(file.getvalue()).tag.endswith("svg")


@pytest.mark.parametrize("dims", [(1, 1), (2, 1), (1, 2), (3, 3)])
def test_a_law_is_drawn_with_areas_for_probabilities(ax, dims):
    x, y = (np.repeat([[0], [1], [2]], dim, axis=1) for dim in dims)
    srcov.plot_counterexample(srcov.Counterexample(x, y, tuple(Fraction(k, 6) for k in (1, 2, 3)), Fraction(0)), ax=ax)
    areas = np.concatenate([discs.get_sizes() for discs in ax.collections])
    assert 6 * areas / areas.sum() == pytest.approx([1, 2, 3])


def test_a_continuous_law_is_drawn_as_it_is_spread(ax):
    halves = (Fraction(1, 2),) * 2
    law = srcov.Counterexample(np.array([[0], [1]]), np.array([[0], [1]]), halves, Fraction(-1, 4), ("even", (1, -1)))
    srcov.plot_counterexample(law, ax=ax)
    assert ax.lines[0].get_xydata().tolist() == [[1, 2], [2, 1]]
    assert ax.collections[0].get_paths()[0].get_extents().bounds == (0, 0, 1, 1)
