"""`independence_test`: read the arguments, run the test, and give its warnings."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..data.covariates import read_given
from ..data.design import read_design
from ..data.sample import read_sample
from ..errors import ApproximationWarning, NoPowerWarning, warn
from ..estimators.planning.options import read_options
from ..estimators.planning.planner import with_default_statistic
from ..estimators.standardizing import warn_if_beyond_one
from ..estimators.study import Study
from ..estimators.unordered import resolve_for
from ..estimators.zero_kernel import warn_if_zero_kernel
from ..language.measures.algebra import Measure
from ..runtime.budget import MAX_SECONDS
from ..runtime.work import read_work
from . import no_power
from .framework import null_law, pose, read_method
from .nulls.base import NullLaw
from .nulls.monte_carlo import MonteCarloLaw
from .problem import Problem
from .results import IndependenceTest
from .settings import read_settings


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
    given: Any = None,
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
        One row an observation. Columns may hold text or unordered categories, as in `estimate`. So "orthant", with the
        groups' labels as x, compares k samples.
    method : {"auto", "exact", "permutation", "asymptotic"}
        "exact" goes through every permutation of y, and "permutation" draws `n_resamples` of them. Both hold their
        level for any independent rows. "asymptotic" uses the limit law. "auto" is exact where that is cheap,
        asymptotic where what the limit neglects is shown to be small for this n and these margins, and otherwise
        permutes. With `clusters`, "auto" flips signs.
    n_resamples : int
        The permutation p-value is (1 + the number of resamples at least as extreme) / (1 + n_resamples). "auto"
        may stop at 199 or 999 if the p-value is plainly above 5%. On a large sample it also draws fewer, but at least
        499, if they would take over a minute. "permutation" draws them all.
    alternative : {"two-sided", "greater", "less"}, optional
        By default "greater" if the measure is proved never to be negative, and otherwise "two-sided", which
        compares distances from the null mean.
    statistic : {"u", "v", "hybrid"}, optional
        By default "u", but "hybrid" for "orthant", and for R where its U-statistic would be refused. With "v", the
        test of "rho" is Spearman's.
    standardize : bool
        Report the statistic divided by √(μ(x, x) μ(y, y)). The p-value is the same.
    given : array_like of shape (n,) or (n, d), optional
        Covariates of any type, to test independence *given* them. Both sides are regressed on the covariates' ranks,
        and the statistic is the measure's leading terms between what is left. The test is right if the covariates act
        smoothly enough to be fitted from these rows. It flips signs, and combines with `clusters`. Any `strata` are
        then one more covariate.
    strata : array_like, optional
        A label for each row, to test independence *given* the label. The statistic is the mean of each stratum's own,
        with weight n − m + 1 for n rows and a measure of order m. Smaller strata are left out.
    clusters : array_like, optional
        A label for each row. Rows with one label may depend on each other in any way, and may lie in several strata.
        The null hypothesis is that a row's X and Y are independent. The test flips the sign of each cluster's sums,
        which uses every row and ignores their order. With "permutation" or "exact", whole clusters of like size change
        places instead, after the larger have been cut to the first rows that all have.
    serial : bool
        The rows are a stationary series, in time order. y is shifted in a circle, so no p-value is below 1/n.
        With `strata`, each stratum is a series of its own, and many short ones are tested by sign flips.
    combine : bool
        For "orthant": join its statistic with four that see other things in a single test, which has more power. A
        subsampled test, or one whose `statistic` is not hybrid or whose `alternative` is not "greater", is of the
        statistic alone. With `given`, for any measure: join its statistic with a part that sees an effect that varies
        with the covariates and, unless it measures a trend, with one for curves. A test of one direction is not joined.
    engine, n_samples, nan_policy, rng, n_jobs, progress, max_seconds, max_memory
        As in `estimate`. A default test of "orthant" on more than some 30,000 rows is subsampled, and its result
        says so. The resampling runs on any joblib backend, and `rng` alone fixes its result.

    Returns
    -------
    IndependenceTest
        With ``statistic``, ``pvalue``, ``method``, ``alternative``, ``n``, ``kind``, ``measure`` and ``design``.

    Warns
    -----
    NoPowerWarning
        If the measure could not have found dependence in these data, or if over a tenth of the rows are in strata that
        are too small.
    ApproximationWarning
        If the p-value is unreliable here: as with too few clusters, series with trends, or covariates that are too many
        or that nearly determine a variable.

    References
    ----------
    Weihs, Drton and Meinshausen (2018). Symmetric rank covariances. Biometrika 105, 547–562.
    Nandy, Weihs and Drton (2016). Large-sample theory for the Bergsma–Dassios sign covariance. Electronic Journal of
    Statistics 10, 2287–2311.
    Phipson and Smyth (2010). Permutation p-values should never be zero. Statistical Applications in Genetics and
    Molecular Biology 9, 39.
    Chwialkowski and Gretton (2014). A kernel independence test for random processes. arXiv:1402.4501.
    Cameron, Gelbach and Miller (2008). Bootstrap-based improvements for inference with clustered errors. Review of
    Economics and Statistics 90, 414–427.
    Shah and Peters (2020). The hardness of conditional independence testing and the generalised covariance measure.
    Annals of Statistics 48, 1514–1538.
    Winkler, Webster, Vidaurre, Nichols and Smith (2015). Multi-level block permutation. NeuroImage 123, 253–268.

    Examples
    --------
    >>> statistic, pvalue = srcov.independence_test("tau", [1, 2, 3, 4, 5], [1, 2, 3, 4, 5])
    >>> statistic, 1 / pvalue
    (1.0, 60.0)
    """
    options = read_options(engine, statistic, n_samples, max_seconds, max_memory)
    settings = read_settings(options, read_method(method), n_resamples, alternative, combine, standardize)
    work = read_work(n_jobs, progress).seeded(rng).within(options.budget)
    covariates = read_given(given, x=x, y=y)
    sample, dropped = read_sample(x, y, nan_policy, work, unordered=True, covariates=covariates)
    measure, dims = resolve_for(measure, sample, standardize)
    design = read_design(strata, clusters, serial, sample.n, sample.kept, x=x, y=y)
    design = design.adjusted_for(covariates, sample.kept)
    if dropped and nan_policy == "propagate":
        alternative = settings.with_alternative(measure, dims, untied=False).alternative
        kind = with_default_statistic(measure, dims, options).kind
        study = replace(Study.of(measure, dims, sample, design), left_out={})
        return IndependenceTest(math.nan, math.nan, None, str(alternative), sample.n + dropped, kind=kind, study=study)

    problem = pose(measure, sample, design, settings, work)
    test, law = run_test(problem)
    if standardize:
        warn_if_beyond_one(test.statistic)
    if diagnostic := diagnostic_of(law):
        warn(diagnostic, ApproximationWarning)
    if warn_if_zero_kernel(measure, dims):
        return test
    cause = no_power.of_small_strata(problem)
    if cause is None and law is not None and test.pvalue > no_power.LEVEL:
        cause = no_power.cause(problem, law)
    if cause:
        warn(cause, NoPowerWarning)
    return test


def run_test(problem: Problem) -> tuple[IndependenceTest, NullLaw | None]:
    """The result, and the null law behind it. There is none if every stratum is too small."""
    statistic = problem.statistic
    kind = statistic.options.kind
    study = problem.study()
    if not problem.strata:
        empty = IndependenceTest(
            0.0, 1.0, "exact", problem.alternative, 0, None, np.zeros(1), kind=kind, tested_statistic=0.0, study=study
        )
        return empty, None

    reported = problem.with_statistic(statistic.reported())
    # A refusal of the statistic itself comes before any other work, and names the calls that would work.
    reported.require("the statistic", 0, advice="Use fewer rows")
    law = null_law(problem)
    observed = law.problem.observed
    n = sum(estimator.n for estimator in problem.estimators)
    if statistic.options.draws:
        unused = sum(stratum.sample.n for stratum in problem.strata) - n
        study = study.noting("subsampled").leaving_out({"by subsampling": unused})
    # A statistic that cannot be standardised is NaN, but its null law can still be shown.
    unit = 1.0 if math.isnan(statistic.unit) else statistic.unit

    def of_part(part: int) -> IndependenceTest:
        values = law.null_statistics(part)
        limit = law.approximation(part)
        return IndependenceTest(
            statistic=float(observed[part]) / statistic.unit,
            pvalue=float(law.part_pvalues(part, observed[None, part])[0]),
            method=law.method,
            alternative=problem.alternative,
            n=n,
            engine=reported.largest.engine,
            null_statistics=None if values is None else values / unit,
            approximation=None if limit is None else replace(limit, scale=limit.scale / unit),
            kind=kind,
            tested_statistic=float(observed[part]) / unit,
            pvalue_floor=law.floor,
            study=study,
            n_resamples=law.count if isinstance(law, MonteCarloLaw) else None,
        )

    tests = dict(zip(statistic.parts, map(of_part, range(len(observed)))))
    value = float(reported.observed[reported.statistic.main]) / statistic.unit
    test = replace(list(tests.values())[statistic.main], statistic=value)
    if len(tests) > 1:
        pvalue = float(law.pvalues(observed[None])[0])
        parts = {name: part.pvalue for name, part in tests.items()}
        test = replace(test, pvalue=pvalue, parts=parts, part_tests=tests, part_weights=dict(statistic.parts))
    return test, law


def diagnostic_of(law: NullLaw | None) -> str | None:
    """The message of an `ApproximationWarning`, if the law or the scheme has one."""
    return None if law is None else law.diagnostic or law.problem.diagnostic()
