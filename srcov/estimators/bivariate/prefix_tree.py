"""Running totals by place, for sweeps: add a weight to all places after one, and read a place, in O(log places).

It is the job of Fenwick's (1994) tree, but a node has eight children, and is one vector. In octal, place 19 is 2, 3.
To add 5 to every later place, add 5 to lanes 4 to 7 of the lowest tier's node 2 (places 20 to 23), and to lanes 3
to 7 of the top node (places 24 to 63). To read place 21, add lane 5 of node 2 to lane 2 of the top node. So a visit
reads one integer and adds one vector in each tier. The tiers lie one after another in one array, the lowest first.

References
----------
Fenwick, P. M. (1994). A new data structure for cumulative frequency tables. Software: Practice and Experience 24,
327–336.
"""

import numpy as np

from ...native.jit import compiled
from ...native.lanes import load, popcount, step, store
from ...native.memory import aligned_zeros


@compiled
def new_tree(places: int) -> np.ndarray:
    """A tree in which every place has the total 0."""
    return aligned_zeros(tree_size(places))


@compiled
def tree_size(places: int) -> int:
    """The length of a tree's array."""
    size = _in_whole_nodes(max(places, 1))
    while places > 8:
        places = (places + 7) >> 3
        size += _in_whole_nodes(places)
    return size


@compiled
def _in_whole_nodes(places: int) -> int:
    return (places + 7) & -8


@compiled
def visit(tree: np.ndarray, places: int, place: int, before: int, at: int, after: int) -> int:
    """Return the total at `place`. Then add `before` to each earlier place, `at` to it, and `after` to each later."""
    total = _visit_tier(tree, 0, place, before, at, after)
    tier_start = 0
    while places > 8:
        tier_start += _in_whole_nodes(places)
        places = (places + 7) >> 3
        place >>= 3
        # The places under this one's own lane have been seen to by the tiers below.
        total += _visit_tier(tree, tier_start, place, before, 0, after)
    return total


@compiled
def total_at(tree: np.ndarray, places: int, place: int) -> int:
    """The total at `place`. It is a visit that adds nothing, in a third of the time."""
    total = tree[np.uint64(place)]
    tier_start = 0
    while places > 8:
        tier_start += _in_whole_nodes(places)
        places = (places + 7) >> 3
        place >>= 3
        total += tree[np.uint64(tier_start + place)]
    return total


@compiled
def count_and_mark(bits: np.ndarray, tree: np.ndarray, place: int, count: int) -> int:
    """Return the number of marked places before `place`. Then mark `count` places, from that one on.

    A place is one of the `bits`, and the `tree` counts the marks by words. No later call may ask about a place inside
    this run, so its bits beyond the first word need not be set.
    """
    word = place >> 6
    bit = place & 63
    in_this_word = popcount(bits[np.uint64(word)] & ~(-1 << bit))
    in_earlier_words = visit(tree, len(bits), word, 0, 0, count)
    run_of_ones = ~(-1 << count) if count < 64 else -1
    bits[np.uint64(word)] |= run_of_ones << bit
    return in_this_word + in_earlier_words


@compiled
def _visit_tier(tree: np.ndarray, tier_start: int, place: int, before: int, at: int, after: int) -> int:
    found = tree[np.uint64(tier_start + place)]
    node = tier_start + (place & -8)
    store(tree, node, load(tree, node) + step(place & 7, before, at, after))
    return found
