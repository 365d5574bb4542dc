from fractions import Fraction
from math import comb

import numpy as np
import pytest

import srcov

from ...declarations import H_STAR, random_data
from ...definition import named_statistic
from ..cases import nonzero_case, stars


def highest_point(order):
    w = srcov.points(order)
    return srcov.SRC(w[: order - 1] < w[order - 1], group=[[(0, order - 1)]])


@pytest.mark.parametrize(("order", "n", "statistic", "trials"), [(3, 9, "u", 3), (4, 7, "v", 3), (5, 7, "u", 2)])
def test_stars_equal_the_definition(order, n, statistic, trials):
    rng = np.random.default_rng(order)
    for _ in range(trials):
        measure, x, y, expected = nonzero_case(rng, stars(order), n, (1, 1), statistic, levels=4)
        assert srcov.estimate(measure, x, y, engine="star", statistic=statistic).exact == expected


@pytest.mark.parametrize("name", ["D", "R"])
def test_hoeffdings_measures_are_stars(name):
    x = [0, 1, 1, 2, 3, 3, 4]
    y = [1, 0, 2, 2, 4, 3, 3]
    assert srcov.estimate(name, x, y, engine="star").exact == named_statistic(name, x, y) != 0
    x, y = random_data(np.random.default_rng(0), 3000, (1, 1), 700)
    assert srcov.estimate(name, x, y, engine="star", n_jobs=2).exact == srcov.estimate(name, x, y).exact != 0


@pytest.mark.parametrize(("n", "levels"), [(25, 9), (100_000, 4)])
@pytest.mark.parametrize("statistic", "uv")
def test_order_six_with_ties(n, levels, statistic):
    x, y = random_data(np.random.default_rng(0), n, (1, 1), levels)
    found = srcov.estimate(highest_point(6), x, y, engine="star", statistic=statistic).exact
    assert found == srcov.estimate(highest_point(6), x, y, engine="naive", statistic=statistic).exact != 0


@pytest.mark.parametrize(("order", "engine"), [(5, "corner_tree"), (6, "corner_tree"), (7, "star")])
def test_without_ties_the_highest_point_is_a_power_of_one_dominance_count(order, engine):
    n = 3000
    x, y = np.random.default_rng(0).normal(size=(2, n))
    y += x
    below = ((x < x[:, None]) & (y < y[:, None])).sum(axis=1)
    same_highest = Fraction(sum(comb(int(count), order - 1) for count in below), comb(n, order))
    found = srcov.estimate(highest_point(order), x, y)
    assert (found.engine, found.exact) == (engine, 2 * (same_highest - Fraction(1, order)) / (order - 1))


@pytest.mark.parametrize("order", [5, 6])
def test_stars_are_near_linear_with_ties(order):
    w = srcov.points(order)
    around_a_cut = srcov.SRC((w[0, 1] < w[4:]) & (w[2, 3] >= w[4]), group=H_STAR) if order == 5 else highest_point(6)
    found = srcov.plan(around_a_cut, 10**6, ties=True)
    assert (found.engine, found.complexity) == ("star", "O(n log n)")


def test_sums_that_could_overflow_are_declined():
    assert srcov.plan(highest_point(6), 4 * 10**7, engine="star", max_memory=1e12).engine == "star"
    with pytest.raises(ValueError, match="5 of its points may not fit in 127 bits"):
        srcov.plan(highest_point(6), 5 * 10**7, engine="star")
