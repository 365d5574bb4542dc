from functools import partial

import numpy as np
import pytest

import srcov
from srcov.estimators import timings
from srcov.runtime.work import Work

from ...definition import named_statistic
from ..leave_one_out import afresh, assert_agree, by_formula, dependent, without_each

X = np.array([[0, 0], [1, 0], [1, 1], [2, 3], [3, 2], [3, 3], [4, 4], [0, 0]])
Y = np.array([[0, 1], [1, 0], [0, 1], [2, 2], [3, 2], [1, 3], [2, 4], [0, 1]])


@pytest.mark.parametrize("statistic", ["u", "v"])
@pytest.mark.parametrize(
    ("name", "s"), [("D", 2), ("R", 1), ("tau_star_p", 1), ("tau_star_p", 2), ("tau_star_j", 1), ("tau_star_j", 2)]
)
def test_against_the_definition(name, s, statistic):
    n = 8 if statistic == "u" else 5
    rows = [0, n - 2] if name == "R" else list(range(n))
    x, y = X[:n], Y[:n, :s]
    exact = without_each(partial(named_statistic, name, kind=statistic), x, y, rows)
    assert assert_agree(by_formula(name, x, y, statistic)[rows], exact)


@pytest.mark.parametrize("statistic", ["u", "v"])
@pytest.mark.parametrize("levels", [(0, 0), (3, 4), (2, 2)])
@pytest.mark.parametrize("dims", [(2, 1), (1, 3), (2, 2)])
@pytest.mark.parametrize("name", ["D", "R", "tau_star_p", "tau_star_j"])
def test_several_columns(name, dims, levels, statistic):
    x, y = dependent(3, 18 if name == "R" else 40, dims, levels)
    rows = list(range(0, len(x), 3))
    assert assert_agree(by_formula(name, x, y, statistic)[rows], afresh(name, x, y, statistic, rows))


@pytest.mark.parametrize(
    ("name", "n", "dims", "levels"),
    [("D", 1300, (3, 2), (0, 7)), ("D", 1300, (2, 2), (9, 0)), ("tau_star_p", 600, (2, 1), (0, 11))],
)
def test_more_rows_than_one_vector_of_bits(name, n, dims, levels):
    x, y = dependent(4, n, dims, levels)
    rows = [0, 1, 511, 512, n - 1]
    values = by_formula(name, x, y, work=Work(2, False))
    assert assert_agree(values[rows], afresh(name, x, y, rows=rows), 1e-7)


def test_weighted_dominance_counts_by_halving(monkeypatch):
    monkeypatch.setattr(timings.DOMINANCE_BY_BLOCKS, "weighted_slowdown", 1e9)
    x, y = dependent(4, 60, (2, 2), (9, 0))
    assert assert_agree(by_formula("D", x, y), afresh("D", x, y))


@pytest.mark.parametrize("statistic", ["u", "v"])
@pytest.mark.parametrize("blocks", ["joint", "product", [([0], [0]), ([1], [1])], [([0, 1], [0]), ([], [1])]])
def test_other_squared_minors(blocks, statistic):
    minor = srcov.integrated_squared_minor([(0, 1), (1, 1)], [(1, 1)], blocks)
    x, y = dependent(5, 20, (2, 2), (3, 4))
    assert assert_agree(by_formula(minor, x, y, statistic), afresh(minor, x, y, statistic))
