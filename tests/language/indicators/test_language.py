import pickle
from functools import reduce
from operator import and_

import numpy as np
import pytest

import srcov

from ...declarations import random_predicate
from ...definition import rows

w = srcov.points(4)


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_random_predicates_mean_what_they_say(dim):
    rng = np.random.default_rng(dim)
    for _ in range(40):
        indicator, holds = random_predicate(rng, 4, dim, depth=3)
        for points in rng.integers(3, size=(8, 4, dim)):
            assert indicator(points) is holds(rows(points))


def test_indicators_are_plain_data():
    rng = np.random.default_rng(0)
    for _ in range(30):
        indicator, _ = random_predicate(rng, 4, 2, depth=3)
        assert eval(repr(indicator), {"w": w, **{name: getattr(srcov, name) for name in srcov.__all__}}) == indicator
        assert {pickle.loads(pickle.dumps(indicator))} == {indicator}
    with pytest.raises(AttributeError):
        indicator.order = 3


def test_latex_counts_from_one():
    assert (w[0, 1] < w[3]).to_latex() == r"[w^{1}, w^{2} \prec w^{4}]"


@pytest.mark.parametrize(
    ("write", "error", "message"),
    [
        (lambda: (w[0] < w[1]) and (w[1] < w[2]), TypeError, "p & q"),
        (lambda: not (w[0] < w[1]), TypeError, "~p"),
        (lambda: w[0] < w[1] < w[2], TypeError, r"\(a < b\) & \(b < c\)"),
        (lambda: w[0] < w[1] & w[2], TypeError, "bracket"),
        (lambda: w[0] == w[1], TypeError, "tied"),
        (lambda: w[0] < 3, TypeError, "only with points"),
        (lambda: w[0].coord(0) < w[1].coord(1), ValueError, "not a function of ranks"),
        (lambda: w[4], ValueError, "0 to 3"),
        (lambda: (w[0] < w[1]) & (srcov.points(2)[0] < srcov.points(2)[1]), ValueError, "different orders"),
        (lambda: (w[0] < w[1])([1, 2, 3]), ValueError, "4 rows"),
        (lambda: (w[0].coord(1) < w[1].coord(1))([1, 2, 3, 4]), ValueError, "coordinate 1"),
        (lambda: srcov.points(129), ValueError, "limit"),
        (lambda: reduce(lambda p, _: ~p, range(10_000), w[0] < w[1]), ValueError, "nests more than 100"),
        (lambda: reduce(lambda p, _: and_(p, p), range(64), w[0] < w[1]), ValueError, "20,000 comparisons"),
        (lambda: srcov.Indicator.from_function(lambda r: r[0, 0], 2), ValueError, "true or false"),
    ],
)
def test_mistakes_are_named(write, error, message):
    with pytest.raises(error, match=message):
        write()


@pytest.mark.parametrize(("order", "dim"), [(4, 1), (3, 2), (5, 3)])
def test_a_function_sees_joint_ranks(order, dim):
    def rule(ranks):
        return (ranks[0].sum() + ranks[-1, 0]) % 3 == 0

    indicator = pickle.loads(pickle.dumps(srcov.Indicator.from_function(rule, order, dim)))
    for points in np.random.default_rng(0).integers(4, size=(50, order, dim)):
        assert indicator(points / 7) == rule(1 + (points[:, None] > points).sum(axis=1))
