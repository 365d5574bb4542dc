"""What the sign flips flip, against brute force."""

from fractions import Fraction
from itertools import product

import numpy as np
import pytest

import srcov
from srcov.data.sample import read_sample
from srcov.inference.asymptotic.eigenfunctions import EigenExpansion, Side, expansion_of, has_expansion
from srcov.inference.flips.base import Terms
from srcov.inference.flips.cluster_sums import Clusters

from ...declarations import BIVARIATE, random_data, random_measure
from ...definition import named_statistic


def at_points(side):
    functions = side.functions[side.of_row]
    return side.scores[side.of_row], functions @ side.matrices @ functions.T


@pytest.mark.parametrize("case", [*BIVARIATE, "orthant", *range(12)])
def test_an_expansion_holds_the_first_two_derivatives_of_the_measure(case):
    """Under the law p ⊗ q + εh, which has the sample's margins, the measure is ε·first + ε²·second + …."""
    rng = np.random.default_rng(case if isinstance(case, int) else 0)
    dims = (2, 1) if case in (0, 1, 2, "orthant") else (1, 1)
    mu = srcov.measure(case, dims) if isinstance(case, str) else random_measure(rng, int(rng.integers(2, 5)), dims)[0]
    x_points = np.array([[0, 2], [1, 0], [2, 2]])[:, : dims[0]]
    x_counts, y_counts = [1, 2, 4], [3, 1, 3]
    sample, _ = read_sample(x_points.repeat(x_counts, axis=0), np.repeat([0, 1, 2], y_counts))
    h = np.outer([1, 2, -3], [2, -3, 1]) + np.outer([1, -1, 0], [0, 1, -1])

    def value(epsilon):
        probs = [Fraction(a * b, 49) + epsilon * int(d) for (a, b), d in zip(product(x_counts, y_counts), h.flat)]
        return srcov.population(mu, x_points.repeat(3, axis=0), [0, 1, 2] * 3, probs)

    step = Fraction(1, 10**9)
    up, down = value(step), value(-step)
    expected = float((up - down) / (2 * step)), float((up + down) / (2 * step**2))
    if not has_expansion(mu, sample):
        assert expected == pytest.approx((0, 0), abs=1e-9)
        return
    (f, a), (g, b) = map(at_points, expansion_of(mu, sample))
    of_rows = (h / np.outer(x_counts, y_counts)).repeat(x_counts, axis=0).repeat(y_counts, axis=1)
    found = np.einsum("ik,ir,kr", of_rows, f, g), np.einsum("ik,jl,sij,skl", of_rows, of_rows, a, b)
    assert found == pytest.approx(expected, abs=1e-8)


def random_side(rng, n):
    return Side(rng.normal(size=(4, 2)), rng.normal(size=(4, 3)), rng.normal(size=(2, 3, 3)), rng.integers(4, size=n))


@pytest.mark.parametrize("sizes", [[1] * 7, [3] * 5, [1, 2, 2, 9], [4, 1, 1, 3, 2, 6]])
def test_cluster_sums_compare_only_rows_of_different_clusters(sizes):
    rng = np.random.default_rng(0)
    labels = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
    expansion = EigenExpansion(random_side(rng, len(labels)), random_side(rng, len(labels)))
    (f, a), (g, b) = map(at_points, expansion)
    i, j = np.nonzero(labels[:, None] != labels)
    clusters = Clusters(labels)
    assert clusters.first_order(expansion).value == pytest.approx(
        ((f[i] - f[j]) * (g[i] - g[j])).sum(axis=1).mean() / 2
    )

    # A kernel is centred by least squares, with an offset for each row and each column.
    offsets = np.hstack([np.eye(len(labels))[i], np.eye(len(labels))[j]])
    a, b = (kernel[:, i, j].T - offsets @ np.linalg.lstsq(offsets, kernel[:, i, j].T)[0] for kernel in (a, b))
    assert clusters.second_order(expansion).value == pytest.approx((a * b).sum(axis=1).mean())


def test_leverage_has_its_stated_size_for_equal_clusters():
    rng = np.random.default_rng(0)
    expansion = EigenExpansion(random_side(rng, 24), random_side(rng, 24))
    clusters = Clusters(np.arange(24) % 8)
    for sums, factor in (clusters.first_order(expansion), 8 / 7), (clusters.second_order(expansion), 7 / 5):
        assert sums.terms.sum() == pytest.approx(sums.value * factor**0.5)


def test_a_resample_gives_each_unit_a_sign():
    pairs = np.array([[[0, 10, 0], [10, 0, 100], [0, 100, 0]]])
    terms = Terms(np.zeros(1), np.array([[3, 1, 2]]), pairs, np.zeros(1))
    signs = np.array(list(product([1, -1], repeat=3)))
    expected = [3 * a + b + 2 * c + 20 * a * b + 200 * b * c for a, b, c in signs]
    assert terms.flipped(signs)[:, 0].tolist() == expected
    assert terms.std == pytest.approx(np.std(expected))


@pytest.mark.parametrize("name", ["tau", "tau_star"])
def test_a_panel_compares_aligned_windows_with_the_others(name, monkeypatch):
    monkeypatch.setattr("srcov.inference.schemes.persistence.HARMLESS_BIAS", -np.inf)
    monkeypatch.setattr("srcov.inference.schemes.persistence.diagnostic", lambda *_: None)
    x, y = random_data(np.random.default_rng(0), 72, (1, 1), 5)
    found = srcov.independence_test(name, x, x + y, strata=np.arange(72) // 8, serial=True, rng=0)
    terms = []
    for a, b in zip(x.reshape(9, 8, 1), (x + y).reshape(9, 8, 1)):
        values = np.array([[named_statistic(name, a[i : i + 6], b[j : j + 6]) for j in range(3)] for i in range(3)])
        terms.append(values.trace() / 3 - (values.sum() - values.trace()) / 6)
    assert found.method == "sign_flip"
    assert found.tested_statistic == pytest.approx(float(np.mean(terms)))
    assert found.null_statistics.std() == pytest.approx(float(np.square(terms).sum()) ** 0.5 / 9, rel=0.03)
