"""τ*_P and τ*_J in several dimensions, from relations held as bits.

Write i → j if z_j ⋠ z_i (for τ*_P) or z_i < z_j (for τ*_J). The indicator asks that 0 and 1 both point to 2 and 3.
Given that in X, Y is *concordant* if it has the same pattern or the reverse, and *discordant* if 0 and 2 point
to 1 and 3. Then Σ a_X a_Y = 4 (concordant − 2 discordant).
"""

from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from ...compiled.jit import compiled
from ...compiled.lanes import WORDS, lane_sum, load, popcount, splat
from ...compiled.wide import from_limb_rows, from_limbs, int128, limbs
from ...data.sample import Sample
from ...proofs.recognition import Form
from ..counting.bitsets import common_between, dominance_bits, row_words
from ..counting.sweep import count_below
from ..method import Method, Task
from ..work import Pieces, Work


@compiled
def _arrows(ranks: np.ndarray, joint: bool, outward: bool) -> np.ndarray:
    """Row i holds the j with i → j, or with j → i."""
    return dominance_bits(ranks, row_words(ranks.shape[1]), joint == outward, joint, not joint)


@compiled
def _general_sum(x_out: np.ndarray, y_out: np.ndarray, y_in: np.ndarray, repeats: bool, start: int, stop: int) -> Any:
    """Concordant − 2 discordant, for point 0 among some rows. O(n⁴/64) in all."""
    n, words = x_out.shape
    total, members = int128(0), np.empty(n, np.int64)
    for i in range(start, stop):
        for j in range(n):
            a, b, pairs = i * words, j * words, 0
            if j < i + repeats:
                same, reverse = splat(0), splat(0)
                for at in range(0, words, WORDS):
                    common = load(x_out, a + at) & load(x_out, b + at)
                    same = same + popcount(common & load(y_out, a + at) & load(y_out, b + at))
                    reverse = reverse + popcount(common & load(y_in, a + at) & load(y_in, b + at))
                for count in (lane_sum(same), lane_sum(reverse)):
                    pairs += (1 + (j < i)) * count * (count - (not repeats))
            if y_out[i, j >> 6] >> (j & 63) & 1:
                size = 0
                for word in range((n + 63) >> 6):  # The candidates for point 2.
                    bits = x_out[i, word] & x_out[j, word] & y_in[j, word]
                    while bits:
                        members[np.uint64(size)] = (64 * word + popcount(~bits & (bits - 1))) * words
                        bits, size = bits & (bits - 1), size + 1
                found = splat(0)
                for at in range(0, words, WORDS):
                    last = load(x_out, a + at) & load(x_out, b + at) & load(y_out, a + at)
                    for member in range(size):
                        found = found + popcount(last & load(y_out, members[member] + at))
                pairs -= 2 * lane_sum(found)
            total += pairs
    return limbs(total)


@compiled
def _sorted_sum(
    x_out: np.ndarray, x_in: np.ndarray, y: np.ndarray, below: np.ndarray, repeats: bool, start: int, stop: int
) -> Any:
    """The same, for rows sorted by a univariate Y, where each set of candidates is a range. O(n³/64) in all.

    Points 2 and 3 are discordant if y_2 < y_3, unless both are at or below y_0, or both at or above y_1. Pairs
    between y_0 and y_1 are first counted as if untied, and the tied ones taken back from their own side.
    """
    n, total = len(y), int128(0)
    for i in range(start, stop):
        low, past_low = below[y[i]], below[y[i] + 1]
        for j in range(i + (not repeats), n):
            high, past_high = below[y[j]], below[y[j] + 1]
            under, over = common_between(x_out, i, j, 0, low), common_between(x_out, i, j, past_high, n)
            pairs = (1 + (i < j)) * (under * (under - (not repeats)) + over * (over - (not repeats)))
            if low < high:
                middle = common_between(x_out, i, j, past_low, high)
                if past_low - low + past_high - high > 2:
                    under += common_between(x_out, i, j, low, past_low)
                    over += common_between(x_out, i, j, high, past_high)
                pairs -= 2 * (under * over + middle * (under + over)) + middle * (middle - 1)
            elif i < j:
                pairs += 2 * common_between(x_in, i, j, 0, low) * common_between(x_in, i, j, past_low, n)
            total += pairs
    return limbs(total)


@compiled
def _sorted_relations(
    x: np.ndarray, y: np.ndarray, joint: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The first four arguments of `_sorted_sum`."""
    below = count_below(y)
    place, x_sorted, y_sorted = below.copy(), np.empty_like(x), np.empty_like(y)
    for i in range(len(y)):
        for c in range(len(x)):
            x_sorted[c, place[y[i]]] = x[c, i]
        y_sorted[place[y[i]]] = y[i]
        place[y[i]] += 1
    x_out = _arrows(x_sorted, joint, True)
    return x_out, (x_out if len(below) > len(y) else _arrows(x_sorted, joint, False)), y_sorted, below


@compiled
def _general_each(x: np.ndarray, ys: np.ndarray, joint: bool, repeats: bool) -> np.ndarray:
    x_out, sums = _arrows(x, joint, True), np.empty((len(ys), 2), np.uint64)
    for b in range(len(ys)):
        y_out, y_in = _arrows(ys[b], joint, True), _arrows(ys[b], joint, False)
        sums[b, 0], sums[b, 1] = _general_sum(x_out, y_out, y_in, repeats, 0, len(x_out))
    return sums


@compiled
def _sorted_each(x: np.ndarray, ys: np.ndarray, joint: bool, repeats: bool) -> np.ndarray:
    sums = np.empty((len(ys), 2), np.uint64)
    for b in range(len(ys)):
        several, single = (x, ys[b, 0]) if ys.shape[1] == 1 else (ys[b], x[0])
        x_out, x_in, y, below = _sorted_relations(several, single, joint)
        sums[b, 0], sums[b, 1] = _sorted_sum(x_out, x_in, y, below, repeats, 0, len(y))
    return sums


def _batch(joint: bool, repeats: bool, x: np.ndarray, ys: np.ndarray) -> list[int]:
    each = _sorted_each if 1 in (len(x), ys.shape[1]) else _general_each
    return from_limb_rows(each(x, ys, joint, repeats))


def _total(joint: bool, repeats: bool, seconds: float, sample: Sample, work: Work) -> int:
    x, y = (sample.y, sample.x) if sample.dims[0] == 1 else (sample.x, sample.y)
    if len(y) == 1:
        loop = partial(_sorted_sum, *_sorted_relations(x, y[0], joint), repeats)
    else:
        loop = partial(
            _general_sum, _arrows(x, joint, True), _arrows(y, joint, True), _arrows(y, joint, False), repeats
        )
    return sum(work.map(lambda rows: from_limbs(loop(rows.start, rows.stop)), Pieces(sample.n, seconds), seconds))


def methods(form: Form, task: Task) -> list[Method]:
    n, joint = task.n, form.name == "tau_star_j"
    if 1 in form.dims:
        how, complexity, seconds = "range counts of bits", "O(n³/64)", n**2 * (1e-8 + 3e-12 * n)
    else:
        share = 1 / (2 ** sum(form.dims) * 1.5 ** form.dims[0] * 2 ** form.dims[1]) if joint else 0.5
        how, complexity = "counts of bits", "O(n⁴/64)"
        seconds = n**2 * (5e-9 + 1e-11 * n + share * n * (1e-9 + 1.2e-12 * n))
    total, batch = partial(_total, joint, task.v, seconds), partial(_batch, joint, task.v)
    memory = n * (n + 512) / 2
    return [Method(f"{form.name} by {how}", complexity, 5e-6 + seconds, memory, 4, total, batch, Fraction(4))]
