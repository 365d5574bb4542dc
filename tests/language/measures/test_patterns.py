import pickle
from fractions import Fraction
from itertools import combinations, permutations
from math import comb, factorial

import numpy as np
import pytest

import srcov

from ...declarations import random_data

TAU_STAR_PATTERNS = dict.fromkeys(["1234", "1243", "2134", "2143", "3412", "3421", "4312", "4321"], 1)


def counted(weights, x, y):
    """The U-statistic, by reading off the pattern of every set of rows that has one."""
    total = Fraction(0)
    for pattern, weight in weights.items():
        k = len(pattern)
        for chosen in combinations(sorted(zip(x, y)), k):
            xs, ys = zip(*chosen)
            if len(set(xs)) == len(set(ys)) == k:
                found = "".join(str(1 + sorted(ys).index(value)) for value in ys)
                total += weight * ((found == pattern) - Fraction(1, factorial(k))) / comb(len(x), k)
    return total


@pytest.mark.parametrize(("seed", "lengths", "count"), [(0, [2, 3], 3), (1, [4], 24), (2, [3, 4], 4), (3, [5], 2)])
@pytest.mark.parametrize("levels", [0, 9])
def test_the_value_is_the_centred_count_of_patterns(seed, lengths, count, levels):
    rng = np.random.default_rng(seed)
    every = ["".join(pattern) for k in lengths for pattern in permutations("12345"[:k])]
    weights = {str(p): Fraction(int(rng.integers(-9, 9)), 2) for p in rng.choice(every, count, replace=False)}
    x, y = (side[:, 0].tolist() for side in random_data(rng, 9, (1, 1), levels))
    found = srcov.estimate(srcov.from_patterns(weights), x, y, engine="naive").exact
    assert found == counted(weights, x, y) != 0


def test_the_eight_patterns_of_tau_star_are_one_term():
    mu = srcov.from_patterns(TAU_STAR_PATTERNS)
    x, y = [0, 1, 2, 3, 4, 5], [1, 0, 4, 2, 5, 3]
    assert len(mu.terms) == 1
    assert srcov.estimate(mu, x, y, engine="naive").exact == srcov.estimate("tau_star", x, y).exact != 0


def test_it_displays_as_its_patterns():
    mu = srcov.from_patterns({"123": 1, "321": -2}) / 2
    assert repr(mu) == "from_patterns({'123': Fraction(1, 2), '321': -1})"
    assert mu.to_latex() == r"\frac{1}{2}\,\bar d_{123} - \bar d_{321}"
    assert pickle.loads(pickle.dumps(mu)) == mu == srcov.from_patterns({"012": 0.5, "210": -1})


def test_equal_weights_on_every_pattern_give_zero():
    assert srcov.check(srcov.from_patterns({"12": 3, "21": 3, "1": 1})).zero_kernel


@pytest.mark.parametrize(
    ("weights", "error", "message"),
    [
        (["12"], TypeError, "dict"),
        ({}, ValueError, "empty"),
        ({12: 1}, TypeError, "string"),
        ({"124": 1}, ValueError, "digits 1 to k"),
        ({"": 1}, ValueError, "digits 1 to k"),
        ({"12345678": 1}, ValueError, "limit"),
        ({"12": 1, "01": 1}, ValueError, "twice"),
        ({"12": "1"}, TypeError, "weight of '12'"),
    ],
)
def test_bad_patterns_are_named(weights, error, message):
    with pytest.raises(error, match=message):
        srcov.from_patterns(weights)
