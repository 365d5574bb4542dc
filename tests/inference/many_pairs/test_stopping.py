"""Resamples are spent where they decide something, and the level holds."""

import numpy as np
import pytest

import srcov
from srcov.inference.many_pairs import side_by_side
from srcov.runtime import work

pytestmark = pytest.mark.usefixtures("machine_code")


def counts(n, p, seed=0):
    rng = np.random.default_rng(seed)
    return rng.poisson(rng.uniform(0.5, 6, p), size=(n, p)).astype(float)


def resamples_of(found):
    return np.rint(1 / found.pvalue_floor) - 1


@pytest.mark.parametrize(
    ("measure", "options"),
    [("tau_star", {}), ("tau", {"strata": np.arange(30) % 2}), ("rho", {"alternative": "less", "nan_policy": "omit"})],
)
@pytest.mark.parametrize("as_x", [False, True])
def test_many_columns_against_one_hold_the_level_with_few_resamples(measure, options, as_x):
    data, one = counts(30, 1500), np.random.default_rng(1).normal(size=30).round(1)
    if "strata" in options:  # They make every pair dependent, but not within a stratum.
        data += 9 * options["strata"][:, None]
        one += 9 * options["strata"]
    if "nan_policy" in options:
        data[:2, ::2] = data[2:5, ::3] = one[7] = np.nan
    found = srcov.pairwise(measure, *((one, data) if as_x else (data, one)), pvalues=True, rng=2, **options)
    assert np.median(resamples_of(found)) < 100
    # The pairs share their permutations, so their p-values move together more than independent ones would.
    for level in (0.02, 0.1, 0.3):
        assert np.mean(found.pvalue <= level) == pytest.approx(level, abs=0.25 * level + 3 * (level / 1500) ** 0.5)

    places = np.argsort(found.pvalue.ravel())[[0, 30, 100]]
    for place in places:
        pair = (one, data[:, place]) if as_x else (data[:, place], one)
        alone = srcov.independence_test(measure, *pair, method="permutation", rng=0, **options).pvalue
        assert found.pvalue.ravel()[place] == pytest.approx(alone, rel=1, abs=0.002)
        assert found.pvalue.ravel()[place] > alone / 3


def test_a_pair_stops_once_its_verdict_is_settled(monkeypatch):
    monkeypatch.setattr(side_by_side, "_MOMENT", 0)  # As if the table were large.
    one = np.arange(40.0)
    data = counts(40, 300)
    data[:, :60] += one[:, None] // 2
    with pytest.warns(srcov.ApproximationWarning, match="only upper bounds"):
        rough = srcov.pairwise("tau_star", data, one, pvalues=True, rng=0)
    sharp = srcov.pairwise("tau_star", data, one, pvalues=True, alpha=0.001, rng=0)
    assert 0.03 < rough.adjusted_pvalue[:60].max() <= 0.05 and sharp.adjusted_pvalue[:60].max() <= 0.001
    assert np.array_equal(rough.pvalue[:60], rough.pvalue_floor[:60])
    assert (rough.pvalue >= sharp.pvalue).all()
    assert np.array_equal(rough.adjusted_pvalue <= 0.05, sharp.adjusted_pvalue <= 0.05)
    again = srcov.pairwise("tau_star", data, one, pvalues=True, alpha=0.05, rng=0, n_jobs=2)
    assert np.array_equal(again.pvalue, rough.pvalue)


def test_pairs_that_survive_get_their_limit_laws(monkeypatch):
    monkeypatch.setattr(side_by_side, "SPARE_SECONDS", 0.008)
    one = np.arange(300.0)
    data = counts(300, 100)
    data[:, 0] += one // 30
    found = srcov.pairwise("tau", data, one, pvalues=True, rng=0)
    assert found.pvalue[0, 0] == pytest.approx(srcov.independence_test("tau", data[:, 0], one).pvalue, abs=0)
    assert set(found.method[found.pvalue > 0.4]) == {"permutation"} and found.method[0, 0] == "asymptotic"


def test_permutation_by_name_draws_all_that_it_is_asked_for():
    found = srcov.pairwise("tau_star", counts(30, 6), pvalues=True, method="permutation", n_resamples=2999, rng=0)
    assert (resamples_of(found) >= 2999).all()


def test_work_is_stopped_at_the_limit_with_a_warning():
    data = counts(40, 300)
    data[:, 0] += np.arange(40)
    with pytest.warns(srcov.ApproximationWarning, match="hardly any resample matched .* max_seconds"):
        found = srcov.pairwise("tau_star", data, np.arange(40), pvalues=True, rng=0, max_seconds=0.02)
    assert found.pvalue[0, 0] == found.pvalue_floor[0, 0] > 1e-3


def test_work_that_far_outlasts_its_plan_is_stopped_by_the_clock(monkeypatch):
    monkeypatch.setattr(work, "_COMPILING_SECONDS", -21)
    data = counts(30, 4)
    for call in (srcov.pairwise, srcov.strongest_pairs, srcov.mutual_independence_test):
        with pytest.raises(srcov.TooCostlyError, match=r"was stopped.*max_seconds"):
            call("tau", data, max_seconds=10)
        call("tau", data, max_seconds=20)
