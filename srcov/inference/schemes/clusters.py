"""Rows in clusters, which exchange their y whole: the whole-block permutation of Winkler et al. (2015).

The null hypothesis is that a cluster's x, all its rows together, is independent of its y. Rows are matched by their
place in the cluster, so the test is exact if clusters of like size are alike in law, place by place.

Blocks must have equal sizes. So clusters of like size are grouped, and each keeps only its first rows, as many as the
smallest in its group has. Clusters of 3, 3, 4, 4, 4 and 5 rows make one group, in which each keeps 3. Rows that were
cut at random would not do: x and y would both show which visits were kept, and so would depend on each other.
"""

from math import factorial, lgamma, log, prod

import numpy as np

from ...data.design import Design, rows_by_label, weighted_groups
from ...data.sample import Sample, part_of
from ...errors import as_typed
from ...runtime.work import Work
from .base import Listing, Outline, Scheme, Stratum
from .permutations import arrangements, random_orders

_FEWEST_IN_GROUP = 6  # In a smaller group too many clusters would stay in place, and power would be lost.
_CUTTING_STREAM = 4
_MOST_COUNTED = 20  # A larger group has more exchanges than could ever be listed.
_CHANCE_OF_SORTED = 1e-3
_CLEAR_TREND = 3  # Standard errors.

Groups = tuple[tuple[int, int], ...]  # The number of clusters in each group, and the rows in each cluster.


class ClusterExchanges(Scheme):
    """The stratum's rows stand cluster after cluster, in the order of `groups`."""

    too_few = "there are too few clusters"
    note = "exchanged whole"

    def __init__(self, sample: Sample, groups: Groups, rows_cut: int) -> None:
        super().__init__(sample)
        self.groups = groups
        self.rows_cut = rows_cut

    @classmethod
    def applies(cls, outline: Outline) -> bool:
        return outline.design.clusters is not None

    @classmethod
    def divide(cls, sample: Sample, design: Design, fewest: int, work: Work) -> list[Stratum]:
        assert design.clusters is not None
        members = rows_by_label(design.clusters)
        stratum_of = np.zeros(len(members), np.int32)
        if design.strata is not None:
            stratum_of[design.clusters] = design.strata
            if (stratum_of[design.clusters] != design.strata).any():
                raise ValueError(
                    f"to be exchanged whole, each of the {as_typed('clusters')} must lie within one of the "
                    f"{as_typed('strata')}. They may cross under {as_typed(method='auto')}, for a measure with a part "
                    "of the first or second order. If the same label means different clusters in different strata, "
                    "pass both columns as the clusters"
                )
        rng = work.rng(_CUTTING_STREAM)
        schemes = []
        for within in rows_by_label(stratum_of):
            clusters = [members[cluster] for cluster in within]
            rows, groups = _evened(clusters, rng)
            if len(rows) >= fewest:
                schemes.append((rows, cls(part_of(sample, rows), groups, sum(map(len, clusters)) - len(rows))))
        weighted = weighted_groups([rows for rows, _ in schemes], fewest)
        return [Stratum(scheme.sample, weight, scheme) for (_, scheme), (_, weight) in zip(schemes, weighted)]

    @classmethod
    def diagnostic(cls, outline: Outline, strata: list[Stratum]) -> str | None:
        assert outline.design.clusters is not None
        if outline.method == "auto":
            return (
                "sign flips need a measure with a part of the first or second order, and none was found. So whole "
                "clusters were exchanged, which tests whether all of a cluster's x is independent of all its y"
            )
        members = rows_by_label(outline.design.clusters)
        advice = f"{as_typed(method='auto')} does not depend on the rows' order"
        if any(_is_sorted(column, members) for column in outline.sample.ranks):
            return (
                "within the clusters, the rows are sorted by their values. An exchange matches rows by their place, so "
                f"it cannot see dependence along that order, and it is wrong if the other side broke the ties. {advice}"
            )
        if outline.sample.kept is not None:
            has_trend = _have_trends(outline.sample.ranks, members)
            firsts, others = outline.statistic.column_pairs
            if (has_trend[firsts] & has_trend[others]).any():
                return (
                    "x and y both change with a row's place in its cluster, and dropping the rows with missing values "
                    f"has moved others out of their places. That passes for dependence. {advice}"
                )
        return None

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return self._orders([random_orders(clusters, rng, count) for clusters, _ in self.groups])

    def _orders(self, exchanges: list[np.ndarray]) -> np.ndarray:
        """Orders of the rows, from orders of the clusters in each group."""
        orders = []
        first_row = 0
        for (clusters, size), sources in zip(self.groups, exchanges):
            orders.append(first_row + (sources[:, :, None] * size + np.arange(size)).reshape(len(sources), -1))
            first_row += clusters * size
        return np.concatenate(orders, axis=1)

    @property
    def size(self) -> int:
        return prod(factorial(min(clusters, _MOST_COUNTED)) for clusters, _ in self.groups)

    def listing(self, most: int) -> Listing | None:
        return Listing(self.size, self._numbered) if self.size <= most else None

    def _numbered(self, numbers: range) -> np.ndarray:
        counts = [factorial(clusters) for clusters, _ in self.groups]
        within_groups = np.unravel_index(np.array(numbers), counts)
        every_cluster = [np.arange(clusters) for clusters, _ in self.groups]
        return self._orders(list(map(arrangements, every_cluster, counts, within_groups)))


def _is_sorted(column: np.ndarray, clusters: list[np.ndarray]) -> bool:
    """Whether it rises in every cluster, or falls in every cluster, where chance would hardly have it so."""
    steps = np.concatenate([np.diff(column[rows]) for rows in clusters])
    if (steps > 0).any() and (steps < 0).any():
        return False
    log_orders = 0.0  # Of the different orders that the clusters' values could have.
    for rows in clusters:
        log_orders += lgamma(len(rows) + 1) - sum(map(lgamma, np.unique_counts(column[rows]).counts + 1))
    return log_orders > -log(_CHANCE_OF_SORTED)


def _have_trends(ranks: np.ndarray, clusters: list[np.ndarray]) -> np.ndarray:
    """For each column, whether the clusters agree on the sign of its slope against the rows' places."""
    slopes = np.array([ranks[:, rows] @ (np.arange(len(rows)) - (len(rows) - 1) / 2) for rows in clusters])
    return abs(slopes.sum(axis=0)) > _CLEAR_TREND * np.sqrt((slopes**2).sum(axis=0))


def _evened(clusters: list[np.ndarray], rng: np.random.Generator) -> tuple[np.ndarray, Groups]:
    """The rows that are kept, cluster after cluster, and the groups that they make."""
    # Shuffled first, so that the order of the input cannot decide which of two equal clusters is cut.
    clusters = sorted((clusters[place] for place in rng.permutation(len(clusters))), key=len, reverse=True)
    kept_sizes = _kept_sizes([len(rows) for rows in clusters])
    kept = [rows[:size] for rows, size in zip(clusters, kept_sizes)]
    sizes, counts = np.unique(kept_sizes[kept_sizes > 0], return_counts=True)
    return np.concatenate(kept), tuple(zip(counts[::-1].tolist(), sizes[::-1].tolist()))


def _kept_sizes(sizes: list[int]) -> np.ndarray:
    """How many rows each cluster keeps, for sizes in decreasing order. One that fits no group keeps none.

    The groups are runs of this list, chosen to keep the most information. A cluster's rows are alike, so its worth is
    taken to be the root of its size. `best[i]` is the most that the first i clusters can keep.
    """
    least = min(_FEWEST_IN_GROUP, len(sizes))
    best = [0.0]
    last_run = [0]
    for end, size in enumerate(sizes, 1):
        choices = [(best[end - 1], 0)]
        # A longer run is no better than two shorter ones.
        choices += [(best[end - run] + run * size**0.5, run) for run in range(least, min(2 * least, end + 1))]
        worth, run = max(choices)
        best.append(worth)
        last_run.append(run)
    kept = np.zeros(len(sizes), int)
    end = len(sizes)
    while end:
        kept[end - last_run[end] : end] = sizes[end - 1]
        end -= last_run[end] or 1
    return kept
