"""What the planner asks of an engine, and what an engine answers.

An engine is a function from a term and a `Task` to the `Method` objects that could compute it. Where it has
none, it raises `Declined` with the reason.
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from math import perm
from typing import NamedTuple

import numpy as np

from ..data.sample import Sample, paired
from ..measures.algebra import Dims
from ..proofs.recognition import Columns
from .work import Work


class Declined(Exception):
    """An engine does not apply. The message says why."""


class Task(NamedTuple):
    """All that a plan may depend on, besides the measure.

    At most `distinct` of the n rows differ. `ties` says whether some coordinate of X, and of Y, repeats a
    value. With `v` the tuples may repeat rows. `draws` is set for subsampling only.
    """

    n: int
    distinct: int
    dims: Dims
    ties: tuple[bool, bool]
    v: bool = False
    draws: int | None = None

    def tuples(self, order: int) -> int:
        return self.draws or (self.n**order if self.v else perm(self.n, order))


@dataclass(frozen=True)
class Method:
    """One way to compute a term, which equals `factor` times an integer sum over the number of tuples.

    `total` gives that sum for a sample. `batch` gives it for one X of shape (r, n) and each Y in an array of
    shape (count, s, n), in one compiled loop. An engine supplies either or both. They see only `columns`.
    `seconds` and `memory` (bytes) are rough costs on one thread.
    """

    algorithm: str
    complexity: str
    seconds: float
    memory: float
    order: int
    total: Callable[[Sample, Work], int] | None = None
    batch: Callable[[np.ndarray, np.ndarray], list[int]] | None = None
    factor: Fraction = Fraction(1)
    columns: Columns | None = None
    formula: Callable[[], str] | None = None

    def sum(self, sample: Sample, work: Work) -> int:
        if self.columns is not None:
            sample = sample.select(*self.columns)
        if self.total is not None:
            return self.total(sample, work)
        assert self.batch is not None
        return self.batch(sample.x, sample.y[None])[0]

    def sums(self, x: np.ndarray, ys: np.ndarray, work: Work) -> list[int]:
        if self.batch is None:
            return [self.sum(paired(x, y), work) for y in ys]
        if self.columns is not None and tuple(map(len, self.columns)) != (len(x), ys.shape[1]):
            x, ys = x.take(self.columns[0], axis=0), ys.take(self.columns[1], axis=1)
        return self.batch(x, ys)


def power_of_n(exponent: int) -> str:
    """n, n², n³, …"""
    return "n" if exponent == 1 else "n" + str(exponent).translate(str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹"))


def derived_formula(factor: Fraction, order: int, task: Task, body: Callable[[], str]) -> str:
    """A statistic as `factor` times a formula for its sum, over the number of tuples."""
    return f"{'V' if task.v else 'U'} = {factor} / {f'n^{order}' if task.v else f'(n)_{order}'} · {body()}"
