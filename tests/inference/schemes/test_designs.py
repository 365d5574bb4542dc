"""Strata, the cutting of clusters, the direction of a test, and tests that have no power."""

import warnings
from fractions import Fraction
from itertools import permutations, product

import numpy as np
import pandas as pd
import pytest

import srcov
from srcov.data.design import Design
from srcov.inference.schemes.clusters import ClusterExchanges
from srcov.runtime.work import SERIAL

from ...declarations import CIRCULAR, ROOT, generated, random_data
from ...definition import named_statistic

check = srcov.independence_test
PENGUINS = pd.read_csv(ROOT / "examples" / "data" / "penguins.csv").dropna()

pytestmark = pytest.mark.filterwarnings("error::srcov.NoPowerWarning", "error::srcov.ApproximationWarning")


@pytest.mark.parametrize(("name", "order", "dims"), [("tau", 2, (1, 1)), ("rho", 3, (1, 1)), ("tau_star_p", 4, (2, 1))])
def test_strata_sum_their_own_statistics(name, order, dims):
    x, y = random_data(np.random.default_rng(2), 10, dims, 0)
    labels = np.array(list("abababacba"))
    groups = [np.flatnonzero(labels == label) for label in "ab"]  # "c" has one row, which is too few.
    weights = [Fraction(len(rows) - order + 1, 11 - 2 * order) for rows in groups]
    laws = [[srcov.estimate(name, x[rows], y[list(p)]).exact for p in permutations(rows)] for rows in groups]
    assert [law[0] for law in laws] == [named_statistic(name, x[rows], y[rows]) for rows in groups]
    values = [weights[0] * a + weights[1] * b for a, b in product(*laws)]
    for alternative, score in {"greater": lambda t: t, "less": lambda t: -t, "two-sided": abs}.items():
        with warnings.catch_warnings(action="ignore", category=srcov.NoPowerWarning):
            found = check(name, x, y, strata=labels, alternative=alternative)
        expected = np.mean([score(value) >= score(values[0]) for value in values])
        assert (found.method, found.n) == ("exact", 9)
        assert tuple(found) == pytest.approx((values[0], expected))


@pytest.mark.parametrize("name", ["tau", "tau_star", "D"])
def test_penguins_within_species(name):
    assert check(name, PENGUINS.bill_depth_mm, PENGUINS.body_mass_g, strata=PENGUINS.species, rng=0).pvalue < 1e-3


@pytest.mark.parametrize("name", ["tau", "tau_star"])
def test_large_strata_have_a_limit_law(name):
    rng = np.random.default_rng(3)
    labels = np.repeat([0, 1, 2], [200, 300, 500])
    x, y = rng.normal(size=(2, 1000)) + 3 * labels
    by_limit = check(name, x, y.round(), strata=labels)
    permuted = check(name, x, y.round(), strata=labels, method="permutation", n_resamples=3000, rng=0)
    assert by_limit.method == "asymptotic"
    assert by_limit.approximation.std == pytest.approx(permuted.null_statistics.std(), rel=0.08)
    assert by_limit.pvalue == pytest.approx(permuted.pvalue, abs=0.04)


def test_many_small_strata_share_their_laws():
    rng = np.random.default_rng(0)
    labels = np.arange(900) // 3
    x, y = rng.normal(size=(2, 900)) + labels
    found = check("tau", x, y, strata=labels, method="permutation", rng=0)
    assert found.null_statistics.std() == pytest.approx((11 / 27 / 300) ** 0.5, rel=0.03)
    assert found.pvalue > 0.01
    assert check("tau", x, y + x / 2, strata=labels, rng=0).pvalue == 1e-4


def test_clusters_are_cut_no_more_than_they_must_be():
    def blocks(sizes):
        labels = np.repeat(np.arange(len(sizes)), sizes).astype(np.int32)
        sample, _ = srcov.data.sample.read_sample(labels, labels)
        (stratum,) = ClusterExchanges.divide(sample, Design(clusters=labels), 2, SERIAL)
        assert np.bincount(stratum.sample.x[0]).sum() == sum(count * size for count, size in stratum.scheme.groups)
        return stratum.scheme.groups

    assert blocks([3, 3, 4, 4, 4, 5]) == ((6, 3),)
    assert blocks([1, 1] + [50] * 20) == ((20, 50),)
    assert blocks([2] * 7 + [9] * 5 + [11]) == ((6, 9), (7, 2))


def test_designs_that_make_no_sense_are_refused():
    x = np.arange(24)
    with pytest.raises(ValueError, match="not both"):
        check("tau", x, x, clusters=x // 2, serial=True)
    with pytest.raises(ValueError, match="assumes independent rows"):
        check("tau", x, x, serial=True, method="asymptotic")
    with pytest.raises(ValueError, match="within one of the strata"):
        check("tau", x, x, clusters=x // 2, strata=x % 2, method="permutation")
    with pytest.raises(TypeError, match="True or False"):
        check("tau", x, x, serial="yes")


def test_tau_star_p_can_be_negative():
    x = [(2 * i, -2 * i) for i in range(20)] + [(2 * i + 7, -2 * i + 1) for i in range(17)]
    assert srcov.population("tau_star_p", x, [0] * 20 + [1] * 17) == Fraction(-5616, 1874161)
    rng = np.random.default_rng(0)
    t, y = rng.random(1000), rng.integers(2, size=1000)
    found = check("tau_star_p", np.c_[t + y / 10, -t + y / 10], y, n_resamples=1999, rng=0)
    assert found.statistic < 0
    assert (found.alternative, found.pvalue < 1e-3) == ("two-sided", True)


def test_the_default_is_one_sided_only_by_proof():
    x = np.arange(20)
    tau_star = srcov.measure("tau_star")
    assert check("tau_star_p", x, x, n_resamples=1).alternative == "greater"
    assert check("tau_star_j", np.c_[x, x], x, n_resamples=1).alternative == "two-sided"
    assert check(tau_star - 30 * srcov.measure("D"), x, x, n_resamples=1).alternative == "two-sided"


def blind_cases():
    rng = np.random.default_rng(0)
    bits, five, twenty = np.arange(40) % 2, rng.normal(size=(50, 5)), rng.normal(size=(50, 20))
    w, x = srcov.points(5), np.arange(40)
    one_based = srcov.SRC(w[1, 2] < w[3], group=generated((1, 2)))
    yield "D", bits, 1 - bits, {}, "two binary columns.*tau_star"
    yield "D", five, -five, {}, "orthant"
    for name in ("D", "tau_star_p", "tau_star_j"):
        yield name, twenty, twenty.sum(axis=1), {}, "hardly any.*orthant"
    yield one_based, x, x, {}, "counted from 1"
    yield "tau", x, x, {"strata": x}, "nothing to permute"
    yield "tau_star", x, x, {"strata": x // 2}, "nothing to permute.*tau"
    yield "tau", x, x, {"strata": x // 4, "clusters": x // 4}, "clusters are too few"
    yield "tau", x // 10, x, {"strata": x // 10}, "too little to permute"
    yield "tau", five[:10, 0], five[:10, 0], {"serial": True}, "too short"
    yield CIRCULAR, bits, x, {}, "same value however.*tau_star"


@pytest.mark.parametrize(("mu", "x", "y", "design", "message"), list(blind_cases()))
def test_a_test_without_power_says_so(mu, x, y, design, message):
    with pytest.warns(srcov.NoPowerWarning, match=message) as given:
        assert check(mu, x, y, n_resamples=199, rng=0, **design).pvalue > 0.05
    assert [warning.filename for warning in given if warning.category is srcov.NoPowerWarning] == [__file__]


@pytest.mark.parametrize("name", ["tau", "tau_star", "D", "tau_star_p", "tau_star_j"])
def test_no_false_alarms_on_ordinary_data(name):
    rng = np.random.default_rng(0)
    several = [(2, 1), (2, 2), (3, 2)] if name not in ("tau", "tau_star") else []
    pvalues = []
    for dims, levels, n in product([(1, 1), *several], (0, 3, 5), (30, 80)):
        x, y = random_data(rng, n, dims, levels)
        pvalues.append(check(name, x, y, n_resamples=99, rng=0).pvalue)
        pvalues.append(check(name, x, y, n_resamples=99, rng=0, strata=np.arange(n) % 2).pvalue)
    assert np.mean(np.array(pvalues) > 0.05) > 0.7  # A test that rejects is never asked.


def test_many_columns_by_the_orthant_measure():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(50, 20))
    found = check("orthant", x[:, :5], -x[:, :5], rng=0)
    assert (found.kind, found.method, found.pvalue < 1e-3) == ("hybrid", "permutation", True)
    assert found.statistic == srcov.estimate("orthant", x[:, :5], -x[:, :5]).value
    assert check("orthant", x, x.sum(axis=1), rng=0).pvalue < 0.01
    alone = check("orthant", x, x.sum(axis=1), combine=False, n_resamples=999, rng=0)
    assert alone.parts is None
    assert alone.pvalue == (1 + np.sum(alone.null_statistics >= alone.statistic)) / 1000


@pytest.mark.parametrize("name", ["R", "orthant"])
def test_the_hybrid_statistic_in_tests_strata_and_intervals(name):
    rng = np.random.default_rng(1)
    x, noise = rng.normal(size=(2, 600, 2))
    options = {"statistic": "hybrid", "strata": np.arange(600) % 2, "combine": False, "rng": 0}
    by_limit = check(name, x, noise, **options)
    assert by_limit.method == "asymptotic"
    permuted = check(name, x, noise, method="permutation", n_resamples=300, **options)
    assert by_limit.pvalue == pytest.approx(permuted.pvalue, abs=0.09)
    law = srcov.null_distribution(name, x, noise, statistic="hybrid")
    alone = check(name, x, noise, statistic="hybrid", combine=False)
    assert law.sf(600 * alone.statistic) == pytest.approx(alone.pvalue, rel=0.05)
    low, high = srcov.confidence_interval(name, x, x + noise, 0.99, statistic="hybrid")
    more, noise = rng.normal(size=(2, 3000, 2))
    assert 0 < low < srcov.estimate(name, more, more + noise, statistic="hybrid").value < high


def test_r_takes_its_hybrid_statistic_only_where_u_is_refused():
    x, y = np.random.default_rng(0).normal(size=(2, 200, 2))
    assert check("R", x, y, rng=0).kind == "hybrid"
    assert check("R", x[:12], y[:12], n_resamples=9, rng=0).kind == "u"
    with pytest.raises(srcov.TooCostlyError, match="hybrid"):
        check("R", x, y, statistic="u")


@pytest.mark.parametrize("strata", [None, np.zeros(40_000)])
def test_the_orthant_test_of_very_many_rows_is_subsampled(strata, monkeypatch):
    monkeypatch.setattr("srcov.inference.statistics.incomplete.DEFAULT_DRAWS", 2000)
    x, noise = np.random.default_rng(0).normal(size=(2, 40_000, 3))
    found = check("orthant", x, noise + x, strata=strata, standardize=True, rng=0)
    assert found.design.endswith("subsampled")
    assert found.pvalue < 1e-4
    expected = srcov.estimate("orthant", x[:2000], (noise + x)[:2000], standardize=True).value
    assert found.statistic == pytest.approx(expected, rel=0.4)
