"""Leave out each row from any measure, by crediting the kernel of every set of rows to its members."""

from functools import partial
from math import factorial

import numpy as np

from ...data.sample import Sample
from ...language.measures.algebra import SRC
from ...native.jit import compiled
from ...runtime.work import Pieces, Work
from .. import timings
from ..definition.naive import MAX_ORDER
from ..definition.subsets import numbered_subsets, subset_count
from ..definition.tuples import coset_count, kernel_of, seconds_a_tuple
from ..method import Task
from .ways import Changes, Way

_SETS_AT_ONCE = 32_768


@compiled
def _credit(values: np.ndarray, sets: np.ndarray, held: np.ndarray) -> None:
    """Add each set's value to each of its different members, and to the total in the last place.

    A value is a sum over all orderings. Where a row stands k times in a set, k! of those are the same tuple.
    """
    order = len(sets)
    for number in range(len(values)):
        if values[number]:
            value = float(values[number])
            run = 1
            for place in range(1, order):
                run = run + 1 if sets[place, number] == sets[place - 1, number] else 1
                if run > 1:
                    value /= run
            for place in range(order):
                if place == 0 or sets[place, number] != sets[place - 1, number]:
                    held[np.uint32(sets[place, number])] += value
            held[-1] += value


def _piece(term: SRC, repeats: bool, sample: Sample, numbers: range) -> np.ndarray:
    kernel = kernel_of(term, sample.dims, True)
    held = np.zeros(sample.n + 1)
    for start in range(0, len(numbers), _SETS_AT_ONCE):
        sets = numbered_subsets(term.order, sample.n, repeats, numbers[start : start + _SETS_AT_ONCE])
        _credit(kernel.values(sample.ranks, sets), sets, held)
    return held


def _changes(term: SRC, repeats: bool, seconds: float, sample: Sample, work: Work) -> Changes:
    pieces = Pieces(subset_count(term.order, sample.n, repeats), seconds)
    held = sum(work.spread(partial(_piece, term, repeats, sample), pieces, seconds), np.zeros(sample.n + 1))
    return Changes(float(held[-1]), -held[:-1])


def ways(term: SRC, task: Task) -> list[Way]:
    count = subset_count(term.order, task.n, task.v)
    if term.order > MAX_ORDER or count >= 2**62:
        return []
    cost = timings.LEFT_OUT_SETS
    seconds = cost.call + count * (seconds_a_tuple(term, task.dims, coset_count(term)) + cost.member * term.order)
    memory = 40 * task.n + term.order * (20 * _SETS_AT_ONCE + 3 * factorial(term.order))
    # The kernel is summed over one ordering from each coset of the group.
    factor = term.scale * len(term.signed_group.elements)
    return [Way(seconds, memory, term.order, partial(_changes, term, task.v, seconds), factor)]
