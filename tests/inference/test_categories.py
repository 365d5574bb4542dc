"""Columns with no order: the cut by category against its definition, and every function under relabelling."""

from fractions import Fraction
from functools import cache
from itertools import permutations, product
from math import prod

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import rankdata

import srcov
from srcov.data.columns import read_columns
from srcov.data.sample import read_sample
from srcov.estimators.incomplete.random_cuts import cut_statistic
from srcov.estimators.kernels.scores import logistic_scores
from srcov.estimators.planning.leave_one_out import leave_one_out_plan
from srcov.estimators.planning.options import Options
from srcov.estimators.unordered import resolve_for
from srcov.runtime.work import SERIAL

from ..definition import h_star

pytestmark = pytest.mark.filterwarnings("ignore::srcov.ApproximationWarning")


def table(seed, n, kinds, noise=1.0):
    """Dependent columns: for each letter a number (n), a rating (r), or two (b) or five (c) unequal categories."""
    rng = np.random.default_rng(seed)
    shared = rng.normal(size=n)
    columns = {}
    for place, kind in enumerate(kinds):
        z = shared + noise * rng.normal(size=n)
        categories = pd.Categorical(np.array(list("dbeac"))[np.digitize(z, [-1.5, -1, 0.5, 2])])
        columns[f"{kind}{place}"] = {"n": z, "r": z.round(), "b": pd.Categorical(z > 0.5), "c": categories}[kind]
    return pd.DataFrame(columns)


def sides(seed, n, x_kinds, y_kinds, noise=1.0):
    both = table(seed, n, x_kinds + y_kinds, noise)
    return both.iloc[:, : len(x_kinds)], both.iloc[:, len(x_kinds) :]


def cuts_at(column, row):
    """The equally likely ways to cut a column at one row, as the side that each row falls on."""
    values = np.array(column)
    return [values == values[row]] * 2 if column.dtype == "category" else [values <= values[row], values < values[row]]


def kernel(side):
    """The chance that two rows stay together, by counting every cut of every column."""
    n, chance = len(side), min(Fraction(1), Fraction(3, side.shape[1]))
    together = np.ones((n, n), object)
    for _, column in side.items():
        cuts = np.array([cut for row in range(n) for cut in cuts_at(column, row)], int)
        parted = cuts.T @ (1 - cuts) + (1 - cuts).T @ cuts
        together *= 2 * n * chance.denominator - chance.numerator * parted.astype(object)
    return together, (2 * n * chance.denominator) ** side.shape[1]


def hsic(k, ell, hybrid=True):
    """The mean of K01 L01 + K01 L23 − 2 K01 L02, over different rows or over all."""
    n = len(k)
    if not hybrid:
        return ((k * ell).sum() * n * n + k.sum() * ell.sum() - 2 * n * (k.sum(0) @ ell.sum(0))) * Fraction(1, n**4)
    k, ell = k - np.diag(k.diagonal()), ell - np.diag(ell.diagonal())
    pairs = (k * ell).sum()
    triples = k.sum(0) @ ell.sum(0) - pairs
    quadruples = k.sum() * ell.sum() - 4 * triples - 2 * pairs
    total = pairs * (n - 2) * (n - 3) + quadruples - 2 * triples * (n - 3)
    return total * Fraction(1, n * (n - 1) * (n - 2) * (n - 3))


def orthant(x, y, hybrid=True):
    (k, k_top), (ell, ell_top) = kernel(x), kernel(y)
    return hsic(k, ell, hybrid) / (4 * k_top * ell_top)


@pytest.mark.usefixtures("each_form")
@pytest.mark.parametrize(("x_kinds", "y_kinds"), [("c", "n"), ("b", "c"), ("ncr", "r"), ("rcnbc", "cn")])
def test_exact_values_against_counted_cuts(x_kinds, y_kinds):
    x, y = sides(0, 24, x_kinds, y_kinds)
    for statistic in ("hybrid", "v"):
        assert srcov.estimate("orthant", x, y, statistic=statistic).exact == orthant(x, y, statistic == "hybrid") != 0
    expected = orthant(x, y) / np.sqrt(float(orthant(x, x) * orthant(y, y)))
    assert srcov.estimate("orthant", x, y, standardize=True).value == pytest.approx(expected)
    assert srcov.independence_test("orthant", x, y, standardize=True, n_resamples=1).statistic == pytest.approx(
        expected
    )


@pytest.mark.usefixtures("machine_code")
def test_many_rows_are_merged_and_weighted():
    x, y = sides(1, 12, "rc", "cb")
    many = (side.iloc[np.arange(12 * 50) % 12] for side in (x, y))
    assert srcov.estimate("orthant", *many, statistic="v").exact == orthant(x, y, hybrid=False)


def test_the_u_statistic_against_all_tuples():
    x, y = pd.Series(list("aabcbac"), dtype="category"), pd.Series([0, 0, 2, 1, 2, 1, 3])

    @cache
    def a(side, four, row):
        cuts = cuts_at((x, y)[side], row)
        return sum(sign * (cut[four[order[0]]] == cut[four[order[1]]]) for cut in cuts for sign, order in h_star(4))

    products = [int(a(0, rows[:4], rows[4]) * a(1, rows[:4], rows[5])) for rows in permutations(range(7), 6)]
    assert srcov.estimate("orthant", x, y, statistic="u").exact == Fraction(sum(products), 64 * len(products)) != 0


def test_the_listed_terms_and_the_closed_form_agree():
    x, y = sides(2, 5, "cr", "b")
    sample, _ = read_sample(x, y, unordered=True)
    measure, _ = resolve_for("orthant", sample)
    expected = orthant(x, y, hybrid=False)
    assert measure.value_under(sample.x, sample.y, [Fraction(1, 5)] * 5) == expected != 0
    assert sum(srcov.estimate(term, x, y, statistic="v").exact for term in measure.terms) == expected
    wide = measure.replaced(dims=(4, 1), unordered=((0, 2), (0,)))
    assert len(wide.terms) == wide.term_count
    assert 16 * sum(term.scale for term in wide.terms) == 1 - Fraction(1, 4) ** 4


def distances(side):
    """Between the rows' logistic scores, and their categories' indicators on the χ² scale."""
    axes = []
    for _, column in side.items():
        if column.dtype == "category":
            dummies = pd.get_dummies(column.astype(str)).to_numpy(float) / np.sqrt(len(side))
            dummies /= np.linalg.norm(dummies, axis=0)
            axes.append(dummies * np.pi / np.sqrt(3 * dummies.var(axis=0).sum()))
        else:
            axes.append(logistic_scores(rankdata(column, "dense")[None] - 1).T)
    return cdist(np.hstack(axes), np.hstack(axes))


@pytest.mark.usefixtures("each_form")
def test_the_three_parts_against_whole_matrices():
    x, y = sides(3, 30, "nc", "cbr")
    parts = srcov.independence_test("orthant", x, y, method="asymptotic").part_tests
    k, ell = ((matrix / top).astype(float) for matrix, top in map(kernel, (x, y)))
    expected = {"broad": hsic(distances(x), distances(y)), "orthant": hsic(k, ell), "local": hsic(k**4, ell**4)}
    assert {name: 4 * parts[name].tested_statistic for name in expected} == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore::srcov.NoPowerWarning")
def test_the_exact_test_against_all_permutations():
    x, y = sides(5, 6, "c", "r")
    k, ell = kernel(x)[0], kernel(y)[0]
    values = [hsic(k, ell[np.ix_(order, order)]) for order in permutations(range(6))]
    expected = np.mean([value >= values[0] for value in values])
    assert 0 < expected < 1
    assert srcov.independence_test("orthant", x, y, combine=False, method="exact").pvalue == pytest.approx(expected)


def test_subsampling_has_the_right_mean():
    x, y = sides(4, 100, "cn", "c", noise=0.1)
    exact = float(orthant(x, y))
    drawn = srcov.estimate("orthant", x, y, engine="subsample", n_samples=400_000, rng=0)
    assert abs(drawn.value - exact) < 4 * drawn.mc_stderr < exact / 4
    sample, _ = read_sample(x, y, unordered=True)
    rng = np.random.default_rng(0)
    values = [cut_statistic(sample.ranks, (2, 1), 60, rng, ((0,), (0,))).value for _ in range(50)]
    assert abs(np.mean(values) - exact) < 4 * np.std(values) / np.sqrt(50) < exact / 4


@pytest.mark.parametrize(("x_kinds", "y_kinds"), [("b", "n"), ("nc", "rcnb")])
def test_leaving_out_each_row(x_kinds, y_kinds):
    x, y = sides(6, 300, x_kinds, y_kinds)
    sample, _ = read_sample(x, y, unordered=True)
    plan = leave_one_out_plan(resolve_for("orthant", sample)[0], sample, Options().with_statistic("hybrid"))
    assert "pairs" in plan.steps[0].method.algorithm
    rows = list(range(0, 300, 25))
    exact = np.array([srcov.estimate("orthant", x.drop(row), y.drop(row)).value for row in rows])
    assert abs(plan.leave_one_out(sample, SERIAL)[rows] - exact).max() < 0.05 * exact.std()


def test_limit_laws_and_sign_flips_cut_by_category():
    x, y = sides(7, 150, "c", "c")
    centring = np.eye(150) - 1 / 150
    spectra = [
        np.linalg.eigvalsh(centring @ (k / top).astype(float) @ centring) / 150 for k, top in map(kernel, (x, y))
    ]
    leading = prod(spectrum[-1] for spectrum in spectra) / 4
    for statistic in ("u", "hybrid"):
        assert srcov.null_distribution("orthant", x, y, statistic=statistic).eigenvalues[0] == pytest.approx(
            leading, 0.05
        )
    assert srcov.null_distribution("orthant", y=y).std() == pytest.approx(srcov.null_distribution("orthant", y).std())
    for combine in (True, False):
        test = srcov.independence_test("orthant", x, y, clusters=range(150), combine=combine, n_resamples=9)
        assert test.tested_statistic == pytest.approx(test.statistic, rel=0.05)


def relabelled(data):
    """As text whose alphabetical order is another."""
    names = dict(zip([*"abcde", False, True], "yvzwxqp"))
    return data.apply(lambda column: column.astype(object).map(names) if column.dtype == "category" else column)


GROUPS = np.arange(48) // 2


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"combine": False},
        {"method": "asymptotic"},
        {"engine": "subsample", "n_samples": 500},
        {"strata": GROUPS % 4},
        {"clusters": GROUPS},
        {"clusters": GROUPS, "method": "permutation"},
        {"serial": True},
    ],
    ids=lambda options: "-".join(options),
)
def test_labels_change_no_result(options):
    x, y = table(8, 48, "cb"), table(10, 48, "rc")
    first, second = (
        srcov.independence_test("orthant", *data, n_resamples=99, rng=0, **options)
        for data in ((x, y), (relabelled(x), relabelled(y)))
    )
    assert (first.statistic, first.pvalue, first.parts) == (second.statistic, second.pvalue, second.parts)
    assert 0.02 < (first.parts["orthant"] if first.parts else first.pvalue) < 1


def test_the_order_of_the_rows_changes_no_estimate():
    """Equally common categories are coded in order of appearance, so here every order of the codes occurs."""
    x, y = np.repeat(list("abc"), 4), np.array([0, 1, 1, 2, 5, 5, 6, 7, 1, 3, 4, 9])
    orders = [np.argsort([labels.index(label) for label in x]) for labels in permutations("abc")]
    assert len({srcov.estimate("orthant", x[order], y[order]).exact for order in orders}) == 1


@pytest.mark.parametrize(
    "design", [{}, {"strata": GROUPS % 2}, {"clusters": GROUPS}], ids=lambda design: "-".join(design)
)
def test_each_pair_of_a_mixed_table_is_as_if_alone(design):
    data = table(10, 48, "cnb")
    data["same ties"] = read_columns(data["c0"], "c0", unordered=True)[0].values  # The same codes, but in order.
    data.loc[[3, 7], "b2"] = None
    options = {"standardize": True, "nan_policy": "omit", "method": "asymptotic", **design}
    if "clusters" in design:
        options |= {"method": "auto", "n_resamples": 99, "rng": 0}
    found = srcov.pairwise("orthant", data, pvalues=True, **options)
    for first, second in product(data, repeat=2):
        alone = srcov.independence_test("orthant", data[first], data[second], **options)
        assert found.statistic.loc[first, second] == pytest.approx(alone.statistic)
        if "clusters" not in design:
            assert found.pvalue.loc[first, second] == pytest.approx(alone.pvalue, rel=1e-3)


@pytest.mark.parametrize("method", ["permutation", "asymptotic"])
def test_mutual_independence_of_a_mixed_table(method):
    data = table(11, 30, "cnbr", noise=0.3)
    test = srcov.mutual_independence_test("orthant", data, by="sum", method=method, n_resamples=19, rng=0)
    pairs = [(first, second) for first, second in product(range(4), repeat=2) if first < second]
    assert test.statistic == pytest.approx(sum(float(orthant(data.iloc[:, [i]], data.iloc[:, [j]])) for i, j in pairs))
    assert test.pvalue <= 0.05


def test_a_table_of_two_columns_gets_the_test_of_the_pair():
    data = table(14, 60, "cr", noise=3)
    x, y = data["c0"], data["r1"]
    alone = srcov.independence_test("orthant", x, y, combine=False, method="asymptotic")
    assert srcov.mutual_independence_test("orthant", data, method="asymptotic").pvalue == pytest.approx(alone.pvalue)
    options = {"clusters": np.arange(60) // 2, "n_resamples": 999, "rng": 0}
    alone = srcov.independence_test("orthant", x, y, combine=False, **options)
    assert srcov.mutual_independence_test("orthant", data, **options).pvalue == alone.pvalue
    alone = srcov.independence_test("orthant", x, y, serial=True)
    assert srcov.pairwise("orthant", data, pvalues=True, serial=True).pvalue.iloc[0, 1] == alone.pvalue


def test_a_large_sample_is_cut_at_random_by_category():
    x, y = sides(15, 6000, "b", "b")
    test = srcov.independence_test("orthant", x, y, engine="subsample", n_samples=4000, rng=0)
    assert test.method == "asymptotic"
    assert test.statistic == pytest.approx(srcov.estimate("orthant", x, y).value)


def test_power_and_intervals_take_categories():
    def middle_group_differs(n, rng):
        groups = rng.permutation(np.resize(["a", "b", "c"], n))
        return groups, rng.normal(size=n) + 3 * (groups == "b")

    assert srcov.power("orthant", middle_group_differs, 30, n_simulations=5, n_resamples=99, rng=0).power == 1
    x, y = sides(12, 30, "c", "r")
    without = [float(orthant(x.drop(row), y.drop(row))) for row in range(30)]
    assert srcov.confidence_interval("orthant", x, y).stderr == pytest.approx(np.sqrt(29) * np.std(without))


@pytest.mark.parametrize(
    "call",
    [
        srcov.estimate,
        srcov.independence_test,
        srcov.confidence_interval,
        srcov.null_distribution,
        srcov.pairwise,
        lambda measure, x, y: srcov.pairwise(measure, y, x),
        lambda measure, x, y: srcov.mutual_independence_test(measure, x.join(y)),
        lambda measure, x, y: srcov.power(measure, lambda n, rng: (x, y), len(x)),
    ],
)
def test_a_measure_that_reads_the_order_is_refused(call):
    with pytest.raises(TypeError, match=r"'c0' of \w+ has 5 unordered categories, and tau_star .*measure=\"orthant\""):
        call("tau_star", *sides(0, 60, "c", "n"))


def test_two_categories_are_as_either_coding():
    x, y = sides(13, 30, "b", "r")
    for measure in ("tau_star", srcov.measure("rho") ** 2):
        assert srcov.estimate(measure, x, y).exact == srcov.estimate(measure, x.astype(bool), y).exact != 0


def test_a_norm_must_ignore_the_order_too():
    w = srcov.points(4)
    measure = srcov.SRC(srcov.tied(w[0], w[1]), w[0, 1] < w[2, 3], group=[[(0, 3)], [(1, 2)]])
    x, y = sides(0, 20, "c", "n")
    assert srcov.estimate(measure, x, y).exact == srcov.estimate(measure, x["c0"].cat.codes, y).exact != 0
    with pytest.raises(TypeError, match="the norm that standardizes it may change"):
        srcov.estimate(measure, x, y, standardize=True)


def test_what_cannot_take_categories_says_so():
    data = table(0, 48, "cn")
    with pytest.raises(TypeError, match="this function needs an order"):
        srcov.population("orthant", data["c0"], data["n1"], np.full(48, 1 / 48))
    with pytest.warns(srcov.NoPowerWarning, match="hardly repeat"):
        srcov.independence_test("orthant", pd.Categorical(range(8)), range(8), n_resamples=99)
