"""Vectors of 32 integers as values inside compiled loops, for 32 samples that are worked on side by side.

An array whose last axis has that length is a list of vectors. This counts, in each lane, the vectors of `keys` that are
at most the first::

    count = read(keys, 0) * 0
    for j in range(len(keys)):
        count = count + where(read(keys, j) <= read(keys, 0), read(ones, j))

A vector has the integer type of its array, and wraps round like it. ``+``, ``-`` and ``*`` give the wider of their
operands' types, and take a plain integer on the right. ``<``, ``<=`` and ``==`` give masks, which ``&`` joins. LLVM
maps a vector to whatever the processor has. In plain Python it is a NumPy array. Arrays must be contiguous, and are not
bounds-checked.
"""

import numpy as np

from .primitives import primitive

LANES = 32

_with_intrinsic = primitive(f"{__package__}.llvm.vectors")


@_with_intrinsic
def read(array: np.ndarray, place: int) -> np.ndarray:
    """The array's vector number `place`."""
    return np.asarray(array).reshape(-1, LANES)[place].copy()


@_with_intrinsic
def write(array: np.ndarray, place: int, vector: np.ndarray) -> None:
    """Store a vector there, in the array's type."""
    np.asarray(array).reshape(-1, LANES)[place] = vector


@_with_intrinsic
def all_lanes(mask: np.ndarray) -> bool:
    """Whether the mask marks every lane."""
    return bool(mask.all())


@_with_intrinsic
def where(mask: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """The vector in the lanes that the mask marks, and 0 in the others."""
    return vector * mask
