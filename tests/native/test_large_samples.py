"""Buckets and tiles give what the definition gives. Their sizes are shrunk here, so that a few rows fill many."""

from fractions import Fraction

import numpy as np
import pytest

import srcov
from srcov.data import ranks
from srcov.data.sample import read_sample
from srcov.estimators.bivariate import signs as bivariate
from srcov.estimators.bivariate import tiles
from srcov.estimators.method import Task
from srcov.estimators.specialized import form_methods
from srcov.native.jit import compiling
from srcov.runtime.work import Work
from srcov.theory.proofs.recognition import known_form

from ..declarations import BIVARIATE, random_data
from ..definition import named_statistic


def method_for(name, n, ties, kind):
    """The method that never uses NumPy, and what one unit of its sum is worth."""
    form, factor = known_form(srcov.measure(name), (1, 1))
    task = Task(n, n, (1, 1), ties, v=kind == "v")
    method = form_methods(form, Fraction(1), task)[-1]
    return method, factor * method.share(task)


def by_tiles(name, x, y, kind, monkeypatch, part_rows, threads=1):
    monkeypatch.setattr(bivariate, "MOST_UNTIED_ROWS_IN_ONE_SWEEP", 0)
    monkeypatch.setattr(bivariate, "MOST_TIED_ROWS_IN_ONE_SWEEP", 0)
    monkeypatch.setattr(tiles, "_PART_ROWS", part_rows)
    monkeypatch.setattr(tiles, "_RUN_ROWS", 2 * part_rows + 1)
    sample, _ = read_sample(x, y)
    method, share = method_for(name, sample.n, tuple(levels < sample.n for levels in sample.levels), kind)
    total = method.total(sample, Work(threads))
    assert method.batch(sample.x, sample.y[None]) == [total]
    return total * share


@pytest.mark.parametrize("name", BIVARIATE)
def test_tiles_against_the_definition(name, monkeypatch):
    rng = np.random.default_rng(0)
    values = []
    with compiling("never"):
        for n, kind, levels in [(7, "u", 0), (7, "u", 4), (6, "u", None), (4, "v", 3), (4, "v", 0)]:
            x, y = random_data(rng, n, (1, 1), levels)
            values.append(by_tiles(name, x, y, kind, monkeypatch, 2))
            assert values[-1] == named_statistic(name, x, y, kind)
    assert sum(value != 0 for value in values) >= 2


@pytest.mark.parametrize("name", ["tau_star", "R"])
@pytest.mark.parametrize(("x_levels", "y_levels"), [(10**6, 10**6), (2, 10**6), (10**12, 3), (40, 40), (1, 50)])
def test_tiles_on_threads_against_one_sweep(name, x_levels, y_levels, monkeypatch):
    """With two levels of x a strip has more rows than 16 bits can count."""
    rng = np.random.default_rng(1)
    n = 140_000 if x_levels == 2 else 5000
    x = rng.integers(x_levels, size=n)
    y = np.where(rng.random(n) < 0.3, x % y_levels, rng.integers(y_levels, size=n))
    sample, _ = read_sample(x, y)
    method, share = method_for(name, n, (True, True), "u")
    expected = method.batch(sample.x, sample.y[None])[0] * share
    assert by_tiles(name, x, y, "u", monkeypatch, n // 20, threads=2) == expected


@pytest.mark.parametrize(("x_levels", "y_levels"), [(10**9, 10**9), (900, 900), (3, 10**9), (10**9, 4), (30, 30)])
def test_a_sweep_over_several_blocks_against_comparing_all_pairs(x_levels, y_levels, each_form):
    """With few levels of y the rows are counted by a tree, and with many by bits."""
    rng = np.random.default_rng(4)
    n = 1500
    x = rng.integers(x_levels, size=n)
    y = np.where(rng.random(n) < 0.3, x % y_levels, rng.integers(y_levels, size=n))
    x_at_most = (x[:, None] >= x).astype(float)
    y_at_most = (y[:, None] >= y).astype(float)
    determinants = n * x_at_most @ y_at_most.T - np.outer(x_at_most.sum(axis=1), y_at_most.sum(axis=1))
    for name, squares in (("D", determinants.diagonal() ** 2), ("R", determinants**2)):
        found = srcov.estimate(name, x, y, statistic="v").value
        assert found == pytest.approx(squares.mean() / n**4, rel=1e-12)
    concordance = np.sign(x[:, None] - x) * np.sign(y[:, None] - y)
    assert srcov.estimate("tau", x, y).value == concordance.sum() / (n * (n - 1))


def columns(rng, n):
    normal = rng.normal(size=n)
    yield normal
    yield normal.astype(np.float32)[::-1]
    yield np.sort(normal)
    yield np.where(rng.random(n) < 0.6, rng.choice([0.0, -0.0, np.inf, -np.inf, 1e-320], n), normal)
    yield np.exp(100 * normal)
    yield 1 + rng.integers(n, size=n) * 2.0**-52
    yield rng.poisson(1.0, n)  # Its rarest values escape the sample.
    yield np.where(np.arange(n) % 2, rng.integers(n, size=n), 0)
    yield rng.integers(-(2**63), 2**63, n)
    yield rng.integers(2**64, size=n, dtype=np.uint64)
    yield rng.integers(500, size=n).astype(">i4")
    yield rng.integers(10**6, size=n).astype("datetime64[s]")
    yield normal > 0
    yield np.zeros(n)


@pytest.mark.parametrize("in_buckets", [False, True])
def test_ranks_against_numpy(in_buckets, monkeypatch):
    if in_buckets:
        monkeypatch.setattr(ranks, "MOST_ROWS_AT_ONCE", 0)
        monkeypatch.setattr(ranks, "_BUCKET_ROWS", 500)
        monkeypatch.setattr(ranks, "_RUN_ROWS", 3000)
    for values in columns(np.random.default_rng(3), 20_000):
        with compiling("always"):
            found = ranks.dense_ranks(values, work=Work(2))
        assert np.array_equal(found, np.unique(values, return_inverse=True)[1])
