"""The subsampled statistic of the orthant measure by random cuts, where its χ² limit is reliable.

A few hundred features of each side can miss an interaction of several columns. So a large sample is dealt into up to
four blocks, each with features of its own, and the blocks' independent limits are added. More would hide weak trends,
as k blocks multiply the statistic's spread by √k.

The limit treats each 2 × 2 table's count as normal. The tables that carry the weight are those of the most spread
column of each side, where a column's *spread* is the mean of |u_i − u_j|: 1/3 without ties, and p(1 − p) for an event
of chance p. For categories it is the mean of p(1 − p) over the rows. A block of b rows expects about b times both
spreads in its rarest corner, and that must be large.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...data.sample import Sample
from ...estimators.incomplete.blocks import Blocks, Deck
from ...estimators.incomplete.layout import Target, require_time
from ...estimators.incomplete.random_cuts import CutStatistic, cut_memory, cut_seconds, cut_statistic
from ...language.declarations import ORTHANT
from ...language.measures.algebra import Columns
from ...runtime.work import Work
from ...theory.proofs.recognition import known_form
from ..asymptotic.approximation import Approximation
from ..asymptotic.chi_squares import ChiSquares
from ..asymptotic.diagnostics import FEWEST_IN_A_CORNER
from .base import Estimator, LimitLaw

_ROWS_A_BLOCK = 30_000
_MOST_BLOCKS = 4
_MOST_STRATA = 64
_MOST_FEATURES = 1024
_FEATURE_STREAM = 13


@dataclass
class CutsEstimator(Estimator):
    """It is made only where its limit is reliable, so it is never resampled."""

    value: float
    limit: Approximation
    n: int
    weight: float = 1.0

    @property
    def engine(self) -> str:
        return "subsample"

    @property
    def seconds(self) -> float:
        return 0.0

    def observed(self, work: Work) -> np.ndarray:
        return np.array([self.value])

    def limit_laws(self, work: Work, reliable_only: bool) -> list[LimitLaw]:
        return [self.limit]


def cuts_estimator(target: Target, deck: Deck, work: Work) -> CutsEstimator | None:
    """``None`` unless this is the hybrid statistic of "orthant", and the limit is reliable for these margins."""
    sample = target.sample
    options = target.options
    assert options.draws is not None
    known = known_form(target.measure, sample.dims) if options.hybrid else None
    if known is None or known[0].kind != ORTHANT or len(deck.stratum_sizes) > _MOST_STRATA:
        return None
    unordered = known[0].unordered
    expected = np.array([_expected_count(sample, unordered, rows) for rows in _strata_rows(deck)])
    if expected.min() < FEWEST_IN_A_CORNER:
        return None
    wanted = deck.stratum_sizes // max(_ROWS_A_BLOCK, sample.n // _MOST_BLOCKS)
    counts = np.clip(wanted, 1, (expected // FEWEST_IN_A_CORNER).astype(int))
    blocks = deck.dealt(counts)

    # There are n_samples pairs of features.
    features = min(math.isqrt(options.draws - 1) + 1, _MOST_FEATURES)
    if not options.budget.allows(memory=cut_memory(int(blocks.sizes.max()), sample.dims, features)):
        return None
    seconds = sum(cut_seconds(size, sample.dims, features) for size in blocks.sizes.tolist())
    require_time(seconds, options)
    each = partial(_one_block, sample, unordered, blocks, features, work)
    parts = list(work.spread(each, range(len(blocks.sizes)), seconds))

    shares = blocks.sizes / blocks.sizes.sum()
    weights = np.concatenate([share * part.weights for share, part in zip(shares, parts)])
    if not weights.any():  # Very few features, all of them constant on one side.
        return None
    law = ChiSquares(weights, np.concatenate([part.dofs for part in parts]))
    kurtosis = float((counts / expected).max())  # That of a Poisson count.
    factor = float(known[1])
    limit = Approximation(law, factor, skewness=math.sqrt(kurtosis), excess_kurtosis=kurtosis)
    return CutsEstimator(factor * float(shares @ [part.value for part in parts]), limit, int(blocks.sizes.sum()))


def _one_block(
    sample: Sample, unordered: Columns, blocks: Blocks, features: int, work: Work, block: int
) -> CutStatistic:
    # How many threads BLAS has must not change the last digits.
    with work._replace(n_jobs=1).blas():
        ranks = sample.ranks.take(blocks.rows_in(block), axis=1)
        return cut_statistic(ranks, sample.dims, features, work.rng(_FEATURE_STREAM, block), unordered)


def _strata_rows(deck: Deck) -> list[np.ndarray | None]:
    """The rows of each stratum. ``None`` stands for all of them."""
    if len(deck.stratum_sizes) == 1:
        return [None]
    return list(np.split(deck.rows, deck.stratum_sizes.cumsum()[:-1]))


def _expected_count(sample: Sample, unordered: Columns, rows: np.ndarray | None) -> float:
    """The number of rows, times the greatest spread of a column of X, times that of Y."""
    n = sample.n if rows is None else len(rows)
    by_category = {*unordered[0], *(sample.dims[0] + place for place in unordered[1])}
    spreads: list[float] = []
    for place, (column, levels) in enumerate(zip(sample.ranks, sample.levels)):
        if levels == sample.n and place not in by_category:
            spreads.append(1 / 3)
        else:
            chances = np.bincount(column if rows is None else column[rows]) / n
            spreads.append((chances**2 * (1 - chances)).sum() if place in by_category else (1 - (chances**3).sum()) / 3)
    return n * max(spreads[: sample.dims[0]]) * max(spreads[sample.dims[0] :])
