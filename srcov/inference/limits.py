"""The limit law of a U-statistic under independence, chosen by the proved order of degeneracy."""

from dataclasses import dataclass, field
from functools import cache, lru_cache
from math import comb, inf, pi, sqrt
from typing import Any, NamedTuple

import numpy as np

from ..data.columns import read_columns
from ..data.sample import Sample, rank_columns, read_sample
from ..errors import Undecided
from ..measures.algebra import Dims, Measure
from ..measures.catalogue import resolve
from ..proofs.degeneracy import degeneracy
from ..proofs.null_moments import MAX_VARIANCE_ORDER, projection_variance
from ..proofs.projections import padded
from ..proofs.recognition import known_form
from .chi_squares import ChiSquares
from .margins import Margin, continuous_margin, empirical_margin, parts_of

ROWS_A_POINT = 40
_FEWEST_POINTS = 4
_MULTIVARIATE = 1.5


class _Normal(NamedTuple):
    """A centred normal law, which is the point 0 if `std` is 0."""

    std: float

    def log_odds(self, q: np.ndarray) -> np.ndarray:
        from scipy.special import log_ndtr

        return log_ndtr(-q / self.std) - log_ndtr(q / self.std) if self.std else np.where(q < 0, inf, -inf)

    def at_log_odds(self, odds: np.ndarray) -> np.ndarray:
        from scipy.special import log_expit, ndtri_exp

        return self.std * np.sign(odds) * ndtri_exp(log_expit(-abs(odds))) if self.std else np.zeros(len(odds))


@dataclass(frozen=True, eq=False)
class NullDistribution:
    """The limit law of n·U, or of √n·U if the statistic is not degenerate. Its methods accept arrays.

    Attributes
    ----------
    degeneracy_order : int
        1 for a normal limit of √n·U, and 2 for a limit of n·U that is a weighted sum of centred χ² variables.
    """

    degeneracy_order: int
    _law: ChiSquares | _Normal = field(repr=False)
    _factor: float = field(default=1.0, repr=False)

    def _tail(self, q: Any, sign: int) -> Any:
        from scipy.special import log_expit

        values = np.asarray(q, float) / self._factor
        result, known = np.full(values.shape, np.nan), ~np.isnan(values)
        result[known] = np.exp(log_expit(sign * np.sign(self._factor) * self._law.log_odds(values[known])))
        return result[()]

    def _quantile(self, p: Any, sign: int) -> Any:
        from scipy.special import logit

        values = np.asarray(p, float)
        if ((values < 0) | (values > 1)).any():
            raise ValueError("p must be between 0 and 1")
        result, known = np.full(values.shape, np.nan), ~np.isnan(values)
        result[known] = self._factor * self._law.at_log_odds(sign * np.sign(self._factor) * logit(values[known]))
        return result[()]

    def cdf(self, q: Any) -> Any:
        """P(limit ≤ q)."""
        return self._tail(q, -1)

    def sf(self, q: Any) -> Any:
        """P(limit > q), with a small relative error far into the tail."""
        return self._tail(q, 1)

    def ppf(self, p: Any) -> Any:
        """The inverse of `cdf`."""
        return self._quantile(p, -1)

    def isf(self, p: Any) -> Any:
        """The inverse of `sf`."""
        return self._quantile(p, 1)

    def std(self) -> float:
        """The standard deviation. The mean is 0."""
        return abs(self._factor) * self._law.std

    def _scaled(self, statistic: Any, n: int) -> Any:
        return statistic * (n if self.degeneracy_order == 2 else sqrt(n))

    def _pvalue(self, statistic: Any, n: int, alternative: str) -> Any:
        q = self._scaled(statistic, n)
        if not self.std():
            return np.ones(np.shape(q))[()]
        if alternative == "two-sided":
            return np.minimum(1, self.sf(abs(q)) + self.cdf(-abs(q)))
        return self.sf(q) if alternative == "greater" else self.cdf(q)


class Limit(NamedTuple):
    """A limit law, and the number of rows from which a test at 5% by it has been found to hold its level."""

    law: NullDistribution
    trusted_from: float


@cache
def _closed_form(single: bool) -> ChiSquares:
    """χ² − 1, or Z = Σ_ij (χ²_ij − 1) / (i j)², in which the weight 1/N² occurs once for each divisor of N."""
    if single:
        return ChiSquares(np.ones(1), np.ones(1), tabulated=True)
    top = 20_000
    divisors = np.bincount(np.concatenate([np.arange(i, top + 1, i) for i in range(1, top + 1)]))[1:]
    weights = np.arange(1.0, top + 1) ** -2
    rest, weight = (pi**2 / 6) ** 2 - divisors @ weights, weights[-1] / 3  # The other weights keep their sum.
    return ChiSquares(np.append(weights, weight), np.append(divisors, rest / weight), tabulated=True)


def limit_order(measure: Measure, dims: Dims) -> int:
    """The proved order of degeneracy, if a limit is known for it."""
    found = degeneracy(measure, dims)
    if found.order is None or found.order > 2:
        raise Undecided(
            "its kernel is identically zero"
            if found.zero
            else f"it is degenerate of order {found.order}"
            if found.order
            else f"its order of degeneracy is undecided, as {found.undecided}"
        )
    return found.order


def fewest_rows(measure: Measure, dims: Dims) -> float:
    """Below this many rows no limit is trusted, whatever the margins."""
    order = max(_FEWEST_POINTS, *(term._trimmed.order for term in measure.terms))
    return ROWS_A_POINT * order * (1 if dims == (1, 1) else _MULTIVARIATE)


def limit_from_margins(
    measure: Measure, dims: Dims, x: Margin, y: Margin, variances: tuple[float, float] | None = None
) -> Limit:
    """The limit for two margins. `variances` are those of its two orders, where they are known exactly."""
    order, parts = limit_order(measure, dims), parts_of(measure, dims)
    if x.constant or y.constant:
        return Limit(NullDistribution(order, _Normal(0)), 0)
    first, second = np.array([(part.first, part.second) for part in parts for _ in part.pairs]).T
    linear, quadratic = first @ (x.first * y.first) @ first, 2 * second @ (x.second * y.second) @ second
    if variances is not None:
        linear, quadratic = variances
        order = 1 if linear else 2
    size = (abs(second) @ np.sqrt(x.second.diagonal() * y.second.diagonal())) ** 2
    if (linear if order == 1 else quadratic) <= 1e-12 * size:
        raise Undecided(f"κ_{order} vanishes for these margins")
    rows = max(fewest_rows(measure, dims), ROWS_A_POINT * sqrt(x.kurtosis[order - 1] * y.kurtosis[order - 1]))
    if order == 1:  # The second-order part of the variance must be small beside the first.
        return Limit(NullDistribution(1, _Normal(sqrt(linear))), max(rows, 10 * quadratic / linear))
    if x.eigenvalues is not None and y.eigenvalues is not None:
        weights = second[0] * np.outer(x.eigenvalues, y.eigenvalues).ravel()
        return Limit(NullDistribution(2, ChiSquares(weights, np.ones(len(weights)), variances is not None)), rows)
    assert x.reduced is not None and y.reduced is not None
    operator = np.einsum("s,sab,scd->acbd", second, x.reduced, y.reduced, optimize=True)
    operator = operator.reshape(len(operator) * operator.shape[1], -1)
    weights = np.linalg.eigvalsh(operator[1:, 1:])  # Leaving out the constant centres the kernel.
    beyond = max(0.0, quadratic / 2 - (weights @ weights if variances else (operator**2).sum()))
    small = abs(weights).max() / 300  # What the bases miss is nearly normal: many small weights of each sign.
    weights, dofs = (np.append(weights, [small, -small]), np.append(np.ones(len(weights)), [beyond / small**2 / 2] * 2))
    return Limit(NullDistribution(2, ChiSquares(weights[dofs > 1e-6], dofs[dofs > 1e-6], variances is not None)), rows)


@lru_cache(maxsize=256)
def continuous_limit(measure: Measure) -> Limit:
    """The limit for two columns without ties."""
    known = known_form(measure, (1, 1))
    scales = {"tau_star": 36 / pi**4, "D": 1 / pi**4, "R": 1 / pi**4, "tau_squared": 4 / 9}
    if known is not None and known[0].name in scales:
        law = NullDistribution(2, _closed_form(known[0].name == "tau_squared"), float(known[1]) * scales[known[0].name])
        return Limit(law, ROWS_A_POINT * known[0].order)
    limit_order(measure, (1, 1))
    terms, variances = padded(measure, (1, 1)), None
    if (m := terms.order) <= MAX_VARIANCE_ORDER:
        one, two = projection_variance(terms, 1), projection_variance(terms, 2)
        variances = float(m**2 * one), float(2 * comb(m, 2) ** 2 * (two - 2 * one))
    x, y = (continuous_margin(measure, (1, 1), side) for side in (0, 1))
    return limit_from_margins(measure, (1, 1), x, y, variances)


def limit_for(measure: Measure, sample: Sample) -> Limit:
    """The limit for this sample's margins. Raises `Undecided` if none is established."""
    if sample.levels == [sample.n] * 2:
        return continuous_limit(measure)
    limit_order(measure, sample.dims)
    x, y = (empirical_margin(measure, sample.dims, side, ranks) for side, ranks in enumerate((sample.x, sample.y)))
    return limit_from_margins(measure, sample.dims, x, y)


def no_limit(reason: Undecided) -> ValueError:
    return ValueError(f'no limit law is established for this measure: {reason}. Test with method="permutation"')


def null_distribution(
    measure: Measure | str, x: Any = None, y: Any = None, *, nan_policy: str = "raise"
) -> NullDistribution:
    """The limit law under independence of n·U, or of √n·U if the statistic is not degenerate.

    Parameters
    ----------
    measure : Measure or str
    x, y : array_like, optional
        Samples that give the margins. One that is left out, or is one column without ties, is continuous.
    nan_policy : {"raise", "omit"}

    Raises
    ------
    ValueError
        If no limit is established, as for degeneracy of order 3.

    Examples
    --------
    >>> float(round(srcov.null_distribution("tau_star").sf(1.0), 5))
    0.05911
    """
    if nan_policy == "propagate":
        raise ValueError('a distribution cannot be NaN, so nan_policy must be "raise" or "omit"')
    if x is not None and y is not None:
        sample = read_sample(x, y, nan_policy)[0]
    else:
        name, data = ("x", x) if y is None else ("y", y)
        given = rank_columns(read_columns([0, 1] if data is None else data, name), nan_policy)
        sides = [given, np.arange(given.shape[1], dtype=np.int32)[None]][:: 1 if name == "x" else -1]
        sample = Sample(np.concatenate(sides), (len(sides[0]), len(sides[1])))
    if sample.n < 2:
        raise ValueError(f"the margins need at least 2 complete rows, not {sample.n}")
    try:
        return limit_for(resolve(measure, sample.dims)[0], sample).law
    except Undecided as reason:
        raise no_limit(reason) from None
