"""The multiplier, or wild, bootstrap (Wu 1986; Cameron, Gelbach and Miller 2008), with random signs as multipliers.

The rows fall into independent *units*, and the statistic is a sum of terms of one unit and of two, each with mean 0
under the null hypothesis. A resample gives each unit g a random sign ε_g:

    Σ_g ε_g linear_g  +  Σ_{g≠h} ε_g ε_h quadratic_gh.

With the terms 3, 1 and 2 of three units the statistic is 6, and the resamples are ±6, ±4, ±2 and 0. Nothing is assumed
of the rows within a unit. The level is right for many units, and exact if their terms are symmetric about 0.
"""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...data.sample import Sample
from ...estimators import timings
from ...runtime.work import Work
from ..memo import lazy_property
from ..schemes.base import Scheme, Stratum
from ..statistics.base import Estimator, Statistic, StatisticOfAnother

_SIGN_STREAM = 17
_SIGNS_A_RUN = 2**16


class Terms(NamedTuple):
    """A statistic, and its terms for the resamples. The first axis of each array is the statistic's parts.

    Values within `tolerance` of each other may really be equal.
    """

    observed: np.ndarray
    linear: np.ndarray
    quadratic: np.ndarray | None
    tolerance: np.ndarray

    def flipped(self, signs: np.ndarray) -> np.ndarray:
        """The values under each row of signs."""
        values = signs @ self.linear.T
        if self.quadratic is not None:
            values += np.einsum("pcg,cg->cp", signs @ self.quadratic, signs)
        return values

    @property
    def std(self) -> np.ndarray:
        """That of the resamples."""
        pairs = 0 if self.quadratic is None else 2 * (self.quadratic**2).sum(axis=(1, 2))
        return np.sqrt((self.linear**2).sum(axis=1) + pairs)


class Cost(NamedTuple):
    """The seconds and the bytes to find the terms, and the seconds of each resample."""

    seconds: float
    memory: float
    seconds_a_resample: float


class SignFlips(Scheme):
    """A scheme whose resamples are signs. The strata share them, as one unit may have rows in several."""

    method = "sign_flip"

    def __init__(self, sample: Sample, unit_count: int) -> None:
        super().__init__(sample)
        self.unit_count = unit_count

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return 2.0 * rng.integers(2, size=(count, self.unit_count), dtype=np.int8) - 1

    @property
    def size(self) -> float:
        return 2.0 ** min(self.unit_count, 64)

    def signs(self, count: int, work: Work, key: tuple[int, ...]) -> Iterator[np.ndarray]:
        """So many resamples, a few at a time. Equal `key`s give the same."""
        rng = work.rng(_SIGN_STREAM, *key)
        run = max(1, _SIGNS_A_RUN // self.unit_count)
        return (self.draw(rng, min(run, count - start)) for start in range(0, count, run))

    @classmethod
    @abstractmethod
    def terms(cls, statistic: Statistic, strata: list[Stratum], work: Work) -> Terms: ...

    @classmethod
    @abstractmethod
    def cost(cls, statistic: Statistic, strata: list[Stratum]) -> Cost: ...


def flips_of(strata: list[Stratum]) -> SignFlips:
    scheme = strata[0].scheme
    assert isinstance(scheme, SignFlips)
    return scheme


@dataclass(frozen=True)
class Flipped(StatisticOfAnother):
    """The form of a statistic that a `SignFlips` scheme tests. A result shows the statistic itself."""

    def estimators(self, strata: list[Stratum], work: Work) -> list[Estimator]:
        return [FlippedEstimator(self.inner, strata, work)] if strata else []

    def reported(self) -> Statistic:
        return self.inner.reported()


class FlippedEstimator(Estimator):
    weight = 1.0
    has_mean_zero = True

    def __init__(self, statistic: Statistic, strata: list[Stratum], work: Work) -> None:
        self._statistic = statistic
        self._strata = strata
        self._work = work
        self._scheme = flips_of(strata)
        self._cost = self._scheme.cost(statistic, strata)
        self.n = sum(stratum.sample.n for stratum in strata)

    @lazy_property
    def _terms(self) -> Terms:
        with self._work.blas():
            return self._scheme.terms(self._statistic, self._strata, self._work)

    @property
    def engine(self) -> str:
        return "sign_flip"

    @property
    def seconds(self) -> float:
        return self._cost.seconds

    def observed(self, work: Work) -> np.ndarray:
        return self._terms.observed

    def tolerance(self) -> np.ndarray:
        return self._terms.tolerance

    def resample(self, count: int, work: Work, key: tuple[int, ...], shared: bool) -> np.ndarray:
        terms = self._terms
        with work.blas(self.resampling_seconds(count, shared)):
            return np.concatenate([terms.flipped(signs) for signs in self._scheme.signs(count, work, key)])

    def resampling_seconds(self, count: int, shared: bool) -> float:
        return timings.RESAMPLING.call + count * self._cost.seconds_a_resample

    def resampling_memory(self, count: int) -> float:
        return self._cost.memory
