"""The resamples of a test given covariates: random signs for the rows, or for the clusters.

Permuting y would also cut its tie to the covariates, so no permutation is as likely as the data.
"""

import numpy as np

from ...data.covariates import Covariates
from ...data.design import Design
from ...data.sample import Sample
from ...errors import as_typed
from ...estimators import timings
from ...estimators.method import counted
from ...runtime.work import Work
from ..asymptotic.eigenfunctions import kernel_count, most_functions
from ..flips.base import Cost, Terms
from ..flips.clusters import ClusterFlips, units_of
from ..schemes.base import Outline, Stratum
from ..statistics.base import Statistic
from .basis import centre_count, knot_count
from .regression import ROUNDS, ROWS_AT_ONCE
from .sides import MOST_CATEGORIES, Adjuster
from .statistic import Adjusted
from .terms import CURVES, adjustment_of, terms_of

_UNITS_A_COLUMN = 15
_LEAST_UNEXPLAINED = 0.05
_LEAST_KEPT = 0.4
_COPIES = 6  # Of each function's values: as they are, centred, fitted, left over, enlarged, and times a matrix.


class CovariateFlips(ClusterFlips):
    """All the rows are one stratum, as `design` has any strata among its covariates."""

    too_few = "there are too few rows or clusters"

    def __init__(self, sample: Sample, units: np.ndarray, design: Design) -> None:
        super().__init__(sample, units, int(units.max()) + 1)
        assert design.given is not None
        self.design = design
        self.covariates = design.given
        self.adjuster = Adjuster(design.given, design.clusters)

    @classmethod
    def applies(cls, outline: Outline) -> bool:
        if outline.design.given is not None and outline.method != "auto":
            raise ValueError(
                f"a test with covariates flips signs, so it needs {as_typed(method='auto')}. To permute "
                f"within the values of a categorical covariate, pass it as {as_typed('strata')} alone"
            )
        return outline.design.given is not None

    @classmethod
    def divide(cls, sample: Sample, design: Design, fewest: int, work: Work) -> list[Stratum]:
        assert design.given is not None
        rows = np.arange(sample.n)
        whole = Sample(np.vstack([sample.ranks, design.given.ranks]), sample.dims)
        units = units_of(whole, rows if design.clusters is None else design.clusters, [rows], work)
        return [Stratum(sample, 1.0, cls(sample, units, design))]

    @classmethod
    def terms(cls, statistic: Statistic, strata: list[Stratum], work: Work) -> Terms:
        sample, scheme = _only(strata)
        adjustment = adjustment_of(statistic.measure, sample, scheme.adjuster)
        if adjustment is None:
            zeros = np.zeros(len(statistic.parts))
            return Terms(zeros, np.zeros((len(zeros), scheme.unit_count)), None, zeros)
        return terms_of(adjustment, statistic.parts, scheme.design, scheme.units)

    @classmethod
    def cost(cls, statistic: Statistic, strata: list[Stratum]) -> Cost:
        assert isinstance(statistic, Adjusted)
        sample, scheme = _only(strata)
        flips = super().cost(statistic, strata)
        fit = fit_cost(scheme.covariates, scheme.design.clusters)
        fits = 0 if statistic.shares_fits else sum(sample.dims) + 2
        functions = sum(most_functions(sample.dims)) + (len(CURVES) + 2) * sum(sample.dims)
        functions += sum(min(column.levels, MOST_CATEGORIES) for column in sample.unordered)
        memory = max(flips.memory, fit.memory) + 8 * _COPIES * sample.n * functions
        if scheme.design.clusters is not None:
            within = kernel_count(statistic.measure, sample.dims) * (scheme.design.clusters.max() + 1)
            flips = flips._replace(seconds=flips.seconds + timings.SIGN_FLIPS.unit * within)
        return Cost(flips.seconds + fits * fit.seconds, memory, flips.seconds_a_resample)

    @classmethod
    def diagnostic(cls, outline: Outline, strata: list[Stratum]) -> str | None:
        sample, scheme = _only(strata)
        clusters = scheme.design.clusters
        if clusters is not None and (few_clusters := super().diagnostic(outline, strata)):
            return few_clusters
        if too_many := _too_many(scheme.covariates, clusters):
            return too_many
        x_columns, y_columns = scheme.adjuster.sides_of(sample)
        for name, column in zip(_column_names(sample), x_columns + y_columns):
            if column.unexplained < _LEAST_UNEXPLAINED:
                return (
                    f"the covariates nearly determine {name}: they account for {1 - column.unexplained:.0%} of its "
                    "variation. Little is left to test, and small errors of the fit can pass for dependence"
                )
            if column.kept_between < _LEAST_KEPT:
                return (
                    f"the covariates are too many for the {'rows' if clusters is None else 'clusters'}: fitting {name} "
                    f"uses up {1 - max(column.kept_between, 0):.0%} of their degrees of freedom, so the p-value may "
                    "be far off"
                )
        return None


def _too_many(covariates: Covariates, clusters: np.ndarray | None) -> str | None:
    """A covariate that never changes within a cluster is learnt from the clusters, however many rows they have."""
    ranks, widths = covariates.ranks, covariates.widths
    checks = [("the covariates", widths.sum(), ranks.shape[1] - _UNITS_A_COLUMN, counted(ranks.shape[1], "row"))]
    if clusters is not None:
        firsts = np.unique(clusters, return_index=True)[1]
        width = widths[(ranks == ranks[:, firsts[clusters]]).all(axis=1)].sum()
        checks.append(("the covariates that are fixed in a cluster", width, len(firsts), f"{len(firsts):,} clusters"))
    for subject, width, room, units in checks:
        if _UNITS_A_COLUMN * width > room:
            return (
                f"{subject} are too many for {units}: they make {counted(int(width), 'column')}, counting each "
                f"category but one, and each needs about {_UNITS_A_COLUMN}. The p-value may be far off. Adjust for "
                "fewer, or merge rare categories"
            )
    return None


def _column_names(sample: Sample) -> list[str]:
    """What a warning calls each column."""
    found = []
    for side, names, dim in zip("xy", sample.names, sample.dims):
        unnamed = [side] if dim == 1 else [f"column {place} of {side}" for place in range(dim)]
        found += [f"column {name!r}" for name in names] if len(names) == dim else unnamed
    return found


def _only(strata: list[Stratum]) -> tuple[Sample, CovariateFlips]:
    ((sample, _, scheme),) = strata
    assert isinstance(scheme, CovariateFlips)
    return sample, scheme


def fit_cost(covariates: Covariates, clusters: np.ndarray | None) -> Cost:
    """That of one regression."""
    count, n = covariates.ranks.shape
    width = int(covariates.widths.sum())
    size = width + (count + 1) * (1 + knot_count(n)) + centre_count(n, count + 1)
    rows = 2 * n + ROUNDS * min(n, ROWS_AT_ONCE)
    costs = timings.REGRESSION
    seconds = costs.call + costs.cell * rows * size + costs.product * size**2 * (rows + 40 * size)
    held = 4 * min(n, ROWS_AT_ONCE) + 8 * size + (0 if clusters is None else 3 * int(clusters.max()))
    return Cost(seconds, 8 * (held * size + 3 * n * (width + count)), 0)
