"""A formula in dominance counts, as arrays that the kernel reads. So a new formula needs no compiling.

The formula is Σ_i f(i), for a polynomial f in the counts of `bivariate.count_algebra`. Each *step* of the program finds
one count for every row, from weights that are a polynomial in earlier counts. Without ties, Kendall's τ has the steps

    1. P = the rows with no greater x     2. Q = the same in y     3. N = the rows with neither greater

and then f = 4 N − 2 P − 2 Q + n − 1.

A polynomial is a list of *terms* in Horner's form. Each adds a multiple of one *register* to a running sum. Register 0
holds 1, and the next hold the counts. At an opening bracket the sum is put aside in a further register. At the closing
one it is multiplied by a count, and what was put aside is added.
"""

from collections.abc import Iterator
from functools import cache, cached_property, partial
from itertools import product
from math import prod
from typing import NamedTuple

import numpy as np

from ..bivariate.count_algebra import ROWS, Edge, Kind, Variable, count, in_basis
from ..bivariate.polynomials import ONE, Nested, Polynomial, nested_value
from ..derived.counts.sweep import ABOVE, ANY, AT_LEAST, AT_MOST, BELOW, TIE, Label
from ..derived.formulas.equations import Ties

_RUNS = ANY, BELOW, AT_MOST, TIE, AT_LEAST, ABOVE  # Each of these labels picks one run of the rows, in the order of x.

# The columns of `Program.steps`, of which each label takes three, and those of `Program.terms`.
X_LABEL, Y_LABEL, IGNORES_X, FIRST_TERM, PAST_TERM, FIRST_INPUT, PAST_INPUT = 0, 3, 6, 7, 8, 9, 10
COEFFICIENT, SOURCE, ASIDE, KIND = range(4)
ADD, OPEN, CLOSE = range(3)

_NO_COEFFICIENT = Nested(0, [])


class Program(NamedTuple):
    """The last of the `steps` is f itself. A step with no terms has unit weights.

    `inputs` lists the counts that each step's terms read. A step that *ignores x* is the same for every x.
    """

    steps: np.ndarray
    terms: np.ndarray
    inputs: np.ndarray
    registers: int


class _Term(NamedTuple):
    """The coefficient is a polynomial in the number of rows. `aside` is the register of a bracket."""

    coefficient: Nested
    source: int
    aside: int = 0
    kind: int = ADD


class Formula:
    """A summand in the counts that the kernel can find. With `exchanged`, x and y change places."""

    def __init__(self, summand: Polynomial, ties: Ties, exchanged: bool) -> None:
        self.summand = summand.substituted(partial(_in_simple_counts, ties[::-1] if exchanged else ties, exchanged))
        self.counts = list(dict.fromkeys(_counts_under(self.summand)))
        self._register_of = {variable: 1 + place for place, variable in enumerate(self.counts)}
        self._polynomials = [*(variable.weight for variable in self.counts), self.summand]
        self._terms = [self._terms_of(polynomial) for polynomial in self._polynomials]

    @cached_property
    def size(self) -> int:
        """The multiplications for each row, in all the steps."""
        return sum(term.kind != OPEN for terms in self._terms for term in terms)

    def _terms_of(self, polynomial: Polynomial) -> list[_Term]:
        if polynomial == ONE and polynomial is not self.summand:
            return []
        variables = polynomial.variables
        registers = [self._register_of.get(variable) for variable in variables]  # The number of rows has none.
        nested = polynomial.nested(tuple(variable != ROWS for variable in variables))
        zero = 1 + len(self.counts)  # This register is never written to.
        return list(_in_terms(nested, registers, zero, zero + 1))

    def program(self, n: int) -> Program:
        steps, terms, inputs = [], [], []  # type: list[list[int]], list[list[int]], list[int]
        for variable, polynomial, its_terms in zip([*self.counts, ROWS], self._polynomials, self._terms):
            read = [self._register_of[each] for each in polynomial.variables if each != ROWS]
            places = len(terms), len(terms) + len(its_terms), len(inputs), len(inputs) + len(read)
            steps.append([*variable.edge[0], *variable.edge[1], _ignores_x(variable), *places])
            everywhere_n = [n] * len(polynomial.variables)
            # The kernel works modulo 2⁶⁴, so only the last 64 bits of a coefficient matter.
            terms += [[int(nested_value(each[0], everywhere_n)) % 2**64, *each[1:]] for each in its_terms]
            inputs += read
        registers = 1 + max(len(self.counts), *(term[ASIDE] for term in terms))
        return Program(
            np.array(steps), np.array(terms, np.uint64).view(np.int64), np.array(inputs, np.int64), registers
        )


def _in_terms(nested: Nested, registers: list[int | None], zero: int, free: int) -> Iterator[_Term]:
    """Terms that turn a running sum of 0 into the value. They may use the registers from `free` on."""
    of_n, brackets, plain = [], [], []
    for variable, cofactor in nested.products:
        if (register := registers[variable]) is None:
            of_n.append((variable, cofactor))
        elif all(registers[inner] is None for inner, _ in cofactor.products):
            plain.append(_Term(cofactor, register))
        else:
            brackets.append((register, cofactor))
    for place, (register, cofactor) in enumerate(brackets):
        if place:  # Before the first, there is nothing to put aside.
            yield _Term(_NO_COEFFICIENT, 0, free, OPEN)
        yield from _in_terms(cofactor, registers, zero, free + 1)
        yield _Term(_NO_COEFFICIENT, register, free if place else zero, CLOSE)
    yield from plain
    if nested.constant or of_n or not nested.products:
        yield _Term(Nested(nested.constant, of_n), 0)


def _in_simple_counts(ties: Ties, exchanged: bool, variable: Variable) -> Polynomial:
    """A count that looks at both columns must take one run in x, and there the rows whose y is no greater, or equal."""
    x_label, y_label = variable.edge[::-1] if exchanged else variable.edge
    weight = variable.weight.substituted(partial(_in_simple_counts, ties, exchanged))
    if ANY in (x_label, y_label):
        return Polynomial.of(Variable(Kind.COUNT, (x_label, y_label), weight))
    x_parts: list[tuple[Label, int]] = [(x_label, 1)] if x_label in _RUNS else in_basis(x_label)
    parts = product(x_parts, in_basis(y_label))
    return Polynomial.sum(count((x_part, y_part), ties, weight) * (a * b) for (x_part, a), (y_part, b) in parts)


def _counts_under(polynomial: Polynomial) -> Iterator[Variable]:
    """Each count, after those that its weights need."""
    for variable in polynomial.variables:
        if variable != ROWS:
            yield from _counts_under(variable.weight)
            yield variable


@cache
def _ignores_x(variable: Variable) -> bool:
    return variable.edge[0] == ANY and all(map(_ignores_x, variable.weight.variables))


def largest(edge: Edge, weight: Polynomial, n: int) -> int:
    """A bound on the size of a count. Without an edge, that is the sum of a polynomial over n rows."""
    bounds = {variable: largest(variable.edge, variable.weight, n) for variable in weight.variables}
    of_weight = sum(abs(int(factor)) * prod(map(bounds.__getitem__, term)) for term, factor in weight.terms.items())
    return n * of_weight * prod(max(map(abs, label)) for label in edge)
