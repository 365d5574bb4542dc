"""Polynomials with integer coefficients, to multiply formulas out and then evaluate them at every row.

A variable is any value that can be sorted among the others, and a monomial is a sorted tuple of variables. So
3 a² b − 1 is ``{("a", "a", "b"): 3, (): -1}``.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

Monomial = tuple[Any, ...]
Value = float | np.ndarray

_STRETCH = 16_384  # Rows evaluated at a time, so that the intermediate arrays stay in the cache.


class Polynomial:
    """The sum of some (monomial, coefficient) pairs. It supports ``+``, ``-`` and ``*``, also with integers."""

    def __init__(self, terms: Iterable[tuple[Iterable[Any], int]] = ()) -> None:
        total: dict[Monomial, int] = defaultdict(int)
        for variables, coefficient in terms:
            total[tuple(sorted(variables))] += coefficient
        self.terms = {monomial: coefficient for monomial, coefficient in total.items() if coefficient}

    @classmethod
    def of(cls, *variables: Any) -> "Polynomial":
        """The product of some variables."""
        return cls([(variables, 1)])

    def __add__(self, other: "Polynomial | int") -> "Polynomial":
        return Polynomial([*self.terms.items(), *_terms_of(other)])

    def __sub__(self, other: "Polynomial | int") -> "Polynomial":
        return self + other * -1

    def __mul__(self, other: "Polynomial | int") -> "Polynomial":
        products = []
        for right, factor in _terms_of(other):
            products += [(left + right, coefficient * factor) for left, coefficient in self.terms.items()]
        return Polynomial(products)

    __radd__ = __add__
    __rmul__ = __mul__

    def rewritten(self, rewrite: Callable[[Monomial], Iterable[Any] | None]) -> "Polynomial":
        """The polynomial with each monomial replaced, or dropped where `rewrite` gives ``None``."""
        replaced = [(rewrite(monomial), coefficient) for monomial, coefficient in self.terms.items()]
        return Polynomial((variables, coefficient) for variables, coefficient in replaced if variables is not None)

    def evaluate(self, value_of: Callable[[Any], Value], size: int) -> np.ndarray:
        """Its value at each of `size` rows. `value_of` gives a variable's number, or its array over the rows."""
        values = [value_of(variable) for variable in self._variables]
        is_array = tuple(isinstance(value, np.ndarray) for value in values)
        if is_array not in self._horner_forms:
            place_of = {variable: place for place, variable in enumerate(self._variables)}
            numbered = {tuple(map(place_of.__getitem__, monomial)): factor for monomial, factor in self.terms.items()}
            self._horner_forms[is_array] = _nested(numbered, is_array)
        nested = self._horner_forms[is_array]

        result = np.empty(size)
        for start in range(0, size, _STRETCH):
            rows = slice(start, start + _STRETCH)
            result[rows] = _value(nested, [value[rows] if isinstance(value, np.ndarray) else value for value in values])
        return result

    @cached_property
    def _variables(self) -> list[Any]:
        return sorted({variable for monomial in self.terms for variable in monomial})

    @cached_property
    def _horner_forms(self) -> dict[tuple[bool, ...], "_Nested"]:
        """One for each choice of the variables that are arrays."""
        return {}


def _terms_of(operand: Polynomial | int) -> Iterable[tuple[Monomial, int]]:
    return operand.terms.items() if isinstance(operand, Polynomial) else [((), operand)]


class _Nested(NamedTuple):
    """constant + Σ variable · cofactor. This is Horner's form, which takes about two operations a term."""

    constant: float
    products: list[tuple[int, "_Nested"]]


def _nested(terms: dict[Monomial, int], is_array: tuple[bool, ...]) -> _Nested:
    """Take out the commonest variable as a factor, again and again. Numbers come last, and so multiply no array."""
    remaining = dict(terms)
    constant = float(remaining.pop((), 0))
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
    return _Nested(constant, products[::-1])


def _value(nested: _Nested, values: list[Value]) -> Value:
    total: Value = nested.constant
    for place, (variable, cofactor) in enumerate(nested.products):
        product = _value(cofactor, values) if cofactor.products else cofactor.constant
        product *= values[variable]  # In place if it is an array, which nothing else holds.
        if place or nested.constant:
            product += total
        total = product
    return total
