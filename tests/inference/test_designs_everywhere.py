"""Strata, clusters and series in every function, and what a result says of them."""

import re
import warnings
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import srcov
from srcov.cli.main import main

from ..declarations import ROOT, random_data
from ..definition import named_statistic

FILE = ROOT / "examples" / "data" / "chicks.csv"
CHICKS = pd.read_csv(FILE)

pytestmark = pytest.mark.filterwarnings("error::srcov.NoPowerWarning", "error::srcov.ApproximationWarning")


@pytest.mark.parametrize(("name", "order"), [("tau", 2), ("rho", 3), ("tau_star", 4)])
def test_an_estimate_with_strata_is_the_weighted_mean_of_theirs(name, order):
    x, y = random_data(np.random.default_rng(0), 15, (1, 1), 4)
    labels = np.array(list("abababcabababaa"))
    groups = [np.flatnonzero(labels == label) for label in "ab"]

    def mean(a, b):
        weights = [Fraction(len(rows) - order + 1, 16 - 2 * order) for rows in groups]
        return sum(weight * named_statistic(name, a[rows], b[rows]) for weight, rows in zip(weights, groups))

    found = srcov.estimate(name, x, y, strata=labels)
    assert (found.exact, found.n, found.left_out) == (mean(x, y), 14, {f"in strata of fewer than {order} rows": 1})
    standardized = srcov.estimate(name, x, y, strata=labels, standardize=True).value
    assert standardized == pytest.approx(mean(x, y) / (mean(x, x) * mean(y, y)) ** 0.5)
    assert srcov.pairwise(name, x, y, strata=labels, standardize=True).statistic[0, 0] == pytest.approx(standardized)


@pytest.mark.parametrize("clusters", [None, np.arange(120) % 30])
def test_the_jackknife_with_strata_leaves_out_each_row_or_cluster(clusters):
    x, noise = np.random.default_rng(0).normal(size=(2, 120)).round(1)
    y, strata = x + noise, np.digitize(np.arange(120), [20, 50])
    units = np.arange(120) if clusters is None else clusters
    kept = [units != unit for unit in np.unique(units)]
    without = [srcov.estimate("tau", x[rows], y[rows], strata=strata[rows]).value for rows in kept]
    found = srcov.confidence_interval("tau", x, y, strata=strata, clusters=clusters)
    assert found.estimate == srcov.estimate("tau", x, y, strata=strata).value
    assert found.stderr == pytest.approx(np.std(without) * (len(kept) - 1) ** 0.5)


def test_the_interval_of_a_series_covers_where_that_of_independent_rows_does_not():
    rng = np.random.default_rng(0)
    samples = lfilter([1], [1, -0.7], rng.normal(size=(100, 2, 450)))[..., 50:]
    with warnings.catch_warnings(action="ignore", category=srcov.ApproximationWarning):
        plain, serial = (
            np.mean([np.prod([*srcov.confidence_interval("tau", x, y, serial=flag)]) < 0 for x, y in samples])
            for flag in (False, True)
        )
    assert plain < 0.85 < 0.9 <= serial
    with pytest.warns(srcov.ApproximationWarning, match="stationary"):
        srcov.confidence_interval("tau", *samples[0].cumsum(axis=1), serial=True)


def test_the_interval_of_a_panel_warns_if_its_series_are_short_for_their_memory():
    def interval(length, coefficient):
        shocks = np.random.default_rng(0).normal(size=(2, 50, length + 50))
        x, noise = lfilter([1], [1, -coefficient], shocks)[..., 50:].reshape(2, -1)
        return srcov.confidence_interval("tau", x, noise + x / 2, serial=True, strata=np.arange(len(x)) // length)

    truth = 2 / np.pi * np.arcsin(5**-0.5)
    for low, high in interval(10, 0), interval(100, 0.5):
        assert low < truth < high
    with pytest.warns(srcov.ApproximationWarning, match="short for how slowly"):
        interval(10, 0.7)


def test_clusters_with_many_columns_do_not_pass_for_dependence():
    rng = np.random.default_rng(0)
    labels = np.arange(250) // 10
    for _ in range(4):
        x, y = rng.normal(size=(2, 25, 10))[:, labels] + rng.normal(size=(2, 250, 10))
        with pytest.warns(srcov.ApproximationWarning):
            found = srcov.confidence_interval("orthant", x, y, clusters=labels)
        assert found.low == 0 < found.estimate - 2 * found.stderr


def test_a_large_bias_is_a_warning():
    x, noise = np.random.default_rng(0).normal(size=(2, 200, 10))
    with pytest.warns(srcov.ApproximationWarning, match="bias is about"):
        srcov.confidence_interval("orthant", x, x + noise, statistic="v", standardize=True)


def test_the_v_statistic_of_many_small_strata_is_a_warning():
    x, y = np.random.default_rng(0).normal(size=(2, 600))
    with pytest.warns(srcov.ApproximationWarning, match="15 rows a stratum are few for a V-statistic of order 6"):
        srcov.confidence_interval("R", x, x + y, statistic="v", strata=np.arange(600) // 15)


def table(rng, design):
    """Four columns that are unrelated, given the design. A test that ignores it finds them dependent."""
    if "serial" in design:
        return lfilter([1], [1, -0.75], rng.normal(size=(4, 300)))[:, 60:].T
    (labels,) = design.values()
    return 2 * rng.normal(size=(240, 4))[labels] + rng.normal(size=(240, 4))


DESIGNS = [{"strata": np.arange(240) % 3}, {"clusters": np.arange(240) // 8}, {"serial": True}]


@pytest.mark.filterwarnings("ignore::srcov.ApproximationWarning")
@pytest.mark.parametrize("design", DESIGNS, ids=["strata", "clusters", "serial"])
def test_pairwise_and_mutual_tests_take_each_design(design):
    rng = np.random.default_rng(0)
    options = {"n_resamples": 199, "rng": 0}
    tables = [table(rng, design) for _ in range(15)]
    for by in ("max", "sum"):
        ignored, heeded = (
            np.mean([srcov.mutual_independence_test("tau", each, by=by, **given, **options).pvalue for each in tables])
            for given in ({}, design)
        )
        assert ignored < 0.1 < 0.3 < heeded < 0.7

    data = tables[0]
    data[:, 3] += 2 * data[:, 1]
    mutual = srcov.mutual_independence_test("tau_star", data, **design, **options)
    assert (mutual.pvalue <= 0.02, mutual.pairs[0][:2]) == (True, (1, 3))
    data[::7, 0] = np.nan
    matrix = srcov.pairwise("tau_star", data, pvalues=True, nan_policy="omit", rng=0, **design)
    assert matrix.adjusted_pvalue[1, 3] < 0.05
    for i, j in (0, 1), (2, 3):
        single = srcov.independence_test("tau_star", data[:, i], data[:, j], nan_policy="omit", rng=0, **design)
        assert (matrix.statistic[i, j], matrix.n[i, j]) == (pytest.approx(single.statistic), single.n)
        assert matrix.method[i, j] == single.method
        assert matrix.pvalue[i, j] == pytest.approx(single.pvalue, rel=0.5)


def test_power_takes_labels_as_arguments_or_from_the_sampler():
    labels = np.arange(60) // 3
    options = {"n_simulations": 5, "n_resamples": 99, "rng": 0}
    fixed = srcov.power("tau", lambda n, rng: tuple(rng.normal(size=(2, n))), 60, clusters=labels, **options)
    drawn = srcov.power("tau", lambda n, rng: (*rng.normal(size=(2, n)), {"clusters": labels}), 60, **options)
    assert (fixed.design, fixed.methods, fixed.pvalues.tolist()) == (
        "20 clusters",
        ("sign_flip",),
        drawn.pvalues.tolist(),
    )
    with pytest.raises(ValueError, match="given twice"):
        srcov.power("tau", lambda n, rng: (labels, labels, {"clusters": labels}), 60, clusters=labels, **options)
    with pytest.raises(ValueError, match="key of the sampler's labels"):
        srcov.power("tau", lambda n, rng: (labels, labels, {"cluster": labels}), 60, **options)


def test_every_display_says_what_was_done():
    data = CHICKS.assign(weight=CHICKS.weight.mask(CHICKS.index < 3))
    options = {"strata": data.diet, "nan_policy": "omit"}
    tested = options | {"clusters": data.chick, "rng": 0}
    results = {
        srcov.estimate("tau", data.day, data.weight, **options): "4 strata",
        srcov.confidence_interval("tau", data.day, data.weight, **tested): "50 clusters in 4 strata",
        srcov.independence_test("tau", data.day, data.weight, **tested): "50 clusters in 4 strata",
    }.items()
    mutual = srcov.mutual_independence_test("tau", data[["day", "weight"]], **tested)
    for result, design in [*results, (mutual, "50 clusters in 4 strata")]:
        assert (result.measure, result.left_out) == ("tau", {"with a missing value": 3})
        for display in (repr(result), result._repr_html_()):
            assert all(words in display for words in ("tau", "day", "weight", design, "3 rows with a missing value"))
            assert not re.search("engine|specialized", display)
    matrix = srcov.pairwise("tau", data[["day", "weight"]], pvalues=True, **tested)
    for display in (repr(matrix), matrix._repr_html_()):
        assert all(words in display for words in ("tau", "weight", "50 clusters in 4 strata", "pair by pair", "≤"))


def test_a_pvalue_is_never_0_and_at_its_floor_is_shown_as_a_bound():
    x, noise = np.random.default_rng(0).normal(size=(2, 27_000))
    for name in ("tau", "tau_star"):
        found = srcov.independence_test(name, x, x + noise / 10)
        assert 0 < found.pvalue == found.pvalue_floor
        assert "pvalue<=" in repr(found)
        assert srcov.pairwise(name, x, x + noise / 10, pvalues=True).pvalue[0, 0] > 0
    assert srcov.mutual_independence_test("tau_star", np.c_[x, x + noise / 10]).pvalue > 0
    permuted = srcov.independence_test("tau_star", x[:30], x[:30], n_resamples=999, rng=0)
    assert "≤ 0.001" in permuted._repr_html_()
    assert "pvalue=" in repr(srcov.independence_test("tau", x[:30], x[:30]))  # It is exact.


def test_a_continuous_column_as_strata_is_a_warning_in_every_function():
    x, y, z = np.random.default_rng(0).normal(size=(3, 200))
    strata = z.round(2)
    calls = [srcov.estimate, srcov.confidence_interval, srcov.independence_test, srcov.pairwise]
    calls.append(lambda name, x, y, strata: srcov.mutual_independence_test(name, np.c_[x, y], strata=strata))
    calls.append(lambda name, x, y, strata: srcov.power(name, lambda n, _: (x, y), 200, strata=strata, n_simulations=1))
    for call in calls:
        with pytest.warns(
            srcov.NoPowerWarning, match="of the 200 rows are in strata of fewer than 2.*to a test as given"
        ):
            call("tau", x, x + y, strata=strata)


def test_the_command_line_takes_each_design(capsys):
    def run(*arguments):
        with warnings.catch_warnings(action="always"):
            assert main([arguments[0], str(FILE), "--measure", "tau", "--seed", "0", *arguments[1:]]) == 0
        return capsys.readouterr()

    sides = "-x", "day", "-y", "weight"
    design = "--clusters", "chick", "--strata", "diet"
    expected = srcov.confidence_interval("tau", CHICKS.day, CHICKS.weight, clusters=CHICKS.chick, strata=CHICKS.diet)
    assert f"{expected.estimate:.6g}" in run("estimate", *sides, "--strata", "diet").out
    assert f"{expected.low:.6g}" in run("estimate", *sides, "--interval", *design).out
    assert re.search(r"pvalue +≤ 0.0001\n.*design +50 clusters in 4 strata", run("test", *sides, *design).out, re.S)
    listed = run("pairwise", "--pvalues", *design)
    assert (listed.out.count("\n"), "50 clusters in 4 strata" in listed.err) == (2, True)
    assert "stationary" in run("test", *sides, "--serial", "--strata", "chick").err
    assert "column 'day' with column 'weight'" in run("pairwise", "--pvalues", "--serial", "--strata", "chick,diet").err
