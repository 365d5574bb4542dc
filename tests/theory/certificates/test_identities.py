"""Identities between measures, held against values on samples."""

import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest

import srcov
from srcov.theory.certificates.identities import known_combination, value_key

TAU, RHO, TAU_STAR, D, R = map(srcov.measure, ["tau", "rho", "tau_star", "D", "R"])
EIGHT = srcov.from_patterns(dict.fromkeys(["1234", "1243", "2134", "2143", "3412", "3421", "4312", "4321"], 1))
w = srcov.points(3)
FISHER_LEE = srcov.SRC((w[0] < w[1]) & (w[1] < w[2]), group=[[(0, 1)], [(0, 1, 2)]])


def test_an_identity_may_need_continuous_margins():
    assert srcov.express("tau_star", ["D", "R"], continuous=True) == (12, 24)
    assert srcov.express("tau_star", ["D", "R"]) is None
    assert srcov.express("D", ["tau_star", "R"], continuous=True) == (Fraction(1, 12), -2)
    assert srcov.express(EIGHT, ["tau_star"], continuous=True) == (1,)
    assert srcov.express(EIGHT, ["tau_star"]) is None


def test_an_identity_for_all_laws_holds_on_a_law_with_ties():
    of_tau, of_rho = srcov.express(FISHER_LEE, ["tau", "rho"])
    assert of_tau / of_rho == Fraction(-3, 2)
    x, y = np.random.default_rng(1).integers(4, size=(2, 9))
    values = [srcov.population(each, x, y) for each in (FISHER_LEE, TAU, RHO)]
    assert values[0] == of_tau * values[1] + of_rho * values[2] != 0


def test_dependent_empty_and_extreme_bases():
    assert srcov.express(TAU, [2 * TAU, TAU, 0 * RHO]) == (Fraction(1, 2), 0, 0)
    assert srcov.express(TAU - TAU, []) == ()
    assert srcov.express(TAU, []) is None
    assert srcov.express(TAU * TAU, iter(["tau_squared"])) == (1,)
    tiny = Fraction(1, 10**400)
    assert srcov.express(TAU + tiny * D, ["tau"]) is None
    assert srcov.express(TAU + tiny * D, ["tau", "D"]) == (1, tiny)


def test_unused_points_do_not_count_towards_the_order():
    far = srcov.points(20)
    assert srcov.express(srcov.SRC(far[7] < far[19], group=[[(7, 19)]]), ["tau"]) == (1,)


def test_beyond_the_limits_an_identity_is_proved_term_by_term_or_left_undecided():
    joint = srcov.measure("tau_star_j")
    assert srcov.express(3 * D - joint, ["tau_star_j", "D"], (2, 1)) == (-1, 3)
    assert srcov.express(TAU**4 + D, [TAU**4, "D"]) == (1, 1)
    with pytest.raises(srcov.TooCostlyError, match=r"undecided.*dimension 1"):
        srcov.express("D", ["tau_star_j"], (2, 1))
    with pytest.raises(srcov.TooCostlyError, match=r"undecided.*order 8"):
        srcov.express(TAU**4, ["D"])


def test_bad_arguments():
    with pytest.raises(TypeError, match="list of measures"):
        srcov.express("tau_star", "DR")
    with pytest.raises(TypeError, match="True or False"):
        srcov.express("tau_star", ["D"], continuous="no")
    with pytest.raises(ValueError, match="dims"):
        srcov.express(srcov.measure("D", (2, 1)), [TAU])


def test_the_known_combination_is_the_sparsest():
    assert known_combination(12 * D + 24 * R, (1, 1), True) == {"tau_star": 1}
    assert known_combination(12 * D + 24 * R, (1, 1), False) == {"D": 12, "R": 24}
    assert known_combination(TAU_STAR - 12 * D + TAU, (1, 1), True) == {"tau": 1, "R": 24}
    assert known_combination(TAU_STAR - EIGHT, (1, 1), True) == {}
    assert known_combination(EIGHT, (1, 1), False) is None
    assert known_combination(TAU**4, (1, 1), True) is None
    assert known_combination(D, (2, 1), True) is None


def test_keys_tell_equal_proportional_and_different_values():
    shape, factor = value_key(TAU_STAR, (1, 1), True)
    assert value_key(EIGHT, (1, 1), True) == (shape, factor)
    assert value_key(-D - 2 * R, (1, 1), True) == (shape, -factor / 12)
    assert value_key(D, (1, 1), True)[0] != shape
    assert value_key(EIGHT, (1, 1), False)[0] != value_key(TAU_STAR, (1, 1), False)[0]
    assert value_key(TAU - TAU, (1, 1), False)[1] == 0


def test_quick_questions_and_verification_import_no_solver():
    program = """
import sys, srcov
from srcov.theory.certificates.identities import known_combination
from srcov.theory.certificates.quick import proved_nonnegative
measure = srcov.measure("tau_star") - 12 * srcov.measure("D")
assert known_combination(measure, (1, 1), True) and proved_nonnegative(measure, (1, 1), True)
assert srcov.verify(srcov.consistent(measure, continuous=True).certificate.to_json())
assert not {"scipy", "flint", "z3", "sympy", "numba", "srcov.theory.certificates.search"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], check=True)
