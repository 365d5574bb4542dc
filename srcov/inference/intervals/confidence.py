"""Confidence intervals from the normal limit under dependence.

A measure lies in a range, and near the end of it the estimate's law is lopsided and its spread shrinks. So the
interval is made on the log-odds scale of that range, and mapped back. For a range of (−1, 1) that is Fisher's (1921)
z: an estimate of 0.95 with a standard error of 0.03 gives about (0.84, 0.99), and not (0.89, 1.01).
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...data.design import Design, cluster_counts, read_design
from ...data.ranks import row_ranks
from ...data.sample import Sample, column_pairs, part_of, read_sample, require_rows
from ...errors import ApproximationWarning, as_typed, proportion, warn
from ...estimators.estimates import estimate_sample
from ...estimators.incomplete.layout import block_options
from ...estimators.planning.options import Options, read_options
from ...estimators.planning.planner import with_default_statistic
from ...estimators.study import HasStudy, Study, with_small_strata
from ...estimators.unordered import resolve_for
from ...estimators.zero_kernel import warn_if_zero_kernel
from ...language.measures.algebra import SRC, Measure
from ...runtime.budget import MAX_SECONDS
from ...runtime.work import read_work
from ...tables import Table, printable
from ...theory.certificates.quick import proved_nonnegative
from ...theory.proofs.degeneracy import degeneracy
from ...theory.proofs.recognition import catalogue_name
from ..asymptotic.kernel_size import kernel_range
from ..schemes import persistence
from .blocks import subsampled_interval
from .jackknife import jackknife
from .spread import Spread

_CLEAR_OF_ZERO = 3  # Standard errors.
_CLEAR_OF_THE_END = 1.5
_ROWS_A_POINT = 8
_FEWEST_DOF = 6
_FEWEST_CLUSTERS = 20
_FEWEST_EFFECTIVE_CLUSTERS = 12
_MOST_BIAS = 1  # Standard errors. The correction is itself only right to the first order.
_COINCIDENCES = 8
_RARE_ROWS = 15


@dataclass(frozen=True)
class ConfidenceInterval(HasStudy):
    """The answer of `confidence_interval`. It unpacks to ``low, high``.

    Attributes
    ----------
    low, high, estimate, stderr, confidence_level : float
    n : int
    kind : {"u", "v", "hybrid"}
        Which statistic the estimate is.
    engine : str or None
    measure, design, left_out
        As in `IndependenceTest`.
    """

    low: float
    high: float
    estimate: float
    stderr: float
    confidence_level: float
    n: int
    kind: str = field(default="u", repr=False)
    engine: str | None = field(default=None, repr=False)
    study: Study = field(default_factory=Study, repr=False, compare=False)

    def __repr__(self) -> str:
        shown = [
            f"{name}={getattr(self, name)!r}" for name in ("low", "high", "estimate", "stderr", "confidence_level", "n")
        ]
        return printable(f"ConfidenceInterval({', '.join(shown + self.study.arguments())})")

    def __iter__(self) -> Iterator[float]:
        return iter((self.low, self.high))

    def _repr_html_(self) -> str:
        rows = [
            (f"estimate ({self.kind})", f"{self.estimate:.4g}"),
            (f"{100 * self.confidence_level:g}% interval", f"{self.low:.4g} to {self.high:.4g}"),
            ("standard error", f"{self.stderr:.2g}"),
            ("rows", f"{self.n:,}"),
            *self.study.table_rows(),
        ]
        return Table(("Confidence interval", ""), rows).html()


def confidence_interval(
    measure: Measure | str,
    x: Any,
    y: Any,
    confidence_level: float = 0.95,
    *,
    standardize: bool = False,
    statistic: str | None = None,
    strata: Any = None,
    clusters: Any = None,
    serial: bool = False,
    engine: str = "auto",
    n_samples: int | None = None,
    nan_policy: str = "raise",
    rng: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    max_seconds: float | None = MAX_SECONDS,
    max_memory: float | None = None,
) -> ConfidenceInterval:
    """An interval for the measure, from a jackknife standard error. Its limits stay within the measure's range.

    The rows must be independent of each other, unless `clusters` or `serial` is given. Dependent rows bias the
    estimate, and the interval is then centred on the estimate less its bias.

    Parameters
    ----------
    measure : Measure or str
        A declared measure, or a catalogue name such as "tau_star".
    x, y : array_like of shape (n,) or (n, d)
        The paired observations, one a row. Columns may hold text or unordered categories, as in `estimate`.
    confidence_level : float
        The share of intervals that should cover the measure, between 0 and 1.
    standardize : bool
        Give an interval for μ(X, Y) / √(μ(X, X) μ(Y, Y)).
    statistic : {"u", "v", "hybrid"}, optional
        As in `estimate`. "rho" with "v" and `standardize` is Spearman's classical coefficient.
    strata : array_like, optional
        A label for each row. The interval is then for the weighted mean of the measure within each, as in `estimate`.
    clusters : array_like, optional
        A label for each row. Rows with one label may depend on each other, and are left out together. They may lie in
        several strata.
    serial : bool
        The rows are a stationary series in time order, or with `strata` several. Long stretches are left out together.
    engine, n_samples, nan_policy, rng, n_jobs, progress, max_seconds, max_memory
        As in `estimate`.

    Returns
    -------
    ConfidenceInterval
        With ``low``, ``high``, ``estimate`` and ``stderr``.

    Warns
    -----
    ApproximationWarning
        Where the normal limit is unreliable: with few rows or clusters, with rare values, with a large bias, near the
        end of the range, and for a degenerate measure near independence.

    References
    ----------
    Arvesen (1969). Jackknifing U-statistics. Annals of Mathematical Statistics 40, 2076–2100.
    Künsch (1989). The jackknife and the bootstrap for general stationary observations. Annals of Statistics 17,
    1217–1241.
    Satterthwaite (1946). An approximate distribution of estimates of variance components. Biometrics Bulletin 2,
    110–114.

    Examples
    --------
    >>> x = [i % 10 + i / 100 for i in range(60)]
    >>> low, high = srcov.confidence_interval("tau", x, range(60))
    >>> round(low, 2), round(high, 2)
    (0.05, 0.4)
    """
    level = proportion(confidence_level, "confidence_level")
    options = read_options(engine, statistic, n_samples, max_seconds, max_memory)
    work = read_work(n_jobs, progress).seeded(rng)
    sample, dropped = read_sample(x, y, nan_policy, work, unordered=True)
    measure, dims = resolve_for(measure, sample, standardize)
    options = (block_options if options.draws else with_default_statistic)(measure, dims, options)
    design = read_design(strata, clusters, serial, sample.n, sample.kept, x=x, y=y)
    study = Study.of(measure, dims, sample, design)
    if dropped and nan_policy == "propagate":
        return _missing(level, sample.n + dropped, options, replace(study, left_out={}))
    _check_rows(measure, sample, options, design)

    bounds = _bounds(measure, sample, standardize)
    if options.draws:
        if options.v:  # A small block's V-statistic is biased, and its U-statistic estimates the same measure.
            options = options.with_statistic("u")
        spread, diagnostic, used = subsampled_interval(measure, sample, options, work, standardize)
        study = study.noting("subsampled").leaving_out({"by subsampling": sample.n - used})
    else:
        found = estimate_sample(measure, sample, options, work, standardize, strata=design.strata)
        used = found.n
        study = with_small_strata(study, sample.n, used, options.fewest_rows(measure))
        if not used:
            return _missing(level, 0, options, study)
        spread = jackknife(measure, sample, design, options, work, standardize, found.value)
        diagnostic = _diagnostic(measure, sample, design, options, spread, bounds)
        engine = str(found.engine)
    low, high = _limits(spread, level, bounds)
    if proved_nonnegative(measure, dims, min(sample.levels) == sample.n):
        low, high = np.maximum([low, high], 0).tolist()
    if not warn_if_zero_kernel(measure, dims) and diagnostic:
        warn(f"the normal limit behind this interval is unreliable: {diagnostic}", ApproximationWarning)
    return ConfidenceInterval(
        float(low), float(high), float(spread.estimate), float(spread.stderr), level, used, options.kind, engine, study
    )


def _missing(level: float, n: int, options: Options, study: Study) -> ConfidenceInterval:
    return ConfidenceInterval(math.nan, math.nan, math.nan, math.nan, level, n, options.kind, study=study)


def _check_rows(measure: Measure, sample: Sample, options: Options, design: Design) -> None:
    fewest = options.fewest_rows(measure)
    if options.draws and (design.strata is not None or design.has_dependent_rows):
        name = "clusters" if design.clusters is not None else "serial" if design.serial else "strata"
        raise ValueError(f"{as_typed(name)} needs an exact engine, not {as_typed(engine='subsample')}")
    if design.clusters is None:
        require_rows(sample, 2 * fewest if design.serial else fewest + 1, "this interval")
    elif sample.n - np.bincount(design.clusters).max(initial=0) < fewest:
        raise ValueError(f"too few clusters: without the largest, this interval needs {fewest} rows to be left")


def _bounds(measure: Measure, sample: Sample, standardize: bool) -> tuple[float, float] | None:
    """Bounds on the measure, and on its U-statistic, if any are known."""
    if standardize:  # By the Cauchy–Schwarz inequality, if both sides are treated alike.
        alike = all(
            isinstance(part, SRC) and part.indicator_x == part.indicator_y and part.scale >= 0 for part in measure.parts
        )
        return (-1.0, 1.0) if alike or catalogue_name(measure, sample.dims) else None
    if tabulated := kernel_range(measure, sample.dims, ties=min(sample.levels) < sample.n):
        return tabulated
    # A signed sum has as many terms of +1 as of −1, so it is at most half the group's size.
    terms = [part for part in measure.parts if isinstance(part, SRC)]
    if len(terms) < len(measure.parts):
        return None
    most = float(sum(abs(term.scale) * (len(term.signed_group.elements) // 2) ** 2 for term in terms))
    return -most, most


def _limits(spread: Spread, level: float, bounds: tuple[float, float] | None) -> tuple[float, float]:
    from scipy.special import stdtrit

    margin = float(stdtrit(spread.dof, (1 + level) / 2)) * spread.stderr
    centre = spread.estimate - spread.bias
    if bounds is None or math.isnan(margin):
        return centre - margin, centre + margin
    least, most = bounds
    if not least < centre < most:
        low, high = np.clip([centre - margin, centre + margin], least, most).tolist()
        return low, high
    middle = (least + most) / 2
    radius = (most - least) / 2
    place = (centre - middle) / radius
    z = math.atanh(place)
    z_margin = margin / radius / (1 - place**2)  # The slope of atanh carries the margin over.
    return middle + radius * math.tanh(z - z_margin), middle + radius * math.tanh(z + z_margin)


def _diagnostic(
    measure: Measure,
    sample: Sample,
    design: Design,
    options: Options,
    spread: Spread,
    bounds: tuple[float, float] | None,
) -> str | None:
    if math.isnan(spread.stderr):
        return "it cannot be computed, or standardized, without some of the rows"
    if spread.stderr == 0:
        return "the standard error is 0, as for constant or perfectly dependent data"
    near_zero = abs(spread.estimate - spread.bias) < _CLEAR_OF_ZERO * spread.stderr
    if near_zero and degeneracy(measure, sample.dims).degenerate is not False:
        return "the measure is or may be degenerate, and the data are near independence; use independence_test"
    order = options.fewest_rows(measure)
    if sample.n < _ROWS_A_POINT * order:
        return f"{sample.n} rows are few for a measure of order {order}"
    # A V-statistic's bias is that of one stratum, however many there are, and only its first order is corrected.
    rows_a_stratum = sample.n / len(design.rows_of_strata(sample.n))
    if options.v and rows_a_stratum < _ROWS_A_POINT * order:
        return f"{rows_a_stratum:.0f} rows a stratum are few for a V-statistic of order {order}, which is biased"
    if fault := _of_dependent_rows(sample, design):
        return fault
    if abs(spread.bias) > _MOST_BIAS * spread.stderr:
        return (
            f"the estimate's bias is about {abs(spread.bias) / spread.stderr:.2g} standard errors, too large to correct"
        )
    # Rows away from each side's commonest value carry the statistic. The jackknife sees only those that occurred.
    x_rare, y_rare = (sample.n - np.bincount(row_ranks(ranks)).max() for ranks in (sample.x, sample.y))
    if min(x_rare, y_rare) < _RARE_ROWS or x_rare * y_rare < _COINCIDENCES * sample.n:
        return "it rests on rare values, which too few rows have"
    if spread.dof < _FEWEST_DOF:
        return "a few rows decide the standard error"
    if bounds and min(abs(spread.estimate - bound) for bound in bounds) < _CLEAR_OF_THE_END * spread.stderr:
        return "the estimate is too near the end of its range"
    return None


def _of_dependent_rows(sample: Sample, design: Design) -> str | None:
    if design.clusters is not None:
        count, effective = cluster_counts(design.clusters)
        if count < _FEWEST_CLUSTERS:
            return f"{count} clusters are few"
        if effective < _FEWEST_EFFECTIVE_CLUSTERS:
            return f"the clusters are so unequal that they are worth about {effective:.0f}, which is few"
    if design.serial:
        series = [part_of(sample, rows) for rows in design.rows_of_strata(sample.n)]
        if fault := persistence.diagnostic(series, column_pairs(sample.dims)):
            return fault
        if persistence.are_short_for_an_interval(series):
            return "the series are short for how slowly they change, which leaves a bias that cannot be corrected"
    return None
