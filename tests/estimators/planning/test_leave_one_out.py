import tracemalloc
from functools import partial

import pytest

import srcov
from srcov.data.sample import read_sample
from srcov.estimators.planning.leave_one_out import leave_one_out_plan
from srcov.estimators.planning.options import Options
from srcov.language.catalogue import resolve
from srcov.native.jit import compiling
from srcov.runtime.budget import Budget
from srcov.runtime.work import SERIAL

from ...declarations import CHAIN, CIRCULAR, generated
from ..kernels.test_hybrid import hsic_in_python_integers
from ..leave_one_out import afresh, assert_agree, by_formula, dependent, without_each


def plan_of(measure, x, y, **options):
    sample, _ = read_sample(x, y)
    return leave_one_out_plan(resolve(measure, sample.dims)[0], sample, Options(**options))


def planned(measure, x, y, **options):
    return plan_of(measure, x, y, **options).leave_one_out(read_sample(x, y)[0], SERIAL)


@pytest.mark.parametrize("statistic", ["u", "v"])
@pytest.mark.parametrize("levels", [(0, 0), (5, 4)])
def test_sums_and_multiples(levels, statistic):
    tau, rho, hoeffding_d = (srcov.measure(name) for name in ("tau", "rho", "D"))
    x, y = dependent(6, 19, (1, 1), levels)
    for measure in (3 * tau - rho / 2, 12 * hoeffding_d + tau, tau + CIRCULAR):
        assert assert_agree(by_formula(measure, x, y, statistic, "auto"), afresh(measure, x, y, statistic))


@pytest.mark.parametrize(
    ("name", "dims", "engine"),
    [
        ("D", (2, 1), "specialized"),
        ("R", (2, 1), "specialized"),
        ("tau_star_p", (2, 1), "specialized"),
        ("tau_star_j", (2, 2), "specialized"),
        ("rho", (1, 1), "naive"),
    ],
)
def test_the_interpreter_gives_the_same_values(name, dims, engine):
    x, y = dependent(3, 10, dims, (4, 5))
    with compiling("never"):
        values = by_formula(name, x, y, engine=engine)
    assert assert_agree(values, afresh(name, x, y))


def test_terms_that_cancel_give_equal_values():
    tau, tau_star, hoeffding_d, hoeffding_r = (srcov.measure(name) for name in ("tau", "tau_star", "D", "R"))
    x, y = dependent(6, 500, (1, 1), (0, 0))
    assert len(set(planned(12 * hoeffding_d + 24 * hoeffding_r - tau_star, x, y))) == 1
    assert not planned(tau - tau, x, y).any()


def test_a_lexicographic_measure():
    w = srcov.points(4)
    by_dictionary = srcov.SRC(srcov.lex_less(w[0, 1], w[2, 3]), group=generated((0, 3), (1, 2)))
    x, y = dependent(14, 3000, (3, 2), (4, 0))
    rows = [0, 1, 2999]
    assert assert_agree(planned(by_dictionary, x, y)[rows], afresh(by_dictionary, x, y, rows=rows), 1e-7)


def test_a_form_of_some_of_the_columns():
    w = srcov.points(2)
    second_columns = srcov.SRC(w[0].coord(1) < w[1].coord(1), group=generated((0, 1)))
    x, y = dependent(7, 15, (2, 2), (4, 0))
    assert assert_agree(by_formula(second_columns, x, y), afresh(second_columns, x, y))


def test_few_distinct_rows_serve_any_measure():
    w = srcov.points(6)
    chain = srcov.SRC((w[0] <= w[1]) & (w[1] < w[2]) & (w[3] <= w[4]) & (w[4] < w[5]), group=generated((1, 2)))
    x, y = dependent(10, 30, (1, 1), (2, 3))
    assert assert_agree(planned(chain, x, y), afresh(chain, x, y))


@pytest.mark.parametrize("name", ["orthant", "R"])
def test_a_hybrid_statistic_of_few_rows_is_exact(name):
    x, y = dependent(10, 20, (2, 1), (2, 3))
    exact = without_each(partial(hsic_in_python_integers, name, hybrid=True), x, y)
    assert assert_agree(planned(name, x, y, hybrid=True), exact)


def test_where_groups_of_rows_are_cheaper():
    x, y = dependent(11, 200, (4, 4), (0, 0))
    assert plan_of("D", x, y, draws=1000, engine="subsample") is None
    assert plan_of("tau", [1, 2], [1, 2]) is None
    assert plan_of(CHAIN, *dependent(11, 3000, (1, 1), (0, 0))) is None
    assert 0 < plan_of("D", x, y).seconds < 0.1


@pytest.mark.parametrize(
    ("name", "n", "dims", "levels"), [("R", 20_000, (1, 1), (900, 900)), ("D", 5000, (2, 2), (0, 0))]
)
def test_predicted_memory_covers_the_peak(name, n, dims, levels, machine_code):
    x, y = dependent(11, n, dims, levels)
    planned(name, x, y)  # To compile.
    plan, (sample, _) = plan_of(name, x, y), read_sample(x, y)
    tracemalloc.start()
    plan.leave_one_out(sample, SERIAL)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert plan.memory / 4 < peak <= plan.memory


def test_the_plan_keeps_within_the_limit_on_memory():
    x, y = dependent(11, 50_000, (2, 1), (0, 0))
    needed = plan_of("D", x, y).memory
    assert plan_of("D", x, y, budget=Budget(memory=needed)) is not None
    assert plan_of("D", x, y, budget=Budget(memory=0.9 * needed)) is None
