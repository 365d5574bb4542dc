"""Count the cycles of `formulas.cycles` in O(n^1.5 log n) time and O(n) memory.

A cycle has two links in x, opposite each other. Each lets its target be any cell in a *run* of the x order. Cut that
order into *strips* of about √n cells. A run is then some whole strips, and fewer than 2√n *loose* cells at its ends.
With strips of three, the cells earlier than cell 7 are

    [0 1 2] [3 4 5] 6

1. If a link goes into a strip as a whole, it does not matter which source goes with which target. That cuts the
   cycle open, and a path is counted in O(n). There are √n strips.
2. Otherwise both links are loose. There are only n^1.5 loose pairs, and each is a point (y of source, y of target).
   The links in y then ask how many pairs of such points dominate each other, which takes one sweep.

A cycle with a chord needs one x link to lie wholly left of the other. So the x order is halved again and again, and
each cycle is counted at the cut that first parts its links. The halves cost a geometric series.
"""

from collections.abc import Callable, Iterator
from functools import partial
from math import isqrt, sqrt
from typing import Any, NamedTuple

import numpy as np

from ....exact import exact_matmul
from ....native.wide import from_limbs
from ....runtime.work import PIECE_SECONDS, Pieces, Work
from ... import timings
from ..formulas.cycles import Cycle, Link
from .cycle_loops import Edge, Points, Runs, chorded_directly, through_loose_pairs, through_strips


class Plane(NamedTuple):
    """Different points in order of x and then y, and their levels. The levels need not be dense."""

    x: np.ndarray
    y: np.ndarray
    points: Points

    @classmethod
    def of(cls, x: np.ndarray, y: np.ndarray, weights: np.ndarray) -> "Plane":
        by_y = np.argsort(y, kind="stable").astype(np.uint32)
        y_place = np.empty_like(by_y)
        y_place[by_y] = np.arange(len(by_y))
        return cls(x, y, Points(weights, y_place, by_y))

    def part(self, cells: slice) -> "Plane":
        return Plane.of(self.x[cells], self.y[cells], self.points.weights[cells])

    def transposed(self) -> "Plane":
        by_y = self.points.by_y
        return Plane.of(self.y[by_y], self.x[by_y], self.points.weights[by_y])

    def x_runs(self, link: Link) -> Runs:
        return _runs(self.x, link)

    def y_runs(self, link: Link) -> Runs:
        start, stop = _runs(self.y[self.points.by_y], link)
        return Runs(start[self.points.y_place], stop[self.points.y_place])


def _runs(levels: np.ndarray, link: Link) -> Runs:
    """For each place in a sorted array, the places that the link allows next."""
    size = len(levels)
    places = np.arange(size, dtype=np.uint32)
    if not link.is_tied:
        far_end = np.full(size, 0 if link.is_earlier else size, np.uint32)
    else:
        far_end = np.searchsorted(levels, levels, "left" if link.is_earlier else "right").astype(np.uint32)
    return Runs(far_end, places) if link.is_earlier else Runs(places + np.uint32(1), far_end)


def strip_length(size: int) -> int:
    """The length at which the strips and the loose pairs cost about the same."""
    return isqrt(2 * size // 3) + 1


def _cut_into_strips(runs: Runs, length: int) -> Edge:
    first = (runs.start.astype(np.int64) + length - 1) // length * length
    past = runs.stop // length * length
    has_strips = first < past
    # A run without a whole strip is given an empty one at its end.
    start = np.where(has_strips, first, runs.stop).astype(np.uint32)
    stop = np.where(has_strips, past, runs.stop).astype(np.uint32)
    return Edge(runs, Runs(start, stop))


def _strips_in_use(whole: Runs, length: int) -> np.ndarray:
    """The strips that lie inside some run, as rows (first cell, past the last)."""
    count = len(whole.start) // length + 1
    opened = np.bincount(whole.start // length, minlength=count)
    closed = np.bincount(whole.stop // length, minlength=count)
    firsts = np.flatnonzero(np.cumsum(opened - closed)) * length
    return np.column_stack([firsts, firsts + length])


def _loose_pairs(edge: Edge) -> int:
    return int((edge.runs.stop - edge.runs.start).sum() - (edge.whole.stop - edge.whole.start).sum())


def _calls(plane: Plane, links: tuple[Link, ...], back: Runs, forth: Runs) -> Iterator[Callable[[], Any]]:
    """Short calls whose results add up to a cycle's count. `back` leads from j to i, and `forth` from k to l."""
    size = len(plane.x)
    k_to_j = plane.y_runs(links[1].reversed)
    j_to_k = plane.y_runs(links[1])
    l_to_i = plane.y_runs(links[3])
    # If the link between j and k asks for a tie, few cells may have it. Only those can be j or k.
    back = _only_from(back, j_to_k.start < j_to_k.stop)
    may_be_k = k_to_j.start < k_to_j.stop
    forth = _only_from(forth, may_be_k)
    # Those cells alone have loose pairs, so the fewer they are, the longer the strips should be.
    length = strip_length(size) * isqrt(size // max(1, int(may_be_k.sum())))
    if links[0].is_tied:  # Few pairs then enter the tree, and asking it is cheap, so longer strips pay.
        length *= 2
    kept = _cut_into_strips(back, length)
    asking = _cut_into_strips(forth, length)

    def by_strips(edge: Edge, opposite: Edge, to_source: Runs, to_target: Runs) -> Iterator[Callable[[], Any]]:
        strips = _strips_in_use(edge.whole, length)
        for some in Pieces(len(strips), len(strips) * size * timings.FOUR_CYCLE.cell_and_strip):
            chosen = strips[some.start : some.stop]
            yield partial(through_strips, plane.points, edge.whole, chosen, opposite, to_source, to_target)

    yield from by_strips(kept, Edge(forth, Runs(forth.stop, forth.stop)), k_to_j, l_to_i)
    if not _loose_pairs(kept):
        return
    yield from by_strips(asking, kept, j_to_k, plane.y_runs(links[3].reversed))
    # Each piece first builds its tree, so it must be long enough to repay that.
    seconds = (_loose_pairs(kept) + _loose_pairs(asking)) * timings.FOUR_CYCLE.loose_pair
    for some in Pieces(size, min(seconds, PIECE_SECONDS * length / 32)):
        yield partial(through_loose_pairs, plane.points, kept, asking, k_to_j, l_to_i, some.start, some.stop)


def _count(plane: Plane, links: tuple[Link, ...], back: Runs, forth: Runs, work: Work) -> int:
    calls = list(_calls(plane, links, back, forth))
    return sum(work.map(lambda call: from_limbs(call()), calls, 0))


def _only_from(runs: Runs, sources: np.ndarray) -> Runs:
    """The runs of these sources, and empty runs for the other cells."""
    return Runs(np.where(sources, runs.start, runs.stop), runs.stop)


def _count_with_chord(plane: Plane, links: tuple[Link, ...], lower_outside: np.ndarray, work: Work) -> int:
    """The cycles of `chorded_directly`. Each cell has `lower_outside` rows left of the plane and earlier in y."""
    size = len(plane.x)
    weights, y_place, by_y = plane.points
    tied = plane.x_runs(Link.TIED_EARLIER)
    steps = int(tied.start[tied.start < tied.stop].sum())
    if not steps:
        return 0
    direct_seconds = steps * timings.FOUR_CYCLE.direct_step
    if direct_seconds < _plain_seconds(size):
        directly = partial(chorded_directly, plane.points, tied.start, lower_outside)
        return sum(work.map(lambda some: from_limbs(directly(some.start, some.stop)), Pieces(size, direct_seconds), 0))

    # Cut between two levels of x, near the middle, so that i and j are never parted.
    cuts = np.flatnonzero(np.diff(plane.x)) + 1
    cut = int(cuts[abs(cuts - size // 2).argmin()])
    is_left = np.arange(size) < cut
    back = _only_from(plane.x_runs(links[0].reversed), ~is_left)
    total = _count(plane, links, back, _only_from(plane.x_runs(links[2]), is_left), work)

    # With k on the left and l outside, the choices of k depend on j alone, and those of l on i alone.
    lower_left = np.cumsum((weights * is_left)[by_y])[y_place]
    running = np.concatenate([[0], np.cumsum(weights * lower_left)])
    choices_of_j_and_k = running[tied.stop] - running[tied.start]
    total += int(exact_matmul((weights * lower_outside)[cut:], choices_of_j_and_k[cut:]))

    total += _count_with_chord(plane.part(slice(cut)), links, lower_outside[:cut], work)
    total += _count_with_chord(plane.part(slice(cut, size)), links, (lower_outside + lower_left)[cut:], work)
    return total


def count_cycle(cycle: Cycle, plane: Plane, work: Work) -> int:
    """The number of tuples of rows that form the cycle."""
    if cycle.side == 1:
        plane = plane.transposed()
    links = cycle.links
    if cycle.chord:
        return _count_with_chord(plane, links, np.zeros(len(plane.x), np.int64), work)
    return _count(plane, links, plane.x_runs(links[0].reversed), plane.x_runs(links[2]), work)


def _plain_seconds(size: int) -> float:
    rates = timings.FOUR_CYCLE
    length = strip_length(size)
    return float(rates.call + size * (2 * size / length * rates.cell_and_strip + length * rates.loose_pair))


def cycle_seconds(cycle: Cycle, size: int) -> float:
    """The rough time for so many cells. Tied links are short, unless ties are heavy, and then there are few cells."""
    tied_links = cycle.links[0].is_tied + cycle.links[2].is_tied
    share = 1 if cycle.chord else (1, 0.6, 0.2)[tied_links]
    # The loops jump about in arrays of all the cells, so each step slows down as those outgrow the caches.
    slowdown = min(max(1.0, sqrt(size / timings.FOUR_CYCLE_CELLS_IN_CACHE)), timings.FOUR_CYCLE_MOST_SLOWDOWN)
    return share * slowdown * _plain_seconds(size)
