"""The kernel for many short samples gives the definition's values, and the integers of the sweeps for one sample."""

from fractions import Fraction

import numpy as np
import pytest

import srcov
from srcov.data.ranks import dense_ranks
from srcov.data.sample import paired, read_sample
from srcov.estimators.bivariate.polynomials import Polynomial
from srcov.estimators.derived.formulas.cycles import CYCLES, count_by_definition
from srcov.estimators.lanes.space import Columns
from srcov.estimators.lanes.sums import InLanes
from srcov.estimators.method import Task
from srcov.native.jit import compiling
from srcov.runtime.work import SERIAL

from ...declarations import BIVARIATE, CHAIN, CIRCULAR, WEAK_TAU_STAR, generated
from ...definition import named_statistic
from ..cases import any_measure, nonzero_case, paths

pytestmark = pytest.mark.usefixtures("machine_code")

v = srcov.points(6)
ABOVE_FIVE = srcov.SRC((v[1, 2, 3, 4] < v[0]) & (v[5] > v[0]), group=generated((4, 5)))


def columns(rng, n, levels):
    """A column of dense ranks for each number of levels, where 0 means no ties."""
    return np.array([dense_ranks(rng.integers(count, size=n) if count else rng.random(n)) for count in levels])


def by_kernel(lanes, xs, ys, exchanged=False):
    return lanes.by_kernel(Columns.of(xs), Columns.of(ys), exchanged)


def both_ways(lanes, xs, ys):
    """The sums with the ys in lanes, which must be those with the xs there."""
    found = by_kernel(lanes, xs, ys)
    assert np.array_equal(by_kernel(lanes, xs, ys, exchanged=True), found)
    return found


def only_method(plan):
    (step,) = plan.steps
    return step.method


@pytest.mark.parametrize("name", BIVARIATE)
@pytest.mark.parametrize(("statistic", "n"), [("u", 7), ("v", 5)])
@pytest.mark.parametrize("levels", [[0, 0], [2, 3, 5]])
def test_the_catalogue_equals_the_definition(name, statistic, n, levels):
    rng = np.random.default_rng(1)
    xs, ys = columns(rng, n, levels[:2]), columns(rng, n, levels)
    ys[0] = xs[0]
    plan = srcov.plan(name, n, statistic=statistic, ties=any(levels))
    method = only_method(plan)
    expected = [[named_statistic(name, x[:, None], y[:, None], statistic) for y in ys] for x in xs]
    assert (both_ways(method.lanes, xs, ys) * method.share(plan.task)).tolist() == expected
    assert np.any(expected)


@pytest.mark.parametrize("statistic", ["u", "v"])
@pytest.mark.parametrize("levels", [0, 2, 4])
@pytest.mark.parametrize(("make", "engine"), [(any_measure(3, (1, 1)), "corner_tree"), (paths(4), "four_cycle")])
def test_random_declarations_equal_the_definition(statistic, levels, make, engine):
    measure, x, y, expected = nonzero_case(np.random.default_rng(levels), make, 7, (1, 1), statistic, levels)
    plan = srcov.plan(measure, 7, statistic=statistic, ties=bool(levels), engine=engine)
    method = only_method(plan)
    sample, _ = read_sample(x, y)
    assert both_ways(method.lanes, sample.x, sample.y).item() * method.share(plan.task) == expected


@pytest.mark.parametrize("exchanged", [False, True])
def test_each_cycle_equals_its_product_of_matrices(exchanged):
    """The columns make short tables, long ones, and equal rows."""
    rng = np.random.default_rng(3)
    xs = columns(rng, 41, [3, 12, 0])
    for ys in (columns(rng, 41, [4, 4]), columns(rng, 41, [2, 15, 0])):
        samples = np.stack(np.broadcast_arrays(xs[:, None], ys), axis=-1).reshape(-1, 41, 2)
        for cycle in CYCLES:
            lanes = InLanes(Polynomial, Task(41, 41, (1, 1), (True, True)), {cycle: -3})
            expected = count_by_definition(cycle, samples)
            assert by_kernel(lanes, xs, ys, exchanged).ravel().tolist() == (-3 * expected).tolist()
            assert expected.any()


@pytest.mark.parametrize(
    ("measure", "engine"),
    [*((name, "auto") for name in BIVARIATE), (CIRCULAR, "auto"), (CHAIN, "four_cycle"), (ABOVE_FIVE, "star")],
)
@pytest.mark.parametrize("levels", [[0], [1, 2, 5, 9, 30, 0]])
def test_blocks_of_unlike_columns_equal_the_sweeps(measure, engine, levels):
    """Of 70 columns, the first block makes tables with some xs, the second does not, and the third is not full."""
    rng = np.random.default_rng(4)
    xs, ys = columns(rng, 61, levels), columns(rng, 61, np.resize(levels, 70))
    method = only_method(srcov.plan(measure, 61, ties=len(levels) > 1, engine=engine))
    assert method.lanes.is_exact
    found = both_ways(method.lanes, xs, ys)
    for place in range(0, 70, 5):
        x = place % len(xs)
        assert found[x, place] == method.sum(paired(xs[[x]], ys[[place]]), SERIAL)
    assert found.any()


@pytest.mark.parametrize("measure", ["tau_star", "R", WEAK_TAU_STAR])
@pytest.mark.parametrize("n", [301, 903])
def test_strips_equal_the_sweeps(measure, n):
    """The runs of x are shorter than a strip, longer, and of both kinds."""
    rng = np.random.default_rng(n)
    xs, ys = columns(rng, n, [2, 9, 100, 0, 0]), columns(rng, n, [3, 200, 0])
    xs[-1] = dense_ranks(xs[-1].clip(n // 3, n - n // 4))
    method = only_method(srcov.plan(measure, n, ties=True))
    expected = [[method.sum(paired(x[None], y[None]), SERIAL) for y in ys] for x in xs]
    assert both_ways(method.lanes, xs, ys).tolist() == expected


@pytest.mark.parametrize("name", BIVARIATE)
@pytest.mark.parametrize("statistic", ["u", "v"])
def test_the_largest_sums_that_lanes_accept_do_not_overflow(name, statistic):
    def method(n):
        return only_method(srcov.plan(name, n, statistic=statistic, ties=True))

    n = next(n for n in (32_767, 20_000, 6000, 1070) if method(n).lanes.is_exact)
    assert not method(32_768).lanes.is_exact
    rising = np.arange(n, dtype=np.int32)
    xs = np.array([2 * rising // n, rising * (min(n, 1100) - 1) // n])
    ys = np.array([xs[0], xs[0, ::-1], xs[1] // 50] if n > 1070 else [xs[0], xs[1], xs[1, ::-1]])
    expected = [[method(n).sum(paired(x[None], y[None]), SERIAL) for y in ys] for x in xs]
    assert by_kernel(method(n).lanes, xs, ys).tolist() == expected


def test_the_interpreter_agrees_with_machine_code():
    rng = np.random.default_rng(5)
    xs, ys = columns(rng, 9, [2, 5]), columns(rng, 9, [3, 3])
    lanes = only_method(srcov.plan(CHAIN, 9, ties=True, engine="four_cycle")).lanes
    expected = by_kernel(lanes, xs, ys)
    with compiling("never"):
        assert np.array_equal(by_kernel(lanes, xs, ys), expected)


@pytest.mark.parametrize("measure", ["R", Fraction(10**30, 7) * srcov.measure("tau") + srcov.measure("D"), CHAIN])
def test_tables_permutations_and_shuffles_all_use_it_and_round_once(measure, monkeypatch):
    calls = []
    kernel = InLanes.by_kernel
    monkeypatch.setattr(InLanes, "by_kernel", lambda *args, **more: calls.append(1) or kernel(*args, **more))
    data = np.random.default_rng(6).normal(size=(40, 40))
    matrix = srcov.pairwise(measure, data).statistic
    assert matrix[3, 30:].tolist() == [srcov.estimate(measure, data[:, 3], y).value for y in data.T[30:]]
    for call in (
        lambda: srcov.independence_test(measure, *data.T[:2], method="permutation", n_resamples=299),
        lambda: srcov.mutual_independence_test(measure, data[:, :5], n_resamples=99),
    ):
        assert calls
        calls.clear()
        call()
    assert calls
