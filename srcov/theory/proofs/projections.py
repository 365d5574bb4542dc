"""What the degeneracy proofs and the null moments share: κ_c as a sum of products of one-sided means.

Under independence κ_c(z_1, …, z_c) = Σ_S F_S(x) G_S(y) / (m)_c. Here S runs over the ordered c-tuples of
positions, F_S is the mean of a_X with x_1, …, x_c at those positions, and G_S is the same for a_Y. For a sum,
all terms are padded to one order m, and S also runs over the terms.

For τ with uniform margins and c = 1, the point at position 0 gives F = 1 − 2x and G = 1 − 2y, and at position 1 it
gives their negatives. Both products are equal, so κ_1 = (1 − 2x)(1 − 2y).
"""

from fractions import Fraction
from math import lcm
from typing import NamedTuple

import numpy as np

from ...language.indicators.signed_sum import SignedSum, cell_grid
from ...language.measures.algebra import Dims, Measure


class Padded(NamedTuple):
    """Each term's scale, a_X and a_Y, on a common number of points."""

    order: int
    scales: list[Fraction]
    sides: tuple[list[SignedSum], list[SignedSum]]


def padded(measure: Measure, dims: Dims, trim: bool = True) -> Padded:
    """Put the terms on one order: the least possible, or with ``trim=False`` the measure's own."""
    terms = [term.trimmed if trim else term for term in measure.terms]
    order = max(term.order for term in terms)
    x_sides = []
    y_sides = []
    for term in terms:
        a_x, a_y = term.sides(dims)
        x_sides.append(_among(a_x, order))
        y_sides.append(_among(a_y, order))
    return Padded(order, [term.scale for term in terms], (x_sides, y_sides))


def _among(side: SignedSum, order: int) -> SignedSum:
    """The same function of the first of `order` points."""
    return side if side.order == order else side.reading(cell_grid(side.order, side.dim), order, side.dim)


def squared_norm(weights: list[Fraction], x_gram: np.ndarray, y_gram: np.ndarray) -> Fraction:
    """‖Σ_S w_S F_S ⊗ G_S‖² = Σ_{S,T} w_S w_T ⟨F_S, F_T⟩ ⟨G_S, G_T⟩, exactly."""
    denominator = lcm(*(weight.denominator for weight in weights))
    numerators = np.array([int(weight * denominator) for weight in weights], object)
    products = x_gram.astype(object) * y_gram.astype(object)
    return Fraction(int(numerators @ products @ numerators), denominator**2)
