"""Put a measure on the scale of a correlation: μ(x, y) / √(μ(x, x) μ(y, y))."""

import math
from fractions import Fraction
from functools import lru_cache

from ..data.sample import Sample, paired
from ..errors import warn
from ..language.catalogue import measure as catalogue
from ..language.catalogue import resolve
from ..language.measures.algebra import Dims, Measure, sum_of
from ..runtime.work import Work
from ..theory.proofs.recognition import known_form
from .planning.options import Options
from .planning.planner import plan_for

_SEEDS_APART = 2**63  # Each side draws from streams that the estimate itself does not use.


@lru_cache(maxsize=256)
def with_itself(measure: Measure, dims: Dims, side: int) -> Measure:
    """The measure of one side against itself.

    That is the same declaration if it has a meaning in those dimensions. A catalogue measure whose declaration
    depends on the dimensions, such as R, is declared anew. Otherwise each term pairs that side's indicator with
    itself. A negated measure has the norms of the measure that it negates.
    """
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


def standardized(
    measure: Measure, sample: Sample, options: Options, work: Work, value: Fraction, variance: float
) -> tuple[float, float]:
    """The standardised value, and its Monte Carlo variance by the delta method."""
    product_of_norms = Fraction(1)
    relative_variance = 0.0  # Of the square root of that product.
    for side, (name, ranks) in enumerate([("x", sample.x), ("y", sample.y)]):
        doubled = paired(ranks, ranks)
        chosen = plan_for(with_itself(measure, sample.dims, side), doubled, options)
        norm, norm_variance = chosen.evaluate(doubled, work._replace(seed=work.seed + (side + 1) * _SEEDS_APART))
        if norm <= 0:
            message = f"cannot standardize: the measure of {name} with itself is {float(norm):g}. Is {name} constant?"
            warn(message, RuntimeWarning)
            return math.nan, math.nan
        product_of_norms *= norm
        relative_variance += norm_variance / float(norm) ** 2 / 4
    # The square is exact, so equal values give exactly ±1.
    squared = value**2 / product_of_norms
    ratio = math.copysign(math.sqrt(squared), value)
    return ratio, variance / float(product_of_norms) + float(squared) * relative_variance
