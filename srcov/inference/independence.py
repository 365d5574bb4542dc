"""Tests of independence."""

import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..data.sample import Sample, read_sample
from ..data.strata import read_strata
from ..engines.options import MAX_SECONDS, Options, read_options
from ..engines.planner import plan_for, plan_within_limits, task_for
from ..engines.work import Work, read_work
from ..errors import ApproximationWarning, TooCostlyError, Undecided, one_of, whole_number
from ..measures.algebra import Dims, Measure
from ..measures.catalogue import resolve
from ..proofs.recognition import known_form, recognise
from .limits import Limit, NullDistribution, fewest_rows, limit_for, no_limit
from .resampling import MAX_ARRANGEMENTS, arrangements, random_orders, resampled

TEST_METHODS = ("auto", "exact", "permutation", "asymptotic")
ALTERNATIVES = ("two-sided", "greater", "less")


@dataclass(frozen=True)
class IndependenceTest:
    """The answer of `independence_test`. It unpacks to ``statistic, pvalue``.

    Attributes
    ----------
    statistic : float
        The U-statistic, as `estimate` gives it.
    pvalue : float
    method : str or None
        "exact", "permutation" or "asymptotic"; ``None`` if a missing value was propagated.
    alternative : str
    n : int
    engine : str or None
    null_statistics : ndarray or None
        The statistic under each rearrangement, unless the method is "asymptotic".
    """

    statistic: float
    pvalue: float
    method: str | None
    alternative: str
    n: int
    engine: str | None = field(default=None, repr=False)
    null_statistics: np.ndarray | None = field(default=None, repr=False, compare=False)
    _limit: NullDistribution | None = field(default=None, repr=False, compare=False)

    def __iter__(self) -> Iterator[float]:
        return iter((self.statistic, self.pvalue))

    def __getitem__(self, index: int) -> float:
        return (self.statistic, self.pvalue)[index]


class Design(NamedTuple):
    """The arguments that say which test to make, validated."""

    method: str
    n_resamples: int
    alternative: str | None

    def check_limit_applies(self, options: Options, strata: np.ndarray | None) -> None:
        if self.method == "asymptotic" and (strata is not None or options.draws):
            raise ValueError('no limit law is established with strata or subsampling. Test with method="permutation"')

    def alternative_for(self, measure: Measure, dims: Dims) -> str:
        """By default "greater" if every term is a positive multiple of a form that grows with dependence."""
        if self.alternative is not None:
            return self.alternative
        known = known_form(measure, dims)
        forms = (
            [known] if known else [(own.form, own.factor) for own in (recognise(term, dims) for term in measure.terms)]
        )
        signed = any(form is None or factor < 0 or form.name in ("tau", "rho", "rho_half") for form, factor in forms)
        return "two-sided" if signed else "greater"


def read_design(method: Any, n_resamples: Any, alternative: Any) -> Design:
    return Design(
        one_of(method, "method", TEST_METHODS),
        whole_number(n_resamples, "n_resamples", 1),
        None if alternative is None else one_of(alternative, "alternative", ALTERNATIVES),
    )


def independence_test(
    measure: Measure | str,
    x: Any,
    y: Any,
    *,
    method: str = "auto",
    n_resamples: int = 9999,
    alternative: str | None = None,
    strata: Any = None,
    engine: str = "auto",
    n_samples: int | None = None,
    nan_policy: str = "raise",
    rng: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    max_seconds: float | None = MAX_SECONDS,
    max_memory: float | None = None,
) -> IndependenceTest:
    """Test whether X and Y are independent, by a measure's U-statistic.

    Parameters
    ----------
    measure, x, y
        As in `estimate`.
    method : {"auto", "exact", "permutation", "asymptotic"}
        "exact" lists every different rearrangement, and "permutation" draws `n_resamples` of them. Both hold
        their level for any data. "auto" is "asymptotic" where the limit law is established and can be trusted
        for this n and these margins, else "exact" if that needs no more than `n_resamples`, else "permutation".
    n_resamples : int
        The permutation p-value is (1 + the number of resamples at least as extreme) / (1 + n_resamples).
    alternative : {"two-sided", "greater", "less"}, optional
        By default "greater" for τ², τ*, D, R, τ*_P, τ*_J and squared minors, and otherwise "two-sided", which
        compares distances from the null mean.
    strata : array_like, optional
        A label for each row. Rows are rearranged only within a stratum, which tests independence given it.
    engine, n_samples, nan_policy, rng, n_jobs, progress, max_seconds, max_memory
        As in `estimate`. The resampling runs on any joblib backend, and `rng` alone fixes its result.

    Examples
    --------
    >>> statistic, pvalue = srcov.independence_test("tau", [1, 2, 3, 4, 5], [1, 2, 3, 4, 5])
    >>> statistic, 1 / pvalue
    (1.0, 60.0)
    """
    design = read_design(method, n_resamples, alternative)
    options, work = read_options(engine, "u", n_samples, max_seconds, max_memory), read_work(n_jobs, progress)
    sample, dropped = read_sample(x, y, nan_policy)
    measure, dims = resolve(measure, sample.dims)
    groups = None if strata is None else read_strata(strata, sample, x=x, y=y)
    if dropped and nan_policy == "propagate":
        return IndependenceTest(math.nan, math.nan, None, design.alternative_for(measure, dims), sample.n + dropped)
    return run_test(measure, sample, design, options, work.seeded(rng), groups)


def run_test(
    measure: Measure, sample: Sample, design: Design, options: Options, work: Work, strata: np.ndarray | None = None
) -> IndependenceTest:
    alternative = design.alternative_for(measure, sample.dims)
    design.check_limit_applies(options, strata)
    large = (
        design.method == "auto"
        and strata is None
        and not options.draws
        and sample.n >= fewest_rows(measure, sample.dims)
    )
    if design.method == "asymptotic" or large:
        chosen = plan_for(measure, sample, options)
        if law := usable_law(lambda: limit_for(measure, sample), sample.n, design.method):
            value = float(chosen._evaluate(sample, work)[0])
            pvalue = float(law._pvalue(value, sample.n, alternative))
            return IndependenceTest(value, pvalue, "asymptotic", alternative, sample.n, chosen.engine, None, law)
    return by_resampling(measure, sample, design._replace(alternative=alternative), options, work, strata)


def usable_law(find: Callable[[], Limit], n: int, method: str) -> NullDistribution | None:
    """The law that `find` gives, if "auto" may trust it. For "asymptotic", an error or a warning if not."""
    try:
        limit = find()
    except Undecided as reason:
        if method == "asymptotic":
            raise no_limit(reason) from None
        return None
    if n < limit.trusted_from:
        if method != "asymptotic":
            return None
        message = (
            'there are too few rows for the limit law to be trusted with these margins; method="permutation" is safe'
        )
        warnings.warn(message, ApproximationWarning, stacklevel=4)
    return limit.law


def by_resampling(
    measure: Measure, sample: Sample, design: Design, options: Options, work: Work, strata: np.ndarray | None = None
) -> IndependenceTest:
    """An exact or a permutation test. It compares integers, so equal statistics always count as equal."""
    task, every = task_for(sample, options), None
    plan_within_limits(measure, task, options)  # Too few rows are reported first.
    if design.method == "exact" or (design.method == "auto" and not options.draws):
        every = arrangements(
            sample, strata, MAX_ARRANGEMENTS if design.method == "exact" else min(design.n_resamples, MAX_ARRANGEMENTS)
        )
    if design.method == "exact" and every is None:
        raise TooCostlyError(
            f'an exact test here has more than {MAX_ARRANGEMENTS:,} rearrangements. Use method="permutation"'
        )
    count = design.n_resamples if every is None else every.size
    chosen = plan_within_limits(measure, task, options, count)
    observed = chosen._numerators(sample.x, sample.y[None], work.seed)[0]
    values = resampled(chosen, sample, every or random_orders(sample.n, strata, work), count, work)
    pool = values if every else [observed, *values]
    if design.alternative == "two-sided":  # The null mean is exactly 0, unless there are strata.
        size, total = (1, 0) if strata is None else (len(pool), sum(pool))
        distance = abs(size * observed - total)
        extreme = sum(abs(size * value - total) >= distance for value in pool)
    else:
        extreme = sum(map(observed.__le__ if design.alternative == "greater" else observed.__ge__, pool))
    denominator, method = chosen._weights[1], "exact" if every else "permutation"
    null = np.array([value / denominator for value in values])
    return IndependenceTest(
        observed / denominator, extreme / len(pool), method, str(design.alternative), sample.n, chosen.engine, null
    )
