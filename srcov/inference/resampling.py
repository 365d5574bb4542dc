"""The statistic under rearrangements of Y: random ones, or every one that differs."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from math import comb, prod

import numpy as np

from ..compiled.jit import compiled
from ..data.ranks import pair_ranks, row_ranks
from ..data.sample import Sample
from ..engines.plans import Plan
from ..engines.work import Pieces, Work

MAX_ARRANGEMENTS = 5_000_000
_STREAM_ENTRIES = 2**15
_PIECE_ENTRIES = 2**20

Orders = Callable[[range], np.ndarray]


def _shuffled(n: int, strata: np.ndarray | None, work: Work, numbers: range) -> np.ndarray:
    """The permutations with these numbers. A stream gives a fixed run of them, however the work is cut."""
    run = min(max(_STREAM_ENTRIES // n, 1), 256)
    streams = range(numbers.start // run, (numbers.stop - 1) // run + 1)
    orders = np.concatenate(
        [work.rng(1, stream).permuted(np.tile(np.arange(n), (run, 1)), axis=1) for stream in streams]
    )
    orders = orders[numbers.start % run :][: len(numbers)]
    if strata is not None:  # Each stratum's rows, in their shuffled order, take that stratum's places.
        grouped = np.take_along_axis(orders, strata[orders].argsort(axis=1, kind="stable"), axis=1)
        orders[:, strata.argsort(kind="stable")] = grouped
    return orders


def random_orders(n: int, strata: np.ndarray | None, work: Work) -> Orders:
    return partial(_shuffled, n, strata, work)


@dataclass(frozen=True)
class Arrangements:
    """The different ways to deal one side's values to the rows of each stratum. All are equally likely.

    `rows` is sorted by stratum and then by value. `sizes` counts the rows of each run of equal values,
    `bounds` says where each stratum's runs start, and `ways` is each stratum's multinomial coefficient.
    """

    rows: np.ndarray
    sizes: np.ndarray
    bounds: np.ndarray
    ways: np.ndarray
    of_x: bool

    @property
    def size(self) -> int:
        return prod(self.ways.tolist())

    def __call__(self, numbers: range) -> np.ndarray:
        orders = _dealt(self.rows, self.sizes, self.bounds, self.ways, numbers.start, numbers.stop)
        return orders.argsort(axis=1) if self.of_x else orders


@compiled
def _dealt(
    rows: np.ndarray, sizes: np.ndarray, bounds: np.ndarray, ways: np.ndarray, start: int, stop: int
) -> np.ndarray:
    """The arrangements with these numbers, each as the row whose value every row receives."""
    orders, ends = np.empty((stop - start, len(rows)), np.int64), np.cumsum(sizes)
    for b in range(stop - start):
        number, left, place = start + b, sizes.copy(), 0
        for s in range(len(ways)):
            number, own, count = number // ways[s], number % ways[s], ways[s]
            for remaining in range(ends[bounds[s + 1] - 1] - place, 0, -1):
                run = bounds[s]
                while own >= count * left[run] // remaining:
                    own -= count * left[run] // remaining
                    run += 1
                count = count * left[run] // remaining
                orders[b, rows[place]] = rows[ends[run] - left[run]]
                left[run] -= 1
                place += 1
    return orders


def arrangements(sample: Sample, strata: np.ndarray | None, most: int) -> Arrangements | None:
    """Those of whichever side has fewer, if that is at most `most`."""
    found = []
    for of_x, ranks in ((False, sample.y), (True, sample.x)):
        if strata is None and int(ranks.max()) >= most.bit_length() + 3:  # k values have at least k! arrangements.
            continue
        groups = np.zeros(sample.n, np.int32) if strata is None else strata
        runs = pair_ranks(groups, row_ranks(ranks))
        rows, sizes = runs.argsort(kind="stable"), np.bincount(runs)
        bounds = np.searchsorted(groups[rows[sizes.cumsum() - 1]], np.arange(groups.max() + 2))
        if (ways := _ways(sizes, bounds, most)) is not None:
            found.append(Arrangements(rows, sizes, bounds, np.array(ways), of_x))
    return min(found, key=lambda own: own.size, default=None)


def _ways(sizes: np.ndarray, bounds: np.ndarray, most: int) -> list[int] | None:
    ways, total = [], 1
    for start, stop in pairwise(bounds):
        ways.append(1)
        placed = 0
        for size in map(int, sizes[start:stop]):
            choices = comb(placed + size, size) if min(placed, size) < 64 else most + 1
            placed, ways[-1], total = placed + size, ways[-1] * choices, total * choices
            if total > most:
                return None
    return ways


def _statistics(chosen: Plan, x: np.ndarray, y: np.ndarray, orders: Orders, seed: int, numbers: range) -> list[int]:
    return chosen._numerators(x, np.ascontiguousarray(y.take(orders(numbers), axis=1).swapaxes(0, 1)), seed)


def resampled(chosen: Plan, sample: Sample, orders: Orders, count: int, work: Work) -> list[int]:
    """The statistic's exact numerator under each of `count` rearrangements."""
    seconds = count * (chosen.seconds + 1e-8 * sample.y.size)
    pieces = Pieces(count, seconds, longest=max(1, _PIECE_ENTRIES // sample.y.size))
    each = partial(_statistics, chosen, sample.x, sample.y, orders, work.seed)
    return [value for values in work.spread(each, pieces, seconds) for value in values]
