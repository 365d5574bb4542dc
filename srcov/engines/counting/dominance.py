"""Dominance counts in any dimension: for each distinct row, the number of rows at or below it."""

from collections.abc import Sequence
from functools import partial
from math import comb, log2

import numpy as np

from ...compiled.jit import compiled
from ...compiled.lanes import BITS, WORDS, lane_sum, load, popcount, splat, store
from ...compiled.memory import aligned_zeros
from ...data.ranks import pair_ranks
from ...data.sample import Sample, distinct_rows
from ..work import SERIAL, Pieces, Work
from .sweep import AT_MOST, Cells, count_below, relate


def _halving_seconds(d: int, distinct: int) -> float:
    if d == 1:
        return 5e-6 + 5e-9 * distinct
    return (5e-5 + 7e-8 * distinct) * (log2(distinct) + 1) ** (d - 2) / comb(d - 1, 1) ** 0.5 if d < 30 else np.inf


def _block_seconds(d: int, n: int, distinct: int) -> float:
    return 2e-5 + (n / BITS + 1) * distinct * (d + 1) * (1.4e-9 if distinct < 100_000 else 2.5e-9)


def dominance_cost(d: int, n: int, distinct: int) -> tuple[float, str]:
    """The seconds that `dominated` takes for d coordinates, and its complexity."""
    halving = "O(n log n)" if d <= 2 else f"O(n log^{d - 1} n)"
    return min((_halving_seconds(d, distinct), halving), (_block_seconds(d, n, distinct), "O(d n²/64)"))


def dominated(sample: Sample, columns: Sequence[int], work: Work) -> np.ndarray:
    """The counts in some coordinates. They stay with the sample, for the other terms of a sum."""
    key = ("dominated", *columns)
    if key not in sample.shared:
        rows, d = sample.distinct, len(columns)
        queries, k = rows.ranks.take(columns, axis=0), len(rows.counts)
        seconds = _block_seconds(d, sample.n, k)
        if d == 0:
            counts = np.full(k, sample.n)
        elif _halving_seconds(d, k) < seconds:
            counts = by_halving(queries, rows.counts, work)
        else:
            count = partial(_blocks_of, sample.ranks.take(columns, axis=0), queries)
            counts = sum(work.map(count, Pieces(-(-sample.n // BITS), seconds), seconds), np.zeros(k, np.int64))
        sample.shared[key] = counts
    return sample.shared[key]


def by_halving(ranks: np.ndarray, weights: np.ndarray, work: Work) -> np.ndarray:
    """Σ_j weight_j [z_j ≤ z_i] for each row of a (d, k) table of dense ranks, in O(k log^(d−1) k).

    In the first coordinate, z_j < z_i when they agree above some bit at which z_j has 0 and z_i has 1. Those
    leading bits, prefixed to the next coordinate and negated to the one after, force the agreement.
    """
    if len(ranks) == 1:
        return np.bincount(ranks[0], weights).astype(np.int64).cumsum()[ranks[0]]
    if len(ranks) == 2:
        (x, y), counts, index = distinct_rows(ranks)
        cells = Cells(x, y, counts, count_below(ranks[0]), count_below(ranks[1]), len(weights))
        return relate(cells, np.bincount(index, weights).astype(np.int64), AT_MOST, AT_MOST)[index]

    def at_bit(bit: int) -> np.ndarray:
        leading = ranks[0] >> (bit + 1)
        rest = np.array([pair_ranks(leading, ranks[1]), pair_ranks(leading.max() - leading, ranks[2]), *ranks[3:]])
        upper = 1 if bit < 0 else ranks[0] >> bit & 1  # "Bit −1" counts the rows that tie.
        return upper * by_halving(rest, weights if bit < 0 else weights * (1 - upper), SERIAL)

    bits = range(-1, int(ranks[0].max()).bit_length())
    return sum(work.map(at_bit, bits, _halving_seconds(*ranks.shape)), np.zeros(len(weights), np.int64))


def _blocks_of(ranks: np.ndarray, queries: np.ndarray, blocks: range) -> np.ndarray:
    return by_blocks(ranks, queries, blocks.start, blocks.stop)


@compiled
def by_blocks(ranks: np.ndarray, queries: np.ndarray, start: int, stop: int) -> np.ndarray:
    """For each query, the number of rows at or below it within some blocks of 512. O(d) a block and query.

    A block's rows at or below a value of one coordinate are one of 513 nested bit sets.
    """
    (d, n), k = ranks.shape, queries.shape[1]
    counts, levels = np.zeros(k, np.int64), queries.max() + 1
    sets, which = aligned_zeros(d * (BITS + 1) * WORDS), np.empty((d, levels), np.int16)
    for block in range(start, stop):
        rows = range(block * BITS, min(n, (block + 1) * BITS))
        sets[:], which[:] = 0, 0
        for c in range(d):
            for j in rows:
                which[c, ranks[c, j]] = 1
            seen = 0
            for level in range(levels):
                seen += which[c, level]
                which[c, level] = seen
            first = c * (BITS + 1)
            for j in rows:
                sets[(first + which[c, ranks[c, j]]) * WORDS + (j % BITS >> 6)] |= 1 << (j & 63)
            for at in range(first * WORDS, (first + seen) * WORDS, WORDS):
                store(sets, at + WORDS, load(sets, at) ^ load(sets, at + WORDS))
        for i in range(k):
            below = splat(-1)
            for c in range(d):
                below = below & load(sets, (c * (BITS + 1) + which[c, np.uint32(queries[c, i])]) * WORDS)
            counts[i] += lane_sum(popcount(below))
    return counts
