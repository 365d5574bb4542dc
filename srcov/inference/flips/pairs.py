"""The largest, and the sum, over all pairs of a table's columns, under sign flips. All the pairs get the same signs.

For the largest, each pair is measured in standard deviations of its own resamples.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...data.sample import Sample
from ...runtime.work import Work
from ..memo import lazy_property
from ..schemes.base import Stratum
from ..settings import extremeness
from ..statistics.base import Estimator
from ..statistics.over_pairs import OverPairs, PairsEstimator
from .base import Terms, flips_of

_TOLERANCES_A_SCALE = 1000  # A pair whose terms are all rounding errors then has no strength.


@dataclass(frozen=True)
class FlippedPairs(OverPairs):
    def estimators(self, strata: list[Stratum], work: Work) -> list[Estimator]:
        return [FlippedPairsEstimator(self, strata, work)]


class FlippedPairsEstimator(PairsEstimator):
    """A pair's terms can take half a megabyte, so they are found once for the data and again for the resamples."""

    def __init__(self, statistic: OverPairs, strata: list[Stratum], work: Work) -> None:
        super().__init__(statistic, strata, work)
        self._flips = flips_of(strata)
        self._cost = self._flips.cost(statistic.of_pair, self._strata_of(0, 1))

    def _strata_of(self, first: int, second: int) -> list[Stratum]:
        return [each._replace(sample=Sample(each.sample.ranks[[first, second]], (1, 1))) for each in self.strata]

    def _each_pair(self) -> Iterator[tuple[Terms, float]]:
        """Its terms, and its scale."""
        for pair in zip(self.firsts, self.others):
            terms = self._flips.terms(self.statistic.of_columns_at(*pair), self._strata_of(*pair), self.work)
            yield terms, float(terms.std[0] + _TOLERANCES_A_SCALE * terms.tolerance[0]) or 1.0

    @lazy_property
    def _tested(self) -> np.ndarray:
        """The value of each pair, and its scale."""
        with self.work.blas():
            return np.array([(terms.observed[0], scale) for terms, scale in self._each_pair()]).T

    @lazy_property
    def pair_strengths(self) -> np.ndarray:
        values, scales = self._tested
        return extremeness(values, self.statistic.alternative) / scales

    def observed(self, work: Work) -> np.ndarray:
        return np.array(self.part_values(self._tested[0], self.pair_strengths))

    def tolerance(self) -> np.ndarray:
        least = self._tested[1].max() / _TOLERANCES_A_SCALE
        return np.array([1 / _TOLERANCES_A_SCALE, self.total(np.array([least]))][: len(self.statistic.parts)])

    def resample(self, count: int, work: Work, key: tuple[int, ...], shared: bool) -> np.ndarray:
        signs = np.concatenate(list(self._flips.signs(count, work, key)))
        largest = np.full(count, -np.inf)
        total = np.zeros(count)
        with work.blas():
            for terms, scale in self._each_pair():
                values = extremeness(terms.flipped(signs)[:, 0], self.statistic.alternative)
                largest = np.maximum(largest, values / scale)
                total += values**2 if self.statistic.alternative == "two-sided" else values
        return np.column_stack([largest, total][: len(self.statistic.parts)])

    @property
    def seconds(self) -> float:
        return self.seconds_an_order + 2 * len(self.firsts) * self._cost.seconds

    def resampling_seconds(self, count: int, shared: bool) -> float:
        return count * len(self.firsts) * self._cost.seconds_a_resample

    def resampling_memory(self, count: int) -> float:
        return self._cost.memory + 24 * count * self._flips.unit_count
