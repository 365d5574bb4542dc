"""Dense ranks: 0 for the least value, and one more at each larger value.

Sorting plain 64-bit words is several times faster than an argsort. So each value's leading bits are packed
with its row number into one word, the words are sorted, and the few neighbours whose leading bits agree are
put in order by their full values.
"""

import numpy as np

from ..compiled.jit import compiled
from ..compiled.lanes import prefetch

_AHEAD = 24


def dense_ranks(values: np.ndarray) -> np.ndarray:
    """The int32 dense ranks of a one-dimensional array that has no missing value."""
    kind = values.dtype.kind
    if kind != "O" and values.itemsize <= 8 and len(values):
        if kind == "f":
            keys = np.ascontiguousarray(values, np.float64).view(np.int64)
        elif kind == "u":
            keys = values.astype(np.int64) ^ np.int64(-(2**63))
        else:
            keys = np.ascontiguousarray(values, np.int64)
        keys = keys.view()
        keys.flags.writeable = False  # One compiled version then serves read-only and writable inputs.
        words, ranks = np.empty(len(keys), np.int64), np.empty(len(keys), np.int32)
        row_bits = len(keys).bit_length()
        truncated = _pack(keys, kind == "f", row_bits, words)
        words.sort()
        if not truncated or _repair(keys, kind == "f", row_bits, words):
            _number(keys, kind == "f", row_bits, truncated, words, ranks)
            return ranks
    if kind == "O":  # Python compares int with float exactly; NumPy's scalars round first.
        plain = (value.item() if isinstance(value, (np.integer, np.floating)) else value for value in values)
        values = np.fromiter(plain, object, len(values))
    return np.unique(values, return_inverse=True)[1].astype(np.int32)


@compiled
def _ordered(key: int, is_float: bool) -> int:
    """An integer that sorts as the value does. A float is sign and magnitude, so both zeros give 0."""
    return -(key & 0x7FFFFFFFFFFFFFFF) if is_float and key < 0 else key


@compiled
def _pack(keys: np.ndarray, is_float: bool, row_bits: int, words: np.ndarray) -> bool:
    """Fill `words` with (leading bits, row), and say whether any bits were left out."""
    low = high = _ordered(keys[0], is_float)
    for i in range(len(keys)):
        key = _ordered(keys[i], is_float)
        low, high = min(low, key), max(high, key)
    shift = 0
    while np.uint64(high - low) >> np.uint64(shift) >> np.uint64(63 - row_bits):
        shift += 1
    for i in range(len(keys)):
        leading = np.uint64(_ordered(keys[i], is_float) - low) >> np.uint64(shift)
        words[i] = np.int64(leading) << row_bits | i
    return shift > 0


@compiled
def _repair(keys: np.ndarray, is_float: bool, row_bits: int, words: np.ndarray) -> bool:
    """Insertion-sort the runs with equal leading bits. Give up, with False, if that is not O(n)."""
    rows = (1 << row_bits) - 1
    moves_left = 8 * len(words)
    for i in range(1, len(words)):
        word = words[i]
        if word ^ words[i - 1] > rows:
            continue
        prefetch(keys, words[min(i + _AHEAD, len(words) - 1)] & rows)
        key, j = _ordered(keys[word & rows], is_float), i
        while j > 0 and word ^ words[j - 1] <= rows and key < _ordered(keys[words[j - 1] & rows], is_float):
            words[j] = words[j - 1]
            j -= 1
        words[j] = word
        moves_left -= i - j
        if moves_left < 0:
            return False
    return True


@compiled
def _number(
    keys: np.ndarray, is_float: bool, row_bits: int, truncated: bool, words: np.ndarray, ranks: np.ndarray
) -> None:
    """Write each row's rank, given the words in their final order."""
    rows = (1 << row_bits) - 1
    rank, previous = 0, words[0]
    for i in range(len(words)):
        word = words[i]
        prefetch(ranks, words[min(i + _AHEAD, len(words) - 1)] & rows)
        if word ^ previous > rows:
            rank += 1
        elif truncated:
            rank += _ordered(keys[word & rows], is_float) != _ordered(keys[previous & rows], is_float)
        ranks[word & rows] = rank
        previous = word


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
