"""Every path keeps to the budget, no result depends on what is compiled, and no scale is too large or too small."""

import tracemalloc
import warnings
from fractions import Fraction
from functools import partial

import numpy as np
import pytest

import srcov
from srcov.native.jit import compiling

from ..declarations import CIRCULAR

check = srcov.independence_test
DATA = np.random.default_rng(0).normal(size=(4000, 60))
X, Y = DATA[:, :2].T
PAIRS = np.arange(4000) // 4

CALLS = {
    "combined": lambda **more: check("orthant", DATA[:50, :3], Y[:50], n_resamples=5_000_000, **more),
    "permutations": lambda **more: check("tau", X[:50], Y[:50], method="permutation", n_resamples=5_000_000, **more),
    "tables": lambda **more: check("tau", X > 0, Y > 0, method="permutation", n_resamples=5_000_000, **more),
    "exact": lambda **more: check("D", X[:10], Y[:10], method="exact", **more),
    "strata": lambda **more: check("tau", X, Y, strata=PAIRS, n_resamples=1_000_000, **more),
    "clusters": lambda **more: check("tau", X, Y, clusters=PAIRS, n_resamples=1_000_000, **more),
    "shifts": lambda **more: check(
        "tau", X, Y, serial=True, strata=PAIRS % 2, method="permutation", n_resamples=1_000_000, **more
    ),
    "limit": lambda **more: check("D", DATA[:, :12], Y, method="asymptotic", **more),
    "spectrum": partial(check, "tau_squared", X.round(1), Y.round(1), method="asymptotic"),
    "blocks": lambda **more: check(
        "tau", X, Y, engine="subsample", method="permutation", n_resamples=5_000_000, **more
    ),
    "pairwise": lambda **more: srcov.pairwise("D", DATA[:30], pvalues=True, n_resamples=5_000_000, **more),
    "mutual": lambda **more: srcov.mutual_independence_test("D", DATA[:30, :3], n_resamples=5_000_000, **more),
}


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize(("limit", "value"), [("max_seconds", 0.05), ("max_memory", 5e6)])
def test_costly_work_is_refused_with_the_limit_that_it_passes(name, limit, value):
    with pytest.raises(srcov.TooCostlyError, match=limit):
        CALLS[name](**{limit: value})


def test_the_calls_of_many_strata_count_as_time():
    with pytest.raises(srcov.TooCostlyError, match="fewer columns or strata"):
        srcov.pairwise("tau", DATA, strata=PAIRS, max_seconds=0.3)
    with pytest.raises(srcov.TooCostlyError, match="max_seconds"):
        srcov.confidence_interval("tau", X, Y, clusters=PAIRS, max_seconds=0.05)


@pytest.mark.parametrize(
    ("measure", "rows", "options", "policy"),
    [
        ("orthant", 500, {"method": "permutation", "n_resamples": 99}, "always"),
        ("orthant", 1400, {}, "always"),
        ("tau_star", 2000, {"method": "permutation", "n_resamples": 999}, "always"),
        ("tau_star", 100, {"n_resamples": 999}, "never"),
        ("tau", 2000, {"serial": True}, "always"),
    ],
)
def test_work_that_is_accepted_stays_within_the_memory_and_gives_the_same_result(measure, rows, options, policy):
    with compiling(policy):
        expected = check(measure, X[:rows], Y[:rows], rng=0, **options)
        check(measure, X[:rows], Y[:rows], rng=0, max_memory=5e6, **options)  # Compiling takes memory of its own.
        tracemalloc.start()
        try:
            found = check(measure, X[:rows], Y[:rows], rng=0, max_memory=5e6, **options)
            _, peak = tracemalloc.get_traced_memory()
        finally:
            tracemalloc.stop()
    assert found == expected
    assert peak < 5e6


@pytest.mark.parametrize(
    "call",
    [
        lambda: check("orthant", DATA[:, :3], Y, engine="subsample", n_samples=400, rng=0),
        lambda: srcov.mutual_independence_test(CIRCULAR, DATA[:6, :3].round(), n_resamples=19, rng=0),
        lambda: check("orthant", DATA[:30, :3], Y[:30], rng=0),
        lambda: check("R", X[:200].round(), Y[:200] > 1, method="permutation", rng=0),
        lambda: check("tau", X[:99], Y[:99], engine="subsample", n_samples=2, n_resamples=99, rng=0),
        lambda: srcov.pairwise("D", DATA[:30, :3].round(), pvalues=True, n_resamples=999, rng=0).pvalue.tolist(),
    ],
)
def test_a_seed_fixes_the_result_whatever_is_compiled(call):
    with compiling("never"):
        before = call()
    with compiling("always"):
        assert call() == before


def test_a_negated_measure_is_standardised_by_the_measure_itself():
    tau = srcov.measure("tau")
    expected = -srcov.pairwise(tau, DATA[:30, :3].round(), standardize=True).statistic
    assert np.array_equal(srcov.pairwise(-tau, DATA[:30, :3].round(), standardize=True).statistic, expected)
    assert expected[0, 0] == -1


@pytest.mark.parametrize("factor", [Fraction(10) ** 100, Fraction(10) ** -100])
@pytest.mark.parametrize("name", ["tau", "tau_star", "orthant"])
def test_a_huge_or_tiny_scale_changes_only_the_scale(name, factor):
    table = DATA[:600, :3] + DATA[:600, 3:4] / 3
    table[:, 1] = table[:, 1].round()
    x, y = table.T[:2]

    def answers(measure, scale):
        test = partial(check, measure, n_resamples=99, rng=0)
        found = [srcov.estimate(measure, x, y, standardize=True).value]
        for standardize in (False, True):
            unit = 1 if standardize else scale
            for options in ({}, {"strata": np.arange(600) % 2}, {"engine": "subsample", "n_samples": 20}):
                statistic, pvalue = test(x, y, standardize=standardize, **options)
                found += [statistic / unit, pvalue]
            found += [limit / unit for limit in srcov.confidence_interval(measure, x, y, standardize=standardize)]
            matrix = srcov.pairwise(measure, table[:, :2], y, pvalues=True, standardize=standardize, rng=0)
            found += [matrix.statistic[0, 0] / unit, matrix.pvalue[0, 0]]
        for by in ("max", "sum"):
            found.append(srcov.mutual_independence_test(measure, table, by=by, method="asymptotic").pvalue)
        return [*found, srcov.null_distribution(measure, x, y).std() / scale]

    measure = srcov.measure(name)
    with warnings.catch_warnings(action="ignore", category=srcov.ApproximationWarning):
        assert answers(factor * measure, float(factor)) == pytest.approx(answers(measure, 1), rel=1e-6, abs=0)
