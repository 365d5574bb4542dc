"""The standard error of an exact statistic on many rows, from its values on random blocks: for any measure.

The variance of a U-statistic of b rows is about A / b + B / b². So that of one sixteenth of the rows, divided by 16,
is A / n + 16 B / n², where the truth is A / n + B / n². It errs only upwards, and only near independence, where B
matters. Dealing the rows four times gives 60 degrees of freedom for at most four estimates, and for less if the
statistic costs more than n log n.
"""

import math
from functools import partial

import numpy as np

from ..data.sample import Sample
from ..estimators.estimates import estimate_sample
from ..estimators.incomplete.blocks import Blocks, ranked_again, shuffled
from ..estimators.planning.options import Options
from ..estimators.planning.planner import plan_for
from ..language.measures.algebra import Measure
from ..runtime.work import SERIAL, Pieces, Work

_BLOCKS = 16
_DEALS = 4
_ROWS_A_POINT = 100  # In smaller blocks the second term of the variance matters under strong dependence too.


def spread_of_blocks(
    measure: Measure, sample: Sample, options: Options, work: Work, standardize: bool
) -> tuple[float, float] | None:
    """The standard error and its degrees of freedom, or ``None`` if the blocks would be too small to tell."""
    size = sample.n // _BLOCKS
    if size < _ROWS_A_POINT * min(measure.order, 6) or _has_a_rare_side(sample, size):
        return None
    # The deals are fixed, so that an exact interval needs no seed.
    rng = np.random.default_rng(0)
    deck = shuffled(sample, None, rng)
    deals = [deck._replace(rows=rng.permutation(deck.rows)).dealt(np.array([_BLOCKS])) for _ in range(_DEALS)]

    count = _DEALS * _BLOCKS
    seconds = count * plan_for(measure, _block(sample, deals, 0), options, count).seconds
    each = partial(_estimates, measure, sample, options, standardize, deals)
    values = np.concatenate(list(work.spread(each, Pieces(count, seconds), seconds)))
    block_variance = (values - values[0]).reshape(_DEALS, _BLOCKS).var(axis=1, ddof=1).mean()
    return math.sqrt(block_variance * size / sample.n), _DEALS * (_BLOCKS - 1)


def _has_a_rare_side(sample: Sample, size: int) -> bool:
    """Whether a block expects few rows that are away from the commonest value in both x and y."""
    unusual = [1 - np.bincount(column).max() / sample.n for column in sample.ranks]
    x_columns = sample.dims[0]
    return bool(size * min(unusual[:x_columns]) * min(unusual[x_columns:]) < 20)


def _block(sample: Sample, deals: list[Blocks], number: int) -> Sample:
    deal, block = divmod(number, _BLOCKS)
    return Sample(ranked_again(deals[deal].ranks(sample, block)), sample.dims)


def _estimates(
    measure: Measure, sample: Sample, options: Options, standardize: bool, deals: list[Blocks], numbers: range
) -> list[float]:
    blocks = (_block(sample, deals, number) for number in numbers)
    return [estimate_sample(measure, block, options, SERIAL, standardize, _DEALS * _BLOCKS).value for block in blocks]
