"""A plan: the chosen method for each step, how their sums become one statistic, and how it prints."""

from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from math import lcm
from typing import NamedTuple

import numpy as np

from ...data.sample import Sample
from ...runtime.budget import duration, size
from ...runtime.work import SERIAL, Work
from ...tables import Table, html_text, printable
from ..method import Method, Task

_STATISTIC_NAMES = {"u": "U-statistic", "v": "V-statistic", "hybrid": "Hybrid statistic"}
_ROUNDING = 1e-13  # The relative error of a leave-one-out value.


class Offer(NamedTuple):
    """A method, and the engine that offered it."""

    engine: str
    method: Method


class Step(NamedTuple):
    """How some terms are computed.

    `answers` holds, for each engine that was considered, its best method or the reason why it has none.
    """

    chosen: Offer
    answers: dict[str, str | Method]

    @property
    def engine(self) -> str:
        return self.chosen.engine

    @property
    def method(self) -> Method:
        return self.chosen.method

    def changed(self, change: Callable[[Method], Method]) -> "Step":
        """The step with `change` applied to its method."""
        return Step(Offer(self.engine, change(self.method)), self.answers)


@dataclass(frozen=True, repr=False, eq=False)
class Plan:
    """What `estimate` would run. It prints as a table, with the reason why each other engine is not used.

    Attributes
    ----------
    engine, complexity : str
        For a sum, those of the costliest term.
    engines : tuple of str
        The engine of each term. Terms that are merged, or computed in one pass, count as one.
    kind : {"u", "v", "hybrid"}
        The statistic.
    seconds, memory : float
        Rough costs on one thread, after compilation. Memory is in bytes.
    formula : str or None
        The formula, if an engine derived one.

    Examples
    --------
    >>> chosen = srcov.plan("D", 1000)
    >>> chosen.engine, chosen.kind, chosen.seconds < 1
    ('specialized', 'u', True)
    """

    steps: tuple[Step, ...]
    task: Task = field(repr=False)

    @cached_property
    def _costliest(self) -> Step:
        return max(self.steps, key=lambda step: step.method.seconds)

    @property
    def engine(self) -> str:
        return self._costliest.engine

    @property
    def engines(self) -> tuple[str, ...]:
        return tuple(step.engine for step in self.steps)

    @property
    def kind(self) -> str:
        return self.task.kind

    @property
    def complexity(self) -> str:
        return str(self._costliest.method.complexity)

    @cached_property
    def seconds(self) -> float:
        return sum(step.method.seconds for step in self.steps)

    def seconds_each(self, repeats: int) -> float:
        """The time of one statistic among so many, which may share vector lanes."""
        return sum(step.method.seconds_each(repeats) for step in self.steps)

    @cached_property
    def memory(self) -> float:
        return max(step.method.memory for step in self.steps)

    @property
    def formula(self) -> str | None:
        texts = []
        for number, step in enumerate(self.steps):
            if step.method.formula is not None:
                heading = f"Term {number}:\n" if len(self.steps) > 1 else ""
                texts.append(heading + step.method.formula())
        return "\n\n".join(texts) or None

    @property
    def denominator(self) -> int:
        """What `numerators` are divided by."""
        return self.weights[1]

    @cached_property
    def weights(self) -> tuple[list[int], int]:
        """The one normalisation: the statistic is Σ weight · (a step's sum), over a common denominator."""
        shares = [step.method.share(self.task) for step in self.steps]
        denominator = lcm(*(share.denominator for share in shares))
        return [int(share * denominator) for share in shares], denominator

    def evaluate(self, sample: Sample, work: Work) -> tuple[Fraction, float]:
        """The statistic, and its Monte Carlo variance."""
        weights, denominator = self.weights
        numerator = 0
        variance = 0.0
        for number, (step, weight) in enumerate(zip(self.steps, weights)):
            # Each step draws from a stream of its own, so that their variances add up.
            total = step.method.sum(sample, work._replace(seed=work.seed + number) if number else work)
            numerator += weight * total
            if self.task.draws:
                variance += getattr(total, "variance", 0.0) * (weight / denominator) ** 2
        return Fraction(numerator, denominator), variance

    def statistics(self, xs: np.ndarray, ys: np.ndarray, seed: int = 0) -> np.ndarray:
        """The statistic of each X with each Y, from arrays of shapes (a, r, n) and (b, s, n)."""
        return self._rounded(self.numerators(xs, ys, seed))

    def numerators(self, xs: np.ndarray, ys: np.ndarray, seed: int = 0) -> np.ndarray:
        """Those statistics times the `denominator`, as exact integers."""
        works = (SERIAL._replace(seed=seed + number) for number in range(len(self.steps)))
        return self._combined([step.method.sums(xs, ys, work) for step, work in zip(self.steps, works)])

    def leave_one_out(self, sample: Sample, work: Work) -> np.ndarray:
        """The statistic without each row, in floats. The plan must be one of `leave_one_out_plan`."""
        values = np.zeros(sample.n)
        largest = 0.0
        for step in self.steps:
            terms = float(step.method.share(self.task)) * step.method.leave_one_out_sums(sample, work)
            largest = max(largest, terms.max(), -terms.min())
            values += terms
        # Values that differ only by rounding are made equal, so that a standard error of 0 is seen to be that.
        if np.ptp(values) <= _ROUNDING * largest:
            values[:] = values[0]
        return values

    @property
    def takes_tables(self) -> bool:
        """Whether `table_statistics` works."""
        return all(step.method.tables is not None for step in self.steps)

    def table_statistics(self, tables: np.ndarray) -> np.ndarray:
        """The statistics of contingency tables, in an array of shape (count, levels of X, levels of Y)."""
        return self._rounded(self.table_numerators(tables))

    def table_numerators(self, tables: np.ndarray) -> np.ndarray:
        assert self.takes_tables
        methods = (step.method.tables for step in self.steps)
        return self._combined([np.array(of_tables(tables), object) for of_tables in methods if of_tables])

    def _combined(self, sums_of_steps: list[np.ndarray]) -> np.ndarray:
        """The numerators, from each step's sums. They stay in 64 bits only if they are sure to fit."""
        weights = self.weights[0]
        if weights == [1]:
            return sums_of_steps[0]
        if sum(abs(weight) * _largest(sums) for weight, sums in zip(weights, sums_of_steps)) >= 2**63:
            sums_of_steps = [sums.astype(object) for sums in sums_of_steps]
        return np.asarray(sum(weight * sums for weight, sums in zip(weights, sums_of_steps)))

    def _rounded(self, numerators: np.ndarray) -> np.ndarray:
        """Each statistic is rounded once, so that equal ones stay equal. Floats hold integers of up to 53 bits."""
        if max(self.denominator, _largest(numerators)) > 2**53:
            numerators = numerators.astype(object)
        return np.asarray(numerators / self.denominator, float)

    def _table(self) -> Table:
        rows: list[tuple[object, ...]] = []
        for number, step in enumerate(self.steps):
            rows.append((number, step.engine, "runs", f"{step.method.algorithm}: {cost_of(step.method)}"))
            for engine, answer in step.answers.items():
                if engine == step.engine:
                    continue
                reason = answer if isinstance(answer, str) else cost_of(answer)
                rows.append(("", engine, "no", reason))
        return Table(("term", "engine", "used", "how, or why not"), rows)

    def _heading(self) -> str:
        ties = "with ties" if any(self.task.ties) else "without ties"
        return (
            f"{_STATISTIC_NAMES[self.kind]} of {self.task.n:,} rows with dims {self.task.dims}, {ties}: "
            f"{self.engine}, {self.complexity}, about {duration(self.seconds)} and {size(self.memory)}"
        )

    def __repr__(self) -> str:
        return printable(f"{self._heading()}\n{self._table().text()}")

    def _repr_html_(self) -> str:
        return f"<p>{html_text(self._heading())}</p>{self._table().html()}"


def _largest(integers: np.ndarray) -> int:
    """A positive bound on their sizes. Python's own integers count as too large for 64 bits, without a look."""
    return 2**63 if integers.dtype == object else max(1, int(integers.max()), -int(integers.min()))


def cost_of(method: Method) -> str:
    return f"{method.complexity}, {duration(method.seconds)}, {size(method.memory)}"
