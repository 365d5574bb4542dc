"""Estimate a measure from data."""

import math
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import numpy as np

from ..data.design import read_design, rows_by_label, stratum_weight, weighted_groups
from ..data.sample import Sample, part_of, read_sample
from ..language.measures.algebra import Measure
from ..runtime.budget import MAX_SECONDS
from ..runtime.work import Work, read_work
from ..tables import Table, printable
from .planning.options import Options, read_options
from .planning.planner import plan_for, with_default_statistic
from .standardizing import standardized_with_variance, with_norms
from .study import HasStudy, Study, with_small_strata
from .unordered import resolve_for
from .zero_kernel import warn_if_zero_kernel

_CASES = 3  # A measure and its two norms.
_SEEDS_APART = 2**63  # Each of them, in each stratum, draws from streams of its own.


@dataclass(frozen=True)
class Estimate(HasStudy):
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
    measure, design : str
        What was estimated, and in which strata.
    left_out : dict
        The number of rows that were not used, for each reason.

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
    study: Study = field(default_factory=Study, compare=False)

    def __format__(self, spec: str) -> str:
        return format(self.value, spec) if spec else repr(self)

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        error = "" if self.mc_stderr is None else f", mc_stderr={self.mc_stderr!r}"
        kind = "" if self.kind == "u" else f", kind={self.kind!r}"
        shown = [f"value={self.value!r}, n={self.n}{error}{kind}", *self.study.arguments()]
        return printable(f"Estimate({', '.join(shown)})")

    def _repr_html_(self) -> str:
        cells: dict[str, object] = {"estimate": f"{self.value:.6g}"}
        if self.mc_stderr is not None:
            cells["Monte Carlo standard error"] = f"{self.mc_stderr:.2g}"
        cells |= {"statistic": self.kind, "rows": f"{self.n:,}"} | dict(self.study.table_rows())
        return Table(list(cells), [list(cells.values())]).html()


def estimate(
    measure: Measure | str,
    x: Any,
    y: Any,
    *,
    engine: str = "auto",
    statistic: str | None = None,
    standardize: bool = False,
    strata: Any = None,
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
        Arrays, lists, or pandas or polars objects, with one row an observation. Text and unordered categories need a
        measure that is proved not to depend on their order: "orthant" for any, or "tau_star" for two categories.
    engine : {"auto", "specialized", "corner_tree", "four_cycle", "star", "contraction", "naive", "subsample"}
        "auto" takes the cheapest exact engine for each term. Only "subsample" approximates.
    statistic : {"u", "v", "hybrid"}, optional
        The unbiased U-statistic; the V-statistic, which is the measure of the empirical law; or, for "R" and
        "orthant", the hybrid of the two that takes O(n²) in any dimension. By default "u", but "hybrid" for "orthant".
    standardize : bool
        Divide by √(μ(x, x) μ(y, y)). If that is not positive, the result is NaN with a warning.
    strata : array_like, optional
        A label for each row. The estimate is then the mean of each stratum's own, with weight n − m + 1 for n rows and
        a measure of order m. Smaller strata are left out, with a `NoPowerWarning` if that loses a tenth of the rows.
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
        With the attributes `value`, `exact` (a Fraction), `n`, `kind`, `engine`, `mc_stderr`, `measure` and `design`.

    Examples
    --------
    >>> srcov.estimate("tau_star", [1, 2, 3, 4, 5], [2, 1, 3, 5, 4])
    Estimate(value=0.6666666666666666, n=5, measure='tau_star')
    """
    options = read_options(engine, statistic, n_samples, max_seconds, max_memory)
    work = read_work(n_jobs, progress)
    sample, dropped = read_sample(x, y, nan_policy, work, unordered=True)
    measure, _ = resolve_for(measure, sample, standardize)
    options = with_default_statistic(measure, sample.dims, options)
    design = read_design(strata, None, False, sample.n, sample.kept, x=x, y=y)
    study = Study.of(measure, sample.dims, sample, design)
    if strata is None:  # An estimate assumes nothing of the rows.
        study = replace(study, design="")
    if dropped and nan_policy == "propagate":
        return Estimate(math.nan, sample.n + dropped, None, kind=options.kind, study=replace(study, left_out={}))
    warn_if_zero_kernel(measure, sample.dims)
    work = work.seeded(rng) if options.draws else work
    found = estimate_sample(measure, sample, options, work, standardize, strata=design.strata)
    return replace(found, study=with_small_strata(study, sample.n, found.n, options.fewest_rows(measure)))


def estimate_sample(
    measure: Measure,
    sample: Sample,
    options: Options,
    work: Work,
    standardize: bool,
    repeats: int = 1,
    strata: np.ndarray | None = None,
) -> Estimate:
    """The estimate, by the plan that is best for `repeats` samples like this one. It is NaN if no stratum has one."""
    fewest = options.fewest_rows(measure)
    parts = [sample]
    if strata is not None:
        parts = [part_of(sample, rows) for rows, _ in weighted_groups(rows_by_label(strata), fewest)]
    if not parts:
        return Estimate(math.nan, 0, None, kind=options.kind)
    # As whole numbers, so that the mean is exact. Without strata, a V-statistic may have fewer rows than its order.
    weights = [max(stratum_weight(part.n, fewest), 1) for part in parts]
    total = sum(weights)

    # The measure's mean over the strata, and if it is to be standardised, those of its two norms.
    cases = [with_norms(measure, part) if standardize else [(measure, part)] for part in parts]
    plans = [[plan_for(*case, options, repeats) for case in of_part] for of_part in cases]
    if len(parts) > 1:
        seconds = sum(chosen.seconds for of_part in plans for chosen in of_part)
        options.budget.require(f"{len(parts):,} strata", seconds, advice="Use fewer rows")
    means = [Fraction(0)] * len(cases[0])
    variances = [0.0] * len(cases[0])
    for place, weight in enumerate(weights):
        for case, ((_, rows), chosen) in enumerate(zip(cases[place], plans[place])):
            seed = work.seed + (_CASES * place + case) * _SEEDS_APART
            exact, variance = chosen.evaluate(rows, work._replace(seed=seed))
            means[case] += exact * Fraction(weight, total)
            variances[case] += variance * (weight / total) ** 2

    value, variance = standardized_with_variance(means, variances) if standardize else (float(means[0]), variances[0])
    n = sum(part.n for part in parts)
    engine = plans[weights.index(max(weights))][0].engine
    if options.draws:
        return Estimate(value, n, engine, math.sqrt(variance), kind=options.kind)
    return Estimate(value, n, engine, None, None if standardize else means[0], options.kind)
