"""A series in time, whose y is shifted in a circle: a b c d becomes b c d a.

Each series keeps its own dependence in time, apart from one seam, and only their alignment is lost. This is the shift
test of Chwialkowski and Gretton (2014, arXiv:1402.4501).
"""

from collections.abc import Callable
from math import inf

import numpy as np

from .base import Design, Listing, Scheme

_FEWEST_EFFECTIVE_ROWS = 20


class Shifts(Scheme):
    method = "shift"
    too_few = "the series is too short"

    @classmethod
    def applies(cls, design: Design) -> bool:
        return design.serial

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

    def diagnostic(self) -> str | None:
        """By Bartlett's (1935) formula, two series are worth n / Σ_k ρ_x(k) ρ_y(k) independent rows.

        Two trends, two random walks or two series with one season are worth only a handful, however long they are.
        """
        n = self.sample.n
        spectra = []
        for ranks in (self.sample.x, self.sample.y):
            power = abs(np.fft.fft(ranks - ranks.mean(axis=1, keepdims=True))) ** 2
            power = power[power.any(axis=1)]
            if not len(power):
                return None
            spectra.append((power / power.sum(axis=1, keepdims=True)).mean(axis=0))
        effective_rows = 1 / max(spectra[0] @ spectra[1], 1 / n)
        if effective_rows >= min(_FEWEST_EFFECTIVE_ROWS, n / 3):
            return None
        return (
            f"both series change so slowly or so regularly that they are worth about {effective_rows:.0f} independent "
            "rows. The shift test needs stationary series that forget their past: take out trends and seasons, "
            "for example by differencing"
        )
