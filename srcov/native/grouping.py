"""Regroup more items than the cache holds, without ever jumping about in memory.

The items are cut into *runs* that fit in the cache, and each run is sorted by group, on its own::

    groups of run 0:  1 0 2 0     stored:  0 0 1 2     bounds[0] = 0, 2, 3, 4
    groups of run 1:  2 1 1 0     stored:  0 1 1 2     bounds[1] = 4, 5, 7, 8

Group g is then the pieces ``bounds[run, g] : bounds[run, g + 1]`` of all runs, in the items' first order. Runs don't
depend on each other, and nor do groups, so threads can share out both steps.
"""

import numpy as np

from .jit import compiled
from .lanes import prefetch

_PIECES_AHEAD = 6
_LINE_BYTES = 64
_FETCHED_BYTES = 512  # Further into a piece, the processor has seen the pattern and fetches ahead by itself.


@compiled
def order_by_group(groups: np.ndarray, first_place: int, bounds: np.ndarray) -> np.ndarray:
    """The stable order of a run's items by group. It fills `bounds`, for a run that is stored from `first_place`."""
    next_place = np.zeros(len(bounds), np.int32)
    for i in range(len(groups)):
        next_place[np.uint32(groups[i])] += 1
    placed = 0
    for group in range(len(bounds)):
        size = next_place[group]
        next_place[group] = placed
        bounds[group] = first_place + placed
        placed += size
    order = np.empty(len(groups), np.int32)
    for i in range(len(groups)):
        its_group = np.uint32(groups[i])
        order[np.uint32(next_place[its_group])] = i
        next_place[its_group] += 1
    return order


@compiled
def store_in_order(values: np.ndarray, order: np.ndarray, stored: np.ndarray) -> None:
    """Write ``values[order]`` to the start of `stored`. Only the reading jumps about, and `values` is in the cache."""
    for i in range(len(order)):
        stored[i] = values[np.uint32(order[i])]


@compiled
def gather(stored: np.ndarray, bounds: np.ndarray, group: int, added: np.ndarray, result: np.ndarray) -> None:
    """Copy a group's items to the start of `result`, adding ``added[run]`` to those of each run."""
    items_a_line = _LINE_BYTES // stored.itemsize
    done = 0
    for run in range(len(bounds)):
        later = min(run + _PIECES_AHEAD, len(bounds) - 1)
        fetched = min(bounds[later, group + 1] + items_a_line, bounds[later, group] + _FETCHED_BYTES // stored.itemsize)
        for place in range(bounds[later, group], fetched, items_a_line):
            prefetch(stored, place)
        start = bounds[run, group]
        size = bounds[run, group + 1] - start
        amount = added[run]
        for i in range(size):
            result[np.uint64(done + i)] = stored[np.uint64(start + i)] + amount
        done += size


@compiled
def put_back(values: np.ndarray, bounds: np.ndarray, group: int, stored: np.ndarray) -> None:
    """The reverse of `gather`: write `values` over a group's items."""
    done = 0
    for run in range(len(bounds)):
        start = bounds[run, group]
        size = bounds[run, group + 1] - start
        for i in range(size):
            stored[np.uint64(start + i)] = values[np.uint64(done + i)]
        done += size


def group_sizes(bounds: np.ndarray) -> np.ndarray:
    """The number of items in each group."""
    return np.diff(bounds.sum(axis=0))
