"""P-values by counting *exceedances*: the resamples that are at least as extreme as the data.

Random resamples are joined by the data themselves, which gives (1 + exceedances) / (1 + resamples). That is what makes
a Monte Carlo test hold its level (Dwass 1957; Phipson and Smyth 2010).

Several parts are joined by Pesarin's (2001) nonparametric combination. Each part gives a p-value, and the *evidence* is
Σ weight / p. With three parts that may be 0.7/0.35 + 0.1/0.02 + 0.2/0.004 = 57. The same sum is found for every
resample, and the final p-value is the share that reach 57. So the test is exact, and pays little for looking several
times where the parts agree. Such parts are tested against "greater"; or by their size, if two-sided.
"""

from abc import abstractmethod

import numpy as np

from ..memo import lazy_property
from ..problem import Problem
from ..statistics.base import Listed
from .base import LEAST_PVALUE, NullLaw

BYTES_A_VALUE = 64  # It is sorted, summed and compared.

# A statistic is an exact fraction, rounded once, but a sum over strata is rounded again. So values that agree to twelve
# digits count as equal. That can only make a p-value larger.
ROUNDING = 1e-12


class Tails:
    """The values of one part in increasing order, and the weight of the resamples up to and from each."""

    def __init__(self, values: np.ndarray, chances: np.ndarray | None, tolerance: float) -> None:
        if chances is None:
            self.ascending = np.sort(values)
            self._below = np.arange(len(values) + 1.0)
            self._from = self._below[::-1]
        else:
            order = values.argsort()
            self.ascending = values[order]
            # Each tail is summed from its far end, so that a tiny one keeps its digits.
            self._below = np.append(0, chances[order].cumsum())
            self._from = np.append(chances[order[::-1]].cumsum()[::-1], 0)
        self.total = float(self._from[0])
        self.slack = tolerance + ROUNDING * max(-self.ascending[0], self.ascending[-1])

    def at_least(self, values: np.ndarray) -> np.ndarray:
        return self._from[np.searchsorted(self.ascending, values - self.slack)]

    def at_most(self, values: np.ndarray) -> np.ndarray:
        return self._below[np.searchsorted(self.ascending, values + self.slack, "right")]

    def quantiles(self, probabilities: np.ndarray) -> np.ndarray:
        return self.ascending[np.searchsorted(self._below[1:], probabilities * self._below[-1])]


class DiscreteLaw(NullLaw):
    """A law that is given by the statistic's values: under all the resamples, or under some that are `random`."""

    def __init__(self, problem: Problem, random: bool) -> None:
        super().__init__(problem)
        self.method = problem.scheme.method or ("permutation" if random else "exact")
        self._for_data = 1 if random else 0  # What the data add to every count. A full list holds them already.

    @property
    @abstractmethod
    def listed(self) -> Listed: ...

    @property
    def values(self) -> np.ndarray:
        return self.listed.values

    @property
    def chances(self) -> np.ndarray | None:
        return self.listed.chances

    @lazy_property
    def _tails(self) -> list[Tails]:
        return self._tails_of(self.values)

    def _tails_of(self, values: np.ndarray) -> list[Tails]:
        tolerances = np.zeros(len(self.weights))
        for estimator in self.problem.estimators:
            tolerances += estimator.weight * estimator.tolerance()
        return [Tails(of_part, self.chances, tolerance) for of_part, tolerance in zip(values.T, tolerances)]

    def part_pvalues(self, part: int, observed: np.ndarray) -> np.ndarray:
        tails = self._tails[part]
        if self.problem.alternative == "greater":
            exceedances = tails.at_least(observed)
        elif self.problem.alternative == "less":
            exceedances = tails.at_most(observed)
        else:
            centre = self._centre(part, observed)
            distance = abs(observed - centre)
            exceedances = tails.at_least(centre + distance) + tails.at_most(centre - distance)
        return self._share(exceedances)

    def _share(self, exceedances: np.ndarray) -> np.ndarray:
        return np.clip((self._for_data + exceedances) / (self._for_data + self._tails[0].total), LEAST_PVALUE, 1)

    def _centre(self, part: int, observed: np.ndarray) -> np.ndarray | float:
        """The null mean. If it is estimated, the data count as one of the resamples, which keeps the test exact."""
        if all(estimator.has_mean_zero for estimator in self.problem.estimators):
            return 0.0
        values = self.values[:, part]
        total = values.sum() if self.chances is None else values @ self.chances
        return (self._for_data * observed + total) / (self._for_data + self._tails[part].total)

    def pvalues(self, observed: np.ndarray) -> np.ndarray:
        if np.count_nonzero(self.weights) == 1:
            return super().pvalues(observed)
        resampled, every_tail = self.values, self._tails
        if self.problem.alternative == "two-sided":
            resampled, observed = abs(resampled), abs(observed)
            every_tail = self._tails_of(resampled)
        # Each part's exceedances are its p-value but for a common factor, which does not change the order.
        of_resamples = np.array([tails.at_least(values) for tails, values in zip(every_tail, resampled.T)])
        of_data = np.column_stack([tails.at_least(values) for tails, values in zip(every_tail, observed.T)])
        lowered = resampled.T - np.array([[tails.slack] for tails in every_tail])
        exceedances = np.empty(len(observed))
        with np.errstate(divide="ignore", over="ignore"):  # The chance of a far table can underflow.
            for place, values in enumerate(observed):
                evidence = self.weights @ (1 / (of_resamples + self._for_data * (values[:, None] >= lowered)))
                reached = evidence >= self.weights @ (1 / (of_data[place] + self._for_data)) * (1 - ROUNDING)
                exceedances[place] = np.count_nonzero(reached) if self.chances is None else self.chances[reached].sum()
        return self._share(exceedances)

    def null_statistics(self, part: int) -> np.ndarray:
        """The values themselves if they are equally likely, and otherwise `n_resamples` evenly spaced quantiles."""
        if self.chances is None:
            return self.values[:, part].copy()
        count = self.problem.settings.n_resamples
        return self._tails[part].quantiles((np.arange(count) + 0.5) / count)
