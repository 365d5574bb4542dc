"""The statistic of each block of rows, and its *pool*: that value, and a few more with the block's y permuted."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ...data.sample import rows_of
from ...runtime.work import Pieces, Work
from ..planning.plans import Plan
from .blocks import Blocks
from .layout import Layout, Target

_ROWS_A_STREAM = 4096
_CELLS_AT_ONCE = 2**20
_PERMUTING_STREAM = 12


def block_pools(targets: Sequence[Target], blocks: Blocks, layout: Layout, work: Work) -> np.ndarray:
    """An array of shape (blocks, targets, pool). The first of each pool is the statistic of the block as it is."""
    plans = {size: [target.plan(size, layout.draws) for target in targets] for size in set(blocks.sizes.tolist())}
    run = max(1, _ROWS_A_STREAM // int(blocks.sizes.max()))
    each = partial(_some_streams, targets, plans, blocks, layout.pool, run, work)
    pieces = Pieces(-(-len(blocks.sizes) // run), layout.seconds)
    return np.concatenate(list(work.spread(each, pieces, layout.seconds)))


def _some_streams(
    targets: Sequence[Target],
    plans: dict[int, list[Plan]],
    blocks: Blocks,
    pool: int,
    run: int,
    work: Work,
    streams: range,
) -> np.ndarray:
    """Each random stream serves a fixed run of blocks, however the work is cut."""
    values = []
    for stream in streams:
        rng = work.rng(_PERMUTING_STREAM, stream)
        for block in range(stream * run, min((stream + 1) * run, len(blocks.sizes))):
            ranks = rows_of(targets[0].sample.ranks, blocks.rows_in(block))
            sized_plans = plans[ranks.shape[1]]
            values.append([_pool(target, plan, ranks, pool, rng) for target, plan in zip(targets, sized_plans)])
    return np.array(values)


def _pool(target: Target, plan: Plan, ranks: np.ndarray, pool: int, rng: np.random.Generator) -> list[float]:
    x = ranks[target.columns(0)]
    y = ranks[target.columns(1)]
    seed = int(rng.integers(2**62))  # Random tuples are drawn alike for the whole pool.
    at_once = max(1, target.options.budget.ranks_at_once(_CELLS_AT_ONCE) // y.size)
    values: list[float] = []
    for start in range(0, pool, at_once):
        orders = np.empty((min(at_once, pool - start), y.shape[1]), np.intp)
        orders[:] = np.arange(y.shape[1])
        permuted = orders if start else orders[1:]
        rng.permuted(permuted, axis=1, out=permuted)
        ys = np.ascontiguousarray(y.take(orders, axis=1).swapaxes(0, 1))
        values += plan.statistics(x[None], ys, seed)[0].tolist()
    return values
