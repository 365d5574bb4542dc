"""Dense ranks: 0 for the least value, and one more at each larger value.

Numbers are ranked by a radix sort from the leading digit, which is several times faster than an argsort. Each
digit is cut from the range that its run of keys really has, so ties, clusters and outliers cost little.
"""

import numpy as np

from ..compiled.jit import compiled
from ..compiled.lanes import prefetch

_AHEAD = 24
_SHORT_RUN = 24
_MOST_BINS = 2**16


def dense_ranks(values: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    """The int32 dense ranks of a one-dimensional array that has no missing value."""
    kind, n = values.dtype.kind, len(values)
    out = np.empty(n, np.int32) if out is None else out
    if kind != "O" and values.itemsize <= 8 and n:
        keys, rows = np.empty((2, n), np.int64), np.empty((2, n), np.int32)
        (keys.view(np.float64) if kind == "f" else keys)[0] = values
        if kind == "u":
            keys[0] ^= np.int64(-(2**63))
        _rank(keys, kind == "f", rows, out)
        return out
    if kind == "O":  # Python compares int with float exactly; NumPy's scalars round first.
        plain = (value.item() if isinstance(value, (np.integer, np.floating)) else value for value in values)
        values = np.fromiter(plain, object, n)
    out[:] = np.unique(values, return_inverse=True)[1]
    return out


@compiled
def _rank(keys: np.ndarray, is_float: bool, rows: np.ndarray, ranks: np.ndarray) -> None:
    """Rank ``keys[0]``, as integers or as the bits of floats. The rest of `keys` and `rows` is scratch space."""
    n = len(ranks)
    for i in range(n):  # A float is sign and magnitude, so both zeros become 0.
        key = keys[0, i]
        keys[0, i], rows[0, i] = -(key & 0x7FFFFFFFFFFFFFFF) if is_float and key < 0 else key, i
    bins, runs = np.empty(min(2 * n + 1, _MOST_BINS), np.uint32), np.empty((n // _SHORT_RUN + 1, 3), np.int32)
    runs[0, 0], runs[0, 1], runs[0, 2], waiting = 0, n, 0, 1
    while waiting:
        waiting -= 1
        start, stop, side = runs[waiting, 0], runs[waiting, 1], runs[waiting, 2]
        given, split = keys[side, start:stop], keys[1 - side, start:stop]
        used = _distribute(given, rows[side, start:stop], split, rows[1 - side, start:stop], bins)
        done = first = start
        for b in range(used + 1):  # Long runs are split again, and the stretches between them are finished.
            last = start + bins[b] if b < used else stop
            if b == used or last - first > _SHORT_RUN:
                _finish(keys, rows, 1 - side, done, first if used else stop)
                runs[waiting, 0], runs[waiting, 1], runs[waiting, 2] = first, last, 1 - side
                done, waiting = last, waiting + (b < used)
            first = last
    rank = 0
    for i in range(n):
        prefetch(ranks, rows[0, min(i + _AHEAD, n - 1)])
        rank += keys[0, i] != keys[0, max(i - 1, 0)]
        ranks[np.uint32(rows[0, i])] = rank


@compiled
def _distribute(keys: np.ndarray, rows: np.ndarray, to_keys: np.ndarray, to_rows: np.ndarray, bins: np.ndarray) -> int:
    """Copy a run in the order of its leading digit, and put each digit's end in `bins`.

    Returns the number of digits, or 0 if they tell all the keys apart, so that the copy is sorted.
    """
    n, low, high = len(keys), keys[0], keys[0]
    for i in range(n):
        low, high = min(low, keys[i]), max(high, keys[i])
    span, shift = np.uint64(high - low), np.uint64(0)
    while span >> shift >= np.uint64(min(2 * n + 1, _MOST_BINS)):
        shift += np.uint64(1)
    used = int(np.int64(span >> shift)) + 1
    for b in range(used):
        bins[b] = 0
    for i in range(n):
        bins[np.uint64(keys[i] - low) >> shift] += 1
    total = 0
    for b in range(used):
        bins[b], total = total, total + bins[b]
    for i in range(n):
        digit = np.uint64(keys[i] - low) >> shift
        place = bins[digit]
        to_keys[place], to_rows[place], bins[digit] = keys[i], rows[i], place + 1
    return used if shift else 0


@compiled
def _finish(keys: np.ndarray, rows: np.ndarray, side: int, start: int, stop: int) -> None:
    """Insertion-sort a stretch of short runs from one side into side 0."""
    given, their_rows, result, own_rows = keys[side, start:], rows[side, start:], keys[0, start:], rows[0, start:]
    for i in range(stop - start):
        key, row, j = given[i], their_rows[i], i
        while j > 0 and key < result[j - 1]:
            result[j], own_rows[j] = result[j - 1], own_rows[j - 1]
            j -= 1
        result[j], own_rows[j] = key, row


def pair_ranks(major: np.ndarray, minor: np.ndarray) -> np.ndarray:
    """The dense ranks of pairs of non-negative int32 values, in lexicographic order."""
    return dense_ranks(major.astype(np.int64) * (int(minor.max()) + 1) + minor)


def row_ranks(ranks: np.ndarray) -> np.ndarray:
    """The lexicographic dense rank of each observation of a (d, n) table of dense ranks."""
    codes = ranks[0]
    for column in ranks[1:]:
        if codes.max() + 1 < len(codes):
            codes = pair_ranks(codes, column)
    return codes
