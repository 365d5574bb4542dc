"""Relations between rows, held as one row of bits each."""

import numpy as np

from ...compiled.jit import compiled
from ...compiled.lanes import BITS, WORDS, popcount
from ...compiled.memory import aligned_zeros


@compiled
def row_words(n: int) -> int:
    """The number of words in a row of n bits, in whole vectors."""
    return (n + BITS - 1) // BITS * WORDS


@compiled
def dominance_bits(ranks: np.ndarray, words: int, above: bool, strict: bool, negate: bool) -> np.ndarray:
    """Row i has bit j set if z_j ≤ z_i in every coordinate: or ≥, or strictly, or where that fails.

    `ranks` has shape (d, n), and a row has `words` words. O(d n²/64).
    """
    n = ranks.shape[1]
    bits = aligned_zeros(n * words).reshape(n, words)
    passed = np.empty((n + 2, words), np.int64)
    for c in range(len(ranks)):
        first, direction = (n - 1, -1) if above else (0, 1)
        passed[:] = 0
        for j in range(n):
            passed[1 + first + direction * ranks[c, j], j >> 6] |= 1 << (j & 63)
        for level in range(n):
            for word in range(words):
                passed[level + 1, word] |= passed[level, word]
        for i in range(n):
            level = 1 + first + direction * ranks[c, i] - strict
            for word in range(words):
                bits[i, word] = passed[level, word] & (bits[i, word] if c else -1)
    if negate:
        for i in range(n):
            for word in range(words):
                bits[i, word] ^= passed[n, word]
    return bits


@compiled
def common_between(bits: np.ndarray, i: int, j: int, start: int, stop: int) -> int:
    """The number of positions in [start, stop) that rows i and j both have."""
    if start >= stop:
        return 0
    first, last = np.uint64(start >> 6), np.uint64((stop - 1) >> 6)
    a, b = np.uint64(i), np.uint64(j)
    count = 0
    for word in range(first, last + np.uint64(1)):
        count += popcount(bits[a, word] & bits[b, word])
    count -= popcount(bits[a, first] & bits[b, first] & ~(-1 << (start & 63)))
    return count - popcount(bits[a, last] & bits[b, last] & (-2 << ((stop - 1) & 63)))
