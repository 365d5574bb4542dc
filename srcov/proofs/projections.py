"""What the degeneracy proofs and the null moments share: κ_c as a sum of products of one-sided means.

Under independence κ_c(z_1, …, z_c) = Σ_S F_S(x) G_S(y) / (m)_c. Here S runs over the ordered c-tuples of
positions, F_S is the mean of a_X with x_1, …, x_c at those positions, and G_S is the same for a_Y. For a sum,
all terms are padded to one order m, and S also runs over the terms.
"""

from fractions import Fraction
from math import lcm
from typing import NamedTuple

import numpy as np

from ..indicators.signed_sum import SignedSum, cell_grid
from ..measures.algebra import Dims, Measure


class Padded(NamedTuple):
    """Each term's scale, a_X and a_Y, on a common number of points."""

    order: int
    scales: list[Fraction]
    sides: tuple[list[SignedSum], list[SignedSum]]


def padded(measure: Measure, dims: Dims, trim: bool = True) -> Padded:
    """Put the terms on one order: the least possible, or with ``trim=False`` the measure's own."""
    terms = [term._trimmed if trim else term for term in measure.terms]
    order = max(term.order for term in terms)
    pairs = [[a.reading(cell_grid(a.order, a.dim), order, a.dim) for a in term._sides(dims)] for term in terms]
    return Padded(order, [term.scale for term in terms], ([x for x, _ in pairs], [y for _, y in pairs]))


def squared_norm(weights: list[Fraction], x_gram: np.ndarray, y_gram: np.ndarray) -> Fraction:
    """‖Σ_S w_S F_S ⊗ G_S‖² = Σ_{S,T} w_S w_T ⟨F_S, F_T⟩ ⟨G_S, G_T⟩, exactly."""
    common = lcm(*(weight.denominator for weight in weights))
    whole = np.array([int(weight * common) for weight in weights], object)
    return Fraction(int(whole @ (x_gram.astype(object) * y_gram.astype(object)) @ whole), common**2)
