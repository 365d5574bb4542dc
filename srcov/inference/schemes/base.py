"""What a resampling scheme must provide. It works within each stratum, as `data.design` explains."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from math import inf
from typing import NamedTuple, Protocol

import numpy as np

from ...data.design import Design, rows_by_label, weighted_groups
from ...data.sample import Sample, part_of
from ...estimators.study import in_small_strata
from ...language.measures.algebra import Dims, Measure
from ...runtime.work import Work


class Tested(Protocol):
    """What a scheme may ask of the statistic. `column_pairs` can be large, and is made only when it is asked for."""

    @property
    def measure(self) -> Measure: ...

    @property
    def dims(self) -> Dims: ...

    @property
    def fewest_rows(self) -> int: ...

    @property
    def column_pairs(self) -> tuple[np.ndarray, np.ndarray]: ...


class Outline(NamedTuple):
    """What a scheme needs to know of a problem."""

    sample: Sample
    design: Design
    method: str
    statistic: Tested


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
    A permutation is an *order*, which lists the row whose y each row receives. Those of `flips` draw signs instead.

    Attributes
    ----------
    method : str or None
        What a result calls its method, in place of "exact" or "permutation".
    is_exchangeable : bool
        Whether the group holds all permutations. Limit laws rest on that, and U-statistics then have mean 0.
    note : str or None
        What a result adds to its account of the design.
    rows_cut : int
        The rows that `divide` took out of this stratum.
    too_few : str
        The cause to name if there are too few resamples for any to be significant.
    """

    method: str | None = None
    is_exchangeable = False
    note: str | None = None
    rows_cut = 0
    too_few = "the strata leave too little to permute"

    def __init__(self, sample: Sample) -> None:
        self.sample = sample

    @classmethod
    def applies(cls, outline: Outline) -> bool:
        """Whether this is the scheme for such a problem."""
        return False

    @classmethod
    def divide(cls, sample: Sample, design: Design, fewest: int, work: Work) -> list[Stratum]:
        """The strata that have at least `fewest` rows. Without labels the whole sample is the only one."""
        if design.strata is None:
            return [Stratum(sample, 1.0, cls(sample))]
        groups = weighted_groups(rows_by_label(design.strata), fewest)
        parts = [(part_of(sample, rows), weight) for rows, weight in groups]
        return [Stratum(part, weight, cls(part)) for part, weight in parts]

    @classmethod
    def why_left_out(cls, fewest: int) -> str:
        """Which rows `divide` leaves out with their strata."""
        return in_small_strata(fewest)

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

    @classmethod
    def diagnostic(cls, outline: Outline, strata: list[Stratum]) -> str | None:
        """Why the data seem to break the scheme's assumptions, if they do."""
        return None
