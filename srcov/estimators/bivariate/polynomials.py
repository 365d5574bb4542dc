"""Polynomials, to multiply a formula out and then evaluate it at every row.

A variable is any value that can be sorted among the others, and a monomial is a sorted tuple of variables. So
3 a² b − 1 is ``{("a", "a", "b"): 3, (): -1}``. Coefficients are integers, or halves of them.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from math import prod
from typing import Any, NamedTuple

import numpy as np

Monomial = tuple[Any, ...]
Value = float | np.ndarray

_STRETCH = 16_384  # Rows evaluated at a time, so that the intermediate arrays stay in the cache.


class Polynomial:
    """The sum of some (monomial, coefficient) pairs. It supports ``+``, ``-`` and ``*``, also with numbers."""

    def __init__(self, terms: Iterable[tuple[Iterable[Any], float]] = ()) -> None:
        total: dict[Monomial, float] = defaultdict(int)
        for variables, coefficient in terms:
            total[tuple(sorted(variables))] += coefficient
        self.terms = {monomial: coefficient for monomial, coefficient in total.items() if coefficient}

    @classmethod
    def of(cls, *variables: Any) -> "Polynomial":
        """The product of some variables."""
        return cls([(variables, 1)])

    @classmethod
    def sum(cls, polynomials: Iterable["Polynomial"]) -> "Polynomial":
        return cls(term for polynomial in polynomials for term in polynomial.terms.items())

    def __add__(self, other: Any) -> "Polynomial":
        if not isinstance(other, Polynomial | int | float):
            return NotImplemented
        return Polynomial([*self.terms.items(), *_terms_of(other)])

    def __mul__(self, other: Any) -> "Polynomial":
        if not isinstance(other, Polynomial | int | float):
            return NotImplemented
        return Polynomial((left + right, a * b) for left, a in self.terms.items() for right, b in _terms_of(other))

    def __neg__(self) -> "Polynomial":
        return self * -1

    def __sub__(self, other: Any) -> "Polynomial":
        return self + other * -1

    def __rsub__(self, other: Any) -> "Polynomial":
        return -self + other

    __radd__ = __add__
    __rmul__ = __mul__

    # A polynomial can be part of a variable, so it must be possible to sort it and to hash it.

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Polynomial) and self.terms == other.terms

    def __lt__(self, other: "Polynomial") -> bool:
        return sorted(self.terms.items()) < sorted(other.terms.items())

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash(frozenset(self.terms.items()))

    @cached_property
    def variables(self) -> list[Any]:
        return sorted({variable for monomial in self.terms for variable in monomial})

    def part(self, is_kept: Callable[[Any], bool]) -> "Polynomial":
        """The terms that have only such variables."""
        return Polynomial(term for term in self.terms.items() if all(map(is_kept, term[0])))

    def substituted(self, replacement: Callable[[Any], "Polynomial"]) -> "Polynomial":
        """The polynomial with each variable replaced."""
        new = {variable: replacement(variable) for variable in self.variables}
        return Polynomial.sum(
            prod(map(new.__getitem__, monomial), start=ONE * coefficient)
            for monomial, coefficient in self.terms.items()
        )

    def evaluate(self, value_of: Callable[[Any], Value], size: int) -> np.ndarray:
        """Its value at each of `size` rows. `value_of` gives a variable's number, or its array over the rows."""
        values = [value_of(variable) for variable in self.variables]
        nested = self.nested(tuple(isinstance(value, np.ndarray) for value in values))
        result = np.empty(size)
        for start in range(0, size, _STRETCH):
            rows = slice(start, start + _STRETCH)
            at_rows = [value[rows] if isinstance(value, np.ndarray) else value for value in values]
            result[rows] = nested_value(nested, at_rows)
        return result

    def nested(self, is_array: tuple[bool, ...]) -> "Nested":
        """Its Horner form, with each variable as its place in `variables`. Some of those stand for arrays."""
        if is_array not in self._horner_forms:
            place_of = {variable: place for place, variable in enumerate(self.variables)}
            numbered = {tuple(map(place_of.__getitem__, monomial)): factor for monomial, factor in self.terms.items()}
            self._horner_forms[is_array] = _nested(numbered, is_array)
        return self._horner_forms[is_array]

    @cached_property
    def _horner_forms(self) -> dict[tuple[bool, ...], "Nested"]:
        """One for each choice of the variables that are arrays."""
        return {}


ONE = Polynomial.of()


def _terms_of(operand: Polynomial | float) -> Iterable[tuple[Monomial, float]]:
    return operand.terms.items() if isinstance(operand, Polynomial) else [((), operand)]


class Nested(NamedTuple):
    """constant + Σ variable · cofactor. This is Horner's form, which takes about two operations a term."""

    constant: float
    products: list[tuple[int, "Nested"]]


def _nested(terms: dict[Monomial, float], is_array: tuple[bool, ...]) -> Nested:
    """Take out the commonest variable as a factor, again and again. Numbers come last, and so multiply no array."""
    remaining = dict(terms)
    constant = remaining.pop((), 0)
    products = []
    while remaining:
        occurrences = Counter(variable for monomial in remaining for variable in dict.fromkeys(monomial))
        _, _, commonest = max((is_array[variable], count, variable) for variable, count in occurrences.items())
        cofactor = {}
        for monomial in list(remaining):
            if commonest in monomial:
                place = monomial.index(commonest)
                cofactor[monomial[:place] + monomial[place + 1 :]] = remaining.pop(monomial)
        products.append((commonest, _nested(cofactor, is_array)))
    return Nested(constant, products[::-1])


def nested_value(nested: Nested, values: Sequence[Value]) -> Value:
    total: Value = nested.constant
    for place, (variable, cofactor) in enumerate(nested.products):
        product = nested_value(cofactor, values) if cofactor.products else cofactor.constant
        product *= values[variable]  # In place if it is an array, which nothing else holds.
        if place or nested.constant:
            product += total
        total = product
    return total
