"""The arrays that the kernel works in. An *entry* is a row, or a cell of a contingency table."""

from math import prod
from typing import Any, NamedTuple

import numpy as np

from ...native.vectors import LANES
from .cycles import SCRATCH
from .program import Program

_SPARE = 3  # The comparisons read whole fours of entries.
_CACHE_LINE = 64


class Columns(NamedTuple):
    """Dense ranks of shape (count, n), the number of levels of each, and their places from the fewest to the most."""

    ranks: np.ndarray
    levels: np.ndarray
    by_levels: np.ndarray

    @classmethod
    def of(cls, ranks: np.ndarray) -> "Columns":
        levels = ranks.max(axis=1).astype(np.int64) + 1
        return cls(np.ascontiguousarray(ranks, np.int32), levels, levels.argsort())


class Space(NamedTuple):
    """All but the first three are lists of vectors.

    Attributes
    ----------
    orders, belows : ndarray
        For each x, its rows in order, and the number of rows below each level.
    bounds : ndarray
        Four places for each entry: 0, the first with its x, the one past the last with its x, and n.
    block, margin : ndarray
        The ys by row, and their numbers of rows by level.
    y : ndarray
        The ys by entry.
    counts, kept : ndarray
        By entry: the rows that it stands for, and then each step's count. By row: the counts that ignore x.
    ones : ndarray
        Unit weights in 16 bits, which are enough to count rows, and twice as quick.
    """

    orders: np.ndarray
    belows: np.ndarray
    bounds: np.ndarray
    block: np.ndarray
    margin: np.ndarray
    y: np.ndarray
    counts: np.ndarray
    kept: np.ndarray
    ones: np.ndarray
    weights: np.ndarray
    sums: np.ndarray
    scores: np.ndarray
    for_cycles: np.ndarray
    registers: np.ndarray
    total: np.ndarray

    @classmethod
    def of(cls, program: Program, has_cycles: bool, xs: Columns, ys: Columns) -> "Space":
        count, n = xs.ranks.shape
        x_levels, y_levels = int(xs.levels.max()), int(ys.levels.max())
        entries = min(n, x_levels * y_levels) + _SPARE
        counts, kept = _vectors(np.int32, 2, len(program.steps), entries)
        weights, sums, scores, margin = _vectors(np.int32, 4, entries)
        y, ones = _vectors(np.int16, 2, entries)
        registers = _vectors(np.int64, 1 + program.registers)
        bounds = np.zeros((4, n), np.int64)
        bounds[3] = n
        ones[:] = registers[1] = 1
        return cls(
            orders=np.empty((count, n), np.int32),
            belows=np.zeros((count, x_levels + 1), np.int32),
            bounds=bounds,
            block=_vectors(np.int16, n),
            margin=margin,
            y=y,
            counts=counts,
            kept=kept,
            ones=ones,
            weights=weights,
            sums=sums,
            scores=scores,
            for_cycles=_vectors(np.int32, SCRATCH * has_cycles, entries),
            registers=registers[1:],
            total=registers[:1],
        )


def _vectors(dtype: Any, *shape: int) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector straddles more of them than it must."""
    size = prod(shape) * LANES * np.dtype(dtype).itemsize
    padded = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -padded.ctypes.data % _CACHE_LINE
    return padded[start : start + size].view(dtype).reshape(*shape, LANES)
