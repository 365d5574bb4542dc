"""The statistic without each row, against leaving the row out and starting again."""

import numpy as np
import pytest

import srcov
from srcov.data.sample import read_sample
from srcov.estimators import timings
from srcov.estimators.planning.options import Options
from srcov.estimators.planning.planner import task_for
from srcov.estimators.row_sums import every_tuple, graphs, kernels, left_out, left_out_seconds, trees
from srcov.language.catalogue import resolve
from srcov.runtime.work import SERIAL, Work

from ..declarations import BIVARIATE, CHAIN, CIRCULAR, MAXIMUM, WEAK_TAU_STAR, generated, random_data, random_measure
from ..definition import named_statistic


@pytest.fixture
def never_afresh(monkeypatch):
    """Small samples would otherwise just be estimated again, which tests nothing."""
    monkeypatch.setattr(timings.RESAMPLING, "call", 1e6)
    monkeypatch.setattr("srcov.estimators.row_sums.leave_one_out._NEGLIGIBLE_SECONDS", 1e3)


def fast(measure, x, y, statistic="u", work=SERIAL, **options):
    sample, _ = read_sample(x, y)
    return left_out(resolve(measure, sample.dims)[0], sample, Options(**options).with_statistic(statistic), work)


def afresh(measure, x, y, statistic="u", rows=None):
    rests = [(np.delete(x, row, 0), np.delete(y, row, 0)) for row in rows or range(len(x))]
    return [srcov.estimate(measure, *rest, statistic=statistic).exact for rest in rests]


def assert_agree(values, exact, tolerance=1e-9):
    """The differences between rows must be right, and not only the values."""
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


def test_the_worked_example(never_afresh):
    assert fast("tau", [1, 2, 3], [1, 3, 2]).tolist() == [-1, 1, 1]


@pytest.mark.parametrize("name", BIVARIATE)
def test_against_the_definition(never_afresh, name):
    x = np.array([0, 1, 1, 2, 3, 4, 4])
    y = np.array([1, 0, 2, 2, 4, 3, 3])
    exact = [named_statistic(name, np.delete(x, row), np.delete(y, row)) for row in range(7)]
    assert assert_agree(fast(name, x, y), exact)


@pytest.mark.parametrize("statistic", ["u", "v"])
@pytest.mark.parametrize("levels", [(0, 0), (4, 0), (0, 5), (3, 4), (12, 9)])
@pytest.mark.parametrize("name", BIVARIATE)
def test_bivariate_forms(never_afresh, name, levels, statistic):
    x, y = dependent(1, 23, (1, 1), levels)
    assert assert_agree(fast(name, x, y, statistic), afresh(name, x, y, statistic))


@pytest.mark.parametrize("levels", [(0, 0), (3000, 40)])
@pytest.mark.parametrize("name", BIVARIATE)
def test_differences_survive_rounding_on_many_rows(never_afresh, name, levels):
    x, y = random_data(np.random.default_rng(2), 40_000, (1, 1), 0)
    x, y = (side * (count or len(x)) // len(x) for side, count in zip((x, y), levels))
    rows = [0, 17, 39_999]
    assert assert_agree(fast(name, x, y)[rows], afresh(name, x, y, rows=rows), 1e-6)


@pytest.mark.parametrize("statistic", ["u", "v"])
@pytest.mark.parametrize("levels", [(0, 0), (3, 4), (2, 2)])
@pytest.mark.parametrize("dims", [(2, 1), (1, 3), (2, 2)])
@pytest.mark.parametrize("name", ["D", "R", "tau_star_p", "tau_star_j"])
def test_several_columns(never_afresh, name, dims, levels, statistic):
    x, y = dependent(3, 18 if name == "R" else 40, dims, levels)
    rows = list(range(0, len(x), 3))
    assert assert_agree(fast(name, x, y, statistic)[rows], afresh(name, x, y, statistic, rows))


@pytest.mark.parametrize(
    ("name", "n", "dims", "levels"),
    [("D", 1300, (3, 2), (0, 7)), ("D", 1300, (2, 2), (9, 0)), ("tau_star_p", 600, (2, 1), (0, 11))],
)
def test_more_rows_than_one_vector_of_bits(never_afresh, name, n, dims, levels):
    x, y = dependent(4, n, dims, levels)
    rows = [0, 1, 511, 512, n - 1]
    values = fast(name, x, y, work=Work(2, False))
    assert assert_agree(values[rows], afresh(name, x, y, rows=rows), 1e-7)


@pytest.mark.parametrize("statistic", ["u", "v"])
@pytest.mark.parametrize("blocks", ["joint", "product", [([0], [0]), ([1], [1])], [([0, 1], [0]), ([], [1])]])
def test_other_squared_minors(never_afresh, blocks, statistic):
    minor = srcov.integrated_squared_minor([(0, 1), (1, 1)], [(1, 1)], blocks)
    x, y = dependent(5, 20, (2, 2), (3, 4))
    assert assert_agree(fast(minor, x, y, statistic), afresh(minor, x, y, statistic))


@pytest.mark.parametrize("statistic", ["u", "v"])
@pytest.mark.parametrize("levels", [(0, 0), (5, 4)])
def test_sums_multiples_and_derived_terms(never_afresh, levels, statistic):
    tau, rho, hoeffding_d = (srcov.measure(name) for name in ("tau", "rho", "D"))
    x, y = dependent(6, 19, (1, 1), levels)
    for measure in (
        3 * tau - rho / 2,
        12 * hoeffding_d + tau,
        tau + CIRCULAR,
        rho.terms[0],
        rho.terms[1],
        MAXIMUM,
        WEAK_TAU_STAR,
    ):
        assert assert_agree(fast(measure, x, y, statistic), afresh(measure, x, y, statistic))


def test_a_lexicographic_measure(never_afresh):
    w = srcov.points(4)
    by_dictionary = srcov.SRC(srcov.lex_less(w[0, 1], w[2, 3]), group=generated((0, 3), (1, 2)))
    x, y = dependent(14, 3000, (3, 2), (4, 0))
    rows = [0, 1, 2999]
    assert assert_agree(fast(by_dictionary, x, y)[rows], afresh(by_dictionary, x, y, rows=rows), 1e-7)


def test_a_form_of_some_of_the_columns(never_afresh):
    w = srcov.points(2)
    second_columns = srcov.SRC(w[0].coord(1) < w[1].coord(1), group=generated((0, 1)))
    x, y = dependent(7, 15, (2, 2), (4, 0))
    assert assert_agree(fast(second_columns, x, y), afresh(second_columns, x, y))


@pytest.mark.parametrize("family", [every_tuple.ways, graphs.ways, trees.derived_ways])
def test_random_measures(family):
    rng = np.random.default_rng(8)
    varying = 0
    for case in range(32):
        dims = (2, 1) if case % 3 == 0 and family is not trees.derived_ways else (1, 1)
        measure, definition = random_measure(rng, 3 + (case % 4 == 0), dims, depth=1)
        x, y = random_data(rng, 6, dims, levels=[0, 4][case % 8 in (1, 2, 5)])
        statistic = "uuv"[case % 5 % 3]
        sample, _ = read_sample(x, y)
        task = task_for(sample, Options().with_statistic(statistic))._replace(distinct=len(sample.distinct.counts))
        for way in family(measure.trimmed, task):
            common, by_row = way.changes(sample, SERIAL)
            values = (common + by_row) * float(way.factor / task._replace(n=5).tuples(way.order))
            exact = [definition.statistic(np.delete(x, row, 0), np.delete(y, row, 0), statistic) for row in range(6)]
            varying += assert_agree(values, exact)
    assert varying >= 9


@pytest.mark.parametrize("statistic", ["u", "v"])
@pytest.mark.parametrize(("measure", "dims"), [(CHAIN, (1, 1)), (MAXIMUM, (2, 2))])
def test_graphs_with_cycles_and_in_several_columns(never_afresh, measure, dims, statistic):
    x, y = dependent(12, 150, dims, (40, 0))
    rows = [0, 1, 70, 149]
    assert assert_agree(fast(measure, x, y, statistic)[rows], afresh(measure, x, y, statistic, rows))


@pytest.mark.parametrize("statistic", ["hybrid", "v"])
@pytest.mark.parametrize(("dims", "levels"), [((1, 2), (0, 0)), ((5, 4), (0, 3)), ((2, 2), (4, 5))])
@pytest.mark.parametrize("name", ["orthant", "R"])
def test_kernels_to_first_order_in_the_cuts(never_afresh, name, dims, levels, statistic):
    x, y = dependent(13, kernels.FEWEST_ROWS, dims, levels)
    rows = list(range(0, len(x), 10))
    values = fast(name, x, y, statistic)[rows]
    exact = np.array(afresh(name, x, y, statistic, rows), float)
    assert abs(values - exact).max() < 0.15 * exact.std()
    assert values.std() == pytest.approx(exact.std(), rel=0.03)


def test_above_order_four_the_omitted_tuples_hardly_matter(never_afresh):
    product = srcov.measure("tau") * CIRCULAR
    x, y = dependent(9, trees.FEWEST_ROWS_IF_INEXACT, (1, 1), (0, 0))
    rows = list(range(0, len(x), 50))
    exact = np.array(afresh(product, x, y, rows=rows), float)
    assert fast(product, x, y)[rows].std() == pytest.approx(exact.std(), rel=0.01)


def test_few_distinct_rows_are_left_out_afresh_for_any_measure():
    w = srcov.points(6)
    chain = srcov.SRC((w[0] <= w[1]) & (w[1] < w[2]) & (w[3] <= w[4]) & (w[4] < w[5]), group=generated((1, 2)))
    x, y = dependent(10, 30, (1, 1), (2, 3))
    assert assert_agree(fast(chain, x, y), afresh(chain, x, y))


@pytest.mark.parametrize("name", BIVARIATE)
def test_equal_values_come_out_equal(never_afresh, name):
    rising = np.arange(30_000)
    assert np.ptp(fast(name, rising, rising)) == 0
    assert not fast(name, rising, np.zeros(30_000)).any()


def test_where_nothing_beats_estimating_afresh():
    x, y = dependent(11, 200, (4, 4), (0, 0))
    sample, _ = read_sample(x, y)
    assert fast("D", x, y, draws=1000, engine="subsample") is None
    assert fast("tau", [1, 2], [1, 2]) is None
    assert fast(CHAIN, *dependent(11, 3000, (1, 1), (0, 0))) is None
    assert 0 < left_out_seconds(srcov.measure("D"), sample, Options()) < 0.1
