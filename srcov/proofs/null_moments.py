"""Exact moments under independence, for continuous X and Y of dimension 1.

Take the margins uniform. With c points fixed, the other m − c fall into the c + 1 gaps in a given order with
probability Π gap_j^k_j / k_j!, and the k_j follow from the ranks of the fixed points among all m. So each F_S
is a piecewise polynomial, given by the sum of a_X over the untied patterns for each choice of those ranks.
"""

from fractions import Fraction
from itertools import permutations
from math import factorial, perm, prod

import numpy as np
import sympy

from ..errors import TooCostlyError, whole_number
from ..exact import exact_matmul
from ..indicators.patterns import orderings
from ..measures.algebra import Measure
from ..measures.catalogue import resolve
from .projections import Padded, padded, squared_norm

MAX_VARIANCE_ORDER = 6
MAX_KERNEL_ORDER = 8


def _bivariate(measure: Measure | str, limit: int, trim: bool) -> Padded:
    terms = padded(*resolve(measure, (1, 1)), trim)
    if terms.order > limit:
        raise TooCostlyError(f"the measure has order {terms.order}; this is computed up to order {limit}")
    return terms


def _rank_sums(terms: Padded, c: int) -> tuple[list[Fraction], np.ndarray, np.ndarray, np.ndarray]:
    """For each term and S: its scale, and the sums of a_X and of a_Y by the ranks at S; then those ranks."""
    m = terms.order
    patterns, powers = orderings(m), m ** np.arange(c - 1, -1, -1)
    tuples = np.array(list(permutations(range(m), c)))
    columns = [np.searchsorted(tuples @ powers, patterns[:, positions] @ powers) for positions in tuples]
    x_sums, y_sums = (
        np.array([np.bincount(column, a) for a in [a(patterns[:, :, None]) for a in side] for column in columns])
        for side in terms.sides
    )
    weights = [scale for scale in terms.scales for _ in tuples]
    return weights, x_sums.astype(np.int64), y_sums.astype(np.int64), tuples


def _gaps(ranks: np.ndarray, m: int) -> np.ndarray:
    """How many of the other points lie in each gap between the fixed ones."""
    return np.diff(np.sort(ranks, axis=-1), prepend=-1, append=m) - 1


def projection_variance(terms: Padded, c: int) -> Fraction:
    """ζ_c = Var κ_c, from ∫ Π gap_j^e_j = Π e_j! / (c + Σ e_j)! over each ordering of the fixed points."""
    m = terms.order
    weights, x_sums, y_sums, ranks = _rank_sums(terms, c)
    gaps, order = _gaps(ranks, m), ranks.argsort(axis=1)
    factorials = np.array([factorial(k) for k in range(2 * m)])
    integrals = (factorials[gaps[:, None] + gaps] // factorials[gaps][:, None] // factorials[gaps]).prod(axis=2)
    integrals *= (order[:, None] == order).all(axis=2)
    grams = (exact_matmul(exact_matmul(sums, integrals), sums.T) for sums in (x_sums, y_sums))
    return squared_norm(weights, *grams) / (perm(m, c) * factorial(2 * m - c)) ** 2


def null_variance(measure: Measure | str) -> sympy.Expr:
    """Var U_n for independent continuous X and Y of dimension 1, as a rational function of the symbol n.

    The measure may have order up to 6, not counting unused points.

    Examples
    --------
    >>> srcov.null_variance("tau")
    2*(2*n + 5)/(9*n*(n - 1))
    """
    terms = _bivariate(measure, MAX_VARIANCE_ORDER, trim=True)
    n, m = sympy.Symbol("n"), terms.order

    def choose(top: sympy.Expr, k: int) -> sympy.Expr:
        return prod((top - i for i in range(k)), start=sympy.Rational(1, factorial(k)))

    overlaps = (choose(m, c) * choose(n - m, m - c) * projection_variance(terms, c) for c in range(1, m + 1))
    return sympy.factor(sum(overlaps) / choose(n, m))


def null_kernel(measure: Measure | str, c: int) -> sympy.Expr:
    """κ_c, the kernel's mean given c of its rows, when X and Y are independent and uniform on (0, 1).

    `c` is 1 or 2. The result is a polynomial in the symbols x0 and y0, or a piecewise polynomial in x0, x1,
    y0 and y1. For other continuous margins, put their distribution functions in place of the symbols.

    Examples
    --------
    >>> srcov.null_kernel("tau", 1)
    (2*x0 - 1)*(2*y0 - 1)
    """
    if whole_number(c, "c", 1) > 2:
        raise ValueError(f"c must be 1 or 2, not {c}")
    terms = _bivariate(measure, MAX_KERNEL_ORDER, trim=False)
    weights, x_sums, y_sums, ranks = _rank_sums(terms, c)

    def pieces(letter: str, sums: np.ndarray) -> list[tuple[list[sympy.Expr], sympy.Basic]]:
        """For each ordering of the fixed points, every F_S and the condition for that ordering."""
        symbols, result = sympy.symbols(f"{letter}:{c}"), []
        for order in permutations(range(c)):
            edges = [0, *(symbols[i] for i in order), 1]
            chances = [
                prod((high - low) ** int(k) / factorial(k) for low, high, k in zip(edges, edges[1:], gaps))
                * int(tuple(own.argsort()) == order)
                for own, gaps in zip(ranks, _gaps(ranks, terms.order))
            ]
            means = [sympy.expand(sum(int(k) * chance for k, chance in zip(row, chances) if k)) for row in sums]
            result.append((means, sympy.true if c == 1 else edges[1] <= edges[2]))
        return result

    cases = [
        (sympy.factor(sum(w * f * g for w, f, g in zip(weights, x_means, y_means)) / len(ranks)), x_case & y_case)
        for x_means, x_case in pieces("x", x_sums)
        for y_means, y_case in pieces("y", y_sums)
    ]
    return sympy.Piecewise(*cases[:-1], (cases[-1][0], True))
