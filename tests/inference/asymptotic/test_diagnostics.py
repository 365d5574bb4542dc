"""A limit law is used only where it is right."""

from itertools import permutations, product

import numpy as np
import pytest
from scipy import stats

import srcov
from srcov.data.sample import read_sample
from srcov.inference.asymptotic.expansion import expansion_for
from srcov.inference.asymptotic.kernel_size import kernel_range, run_chances, sampled_variance, tabulated_variance

from ...declarations import CIRCULAR, MAXIMUM, generated, random_data
from ...definition import catalogue

TAU, D, R = map(srcov.measure, ("tau", "D", "R"))
w = srcov.points(5)
MOSTLY_THIRD_ORDER = srcov.SRC(((w[2] < w[4]) & (w[2] < w[0])) ^ (w[1] < w[3]), group=generated((2, 3), (0, 2)))


def continuous(n, seed=0):
    return np.random.default_rng(seed).normal(size=(2, n))


@pytest.mark.parametrize(("mu", "n"), [(TAU**3 + D, 240), (TAU * CIRCULAR + D, 200), (MOSTLY_THIRD_ORDER, 250)])
def test_neglected_terms_that_are_large_rule_the_limit_out(mu, n):
    sample, _ = read_sample(*continuous(n))
    expansion = expansion_for(mu, sample)
    exact = float(srcov.null_variance(mu).subs("n", n))
    assert 3 * sum(expansion.variances(n)) < exact <= (sum(expansion.variances(n)) + expansion.rest(n)) * (1 + 1e-9)
    assert srcov.independence_test(mu, *continuous(n), n_resamples=1).method == "permutation"
    with pytest.warns(srcov.ApproximationWarning, match="terms that it neglects"):
        srcov.independence_test(mu, *continuous(n), method="asymptotic")


def test_a_small_linear_term_rules_out_both_limits_until_it_leads():
    mu = TAU / 50 + srcov.measure("tau_star")
    methods = [srcov.independence_test(mu, *continuous(n), n_resamples=1).method for n in (1000, 30_000)]
    assert methods == ["permutation", "asymptotic"]


def test_the_variance_of_the_kernel_against_the_definition():
    (definition,) = catalogue("tau_star", (1, 1))
    x, y = [0, 1, 2], [0, 1, 1]
    squares = [
        definition.statistic(xs, ys) ** 2
        for xs in product(x, repeat=4)
        for ys in product(y, repeat=4)
        if sorted(ys) == list(ys)
    ]
    # κ is symmetric in its rows, so a sorted y stands for all its orderings.
    weights = [len(set(permutations(ys))) for _ in range(3**4) for ys in product(y, repeat=4) if sorted(ys) == list(ys)]
    expected = float(np.average(squares, weights=weights))
    mu = srcov.measure("tau_star")
    assert expected > 0
    assert tabulated_variance(mu, run_chances(np.bincount(x), 4), run_chances(np.bincount(y), 4)) == pytest.approx(
        expected
    )
    assert sampled_variance(mu, read_sample(x, y)[0]) == pytest.approx(expected, rel=0.3)


def test_the_ranges_of_kernels_without_ties():
    for name, expected in {"tau_star": (-1 / 3, 2 / 3), "D": (-1 / 60, 1 / 30), "R": (-1 / 180, 1 / 90)}.items():
        assert kernel_range(srcov.measure(name), (1, 1), ties=False) == pytest.approx(expected)


def test_a_sum_of_known_forms_has_their_law():
    q = [1, 20, 100]
    expected = srcov.null_distribution("tau_star").sf(q)
    assert srcov.null_distribution(12 * D + 24 * R).sf(q) == pytest.approx(expected, rel=1e-9, abs=0)
    assert srcov.null_distribution(-36 * D).cdf(np.negative(q)) == pytest.approx(expected, rel=1e-9, abs=0)


def test_eigenvalues():
    assert srcov.null_distribution("D").eigenvalues[:6] * np.pi**4 == pytest.approx(1 / np.array([1, 4, 4, 9, 9, 16]))
    assert srcov.null_distribution("tau").eigenvalues.size == 0
    assert srcov.null_distribution("tau_star", [0, 0, 1, 1], [0, 0, 1, 1]).eigenvalues == pytest.approx([1 / 4])
    circular = srcov.null_distribution(CIRCULAR)
    assert (np.diff(abs(circular.eigenvalues)) <= 0).all()
    assert circular.eigenvalues.min() < 0 < circular.eigenvalues.max()
    assert 2 * (circular.eigenvalues**2).sum() == pytest.approx(circular.std() ** 2, rel=0.1)


@pytest.mark.parametrize(("name", "columns"), [("D", 12), ("tau_star_p", 15), ("tau_star_j", 12)])
def test_many_columns_get_no_limit(name, columns):
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(300, columns)), rng.normal(size=300)
    with pytest.warns(srcov.NoPowerWarning):
        assert srcov.independence_test(name, x, y, n_resamples=9, rng=0).method == "permutation"
    with pytest.warns(srcov.ApproximationWarning, match="so many columns"):
        srcov.null_distribution(name, x, y)


def bits(n, x_ones, y_ones, both):
    x = np.arange(n) < x_ones
    y = (np.arange(n) < both) | (np.arange(n) >= n - (y_ones - both))
    return x, y


@pytest.mark.parametrize("name", ["tau", "tau_star"])
def test_far_tails_on_binary_data(name):
    n, ones = 12_000, 900
    law = stats.hypergeom(n, ones, ones)
    for both in (95, 107, 125):
        distance = abs(np.arange(ones + 1) - law.mean())
        fisher = law.pmf(np.arange(ones + 1))[distance >= distance[both]].sum()
        exact = srcov.independence_test(name, *bits(n, ones, ones, both))
        limit = srcov.independence_test(name, *bits(n, ones, ones, both), method="asymptotic")
        assert exact.method == "exact"
        assert exact.pvalue == pytest.approx(fisher, rel=0.02 if name == "tau" else 0.3, abs=0)
        assert 0.65 < limit.pvalue / exact.pvalue < 2
    plain = srcov.null_distribution(name, *bits(n, ones, ones, both))
    assert plain.sf(exact.statistic * n ** (plain.degeneracy_order / 2)) < exact.pvalue / 10


@pytest.mark.parametrize(("mu", "levels"), [(TAU + srcov.measure("tau_squared"), 0), (MAXIMUM, 0), (MAXIMUM, 4)])
def test_the_skewness_is_that_of_the_permutation_law(mu, levels):
    x, y = random_data(np.random.default_rng(0), 400, (1, 1), levels)
    null = srcov.independence_test(mu, x, y, method="permutation", n_resamples=10_000, rng=0).null_statistics
    law = expansion_for(mu, read_sample(x, y)[0]).approximation(400, None)
    assert law.skewness == pytest.approx(stats.skew(null), abs=0.07)
    assert law.std == pytest.approx(null.std(), rel=0.03)


def test_an_unreliable_limit_serves_with_a_warning_only_if_permuting_is_out_of_reach():
    mu = TAU / 50 + srcov.measure("tau_star")
    x, y = continuous(5000)
    each = srcov.plan(mu, 5000).seconds_each(9999)
    assert 499 <= srcov.independence_test(mu, x, x + y, max_seconds=1000 * each).n_resamples < 1000
    with pytest.warns(srcov.ApproximationWarning, match="neglects"):
        assert srcov.independence_test(mu, x, y, max_seconds=100 * each).method == "asymptotic"


def test_nearly_binary_columns_are_not_given_to_a_smooth_law():
    """The statistic is then nearly a count. Half a step in each tail can add over a point to the level."""
    rng = np.random.default_rng(0)
    x = rng.permutation(np.repeat([0, 1, 2], [920, 175, 5]))
    y = rng.permutation(x)
    assert srcov.independence_test("tau", x, y, rng=0).method == "permutation"
    with pytest.warns(srcov.ApproximationWarning, match="steps"):
        srcov.independence_test("tau", x, y, method="asymptotic")
    # The steps shrink with more rows, and values between two atoms fill them.
    assert srcov.independence_test("tau", np.tile(x, 3), np.tile(y, 3)).method == "asymptotic"
    clipped = rng.normal(size=(2, 300)).clip(-1, 1)
    assert srcov.independence_test("tau", *clipped).method == "asymptotic"
