from functools import partial

import numpy as np
import pytest

import srcov
from srcov.estimators.bivariate.count_algebra import count, sum_without_a_row
from srcov.estimators.derived.counts.sweep import AT_MOST
from srcov.estimators.method import Declined
from srcov.native.jit import compiling

from ...declarations import BIVARIATE, random_data
from ...definition import named_statistic
from ..leave_one_out import afresh, assert_agree, by_formula, dependent, without_each


def test_the_worked_example():
    assert by_formula("tau", [1, 2, 3], [1, 3, 2]).tolist() == [-1, 1, 1]


@pytest.mark.parametrize(("statistic", "n"), [("u", 7), ("v", 5)])
@pytest.mark.parametrize("name", BIVARIATE)
def test_against_the_definition(name, statistic, n):
    x = np.array([0, 1, 1, 2, 3, 4, 4])[:n]
    y = np.array([1, 0, 2, 2, 4, 3, 3])[:n]
    exact = without_each(partial(named_statistic, name, kind=statistic), x, y)
    assert assert_agree(by_formula(name, x, y, statistic), exact)


@pytest.mark.parametrize("statistic", ["u", "v"])
@pytest.mark.parametrize("levels", [(0, 0), (4, 0), (0, 5), (3, 4), (12, 9)])
@pytest.mark.parametrize("name", BIVARIATE)
def test_every_kind_of_ties_by_machine_code_and_by_numpy(name, levels, statistic):
    x, y = dependent(1, 23, (1, 1), levels)
    values = by_formula(name, x, y, statistic)
    assert assert_agree(values, afresh(name, x, y, statistic))
    with compiling("never"):
        assert by_formula(name, x, y, statistic).tolist() == values.tolist()


@pytest.mark.parametrize("statistic", ["u", "v"])
@pytest.mark.parametrize("half", srcov.measure("rho").terms)
def test_the_halves_of_rho(half, statistic):
    x, y = dependent(6, 19, (1, 1), (5, 4))
    assert assert_agree(by_formula(half, x, y, statistic), afresh(half, x, y, statistic))


def test_a_triangle_with_a_tail_is_declined():
    ties = False, False
    below = count((AT_MOST, AT_MOST), ties)
    with pytest.raises(Declined, match="no leave-one-out form"):
        sum_without_a_row(count((AT_MOST, AT_MOST), ties, below) * below * below, ties)


@pytest.mark.parametrize("levels", [(0, 0), (3000, 40)])
@pytest.mark.parametrize("name", BIVARIATE)
def test_differences_survive_rounding_on_many_rows(name, levels):
    x, y = random_data(np.random.default_rng(2), 40_000, (1, 1), 0)
    x, y = (side * (count or len(x)) // len(x) for side, count in zip((x, y), levels))
    rows = [0, 17, 39_999]
    assert assert_agree(by_formula(name, x, y)[rows], afresh(name, x, y, rows=rows), 1e-6)


@pytest.mark.parametrize("name", BIVARIATE)
def test_equal_values_come_out_equal(name):
    rising = np.arange(30_000)
    assert np.ptp(by_formula(name, rising, rising)) == 0
    assert not by_formula(name, rising, np.zeros(30_000)).any()
