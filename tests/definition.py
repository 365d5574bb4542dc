"""The definition of a Symmetric Rank Covariance in plain Python. It shares no code with srcov.

A predicate is a function of a list of points, each a tuple.
"""

from fractions import Fraction
from functools import cache
from itertools import permutations, product
from math import prod

import numpy as np


def rows(data):
    return [tuple(row) for row in np.asarray(data).reshape(len(data), -1).tolist()]


def signed_elements(group, m):
    result = []
    for element in group.elements:
        images = [*element.array_form, *range(element.size, m)][:m]
        inversions = sum(images[i] > images[j] for j in range(m) for i in range(j))
        result.append(((-1) ** inversions, images))
    return result


class Definition:
    def __init__(self, f, g, elements, scale=1):
        self.m, self.scale = len(elements[0][1]), Fraction(scale)
        self.a_x, self.a_y = (
            cache(lambda w, h=h: sum(sign * h([w[i] for i in images]) for sign, images in elements)) for h in (f, g)
        )

    def unsymmetrised(self, xs, ys):
        a = self.a_x(tuple(xs))
        return a and a * self.a_y(tuple(ys))

    def statistic(self, x, y, kind="u"):
        pairs = list(zip(rows(x), rows(y)))
        tuples = permutations(pairs, self.m) if kind == "u" else product(pairs, repeat=self.m)
        values = [self.unsymmetrised(*zip(*chosen)) for chosen in tuples]
        return self.scale * Fraction(sum(values), len(values))

    def projection(self, fixed, x_law, y_law):
        """κ_c at the (x, y) in `fixed`, for independent laws given as {point: probability}."""

        def mean(a, given, places, law):
            total = 0
            for others in product(law, repeat=self.m - len(places)):
                rest = iter(others)
                points = tuple(given[places.index(i)] if i in places else next(rest) for i in range(self.m))
                total += a(points) * prod(law[point] for point in others)
            return total

        xs, ys = zip(*fixed)
        terms = [
            mean(self.a_x, xs, at, x_law) * mean(self.a_y, ys, at, y_law)
            for at in permutations(range(self.m), len(fixed))
        ]
        return self.scale * sum(terms) / len(terms)


def below(a, b):
    return all(u < v for u, v in zip(a, b))


def at_most(a, b):
    return all(u <= v for u, v in zip(a, b))


def h_star(m):
    return [
        (sign, [*images, *range(4, m)])
        for sign, images in ((1, (0, 1, 2, 3)), (-1, (3, 1, 2, 0)), (-1, (0, 2, 1, 3)), (1, (3, 2, 1, 0)))
    ]


def split_by(cut):
    return lambda w: (
        at_most(w[0], cut(w)) and at_most(w[1], cut(w)) and not at_most(w[2], cut(w)) and not at_most(w[3], cut(w))
    )


def catalogue(name, dims):
    """The terms of a named measure."""
    r, s = dims
    if name == "rho":
        swap = [(1, [0, 1, 2]), (-1, [1, 0, 2])]
        return [
            Definition(lambda w: w[0] < w[1], g, swap, "3/2") for g in (lambda w: w[0] < w[2], lambda w: w[2] < w[1])
        ]
    if name == "R":
        f, g = (split_by(lambda w, at=at: [w[4 + at + c][c] for c in range(len(w[0]))]) for at in (0, r))
        return [Definition(f, g, h_star(4 + r + s), "1/4")]
    f, elements, scale = {
        "tau": (lambda w: w[0] < w[1], [(1, [0, 1]), (-1, [1, 0])], 1),
        "tau_squared": (lambda w: w[0] < w[3] and w[1] < w[2], h_star(4), 1),
        "tau_star": (lambda w: max(w[:2]) < min(w[2:]), h_star(4), 1),
        "D": (split_by(lambda w: w[4]), h_star(5), "1/4"),
        "tau_star_p": (lambda w: not any(at_most(b, a) for a in w[:2] for b in w[2:]), h_star(4), 1),
        "tau_star_j": (lambda w: all(below(a, b) for a in w[:2] for b in w[2:]), h_star(4), 1),
    }[name]
    return [Definition(f, f, elements, scale)]


def named_statistic(name, x, y, kind="u"):
    return sum(term.statistic(x, y, kind) for term in catalogue(name, (len(rows(x)[0]), len(rows(y)[0]))))


def weak_orders(m):
    return [levels for levels in product(range(m), repeat=m) if set(levels) == set(range(max(levels) + 1))]


def patterns(m, dim):
    return [list(zip(*orders)) for orders in product(weak_orders(m), repeat=dim)]
