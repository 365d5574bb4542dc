"""The engine that averages the kernel over random tuples: unbiased, with a Monte Carlo standard error.

A U-statistic is the kernel's mean over all tuples of different rows, and a V-statistic over all tuples. So the mean
over independent random tuples is unbiased for it, and its standard error is the draws' standard deviation over
√n_samples. For τ, a draw is +1 for a concordant pair and −1 for a discordant one, so 10⁴ draws have a standard
error of at most 0.01, however many rows there are.

This is an incomplete U-statistic (Blom 1976). Tests and intervals need better designs than this, and deal the rows into
blocks: see `layout`.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import partial

import numpy as np

from ...data.sample import Sample
from ...language.measures.algebra import SRC, Dims, Part
from ...language.measures.orthant import OrthantMeasure, cut_chance
from ...native.jit import compiled
from ...runtime.work import Pieces, Work
from .. import timings
from ..definition.tuples import coset_count, kernel_of, seconds_a_tuple
from ..method import EACH_DRAW, Declined, Method, Tally, Task

_DRAWS_A_STREAM = 16_384
_MAX_SYMMETRISED = 6  # At higher orders a draw is the kernel in one random ordering, which has the same mean.
_COMPARED = 4  # The points of the orthant measure that are compared with its cut.

# From a table of ranks, a number of draws and a random stream, to the integer value of each draw.
Draws = Callable[[np.ndarray, int, np.random.Generator], np.ndarray]


@compiled
def _make_distinct(tuples: np.ndarray) -> None:
    """Read entry p of each column as a place among the rows that the entries before it have left.

    So (1, 1, 0) becomes (1, 2, 0): once row 1 is taken, place 1 of the remaining rows is row 2.
    """
    order, count = tuples.shape
    for point in range(order - 2, -1, -1):
        for later in range(point + 1, order):
            for draw in range(count):
                tuples[later, draw] += tuples[later, draw] >= tuples[point, draw]


def _random_tuples(n: int, order: int, distinct_points: int, count: int, rng: np.random.Generator) -> np.ndarray:
    """Row numbers of shape (order, count). The first `distinct_points` of each tuple differ."""
    tuples = np.empty((order, count), np.int32)
    for point in range(order):
        rows_left = n - point if point < distinct_points else n
        tuples[point] = rng.integers(rows_left, size=count, dtype=np.int32)
    _make_distinct(tuples[:distinct_points])
    return tuples


def _kernel_draws(
    term: SRC, dims: Dims, repeats: bool, ranks: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    kernel = kernel_of(term, dims, term.order <= _MAX_SYMMETRISED)
    tuples = _random_tuples(ranks.shape[1], term.order, 0 if repeats else term.order, count, rng)
    return kernel.values(ranks, tuples)


def _orthant_draws(
    measure: OrthantMeasure, distinct_points: int, ranks: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    """a_X · a_Y of the orthant measure, whose terms are too many to list: each draw picks one, by its weight."""
    dims = measure.dims
    tuples = _random_tuples(ranks.shape[1], measure.order, distinct_points, count, rng)
    values = np.ones(count, np.int64)
    for columns, unordered in zip((range(dims[0]), range(dims[0], sum(dims))), measure.unordered):
        chance = float(cut_chance(len(columns)))
        # Points 0 and 3 are each compared with points 1 and 2.
        together = np.ones((2, 2, count), bool)
        for place, column in enumerate(columns):
            luck = rng.random(count)
            is_cut = np.flatnonzero(luck < chance)
            ties_are_below = luck[is_cut] < chance / 2
            cut = ranks[column, tuples[_COMPARED + column, is_cut]]
            compared = ranks[column].take(tuples[:_COMPARED].take(is_cut, axis=1))
            sides = compared == cut if place in unordered else compared < cut + ties_are_below
            together[:, :, is_cut] &= sides[[0, 3], None] == sides[None, [1, 2]]
        same = together.astype(np.int8)
        values *= same[0, 0] - same[0, 1] - same[1, 0] + same[1, 1]
    return values


def _sums(draws_of: Draws, ranks: np.ndarray, draws: int, work: Work, streams: range) -> tuple[int, int]:
    """The sum and the sum of squares of some of the draws. Each stream serves a fixed run of them."""
    total = 0
    squares = 0
    for stream in streams:
        count = min(_DRAWS_A_STREAM, draws - stream * _DRAWS_A_STREAM)
        values = draws_of(ranks, count, work.rng(stream))
        total += int(values.sum())
        squares += int(np.square(values, dtype=float).sum())
    return total, squares


def _total(draws_of: Draws, draws: int, seconds: float, sample: Sample, work: Work) -> int:
    # The rows are put in sorted order, so that their order in the input is immaterial.
    ranks = np.repeat(sample.distinct.ranks, sample.distinct.counts, axis=1)
    pieces = Pieces(-(-draws // _DRAWS_A_STREAM), seconds)
    sums = list(work.spread(partial(_sums, draws_of, ranks, draws, work), pieces, seconds))
    total = sum(piece_total for piece_total, _ in sums)
    squares = sum(piece_squares for _, piece_squares in sums)

    # The sum's variance is the number of draws times their sample variance.
    tally = Tally(total)
    tally.variance = max(0, draws * squares - total**2) / (draws - 1)
    return tally


def _method(draws_of: Draws, order: int, seconds_a_draw: float, factor: Fraction, task: Task) -> Method:
    assert task.draws is not None
    seconds = task.draws * (seconds_a_draw + timings.SUBSAMPLE.point * order)
    return Method(
        f"the kernel on {task.draws:,} random tuples",
        EACH_DRAW,
        seconds + timings.SUBSAMPLE.call,
        memory=task.n * (12 * sum(task.dims) + 30) + 10 * order * _DRAWS_A_STREAM,
        order=order,
        total=partial(_total, draws_of, task.draws, seconds),
        factor=factor,
        hybrid=task.hybrid,
    )


def methods(term: Part, task: Task) -> list[Method]:
    """The one method, for a term or for the whole orthant measure."""
    if isinstance(term, OrthantMeasure):
        distinct_points = {"u": term.order, "v": 0, "hybrid": _COMPARED}[task.kind]
        seconds_a_draw = timings.SUBSAMPLE.orthant_column * sum(task.dims)
        draws_of = partial(_orthant_draws, term, distinct_points)
        return [_method(draws_of, term.order, seconds_a_draw, term.scale / 16, task)]
    if task.hybrid or not isinstance(term, SRC):
        raise Declined('only the hybrid statistic of "orthant" can be subsampled')

    term = term.trimmed
    orderings = coset_count(term) if term.order <= _MAX_SYMMETRISED else 1
    draws_of = partial(_kernel_draws, term, task.dims, task.v)
    return [_method(draws_of, term.order, seconds_a_tuple(term, task.dims, orderings), term.scale / orderings, task)]
