"""Independent rows, whose y may be permuted in any way (Fisher 1935; Pitman 1937).

With ties, many permutations give the same data, so only the different *arrangements* are listed. The values a a b have
three, numbered in dictionary order: a a b, a b a and b a a. All are equally likely.
"""

from collections.abc import Callable
from functools import partial
from math import comb, inf

import numpy as np

from ...data.ranks import row_ranks
from .base import Listing, Outline, Scheme

_QUICKLY_LISTED_ROWS = 200  # On more rows, even counting the arrangements is work.


class Permutations(Scheme):
    is_exchangeable = True

    @classmethod
    def applies(cls, outline: Outline) -> bool:
        return not outline.design.has_dependent_rows

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return random_orders(self.sample.n, rng, count)

    def listing(self, most: int) -> Listing | None:
        """The arrangements of whichever side has fewer."""
        found = []
        for of_x, ranks in ((False, self.sample.y), (True, self.sample.x)):
            if int(ranks.max()) >= most.bit_length() + 3:  # k values have at least k! arrangements.
                continue
            values = row_ranks(ranks)
            if (count := _multinomial(np.bincount(values).tolist(), most)) is not None:
                found.append(Listing(count, partial(_orders_of_side, values, count, of_x)))
        return min(found, key=lambda listing: listing.size, default=None)

    def quickly_listed(self, seconds_each: Callable[[], float]) -> float:
        return inf if self.sample.n <= _QUICKLY_LISTED_ROWS else 0


def random_orders(n: int, rng: np.random.Generator, count: int) -> np.ndarray:
    """So many random permutations of 0, …, n − 1."""
    orders = np.tile(np.arange(n), (count, 1))
    return rng.permuted(orders, axis=1, out=orders)


def _orders_of_side(values: np.ndarray, count: int, of_x: bool, numbers: range) -> np.ndarray:
    orders = arrangements(values, count, np.array(numbers))
    return orders.argsort(axis=1) if of_x else orders  # Moving x is moving y the opposite way.


def arrangements(values: np.ndarray, count: int, numbers: np.ndarray) -> np.ndarray:
    """The orders with these numbers, among the `count` arrangements of some dense ranks.

    Of the arrangements that remain, each value comes next in proportion to its rows that are left.
    """
    n = len(values)
    rows = values.argsort(kind="stable")
    sizes = np.bincount(values)
    ends = sizes.cumsum()
    each = np.arange(len(numbers))
    left = np.tile(sizes[:, None], len(numbers))
    remaining = np.full(len(numbers), count)
    orders = np.empty((len(numbers), n), np.intp)
    for place in range(n):
        up_to = left.cumsum(axis=0)
        value = (up_to <= numbers * (n - place) // remaining).sum(axis=0)
        with_value = left[value, each]
        numbers = numbers - remaining * (up_to[value, each] - with_value) // (n - place)
        remaining = remaining * with_value // (n - place)
        orders[:, rows[place]] = rows[ends[value] - with_value]
        left[value, each] -= 1
    return orders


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
