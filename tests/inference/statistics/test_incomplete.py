"""Tests and intervals on random blocks."""

from functools import partial
from itertools import product

import numpy as np
import pytest

import srcov
from srcov.data.sample import read_sample, rows_of
from srcov.estimators.incomplete.blocks import shuffled
from srcov.estimators.incomplete.random_cuts import cut_statistic
from srcov.estimators.planning.options import Options
from srcov.inference.intervals.blocks import spread_of_blocks
from srcov.runtime.work import Work

from ...declarations import generated


def check(measure, x, y, n_samples, seed=0, alternative="greater", resamples=199, **more):
    options = {"engine": "subsample", "n_samples": n_samples, "rng": seed, "n_resamples": resamples}
    return srcov.independence_test(measure, x, y, alternative=alternative, **options, **more)


def interval(measure, x, y, n_samples, seed=0, standardize=False):
    options = {"engine": "subsample", "n_samples": n_samples, "rng": seed, "standardize": standardize}
    return srcov.confidence_interval(measure, x, y, **options)


def linked(rng, n, dims, strength):
    x = rng.normal(size=(n, dims[0]))
    y = rng.normal(size=(n, dims[1]))
    y[:, 0] += strength * x[:, 0]
    return x, y


def test_blocks_are_disjoint_and_keep_to_their_strata():
    rng = np.random.default_rng(0)
    sample, _ = read_sample(*rng.integers(9, size=(2, 103)))
    strata = np.repeat([0, 1, 2], [70, 3, 30])
    deck = shuffled(sample, strata, rng)
    assert deck.stratum_sizes.tolist() == [3, 30, 70]
    blocks = deck.dealt(np.array([0, 2, 4]))
    members = [blocks.rows[start : start + size] for start, size in zip(blocks.starts, blocks.sizes)]
    assert [strata[rows].tolist() for rows in members] == [[2] * 15] * 2 + [[0] * 17] * 4
    assert len(set(np.concatenate(members))) == 98
    assert rows_of(np.array([[7, 2, 7, 9], [5, 5, 5, 1]]), np.arange(4)).tolist() == [[1, 0, 1, 2], [1, 1, 1, 0]]


def test_a_small_sample_gets_the_ordinary_permutation_test():
    x, y = linked(np.random.default_rng(1), 12, (1, 1), 1)
    found = check("tau_star", x, y, 50, method="permutation")
    assert found.statistic == srcov.estimate("tau_star", x, y).value
    assert (found.method, found.n, len(found.null_statistics)) == ("permutation", 12, 199)
    assert found.pvalue == pytest.approx((1 + (found.null_statistics >= found.statistic).sum()) / 200)


@pytest.mark.parametrize("dims", [(1, 1), (4, 2)])
def test_random_cuts_are_unbiased_for_the_hybrid_statistic(dims, each_form):
    rng = np.random.default_rng(2)
    x, y = (side.round() for side in linked(rng, 40, dims, 2))
    exact = srcov.estimate("orthant", x, y).value
    values = np.array([cut_statistic(read_sample(x, y)[0].ranks, dims, 40, rng).value for _ in range(120)])
    error = values.std() / len(values) ** 0.5
    assert abs(values.mean() - exact) < 3 * error < exact / 5


def test_the_limit_of_random_cuts_holds_its_level():
    rng = np.random.default_rng(3)
    found = [check("orthant", *linked(rng, 2000, (3, 2), 0), 100, seed) for seed in range(200)]
    assert {test.method for test in found} == {"asymptotic"}
    pvalues = np.array([test.pvalue for test in found])
    assert 0.13 < (pvalues < 0.2).mean() < 0.28
    assert 0.41 < (pvalues < 0.5).mean() < 0.59


@pytest.mark.filterwarnings("ignore::srcov.NoPowerWarning")
def test_rare_values_are_permuted():
    rng = np.random.default_rng(4)
    x, y = rng.random((2, 3000)) < 0.003
    assert check("orthant", x, y, 100).method == "permutation"
    # No block has both events, so every block's τ is at most 0. That must not pass for negative dependence.
    assert not (x & y).any()
    assert check("tau", x, y, 100, alternative="two-sided").pvalue > 0.5


@pytest.mark.parametrize(("measure", "dims"), [("tau_star_p", (2, 2)), ("orthant", (2, 1))])
def test_blocks_hold_the_level_within_strata(measure, dims):
    rng = np.random.default_rng(5)
    strata = np.repeat(np.arange(3), [150, 40, 3])
    pvalues = []
    for seed in range(80):
        x, y = (side.round() + 3 * strata[:, None] for side in linked(rng, 193, dims, 0))
        pvalues.append(check(measure, x, y, 2, seed, resamples=19, strata=strata).pvalue)
    assert 0.12 < np.mean(np.array(pvalues) <= 0.25) < 0.38


@pytest.mark.parametrize(
    ("measure", "dims", "strength"), [("orthant", (10, 10), 0.1), ("D", (2, 2), 0.2), ("R", (3, 3), 0.4)]
)
def test_many_rows_show_what_few_miss(measure, dims, strength):
    x, y = linked(np.random.default_rng(6), 30_000, dims, strength)
    assert check(measure, x, y, 5000).pvalue <= 0.005
    assert srcov.independence_test(measure, x[:100], y[:100], n_resamples=199, rng=0).pvalue > 0.05


def test_a_high_order_is_subsampled_within_blocks():
    w = srcov.points(12)
    above_the_rest = srcov.SRC(w[list(range(1, 12))] < w[0], group=generated((0, 1)))
    x, y = linked(np.random.default_rng(7), 2000, (1, 1), 3)
    found = check(above_the_rest + srcov.measure("tau") ** 6, x, y, 1000)
    assert found.pvalue == 1 / 200


def test_many_blocks_have_a_normal_limit_that_agrees_with_permuting():
    x, y = linked(np.random.default_rng(8), 24_000, (1, 1), 0.015)
    limit = check("tau", x, y, 20_000, method="asymptotic", alternative="two-sided")
    assert limit.approximation.diagnostic is None
    assert limit.pvalue == pytest.approx(2 * limit.approximation.upper(np.array([abs(limit.statistic)]))[0], rel=0.1)
    with pytest.warns(srcov.ApproximationWarning, match="few blocks"):
        check("tau", x[:40], y[:40], 100, method="asymptotic")


@pytest.mark.parametrize(("measure", "stratified"), list(product(["orthant", "tau_star_p"], [False, True])))
def test_the_seed_alone_fixes_the_result(measure, stratified):
    x, y = (side.round(1) for side in linked(np.random.default_rng(9), 5000, (2, 2), 0.05))
    labels = np.arange(5000) % 2

    def run(step, seed, n_jobs):
        strata = abs(labels[::step] - (step < 0)) if stratified else None  # Other codes for the same strata.
        return check(measure, x[::step], y[::step], 3000, seed, strata=strata, n_jobs=n_jobs)[:]

    assert run(1, 0, 1) == run(-1, 0, 2) != run(1, 1, 1)


@pytest.mark.parametrize(
    ("measure", "standardize", "truth"), [("tau", False, 0.5), ("tau", True, 0.5), ("rho", False, 0.69016)]
)
def test_intervals_cover(measure, standardize, truth):
    rng = np.random.default_rng(10)
    found = [interval(measure, *linked(rng, 400, (1, 1), 1), 100, seed, standardize) for seed in range(100)]
    scores = np.array([(each.estimate - truth) / each.stderr for each in found])
    assert abs(scores.mean()) < 0.3
    assert 0.8 < scores.std() < 1.3


def test_an_interval_of_small_hybrid_blocks_is_not_biased():
    rising = np.arange(4000)
    with pytest.warns(srcov.ApproximationWarning, match="standard error is 0"):
        found = interval("orthant", rising, rising, 100)
    assert found.kind == "hybrid"
    assert found.estimate == pytest.approx(1 / 90, rel=2e-3)


def test_little_memory_means_small_blocks():
    x, y = linked(np.random.default_rng(14), 3000, (2, 2), 1)
    found = srcov.independence_test("tau_star_p", x, y, engine="subsample", n_samples=1000, max_memory=1e5, rng=0)
    assert found.pvalue < 0.001


def test_diagnostics_and_refusals():
    rng = np.random.default_rng(11)
    rare = rng.random(2000) < 0.002
    with pytest.warns(srcov.ApproximationWarning, match="rare values"):
        interval("tau", rare, rare, 100)
    with pytest.warns(srcov.ApproximationWarning, match="standard error is 0"):
        interval("tau", range(200), range(200), 100)
    with pytest.warns(RuntimeWarning, match="Is y constant"):
        assert np.isnan(interval("tau", range(200), [1] * 200, 100, standardize=True).estimate)
    with pytest.raises(ValueError, match="at least 80"):
        interval("tau_star", range(79), range(79), 100)
    with pytest.raises(srcov.TooCostlyError, match="smaller n_samples"):
        check("tau_star_p", *linked(rng, 5000, (2, 2), 0), 10**7, max_seconds=1)


@pytest.mark.parametrize("statistic", ["u", "v", "hybrid"])
def test_the_subsampled_orthant_estimate_is_unbiased_with_an_honest_error(statistic):
    x, y = (side.round() for side in linked(np.random.default_rng(12), 8, (1, 1) if statistic == "u" else (5, 2), 3))
    exact = srcov.estimate("orthant", x, y, statistic=statistic).value
    estimate = partial(srcov.estimate, "orthant", x, y, statistic=statistic, engine="subsample", n_samples=4000)
    runs = [estimate(rng=seed) for seed in range(60)]
    scores = np.array([(run.value - exact) / run.mc_stderr for run in runs])
    assert abs(exact) > runs[0].mc_stderr
    assert abs(scores.mean()) < 0.4
    assert 0.7 < scores.std() < 1.3


def test_blocks_give_the_standard_error_of_an_exact_statistic():
    x, y = linked(np.random.default_rng(13), 8000, (1, 1), 1)

    def spread(x, y):
        return spread_of_blocks(srcov.measure("tau_star"), read_sample(x, y)[0], Options(), Work(), False)

    stderr, dof = spread(x, y)
    assert stderr == pytest.approx(srcov.confidence_interval("tau_star", x, y).stderr, rel=3 / (2 * dof) ** 0.5)
    assert spread(x[::-1], y[::-1]) == (stderr, dof)
    assert spread(x[:1000], y[:1000]) is None
    assert spread(x > 2, y > 2) is None
