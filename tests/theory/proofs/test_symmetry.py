import subprocess
import sys
from itertools import permutations

import numpy as np
import pytest
from sympy.combinatorics import Permutation

import srcov
from srcov.language.indicators.signed_sum import SignedSum
from srcov.theory.proofs import solver

from ...declarations import generated, random_predicate
from ...definition import at_most, below, patterns, rows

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


def test_admissible_groups_are_all_found():
    assert [len(srcov.admissible_groups(m)) for m in (1, 2, 3, 4, 5)] == [0, 1, 4, 20, 97]


def test_a_large_circuit_has_the_values_of_its_definition():
    rng = np.random.default_rng(0)
    v = srcov.points(5)
    indicator = (v[0] < v[1]) ^ ((v[2] <= v[3]) & (v[3] < v[4]))

    def holds(z):
        return below(z[0], z[1]) != (at_most(z[2], z[3]) and below(z[3], z[4]))

    weighted = [(int(rng.integers(-3, 4)), list(images)) for images in permutations(range(5))]
    side = SignedSum.of(~indicator, 2, weighted)
    points = rng.integers(4, size=(21, 5, 2))
    expected = [sum(weight * (not holds(rows(chosen[images]))) for weight, images in weighted) for chosen in points]
    assert len(side.lowered.needed) > 200 and len(set(expected)) > 5
    assert side(points).tolist() == expected


def test_a_proof_that_runs_out_of_time_is_undecided(monkeypatch):
    monkeypatch.setattr("srcov.theory.proofs.invariance.PROOF_SECONDS", 0)
    v = srcov.points(9)
    with pytest.warns(srcov.UndecidedWarning, match="limit of 0 s"):
        assert srcov.invariance_group(v[0, 8] < v[3]) is None


PIGEONS = """
import signal, threading
from srcov.theory.proofs.solver import satisfy
signal.signal(signal.SIGINT, signal.default_int_handler)
satisfy("(declare-const a Int) (assert (> a 3))")
hard = "".join(f"(declare-const p{i} Int) (assert (<= 0 p{i} 18))" for i in range(20))
hard += "".join(f"(assert (or (< p{i} p{j}) (< p{j} p{i})))" for i in range(20) for j in range(i))
busy = True
def prove_meanwhile():
    while busy:
        assert satisfy("(declare-const a Int) (assert (< 3 a 5))") == {"a": 4}
other = threading.Thread(target=prove_meanwhile)
other.start()
threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
try:
    satisfy(hard)
except KeyboardInterrupt:
    print("interrupted")
finally:
    busy = False
"""


def test_ctrl_c_stops_a_proof_while_another_thread_proves():
    run = subprocess.run([sys.executable, "-c", PIGEONS], capture_output=True, text=True, check=True)
    assert (run.stdout, run.stderr) == ("interrupted\n", "")


def test_answers_say_what_they_found():
    assert repr(srcov.equivalent(w[0] < w[1], w[1] > w[0])).startswith("equivalent: they agree")
    assert repr(srcov.equivalent(w[0] < w[1], w[0] <= w[1])).startswith("not equivalent: only the second holds")
    assert repr(srcov.kernel_flip("tau", [0])) == "S = {0} fails: [+e] [-(0 1)]"
    everything = srcov.SRC(srcov.points(5)[0] < srcov.points(5)[1], group=[[(0, 1)], [(0, 1, 2, 3, 4)]])
    assert repr(srcov.kernel_flip(everything, [])) == "S = {} holds: [60+, 60-]"


def test_a_parity_is_unknown_until_all_its_comparisons_are():
    v = srcov.points(6)
    parity = (v[0] < v[1]) ^ (v[2] < v[3]) ^ (v[4] < v[5])
    assert srcov.invariance_group(parity).order() == 6
