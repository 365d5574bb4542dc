"""The same integers as plain Python, on threads and on a cluster."""

import joblib
import numpy as np
import pytest
from distributed import Client, LocalCluster

import srcov
from srcov.native.jit import compiling

from ..declarations import CHAIN, WEAK_TAU_STAR, random_data

w = srcov.points(5)
HIGHEST = srcov.SRC(w[:4] < w[4], group=[[(0, 4)]])
COMPLETE = srcov.SRC((w[0] < w[1, 2, 3]) & (w[1] < w[2, 3]) & (w[2] < w[3]), group=[[(0, 1)]])


@pytest.mark.parametrize(
    ("engine", "measure", "statistic"),
    [
        ("naive", CHAIN, "u"),
        ("naive", CHAIN, "v"),
        ("corner_tree", WEAK_TAU_STAR, "u"),
        ("four_cycle", srcov.from_patterns({"1324": 1}), "u"),
        ("star", HIGHEST, "v"),
        ("contraction", CHAIN, "u"),
    ],
)
def test_plain_python_gives_the_same_integers(engine, measure, statistic):
    x, y = random_data(np.random.default_rng(1), 11, (1, 1), 8)
    with compiling("always"):
        expected = srcov.estimate(measure, x, y, engine=engine, statistic=statistic).exact
    with compiling("never"):
        assert srcov.estimate(measure, x, y, engine=engine, statistic=statistic).exact == expected != 0


def in_halves(size, seconds):
    return [range(size // 2), range(size // 2, size)]


def tasks_run(client):
    return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def test_one_estimate_spreads_over_a_cluster(monkeypatch):
    # Small samples are cut up as large ones would be.
    monkeypatch.setattr("srcov.estimators.definition.naive.Pieces", in_halves)
    monkeypatch.setattr("srcov.estimators.derived.counts.graphs.Pieces", in_halves)
    monkeypatch.setattr("srcov.estimators.derived.counts.graphs.STRIP_ENTRIES", 200)
    monkeypatch.setattr("srcov.estimators.derived.counts.graphs.PRODUCT_ROWS", 10)
    cases = [
        ("naive", CHAIN, 12, "u"),
        ("naive", CHAIN, 12, "v"),
        ("contraction", srcov.measure("tau"), 20, "u"),  # Messages.
        ("contraction", CHAIN, 20, "v"),  # Matrix products.
        ("contraction", COMPLETE, 12, "v"),  # A pinned row.
    ]
    # The workers are threads, which start quickly. The work is pickled for them all the same.
    cluster = LocalCluster(
        n_workers=2, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, Client(cluster) as client:
        for engine, measure, n, statistic in cases:
            x, y = random_data(np.random.default_rng(0), n, (1, 1), 0)
            serial = srcov.estimate(measure, x, y, engine=engine, statistic=statistic).exact
            before = tasks_run(client)
            with joblib.parallel_config(backend="dask"):
                assert srcov.estimate(measure, x, y, engine=engine, statistic=statistic).exact == serial != 0
            assert tasks_run(client) > before + 1
