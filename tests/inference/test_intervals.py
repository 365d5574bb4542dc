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
    assert (found.low + found.high) / 2 == pytest.approx(srcov.estimate("rho", x, y).value)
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
