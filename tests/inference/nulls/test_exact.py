"""Exact null laws that are found without listing the permutations."""

from collections import Counter
from itertools import permutations
from math import factorial

import numpy as np
import pytest
from scipy import stats

import srcov
from srcov.data.sample import read_sample
from srcov.inference.schemes.tables import Tables, different_tables
from srcov.inference.statistics.closed_forms import spearman_law

from ...declarations import CHAIN

check = srcov.independence_test


def test_perfect_agreement():
    assert check("tau", range(12), range(12)).pvalue == pytest.approx(2 / factorial(12), rel=1e-12, abs=0)
    assert check("tau", range(170), range(170)).pvalue == pytest.approx(2 / factorial(170), rel=1e-9, abs=0)
    assert check("rho", range(5), range(5), statistic="v").pvalue == 1 / 60
    assert check("rho", range(12), range(12), statistic="v").pvalue == pytest.approx(2 / factorial(12), rel=1e-9, abs=0)


@pytest.mark.parametrize("n", [8, 20, 33, 90])
@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_kendall_equals_scipy(n, alternative):
    x, noise = np.random.default_rng(n).normal(size=(2, n))
    expected = stats.kendalltau(x, x + noise, method="exact", alternative=alternative).pvalue
    found = check("tau", x, x + noise, alternative=alternative)
    assert (found.method, found.pvalue) == ("exact", pytest.approx(expected, rel=1e-9, abs=0))
    assert found.null_statistics.std() == pytest.approx(float(srcov.null_variance("tau").subs("n", n)) ** 0.5, rel=1e-2)


def test_kendalls_limit_equals_scipy():
    x, y = np.random.default_rng(0).normal(size=(2, 400))
    assert check("tau", x, y).pvalue == pytest.approx(stats.kendalltau(x, y).pvalue, rel=1e-6)


@pytest.mark.parametrize("statistic", "uv")
def test_spearmans_law_counts_every_permutation(statistic):
    counts = Counter(srcov.estimate("rho", range(6), y, statistic=statistic).exact for y in permutations(range(6)))
    law = spearman_law(6, statistic == "v")
    top = max(counts)
    assert [counts[top * (2 * k - len(law) + 1) / (len(law) - 1)] for k in range(len(law))] == pytest.approx(720 * law)


def test_the_classical_rho_and_its_test():
    x, noise = np.random.default_rng(0).normal(size=(2, 8))
    y = x + noise
    ranks = np.array(list(permutations(range(8))))
    every = (ranks - 3.5) @ (np.arange(8) - 3.5) / 42
    classical = stats.spearmanr(x, y).statistic
    found = check("rho", x, y, statistic="v", standardize=True)
    assert found.statistic == pytest.approx(classical)
    assert (found.method, found.kind) == ("exact", "v")
    assert found.pvalue == pytest.approx(np.mean(abs(every) >= abs(classical) - 1e-9))
    assert found.null_statistics.max() <= 1 + 1e-12


def test_a_v_statistic_on_many_rows_borrows_the_limit_of_u():
    x, y = np.random.default_rng(0).integers(6, size=(2, 800))
    found = check("rho", x, y, statistic="v", standardize=True)
    assert found.method == "asymptotic"
    assert tuple(found) == pytest.approx(tuple(stats.spearmanr(x, y)), rel=0.02)
    by_limit = check("tau_star", x, y, statistic="v").pvalue
    assert by_limit == pytest.approx(
        check("tau_star", x, y, statistic="v", method="permutation", rng=0).pvalue, abs=0.03
    )


def test_tables_have_the_law_that_permuting_gives():
    x, y = np.array([0, 0, 1, 1, 1, 2, 2]), np.array([0, 1, 1, 1, 2, 2, 2])
    counts = Counter(tuple(np.bincount(3 * x + y[list(p)], minlength=9)) for p in permutations(range(7)))
    scheme = Tables(read_sample(x, y)[0])
    listing = scheme.listing(len(counts))
    tables = listing.resamples(range(listing.size))
    assert dict(zip(map(tuple, tables.reshape(-1, 9)), 5040 * listing.chances())) == pytest.approx(dict(counts))
    assert scheme.listing(len(counts) - 1) is None
    drawn = scheme.draw(np.random.default_rng(0), 5040)
    seen = Counter(map(tuple, drawn.reshape(-1, 9)))
    assert stats.chisquare([seen[table] for table in counts], list(counts.values())).pvalue > 0.01


@pytest.mark.parametrize("mu", ["tau", "rho", "tau_star", "R", CHAIN + srcov.measure("tau")])
def test_tables_give_the_test_that_rows_give(mu):
    rng = np.random.default_rng(1)
    x = rng.choice(3, 90, p=[0.8, 0.1, 0.1])
    y = rng.random(90) < 0.2 + 0.1 * x
    exact = check(mu, x, y)
    by_rows = [srcov.estimate(mu, x, rng.permutation(y)).value for _ in range(400)]
    assert exact.method == "exact"
    assert stats.ks_2samp(np.round(by_rows, 12), exact.null_statistics.round(12)).pvalue > 0.01
    assert check(mu, x, y, method="permutation", rng=0).pvalue == pytest.approx(exact.pvalue, abs=0.02)
    assert check(mu, x, y, engine="naive").pvalue == pytest.approx(exact.pvalue)


@pytest.mark.parametrize("counts", [[400, 20, 3], [50, 50], [30, 30, 30, 30]])
def test_different_tables_are_all_kept_and_none_twice(counts):
    column = np.repeat(np.arange(len(counts)), counts)
    tables = Tables(read_sample(column, column)[0]).draw(np.random.default_rng(0), 500)
    different, which = different_tables(tables)
    assert np.array_equal(different[which], tables)
    assert len(different) == len(np.unique(tables, axis=0)) > 5
