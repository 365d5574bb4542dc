"""What the planner does to a measure before it asks the engines: merging columns and terms."""

from fractions import Fraction

import numpy as np
import pytest

import srcov
from srcov.estimators.weighted import weighted_v_statistic

from ...declarations import CHAIN, CIRCULAR, H_STAR, WEAK_TAU_STAR, random_data
from ...definition import Definition, h_star, named_statistic
from ..cases import any_measure, nonzero_case

w = srcov.points(4)
LEXICOGRAPHIC = srcov.SRC(srcov.lex_less(w[0, 1], w[2, 3]), group=H_STAR)


def last_column_first(a, b):
    return (a.coord(1) < b.coord(1)) | (srcov.tied(a.coord(1), b.coord(1)) & (a.coord(0) < b.coord(0)))


@pytest.mark.parametrize("statistic", "uv")
@pytest.mark.parametrize(
    ("indicator", "rule", "engine"),
    [
        (LEXICOGRAPHIC.indicator_x, lambda p: max(p[:2]) < min(p[2:]), "specialized"),
        (last_column_first(w[0], w[1]), lambda p: p[0][::-1] < p[1][::-1], "corner_tree"),
        (srcov.tied(w[0], w[1]) | srcov.lex_less(w[2], w[1]), lambda p: p[0] == p[1] or p[2] < p[1], "corner_tree"),
        (w[0, 1].coord(1) <= w[2, 3].coord(1), lambda p: max(p[0][1], p[1][1]) <= min(p[2][1], p[3][1]), "corner_tree"),
    ],
)
def test_lexicographic_measures_are_measures_of_one_column(indicator, rule, engine, statistic):
    measure = srcov.SRC(indicator, group=H_STAR, scale=-2)
    x, y = random_data(np.random.default_rng(2), 8, (2, 2), 3)
    expected = Definition(rule, rule, h_star(4), -2).statistic(x, y, statistic)
    assert srcov.estimate(measure, x, y, engine=engine, statistic=statistic).exact == expected != 0
    found = srcov.plan(measure, 10**6, (2, 2), ties=True)
    assert (found.engine, found.complexity) == (engine, "O(n log n)")


def test_one_side_is_merged_and_resamples_agree():
    measure = srcov.SRC(srcov.not_leq(w[2, 3], w[0, 1]), LEXICOGRAPHIC.indicator_x, group=H_STAR)
    x, y = random_data(np.random.default_rng(0), 15, (2, 6), 3)
    assert "y ranked by its columns [0, 1, 2, 3, 4, 5]" in str(srcov.plan(measure, 100, (2, 6)))
    merged, naive = (
        srcov.independence_test(measure, x, y, engine=engine, n_resamples=20, rng=0).null_statistics
        for engine in ("specialized", "naive")
    )
    assert merged.any()
    assert (merged == naive).all()


def test_a_near_miss_is_not_merged():
    """It differs from the dictionary order only if all 12 columns tie in a rare way, which no probe shows."""
    rare = srcov.tied(w[0].coord(0), w[1].coord(0))
    for column in range(1, 12):
        pair = w[0].coord(column), w[1].coord(column)
        rare &= pair[0] > pair[1] if column % 2 else pair[0] < pair[1]
    measure = srcov.SRC(srcov.lex_less(w[0], w[1]) | rare, w[0] < w[1], group=H_STAR)
    assert "ranked by" not in str(srcov.plan(measure, 6, (12, 1)))


def test_like_terms_are_merged():
    tau_star = srcov.measure("tau_star")
    respelt = srcov.SRC(~(w[0] >= w[2]) & ~(w[0] >= w[3]) & (w[1] < w[2, 3]), group=H_STAR)
    measure = tau_star + CHAIN + 2 * respelt - CHAIN
    assert srcov.plan(measure, 10**6).engines == ("specialized",)
    x, y = random_data(np.random.default_rng(0), 8, (1, 1), 5)
    assert srcov.estimate(measure, x, y).exact == 3 * named_statistic("tau_star", x, y) != 0
    assert srcov.plan(CHAIN - CHAIN, 10**6).complexity == "O(1)"


def test_like_terms_of_several_columns_are_merged_for_any_engine():
    respelt = srcov.SRC((w[0] < w[2, 3]) & (w[1] < w[2, 3]), group=H_STAR, scale=Fraction(1, 2))
    measure = respelt - 3 * srcov.measure("tau_star_j")
    x, y = random_data(np.random.default_rng(0), 5000, (2, 1), 2)
    found = srcov.estimate(measure, x, x[:, 0] + y[:, 0])
    assert found.engine != "specialized"
    assert found.exact == Fraction(-5, 2) * srcov.estimate("tau_star_j", x, x[:, 0] + y[:, 0]).exact != 0


@pytest.mark.parametrize("statistic", "uv")
@pytest.mark.parametrize(
    ("levels", "engine", "extra"),
    [(0, "corner_tree", "R"), (6, "corner_tree", CIRCULAR), (6, "four_cycle", CHAIN)],
)
def test_a_sum_in_one_pass_equals_its_terms(levels, engine, extra, statistic):
    terms = [srcov.measure("tau") / 7, -srcov.measure("rho"), WEAK_TAU_STAR, 3 * srcov.measure("tau_squared")]
    terms.append(srcov.measure(extra) if isinstance(extra, str) else extra)
    if extra == "R" and statistic == "v":  # As a V-statistic, R is no combination of trees.
        terms[-1] = srcov.measure("D")
    x, y = random_data(np.random.default_rng(1), 12, (1, 1), levels)
    apart = [srcov.estimate(term, x, y, engine="naive", statistic=statistic).exact for term in terms]
    assert all(apart)
    assert srcov.estimate(sum(terms), x, y, engine=engine, statistic=statistic).exact == sum(apart)
    assert len(srcov.plan(sum(terms), 12, engine=engine, statistic=statistic, ties=bool(levels)).engines) == 1


def test_a_term_that_cannot_join_the_pass_runs_beside_it():
    measure = srcov.measure("R") + CIRCULAR + WEAK_TAU_STAR
    assert srcov.plan(measure, 10**6, ties=True).engines == ("corner_tree", "specialized")
    x, y = random_data(np.random.default_rng(0), 200, (1, 1), 50)
    assert srcov.estimate(measure, x, y).exact == sum(srcov.estimate(term, x, y).exact for term in measure.terms)


def test_the_hard_parts_of_a_sum_can_cancel():
    patterns = dict.fromkeys(["1234", "1243", "2134", "2143", "3412", "3421", "4312", "4321"], 1)
    measure = srcov.from_patterns(patterns)
    assert srcov.plan(measure, 10**6).complexity == "O(n log n)"
    x, y = random_data(np.random.default_rng(0), 5000, (1, 1), 0)
    assert srcov.estimate(measure, x, y).exact == srcov.estimate("tau_star", x, y).exact != 0


@pytest.mark.parametrize(("order", "dims"), [(2, (1, 1)), (3, (2, 1)), (4, (1, 1)), (4, (2, 2))])
def test_weights_of_any_size(order, dims):
    rng = np.random.default_rng(order)
    measure, x, y, equal_weights = nonzero_case(rng, any_measure(order, dims), 5, dims, "v")
    assert weighted_v_statistic(measure, x.T, y.T, [10**30] * 5) == equal_weights

    # The sum is a polynomial in one row's weight, so its values at small weights fix those at any.
    def total(weight):
        value = weighted_v_statistic(measure, x.T, y.T, [weight, 1, 2, 0, 3]) if weight > order else repeated(weight)
        return value * (weight + 6) ** order

    def repeated(weight):
        rows = np.repeat(range(5), [weight, 1, 2, 0, 3])
        return srcov.estimate(measure, x[rows], y[rows], engine="naive", statistic="v").exact

    known = range(order + 1)
    for weight in (7, 10**9, 10**40):
        shares = [np.prod([Fraction(weight - j, i - j) for j in known if j != i]) for i in known]
        assert total(weight) == sum(share * total(i) for share, i in zip(shares, known))


@pytest.mark.parametrize(("measure", "points"), [("tau", 3000), ("tau_star", 200), ("D", 60), (CHAIN, 40)])
def test_large_weights_on_many_points_equal_repeated_rows(measure, points, monkeypatch):
    measure = srcov.measure(measure) if isinstance(measure, str) else measure
    rng = np.random.default_rng(0)
    x, y = random_data(rng, points, (1, 1), points // 2)
    weights = rng.integers(1, 50, points)
    expected = srcov.estimate(measure, np.repeat(x, weights), np.repeat(y, weights), statistic="v").exact
    monkeypatch.setattr("srcov.estimators.weighted._MOST_REPEATED_CELLS", 0)
    assert weighted_v_statistic(measure, x.T, y.T, weights) == expected != 0
    # A change of one part in 10^30 to every weight moves the value very little, but does move it.
    nudged = weighted_v_statistic(measure, x.T, y.T, [int(weight) * 10**30 + 1 for weight in weights])
    assert 0 < abs(nudged - expected) < 1e-28


def test_a_law_that_is_too_large_is_refused():
    x, y = random_data(np.random.default_rng(0), 50_000, (2, 2), 0)
    with pytest.raises(srcov.TooCostlyError, match="50,000 points"):
        weighted_v_statistic(srcov.measure("tau_star_p"), x.T, y.T, range(1, 50_001))


@pytest.mark.parametrize("statistic", "uv")
@pytest.mark.parametrize("levels", [0, 30])
def test_a_known_value_is_used_only_where_it_holds(levels, statistic):
    x, y = random_data(np.random.default_rng(0), 300, (1, 1), levels)
    found = srcov.estimate(WEAK_TAU_STAR, x, y, statistic=statistic)
    assert found.exact == srcov.estimate(WEAK_TAU_STAR, x, y, statistic=statistic, engine="contraction").exact != 0
    is_tau_star = levels == 0 and statistic == "u"
    assert (found.engine == "specialized") == is_tau_star
    assert (found.exact == srcov.estimate("tau_star", x, y, statistic=statistic).exact) == is_tau_star


def test_a_value_of_high_order_with_ties():
    v = srcov.points(5)
    cut = (v[0, 1] <= v[4]) & srcov.not_leq(v[2, 3], v[4])
    # Neither term is a known form, but their indicators for X add up to that of D.
    measure = srcov.SRC(cut & (v[0] < v[1]), cut, group=H_STAR) + srcov.SRC(cut & (v[0] >= v[1]), cut, group=H_STAR)
    assert srcov.plan(measure, 10**5, ties=True).engines == ("specialized",)
    x, y = random_data(np.random.default_rng(0), 500, (1, 1), 50)
    for statistic in "uv":
        expected = 4 * srcov.estimate("D", x, y, statistic=statistic).exact
        assert srcov.estimate(measure, x, y, statistic=statistic).exact == expected != 0


def test_scales_too_far_apart_for_one_formula_are_computed_apart():
    measure = CIRCULAR + Fraction(1, 10**30) * WEAK_TAU_STAR
    assert srcov.plan(measure, 10**4, ties=True).engines == ("corner_tree", "corner_tree")
    x, y = random_data(np.random.default_rng(0), 200, (1, 1), 50)
    apart = [srcov.estimate(term, x, y).exact for term in (CIRCULAR, WEAK_TAU_STAR)]
    assert all(apart)
    assert srcov.estimate(measure, x, y).exact == apart[0] + apart[1] / 10**30


def test_contraction_takes_weights_beyond_a_machine_word():
    x, y = random_data(np.random.default_rng(0), 60, (2, 1), 0)
    measure = srcov.measure("D")
    nudged = weighted_v_statistic(measure, x.T, y.T, [10**30 + row for row in range(60)])
    assert 0 < abs(nudged - srcov.estimate(measure, x, y, statistic="v").exact) < 1e-28
