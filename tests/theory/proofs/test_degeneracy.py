from fractions import Fraction
from itertools import combinations_with_replacement, product

import numpy as np
import pytest

import srcov
from srcov.theory.proofs.degeneracy import _symmetrised_sums, degeneracy

from ...declarations import CIRCULAR, H_STAR, generated, random_measure
from ...definition import catalogue, patterns

LAW = {(0,): Fraction(1, 7), (1,): Fraction(2, 7), (2,): Fraction(1, 11), (3,): Fraction(37, 77)}


@pytest.mark.parametrize(
    ("name", "dims", "order"),
    [("tau", (1, 1), 1), ("rho", (1, 1), 1), ("tau_squared", (1, 1), 2), ("tau_star", (1, 1), 2)]
    + [(name, dims, 2) for name in ("D", "R", "tau_star_p", "tau_star_j") for dims in ((1, 1), (2, 1))],
)
def test_catalogue_orders(name, dims, order):
    report = srcov.check(name, dims)
    assert (report.degeneracy_order, report.degenerate, report.zero_kernel) == (order, order > 1, False)


def test_a_cube_has_order_three():
    assert srcov.check(srcov.measure("tau") ** 3).degeneracy_order == 3


def test_the_order_is_found_where_the_lemma_is_silent():
    w = srcov.points(3)
    cyclic = ((w[0] < w[1]) & (w[1] < w[2])) | ((w[1] < w[2]) & (w[2] < w[0])) | ((w[2] < w[0]) & (w[0] < w[1]))
    mu = srcov.SRC(cyclic, w[0] < w[1], group=generated((0, 1)))
    assert not srcov.kernel_flip(mu, [0])
    assert srcov.kernel_flip(mu, [0], side="x")
    assert srcov.check(mu).degeneracy_order == 2
    assert srcov.check(CIRCULAR).degeneracy_order == 2


def test_verdicts_agree_with_projections_computed_directly():
    rng, seen = np.random.default_rng(0), set()
    for m in [2] * 5 + [3] * 30 + [4] * 6:
        mu, definition = random_measure(rng, m, (1, 1))
        order = srcov.check(mu).degeneracy_order
        if m == 4 and order is None:
            assert not any(definition.statistic(*rng.integers(4, size=(2, 4))) for _ in range(100))
            continue
        fixed = (combinations_with_replacement(product(LAW, LAW), c) for c in range(1, m + 1))
        nonzero = (any(definition.projection(points, LAW, LAW) for points in own) for own in fixed)
        assert order == next((c for c, found in enumerate(nonzero, 1) if found), None)
        assert srcov.check(mu).zero_kernel is (order is None)
        seen.add(order)
    assert seen >= {None, 1, 2}


@pytest.mark.parametrize(("name", "constant"), [("tau_star", Fraction(2, 3)), ("D", Fraction(1, 10))])
def test_the_product_form_has_the_right_constant(name, constant):
    (definition,) = catalogue(name, (1, 1))

    def mean(first, second):
        others = product(LAW, repeat=definition.m - 2)
        return sum(definition.a_x((first, second, *rest)) * np.prod([LAW[z] for z in rest]) for rest in others)

    assert srcov.check(name).product_constant == constant
    assert (
        definition.projection([((0,), (1,)), ((2,), (1,))], LAW, LAW)
        == constant * mean((0,), (2,)) * mean((1,), (1,))
        != 0
    )


def test_tau_star_extensions():
    w = srcov.points(4)
    assert srcov.check(srcov.SRC(srcov.lex_less(w[0, 1], w[2, 3]), group=H_STAR), (2, 2)).tau_star_extension
    assert [srcov.check(name).tau_star_extension for name in ("tau_star_p", "D", "tau_squared", "rho")] == [
        True,
        False,
        False,
        False,
    ]
    assert srcov.check("tau_squared").product_constant is None


def test_past_the_limits_the_answer_is_undecided():
    v = srcov.points(5)
    mu = srcov.SRC((v[0] < v[1]) & (v[3] < v[4]), group=generated((0, 1), (0, 1, 2)))
    report = srcov.check(mu + srcov.SRC(mu.indicator_x, ~mu.indicator_x, group=mu.group), (3, 3))
    assert (report.degeneracy_order, report.zero_kernel) == (None, None)
    assert "ndecided: neither the lemma nor a small law" in str(report)


def test_the_lemma_needs_only_part_of_the_invariance_group(monkeypatch):
    monkeypatch.setattr("srcov.theory.proofs.invariance.MAX_STEPS", 0)
    w = srcov.points(7)
    report = srcov.check(srcov.SRC((w[0, 1] < w[4, 5, 6]) & (w[4] < w[2, 3]), group=H_STAR))
    assert (report.invariance_group, report.degeneracy_order) == (None, 2)
    assert "as the lemma holds" in str(report)


@pytest.mark.parametrize(("m", "dims"), [(3, (2, 1)), (3, (2, 2)), (4, (1, 1))])
def test_the_table_alone_agrees_with_the_lemma_and_small_laws(m, dims, monkeypatch):
    rng = np.random.default_rng(m)
    measures = [CIRCULAR, *(random_measure(rng, m, dims)[0] for _ in range(12))]
    usual = [degeneracy(mu, dims) for mu in measures]
    monkeypatch.setattr("srcov.theory.proofs.degeneracy._by_lemma", lambda *arguments: None)
    monkeypatch.setattr("srcov.theory.proofs.degeneracy._witness_law", lambda *arguments: None)
    by_table = [degeneracy.__wrapped__(mu, dims) for mu in measures]
    assert [found.order for found in by_table] == [found.order for found in usual]
    assert {1, 2} <= {found.order for found in usual}


@pytest.mark.parametrize(("m", "dim"), [(4, 1), (3, 3)])
def test_the_table_tells_apart_all_patterns_that_differ_beyond_the_order_of_the_free_points(m, dim):
    w = srcov.points(m)
    side, _ = srcov.SRC(w[0] < w[1], group=[[(0, 1)]]).sides((dim, dim))
    different = {(pattern[0], *sorted(pattern[1:])) for pattern in patterns(m, dim)}
    assert _symmetrised_sums([side], m, 1).shape == (m, len(different))
