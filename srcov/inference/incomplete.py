"""Tests and intervals for samples too large for the exact statistic: ``engine="subsample"``.

The statistic is an *incomplete* one, which averages the kernel over some of the tuples: here, those within disjoint
random blocks of rows. Chen and Kato (arXiv:1712.00771) show that incomplete U-statistics have normal limits even where
the kernel is degenerate. With disjoint blocks that is the plain central limit theorem, as the blocks are independent.

For a test, each block also gets a few statistics with its y permuted. Under independence the values in a block's
*pool* are exchangeable, so given the pools, the data are one random choice from each. With the pools (5, 1) and
(4, 2), the observed sum 9 is one of four equally likely sums, 9, 7, 5 and 3, and the p-value is 1/4. With 100 pools of
4 there are 4¹⁰⁰ sums, for the price of four statistics. So the null law is a sum of independent variables whose
laws are known. It is sampled, which is an exact permutation test, or replaced by its normal limit where Lyapunov's
ratio shows that to be close. Neither rests on any assumption about ties, rare values or skewness.

`incomplete_blocks` sizes the blocks, and `incomplete_cuts` has a stronger design for the orthant measure.
"""

import math
from typing import NamedTuple

import numpy as np

from ..data.sample import Sample
from ..errors import as_typed, warn
from ..estimators.incomplete.blocks import Blocks, shuffled
from ..estimators.planning.options import Options
from ..estimators.standardizing import with_itself
from ..language.declarations import ORTHANT, R
from ..language.measures.algebra import Dims, Measure
from ..runtime.work import Work
from ..theory.proofs.recognition import known_form
from .approximation import Approximation, Normal
from .counted import ExactLaw
from .incomplete_blocks import Aim, Design, Target, best_design, block_statistics, blocks_of
from .incomplete_cuts import cut_test
from .strata import require_rows
from .trust import doubt_about_blocks

_BLOCKS_FOR_A_LIMIT = 4_000  # As a rule, so many blocks make the normal limit trusted.
_ROWS_A_POINT = 2  # A block for the limit has at least so many rows for each point of the measure.
_CHOICES_AT_ONCE = 2**20
_ROUNDING = 1e-12

_INTERVAL_BLOCKS = 20
_MOST_SKEWNESS = 0.5  # Of the mean of the blocks.
_FEWEST_INFORMATIVE = 10
_FEWEST_HYBRID_ROWS = 8  # Half of such a block still has a hybrid statistic.


class IncompleteTest(NamedTuple):
    """The answer of `incomplete_test`. It has `null_statistics` or an `approximation`, as `method` says.

    `n` counts the rows used, and `kind` says which statistic the blocks have. No rearrangement could have given a
    p-value below `least_pvalue`.
    """

    statistic: float
    pvalue: float
    method: str
    n: int
    kind: str
    null_statistics: np.ndarray | None = None
    approximation: Approximation | None = None
    least_pvalue: float = 0.0


class IncompleteInterval(NamedTuple):
    """The interval is `centre` ± `stderr` times a t quantile. `doubt` says why that cannot be trusted, if so."""

    centre: float
    stderr: float
    dof: float
    doubt: str | None
    n: int
    kind: str


def block_options(measure: Measure, dims: Dims, options: Options) -> Options:
    """The options with the statistic settled: by default hybrid for "orthant", and for R of several columns."""
    if not options.statistic_is_open:
        return options
    known = known_form(measure, dims)
    is_hybrid = known is not None and (known[0].kind == ORTHANT or (known[0].kind == R and known[0].dims != (1, 1)))
    return options.with_statistic("hybrid" if is_hybrid else "u")


def incomplete_test(
    measure: Measure,
    sample: Sample,
    options: Options,
    work: Work,
    alternative: str,
    method: str,
    n_resamples: int,
    strata: np.ndarray | None = None,
) -> IncompleteTest:
    """Test independence on random blocks. `method` is "auto", "permutation" or "asymptotic"."""
    options = block_options(measure, sample.dims, options)
    target = Target(measure, sample, options)
    fewest = target.fewest_rows
    require_rows(sample, fewest, "this test")
    deck = shuffled(sample, strata, work.rng(10))
    if deck.stratum_sizes.max() < fewest:
        return IncompleteTest(0.0, 1.0, "permutation", 0, options.kind, np.zeros(1), least_pvalue=1.0)

    known = known_form(measure, sample.dims) if options.hybrid and method != "permutation" else None
    if known is not None and known[0].kind == ORTHANT:
        by_cuts = cut_test(float(known[1]), sample, deck, options, work)
        if by_cuts is not None:
            return _by_limit(by_cuts.statistic, by_cuts.limit, alternative, by_cuts.n, options.kind)

    fewest_blocks = 1
    if method == "asymptotic":
        fewest_blocks = max(2, min(_BLOCKS_FOR_A_LIMIT, sample.n // (_ROWS_A_POINT * fewest)))
    design = best_design([target], deck, Aim(n_resamples, fewest_blocks, fewest))
    blocks = blocks_of(design, deck, work)
    pools = block_statistics([target], blocks, design, work)[:, 0]
    n = int(blocks.sizes.sum())
    if len(pools) == 1 and method != "asymptotic":  # This is the ordinary permutation test.
        law = ExactLaw(pools[0], has_mean_zero=not options.v)
        return _by_draws(law, law.least_pvalue(alternative), alternative, n, options.kind)

    weights = blocks.sizes - fewest + 1.0
    choices = _contrasts(pools) * (weights / weights.sum())[:, None]
    choices = choices[choices.any(axis=1)]
    statistic = float(choices[:, 0].sum())
    limit = _normal_limit(choices)
    if method == "asymptotic" or (method == "auto" and limit.doubt is None):
        return _by_limit(statistic, limit, alternative, n, options.kind)
    law = ExactLaw(np.append(statistic, _random_sums(choices, n_resamples, work)), has_mean_zero=True)
    return _by_draws(law, law.least_pvalue(alternative), alternative, n, options.kind)


def _by_limit(statistic: float, limit: Approximation, alternative: str, n: int, kind: str) -> IncompleteTest:
    pvalue = float(limit.pvalues(np.array([statistic]), alternative)[0])
    return IncompleteTest(statistic, pvalue, "asymptotic", n, kind, None, limit, 0.0 if limit.std else 1.0)


def _by_draws(law: ExactLaw, least_pvalue: float, alternative: str, n: int, kind: str) -> IncompleteTest:
    """The law's first value is the data's. Counting it among the draws is what makes the test hold its level."""
    pvalue = float(law.pvalues(law.values[:1], alternative)[0])
    return IncompleteTest(float(law.values[0]), pvalue, "permutation", n, kind, law.values[1:], None, least_pvalue)


def _contrasts(pools: np.ndarray) -> np.ndarray:
    """Each value less the mean of the others in its pool.

    A permuted block's U-statistic has mean 0, so the first column is still unbiased for the measure. And each row has
    mean 0 exactly, so nothing depends on rare values that the pools happen not to show.
    """
    size = pools.shape[1]
    from_first = pools - pools[:, :1]  # So that a constant pool gives exact zeros.
    return (from_first - from_first.mean(axis=1, keepdims=True)) * (size / (size - 1))


def _normal_limit(choices: np.ndarray) -> Approximation:
    """The limit of a sum of one random choice from each row."""
    if not choices.size:
        return Approximation(Normal(0), doubt="no block's statistic changed when it was permuted")
    largest = abs(choices).max()
    std = largest * math.sqrt(((choices / largest) ** 2).mean(axis=1).sum())
    standardised = choices / std
    variances = (standardised**2).mean(axis=1)
    skewness = (standardised**3).mean(axis=1).sum()
    excess_kurtosis = ((standardised**4).mean(axis=1) - 3 * variances**2).sum()
    doubt = doubt_about_blocks(lyapunov_ratio=(abs(standardised) ** 3).mean(axis=1).sum())
    return Approximation(Normal(std), 1.0, doubt, float(skewness), float(excess_kurtosis))


def _random_sums(choices: np.ndarray, count: int, work: Work) -> np.ndarray:
    """So many sums of one random choice from each row."""
    rng = work.rng(14)
    sums = np.zeros(count)
    pool = choices.shape[1]
    at_once = max(1, _CHOICES_AT_ONCE // count)
    for start in range(0, len(choices), at_once):
        some = choices[start : start + at_once]
        chosen = rng.integers(pool, size=(len(some), count), dtype=np.int32)
        chosen += pool * np.arange(len(some), dtype=np.int32)[:, None]
        sums += some.take(chosen).sum(axis=0)
    return sums


def incomplete_interval(
    measure: Measure, sample: Sample, options: Options, work: Work, standardize: bool = False
) -> IncompleteInterval:
    """The mean of independent blocks, with its standard error, which covers both the rows and the subsampling."""
    options = block_options(measure, sample.dims, options)
    if options.v:  # A small block's V-statistic is biased, and its U-statistic estimates the same measure.
        options = options.with_statistic("u")
    targets = [Target(measure, sample, options)]
    if standardize:
        targets += [Target(with_itself(measure, sample.dims, side), sample, options, (side, side)) for side in (0, 1)]
    fewest = _FEWEST_HYBRID_ROWS if options.hybrid else max(target.fewest_rows for target in targets)
    require_rows(sample, _INTERVAL_BLOCKS * fewest, f"with {as_typed(engine='subsample')} this interval")

    deck = shuffled(sample, None, work.rng(10))
    design = best_design(targets, deck, Aim(0, _INTERVAL_BLOCKS, fewest, 2.0 if options.hybrid else 1.0))
    blocks = blocks_of(design, deck, work)
    values = block_statistics(targets, blocks, design, work)[:, :, 0]
    if options.hybrid:
        values = _without_hybrid_bias(values, targets, blocks, design, work)
    n = int(blocks.sizes.sum())

    means = values.mean(axis=0)
    if not standardize:
        return IncompleteInterval(float(means[0]), *_error_of_mean(values[:, 0]), n, options.kind)
    for name, norm in zip("xy", means[1:]):
        if norm <= 0:
            message = f"cannot standardize: the measure of {name} with itself is {norm:g}. Is {name} constant?"
            warn(message, RuntimeWarning)
            return IncompleteInterval(math.nan, math.nan, len(values) - 1, None, n, options.kind)
    # The delta method: to first order, the ratio is the mean of these.
    scale = math.sqrt(means[1] * means[2])
    linearised = (values[:, 0] - means[0] * (values[:, 1] / means[1] + values[:, 2] / means[2]) / 2) / scale
    linearised[abs(linearised) < _ROUNDING] = 0
    return IncompleteInterval(float(means[0] / scale), *_error_of_mean(linearised), n, options.kind)


def _without_hybrid_bias(
    values: np.ndarray, targets: list[Target], blocks: Blocks, design: Design, work: Work
) -> np.ndarray:
    """A hybrid statistic of b rows has a bias of about c/b, which many blocks would not average away.

    Its halves have twice that bias, so extrapolating from them removes it. This is Quenouille's jackknife.
    """
    size = int(blocks.sizes[0])
    half = size // 2
    starts = np.column_stack([blocks.starts, blocks.starts + half]).ravel()
    halves = Blocks(blocks.rows, starts, np.full(len(starts), half))
    of_halves = block_statistics(targets, halves, design, work).reshape(len(values), 2, -1).mean(axis=1)
    return (size * values - half * of_halves) / (size - half)


def _error_of_mean(values: np.ndarray) -> tuple[float, float, str | None]:
    """The standard error, its degrees of freedom, and any doubt about the t limit."""
    count = len(values)
    deviations = values - values[0]
    deviations -= deviations.mean()
    spread = math.sqrt((deviations**2).mean())
    if not spread:
        return 0.0, count - 1, "the standard error is 0, as for constant or perfectly dependent data"
    skewness = ((deviations / spread) ** 3).mean()
    excess_kurtosis = max(((deviations / spread) ** 4).mean() - 3, 0)
    # Satterthwaite's rule: heavy tails make the variance's estimate as unsteady as that of fewer normal values.
    dof = 2 / (2 / (count - 1) + excess_kurtosis / count)
    doubt = None
    unusual = count - np.unique(values, return_counts=True)[1].max()
    if abs(skewness) > _MOST_SKEWNESS * math.sqrt(count) or unusual < _FEWEST_INFORMATIVE:
        doubt = "a few blocks of rows carry most of the variance, as with rare values"
    return spread / math.sqrt(count - 1), float(dof), doubt
