from fractions import Fraction
from itertools import product
from math import perm

import numpy as np
import pytest
from scipy.stats import kendalltau

import srcov
from srcov.data.sample import read_sample
from srcov.estimators import specialized
from srcov.estimators.method import Task
from srcov.estimators.orthants.dominance import by_blocks, by_halving
from srcov.native.jit import compiling
from srcov.runtime.work import SERIAL

from ..declarations import BIVARIATE, PEERS, random_data
from ..definition import named_statistic


def fast(name, x, y, statistic="u"):
    return srcov.estimate(name, x, y, engine="specialized", statistic=statistic).exact


@pytest.mark.parametrize(
    ("name", "dims"),
    [(name, (1, 1)) for name in BIVARIATE]
    + [(name, dims) for name in ("D", "tau_star_p", "tau_star_j") for dims in ((2, 1), (1, 2), (2, 3))]
    + [("R", (2, 1))],
)
def test_fast_forms_equal_the_definition(name, dims, machine_code):
    rng = np.random.default_rng(0)
    for levels in (0, 2, 3, None, None, None)[: 3 if name == "R" and dims != (1, 1) else None]:
        x, y = random_data(rng, 7, dims, levels)
        assert fast(name, x, y) == named_statistic(name, x, y)
        assert fast(name, x[:4], y[:4], "v") == named_statistic(name, x[:4], y[:4], "v")


@pytest.mark.parametrize(
    ("name", "dims", "n"),
    [(name, (1, 1), 530) for name in BIVARIATE[:-1]]
    + [
        ("R", (1, 1), 40),
        ("R", (1, 2), 12),
        ("D", (2, 2), 530),
        ("tau_star_p", (2, 1), 140),
        ("tau_star_j", (1, 2), 140),
    ],
)
def test_fast_forms_equal_the_generic_engines_on_more_rows(name, dims, n, machine_code):
    rng = np.random.default_rng(1)
    for levels in (0, 5, n // 3, None):
        x, y = random_data(rng, 70 if name == "tau_star" else n, dims, levels)
        for statistic in "uv":
            engine = "naive" if name == "R" and dims != (1, 1) else "contraction"
            assert fast(name, x, y, statistic) == srcov.estimate(name, x, y, engine=engine, statistic=statistic).exact


@pytest.mark.parametrize("name", ["tau_star_p", "tau_star_j"])
@pytest.mark.parametrize("dims", [(2, 2), (2, 1)])
def test_bitsets_of_more_than_one_vector(name, dims):
    x, y = random_data(np.random.default_rng(0), 560, dims, 2)
    y = y + x[:, :1]
    assert fast(name, x, y) == srcov.estimate(name, x, y, engine="naive").exact


@pytest.mark.parametrize(("dims", "n"), [((2, 1), 7), ((1, 2), 64), ((2, 1), 131), ((2, 2), 20), ((1, 3), 15)])
@pytest.mark.parametrize("name", ["D", "R"])
def test_the_methods_that_the_planner_passes_over_agree(name, dims, n, machine_code):
    for levels, v in ((0, False), (3, False), (None, False), (None, True)):
        sample = read_sample(*random_data(np.random.default_rng(n), n, dims, levels))[0]
        found = specialized.methods(srcov.measure(name, dims), Task(n, n, dims, (True, True), v))
        assert (
            len(found) == 2 + (v and name == "R")
            and len({method.factor * method.sum(sample, SERIAL) for method in found}) == 1
        )


@pytest.mark.parametrize("d", [1, 2, 3, 4])
def test_both_dominance_counts(d):
    for levels in (0, 6):
        ranks = random_data(np.random.default_rng(d), 600, (d, 1), levels)[0].T.astype(np.int32, order="C")
        expected = (ranks[:, :, None] >= ranks[:, None]).all(axis=0).sum(axis=1)
        assert (by_halving(ranks, np.ones(600, np.int64), SERIAL) == expected).all()
        assert (by_blocks(ranks, ranks, 0, 2) == expected).all()


def test_r_v_statistic_in_many_dimensions(each_form):
    x, y = random_data(np.random.default_rng(0), 30, (10, 9))
    k, m = (
        np.prod(
            [
                (z[:, c] >= np.maximum.outer(z[:, c], z[:, c])[..., None]).sum(axis=2).astype(object)
                for c in range(z.shape[1])
            ],
            axis=0,
        )
        for z in (x, y)
    )
    total = 900 * (k * m).sum() - 60 * (k.sum(axis=1) @ m.sum(axis=1)) + k.sum() * m.sum()
    assert fast("R", x, y, "v") == Fraction(total, 30**23)


@pytest.mark.parametrize("case", PEERS["cases"])
def test_values_of_the_r_packages(case, machine_code):
    x, y, values = (PEERS["cases"][case][key] for key in ("x", "y", "values"))
    for name, value in values.items():
        found = srcov.estimate(name.removesuffix("_v"), x, y, statistic="v" if name.endswith("_v") else "u")
        assert found.value == pytest.approx(value, abs=1e-12)


def test_ties_follow_the_definition(each_form):
    assert fast("tau", [1, 1, 2, 2], [1, 1, 2, 2]) == Fraction(2, 3)
    assert srcov.estimate("tau", [1, 1, 2, 2], [1, 1, 2, 2], standardize=True).value == 1
    halves = [0, 0, 0, 1, 1, 1]
    assert (fast("D", halves, halves), fast("tau_star", halves, halves)) == (Fraction(1, 20), Fraction(2, 5))
    assert fast("tau_star", [1, 2, 3, 4], [1, 3, 2, 4]) == Fraction(-1, 3)


def test_standardised_tau_is_tau_b_at_a_size_with_a_deep_tree(each_form):
    x, y = np.random.default_rng(0).integers(40_000, size=(2, 50_000))
    assert srcov.estimate("tau", x, x + y, standardize=True).value == pytest.approx(kendalltau(x, x + y)[0], abs=1e-14)


@pytest.mark.parametrize(("name", "dims"), [(name, (1, 1)) for name in BIVARIATE] + [("D", (2, 1)), ("R", (2, 1))])
def test_no_overflow_with_heavy_ties_and_no_dependence_on_row_order(name, dims, machine_code):
    rng = np.random.default_rng(0)
    x, y = random_data(rng, 200_000, dims, 3 if dims == (1, 1) else 2)
    y, shuffle = np.minimum(x[:, :1], y), rng.permutation(200_000)
    for statistic in "uv":
        assert (
            fast(name, x, y, statistic)
            == srcov.estimate(name, x[shuffle], y[shuffle], engine="naive", statistic=statistic).exact
        )


def test_no_overflow_on_a_million_rows(machine_code):
    x = np.random.default_rng(0).permutation(10**6)
    assert [fast(name, x, x) for name in BIVARIATE] == [1, 1, 1, Fraction(2, 3), Fraction(1, 30), Fraction(1, 90)]
    x[x == 0] = 1  # One tie takes the general formulas, and can change only the tuples that hold both rows.
    for name, untied in (("tau_star", Fraction(2, 3)), ("R", Fraction(1, 90))):
        assert abs(fast(name, x, x) - untied) < Fraction(4 * perm(6, 2), perm(10**6, 2))


@pytest.mark.parametrize(("name", "dims"), list(product(["D", "R", "tau_star_p", "tau_star_j"], [(2, 1), (2, 2)])))
def test_plain_python_gives_the_integers_of_machine_code(name, dims, machine_code):
    n = 66 if name == "D" or (name, dims) == ("tau_star_j", (2, 2)) else 9  # 66 is past the sign bit of a word.
    x, y = random_data(np.random.default_rng(2), n, dims, 9)
    sample = read_sample(x, y + x[:, :1])[0]
    for method in specialized.methods(srcov.measure(name, dims), Task(n, n, dims, (True, True))):
        expected = method.sum(sample, SERIAL)
        with compiling("never"):
            assert method.sum(read_sample(x, y + x[:, :1])[0], SERIAL) == expected != 0
