"""Decompositions that need no search: by value, a measure may be a positive combination of known sums of squares.

Those are R and D in each orientation, τ², and, for laws with ties, what is left of τ* in the certificate that comes
with srcov. Without ties the orientations agree, and τ* is 12 D + 24 R.
"""

from fractions import Fraction
from functools import cache
from importlib.resources import files
from typing import NamedTuple

from .checker import hoeffding_terms, term_coefficients
from .flags import Kind, sides
from .identities import Vector, catalogue_vector, solve
from .patterns import patterns
from .reading import Proof, Square, read


class Decomposition(NamedTuple):
    """Weights of R and of D in each orientation, and squares, as in a certificate. Nothing here is checked yet."""

    r: list[Fraction]
    d: list[Fraction]
    averaged: bool
    squares: list[Square]


def tau_star_text() -> str:
    """The certificate for τ* under all laws, which examples/certificates/tau_star.py makes."""
    return files(__package__).joinpath("tau_star.json").read_text(encoding="ascii")


@cache
def _tau_star_proof() -> Proof:
    return read(tau_star_text())


@cache
def hoeffding_vectors(continuous: bool) -> list[Vector]:
    """The coefficients of R in the four orientations, and then those of D."""
    ones = [Fraction(1)] * 4
    count = patterns(continuous).count
    terms = hoeffding_terms(ones, ones)
    return [Vector.of([(term.scale, term_coefficients(term, continuous))], count) for term in terms]


def known_decomposition(measure: Vector, continuous: bool) -> Decomposition | None:
    """The measure as a combination of known sums of squares with no negative weight, if it is one."""
    basis = [*hoeffding_vectors(continuous), catalogue_vector("tau_squared", continuous)]
    weights = solve(measure, [*basis, catalogue_vector("tau_star", continuous)])
    if weights is None:
        return None
    r = list(weights[:4])
    d = list(weights[4:8])
    of_tau_squared, of_tau_star = weights[8:]

    squares = []
    if of_tau_squared:
        # The flags of a pair add up to the sign of its difference, so the sum of all their products has the mean τ.
        flags = len(sides(continuous)[Kind("apart")].flags)
        squares.append(Square(Kind("apart"), Kind("apart"), of_tau_squared, [[1] * flags**2], [[1]]))
    if of_tau_star:
        proof = _tau_star_proof()
        r = [weight + of_tau_star * more for weight, more in zip(r, proof.claim.r)]
        d = [weight + of_tau_star * more for weight, more in zip(d, proof.claim.d)]
        squares += [square._replace(scale=square.scale * of_tau_star) for square in proof.squares]
    if min(*r, *d, of_tau_squared, of_tau_star) < 0:
        return None
    return Decomposition(r, d, averaged=True, squares=squares)
