from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy.sparse import csr_array
from scipy.stats import false_discovery_control, spearmanr
from sklearn.feature_selection import SelectFdr, SelectKBest

import srcov
from srcov.inference.many_pairs.adjustments import adjusted

from ...declarations import CIRCULAR, generated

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


@pytest.mark.usefixtures("machine_code")
def test_the_floor_does_not_hide_a_perfect_pair():
    data = np.random.default_rng(0).normal(size=(40, 50))
    data[:, 1] = data[:, 0]
    for adjust in ("bh", "holm"):
        found = srcov.pairwise("tau_star", data, pvalues=True, adjust=adjust, rng=0)
        assert found.method[0, 1] == "permutation"
        assert found.adjusted_pvalue[0, 1] < 0.005
        assert np.count_nonzero(found.adjusted_pvalue < 0.05) == 2


@pytest.mark.usefixtures("machine_code")
def test_sequential_p_values_hold_their_level():
    counts = np.random.default_rng(0).poisson(np.linspace(0.3, 3, 70), size=(60, 70))
    found = srcov.pairwise("tau", counts, pvalues=True, n_resamples=999, rng=0)
    pvalues = found.pvalue[np.triu_indices(70, 1)]
    assert set(found.method.ravel()) <= {"permutation", "exact"}
    for level in (0.01, 0.05, 0.2, 0.5):
        assert np.mean(pvalues <= level) == pytest.approx(level, abs=0.1 * level + 3 * (level / len(pvalues)) ** 0.5)


def test_sparse_counts_are_priced_by_their_tables():
    counts = np.random.default_rng(0).poisson(0.05, size=(5000, 4))
    found = srcov.pairwise("tau_star", counts, pvalues=True, max_seconds=1, rng=0)
    for j in (1, 2, 3):
        single = srcov.independence_test("tau_star", counts[:, 0], counts[:, j], rng=0)
        assert found.pvalue[0, j] == pytest.approx(single.pvalue, abs=0.1)
    sparse = srcov.pairwise("tau_star", csr_array(counts), pvalues=True, rng=0)
    assert np.array_equal(sparse.pvalue, found.pvalue)
    with pytest.raises(srcov.TooCostlyError, match="n_resamples"):
        srcov.pairwise(
            "tau_star", np.tile(counts, 3), pvalues=True, method="permutation", n_resamples=10**7, max_seconds=1
        )


def test_family_wise_adjustments():
    data = table(300)[:, [0, 1, 4]]
    upper = np.triu_indices(3, 1)
    holm, bonferroni = (srcov.pairwise("tau", data, pvalues=True, adjust=name) for name in ("holm", "bonferroni"))
    least, middle, most = np.sort(holm.pvalue[upper])
    expected = np.minimum(1, np.maximum.accumulate([3 * least, 2 * middle, most]))
    assert np.sort(holm.adjusted_pvalue[upper]) == pytest.approx(expected, abs=0)
    assert bonferroni.adjusted_pvalue[upper] == pytest.approx(np.minimum(1, 3 * holm.pvalue[upper]), abs=0)


@pytest.mark.parametrize("n", [40, 600])
def test_strata_and_v_statistics_equal_single_tests(n):
    data = table(n)
    labels = np.array(["a", "b"])[np.arange(n) % 3 // 2]
    options = {"strata": labels, "statistic": "v", "standardize": True, "nan_policy": "omit", "rng": 0}
    found = srcov.pairwise("rho", data, pvalues=True, **options)
    for i, j in zip(*np.triu_indices(5, 1)):
        one = srcov.independence_test("rho", data[:, i], data[:, j], n_resamples=3000, **options)
        assert (found.statistic[i, j], found.n[i, j]) == (pytest.approx(one.statistic), one.n)
        assert found.method[i, j] == one.method == ("permutation" if n == 40 else "asymptotic")
        assert found.pvalue[i, j] == pytest.approx(one.pvalue, abs=0.09 if n == 40 else 1e-9)
    classical = srcov.pairwise("rho", data[6:], statistic="v", standardize=True)
    assert np.asarray(classical) == pytest.approx(spearmanr(data[6:]).statistic)


def test_pairs_without_power_say_so():
    bits = np.arange(40) % 2
    with pytest.warns(srcov.NoPowerWarning, match="binary"):
        srcov.pairwise("D", np.c_[bits, 1 - bits], pvalues=True)
    with pytest.warns(srcov.NoPowerWarning, match="nothing to permute"):
        assert np.isnan(srcov.pairwise("tau", np.c_[bits, bits], pvalues=True, strata=range(40)).pvalue).all()


def test_the_output_counts_towards_the_memory_limit():
    with pytest.raises(srcov.TooCostlyError, match=r"1,000 × 1,000 matrices"):
        srcov.pairwise("tau", np.zeros((3, 1000)), max_memory=1e7)


def test_one_row_for_each_pair():
    frame = pd.DataFrame(table(20)[:, [0, 1, 4]], columns=list("abc"))
    found = srcov.pairwise("tau", frame, pvalues=True, rng=0)
    listed = found.to_frame()
    assert (listed.x + listed.y).tolist() == ["ab", "ac", "bc"]
    assert listed.adjusted_pvalue[2] == found.adjusted_pvalue.loc["b", "c"]
    assert len(srcov.pairwise(LOPSIDED, frame).to_frame()) == 6
    assert srcov.pairwise("tau", pl.DataFrame(frame.to_dict("list"))).to_frame()["y"].to_list() == ["b", "c", "c"]
    assert np.array_equal(np.asarray(found), found.statistic)
    assert f"{found.statistic.loc['a', 'b']:.3g}" in found._repr_html_()


@pytest.mark.parametrize("adjust", ["bh", "by"])
def test_false_discovery_rates_equal_scipys(adjust):
    rng = np.random.default_rng(0)
    for count in (1, 2, 7, 300):
        pvalues = (rng.random(count) ** 4).round(3)  # With ties and zeros.
        assert adjusted(pvalues, adjust) == pytest.approx(false_discovery_control(pvalues, method=adjust), abs=0)
