"""The numbers of every `Cell` by NumPy alone, in O(n log n), for many samples at once.

Each sample is a row of an array, and each column is an *entry*: some rows that lie at one (x, y). Entries are in
lexicographic order. An entry may be empty, so that all samples have equally many. Those of a contingency table are its
cells. Those of a list of rows are the rows, and of several equal ones the last stands for all::

    x       0  1  1  1
    y       1  0  0  2
    counts  1  0  2  1

References
----------
Knight, W. R. (1966). A computer method for calculating Kendall's tau with ungrouped data. Journal of the American
Statistical Association 61, 436–439.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .blocks import Cell

_ENTRIES_AT_ONCE = 2**14  # A formula makes many arrays of this size, which should stay in the cache.


class Entries(NamedTuple):
    """Sample b has ``counts[b, i]`` rows at ``(x[0, i], y[b, i])``. All the samples have `n` rows, and share `x`."""

    x: np.ndarray
    y: np.ndarray
    counts: np.ndarray
    n: int


def entries_of_tables(tables: np.ndarray) -> Iterator[Entries]:
    """A few samples at a time. `tables` has shape (count, levels of x, levels of y), and a level may be empty."""
    x, y = np.indices(tables.shape[1:]).reshape(2, 1, -1)
    for counts in _in_batches(tables.reshape(len(tables), -1)):
        yield Entries(x, np.broadcast_to(y, counts.shape), counts, int(counts[0].sum()))


def entries_of_rows(x: np.ndarray, ys: np.ndarray) -> Iterator[Entries]:
    """A few samples at a time. `x` is n dense ranks, and `ys` has shape (count, n)."""
    x_levels = int(x.max()) + 1
    y_levels = int(ys.max()) + 1
    x_codes = x.astype(np.int64) * y_levels  # Adding y to this numbers the cells in lexicographic order.
    if x_levels * y_levels < len(x):  # Then tables are shorter: answers to two five-point questions take 25 entries.
        for y in _in_batches(ys, x_levels * y_levels):
            tables = [np.bincount(x_codes + one_y, minlength=x_levels * y_levels) for one_y in y]
            yield from entries_of_tables(np.reshape(tables, (len(y), x_levels, y_levels)))
        return
    sorted_x = np.sort(x)[None]
    sorted_x_codes = sorted_x.astype(np.int64) * y_levels
    rows_so_far = np.arange(1, len(x) + 1)
    for y in _in_batches(ys):
        codes = np.sort(x_codes + y, axis=1)
        is_first, is_last = _ends_of_runs(codes)
        counts = is_last * (rows_so_far - _from_first(rows_so_far - 1, is_first))
        yield Entries(sorted_x, codes - sorted_x_codes, counts, len(x))


def _in_batches(samples: np.ndarray, entries: int | None = None) -> Iterator[np.ndarray]:
    """Runs of samples, each of which makes so many `entries`. By default that is its length."""
    step = max(1, _ENTRIES_AT_ONCE // (entries or samples.shape[1]))
    return (samples[start : start + step] for start in range(0, len(samples), step))


def cells_of_entries(
    entries: Entries, weigh: Callable[[Cell], tuple[Any, Any]], weights: int, tails: bool
) -> Iterator[Cell]:
    """Cells whose numbers are int64 arrays, for a run of entries at a time. The other arguments are a `CellSum`'s."""
    x, y, counts, n = entries
    x_low, x_high, x_tail = _margin(x, counts, n, tails)
    under = counts.cumsum(axis=1) - x_low

    # Sort by y, and within a level from right to left. The lower right quadrant is then earlier, and further right.
    length = y.shape[1]
    from_right = np.arange(length)[::-1]
    by_y = length - 1 - np.sort(y * length + from_right, axis=1) % length
    by_y += np.arange(0, y.size, length)[:, None]  # Places in the flattened arrays.
    y_place = np.empty_like(by_y)
    np.put(y_place, by_y, np.arange(y.size))
    sorted_counts = counts.take(by_y)
    y_low, y_high, y_tail = _margin(y.take(by_y), sorted_counts, n, tails)
    left = y_high - (sorted_counts.cumsum(axis=1) - sorted_counts)
    y_low, y_high, y_tail, left = (np.take(array, y_place) for array in (y_low, y_high, y_tail, left))

    # The weights do not depend on the sums over the quadrant, so those are filled in afterwards.
    unknown: Any = np.broadcast_to(0, y.shape)
    cell = Cell._make([n, counts, x_low, x_high, y_low, y_high, under, left, *[unknown] * 3, x_tail, y_tail])
    masses = [counts, *(counts * weight for weight in weigh(cell)[:weights])]
    sums = later_and_lower(y_place, masses)
    _, *arrays = cell._replace(**dict(zip(("lower_right", "first_sum", "second_sum"), sums)))  # type: ignore[arg-type]
    for start in range(0, length, _ENTRIES_AT_ONCE):
        yield Cell._make([n, *(np.asarray(array)[:, start : start + _ENTRIES_AT_ONCE] for array in arrays)])


def _ends_of_runs(levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Whether each entry is the first of a run of equal ones in its sample, and whether it is the last."""
    is_edge = np.ones((len(levels), levels.shape[1] + 1), bool)
    is_edge[:, 1:-1] = levels[:, 1:] != levels[:, :-1]
    return is_edge[:, :-1], is_edge[:, 1:]


def _from_first(totals: np.ndarray, is_first: np.ndarray) -> np.ndarray:
    """For each entry, a running total at the first entry of its run. Totals never fall, so a maximum finds it."""
    return np.maximum.accumulate(totals * is_first, axis=1)


def _margin(levels: np.ndarray, counts: np.ndarray, n: int, tails: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For entries that are sorted by level: the rows below each level, those at or below it, and its tail."""
    is_first, is_last = _ends_of_runs(levels)
    so_far = counts.cumsum(axis=1)
    low = _from_first(so_far - counts, is_first)
    high = n - _from_first((n - so_far)[:, ::-1], is_last[:, ::-1])[:, ::-1]
    if not tails:
        return low, high, np.broadcast_to(0, counts.shape)
    shares = counts * high
    shares_so_far = shares.cumsum(axis=1)
    return low, high, shares_so_far[:, -1:] - _from_first(shares_so_far - shares, is_first)


def later_and_lower(ranks: np.ndarray, masses: list[np.ndarray]) -> list[np.ndarray]:
    """For each array of masses and each entry, the sum of the masses of the later entries that have a lower rank.

    Each row of `ranks` is a permutation of consecutive integers, and so is the whole. This is Knight's (1966) count by
    merge sort, with the merges undone from the last to the first, as that needs no comparisons. A *group* is the
    entries whose ranks agree in their leading bits. The next bit splits it, and each entry of the upper half gains the
    masses of the later entries in the lower half.
    """
    count, length = ranks.shape
    width = 1 << (length - 1).bit_length()
    # Empty entries with the highest ranks fill each sample up to a power of 2, so that all groups are equally long.
    # The entries are also reversed, so that the later ones come first.
    padded = np.arange(count * width).reshape(count, width)
    padded[:, :length] = (ranks + np.arange(count)[:, None] * (width - length))[:, ::-1]
    current = padded.ravel()
    masses = [np.pad(mass[:, ::-1], ((0, 0), (0, width - length))).ravel() for mass in masses]
    sums = [np.zeros_like(mass) for mass in masses]
    middle = len(current) // 2
    half = width // 2
    while half:
        is_upper = (current & half) != 0
        upper = np.flatnonzero(is_upper)
        lower_before = upper - np.arange(middle)  # In all groups, for each entry of an upper half.
        order = np.concatenate([np.flatnonzero(~is_upper), upper])  # All the lower halves, and then all the upper.
        current = current.take(order)
        for which in range(len(masses)):
            masses[which] = masses[which].take(order)
            sums[which] = sums[which].take(order)
            so_far = np.zeros(middle + 1, np.int64)
            masses[which][:middle].cumsum(out=so_far[1:])
            in_earlier_groups = so_far[:-1:half].repeat(half)
            sums[which][middle:] += so_far.take(lower_before) - in_earlier_groups
        half //= 2
    place_of_rank = np.empty_like(current)
    place_of_rank[current] = np.arange(len(current))
    places = place_of_rank.take(padded[:, :length][:, ::-1])
    return [total.take(places) for total in sums]
