"""Every NumPy form gives what brute force gives, and what machine code gives where 64 bits overflow."""

from fractions import Fraction

import numpy as np
import pytest

import srcov
from srcov.data.ranks import dense_ranks
from srcov.data.sample import read_sample
from srcov.estimators.bivariate import by_numpy
from srcov.estimators.bivariate.cells import count_below
from srcov.native.jit import Loop, compiling
from srcov.native.wide import int128, weighted_row_sums

from ..declarations import BIVARIATE, random_data
from ..definition import named_statistic


def table_of(x, y):
    table = np.zeros((x.max() + 1, y.max() + 1), np.int64)
    np.add.at(table, (x, y), 1)
    return table


@pytest.mark.parametrize("name", BIVARIATE)
@pytest.mark.parametrize(("statistic", "n"), [("u", 7), ("v", 4)])
def test_samples_batches_and_tables_equal_the_definition(name, statistic, n, monkeypatch):
    monkeypatch.setattr(by_numpy, "_ENTRIES_AT_ONCE", 5 if statistic == "u" else 9)  # Parts of a sample, or several.
    rng = np.random.default_rng(0)
    values = set()
    for levels in (0, 2, 4, None):
        sample = read_sample(*random_data(rng, n, (1, 1), levels))[0]
        ys = np.array([sample.y, np.sort(sample.y)[:, sample.x[0].argsort().argsort()]])
        expected = [named_statistic(name, sample.x.T, y.T, statistic) for y in ys]
        plan = srcov.plan(name, n, statistic=statistic, ties=levels != 0, engine="specialized")
        with compiling("never"):
            of_rows = plan.numerators(sample.x[None], ys)[0].tolist()
            of_tables = plan.table_numerators(np.array([table_of(sample.x[0], y[0]) for y in ys])).tolist()
        assert [Fraction(total, plan.denominator) for total in of_rows] == expected
        assert of_tables == of_rows
        values.update(expected)
    assert len(values) > 2


@pytest.mark.parametrize("name", BIVARIATE)
@pytest.mark.parametrize("statistic", ["u", "v"])
@pytest.mark.parametrize(
    ("n", "levels"),
    # Sums that fit in 64 bits, and that pass them; rows that are counted into tables; and ties on one side only.
    [(150, (0, 0)), (150, (20, 30)), (40_000, (0, 0)), (40_000, (9000, 9000)), (40_000, (3, 0)), (100_000, (3, 4))],
)
def test_batches_equal_those_of_machine_code(name, statistic, n, levels):
    rng = np.random.default_rng(n)
    x, y = (dense_ranks(rng.integers(count, size=n) if count else rng.random(n)) for count in levels)
    increasing = np.sort(y)[x.argsort().argsort()]  # This gives the largest sums.
    fewer_levels = y // 2 if levels[1] else y[::-1]  # The samples of a batch need not have the same margin.
    ys = np.array([y, increasing, fewer_levels])[:, None]
    plan = srcov.plan(name, n, statistic=statistic, ties=any(levels), engine="specialized")
    with compiling("always"):
        expected = plan.numerators(x[None, None], ys)[0].tolist()
    with compiling("never"):
        assert plan.numerators(x[None, None], ys)[0].tolist() == expected
    assert len(set(expected)) == 3


@pytest.mark.parametrize("name", BIVARIATE)
@pytest.mark.parametrize("statistic", ["u", "v"])
def test_tables_of_two_billion_rows_do_not_overflow(name, statistic, monkeypatch):
    """The interpreter's integers can't overflow, so it is the judge of both NumPy and machine code."""
    n = 2**31 - 1
    rng = np.random.default_rng(2)
    tables = [rng.multinomial(n - 9, rng.dirichlet(np.full(9, 0.1))) + 1 for _ in range(20)]
    tables += [np.where(np.arange(9) == heavy, n - 8, 1) for heavy in range(9)]
    tables = np.reshape(tables, (-1, 3, 3))
    plan = srcov.plan(name, n, statistic=statistic, ties=True, engine="specialized", max_memory=1e15)
    with compiling("always"):
        by_machine_code = plan.table_numerators(tables).tolist()
    with compiling("never"):
        in_numpy = plan.table_numerators(tables).tolist()
        monkeypatch.setattr(Loop, "prefers_numpy", lambda *_: False)
        assert plan.table_numerators(tables).tolist() == in_numpy == by_machine_code


@pytest.mark.parametrize("length", [1, 2, 7, 8, 9, 100])
def test_the_sweep_against_comparing_all_pairs(length):
    rng = np.random.default_rng(length)
    ranks = np.array([sample * length + rng.permutation(length) for sample in range(3)])
    masses = rng.integers(-50, 50, size=(2, *ranks.shape))
    is_later_and_lower = np.triu(ranks[:, :, None] > ranks[:, None, :])
    expected = np.einsum("sij,msj->msi", is_later_and_lower, masses)
    assert np.array_equal(by_numpy.later_and_lower(ranks, list(masses)), expected)


@pytest.mark.parametrize("bits", [5, 18, 19, 20, 21, 30, 35, 36, 37, 62])
@pytest.mark.parametrize("least", [-1, 0])
def test_sums_of_products_equal_those_of_python(bits, least):
    """The sums fit in 64 bits, or wrap round, or are too large for floating point to say how often."""
    a, b, weights = np.random.default_rng(bits).integers(least * 2**bits, 2**bits, size=(3, 4, 200))
    found = weighted_row_sums(7 - int128(a) * b * 2**70 + a, weights)
    big_a, big_b = a.astype(object), b.astype(object)
    assert found.tolist() == ((7 - big_a * big_b * 2**70 + big_a) * weights).sum(axis=1).tolist()


def test_ranks_and_their_counts_against_counting(each_form):
    values = np.array([2.5, -0.0, np.inf, 0.0, 2.5, -np.inf, 1e-320, 2.5])
    ranks = dense_ranks(values)
    assert ranks.tolist() == [len({other for other in values if other < value}) for value in values]
    assert count_below(ranks).tolist() == [sum(ranks < level) for level in range(6)]


def test_kernel_sums_merge_equal_rows():
    x, y = random_data(np.random.default_rng(5), 600, (6, 2), 2)
    for name, statistic in [("orthant", "hybrid"), ("orthant", "v"), ("R", "hybrid")]:
        with compiling("always"):
            expected = srcov.estimate(name, x, y, statistic=statistic).exact
        with compiling("never"):
            assert srcov.estimate(name, x, y, statistic=statistic).exact == expected != 0
