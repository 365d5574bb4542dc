"""Large arrays inside compiled loops.

NumPy asks Linux for huge pages, and numba does not. Without them, the first touch of each new array costs more
than the loop that fills it.
"""

from typing import Any

import numpy as np

from .jit import compiled
from .lanes import WORDS
from .primitives import primitive

_HUGE_PAGE = 2**21


@primitive(f"{__package__}.llvm.memory")
def ask_for_huge_pages(address: int, size: int) -> None:
    """Advise the system about `size` bytes. In plain Python, NumPy has done so already."""


@primitive(f"{__package__}.llvm.memory")
def borrowed(value: Any) -> Any:
    """An array, or tuples of them, whose references are not counted. Python must hold on to them meanwhile.

    Counting takes an atomic instruction for each array at each call, which tells where the calls are very short.
    """
    return value


@compiled
def empty(size: int, dtype: Any) -> np.ndarray:
    """`np.empty`, on huge pages if it is large."""
    array = np.empty(size, dtype)
    if array.nbytes > _HUGE_PAGE:
        ask_for_huge_pages(array.ctypes.data, array.nbytes)
    return array


@compiled
def aligned_zeros(size: int) -> np.ndarray:
    """int64 zeros that start on a cache line, so that no vector straddles two."""
    padded = empty(size + WORDS, np.int64)
    padded[:] = 0
    first_word = np.int64(padded.ctypes.data) >> 3
    skipped = -first_word & (WORDS - 1)
    return padded[skipped : skipped + size]
