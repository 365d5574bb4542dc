import numpy as np
import pytest

import srcov


def normal_pair(n, rng):
    x, noise = rng.normal(size=(2, n))
    return x, x + noise


def test_the_standard_error_is_the_jackknife():
    x, y = normal_pair(45, np.random.default_rng(0))
    left_out = np.array([srcov.estimate("rho", np.delete(x, i), np.delete(y, i)).value for i in range(45)])
    found = srcov.confidence_interval("rho", x, y, 0.9)
    assert found.stderr == pytest.approx(left_out.std() * 44**0.5)
    assert found.estimate == srcov.estimate("rho", x, y).value
    assert np.arctanh(list(found)).mean() == pytest.approx(np.arctanh(found.estimate))
    assert found == srcov.confidence_interval("rho", x[::-1], y[::-1], 0.9)


@pytest.mark.parametrize(
    ("n", "count", "arguments"), [(40, 300, {}), (600, 60, {}), (200, 200, {"engine": "subsample", "n_samples": 1000})]
)
def test_intervals_cover(n, count, arguments):
    rng = np.random.default_rng(0)
    intervals = [
        srcov.confidence_interval("tau", *normal_pair(n, rng), 0.8, rng=rng, **arguments) for _ in range(count)
    ]
    assert np.mean([low < 0.5 < high for low, high in intervals]) == pytest.approx(0.8, abs=3 * 0.4 / count**0.5)


def test_warnings_where_the_limit_fails():
    x, y = np.random.default_rng(0).normal(size=(2, 100))
    with pytest.warns(srcov.ApproximationWarning, match="near independence"):
        srcov.confidence_interval("tau_star", x, y)
    with pytest.warns(srcov.ApproximationWarning, match="standard error is 0"):
        srcov.confidence_interval("tau_star", x, x)
    assert srcov.confidence_interval("tau_star", x, x + y / 2, standardize=True).low > 0
    with pytest.raises(ValueError, match="confidence_level"):
        srcov.confidence_interval("tau", x, y, 95)


@pytest.mark.parametrize("name", ["tau", "rho"])
def test_rare_binary_values_warn(name):
    rng = np.random.default_rng(0)
    for _ in range(20):
        with pytest.warns(srcov.ApproximationWarning):
            srcov.confidence_interval(name, *(rng.random((2, 200)) < 0.05))


@pytest.mark.filterwarnings("ignore::srcov.ApproximationWarning")
@pytest.mark.parametrize("options", [{}, {"statistic": "v", "standardize": True}])
def test_strong_dependence_on_few_rows(options):
    rng = np.random.default_rng(0)
    truth = 6 / np.pi * np.arcsin(0.95 / 2)
    samples = rng.multivariate_normal([0, 0], [[1, 0.95], [0.95, 1]], (200, 30))
    low, high = np.array([list(srcov.confidence_interval("rho", *data.T, **options)) for data in samples]).T
    assert np.mean((low <= truth) & (truth <= high)) >= 0.93
    assert high.max() <= 1
    assert np.median(low) > 0.8


def test_limits_of_a_measure_that_is_never_negative():
    x, y = np.random.default_rng(0).normal(size=(2, 60))
    with pytest.warns(srcov.ApproximationWarning):
        found = srcov.confidence_interval("tau_star", x, y)
    assert found.low == 0 < found.high


def test_clusters_are_left_out_whole():
    rng = np.random.default_rng(0)
    labels = np.repeat(np.arange(30), rng.integers(2, 9, 30))
    x, y = rng.normal(size=(2, 30))[:, labels] + rng.normal(size=(2, len(labels))) / 4
    left_out = np.array([srcov.estimate("tau", x[labels != k], y[labels != k]).value for k in range(30)])
    found = srcov.confidence_interval("tau", x, y, clusters=labels)
    assert found.stderr == pytest.approx(left_out.std() * 29**0.5)
    assert found.stderr > 1.5 * srcov.confidence_interval("tau", x, y).stderr
