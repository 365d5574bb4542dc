"""What a null law must provide."""

import sys
from abc import ABC, abstractmethod

import numpy as np

from ..asymptotic.approximation import Approximation
from ..problem import Problem

LEAST_PVALUE = sys.float_info.min  # A smaller one would lose its digits, and then become 0.


class NullLaw(ABC):
    """The law of a problem's statistic under independence.

    Attributes
    ----------
    problem : Problem
        The one whose observed statistic this law judges. For a limit, it may hold the statistic's asymptotic form.
    method : str
        What a result calls it.
    diagnostic : str or None
        The warning to give, if its p-values may be far off.
    """

    method: str
    diagnostic: str | None = None

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.weights = np.array(list(problem.statistic.parts.values()))

    @abstractmethod
    def part_pvalues(self, part: int, observed: np.ndarray) -> np.ndarray:
        """The p-value of each of some values of one part."""

    def pvalues(self, observed: np.ndarray) -> np.ndarray:
        """The p-value of the whole test, for each row of an array of shape (count, parts).

        If the parts' joint law is not known, that is Bonferroni's bound: the least p / weight.
        """
        tested = np.flatnonzero(self.weights).tolist()
        bounds = [self.part_pvalues(part, observed[:, part]) / self.weights[part] for part in tested]
        return np.minimum(1, np.min(bounds, axis=0))

    @property
    def floor(self) -> float:
        """No p-value is smaller, however strong the evidence. So one that is at the floor is only a bound."""
        return LEAST_PVALUE / float(self.weights.max())

    def least_pvalue(self) -> float:
        """The p-value of the most extreme resample, if that is known."""
        return 0.0

    def null_statistics(self, part: int) -> np.ndarray | None:
        """Equally likely values of one part, for a picture."""
        return None

    def approximation(self, part: int) -> Approximation | None:
        """A curve for one part, for a picture."""
        return None
