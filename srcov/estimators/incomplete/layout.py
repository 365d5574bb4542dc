"""Size the blocks of an incomplete statistic by the planner's costs.

`n_samples` buys a fixed amount of planned time. Within it, the layout with the most *information* wins, which is a
rough model of 1 / variance. K blocks of b rows have a variance of about s / (K b) + 1 / (K b²), where s is 0 for a
degenerate measure near independence. So 1,000 exact blocks of 1,000 rows are as good there as one sample of 31,600
rows, where 10⁵ independent tuples are as good as 300 rows. Where exact blocks are too costly, as at high orders,
each block is estimated from random tuples.

The layout depends on the measure, the numbers of rows and of levels, and the table of timing constants. It never
depends on a clock, nor on how x and y are paired.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...data.sample import Sample
from ...errors import TooCostlyError, as_typed
from ...language.declarations import ORTHANT, R
from ...language.measures.algebra import Dims, Measure
from ...runtime.budget import Budget
from ...runtime.work import Work
from ...theory.proofs.recognition import known_form
from .. import timings
from ..method import Task
from ..planning.options import Options
from ..planning.planner import plan_within_limits
from ..planning.plans import Plan
from .blocks import Blocks, Deck

SECONDS_A_SAMPLE = 4e-5  # So the default n_samples buys four seconds.
_LEAST_SECONDS = 0.01
_BLOCK_MEMORY = 2**28  # Fixed, so that the layout is the same on every machine.
_MANY_REPEATS = 10**9  # The planner then asks every engine.
_FEWEST_IF_PARTIAL = 20  # A layout that leaves blocks out keeps at least so many.
_TUPLE_BLOCKS = 40
_TUPLES_A_PAIR = 4  # So many random tuples are worth about one pair of rows in an exact block.
_POOLS = (4, 8, 16, 32, 64)
_KEEPING_STREAM = 11

# The weight s of the variance's first term. A test guards a little against a measure that is not degenerate.
_FIRST_ORDER_IN_TESTS = 1 / 2000
_FIRST_ORDER_IN_INTERVALS = 1 / 20


@dataclass(frozen=True)
class Target:
    """A measure of one side against another. `sides` is (0, 1) for X against Y, and (0, 0) for X against itself."""

    measure: Measure
    sample: Sample
    options: Options
    sides: tuple[int, int] = (0, 1)

    @property
    def fewest_rows(self) -> int:
        return self.options.fewest_rows(self.measure)

    def columns(self, which: int) -> slice:
        x_columns = self.sample.dims[0]
        return slice(x_columns, None) if self.sides[which] else slice(None, x_columns)

    def plan(self, rows: int, draws: int | None) -> Plan:
        """The plan for any block of so many rows. It is exact if `draws` is ``None``."""
        x_levels, y_levels = (self.sample.levels[self.columns(which)] for which in (0, 1))
        task = Task(
            n=rows,
            distinct=min(rows, math.prod(x_levels) * math.prod(y_levels)),
            dims=(len(x_levels), len(y_levels)),
            ties=(min(x_levels) < self.sample.n, min(y_levels) < self.sample.n),
            v=self.options.v,
            draws=draws,
            hybrid=self.options.hybrid,
        )
        options = self.options._replace(
            engine="subsample" if draws else "auto",
            draws=draws,
            budget=Budget(math.inf, self.options.budget.memory or (None if draws else _BLOCK_MEMORY)),
        )
        return plan_within_limits(self.measure, task, options, _MANY_REPEATS)


class Aim(NamedTuple):
    """What the blocks are for. `resamples` is 0 for an interval. Each block needs `fewest_rows`."""

    resamples: int
    fewest_blocks: int
    fewest_rows: int
    cost_factor: float = 1.0


class Layout(NamedTuple):
    """Each stratum is dealt into so many blocks (`counts`), and `kept` of them all are used.

    Each gets `pool` statistics: its own, and the rest with its y permuted. With `draws` those are subsampled.
    """

    counts: np.ndarray
    kept: int
    pool: int
    draws: int | None
    seconds: float
    information: float

    def blocks(self, deck: Deck, work: Work) -> Blocks:
        return deck.dealt(self.counts).some(self.kept, work.rng(_KEEPING_STREAM))


def best_layout(targets: Sequence[Target], deck: Deck, aim: Aim) -> Layout:
    """The layout with the most information for the time that `n_samples` buys."""
    options = targets[0].options
    assert options.draws is not None
    budget = _LEAST_SECONDS + SECONDS_A_SAMPLE * options.draws
    layouts = list(_exact_layouts(targets, deck.stratum_sizes, aim, budget))
    if not options.hybrid:
        with suppress(TooCostlyError):  # They may need more than max_memory.
            layouts.append(_tuple_layout(targets, deck.stratum_sizes, aim, budget))
    while not layouts:  # Only exact blocks are left, so a tiny budget is stretched.
        if budget > options.budget.seconds or budget > 1e9:
            raise TooCostlyError(f"no blocks of rows fit within {as_typed('max_seconds')} and {as_typed('max_memory')}")
        budget *= 4
        layouts = list(_exact_layouts(targets, deck.stratum_sizes, aim, budget))
    best = max(layouts, key=lambda layout: layout.information)
    require_time(best.seconds, options)
    return best


def require_time(seconds: float, options: Options) -> None:
    work = f"with {as_typed(n_samples=options.draws)} this"
    options.budget.require(work, seconds, advice=f"Use a smaller {as_typed('n_samples')}")


def block_options(measure: Measure, dims: Dims, options: Options) -> Options:
    """The options with the statistic settled: by default hybrid for "orthant", and for R of several columns."""
    if not options.statistic_is_open:
        return options
    known = known_form(measure, dims)
    is_hybrid = known is not None and (known[0].kind == ORTHANT or (known[0].kind == R and known[0].dims != (1, 1)))
    return options.with_statistic("hybrid" if is_hybrid else "u")


def _counts(stratum_sizes: np.ndarray, most_rows: int, fewest_rows: int) -> np.ndarray:
    """How many blocks of at most so many rows each stratum makes, unless they would then be too small."""
    return np.minimum(-(-stratum_sizes // most_rows), stratum_sizes // fewest_rows)


def _block_sizes(stratum_sizes: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The size and the number of the blocks in each stratum that has any."""
    used = counts > 0
    return stratum_sizes[used] // counts[used], counts[used]


def _candidate_sizes(stratum_sizes: np.ndarray, aim: Aim) -> list[int]:
    """Limits on a block's rows that rise by about a third, up to the largest that leaves enough blocks."""
    largest = int(stratum_sizes.max())
    sizes: list[int] = []
    parts = max(1, math.ceil(aim.fewest_blocks * largest / stratum_sizes.sum()))
    while not sizes or sizes[-1] > aim.fewest_rows:
        sizes.append(max(-(-largest // parts), aim.fewest_rows))
        parts = max(parts + 1, parts * 4 // 3)
    return sorted(set(sizes))


def _pools(aim: Aim, blocks: float) -> list[int]:
    """The pools worth trying. Their combinations over the blocks must far outnumber the resamples."""
    if not aim.resamples:
        return [1]
    whole = aim.resamples + 1
    least = min(math.ceil((100 * whole) ** (1 / blocks)), whole)
    if blocks == 1:
        return [whole]
    return sorted({max(pool, least) for pool in _POOLS})


def _information(aim: Aim, pool: int, rows: float, pairs: float) -> float:
    if not aim.resamples:
        return 1 / (_FIRST_ORDER_IN_INTERVALS / rows + 1 / pairs)
    # The test compares a block with the mean of its permutations, which has a variance of its own.
    return (pool - 1) / pool / (_FIRST_ORDER_IN_TESTS / rows + 1 / pairs)


def _handling_seconds(sample: Sample, sizes: np.ndarray, pool: int) -> np.ndarray:
    """The time to gather, rank and permute a block of each size."""
    cost = timings.BLOCKS
    each_row = cost.cell * sum(sample.dims) + pool * timings.PERMUTING.cell * (1 + sample.dims[1])
    return cost.block + pool * cost.statistic + sizes * each_row


def _exact_layouts(targets: Sequence[Target], stratum_sizes: np.ndarray, aim: Aim, budget: float) -> Iterator[Layout]:
    planned_sizes: list[int] = []
    planned_seconds: list[float] = []
    for most_rows in _candidate_sizes(stratum_sizes, aim):
        try:
            seconds = aim.cost_factor * sum(target.plan(most_rows, None).seconds for target in targets)
        except TooCostlyError:
            return
        if seconds > budget:
            return
        planned_sizes.append(most_rows)
        planned_seconds.append(seconds)

        counts = _counts(stratum_sizes, most_rows, aim.fewest_rows)
        sizes, numbers = _block_sizes(stratum_sizes, counts)
        blocks = int(numbers.sum())
        rows = float(numbers @ sizes)
        pairs = float(numbers @ (sizes - aim.fewest_rows + 1.0) ** 2)
        statistic_seconds = np.interp(sizes, planned_sizes, planned_seconds)
        for pool in _pools(aim, rows / sizes.max()):
            seconds = float(numbers @ (pool * statistic_seconds + _handling_seconds(targets[0].sample, sizes, pool)))
            kept = min(blocks, int(blocks * budget / seconds))
            if kept == blocks or kept >= max(_FEWEST_IF_PARTIAL, aim.fewest_blocks):
                share = kept / blocks
                information = _information(aim, pool, share * rows, share * pairs)
                yield Layout(counts, kept, pool, None, share * seconds, information)


def _tuple_layout(targets: Sequence[Target], stratum_sizes: np.ndarray, aim: Aim, budget: float) -> Layout:
    """A few blocks, as large as there is time to sort, and random tuples in each for the rest of the time."""
    sample = targets[0].sample
    blocks = max(aim.fewest_blocks, _TUPLE_BLOCKS)
    affordable_rows = budget / (timings.BLOCKS.tuple_cell * sum(sample.dims) * (_POOLS[0] if aim.resamples else 1))
    most_rows = int(min(stratum_sizes.sum(), affordable_rows)) // blocks
    # A test does not need many blocks, and very small ones would hold few different tuples.
    least_rows = aim.fewest_rows * (4 if aim.fewest_blocks == 1 else 1)
    counts = _counts(stratum_sizes, max(most_rows, least_rows), aim.fewest_rows)
    sizes, numbers = _block_sizes(stratum_sizes, counts)
    kept = int(min(numbers.sum(), max(blocks, affordable_rows // sizes.max())))
    share = kept / numbers.sum()
    rows = share * float(numbers @ sizes)
    pool = _pools(aim, max(1, rows / sizes.max()))[0]

    trial = 10**6
    a_draw = sum(target.plan(int(sizes.max()), trial).seconds for target in targets) / trial
    draws = max(2, int(budget / (kept * pool * a_draw)))
    pairs = share * float(numbers @ (sizes - aim.fewest_rows + 1.0) ** 2)
    pairs = 1 / (1 / pairs + _TUPLES_A_PAIR / (kept * draws))
    # It is marked down a little, so that where exact blocks are about as good they are preferred.
    return Layout(counts, kept, pool, draws, kept * pool * draws * a_draw, _information(aim, pool, rows, pairs) / 2)
