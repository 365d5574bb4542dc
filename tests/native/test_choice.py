"""When a loop turns from NumPy to machine code, and that nothing but time depends on it."""

import io
import os
import subprocess
import sys

import numba
import numpy as np
import pytest

import srcov
from srcov.cli.main import main
from srcov.native import jit, store
from srcov.native.jit import Loop, compiled, compiling, driver_of
from srcov.native.llvm import dispatch

from ..declarations import BIVARIATE, ROOT, random_data

BY_NUMPY = -1
FEW = np.zeros(3, np.int64)


@pytest.fixture
def new_loop(tmp_path, monkeypatch):
    """Makes a loop as a new process would find it. Its NumPy form gives itself away, and takes 0.4 of a compilation."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    clock = [0.0]
    monkeypatch.setattr(jit, "perf_counter", lambda: clock[0])

    def by_numpy(values):
        clock[0] += 0.4 * jit.COMPILE_SECONDS
        return BY_NUMPY

    def make(result):
        return compiled(numpy=by_numpy)(lambda values: values[0] + result)

    with compiling("auto"):
        yield make


def test_numpy_is_used_until_compiling_would_have_paid_and_stored_code_sooner(new_loop):
    loop = new_loop(201)
    assert [loop(FEW) for _ in range(5)] == [BY_NUMPY] * 3 + [201] * 2
    stored = new_loop(201)
    assert [stored(FEW) for _ in range(3)] == [BY_NUMPY, 201, 201]


def test_a_call_that_alone_would_pass_the_wait_is_compiled(new_loop):
    assert new_loop(202)(np.zeros(int(jit.MOST_ENTRIES), np.int8)) == 202


def test_a_driver_counts_its_own_entries(new_loop):
    loop = compiled(new_loop(203).function)
    driver = driver_of(loop, numpy=lambda n: BY_NUMPY, size=lambda n: n * n)(lambda n: loop(FEW))
    assert [driver(n) for n in (10, 10**4, 10)] == [BY_NUMPY, 203, 203]


def test_the_setting_overrides_the_rule(new_loop):
    loop = new_loop(204)
    with compiling("always"):
        assert loop(FEW) == 204
    with compiling("never"):
        assert loop(FEW) == BY_NUMPY


@pytest.mark.parametrize("is_terminal", [False, True])
def test_compiling_is_announced_once_and_only_on_a_terminal(is_terminal, new_loop, monkeypatch):
    stream = io.StringIO()
    stream.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", stream)
    dispatch._announce_compiling.cache_clear()
    with compiling("always"):
        for result in (205, 207):
            new_loop(result + is_terminal)(FEW)
    assert stream.getvalue().count("compiling") == is_terminal


def test_a_limit_on_memory_that_numpy_would_pass_is_kept_by_machine_code():
    roomy = srcov.plan("tau_star", 10**6)
    assert srcov.plan("tau_star", 10**6, max_memory=roomy.memory / 3).memory < roomy.memory / 3


def test_seeded_results_and_engines_are_the_same_in_numpy_and_in_machine_code():
    x, y = random_data(np.random.default_rng(4), 30, (3, 1), 5)

    def results():
        drawn = srcov.estimate("tau_star", x[:, 0], y, engine="subsample", n_samples=200, rng=0)
        tested = srcov.independence_test("tau", x[:, 0], y, method="permutation", n_resamples=19, rng=0)
        mutual = srcov.mutual_independence_test("tau_star", x, n_resamples=99, rng=0)
        return drawn.value, tested.null_statistics.tolist(), mutual.pvalue, srcov.estimate("D", x, y).engine

    with compiling("always"):
        expected = results()
    with compiling("never"):
        assert results() == expected


def output_of(program, folder, **settings):
    """What a new process prints, if it keeps its machine code in `folder`."""
    environment = os.environ | {"SRCOV_COMPILE": "auto", "NUMBA_CACHE_DIR": str(folder)} | settings
    return subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, env=environment, text=True)


@pytest.mark.parametrize("settings", [{}, {"SRCOV_COMPILE": "always", "NUMBA_DISABLE_JIT": "1"}])
def test_the_first_commands_on_a_small_file_import_no_compiler_or_prover(settings, tmp_path):
    program = """
import sys
from srcov.cli.main import main
columns = ["examples/data/penguins.csv", "-x", "bill_length_mm", "-y", "body_mass_g"]
for command in ("estimate", "test"):
    main([command, *columns])
main(["test", *columns, "--strata", "species"])
main(["test", *columns, "-x", "bill_depth_mm", "--measure", "orthant"])
print("imported:", *sorted({"numba", "sympy", "z3", "scipy.stats"} & set(sys.modules)))
"""
    printed = output_of(program, tmp_path, **settings)
    assert printed.count("0.144744") == 2
    assert printed.splitlines()[-1] == "imported:"


def test_first_tests_of_many_rows_need_neither_the_compiler_nor_the_interpreter(tmp_path):
    program = f"""
import sys, numpy, srcov
from srcov.native import plain
del plain.run
x, y = numpy.random.default_rng(0).normal(size=(2, 50_000))
for name in {BIVARIATE}:
    srcov.independence_test(name, x, y)
    srcov.independence_test(name, x.round(2), y.round(2))
answers = numpy.random.default_rng(0).integers(5, size=(20_000, 4))
print(*srcov.pairwise("tau_star", answers, pvalues=True).method[0])
print("imported:", *sorted({{"numba", "scipy.stats"}} & set(sys.modules)))
"""
    assert output_of(program, tmp_path).splitlines() == ["asymptotic asymptotic asymptotic asymptotic", "imported:"]


def test_the_compile_command_reaches_every_loop_that_other_calls_do(monkeypatch, capsys):
    """Machine code belongs to a loop and the types of its arguments, so those are what is compared."""
    reached = set()
    call = Loop.__call__

    def recorded(loop, *args):
        reached.add((loop, *map(numba.typeof, args)))
        return call(loop, *args)

    monkeypatch.setattr(Loop, "__call__", recorded)
    with compiling("always"):
        assert main(["compile", "tau"]) == 0
        assert str(store.writable_folder()) in capsys.readouterr().out
        by_the_command = reached.copy()
        reached.clear()
        rng = np.random.default_rng(1)
        for data in (rng.normal(size=(90, 5)), rng.poisson(1, size=(5000, 3))):
            srcov.independence_test("tau", data[:, 0], data[:, 1], n_resamples=99)
            srcov.confidence_interval("tau", data[:, 0], data[:, 1], standardize=True)
            srcov.pairwise("tau", data, pvalues=True, n_resamples=99)
        srcov.estimate("tau", *rng.integers(10**6, size=(2, 1_200_000)))
    assert reached and reached <= by_the_command


def test_the_compile_command_says_when_it_cannot_work(tmp_path, monkeypatch, capsys):
    with compiling("never"):
        assert main(["compile"]) == 1
    assert main(["compile", "no_such_measure"]) == 1
    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file"))
    assert main(["compile"]) == 1
    turned_off, unknown, unwritable = capsys.readouterr().err.splitlines()
    assert "turned off" in turned_off and "no_such_measure" in unknown and "NUMBA_CACHE_DIR" in unwritable
