"""A plan: the chosen method for each term, how their sums become one statistic, and how it prints."""

from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from math import lcm
from typing import NamedTuple

import numpy as np

from ..data.sample import Sample
from ..tables import Table
from .method import Method, Task
from .subsample import Tally
from .work import SERIAL, Work


class Step(NamedTuple):
    """How one term is computed, and why each other engine is not used."""

    engine: str
    method: Method
    passed_over: dict[str, str]


@dataclass(frozen=True, repr=False, eq=False)
class Plan:
    """What `estimate` would run. It prints as a table, with the reason why each other engine is not used.

    Attributes
    ----------
    engine, complexity : str
        For a sum, those of the costliest term.
    engines : tuple of str
        The engine of each term. Terms that add up to one known form count as one.
    seconds, memory : float
        Rough costs on one thread, after compilation. Memory is in bytes.
    formula : str or None
        The formula that the corner_tree or contraction engine derived.
    """

    _steps: tuple[Step, ...]
    _task: Task = field(repr=False)

    @cached_property
    def _costliest(self) -> Step:
        return max(self._steps, key=lambda step: step.method.seconds)

    @property
    def engine(self) -> str:
        return self._costliest.engine

    @property
    def engines(self) -> tuple[str, ...]:
        return tuple(step.engine for step in self._steps)

    @property
    def complexity(self) -> str:
        return self._costliest.method.complexity

    @cached_property
    def seconds(self) -> float:
        return sum(step.method.seconds for step in self._steps)

    @cached_property
    def memory(self) -> float:
        return max(step.method.memory for step in self._steps)

    @property
    def formula(self) -> str | None:
        formulas = [(i, step.method.formula()) for i, step in enumerate(self._steps) if step.method.formula]
        return "\n\n".join(f"Term {i}:\n" * (len(self._steps) > 1) + text for i, text in formulas) or None

    @cached_property
    def _weights(self) -> tuple[list[int], int]:
        """The one normalisation: the statistic is Σ weight · (a step's sum), over a common denominator."""
        shares = [step.method.factor / self._task.tuples(step.method.order) for step in self._steps]
        denominator = lcm(*(share.denominator for share in shares))
        return [int(share * denominator) for share in shares], denominator

    def _evaluate(self, sample: Sample, work: Work) -> tuple[Fraction, float]:
        """The statistic, and its Monte Carlo variance."""
        weights, denominator = self._weights
        total, variance = 0, 0.0
        for i, (step, weight) in enumerate(zip(self._steps, weights)):
            own = step.method.sum(sample, work._replace(seed=work.seed + i) if i else work)
            total += weight * own
            if isinstance(own, Tally):
                variance += own.variance * (weight / denominator) ** 2
        return Fraction(total, denominator), variance

    def _numerators(self, x: np.ndarray, ys: np.ndarray, seed: int = 0) -> list[int]:
        """The statistic of `x` with each of `ys`, times the denominator in `_weights`."""
        totals = None
        for i, (step, weight) in enumerate(zip(self._steps, self._weights[0])):
            sums = step.method.sums(x, ys, SERIAL._replace(seed=seed + i))
            sums = sums if weight == 1 else [weight * own for own in sums]
            totals = sums if totals is None else [a + b for a, b in zip(totals, sums)]
        return totals or []

    def _table(self) -> Table:
        rows: list[tuple[object, ...]] = []
        for i, (engine, method, passed_over) in enumerate(self._steps):
            rows.append((i, engine, "runs", f"{method.algorithm}: {cost_of(method)}"))
            rows += [("", other, "no", reason) for other, reason in passed_over.items()]
        return Table(("term", "engine", "used", "how, or why not"), rows)

    def _heading(self) -> str:
        n, _, dims, ties, v, _ = self._task
        return (
            f"{'V' if v else 'U'}-statistic of {n:,} rows with dims {dims}, {'with' if any(ties) else 'without'} "
            f"ties: {self.engine}, {self.complexity}, about {duration(self.seconds)} and {size(self.memory)}"
        )

    def __repr__(self) -> str:
        return f"{self._heading()}\n{self._table().text()}"

    def _repr_html_(self) -> str:
        return f"<p>{self._heading()}</p>{self._table().html()}"


def _in_units(amount: float, units: list[tuple[float, str]]) -> str:
    scale, name = next((unit for unit in reversed(units) if amount >= unit[0]), units[0])
    return f"{float(f'{amount / scale:.2g}'):,g} {name}"


def duration(seconds: float) -> str:
    units = [(1e-6, "µs"), (1e-3, "ms"), (1, "s"), (60, "minutes"), (3600, "hours"), (86400, "days"), (3.16e7, "years")]
    return _in_units(seconds, units)


def size(memory: float) -> str:
    return _in_units(memory, [(1e3, "kB"), (1e6, "MB"), (1e9, "GB"), (1e12, "TB")])


def cost_of(method: Method) -> str:
    return f"{method.complexity}, {duration(method.seconds)}, {size(method.memory)}"
