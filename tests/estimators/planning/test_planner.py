import multiprocessing
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import srcov
from srcov.estimators.derived import contraction

from ...declarations import CHAIN, CIRCULAR, H_STAR, WEAK_TAU_STAR, generated, random_data

w = srcov.points(5)
STAR = srcov.SRC((w[0, 1] < w[4]) & (w[2] >= w[4]) & ~(w[3] < w[4]), group=H_STAR)


@pytest.mark.parametrize(
    ("mu", "n", "dims", "engine", "complexity"),
    [
        ("tau_star", 10**6, (1, 1), "specialized", "O(n log n)"),
        ("D", 10**6, (2, 1), "specialized", "O(n log^2 n)"),
        ("D", 10**4, (5, 5), "specialized", "O(d n²/64)"),
        ("tau_star_p", 2000, (2, 2), "specialized", "O(n⁴/64)"),
        (CHAIN, 10, (1, 1), "naive", "O(n⁴)"),
        (CHAIN, 500, (1, 1), "four_cycle", "O(n^1.5 log n)"),
        (CHAIN, 500, (2, 1), "contraction", "O(n³)"),
        (STAR, 2000, (2, 2), "contraction", "O(n²)"),
    ],
)
def test_plans(mu, n, dims, engine, complexity):
    found = srcov.plan(mu, n, dims)
    assert (found.engine, found.complexity) == (engine, complexity)


@pytest.mark.parametrize("n", [8, 40, 300])
def test_the_plan_is_what_runs_and_says_why(n):
    x, y = random_data(np.random.default_rng(0), n, (1, 1), 0)
    assert srcov.estimate(CHAIN, x, y).engine == srcov.plan(CHAIN, n).engine
    assert "no known form" in str(srcov.plan(CHAIN, n))


@pytest.mark.parametrize(
    ("mu", "dims", "engine", "reason"),
    [
        (WEAK_TAU_STAR, (1, 1), "specialized", "no known form"),
        (CHAIN, (1, 1), "corner_tree", "outside the span"),
        ("D", (2, 1), "corner_tree", "dimension 1"),
        (srcov.measure("tau") ** 4, (1, 1), "corner_tree", "up to order 6"),
        ("D", (1, 1), "four_cycle", "for order 4"),
        (CHAIN, (1, 1), "star", "one centre"),
        ("R", (4, 4), "contraction", "more than"),
        ("R", (4, 4), "naive", "limit is order 10"),
    ],
)
def test_a_forced_engine_says_why_it_cannot(mu, dims, engine, reason):
    with pytest.raises(ValueError, match=reason):
        srcov.plan(mu, 20, dims, engine=engine)


def test_slow_work_is_refused_with_the_calls_that_work():
    x = np.arange(10**6)
    with pytest.raises(srcov.TooCostlyError, match=r'(?s)O\(n⁶\).*years.*engine="auto".*engine="subsample"'):
        srcov.estimate("R", x, x, engine="naive")
    wide = np.random.default_rng(0).normal(size=(300, 10))
    with pytest.raises(srcov.TooCostlyError, match=r'(?s)statistic="hybrid".*statistic="v"'):
        srcov.estimate("R", wide, wide)


def test_the_memory_limit_is_obeyed():
    x, y = random_data(np.random.default_rng(0), 3000, (1, 1), 0)
    with pytest.raises(srcov.TooCostlyError, match="memory"):
        srcov.estimate(CHAIN, x, y, engine="contraction", max_memory=1e6)
    assert srcov.plan(CHAIN, 3000, (2, 1), max_memory=1e7).engine == "naive"


def test_heavy_ties_cost_by_distinct_rows():
    x, y = random_data(np.random.default_rng(0), 100_000, (2, 2), 2)
    assert srcov.estimate("tau_star_p", x, y, max_seconds=5).engine != "specialized"


def test_standardising():
    x, y = random_data(np.random.default_rng(0), 20, (2, 1), 0)
    for name in ("D", "R", "tau_star_p"):
        xy, xx, yy = (srcov.estimate(name, *pair).value for pair in ((x, y), (x, x), (y, y)))
        assert srcov.estimate(name, x, y, standardize=True).value == pytest.approx(xy / (xx * yy) ** 0.5)
    with pytest.warns(RuntimeWarning, match="constant"):
        assert np.isnan(srcov.estimate("tau_star", np.zeros(20), range(20), standardize=True).value)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"engine": "fast"}, ValueError, "engine must be one of"),
        ({"n_samples": 10}, ValueError, "n_samples needs"),
        ({"statistic": "w"}, ValueError, "statistic"),
        ({"n_jobs": 0}, ValueError, "n_jobs"),
        ({"nan_policy": "drop"}, ValueError, "nan_policy"),
        ({"engine": "subsample", "rng": "seed"}, TypeError, "rng"),
    ],
)
def test_bad_options_are_named(arguments, error, message):
    with pytest.raises(error, match=message):
        srcov.estimate("tau", [1, 2], [1, 2], **arguments)


@pytest.mark.parametrize(
    ("mu", "n", "dims", "engine"),
    [
        ("tau_star_p", 600, (2, 2), "auto"),
        ("R", 400, (2, 1), "auto"),
        ("D", 60_000, (3, 3), "auto"),
        (CIRCULAR, 700, (1, 1), "naive"),
    ],
)
def test_threads_change_nothing(mu, n, dims, engine):
    x, y = random_data(np.random.default_rng(0), n, dims, 0)
    assert srcov.plan(mu, n, dims, engine=engine).seconds > 0.1  # So the work is cut into pieces.
    assert srcov.estimate(mu, x, y, engine=engine, n_jobs=2) == srcov.estimate(mu, x, y, engine=engine)


def _threaded(seed):
    x, y = random_data(np.random.default_rng(seed), 40, (1, 1), 0)
    return srcov.independence_test("tau", x, y, n_resamples=50_000, rng=0, n_jobs=2).pvalue


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
def test_forked_workers_and_thread_pools():
    expected = list(map(_threaded, range(2)))
    with multiprocessing.get_context("fork").Pool(2) as processes, ThreadPoolExecutor(2) as threads:
        assert processes.map_async(_threaded, range(2)).get(100) == list(threads.map(_threaded, range(2))) == expected


def test_no_cache_can_be_written(tmp_path):
    copy = shutil.copytree(
        Path(srcov.__file__).parent, tmp_path / "srcov", ignore=shutil.ignore_patterns("__pycache__")
    )
    for folder in [copy, *(path for path in copy.rglob("*") if path.is_dir())]:
        (folder / "__pycache__").touch()  # A file in the folder's place stops even root.
    nowhere = str(copy / "__pycache__" / "home")
    environment = os.environ | {"HOME": nowhere, "XDG_CACHE_HOME": nowhere, "NUMBA_CACHE_DIR": ""}
    program = "import srcov; print((srcov.points(2)[0] < srcov.points(2)[1])([1.5, 2.5]), srcov.__file__)"
    run = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert run.stdout.split() == ["True", str(copy / "__init__.py")], run.stderr
    assert not list(tmp_path.rglob("*.nbi"))


def test_a_zero_kernel_costs_nothing():
    mu = srcov.SRC(w[0, 1] < w[2], group=generated((0, 1)))
    assert srcov.plan(mu, 10**6).complexity == "O(1)"
    with pytest.warns(srcov.NoPowerWarning, match="counted from 1") as caught:
        assert srcov.estimate(mu, range(5), range(5)).value == 0
    assert len(caught) == 1


def test_an_estimate_formats_as_its_value():
    found = srcov.estimate("tau", [1, 2, 3], [1, 3, 2], statistic="v")
    assert (f"{found:.2f}", f"{found:>6.1%}", found.kind) == ("0.22", " 22.2%", "v")
    assert f"{found}" == repr(found) == "Estimate(value=0.2222222222222222, n=3, kind='v', measure='tau')"
    assert "0.222222" in found._repr_html_()


def test_a_negated_measure_standardises_to_the_negated_value():
    x, y = random_data(np.random.default_rng(0), 20, (2, 1), 0)
    for name in ("D", "R"):
        negated = -2 * srcov.measure(name, (2, 1))
        expected = -srcov.estimate(name, x, y, standardize=True).value
        assert srcov.estimate(negated, x, y, standardize=True).value == pytest.approx(expected)


def test_the_hybrid_statistic_is_the_default_only_where_a_form_prefers_it():
    x, y = random_data(np.random.default_rng(0), 6, (30, 30), 0)
    orthant = srcov.measure("orthant", (30, 30))
    found = srcov.estimate(orthant, x, y)
    assert (found.kind, found.engine) == ("hybrid", "specialized")
    mixed = 3 * orthant - srcov.measure("R", (30, 30))
    expected = 3 * found.exact - srcov.estimate("R", x, y, statistic="hybrid").exact
    assert srcov.estimate(mixed, x, y, statistic="hybrid").exact == expected != 0
    assert srcov.estimate(orthant, x, y, engine="subsample", n_samples=100, rng=0).kind == "hybrid"
    assert srcov.plan("R", 10).kind == srcov.plan("orthant", 10, engine="naive").kind == "u"


@pytest.mark.parametrize(
    ("measure", "engine", "n", "message"),
    [
        ("tau_star", "auto", 9, "tau_star has no hybrid statistic"),
        (CHAIN, "auto", 9, "no known form"),
        ("R", "naive", 9, "only for"),
        ("D", "subsample", 9, "only for"),
        ("R", "auto", 3, "a hybrid statistic needs at least 4"),
    ],
)
def test_a_hybrid_statistic_that_does_not_exist_is_explained(measure, engine, n, message):
    with pytest.raises(ValueError, match=message):
        srcov.estimate(measure, range(n), range(n), engine=engine, statistic="hybrid")


def test_a_sum_that_is_too_costly_is_refused_before_all_its_terms_are_planned(monkeypatch):
    asked = []
    methods = contraction.methods
    monkeypatch.setattr(contraction, "methods", lambda term, task: asked.append(task.kind) or methods(term, task))
    x, y = random_data(np.random.default_rng(0), 100_000, (2, 2), 0)
    with pytest.raises(srcov.TooCostlyError, match="at least"):
        srcov.estimate(CHAIN + WEAK_TAU_STAR + CIRCULAR, x, y, max_seconds=1, max_memory=1e15)
    assert asked.count("u") == 1


def test_the_default_memory_limit_is_what_is_available(monkeypatch):
    assert srcov.plan(CHAIN, 5000, (2, 1), max_memory=1e12).engine == "contraction"
    monkeypatch.setattr("srcov.runtime.budget.available_memory", lambda: 10**7)
    assert srcov.plan(CHAIN, 5000, (2, 1)).engine == "naive"
