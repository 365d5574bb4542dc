"""The limit law of a U-statistic under independence, and how much it leaves out.

Hoeffding's (1948) decomposition writes U as a sum of uncorrelated parts, of one row, of two rows, and so on up to m:

    Var U = linear / n + quadratic / (n (n − 1)) + the rest.

The linear part tends to a normal law, and the quadratic part to a weighted sum of χ² variables (Serfling 1980,
Section 5.5). A limit law describes one of them, so it is good only where the others are small. The rest can be bounded.
With n = m rows U is the kernel itself, whose variance is known, and from there the rest shrinks at least as fast as
1 / C(n, 3).

For τ* without ties, linear = 0, quadratic = 0.32 and Var κ = 2/9. At n = 4 the rest is 2/9 − 0.32/12 = 0.196, so at
n = 200 it is at most 7% of the quadratic part. For τ³ + D the same bound is many times the quadratic part, as
τ³ is all in the rest, and there the limit law would reject half of all independent samples.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, cached_property, lru_cache, partial
from math import comb, pi, sqrt
from typing import NamedTuple

import numpy as np

from ...data.sample import Sample
from ...errors import TooCostlyError, Undecided
from ...language.catalogue import CATALOGUE
from ...language.measures.algebra import Dims, Measure
from ...runtime.budget import DEFAULT_BUDGET, Budget
from ...runtime.memo import Memo
from ...theory.certificates.identities import known_combination
from ...theory.copulas import legendre
from ...theory.copulas.local import spectrum_of_weights
from ...theory.copulas.permutations import pattern_weights
from ...theory.proofs.null_moments import MAX_VARIANCE_ORDER, projection_variance
from ...theory.proofs.projections import padded
from ...theory.proofs.recognition import known_forms
from ..memo import UNTIED, level_counts, margin_keys
from .approximation import Approximation, Normal, with_normal_part
from .chi_squares import ChiSquares, StandardChiSquares
from .factors import parts_of
from .kernel_size import MOST_TABULATED_ORDER, points_used, run_chances, sampled_variance, tabulated_variance
from .margins import Margin, margin_of, require_spectrum

_ORDINARY_SCALE = 1e12
_DEGREE = 32  # Of the polynomials in which the eigenfunctions are found, without ties.

_EXPANSIONS = Memo()
_CHANCES = Memo()


class Limit(NamedTuple):
    """The limit of √n·U or of n·U, as an `Approximation` whose skewness and kurtosis are those for n = 1.

    `weights` are those of its χ² terms, each of which occurs once, or as often as `repeats` says.
    """

    approximation: Approximation
    weights: np.ndarray = np.zeros(0)
    repeats: np.ndarray | int = 1


@dataclass(frozen=True)
class Expansion:
    """The parts of a U-statistic of order m, for two margins. `rarity` and `blur` are as in `Margin`.

    The parts are those of the measure divided by `unit`, so that their cubes neither overflow nor vanish.
    """

    m: int
    linear: float
    quadratic: float
    limit_in_units: Callable[[int], Limit]
    kernel_variance: Callable[[], float]
    rarity: tuple[float, float] = (1, 1)
    blur: tuple[float, float] = (0, 0)
    unit: float = 1.0

    def limit(self, order: int) -> Limit:
        """Of the linear part for 1, and of the quadratic part for 2."""
        law, weights, repeats = self.limit_in_units(order)
        return Limit(replace(law, scale=law.scale * self.unit), weights * self.unit, repeats)

    def variances(self, n: int) -> tuple[float, float]:
        """Those of the linear and the quadratic part of U."""
        return self.linear / n, self.quadratic / (n * (n - 1))

    def leading_order(self, n: int) -> int:
        linear, quadratic = self.variances(n)
        return 1 if linear >= quadratic else 2

    @cached_property
    def _rest_of_kernel(self) -> float:
        return max(0.0, self.kernel_variance() - sum(self.variances(self.m)))

    def rest(self, n: int) -> float:
        """A bound on the variance of the parts of three rows or more."""
        return self._rest_of_kernel * comb(self.m, 3) / comb(n, 3) if self.m > 2 else 0.0

    def approximation(self, n: int, diagnostic: str | None) -> Approximation:
        """The law of U on n rows, by its leading part. A normal law takes in the variance of the quadratic part."""
        order = self.leading_order(n)
        limit = self.limit(order).approximation
        scale = sqrt(sum(self.variances(n)) / self.linear) if order == 1 else 1 / n
        return replace(
            limit,
            scale=limit.scale * scale,
            diagnostic=diagnostic,
            skewness=limit.skewness / sqrt(n),
            excess_kurtosis=limit.excess_kurtosis / n,
        )


def expansion_for(measure: Measure, sample: Sample, budget: Budget = DEFAULT_BUDGET) -> Expansion:
    """The expansion for this sample's margins, neither of them constant. Raises `Undecided` if it has no limit."""
    largest = max(abs(part.scale) for part in measure.parts)
    if largest and not 1 / _ORDINARY_SCALE < largest < _ORDINARY_SCALE:
        return replace(expansion_for(measure.scaled(1 / Fraction(largest)), sample, budget), unit=float(largest))
    keys = margin_keys(sample)
    if keys == (UNTIED, UNTIED):
        return _continuous_expansion(measure)

    def compute() -> Expansion:
        x = margin_of(measure, sample.dims, 0, sample.x, keys[0], budget)
        y = margin_of(measure, sample.dims, 1, sample.y, keys[1], budget)
        return _from_margins(measure, sample.dims, x, y, _kernel_variance(measure, sample, keys), budget)

    _require_terms(measure, sample.dims)
    held = sample.ranks.nbytes if not _is_tabulated(measure, sample.dims) else 0
    return _EXPANSIONS.recall((measure, sample.dims, keys, budget), compute, lambda _: 50_000 + held)


def _require_terms(measure: Measure, dims: Dims) -> None:
    if not parts_of(measure, dims):
        raise Undecided("its kernel is identically zero")


def _is_tabulated(measure: Measure, dims: Dims) -> bool:
    return dims == (1, 1) and points_used(measure) <= MOST_TABULATED_ORDER


def _kernel_variance(measure: Measure, sample: Sample, keys: tuple[bytes, bytes]) -> Callable[[], float]:
    """Var κ, to be computed if it is needed."""
    if not _is_tabulated(measure, sample.dims):
        return partial(sampled_variance, measure, sample)
    m = points_used(measure)

    def chances(side: int) -> np.ndarray:
        counts = None if keys[side] == UNTIED else level_counts(sample)[side]
        return _CHANCES.recall((m, keys[side]), partial(run_chances, counts, m), lambda found: found.nbytes)

    return partial(tabulated_variance, measure, chances(0), chances(1))


@lru_cache(maxsize=256)
def _continuous_expansion(measure: Measure) -> Expansion:
    _require_terms(measure, (1, 1))
    m = points_used(measure)
    many_untied = Sample(np.tile(np.arange(100_000, dtype=np.int32), (2, 1)), (1, 1))
    kernel_variance = _kernel_variance(measure, many_untied, (UNTIED, UNTIED))
    if (limit := _closed_form(measure)) is not None:
        return Expansion(m, 0.0, limit.approximation.std**2, lambda order: limit, kernel_variance)
    exact = None
    if m <= MAX_VARIANCE_ORDER:
        with suppress(TooCostlyError):
            if (degenerate := _from_patterns(measure, kernel_variance)) is not None:
                return degenerate
        terms = padded(measure, (1, 1))
        one_row = projection_variance(terms, 1)
        two_rows = projection_variance(terms, 2)
        exact = float(m**2 * one_row), float(2 * comb(m, 2) ** 2 * (two_rows - 2 * one_row))
    x, y = (margin_of(measure, (1, 1), side, None, UNTIED, DEFAULT_BUDGET) for side in (0, 1))
    return _from_margins(measure, (1, 1), x, y, kernel_variance, DEFAULT_BUDGET, exact)


def _from_patterns(measure: Measure, kernel_variance: Callable[[], float]) -> Expansion | None:
    """The expansion without ties, if it starts at the second order. Its cost does not grow with the declaration."""
    order, weights, unit = pattern_weights(measure, "the limit law")
    found = spectrum_of_weights(weights, order, _DEGREE)
    if found is None or not found.is_degenerate:
        return None
    nodes, probs = legendre.gauss(2 * _DEGREE + 1)
    basis = legendre.polynomials(nodes, _DEGREE)
    leading = basis @ found.functions[:, 0].reshape(_DEGREE, _DEGREE) @ basis.T
    scale = unit * found.leading
    eigenvalues = scale * found.eigenvalues
    law = with_normal_part(eigenvalues, np.ones(len(eigenvalues)), scale**2 * found.variance_left)
    limit = Limit(Approximation(law, 1, None, *_shape(leading, probs, probs)), eigenvalues)
    rarity = 1, probs @ leading**4 @ probs
    return Expansion(points_used(measure), 0.0, law.std**2, lambda order: limit, kernel_variance, rarity)


def _closed_form(measure: Measure) -> Limit | None:
    """The limit without ties, if the measure then equals a sum of known forms with one degenerate law.

    Forms with one law have proportional κ_2, so their scales add: 12 D + 24 R has the law of τ*.
    """
    if (forms := known_forms(measure, (1, 1))) is not None:
        kinds = [(form.kind, factor) for form, factor in forms.items()]
    else:
        combination = known_combination(measure, (1, 1), True) or {}
        kinds = [(CATALOGUE[name], factor) for name, factor in combination.items()]
    scales: dict[str, float] = {}
    for kind, factor in kinds:
        if (law := kind.continuous_law) is None:
            return None
        scales[law.shape] = scales.get(law.shape, 0) + float(factor) * law.scale
    if len(scales) != 1 or "normal" in scales:
        return None
    ((shape, scale),) = scales.items()
    if abs(scale) < 1e-12 * max(abs(float(factor)) for _, factor in kinds):
        return None
    weights, dofs = _standard_weights(shape)
    # The last weight of Hoeffding's law stands for all the later ones.
    listed = slice(max(1, len(weights) - 1))
    return Limit(Approximation(_standard_law(shape), scale), scale * weights[listed], dofs[listed].astype(int))


@cache
def _standard_weights(shape: str) -> tuple[np.ndarray, np.ndarray]:
    """Of χ² − 1, or of Σ_ij (χ²_ij − 1) / (i j)², in which the weight 1/N² occurs once for each divisor of N."""
    if shape == "chi_square":
        return np.ones(1), np.ones(1)
    top = 5000
    multiples = np.concatenate([np.arange(divisor, top + 1, divisor) for divisor in range(1, top + 1)])
    divisors = np.bincount(multiples)[1:]
    weights = np.arange(1.0, top + 1) ** -2
    left_over = (pi**2 / 6) ** 2 - divisors @ weights
    last = weights[-1] / 3  # This keeps the sum of the other weights, and nearly the sum of their squares.
    return np.append(weights, last), np.append(divisors, left_over / last)


@cache
def _standard_law(shape: str) -> ChiSquares:
    return StandardChiSquares(*_standard_weights(shape))


def _from_margins(
    measure: Measure,
    dims: Dims,
    x: Margin,
    y: Margin,
    kernel_variance: Callable[[], float],
    budget: Budget,
    exact: tuple[float, float] | None = None,
) -> Expansion:
    """The expansion for two margins. `exact` holds the variances of its two parts, where they are known."""
    parts = parts_of(measure, dims)
    first = np.array([part.first for part in parts for _ in part.pairs])
    second = np.array([part.second for part in parts for _ in part.pairs])
    linear = first @ (x.first * y.first) @ first
    # The mean given two rows still holds the linear part of each, which is taken out.
    quadratic = 2 * second @ (x.second * y.second - 2 * x.first * y.first) @ second
    if exact is not None:
        linear, quadratic = exact
    rounding = 1e-12 * (abs(second) @ np.sqrt(x.second.diagonal() * y.second.diagonal())) ** 2
    linear = linear if linear > rounding else 0.0
    quadratic = quadratic if quadratic > rounding else 0.0
    if not linear and not quadratic:
        if _is_tabulated(measure, dims) and kernel_variance() <= rounding:
            raise Undecided("its kernel is zero for these margins, so its statistic is always 0")
        raise Undecided("κ_1 and κ_2 vanish for these margins, so it is zero or degenerate of order 3 or more")

    @cache
    def limit(order: int) -> Limit:
        if order == 1:
            return _normal_limit(first, second, x, y, linear)
        return _quadratic_limit(second, x, y, quadratic, budget)

    rarity = x.rarity[0] * y.rarity[0], x.rarity[1] * y.rarity[1]
    blur = x.blur[0] + y.blur[0], x.blur[1] + y.blur[1]
    return Expansion(points_used(measure), linear, quadratic, limit, kernel_variance, rarity, blur)


def _normal_limit(first: np.ndarray, second: np.ndarray, x: Margin, y: Margin, variance: float) -> Limit:
    # A matrix's first column in the basis is its row means. So these are the linear part's coefficients there.
    score = np.einsum("s,sa,sb->ab", first, x.in_basis[:, :, 0], y.in_basis[:, :, 0])
    skewness, excess_kurtosis = _shape(x.functions @ score @ y.functions.T, x.probs, y.probs)
    # The quadratic part H bends the law too: with L the linear part, it adds 6 E[L(z) H(z, z′) L(z′)] to the third
    # cumulant. That is what makes τ + τ² lopsided.
    bend = second @ (x.in_basis @ score @ y.in_basis.transpose(0, 2, 1) * score).sum(axis=(1, 2))
    skewness += 6 * bend / variance**1.5
    return Limit(Approximation(Normal(sqrt(variance)), 1, None, skewness, excess_kurtosis))


def _quadratic_limit(second: np.ndarray, x: Margin, y: Margin, variance: float, budget: Budget) -> Limit:
    shape = x.functions.shape[1], y.functions.shape[1]
    if x.eigenvalues is not None and y.eigenvalues is not None:  # One product, whose eigenvalues are products.
        weights = second[0] * np.outer(x.eigenvalues, y.eigenvalues).ravel()
        leading: np.ndarray = np.zeros(shape)
        leading[-1, -1] = 1
        outside_bases = 0.0
    else:
        require_spectrum(shape[0] * shape[1], 1, 0, budget)
        operator = np.einsum("s,sab,scd->acbd", second, x.in_basis, y.in_basis, optimize=True)
        operator = operator.reshape(shape[0] * shape[1], -1)
        weights, vectors = np.linalg.eigh(operator[1:, 1:])  # Leaving out the constant centres the kernel.
        leading = np.append(0, vectors[:, abs(weights).argmax()]).reshape(shape)
        weights = weights[abs(weights) > 1e-10 * abs(weights).max()]
        outside_bases = max(0.0, variance - 2 * weights @ weights)  # Many small weights, so nearly normal.
    law = with_normal_part(weights, np.ones(len(weights)), outside_bases)
    values = x.functions @ leading @ y.functions.T
    return Limit(Approximation(law, 1, None, *_shape(values, x.probs, y.probs)), weights)


def _shape(values: np.ndarray, x_probs: np.ndarray, y_probs: np.ndarray) -> tuple[float, float]:
    """√n times the skewness, and n times the excess kurtosis, of Σ_i f(x_i, y_i) over permutations of y.

    f has these values on the two supports. Permuting fixes both margins, which takes something off the kurtosis
    that independent draws would have. For f(x, y) = g(x) h(y), with kurtoses G and H, it is (G − 3)(H − 3) − 6.
    """
    squares = values**2
    variance = x_probs @ squares @ y_probs
    third = x_probs @ (squares * values) @ y_probs
    fourth = x_probs @ squares**2 @ y_probs
    fixed_by_margins = x_probs @ (squares @ y_probs) ** 2 + (x_probs @ squares) ** 2 @ y_probs
    return float(third / variance**1.5), float((fourth - 3 * fixed_by_margins) / variance**2 + 3)
