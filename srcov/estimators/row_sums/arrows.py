"""Leave out each row from τ*_P and τ*_J in several dimensions, at about twice the cost of the estimate.

As in the estimator, write i → j if z_j ⋠ z_i (for τ*_P) or z_i < z_j (for τ*_J). A tuple counts if points 0 and 1
both point to 2 and 3 in X. It is *concordant* if Y has that pattern or the reverse, and *discordant* if in Y points
0 and 2 point to 1 and 3. The kernel's sum is 4 (concordant − 2 discordant).

A loop over the pairs of rows (0, 1) counts their tuples, and credits them to both rows. Reversing every arrow
exchanges the points 0, 1 with 3, 2, so the same loop then credits the other two rows. No row points to itself, so
even in a V-statistic a tuple is credited once to each row in it.
"""

from fractions import Fraction
from functools import partial

import numpy as np

from ...data.sample import Sample
from ...native.jit import compiled
from ...native.lanes import add_where
from ...runtime.work import Pieces, Work
from .. import timings
from ..bivariate.cells import count_below
from ..method import Task
from ..orthants.bitsets import common_between
from ..orthants.tau_star_extensions import arrow_bits, ordered_pairs, tuples_at_pairs
from .ways import Changes, Way

_COST_OVER_ESTIMATE = 2.5


def _arrows(ranks: np.ndarray, joint: bool) -> tuple[np.ndarray, np.ndarray]:
    """Two tables of bits. Row i of the first holds the j with i → j, and of the second those with j → i."""
    return arrow_bits(ranks, joint, True), arrow_bits(ranks, joint, False)


@compiled
def _credit(held: np.ndarray, i: int, j: int, tuples: int) -> None:
    """Credit some tuples to rows i and j, and to the total in the last place."""
    held[i] += tuples
    if j != i:
        held[j] += tuples
    held[-1] += tuples


@compiled
def _general(
    x_out: np.ndarray, y_out: np.ndarray, y_in: np.ndarray, repeats: bool, start: int, stop: int
) -> np.ndarray:
    """Concordant − 2 discordant as `_credit` keeps it, for point 0 among some rows. O(n⁴/64) in all."""
    n = len(x_out)
    held = np.zeros(n + 1, np.int64)
    for i in range(start, stop):
        by_second = tuples_at_pairs(x_out, y_out, y_in, repeats, i)
        for j in range(n):
            _credit(held, i, j, by_second[j])
    return held


@compiled
def _sorted(
    x_out: np.ndarray, x_in: np.ndarray, y: np.ndarray, below: np.ndarray, repeats: bool, start: int, stop: int
) -> np.ndarray:
    """The same for rows sorted by a single column Y, where each set of candidates is a range. O(n³/64) in all.

    Points 2 and 3 are discordant if y_2 < y_3, unless both are at or below y_0, or both at or above y_1. Pairs strictly
    between y_0 and y_1 are counted as if untied. The tied ones are put right when they are the pair (i, j).
    """
    n = len(y)
    held = np.zeros(n + 64, np.int64)  # Whole words of it are added to.
    for i in range(start, stop):
        low = below[y[i]]
        past_low = below[y[i] + 1]
        for j in range(i if repeats else i + 1, n):
            high = below[y[j]]
            past_high = below[y[j] + 1]
            under = common_between(x_out, i, j, 0, low)
            over = common_between(x_out, i, j, past_high, n)
            orders = 2 if i < j else 1
            tuples = orders * (ordered_pairs(under, repeats) + ordered_pairs(over, repeats))
            if low < high:
                middle = common_between(x_out, i, j, past_low, high)
                if past_low - low + past_high - high > 2:
                    under += common_between(x_out, i, j, low, past_low)
                    over += common_between(x_out, i, j, high, past_high)
                tuples -= 2 * (under * over + middle * (under + over)) + middle * (middle - 1)
            elif i < j:
                lower = common_between(x_in, i, j, 0, low)
                higher = common_between(x_in, i, j, past_low, n)
                if lower and higher:
                    _add_to_common(x_in[i], x_in[j], 0, low, 2 * higher, held)
                    _add_to_common(x_in[i], x_in[j], past_low, n, 2 * lower, held)
                    held[-1] += 2 * lower * higher
            _credit(held, i, j, tuples)
    return held


@compiled
def _add_to_common(first: np.ndarray, second: np.ndarray, start: int, stop: int, amount: int, held: np.ndarray) -> None:
    """Add `amount` at each position in [start, stop) that two rows of bits share."""
    for word in range(start >> 6, (stop + 63) >> 6):
        bits = first[word] & second[word]
        if word == start >> 6:
            bits &= -1 << (start & 63)
        if word == stop >> 6:
            bits &= ~(-1 << (stop & 63))
        if bits:
            add_where(held, 64 * word, bits, amount)


def _run(loop: partial[np.ndarray], rows: range) -> np.ndarray:
    """One piece's credits fit in 64 bits, but their sum may not."""
    return loop(rows.start, rows.stop).astype(float)


def _changes(joint: bool, repeats: bool, seconds: float, sample: Sample, work: Work) -> Changes:
    x, y = (sample.y, sample.x) if sample.dims[0] == 1 else (sample.x, sample.y)
    n = sample.n
    held = np.zeros(n)
    for is_reversed in (False, True):
        # Reversing every column reverses every arrow.
        ranks = [side.max(axis=1, keepdims=True) - side if is_reversed else side for side in (x, y)]
        order = ranks[1][0].argsort(kind="stable")
        x_sorted, y_sorted = (side.take(order, axis=1) for side in ranks)
        x_out, x_in = _arrows(x_sorted, joint)
        if len(y) == 1:
            loop = partial(_sorted, x_out, x_in, y_sorted[0], count_below(y_sorted[0]), repeats)
        else:
            loop = partial(_general, x_out, *_arrows(y_sorted, joint), repeats)
        sums = np.asarray(sum(work.spread(partial(_run, loop), Pieces(n, seconds / 2), seconds / 2)))
        held[order] += sums[:n]
    return Changes(float(sums[-1]), -held)


def ways(joint: bool, estimate_seconds: float, task: Task) -> list[Way]:
    seconds = timings.LEFT_OUT_ARROWS.call + _COST_OVER_ESTIMATE * estimate_seconds
    return [Way(seconds, task.n * (task.n + 512), 4, partial(_changes, joint, task.v, seconds), Fraction(4))]
