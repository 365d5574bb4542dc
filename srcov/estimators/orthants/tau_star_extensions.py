"""τ*_P and τ*_J in several dimensions, from relations held as bits.

Write i → j if z_j ⋠ z_i (for τ*_P) or z_i < z_j (for τ*_J). The indicator asks that points 0 and 1 both point to
2 and 3. Given that in X, Y is *concordant* if it has the same pattern or the reverse, and *discordant* if 0 and 2
point to 1 and 3. Then Σ a_X a_Y = 4 (concordant − 2 discordant). For X = Y = (1, 2, 3, 4), four tuples have the
pattern and all are concordant, so the sum is 16, and the statistic is 16/24.

Points 0 and 1 are listed. The candidates for points 2 and 3 are then the AND of a few rows of bits.

References
----------
Weihs, Drton and Meinshausen (2018). Symmetric rank covariances: a generalized framework for nonparametric measures of
dependence. Biometrika 105, 547–562. They define both measures, and reduce them to concordant and discordant tuples.
"""

from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from ...data.sample import Sample
from ...language.forms import Form
from ...native.jit import compiled
from ...native.lanes import WORDS, add_where, lane_sum, load, popcount, splat
from ...native.wide import from_limb_rows, from_limbs, int128, limbs
from ...runtime.work import PIECE_SECONDS, Pieces, Work
from .. import timings
from ..bivariate.cells import count_below
from ..method import Complexity, Method, Task
from .bitsets import common_between, dominance_bits, row_words


@compiled
def _arrow_bits(ranks: np.ndarray, joint: bool, outward: bool) -> np.ndarray:
    """Row i holds the j with i → j if `outward`, and otherwise those with j → i. `joint` means τ*_J."""
    # For τ*_J, i → j if j is strictly above i. For τ*_P, it is the negation of "j is at or below i".
    above = joint == outward
    return dominance_bits(ranks, row_words(ranks.shape[1]), above, joint, not joint)


@compiled
def _ordered_pairs(count: int, repeats: bool) -> int:
    """The number of ways to choose two of `count` rows in order."""
    return count * (count - (not repeats))


@compiled
def _credit(by_row: np.ndarray, i: int, j: int, tuples: int) -> None:
    """Add some tuples to the count of each row that is their point 0 or 1. An empty `by_row` is not wanted."""
    if len(by_row):
        by_row[i] += tuples
        by_row[j] += tuples * (j != i)


@compiled
def _credit_common(by_row: np.ndarray, bits: np.ndarray, i: int, j: int, start: int, stop: int, tuples: int) -> None:
    """Add some tuples to the count of each row in [start, stop) that rows i and j of `bits` both have."""
    for word in range(start >> 6, (stop + 63) >> 6):
        common = bits[i, word] & bits[j, word]
        if word == start >> 6:
            common &= -1 << (start & 63)
        if word == stop >> 6:
            common &= ~(-1 << (stop & 63))
        if common:
            add_where(by_row, 64 * word, common, tuples)


@compiled
def _tuples_at_pairs(x_out: np.ndarray, y_out: np.ndarray, y_in: np.ndarray, repeats: bool, i: int) -> np.ndarray:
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
            concordant = _ordered_pairs(lane_sum(same), repeats) + _ordered_pairs(lane_sum(reverse), repeats)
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
def _general_sum(
    x_out: np.ndarray, y_out: np.ndarray, y_in: np.ndarray, repeats: bool, start: int, stop: int, by_row: np.ndarray
) -> Any:
    """The sum of `_tuples_at_pairs`, for some rows i. O(n⁴/64) in all."""
    total = int128(0)
    for i in range(start, stop):
        for j, tuples in enumerate(_tuples_at_pairs(x_out, y_out, y_in, repeats, i)):
            total += tuples
            _credit(by_row, i, j, tuples)
    return limbs(total)


@compiled
def _sorted_sum(
    x_out: np.ndarray,
    x_in: np.ndarray,
    y: np.ndarray,
    below: np.ndarray,
    repeats: bool,
    start: int,
    stop: int,
    by_row: np.ndarray,
) -> Any:
    """Concordant − 2 discordant, for rows sorted by a univariate Y, so that each set of candidates is a range.

    Points 2 and 3 are discordant if y_2 < y_3, unless both are at or below y_0, or both at or above y_1. Pairs
    between y_0 and y_1 are first counted as if untied, and the tied ones are taken back when they are the pair (i, j).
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
            tuples = (1 + (i < j)) * (_ordered_pairs(under, repeats) + _ordered_pairs(over, repeats))
            if low < high:
                middle = common_between(x_out, i, j, past_low, high)
                if past_low - low + past_high - high > 2:  # Some other row ties with i or j.
                    under += common_between(x_out, i, j, low, past_low)
                    over += common_between(x_out, i, j, high, past_high)
                tuples -= 2 * (under * over + middle * (under + over)) + middle * (middle - 1)
            elif i < j:
                lower = common_between(x_in, i, j, 0, low)
                higher = common_between(x_in, i, j, past_low, n)
                total += 2 * lower * higher
                if len(by_row) and lower and higher:  # These rows, and not i and j, are the points 0 and 1.
                    _credit_common(by_row, x_in, i, j, 0, low, 2 * higher)
                    _credit_common(by_row, x_in, i, j, past_low, n, 2 * lower)
            total += tuples
            _credit(by_row, i, j, tuples)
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
    x_out = _arrow_bits(x_sorted, joint, True)
    has_ties = len(below) <= len(y)
    x_in = _arrow_bits(x_sorted, joint, False) if has_ties else x_out  # Only tied rows read it.
    return x_out, x_in, y_sorted, below


@compiled
def _general_each(x: np.ndarray, ys: np.ndarray, joint: bool, repeats: bool) -> np.ndarray:
    x_out = _arrow_bits(x, joint, True)
    sums = np.empty((len(ys), 2), np.uint64)
    for b in range(len(ys)):
        y_out = _arrow_bits(ys[b], joint, True)
        y_in = _arrow_bits(ys[b], joint, False)
        sums[b, 0], sums[b, 1] = _general_sum(x_out, y_out, y_in, repeats, 0, len(x_out), np.empty(0, np.int64))
    return sums


@compiled
def _sorted_each(x: np.ndarray, ys: np.ndarray, joint: bool, repeats: bool) -> np.ndarray:
    sums = np.empty((len(ys), 2), np.uint64)
    for b in range(len(ys)):
        # The measure is symmetric, so whichever side is a single column can be the sorted one.
        several = x if ys.shape[1] == 1 else ys[b]
        single = ys[b, 0] if ys.shape[1] == 1 else x[0]
        x_out, x_in, y, below = _sorted_relations(several, single, joint)
        sums[b, 0], sums[b, 1] = _sorted_sum(x_out, x_in, y, below, repeats, 0, len(y), np.empty(0, np.int64))
    return sums


def _batch(joint: bool, repeats: bool, x: np.ndarray, ys: np.ndarray) -> list[int]:
    each = _sorted_each if 1 in (len(x), ys.shape[1]) else _general_each
    return from_limb_rows(each(x, ys, joint, repeats))


class _SumOverRows:
    """The sum with point 0 among some rows, and if `is_by_row` the part in which each row is point 0 or 1.

    It travels to a worker as ranks, and builds its n² bits again there.
    """

    def __init__(self, x: np.ndarray, y: np.ndarray, joint: bool, repeats: bool, is_by_row: bool) -> None:
        self._arguments = (x, y, joint, repeats, is_by_row)
        self._counts = x.shape[1] + 64 if is_by_row else 0  # Whole words of rows are added to.
        if len(y) == 1:
            self._loop = partial(_sorted_sum, *_sorted_relations(x, y[0], joint), repeats)
        else:
            x_out = _arrow_bits(x, joint, True)
            self._loop = partial(
                _general_sum, x_out, _arrow_bits(y, joint, True), _arrow_bits(y, joint, False), repeats
            )

    def __call__(self, rows: range) -> tuple[int, np.ndarray]:
        by_row = np.zeros(self._counts, np.int64)
        return from_limbs(self._loop(rows.start, rows.stop, by_row)), by_row

    def __reduce__(self) -> Any:
        return _SumOverRows, self._arguments


def _single_column_last(sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    return (sample.y, sample.x) if sample.dims[0] == 1 else (sample.x, sample.y)


def _total(joint: bool, repeats: bool, seconds: float, sample: Sample, work: Work) -> int:
    if seconds < PIECE_SECONDS:
        return _batch(joint, repeats, sample.x, sample.y[None])[0]
    over_rows = _SumOverRows(*_single_column_last(sample), joint, repeats, False)
    return sum(total for total, _ in work.spread(over_rows, Pieces(sample.n, seconds), seconds))


def _leave_one_out(joint: bool, repeats: bool, seconds: float, sample: Sample, work: Work) -> np.ndarray:
    """The sum, less the tuples that hold each row.

    Reflecting every column reverses every arrow, which exchanges the points 0, 1 with 3, 2. So a second pass finds the
    tuples in which a row is point 2 or 3. No row points to itself, so the two passes never count the same tuple.
    """
    sides = _single_column_last(sample)
    reflected = tuple(side.max(axis=1, keepdims=True) - side for side in sides)
    sums = np.zeros(sample.n)
    for x, y in (sides, reflected):
        order = y[0].argsort(kind="stable")  # That in which `_sorted_sum` numbers the rows.
        over_rows = _SumOverRows(x.take(order, axis=1), y.take(order, axis=1), joint, repeats, True)
        for total, by_row in work.spread(over_rows, Pieces(sample.n, seconds), seconds):
            sums[order] += total / 2 - by_row[: sample.n]  # Each pass finds the whole sum.
    return sums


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
    if task.leave_one_out:
        sums = partial(_leave_one_out, joint, task.v, seconds)
        return [method.leaving_one_out(sums, 2 * (costs.call + seconds), 2 * method.memory)]
    return [method]
