"""Exact values: the kernel on m rows, and a measure or block minor under a finite law."""

from collections import Counter
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import product
from math import factorial, prod
from typing import Any

import numpy as np
import sympy

from ..data.columns import read_columns
from ..data.sample import Sample, rank_columns, read_sample
from ..errors import TooCostlyError
from ..indicators.patterns import orderings
from ..measures.algebra import SRC, Measure, exact_number
from ..measures.catalogue import resolve
from ..measures.minors import Orthant, read_orthants

MAX_KERNEL_ORDER = 10
MAX_TUPLES = 300_000_000
_BATCH = 2_000_000


def kernel(measure: Measure | str, x: Any, y: Any) -> Fraction:
    """The symmetrised kernel κ: the mean of scale · a_X · a_Y over all orderings of m rows.

    `x` and `y` must have exactly as many rows as the measure's order, which may be up to 10.

    Examples
    --------
    >>> srcov.kernel("tau_star", [1, 2, 3, 4], [1, 3, 2, 4])
    Fraction(-1, 3)
    """
    sample, _ = read_sample(x, y)
    measure, dims = resolve(measure, sample.dims)
    if sample.n != measure.order:
        raise ValueError(f"x and y must have {measure.order} rows, the measure's order, not {sample.n}")
    if measure.order > MAX_KERNEL_ORDER:
        raise TooCostlyError(
            f"the kernel of order {measure.order} is a mean over {factorial(measure.order):,} orderings; "
            f"the limit is order {MAX_KERNEL_ORDER}"
        )
    total, every = Fraction(0), orderings(measure.order)
    for term in measure.terms:
        sides = term._sides(dims)
        for start in range(0, len(every), 100_000):
            rows = every[start : start + 100_000, : term.order]
            a_x, a_y = (side(ranks.T[rows]) for side, ranks in zip(sides, (sample.x, sample.y)))
            total += term.scale * int(a_x @ a_y)
    return total / len(every)


def law_polynomial(term: SRC, support: Sample) -> tuple[np.ndarray, np.ndarray]:
    """E[a_X a_Y] as a polynomial in the probabilities of the rows of `support`.

    Returns the monomials, each a sorted row of m indices into `support`, and their integer coefficients.
    """
    term, k = term._trimmed, support.n
    m = term.order
    if max(k, 2) ** m > MAX_TUPLES:
        raise TooCostlyError(
            f"a law on {k} points has {k}^{m} tuples, and the limit is {MAX_TUPLES:,}. For rational "
            'probabilities, repeat the rows in proportion and use estimate(..., statistic="v").exact'
        )
    free = max(count for count in range(1, m + 1) if count == 1 or k**count <= _BATCH)
    sides, powers = term._sides(support.dims), k ** np.arange(m)
    coefficients: Counter[int] = Counter()
    for leading in product(range(k), repeat=m - free):
        rows = [*leading, *np.indices((k,) * free, sparse=True)]
        a_x, a_y = (
            side.on_cells([column[row] for row in rows for column in ranks])
            for side, ranks in zip(sides, (support.x, support.y))
        )
        values = np.broadcast_to(a_x.astype(np.int64) * a_y, (k,) * free)
        found = np.nonzero(values)
        tuples = np.stack(np.broadcast_arrays(*leading, *found), axis=1)
        codes, index = np.unique(np.sort(tuples, axis=1) @ powers, return_inverse=True)
        sums = np.zeros(len(codes), np.int64)
        np.add.at(sums, index, values[found])
        coefficients.update(dict(zip(codes.tolist(), sums.tolist())))
    kept = np.array([item for item in coefficients.items() if item[1]], np.int64).reshape(-1, 2)
    return kept[:, :1] // powers % k, kept[:, 1]


def _read_probs(probs: Iterable[Any] | None, n: int) -> list[Any]:
    """Fractions, or sympy expressions, that sum to 1."""
    if n == 0:
        raise ValueError("x and y have no rows")
    if probs is None:
        return [Fraction(1, n)] * n
    if not isinstance(probs, Iterable):
        raise TypeError(f"probs must be a sequence with one probability a row, not {probs!r}")
    given = list(probs)
    if len(given) != n:
        raise ValueError(f"probs must have one entry for each of the {n} rows, not {len(given)}")
    values = [p if isinstance(p, sympy.Expr) and not p.is_Number else exact_number(p, "each of probs") for p in given]
    if any(sympy.sympify(p).is_negative for p in values):
        raise ValueError("probs has a negative entry")
    total = sympy.simplify(sum(values))
    if total != 1 and not total.free_symbols:
        advice = "; floats are read as decimals, so write 1/3 as Fraction(1, 3)" * any(
            isinstance(p, float) for p in given
        )
        raise ValueError(f"probs must sum to 1, not {total}{advice}")
    return values


def population(measure: Measure | str, x: Any, y: Any, probs: Iterable[Any] | None = None) -> Any:
    """The exact value of a measure when (X, Y) takes the given rows with the given probabilities.

    Parameters
    ----------
    measure : Measure or str
    x, y : array_like of shape (k,) or (k, d)
    probs : sequence of numbers or sympy expressions, optional
        Uniform by default. They must sum to 1; where the sum still has symbols, that is taken on trust.

    Returns
    -------
    Fraction, or an expanded sympy expression if `probs` has one.

    Examples
    --------
    >>> srcov.population("R", [0, 1], [1, 0])
    Fraction(1, 64)
    >>> import sympy
    >>> p = sympy.Symbol("p")
    >>> srcov.population("tau", [0, 1], [0, 1], [p, 1 - p]).factor()
    -2*p*(p - 1)
    """
    sample, _ = read_sample(x, y)
    measure, dims = resolve(measure, sample.dims)
    given = _read_probs(probs, sample.n)
    merged: list[Any] = [0] * len(sample.distinct.counts)
    for row, p in zip(sample.distinct.of_row, given):
        merged[row] += p
    summands = [
        term.scale * int(coefficient) * prod(merged[row] for row in monomial)
        for term in measure.terms
        for monomial, coefficient in zip(*law_polynomial(term, Sample(sample.distinct.ranks, dims)))
    ]
    if all(isinstance(p, Fraction) for p in merged):
        return sum(summands, Fraction(0))
    return sympy.expand(sympy.Add(*map(sympy.sympify, summands)))


def binarize(points: Any, cut: Any) -> np.ndarray:
    """The paper's binarisation: 1 where a coordinate is above the cut point's, else 0.

    `points` has shape (n,) or (n, d), and `cut` has d coordinates. The result has shape (n, d).

    Examples
    --------
    >>> srcov.binarize([[1, 5], [3, 2]], [2, 2]).tolist()
    [[0, 1], [1, 0]]
    """
    columns = read_columns(points, "points")
    cuts = np.atleast_1d(np.array(cut, dtype=object))
    if cuts.shape != (len(columns),):
        raise ValueError(f"cut must have the {len(columns)} coordinates of points, not shape {cuts.shape}")
    rank_columns(columns)  # Missing values are reported under the right name.
    bits = []
    for column, level in zip(columns, cuts):
        if column.categories is not None:
            level = column.categories.index(level)
        values = np.fromiter([*column.values, level], object)
        ranks = rank_columns(read_columns(values, "cut"))[0]
        bits.append(ranks[:-1] > ranks[-1])
    return np.array(bits, np.int64).T


def block_minor(
    x: Any,
    y: Any,
    cut: tuple[Any, Any],
    x_orthants: tuple[Iterable[Sequence[int]], Iterable[Sequence[int]]],
    y_orthants: tuple[Iterable[Sequence[int]], Iterable[Sequence[int]]],
    probs: Iterable[Any] | None = None,
) -> Any:
    """The 2 × 2 block minor P(L, R) P(L′, R′) − P(L′, R) P(L, R′) of a finite law at a cut point.

    Parameters
    ----------
    x, y, probs
        The law, as in `population`.
    cut : pair
        The cut points of X and of Y.
    x_orthants, y_orthants : pairs of disjoint collections of orthants
        The paper's (L, L′) and (R, R′).

    Examples
    --------
    >>> srcov.block_minor([0, 1], [0, 1], (0, 0), ([(0,)], [(1,)]), ([(0,)], [(1,)]))
    Fraction(1, 4)
    """
    sample, _ = read_sample(x, y)
    weights = _read_probs(probs, sample.n)
    pairs: dict[str, Any] = {"cut": cut, "x_orthants": x_orthants, "y_orthants": y_orthants}
    for name, pair in pairs.items():
        if not isinstance(pair, (tuple, list)) or len(pair) != 2:
            raise TypeError(f"{name} must be a pair")
    sets: list[list[frozenset[Orthant]]] = []
    for name, dim in zip(("x_orthants", "y_orthants"), sample.dims):
        sets.append([read_orthants(part, name, dim) for part in pairs[name]])
        if shared := sets[-1][0] & sets[-1][1]:
            raise ValueError(f"the two sets in {name} must be disjoint, but share {min(shared)}")
    rows = list(zip(map(tuple, binarize(x, cut[0]).tolist()), map(tuple, binarize(y, cut[1]).tolist()), weights))
    (a, b), (c, d) = (
        [sum((p for u, v, p in rows if u in left and v in right), Fraction(0)) for right in sets[1]] for left in sets[0]
    )
    return a * d - b * c
