"""`independence_test`: read the arguments, run the test, and give its warnings."""

import math
from typing import Any

from ..data.labels import read_labels
from ..data.sample import read_sample
from ..errors import ApproximationWarning, NoPowerWarning, as_typed, warn
from ..estimators.planning.options import read_options
from ..estimators.zero_kernel import warn_if_zero_kernel
from ..language.catalogue import resolve
from ..language.measures.algebra import Measure
from ..runtime.budget import MAX_SECONDS
from ..runtime.work import read_work
from .designs import read_request, settle
from .one_test import Data, run_test
from .results import IndependenceTest


def independence_test(
    measure: Measure | str,
    x: Any,
    y: Any,
    *,
    method: str = "auto",
    n_resamples: int = 9999,
    alternative: str | None = None,
    statistic: str | None = None,
    standardize: bool = False,
    strata: Any = None,
    clusters: Any = None,
    serial: bool = False,
    combine: bool = True,
    engine: str = "auto",
    n_samples: int | None = None,
    nan_policy: str = "raise",
    rng: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    max_seconds: float | None = MAX_SECONDS,
    max_memory: float | None = None,
) -> IndependenceTest:
    """Test whether X and Y are independent.

    By default the rows must be independent of each other. If they are a time series, or come in groups such as
    families or repeated visits, the p-value can be far too small: pass `serial` or `clusters`.

    Parameters
    ----------
    measure : Measure or str
        A catalogue name takes its dimensions from the data.
    x, y : array_like of shape (n,) or (n, d)
        One row an observation.
    method : {"auto", "exact", "permutation", "asymptotic"}
        "exact" goes through every rearrangement of y, and "permutation" draws `n_resamples` of them. Both hold their
        level for any data. "asymptotic" uses the limit law. "auto" is exact where that is cheap, asymptotic where
        what the limit neglects is shown to be small for this n and these margins, and otherwise permutes.
    n_resamples : int
        The permutation p-value is (1 + the number of resamples at least as extreme) / (1 + n_resamples). On a large
        sample "auto" draws fewer, but at least 499, if they would take over a minute.
    alternative : {"two-sided", "greater", "less"}, optional
        By default "greater" if the measure is proved never to be negative, and otherwise "two-sided", which
        compares distances from the null mean.
    statistic : {"u", "v", "hybrid"}, optional
        By default "u", but "hybrid" for "orthant", and for R where its U-statistic would be refused. With "v", the
        test of "rho" is Spearman's.
    standardize : bool
        Report the statistic divided by √(μ(x, x) μ(y, y)). The p-value is the same.
    strata : array_like, optional
        A label for each row, to test independence *given* the label. The statistic is the mean of each stratum's own,
        with weight n − m + 1 for n rows and a measure of order m. Smaller strata are left out.
    clusters : array_like, optional
        A label for each row. Rows with one label may depend on each other. Whole clusters of like size change places,
        after the larger have been cut at random to the size of the smallest.
    serial : bool
        The rows are a stationary series, in time order. y is shifted in a circle, so no p-value is below 1/n.
        With `strata`, each stratum is a series of its own.
    combine : bool
        For "orthant" only: join its statistic with a broader and a narrower one in a single test, which has more
        power. With strata, clusters, a series or subsampling, the test is always of the statistic alone.
    engine, n_samples, nan_policy, rng, n_jobs, progress, max_seconds, max_memory
        As in `estimate`. A default test of "orthant" that would take over a minute is subsampled, and its result
        says so. The resampling runs on any joblib backend, and `rng` alone fixes its result.

    Returns
    -------
    IndependenceTest
        With ``statistic``, ``pvalue``, ``method``, ``alternative``, ``n`` and ``kind``.

    Warns
    -----
    NoPowerWarning
        If the measure could not have found dependence in these data.
    ApproximationWarning
        If the p-value rests on a limit, or on shifts, that cannot be trusted here.

    Examples
    --------
    >>> statistic, pvalue = srcov.independence_test("tau", [1, 2, 3, 4, 5], [1, 2, 3, 4, 5])
    >>> statistic, 1 / pvalue
    (1.0, 60.0)
    """
    options = read_options(engine, statistic, n_samples, max_seconds, max_memory)
    request = read_request(options, method, n_resamples, alternative, serial, combine)
    if serial and clusters is not None:
        raise ValueError(
            f"pass {as_typed('clusters')} or {as_typed(serial=True)}, not both. Rows within a cluster may be a series"
        )
    work = read_work(n_jobs, progress).seeded(rng)
    sample, dropped = read_sample(x, y, nan_policy, work)
    measure, dims = resolve(measure, sample.dims)
    stratum_labels, cluster_labels = (
        None if labels is None else read_labels(labels, name, sample.n, sample.kept, x=x, y=y)
        for name, labels in (("strata", strata), ("clusters", clusters))
    )
    if dropped and nan_policy == "propagate":
        design = settle(request, measure, dims, untied=False)
        return IndependenceTest(
            math.nan, math.nan, None, design.alternative, sample.n + dropped, kind=design.options.kind
        )

    outcome = run_test(measure, Data(sample, stratum_labels, cluster_labels), request, work, standardize)
    if outcome.doubt:
        warn(outcome.doubt, ApproximationWarning)
    if not warn_if_zero_kernel(measure, dims) and outcome.blindness:
        warn(outcome.blindness, NoPowerWarning)
    return outcome.test
