"""Where a column is cut in two: at round numbers near its quantiles, or by each of its categories.

The cuts depend on that column alone, so they are the same in every resample. They divide the rows into *bins*. The
values 1, 1, 2, 3 with the cuts "≤ 1" and "≤ 2" have

    bins = [0, 0, 1, 2]        inside = [[1, 0, 0],
                                         [1, 1, 0]]
"""

from bisect import bisect_right
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...data.values import Column
from .conditions import Condition, is_long

_MOST_BINS = 20
_ROWS_A_BIN = 10
_TAILS = (0.02, 0.01, 0.001)
_LEEWAY = 0.2  # A cut may move by this share of a bin to reach a round number.
_FEWEST_IN_CATEGORY = 5


class Cuts(NamedTuple):
    """A column's cuts. `inside` marks the bins on the first side of each, and `sides` describes its two sides.

    `ranks` holds the rows' dense ranks, and `values` the value of each rank. Categories are ranked by their counts.
    """

    name: Any
    unordered: bool
    ranks: np.ndarray
    values: Any
    bins: np.ndarray
    inside: np.ndarray
    sides: list[tuple[Condition, Condition]]

    @property
    def shares(self) -> np.ndarray:
        """The share of the rows on the first side of each cut."""
        return self.inside @ np.bincount(self.bins) / len(self.bins)


def cuts_of(column: Column, name: Any, ranks: np.ndarray, kept: np.ndarray | None) -> Cuts:
    """`ranks` are those of the column's `kept` rows."""
    example = np.empty(ranks.max() + 1, np.intp)
    example[ranks] = np.arange(len(ranks)) if kept is None else np.flatnonzero(kept)
    values: Any = column.values[example]
    if column.categories is not None:
        values = [column.categories[code] for code in values]
    return _by_category(name, ranks, values) if column.unordered else _by_quantile(name, ranks, values)


def _by_category(name: Any, ranks: np.ndarray, values: list[Any]) -> Cuts:
    """Each common category against all the rest. The rare ones share the last bin."""
    counts = np.bincount(ranks)
    order = np.argsort(-counts, kind="stable")
    ranks, values = order.argsort()[ranks], [values[rank] for rank in order]
    if len(values) <= 2:
        count = len(values) - 1
    else:
        count = min(_MOST_BINS, int(np.sum(counts >= min(_FEWEST_IN_CATEGORY, counts.max()))))
    sides = []
    for value in values[:count]:
        rest = Condition(name, "=", values[1]) if len(values) == 2 else Condition(name, "≠", value)
        sides.append((Condition(name, "=", value), rest))
    bins = np.minimum(ranks, count)
    return Cuts(name, True, ranks, values, bins, np.eye(count, bins.max() + 1), sides)


def _by_quantile(name: Any, ranks: np.ndarray, values: Any) -> Cuts:
    n = len(ranks)
    counts = np.bincount(ranks)
    up_to = counts.cumsum()
    shown: dict[int, Any] = {}  # For the last rank below each cut, the value that a condition shows.
    for share, width in _quantiles(n):
        rank = int(up_to.searchsorted(share * n))
        if counts[rank] >= max(2, width * n / 2):  # A large tie is cut off on both sides.
            shown |= {last: _exact_cut(values, last) for last in (rank - 1, rank) if 0 <= last < len(values) - 1}
            continue
        for value in _roundings(values[rank]) if isinstance(values, np.ndarray) else ():
            near = bisect_right(values, value) - 1
            if near >= 0 and not is_long(value) and abs(up_to[near] - up_to[rank]) <= _LEEWAY * width * n:
                shown[near] = value
                break
        else:
            shown[rank] = _exact_cut(values, rank)

    lasts = [rank for rank in sorted(shown) if rank < len(values) - 1]
    sides = []
    for rank in lasts:
        below, above = Condition(name, "≤", shown[rank]), Condition(name, ">", shown[rank])
        if isinstance(values, list):  # "Above good" would leave the reader to recall what comes next.
            above = Condition(name, "≥", values[rank + 1])
        if rank == 0 and not is_long(values[0]):
            below = Condition(name, "=", values[0])
        if rank == len(values) - 2 and not is_long(values[-1]):
            above = Condition(name, "=", values[-1])
        sides.append((below, above))
    bins = np.searchsorted(lasts, np.arange(len(values)))[ranks]
    return Cuts(name, False, ranks, values, bins, np.tri(len(lasts), len(lasts) + 1), sides)


def _quantiles(n: int) -> list[tuple[float, float]]:
    """The shares at which to cut, each with the width of a bin there.

    A tail is cut off only if a row is expected in the corner that two such tails share. Emptier corners give such
    skewed statistics that they would raise the bar for all the other cuts.
    """
    bins = min(_MOST_BINS, max(4, n // _ROWS_A_BIN))
    tails = [(share, tail) for tail in _TAILS if n * tail**2 >= 1 for share in (tail, 1 - tail)]
    return [(step / bins, 1 / bins) for step in range(1, bins)] + tails


def _exact_cut(values: Any, rank: int) -> Any:
    """The value of this rank, or if it has many digits, a rounder number below the next."""
    value = values[rank]
    if not is_long(value) or rank == len(values) - 1:
        return value
    return next(
        (near for near in _roundings((value + values[rank + 1]) / 2) if value <= near < values[rank + 1]), value
    )


def _roundings(value: Any) -> Iterator[Any]:
    """Numbers or times near `value`, from the roundest on."""
    if isinstance(value, np.datetime64):
        yield from (value.astype(f"M8[{unit}]").astype(value.dtype) for unit in "YMDhms")
    elif isinstance(value, np.timedelta64):
        yield from (value.astype(f"m8[{unit}]").astype(value.dtype) for unit in "Dhms")
    elif isinstance(value, (np.integer, np.floating)):
        kind = int if isinstance(value, np.integer) else float
        yield kind(0)
        yield from (kind(float(f"{value:.{digits}g}")) for digits in range(1, 16))


def agreement(first: Cuts, first_cut: int, second: Cuts, second_cut: int) -> Cuts:
    """Two columns as one, which says whether a row is on the same side of a cut in both.

    Its one cut is that of the paper's block minor along L = {00, 11} and L′ = {01, 10}.
    """
    bins = (first.inside[first_cut, first.bins] != second.inside[second_cut, second.bins]).astype(np.intp)
    conditions = first.sides[first_cut][0], second.sides[second_cut][0]
    same, different = (
        Condition((first.name, second.name), word, conditions) for word in ("both or neither", "just one")
    )
    name = f"{conditions[0]}, {conditions[1]}"
    count = int(bins.min() < bins.max())
    labels = [same.relation, different.relation]
    return Cuts(name, True, bins, labels, bins, np.eye(count, bins.max() + 1), [(same, different)] * count)
