"""What plans say: their formulas, and predictions of time and memory that decide which engine runs."""

import math
import tracemalloc

import numpy as np
import pytest

import srcov

from ...declarations import CHAIN, H_STAR, WEAK_TAU_STAR, random_data

w = srcov.points(5)
HIGHEST = srcov.SRC(w[:4] < w[4], group=[[(0, 4)]])
AROUND_A_CUT = srcov.SRC((w[0, 1] < w[4]) & (w[2, 3] >= w[4]), group=H_STAR)

CASES = [
    ("corner_tree", WEAK_TAU_STAR, (1, 1), "O(n log n)", 1, 20_000),
    ("four_cycle", CHAIN, (1, 1), "O(n^1.5 log n)", 1.5, 3000),
    ("star", HIGHEST, (1, 1), "O(n log n)", 1, 5000),
    ("star", AROUND_A_CUT, (1, 1), "O(n log n)", 1, 5000),
    ("contraction", AROUND_A_CUT, (2, 1), "O(n²)", 2, 400),
    ("contraction", CHAIN, (2, 1), "O(n³)", 3, 300),
    ("naive", CHAIN, (2, 1), "O(n⁴)", 4, 40),
]


@pytest.mark.parametrize(("engine", "measure", "dims", "complexity", "power", "n"), CASES)
def test_predicted_time_grows_as_the_stated_complexity(engine, measure, dims, complexity, power, n):
    small, large = (srcov.plan(measure, rows, dims, engine=engine, max_memory=1e30) for rows in (10**6, 10**8))
    assert large.complexity == complexity
    assert small.seconds > 0
    assert math.log(large.seconds / small.seconds, 100) == pytest.approx(power, abs=0.08)


@pytest.mark.parametrize(("engine", "measure", "dims", "complexity", "power", "n"), CASES)
def test_predicted_memory_covers_the_peak(engine, measure, dims, complexity, power, n, machine_code):
    x, y = random_data(np.random.default_rng(0), n, dims, 0)
    srcov.estimate(measure, x, y, engine=engine)  # Deriving and compiling take memory of their own.
    tracemalloc.start()
    try:
        srcov.estimate(measure, x, y, engine=engine)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak / 1.5 < srcov.plan(measure, n, dims, engine=engine).memory < 10 * peak


def test_a_formula_names_each_column_and_its_side():
    u = srcov.points(2)
    measure = srcov.SRC(u[0].coord(1) <= u[1].coord(1), u[0] < u[1], group=[[(0, 1)]])
    legend = srcov.plan(measure, 9, (2, 1), engine="contraction", statistic="v").formula.splitlines()[-2:]
    conditions = sorted(sorted(line.split("= [")[1].rstrip("]").split(" and ")) for line in legend)
    assert conditions == [["x1_i ≤ x1_j", "y_i < y_j"], ["x1_i ≤ x1_j", "y_i > y_j"]]


def test_a_formula_with_cycles_names_their_links():
    formula = srcov.plan(CHAIN, 9, engine="four_cycle").formula
    assert (
        "- 2 #{j earlier than i in x; k earlier than j in y; l earlier than k in x; i earlier than l in y}" in formula
    )


def test_a_double_star_in_many_short_calls(monkeypatch):
    monkeypatch.setattr("srcov.estimators.derived.counts.double_stars._SHIFTS_A_CALL", 1)
    x, y = random_data(np.random.default_rng(0), 20, (1, 1), 8)
    assert (
        srcov.estimate(HIGHEST, x, y, engine="star").exact == srcov.estimate(HIGHEST, x, y, engine="naive").exact != 0
    )
