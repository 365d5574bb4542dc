"""Estimate a measure from data."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ..data.sample import Sample, read_sample
from ..language.catalogue import resolve
from ..language.measures.algebra import Measure
from ..runtime.budget import MAX_SECONDS
from ..runtime.work import Work, read_work
from ..tables import Table
from .planning.options import Options, read_options
from .planning.planner import plan_for, with_default_statistic
from .standardizing import standardized_estimate
from .zero_kernel import warn_if_zero_kernel


@dataclass(frozen=True)
class Estimate:
    """The answer of `estimate`. ``float()`` gives its value, and it formats as that number.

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
    kind : {"u", "v", "hybrid"}
        Which statistic it is.

    Examples
    --------
    >>> found = srcov.estimate("tau", [1, 2, 3], [1, 3, 2])
    >>> f"{found:.2f}", found.exact, found.kind
    ('0.33', Fraction(1, 3), 'u')
    """

    value: float
    n: int
    engine: str | None
    mc_stderr: float | None = None
    exact: Fraction | None = None
    kind: str = "u"

    def __format__(self, spec: str) -> str:
        return format(self.value, spec) if spec else repr(self)

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        error = "" if self.mc_stderr is None else f", mc_stderr={self.mc_stderr!r}"
        kind = "" if self.kind == "u" else f", kind={self.kind!r}"
        return f"Estimate(value={self.value!r}, n={self.n}, engine={self.engine!r}{error}{kind})"

    def _repr_html_(self) -> str:
        cells: dict[str, object] = {"estimate": f"{self.value:.6g}"}
        if self.mc_stderr is not None:
            cells["Monte Carlo standard error"] = f"{self.mc_stderr:.2g}"
        cells |= {"statistic": self.kind, "rows": f"{self.n:,}", "engine": self.engine or "none"}
        return Table(list(cells), [list(cells.values())]).html()


def estimate(
    measure: Measure | str,
    x: Any,
    y: Any,
    *,
    engine: str = "auto",
    statistic: str | None = None,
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
    engine : {"auto", "specialized", "corner_tree", "four_cycle", "star", "contraction", "naive", "subsample"}
        "auto" takes the cheapest exact engine for each term. Only "subsample" approximates.
    statistic : {"u", "v", "hybrid"}, optional
        The unbiased U-statistic; the V-statistic, which is the measure of the empirical law; or, for "R" and
        "orthant", the hybrid of the two that takes O(n²) in any dimension. By default "u", but "hybrid" for "orthant".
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

    Returns
    -------
    Estimate
        With the attributes `value`, `exact` (a Fraction), `n`, `kind`, `engine` and `mc_stderr`.

    Examples
    --------
    >>> srcov.estimate("tau_star", [1, 2, 3, 4, 5], [2, 1, 3, 5, 4])
    Estimate(value=0.6666666666666666, n=5, engine='specialized')
    """
    options = read_options(engine, statistic, n_samples, max_seconds, max_memory)
    work = read_work(n_jobs, progress)
    sample, dropped = read_sample(x, y, nan_policy, work)
    measure, _ = resolve(measure, sample.dims)
    options = with_default_statistic(measure, sample.dims, options)
    if dropped and nan_policy == "propagate":
        return Estimate(math.nan, sample.n + dropped, None, kind=options.kind)
    warn_if_zero_kernel(measure, sample.dims)
    return estimate_sample(measure, sample, options, work.seeded(rng) if options.draws else work, standardize)


def estimate_sample(
    measure: Measure, sample: Sample, options: Options, work: Work, standardize: bool, repeats: int = 1
) -> Estimate:
    """The estimate, by the plan that is best for `repeats` samples like this one."""
    chosen = plan_for(measure, sample, options, repeats)
    exact, variance = chosen.evaluate(sample, work)
    value = float(exact)
    if standardize:
        value, variance = standardized_estimate(measure, sample, options, work, exact, variance)
    if options.draws:
        return Estimate(value, sample.n, chosen.engine, math.sqrt(variance), kind=options.kind)
    return Estimate(value, sample.n, chosen.engine, None, None if standardize else exact, options.kind)
