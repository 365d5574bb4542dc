"""One test of one sample: choose the way, compare the statistic with its null law, and note what to warn of.

There are three ways. Most tests compare the statistic with the law that `nulls` chooses. The orthant measure's
default test combines three statistics, and a subsampled test works on blocks of rows.
"""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..data.sample import Sample, paired
from ..errors import TooCostlyError, as_typed, warn
from ..estimators.planning.options import DEFAULT_DRAWS
from ..estimators.planning.planner import plan_for
from ..estimators.standardizing import with_itself
from ..language.measures.algebra import Measure
from ..runtime.work import SERIAL, Work
from ..theory.proofs.recognition import known_form
from . import blindness, hybrid_combined
from .approximation import Approximation
from .counted import ExactLaw
from .dependent_rows import persistence_doubt, split_by_clusters
from .designs import Design, Request, settle
from .incomplete import incomplete_test
from .nulls import FEWEST_RESAMPLES, PATIENCE, choose_null, limit_design
from .rearranged import check_time
from .resampling import Resampler
from .results import IndependenceTest
from .strata import Stratum, require_rows, rows_needed, split
from .trust import limit_warning

_MANY_STRATA = 20


class Data(NamedTuple):
    """A sample, and any dense labels of its rows."""

    sample: Sample
    strata: np.ndarray | None = None
    clusters: np.ndarray | None = None


class Outcome(NamedTuple):
    """A test, and the warnings that go with it. They are given by the caller, as a worker's would be lost."""

    test: IndependenceTest
    doubt: str | None = None
    blindness: str | None = None


def run_test(measure: Measure, data: Data, request: Request, work: Work, standardize: bool = False) -> Outcome:
    """If the default statistic is too costly, and the measure has a hybrid one, that serves."""
    sample = data.sample
    design = settle(request, measure, sample.dims, untied=min(sample.levels) == sample.n)
    rows_are_independent = data.clusters is None and not design.serial
    if rows_are_independent and _is_too_slow_in_full(design, sample):
        request = request._replace(options=request.options._replace(engine="subsample", draws=DEFAULT_DRAWS))
    if request.options.draws and rows_are_independent and design.method != "exact":
        if standardize:
            raise ValueError(f"a subsampled test reports its statistic as it is; leave out {as_typed('standardize')}")
        return _on_blocks(design, data, request, work)
    if rows_are_independent and data.strata is None and request.combine and _is_combined(design):
        return _combined(design, sample, work, standardize)
    try:
        return _against_null(design, data, work, standardize)
    except TooCostlyError as refusal:
        if not request.options.statistic_is_open or design.options.hybrid:
            raise
        hybrid = design._replace(options=design.options.with_statistic("hybrid"))
        try:
            return _against_null(hybrid, data, work, standardize)
        except ValueError:
            raise refusal from None


def _against_null(design: Design, data: Data, work: Work, standardize: bool) -> Outcome:
    sample = data.sample
    fewest = rows_needed(design.measure, design.options)
    require_rows(sample, fewest, "this test")
    if data.clusters is None:
        strata = split(sample, data.strata, fewest)
    else:
        strata = split_by_clusters(sample, data.strata, data.clusters, fewest, work.rng(4))
    test = IndependenceTest(
        statistic=0.0,
        pvalue=1.0,
        method="exact",
        alternative=design.alternative,
        n=sum(stratum.sample.n for stratum in strata),
        null_statistics=np.zeros(1),
        kind=design.options.kind,
    )
    if not strata:
        return Outcome(test, None, blindness.too_little_to_rearrange(design, 0, sample.n, 1.0))

    largest = max(strata, key=lambda stratum: stratum.sample.n).sample
    engine = plan_for(design.measure, largest, design.options).engine  # A refusal comes before any other work.
    null = choose_null(design, strata, work)
    if isinstance(null, Resampler):
        check_time(design, largest, null.count, null.count * null.seconds)
    observed = _statistic(design, strata, work)
    test = replace(test, statistic=observed, method=null.method, engine=engine)

    doubt = persistence_doubt(largest) if design.serial and len(strata) == 1 else None
    if isinstance(null, Approximation):
        compared = _statistic(limit_design(design), strata, work) if design.options.v else observed
        test = replace(test, pvalue=_pvalue(null, compared, design), approximation=null, null_statistics=None)
        doubt = limit_warning(null.doubt)
    elif isinstance(null, ExactLaw):
        values = null.equally_likely_values(design.n_resamples)
        test = replace(test, pvalue=_pvalue(null, observed, design), null_statistics=values)
    else:
        values = null.draw(work, range(null.count))
        # The data are one more rearrangement. Counting them is what makes the test hold its level.
        pool = ExactLaw(np.append(values, observed), has_mean_zero=null.has_mean_zero)
        test = replace(test, pvalue=_pvalue(pool, observed, design), null_statistics=values)

    no_power = None
    if test.pvalue > blindness.LEVEL:
        listed = null if isinstance(null, ExactLaw) else None
        if data.clusters is not None:
            no_power = blindness.too_few_clusters(strata)
        elif data.strata is not None or design.serial:
            least = listed.least_pvalue(design.alternative) if listed else 0.0
            no_power = blindness.too_little_to_rearrange(design, test.n, sample.n, least)
        no_power = no_power or blindness.blind_spot(design, sample, listed.values if listed else test.null_statistics)
    return Outcome(_standardized(test, design, strata, work) if standardize else test, doubt, no_power)


def _pvalue(null: Approximation | ExactLaw, statistic: float, design: Design) -> float:
    return float(null.pvalues(np.array([statistic]), design.alternative)[0])


def _statistic(design: Design, strata: list[Stratum], work: Work) -> float:
    """The weighted mean over the strata. Many small ones are not worth a thread or a progress bar each."""
    if len(strata) > _MANY_STRATA:
        work = SERIAL._replace(seed=work.seed)
    total = 0.0
    for sample, weight, _ in strata:
        value, _ = plan_for(design.measure, sample, design.options).evaluate(sample, work)
        total += weight * float(value)
    return total


def _standardized(test: IndependenceTest, design: Design, strata: list[Stratum], work: Work) -> IndependenceTest:
    """The same test, with the statistic and its null law divided by √(μ(x, x) μ(y, y))."""
    norm = 1.0
    for side, name in enumerate("xy"):
        doubled = []
        for stratum in strata:
            ranks = stratum.sample.y if side else stratum.sample.x
            doubled.append(stratum._replace(sample=paired(ranks, ranks)))
        itself = _statistic(design._replace(measure=with_itself(design.measure, design.dims, side)), doubled, work)
        if itself <= 0:
            warn(f"cannot standardize: the measure of {name} with itself is {itself:g}", RuntimeWarning)
            return replace(test, statistic=math.nan)
        norm *= math.sqrt(itself)
    limit = test.approximation
    return replace(
        test,
        statistic=test.statistic / norm,
        null_statistics=None if test.null_statistics is None else test.null_statistics / norm,
        approximation=None if limit is None else replace(limit, scale=limit.scale / norm),
    )


def _is_combined(design: Design) -> bool:
    is_plain = design.options.hybrid and not design.options.draws and design.method != "exact"
    return is_plain and design.alternative == "greater" and hybrid_combined.is_combined(design.measure, design.dims)


def _is_too_slow_in_full(design: Design, sample: Sample) -> bool:
    """Whether this is the orthant measure's default test on so many rows that random cuts lose little."""
    if design.method != "auto" or design.options.engine != "auto" or not _is_combined(design):
        return False
    most_distinct = min(sample.n, math.prod(sample.levels))
    return hybrid_combined.combined_limit_seconds(most_distinct, sample.dims) > PATIENCE


def _combined(design: Design, sample: Sample, work: Work, standardize: bool) -> Outcome:
    require_rows(sample, rows_needed(design.measure, design.options), "this test")
    plan = plan_for(design.measure, sample, design.options)
    found = None
    if design.method == "asymptotic" or (design.method == "auto" and sample.n >= hybrid_combined.FEWEST_ROWS_FOR_LIMIT):
        check_time(design, sample, 1, hybrid_combined.combined_limit_seconds(len(sample.distinct.counts), sample.dims))
        found = hybrid_combined.combined_by_limit(sample, work)
    count = design.n_resamples
    permuting = partial(hybrid_combined.combined_seconds, sample.n, sample.dims)
    while found is not None and count > FEWEST_RESAMPLES and permuting(count) > PATIENCE:
        count = max(FEWEST_RESAMPLES, count // 2)  # On many rows, a doubt about the limit should not cost hours.
    if found is None or (found.doubt and design.method == "auto" and permuting(count) <= design.options.budget.seconds):
        check_time(design, sample, count, permuting(count))
        found = hybrid_combined.combined_by_permutation(sample, count, work)

    known = known_form(design.measure, design.dims)
    assert known is not None
    test = IndependenceTest(
        statistic=float(plan.evaluate(sample, work)[0]),
        pvalue=found.pvalue,
        method="asymptotic" if found.null_statistics is None else "permutation",
        alternative=design.alternative,
        n=sample.n,
        engine=plan.engine,
        null_statistics=None if found.null_statistics is None else float(known[1]) * found.null_statistics,
        kind="hybrid",
        parts=found.parts,
    )
    if standardize:
        test = _standardized(test, design, [Stratum(sample)], work)
    return Outcome(test, limit_warning(found.doubt))


def _on_blocks(design: Design, data: Data, request: Request, work: Work) -> Outcome:
    sample = data.sample
    found = incomplete_test(
        design.measure,
        sample,
        request.options,
        work,
        design.alternative,
        design.method,
        design.n_resamples,
        data.strata,
    )
    test = IndependenceTest(
        statistic=found.statistic,
        pvalue=found.pvalue,
        method=found.method,
        alternative=design.alternative,
        n=found.n,
        engine="subsample",
        null_statistics=found.null_statistics,
        approximation=found.approximation,
        kind=found.kind,
    )
    no_power = None
    if found.pvalue > blindness.LEVEL:
        if data.strata is not None and found.least_pvalue > blindness.LEVEL:
            no_power = blindness.too_little_to_rearrange(design, found.n, found.n or sample.n, found.least_pvalue)
        no_power = no_power or blindness.blind_spot(design, sample, found.null_statistics)
    return Outcome(test, limit_warning(found.approximation.doubt) if found.approximation else None, no_power)
