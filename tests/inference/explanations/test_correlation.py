import numpy as np
import pytest
from scipy.stats import multivariate_normal

import srcov

pytestmark = pytest.mark.filterwarnings("ignore::srcov.ApproximationWarning")


def correlation(x, y, **options):
    return srcov.explain(x, y, n_resamples=99, rng=0, **options).equivalent_correlation


@pytest.mark.parametrize("measure", ["tau_star", "tau", "D"])
def test_without_ties_its_copula_has_the_value_of_the_data(measure):
    x, noise = np.random.default_rng(0).normal(size=(2, 300))
    y = abs(x - 0.5) + noise / 3
    copula = srcov.copula("gaussian", -correlation(x, y, measure=measure).estimate)
    assert srcov.copula_value(measure, copula) == pytest.approx(srcov.estimate(measure, x, y).value, rel=0.01)


@pytest.mark.parametrize("rho", [0.6, -0.4])
@pytest.mark.parametrize("x_cuts", [[1.0], [-0.5, 0.2, 0.8, 1.5]])
def test_a_table_of_a_normal_law_gives_its_correlation(rho, x_cuts):
    law = multivariate_normal(cov=[[1, rho], [rho, 1]], seed=0)
    below = [[law.cdf([a, b]) for b in (-9, 0.8, 9)] for a in (-9, *x_cuts, 9)]
    counts = np.rint(20_000 * np.diff(np.diff(below, axis=0))).astype(int)
    found = correlation(*np.indices(counts.shape).reshape(2, -1).repeat(counts.ravel(), axis=1))
    assert found.low < abs(rho) < found.high < found.low + 0.12
    assert float(found) == pytest.approx(abs(rho), abs=0.005)


def test_strata_have_their_own_margins():
    rng = np.random.default_rng(1)
    strata = np.arange(6000) % 12
    x, y = rng.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], 6000).T + strata / 4 - 1
    assert correlation(x > 0, y.round(), strata=strata).estimate == pytest.approx(0.5, abs=0.04)
    assert correlation(x > 0, y.round()).low > 0.6


def test_many_small_strata_are_refused_only_with_ties():
    x, y = np.random.default_rng(4).multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], 600).T
    strata = np.arange(600) // 6
    found = correlation(x, y, strata=strata)
    assert found.low < 0.5 < found.high and correlation(x > 0, y, strata=strata) is None


def test_near_independence_the_interval_covers_and_agrees_with_the_test():
    rng = np.random.default_rng(2)
    pairs = rng.multivariate_normal([0, 0], [[1, 0.14], [0.14, 1]], (40, 250))
    found = [srcov.explain(*pair.T, n_resamples=19, rng=0) for pair in pairs]
    lows, highs = np.array([list(each.equivalent_correlation) for each in found]).T
    assert list(lows > 0) == [each.test.pvalue <= 0.05 for each in found]
    assert np.any(lows > 0) and np.any(lows == 0)
    assert np.sum((lows <= 0.14) & (highs >= 0.14)) >= 36 and highs.mean() < 0.3


def test_a_few_rows_in_perfect_order_leave_room_for_less():
    x = np.arange(20) < 10
    found = correlation(x, x)
    assert found.estimate == 1 and 0.8 < found.low < 0.95


def test_clusters_widen_the_interval():
    x, noise = np.random.default_rng(3).normal(size=(2, 40)).repeat(8, axis=1)
    widths = [np.ptp(list(correlation(x, x + noise, **each))) for each in ({}, {"clusters": np.arange(320) // 8})]
    assert widths[1] > 2 * widths[0]


@pytest.mark.filterwarnings("ignore::srcov.NoPowerWarning")
@pytest.mark.parametrize(
    ("x", "reason"),
    [(np.ones(30), "constant"), (list("abc") * 10, "no order"), (np.eye(30)[:, :2], "single"), (np.eye(30)[0], "ties")],
)
def test_it_is_absent_with_a_reason(x, reason):
    found = srcov.explain(x, np.arange(30), n_resamples=99, rng=0)
    assert found.equivalent_correlation is None and reason in found.why_no_correlation
