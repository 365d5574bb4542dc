"""R in any dimension on few rows, from each side's cuts as sets of bits.

A cut of one side takes each coordinate from a row of its own. It is held as two sets: the rows that it is made of,
and the other rows at or below it. For the rows (0, 2), (1, 0), (2, 3) and (3, 1), the cut made of rows 3 and 0 is the
point (3, 2), and its sets are {0, 3} and {1}. A cut of X and a cut of Y give the minor's 2 × 2 table by four counts of
bits, and they count only if they share no row.

X's sets do not change when Y is permuted, and the loop over pairs of cuts is vectorised. Its whole run is one call,
so it is offered only where that is short.
"""

from functools import partial

import numpy as np

from ...language.forms import Form
from ...native.jit import compiled
from ...native.lanes import popcount
from ...native.wide import from_limb_rows, int128, limbs
from ...runtime.work import PIECE_SECONDS
from .. import timings
from ..method import Complexity, Method, Task
from .bitsets import dominance_bits
from .joint_minors import squared_minor

_RUN = 1024
_MOST_CUTS = 2**40  # Far past what is offered. It keeps the cost within a float.
_COUNT = 0xFFFF  # Four counts share a word, 16 bits each.


@compiled
def _cuts(ranks: np.ndarray, repeats: bool) -> tuple[np.ndarray, np.ndarray]:
    """For each cut, as arrays of shape (words, cuts): the other rows at or below it, and the rows that it is made of.

    With `repeats` a row may serve twice, so none counts as used.
    """
    d, n = ranks.shape
    words = (n + 63) >> 6
    low = np.empty((words, n**d), np.int64)
    used = np.zeros((words, n**d), np.int64)
    for word in range(words):
        low[word, 0] = -1  # Every row is below the cut that has no coordinate yet.
    size = 1
    for c in range(d):  # Each cut so far is extended by each row. The list grows in place, from its end.
        below = dominance_bits(ranks[c : c + 1], words, False, False, False)
        new_size = size * (n if repeats else n - c)
        place = new_size
        for cut in range(size - 1, -1, -1):
            taken = used[:, cut].copy()
            for row in range(n):
                if taken[row >> 6] >> (row & 63) & 1:
                    continue
                place -= 1
                for word in range(words):
                    marks_row = word == row >> 6 and not repeats
                    used[word, place] = taken[word] | marks_row << (row & 63)
                    low[word, place] = low[word, cut] & below[row, word] & ~used[word, place]
        size = new_size
    return low[:, :size].copy(), used[:, :size].copy()


@compiled
def _sum_each(x: np.ndarray, ys: np.ndarray, repeats: bool) -> np.ndarray:
    """For each Y, Σ of the squared minor over the pairs of cuts that share no row. O(n^(r+s) · n/64) each."""
    n = x.shape[1]
    free_rows = n if repeats else n - len(x) - ys.shape[1]
    x_cuts = _cuts(x, repeats)
    sums = np.empty((len(ys), 2), np.uint64)
    packed = np.empty(_RUN, np.int64)
    for b in range(len(ys)):
        y_cuts = _cuts(ys[b], repeats)
        # The minor is symmetric, so the side with more cuts can take the vectorised loop.
        many_lows, many_useds = x_cuts if len(x) >= ys.shape[1] else y_cuts
        few_lows, few_useds = y_cuts if len(x) >= ys.shape[1] else x_cuts
        total = int128(0)
        for start in range(0, many_lows.shape[1], _RUN):
            width = min(_RUN, many_lows.shape[1] - start)
            for cut in range(few_lows.shape[1]):
                for word in range(len(many_lows)):
                    low = few_lows[word, cut]
                    used = few_useds[word, cut]
                    for j in range(width):
                        other_low = many_lows[word, np.uint64(start + j)]
                        other_used = many_useds[word, np.uint64(start + j)]
                        counts = popcount(low & other_low)
                        counts |= popcount(low & ~other_used) << 16
                        counts |= popcount(other_low & ~used) << 32
                        counts |= popcount(used & other_used) << 48
                        packed[j] = counts + (packed[j] if word else 0)
                run_total = 0
                for j in range(width):
                    both = packed[j] & _COUNT
                    in_first = packed[j] >> 16 & _COUNT
                    in_second = packed[j] >> 32 & _COUNT
                    shared_rows = packed[j] >> 48
                    neither = free_rows - in_first - in_second + both
                    minor = squared_minor(both, in_first - both, in_second - both, neither, repeats)
                    run_total += 0 if shared_rows else minor
                total += run_total
        sums[b, 0], sums[b, 1] = limbs(total)
    return sums


def _batch(repeats: bool, x: np.ndarray, ys: np.ndarray) -> list[int]:
    return from_limb_rows(_sum_each(x, ys, repeats))


def methods(form: Form, task: Task) -> list[Method]:
    """`form` must be R."""
    n = task.n
    r, s = form.dims
    if n ** (r + s) > _MOST_CUTS:
        return []
    words = -(-n // 64)
    stored_words = words * (n**r + n**s)
    costs = timings.CUT_SETS
    seconds = costs.call + costs.stored_word * stored_words + n ** (r + s) * (costs.cut + costs.cut_and_word * words)
    if seconds > PIECE_SECONDS:
        return []
    method = Method(
        algorithm="R by sets of bits",
        complexity=Complexity(r + s + 1, in_words=True),
        seconds=seconds,
        memory=32 * stored_words + 8 * _RUN,
        order=form.order,
        batch=partial(_batch, task.v),
    )
    return [method]
