"""Dense ranks: 0 for the least value, and one more at each larger value. [2.5, 7, 2.5, 0] has ranks [1, 2, 1, 0].

Numbers are turned into int64 *keys* with the same order, and ranked by a radix sort from the leading digit, which is
several times faster than an argsort. Each digit is cut from the range that its keys really have, so ties, clusters
and outliers cost little. A long column is first dealt into *buckets* of neighbouring values, each of which is
ranked within the processor's cache. A short one is left to NumPy, until loading machine code would pay.
"""

from typing import NamedTuple

import numpy as np

from ..native.grouping import gather, group_sizes, order_by_group, put_back, store_in_order
from ..native.jit import compiled, driver_of
from ..runtime.work import SERIAL, Work

# Buckets take two more passes. They pay once the sort waits for memory, or once threads have enough to share.
MOST_ROWS_AT_ONCE = 2**20
_MOST_ROWS_ON_ONE_THREAD = 2**19
_RUN_ROWS = 2**16  # A run is dealt into buckets, and a bucket is ranked, in about half a megabyte.
_BUCKET_ROWS = 2**14
_MOST_BUCKETS = 2**11
_SAMPLED_PER_BUCKET = 32
_BUCKET_DIGIT_BITS = 18
_FEW_LEVELS = 32

_FEW_KEYS = 24  # So few are sorted faster by insertion.
_MOST_DIGITS = 2**16
_ALL_BUT_SIGN = 2**63 - 1


def dense_ranks(values: np.ndarray, out: np.ndarray | None = None, work: Work = SERIAL) -> np.ndarray:
    """The int32 dense ranks of a one-dimensional array that has no missing value. They go into `out`, if given."""
    ranks = np.empty(len(values), np.int32) if out is None else out
    has_keys = values.dtype.kind in "biufmM" and values.itemsize <= 8
    rank = _rank_numbers if has_keys and len(values) else _rank_by_numpy
    rank(values, ranks, work)
    return ranks


def pair_ranks(major: np.ndarray, minor: np.ndarray) -> np.ndarray:
    """The dense ranks of pairs of non-negative int32 values, in lexicographic order."""
    return dense_ranks(major.astype(np.int64) * (int(minor.max()) + 1) + minor)


def row_ranks(ranks: np.ndarray) -> np.ndarray:
    """The lexicographic dense rank of each observation of a (d, n) table of dense ranks."""
    codes = ranks[0]
    for column in ranks[1:]:
        if codes.max() + 1 < len(codes):  # Once all rows differ, later columns can't change their order.
            codes = pair_ranks(codes, column)
    return codes


def _comparable(values: np.ndarray) -> np.ndarray:
    """Python compares an int with a float exactly, but NumPy's scalars round first. So they are made Python's."""
    if values.dtype.kind != "O":
        return values
    plain = (value.item() if isinstance(value, np.integer | np.floating) else value for value in values)
    return np.fromiter(plain, object, len(values))


def _keys(values: np.ndarray) -> np.ndarray:
    """A new int64 array in the same order as `values`."""
    if values.dtype.kind == "f":
        keys = values.astype(np.float64).view(np.int64)
        _order_float_bits(keys)
        return keys
    keys = values.astype(np.int64)
    if values.dtype.kind == "u":  # The upper half of the uint64s has just become negative.
        keys ^= ~_ALL_BUT_SIGN
    return keys


@compiled
def _order_float_bits(keys: np.ndarray) -> None:
    """A float's bits are a sign and a magnitude. Negating the magnitude also makes 0.0 and −0.0 the same."""
    for i in range(len(keys)):
        keys[i] = -(keys[i] & _ALL_BUT_SIGN) if keys[i] < 0 else keys[i]


def _rank_long_column(values: np.ndarray, ranks: np.ndarray, work: Work) -> None:
    """A sample of the values chooses the way. A sample that misleads only costs time."""
    n = len(values)
    runs = [slice(start, start + _RUN_ROWS) for start in range(0, n, _RUN_ROWS)]
    buckets = min(-(-n // _BUCKET_ROWS), _MOST_BUCKETS)
    stride = n // (buckets * _SAMPLED_PER_BUCKET) | 1  # Odd, as periods in data are often even.
    sample = np.sort(_keys(values[::stride]))
    levels = sample[np.append(True, sample[1:] != sample[:-1])]
    if len(levels) > _FEW_LEVELS:
        _rank_in_buckets(values, runs, _choose_buckets(sample, buckets), ranks, work)
        return

    # Buckets can't be finer than the levels, so few levels are looked up instead. The rare ones that the sample
    # missed come to light in the first pass, and are known in the second.
    def look_up(run: int) -> np.ndarray:
        return _look_up(_keys(values[runs[run]]), levels, ranks[runs[run]]).copy()

    missed = np.concatenate(work.each(look_up, len(runs)))
    if len(missed):
        levels = np.union1d(levels, missed)
        work.each(look_up, len(runs))


@compiled
def _look_up(keys: np.ndarray, levels: np.ndarray, ranks: np.ndarray) -> np.ndarray:
    """Put each key's place among the sorted `levels` into `ranks`. Returns the keys that are not among them."""
    missed = 0
    for i in range(len(keys)):
        key = keys[i]
        place = 0
        candidates = len(levels)
        while candidates > 1:  # A binary search with no branch that depends on the key.
            half = candidates >> 1
            place += half & -(levels[np.uint64(place + half)] <= key)
            candidates -= half
        ranks[i] = place
        if levels[np.uint64(place)] != key:
            keys[missed] = key
            missed += 1
    return keys[:missed]


class _Buckets(NamedTuple):
    """A key is brought between `least` and `most`. Its digit is then ``(key - least) >> shift``."""

    number: int
    least: int
    most: int
    shift: int
    of_digit: np.ndarray


def _rank_in_buckets(values: np.ndarray, runs: list[slice], buckets: _Buckets, ranks: np.ndarray, work: Work) -> None:
    """Deal the keys into buckets, replace each by its rank in its bucket, and fetch those back in the rows' order."""
    bounds = np.empty((len(runs), buckets.number + 1), np.int64)
    stored = np.empty(len(values), np.int64)

    def deal(run: int) -> None:
        keys = _keys(values[runs[run]])
        order = order_by_group(_buckets_of(keys, buckets), runs[run].start, bounds[run])
        store_in_order(keys, order, stored[runs[run]])
        ranks[runs[run]] = order  # It waits here until the ranks are known.

    work.each(deal, len(runs))
    sizes = group_sizes(bounds)
    nothing = np.zeros(len(runs), np.int64)

    def rank(bucket: int) -> int:
        keys = np.empty(sizes[bucket], np.int64)
        gather(stored, bounds, bucket, nothing, keys)
        ranks_within = np.empty(len(keys), np.int32)
        levels = _rank_keys(keys, ranks_within)
        put_back(ranks_within, bounds, bucket, stored)
        return levels

    levels_before = np.cumsum([0, *work.each(rank, buckets.number)])
    work.each(lambda run: _fetch_ranks(stored, bounds[run], levels_before, ranks[runs[run]]), len(runs))


def _choose_buckets(sample: np.ndarray, buckets: int) -> _Buckets:
    """So many buckets, which a sorted sample of keys fills about evenly."""
    # The quantiles that part the buckets, between two that stand for the ends. Outliers lie beyond those.
    quantiles = sample[np.linspace(0, len(sample) - 1, 2 * buckets + 1).astype(int)]
    least = int(quantiles[1])
    most = int(quantiles[-2])
    shift = max(0, (most - least).bit_length() - _BUCKET_DIGIT_BITS)
    first_digits = [(key - least) >> shift for key in quantiles[2:-1:2].tolist()]
    digits_in_bucket = np.diff([0, *first_digits, ((most - least) >> shift) + 1])
    return _Buckets(buckets, least, most, shift, np.repeat(np.arange(buckets, dtype=np.int16), digits_in_bucket))


@compiled
def _buckets_of(keys: np.ndarray, buckets: _Buckets) -> np.ndarray:
    _, least, most, shift, bucket_of_digit = buckets
    found = np.empty(len(keys), np.int32)
    for i in range(len(keys)):
        key = min(max(keys[i], least), most)
        found[i] = bucket_of_digit[np.uint64(key - least) >> np.uint64(shift)]
    return found


@compiled
def _fetch_ranks(stored: np.ndarray, bounds: np.ndarray, levels_before: np.ndarray, ranks: np.ndarray) -> None:
    """Fill one run of `ranks`, which holds the order in which the run was stored."""
    order = ranks.copy()
    for bucket in range(len(bounds) - 1):
        for place in range(bounds[bucket], bounds[bucket + 1]):
            row = np.uint32(order[np.uint64(place - bounds[0])])
            ranks[row] = levels_before[bucket] + stored[np.uint64(place)]


@compiled
def _rank_keys(keys: np.ndarray, ranks: np.ndarray) -> int:
    """Fill `ranks`, and return the number of different keys. `keys` ends up sorted."""
    n = len(keys)
    if n == 0:
        return 0
    rows = np.empty(n, np.int32)
    for row in range(n):
        rows[row] = row
    _sort(keys, rows)
    rank = 0
    previous = keys[0]
    for i in range(n):
        rank += keys[i] != previous
        previous = keys[i]
        ranks[np.uint32(rows[i])] = rank
    return rank + 1


@compiled
def _sort(keys: np.ndarray, rows: np.ndarray) -> None:
    """Sort `keys` in place, and move `rows` with them.

    A stretch is dealt out by its leading digit into spare arrays, and copied back. With more digits than keys, most
    keys are then alone in their digit, or nearly so, and insertion puts them right on the way back. The keys of a
    crowded digit become a stretch of their own.
    """
    n = len(keys)
    spare_keys = np.empty(n, np.int64)
    spare_rows = np.empty(n, np.int32)
    ends = np.empty(min(4 * n, _MOST_DIGITS), np.uint32)
    waiting = np.empty((n // _FEW_KEYS + 1, 2), np.int32)  # A stack of (start, stop).
    waiting[0, 0] = 0
    waiting[0, 1] = n
    height = 1
    while height:
        height -= 1
        start = waiting[height, 0]
        stop = waiting[height, 1]
        stretch_keys = keys[start:stop]
        stretch_rows = rows[start:stop]
        digits, largest = _deal_by_digit(stretch_keys, stretch_rows, spare_keys, spare_rows, ends)
        copied = 0
        if largest > _FEW_KEYS:
            first = 0
            for digit in range(digits):
                last = int(np.int64(ends[digit]))
                if last - first > _FEW_KEYS:
                    _insert(spare_keys, spare_rows, copied, first, stretch_keys, stretch_rows)
                    for i in range(first, last):
                        stretch_keys[np.uint64(i)] = spare_keys[np.uint64(i)]
                        stretch_rows[np.uint64(i)] = spare_rows[np.uint64(i)]
                    copied = last
                    waiting[height, 0] = start + first
                    waiting[height, 1] = start + last
                    height += 1
                first = last
        _insert(spare_keys, spare_rows, copied, stop - start, stretch_keys, stretch_rows)


@compiled
def _deal_by_digit(
    keys: np.ndarray, rows: np.ndarray, to_keys: np.ndarray, to_rows: np.ndarray, ends: np.ndarray
) -> tuple[int, int]:
    """Copy keys and rows in the order of the leading digit, and note where each digit `ends`.

    Returns the number of digits, and the most keys that share one. That is given as 0 if the digit is the whole key,
    so that the copy is sorted already.
    """
    n = len(keys)
    least = keys[0]
    most = keys[0]
    for i in range(n):
        least = min(least, keys[i])
        most = max(most, keys[i])
    spread = np.uint64(most - least)
    shift = np.uint64(0)
    while spread >> shift >= np.uint64(min(4 * n, _MOST_DIGITS)):
        shift += np.uint64(1)
    digits = int(np.int64(spread >> shift)) + 1
    for digit in range(digits):
        ends[digit] = 0
    for i in range(n):
        ends[np.uint64(keys[i] - least) >> shift] += 1
    # For now each digit's entry is its start. It moves on by one with every key that is placed.
    placed = 0
    largest = 0
    for digit in range(digits):
        size = int(np.int64(ends[digit]))
        ends[digit] = placed
        placed += size
        largest = max(largest, size)
    for i in range(n):
        its_digit = np.uint64(keys[i] - least) >> shift
        place = ends[its_digit]
        to_keys[place] = keys[i]
        to_rows[place] = rows[i]
        ends[its_digit] = place + 1
    return digits, largest if shift else 0


@compiled
def _insert(
    keys: np.ndarray, rows: np.ndarray, start: int, stop: int, to_keys: np.ndarray, to_rows: np.ndarray
) -> None:
    """Copy the keys and rows from `start` to `stop`, sorting them by insertion."""
    for i in range(start, stop):
        key = keys[np.uint64(i)]
        place = i
        while place > start and key < to_keys[np.uint64(place - 1)]:
            to_keys[np.uint64(place)] = to_keys[np.uint64(place - 1)]
            to_rows[np.uint64(place)] = to_rows[np.uint64(place - 1)]
            place -= 1
        to_keys[np.uint64(place)] = key
        to_rows[np.uint64(place)] = rows[np.uint64(i)]


def _rank_by_numpy(values: np.ndarray, ranks: np.ndarray, work: Work) -> None:
    ranks[:] = np.unique(_comparable(values), return_inverse=True)[1]


@driver_of(_rank_keys, numpy=_rank_by_numpy, size=lambda values, *_: len(values))
def _rank_numbers(values: np.ndarray, ranks: np.ndarray, work: Work) -> None:
    n = len(values)
    if n <= MOST_ROWS_AT_ONCE and (n <= _MOST_ROWS_ON_ONE_THREAD or work.threads == 1):
        _rank_keys(_keys(values), ranks)
    else:
        _rank_long_column(values, ranks, work)
