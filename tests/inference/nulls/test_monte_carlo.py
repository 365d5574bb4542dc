from fractions import Fraction
from itertools import permutations

import numpy as np
import pytest

import srcov

from ...declarations import CHAIN, CIRCULAR, random_data

check = srcov.independence_test


@pytest.mark.parametrize(
    ("mu", "dims", "levels"),
    [("tau", (1, 1), None), ("rho", (1, 1), 3), ("D", (1, 2), 3), ("tau_star_p", (2, 1), None), (CIRCULAR, (2, 1), 3)],
)
def test_exact_tests_count_every_permutation(mu, dims, levels):
    x, y = random_data(np.random.default_rng(4), 6, dims, levels)
    orders = [list(p) for p in permutations(range(6))]
    values = [srcov.estimate(mu, x, y[p]).exact for p in orders]
    mean = sum(values) / len(values)
    rules = {"greater": lambda t: t, "less": lambda t: -t, "two-sided": lambda t: abs(t - mean)}
    for alternative, score in rules.items():
        found = check(mu, x, y, method="exact", alternative=alternative)
        assert found.pvalue == float(Fraction(sum(score(t) >= score(values[0]) for t in values), len(values)))


def test_the_side_with_fewer_arrangements_is_listed():
    from scipy.stats import mannwhitneyu

    x, y = np.arange(16) % 2, np.random.default_rng(0).normal(size=16)
    expected = mannwhitneyu(y[1::2], y[::2], method="exact").pvalue
    for pair in ((x, y), (y, x)):
        assert check("tau", *pair, method="exact").pvalue == pytest.approx(expected)


def test_random_permutations_approach_the_exact_test_within_strata():
    x, y = random_data(np.random.default_rng(1), 10, (1, 1), 0)
    strata = np.array([0, 1, 2, 0, 1, 2, 0, 1, 0, 0])
    exact, sampled = (check("tau", x, y, strata=strata, method=method, rng=0) for method in ("exact", "permutation"))
    assert set(sampled.null_statistics) == set(exact.null_statistics)
    assert sampled.pvalue == pytest.approx(exact.pvalue, abs=0.02)


def test_edge_cases_of_the_p_value():
    assert tuple(check("tau_star", np.zeros(20), range(20))) == (0, 1)
    assert check("tau_star", np.zeros(20), range(20), method="permutation").pvalue == 1
    assert check("tau", range(5), range(5), method="exact").pvalue == 1 / 60
    assert check("tau", [5, 2, 1, 3, 6, 4, 7, 8], [5, 2, 6, 3, 1, 8, 7, 4], method="exact").pvalue == 1
    for name in ("tau", "D"):
        assert check(name, range(30), range(30), method="permutation", n_resamples=99, rng=0).pvalue == 1 / 100


@pytest.mark.parametrize(
    ("mu", "dims", "engines"),
    [
        (CIRCULAR, (1, 1), ["corner_tree", "contraction"]),
        ("tau_star_j", (2, 2), ["specialized"]),
        ("tau_star_p", (1, 2), ["specialized"]),
        ("R", (1, 1), ["specialized"]),
    ],
)
def test_every_engine_gives_the_same_resamples(mu, dims, engines):
    x, y = random_data(np.random.default_rng(0), 12, dims, 4)
    naive, *others = (
        check(mu, x, y, engine=engine, n_resamples=60, rng=1).null_statistics for engine in ["naive", *engines]
    )
    assert naive.std() > 0
    assert all(np.array_equal(naive, other) for other in others)


def test_the_seed_alone_fixes_the_result():
    x, y = random_data(np.random.default_rng(0), 150, (2, 1), 0)
    one, two, other = (
        check("tau_star_p", x, y, n_resamples=600, rng=rng, n_jobs=jobs) for rng, jobs in ((0, 1), (0, 2), (1, 1))
    )
    assert np.array_equal(one.null_statistics, two.null_statistics)
    assert not np.array_equal(one.null_statistics, other.null_statistics)


def test_a_subsampled_statistic_holds_its_level():
    def independent(n, rng):
        return rng.normal(size=(2, n)).tolist()

    found = srcov.power(
        CHAIN, independent, 12, engine="subsample", n_samples=50, n_resamples=9, alpha=0.2, n_simulations=400, rng=0
    )
    assert 0.1 < found.power < 0.26


def test_default_alternatives():
    x = np.arange(20)
    greater = ["tau_squared", "tau_star", "D", "R", 2 * srcov.measure("D") + srcov.measure("tau_star")]
    assert {check(mu, x, x, n_resamples=1).alternative for mu in greater} == {"greater"}
    assert {check(mu, x, x, n_resamples=1).alternative for mu in ("tau", "rho", CIRCULAR)} == {"two-sided"}
    assert check(srcov.consistent_sum(dims=(2, 1)), np.c_[x, x], x, n_resamples=1).alternative == "greater"


def test_strata_follow_the_rows_that_are_kept():
    x, y, strata = [1, np.nan, 2, 3, 4, 5, 6], [1, 0, 2, 3, 4, 5, 6], ["a", None, "a", "a", "b", "b", "b"]
    assert check("tau", x, y, strata=strata, nan_policy="omit", alternative="greater").pvalue == 1 / 36
    with pytest.raises(ValueError, match="missing label at position 1"):
        check("tau", y, y, strata=strata)
    with pytest.raises(ValueError, match="strata has 3"):
        check("tau", y, y, strata=[0, 0, 1])


def test_an_impossible_exact_test_is_refused():
    with pytest.raises(srcov.TooCostlyError, match="permutation"):
        check("D", range(30), range(30), method="exact")


def test_progress_is_shown_on_request_only(capsys):
    for progress in (None, True):
        check("D", range(20), range(20), progress=progress)
        assert ("%|" in capsys.readouterr().err) is bool(progress)


@pytest.mark.usefixtures("machine_code")
def test_a_default_test_stops_early_only_if_it_is_plainly_null():
    rng = np.random.default_rng(0)
    many = {"n_resamples": 49_999, "rng": 0}
    x, y = rng.normal(size=(2, 100))
    stopped, named = check("tau_star", x, y, **many), check("tau_star", x, y, method="permutation", **many)
    assert (stopped.n_resamples, len(stopped.null_statistics), stopped.pvalue_floor) == (199, 199, 1 / 200)
    assert named.n_resamples == 49_999 and stopped.pvalue == pytest.approx(named.pvalue, abs=0.12)
    assert check("tau_star", x, x + y, **many).pvalue == 1 / 50_000
    assert check("tau_star", x, y, n_resamples=999, rng=0).n_resamples == 999  # That is too quick to be worth it.


@pytest.mark.usefixtures("machine_code")
def test_stopping_early_keeps_the_level(monkeypatch):
    monkeypatch.setattr("srcov.inference.nulls.monte_carlo._SHORT_SECONDS", 0)
    found = srcov.power(
        "tau_star", lambda n, rng: list(rng.random((2, n))), 15, n_resamples=2999, n_simulations=500, rng=0
    )
    for level in (0.02, 0.05, 0.1, 0.4):
        assert np.mean(found.pvalues <= level) == pytest.approx(level, abs=3 * (level / 500) ** 0.5)
    on_few = np.isclose(found.pvalues * 200, np.rint(found.pvalues * 200))
    assert on_few[found.pvalues > 0.2].all() and on_few[found.pvalues < 0.06].mean() < 0.3
