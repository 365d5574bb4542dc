from fractions import Fraction

import numpy as np
import pytest

import srcov

from ...declarations import H_STAR, WEAK_TAU_STAR, generated, random_data

w, v = srcov.points(4), srcov.points(5)
SRC = srcov.SRC

DISGUISES = [
    (SRC(~((w[0] >= w[2]) | (w[0] >= w[3]) | ~(w[1] < w[2, 3])), group=H_STAR), (1, 1), "tau_star", 1),
    (SRC(w[2, 0] < w[1, 3], group=generated((2, 3), (0, 1))), (1, 1), "tau_star", 1),
    (SRC(v[4, 1] < v[2, 3], group=generated((4, 3), (1, 2)), scale=2.5), (1, 1), "tau_star", Fraction(5, 2)),
    (SRC((v[0, 1] < v[2, 3]) & ((v[4] < v[0]) | (v[4] >= v[0])), group=H_STAR), (1, 1), "tau_star", 1),
    (SRC(srcov.Indicator.from_function(lambda r: r[:2].max() < r[2:].min(), 4), group=H_STAR), (1, 1), "tau_star", 1),
    (SRC(~(w[0, 1] < w[2, 3]), w[0, 1] > w[2, 3], group=H_STAR), (1, 1), "tau_star", -1),
    (srcov.measure("tau") ** 2, (1, 1), "tau_squared", 1),
    (SRC(w[1] <= w[3], group=generated((1, 3))), (1, 1), "tau", 1),
    (srcov.measure("rho") + 2 * srcov.measure("rho"), (1, 1), "rho", 3),
    (SRC((v[0] >= v[1, 2]) & ~(v[3] <= v[0]) & ~(v[4] <= v[0]), group=generated((1, 4), (2, 3))), (3, 2), "D", 4),
    (
        srcov.integrated_squared_minor([(0, 1), (1, 0), (1, 1)], [(1,)], [([], [0]), ([1], []), ([0], [])]),
        (2, 1),
        "R",
        1,
    ),
    (SRC(srcov.not_leq(w[0, 1], w[2, 3]), group=H_STAR), (2, 3), "tau_star_p", 1),
    (SRC((w[0] < w[2, 3]) & (w[3, 2] > w[1]), group=H_STAR), (2, 2), "tau_star_j", 1),
    (
        SRC(srcov.Indicator.from_function(lambda r: (r[:2].max(0) < r[2:].min(0)).all(), 4, 2), group=H_STAR),
        (2, 2),
        "tau_star_j",
        1,
    ),
]


@pytest.mark.parametrize(("mu", "dims", "name", "factor"), DISGUISES)
def test_a_disguised_form_reaches_the_fast_estimator(mu, dims, name, factor):
    report = srcov.check(mu, dims)
    assert (report.known_form, report.known_factor) == (name, factor)
    x, y = random_data(np.random.default_rng(0), 14, dims, 9)
    x, y = x + np.arange(14)[:, None], y + np.arange(14)[:, None]
    found = srcov.estimate(mu, x, y)
    assert found.engine == "specialized"
    assert found.exact == srcov.estimate(mu, x, y, engine="naive").exact != 0


@pytest.mark.parametrize(
    ("mu", "dims"),
    [
        (WEAK_TAU_STAR, (1, 1)),
        (SRC(w[0, 1] < w[2, 3], w[0, 1] <= w[2, 3], group=H_STAR), (1, 1)),
        (SRC(w[0, 1] < w[2, 3], w[0, 2] < w[1, 3], group=generated((0, 3))), (1, 1)),
        (SRC((v[0, 1] < v[4]) & srcov.not_leq(v[2, 3], v[4]), group=H_STAR), (1, 1)),
        (SRC((v[0, 1] <= v[4]) & (v[2, 3] > v[4]), group=H_STAR), (2, 1)),
        (SRC(~(w[2, 3] <= w[0, 1]), group=H_STAR), (2, 1)),
    ],
)
def test_a_near_miss_is_no_catalogue_measure(mu, dims):
    assert srcov.check(mu, dims).known_form is None


def test_recognised_terms_of_a_sum_run_fast():
    assert srcov.plan(srcov.measure("D") + WEAK_TAU_STAR + srcov.measure("tau"), 10).engines == (
        "specialized",
        "naive",
        "specialized",
    )


def test_a_form_of_some_coordinates_uses_only_those():
    mu = SRC(w[0, 1].coord(1) < w[2, 3].coord(1), w[0, 1] < w[2, 3], group=H_STAR)
    x, y = random_data(np.random.default_rng(0), 30, (3, 1), 5)
    assert srcov.estimate(mu, x, y, engine="specialized").exact == srcov.estimate("tau_star", x[:, 1], y).exact
    tests = [srcov.independence_test(*case, y, n_resamples=50, rng=0) for case in ((mu, x), ("tau_star", x[:, 1]))]
    assert tests[0] == tests[1]


@pytest.mark.parametrize("swap", [False, True])
@pytest.mark.parametrize("half", [0, 1])
def test_each_half_of_rho(half, swap):
    term = srcov.measure("rho").terms[half]
    mu = SRC(*(term.indicator_x, term.indicator_y)[:: -1 if swap else 1], group=term.group)
    x, y = random_data(np.random.default_rng(2), 12, (1, 1), 4)
    for statistic in "uv":
        assert (
            len({srcov.estimate(mu, x, y, engine=e, statistic=statistic).exact for e in ("specialized", "naive")}) == 1
        )


def test_points_that_are_mentioned_but_make_no_difference_are_dropped():
    u = srcov.points(7)
    never = (u[0] < u[4]) & (u[4] < u[5]) & (u[5] < u[6]) & (u[6] < u[0])
    assert srcov.check(SRC((u[0, 1] < u[2, 3]) | never, group=H_STAR)).known_form == "tau_star"
    # This one changes the value so rarely that only a proof can tell.
    rarely = (u[2] < u[4]) & (u[4] < u[5]) & (u[5] < u[6]) & (u[6] < u[0]) & srcov.tied(u[0], u[1])
    assert srcov.check(SRC((u[0, 1] < u[2, 3]) | rarely, group=H_STAR)).known_form is None


@pytest.mark.parametrize("dims", [(2, 1), (1, 2)])
def test_one_side_with_several_columns_makes_an_extension_of_tau_star(dims):
    assert srcov.check(SRC(w[0, 1] < w[2, 3], group=H_STAR), dims).known_form == "tau_star_j"


def test_a_cut_that_uses_a_coordinate_twice_is_no_minor():
    u = srcov.points(6)
    first, second = ((u[0, 1].coord(c) <= u[4].coord(c)) & (u[2, 3].coord(c) > u[4].coord(c)) for c in (0, 1))
    y_split = (u[0, 1] <= u[4, 5]) & (u[2, 3] > u[4, 5])
    assert srcov.check(SRC(first & second, y_split, group=H_STAR), (2, 1)).known_form is None


def test_one_side_that_cancels_makes_the_kernel_zero():
    assert srcov.check(SRC(w[0] < w[1], w[2] < w[3], group=generated((0, 1)))).zero_kernel
