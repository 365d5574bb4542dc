"""Contingency tables with given margins: all of them, or random ones, as permuting y would make them.

Two columns with few values are summed up by their table, so a test can rearrange the table and not the rows. Fill it
cell by cell. Given the cells before it, each is hypergeometric: of the rows of this x that are left, how many get this
y and not a later one. With margins (2, 2) and (2, 2) the first cell is 0, 1 or 2, with chances 1/6, 4/6 and 1/6, and
it fixes the other three. That is Fisher's exact test.
"""

from math import exp, lgamma, prod

import numpy as np

from ..native.jit import compiled

_MOST_FREE_CELLS = 25
_HASH_FACTOR = 1_000_003
_HASH_MASK = 2**40 - 1  # Times the factor, a hash still fits in 64 bits.


def random_tables(x_counts: np.ndarray, y_counts: np.ndarray, rng: np.random.Generator, count: int) -> np.ndarray:
    """An array of shape (count, levels of x, levels of y).

    NumPy can draw the cells too, but its checks cost more than a few hundred draws, and `pairwise` wants only so many.
    """
    return _filled(x_counts, y_counts, rng.random((count, len(x_counts) - 1, len(y_counts) - 1)))


@compiled
def _filled(x_counts: np.ndarray, y_counts: np.ndarray, uniforms: np.ndarray) -> np.ndarray:
    """A table for each matrix of uniform numbers. The first row and column get what the others leave."""
    tables = np.zeros((len(uniforms), len(x_counts), len(y_counts)), np.int64)
    n = x_counts.sum()
    for b in range(len(uniforms)):
        for j in range(len(y_counts)):
            tables[b, 0, j] = y_counts[j]
        rows_left = n
        for i in range(1, len(x_counts)):
            to_place = x_counts[i]
            pool = rows_left
            for j in range(1, len(y_counts)):
                cell = _hypergeometric(pool, tables[b, 0, j], to_place, uniforms[b, i - 1, j - 1])
                pool -= tables[b, 0, j]
                to_place -= cell
                tables[b, i, j] = cell
                tables[b, 0, j] -= cell
            tables[b, i, 0] = to_place
            tables[b, 0, 0] -= to_place
            rows_left -= x_counts[i]
    return tables


@compiled
def _hypergeometric(pool: int, marked: int, drawn: int, uniform: float) -> int:
    """How many of `drawn` rows from a `pool` are among the `marked` ones.

    The values take their chances out of `uniform` until it is used up, from the likeliest outwards. Each chance is a
    simple ratio times its neighbour's.
    """
    others = pool - marked
    least = max(0, drawn - others)
    most = min(drawn, marked)
    if least == most:
        return least
    mode = (drawn + 1) * (marked + 1) // (pool + 2)
    if mode == 0 and most <= 16:  # A rare value, for which a short product is quicker than logarithms.
        at_mode = 1.0
        for k in range(most):
            at_mode *= (pool - max(drawn, marked) - k) / (pool - k)
    else:
        at_mode = exp(_log_choose(marked, mode) + _log_choose(others, drawn - mode) - _log_choose(pool, drawn))
    uniform -= at_mode
    low = high = mode
    at_low = at_high = at_mode
    while uniform > 0 and at_low + at_high > 1e-20:
        at_high *= (marked - high) * (drawn - high) / ((high + 1) * (others - drawn + high + 1))
        high = min(high + 1, most)
        uniform -= at_high
        if uniform <= 0:
            return high
        at_low *= low * (others - drawn + low) / ((marked - low + 1) * (drawn - low + 1))
        low = max(low - 1, least)
        uniform -= at_low
    return low if uniform <= 0 else mode  # Rounding can leave a sliver, which goes to the likeliest value.


@compiled
def _log_choose(n: int, k: int) -> float:
    return lgamma(n + 1) - lgamma(k + 1) - lgamma(n - k + 1)


def most_tables(x_counts: np.ndarray, y_counts: np.ndarray) -> int:
    """A quick upper bound on the number of tables. The commonest row and column follow from the others."""
    x_rest = sorted(x_counts.tolist())[:-1]
    y_rest = sorted(y_counts.tolist())[:-1]
    return prod(min(x_count, y_count) + 1 for x_count in x_rest for y_count in y_rest)


@compiled
def different_tables(tables: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The tables without repeats, and which of those each one is. Sparse counts repeat a few tables many times.

    Each is looked up by a hash of its cells. If the slot holds another table, the next slot is tried.
    """
    count, x_levels, y_levels = tables.shape
    slots = np.full(4 * count + 1, -1, np.int64)
    different = np.empty_like(tables)
    which = np.empty(count, np.int64)
    found = 0
    for b in range(count):
        code = 0
        for i in range(1, x_levels):  # The margins fix the first row and column.
            for j in range(1, y_levels):
                code = (code * _HASH_FACTOR + tables[b, i, j]) & _HASH_MASK
        slot = code % len(slots)
        while slots[slot] >= 0 and not _are_equal(tables, b, different, slots[slot]):
            slot = (slot + 1) % len(slots)
        if slots[slot] < 0:
            slots[slot] = found
            for i in range(x_levels):
                for j in range(y_levels):
                    different[found, i, j] = tables[b, i, j]
            found += 1
        which[b] = slots[slot]
    return different[:found], which


@compiled
def _are_equal(tables: np.ndarray, place: int, others: np.ndarray, other_place: int) -> bool:
    for i in range(tables.shape[1]):
        for j in range(tables.shape[2]):
            if tables[place, i, j] != others[other_place, i, j]:
                return False
    return True


def all_tables(x_counts: np.ndarray, y_counts: np.ndarray, most: int) -> np.ndarray | None:
    """Every table, or ``None`` if there are more than `most`."""
    x_levels = len(x_counts)
    y_levels = len(y_counts)
    if (x_levels - 1) * (y_levels - 1) > _MOST_FREE_CELLS:
        return None
    tables = np.zeros((1, x_levels, y_levels), np.int64)
    for i in range(x_levels - 1):
        for j in range(y_levels - 1):
            to_place = x_counts[i] - tables[:, i].sum(axis=1)
            y_left = y_counts - tables[:, :i].sum(axis=1)
            least = np.maximum(0, to_place - y_left[:, j + 1 :].sum(axis=1))
            choices = np.minimum(to_place, y_left[:, j]) - least + 1
            if choices.sum() > most:  # Each table so far can be completed, so there are at least so many.
                return None
            tables = np.repeat(tables, choices, axis=0)
            first_copy = np.repeat(choices.cumsum() - choices, choices)
            tables[:, i, j] = np.repeat(least, choices) + np.arange(len(tables)) - first_copy
        tables[:, i, -1] = x_counts[i] - tables[:, i].sum(axis=1)
    tables[:, -1] = y_counts - tables.sum(axis=1)
    return tables


def chances(tables: np.ndarray) -> np.ndarray:
    """The probability of each of `all_tables`, which is proportional to 1 / Π cell!."""
    cells, places = np.unique(tables, return_inverse=True)
    log_factorials = np.array([lgamma(cell + 1) for cell in cells.tolist()])
    log_weights = -log_factorials[places].reshape(len(tables), -1).sum(axis=1)
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def y_columns(tables: np.ndarray) -> np.ndarray:
    """For each table, the column of y that makes it when x is sorted. The shape is (count, 1, n)."""
    levels = np.broadcast_to(np.arange(tables.shape[2], dtype=np.int32), tables.shape)
    return np.repeat(levels.ravel(), tables.ravel()).reshape(len(tables), 1, -1)
