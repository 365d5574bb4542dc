"""Put a measure on the scale of a correlation: μ(x, y) / √(μ(x, x) μ(y, y))."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from ..data.sample import Sample
from ..errors import warn
from ..language.catalogue import measure as catalogue
from ..language.catalogue import resolve
from ..language.measures.algebra import Dims, Measure, sum_of
from ..language.measures.orthant import columns_cut_by_category, cut_by_category
from ..theory.proofs.recognition import known_form

_ROUNDING = 1e-6  # The hybrid statistic of many rows is summed in floating point.


@lru_cache(maxsize=256)
def with_itself(measure: Measure, dims: Dims, side: int) -> Measure:
    """The measure of one side against itself.

    That is the same declaration if it has a meaning in those dimensions. A catalogue measure whose declaration
    depends on the dimensions, such as R, is declared anew. Otherwise each term pairs that side's indicator with
    itself. A negated measure has the norms of the measure that it negates.
    """
    unordered = columns_cut_by_category(measure)[side]
    return cut_by_category(_declared_for_one_side(measure, dims, side), (unordered, unordered))


def _declared_for_one_side(measure: Measure, dims: Dims, side: int) -> Measure:
    if all(part.scale < 0 for part in measure.parts):
        measure = -measure
    doubled = dims[side], dims[side]
    if doubled == dims:
        return measure
    known = known_form(measure, dims)
    if known is not None:
        form, factor = known
        if form.kind.in_catalogue and form.dims == dims and factor > 0 and catalogue(form.name).dims is not None:
            return factor * catalogue(form.name, doubled)
    try:
        return resolve(measure, doubled)[0]
    except ValueError:
        terms = []
        for term in measure.terms:
            indicator = (term.indicator_x, term.indicator_y)[side]
            terms.append(term.replaced(indicator_x=indicator, indicator_y=indicator, dims=None))
        return sum_of(terms)


def standardized(value: Any, of_x: Any, of_y: Any) -> Any:
    """`value` over the root of the two sides' measures with themselves, or NaN unless both are positive.

    They may be fractions, floats or arrays. Equal values give exactly ±1, and no product is formed that could overflow.
    """
    if np.ndim(of_x) == np.ndim(of_y) == 0 and not (of_x > 0 and of_y > 0):
        return math.nan * np.asarray(value, float)
    with np.errstate(divide="ignore", invalid="ignore"):
        root = np.sqrt(np.asarray((value / of_x) * (value / of_y), float))
    return np.where((of_x > 0) & (of_y > 0), np.where(value < 0, -root, root), np.nan)[()]


def unit_of(of_x: float, of_y: float) -> float:
    """What a statistic is divided by to standardise it. If that is not defined it is NaN, with a warning."""
    for name, norm in (("x", of_x), ("y", of_y)):
        if not norm > 0:
            warn(
                f"cannot standardize: the measure of {name} with itself is {norm:g}. Is {name} constant?",
                RuntimeWarning,
            )
            return math.nan
    return of_x * math.sqrt(of_y / of_x)


def warn_if_beyond_one(values: Any) -> None:
    """Standardised values pass for correlations, so say when they are none."""
    if (np.abs(values) > 1 + _ROUNDING).any():
        warn(
            f"a standardized value is {np.nanmax(np.abs(values)):.3g} in size, so do not read it as a correlation. "
            "It is sure to lie between -1 and 1 only for an exact statistic that treats X and Y alike",
            RuntimeWarning,
        )


def with_norms(measure: Measure, sample: Sample) -> list[tuple[Measure, Sample]]:
    """The measure with its sample, and then the same for X against X, and for Y against Y."""
    return [
        (measure, sample),
        *((with_itself(measure, sample.dims, side), sample.with_itself(side)) for side in (0, 1)),
    ]


def standardized_with_variance(values: Sequence[Fraction], variances: Sequence[float]) -> tuple[float, float]:
    """From the statistics of `with_norms`: the standardised value, and its Monte Carlo variance (delta method)."""
    value, *norms = values
    unit = unit_of(*map(float, norms))
    if math.isnan(unit):
        return math.nan, math.nan
    ratio = float(standardized(value, *norms))
    warn_if_beyond_one(ratio)
    of_unit = sum(variance / float(norm) / float(norm) / 4 for norm, variance in zip(norms, variances[1:]))  # Relative.
    return ratio, variances[0] / unit / unit + ratio**2 * of_unit
