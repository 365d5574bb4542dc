from contextlib import suppress
from functools import partial

import numpy as np
import pytest

import srcov
from srcov.estimators.method import Declined

from ...declarations import CHAIN, CIRCULAR, H_STAR, MAXIMUM, WEAK_TAU_STAR, generated, random_data, random_measure
from ...definition import Definition, h_star, named_statistic
from ..leave_one_out import afresh, assert_agree, by_formula, dependent, without_each


@pytest.mark.parametrize("engine", ["naive", "contraction", "corner_tree"])
def test_random_measures_against_the_definition(engine):
    rng = np.random.default_rng(8)
    varying = 0
    for case in range(32):
        dims = (2, 1) if case % 3 == 0 and engine != "corner_tree" else (1, 1)
        measure, definition = random_measure(rng, 3 + (case % 4 == 0), dims, depth=1)
        x, y = random_data(rng, 6, dims, levels=[0, 4][case % 8 in (1, 2, 5)])
        statistic = "uuv"[case % 5 % 3]
        with suppress(Declined):
            values = by_formula(measure, x, y, statistic, engine)
            varying += assert_agree(values, without_each(partial(definition.statistic, kind=statistic), x, y))
    assert varying >= 9


@pytest.mark.parametrize("statistic", ["u", "v"])
@pytest.mark.parametrize("levels", [(0, 0), (5, 0), (5, 4)])
@pytest.mark.parametrize("measure", [MAXIMUM, WEAK_TAU_STAR, srcov.measure("tau_squared") + CIRCULAR])
def test_trees_of_four_rows(measure, levels, statistic):
    x, y = dependent(6, 19, (1, 1), levels)
    assert assert_agree(by_formula(measure, x, y, statistic, "corner_tree"), afresh(measure, x, y, statistic))


@pytest.mark.parametrize("statistic", ["u", "v"])
@pytest.mark.parametrize("levels", [(0, 0), (0, 6)])
def test_a_product_of_two_measures(levels, statistic):
    product = srcov.measure("tau") * CIRCULAR
    x, y = dependent(9, 19, (1, 1), levels)
    assert assert_agree(by_formula(product, x, y, statistic, "corner_tree"), afresh(product, x, y, statistic))


@pytest.mark.parametrize("statistic", ["u", "v"])
def test_a_star_of_five_rows_with_ties(statistic):
    w = srcov.points(5)
    measure = srcov.SRC((w[0, 1] < w[4]) & (w[2, 3] >= w[4]), group=H_STAR)

    def rule(w):
        return max(w[:2]) < w[4] <= min(w[2:4])

    x, y = dependent(2, 7 if statistic == "u" else 6, (1, 1), (4, 5))
    exact = without_each(partial(Definition(rule, rule, h_star(5)).statistic, kind=statistic), x, y)
    assert assert_agree(by_formula(measure, x, y, statistic, "star"), exact)


@pytest.mark.parametrize("statistic", ["u", "v"])
def test_graphs_with_a_pinned_row(statistic):
    x, y = dependent(3, 7, (2, 1), (4, 5))
    exact = without_each(partial(named_statistic, "tau_star_p", kind=statistic), x, y)
    assert assert_agree(by_formula("tau_star_p", x, y, statistic, "contraction"), exact)


@pytest.mark.parametrize("statistic", ["u", "v"])
@pytest.mark.parametrize(("measure", "dims"), [(CHAIN, (1, 1)), (MAXIMUM, (2, 2))])
def test_graphs_with_cycles_and_in_several_columns(measure, dims, statistic):
    x, y = dependent(12, 150, dims, (40, 0))
    rows = [0, 1, 70, 149]
    values = by_formula(measure, x, y, statistic, "contraction")
    assert assert_agree(values[rows], afresh(measure, x, y, statistic, rows))


def test_cycles_and_double_stars_are_declined():
    w = srcov.points(5)
    highest = srcov.SRC(w[:4] < w[4], group=generated((0, 4)))
    for measure, engine in ((CHAIN, "four_cycle"), (highest, "star")):
        with pytest.raises(Declined, match="no leave-one-out form"):
            by_formula(measure, *dependent(9, 30, (1, 1), (5, 5)), engine=engine)
