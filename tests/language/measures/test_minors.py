from fractions import Fraction
from itertools import product

import numpy as np
import pytest

import srcov

from ...declarations import random_data

UPPER = [(0, 1), (1, 0), (1, 1)]
CASES = [
    ([(0, 1), (1, 0)], [(1,)], [([0, 1], [0])]),
    ([(1, 1)], [(1,)], [([0], []), ([1], []), ([], [0])]),
    ([(0, 1), (1, 1)], [(1, 0)], [([0], [1]), ([1], [0])]),
    (UPPER, [(0, 1), (1, 0)], [([0, 1], [1]), ([], [0])]),
    ([(1,)], [(1, 0), (1, 1)], [([0], [0, 1])]),
]


def integral(x, y, left, right, blocks):
    """The mean square of the block minor of the uniform law on the rows, over all cuts."""
    total, n = 0, len(x)
    for chosen in product(range(n), repeat=len(blocks)):
        cuts = [{c: z[i][c] for block, i in zip(blocks, chosen) for c in block[side]} for side, z in enumerate((x, y))]
        cells = [
            [tuple(int(z[i][c] > cut[c]) for c in range(len(cut))) for z, cut in zip((x, y), cuts)] for i in range(n)
        ]
        (a, b), (c, d) = (
            [sum(u in us and v in vs for u, v in cells) for vs in ([(0,) * len(y[0])], right)]
            for us in ([(0,) * len(x[0])], left)
        )
        total += (a * d - b * c) ** 2
    return Fraction(total, n ** (4 + len(blocks)))


@pytest.mark.parametrize(("left", "right", "blocks"), CASES)
def test_a_squared_minor_is_its_integral_and_has_a_fast_form(left, right, blocks):
    minor, values = srcov.integrated_squared_minor(left, right, blocks), set()
    for seed, levels in enumerate([2, 3, 0]):
        x, y = random_data(np.random.default_rng(seed), 10, minor.dims, levels)
        assert srcov.population(minor, x[:5], y[:5]) == integral(x[:5], y[:5], left, right, blocks)
        fast = srcov.estimate(minor, x, y, statistic="v", engine="specialized").exact
        assert fast == integral(x, y, left, right, blocks)
        assert len({srcov.estimate(minor, x, y, engine=engine).exact for engine in ("specialized", "naive")}) == 1
        values.add(fast)
    assert len(values) > 1


def test_the_whole_minor_is_d_or_r():
    bits, xor = list(product((0, 1), repeat=2)), [0, 1, 1, 0]
    for blocks, name, value in (("joint", "D", Fraction(1, 256)), ("product", "R", Fraction(1, 512))):
        minor = srcov.integrated_squared_minor(UPPER, [(1,)], blocks)
        assert (srcov.check(minor).known_form, srcov.population(minor, bits, xor)) == (name, value)


@pytest.mark.parametrize(("blocks", "listed"), [("joint", CASES[0][2]), ("product", CASES[1][2])])
def test_a_consistent_sum_adds_its_parts(blocks, listed):
    x, y = random_data(np.random.default_rng(1), 7, (2, 1), 3)
    parts = [(UPPER[:2], [(1,)]), (UPPER[2:], [(1,)])]
    found = srcov.estimate(srcov.consistent_sum(parts, blocks), x, y, statistic="v")
    assert found.engine == "specialized"
    assert found.exact == sum(integral(x, y, *part, listed) for part in parts) > 0


@pytest.mark.parametrize(
    ("declare", "message"),
    [
        (lambda: srcov.consistent_sum([(UPPER[:2], [(1,)])]), "0 times"),
        (lambda: srcov.consistent_sum([(UPPER, [(1,)]), (UPPER[:1], [(1,)])]), "2 times"),
        (lambda: srcov.integrated_squared_minor([(0, 0)], [(1,)]), "lowest orthant"),
        (lambda: srcov.integrated_squared_minor(UPPER, [(1,)], [([0], [0])]), "each of X's coordinates"),
    ],
)
def test_partitions_are_validated(declare, message):
    with pytest.raises(ValueError, match=message):
        declare()


def test_block_minors_vanish_just_under_independence():
    x, y = [[0, 0], [0, 1], [1, 0], [1, 1]] * 2, [0, 1, 1, 0, 1, 0, 0, 1]
    orthants = ([(0, 0)], UPPER), ([(0,)], [(1,)])
    assert srcov.binarize(x[:4], [0, 0]).tolist() == x[:4]
    assert srcov.block_minor(x, y, ([0, 0], 0), *orthants) == 0
    assert srcov.block_minor(x[:4], y[:4], ([0, 0], 0), *orthants) == Fraction(1, 8)
