"""Arithmetic on many long integers at once, in a form that vector instructions can do.

A table of digits has one column for each integer, and its row p holds their digits of weight 2^(28 p). In base ten,
the integers 47 and 5 would be the table [[7, 5], [4, 0]]. Every loop here runs along a row, doing the same to each
integer. A vector instruction multiplies 32 bits by 32, and 28-bit digits leave room to add up 256 products of two
digits before any carry is needed.

Digits are masked as they are read, though they are small already: that is how the compiler learns that it may use
the 32-bit multiplication.
"""

import numpy as np

from ...native.jit import compiled

DIGIT_BITS = 28
DIGIT_MASK = 2**DIGIT_BITS - 1
TILE = 256  # The most integers that are handled at once.
_SPARE_DIGITS = 3  # Enough for a sum over the pairs of 2³¹ rows.


def digit_count(largest: int) -> int:
    """The number of digits that hold any integer from 0 to `largest`."""
    return max(1, -(-largest.bit_length() // DIGIT_BITS))


def from_digits(digits: list[int]) -> int:
    """The integer that has these digits, least first. They need not have been carried."""
    value = 0
    for digit in reversed(digits):
        value = (value << DIGIT_BITS) + digit
    return value


@compiled
def new_total(length: int) -> np.ndarray:
    """The digits of 0, with room for a sum of integers that have `length` digits."""
    return np.zeros(length + _SPARE_DIGITS, np.int64)


@compiled
def multiply(table: np.ndarray, length: int, new_length: int, factors: np.ndarray, carries: np.ndarray) -> None:
    """Multiply integers of `length` digits by 32-bit `factors`, one each. Integers of no digits count as 1."""
    width = len(factors)
    if length == 0:
        for j in range(width):
            carries[j] = factors[j]
    else:
        for j in range(width):
            value = (table[0, j] & DIGIT_MASK) * factors[j]
            table[0, j] = value & DIGIT_MASK
            carries[j] = np.uint64(value) >> np.uint64(DIGIT_BITS)
    for place in range(1, length):
        row = np.uint64(place)
        for j in range(width):
            value = (table[row, j] & DIGIT_MASK) * factors[j] + carries[j]
            table[row, j] = value & DIGIT_MASK
            carries[j] = np.uint64(value) >> np.uint64(DIGIT_BITS)
    for place in range(length, new_length):
        row = np.uint64(place)
        shift = np.uint64(DIGIT_BITS * (place - length))
        for j in range(width):
            table[row, j] = np.int64(np.uint64(carries[j]) >> shift) & DIGIT_MASK


@compiled
def add_weighted(sums: np.ndarray, start: int, table: np.ndarray, weights: np.ndarray) -> None:
    """Add weight j times integer j to column ``start + j`` of `sums`, without carrying."""
    for place in range(len(sums)):
        row = np.uint64(place)
        for j in range(len(weights)):
            sums[row, np.uint64(start + j)] += (table[row, j] & DIGIT_MASK) * weights[j]


@compiled
def _add_word(total: np.ndarray, place: int, word: np.uint64) -> None:
    total[place] += np.int64(word & np.uint64(DIGIT_MASK))
    total[place + 1] += np.int64(word >> np.uint64(DIGIT_BITS))


@compiled
def add_products(total: np.ndarray, first: np.ndarray, second: np.ndarray, width: int) -> None:
    """Add Σ_j first_j · second_j to the digits `total`, over the first `width` integers of two tables."""
    for p in range(len(first)):
        row = np.uint64(p)
        # Reading digits takes longer than multiplying them, so each digit of `first` meets three of `second`.
        threes = len(second) - len(second) % 3
        for q in range(0, threes, 3):
            low = middle = high = np.uint64(0)
            for j in range(width):
                digit = first[row, j] & DIGIT_MASK
                low += np.uint64(digit * (second[np.uint64(q), j] & DIGIT_MASK))
                middle += np.uint64(digit * (second[np.uint64(q + 1), j] & DIGIT_MASK))
                high += np.uint64(digit * (second[np.uint64(q + 2), j] & DIGIT_MASK))
            _add_word(total, p + q, low)
            _add_word(total, p + q + 1, middle)
            _add_word(total, p + q + 2, high)
        for q in range(threes, len(second)):
            low = np.uint64(0)
            for j in range(width):
                low += np.uint64((first[row, j] & DIGIT_MASK) * (second[np.uint64(q), j] & DIGIT_MASK))
            _add_word(total, p + q, low)
    carry = 0
    for place in range(len(total)):
        carry += total[place]
        total[place] = carry & DIGIT_MASK
        carry >>= DIGIT_BITS


@compiled
def carried(sums: np.ndarray, start: int, width: int, length: int) -> np.ndarray:
    """Some columns of what `add_weighted` built, as a table of `length` proper digits."""
    table = np.empty((length, width), np.int64)
    for j in range(width):
        carry = 0
        for place in range(len(table)):
            if place < len(sums):
                carry += sums[place, start + j]
            table[place, j] = carry & DIGIT_MASK
            carry >>= DIGIT_BITS
    return table
