"""What the planner asks of an engine, and what an engine answers.

An engine is a function from a term and a `Task` to the `Method` objects that could compute it. Where it has
none, it raises `Declined` with the reason. A method gives an integer, and says what to multiply and divide it by.
For Kendall's τ on three rows that are all concordant, the integer is 6, the factor is 1, and the divisor is the
3 · 2 ordered pairs.

A method has one formula, and up to three uses of it: the sum for one sample, the sums for many samples at once, and
the sum without each row in turn.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from math import perm
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..data.sample import Sample, paired
from ..language.measures.algebra import Columns, Dims
from ..native.vectors import LANES
from ..runtime.work import Work

_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


class Declined(Exception):
    """An engine does not apply. The message says why."""


class Task(NamedTuple):
    """All that a plan may depend on, besides the measure.

    At most `distinct` of the n rows differ. `ties` says whether some coordinate of X, and of Y, repeats a
    value. With `v` the tuples may repeat rows. `draws` is set for subsampling only. With `hybrid` the
    four compared rows differ, but a cut's coordinates range over all rows. With `leave_one_out` the n statistics of
    n − 1 rows are wanted.
    """

    n: int
    distinct: int
    dims: Dims
    ties: tuple[bool, bool]
    v: bool = False
    draws: int | None = None
    hybrid: bool = False
    leave_one_out: bool = False

    @property
    def kind(self) -> str:
        """The statistic, as the user names it."""
        if self.hybrid:
            return "hybrid"
        return "v" if self.v else "u"

    def tuples(self, order: int) -> int:
        """The number of tuples of rows over which a kernel of this order is averaged."""
        if self.draws:
            return self.draws
        rows = self.n - self.leave_one_out
        return rows**order if self.v else perm(rows, order)


class Complexity(NamedTuple):
    """A cost that grows as n^power · (log n)^logs. For example, ``Complexity(1, logs=1)`` prints as O(n log n).

    `each_column` adds a factor d, and `in_words` says that one instruction serves 64 rows. Power 0 with
    `each_draw` is a cost that grows with the number of draws, and not with n.
    """

    power: float
    logs: int = 0
    each_column: bool = False
    in_words: bool = False
    each_draw: bool = False

    @property
    def is_near_linear(self) -> bool:
        """Whether it is no more than the cost of ranking the data, which no engine can avoid."""
        return (self.power, self.logs) <= (1, 1)

    def __str__(self) -> str:
        factors = []
        if self.each_column:
            factors.append("d")
        if self.each_draw:
            factors.append("n_samples")
        if self.power:
            factors.append(power_of_n(self.power))
        if self.logs:
            factors.append("log n" if self.logs == 1 else f"log^{self.logs} n")
        divisor = "/64" if self.in_words else ""
        return f"O({' '.join(factors) or 1}{divisor})"


CONSTANT = Complexity(0)
N_LOG_N = Complexity(1, logs=1)
EACH_DRAW = Complexity(0, each_draw=True)


class Tally(int):
    """A sum of random draws, with an estimate of that sum's variance."""

    variance: float


class Lanes(Protocol):
    """See `lanes.sums.InLanes`."""

    @property
    def seconds(self) -> float: ...

    def sums(self, xs: np.ndarray, ys: np.ndarray, otherwise: Callable[[], np.ndarray], its_seconds: float) -> Any: ...


@dataclass(frozen=True)
class Method:
    """An algorithm for a term, which equals `factor` times an integer sum, over the number of tuples.

    Attributes
    ----------
    algorithm : str
        What it does, for display.
    complexity : Complexity
    seconds, memory : float
        Rough costs on one thread. Memory is in bytes, and the constants for time are in `timings`.
    order : int
        The length of the tuples.
    total : callable or None
        From a sample to the sum.
    batch : callable or None
        From one X of shape (r, n), and an array of shape (count, s, n), to the sum for each Y in that array. An
        engine supplies `total`, `batch` or both.
    lanes : Lanes or None
        For two single columns: the formula as the kernel for many short samples takes it.
    factor : Fraction
    columns : pair of tuples, or None
        The only columns of X and of Y that `total`, `batch` and `lanes` are shown.
    formula : callable or None
        Writes out a formula that was derived.
    tables : callable or None
        From an int64 array of contingency tables of two single columns, of shape (count, levels of X, levels of
        Y), to the sum for each, at a cost that does not grow with n. All have the same margins, with no
        empty level.
    denominator : int or None
        What the sum is divided by, if that is not the number of tuples.
    hybrid : bool
        Whether it computes the hybrid statistic. Only such a method serves a hybrid task, and it serves no other.
    weighted : callable or None
        For a V-statistic: from a sample, and an integer weight of any size for each of its distinct rows, to the sum.
    leave_one_out : callable or None
        From a sample to the sum without each of its rows, in floats. If the task asks for that, an engine offers only
        methods that have it, and their `seconds` and `memory` are its costs.
    """

    algorithm: str
    complexity: Complexity
    seconds: float
    memory: float
    order: int
    total: Callable[[Sample, Work], int] | None = None
    batch: Callable[[np.ndarray, np.ndarray], list[int]] | None = None
    lanes: Lanes | None = None
    factor: Fraction = Fraction(1)
    columns: Columns | None = None
    formula: Callable[[], str] | None = None
    tables: Callable[[np.ndarray], list[int]] | None = None
    denominator: int | None = None
    hybrid: bool = False
    weighted: Callable[[Sample, np.ndarray, Work], int] | None = None
    leave_one_out: Callable[[Sample, Work], np.ndarray] | None = None

    def leaving_one_out(self, sums: Callable[[Sample, Work], np.ndarray], seconds: float, memory: float) -> "Method":
        """This method for a task that asks for leave-one-out values, which `sums` gives at these costs."""
        return replace(self, leave_one_out=sums, seconds=seconds, memory=memory)

    def seconds_each(self, repeats: int) -> float:
        """The time of one sum among so many."""
        return self.seconds if self.lanes is None or repeats < LANES else min(self.seconds, self.lanes.seconds)

    def share(self, task: Task) -> Fraction:
        """What one unit of the sum adds to the statistic."""
        return self.factor / (self.denominator or task.tuples(self.order))

    def sum(self, sample: Sample, work: Work) -> int:
        """The sum for one sample."""
        if self.columns is not None:
            sample = sample.select(*self.columns)
        if self.total is not None:
            return self.total(sample, work)
        assert self.batch is not None
        return self.batch(sample.x, sample.y[None])[0]

    def sums(self, xs: np.ndarray, ys: np.ndarray, work: Work) -> np.ndarray:
        """The sum for each X with each Y, from arrays of shapes (a, r, n) and (b, s, n), as int64 or as objects."""
        if self.columns is not None and tuple(map(len, self.columns)) != (xs.shape[1], ys.shape[1]):
            xs, ys = xs.take(self.columns[0], axis=1), ys.take(self.columns[1], axis=1)
        in_turn = partial(self._sums_in_turn, xs, ys, work)
        return in_turn() if self.lanes is None else self.lanes.sums(xs[:, 0], ys[:, 0], in_turn, self.seconds)

    def _sums_in_turn(self, xs: np.ndarray, ys: np.ndarray, work: Work) -> np.ndarray:
        if self.batch is not None:
            return np.array([self.batch(x, ys) for x in xs], object)
        assert self.total is not None
        return np.array([[self.total(paired(x, y), work) for y in ys] for x in xs], object)

    def leave_one_out_sums(self, sample: Sample, work: Work) -> np.ndarray:
        """The sum without each row."""
        assert self.leave_one_out is not None
        if self.columns is not None:
            sample = sample.select(*self.columns)
        if not sample.x.any() or not sample.y.any():
            return np.zeros(sample.n)  # A constant side makes every signed sum 0. Rounding would blur that.
        return self.leave_one_out(sample, work)


def power_of_n(exponent: float) -> str:
    """n, n^1.5, n², n³, …"""
    if exponent == 1:
        return "n"
    if exponent != int(exponent):
        return f"n^{exponent:g}"
    return "n" + str(int(exponent)).translate(_SUPERSCRIPTS)


def counted(count: int, noun: str) -> str:
    """A number with its noun: "1 sweep", "2 sweeps"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def derived_formula(factor: Fraction, order: int, task: Task, body: Callable[[], str]) -> str:
    """A statistic as `factor` times a formula for its sum, over the number of tuples."""
    if task.v:
        return f"V = {factor} / n^{order} · {body()}"
    return f"U = {factor} / (n)_{order} · {body()}"
