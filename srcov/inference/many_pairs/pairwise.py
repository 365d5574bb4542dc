"""`pairwise`: matrices of a measure between columns, with p-values."""

from typing import Any

import numpy as np

from ...data.covariates import read_given
from ...data.design import Design, read_design
from ...data.frames import labelled
from ...data.rank_tables import RankTable, read_rank_table
from ...data.sample import check_paired, complete_rows
from ...errors import NoPowerWarning, one_of, warn
from ...estimators import timings
from ...estimators.method import counted
from ...estimators.planning.options import read_options
from ...estimators.planning.planner import with_default_statistic
from ...estimators.standardizing import warn_if_beyond_one
from ...estimators.study import MISSING, Study, design_text, measure_text, with_small_strata
from ...estimators.unordered import order_free
from ...estimators.zero_kernel import warn_if_zero_kernel
from ...language.catalogue import resolve
from ...language.measures.algebra import SRC, Measure
from ...runtime.budget import MAX_SECONDS
from ...runtime.work import read_work
from ...theory.certificates.quick import proved_nonnegative
from ...theory.proofs.recognition import catalogue_name
from .. import no_power
from ..framework import pose, read_method
from ..problem import Problem
from ..settings import read_settings
from ..statistics.base import PermutedEstimator, Statistic
from .adjustments import ADJUSTMENTS, adjusted
from .given import adjusted_results, planned_seconds
from .matrices import Pairwise
from .pairs import PairResults, Pairs, Wanted
from .sequential import SequentialTests

NO_NORM = "cannot standardize some entries"
_BYTES_A_PAIR = 60  # The results, and their copies while a symmetric matrix is filled in.
_BYTES_A_TESTED_PAIR = 260


def pairwise(
    measure: Measure | str,
    data: Any,
    other: Any = None,
    *,
    pvalues: bool = False,
    standardize: bool = False,
    statistic: str | None = None,
    given: Any = None,
    strata: Any = None,
    clusters: Any = None,
    serial: bool = False,
    method: str = "auto",
    n_resamples: int = 9999,
    alternative: str | None = None,
    adjust: str = "bh",
    combine: bool = True,
    engine: str = "auto",
    n_samples: int | None = None,
    nan_policy: str = "raise",
    rng: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    max_seconds: float | None = MAX_SECONDS,
    max_memory: float | None = None,
) -> Pairwise:
    """The statistic of each column of `data`, as X, with each column of `other`, as Y.

    For scikit-learn's selectors, see `feature_scores`.

    Parameters
    ----------
    measure : Measure or str
        A declared measure, or a catalogue name such as "tau_star".
    data, other : array_like or scipy.sparse matrix, of shape (n,) or (n, d)
        By default `other` is `data`, and the diagonal is computed too. Columns may hold text or unordered categories,
        as in `estimate`: "orthant" takes any mixed table.
    pvalues : bool
        Whether to test each pair. The rows must be independent of each other, unless `clusters` or `serial` is given.
    standardize : bool
        Divide by √(μ(x, x) μ(y, y)).
    statistic : {"u", "v", "hybrid"}, optional
        As in `estimate`. "rho" with "v" and `standardize` is Spearman's classical coefficient.
    given : array_like, optional
        Covariates to adjust for, as in `independence_test`. They change the statistics as well as the p-values. Each
        column is fitted once, and again only where another's missing values take some of its rows.
    strata : array_like, optional
        A label for each row. Each statistic is then the weighted mean of those within strata, and each test is of
        independence given the label, as in `independence_test`.
    clusters, serial, method, alternative, combine
        As in `independence_test`. They change the p-values, and not the statistics.
    n_resamples : int
        A pair that is plainly not significant stops sooner. One that no resample matches goes on for longer, until
        the floor of 1 / (1 + n_resamples) no longer hides it after adjustment.
    adjust : {"bh", "by", "holm", "bonferroni"}
        Benjamini–Hochberg bounds the share of false discoveries, and Benjamini–Yekutieli does so under any
        dependence between the tests. The other two bound the chance of any false discovery. A symmetric matrix
        counts each pair once.
    nan_policy : {"raise", "omit", "propagate"}
        "omit" drops rows pair by pair, before ranking. A pair left with too few rows is NaN, with a warning.
    engine, n_samples, rng, n_jobs, progress, max_seconds, max_memory
        As in `estimate`.

    Returns
    -------
    Pairwise
        With the matrices ``statistic`` and ``n``, and if asked ``pvalue``, ``adjusted_pvalue`` and ``method``.
        ``to_frame()`` lists the pairs.

    References
    ----------
    Besag and Clifford (1991). Sequential Monte Carlo p-values. Biometrika 78, 301–304.
    Benjamini and Hochberg (1995). Controlling the false discovery rate. JRSS B 57, 289–300.
    Benjamini and Yekutieli (2001). The control of the false discovery rate in multiple testing under dependency.
    Annals of Statistics 29, 1165–1188.
    Holm (1979). A simple sequentially rejective multiple test procedure. Scandinavian Journal of Statistics 6, 65–70.

    Examples
    --------
    >>> srcov.pairwise("tau", [[1, 3], [2, 2], [3, 1]]).statistic
    array([[ 1., -1.],
           [-1.,  1.]])
    """
    measure, dims = resolve(measure, (1, 1))
    options = read_options(engine, statistic, n_samples, max_seconds, max_memory)
    settings = read_settings(options, read_method(method), n_resamples, alternative, combine)
    adjust = one_of(adjust, "adjust", ADJUSTMENTS)
    work = read_work(n_jobs, progress).seeded(rng)
    left = read_rank_table(data, "data", nan_policy, unordered=True)
    right = left if other is None else read_rank_table(other, "other", nan_policy, unordered=True)
    check_paired(("data", data, left.n), ("other", other, right.n))
    measure = order_free(measure, dims, left.unordered_as(0) + right.unordered_as(1), standardize)
    covariates = read_given(given, data=data)
    if covariates:
        check_paired(("data", None, left.n), ("given", None, len(covariates[0].values)))
    has_covariates = complete_rows(covariates, nan_policy)
    design = read_design(strata, clusters, serial, left.n, has_covariates, data=data)
    design = design.adjusted_for(covariates, has_covariates)

    fewest = with_default_statistic(measure, dims, options).fewest_rows(measure)
    rows = left.n if has_covariates is None else int(has_covariates.sum())
    if rows < fewest:
        having = "" if has_covariates is None else " with all the covariates"
        raise ValueError(f"data has {counted(rows, 'row')}{having}, too few: this measure needs at least {fewest}")
    shape = len(left), len(right)
    options.budget.require(
        f"the {shape[0]:,} × {shape[1]:,} matrices",
        memory=shape[0] * shape[1] * (_BYTES_A_TESTED_PAIR if pvalues else _BYTES_A_PAIR),
        advice="Pass some of the columns at a time as other",
    )
    is_zero = warn_if_zero_kernel(measure, dims)

    symmetric = other is None and _treats_sides_alike(measure)
    pairs = Pairs(left, right, design, symmetric, nan_policy == "omit", work.seed, has_covariates)
    if not pvalues:  # No proof about its sign is needed.
        settings = settings._replace(alternative="two-sided")
    settings = settings.with_alternative(measure, dims, untied=_is_untied(left) and _is_untied(right))
    settings = settings._replace(pairs=pairs.count)
    template = pose(measure, pairs.costliest_sample(), design if covariates else Design(design.strata), settings, work)
    reported = template.statistic.reported()
    if covariates:
        seconds = {reported: planned_seconds(pairs, template, bool(standardize))}
        results = adjusted_results(pairs, template, bool(standardize), seconds[reported])
    else:
        # With dependent rows, each pair's test finds its own statistic and its own null law, whatever the margins.
        shares_laws = pvalues and design.margins_fix_the_law
        seconds = _planned_seconds(pairs, template, _statistics_needed(template) if shares_laws else [reported])
        results = pairs.compute(Wanted(reported, bool(standardize), shares_laws), seconds[reported], work)

    if standardize:
        warn_if_beyond_one(results.standardized)
    flat = {"statistic": results.standardized if standardize else results.values[:, reported.main], "n": results.sizes}
    if pvalues:
        different = np.ones(shape, bool) if other is not None else ~np.eye(*shape, dtype=bool)
        flat |= _test(pairs, template, results, seconds, adjust, different.ravel())
    matrices = {name: values.reshape(shape) for name, values in flat.items()}
    if symmetric:
        below_diagonal = np.tri(*shape, -1, bool)
        matrices = {name: np.where(below_diagonal, matrix.T, matrix) for name, matrix in matrices.items()}
    study = Study(measure_text(measure, dims), design_text(design)).leaving_out({MISSING: left.n - rows})
    study = with_small_strata(study, left.n, left.n - template.rows_in_small_strata, fewest)
    _warn_of_gaps(matrices, fewest, design.strata is not None, nan_policy)
    if pvalues and not (is_zero or covariates):
        _warn_of_binary_pairs(matrices, measure, pairs)

    has_gaps = left.gaps.any() or right.gaps.any()
    return Pairwise.of(
        matrices,
        {name: labelled(matrix, left.names, right.names, [data, other]) for name, matrix in matrices.items()},
        rows=left.names,
        columns=right.names,
        is_one_table=other is None,
        is_symmetric=symmetric,
        is_one_column=other is not None and np.ndim(other) == 1,
        is_nonnegative=proved_nonnegative(measure, dims, False),
        is_standardized=bool(standardize),
        kind=reported.options.kind,
        study=study.noting("missing values dropped pair by pair" if has_gaps and nan_policy == "omit" else None),
    )


def _is_untied(table: RankTable) -> bool:
    return bool((table.levels == table.n - table.gaps).all())


def _treats_sides_alike(measure: Measure) -> bool:
    """Whether exchanging X and Y is known to leave the statistic as it is."""
    if catalogue_name(measure, (1, 1)) is not None:
        return True
    return all(isinstance(part, SRC) and part.indicator_x == part.indicator_y for part in measure.parts)


def _statistics_needed(template: Problem) -> list[Statistic]:
    """The statistic that is shown, the one that is tested, and its asymptotic form if a limit law may be used."""
    tested = template.statistic
    method = template.settings.method
    may_use_limit = method == "asymptotic" or (method == "auto" and template.sample.n >= tested.rows_for_limit)
    return [tested.reported(), tested, *([tested.asymptotic_form()] if may_use_limit else [])]


def _planned_seconds(pairs: Pairs, template: Problem, statistics: list[Statistic]) -> dict[Statistic, float]:
    """The time of each statistic for all the pairs. Work that passes the budget is refused."""
    seconds = {}
    for statistic in statistics:
        problem = template.with_statistic(statistic)
        estimators = [estimator for estimator in problem.estimators if isinstance(estimator, PermutedEstimator)]
        calls = pairs.blocks * len(estimators) * timings.RESAMPLING.call
        seconds[statistic] = calls + pairs.count * sum(estimator.seconds_an_order for estimator in estimators)
        if estimators:
            advice = "Use fewer columns" if len(estimators) == 1 else "Use fewer columns or strata"
            problem.require(f"{pairs.count:,} pairs", sum(seconds.values()), count=pairs.count, advice=advice)
    return seconds


def _test(
    pairs: Pairs,
    template: Problem,
    results: PairResults,
    seconds: dict[Statistic, float],
    adjust: str,
    different: np.ndarray,
) -> dict[str, np.ndarray]:
    """The p-values, adjusted p-values and methods. Only pairs of `different` columns are adjusted."""
    tested = template.statistic
    values = {tested.reported(): results.values}
    for statistic in seconds.keys() - values:
        values[statistic] = pairs.compute(Wanted(statistic), seconds[statistic], template.work).values
    observed = values.get(tested, results.values)
    asymptotic = values.get(tested.asymptotic_form(), observed)
    budget = template.budget.after(sum(seconds.values()))
    tests = SequentialTests(pairs, template, budget, observed, asymptotic, results.margins)
    tests.run(adjust, different)
    is_adjusted = different & ~np.isnan(tests.pvalues)
    adjusted_pvalues = np.full(len(different), np.nan)
    adjusted_pvalues[is_adjusted] = adjusted(tests.pvalues[is_adjusted], adjust)
    return {
        "pvalue": tests.pvalues,
        "adjusted_pvalue": adjusted_pvalues,
        "method": tests.methods,
        "pvalue_floor": tests.floors,
    }


def _warn_of_gaps(matrices: dict[str, np.ndarray], fewest: int, has_strata: bool, nan_policy: str) -> None:
    short = matrices["n"] < fewest
    if short.any() and has_strata:
        message = f"{short.sum():,} entries are NaN: none of their strata has {fewest} complete rows"
        warn(f"{message}, so there is nothing to permute. Use coarser strata", NoPowerWarning)
    elif short.any():
        warn(f"{short.sum():,} entries are NaN: their pairs have fewer than {fewest} complete rows", RuntimeWarning)
    if nan_policy != "propagate" and (np.isnan(matrices["statistic"]) & ~short).any():
        warn(f"{NO_NORM}: a column's measure with itself is not positive. Is it constant?", RuntimeWarning)


def _warn_of_binary_pairs(matrices: dict[str, np.ndarray], measure: Measure, pairs: Pairs) -> None:
    binary = np.outer(pairs.left.levels == 2, pairs.right.levels == 2)
    missed = binary & (matrices["pvalue"] > no_power.LEVEL)
    if missed.any() and no_power.cuts_at_one_row(measure, (1, 1)):
        warn(no_power.binary_pair_message(), NoPowerWarning)
