"""The statistic for samples that are too large for the exact one: ``engine="subsample"``.

An *incomplete* U-statistic (Blom 1976) averages the kernel over some of the tuples: here, those within disjoint random
blocks of rows, as in the block tests of Zaremba, Gretton and Blaschko (2013). It has a normal limit even where the
kernel is degenerate (Chen and Kato 2019), which with independent blocks is the plain central limit theorem.

Each block also gets a few statistics with its y permuted. Under independence the values in a block's *pool* are
exchangeable, so given the pools, the data are one random choice from each. With the pools (5, 1) and (4, 2), the
observed sum 9 is one of four equally likely sums, 9, 7, 5 and 3, and the p-value is 1/4. With 100 pools of 4 there are
4¹⁰⁰ sums, for the price of four statistics. So a resample takes no pass over the data, and the limit comes from known
laws. Neither rests on any assumption about ties, rare values or skewness.

Blocks need independent rows. For clusters, series and exact tests, the subsampled statistic is the mean over random
tuples instead.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...data.sample import Sample
from ...estimators import timings
from ...estimators.incomplete.blocks import Deck, shuffled
from ...estimators.incomplete.layout import Aim, Target, best_layout, block_options
from ...estimators.incomplete.pools import block_pools
from ...estimators.planning.options import DEFAULT_DRAWS
from ...runtime.work import Work
from ..asymptotic import diagnostics
from ..asymptotic.approximation import Approximation, Normal
from ..memo import lazy_property
from ..problem import Problem
from ..schemes.base import Stratum
from .base import Estimator, LimitLaw, Statistic
from .combined import Combined
from .random_cuts import cuts_estimator

_BLOCKS_FOR_A_LIMIT = 4_000  # As a rule, so many blocks make the normal limit reliable.
_ROWS_A_POINT = 2  # A block for the limit has at least so many rows for each point of the measure.
# The most that the combined statistic may take. Its test takes twice that, and far more if it must permute.
_SHARE_OF_PATIENCE = 1 / 12
_DEALING_STREAM = 10
_CHOOSING_STREAM = 14
_BYTES_A_CHOICE = 32


@dataclass(frozen=True)
class Incomplete(Statistic):
    """One estimator serves all the strata, as they share its time. Its blocks are sized for the `method`."""

    method: str

    @property
    def rows_for_limit(self) -> float:
        return 0

    def estimators(self, strata: list[Stratum], work: Work) -> list[Estimator]:
        sample, labels = _end_to_end(strata)
        target = Target(self.measure, sample, self.options)
        deck = shuffled(sample, labels, work.rng(_DEALING_STREAM))
        by_cuts = cuts_estimator(target, deck, work) if self.method in ("auto", "asymptotic") else None
        if by_cuts is not None:
            return [by_cuts]
        fewest_blocks = 1
        if self.method == "asymptotic":
            fewest_blocks = max(2, min(_BLOCKS_FOR_A_LIMIT, sample.n // (_ROWS_A_POINT * self.fewest_rows)))
        return [BlocksEstimator(target, deck, Aim(self.repeats, fewest_blocks, self.fewest_rows), work)]


def incomplete_if_subsampled(problem: Problem) -> Statistic:
    """It serves if the caller asks, and for a default test of "orthant" on so many rows that it loses little."""
    statistic = problem.statistic
    settings = problem.settings
    options = settings.options
    if not problem.scheme.is_exchangeable or settings.method == "exact" or settings.pairs:
        return statistic
    is_default = isinstance(statistic, Combined) and settings.method == "auto" and options.engine == "auto"
    if is_default and problem.seconds > _SHARE_OF_PATIENCE * settings.patience:
        options = options._replace(engine="subsample", draws=DEFAULT_DRAWS)
    if not options.draws:
        return statistic
    options = block_options(statistic.measure, statistic.dims, options)
    return Incomplete(statistic.measure, statistic.dims, options, settings.n_resamples, settings.method)


def _end_to_end(strata: list[Stratum]) -> tuple[Sample, np.ndarray | None]:
    """The strata as one sample, and the label of each row."""
    if len(strata) == 1:
        return strata[0].sample, None
    samples = [stratum.sample for stratum in strata]
    labels = np.repeat(np.arange(len(samples), dtype=np.int32), [sample.n for sample in samples])
    return Sample(np.concatenate([sample.ranks for sample in samples], axis=1), samples[0].dims), labels


class BlocksEstimator(Estimator):
    """The weighted mean over the blocks of each one's statistic, less the mean of its permutations.

    A permuted block's U-statistic has mean 0, so that is still unbiased for the measure. And each pool then has mean 0
    exactly, so nothing depends on rare values that the pools happen not to show.
    """

    weight = 1.0

    def __init__(self, target: Target, deck: Deck, aim: Aim, work: Work) -> None:
        self._target = target
        self._work = work
        self._layout = best_layout([target], deck, aim)
        self._blocks = self._layout.blocks(deck, work)
        self.n = int(self._blocks.sizes.sum())
        # A lone block has all the resamples in its pool, and gets the ordinary permutation test.
        self._is_one_block = len(self._blocks.sizes) == 1 and aim.fewest_blocks == 1
        self.has_mean_zero = not (self._is_one_block and target.options.v)

    @property
    def engine(self) -> str:
        return "subsample"

    @property
    def seconds(self) -> float:
        return self._layout.seconds

    @lazy_property
    def _pools(self) -> np.ndarray:
        """What each block may add to the statistic. The first column is what it does add."""
        pools = block_pools([self._target], self._blocks, self._layout, self._work)[:, 0]
        if self._is_one_block:
            return pools
        size = pools.shape[1]
        from_first = pools - pools[:, :1]  # So that a constant pool gives exact zeros.
        contrasts = (from_first - from_first.mean(axis=1, keepdims=True)) * (size / (size - 1))
        weights = self._blocks.sizes - self._target.fewest_rows + 1.0
        return (contrasts * (weights / weights.sum())[:, None])[contrasts.any(axis=1)]

    def observed(self, work: Work) -> np.ndarray:
        return self._pools[:, :1].sum(axis=0)

    def resample(self, count: int, work: Work, key: tuple[int, ...], shared: bool) -> np.ndarray:
        if self._is_one_block:
            return self._pools[0, 1 : count + 1, None]
        rng = work.rng(_CHOOSING_STREAM, *key)
        sums = np.zeros(count)
        size = self._pools.shape[1]
        at_once = max(1, int(self._target.options.budget.scratch / (_BYTES_A_CHOICE * count)))
        for start in range(0, len(self._pools), at_once):
            some = self._pools[start : start + at_once]
            chosen = rng.integers(size, size=(len(some), count), dtype=np.int32)
            chosen += size * np.arange(len(some), dtype=np.int32)[:, None]
            sums += some.take(chosen).sum(axis=0)
        return sums[:, None]

    def resampling_seconds(self, count: int, shared: bool) -> float:
        return timings.PERMUTING.cell * count * len(self._blocks.sizes)

    def limit_laws(self, work: Work, reliable_only: bool) -> list[LimitLaw] | None:
        if self._is_one_block:
            return None
        pools = self._pools
        if not pools.size:
            return [Approximation(Normal(0), diagnostic="no block's statistic changed when it was permuted")]
        largest = abs(pools).max()
        std = largest * math.sqrt(((pools / largest) ** 2).mean(axis=1).sum())
        standardised = pools / std
        variances = (standardised**2).mean(axis=1)
        skewness = (standardised**3).mean(axis=1).sum()
        excess_kurtosis = ((standardised**4).mean(axis=1) - 3 * variances**2).sum()
        diagnostic = diagnostics.of_blocks(lyapunov_ratio=(abs(standardised) ** 3).mean(axis=1).sum())
        return [Approximation(Normal(1), std, diagnostic, float(skewness), float(excess_kurtosis))]
