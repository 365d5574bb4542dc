"""Loops give the same integers in the interpreter and as machine code."""

import numpy as np
import pytest

import srcov
from srcov.native.jit import compiled, compiling
from srcov.native.lanes import add_where, lane_sum, less_bits, load, popcount, splat, step, store
from srcov.native.wide import from_limbs, int128, int256, int512, limbs

from ..declarations import BIVARIATE, random_data
from ..definition import Definition, at_most, h_star, named_statistic


@compiled
def every_primitive(words, ranks):
    vector = (load(words, 0) & load(words, 8) | step(3, 1, -2, 4)) ^ splat(words[0])
    store(words, 16, vector + popcount(vector) - splat(1))
    add_where(ranks, 0, less_bits(ranks, 0, 64), np.int32(-3))
    words[1] |= 1 << 63
    narrow = ranks[70] * ranks[71] + (ranks[0] < ranks[1]) + (ranks[1] > ranks[0])
    wrapped = np.int64(words[2] * words[3])
    product = int512(int256(int128(words[4]) * words[5]) * words[6] * -7) * words[7] - 1
    return lane_sum(vector), popcount(words[1]), narrow, wrapped, limbs(product)


def test_every_primitive_has_a_twin():
    rng = np.random.default_rng(0)
    for _ in range(20):
        words = rng.integers(-(2**63), 2**63, 24)
        ranks = rng.integers(2**31, size=128).astype(np.int32)
        found = []
        for policy in ("always", "never"):
            arrays = words.copy(), ranks.copy()
            with compiling(policy):
                found.append((every_primitive(*arrays), arrays[0].tolist(), arrays[1].tolist()))
        assert found[0] == found[1]
        assert from_limbs(found[0][0][-1]) == -7 * words[4:8].astype(object).prod() - 1


@pytest.mark.parametrize("name", [*BIVARIATE, "tau_star_p", "tau_star_j"])
def test_the_catalogue_without_machine_code(name):
    rng = np.random.default_rng(1)
    several = [(2, 1), (2, 2)] if name in ("D", "tau_star_p", "tau_star_j") else []
    for dims in [(1, 1), *several]:
        x, y = random_data(rng, 6, dims, 3)
        with compiling("never"):
            assert srcov.estimate(name, x, y, engine="specialized").exact == named_statistic(name, x, y)


@pytest.mark.parametrize(("name", "n"), [("tau_star_p", 66), ("D", 70), ("R", 12), ("orthant", 9)])
def test_several_columns_without_machine_code(name, n):
    """With more than 63 rows, bit sets use the sign bit."""
    x, y = random_data(np.random.default_rng(2), n, (2, 2), 3)
    with compiling("always"):
        expected = srcov.estimate(name, x, y).exact
    with compiling("never"):
        assert srcov.estimate(name, x, y).exact == expected != 0


@pytest.mark.parametrize("engine", ["naive", "contraction", "corner_tree"])
def test_the_engines_without_machine_code(engine):
    def first_pair_at_most_second(w):
        return all(at_most(a, b) for a in w[:2] for b in w[2:])

    w = srcov.points(4)
    measure = srcov.SRC(w[0, 1] <= w[2, 3], group=[[(0, 3)], [(1, 2)]])
    x, y = random_data(np.random.default_rng(3), 8, (1, 1), 4)
    expected = Definition(first_pair_at_most_second, first_pair_at_most_second, h_star(4)).statistic(x, y)
    with compiling("never"):
        assert srcov.estimate(measure, x, y, engine=engine).exact == expected != 0
