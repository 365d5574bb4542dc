"""Leave-one-out values for any formula in dominance counts of two single columns, in O(n log n).

The formula is the one that gives the statistic. A known form's is run on symbols in place of a cell's numbers, and a
derived one is a polynomial already. `count_algebra` rewrites it, and this module evaluates the result in floats.
"""

from functools import cache, lru_cache, partial
from typing import Any

import numpy as np

from ...data.sample import Sample
from ...native.wide import unbounded
from ...runtime.work import Work
from .. import timings
from ..derived.counts.sweep import ABOVE, ANY, AT_LEAST, AT_MOST, BELOW, TIE
from ..derived.formulas.equations import Ties
from ..method import Method, Task
from .blocks import Cell
from .cell_sums import CellSum
from .count_algebra import NO_EDGE, Kind, Variable, count, sum_without_a_row
from .plane import Plane
from .polynomials import ONE, Polynomial, Value


@cache
def summand_of(form: CellSum, option: Any, ties: Ties) -> Polynomial:
    """The polynomial whose sum over the rows is the form's sum."""
    lower_right = ABOVE, AT_MOST
    edges = {
        "n": NO_EDGE,
        "rows": (TIE, TIE),
        "x_low": (BELOW, ANY),
        "x_high": (AT_MOST, ANY),
        "y_low": (ANY, BELOW),
        "y_high": (ANY, AT_MOST),
        "under": (TIE, AT_MOST),
        "left": (AT_MOST, TIE),
        "lower_right": lower_right,
    }
    numbers: dict[str, Any] = dict.fromkeys(Cell._fields) | {name: count(edge, ties) for name, edge in edges.items()}
    numbers["x_tail"] = count((AT_LEAST, ANY), ties, numbers["x_high"])
    numbers["y_tail"] = count((ANY, AT_LEAST), ties, numbers["y_high"])
    weights = form.weigh.as_python(Cell(**numbers))
    numbers["first_sum"], numbers["second_sum"] = (count(lower_right, ties, ONE * weight) for weight in weights)

    cell = Cell(**numbers)
    values = form.term.as_python(cell, option), *form.factors.as_python(cell)
    term, first_factor, second_factor = (ONE * unbounded(value) for value in values)
    return term + first_factor * count(NO_EDGE, ties, second_factor)


class _Evaluator:
    """The values of the variables on one sample, each computed once."""

    def __init__(self, sample: Sample, ties: Ties) -> None:
        self._plane = Plane(sample)
        self._ties = ties
        self._known: dict[Variable, Value] = {}

    def at_each_cell(self, polynomial: Polynomial) -> np.ndarray:
        return polynomial.evaluate(self._value, self._plane.size)

    def _value(self, variable: Variable) -> Value:
        if variable not in self._known:
            kind, edge, weight = variable
            if kind == Kind.SUM_WITHOUT:
                self._known[variable] = self.at_each_cell(sum_without_a_row(weight, self._ties))
            elif kind == Kind.SUM_OVER_OTHERS:
                weights = self.at_each_cell(weight)
                self._known[variable] = self._plane.sums(weights, *NO_EDGE) - weights
            elif weight == ONE:
                self._known[variable] = self._plane.counts(*edge)
            else:
                self._known[variable] = self._plane.sums(self.at_each_cell(weight), *edge)
        return self._known[variable]


def _sums(formula: Polynomial, ties: Ties, sample: Sample, work: Work) -> np.ndarray:
    return _Evaluator(sample, ties).at_each_cell(formula).take(sample.distinct.of_row)


@lru_cache(maxsize=256)
def _size(formula: Polynomial, ties: Ties) -> tuple[int, int]:
    """The numbers of terms to evaluate and of sweeps to make."""
    variables: set[Variable] = set()
    polynomials = [formula]
    for polynomial in polynomials:
        for kind, _, weight in set(polynomial.variables) - variables:
            polynomials.append(sum_without_a_row(weight, ties) if kind == Kind.SUM_WITHOUT else weight)
        variables.update(polynomial.variables)
    return sum(len(polynomial.terms) for polynomial in polynomials), len(variables)


def by_counts(method: Method, summand: Polynomial, task: Task) -> Method:
    """The leave-one-out form of a method whose sum is that of `summand` over the rows."""
    formula = sum_without_a_row(summand, task.ties)
    terms, sweeps = _size(formula, task.ties)
    cost = timings.COUNTS_LEAVE_ONE_OUT
    seconds = cost.row * task.n + terms * (cost.term + cost.cell_and_term * task.distinct)
    seconds += sweeps * (cost.sweep + cost.cell_and_sweep * task.distinct)
    memory = 40 * task.n + 8 * task.distinct * (sweeps + 12)
    return method.leaving_one_out(partial(_sums, formula, task.ties), seconds, memory)
