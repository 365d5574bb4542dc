"""The permutation grid, the limit law and the combined test of the hybrid statistics."""

from itertools import permutations

import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

import srcov
from srcov.data.sample import read_sample
from srcov.estimators.kernels import centred as hybrid_kernels
from srcov.estimators.kernels.grid import draw_grid, grid_statistics
from srcov.estimators.kernels.kernel_pairs import KERNEL_OF
from srcov.inference.hybrid import centred_kernel, hybrid_law
from srcov.inference.hybrid_combined import combined_by_limit, combined_by_permutation, logistic_scores, three_kernels
from srcov.inference.hybrid_spectra import permutation_law, spectrum_of, third_moment
from srcov.language.declarations import ORTHANT
from srcov.native.jit import compiling
from srcov.runtime.work import SERIAL


def independent(n, dims, rounded=False, seed=0):
    both = np.random.default_rng(seed).normal(size=(n, sum(dims)))
    return np.split(both.round() if rounded else both, [dims[0]], axis=1)


def orthant_kernels(x, y):
    sample = read_sample(x, y)[0]
    return [centred_kernel(KERNEL_OF[ORTHANT], side, SERIAL) for side in (sample.x, sample.y)]


@pytest.mark.parametrize("how", ["stored", "afresh", "numpy"])
@pytest.mark.parametrize("rounded", [False, True])
def test_each_cell_of_the_grid_is_the_exact_statistic_of_its_rearrangement(how, rounded, monkeypatch):
    x, y = independent(70, (4, 2), rounded)
    if how == "afresh":
        monkeypatch.setattr(hybrid_kernels, "MOST_STORED_ROWS", 3)
    grid = draw_grid(70, 10, SERIAL)
    with compiling("never" if how == "numpy" else "always"):
        found = grid_statistics(*orthant_kernels(x, y), grid, SERIAL) / (4 * 70 * 67)
    cells = [(x[x_order], y[y_order]) for x_order in grid.x_orders for y_order in grid.y_orders]
    expected = np.array([srcov.estimate("orthant", *cell).value for cell in cells[:11]])
    assert found == pytest.approx(expected, abs=1e-5 * expected.std())
    assert expected[grid.observed] == srcov.estimate("orthant", x, y).value


@pytest.mark.parametrize("policy", ["always", "never"])
def test_the_broad_kernel_is_distance_covariance_of_the_scores(policy):
    sample = read_sample(*independent(20, (3, 2), rounded=True))[0]
    centring = np.eye(20) - 1 / 20
    a, b = (centring @ squareform(pdist(logistic_scores(side).T)) @ centring for side in (sample.x, sample.y))
    with compiling(policy):
        kernels = [three_kernels(side, SERIAL, True)["broad"] for side in (sample.x, sample.y)]
    grid = draw_grid(20, 3, SERIAL)
    assert grid_statistics(*kernels, grid, SERIAL)[grid.observed] == pytest.approx((a * b).sum(), rel=1e-5)
    assert logistic_scores(np.array([[0, 0, 0, 1]]))[0] == pytest.approx([-0.75, -0.75, -0.75, 2.25], abs=0.001)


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
    null = grid_statistics(*kernels, draw_grid(150, 39_999, SERIAL), SERIAL) / (150 * 147)
    law = permutation_law(*kernels)
    assert law.doubt is None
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
def test_the_limit_law_is_doubted_where_it_fails(name, make, reason):
    sample = read_sample(*make(np.random.default_rng(0)))[0]
    assert reason in hybrid_law(srcov.measure(name, sample.dims), sample).doubt


def test_the_combined_test_holds_its_level_on_few_rows():
    rng = np.random.default_rng(0)
    samples = (read_sample(*rng.normal(size=(2, 9, 3)))[0] for _ in range(400))
    pvalues = np.array([combined_by_permutation(sample, 19, SERIAL.seeded(rng)).pvalue for sample in samples])
    assert 0.06 < np.mean(pvalues <= 0.1) < 0.14
    assert 0.43 < np.mean(pvalues <= 0.5) < 0.57


def test_equal_statistics_count_as_equal():
    # Of the 70 ways to place four ones, 2 agree or disagree with x throughout.
    bits = np.repeat([0, 1], 4)
    test = srcov.independence_test("orthant", bits, bits, method="permutation", n_resamples=39_999, rng=0)
    assert [test.pvalue, *test.parts.values()] == pytest.approx([2 / 70] * 4, rel=0.1)


@pytest.mark.parametrize("y", [np.zeros(30), np.arange(30) == 7])
def test_a_side_that_cannot_change_the_statistic_gives_one(y):
    sample = read_sample(independent(30, (3, 1))[0], y)[0]
    assert combined_by_permutation(sample, 99, SERIAL).parts["orthant"] == 1
    assert combined_by_limit(sample, SERIAL).pvalue == 1


def test_the_limit_and_permutations_agree_on_each_kernel():
    x, y = independent(250, (3, 2), rounded=True, seed=1)
    sample = read_sample(x, y + (x[:, :1] > 1.5))[0]
    assert combined_by_limit(sample, SERIAL).parts == pytest.approx(
        combined_by_permutation(sample, 19_999, SERIAL).parts, rel=0.25, abs=0.004
    )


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
