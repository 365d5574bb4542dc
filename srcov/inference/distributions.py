"""`null_distribution`: a measure's limit law under independence, for the user to evaluate."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..data.columns import read_columns
from ..data.sample import Sample, paired, rank_columns, read_sample, unordered_among
from ..errors import ApproximationWarning, Undecided, one_of, warn
from ..estimators.planning.options import read_options
from ..estimators.planning.planner import with_default_statistic
from ..estimators.unordered import resolve_for
from ..language.measures.algebra import Dims, Measure
from ..tables import Table
from ..theory.proofs.degeneracy import degeneracy
from .asymptotic.approximation import Approximation, Normal
from .asymptotic.diagnostics import no_limit, of_blur
from .asymptotic.expansion import Limit, expansion_for
from .asymptotic.limit_laws import hybrid_law
from .memo import has_constant_side

_CONTINUOUS_ROWS = 1000  # So many untied rows stand for a continuous margin.


@dataclass(frozen=True, eq=False)
class NullDistribution:
    """The limit law of n·U, or of √n·U if the statistic is not degenerate. Its methods accept arrays.

    Attributes
    ----------
    degeneracy_order : int
        1 for a normal limit of √n·U, and 2 for a limit of n·U that is a weighted sum of centred χ² variables.
    eigenvalues : ndarray
        The weights of those χ² variables, each with one degree of freedom, the largest in size first. A continuous
        margin has infinitely many, of which these are the leading ones. A normal limit has none.
    """

    degeneracy_order: int
    limit: Limit = field(repr=False)

    @cached_property
    def eigenvalues(self) -> np.ndarray:
        weights = np.repeat(self.limit.weights, self.limit.repeats)
        return weights[np.argsort(-abs(weights), kind="stable")]

    def cdf(self, q: Any) -> Any:
        """P(limit ≤ q)."""
        return _elementwise(self.limit.approximation.lower, q)

    def sf(self, q: Any) -> Any:
        """P(limit > q), with a small relative error far into the tail."""
        return _elementwise(self.limit.approximation.upper, q)

    def ppf(self, p: Any) -> Any:
        """The inverse of `cdf`."""
        return _elementwise(self.limit.approximation.lower_quantiles, _probabilities(p))

    def isf(self, p: Any) -> Any:
        """The inverse of `sf`."""
        return _elementwise(self.limit.approximation.upper_quantiles, _probabilities(p))

    def std(self) -> float:
        """The standard deviation. The mean is 0."""
        return self.limit.approximation.std

    def _repr_html_(self) -> str:
        if self.degeneracy_order == 1:
            rows = [("law of √n·U", "normal")]
        else:
            leading = ", ".join(f"{weight:.4g}" for weight in self.eigenvalues[:5])
            rows = [("law of n·U", "a weighted sum of centred χ² variables"), ("leading weights", leading)]
        rows.append(("standard deviation", f"{self.std():.4g}"))
        return Table(("Limit under independence", ""), rows).html()


def _elementwise(function: Callable[[np.ndarray], np.ndarray], given: Any) -> Any:
    """`function` of a number or an array of any shape. NaN stays NaN."""
    values = np.asarray(given, float)
    result = np.full(values.shape, np.nan)
    known = ~np.isnan(values)
    result[known] = function(values[known])
    return result[()]


def _probabilities(p: Any) -> np.ndarray:
    values = np.asarray(p, float)
    if ((values < 0) | (values > 1)).any():
        raise ValueError("p must be between 0 and 1")
    return values


def null_distribution(
    measure: Measure | str, x: Any = None, y: Any = None, *, statistic: str | None = None, nan_policy: str = "raise"
) -> NullDistribution:
    """The limit law under independence of n·U, or of √n·U if the statistic is not degenerate.

    It is the law as n grows without bound. `independence_test` judges whether your n is large enough for it.

    Parameters
    ----------
    measure : Measure or str
        A declared measure, or a catalogue name such as "tau_star".
    x, y : array_like of shape (n,) or (n, d), optional
        Samples that give the margins. One that is left out, or is one column without ties, is continuous. Columns may
        hold text or unordered categories, as in `estimate`.
    statistic : {"u", "hybrid"}, optional
        By default "u", but "hybrid" for "orthant". A hybrid statistic's law is fitted to its exact permutation
        moments on the rows given.
    nan_policy : {"raise", "omit"}
        For rows with a missing value: an error, or drop them.

    Returns
    -------
    NullDistribution
        With ``cdf``, ``sf``, ``ppf``, ``isf``, ``std`` and ``eigenvalues``.

    Raises
    ------
    ValueError
        If no limit is established, as for degeneracy of order 3.

    Warns
    -----
    ApproximationWarning
        If a margin has too many columns for its rows to show its law.

    Examples
    --------
    >>> law = srcov.null_distribution("tau_star")
    >>> print(law.sf(1.0).round(5), law.eigenvalues[:3].round(4))
    0.05911 [0.3696 0.0924 0.0924]
    """
    sample = _read_margins(x, y, nan_policy)
    measure, dims = resolve_for(measure, sample)
    if statistic is not None:
        one_of(statistic, "statistic", ("u", "hybrid"))
    options = with_default_statistic(measure, dims, read_options("auto", statistic, None, None, None))
    try:
        if options.hybrid:
            return _of_hybrid(measure, sample)
        order = _proved_order(measure, dims)
        if has_constant_side(sample):
            return NullDistribution(order, Limit(Approximation(Normal(0))))
        expansion = expansion_for(measure, sample)
    except Undecided as reason:
        raise no_limit(reason) from None
    order = 1 if order == 1 and expansion.linear else 2
    if order == 2 and not expansion.quadratic:
        raise no_limit(Undecided("κ_2 vanishes for these margins"))
    if diagnostic := of_blur(expansion, order):
        warn(f"this limit law may be far off: {diagnostic}", ApproximationWarning)
    return NullDistribution(order, expansion.limit(order))


def _of_hybrid(measure: Measure, sample: Sample) -> NullDistribution:
    if sample.n < 4:
        raise ValueError(f"a hybrid statistic needs at least 4 complete rows, not {sample.n}")
    fitted = hybrid_law(measure, sample)
    scaled = replace(fitted, scale=fitted.scale * sample.n)
    if isinstance(scaled.law, Normal):
        return NullDistribution(2, Limit(scaled))
    single = np.isclose(scaled.law.dofs, 1)  # Each of the other weights stands for many small ones.
    return NullDistribution(2, Limit(scaled, scaled.scale * scaled.law.weights[single]))


def _read_margins(x: Any, y: Any, nan_policy: str) -> Sample:
    """A sample with the given margins. A side that is left out gets a column without ties."""
    if nan_policy == "propagate":
        raise ValueError('a distribution cannot be NaN, so nan_policy must be "raise" or "omit"')
    if x is not None and y is not None:
        sample, _ = read_sample(x, y, nan_policy, unordered=True)
    else:
        name, data = ("x", x) if y is None else ("y", y)
        columns = read_columns(np.arange(_CONTINUOUS_ROWS) if data is None else data, name, unordered=True)
        given = rank_columns(columns, nan_policy)
        untied = np.arange(given.shape[1], dtype=np.int32)[None]
        sample = paired(given, untied) if y is None else paired(untied, given)
        sample = replace(sample, unordered=unordered_among(columns, given, 0 if y is None else 1))
    if sample.n < 2:
        raise ValueError(f"the margins need at least 2 complete rows, not {sample.n}")
    return sample


def _proved_order(measure: Measure, dims: Dims) -> int:
    """The order of degeneracy, if a limit is known for it."""
    found = degeneracy(measure, dims)
    if found.zero:
        raise Undecided("its kernel is identically zero")
    if found.order is None:
        raise Undecided(f"its order of degeneracy is undecided, as {found.undecided}")
    if found.order > 2:
        raise Undecided(f"it is degenerate of order {found.order}")
    return found.order
