import pickle
import subprocess
import sys
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from scipy import stats
from sympy.combinatorics import AlternatingGroup, SymmetricGroup

import srcov

from ...declarations import CHAIN, H_STAR, generated, random_data, random_measure
from ...definition import Definition, rows, signed_elements

w = srcov.points(4)
LOW = w[0, 1] < w[2, 3]


@pytest.mark.parametrize(
    ("declare", "error", "message"),
    [
        (lambda: srcov.SRC(LOW, group=AlternatingGroup(4)), ValueError, "12 even and 0 odd"),
        (lambda: srcov.SRC(LOW, group=generated((1, 4), (2, 3))), ValueError, r"Permutation\(0, 3\)"),
        (lambda: srcov.SRC(LOW, srcov.measure("tau").indicator_x, group=H_STAR), ValueError, "order 4 .* order 2"),
        (lambda: srcov.SRC(LOW, group=[(0, 1)]), TypeError, "PermutationGroup"),
        (lambda: srcov.SRC(LOW, group=[[(1, 4)], [(2, 3)]]), ValueError, r"is \[\[\(0, 3\)\], \[\(1, 2\)\]\]"),
        (lambda: srcov.SRC(LOW, group=[[(0, 1), (1, 2)]]), ValueError, "disjoint"),
        (lambda: srcov.SRC(LOW, group=[[(0, 3), (1, 2)]]), ValueError, "2 even and 0 odd"),
        (lambda: srcov.SRC(LOW, group=[[(0, -1)]]), ValueError, "at least 0"),
        (lambda: srcov.SRC(LOW, group=[]), ValueError, "1 even and 0 odd"),
        (lambda: srcov.measure("tau") / 0, ValueError, "not be 0"),
        (lambda: srcov.measure("tau") - 1, TypeError, "unsupported"),
        (lambda: srcov.measure("-tau"), ValueError, "must be one of"),
        (lambda: srcov.measure("Kendall's tau"), ValueError, "standardize=True"),
        (lambda: srcov.estimate("spearman", [1, 2], [1, 2]), ValueError, 'statistic="v"'),
        (lambda: srcov.check("hoeffding"), ValueError, r"30 \* estimate"),
        (
            lambda: srcov.check(srcov.SRC(w[0].coord(2) < w[1].coord(2), group=H_STAR), (2, 3)),
            ValueError,
            "coordinate 2",
        ),
        (lambda: srcov.SRC(srcov.points(12)[0] < srcov.points(12)[1], group=SymmetricGroup(12)), ValueError, "50,000"),
        (lambda: srcov.measure("tau_str"), ValueError, "Did you mean 'tau_star'"),
        (lambda: srcov.measure("tau", (2, 1)), ValueError, "dimension 1"),
    ],
)
def test_bad_declarations_are_named(declare, error, message):
    with pytest.raises(error, match=message):
        declare()


def test_a_small_group_is_padded_and_measures_are_plain_data():
    mu = srcov.SRC(LOW, group=generated((0, 1)), scale=0.1)
    assert (mu.group.degree, mu.scale) == (4, Fraction(1, 10))
    assert {pickle.loads(pickle.dumps(mu + mu))} == {mu + mu}


@pytest.mark.parametrize("seed", range(8))
def test_sums_multiples_and_products_have_the_values_that_they_should(seed):
    rng = np.random.default_rng(seed)
    (mu, f), (nu, g) = random_measure(rng, 2, (2, 1)), random_measure(rng, 3, (2, 1))
    x, y = random_data(rng, 5, (2, 1))
    a, b = f.statistic(x, y, "v"), g.statistic(x, y, "v")
    assert srcov.population(3 * mu + nu / 2, x, y) == 3 * a + b / 2
    assert srcov.population(mu * (mu + nu), x, y) == a * (a + b)
    assert srcov.population(-mu - Fraction(2, 3) * nu + 0 * mu, x, y) == -a - 2 * b / 3
    assert srcov.population(mu**3, x, y) == a**3


def test_standard_measures_are_the_classical_ones():
    x, y = np.array([0, 0, 1, 2, 2, 3]), np.array([1, 0, 0, 2, 3, 3])
    sx, sy = np.sign(x[:, None] - x), np.sign(y[:, None] - y)
    tau = Fraction(int((sx * sy).sum()), 6**2)
    gaps = [
        [Fraction(int(6 * ((x <= a) & (y <= b)).sum() - (x <= a).sum() * (y <= b).sum()), 36) for b in y] for a in x
    ]

    def bergsma_dassios(z):
        d = abs(z[:, None] - z)
        return np.sign(d[:, :, None, None] + d[None, None] - d[:, None, :, None] - d[None, :, None, :])

    expected = {
        "tau": tau,
        "tau_squared": tau**2,
        "rho": Fraction(3 * int(sx.sum(axis=1) @ sy.sum(axis=1)), 6**3),
        "tau_star": Fraction(int((bergsma_dassios(x) * bergsma_dassios(y)).sum()), 6**4),
        "D": sum(gaps[i][i] ** 2 for i in range(6)) / 6,
        "R": sum(gap**2 for row in gaps for gap in row) / 36,
    }
    assert {name: srcov.population(name, x, y) for name in expected} == expected


def test_the_alternative_forms_of_a_measure_agree():
    v, group = srcov.points(3), SymmetricGroup(3)
    p, f = (v[0] < v[1]) & (v[1] <= v[2]), lambda z: z[0] < z[1] <= z[2]
    q, g = v[0] < v[2], lambda z: z[0] < z[2]
    x, y = [0, 1, 1, 2, 3], [1, 0, 2, 2, 4]
    sums = Definition(f, g, signed_elements(group, 3))
    tuples = [tuple(zip(*chosen)) for chosen in product(zip(rows(x), rows(y)), repeat=3)]
    value = srcov.population(srcov.SRC(p, q, group=group), x, y) * 5**3 / 6
    assert value != 0
    assert value == sum(f(xs) * sums.a_y(ys) for xs, ys in tuples) == sum(g(ys) * sums.a_x(xs) for xs, ys in tuples)


@pytest.mark.parametrize("engine", ["auto", "naive", "contraction"])
def test_differences_are_estimated(engine):
    x, y = random_data(np.random.default_rng(1), 9, (1, 1), 6)
    tau, chain = (srcov.estimate(mu, x, y).exact for mu in ("tau", CHAIN))
    difference = 0 * srcov.measure("tau") - 2 * CHAIN - srcov.measure("tau") / 3
    assert srcov.estimate(difference, x, y, engine=engine).exact == -2 * chain - tau / 3 != -tau / 3


def test_a_measure_less_itself_is_zero():
    assert srcov.check(CHAIN - CHAIN).zero_kernel
    assert srcov.check(CHAIN - CHAIN - srcov.measure("D")).known_factor == -1


def test_cycles_and_sympy_declare_the_same_measure_and_its_repr_can_be_typed_back():
    mu = srcov.SRC(LOW, group=[[(0, 1, 2)], [[3, 0], (1,)]], scale=Fraction(-1, 3))
    assert mu == -srcov.SRC(LOW, group=SymmetricGroup(4)) / 3
    assert set(mu.group.elements) == set(SymmetricGroup(4).elements)
    assert eval(repr(mu), {"SRC": srcov.SRC, "w": w, "Fraction": Fraction}) == mu


@pytest.mark.parametrize(
    ("spelling", "name"),
    [("Tau*", "tau_star"), ("tau-star", "tau_star"), ("d", "D"), ("τ*_P", "tau_star_p"), ("tau^2", "tau_squared")],
)
def test_spelling_does_not_matter(spelling, name):
    assert srcov.measure(spelling).name == name


def test_the_advice_on_familiar_names_gives_the_familiar_numbers():
    x, y = [0, 0, 1, 2, 2, 3], [1, 0, 0, 2, 3, 3]
    assert srcov.estimate("tau", x, y, standardize=True).value == pytest.approx(stats.kendalltau(x, y)[0])
    rho = srcov.estimate("rho", x, y, statistic="v", standardize=True)
    assert rho.value == pytest.approx(stats.spearmanr(x, y)[0])
    assert 30 * srcov.estimate("D", range(7), range(7)).exact == 1


def test_declaring_and_recognising_load_no_prover():
    program = """
import sys, srcov
from srcov.language.catalogue import CATALOGUE, resolve
from srcov.theory.proofs.recognition import catalogue_name
for form in CATALOGUE.values():
    assert catalogue_name(*resolve(form.name, (1, 1) if form.single_columns else (30, 20))) == form.name
w = srcov.points(4)
assert catalogue_name(srcov.SRC(w[2, 0] < w[1, 3], group=[[(2, 3)], [(0, 1)]]), (3, 3)) == "tau_star_j"
assert not {"sympy", "z3"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_a_notebook_counts_from_zero_and_to_latex_from_one():
    indicator = w[0].coord(0) < w[3].coord(0)
    mu = -srcov.SRC(indicator, group=[[(0, 3)]])
    assert indicator._repr_latex_() == "$[w^{0}_{0} < w^{3}_{0}]$"
    assert indicator.to_latex() == "[w^{1}_{1} < w^{4}_{1}]"
    assert mu._repr_latex_().startswith(r"$-\mu([w^{0}_{0}") and r"(0\ 3)" in mu._repr_latex_()
    assert mu.to_latex().startswith(r"-\mu([w^{1}_{1}") and r"(1\ 4)" in mu.to_latex()
