"""The default test for clusters: flip the sign of each cluster's sums.

The null hypothesis is that a row's X and Y are independent, in each stratum. Rows of one cluster may depend on each
other in any way, and a cluster may have rows in several strata.

Sign flips take the variance from the data alone, which fails for rare values: if two rare events happen never to
coincide, all the terms are small and of one sign. But under the null hypothesis the single rows' sum of squares has a
known mean. Where it falls short of that, the resamples are widened in proportion, much as Rao and Scott (1981) carry a
design effect over to a null variance. For clusters of one row each, that restores the variance of permutations.
"""

from collections.abc import Callable

import numpy as np

from ...data.design import Design, cluster_counts, weighted_groups
from ...data.sample import Sample, part_of
from ...estimators import timings
from ...estimators.method import counted
from ...runtime.work import Work
from ..asymptotic.eigenfunctions import has_expansion, kernel_count, most_functions
from ..schemes.base import Outline, Stratum
from ..statistics.base import Statistic
from .base import Cost, SignFlips, Terms, flips_of
from .cluster_sums import FEWEST_FOR_PAIRS, Clusters, Sums

MOST_UNITS = 256  # More clusters are merged at random. The units are still independent, and a resample stays cheap.
_FEWEST_CLUSTERS = 8
_FEWEST_EFFECTIVE = 5
_MERGING_STREAM = 18
_ROUNDING = 1e-9
_BYTES_A_FUNCTION = 64  # For each row: its values, their products with a matrix, and the centred copies.


class ClusterFlips(SignFlips):
    """`units` holds the unit of each of the stratum's rows, numbered over all the strata."""

    too_few = "there are too few clusters"

    def __init__(self, sample: Sample, units: np.ndarray, unit_count: int) -> None:
        super().__init__(sample, unit_count)
        self.units = units

    @classmethod
    def applies(cls, outline: Outline) -> bool:
        if outline.design.clusters is None or outline.method != "auto" or not outline.sample.n:
            return False
        first_pair = outline.sample.select(*(range(dim) for dim in outline.statistic.dims))
        return has_expansion(outline.statistic.measure, first_pair)

    @classmethod
    def divide(cls, sample: Sample, design: Design, fewest: int, work: Work) -> list[Stratum]:
        """A stratum needs as many clusters as the statistic needs rows, or four."""
        assert design.clusters is not None
        groups = design.rows_of_strata(sample.n)
        units = units_of(sample, design.clusters, groups, work)
        enough = [rows for rows in groups if len(np.unique(units[rows])) >= min(fewest, FEWEST_FOR_PAIRS)]
        # If no stratum has enough, the statistic can still be shown.
        weighted = weighted_groups(enough, fewest) or weighted_groups(groups, fewest)
        unit_count = int(units.max()) + 1
        strata = []
        for rows, weight in weighted:
            part = sample if len(rows) == sample.n else part_of(sample, rows)
            strata.append(Stratum(part, weight, cls(part, units[rows], unit_count)))
        return strata

    @classmethod
    def why_left_out(cls, fewest: int) -> str:
        return f"in strata of fewer than {min(fewest, FEWEST_FOR_PAIRS)} clusters"

    @classmethod
    def terms(cls, statistic: Statistic, strata: list[Stratum], work: Work) -> Terms:
        parts = len(statistic.parts)
        count = flips_of(strata).unit_count
        linear = _OverStrata((parts, count))
        quadratic = _OverStrata((parts, count, count))
        for sample, weight, scheme in strata:
            assert isinstance(scheme, ClusterFlips)
            present, labels = np.unique(scheme.units, return_inverse=True)
            clusters = Clusters(labels)
            for part, expansion in enumerate(statistic.expansions(sample)):
                if expansion.x.scores.size and len(present) > 1:
                    linear.add(part, weight, (present,), clusters.first_order(expansion))
                if expansion.x.matrices.size and len(present) >= FEWEST_FOR_PAIRS:
                    quadratic.add(part, weight, np.ix_(present, present), clusters.second_order(expansion))
        # A pair's term has the variances of two rows in it, so it grows by the square.
        pairs = quadratic.widened(np.positive) if quadratic.terms.any() else None
        tolerance = _ROUNDING * np.sqrt(linear.expected + quadratic.expected)
        return Terms(linear.value + quadratic.value, linear.widened(np.sqrt), pairs, tolerance)

    @classmethod
    def cost(cls, statistic: Statistic, strata: list[Stratum]) -> Cost:
        costs = timings.SIGN_FLIPS
        count = flips_of(strata).unit_count
        parts = len(statistic.parts)
        x_functions, y_functions = most_functions(statistic.dims)
        kernels = parts * kernel_count(statistic.measure, statistic.dims)
        seconds = 0.0
        for sample, _, _ in strata:
            units = min(sample.n, count)
            products = (sample.n + units**2) * x_functions * y_functions
            rows = sample.n * (x_functions + y_functions)
            seconds += kernels * (costs.call + costs.unit * units + costs.cell * rows + costs.product * products)
        largest = max(sample.n for sample, _, _ in strata)
        memory = _BYTES_A_FUNCTION * (largest * (x_functions + y_functions) + count * x_functions * y_functions)
        return Cost(seconds, memory + 32 * parts * count**2, costs.sign * count + costs.product * parts * count**2)

    @classmethod
    def diagnostic(cls, outline: Outline, strata: list[Stratum]) -> str | None:
        schemes = [stratum.scheme for stratum in strata]
        units = np.concatenate([scheme.units for scheme in schemes if isinstance(scheme, ClusterFlips)])
        count, effective = cluster_counts(units)
        if count >= _FEWEST_CLUSTERS and effective >= _FEWEST_EFFECTIVE:
            return None
        worth = f", and so unequal that they are worth about {effective:.0f}" if effective < 0.8 * count else ""
        found = counted(count, "cluster") + worth
        return f"there are too few clusters for sign flips to have their level and power: {found}"


class _OverStrata:
    """The weighted sum of the strata's `Sums`, for each part."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.terms = np.zeros(shape)
        self.value, self.found, self.expected = np.zeros((3, shape[0]))

    def add(self, part: int, weight: float, places: tuple[np.ndarray, ...], sums: Sums) -> None:
        self.value[part] += weight * sums.value
        self.terms[part][places] += weight * sums.terms
        self.found[part] += weight**2 * sums.found
        self.expected[part] += weight**2 * sums.expected

    def widened(self, growth: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """The terms, times `growth` of the factor by which the rows' sum of squares fell short."""
        shortfall = np.divide(self.expected, self.found, out=np.ones(len(self.found)), where=self.found > 0)
        return (self.terms.T * growth(np.maximum(shortfall, 1))).T


def units_of(sample: Sample, clusters: np.ndarray, strata: list[np.ndarray], work: Work) -> np.ndarray:
    """The unit of each row. The clusters are numbered by what they hold, so the order of the rows changes no draw."""
    of_rows = _scrambled(sample.distinct.of_row.astype(np.uint64))
    for rows in strata:
        of_rows[rows] = _scrambled(of_rows[rows] + of_rows[rows].sum(keepdims=True))
    contents = np.zeros(int(clusters.max()) + 1, np.uint64)
    np.add.at(contents, clusters, of_rows)
    units = work.rng(_MERGING_STREAM).permutation(len(contents)) % MOST_UNITS
    return units[contents.argsort().argsort()][clusters]


def _scrambled(numbers: np.ndarray) -> np.ndarray:
    """Different sets of such numbers hardly ever have the same sum, modulo 2⁶⁴."""
    numbers = (numbers + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    return (numbers ^ (numbers >> np.uint64(31))) * np.uint64(0xC2B2AE3D27D4EB4F)
