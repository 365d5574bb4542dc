import os

import joblib
import numpy as np

import srcov

from ..conftest import tasks_run
from ..declarations import H_STAR

MU = srcov.SRC(srcov.Indicator.from_function(lambda r: r[:2].max() <= r[2:].min(), 4), group=H_STAR)
DATA = np.random.default_rng(0).normal(size=(400, 40))


def independent(n, rng):
    return rng.normal(size=n), rng.normal(size=n)


def test_a_cluster_gives_the_serial_results_even_if_it_loses_workers(client, tmp_path):
    x, y = DATA[:, :2].T
    jobs = [
        lambda: srcov.independence_test(MU, x, y, method="permutation", n_resamples=5000, rng=0).null_statistics,
        lambda: srcov.estimate(MU, x, y, engine="subsample", n_samples=5_000_000, rng=0).value,
        lambda: srcov.pairwise(MU, np.tile(DATA, 3)).statistic,
        lambda: srcov.power(MU, independent, 12, n_simulations=8, n_resamples=99, rng=0).pvalues,
    ]
    for job in jobs:
        serial, before = job(), tasks_run(client)
        with joblib.parallel_config(backend="dask"):
            assert np.array_equal(job(), serial)
        assert tasks_run(client) > before + 1

    def fatal(n, rng, parent=os.getpid()):  # noqa: B008
        x, y = independent(n, rng)
        if os.getpid() != parent and x[0] > 1 and not (tmp_path / "lost").exists():
            (tmp_path / "lost").touch()
            os._exit(1)
        return x, y

    serial = srcov.power(MU, fatal, 12, n_simulations=30, n_resamples=99, rng=0)
    with joblib.parallel_config(backend="dask"):
        found = srcov.power(MU, fatal, 12, n_simulations=30, n_resamples=99, rng=0)
    assert (tmp_path / "lost").exists()
    assert np.array_equal(found.pvalues, serial.pvalues)
