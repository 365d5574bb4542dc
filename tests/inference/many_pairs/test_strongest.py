import os
import tracemalloc

import joblib
import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy.sparse import csr_array

import srcov
from srcov.inference.many_pairs.screen import Screen

from .test_pairwise import LOPSIDED, table

pytestmark = pytest.mark.usefixtures("machine_code")


def wide(n, p):
    data = np.random.default_rng(0).normal(size=(n, p))
    data[:, 5] = -data[:, 70]
    data[:, 9] += data[:, 3]
    return data


def sorted_pairs(matrices, strength):
    listed = matrices.to_frame().dropna(subset="statistic")
    return listed.iloc[np.argsort(-strength(listed.statistic.to_numpy()), kind="stable")].reset_index(drop=True)


@pytest.mark.parametrize(
    ("measure", "options", "strength"),
    [
        ("tau", {}, abs),
        ("tau", {"alternative": "less", "standardize": True}, np.negative),
        ("tau_star", {"strata": np.arange(12) % 2}, np.positive),
        (LOPSIDED, {}, abs),
    ],
)
@pytest.mark.parametrize("with_other", [False, True])
def test_it_is_the_top_of_pairwise_even_among_equal_statistics(measure, options, strength, with_other):
    data = wide(12, 150)
    tables = (data[:, :100].round(1), data[:, 60:]) if with_other else (data,)
    expected = sorted_pairs(srcov.pairwise(measure, *tables, **options), strength)
    for top, max_memory in ((1, None), (300, 2e6), (10**6, None)):  # Little memory makes many small tiles.
        found = srcov.strongest_pairs(measure, *tables, top=top, max_memory=max_memory, **options)
        pd.testing.assert_frame_equal(found.to_frame(), expected[:top])
        assert found.n_pairs == len(expected)
    assert strength(expected.statistic[299]) == strength(expected.statistic[300])


@pytest.mark.parametrize("adjust", ["bh", "by", "holm", "bonferroni"])
def test_p_values_are_adjusted_for_all_the_pairs(adjust):
    data = wide(200, 80)
    expected = sorted_pairs(srcov.pairwise("tau_star", data, pvalues=True, adjust=adjust), np.positive)[:40]
    found = srcov.strongest_pairs("tau_star", data, top=40, pvalues=True, adjust=adjust)
    assert found.pvalue == pytest.approx(expected.pvalue, rel=1e-4)
    assert found.adjusted_pvalue[:2] == pytest.approx(expected.adjusted_pvalue[:2], rel=1e-4)
    assert (found.adjusted_pvalue >= expected.adjusted_pvalue * (1 - 1e-4)).all()
    assert found.adjusted_pvalue[1] < 1e-6 < 0.05 < found.adjusted_pvalue[2]


def test_resampling_goes_as_far_as_the_adjustment_needs_or_says_that_it_cannot():
    data = wide(30, 80).round(1)
    found = srcov.strongest_pairs("tau_star", data, top=20, pvalues=True, rng=0)
    assert (found.x[0], found.y[0], found.method[0]) == (5, 70, "permutation")
    assert found.adjusted_pvalue[0] <= 0.05 and "≤" in repr(found) and "≤" in found._repr_html_()
    with pytest.warns(srcov.ApproximationWarning, match="needs more resamples"):
        srcov.strongest_pairs("tau_star", data, top=1, pvalues=True, rng=0, max_seconds=0.03)


def test_designs_gaps_and_kinds_of_table():
    frame = pd.DataFrame(table(60), columns=list("abcde"))
    rows = np.arange(60)
    for options in ({"given": rows}, {"clusters": rows // 2}, {}):
        arguments = {"nan_policy": "omit", "pvalues": True, "rng": 0, "n_resamples": 999} | options
        expected = sorted_pairs(srcov.pairwise("tau", frame, **arguments), abs)[:3]
        found = srcov.strongest_pairs("tau", frame, top=3, **arguments).to_frame()
        pd.testing.assert_frame_equal(found.iloc[:, :4], expected.iloc[:, :4])
        assert found.pvalue.tolist() == pytest.approx(expected.pvalue.tolist(), abs=0.1)
    with pytest.warns(RuntimeWarning, match="7 pairs are left out"):
        assert len(srcov.strongest_pairs("tau_star", frame[:6], nan_policy="omit")) == 3
    nothing = srcov.strongest_pairs("tau", frame[["c", "d"]], nan_policy="propagate", pvalues=True)
    assert (len(nothing), nothing.n_pairs, len(nothing.to_frame())) == (0, 0, 0)
    counts = frame[["a", "b", "e"]].round()
    assert srcov.strongest_pairs("tau", csr_array(counts.to_numpy()), top=1).y == [1]
    assert srcov.strongest_pairs("tau", pl.DataFrame(counts.to_dict("list"))).to_frame()["y"][0] == "b"
    with pytest.raises(srcov.TooCostlyError, match="fewer columns"):
        srcov.strongest_pairs("tau", wide(20, 2000), max_seconds=0.01)
    with pytest.raises(ValueError, match="top must be"):
        srcov.strongest_pairs("tau", counts, top=0)


def test_no_square_matrix_is_held():
    data = wide(8, 2000)
    srcov.strongest_pairs("tau", data[:, :100])  # Compiling takes memory of its own.
    tracemalloc.start()
    try:
        found = srcov.strongest_pairs("tau", data, max_memory=2e7)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert found.n_pairs == 2000 * 1999 // 2 and peak < 2000**2 * 8 / 4


def test_a_cluster_gives_the_same_pairs_even_if_it_loses_a_worker(client, tmp_path):
    data = wide(20, 400)
    serial = srcov.strongest_pairs("tau", data, top=50, pvalues=True).to_frame()
    lost = tmp_path / "lost"

    def arm():
        records = Screen.records

        def fatal(screen, tile):
            if tile[0][0] > 100 and not lost.exists():
                lost.touch()
                os._exit(1)
            return records(screen, tile)

        Screen.records = fatal

    client.run(arm)
    with joblib.parallel_config(backend="dask"):
        found = srcov.strongest_pairs("tau", data, top=50, pvalues=True).to_frame()
    pd.testing.assert_frame_equal(found, serial)
    assert lost.exists()
