"""Run a compiled formula on whole NumPy arrays, in place of one number at a time.

A formula that only adds, subtracts and multiplies means the same for arrays, entry by entry::

    @compiled
    def square_less_one(a):
        return int128(a) * a - 1

    elementwise(square_less_one)(np.array([2, 3]))      # array([3, 8])

Nothing is widened here. Arrays of Python integers are exact as they stand. Arrays of int64 wrap round, but sums and
products stay right modulo 2⁶⁴, so a result that fits in 64 bits is exact whatever overflowed on the way.
"""

from collections.abc import Callable
from functools import cache
from types import FunctionType
from typing import Any

import numpy as np

from .jit import Loop, compiled
from .wide import int128, int256, int512


@compiled
def throughout(condition: Any) -> Any:
    """A formula puts this round a condition that allows a shortcut. On arrays it must hold for every entry."""
    return condition


def _unchanged(value: Any) -> Any:
    return value


def _for_arrays(value: Any) -> Any:
    """What a name in a formula stands for here."""
    if value is throughout:
        return np.all
    if value is int128 or value is int256 or value is int512:
        return _unchanged
    if isinstance(value, Loop):
        return lambda *args: elementwise(value)(*args)  # Not sooner, as a module's formulas all see one another.
    return value


@cache
def elementwise(formula: Any) -> Callable[..., Any]:
    """A copy of a compiled formula that takes arrays. It may branch on an array only through `throughout`."""
    function = formula.function
    names = {name: _for_arrays(value) for name, value in list(function.__globals__.items())}
    return FunctionType(function.__code__, names, function.__name__, function.__defaults__, function.__closure__)
