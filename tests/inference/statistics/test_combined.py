"""The permutation grid, the limit law and the combined test of the hybrid statistics."""

import warnings
from functools import partial
from itertools import permutations

import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform
from scipy.stats import rankdata

import srcov
from srcov.data.sample import read_sample
from srcov.estimators.kernels.grid import grid_sums
from srcov.estimators.kernels.kernel_pairs import KERNEL_OF
from srcov.inference.asymptotic.limit_laws import centred_kernel, hybrid_law
from srcov.inference.asymptotic.spectra import permutation_law, spectrum_of, third_moment
from srcov.inference.schemes.permutations import random_orders
from srcov.inference.statistics.combined import logistic_scores
from srcov.language.declarations import ORTHANT
from srcov.native.jit import compiling
from srcov.runtime.budget import Budget
from srcov.runtime.work import SERIAL

check = partial(srcov.independence_test, "orthant")


def independent(n, dims, rounded=False, seed=0):
    both = np.random.default_rng(seed).normal(size=(n, sum(dims)))
    return np.split(both.round() if rounded else both, [dims[0]], axis=1)


def orthant_kernels(x, y):
    sample = read_sample(x, y)[0]
    return [centred_kernel(KERNEL_OF[ORTHANT], side, SERIAL) for side in (sample.x, sample.y)]


@pytest.mark.parametrize("how", ["stored", "afresh", "numpy"])
@pytest.mark.parametrize("rounded", [False, True])
def test_each_cell_of_the_grid_is_the_exact_statistic_of_its_permutation(how, rounded):
    x, y = independent(70, (4, 2), rounded)
    orders = random_orders(70, np.random.default_rng(0), 7)
    budget = Budget(memory=1000 if how == "afresh" else None)
    with compiling("never" if how == "numpy" else "always"):
        found = grid_sums(*orthant_kernels(x, y), orders[:3], orders[3:], budget, SERIAL) / (4 * 70 * 67)
    expected = np.array([[srcov.estimate("orthant", x[a], y[b]).value for b in orders[3:]] for a in orders[:3]])
    assert found == pytest.approx(expected, abs=1e-5 * expected.std())


def parts_by_definition(x, y):
    """Distance covariance of the logistic scores, and the U-centred HSIC of K and of K⁴, each times a constant."""
    n = len(x)
    sides = []
    for columns in (x, y):
        u = (rankdata(columns, axis=0) - 0.5) / n
        kernel = (1 - min(1, 3 / u.shape[1]) * abs(u[:, None] - u)).prod(axis=2)
        centring = np.eye(n) - 1 / n
        scores = logistic_scores(rankdata(columns, "dense", axis=0).T - 1).T
        matrices = [centring @ squareform(pdist(scores)) @ centring]
        for matrix in (kernel, kernel**4):
            np.fill_diagonal(matrix := matrix.copy(), 0)
            means = matrix.sum(axis=0) / (n - 2)
            matrices.append((matrix - means - means[:, None] + matrix.sum() / (n - 1) / (n - 2)) * (1 - np.eye(n)))
        sides.append(matrices)
    return np.array([(a * b).sum() for a, b in zip(*sides)]) / (4 * n * (n - 3))


def combined_by_definition(values):
    """The p-value of the first of some equally likely triples, and those of its parts."""
    slack = 1e-9 * abs(values).max(axis=0)
    pvalues = (values[None] >= values[:, None] - slack).mean(axis=1)
    evidence = (np.array([0.7, 0.1, 0.2]) / pvalues).sum(axis=1)
    return [np.mean(evidence >= evidence[0] - 1e-9), *pvalues[0]]


@pytest.mark.parametrize("policy", ["always", "never"])
def test_the_parts_are_what_they_are_said_to_be(policy):
    x, y = independent(20, (5, 2), rounded=True)
    with compiling(policy):
        parts = check(x, y, n_resamples=3, rng=0).part_tests
    assert [part.statistic for part in parts.values()] == pytest.approx(parts_by_definition(x, y))
    assert logistic_scores(np.array([[0, 0, 0, 1]]))[0] == pytest.approx([-0.75, -0.75, -0.75, 2.25], abs=0.001)


@pytest.mark.parametrize("design", ["plain", "serial", "strata", "clusters"])
def test_the_combined_test_is_the_same_under_every_design(design):
    n = {"plain": 6, "strata": 8}.get(design, 15)
    x, y = independent(n, (2, 2), rounded=design == "plain", seed=2)
    y = y + x
    rows = np.arange(n)
    if design == "strata":
        options = {"strata": rows // 4}
        halves = [[parts_by_definition(x[half], y[list(b)]) for b in permutations(half)] for half in np.split(rows, 2)]
        values = np.array([first + second for first in halves[0] for second in halves[1]])
    else:
        options, orders = {
            "plain": ({}, lambda: permutations(rows)),
            "serial": ({"serial": True}, lambda: (np.roll(rows, shift) for shift in rows)),
            "clusters": ({"clusters": rows // 3}, lambda: map(np.concatenate, permutations(rows.reshape(5, 3)))),
        }[design]
        values = np.array([parts_by_definition(x, y[list(order)]) for order in orders()])
    expected = combined_by_definition(values)
    with warnings.catch_warnings(action="ignore", category=srcov.NoPowerWarning):
        exact = check(x, y, method="exact", **options)
        drawn = check(x, y, method="permutation", n_resamples=19_999, rng=0, **options)
    assert [exact.pvalue, *exact.parts.values()] == pytest.approx(expected)
    assert [drawn.pvalue, *drawn.parts.values()] == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("n", [100, 600])
def test_one_constant_stratum_changes_nothing(n):
    x, y = independent(n, (3, 2))
    plain, within = (check(x, y + x[:, :1] ** 2 / 4, strata=strata, rng=0) for strata in (None, np.zeros(n)))
    assert (plain, plain.parts) == (within, within.parts)
    assert all(f"'{name}'" in repr(plain) and name in plain._repr_html_() for name in ("broad", "orthant", "local"))


@pytest.mark.parametrize(("n", "levels", "method"), [(7, 0, "exact"), (60, 2, "exact"), (520, 0, "asymptotic")])
def test_pairwise_makes_the_combined_test(n, levels, method):
    data = np.random.default_rng(3).random((n, 3))
    data = (data * levels).astype(int) if levels else data
    found = srcov.pairwise("orthant", data[:, :2], data[:, 2], pvalues=True, standardize=True, rng=0)
    for i in range(2):
        single = check(data[:, i], data[:, 2], standardize=True)
        assert single.method == found.method[i, 0] == method
        assert (found.statistic[i, 0], found.pvalue[i, 0]) == pytest.approx(tuple(single))


def test_tables_give_the_parts_that_rows_give():
    rng = np.random.default_rng(1)
    x, y = rng.choice(3, (60, 1), p=[0.7, 0.2, 0.1]), rng.integers(2, size=(60, 1))
    listed = check(x, y, n_resamples=100_000).part_tests
    for _ in range(5):
        for part, value in zip(listed.values(), parts_by_definition(x, rng.permutation(y))):
            assert abs(part.null_statistics - value).min() < 1e-12


@pytest.mark.parametrize(("n", "rounded"), [(5, False), (6, False), (6, True)])
def test_the_moments_are_those_of_all_permutations(n, rounded):
    x, y = independent(n, (2, 1), rounded, seed=3)
    values = np.array([srcov.estimate("orthant", x, y[list(order)]).value for order in permutations(range(n))])
    law = hybrid_law(srcov.measure("orthant", (2, 1)), read_sample(x, y)[0])
    assert law.std == pytest.approx(values.std(), rel=1e-6)
    a, b = orthant_kernels(x, y)
    unit = a.norm * b.norm / (4 * n * (n - 3))
    assert third_moment(spectrum_of(a), spectrum_of(b), n) == pytest.approx(np.mean((values / unit) ** 3))


@pytest.mark.parametrize(("dims", "rounded"), [((1, 1), False), ((50, 50), False), ((4, 2), True)])
def test_the_limit_law_matches_permutations(dims, rounded):
    kernels = orthant_kernels(*independent(150, dims, rounded))
    orders = random_orders(150, np.random.default_rng(0), 400)
    null = grid_sums(*kernels, orders[:200], orders[200:], Budget(), SERIAL) / (150 * 147)
    law = permutation_law(*kernels)
    assert law.diagnostic is None
    assert law.pvalues(np.quantile(null, [0.5, 0.95, 0.99]), "greater") == pytest.approx([0.5, 0.05, 0.01], rel=0.15)


@pytest.mark.parametrize(
    ("name", "make", "reason"),
    [
        ("orthant", lambda rng: rng.random((2, 40, 3)), "too few rows"),
        ("orthant", lambda rng: rng.random((2, 400, 2)) < 0.02, "rare values"),
        ("orthant", lambda rng: rng.random((2, 400, 1)) < 0.5, "large steps"),
        ("R", lambda rng: rng.random((2, 400, 12)), "a few rows carry"),
    ],
)
def test_the_limit_law_is_unreliable_where_it_fails(name, make, reason):
    sample = read_sample(*make(np.random.default_rng(0)))[0]
    assert reason in hybrid_law(srcov.measure(name, sample.dims), sample).diagnostic


def test_the_combined_test_holds_its_level_on_few_rows():
    rng = np.random.default_rng(0)
    pvalues = np.array([check(*rng.normal(size=(2, 9, 3)), n_resamples=19, rng=rng).pvalue for _ in range(400)])
    assert 0.06 < np.mean(pvalues <= 0.1) < 0.14
    assert 0.43 < np.mean(pvalues <= 0.5) < 0.57


def test_equal_statistics_count_as_equal():
    # Of the 70 ways to place four ones, 2 agree or disagree with x throughout.
    bits = np.repeat([0, 1], 4)
    test = srcov.independence_test("orthant", bits, bits, method="permutation", n_resamples=39_999, rng=0)
    assert [test.pvalue, *test.parts.values()] == pytest.approx([2 / 70] * 4, rel=0.1)


@pytest.mark.parametrize("y", [np.zeros(30), np.arange(30) == 7])
def test_a_side_that_cannot_change_the_statistic_gives_one(y):
    x, _ = independent(30, (3, 1))
    assert check(x, y, method="permutation", n_resamples=99).parts["orthant"] == 1
    assert check(x, y, method="asymptotic").pvalue == 1


def test_the_limit_and_permutations_agree_on_each_kernel():
    x, y = independent(250, (3, 2), rounded=True, seed=1)
    y += x[:, :1] > 1.5
    permuted = check(x, y, n_resamples=19_999, rng=0)
    assert check(x, y, method="asymptotic").parts == pytest.approx(permuted.parts, rel=0.25, abs=0.004)


def test_the_default_test_finds_what_the_papers_measures_miss():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(50, 20))
    bits = rng.integers(2, size=(50, 3))
    for pair in ((x[:, :5], -x[:, :5]), (x, x.sum(axis=1)), (bits, bits.sum(axis=1) % 2)):
        assert srcov.independence_test("orthant", *pair, n_resamples=999, rng=0).pvalue <= 0.01


def test_neither_monotone_maps_nor_threads_change_the_test():
    x, y = independent(120, (4, 3), rounded=True)
    first = srcov.independence_test("orthant", x, y, rng=0, n_jobs=1)
    second = srcov.independence_test("orthant", np.exp(x * [1, -1, 2, -3]), -y, rng=0, n_jobs=2)
    assert first.statistic == second.statistic
    assert 0.01 < first.pvalue == pytest.approx(second.pvalue, abs=2e-4)
