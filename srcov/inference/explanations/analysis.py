"""The steps of an explanation, in an order that keeps them from contradicting each other.

The test comes first. Only if it rejects are columns named, and only in a pair that is dependent are regions marked.
A step that is reached only after a rejection adds nothing to the chance of a false finding under independence.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...data.columns import read_columns
from ...data.design import Design, read_design
from ...data.frames import frame_series
from ...data.sample import Sample, check_paired, complete_rows, rank_rows
from ...data.values import Column
from ...errors import as_typed, one_of, proportion, whole_number
from ...estimators.study import HasStudy, Study
from ...language.catalogue import resolve
from ...language.measures.algebra import Measure
from ...runtime.work import read_work
from ..independence import independence_test
from ..intervals.confidence import ConfidenceInterval, confidence_interval
from ..results import IndependenceTest
from .columns import CarryingColumn, carriers
from .correlation import EquivalentCorrelation, NoEquivalent, equivalent_correlation
from .cuts import cuts_of
from .maxima import Resampling
from .minors import MinorMap, minor_map
from .regions import Region, regions_of

_STREAM = 40
_FEWEST_ROWS = 10  # For an interval.
_TREND_SHARE = 0.5  # Of the squared minors.
_MOST_AGAINST = 0.04  # Of the squared correlations, which weigh the tails more.


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(HasStudy):
    """What an `Explanation` says. `names` holds those of X's columns and of Y's, and `strata` the rows' labels."""

    test: IndependenceTest
    equivalent_correlation: EquivalentCorrelation | None
    why_no_correlation: str | None
    direction: int
    regions: list[Region]
    columns: list[CarryingColumn]
    alpha: float
    map: MinorMap
    names: tuple[list[Any], list[Any]]
    with_products: bool
    strata: np.ndarray | None
    study: Study = field(default_factory=Study)

    @property
    def is_significant(self) -> bool:
        return self.test.pvalue <= self.alpha


def analyse(
    x: Any,
    y: Any,
    measure: Measure | str | None,
    alpha: float,
    confidence_level: float | None,
    n_resamples: int,
    labels: dict[str, Any],
    nan_policy: str,
    rng: Any,
    n_jobs: int | None,
) -> Analysis:
    """The arguments are those of `explain`. `labels` holds ``strata``, ``clusters`` and ``serial``."""
    alpha = proportion(alpha, "alpha")
    level = 1 - alpha if confidence_level is None else proportion(confidence_level, "confidence_level")
    if (1 + whole_number(n_resamples, "n_resamples", 1)) * alpha < 1:
        raise ValueError(f"with {as_typed(n_resamples=n_resamples)} no p-value could reach {as_typed(alpha=alpha)}")
    one_of(nan_policy, "nan_policy", ("raise", "omit"))
    x_columns, y_columns = read_columns(x, "x", unordered=True), read_columns(y, "y", unordered=True)
    check_paired(("x", x, len(x_columns[0].values)), ("y", y, len(y_columns[0].values)))
    columns = x_columns + y_columns
    kept = complete_rows(columns, nan_policy)
    sample = Sample(rank_rows(columns, kept), (len(x_columns), len(y_columns)))
    design = read_design(**labels, n=sample.n, kept=kept, x=x, y=y)

    # Two categories can be put in either order, so they count as ordered.
    has_no_order = any(column.unordered and levels > 2 for column, levels in zip(columns, sample.levels))
    is_pair = sample.dims == (1, 1)
    if measure is None:
        measure = "tau_star" if is_pair and not has_no_order else "orthant"
    test = independence_test(
        measure, x_columns, y_columns, **labels, n_resamples=n_resamples, nan_policy=nan_policy, rng=rng, n_jobs=n_jobs
    )
    work = read_work(n_jobs, None).seeded(rng)
    resampling = Resampling(design, alpha, n_resamples, work.rng(_STREAM))
    names = _names(x, x_columns, "x"), _names(y, y_columns, "y")
    cuts = [cuts_of(*each, kept) for each in zip(columns, names[0] + names[1], sample.ranks)]
    x_cuts, y_cuts = cuts[: len(x_columns)], cuts[len(x_columns) :]

    is_dependent = test.pvalue <= alpha
    carrying, pair, with_products = [], (x_cuts[0], y_cuts[0]), False
    if not is_pair and sample.x.any() and sample.y.any():
        found, pair, with_products = carriers(x_cuts, y_cuts, resampling)
        carrying = found if is_dependent else []
    mapped = minor_map(*pair, resampling, tested=is_dependent if is_pair else bool(carrying))
    regions = regions_of(mapped, alpha)

    correlation, reason, direction = None, None, 0
    try:
        _require_a_scale(sample, design, test, has_no_order)
        of_kept_rows = {name: getattr(design, name) for name in labels}
        trend = confidence_interval("tau", sample.x[0], sample.y[0], level, **of_kept_rows, n_jobs=n_jobs)
        direction = _direction(mapped, trend, alpha) if is_dependent else 0
        correlation = equivalent_correlation(resolve(measure, (1, 1))[0], sample, design, test, trend, work)
    except NoEquivalent as error:
        reason = str(error)
    return Analysis(
        test, correlation, reason, direction, regions, carrying, alpha, mapped, names, with_products, design.strata,
        test.study,
    )  # fmt: skip


def _names(data: Any, columns: list[Column], side: str) -> list[Any]:
    """A column with no name, or only a number, is called by its side. Times with a zone were read as UTC."""
    names = []
    for place, column in enumerate(columns):
        name = place if column.name is None or column.name == "" else column.name
        if isinstance(name, int):
            name = side if len(columns) == 1 else f"{side}[{name}]"
        names.append(name)
    for place, series in enumerate(frame_series(data, side) or ()):
        if getattr(series.cells.dtype, "time_zone", None):
            names[place] = f"{names[place]} (UTC)"
    return names


def _require_a_scale(sample: Sample, design: Design, test: IndependenceTest, has_no_order: bool) -> None:
    if sample.dims != (1, 1):
        raise NoEquivalent("a correlation is between two single columns")
    if has_no_order:
        raise NoEquivalent("the categories have no order")
    if min(sample.levels) == 1:
        raise NoEquivalent("a column is constant")
    if test.n < _FEWEST_ROWS or (design.clusters is not None and design.clusters.max() < 3):
        raise NoEquivalent(f"there are too few {'rows' if test.n < _FEWEST_ROWS else 'clusters'}")


def _direction(mapped: MinorMap, trend: ConfidenceInterval, alpha: float) -> int:
    """The sign of Kendall's τ, if it is clear, if little of the map is against it, and if a trend explains the map.

    A trend's minors are about in proportion to their variances: exactly so for the Farlie–Gumbel–Morgenstern copula.
    """
    sign = int(trend.low > 0) - int(trend.high < 0)
    if not sign or mapped.x.unordered or mapped.y.unordered:
        return 0
    against = sign * mapped.minors < 0
    squares = mapped.correlations**2
    is_opposed = (mapped.pvalues[against] <= alpha).any() or squares[against].sum() > _MOST_AGAINST * squares.sum()
    explained = np.vdot(mapped.minors, mapped.variances) ** 2 / (mapped.variances**2).sum()
    return sign if explained >= _TREND_SHARE * (mapped.minors**2).sum() and not is_opposed else 0
