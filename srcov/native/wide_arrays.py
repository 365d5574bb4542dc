"""Arrays of wide integers in NumPy, which has no type for them, and their exact sums.

A formula's products are not multiplied out. ``int128(a) * b * 3 - c`` is kept as the list of monomials 3·(a, b) and
−1·(c), whose factors are int64 arrays and whose coefficients are Python's integers. Only sums are ever needed, and a
monomial's sum is found twice. In int64 it wraps round, and is right modulo 2⁶⁴. In floating point it is nearly right,
which tells how many times it wrapped.
"""

from functools import partial, reduce
from typing import Any

import numpy as np

_Monomial = tuple[int, tuple[np.ndarray, ...]]


class WideArray:
    """A polynomial in int64 arrays of one shape, entry by entry."""

    __array_ufunc__ = None  # NumPy's arrays then leave the arithmetic to this class.

    def __init__(self, monomials: list[_Monomial]) -> None:
        self.monomials = monomials

    @classmethod
    def of(cls, value: Any) -> "WideArray":
        """An int64 array or an integer, as a polynomial."""
        if isinstance(value, WideArray):
            return value
        return cls([(1, (value,)) if isinstance(value, np.ndarray) else (int(value), ())])

    def __add__(self, other: Any) -> "WideArray":
        return WideArray(self.monomials + self.of(other).monomials)

    def __sub__(self, other: Any) -> "WideArray":
        return self + self.of(other) * -1

    def __rsub__(self, other: Any) -> "WideArray":
        return self.of(other) - self

    def __mul__(self, other: Any) -> "WideArray":
        others = self.of(other).monomials
        return WideArray([(a * b, left + right) for a, left in self.monomials for b, right in others])

    __radd__ = __add__
    __rmul__ = __mul__

    def row_sums(self) -> np.ndarray:
        """The sum of each row, as Python's integers. Every monomial must have an array among its factors."""
        return np.sum([coefficient * _sums_of_products(factors) for coefficient, factors in self.monomials], axis=0)


def _sums_of_products(factors: tuple[np.ndarray, ...]) -> np.ndarray:
    """For two-dimensional arrays, the exact sum of their product along each row."""
    rough = reduce(partial(np.multiply, dtype=float), factors[1:], factors[0].astype(float))
    size = np.abs(rough).sum(axis=1).max()
    # Each conversion, multiplication and addition is rounded by at most 2⁻⁵³ of that size.
    roundings = 2 * len(factors) + rough.shape[1]
    if size * roundings * 2.0**-53 > 2.0**62:
        return reduce(np.multiply, (factor.astype(object) for factor in factors)).sum(axis=1)
    wrapped = reduce(np.multiply, factors).sum(axis=1)
    if size < 2.0**62:
        return wrapped.astype(object)
    wraps = np.rint((rough.sum(axis=1) - wrapped) / 2.0**64).astype(np.int64)
    return wrapped.astype(object) + wraps.astype(object) * 2**64
