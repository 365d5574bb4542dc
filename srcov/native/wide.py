"""Signed integers of 128, 256 and 512 bits inside compiled loops.

A sum of order m over n rows reaches n^m, and its terms cancel almost entirely under independence, so it is
kept exact. ``+``, ``-`` and ``*`` give the wider of their operands' types: ``int128(a) * b * c`` is computed
in 128 bits throughout. A loop returns ``limbs(total)``, and Python reads that with `from_limbs`.

A formula that does not branch on its numbers also takes NumPy arrays, entry by entry: ``formula.as_python(a, b)``.
`weighted_row_sums` then adds up the result.

Samples have fewer than 2^31 rows, so n² fits in 64 bits, n⁴ in 128 and n⁸ in 256.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .primitives import primitive
from .wide_arrays import WideArray

_with_intrinsic = primitive(f"{__package__}.llvm.wide")


class _Wide:
    """A wide integer in plain Python, or a `WideArray` of them. Its width decides how many limbs it has."""

    __slots__ = ("bits", "value")
    __array_ufunc__ = None  # NumPy's numbers then leave the arithmetic to this class.

    def __init__(self, value: Any, bits: int) -> None:
        self.value = value
        self.bits = bits

    def _wider(self, other: Any) -> int:
        return max(self.bits, other.bits) if type(other) is _Wide else self.bits

    def __add__(self, other: Any) -> "_Wide":
        return _Wide(self.value + unbounded(other), self._wider(other))

    def __sub__(self, other: Any) -> "_Wide":
        return _Wide(self.value - unbounded(other), self._wider(other))

    def __rsub__(self, other: Any) -> "_Wide":
        return _Wide(unbounded(other) - self.value, self.bits)

    def __mul__(self, other: Any) -> "_Wide":
        return _Wide(self.value * unbounded(other), self._wider(other))

    __radd__ = __add__
    __rmul__ = __mul__


def unbounded(value: Any) -> Any:
    """A value outside machine code, without its width. A symbol stays as it is."""
    if type(value) is _Wide:
        return value.value
    if isinstance(value, np.ndarray):
        return WideArray.of(value)
    return int(value) if isinstance(value, np.generic) else value


def weighted_row_sums(values: Any, weights: np.ndarray) -> np.ndarray:
    """Σ weight · value along each row, as Python's integers. The values are what a formula gave for int64 arrays."""
    return (WideArray.of(weights) * unbounded(values)).row_sums()


@_with_intrinsic
def int128(value: Any) -> Any:
    """An integer, widened to 128 bits."""
    return _Wide(unbounded(value), 128)


@_with_intrinsic
def int256(value: Any) -> Any:
    """An integer, widened to 256 bits."""
    return _Wide(unbounded(value), 256)


@_with_intrinsic
def int512(value: Any) -> Any:
    """An integer, widened to 512 bits."""
    return _Wide(unbounded(value), 512)


@_with_intrinsic
def limbs(wide: Any) -> tuple[int, ...]:
    """Split a wide integer into unsigned 64-bit words, the least significant first."""
    return tuple((wide.value >> shift) % 2**64 for shift in range(0, wide.bits, 64))


def from_limbs(words: Sequence[int]) -> int:
    """The Python integer that `limbs` split."""
    return int.from_bytes(b"".join([word.to_bytes(8, "little") for word in words]), "little", signed=True)


def from_limb_rows(words: np.ndarray) -> list[int]:
    """`from_limbs` for each row of a uint64 array."""
    if len(words) > 1:
        # Most sums fit in their lowest word. The others then only repeat its sign, and NumPy can convert them all.
        lowest = words[:, 0].view(np.int64)
        signs = lowest >> 63
        if (words[:, 1:].view(np.int64) == signs[:, None]).all():
            return lowest.tolist()
    return [from_limbs(row) for row in words.tolist()]
