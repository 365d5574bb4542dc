"""Seeded random measures with data on which they are not zero, as a broken engine easily returns 0."""

import operator
from itertools import pairwise

import numpy as np

import srcov

from ..declarations import random_data, random_group, random_measure
from ..definition import Definition, signed_elements

COMPARISONS = [operator.lt, operator.le, operator.gt, operator.ge]


def nonzero_case(rng, make_measure, n, dims, statistic="u", levels=None):
    """A measure from `make_measure(rng)`, x, y, and the value by the definition, which is never 0."""
    for _ in range(200):
        measure, definition = make_measure(rng)
        x, y = dependent_data(rng, n, dims, levels)
        # Most zeros are found by the quick engine. It only proposes a case, and the definition decides.
        if srcov.plan(measure, n, dims).complexity == "O(1)":
            continue
        if srcov.estimate(measure, x, y, engine="naive", statistic=statistic).exact == 0:
            continue
        expected = definition.statistic(x, y, statistic)
        assert expected != 0
        return measure, x, y, expected
    raise AssertionError("the generator gives only zeros")


def dependent_data(rng, n, dims, levels=None):
    """`levels` is for both sides or a pair, as in `random_data`. Columns share a trend, so that rows are comparable."""
    sides = []
    for dim, side_levels in zip(dims, levels if isinstance(levels, tuple) else (levels, levels)):
        columns, _ = random_data(rng, n, (dim, 1), side_levels)
        if side_levels is None:
            columns[:, 1:] += columns[:, :1]
        sides.append(columns)
    return sides


def any_measure(order, dims, depth=2):
    return lambda rng: random_measure(rng, order, dims, depth)


def conjunctions(order, pairs_of):
    """Bivariate measures whose indicators are conjunctions of random comparisons, over `pairs_of(rng)`."""

    def indicator(rng):
        w = srcov.points(order)
        conditions = [(COMPARISONS[rng.integers(4)], i, j) for i, j in pairs_of(rng)]
        declared = np.bitwise_and.reduce(np.array([compare(w[i], w[j]) for compare, i, j in conditions], object))
        return declared, lambda points: all(compare(points[i], points[j]) for compare, i, j in conditions)

    def make(rng):
        x_indicator, x_rule = indicator(rng)
        y_indicator, y_rule = indicator(rng)
        group = random_group(rng, order)
        while group.order() > 4:
            group = random_group(rng, order)
        scale = int(rng.choice([-3, -1, 2]))
        measure = srcov.SRC(x_indicator, y_indicator, group=group, scale=scale)
        return measure, Definition(x_rule, y_rule, signed_elements(group, order), scale)

    return make


def paths(order):
    """Each point is compared with the next, in a random order. At order 4 most of these need cycles."""

    def pairs(rng):
        visits = rng.permutation(order).tolist()
        return pairwise(visits)

    return conjunctions(order, pairs)


def stars(order):
    """Each point is compared with a random centre."""

    def pairs(rng):
        centre, *others = rng.permutation(order).tolist()
        return [(other, centre) for other in others]

    return conjunctions(order, pairs)
