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

A column with no order is cut by "has that row's category, or not". That parts two rows of different categories with
chance p_i + p_j, the sum of their categories' shares, which takes the place of |u_i − u_j|. A weighted sum of this
factor's entries is at least γ Σ p · (the weight of that category)², so it too tells apart any two laws.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import reduce
from itertools import product
from math import prod
from operator import and_, le, lt
from typing import Any, ClassVar

import numpy as np

from ..indicators.base import Indicator
from ..indicators.comparisons import points, tied
from .algebra import ALL_ORDERED, SRC, Columns, ImplicitSum, Measure, SummedSRC
from .minors import h_star

COLUMNS_CUT = 3  # The mean number of columns that are cut, on a side that has so many.
_COMPARED = 4  # Points 0 to 3 are compared. Each later point gives one coordinate of the cut.

Cut = dict[int, Any]  # The comparison, ≤, < or =, for each column that is cut.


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
        return prod(map(_cut_count, self.dims, self.unordered))

    def list_terms(self) -> list[SRC]:
        terms = []
        for (x_cut, x_chance), (y_cut, y_chance) in product(*map(_cuts, self.dims, self.unordered)):
            order = _COMPARED + len(x_cut) + len(y_cut)
            in_x = _same_orthant(x_cut, order, first_point=_COMPARED)
            in_y = _same_orthant(y_cut, order, first_point=_COMPARED + len(x_cut))
            terms.append(SRC(in_x, in_y, group=h_star(), scale=x_chance * y_chance / 16, dims=self.dims))
        return terms

    def value_under(self, x: np.ndarray, y: np.ndarray, probs: Sequence[Any]) -> Any:
        """A quarter of the HSIC of the two kernels, at a scale of 1. The probabilities may be symbols."""
        p = np.array([*probs], object)
        in_x = _same_orthant_chances(x, self.unordered[0], p)
        in_y = _same_orthant_chances(y, self.unordered[1], p)
        x_means = in_x @ p
        y_means = in_y @ p
        return (p @ (in_x * in_y) @ p - 2 * (p @ (x_means * y_means)) + (p @ x_means) * (p @ y_means)) / 4


def cut_by_category(measure: Measure, unordered: Columns) -> Measure:
    """The measure, with any orthant measure in it cutting just these columns by category."""
    parts = tuple(
        replace(part, unordered=unordered) if isinstance(part, OrthantMeasure) else part for part in measure.parts
    )
    if parts == measure.parts:
        return measure
    return parts[0] if isinstance(measure, OrthantMeasure) else SummedSRC(parts, measure.name)


def columns_cut_by_category(measure: Measure) -> Columns:
    """Those that `cut_by_category` has set."""
    return next((part.unordered for part in measure.parts if isinstance(part, OrthantMeasure)), ALL_ORDERED)


def _same_orthant_chances(ranks: np.ndarray, unordered: tuple[int, ...], p: np.ndarray) -> np.ndarray:
    """Π_c (1 − γ |u_ic − u_jc|) for each pair of a law's points, where u = P(below) + P(equal) / 2."""
    chance = cut_chance(len(ranks))
    together = np.ones((len(p), len(p)), object)
    for place, column in enumerate(ranks):
        # A symbol has no sign, so that of a difference is taken from the ranks.
        signs = np.sign(column[:, None] - column).astype(object)
        if place in unordered:
            shares = (1 - abs(signs)) @ p
            twice_apart = 2 * abs(signs) * (shares[:, None] + shares)
        else:
            twice_u = (signs + 1) @ p
            twice_apart = signs * (twice_u[:, None] - twice_u)
        together *= 1 - twice_apart * chance.numerator / (2 * chance.denominator)
    return together


def _cut_count(dim: int, unordered: tuple[int, ...]) -> int:
    ordered = dim - len(unordered)
    return 2**ordered if cut_chance(dim) == 1 else 3**ordered * 2 ** len(unordered) - 1


def _cuts(dim: int, unordered: tuple[int, ...]) -> Iterator[tuple[Cut, Fraction]]:
    """Each way to cut a side, with its chance. To cut no column makes a constant indicator, which adds nothing."""
    chance = cut_chance(dim)
    choices = [(None, tied) if column in unordered else (None, le, lt) for column in range(dim)]
    for comparisons in product(*choices):
        cut = {column: compare for column, compare in enumerate(comparisons) if compare is not None}
        weight = (1 - chance) ** (dim - len(cut)) * prod(
            chance if column in unordered else chance / 2 for column in cut
        )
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
