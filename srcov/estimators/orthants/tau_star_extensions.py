"""τ*_P and τ*_J in several dimensions, from relations held as bits.

Write i → j if z_j ⋠ z_i (for τ*_P) or z_i < z_j (for τ*_J). The indicator asks that points 0 and 1 both point to
2 and 3. Given that in X, Y is *concordant* if it has the same pattern or the reverse, and *discordant* if 0 and 2
point to 1 and 3. Then Σ a_X a_Y = 4 (concordant − 2 discordant). For X = Y = (1, 2, 3, 4), four tuples have the
pattern and all are concordant, so the sum is 16, and the statistic is 16/24.

Points 0 and 1 are listed. The candidates for points 2 and 3 are then the AND of a few rows of bits.
"""

from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from ...data.sample import Sample
from ...language.forms import Form
from ...native.jit import compiled
from ...native.lanes import WORDS, lane_sum, load, popcount, splat
from ...native.wide import from_limb_rows, from_limbs, int128, limbs
from ...runtime.work import PIECE_SECONDS, Pieces, Work
from .. import timings
from ..bivariate.cells import count_below
from ..method import Complexity, Method, Task
from .bitsets import common_between, dominance_bits, row_words


@compiled
def arrow_bits(ranks: np.ndarray, joint: bool, outward: bool) -> np.ndarray:
    """Row i holds the j with i → j if `outward`, and otherwise those with j → i. `joint` means τ*_J."""
    # For τ*_J, i → j if j is strictly above i. For τ*_P, it is the negation of "j is at or below i".
    above = joint == outward
    return dominance_bits(ranks, row_words(ranks.shape[1]), above, joint, not joint)


@compiled
def ordered_pairs(count: int, repeats: bool) -> int:
    """The number of ways to choose two of `count` rows in order."""
    return count * (count - (not repeats))


@compiled
def tuples_at_pairs(x_out: np.ndarray, y_out: np.ndarray, y_in: np.ndarray, repeats: bool, i: int) -> np.ndarray:
    """Concordant − 2 discordant with row i as point 0, for each row j as point 1."""
    n, words = x_out.shape
    by_second = np.empty(n, np.int64)
    thirds = np.empty(n, np.int64)
    i_row = i * words
    for j in range(n):
        j_row = j * words
        tuples = 0
        if j < i + repeats:  # Concordance is symmetric in points 0 and 1, so j < i counts twice.
            same = splat(0)
            reverse = splat(0)
            for word in range(0, words, WORDS):
                in_x = load(x_out, i_row + word) & load(x_out, j_row + word)
                same = same + popcount(in_x & load(y_out, i_row + word) & load(y_out, j_row + word))
                reverse = reverse + popcount(in_x & load(y_in, i_row + word) & load(y_in, j_row + word))
            concordant = ordered_pairs(lane_sum(same), repeats) + ordered_pairs(lane_sum(reverse), repeats)
            tuples += (1 + (j < i)) * concordant
        if y_out[i, j >> 6] >> (j & 63) & 1:  # Discordance needs 0 → 1 in Y.
            # List the candidates for point 2, each as the start of its row of bits.
            count = 0
            for word in range((n + 63) >> 6):
                bits = x_out[i, word] & x_out[j, word] & y_in[j, word]
                while bits:
                    lowest = popcount(~bits & (bits - 1))
                    thirds[np.uint64(count)] = (64 * word + lowest) * words
                    count += 1
                    bits = np.int64(bits & (bits - 1))
            # Point 3 is one to which 0 and 1 point in X, and 0 and 2 in Y.
            discordant = splat(0)
            for word in range(0, words, WORDS):
                fourths = load(x_out, i_row + word) & load(x_out, j_row + word) & load(y_out, i_row + word)
                for third in range(count):
                    discordant = discordant + popcount(fourths & load(y_out, thirds[third] + word))
            tuples -= 2 * lane_sum(discordant)
        by_second[j] = tuples
    return by_second


@compiled
def _general_sum(x_out: np.ndarray, y_out: np.ndarray, y_in: np.ndarray, repeats: bool, start: int, stop: int) -> Any:
    """The sum of `tuples_at_pairs`, for some rows i. O(n⁴/64) in all."""
    total = int128(0)
    for i in range(start, stop):
        for tuples in tuples_at_pairs(x_out, y_out, y_in, repeats, i):
            total += tuples
    return limbs(total)


@compiled
def _sorted_sum(
    x_out: np.ndarray, x_in: np.ndarray, y: np.ndarray, below: np.ndarray, repeats: bool, start: int, stop: int
) -> Any:
    """Concordant − 2 discordant, for rows sorted by a univariate Y, so that each set of candidates is a range.

    Points 2 and 3 are discordant if y_2 < y_3, unless both are at or below y_0, or both at or above y_1. Pairs
    between y_0 and y_1 are first counted as if untied, and the tied ones are taken back when they are points 0 and 1.
    O(n³/64) in all.
    """
    n = len(y)
    total = int128(0)
    for i in range(start, stop):
        # The rows that tie with i are those from `low` to `past_low`, and likewise for j.
        low = below[y[i]]
        past_low = below[y[i] + 1]
        for j in range(i + (not repeats), n):
            high = below[y[j]]
            past_high = below[y[j] + 1]
            under = common_between(x_out, i, j, 0, low)
            over = common_between(x_out, i, j, past_high, n)
            tuples = (1 + (i < j)) * (ordered_pairs(under, repeats) + ordered_pairs(over, repeats))
            if low < high:
                middle = common_between(x_out, i, j, past_low, high)
                if past_low - low + past_high - high > 2:  # Some other row ties with i or j.
                    under += common_between(x_out, i, j, low, past_low)
                    over += common_between(x_out, i, j, high, past_high)
                tuples -= 2 * (under * over + middle * (under + over)) + middle * (middle - 1)
            elif i < j:
                tuples += 2 * common_between(x_in, i, j, 0, low) * common_between(x_in, i, j, past_low, n)
            total += tuples
    return limbs(total)


@compiled
def _sorted_relations(
    x: np.ndarray, y: np.ndarray, joint: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The first four arguments of `_sorted_sum`, by a counting sort."""
    below = count_below(y)
    next_place = below.copy()
    x_sorted = np.empty_like(x)
    y_sorted = np.empty_like(y)
    for i in range(len(y)):
        place = next_place[y[i]]
        next_place[y[i]] += 1
        for c in range(len(x)):
            x_sorted[c, place] = x[c, i]
        y_sorted[place] = y[i]
    x_out = arrow_bits(x_sorted, joint, True)
    has_ties = len(below) <= len(y)
    x_in = arrow_bits(x_sorted, joint, False) if has_ties else x_out  # Only tied rows read it.
    return x_out, x_in, y_sorted, below


@compiled
def _general_each(x: np.ndarray, ys: np.ndarray, joint: bool, repeats: bool) -> np.ndarray:
    x_out = arrow_bits(x, joint, True)
    sums = np.empty((len(ys), 2), np.uint64)
    for b in range(len(ys)):
        y_out = arrow_bits(ys[b], joint, True)
        y_in = arrow_bits(ys[b], joint, False)
        sums[b, 0], sums[b, 1] = _general_sum(x_out, y_out, y_in, repeats, 0, len(x_out))
    return sums


@compiled
def _sorted_each(x: np.ndarray, ys: np.ndarray, joint: bool, repeats: bool) -> np.ndarray:
    sums = np.empty((len(ys), 2), np.uint64)
    for b in range(len(ys)):
        # The measure is symmetric, so whichever side is a single column can be the sorted one.
        several = x if ys.shape[1] == 1 else ys[b]
        single = ys[b, 0] if ys.shape[1] == 1 else x[0]
        x_out, x_in, y, below = _sorted_relations(several, single, joint)
        sums[b, 0], sums[b, 1] = _sorted_sum(x_out, x_in, y, below, repeats, 0, len(y))
    return sums


def _batch(joint: bool, repeats: bool, x: np.ndarray, ys: np.ndarray) -> list[int]:
    each = _sorted_each if 1 in (len(x), ys.shape[1]) else _general_each
    return from_limb_rows(each(x, ys, joint, repeats))


class _SumOverRows:
    """The sum with point 0 among some rows. It travels to a worker as ranks, and builds its n² bits again there."""

    def __init__(self, x: np.ndarray, y: np.ndarray, joint: bool, repeats: bool) -> None:
        self._arguments = (x, y, joint, repeats)
        if len(y) == 1:
            self._loop = partial(_sorted_sum, *_sorted_relations(x, y[0], joint), repeats)
        else:
            x_out = arrow_bits(x, joint, True)
            self._loop = partial(_general_sum, x_out, arrow_bits(y, joint, True), arrow_bits(y, joint, False), repeats)

    def __call__(self, rows: range) -> int:
        return from_limbs(self._loop(rows.start, rows.stop))

    def __reduce__(self) -> Any:
        return _SumOverRows, self._arguments


def _total(joint: bool, repeats: bool, seconds: float, sample: Sample, work: Work) -> int:
    if seconds < PIECE_SECONDS:
        return _batch(joint, repeats, sample.x, sample.y[None])[0]
    x, y = (sample.y, sample.x) if sample.dims[0] == 1 else (sample.x, sample.y)
    return sum(work.spread(_SumOverRows(x, y, joint, repeats), Pieces(sample.n, seconds), seconds))


def _share_of_live_triples(dims: tuple[int, int], joint: bool) -> float:
    """Roughly the share of the choices of points 0, 1 and 2 for which a point 3 must be sought."""
    if not joint:
        return 0.5
    # Under independence, each column of X keeps a third of them, and each column of Y about a quarter.
    return 3.0 ** -dims[0] * 4.0 ** -dims[1]


def methods(form: Form, task: Task, *, joint: bool) -> list[Method]:
    """For τ*_J if `joint`, and otherwise for τ*_P."""
    n = task.n
    if 1 in form.dims:
        costs = timings.TAU_STAR_BY_RANGES
        algorithm = "range counts of bits"
        power = 3
        each_pair = costs.pair + costs.triple * n
    else:
        costs = timings.TAU_STAR_BY_BITS
        algorithm = "counts of bits"
        power = 4
        each_live_triple = costs.live_triple + costs.live_quadruple * n
        each_pair = costs.pair + n * (costs.triple + _share_of_live_triples(form.dims, joint) * each_live_triple)
    seconds = each_pair * n**2
    method = Method(
        algorithm=f"{form.name} by {algorithm}",
        complexity=Complexity(power, in_words=True),
        seconds=costs.call + seconds,
        memory=n * (n + 512) / 2,
        order=4,
        total=partial(_total, joint, task.v, seconds),
        batch=partial(_batch, joint, task.v),
        factor=Fraction(4),
    )
    return [method]
