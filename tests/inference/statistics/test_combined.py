"""The permutation grid, the limit law and the combined test of the hybrid statistics."""

import warnings
from functools import partial, reduce
from itertools import permutations, product

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist, squareform
from scipy.stats import kurtosis, norm, rankdata, skew

import srcov
from srcov.data.sample import read_sample
from srcov.estimators.kernels.grid import grid_sums
from srcov.estimators.kernels.kernel_pairs import KERNEL_OF
from srcov.estimators.kernels.scores import logistic_scores
from srcov.inference.asymptotic.limit_laws import centred_kernel, hybrid_law
from srcov.inference.asymptotic.spectra import permutation_law, spectrum_of, third_moment
from srcov.inference.schemes.permutations import random_orders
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


def orthant_matrix(columns):
    u = (rankdata(columns, axis=0) - 0.5) / len(columns)
    return reduce(np.multiply, (1 - min(1, 3 / u.shape[1]) * abs(column[:, None] - column) for column in u.T))


def u_centred(matrix):
    n = len(matrix)
    matrix = matrix * (1 - np.eye(n))
    means = matrix.sum(axis=0) / (n - 2)
    return (matrix - means - means[:, None] + matrix.sum() / (n - 1) / (n - 2)) * (1 - np.eye(n))


def correlation(f, g):
    f, g = f - f.mean(), g - g.mean()
    return 0.0 if min(f @ f, g @ g) < 1e-12 else f @ g / np.sqrt(f @ f * (g @ g))


def features_by_definition(columns):
    """The rows' extremeness, and the functions of single columns with their weights."""
    scores = logistic_scores(rankdata(columns, "dense", axis=0).T - 1)
    sizes = [(0.5, abs(score)) for score, column in zip(scores, columns.T) if len(set(column)) > 2]
    return abs(scores).sum(axis=0), [(1, score) for score in scores if score.any()] + sizes


def parts_by_definition(x, y):
    """Distance covariance of the logistic scores, and the U-centred HSIC of K and of K⁴, each times a constant.

    Then the correlation of the rows' extremeness, and the soft maximum over the pairs of columns.
    """
    n = len(x)
    sides = []
    for columns in (x, y):
        kernel = orthant_matrix(columns)
        centring = np.eye(n) - 1 / n
        scores = logistic_scores(rankdata(columns, "dense", axis=0).T - 1).T
        sides.append([centring @ squareform(pdist(scores)) @ centring, u_centred(kernel), u_centred(kernel**4)])
    (x_extremeness, x_features), (y_extremeness, y_features) = map(features_by_definition, (x, y))
    terms = [(v * w, np.exp((n - 1) * correlation(f, g) ** 2 / 4)) for v, f in x_features for w, g in y_features]
    weights, factors = np.transpose(terms)
    kernels = [(a * b).sum() / (4 * n * (n - 3)) for a, b in zip(*sides)]
    scale = correlation(x_extremeness, y_extremeness)
    return np.array([*kernels, scale, np.log(weights @ factors / weights.sum()) / n])


def combined_by_definition(values):
    """The p-value of the first of some equally likely rows of parts, and those of its parts."""
    slack = 1e-9 * abs(values).max(axis=0)
    pvalues = (values[None] >= values[:, None] - slack).mean(axis=1)
    evidence = (np.array([0.55, 0.05, 0.1, 0.1, 0.2]) / pvalues).sum(axis=1)
    return [np.mean(evidence >= evidence[0] - 1e-9), *pvalues[0]]


@pytest.mark.parametrize("policy", ["always", "never"])
@pytest.mark.parametrize(("n", "dims"), [(20, (5, 2)), (400, (3, 2))])  # The second has equal rows, and several runs.
def test_the_parts_are_what_they_are_said_to_be(policy, n, dims):
    x, y = independent(n, dims, rounded=True)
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


@pytest.mark.parametrize("dim", [1, 4, 30])
def test_a_few_rows_give_the_shape_of_the_whole_matrix(dim):
    x, _ = independent(900, (dim, 1))
    x[:200] = 0
    kernel, _ = orthant_kernels(x, x)
    matrix = u_centred(orthant_matrix(x))
    assert kernel.norm == pytest.approx(np.linalg.norm(matrix))
    matrix /= kernel.norm
    eigenvalues = np.linalg.eigvalsh(matrix)
    found = spectrum_of(kernel)
    assert [found.eigenvalues.max(), found.trace_of_cube, found.row_share] == pytest.approx(
        [eigenvalues[-1], (eigenvalues**3).sum(), ((matrix**2).sum(axis=1) ** 2).sum()], rel=0.1
    )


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
    assert test.parts.pop("scale") == 1  # No row is more extreme than another.
    assert [test.pvalue, *test.parts.values()] == pytest.approx([2 / 70] * 5, rel=0.1)


@pytest.mark.parametrize("y", [np.zeros(30), np.arange(30) == 7])
def test_a_side_that_cannot_change_the_statistic_gives_one(y):
    x, _ = independent(30, (3, 1))
    assert check(x, y, method="permutation", n_resamples=99).parts["orthant"] == 1
    assert check(x, y, method="asymptotic").pvalue == 1


def test_rare_events_among_many_rows_keep_their_digits():
    rows = np.arange(200_000)
    x, y = rows < 3, rows < 5
    test = check(x, y, method="permutation", n_resamples=9, rng=0)
    assert test.part_tests["orthant"].statistic == pytest.approx(test.statistic, rel=1e-6, abs=0)


def test_the_limit_and_permutations_agree_on_each_kernel():
    x, y = independent(250, (3, 2), rounded=True, seed=1)
    y += x[:, :1] > 1.5
    permuted = check(x, y, n_resamples=19_999, rng=0)
    limit = check(x, y, method="asymptotic")
    for part in ("broad", "orthant", "local", "scale"):
        assert limit.parts[part] == pytest.approx(permuted.parts[part], rel=0.25, abs=0.004)


def test_the_default_test_finds_what_the_papers_measures_miss():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(50, 20))
    bits = rng.integers(2, size=(50, 3))
    for pair in ((x[:, :5], -x[:, :5]), (x, x.sum(axis=1)), (bits, bits.sum(axis=1) % 2)):
        assert srcov.independence_test("orthant", *pair, n_resamples=999, rng=0).pvalue <= 0.01


def test_a_shared_scale_and_one_curve_among_many_columns_are_found_by_their_own_parts():
    x, y = independent(80, (20, 20))
    scale = np.exp(0.2 * np.random.default_rng(1).normal(size=(80, 1)))
    curved = np.column_stack([y[:, 1:], y[:, 0] / 2 + x[:, 0] ** 2])
    for part, pair in {"scale": (x * scale, y * scale), "columns": (x, curved)}.items():
        test = check(*pair, n_resamples=999, rng=0)
        assert test.parts[part] == 0.001 and test.pvalue < 0.01 < test.parts["orthant"]


def test_very_wide_sides_have_no_part_for_single_columns():
    x, y = independent(20, (40, 30))
    test = check(x, y, n_resamples=9, rng=0)
    assert list(test.parts) == ["broad", "orthant", "local", "scale"]
    assert sum(test.part_weights.values()) == pytest.approx(1)
    assert [part.statistic for part in test.part_tests.values()] == pytest.approx(parts_by_definition(x, y)[:4])


def test_the_limit_of_the_columns_part_is_the_corrected_p_value_of_the_strongest_pair():
    x, y = independent(200, (3, 2), rounded=True)
    y[:, 0] = x[:, 0] + 3 * y[:, 0] > 5
    (_, x_features), (_, y_features) = map(features_by_definition, (x, y))
    pvalues = []
    for (_, f), (_, g) in product(x_features, y_features):
        # The likelihood-ratio test of a Poisson count that has z's skewness or kurtosis.
        mean = 200 / max((skew(f) * skew(g)) ** 2, abs(kurtosis(f) * kurtosis(g)))
        count = mean + abs(correlation(f, g)) * np.sqrt(199 * mean)
        pvalues.append(2 * norm.sf(np.sqrt(2 * (count * np.log(count / mean) - count + mean))))
    expected = 1 - (1 - min(pvalues)) ** len(pvalues)
    assert check(x, y, method="asymptotic").parts["columns"] == pytest.approx(expected, rel=1e-4)


def test_common_categories_are_features_and_rare_ones_are_extreme():
    labels = np.repeat(np.arange(4), [20, 12, 7, 1])
    _, y = independent(40, (1, 2), rounded=True)
    parts = check(pd.Categorical(labels), y, n_resamples=3, rng=0).part_tests
    extremeness, features = features_by_definition(y)
    factors = [[np.exp(39 * correlation(1.0 * (labels == k), g) ** 2 / 4) for _, g in features] for k in range(3)]
    mean = np.average(np.mean(factors, axis=0), weights=[weight for weight, _ in features])
    assert parts["columns"].statistic == pytest.approx(np.log(mean) / 40)
    assert parts["scale"].statistic == pytest.approx(correlation(-np.log(np.bincount(labels))[labels], extremeness))


def test_a_small_budget_changes_no_resample():
    x, y = independent(40, (6, 5), rounded=True)
    free, tight = (check(x, y, n_resamples=99, rng=0, max_memory=most).part_tests for most in (None, 200_000))
    for part in ("scale", "columns"):
        assert tight[part].null_statistics == pytest.approx(free[part].null_statistics)


def test_neither_monotone_maps_nor_threads_change_the_test():
    x, y = independent(120, (4, 3), rounded=True)
    first = srcov.independence_test("orthant", x, y, rng=0, n_jobs=1)
    second = srcov.independence_test("orthant", np.exp(x * [1, -1, 2, -3]), -y, rng=0, n_jobs=2)
    assert first.statistic == second.statistic
    assert 0.01 < first.pvalue == pytest.approx(second.pvalue, abs=2e-4)
