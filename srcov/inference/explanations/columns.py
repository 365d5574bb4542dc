"""Which of several columns carry a dependence, alone or two together.

Each column gets a few *scores*: cos(πku) of its ranks' shares u, which are the leading eigenfunctions of τ*, or the
indicators of its categories. Each two columns of one side get the product of their first scores, centred. That sees
y = x₁ xor x₂, which neither column shows alone. It is the three-way interaction of Lancaster (1969), and is 0 if either
column is independent of the other two, so that a column of noise is not named for its partner's sake.

Every score of X is then correlated with every score of Y, and `maxima` allows for them all. It flips signs even for
independent rows. Permutations would break the dependence of the other columns too, and so misjudge the products.

References
----------
Lancaster (1969). The Chi-squared Distribution. Wiley.
"""

from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from ...runtime.budget import DEFAULT_BUDGET
from ..flips.clusters import MOST_UNITS
from .cuts import Cuts, agreement
from .maxima import Resampling, centre, flipped_pvalues

_WAVES = 3
_CATEGORIES_IN_PRODUCTS = 4
_PRODUCT_WEIGHT = 2 / 3  # It must be clearly the stronger: that of two near copies only mimics a U-shape in one.
_MOST_CORRELATIONS = 100_000
_MOST_ENTRIES = 5 * 10**7  # Of the scores. Beyond it, a random part of the rows is used.


@dataclass(frozen=True)
class CarryingColumn:
    """A column that takes part in the dependence.

    Attributes
    ----------
    name : object
    side : {"x", "y"}
    pvalue : float
        Adjusted for all the columns and pairs of columns.
    together_with : object or None
        The column of the same side with which it stands out, if it does so much more strongly than alone.
    """

    name: Any
    side: str
    pvalue: float
    together_with: Any = None


class Carriers(NamedTuple):
    """The columns that stand out, the strongest first; the pair to map; and whether products were looked at."""

    columns: list[CarryingColumn]
    strongest: tuple[Cuts, Cuts]
    with_products: bool


class _Score(NamedTuple):
    """The place of its column, and which of that column's waves or categories it is."""

    column: int
    number: int


def carriers(x: list[Cuts], y: list[Cuts], resampling: Resampling) -> Carriers:
    """Each side must have a column that is not constant."""
    x_terms, y_terms = _terms(x, products=True), _terms(y, products=True)
    with_products = len(x_terms) * len(y_terms) <= _MOST_CORRELATIONS
    if not with_products:
        x_terms, y_terms = _terms(x, products=False), _terms(y, products=False)
    memory = 24 * MOST_UNITS * len(x_terms) * len(y_terms)
    DEFAULT_BUDGET.require("comparing these columns", memory=memory, advice="Pass fewer columns")

    n = len(x[0].ranks)
    rows = np.sort(resampling.rng.permutation(n)[: _MOST_ENTRIES // (len(x_terms) + len(y_terms))])
    resampling = resampling._replace(design=resampling.design.on_rows(rows))
    strata = resampling.design.strata
    f, g = _functions(x, x_terms, rows, strata), _functions(y, y_terms, rows, strata)
    correlations, pvalues = flipped_pvalues(f, g, resampling)

    # The strongest of those that stand out come first. Failing any, two single columns make the plainest picture.
    stands_out = pvalues <= resampling.alpha
    are_single = np.add.outer(list(map(len, x_terms)), list(map(len, y_terms))) == 2
    strengths = abs(correlations) * np.where(are_single, 1, _PRODUCT_WEIGHT * stands_out)
    order = np.argsort(-(strengths + stands_out), axis=None)
    places = [divmod(place, len(y_terms)) for place in order[: max(1, stands_out.sum())].tolist()]
    found: dict[tuple[str, int], CarryingColumn] = {}
    for i, j in places[: stands_out.sum()]:
        for side, columns, term in (("x", x, x_terms[i]), ("y", y, y_terms[j])):
            for score, other in zip(term, term[::-1]):
                partner = columns[other.column].name if len(term) == 2 else None
                carrier = CarryingColumn(columns[score.column].name, side, float(pvalues[i, j]), partner)
                found.setdefault((side, score.column), carrier)
    i, j = places[0]
    return Carriers(list(found.values()), (_as_one(x, x_terms[i]), _as_one(y, y_terms[j])), with_products)


def _terms(columns: list[Cuts], products: bool) -> list[tuple[_Score, ...]]:
    """Each score alone, and then the pairs whose products are taken."""
    singles, factors = [], []
    for place, cuts in enumerate(columns):
        count = len(cuts.sides) if cuts.unordered else min(_WAVES, len(cuts.values) - 1)
        scores = [_Score(place, number) for number in range(count)]
        singles += [(score,) for score in scores]
        factors += scores[: _CATEGORIES_IN_PRODUCTS if cuts.unordered else 1]
    return [*singles, *(pair for pair in combinations(factors * products, 2) if pair[0].column != pair[1].column)]


def _functions(
    columns: list[Cuts], terms: list[tuple[_Score, ...]], rows: np.ndarray, strata: np.ndarray | None
) -> np.ndarray:
    """The value of each term in each of the `rows`, centred within the strata."""
    functions = np.empty((len(terms), len(rows)))
    place_of = {term: place for place, term in enumerate(terms)}
    for place, term in enumerate(terms):
        cuts = columns[term[0].column]
        if len(term) == 2:
            functions[place] = functions[place_of[term[:1]]] * functions[place_of[term[1:]]]
        elif cuts.unordered:
            functions[place] = cuts.bins[rows] == term[0].number
        else:
            counts = np.bincount(cuts.ranks)
            shares = (counts.cumsum() - counts / 2) / counts.sum()
            functions[place] = np.cos(np.pi * (term[0].number + 1) * shares)[cuts.ranks[rows]]
        centre(functions[place : place + 1], strata)
    return functions


def _as_one(columns: list[Cuts], term: tuple[_Score, ...]) -> Cuts:
    """A term's column. Two are joined, each cut by the category of its score or near its median."""
    first, second = columns[term[0].column], columns[term[-1].column]
    if len(term) == 1:
        return first
    i, j = (
        score.number if cuts.unordered else int(abs(cuts.shares - 0.5).argmin())
        for score, cuts in zip(term, (first, second))
    )
    return agreement(first, i, second, j)
