"""What is proved to ignore the order of categories, against trying every order on samples."""

from itertools import permutations

import numpy as np
import pytest

import srcov
from srcov.theory.proofs.relabelling import ignores_order

H = [[(0, 3)], [(1, 2)]]
w = srcov.points(4)
v = srcov.points(5)
TIES = srcov.SRC(srcov.tied(w[0], w[1]), w[0, 1] < w[2, 3], group=H)
MIRRORED_D = srcov.SRC((v[0, 1] >= v[4]) & (v[2, 3] < v[4]), srcov.measure("D").indicator_y, group=H, scale=0.25)
FIRST_TIED = srcov.SRC(
    srcov.tied(w[0].coord(0), w[1].coord(0)) & (w[0].coord(1) < w[2].coord(1)), w[0, 1] < w[2, 3], group=H
)
CASES = {  # The measure, its dimensions, a column of X, and the most categories whose order it ignores, up to 3.
    "tau": (srcov.measure("tau"), (1, 1), 0, 1),
    "tau squared": (srcov.measure("tau") ** 2, (1, 1), 0, 2),
    "tau_star": (srcov.measure("tau_star"), (1, 1), 0, 2),
    "D": (srcov.measure("D"), (1, 1), 0, 1),
    "D and its mirror image": (srcov.measure("D") + MIRRORED_D, (1, 1), 0, 2),
    "R": (srcov.measure("R"), (1, 1), 0, 1),
    "ties": (TIES, (1, 1), 0, 3),
    "ties and tau": (TIES + srcov.measure("tau"), (1, 1), 0, 1),
    "ties in disguise": (srcov.SRC((w[0] < w[1]) | (w[1] < w[0]), w[0, 1] < w[2, 3], group=H), (2, 1), 0, 1),
    "ties of rows": (TIES, (2, 1), 1, 3),
    "tau_star_p beside two": (srcov.measure("tau_star_p"), (1, 2), 0, 2),
    "tau_star_p among two": (srcov.measure("tau_star_p"), (2, 1), 0, 1),
    "the tied column": (FIRST_TIED, (2, 1), 0, 3),
    "the compared column": (FIRST_TIED, (2, 1), 1, 1),
    "a column that is not read": (FIRST_TIED, (3, 1), 2, 3),
}


def changes_on_samples(measure, dims, column, categories):
    rng = np.random.default_rng(0)
    for _ in range(4):
        x, y = (rng.integers(3, size=(9, dim)) for dim in dims)
        codes = rng.integers(categories, size=9)
        values = set()
        for order in permutations(range(categories)):
            x[:, column] = np.take(order, codes)
            values.add(srcov.estimate(measure, x, y, engine="naive").exact)
        if len(values) > 1:
            return True
    return False


@pytest.mark.parametrize("categories", [2, 3])
@pytest.mark.parametrize("case", CASES)
def test_proofs_agree_with_samples(case, categories):
    measure, dims, column, most = CASES[case]
    assert ignores_order(measure, dims, 0, column, categories == 2) == (categories <= most)
    assert changes_on_samples(measure, dims, column, categories) == (categories > most)


def test_each_side_is_judged_by_its_own_indicator():
    for dims in ((1, 1), (2, 1)):
        assert [ignores_order(TIES, dims, side, 0, False) for side in (0, 1)] == [True, False]


def test_undecided_is_refused():
    has_ties = srcov.Indicator.from_function(lambda ranks: ranks[0, 0] == ranks[1, 0], order=9)
    with pytest.raises(TypeError, match="it is undecided whether this measure needs one"):
        srcov.estimate(srcov.SRC(has_ties, group=H), list("aabbccaab"), range(9))
