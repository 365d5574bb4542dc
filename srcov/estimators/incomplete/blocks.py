"""Deal the rows into disjoint random blocks, each a small sample of its own.

A statistic that is too costly on n rows is cheap on blocks of b rows, and the blocks are independent samples from the
same law. Ten rows in blocks of at most four make three blocks of three, and one row is left over. No block holds
rows of two strata.
"""

from typing import NamedTuple

import numpy as np

from ...data.ranks import pair_ranks, row_ranks
from ...data.sample import Sample


class Blocks(NamedTuple):
    """Block k holds the ``sizes[k]`` rows from place ``starts[k]`` of `rows`."""

    rows: np.ndarray
    starts: np.ndarray
    sizes: np.ndarray

    def rows_in(self, block: int) -> np.ndarray:
        start = self.starts[block]
        return self.rows[start : start + self.sizes[block]]

    def some(self, count: int, rng: np.random.Generator) -> "Blocks":
        """So many of the blocks, at random."""
        chosen = np.sort(rng.permutation(len(self.sizes))[:count])
        return Blocks(self.rows, self.starts[chosen], self.sizes[chosen])


class Deck(NamedTuple):
    """The rows, stratum by stratum and in random order within each, and the sizes of the strata in that order."""

    rows: np.ndarray
    stratum_sizes: np.ndarray

    def dealt(self, counts: np.ndarray) -> Blocks:
        """Each stratum in so many equal blocks. A count of 0 leaves it out."""
        stratum = np.repeat(np.arange(len(counts)), counts)
        sizes = self.stratum_sizes[stratum] // counts[stratum]
        place_in_stratum = np.arange(len(stratum)) - (counts.cumsum() - counts)[stratum]
        stratum_starts = self.stratum_sizes.cumsum() - self.stratum_sizes
        return Blocks(self.rows, stratum_starts[stratum] + place_in_stratum * sizes, sizes)


def shuffled(sample: Sample, strata: np.ndarray | None, rng: np.random.Generator) -> Deck:
    """The rows in random order. They are sorted first, so that their order in the input is immaterial."""
    places = row_ranks(sample.ranks)
    if strata is None:
        return Deck(_in_order(places)[rng.permutation(sample.n)], np.array([sample.n]))

    # The strata are numbered by what they hold, since their labels' codes may depend on the order of the input.
    sizes = np.bincount(strata)
    whole_places = places.astype(np.uint64)
    fingerprints = np.zeros(len(sizes), np.uint64)
    np.add.at(fingerprints, strata, whole_places * whole_places * whole_places + whole_places)
    by_content = np.lexsort((fingerprints, sizes))
    stratum = by_content.argsort().astype(np.int32)[strata]
    rows = _in_order(pair_ranks(stratum, places))[rng.permutation(sample.n)]
    return Deck(rows[stratum[rows].argsort(kind="stable")], sizes[by_content])


def _in_order(places: np.ndarray) -> np.ndarray:
    """The rows by their dense ranks. Those that tie are equal, so their order does not matter."""
    if places.max() + 1 < len(places):
        return places.argsort()
    rows = np.empty(len(places), np.intp)
    rows[places] = np.arange(len(places))
    return rows
