"""What is known of the rows, and what a resampling scheme must provide.

A scheme permutes y within each stratum, and a statistic is the weighted mean of each stratum's own. Rows of different
strata are never compared. If they were, differences between the strata would swamp what happens within them.

A stratum of n rows has weight n − m + 1, for a statistic that needs m rows. That is nearly its size, but less for a
very small stratum, whose statistic is mostly noise. With strata of 4, 10 and 3 rows, τ* (m = 4) has weights 1/8, 7/8
and none.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from math import inf
from typing import NamedTuple

import numpy as np

from ...data.sample import Sample, part_of
from ...runtime.work import Work


class Design(NamedTuple):
    """Dense labels of the rows' strata and clusters, if they have any, and whether the rows are a series in time."""

    strata: np.ndarray | None = None
    clusters: np.ndarray | None = None
    serial: bool = False


class Stratum(NamedTuple):
    """Some rows, ranked among themselves, and how they are resampled. The weights of all the strata sum to 1."""

    sample: Sample
    weight: float
    scheme: "Scheme"


class Listing(NamedTuple):
    """All the resamples of a scheme. `resamples` makes those with some numbers, so that workers can share the list.

    `chances` gives their probabilities, unless they are equally likely.
    """

    size: int
    resamples: Callable[[range], np.ndarray]
    chances: Callable[[], np.ndarray] | None = None


class Scheme(ABC):
    """The permutations of one stratum's y that leave the law of the data as it is, under the null hypothesis.

    They must form a group, and be drawn evenly from it: a test is then exact (Hoeffding 1952; Hemerik and Goeman 2018).
    A permutation is an *order*, which lists the row whose y each row receives.

    Attributes
    ----------
    method : str or None
        What a result calls its method, in place of "exact" or "permutation".
    is_exchangeable : bool
        Whether the group holds all permutations. Limit laws rest on that, and U-statistics then have mean 0.
    too_few : str
        The cause to name if there are too few resamples for any to be significant.
    """

    method: str | None = None
    is_exchangeable = False
    too_few = "the strata leave too little to permute"

    def __init__(self, sample: Sample) -> None:
        self.sample = sample

    @classmethod
    def applies(cls, design: Design) -> bool:
        """Whether this is the scheme for such rows."""
        return False

    @classmethod
    def divide(cls, sample: Sample, design: Design, fewest: int, work: Work) -> list[Stratum]:
        """The strata that have at least `fewest` rows. Without labels the whole sample is the only one."""
        if design.strata is None:
            return [Stratum(sample, 1.0, cls(sample))]
        groups = rows_by_label(design.strata)
        parts = [(part_of(sample, groups[place]), weight) for place, weight in weighted_groups(groups, fewest)]
        return [Stratum(part, weight, cls(part)) for part, weight in parts]

    @abstractmethod
    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """So many random resamples, along the first axis."""

    @property
    def entries(self) -> int:
        """The numbers that one resample holds."""
        return self.sample.n

    @property
    def size(self) -> float:
        """A bound on the number of different resamples."""
        return inf

    def listing(self, most: int) -> Listing | None:
        """All the resamples, if there are at most `most` and they can be listed."""
        return None

    def quickly_listed(self, seconds_each: Callable[[], float]) -> float:
        """How many resamples are worth listing even where a limit law would do, given the time of each."""
        return 0

    def diagnostic(self) -> str | None:
        """Why the data seem to break the scheme's assumptions, if they do."""
        return None


def rows_by_label(labels: np.ndarray) -> list[np.ndarray]:
    """The rows that have each of the dense `labels`, in their given order."""
    return np.split(labels.argsort(kind="stable"), np.bincount(labels).cumsum()[:-1])


def weighted_groups(groups: list[np.ndarray], fewest: int) -> list[tuple[int, float]]:
    """The place in `groups`, and the weight, of each group of rows that is large enough."""
    weights = {place: len(rows) - fewest + 1 for place, rows in enumerate(groups) if len(rows) >= fewest}
    total = sum(weights.values())
    return [(place, weight / total) for place, weight in weights.items()]
