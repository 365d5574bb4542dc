import numpy as np
import pandas as pd
import pytest

import srcov
from srcov.data.covariates import read_given
from srcov.data.design import Design
from srcov.data.sample import read_sample
from srcov.inference.given import sides
from srcov.inference.given.terms import adjustment_of, terms_of

RNG = np.random.default_rng(0)
N = 200
Z = RNG.normal(size=(N, 2))
E, F = RNG.normal(size=(2, N))
X, Y = Z[:, 0] ** 2 + E, Z[:, 0] ** 2 + Z[:, 1] + F
SITES = RNG.choice(["north", "south", "east"], N)
TAU = srcov.measure("tau")
W = srcov.points(4)
OF_TIES = srcov.SRC(srcov.tied(W[0], W[1]) & srcov.tied(W[2], W[3]), group=[[(0, 3)], [(1, 2)]])


def run(measure="tau_star", x=X, y=Y, given=Z, **options):
    return srcov.independence_test(measure, x, y, given=given, **{"n_resamples": 499, "rng": 0} | options)


@pytest.mark.parametrize("measure", ["tau", "rho", "tau_star", "D", "R", "orthant", TAU * TAU])
def test_confounding_is_taken_out_and_a_link_is_kept(measure):
    assert run(measure, given=None).pvalue < 0.01 < 0.05 < run(measure).pvalue
    assert run(measure, y=Y + E / 2).pvalue < 0.01


@pytest.mark.parametrize("measure", ["tau", "tau_star"])
def test_an_effect_that_changes_sign_is_seen(measure):
    y = Y + E * np.sign(Z[:, 1])
    test = run(measure, y=y)
    assert test.pvalue < 0.02 and test.parts["varying"] == test.pvalue_floor
    assert run(measure, y=y, combine=False).pvalue == test.parts["overall"] > 0.05


def test_a_trend_is_seen_in_either_direction_unless_one_is_asked_for():
    y = Y - E / 2
    assert run("tau", y=y).statistic < 0
    assert run("tau", y=y).pvalue < 0.01 > run("tau", y=y, alternative="less").pvalue
    assert run("tau", y=y, alternative="greater").pvalue > 0.99


def test_only_a_measure_of_any_shape_is_asked_about_curves():
    assert run(y=Y + E**2).parts["curved"] < 0.01
    assert list(run("tau").parts) == ["overall", "varying"]


def test_a_shared_spread_is_not_taken_for_dependence():
    rng = np.random.default_rng(1)
    z = rng.normal(size=1500)
    x, y = np.exp(z) * rng.normal(size=(2, 1500))
    assert run(x=x, y=y, given=None).pvalue < 0.01 < 0.05 < run(x=x, y=y, given=z).pvalue


@pytest.mark.parametrize("measure", ["tau", "rho", "R", "orthant"])
@pytest.mark.parametrize("levels", [3, 10**6])
def test_a_constant_covariate_leaves_a_measure_that_has_only_two_orders(measure, levels):
    x, y = np.round(levels * np.tanh([E, F + E / 2]))
    expected = srcov.estimate(measure, x, y).value
    assert run(measure, x, y, np.ones(N)).statistic == pytest.approx(expected, rel=0.04)


def test_partial_rho_of_normal_data_is_that_of_the_partial_correlation():
    rng = np.random.default_rng(2)
    z, e, f = rng.normal(size=(3, 3000))
    found = run("rho", 2 * z + e, 0.6 * e + 0.8 * f - 2 * z, z, standardize=True).statistic
    assert found == pytest.approx(6 / np.pi * np.arcsin(0.3), abs=0.03)


@pytest.mark.parametrize("clusters", [None, np.arange(40) // 3])
def test_the_terms_are_the_sums_over_pairs_of_rows(clusters):
    sample, _ = read_sample(X[:40].round(), Y[:40])
    design = Design(clusters=clusters).adjusted_for(read_given(Z[:40, 0]), None)
    found = adjustment_of(TAU, sample, sides.Adjuster(design.given, clusters))._replace(kept=1.0, kept_between=1.0)
    found = found._replace(x=found.x._replace(trends=np.ones((40, 1))))  # Then nothing is enlarged.
    units = np.arange(40) if clusters is None else clusters
    terms = terms_of(found, ["overall", "curved"], design, units)
    signs = np.random.default_rng(0).choice([-1.0, 1.0], units.max() + 1)

    a, b = found.x.functions, found.y.functions
    kernel = sum((a @ p @ a.T) * (b @ q @ b.T) for p, q in zip(*(side.matrices for side in found.expansion)))
    kernel[units[:, None] == units] = 0
    curved = (found.x.curves @ found.x.curves.T) * (found.y.curves @ found.y.curves.T)
    products = (found.x.scores * found.y.scores).sum(axis=1)
    for of_rows, values in ((np.ones(40), terms.observed), (signs[units], terms.flipped(signs[None])[0])):
        overall = of_rows @ products / 40 + of_rows @ kernel @ of_rows / 40**2
        assert values == pytest.approx([overall, of_rows @ curved @ of_rows / 40**2])


def test_only_ranks_matter_and_not_the_order_of_rows_or_the_names_of_categories():
    table = pd.DataFrame({"age": Z[:, 0].round(1), "site": SITES})
    test = run(given=table)
    assert test.design == "independent rows, given age, site"
    order = RNG.permutation(N)
    other = pd.DataFrame({"age": np.exp(table.age), "site": [name[::-1] for name in SITES]}).iloc[order]
    assert tuple(run(x=X[order] ** 3, y=Y[order], given=other)) == pytest.approx(tuple(test))
    assert run(given=table.age, strata=SITES).statistic == pytest.approx(test.statistic, abs=1e-4)


def test_categories_may_be_on_either_side_and_among_the_covariates():
    is_north = SITES == "north"
    kind = np.where(3 * is_north + E > 1.5, "a", np.where(F > 0, "b", "c"))
    y = 2 * is_north + Z[:, 1]
    assert run("orthant", kind, y, None).pvalue < 0.01 < 0.05 < run("orthant", kind, y, SITES).pvalue
    assert run("orthant", np.column_stack([y, F]), kind, SITES).pvalue < 0.01
    assert run(OF_TIES, (6 * E).round(), (6 * E).round()).pvalue < 0.01


def test_clusters_keep_the_level():
    def rejections(**design):
        return srcov.power("tau", sampler, 120, n_simulations=40, n_resamples=99, rng=0, **design).power

    def sampler(n, rng):
        z = rng.normal(size=n)
        x, y = z + 2 * rng.normal(size=(2, 20)).repeat(6, axis=1) + rng.normal(size=(2, n)) / 2
        return x, y, {"given": z}

    assert rejections(clusters=np.arange(120) // 6) < 0.15 < 0.25 < rejections()


def test_missing_covariates_follow_the_policy():
    z = Z.copy()
    z[:3, 1] = np.nan
    test = run(given=z, nan_policy="omit")
    assert tuple(test) == tuple(run(x=X[3:], y=Y[3:], given=Z[3:])) and test.left_out == {"with a missing value": 3}
    assert np.isnan(run(given=z, nan_policy="propagate").pvalue)


def test_no_columns_adjust_for_nothing():
    assert run(given=Z[:, []]) == run(given=None)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"x": np.exp(Z[:, 0])}, "nearly determine x: they account for 100%"),
        ({"y": pd.Series(Z.sum(axis=1) + F / 20, name="dose")}, "nearly determine column 'dose'"),
        ({"given": RNG.normal(size=(N, 20))}, "too many for 200 rows: they make 20 columns"),
        ({"given": pd.Categorical(np.arange(N) % 40)}, "they make 39 columns"),
        ({"given": Z[np.arange(N) // 10], "clusters": np.arange(N) // 10}, "fixed in a cluster are too many for 20"),
        ({"clusters": np.arange(N) // 40}, "too few clusters"),
    ],
)
def test_warnings(options, message):
    with pytest.warns(srcov.ApproximationWarning, match=message):
        run(**options)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"given": Z[1:]}, "x has 200 and given has 199"),
        ({"given": ["age", "sex"]}, "not their names"),
        ({"given": np.where(E > 2, np.nan, E)}, "given has a missing value"),
        ({"given": E * np.nan, "nan_policy": "omit"}, "0 complete rows"),
        ({"x": pd.Series(X), "given": pd.Series(E)[::-1]}, "different indexes"),
        ({"method": "permutation"}, "flips signs"),
        ({"serial": True}, "does not combine"),
        ({"engine": "subsample"}, "leave out engine"),
        ({"measure": TAU * TAU * TAU}, "first or second order"),
        ({"max_seconds": 1e-3}, "would take"),
    ],
)
def test_errors(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        run(**options)


@pytest.mark.parametrize("measure", ["tau", "orthant"])
def test_each_pair_of_a_table_gets_its_own_test(measure):
    table = pd.DataFrame({"x": X, "y": Y + E, "z": np.where(F > 1.5, np.nan, Y.round()), "site": SITES})
    table = table if measure == "orthant" else table.drop(columns="site")
    options = {"given": np.where(np.arange(N) == 7, np.nan, Z[:, 0]), "nan_policy": "omit", "standardize": True}
    found = srcov.pairwise(measure, table, pvalues=True, n_resamples=499, rng=0, **options)
    for pair in found.to_frame().itertuples():
        alone = run(measure, table[pair.x], table[pair.y], **options)
        assert (pair.statistic, pair.n) == pytest.approx((alone.statistic, alone.n))
        assert pair.pvalue == pytest.approx(alone.pvalue, abs=0.01 if alone.pvalue < 0.005 else 0.12)


@pytest.mark.parametrize("measure", ["tau", "tau_star"])
def test_each_column_of_a_table_is_fitted_once(measure, monkeypatch):
    fits = []
    regress = sides.regress
    monkeypatch.setattr(sides, "regress", lambda *arguments: fits.append(1) or regress(*arguments))
    srcov.pairwise(measure, np.column_stack([X, Y, E, F.round()]), given=Z, pvalues=True, n_resamples=99)
    assert len(fits) == 2 * 4  # The two steps.
