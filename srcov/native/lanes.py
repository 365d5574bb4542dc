"""Vectors of eight 64-bit integers (one cache line, 512 bits) as values inside compiled loops.

This counts the bits that the first 512 of two bit sets have in common::

    lane_sum(popcount(load(first, 0) & load(second, 0)))

LLVM maps a vector to whatever the processor has, from one AVX-512 register to eight scalars. In plain Python it is
a NumPy array. Vectors support ``&``, ``|``, ``^``, ``+`` and ``-``. Arrays are addressed by flat position, must be
contiguous, and are not bounds-checked.
"""

from typing import Any

import numpy as np

from .plain import wrapped
from .primitives import primitive

WORDS = 8
BITS = 64 * WORDS

_with_intrinsic = primitive(f"{__package__}.llvm.lanes")


def _stretch(array: np.ndarray, position: int, length: int) -> np.ndarray:
    return np.asarray(array).reshape(-1)[position : position + length]


@_with_intrinsic
def load(array: np.ndarray, position: int) -> np.ndarray:
    """``array[position : position + 8]`` of an int64 array."""
    return _stretch(array, position, WORDS).copy()


@_with_intrinsic
def store(array: np.ndarray, position: int, value: np.ndarray) -> None:
    """``array[position : position + 8] = value``."""
    _stretch(array, position, WORDS)[:] = value


@_with_intrinsic
def splat(value: int) -> np.ndarray:
    """The same integer in every lane."""
    return np.full(WORDS, wrapped(value, 64, signed=True), np.int64)


@_with_intrinsic
def step(lane: int, before: int, at: int, after: int) -> np.ndarray:
    """One integer in the lanes before `lane`, another in it, and a third in those after it."""
    return np.array([before] * lane + [at] + [after] * (WORDS - 1 - lane), np.int64)


@_with_intrinsic
def popcount(value: Any) -> Any:
    """The number of set bits in a word, or in each lane."""
    if isinstance(value, np.ndarray):
        return np.bitwise_count(value.view(np.uint64)).astype(np.int64)
    return (int(value) % 2**64).bit_count()


@_with_intrinsic
def lane_sum(value: np.ndarray) -> int:
    """The sum of the eight lanes."""
    return int(value.sum())


@_with_intrinsic
def less_bits(array: np.ndarray, left: int, right: int) -> int:
    """The word whose bit b says whether ``array[left + b] < array[right + b]``."""
    less = _stretch(array, left, 64) < _stretch(array, right, 64)
    return int.from_bytes(np.packbits(less, bitorder="little").tobytes(), "little", signed=True)


@_with_intrinsic
def add_where(array: np.ndarray, position: int, word: int, amount: int) -> None:
    """Add `amount` to ``array[position + b]`` for each set bit b of `word`."""
    chosen = np.array([word >> bit & 1 for bit in range(64)], bool)
    _stretch(array, position, 64)[chosen] += amount


@_with_intrinsic
def prefetch(array: np.ndarray, position: int) -> None:
    """Start fetching ``array[position]`` into the cache, for a use that comes soon. Any position is harmless."""
