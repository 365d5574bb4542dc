"""Relations between rows, held as one row of bits each, so that one instruction compares 64 rows.

For the ranks [2, 0, 1], the relation "row j is at or below row i" is

    i = 0:  j in {0, 1, 2}  0b111
    i = 1:  j in {1}        0b010
    i = 2:  j in {1, 2}     0b110

and the rows below both 0 and 2 are counted by an AND and a count of bits. Bit j is bit ``j & 63`` of word ``j >> 6``.
"""

import numpy as np

from ...native.jit import compiled
from ...native.lanes import BITS, WORDS, popcount
from ...native.memory import aligned_zeros


@compiled
def row_words(n: int) -> int:
    """The number of words in a row of n bits, in whole vectors."""
    return (n + BITS - 1) // BITS * WORDS


@compiled
def dominance_bits(ranks: np.ndarray, words: int, above: bool, strict: bool, negate: bool) -> np.ndarray:
    """Row i has bit j set if z_j ≤ z_i in every coordinate: or ≥, or strictly, or where that fails.

    `ranks` has shape (d, n), and a row has `words` words. No two rows are compared: within one coordinate the sets
    of rows up to each level are nested, so each is the one before with a few more bits. O(d n²/64).
    """
    n = ranks.shape[1]
    bits = aligned_zeros(n * words).reshape(n, words)
    # up_to[k] will hold the rows of the first k levels, counted from the top if `above`. So up_to[n] is every row.
    up_to = np.empty((n + 2, words), np.int64)
    first_place = n if above else 1
    direction = -1 if above else 1
    for c in range(len(ranks)):
        up_to[:] = 0
        for j in range(n):
            up_to[first_place + direction * ranks[c, j], j >> 6] |= 1 << (j & 63)
        for place in range(n):
            for word in range(words):
                up_to[place + 1, word] |= up_to[place, word]
        for i in range(n):
            place = first_place + direction * ranks[c, i] - strict
            for word in range(words):
                so_far = bits[i, word] if c else -1
                bits[i, word] = so_far & up_to[place, word]
    if negate:
        for i in range(n):
            for word in range(words):
                bits[i, word] ^= up_to[n, word]  # Unlike ~, this leaves the bits past the last row at 0.
    return bits


@compiled
def common_between(bits: np.ndarray, i: int, j: int, start: int, stop: int) -> int:
    """The number of positions in [start, stop) that rows i and j both have."""
    if start >= stop:
        return 0
    # Unsigned indices spare the check for negative ones, which would keep the loop from being vectorised.
    one = np.uint64(i)
    other = np.uint64(j)
    first = np.uint64(start >> 6)
    last = np.uint64((stop - 1) >> 6)
    count = 0
    for word in range(first, last + np.uint64(1)):
        count += popcount(bits[one, word] & bits[other, word])
    # Take back what the two end words hold outside the range.
    before_start = ~(-1 << (start & 63))
    from_stop = -2 << ((stop - 1) & 63)
    count -= popcount(bits[one, first] & bits[other, first] & before_start)
    count -= popcount(bits[one, last] & bits[other, last] & from_stop)
    return count
