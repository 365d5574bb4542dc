"""Every different way to deal one side's values to the rows. All are equally likely under independence.

The values a a b have three arrangements, numbered in dictionary order: a a b, a b a and b a a. An arrangement is made
from its number alone, so that workers can share the list without holding it.
"""

from dataclasses import dataclass
from math import comb

import numpy as np

from ..data.ranks import row_ranks
from ..data.sample import Sample
from ..native.jit import compiled


@dataclass(frozen=True)
class Arrangements:
    """`rows` is sorted by value, `sizes` counts the rows of each value, and `count` is their multinomial."""

    rows: np.ndarray
    sizes: np.ndarray
    count: int
    of_x: bool

    def orders(self, numbers: range) -> np.ndarray:
        """For each number, the row whose y every row receives."""
        orders = _dealt(self.rows, self.sizes, self.count, numbers.start, numbers.stop)
        return orders.argsort(axis=1) if self.of_x else orders  # Moving x is moving y the opposite way.


@compiled
def _dealt(rows: np.ndarray, sizes: np.ndarray, count: int, start: int, stop: int) -> np.ndarray:
    """The arrangements with these numbers, each as the row whose value every row receives."""
    n = len(rows)
    orders = np.empty((stop - start, n), np.int64)
    ends = np.cumsum(sizes)
    for b in range(stop - start):
        number = start + b
        ways = count
        left = sizes.copy()
        for place in range(n):
            # Of the ways that remain, each value comes next in proportion to its rows that are left.
            value = 0
            while number >= ways * left[value] // (n - place):
                number -= ways * left[value] // (n - place)
                value += 1
            ways = ways * left[value] // (n - place)
            orders[b, rows[place]] = rows[ends[value] - left[value]]
            left[value] -= 1
    return orders


def arrangements(sample: Sample, most: int) -> Arrangements | None:
    """Those of whichever side has fewer, if that is at most `most`."""
    found = []
    for of_x, ranks in ((False, sample.y), (True, sample.x)):
        if int(ranks.max()) >= most.bit_length() + 3:  # k values have at least k! arrangements.
            continue
        values = row_ranks(ranks)
        sizes = np.bincount(values)
        if (count := _multinomial(sizes.tolist(), most)) is not None:
            found.append(Arrangements(values.argsort(kind="stable"), sizes, count, of_x))
    return min(found, key=lambda side: side.count, default=None)


def _multinomial(sizes: list[int], most: int) -> int | None:
    count = 1
    placed = 0
    for size in sizes:
        if min(placed, size) >= 64:  # The binomial would be huge, and slow to find.
            return None
        placed += size
        count *= comb(placed, size)
        if count > most:
            return None
    return count
