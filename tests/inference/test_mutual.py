from itertools import combinations, permutations, product

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import srcov
from srcov import mutual_independence_test


def table(n, p, seed=0):
    return np.random.default_rng(seed).normal(size=(n, p))


@pytest.mark.parametrize(
    ("name", "by", "summary"),
    [
        ("tau", "max", lambda values: abs(values).max(axis=-1)),
        ("tau", "sum", lambda values: (values**2).sum(axis=-1)),
        ("tau_star", "sum", lambda values: values.sum(axis=-1)),
    ],
)
def test_the_pvalue_is_that_of_all_shuffles(name, by, summary):
    data = np.array([[0, 1, 2, 3], [0, 1, 3, 2], [1, 0, 3, 2]]).T
    orders = list(permutations(range(4)))
    pair = {(a, b): srcov.estimate(name, a, b).value for a, b in product(orders, repeat=2)}
    null = summary(np.array([[pair[orders[0], b], pair[orders[0], c], pair[b, c]] for b, c in product(orders, orders)]))
    observed = summary(np.array([pair[both] for both in combinations(map(tuple, data.T), 2)]))
    test = mutual_independence_test(name, data, by=by, n_resamples=1999, rng=0)
    assert abs(test.statistic) == pytest.approx(observed)
    assert test.pvalue == pytest.approx(np.mean(null >= observed - 1e-9), abs=0.03)


def test_it_names_the_pairs_with_ties_and_more_columns_than_rows():
    frame = pd.DataFrame(table(40, 45), columns=[f"c{number}" for number in range(45)])
    frame["c9"] = -frame["c2"]
    frame["c20"] = frame["c20"] > 0.6
    frame["c30"] = frame["c20"]
    frame["c40"] = 1.0
    test = mutual_independence_test("tau_star", frame, n_resamples=99, rng=0)
    assert {(pair.x, pair.y) for pair in test.pairs} == {("c2", "c9"), ("c20", "c30")}
    assert (test.pvalue, test.method, test.strongest) == (0.01, "permutation", test.pairs[0])
    assert "c30" in repr(test) and "<td" in test._repr_html_()


def test_the_sum_finds_thin_dependence_that_no_pair_shows():
    data = table(40, 30) + 0.36 * table(40, 1, seed=1)
    test = mutual_independence_test("rho", data, by="sum", n_resamples=99, rng=0)
    assert test.pvalue == 0.01
    assert test.pairs == () and "No single pair" in repr(test)


@pytest.mark.parametrize(("name", "c"), [("D", 1), ("R", 1), ("tau_star", 1 / 36)])
def test_the_limit_of_the_largest_is_near_the_gumbel_law(name, c):
    n, p = 100, 120
    with pytest.warns(srcov.ApproximationWarning, match="120 columns need"):
        test = mutual_independence_test(name, table(n, p, seed=4), method="asymptotic")
    k = np.arange(2, 10**6)
    kappa = np.sqrt(2 * np.prod(np.pi / k / np.sin(np.pi / k)))
    y = c * np.pi**4 * n * test.statistic - 4 * np.log(p) + np.log(np.log(p)) + np.pi**4 / 36
    # Both are exp(−the expected number of pairs that reach the statistic). The Gumbel law's error falls as 1 / log p.
    assert -np.log1p(-test.pvalue) == pytest.approx(kappa * np.exp(-y / 2) / np.sqrt(8 * np.pi), rel=0.2)


@pytest.mark.parametrize(("name", "by"), [("tau_star", "max"), ("R", "sum"), ("tau", "sum")])
def test_the_limit_agrees_with_shuffles_on_many_rows(name, by):
    data = table(500, 4, seed=2)
    limit = mutual_independence_test(name, data, by=by)
    shuffled = mutual_independence_test(name, data, by=by, method="permutation", n_resamples=999, rng=0)
    assert (limit.method, limit.statistic) == ("asymptotic", shuffled.statistic)
    assert limit.pvalue == pytest.approx(shuffled.pvalue, abs=0.045)


def test_rare_values_are_shuffled_however_many_rows_there_are():
    assert mutual_independence_test("tau", table(800, 4) > 2.2, n_resamples=999, rng=0).method == "permutation"


def test_missing_values_and_sparse_tables():
    data = table(30, 4).round()
    expected = mutual_independence_test("tau", data[1:], n_resamples=99, rng=0)
    assert mutual_independence_test("tau", scipy.sparse.csr_array(data[1:]), n_resamples=99, rng=0) == expected
    data[0, 2] = np.nan
    assert mutual_independence_test("tau", data, n_resamples=99, rng=0, nan_policy="omit", n_jobs=2) == expected
    assert np.isnan(mutual_independence_test("tau", data, nan_policy="propagate").pvalue)
    with pytest.raises(ValueError, match="missing value"):
        mutual_independence_test("tau", data)


@pytest.mark.parametrize(
    ("data", "arguments", "message"),
    [
        (table(9, 1), {}, "at least 2"),
        (table(3, 5), {}, "too few"),
        (np.full((9, 3), np.nan), {"nan_policy": "omit"}, "0 complete rows"),
        (table(9, 3), {"by": "mean"}, "by must be one of"),
        (table(9, 3), {"n_resamples": 0}, "at least 1"),
        (table(30, 300), {"max_seconds": 1}, "199 permutations"),
        (table(30, 300), {"max_memory": 1e5}, "of memory"),
    ],
)
def test_refusals(data, arguments, message):
    with pytest.raises(ValueError, match=message):
        mutual_independence_test("tau_star", data, **arguments)


def test_a_constant_column_beside_a_rare_one_changes_no_other_pair():
    data = np.c_[np.zeros(30), np.arange(30) == 3, np.random.default_rng(0).normal(size=30)]
    data = np.c_[data, data[:, 2]]
    found = srcov.mutual_independence_test("orthant", data, n_resamples=39, rng=0)
    assert (found.pvalue, found.strongest[:2]) == (0.025, (2, 3))


@pytest.mark.usefixtures("machine_code")
def test_a_default_test_that_finds_nothing_stops_early():
    data = table(40, 20, seed=1)
    assert mutual_independence_test("tau", data, rng=0).n_resamples == 199
    assert mutual_independence_test("tau", data, method="permutation", n_resamples=2999, rng=0).n_resamples == 2999
    data[:, 1] += 0.9 * data[:, 0]  # One pair stands out, and the sum does not.
    by_sum = mutual_independence_test("tau", data, by="sum", n_resamples=2999, rng=0)
    assert by_sum.pvalue > 0.15 and by_sum.n_resamples == 2999 and by_sum.pairs[0][:2] == (0, 1)
