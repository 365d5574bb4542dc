from itertools import permutations

import numpy as np
import pytest
from sympy.combinatorics import Permutation

import srcov
from srcov.indicators.signed_sum import SignedSum
from srcov.proofs import solver

from ..declarations import generated, random_predicate
from ..definition import patterns, rows

w = srcov.points(4)


@pytest.mark.parametrize(("m", "dim"), [(4, 1), (3, 2)])
def test_groups_and_equivalence_agree_with_enumeration(m, dim):
    rng, every, verdicts = np.random.default_rng(m), patterns(m, dim), set()
    for _ in range(25):
        (p, f), (q, g) = random_predicate(rng, m, dim), random_predicate(rng, m, dim, 1)
        fixing = {s for s in permutations(range(m)) if all(f(z) == f([z[i] for i in s]) for z in every)}
        assert {tuple(s.array_form) for s in srcov.invariance_group(p, dim).elements} == fixing
        same = all(f(z) == (f(z) or g(z)) for z in every)
        answer, difference = srcov.equivalent(p, p | q, dim), SignedSum.of(p, dim) - SignedSum.of(p | q, dim)
        assert bool(answer) is same
        for witness in (answer.witness, solver.ask_z3(difference), solver.search_patterns(difference)):
            assert witness is None if same else g(rows(witness)) and not f(rows(witness))
        verdicts.add(same)
    assert verdicts == {True, False}


def test_a_difference_too_rare_for_sampling_is_found():
    v = srcov.points(12)
    chain = v[0] < v[1]
    for i in range(1, 11):
        chain &= srcov.tied(v[i], v[i + 1]) if i == 5 else v[i] < v[i + 1]
    answer = srcov.equivalent(chain, v[0] < v[0], dim=2)
    assert not answer
    assert chain(answer.witness)
    assert srcov.equivalent(chain, chain & (v[0] < v[11]), dim=2)


def test_r_of_order_eight():
    report = srcov.check("R", (2, 2))
    assert {tuple(s.array_form[:4]) for s in report.invariance_group.elements} == {
        tuple(s.array_form) for s in generated((0, 1), (2, 3)).elements
    }
    assert report.invariance_group.order() == 4
    assert srcov.invariance_group(report.measure.indicator_x, 2).order() == 8


def test_a_large_python_function_is_undecided_not_guessed():
    indicator = srcov.Indicator.from_function(lambda r: (r[:2].max(axis=0) < r[2:].min(axis=0)).all(), 5, 3)
    with pytest.warns(srcov.UndecidedWarning, match="Python function"):
        assert srcov.invariance_group(indicator, 3) is None
    v = srcov.points(5)
    answer = srcov.equivalent(indicator, v[0, 1] < v[2, 3, 4], 3)
    assert answer.holds is None
    with pytest.raises(ValueError, match="undecided"):
        bool(answer)


def test_the_flip_lemma_lists_signed_classes():
    flip = srcov.kernel_flip("tau_star", [0])
    assert flip.holds
    assert {frozenset(members) for members in flip.classes} == {
        frozenset({Permutation(3), Permutation(3)(1, 2)}),
        frozenset({Permutation(0, 3), Permutation(0, 3)(1, 2)}),
    }
    assert [members.signs for members in flip.classes] == [(1, -1), (-1, 1)]
    assert not srcov.kernel_flip("tau_star", [0, 1])
    assert not srcov.kernel_flip("tau", [0])
    assert srcov.kernel_flip("tau", [])


def test_admissible_groups_and_exploration():
    assert [len(srcov.admissible_groups(m)) for m in (1, 2, 3, 4, 5)] == [0, 1, 4, 20, 97]
    table = srcov.explore(w[0, 1] < w[2, 3])
    assert {row.kind for row in table} == {"zero", "degenerate", "non-degenerate"}
    x, y = [0, 1, 2, 3, 4], [0, 1, 2, 3, 4]
    assert all((srcov.population(row.measure, x, y) == 0) == (row.kind == "zero") for row in table)
    assert "tau_star" in repr(table)
