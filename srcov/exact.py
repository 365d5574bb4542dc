"""Exact products of integer arrays: in hardware where that holds them, and in Python integers where not."""

import numpy as np


def _largest(array: np.ndarray) -> int:
    return 1 if array.dtype == bool else max(int(array.max(initial=0)), -int(array.min(initial=0)))


def exact_matmul(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """``left @ right`` by BLAS. An operand too large for floats to be exact is split into halves."""
    a, b = _largest(left), _largest(right)
    bound = max(a, 1) * max(b, 1) * max(len(right), 1)
    if bound < 2**53:
        kind = np.float32 if bound < 2**24 else np.float64
        return np.asarray(left.astype(kind) @ right.astype(kind)).astype(np.int64)
    shift = max(a, b).bit_length() // 2
    larger = left if a > b else right
    high, low = (
        exact_matmul(half, right) if a > b else exact_matmul(left, half)
        for half in (larger >> shift, larger & (2**shift - 1))
    )
    whole = np.int64 if bound < 2**61 else object
    return np.asarray(high.astype(whole) * 2**shift + low.astype(whole), whole)


def exact_multiply(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """``left * right``, without overflow."""
    if bool in (left.dtype, right.dtype) or _largest(left) * _largest(right) < 2**63:
        return left * right
    return left.astype(object) * right.astype(object)
