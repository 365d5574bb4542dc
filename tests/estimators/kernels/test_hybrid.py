"""The orthant measure, and the hybrid statistic, against their definitions."""

from fractions import Fraction
from itertools import permutations, product
from math import perm, prod

import numpy as np
import pytest
from scipy.stats import rankdata

import srcov
from srcov.data.sample import paired, read_sample
from srcov.estimators.method import Task
from srcov.estimators.specialized import form_methods
from srcov.native.jit import compiling
from srcov.runtime.work import SERIAL
from srcov.theory.proofs.recognition import known_form

from ...definition import catalogue, h_star, rows

pytestmark = pytest.mark.usefixtures("machine_code")


def dependent_data(seed, n, dims, levels=None):
    rng = np.random.default_rng(seed)
    both = rng.normal(size=(n, sum(dims))) + rng.normal(size=(n, 1))
    if levels:
        both = np.clip(np.floor(both + levels / 2), 0, levels - 1)
    return both[:, : dims[0]], both[:, dims[0] :]


def five_rows(dims, levels):
    """The first sample on which neither statistic is 0, as either often is on so few rows."""
    samples = (dependent_data(seed, 5, dims, levels) for seed in range(100))
    return next(
        pair for pair in samples if all(hsic_in_python_integers(name, *pair, True) for name in ("R", "orthant"))
    )


def mean_over_cuts(points, data):
    """The orthant measure's a for four points, averaged over every cut. It shares no formula with the estimator."""
    dim = len(data[0])
    chance = min(Fraction(1), Fraction(3, dim))
    choices = []
    for c in range(dim):
        sides = [[point[c] <= row[c] for point in points] for row in data]
        sides += [[point[c] < row[c] for point in points] for row in data]
        cuts = [(side, chance * sides.count(list(side)) / len(sides)) for side in set(map(tuple, sides))]
        choices.append([*cuts, ((True,) * 4, 1 - chance)])
    total = 0
    for cut in product(*choices):
        a = sum(sign * all(side[order[0]] == side[order[1]] for side, _ in cut) for sign, order in h_star(4))
        total += a and a * prod(weight for _, weight in cut)
    return total


def hsic_in_python_integers(name, x, y, hybrid):
    """The closed form, with whole matrices of Python's integers."""
    n = len(x)
    kernels = []
    divisor = 1 if name == "R" else 4
    for side in (x, y):
        kernel = np.ones((n, n), object)
        for column in side.T:
            if name == "R":
                at_least = (column >= column[:, None]).sum(axis=1)
                kernel *= np.minimum.outer(at_least, at_least)
                divisor *= n
            else:
                doubled = (2 * rankdata(column)).astype(int)
                top = 2 * n * max(3, side.shape[1])
                kernel *= top - 3 * abs(doubled - doubled[:, None])
                divisor *= top
        kernels.append(kernel * (1 - hybrid * np.eye(n, dtype=int)))
    k, m = kernels
    joint = (k * m).sum()
    cross = k.sum(axis=1) @ m.sum(axis=1)
    if hybrid:
        return Fraction((n - 1) * (n - 2) * joint + k.sum() * m.sum() - 2 * (n - 1) * cross, perm(n, 4) * divisor)
    return Fraction(n * n * joint + k.sum() * m.sum() - 2 * n * cross, n**4 * divisor)


@pytest.mark.parametrize(("dims", "levels"), [((1, 1), None), ((1, 1), 6), ((2, 1), 6), ((1, 4), 2)])
def test_the_orthant_hybrid_is_the_mean_over_different_rows_and_all_cuts(dims, levels):
    x, y = five_rows(dims, levels)
    xs, ys = rows(x), rows(y)
    values = [
        mean_over_cuts([xs[i] for i in four], xs) * mean_over_cuts([ys[i] for i in four], ys)
        for four in permutations(range(5), 4)
    ]
    expected = sum(values) / len(values) / 16
    assert srcov.estimate("orthant", x, y).exact == expected != 0


@pytest.mark.parametrize(("dims", "levels"), [((1, 1), None), ((2, 1), 6)])
def test_the_hybrid_of_r_is_the_mean_over_different_rows_and_all_cuts(dims, levels):
    x, y = five_rows(dims, levels)
    xs, ys = rows(x), rows(y)
    (definition,) = catalogue("R", dims)
    tuples = [four + cut for four in permutations(range(5), 4) for cut in product(range(5), repeat=sum(dims))]
    total = sum(definition.unsymmetrised([xs[i] for i in chosen], [ys[i] for i in chosen]) for chosen in tuples)
    assert srcov.estimate("R", x, y, statistic="hybrid").exact == Fraction(total, 4 * len(tuples)) != 0


@pytest.mark.parametrize(("dims", "n", "levels"), [((1, 1), 6, None), ((2, 1), 5, 3)])
def test_the_v_statistic_is_that_of_the_listed_terms(dims, n, levels):
    x, y = dependent_data(2, n, dims, levels)
    terms = srcov.measure("orthant", dims).terms
    assert len(terms) == srcov.measure("orthant", dims).term_count
    expected = sum(srcov.estimate(term, x, y, statistic="v", engine="naive").exact for term in terms)
    assert srcov.estimate("orthant", x, y, statistic="v").exact == expected != 0


def test_the_terms_weigh_every_choice_of_columns_but_the_empty_one():
    terms = srcov.measure("orthant", (4, 1)).terms
    assert len(terms) == 160
    assert 16 * sum(term.scale for term in terms) == 1 - Fraction(1, 4) ** 4


@pytest.mark.parametrize("statistic", ["u", "v"])
def test_two_continuous_columns_give_r(statistic):
    x, y = dependent_data(3, 8, (1, 1))
    values = [srcov.estimate(name, x, y, statistic=statistic).exact for name in ("orthant", "R")]
    assert values[0] == values[1] != 0


@pytest.mark.parametrize("name", ["orthant", "R"])
@pytest.mark.parametrize(
    ("n", "dims", "levels"),
    [(9, (50, 37), None), (40, (10, 9), 5), (270, (5, 4), None), (300, (2, 1), 4), (290, (4, 3), 3)],
)
def test_long_integers_and_merged_rows(name, n, dims, levels):
    x, y = dependent_data(4, n, dims, levels)
    for statistic in ("hybrid", "v"):
        found = srcov.estimate(name, x, y, statistic=statistic, engine="specialized").exact
        assert found == hsic_in_python_integers(name, x, y, statistic == "hybrid") != 0


@pytest.mark.parametrize("n", [1025, 1026, 2100])
def test_blocks_on_threads_and_one_loop_give_the_same_integer(n):
    sample = read_sample(*dependent_data(5, n, (4, 2)))[0]
    form, _ = known_form(srcov.measure("orthant", (4, 2)), (4, 2))
    (method,) = form_methods(form, Fraction(1), Task(n, n, (4, 2), (False, False), hybrid=True))
    assert method.total(sample, SERIAL._replace(n_jobs=2)) == method.batch(sample.x, sample.y[None])[0]


def test_a_batch_may_hold_any_ys():
    x = read_sample(*dependent_data(6, 12, (2, 4)))[0].x
    ys = np.array([read_sample(*dependent_data(7, 12, (2, 4), levels))[0].y for levels in (None, 2, 4)])
    form, _ = known_form(srcov.measure("orthant", (2, 4)), (2, 4))
    (method,) = form_methods(form, Fraction(1), Task(12, 12, (2, 4), (True, True), hybrid=True))
    assert method.batch(x, ys) == [method.total(paired(x, y), SERIAL) for y in ys]


def test_heavy_weights_do_not_overflow():
    x, y = dependent_data(8, 20, (5, 4), 3)
    copies = np.repeat(np.arange(20), 10_000)
    many = srcov.estimate("orthant", x[copies], y[copies], statistic="v")
    assert many.exact == srcov.estimate("orthant", x, y, statistic="v").exact != 0


@pytest.mark.parametrize("name", ["orthant", "R"])
def test_the_mean_over_all_permutations_is_zero(name):
    x, y = dependent_data(9, 5, (4, 2), 3)
    values = [srcov.estimate(name, x, y[list(order)], statistic="hybrid").exact for order in permutations(range(5))]
    assert sum(values) == 0 < max(values)


def test_no_monotone_map_of_a_column_changes_the_orthant_measure():
    x, y = dependent_data(10, 30, (5, 2), 4)
    mapped = srcov.estimate("orthant", np.exp(x * [1, -1, 2, -3, 1]), y * [-1, 1])
    assert mapped.exact == srcov.estimate("orthant", x, y).exact != 0


def test_the_value_under_a_law_is_the_v_statistic_of_its_points():
    x, y = dependent_data(12, 4, (5, 2), 4)
    copies = [0, 1, 1, 2, 3, 3, 3]
    sample = read_sample(x, y)[0]
    found = srcov.measure("orthant", (5, 2)).value_under(sample.x, sample.y, [Fraction(k, 7) for k in (1, 2, 1, 3)])
    assert found == srcov.estimate("orthant", x[copies], y[copies], statistic="v").exact != 0


def test_plain_python_gives_the_same_integer():
    x, y = dependent_data(11, 9, (9, 8), 5)
    with compiling("never"):
        assert srcov.estimate("orthant", x, y).exact == hsic_in_python_integers("orthant", x, y, True)
