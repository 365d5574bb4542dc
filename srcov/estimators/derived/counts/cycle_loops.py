"""The compiled loops behind `cycles`, which explains them. Cells are numbered in x order."""

from typing import Any, NamedTuple

import numpy as np

from ....native.jit import compiled
from ....native.wide import int128, limbs
from ...bivariate.prefix_tree import new_tree, total_at, visit


class Points(NamedTuple):
    """Each cell's number of rows, its place in y order, and the cell at each such place."""

    weights: np.ndarray
    y_place: np.ndarray
    by_y: np.ndarray


class Runs(NamedTuple):
    """For each cell, the places from `start` up to `stop` in one side's order: those that a link allows next."""

    start: np.ndarray
    stop: np.ndarray


class Edge(NamedTuple):
    """The `runs` of a link in x, and the `whole` strips inside each. What is left at the two ends is *loose*."""

    runs: Runs
    whole: Runs


@compiled
def _sum_over(running: np.ndarray, runs: Runs, cell: int) -> int:
    return int(running[runs.stop[cell]] - running[runs.start[cell]])


@compiled
def through_strips(
    points: Points, whole: Runs, strips: np.ndarray, opposite: Edge, to_source: Runs, to_target: Runs
) -> Any:
    """Count the cycles in which one x link, from a *source* to a *target*, goes into one of `strips` as a whole.

    A strip is a row (first cell, past the last). The other x link takes the loose places of `opposite`. Its source
    finds ours in `to_source`, and its target finds ours in `to_target`. For one strip, our source and target can be
    chosen independently, so the cycle falls open into a path, and three running sums count it.
    """
    weights, _, by_y = points
    size = len(weights)
    weights_by_y = np.empty(size, np.int32)
    starts_by_y = np.empty(size, np.uint32)
    stops_by_y = np.empty(size, np.uint32)
    for place in range(size):
        weights_by_y[place] = weights[by_y[place]]
        starts_by_y[place] = whole.start[by_y[place]]
        stops_by_y[place] = whole.stop[by_y[place]]
    sources = np.zeros(size + 1, np.int32)
    targets = np.zeros(size + 1, np.int32)
    paths = np.zeros(size + 1, np.int64)
    total = int128(0)
    for strip in range(len(strips)):
        first = strips[strip, 0]
        past = strips[strip, 1]
        sources_so_far = 0
        targets_so_far = 0
        for place in range(size):
            sources_so_far += weights_by_y[place] * ((starts_by_y[place] <= first) & (first < stops_by_y[place]))
            targets_so_far += weights_by_y[place] * ((first <= by_y[place]) & (by_y[place] < past))
            sources[place + 1] = sources_so_far
            targets[place + 1] = targets_so_far
        paths_so_far = 0
        for cell in range(size):
            paths_so_far += weights[cell] * _sum_over(targets, to_target, cell)
            paths[cell + 1] = paths_so_far
        for cell in range(size):
            onwards = _sum_over(paths, opposite.runs, cell) - _sum_over(paths, opposite.whole, cell)
            total += int128(weights[cell] * _sum_over(sources, to_source, cell)) * onwards
    return limbs(total)


@compiled
def _add_at(tree: np.ndarray, size: int, place: int, amount: int) -> None:
    """The tree has one place more than there are cells, and the total at a place is that of the earlier ones."""
    visit(tree, size + 1, place, 0, 0, amount)


@compiled
def _add_pairs(tree: np.ndarray, points: Points, edge: Edge, source: int, sign: int) -> None:
    """Add or take away the pairs of `source` with each of its loose targets, at the target's place in y."""
    weights, y_place, _ = points
    amount = sign * weights[source]
    for target in range(edge.runs.start[source], edge.whole.start[source]):
        _add_at(tree, len(weights), int(np.int64(y_place[target])), amount * weights[target])
    for target in range(edge.whole.stop[source], edge.runs.stop[source]):
        _add_at(tree, len(weights), int(np.int64(y_place[target])), amount * weights[target])


@compiled
def _closed_by(tree: np.ndarray, weights: np.ndarray, to_target: Runs, first: int, past: int) -> Any:
    """The pairs in the tree whose target is allowed by a cell from `first` up to `past`, summed over those cells."""
    size = len(weights)
    total = int128(0)
    for cell in range(first, past):
        start = int(np.int64(to_target.start[cell]))
        stop = int(np.int64(to_target.stop[cell]))
        if start < stop:
            pairs = total_at(tree, size + 1, stop)
            if start:
                pairs -= total_at(tree, size + 1, start)
            total += int128(pairs) * weights[cell]
    return total


@compiled
def _tree_of_pairs(points: Points, edge: Edge, first_place: int, past_place: int) -> np.ndarray:
    """The tree that `_add_pairs` would leave after the sources at these places in y, in O(n log n)."""
    weights, y_place, by_y = points
    size = len(weights)
    changes = np.zeros(size + 1, np.int64)
    for place in range(first_place, past_place):
        source = by_y[place]
        changes[edge.runs.start[source]] += weights[source]
        changes[edge.whole.start[source]] -= weights[source]
        changes[edge.whole.stop[source]] += weights[source]
        changes[edge.runs.stop[source]] -= weights[source]
    tree = new_tree(size + 1)
    sources = 0
    for target in range(size):
        sources += changes[target]
        if sources:
            _add_at(tree, size, int(np.int64(y_place[target])), sources * weights[target])
    return tree


@compiled
def through_loose_pairs(
    points: Points, kept: Edge, asking: Edge, to_source: Runs, to_target: Runs, first_place: int, past_place: int
) -> Any:
    """Count the cycles in which both x links are loose, and the source of `asking` is at one of these places in y.

    That source moves up in y. A tree holds the pairs of `kept` whose source it allows, in `to_source`. Both ends of
    that run only ever move up, so each pair enters and leaves once. Each target then asks the tree, in `to_target`.
    """
    weights, _, by_y = points
    left = int(np.int64(to_source.start[by_y[first_place]]))
    entered = int(np.int64(to_source.stop[by_y[first_place]]))
    tree = _tree_of_pairs(points, kept, left, entered)
    total = int128(0)
    for place in range(first_place, past_place):
        source = int(np.int64(by_y[place]))
        while entered < to_source.stop[source]:
            _add_pairs(tree, points, kept, int(np.int64(by_y[entered])), 1)
            entered += 1
        while left < to_source.start[source]:
            _add_pairs(tree, points, kept, int(np.int64(by_y[left])), -1)
            left += 1
        if left < entered:
            cycles = _closed_by(tree, weights, to_target, asking.runs.start[source], asking.whole.start[source])
            cycles += _closed_by(tree, weights, to_target, asking.whole.stop[source], asking.runs.stop[source])
            total += cycles * weights[source]
    return limbs(total)


@compiled
def chorded_directly(points: Points, level_start: np.ndarray, lower_outside: np.ndarray, start: int, stop: int) -> Any:
    """Count the cycles with a chord, in O(n) for each tied cell i from `start` up to `stop`.

    They are the (i, j, k, l) with l before k in x order, k at a lower x than the tied j and i, and, in y order, k
    before j before i and l before i. Besides these cells, l may be any of the `lower_outside[i]` rows on their left.
    """
    weights, y_place, _ = points
    size = len(weights)
    tied_up_to = np.zeros(size, np.int64)  # By place in y, the rows of this level of x that are at or before it.
    total = int128(0)
    for i in range(start, stop):
        first = np.int64(level_start[i])
        if i == first or first == 0:
            continue
        if i in (start, first + 1):
            tied_up_to[:] = 0
            cell = first
            while cell < size and level_start[cell] == first:
                tied_up_to[y_place[cell]] = weights[cell]
                cell += 1
            for place in range(1, size):
                tied_up_to[place] += tied_up_to[place - 1]
        tied_before_i = tied_up_to[y_place[i]] - weights[i]
        choices_of_l = lower_outside[i]
        cycles = int128(0)
        for k in range(first):
            weight = weights[k] * (y_place[k] < y_place[i])
            choices_of_j = tied_before_i - tied_up_to[y_place[k]]
            cycles += int128(weight * choices_of_j) * choices_of_l
            choices_of_l += weight
        total += cycles * weights[i]
    return limbs(total)
