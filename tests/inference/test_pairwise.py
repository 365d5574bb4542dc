from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy.stats import false_discovery_control
from sklearn.feature_selection import SelectFdr, SelectKBest

import srcov

from ..declarations import CIRCULAR, generated

w = srcov.points(3)
LOPSIDED = srcov.SRC(w[0] < w[1], w[0] < w[2], group=generated((0, 1)))


def table(n):
    data = np.random.default_rng(0).normal(size=(n, 5))
    data[:, 1] = (data[:, 0] + data[:, 1]).round()
    data[:3, 2] = data[2:6, 3] = np.nan
    return data


@pytest.mark.parametrize("standardize", [False, True])
@pytest.mark.parametrize("mu", ["D", "R", "rho", CIRCULAR, LOPSIDED])
def test_entries_equal_estimates_with_deletion_by_pair(mu, standardize):
    data = table(25)
    found = srcov.pairwise(mu, data, nan_policy="omit", standardize=standardize)
    for i, j in np.ndindex(5, 5):
        one = srcov.estimate(mu, data[:, i], data[:, j], nan_policy="omit", standardize=standardize)
        assert (found.statistic[i, j], found.n[i, j]) == (pytest.approx(one.value, abs=1e-15), one.n)


def test_p_values_equal_single_tests_and_are_adjusted_once_a_pair():
    data = table(300)
    found = srcov.pairwise("tau_star", data, pvalues=True, nan_policy="omit")
    for i, j in np.ndindex(5, 5):
        one = srcov.independence_test("tau_star", data[:, i], data[:, j], nan_policy="omit")
        assert (found.pvalue[i, j], found.method[i, j]) == (pytest.approx(one.pvalue, rel=1e-6), one.method)
    upper = np.triu_indices(5, 1)
    assert found.adjusted_pvalue.T[upper] == pytest.approx(false_discovery_control(found.pvalue[upper]))


def test_permutation_p_values_depend_on_the_seed_alone():
    one, two = (srcov.pairwise("D", table(30), pvalues=True, nan_policy="omit", rng=0, n_jobs=jobs) for jobs in (1, 2))
    assert np.array_equal(one.pvalue, two.pvalue)
    assert (one.pvalue[0, 0], one.method[0, 1]) == (1e-4, "permutation")


def test_shapes_labels_and_gaps():
    frame = pd.DataFrame(table(20), columns=list("abcde"))
    assert srcov.pairwise("tau", frame[["a", "e"]].to_numpy()).statistic.diagonal().tolist() == [1, 1]
    found = srcov.pairwise("tau", frame[["a", "b", "c"]], frame["e"], nan_policy="propagate")
    assert (list(found.statistic.index), list(found.n.columns), found.pvalue) == (["a", "b", "c"], ["e"], None)
    assert found.statistic["e"].isna().tolist() == [False, False, True]
    assert srcov.pairwise("tau", pl.DataFrame({"u": [1, 2, 3], "v": [3, 2, 1]}), pvalues=True).statistic[
        "v"
    ].to_list() == [-1, 1]
    with pytest.raises(ValueError, match="column 'c' of data has a missing value"):
        srcov.pairwise("tau", frame)
    with pytest.warns(RuntimeWarning, match="fewer than 2 complete rows"):
        assert np.isnan(srcov.pairwise("tau", frame[:7], nan_policy="omit").statistic.loc["c", "d"])


def test_scikit_learn_selects_features():
    data = np.random.default_rng(0).normal(size=(250, 6))
    for selector in (
        SelectKBest(partial(srcov.pairwise, "D"), k=1),
        SelectFdr(partial(srcov.pairwise, "D", pvalues=True), alpha=1e-4),
    ):
        assert selector.fit(data, data[:, 4] ** 2).get_support(indices=True).tolist() == [4]
