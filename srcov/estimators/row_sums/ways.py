"""What a way of leaving out rows answers. It is to `left_out` what a `Method` is to `estimate`."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...data.sample import Sample
from ...language.measures.algebra import Columns
from ...runtime.work import Work


class Changes(NamedTuple):
    """A kernel's sum over the tuples that avoid row i is ``common + by_row[i]``.

    The parts are kept apart because the first is about n times the second, and only the second matters to a
    standard error.
    """

    common: float
    by_row: np.ndarray


@dataclass(frozen=True)
class Way:
    """One way to find a term's `Changes`. The term is `factor` times the sum, over the number of tuples.

    `changes` sees only `columns`. `seconds` and `memory` (bytes) are rough costs on one thread.
    """

    seconds: float
    memory: float
    order: int
    changes: Callable[[Sample, Work], Changes]
    factor: Fraction = Fraction(1)
    columns: Columns | None = None

    def on(self, sample: Sample, work: Work) -> Changes:
        """The changes for a sample that has all the columns."""
        if self.columns is not None:
            sample = sample.select(*self.columns)
        if not sample.x.any() or not sample.y.any():
            return Changes(0.0, np.zeros(sample.n))  # A constant side makes every signed sum 0. Rounding would blur it.
        return self.changes(sample, work)
