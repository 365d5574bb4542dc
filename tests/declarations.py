"""Measures that several tests use, and seeded random ones, each with its reading in plain Python."""

import json
import operator
from pathlib import Path

import numpy as np
from sympy.combinatorics import Permutation, PermutationGroup, SymmetricGroup

import srcov

from .definition import Definition, at_most, below, signed_elements

ROOT = Path(__file__).parent.parent
PEERS = json.loads((ROOT / "tests" / "peer_values.json").read_text())
BIVARIATE = ["tau", "tau_squared", "rho", "tau_star", "D", "R"]


def generated(*cycles):
    return PermutationGroup([Permutation(*cycle) for cycle in cycles])


H_STAR = generated((0, 3), (1, 2))
_w3, _w4 = srcov.points(3), srcov.points(4)
CIRCULAR = srcov.SRC(_w3[0] < _w3[1], group=SymmetricGroup(3))
WEAK_TAU_STAR = srcov.SRC(_w4[0, 1] <= _w4[2, 3], group=H_STAR)
CHAIN = srcov.SRC((_w4[0] < _w4[1]) & (_w4[1] < _w4[2]) & (_w4[2] < _w4[3]), group=H_STAR)
MAXIMUM = srcov.SRC(_w4[1, 2, 3] < _w4[0], group=generated((0, 1)))

RELATIONS = [
    (operator.lt, below),
    (operator.le, at_most),
    (operator.gt, lambda a, b: below(b, a)),
    (operator.ge, lambda a, b: at_most(b, a)),
    (srcov.not_leq, lambda a, b: not at_most(a, b)),
    (srcov.tied, operator.eq),
    (srcov.lex_less, operator.lt),
]


def random_predicate(rng, m, dim, depth=2):
    if depth and rng.random() < 0.75:
        (p, f), (q, g) = (random_predicate(rng, m, dim, depth - 1) for _ in range(2))
        if rng.random() < 0.2:
            return ~p, lambda w: not f(w)
        join = [operator.and_, operator.or_, operator.xor][rng.integers(3)]
        return join(p, q), lambda w: join(f(w), g(w))
    declare, holds = RELATIONS[rng.integers(len(RELATIONS))]
    chosen = rng.permutation(m)[: rng.choice([2, 2, 3])].tolist()
    left, right = chosen[:1], chosen[1:]
    w, c = srcov.points(m), int(rng.integers(dim)) if rng.random() < 0.3 else None
    indicator = declare(w[left], w[right]) if c is None else declare(w[left].coord(c), w[right].coord(c))
    part = slice(None) if c is None else slice(c, c + 1)
    return indicator, lambda w: all(holds(w[i][part], w[j][part]) for i in left for j in right)


def random_group(rng, m):
    while True:
        group = PermutationGroup([Permutation(rng.permutation(m).tolist()) for _ in range(rng.integers(1, 3))])
        if any(g.is_odd for g in group.generators) and group.order() <= 24:
            return group


def random_measure(rng, m, dims, depth=2):
    (p, f), (q, g), group = (
        random_predicate(rng, m, dims[0], depth),
        random_predicate(rng, m, dims[1], depth),
        random_group(rng, m),
    )
    if dims[0] == dims[1] and rng.random() < 0.5:
        q, g = p, f
    scale = int(rng.integers(1, 4))
    return srcov.SRC(p, q, group=group, scale=scale), Definition(f, g, signed_elements(group, m), scale)


def random_data(rng, n, dims, levels=None):
    """x and y, each column with a number of levels of its own unless that is given. 0 means no ties."""

    def column(k):
        return rng.integers(k, size=n) if k else rng.permutation(n)

    x, y = ([column(rng.choice([0, 2, 3, n]) if levels is None else levels) for _ in range(d)] for d in dims)
    return np.array(x).T, np.array(y).T
