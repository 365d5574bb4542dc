import numpy as np
import pytest
from scipy import stats

from srcov.inference.given import regression
from srcov.inference.given.basis import Basis, Variable, normal_scores


def variables_of(z):
    return [Variable.of_numbers(column) for column in z.T]


def test_normal_scores_are_means_over_each_values_share():
    expected = [
        stats.norm.expect(lb=stats.norm.ppf(a), ub=stats.norm.ppf(b), conditional=True)
        for a, b in [(0, 0.75), (0.75, 1)]
    ]
    assert normal_scores(np.array([0, 1, 0, 0]))[:2] == pytest.approx(expected)


def test_the_metric_is_the_outer_product_of_numerical_gradients():
    rng = np.random.default_rng(0)
    variables = variables_of(rng.normal(size=(60, 3)))
    z = np.hstack([variable.coordinates for variable in variables])
    step = 1e-6
    moved = np.vstack([z, *(z + step * direction for direction in np.eye(3))])
    basis = Basis(variables, moved, np.arange(20), np.diag([3.0, 1, 2]) + 0.5)
    coefficients = rng.normal(size=(len(basis.groups), 2))
    fits = (basis.at(np.arange(240)) @ coefficients).reshape(4, -1)
    gradients = (fits[1:] - fits[0]) / step
    expected = gradients @ gradients.T / (gradients**2).sum() + 0.05 / 3 * np.eye(3)
    assert basis.metric_of(coefficients, np.arange(60), of_bumps_alone=False) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("clustered", [False, True])
def test_the_kept_shares_are_those_of_the_smoothers_own_matrix(clustered):
    rng = np.random.default_rng(1)
    clusters = np.arange(60) ** 2 // 300
    z = np.column_stack([rng.normal(size=60), rng.normal(size=12)[clusters]])
    targets = np.column_stack([np.sin(2 * z.sum(axis=1)) + rng.normal(size=60) / 3, np.eye(60)])
    fit = regression.regress(targets, 1, variables_of(z), np.arange(60), clusters if clustered else None)
    leaves = fit.residuals[:, 1:]  # The residuals of the unit vectors.
    assert leaves @ targets[:, 0] == pytest.approx(fit.residuals[:, 0], abs=1e-8)
    assert fit.kept == pytest.approx((leaves**2).sum() / 60)
    members = np.eye(12)[clusters] if clustered else np.eye(60)
    assert fit.kept_between == pytest.approx(((leaves @ members) ** 2).sum() / 60)


def test_an_interaction_is_found_among_idle_covariates_in_blocks_too(monkeypatch):
    rng = np.random.default_rng(2)
    z = rng.normal(size=(400, 8))
    noise = rng.normal(size=400) / 2
    monkeypatch.setattr(regression, "ROWS_AT_ONCE", 300)
    fit = regression.regress((z[:, 2] * z[:, 5] + noise)[:, None], 1, variables_of(z), np.arange(400), None)
    assert np.var(fit.residuals[:, 0] - noise) < 0.1  # Of a signal with variance 1.
