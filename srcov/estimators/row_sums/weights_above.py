"""For each row, the total weight of the rows that are at or above it in every column."""

from functools import partial
from math import log2

import numpy as np

from ...native.jit import compiled
from ...runtime.work import Pieces, Work
from .. import timings
from ..orthants.dominance import by_halving
from .plane import whole_multiples

_WORDS = 8
_BLOCK = 64 * _WORDS


def _halving_seconds(columns: int, rows: int) -> float:
    cost = timings.DOMINANCE_BY_HALVING
    depth = min(max(columns - 2, 0), 30)
    return (cost.call + cost.row * rows) * (log2(rows) + 1) ** depth


def _block_seconds(columns: int, rows: int) -> float:
    cost = timings.WEIGHTS_BY_BLOCKS
    return -(-rows // _BLOCK) * (cost.block + rows * (cost.query + cost.query_and_column * columns))


def weights_above_seconds(columns: int, rows: int) -> float:
    return min(_halving_seconds(columns, rows), _block_seconds(columns, rows))


def weights_above(ranks: np.ndarray, weights: np.ndarray, work: Work) -> np.ndarray:
    """Σ_j weight_j [z_j ≥ z_i] for each row i of a table of dense ranks, of shape (columns, rows)."""
    columns, rows = ranks.shape
    reversed_ranks = ranks.max(axis=1, keepdims=True) - ranks
    seconds = _block_seconds(columns, rows)
    if _halving_seconds(columns, rows) < seconds:
        integers, unit = whole_multiples(weights, 52)  # It adds some of them as floats.
        return by_halving(reversed_ranks, integers, work) * unit

    # In the order of the first column, no row before a block's least value is at or above any row of the block.
    order = reversed_ranks[0].argsort(kind="stable")
    each = partial(_some_blocks, reversed_ranks.take(order, axis=1), weights[order])
    pieces = Pieces(-(-rows // _BLOCK), seconds)
    sums = np.empty(rows)
    sums[order] = sum(work.spread(each, pieces, seconds))
    return sums


def _some_blocks(ranks: np.ndarray, weights: np.ndarray, blocks: range) -> np.ndarray:
    sums = np.zeros(len(weights))
    for block in blocks:
        start = block * _BLOCK
        sets, set_of_level = _nested_sets(ranks[:, start : start + _BLOCK], len(weights))
        first_query = int(ranks[0].searchsorted(ranks[0, start]))
        _add_block(ranks, first_query, sets, set_of_level, _byte_sums(weights[start : start + _BLOCK]), sums)
    return sums


def _nested_sets(block: np.ndarray, levels: int) -> tuple[np.ndarray, np.ndarray]:
    """For each column, the block's k lowest rows as bits, for each k; and for each level the k at or below it."""
    columns, size = block.shape
    sets = np.zeros((columns, _BLOCK + 1, _WORDS), np.uint64)
    set_of_level = np.empty((columns, levels), np.int16)
    for column, values in enumerate(block):
        rows = values.argsort()
        sets[column, np.arange(1, size + 1), rows // 64] = np.uint64(1) << (rows % 64).astype(np.uint64)
        run_lengths = np.diff(values[rows], prepend=0, append=levels)
        set_of_level[column] = np.repeat(np.arange(size + 1, dtype=np.int16), run_lengths)
    return np.bitwise_or.accumulate(sets, axis=1), set_of_level


def _byte_sums(weights: np.ndarray) -> np.ndarray:
    """For each eight rows of a block, the total weight of each of their 256 subsets."""
    padded = np.zeros(_BLOCK)
    padded[: len(weights)] = weights
    members = np.arange(256) >> np.arange(8)[:, None] & 1
    return (padded.reshape(-1, 8) @ members).ravel()


@compiled
def _add_block(
    ranks: np.ndarray,
    first_query: int,
    sets: np.ndarray,
    set_of_level: np.ndarray,
    byte_sums: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Add to each row's sum the weight of the block's rows that are at or below it, eight rows to a look-up."""
    below = np.empty(_WORDS, np.uint64)
    for row in range(first_query, len(sums)):
        below[:] = ~np.uint64(0)
        for column in range(len(ranks)):
            chosen = np.uint64(set_of_level[column, np.uint64(ranks[column, row])])
            for word in range(_WORDS):
                below[word] &= sets[column, chosen, word]
        total = 0.0
        for word in range(_WORDS):
            if below[word]:
                in_word = 0.0
                for byte in range(8):
                    subset = below[word] >> np.uint64(8 * byte) & np.uint64(255)
                    in_word += byte_sums[np.uint64(256 * (8 * word + byte)) + subset]
                total += in_word
        sums[row] += total
