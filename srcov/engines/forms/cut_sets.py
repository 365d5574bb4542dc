"""R in any dimension on few rows, from each side's cuts as sets of bits.

X's sets do not change under resampling, and the loop over pairs of cuts is vectorised. Its whole run is one call,
so it is offered only where that is short.
"""

from functools import partial

import numpy as np

from ...compiled.jit import compiled
from ...compiled.lanes import popcount
from ...compiled.wide import from_limb_rows, int128, limbs
from ...proofs.recognition import Form
from ..counting.bitsets import dominance_bits
from ..method import Method, Task, power_of_n
from ..work import PIECE_SECONDS
from .joint_minors import squared_minor

_BLOCK = 1024


@compiled
def _cuts(ranks: np.ndarray, repeats: bool) -> tuple[np.ndarray, np.ndarray]:
    """For each cut, as arrays of shape (words, cuts): the other rows at or below it, and the rows that it is made of.

    With `repeats` a row may serve twice, so none counts as used.
    """
    d, n = ranks.shape
    words, size = (n + 63) >> 6, 1
    low, used = np.empty((words, n**d), np.int64), np.zeros((words, n**d), np.int64)
    for word in range(words):
        low[word, 0] = -1
    for c in range(d):  # Each cut so far is extended by each row. The list grows in place, from its end.
        below, end = dominance_bits(ranks[c : c + 1], words, False, False, False), size * (n - c * (not repeats))
        place = end
        for cut in range(size - 1, -1, -1):
            taken = used[:, cut].copy()
            for row in range(n):
                if not taken[row >> 6] >> (row & 63) & 1:
                    place -= 1
                    for word in range(words):
                        used[word, place] = taken[word] | (word == row >> 6 and not repeats) << (row & 63)
                        low[word, place] = low[word, cut] & below[row, word] & ~used[word, place]
        size = end
    return low[:, :size].copy(), used[:, :size].copy()


@compiled
def _sum_each(x: np.ndarray, ys: np.ndarray, repeats: bool) -> np.ndarray:
    """For each Y, Σ of the squared minor over the pairs of cuts that share no row. O(n^(r+s) · n/64) each."""
    rest, own = x.shape[1] - (len(x) + ys.shape[1]) * (not repeats), _cuts(x, repeats)
    sums, packed = np.empty((len(ys), 2), np.uint64), np.empty(_BLOCK, np.int64)
    for b in range(len(ys)):
        other, total = _cuts(ys[b], repeats), int128(0)
        (lows, useds), (few_lows, few_useds) = (own, other) if len(x) >= ys.shape[1] else (other, own)
        for start in range(0, lows.shape[1], _BLOCK):
            width = min(_BLOCK, lows.shape[1] - start)
            for cut in range(few_lows.shape[1]):
                for word in range(len(lows)):
                    low, used = few_lows[word, cut], few_useds[word, cut]
                    for j in range(width):
                        their_low, their_used = lows[word, np.uint64(start + j)], useds[word, np.uint64(start + j)]
                        counts = popcount(low & their_low) | popcount(low & ~their_used) << 16
                        counts |= popcount(their_low & ~used) << 32 | popcount(used & their_used) << 48
                        packed[j] = counts + (packed[j] if word else 0)
                short = 0
                for j in range(width):
                    both, p, q = packed[j] & 0xFFFF, packed[j] >> 16 & 0xFFFF, packed[j] >> 32 & 0xFFFF
                    minor = squared_minor(both, p - both, q - both, rest - p - q + both, repeats)
                    short += 0 if packed[j] >> 48 else minor
                total += short
        sums[b, 0], sums[b, 1] = limbs(total)
    return sums


def _batch(repeats: bool, x: np.ndarray, ys: np.ndarray) -> list[int]:
    return from_limb_rows(_sum_each(x, ys, repeats))


def methods(form: Form, task: Task) -> list[Method]:
    n, d, words = task.n, sum(form.dims), -(-task.n // 64)
    if form.name != "R" or n**d > 2**40:
        return []
    cuts = words * sum(n**own for own in form.dims)
    seconds = 3e-6 + 5e-9 * cuts + n**d * (3e-10 + 2e-10 * words)
    if seconds > PIECE_SECONDS:
        return []
    complexity, batch = f"O({power_of_n(d + 1)}/64)", partial(_batch, task.v)
    return [Method("R by sets of bits", complexity, seconds, 32 * cuts + 8 * _BLOCK, form.order, batch=batch)]
