"""Run a compiled loop as plain Python, with the same integers.

Calling the function as it stands would not do. With ``ranks = np.array([50_000], np.int32)``, machine code computes
``ranks[0] * ranks[0]`` in 64 bits, while NumPy overflows in 32. NumPy also holds that True + True is True. Python's
own integers and booleans have neither fault, so the loop is given arrays whose entries read as those, and a
stand-in for ``np`` that makes more such arrays.

Python's integers never wrap round. They are cut to size where they are stored in an array or cast, so a loop that
relies on overflow says so with a cast: ``bits = np.int64(bits & (bits - 1))``.
"""

from collections.abc import Callable, Iterator
from functools import cache
from types import CellType, FunctionType
from typing import Any

import numpy as np

from .primitives import Translated

_read = np.ndarray.__getitem__
_write = np.ndarray.__setitem__


def wrapped(value: int, bits: int, signed: bool) -> int:
    """What is left of an integer in so many bits. 200 in eight signed bits is −56."""
    least = -(1 << (bits - 1)) if signed else 0
    return (value - least) % (1 << bits) + least


class _Array(np.ndarray):
    """An array whose entries read as Python numbers, and wrap round when written."""

    def __getitem__(self, index: Any) -> Any:
        found = _read(self, index)
        if type(found) is _Array:
            return found
        return int(found) if isinstance(found, np.integer) else found.item()

    def __setitem__(self, index: Any, value: Any) -> None:
        try:
            _write(self, index, value)
        except OverflowError:
            _write(self, index, wrapped(value, 8 * self.itemsize, self.dtype.kind == "i"))

    def __iter__(self) -> Iterator[Any]:
        return (self[i] for i in range(len(self)))

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array.item() if array.ndim == 0 else array.view(_Array)  # So that `.max()` is a Python number too.


class _IntegerType:
    """Stands for np.int32 and its like, both as a cast and as a dtype."""

    def __init__(self, kind: type) -> None:
        self.dtype: np.dtype = np.dtype(kind)
        self.bits = 8 * self.dtype.itemsize
        self.signed = self.dtype.kind == "i"
        self.least = int(np.iinfo(kind).min)
        self.greatest = int(np.iinfo(kind).max)

    def __call__(self, value: Any) -> int:
        value = int(value)
        return value if self.least <= value <= self.greatest else wrapped(value, self.bits, self.signed)


@cache
def _numpy_attribute(name: str) -> Any:
    found = getattr(np, name)
    if isinstance(found, type):
        return _IntegerType(found) if issubclass(found, np.integer) else found
    if callable(found):
        return lambda *args, **kwargs: _entering(found(*args, **kwargs))
    return found


class _NumPy:
    """Stands for the module ``np``."""

    def __getattr__(self, name: str) -> Any:
        setattr(self, name, _numpy_attribute(name))  # The next look-up does not come here.
        return _numpy_attribute(name)


def _entering(value: Any) -> Any:
    """A value as a plain loop should see it. Arrays share their memory with the originals."""
    if isinstance(value, np.ndarray):
        return value.view(_Array)
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, Translated):
        return lambda *args, **kwargs: value.as_python(*args, **kwargs)  # Not sooner: a loop may call itself.
    if value is np:
        return _NumPy()
    return _each_item(_entering, value)


def _leaving(value: Any) -> Any:
    """A plain loop's result, as machine code would have returned it."""
    return value.view(np.ndarray) if isinstance(value, np.ndarray) else _each_item(_leaving, value)


def _each_item(convert: Callable[[Any], Any], value: Any) -> Any:
    if hasattr(value, "_fields") and isinstance(value, tuple):
        return type(value)(*map(convert, value))
    if type(value) in (tuple, list):
        return type(value)(map(convert, value))
    return value


def translate(function: Any) -> Callable[..., Any]:
    """A copy of a loop's function that sees the plain form of each name that it uses."""
    names = {name: _entering(value) for name, value in list(function.__globals__.items())}
    enclosed = tuple(CellType(_entering(cell.cell_contents)) for cell in function.__closure__ or ())
    return FunctionType(function.__code__, names, function.__name__, function.__defaults__, enclosed)


def run(translated: Callable[..., Any], args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
    """Call a translated function from ordinary Python."""
    keywords = {name: _entering(value) for name, value in kwargs.items()}
    return _leaving(translated(*_entering(args), **keywords))
