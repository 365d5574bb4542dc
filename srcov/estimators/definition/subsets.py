"""List the subsets, or the multisets, of some rows, starting anywhere in the list.

The order is colexicographic: the last member changes most slowly. The subsets of two among four rows are

    number     0       1       2       3       4       5
    subset   (0, 1)  (0, 2)  (1, 2)  (0, 3)  (1, 3)  (2, 3)

and the number of (a, b, c, …) is C(a, 1) + C(b, 2) + C(c, 3) + …, so a thread can begin at any number. Adding 0, 1,
2, … to the members of a multiset makes it a subset, which numbers the multisets too.
"""

from bisect import bisect_right
from functools import partial
from math import comb

import numpy as np

from ...native.jit import compiled


def subset_count(order: int, rows: int, repeats: bool) -> int:
    """The number of subsets of `order` rows, or with `repeats` of multisets."""
    return comb(rows + order - 1, order) if repeats else comb(rows, order)


def numbered_subsets(order: int, rows: int, repeats: bool, numbers: range) -> np.ndarray:
    """The subsets, or with `repeats` the multisets, that have these numbers. Each is a column, in increasing order."""
    first = np.empty(order, np.int32)
    remainder = numbers.start
    for place in reversed(range(order)):
        subsets_below = partial(_subsets_below, place + 1)
        member = bisect_right(range(rows + order), remainder, key=subsets_below) - 1
        remainder -= subsets_below(member)
        first[place] = member - place if repeats else member
    return _following(first, len(numbers), 0 if repeats else 1)


def _subsets_below(size: int, row: int) -> int:
    return comb(row, size)


@compiled
def _following(first: np.ndarray, count: int, gap: int) -> np.ndarray:
    """`count` increasing tuples from `first` on, whose members differ by at least `gap`."""
    order = len(first)
    current = first.copy()
    tuples = np.empty((order, count), np.int32)
    done = 0
    while done < count:
        # In a run only the first member rises, until it meets the second.
        run = min(count - done, current[1] - gap + 1 - current[0])
        for place in range(order):
            members = tuples[place, done:]
            rise = 1 if place == 0 else 0
            for i in range(run):
                members[i] = current[place] + rise * i
        done += run
        # Then, as on an odometer, the members that can't rise start again, and the next one rises.
        current[0] = 0
        place = 1
        while place < order - 1 and current[place] + gap == current[place + 1]:
            current[place] = place * gap
            place += 1
        current[place] += 1
    return tuples
