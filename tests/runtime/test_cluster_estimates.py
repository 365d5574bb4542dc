"""One exact estimate, spread over a local cluster."""

import os
import pickle

import joblib
import numpy as np
import pytest
from distributed import WorkerPlugin

import srcov
from srcov.runtime import backends, work

from ..conftest import tasks_run

DATA = np.random.default_rng(0).normal(size=(40_000, 20))
ESTIMATES = [
    ("orthant", 2500, (10, 10)),
    ("tau_star_p", 450, (2, 2)),
    ("tau_star_j", 2000, (2, 1)),
    ("R", 95, (2, 2)),
    ("D", 40_000, (4, 4)),
]


def exact(name, n, dims):
    return srcov.estimate(name, DATA[:n, : dims[0]], DATA[:n, -dims[1] :] + DATA[:n, :1], engine="specialized").exact


@pytest.mark.parametrize(("name", "n", "dims"), ESTIMATES)
def test_a_cluster_gives_the_same_integer_from_the_ranks_alone(client, monkeypatch, name, n, dims):
    serial = exact(name, n, dims)
    sent = []
    on_processes = backends.on_processes

    def noting_size(function, *rest):
        sent.append(len(pickle.dumps(function)))
        return on_processes(function, *rest)

    monkeypatch.setattr(backends, "on_processes", noting_size)
    monkeypatch.setattr(work, "PIECE_SECONDS", 0.01)  # So that these small estimates have several pieces.
    before = tasks_run(client)
    with joblib.parallel_config(backend="dask"):
        assert exact(name, n, dims) == serial != 0
    assert tasks_run(client) > before + 1
    assert 0 < max(sent) < 2000 + 9 * n * sum(dims)


class DiesOnce(WorkerPlugin):
    """Ends the first worker that finishes a task, before it can report."""

    def __init__(self, marker):
        self.marker = marker

    def transition(self, key, start, finish, **_):
        if start == "executing" and not self.marker.exists():
            self.marker.touch()
            os._exit(1)


def test_a_lost_worker_changes_nothing(client, tmp_path):
    serial = exact(*ESTIMATES[0])
    client.register_plugin(DiesOnce(tmp_path / "lost"))
    with joblib.parallel_config(backend="dask"):
        assert exact(*ESTIMATES[0]) == serial
    assert (tmp_path / "lost").exists()
