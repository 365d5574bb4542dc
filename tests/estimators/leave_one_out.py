"""The statistic without each row: by a method's own formula, and by leaving the row out and starting again."""

import numpy as np
import pytest

import srcov
from srcov.data.sample import read_sample
from srcov.estimators.planning.options import Options
from srcov.estimators.planning.planner import task_for, within_memory
from srcov.language.catalogue import resolve
from srcov.runtime.work import SERIAL


def by_formula(measure, x, y, statistic="u", engine="specialized", work=SERIAL):
    """By that engine, even where estimating again would be quicker. Raises `Declined` if it can't."""
    sample, _ = read_sample(x, y)
    options = Options(engine).with_statistic(statistic).untimed()
    task = task_for(sample, options)._replace(distinct=len(sample.distinct.counts), leave_one_out=True)
    plan, _ = within_memory(resolve(measure, sample.dims)[0], task, options)
    return plan.leave_one_out(sample, work)


def without_each(statistic_of, x, y, rows=None):
    return [statistic_of(np.delete(x, row, 0), np.delete(y, row, 0)) for row in rows or range(len(x))]


def afresh(measure, x, y, statistic="u", rows=None):
    return without_each(lambda *rest: srcov.estimate(measure, *rest, statistic=statistic).exact, x, y, rows)


def assert_agree(values, exact, tolerance=1e-9):
    """The differences between rows must be right, and not only the values. Returns whether there are any."""
    differences = np.array([float(value - exact[0]) for value in exact])
    assert values == pytest.approx(np.array(exact, float), abs=1e-13)
    assert values - values[0] == pytest.approx(differences, abs=tolerance * np.ptp(differences) + 1e-16)
    return bool(differences.any())


def dependent(seed, n, dims, levels):
    """Columns that share a normal variable, cut into so many levels on each side. 0 means no ties."""
    rng = np.random.default_rng(seed)
    shared = rng.normal(size=(n, 1))
    sides = [shared + rng.normal(size=(n, d)) for d in dims]
    return [side.argsort(0).argsort(0) * (count or n) // n for side, count in zip(sides, levels)]
