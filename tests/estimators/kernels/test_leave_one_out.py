from functools import partial

import numpy as np
import pytest

from srcov.estimators import timings
from srcov.estimators.kernels.leave_one_out import FEWEST_ROWS

from ..leave_one_out import afresh, by_formula, dependent, without_each
from .test_hybrid import hsic_in_python_integers


def assert_close(values, exact):
    exact = np.array(exact, float)
    assert abs(values - exact).max() < 0.15 * exact.std()
    assert values.std() == pytest.approx(exact.std(), rel=0.03)


@pytest.mark.parametrize("statistic", ["hybrid", "v"])
@pytest.mark.parametrize(("dims", "levels"), [((1, 2), (0, 0)), ((5, 4), (0, 3)), ((2, 2), (4, 5))])
@pytest.mark.parametrize("name", ["orthant", "R"])
def test_kernels_to_first_order_in_the_cuts(name, dims, levels, statistic):
    x, y = dependent(13, FEWEST_ROWS, dims, levels)
    rows = list(range(0, len(x), 10))
    assert_close(by_formula(name, x, y, statistic)[rows], afresh(name, x, y, statistic, rows))


@pytest.mark.parametrize("statistic", ["hybrid", "v"])
@pytest.mark.parametrize("name", ["orthant", "R"])
def test_in_many_pieces_against_whole_matrices(name, statistic, monkeypatch):
    monkeypatch.setattr(timings.KERNEL_LEAVE_ONE_OUT, "call", 1)
    x, y = dependent(13, FEWEST_ROWS, (2, 1), (7, 9))
    rows = list(range(0, len(x), 25))
    exact = without_each(partial(hsic_in_python_integers, name, hybrid=statistic == "hybrid"), x, y, rows)
    assert_close(by_formula(name, x, y, statistic)[rows], exact)
