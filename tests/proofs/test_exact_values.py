from fractions import Fraction
from itertools import permutations, product

import numpy as np
import pytest
import sympy

import srcov

from ..declarations import CIRCULAR, random_data, random_measure
from ..definition import Definition, catalogue

n = sympy.Symbol("n")
SIX = [(2, 3), (1, 1), (1, 2), (2, 1), (3, 3), (3, 2)], [0, 0, 1, 1, 1, 0]


def xor(bits):
    x = list(product((0, 1), repeat=bits))
    return x, [sum(row) % 2 for row in x]


@pytest.mark.parametrize(
    ("law", "values"),
    [
        (([0, 1], [1, 0]), {"D": "0", "R": "1/64"}),
        (xor(2), {"D": "1/256", "R": "1/512", "tau_star_p": "1/16", "tau_star_j": "0"}),
        (xor(3), {"tau_star_p": "25/1024", "tau_star_j": "1/1024"}),
        (SIX, {"tau_star_j": "-1/324", "tau_star_p": "1/36"}),
    ],
)
def test_known_laws(law, values):
    for name, value in values.items():
        assert srcov.population(name, *law) == srcov.estimate(name, *law, statistic="v").exact == Fraction(value)


@pytest.mark.parametrize("seed", range(10))
def test_kernel_and_population_follow_the_definition(seed):
    rng = np.random.default_rng(seed)
    mu, definition = random_measure(rng, 4, (2, 1))
    x, y = random_data(rng, 4, (2, 1))
    assert srcov.kernel(mu, x, y) == definition.statistic(x, y)
    rows = [0, 0, 1, 2, 3]
    assert srcov.population(mu, x, y, [0.4, 0.2, 0.2, 0.2]) == definition.statistic(x[rows], y[rows], "v")


def test_independence_gives_zero_for_symbolic_probabilities():
    p, q = sympy.symbols("p q")
    probs = [a * b for a in (p, 1 - p) for b in (q, 1 - q)]
    assert srcov.population("tau_star", [0, 0, 1, 1], [0, 1, 0, 1], probs) == 0
    assert sympy.expand(srcov.population("tau_star", [0, 1], [0, 1], [p, 1 - p]) - 4 * p**2 * (1 - p) ** 2) == 0
    with pytest.raises(ValueError, match="sum to 1"):
        srcov.population("tau", [0, 1], [0, 1], [0.5, 0.4])


@pytest.mark.parametrize(
    ("name", "formula"),
    [
        ("tau", 2 * (2 * n + 5) / (9 * n * (n - 1))),
        ("tau_star", 8 * (3 * n**2 + 5 * n - 18) / (75 * n * (n - 1) * (n - 2) * (n - 3))),
        ("D", 2 * (n**2 + 5 * n - 32) / (9 * n * (n - 1) * (n - 3) * (n - 4)) / 900),  # Hoeffding (1948), for 30 D.
    ],
)
def test_published_null_variances(name, formula):
    assert sympy.simplify(srcov.null_variance(name) - formula) == 0


@pytest.mark.parametrize("mu", ["rho", "R", CIRCULAR, srcov.measure("tau") + CIRCULAR])
def test_the_null_variance_is_the_mean_square_over_all_permutations(mu):
    values = [srcov.estimate(mu, range(6), y).exact for y in permutations(range(6))]
    assert srcov.null_variance(mu).subs(n, 6) == sum(value**2 for value in values) / 720


def test_null_kernels_of_tau_star_and_d_are_cramer_von_mises_products():
    x0, x1, y0, y1 = symbols = sympy.symbols("x0 x1 y0 y1")

    def g(u, v):
        return (u**2 + v**2) / 2 - sympy.Max(u, v) + sympy.Rational(1, 3)

    for name, constant in (("tau_star", 6), ("D", sympy.Rational(1, 10))):
        assert srcov.null_kernel(name, 1) == 0
        kappa = srcov.null_kernel(name, 2)
        for values in permutations([sympy.Rational(k, 11) for k in (1, 3, 4, 9)]):
            assert (kappa - constant * g(x0, x1) * g(y0, y1)).subs(dict(zip(symbols, values))) == 0


@pytest.mark.parametrize(("name", "dims"), [("D", (1, 1)), ("tau", (1, 1)), ("tau_star_j", (2, 1))])
def test_counterexamples_are_found_and_are_real(name, dims):
    law = srcov.find_counterexample(name, dims, rng=0)
    points = [(tuple(x), tuple(y), p) for x, y, p in zip(law.x.tolist(), law.y.tolist(), law.probs)]
    term: Definition = catalogue(name, dims)[0]
    tuples = (tuple(zip(*chosen)) for chosen in product(points, repeat=term.m))
    assert term.scale * sum(term.unsymmetrised(xs, ys) * np.prod(ps) for xs, ys, ps in tuples) == law.value <= 0
    assert any(
        p != sum(q for u, _, q in points if u == x) * sum(q for _, v, q in points if v == y) for x, y, p in points
    )


@pytest.mark.parametrize("name", ["R", "tau_star"])
def test_finding_none_is_said_to_be_no_proof(name):
    with pytest.warns(srcov.UndecidedWarning, match="no proof"):
        assert srcov.find_counterexample(name, rng=0, n_supports=10) is None
