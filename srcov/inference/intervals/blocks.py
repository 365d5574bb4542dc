"""Standard errors from disjoint random blocks of rows, which are independent samples from one law.

*A subsampled interval* is the t interval for the mean of the blocks' statistics. It covers both the sampling of the
rows and the subsampling.

*An exact statistic* on many rows can borrow its standard error from blocks. The variance of a U-statistic of b rows is
about A / b + B / b² (Hoeffding 1948). So that of one sixteenth of the rows, divided by 16, is A / n + 16 B / n², where
the truth is A / n + B / n². It errs only upwards, and only near independence, where B matters. Dealing the rows four
times gives 60 degrees of freedom for at most four estimates.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ...data.sample import Sample, part_of, require_rows
from ...errors import as_typed
from ...estimators.estimates import estimate_sample
from ...estimators.incomplete.blocks import Blocks, shuffled
from ...estimators.incomplete.layout import Aim, Layout, Target, best_layout
from ...estimators.incomplete.pools import block_pools
from ...estimators.planning.options import Options
from ...estimators.planning.planner import plan_for
from ...estimators.standardizing import standardized, unit_of, with_itself
from ...language.measures.algebra import Measure
from ...runtime.work import SERIAL, Pieces, Work
from .spread import Spread, shape_of

_INTERVAL_BLOCKS = 20
_FEWEST_HYBRID_ROWS = 8  # Half of such a block still has a hybrid statistic.
_MOST_SKEWNESS = 0.5  # Of the mean of the blocks.
_FEWEST_INFORMATIVE = 10
_ROUNDING = 1e-12
_DEALING_STREAM = 10

_BLOCKS = 16
_DEALS = 4
_ROWS_A_POINT = 100  # In smaller blocks the second term of the variance matters under strong dependence too.


class SubsampledInterval(NamedTuple):
    """`diagnostic` says why the t interval is unreliable, if it is. It uses `n` rows."""

    spread: Spread
    diagnostic: str | None
    n: int


def subsampled_interval(
    measure: Measure, sample: Sample, options: Options, work: Work, standardize: bool
) -> SubsampledInterval:
    """The options must name the U-statistic or the hybrid one."""
    targets = [Target(measure, sample, options)]
    if standardize:
        targets += [Target(with_itself(measure, sample.dims, side), sample, options, (side, side)) for side in (0, 1)]
    fewest = _FEWEST_HYBRID_ROWS if options.hybrid else max(target.fewest_rows for target in targets)
    require_rows(sample, _INTERVAL_BLOCKS * fewest, f"with {as_typed(engine='subsample')} this interval")

    deck = shuffled(sample, None, work.rng(_DEALING_STREAM))
    layout = best_layout(targets, deck, Aim(0, _INTERVAL_BLOCKS, fewest, 2.0 if options.hybrid else 1.0))
    blocks = layout.blocks(deck, work)
    values = block_pools(targets, blocks, layout, work)[:, :, 0]
    if options.hybrid:
        values = _without_hybrid_bias(values, targets, blocks, layout, work)
    n = int(blocks.sizes.sum())

    means = values.mean(axis=0)
    if not standardize:
        return SubsampledInterval(*_spread_of_mean(float(means[0]), values[:, 0]), n)
    unit = unit_of(*means[1:])
    if math.isnan(unit):
        return SubsampledInterval(Spread(math.nan, math.nan, len(values) - 1), None, n)
    # The delta method: to first order, the ratio is the mean of these.
    linearised = (values[:, 0] - means[0] * (values[:, 1] / means[1] + values[:, 2] / means[2]) / 2) / unit
    linearised[abs(linearised) < _ROUNDING] = 0
    return SubsampledInterval(*_spread_of_mean(float(standardized(*means)), linearised), n)


def _without_hybrid_bias(
    values: np.ndarray, targets: list[Target], blocks: Blocks, layout: Layout, work: Work
) -> np.ndarray:
    """A hybrid statistic of b rows has a bias of about c/b, which many blocks would not average away.

    Its halves have twice that bias, so extrapolating from them removes it. This is Quenouille's (1949) jackknife.
    """
    size = int(blocks.sizes[0])
    half = size // 2
    starts = np.column_stack([blocks.starts, blocks.starts + half]).ravel()
    halves = Blocks(blocks.rows, starts, np.full(len(starts), half))
    of_halves = block_pools(targets, halves, layout, work).reshape(len(values), 2, -1).mean(axis=1)
    return (size * values - half * of_halves) / (size - half)


def _spread_of_mean(estimate: float, values: np.ndarray) -> tuple[Spread, str | None]:
    """The spread of an estimate that varies as the mean of these values does, and any diagnostic."""
    count = len(values)
    std, skewness, kurtosis = shape_of(values)
    if not std:
        return Spread(estimate, 0.0, count - 1), "the standard error is 0, as for constant or perfectly dependent data"
    # Satterthwaite's (1946) rule: heavy tails make the variance's estimate as unsteady as that of fewer normal values.
    dof = 2 / (2 / (count - 1) + max(kurtosis - 3, 0) / count)
    diagnostic = None
    unusual = count - np.unique(values, return_counts=True)[1].max()
    if abs(skewness) > _MOST_SKEWNESS * math.sqrt(count) or unusual < _FEWEST_INFORMATIVE:
        diagnostic = "a few blocks of rows carry most of the variance, as with rare values"
    return Spread(estimate, std / math.sqrt(count - 1), dof), diagnostic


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
    options.budget.require("the interval", seconds, advice=f"Use {as_typed(engine='subsample')}")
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
    return part_of(sample, deals[deal].rows_in(block))


def _estimates(
    measure: Measure, sample: Sample, options: Options, standardize: bool, deals: list[Blocks], numbers: range
) -> list[float]:
    blocks = (_block(sample, deals, number) for number in numbers)
    return [estimate_sample(measure, block, options, SERIAL, standardize, _DEALS * _BLOCKS).value for block in blocks]
