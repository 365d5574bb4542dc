"""Exact moments under independence, for continuous X and Y of dimension 1.

Take the margins uniform. With c points fixed, the other m − c fall into the c + 1 gaps in a given order with
probability Π gap_j^k_j / k_j!, and the k_j follow from the ranks of the fixed points among all m. So each F_S
is a piecewise polynomial, given by the sum of a_X over the untied patterns for each choice of those ranks.

For τ, with x fixed at position 0: if it has rank 0 then a_X = 1 and the other point is in the upper gap, of length
1 − x. If it has rank 1 then a_X = −1 and the other is in the lower gap, of length x. So F = (1 − x) − x.
"""

from fractions import Fraction
from itertools import pairwise, permutations
from math import factorial, perm, prod
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...errors import TooCostlyError, whole_number
from ...exact import exact_matmul
from ...language.catalogue import resolve
from ...language.indicators.patterns import orderings
from ...language.indicators.signed_sum import SignedSum
from ...language.measures.algebra import Measure
from .projections import Padded, padded, squared_norm

if TYPE_CHECKING:
    import sympy

MAX_VARIANCE_ORDER = 6
MAX_KERNEL_ORDER = 8
MAX_COMPARISONS_EVALUATED = 30_000_000_000


class _RankSums(NamedTuple):
    """The sums of a_X and of a_Y: a row for each term and S, and a column for each row of `ranks`.

    A row of `ranks` gives the ranks of the c fixed points among all m. `weights` holds the scale of each row's term.
    """

    weights: list[Fraction]
    x: np.ndarray
    y: np.ndarray
    ranks: np.ndarray


def _bivariate(measure: Measure | str, limit: int, trim: bool) -> Padded:
    terms = padded(*resolve(measure, (1, 1)), trim)
    if terms.order > limit:
        raise TooCostlyError(f"the measure has order {terms.order}; this is computed up to order {limit}")
    comparisons = sum(side.comparisons for sides in terms.sides for side in sides)
    if comparisons * factorial(terms.order) > MAX_COMPARISONS_EVALUATED:
        raise TooCostlyError(f"the measure has {comparisons:,} comparisons, too many at order {terms.order}")
    return terms


def _rank_sums(terms: Padded, c: int) -> _RankSums:
    m = terms.order
    patterns = orderings(m)
    # The ordered c-tuples serve both as the positions S and as the ranks that those positions may have.
    tuples = np.array(list(permutations(range(m), c)))
    digits = m ** np.arange(c - 1, -1, -1)
    column_of_pattern = [np.searchsorted(tuples @ digits, patterns[:, positions] @ digits) for positions in tuples]

    def sums(sides: list[SignedSum]) -> np.ndarray:
        rows = []
        for side in sides:
            values = side(patterns[:, :, None])
            rows += [np.bincount(columns, values) for columns in column_of_pattern]
        return np.array(rows).astype(np.int64)

    weights = [scale for scale in terms.scales for _ in tuples]
    return _RankSums(weights, sums(terms.sides[0]), sums(terms.sides[1]), tuples)


def _gaps(ranks: np.ndarray, m: int) -> np.ndarray:
    """How many of the other points lie in each gap between the fixed ones."""
    return np.diff(np.sort(ranks, axis=-1), prepend=-1, append=m) - 1


def projection_variance(terms: Padded, c: int) -> Fraction:
    """ζ_c = Var κ_c.

    It needs the integral of the product of two pieces, Π gap_j^k_j / k_j! and Π gap_j^l_j / l_j!. By Dirichlet's
    integral that is Π C(k_j + l_j, k_j) / (2m − c)! if both have the fixed points in the same order, and 0 if not.
    """
    m = terms.order
    sums = _rank_sums(terms, c)
    gaps = _gaps(sums.ranks, m)
    factorials = np.array([factorial(k) for k in range(2 * m)])
    binomials = factorials[gaps[:, None] + gaps] // factorials[gaps][:, None] // factorials[gaps]
    order_of_fixed = sums.ranks.argsort(axis=1)
    same_order = (order_of_fixed[:, None] == order_of_fixed).all(axis=2)
    integrals = binomials.prod(axis=2) * same_order

    x_gram = exact_matmul(exact_matmul(sums.x, integrals), sums.x.T)
    y_gram = exact_matmul(exact_matmul(sums.y, integrals), sums.y.T)
    return squared_norm(sums.weights, x_gram, y_gram) / (perm(m, c) * factorial(2 * m - c)) ** 2


def null_variance(measure: Measure | str) -> "sympy.Expr":
    """Var U_n for independent continuous X and Y of dimension 1, as a rational function of the symbol n.

    Parameters
    ----------
    measure : Measure or str
        Of order up to 6, not counting unused points.

    Returns
    -------
    sympy expression
        In ``sympy.Symbol("n")``. It is exact for every n that is at least the order.

    Examples
    --------
    >>> srcov.null_variance("tau")
    2*(2*n + 5)/(9*n*(n - 1))
    """
    import sympy

    terms = _bivariate(measure, MAX_VARIANCE_ORDER, trim=True)
    n = sympy.Symbol("n")
    m = terms.order

    def choose(top: sympy.Expr, k: int) -> sympy.Expr:
        return prod((top - i for i in range(k)), start=sympy.Rational(1, factorial(k)))

    # Hoeffding's formula: two sets of m rows that share c of them have covariance ζ_c.
    overlaps = (choose(m, c) * choose(n - m, m - c) * projection_variance(terms, c) for c in range(1, m + 1))
    return sympy.factor(sum(overlaps) / choose(n, m))


def null_kernel(measure: Measure | str, c: int) -> "sympy.Expr":
    """κ_c, the kernel's mean given c of its rows, when X and Y are independent and uniform on (0, 1).

    Parameters
    ----------
    measure : Measure or str
        Of order up to 8.
    c : {1, 2}
        The number of points that are held fixed.

    Returns
    -------
    sympy expression
        A polynomial in the symbols x0 and y0, or a piecewise polynomial in x0, x1, y0 and y1. For other continuous
        margins, put their distribution functions in place of the symbols.

    Examples
    --------
    >>> srcov.null_kernel("tau", 1)
    (2*x0 - 1)*(2*y0 - 1)
    """
    import sympy

    if whole_number(c, "c", 1) > 2:
        raise ValueError(f"c must be 1 or 2, not {c}")
    terms = _bivariate(measure, MAX_KERNEL_ORDER, trim=False)
    sums = _rank_sums(terms, c)
    y_pieces = _pieces("y", sums.y, sums.ranks, terms.order)
    cases = []
    for x_means, x_condition in _pieces("x", sums.x, sums.ranks, terms.order):
        for y_means, y_condition in y_pieces:
            total = sum(weight * f * g for weight, f, g in zip(sums.weights, x_means, y_means))
            cases.append((sympy.factor(total / len(sums.ranks)), x_condition & y_condition))
    *earlier, (last, _) = cases
    return sympy.Piecewise(*earlier, (last, True))


def _pieces(
    letter: str, sums: np.ndarray, ranks: np.ndarray, m: int
) -> "list[tuple[list[sympy.Expr], sympy.logic.boolalg.Boolean]]":
    """For each ordering of the fixed points, every F_S as a polynomial, and the condition for that ordering."""
    import sympy

    c = ranks.shape[1]
    symbols = sympy.symbols(f"{letter}:{c}")
    pieces = []
    for order in permutations(range(c)):
        lowest_first = [symbols[point] for point in order]
        lengths = [high - low for low, high in pairwise([0, *lowest_first, 1])]
        # The chance of one pattern in which the fixed points have each row of ranks that fits this ordering.
        chance_of_column = {}
        for column, counts in enumerate(_gaps(ranks, m).tolist()):
            if tuple(ranks[column].argsort()) == order:
                chance_of_column[column] = prod(length**k / factorial(k) for length, k in zip(lengths, counts))
        means = []
        for row in sums.tolist():
            means.append(sympy.expand(sum(row[column] * chance for column, chance in chance_of_column.items())))
        condition = sympy.true if c == 1 else lowest_first[0] <= lowest_first[1]
        pieces.append((means, condition))
    return pieces
