"""Series in time, and panels of them."""

import warnings

import numpy as np
import pytest
from scipy.signal import lfilter

import srcov

check = srcov.independence_test

pytestmark = pytest.mark.filterwarnings("error::srcov.NoPowerWarning", "error::srcov.ApproximationWarning")


def series(n, rng, coefficient=0.8, count=1):
    """Two sides, each of `count` series end to end."""
    values = lfilter([1], [1, -coefficient], rng.normal(size=(2, count, n + 50)))[..., 50:]
    return tuple(values.reshape(2, -1))


def test_unrelated_series_hold_the_level_only_when_shifted():
    options = {"n": 300, "n_simulations": 300, "rng": 0, "n_resamples": 99}
    assert srcov.power("tau", series, **options).power > 0.25
    with warnings.catch_warnings(action="ignore", category=srcov.ApproximationWarning):
        assert 0.015 < srcov.power("tau", series, serial=True, **options).power < 0.09


def test_the_shift_test_goes_through_every_shift():
    x, noise = series(60, np.random.default_rng(0), 0.3)
    y = x + 2 * noise
    values = np.array([srcov.estimate("D", x, np.roll(y, k)).value for k in range(60)])
    found = check("D", x, y, serial=True)
    assert (found.method, found.pvalue) == ("shift", np.mean(values >= values[0]))
    assert check("D", x, x, serial=True, strata=np.arange(60) // 30, rng=0).pvalue < 0.01


def test_many_short_series_hold_the_level_and_have_power():
    rng = np.random.default_rng(0)
    design = {"serial": True, "strata": np.arange(4000) // 20, "rng": 0, "n_resamples": 999}
    pvalues = [check("tau_star", *series(20, rng, count=200), **design).pvalue for _ in range(12)]
    assert 0.3 < np.mean(pvalues) < 0.7  # Under shifts it is about 0.15.
    x, noise = series(20, rng, count=200)
    found = check("tau_star", x, noise + x / 2, **design)
    assert (found.method, found.design, found.pvalue) == ("sign_flip", "200 series in time", 0.001)


def faults(rng):
    noise = rng.normal(size=(2, 300))
    halves = {"strata": np.arange(300) // 150}
    yield "tau", *(noise + np.linspace(0, 3, 300)), {}
    yield "tau", *(noise[:, :60] + np.linspace(0, 3, 60)), {}
    yield "tau", *(noise + 2 * np.sin(np.arange(300) / 2)), {}
    yield "tau", *(noise + 0.8 * np.sin(np.arange(300) / 2)), {}
    yield "tau", *(noise[:, :45] + np.arange(45) % 15 / 4), {"strata": np.arange(45) // 15}
    yield "tau", *noise.cumsum(axis=1), halves
    yield "tau_star", *(noise + np.arange(300) % 150 / 50), halves
    yield "tau", *(noise + np.maximum(np.arange(300) - 150, 0) / 50), halves
    yield "tau", *(noise + np.arange(300) % 10 / 5), {"strata": np.arange(300) // 10}
    yield "orthant", *(np.c_[rng.normal(size=(300, 3)), walk] for walk in noise.cumsum(axis=1)), {}


@pytest.mark.parametrize("seed", range(3))
def test_trends_seasons_and_random_walks_are_found_in_any_stratum_and_column(seed):
    for name, x, y, strata in faults(np.random.default_rng(seed)):
        with pytest.warns(srcov.ApproximationWarning, match="stationary"):
            check(name, x, y, serial=True, n_resamples=99, rng=0, **strata)


@pytest.mark.parametrize(("trend", "slope", "most"), [(0, 0, 6), (0, 1, 6), (1, 0, 20)])
def test_stationary_series_seldom_warn_even_if_dependent_or_beside_a_trend(trend, slope, most):
    rng = np.random.default_rng(0)
    with warnings.catch_warnings(record=True, action="always") as given:
        for _ in range(100):
            x, noise = series(200, rng, 0.5)
            check("tau", x + trend * np.arange(200), noise + slope * x, serial=True)
    assert len(given) <= most
