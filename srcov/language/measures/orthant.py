"""The declaration of the orthant measure, a relative of R that keeps its power as columns are added.

R cuts every column, and asks whether two rows are both below the cut. With twenty columns almost no row is. The
orthant measure cuts each column only with chance γ = min(1, 3/d), so that about three are cut, and asks whether two
rows fall in the same orthant, whichever it is. A cut is by ≤ or by < with equal chances, so that reversing a column
changes nothing, even with ties.

Each way to choose among "not cut", "≤" and "<" for all the columns is one SRC, weighted by its chance. One column a
side gives 2 · 2 terms, each of which is R / 4 if there are no ties. Ten columns a side give over 10⁹, which is why
they are listed only on demand: the estimators average over the choices in closed form.

Two rows are on different sides of a random cut of one column with chance |u_i − u_j|, where u = (midrank − ½) / n.
A column is cut with chance γ, so they share an orthant with chance

    K_ij = Π_c (1 − γ |u_ic − u_jc|).

For the column (10, 20, 20, 30), u is (1/8, 1/2, 1/2, 7/8), and the first row has K = 1, 5/8, 5/8 and 1/4 with the
four. The measure is a quarter of the HSIC of X's kernel and Y's: see `estimators.kernels`.

On the unit interval, 1 − γ|t| is the triangle function, whose Fourier transform is positive almost everywhere. So
the product kernel tells apart any two laws on the unit cube, and HSIC is 0 only if the u of X and of Y are
independent. Each u is a one-to-one function of its column, almost surely, so X and Y are then independent too.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from itertools import product
from operator import and_, le, lt
from typing import Any, ClassVar

import numpy as np

from ..indicators.base import Indicator
from ..indicators.comparisons import points
from .algebra import SRC, ImplicitSum
from .minors import h_star

COLUMNS_CUT = 3  # The mean number of columns that are cut, on a side that has so many.
_COMPARED = 4  # Points 0 to 3 are compared. Each later point gives one coordinate of the cut.

Cut = dict[int, Any]  # The comparison, ≤ or <, for each column that is cut.


def cut_chance(dim: int) -> Fraction:
    """γ, the chance that each column is cut, on a side with `dim` columns."""
    return min(Fraction(1), Fraction(COLUMNS_CUT, dim))


@dataclass(frozen=True, repr=False)
class OrthantMeasure(ImplicitSum):
    """`scale` times the orthant measure for some dimensions."""

    form_name: ClassVar[str] = "orthant"

    @property
    def order(self) -> int:
        return _COMPARED + sum(self.dims)

    @property
    def term_count(self) -> int:
        return _cut_count(self.dims[0]) * _cut_count(self.dims[1])

    def list_terms(self) -> list[SRC]:
        terms = []
        for (x_cut, x_chance), (y_cut, y_chance) in product(_cuts(self.dims[0]), _cuts(self.dims[1])):
            order = _COMPARED + len(x_cut) + len(y_cut)
            in_x = _same_orthant(x_cut, order, first_point=_COMPARED)
            in_y = _same_orthant(y_cut, order, first_point=_COMPARED + len(x_cut))
            terms.append(SRC(in_x, in_y, group=h_star(), scale=x_chance * y_chance / 16, dims=self.dims))
        return terms

    def value_under(self, x: np.ndarray, y: np.ndarray, probs: Sequence[Any]) -> Any:
        """A quarter of the HSIC of the two kernels, at a scale of 1. The probabilities may be symbols."""
        p = np.array([*probs], object)
        in_x = _same_orthant_chances(x, p)
        in_y = _same_orthant_chances(y, p)
        x_means = in_x @ p
        y_means = in_y @ p
        return (p @ (in_x * in_y) @ p - 2 * (p @ (x_means * y_means)) + (p @ x_means) * (p @ y_means)) / 4


def _same_orthant_chances(ranks: np.ndarray, p: np.ndarray) -> np.ndarray:
    """Π_c (1 − γ |u_ic − u_jc|) for each pair of a law's points, where u = P(below) + P(equal) / 2."""
    chance = cut_chance(len(ranks))
    together = np.ones((len(p), len(p)), object)
    for column in ranks:
        # A symbol has no sign, so that of a difference is taken from the ranks.
        signs = np.sign(column[:, None] - column).astype(object)
        twice_u = (signs + 1) @ p
        together *= 1 - signs * (twice_u[:, None] - twice_u) * chance.numerator / (2 * chance.denominator)
    return together


def _cut_count(dim: int) -> int:
    return 2**dim if cut_chance(dim) == 1 else 3**dim - 1


def _cuts(dim: int) -> Iterator[tuple[Cut, Fraction]]:
    """Each way to cut a side, with its chance. To cut no column makes a constant indicator, which adds nothing."""
    chance = cut_chance(dim)
    for comparisons in product((None, le, lt), repeat=dim):
        cut = {column: compare for column, compare in enumerate(comparisons) if compare is not None}
        weight = (chance / 2) ** len(cut) * (1 - chance) ** (dim - len(cut))
        if cut and weight:
            yield cut, weight


def _same_orthant(cut: Cut, order: int, first_point: int) -> Indicator:
    """Points 0 and 1 are on the same side in each column that is cut. The cut's points start at `first_point`."""
    w = points(order)
    agreements = []
    for point, (column, compare) in enumerate(cut.items(), start=first_point):
        threshold = w[point].coord(column)
        separated = compare(w[0].coord(column), threshold) ^ compare(w[1].coord(column), threshold)
        agreements.append(~separated)
    return reduce(and_, agreements)
