"""Search finite laws for dependence that a measure misses."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice, product
from typing import Any

import numpy as np

from ..data.ranks import row_ranks
from ..data.sample import Sample, read_sample
from ..errors import TooCostlyError, UndecidedWarning, whole_number
from ..measures.algebra import Dims, Measure
from ..measures.catalogue import resolve
from .laws import law_polynomial, population

MAX_SUPPORT = 9
_TUPLES = 300_000
_RANDOM_LAWS = 200
_DESCENT_STEPS = 15


@dataclass(frozen=True, eq=False)
class Counterexample:
    """A finite law under which X and Y are dependent, and the measure's exact `value` there, at most 0.

    (X, Y) equals ``(x[i], y[i])`` with probability ``probs[i]``, a Fraction.
    """

    x: np.ndarray
    y: np.ndarray
    probs: tuple[Fraction, ...]
    value: Fraction

    def __str__(self) -> str:
        rows = (f"  X = {x}, Y = {y} with probability {p}" for x, y, p in zip(self.x, self.y, self.probs))
        return "\n".join([f"X and Y are dependent, yet the measure is {self.value}:", *rows])


def find_counterexample(
    measure: Measure | str, dims: Dims | None = None, rng: Any = None, *, n_supports: int = 100
) -> Counterexample | None:
    """Look for a dependent finite law on which the measure is zero or negative.

    On a grid, and then on random sets of up to 9 points, it tries the uniform law on every subset, random
    weights, and a descent from the best of those. A law that it returns has been verified exactly.

    Returns
    -------
    Counterexample or None
        ``None`` is no proof of consistency. It comes with an `UndecidedWarning` that says what was searched.

    Examples
    --------
    >>> srcov.find_counterexample("D", rng=0).value
    Fraction(0, 1)
    """
    measure, dims = resolve(measure, dims)
    n_supports, rng = whole_number(n_supports, "n_supports", 1), np.random.default_rng(rng)
    order = max(term._trimmed.order for term in measure.terms)
    sizes = [k for k in range(2, MAX_SUPPORT + 1) if k**order <= _TUPLES]
    if not sizes:
        raise TooCostlyError(f"at order {order} even a law on two points has over {_TUPLES:,} tuples")
    tried = 0
    for support in islice(_supports(dims, sizes[-1], rng), n_supports):
        score = _scorer(measure, support)
        weights = _weights_to_try(support.n, score, rng)
        scores = score(weights)
        tried += int(np.isfinite(scores).sum())
        hits = np.flatnonzero(scores < 1e-9)
        for hit in sorted(hits, key=lambda i: (scores[i] < -1e-9, np.count_nonzero(weights[i]), weights[i].sum())):
            rows = np.flatnonzero(weights[hit])
            law, _ = read_sample(support.x.T[rows], support.y.T[rows])
            probs = tuple(Fraction(int(weight), int(weights[hit].sum())) for weight in weights[hit][rows])
            value = population(measure, law.x.T, law.y.T, probs)
            if value <= 0:
                return Counterexample(law.x.T.astype(np.int64), law.y.T.astype(np.int64), probs, value)
    warnings.warn(
        f"no counterexample among {tried:,} dependent laws on {n_supports:,} supports of up to {sizes[-1]} "
        f"points with dims {dims}. This is no proof of consistency",
        UndecidedWarning,
        stacklevel=2,
    )
    return None


def _supports(dims: Dims, size: int, rng: np.random.Generator) -> Iterator[Sample]:
    """The largest whole grid that has at most `size` points, then random points with few or many ties."""
    d = sum(dims)
    grids = [np.array(list(product(range(levels), repeat=d))) for levels in (3, 2) if levels**d <= size]
    while True:
        rows = grids.pop(0) if grids else rng.integers(rng.choice([2, 3, 4, size], d), size=(size, d))
        rows = np.unique(rows, axis=0)
        yield read_sample(rows[:, : dims[0]], rows[:, dims[0] :])[0]


def _scorer(measure: Measure, support: Sample) -> Callable[[np.ndarray], np.ndarray]:
    """A function from rows of integer weights to μ over a squared distance from independence.

    The ratio keeps a descent away from independent laws, where μ is 0. They score infinity.
    """
    polynomials = [(float(term.scale), *law_polynomial(term, support)) for term in measure.terms]
    x, y = row_ranks(support.x), row_ranks(support.y)

    def score(weights: np.ndarray) -> np.ndarray:
        total = weights.sum(axis=1)
        table = np.zeros((len(weights), x.max() + 1, y.max() + 1), np.int64)
        table[:, x, y] = weights
        excess = total[:, None, None] * table - table.sum(axis=2, keepdims=True) * table.sum(axis=1, keepdims=True)
        distance = (excess**2).sum(axis=(1, 2)) / np.maximum(total, 1) ** 4
        probs = (weights / np.maximum(total, 1)[:, None]).T
        values = sum(scale * (factors @ probs[monomials].prod(axis=1)) for scale, monomials, factors in polynomials)
        return np.divide(values, distance, out=np.full(len(weights), np.inf), where=distance > 0)

    return score


def _weights_to_try(k: int, score: Callable[[np.ndarray], np.ndarray], rng: np.random.Generator) -> np.ndarray:
    subsets = np.arange(1, 2**k)[:, None] >> np.arange(k) & 1
    tried = [subsets, rng.integers(1, 12, (_RANDOM_LAWS, k)) * (rng.random((_RANDOM_LAWS, k)) < 0.8)]
    latest = np.concatenate(tried)
    moves = np.concatenate([step * np.eye(k, dtype=np.int64) for step in (-4, -1, 1, 4)])
    for _ in range(_DESCENT_STEPS):
        latest = np.maximum(latest[score(latest).argmin()] + moves, 0)
        tried.append(latest)
    return np.unique(np.concatenate(tried), axis=0)
