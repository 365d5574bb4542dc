"""A series in time, whose y is shifted in a circle: a b c d becomes b c d a.

Each series keeps its own dependence in time, apart from one seam, and only their alignment is lost. This is the shift
test of Chwialkowski and Gretton (2014, arXiv:1402.4501).
"""

from collections.abc import Callable
from math import inf

import numpy as np

from . import persistence
from .base import Listing, Outline, Scheme, Stratum


class Shifts(Scheme):
    method = "shift"
    too_few = "the series is too short"

    @classmethod
    def applies(cls, outline: Outline) -> bool:
        return outline.design.serial

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return self._orders(rng.integers(self.sample.n, size=count))

    def _orders(self, shifts: np.ndarray | range) -> np.ndarray:
        return (np.arange(self.sample.n) + np.array(shifts)[:, None]) % self.sample.n

    @property
    def size(self) -> float:
        return self.sample.n

    def listing(self, most: int) -> Listing | None:
        return Listing(self.sample.n, self._orders) if self.sample.n <= most else None

    def quickly_listed(self, seconds_each: Callable[[], float]) -> float:
        return inf

    @classmethod
    def diagnostic(cls, outline: Outline, strata: list[Stratum]) -> str | None:
        series = [stratum.sample for stratum in strata]
        if fault := persistence.diagnostic(series, outline.statistic.column_pairs):
            return fault
        if persistence.seam_bias(series, outline) > persistence.HARMFUL_BIAS:
            return "the series are short for how slowly they change, so the seams of their shifts lower the p-value"
        return None
