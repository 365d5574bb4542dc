"""Confidence intervals from the normal limit under dependence, with a jackknife standard error."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..data.sample import Sample, read_sample, rows_of
from ..engines.estimation import estimate_sample
from ..engines.options import MAX_SECONDS, Options, read_options
from ..engines.planner import plan_for
from ..engines.work import SERIAL, Pieces, read_work
from ..errors import ApproximationWarning, proportion
from ..measures.algebra import Measure
from ..measures.catalogue import resolve
from ..proofs.degeneracy import degeneracy

_GROUPS, _GROUPS_IF_LARGE, _LARGE = 500, 50, 10_000
_BATCHES = 20
_CLEAR_OF_ZERO = 3
_ROWS_A_POINT = 8


@dataclass(frozen=True)
class ConfidenceInterval:
    """The answer of `confidence_interval`. It unpacks to ``low, high``.

    Attributes
    ----------
    low, high, estimate, stderr, confidence_level : float
    n : int
    """

    low: float
    high: float
    estimate: float
    stderr: float
    confidence_level: float
    n: int

    def __iter__(self) -> Iterator[float]:
        return iter((self.low, self.high))


def _replicates(
    measure: Measure, sample: Sample, group: np.ndarray, options: Options, standardize: bool, seed: int, numbers: range
) -> list[float]:
    """The estimate without each group; or, if it is subsampled, within each."""
    values, count = [], int(group.max()) + 1
    for number in numbers:
        part = Sample(rows_of(sample.ranks, group == number if options.draws else group != number), sample.dims)
        work = SERIAL._replace(seed=seed + (number << 70))
        values.append(estimate_sample(measure, part, options, work, standardize, count).value)
    return values


def confidence_interval(
    measure: Measure | str,
    x: Any,
    y: Any,
    confidence_level: float = 0.95,
    *,
    standardize: bool = False,
    engine: str = "auto",
    n_samples: int | None = None,
    nan_policy: str = "raise",
    rng: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    max_seconds: float | None = MAX_SECONDS,
    max_memory: float | None = None,
) -> ConfidenceInterval:
    """An interval for the measure: the U-statistic, plus or minus a t quantile times its standard error.

    The jackknife leaves out each row in turn; beyond 500 rows it leaves out each of 500 fixed groups, and beyond
    10,000 each of 50. With ``engine="subsample"`` the rows are split into 20 batches instead, and the interval
    is that of their mean. The other arguments are as in `estimate`.

    Warns
    -----
    ApproximationWarning
        Where the normal limit cannot be trusted: for a degenerate measure within three standard errors of 0,
        with fewer than eight rows for each point of the measure, or if the standard error is 0.

    Examples
    --------
    >>> x = [i % 10 + i / 100 for i in range(60)]
    >>> low, high = srcov.confidence_interval("tau", x, range(60))
    >>> round(low, 2), round(high, 2)
    (0.06, 0.41)
    """
    from scipy.special import stdtrit

    level = proportion(confidence_level, "confidence_level")
    options, work = (
        read_options(engine, "u", n_samples, max_seconds, max_memory),
        read_work(n_jobs, progress).seeded(rng),
    )
    sample, dropped = read_sample(x, y, nan_policy)
    (measure, dims), n = resolve(measure, sample.dims), sample.n
    if dropped and nan_policy == "propagate":
        return ConfidenceInterval(math.nan, math.nan, math.nan, math.nan, level, n + dropped)
    count = _BATCHES if options.draws else min(n, _GROUPS) if n <= _LARGE else _GROUPS_IF_LARGE
    if n < (fewest := count * measure.order if options.draws else measure.order + 1):
        raise ValueError(f"x and y have {n} complete rows, too few: this interval needs at least {fewest}")
    if options.draws:
        options = options._replace(draws=max(2, options.draws // count))
    seconds = count * (plan_for(measure, sample, options, count).seconds + 1e-4 + 3e-8 * sample.ranks.size)
    group = np.empty(n, np.int32)  # Dealt to the sorted rows, so the order of the input is immaterial.
    group[sample.distinct.of_row.argsort(kind="stable")] = np.random.default_rng(0).permutation(n) % count
    each = partial(_replicates, measure, sample, group, options, standardize, work.seed)
    values = np.concatenate(list(work.spread(each, Pieces(count, seconds), seconds)))
    if options.draws:
        centre, stderr = float(values.mean()), float(values.std(ddof=1)) / math.sqrt(count)
    else:
        centre = estimate_sample(measure, sample, options, work, standardize).value
        stderr = float((values - values[0]).std()) * math.sqrt(count - 1)
    doubt = None
    if stderr == 0:
        doubt = "the standard error is 0, as for constant or perfectly dependent data"
    elif abs(centre) < _CLEAR_OF_ZERO * stderr and degeneracy(measure, dims).degenerate is not False:
        doubt = "the measure is or may be degenerate, and the data are near independence; use independence_test"
    elif n < _ROWS_A_POINT * measure.order:
        doubt = f"{n} rows are few for a measure of order {measure.order}"
    if doubt:
        warnings.warn(
            f"the normal limit behind this interval cannot be trusted: {doubt}", ApproximationWarning, stacklevel=2
        )
    margin = float(stdtrit(count - 1, (1 + level) / 2)) * stderr
    return ConfidenceInterval(centre - margin, centre + margin, centre, stderr, level, n)
