"""Dominance counts in any dimension: for each distinct row, the number of rows at or below it in every coordinate.

For the rows (0, 0), (1, 2), (2, 1) and (2, 2) the counts are 1, 2, 2 and 4. There are two algorithms, and `dominated`
takes the cheaper. Halving removes one coordinate at the price of a factor log n, down to a sweep in two. Blocks
compare every pair, but 512 at a time, and win with many coordinates. Either can add up weights in place of counting.

References
----------
Bentley (1980). Multidimensional divide-and-conquer. Communications of the ACM 23, 214–229. This is the halving.
"""

from collections.abc import Sequence
from functools import partial
from math import inf, log2, sqrt
from typing import Any

import numpy as np

from ...data.ranks import pair_ranks
from ...data.sample import Sample, distinct_rows
from ...exact import whole_multiples
from ...native.jit import compiled
from ...native.lanes import BITS, WORDS, lane_sum, load, popcount, splat, store
from ...native.memory import aligned_zeros
from ...runtime.work import SERIAL, Pieces, Work, on_range
from .. import timings
from ..bivariate.cells import Cells, count_below
from ..derived.counts.sweep import AT_MOST, relate
from ..method import Complexity

_MOST_HALVED_COLUMNS = 30  # Far past any use. The cost would overflow a float with some hundreds.
_QUERIES_IN_CACHE = 100_000
_TIED = -1  # Stands for a bit, in the step of halving that counts the rows that tie in the first coordinate.


def _halving_seconds(d: int, distinct: int) -> float:
    if d == 1:
        return timings.DOMINANCE_ONE_COLUMN.call + timings.DOMINANCE_ONE_COLUMN.row * distinct
    if d >= _MOST_HALVED_COLUMNS:
        return inf
    one_sweep = timings.DOMINANCE_BY_HALVING.call + timings.DOMINANCE_BY_HALVING.row * distinct
    return one_sweep * (log2(distinct) + 1) ** (d - 2) / sqrt(d - 1)


def _block_seconds(d: int, n: int, distinct: int) -> float:
    costs = timings.DOMINANCE_BY_BLOCKS
    each_vector = costs.vector_in_cache if distinct < _QUERIES_IN_CACHE else costs.vector_out_of_cache
    return costs.call + (n / BITS + 1) * distinct * (d + 1) * each_vector


def dominance_cost(d: int, n: int, distinct: int) -> tuple[float, Complexity]:
    """The seconds that `dominated` takes for d coordinates, and its complexity."""
    halving = _halving_seconds(d, distinct)
    blocks = _block_seconds(d, n, distinct)
    if halving < blocks:
        return halving, Complexity(1, logs=max(d - 1, 1))
    return blocks, Complexity(2, each_column=True, in_words=True)


def dominated(sample: Sample, columns: Sequence[int], work: Work) -> np.ndarray:
    """The counts in some coordinates. They stay with the sample, for the other terms of a sum."""
    key = ("dominated", *columns)
    if key not in sample.shared:
        sample.shared[key] = _count(sample, columns, work)
    return sample.shared[key]


def _count(sample: Sample, columns: Sequence[int], work: Work) -> np.ndarray:
    weights = sample.distinct.counts
    if not columns:
        return np.full(len(weights), sample.n)
    queries = sample.distinct.ranks.take(columns, axis=0)
    seconds = _block_seconds(len(columns), sample.n, len(weights))
    if _halving_seconds(len(columns), len(weights)) < seconds:
        return by_halving(queries, weights, work)
    in_blocks = partial(on_range, partial(by_blocks, sample.ranks.take(columns, axis=0), queries))
    block_count = -(-sample.n // BITS)
    return sum(work.spread(in_blocks, Pieces(block_count, seconds), seconds), np.zeros(len(weights), np.int64))


def weights_at_or_above(ranks: np.ndarray, weights: np.ndarray, work: Work) -> np.ndarray:
    """Σ_j weight_j [z_j ≥ z_i] for each row i of a (d, k) table of dense ranks. The weights are floats."""
    d, k = ranks.shape
    reflected = ranks.max(axis=1, keepdims=True) - ranks
    seconds = _block_seconds(d, k, k) * timings.DOMINANCE_BY_BLOCKS.weighted_slowdown
    if _halving_seconds(d, k) < seconds:
        integers, unit = whole_multiples(weights, 52)  # `bincount` adds them as floats.
        return by_halving(reflected, integers, work) * unit
    # Once the rows are sorted by one coordinate, half of the blocks hold nothing below a row, and are soon done.
    order = reflected[0].argsort(kind="stable")
    in_blocks = partial(on_range, partial(_weights_by_blocks, reflected.take(order, axis=1), weights[order]))
    sums = np.empty(k)
    sums[order] = sum(work.spread(in_blocks, Pieces(-(-k // BITS), seconds), seconds))
    return sums


def by_halving(ranks: np.ndarray, weights: np.ndarray, work: Work) -> np.ndarray:
    """Σ_j weight_j [z_j ≤ z_i] for each row of a (d, k) table of dense ranks, in O(k log^(d−1) k)."""
    if len(ranks) == 1:
        return np.bincount(ranks[0], weights).astype(np.int64).cumsum()[ranks[0]]
    if len(ranks) == 2:
        (x, y), counts, cell_of_row = distinct_rows(ranks)
        cells = Cells(x, y, counts, count_below(ranks[0]), count_below(ranks[1]), len(weights))
        cell_weights = np.bincount(cell_of_row, weights).astype(np.int64)
        return relate(cells, cell_weights, AT_MOST, AT_MOST)[cell_of_row]
    bits = range(_TIED, int(ranks[0].max()).bit_length())
    parts = work.spread(partial(_differing_at, ranks, weights), bits, _halving_seconds(*ranks.shape))
    return sum(parts, np.zeros(len(weights), np.int64))


def _differing_at(ranks: np.ndarray, weights: np.ndarray, bit: int) -> np.ndarray:
    """The part of the counts from the pairs whose first coordinates first differ at this bit.

    z_j < z_i in the first coordinate when they agree above some bit, at which z_j has 0 and z_i has 1. To force the
    agreement, those leading bits are put in front of the second coordinate, and their negation in front of the third:
    a prefix that is both ≤ and ≥ is equal. That leaves a problem with one coordinate fewer.
    """
    leading = ranks[0] >> (bit + 1)
    second = pair_ranks(leading, ranks[1])
    third = pair_ranks(leading.max() - leading, ranks[2])
    fewer = np.array([second, third, *ranks[3:]])
    if bit == _TIED:
        return by_halving(fewer, weights, SERIAL)
    has_one = ranks[0] >> bit & 1
    return has_one * by_halving(fewer, weights * (1 - has_one), SERIAL)


@compiled
def _nested_sets(ranks: np.ndarray, block: int, sets: np.ndarray, set_of_level: np.ndarray) -> None:
    """A block's rows at or below a value of one coordinate are one of at most 513 nested sets, each a vector of bits.

    This fills `sets` with them, for each coordinate, and `set_of_level` with the number of each level's set.
    """
    d, n = ranks.shape
    rows = range(block * BITS, min(n, (block + 1) * BITS))
    sets[:] = 0
    set_of_level[:] = 0
    for c in range(d):
        # Number the levels that occur in the block from 1. Any other level has the set of the next one down.
        for j in rows:
            set_of_level[c, ranks[c, j]] = 1
        occurring = 0
        for level in range(set_of_level.shape[1]):
            occurring += set_of_level[c, level]
            set_of_level[c, level] = occurring
        # Put each row in its level's set, and then add each set to the next.
        first_set = c * (BITS + 1)
        for j in rows:
            sets[(first_set + set_of_level[c, ranks[c, j]]) * WORDS + (j % BITS >> 6)] |= 1 << (j & 63)
        for place in range(first_set * WORDS, (first_set + occurring) * WORDS, WORDS):
            store(sets, place + WORDS, load(sets, place) ^ load(sets, place + WORDS))


@compiled
def _rows_below(sets: np.ndarray, set_of_level: np.ndarray, queries: np.ndarray, i: int) -> Any:
    """The block's rows that are at or below query i in every coordinate, as a vector of bits."""
    below = splat(-1)
    for c in range(len(queries)):
        which = c * (BITS + 1) + set_of_level[c, np.uint32(queries[c, i])]
        below = below & load(sets, which * WORDS)
    return below


@compiled
def by_blocks(ranks: np.ndarray, queries: np.ndarray, start: int, stop: int) -> np.ndarray:
    """For each query, the number of rows at or below it within some blocks of 512. O(d) a block and query."""
    counts = np.zeros(queries.shape[1], np.int64)
    sets = aligned_zeros(len(ranks) * (BITS + 1) * WORDS)
    set_of_level = np.empty((len(ranks), queries.max() + 1), np.int16)
    for block in range(start, stop):
        _nested_sets(ranks, block, sets, set_of_level)
        for i in range(len(counts)):
            counts[i] += lane_sum(popcount(_rows_below(sets, set_of_level, queries, i)))
    return counts


@compiled
def _weights_by_blocks(ranks: np.ndarray, weights: np.ndarray, start: int, stop: int) -> np.ndarray:
    """The same with weights, and the rows as queries. Each byte of bits looks up the weight of its eight rows."""
    sums = np.zeros(len(weights))
    sets = aligned_zeros(len(ranks) * (BITS + 1) * WORDS)
    set_of_level = np.empty((len(ranks), ranks.max() + 1), np.int16)
    weight_of_byte = np.zeros((BITS // 8, 256))
    words = aligned_zeros(WORDS)
    for block in range(start, stop):
        _nested_sets(ranks, block, sets, set_of_level)
        for j in range(min(BITS, len(weights) - block * BITS)):
            bit = 1 << (j % 8)
            for lower_bits in range(bit):
                weight_of_byte[j // 8, bit + lower_bits] = (
                    weight_of_byte[j // 8, lower_bits] + weights[block * BITS + j]
                )
        for i in range(len(sums)):
            store(words, 0, _rows_below(sets, set_of_level, ranks, i))
            for word in range(WORDS):
                if words[word]:
                    in_word = 0.0
                    for byte in range(8):
                        in_word += weight_of_byte[8 * word + byte, np.uint8(words[word] >> (8 * byte) & 255)]
                    sums[i] += in_word
    return sums
