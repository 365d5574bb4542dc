"""Estimate a measure from data."""

import math
import warnings
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Any

from ..data.sample import Sample, paired, read_sample
from ..measures.algebra import Dims, Measure, SummedSRC
from ..measures.catalogue import measure as catalogue
from ..measures.catalogue import resolve
from ..proofs.recognition import known_form
from .options import MAX_SECONDS, Options, read_options
from .planner import plan_for
from .work import Work, read_work


@dataclass(frozen=True)
class Estimate:
    """The answer of `estimate`. ``float()`` gives its value.

    Attributes
    ----------
    value : float
    n : int
        The number of rows used.
    engine : str or None
        ``None`` if a missing value was propagated, so that nothing ran.
    mc_stderr : float or None
        The Monte Carlo standard error, for subsampling only.
    exact : Fraction or None
        The value before rounding, unless it is subsampled or standardised.
    """

    value: float
    n: int
    engine: str | None
    mc_stderr: float | None = None
    exact: Fraction | None = None

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        error = "" if self.mc_stderr is None else f", mc_stderr={self.mc_stderr!r}"
        return f"Estimate(value={self.value!r}, n={self.n}, engine={self.engine!r}{error})"


def estimate(
    measure: Measure | str,
    x: Any,
    y: Any,
    *,
    engine: str = "auto",
    statistic: str = "u",
    standardize: bool = False,
    n_samples: int | None = None,
    nan_policy: str = "raise",
    rng: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    max_seconds: float | None = MAX_SECONDS,
    max_memory: float | None = None,
) -> Estimate:
    """Estimate a measure from paired observations.

    Parameters
    ----------
    measure : Measure or str
        A catalogue name takes its dimensions from the data.
    x, y : array_like of shape (n,) or (n, d)
        Arrays, lists, or pandas or polars objects, with one row an observation.
    engine : {"auto", "specialized", "corner_tree", "contraction", "naive", "subsample"}
        "auto" takes the cheapest exact engine for each term. Only "subsample" approximates.
    statistic : {"u", "v"}
        The unbiased U-statistic, or the V-statistic, which is the measure of the empirical law.
    standardize : bool
        Divide by √(μ(x, x) μ(y, y)). If that is not positive, the result is NaN with a warning.
    n_samples : int, optional
        The number of tuples that "subsample" draws for each term, by default 100,000.
    nan_policy : {"raise", "omit", "propagate"}
        For rows with a missing value: an error, drop them, or return NaN.
    rng : int or numpy.random.Generator, optional
        Used by "subsample". The result does not depend on `n_jobs`.
    n_jobs : int, optional
        The number of threads; -1 means all. By default 1, or as set by ``joblib.parallel_config``.
    progress : bool, optional
        Whether to show a progress bar. By default long work shows one on a terminal or in a notebook.
    max_seconds, max_memory : float or None
        Work expected to take longer on one thread, or more bytes, is refused with `TooCostlyError`. ``None``
        means no limit on time, and the memory that is available.

    Examples
    --------
    >>> srcov.estimate("tau_star", [1, 2, 3, 4, 5], [2, 1, 3, 5, 4])
    Estimate(value=0.6666666666666666, n=5, engine='specialized')
    """
    options, work = (read_options(engine, statistic, n_samples, max_seconds, max_memory), read_work(n_jobs, progress))
    sample, dropped = read_sample(x, y, nan_policy)
    measure, _ = resolve(measure, sample.dims)
    if dropped and nan_policy == "propagate":
        return Estimate(math.nan, sample.n + dropped, None)
    return estimate_sample(measure, sample, options, work.seeded(rng) if options.draws else work, standardize)


def estimate_sample(
    measure: Measure, sample: Sample, options: Options, work: Work, standardize: bool, repeats: int = 1
) -> Estimate:
    """The estimate, by the plan that is best for `repeats` samples like this one."""
    chosen = plan_for(measure, sample, options, repeats)
    exact, variance = chosen._evaluate(sample, work)
    value = float(exact)
    if standardize:
        value, variance = _standardized(measure, sample, options, work, exact, variance)
    if options.draws:
        return Estimate(value, sample.n, chosen.engine, math.sqrt(variance))
    return Estimate(value, sample.n, chosen.engine, None, None if standardize else exact)


@lru_cache(maxsize=256)
def with_itself(measure: Measure, dims: Dims, side: int) -> Measure:
    """The measure of one side against itself.

    That is the same declaration if it has a meaning in those dimensions, and R in them for R. Otherwise each
    term pairs that side's indicator with itself.
    """
    own = (dims[side], dims[side])
    if own == dims:
        return measure
    known = known_form(measure, dims)
    if known is not None and known[0].name == "R" and known[0].dims == dims and known[1] > 0:
        return known[1] * catalogue("R", own)
    try:
        return resolve(measure, own)[0]
    except ValueError:
        indicators = [(term.indicator_x, term.indicator_y)[side] for term in measure.terms]
    terms = [term._replace(indicator_x=i, indicator_y=i, dims=None) for term, i in zip(measure.terms, indicators)]
    return terms[0] if len(terms) == 1 else SummedSRC(tuple(terms))


def _standardized(
    measure: Measure, sample: Sample, options: Options, work: Work, value: Fraction, variance: float
) -> tuple[float, float]:
    """μ(x, y) / √(μ(x, x) μ(y, y)), and its Monte Carlo variance by the delta method."""
    norms, relative = Fraction(1), 0.0
    for side, ranks in enumerate((sample.x, sample.y)):
        doubled = paired(ranks, ranks)
        chosen = plan_for(with_itself(measure, sample.dims, side), doubled, options)
        norm, noise = chosen._evaluate(doubled, work._replace(seed=work.seed + (side + 1) * 2**63))
        if norm <= 0:
            name = "xy"[side]
            message = f"cannot standardize: the measure of {name} with itself is {float(norm):g}. Is {name} constant?"
            warnings.warn(message, RuntimeWarning, stacklevel=4)
            return math.nan, math.nan
        norms, relative = norms * norm, relative + noise / float(norm) ** 2 / 4
    squared = value**2 / norms
    return math.copysign(math.sqrt(squared), value), variance / float(norms) + float(squared) * relative
