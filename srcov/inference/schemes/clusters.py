"""Rows in clusters, which exchange their y whole: the whole-block permutation of Winkler et al. (2015).

Blocks must have equal sizes. So clusters of like size are grouped, and each is cut at random to the least size in its
group. Clusters of 3, 3, 4, 4, 4 and 5 rows make one group, in which each keeps 3.
"""

from math import factorial, prod

import numpy as np

from ...data.sample import Sample, part_of
from ...errors import as_typed
from ...runtime.work import Work
from .base import Design, Listing, Scheme, Stratum, rows_by_label, weighted_groups
from .permutations import arrangements, random_orders

_FEWEST_IN_GROUP = 6  # In a smaller group too many clusters would stay in place, and power would be lost.
_CUTTING_STREAM = 4
_MOST_COUNTED = 20  # A larger group has more exchanges than could ever be listed.

Groups = tuple[tuple[int, int], ...]  # The number of clusters in each group, and the rows in each cluster.


class ClusterExchanges(Scheme):
    """The stratum's rows stand cluster after cluster, in the order of `groups`."""

    too_few = "there are too few clusters"

    def __init__(self, sample: Sample, groups: Groups) -> None:
        super().__init__(sample)
        self.groups = groups

    @classmethod
    def applies(cls, design: Design) -> bool:
        return design.clusters is not None

    @classmethod
    def divide(cls, sample: Sample, design: Design, fewest: int, work: Work) -> list[Stratum]:
        assert design.clusters is not None
        members = rows_by_label(design.clusters)
        stratum_of = np.zeros(len(members), np.int32)
        if design.strata is not None:
            stratum_of[design.clusters] = design.strata
            if (stratum_of[design.clusters] != design.strata).any():
                raise ValueError(
                    f"each of the {as_typed('clusters')} must lie within one of the {as_typed('strata')}. If the same "
                    "label means different clusters in different strata, pass both columns as the clusters"
                )
        rng = work.rng(_CUTTING_STREAM)
        evened = [_evened([members[cluster] for cluster in within], rng) for within in rows_by_label(stratum_of)]
        strata = []
        for place, weight in weighted_groups([rows for rows, _ in evened], fewest):
            rows, groups = evened[place]
            part = part_of(sample, rows)
            strata.append(Stratum(part, weight, cls(part, groups)))
        return strata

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


def _evened(clusters: list[np.ndarray], rng: np.random.Generator) -> tuple[np.ndarray, Groups]:
    """The rows that are kept, cluster after cluster, and the groups that they make."""
    # Shuffled first, so that the order of the input cannot decide which of two equal clusters is cut.
    clusters = sorted((clusters[place] for place in rng.permutation(len(clusters))), key=len, reverse=True)
    kept_sizes = _kept_sizes([len(rows) for rows in clusters])
    kept = []
    for rows, size in zip(clusters, kept_sizes):
        kept.append(rows if size == len(rows) else np.sort(rng.choice(rows, size, replace=False)))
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
