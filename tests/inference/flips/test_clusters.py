"""Tests of clustered rows, as users call them.

sleep.csv is `sleepstudy` of the R package lme4: the mean reaction times, in ms, of 18 subjects over ten days of short
sleep. It is from Belenky et al. (2003), Journal of Sleep Research 12, 1–12.
"""

import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import srcov

from ...declarations import CHAIN, ROOT

check = srcov.independence_test
CHICKS = pd.read_csv(ROOT / "examples" / "data" / "chicks.csv")
SLEEP = pd.read_csv(Path(__file__).with_name("sleep.csv"))
VISITS = np.concatenate([np.tile(np.arange(10), 19), np.arange(7)])
SUBJECTS = np.arange(197) // 10

pytestmark = pytest.mark.filterwarnings("error::srcov.NoPowerWarning", "error::srcov.ApproximationWarning")


def rejected(measure, sampler, count=200, **options):
    return srcov.power(measure, sampler, len(VISITS), n_simulations=count, n_resamples=99, rng=0, **options).power


def unequal(n, rng, slope=0.0):
    labels = np.repeat(np.arange(25), rng.integers(2, 15, 25))
    x, y = rng.normal(size=(2, 25))[:, labels] + rng.normal(size=(2, len(labels))) / 2
    return x, y + slope * x, {"clusters": labels}


def sorted_levels(n, rng):
    labels = np.arange(300) // 10
    x, y = np.digitize(rng.normal(size=(2, 30))[:, labels] + rng.normal(size=(2, 300)), [-1.2, -0.4, 0.4, 1.2])
    order = np.lexsort((y, x))
    return x[order], y[order], {"clusters": labels[order]}


def visit_and_noise(n, rng):
    return tuple(VISITS + rng.normal(size=(2, 197)))


@pytest.mark.parametrize("measure", ["tau", "tau_star", "orthant"])
@pytest.mark.parametrize("sampler", [unequal, sorted_levels])
def test_the_level_holds_for_unequal_clusters_and_sorted_rows(measure, sampler):
    assert 0.01 < rejected(measure, sampler) < 0.09


@pytest.mark.parametrize("method", ["auto", "permutation"])
def test_unequal_clusters_have_power_and_are_needed(method):
    assert rejected("tau", lambda n, rng: unequal(n, rng, 1), 20, method=method) > 0.8
    assert rejected("tau", lambda n, rng: (*unequal(n, rng)[:2], {"strata": None}), 40, method=method) > 0.2


@pytest.mark.parametrize("options", [{"strata": VISITS}, {"method": "permutation"}])
def test_a_trend_that_both_sides_share_is_no_dependence_given_the_visit(options):
    assert 0.01 < rejected("tau", visit_and_noise, clusters=SUBJECTS, **options) < 0.09


@pytest.mark.parametrize("measure", ["tau", "rho", "tau_star", "D", "orthant"])
def test_real_subjects_change_over_time(measure):
    assert check(measure, CHICKS.day, CHICKS.weight, clusters=CHICKS.chick, rng=0).pvalue < 1e-3
    assert check(measure, SLEEP.day, SLEEP.reaction, clusters=SLEEP.subject, rng=0).pvalue < 1e-3


@pytest.mark.parametrize("measure", ["tau", "tau_star", "orthant", CHAIN])
@pytest.mark.parametrize("count", [20, 400])
def test_the_order_of_the_rows_and_the_names_of_the_labels_change_nothing(measure, count):
    rng = np.random.default_rng(0)
    clusters, strata = rng.integers(count, size=600), rng.integers(2, size=600)
    x, y = rng.normal(size=(2, 600)).round(1)
    order = rng.permutation(600)
    with warnings.catch_warnings(action="ignore", category=srcov.NoPowerWarning):
        first = check(measure, x, y, clusters=clusters, strata=strata, n_resamples=999, rng=0)
        other = check(
            measure, x[order], y[order], clusters=-clusters[order], strata=-strata[order], n_resamples=999, rng=0
        )
    assert (first.method, first.n, first.pvalue) == ("sign_flip", 600, other.pvalue)


@pytest.mark.parametrize("measure", ["tau", "tau_star", "R", CHAIN])
def test_clusters_of_one_row_give_about_the_plain_test(measure):
    x, noise = np.random.default_rng(3).normal(size=(2, 240))
    plain, flipped = (check(measure, x, noise + x / 10, clusters=labels, rng=0) for labels in (None, range(240)))
    assert flipped.pvalue == pytest.approx(plain.pvalue, rel=0.35)


def test_dependence_within_subjects_is_seen_with_several_columns():
    rng = np.random.default_rng(0)
    labels = np.arange(240) // 8
    x = rng.normal(size=(240, 3))
    y = rng.normal(size=(30, 2))[labels] + x[:, :2] ** 2
    found = check("orthant", x, y, clusters=labels, rng=0)
    assert (found.pvalue < 1e-3, list(found.parts)) == (True, ["broad", "orthant", "local", "scale", "columns"])
    assert found.statistic == srcov.estimate("orthant", x, y).value


def test_rare_events_that_never_coincide_are_no_evidence():
    x, y = np.arange(400) % 50 == 0, np.arange(400) % 50 == 25
    assert check("tau", x, y, clusters=np.arange(400) // 4, rng=0).pvalue > 0.3


@pytest.mark.parametrize(("sizes", "message"), [([10] * 7, "7 clusters$"), ([60] + [2] * 20, "worth about 3")])
def test_too_few_clusters_are_a_warning(sizes, message):
    labels = np.repeat(np.arange(len(sizes)), sizes)
    x, noise = np.random.default_rng(0).normal(size=(2, len(labels)))
    with pytest.warns(srcov.ApproximationWarning, match=message):
        check("tau", x, x + noise, clusters=labels, rng=0)


@pytest.mark.parametrize(
    "test",
    [
        partial(check, "tau", SLEEP.day, SLEEP.reaction),
        partial(srcov.pairwise, "tau", SLEEP.day, SLEEP.reaction, pvalues=True),
        partial(srcov.mutual_independence_test, "tau", SLEEP[["day", "reaction"]]),
    ],
)
def test_strata_of_one_cluster_each_have_no_power(test):
    with pytest.warns(srcov.NoPowerWarning, match="as strata alone"):
        assert np.asarray(test(clusters=SLEEP.subject, strata=SLEEP.subject).pvalue) == 1
    halves = np.where(np.arange(180) < 90, SLEEP.subject, -1)
    with pytest.warns(srcov.NoPowerWarning, match="90 of the 180 rows are in strata of fewer than 2 clusters"):
        test(clusters=SLEEP.subject, strata=halves)


def test_a_design_that_leaves_no_rows_says_so():
    with pytest.raises(ValueError, match="0 complete rows, too few"):
        check("tau", [np.nan] * 9, range(9), clusters=range(9), nan_policy="omit")
    x = np.arange(30)
    with pytest.warns(srcov.NoPowerWarning, match="p-value is NaN"):
        srcov.pairwise("tau_star", x, x, clusters=np.minimum(x, 2), pvalues=True, method="permutation")


def test_a_measure_that_starts_at_the_third_order_exchanges_clusters():
    x, y, design = unequal(0, np.random.default_rng(0), 1)
    with pytest.warns(srcov.ApproximationWarning, match="whole clusters were exchanged"):
        found = check(srcov.measure("tau") ** 3, x, y, n_resamples=99, rng=0, **design)
    assert (found.method, found.pvalue) == ("permutation", 0.01)


def test_an_exchange_warns_of_sorted_rows_and_counts_those_that_it_cuts():
    x, y, design = sorted_levels(0, np.random.default_rng(0))
    with pytest.warns(srcov.ApproximationWarning, match="sorted by their values"):
        check("tau", x, y, method="permutation", n_resamples=99, rng=0, **design)
    x, y = visit_and_noise(0, np.random.default_rng(0))
    found = check("tau", x, y, clusters=SUBJECTS, method="permutation", n_resamples=99, rng=0)
    assert found.design == "20 clusters, exchanged whole"
    assert found.left_out == {"cut to make clusters equal": 197 - found.n} != {}


def test_an_exchange_warns_if_missing_values_move_rows_along_a_trend():
    rng = np.random.default_rng(0)
    x, y = visit_and_noise(0, rng)
    x[rng.random(197) < 0.2] = np.nan
    with pytest.warns(srcov.ApproximationWarning, match="out of their places"):
        check("tau", x, y, clusters=SUBJECTS, method="permutation", nan_policy="omit", n_resamples=99, rng=0)
