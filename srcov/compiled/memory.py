"""Large arrays inside compiled loops.

NumPy asks Linux for huge pages, and numba does not. Without them, the first touch of each new array costs more
than the loop that fills it.
"""

import sys
from typing import Any

import numpy as np
from numba import types

from .jit import compiled
from .lanes import WORDS

_LINUX = sys.platform == "linux"
_madvise = types.ExternalFunction("madvise", types.intc(types.uintp, types.uintp, types.intc))
_MADV_HUGEPAGE, _PAGE, _HUGE_PAGE = 14, 2**16, 2**21


@compiled
def empty(size: int, dtype: Any) -> np.ndarray:
    array = np.empty(size, dtype)
    if _LINUX and array.nbytes > _HUGE_PAGE:
        skip = -np.int64(array.ctypes.data) & (_PAGE - 1)
        _madvise(np.int64(array.ctypes.data) + skip, array.nbytes - skip, _MADV_HUGEPAGE)
    return array


@compiled
def aligned_zeros(size: int) -> np.ndarray:
    """int64 zeros that start on a cache line, so that no vector straddles two."""
    padded = empty(size + WORDS, np.int64)
    for i in range(len(padded)):
        padded[i] = 0
    skip = (-np.int64(padded.ctypes.data) >> 3) & (WORDS - 1)
    return padded[skip : skip + size]
