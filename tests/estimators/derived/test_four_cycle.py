import numpy as np
import pytest
from flint import fmpz_mat

import srcov
from srcov.data.sample import read_sample
from srcov.estimators import timings
from srcov.estimators.derived.counts.cycles import Plane, count_cycle
from srcov.estimators.derived.formulas.cycles import CYCLES, count_by_definition, cycle_basis
from srcov.estimators.derived.formulas.trees import tree_basis
from srcov.runtime.work import SERIAL, Work

from ...declarations import CHAIN, random_data
from ..cases import nonzero_case, paths


@pytest.mark.parametrize(
    ("ties", "patterns"), [((False, False), 33), ((True, False), 92), ((False, True), 92), ((True, True), 320)]
)
def test_trees_and_cycles_span_every_statistic_of_order_four(ties, patterns):
    counts = np.hstack([tree_basis(4, ties, 1).counts, cycle_basis(ties)[1]])
    assert len(counts) == fmpz_mat(counts.tolist()).rank() == patterns


@pytest.mark.parametrize("levels", [(0, 0), (3, 0), (0, 3), (4, 4)])
@pytest.mark.parametrize("statistic", "uv")
def test_four_cycles_equal_the_definition(levels, statistic):
    rng = np.random.default_rng(levels)
    with_cycles = 0
    for _ in range(3):
        measure, x, y, expected = nonzero_case(rng, paths(4), 8, (1, 1), statistic, levels)
        assert srcov.estimate(measure, x, y, engine="four_cycle", statistic=statistic).exact == expected
        with_cycles += "#{" in srcov.plan(measure, 8, engine="four_cycle", ties=any(levels)).formula
    assert with_cycles


@pytest.mark.parametrize("levels", [(3, 40), (40, 3), (12, 12), (50, 50)])
@pytest.mark.parametrize("halving", [False, True])
def test_each_cycle_equals_its_product_of_matrices(levels, halving, monkeypatch):
    if halving:  # Every chord is then counted by halving, and every count is cut into several pieces.
        monkeypatch.setattr(timings.FOUR_CYCLE, "direct_step", 1)
        monkeypatch.setattr(timings.FOUR_CYCLE, "loose_pair", 1e-4)
        monkeypatch.setattr(timings.FOUR_CYCLE, "cell_and_strip", 1e-4)
        monkeypatch.setattr("srcov.estimators.derived.counts.cycles.strip_length", lambda size: 70 if size > 100 else 4)
    rng = np.random.default_rng(0)
    sample, _ = read_sample(rng.integers(levels[0], size=200), rng.integers(levels[1], size=200))
    plane = Plane.of(*sample.distinct.ranks, sample.distinct.counts)
    for cycle in CYCLES:
        expected = count_by_definition(cycle, sample.ranks.T[None])[0]
        assert count_cycle(cycle, plane, Work(2, False) if halving else SERIAL) == expected != 0


@pytest.mark.parametrize(("n", "levels", "other"), [(400, 0, "contraction"), (90, 30, "naive"), (300_000, 5, "naive")])
def test_the_chain_on_more_rows(n, levels, other):
    x, y = random_data(np.random.default_rng(0), n, (1, 1), levels)
    found = srcov.estimate(CHAIN, x, y, engine="four_cycle").exact
    assert found == srcov.estimate(CHAIN, x, y, engine=other).exact != 0
