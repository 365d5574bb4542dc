"""Choose the null law of a test. `independence_test`, `pairwise` and `power` all ask here.

With ``method="auto"`` it is the first of these that applies:

1. the exact law, if that is cheap;
2. the limit law, if `trust` finds no fault with it;
3. the exact law, if it has no more values than there would be resamples;
4. random rearrangements.
"""

from collections import Counter
from dataclasses import replace
from math import inf
from typing import NamedTuple

from ..data.sample import Sample
from ..errors import TooCostlyError, Undecided, as_typed
from ..estimators.planning.planner import plan_for
from ..runtime.work import SERIAL, Work
from .approximation import Approximation, Normal, weighted_sum
from .contingency import most_tables
from .counted import ExactLaw, weighted_sum_of_laws
from .designs import Design
from .exact import law_by_arrangements, law_by_recursion, law_by_shifts, law_by_tables
from .hybrid import hybrid_law
from .limits import expansion_for
from .memory import has_constant_side, level_counts, margin_keys
from .rearranged import has_few_cells
from .resampling import Resampler, source_for, source_from
from .strata import Stratum
from .trust import doubt_about_expansion, doubt_about_sample, fewest_rows, no_limit

Null = Approximation | ExactLaw | Resampler

MOST_ARRANGEMENTS = 5_000_000
_CHEAP_SECONDS = 0.05
_CHEAP_ROWS = 200  # On more rows, even counting the arrangements is work.
_CHEAP_TABLES = 1000  # Beyond 2 × 2, whose exact tail is worth having at any count.
_LISTED_IN_A_STRATUM = 720
PATIENCE = 60  # Seconds.
FEWEST_RESAMPLES = 499


def choose_null(design: Design, strata: list[Stratum], work: Work, *, stops_early: bool = False) -> Null:
    """The null law of the statistic. If the caller `stops_early`, resampling is cheap, and listing must be too."""
    if design.serial or strata[0].blocks is not None:
        return _for_dependent_rows(design, strata, work)
    if design.method == "permutation":
        return _resampler(design, strata, work)
    if design.method == "exact":
        return _exact_or_refusal(design, strata, work)
    if design.method == "asymptotic":
        try:
            limit = _limit(design, strata, work, trusted_only=False)
        except Undecided as reason:
            raise no_limit(reason) from None
        assert limit is not None
        return limit

    if design.options.draws:
        return _resampler(design, strata, work)
    most = min(design.n_resamples, MOST_ARRANGEMENTS)
    if exact := _exact(design, strata, work, _Effort(most, cheap=True)):
        return exact
    if limit := _limit_if_any(design, strata, work, trusted_only=True):
        return limit
    if not stops_early and (exact := _exact(design, strata, work, _Effort(most, cheap=False))):
        return exact
    resampler = _resampler(design, strata, work)
    return resampler if stops_early else _within_patience(design, strata, work, resampler)


class _Effort(NamedTuple):
    """An exact law may have at most `most` values. If it must be `cheap`, it may take only a moment."""

    most: int
    cheap: bool


def _exact_for_one(design: Design, sample: Sample, work: Work, effort: _Effort) -> ExactLaw | None:
    is_small = sample.n <= _CHEAP_ROWS
    if (is_small or design.method == "exact") and (law := law_by_arrangements(design, sample, effort.most, work)):
        return law
    if law := law_by_recursion(design, sample):
        return law
    if not effort.cheap:
        law = law_by_tables(design, sample, effort.most, inf, work)
        return law if law or is_small else law_by_arrangements(design, sample, effort.most, work)
    if has_few_cells(sample) and (sample.levels == [2, 2] or most_tables(*level_counts(sample)) <= _CHEAP_TABLES):
        return law_by_tables(design, sample, effort.most, _CHEAP_SECONDS, work)
    return None


def _exact(design: Design, strata: list[Stratum], work: Work, effort: _Effort) -> ExactLaw | None:
    if len(strata) == 1:
        return _exact_for_one(design, strata[0].sample, work, effort)
    laws = []
    for stratum in strata:
        law = _exact_for_one(design, stratum.sample, work, effort)
        if law is None or len(law.values) > effort.most:
            return None
        laws.append(law)
        effort = effort._replace(most=effort.most // len(law.values))  # The numbers of values multiply.
    return weighted_sum_of_laws(laws, [stratum.weight for stratum in strata])


def _exact_or_refusal(design: Design, strata: list[Stratum], work: Work) -> ExactLaw:
    law = _exact(design, strata, work, _Effort(MOST_ARRANGEMENTS, cheap=False))
    if law is None:
        raise TooCostlyError(
            f"an exact test here has more than {MOST_ARRANGEMENTS:,} rearrangements. "
            f"Use {as_typed(method='permutation')}"
        )
    return law


def limit_design(design: Design) -> Design:
    """The design whose statistic is compared with a limit law. V is U plus a shift and smaller terms, so U is."""
    return design._replace(options=design.options.with_statistic("u")) if design.options.v else design


def limit_law(design: Design, sample: Sample, work: Work, *, trusted_only: bool) -> Approximation | None:
    """The law of the statistic for this sample's size and margins, with any doubt about it.

    With `trusted_only` there is no law if there is a doubt, and the work stops at the first one.
    Raises `Undecided` if no limit is established.
    """
    doubt = doubt_about_sample(design, sample)
    if doubt and trusted_only:
        return None
    if has_constant_side(sample):
        return Approximation(Normal(0))
    if design.options.hybrid:  # Its exact permutation moments are known, and the law is fitted to them.
        law = hybrid_law(design.measure, sample, work)
        return None if law.doubt and trusted_only else replace(law, doubt=doubt or law.doubt)
    expansion = expansion_for(design.measure, sample)
    doubt = doubt or doubt_about_expansion(expansion, sample.n)
    return None if doubt and trusted_only else expansion.approximation(sample.n, doubt)


def _limit(design: Design, strata: list[Stratum], work: Work, trusted_only: bool) -> Approximation | None:
    """Raises `Undecided` if there is none."""
    if design.options.draws:
        raise Undecided("the statistic is subsampled")
    laws = []
    for stratum in sorted(strata, key=lambda stratum: stratum.sample.n):  # The smallest is the likeliest to fail.
        if trusted_only and stratum.sample.n < fewest_rows(design):
            return None
        if design.options.v:
            _require_affordable_u(design, stratum.sample)
        with work.blas(_seconds_for_limit(stratum.sample)):
            law = limit_law(design, stratum.sample, work, trusted_only=trusted_only)
        if law is None:
            return None
        laws.append((law, stratum.weight))
    return laws[0][0] if len(laws) == 1 else weighted_sum(*zip(*laws))


def _seconds_for_limit(sample: Sample) -> float:
    """Only whether it is negligible matters: it is, if the matrices are small or are not needed."""
    return 0 if sample.dims == (1, 1) and all(levels < 50 or levels == sample.n for levels in sample.levels) else inf


def _require_affordable_u(design: Design, sample: Sample) -> None:
    v_seconds = plan_for(design.measure, sample, design.options).seconds
    allowed = design.options.budget.seconds if design.method == "asymptotic" else 1 + design.n_resamples * v_seconds
    try:
        plan_for(
            design.measure,
            sample,
            limit_design(design).options._replace(budget=design.options.budget._replace(seconds=allowed)),
        )
    except ValueError:
        raise Undecided("a V-statistic borrows the limit of the U-statistic, which is out of reach here") from None


def _limit_if_any(design: Design, strata: list[Stratum], work: Work, trusted_only: bool) -> Approximation | None:
    try:
        return _limit(design, strata, work, trusted_only)
    except Undecided:
        return None


def _within_patience(design: Design, strata: list[Stratum], work: Work, resampler: Resampler) -> Null:
    """On a large sample, a doubt about the limit should not cost hours.

    So fewer resamples are drawn, and if even those are out of reach the limit is used, with its doubt.
    """
    too_slow = resampler.count * resampler.seconds > min(PATIENCE, design.options.budget.seconds)
    if not too_slow or max(stratum.sample.n for stratum in strata) < fewest_rows(design):
        return resampler
    affordable = int(min(PATIENCE, design.options.budget.seconds) / resampler.seconds)
    count = min(resampler.count, max(FEWEST_RESAMPLES, affordable))
    if count * resampler.seconds <= design.options.budget.seconds:
        return replace(resampler, count=count)
    return _limit_if_any(design, strata, work, trusted_only=False) or resampler


def _for_dependent_rows(design: Design, strata: list[Stratum], work: Work) -> Null:
    if design.method in ("exact", "asymptotic"):
        cause = as_typed(serial=True) if design.serial else as_typed("clusters")
        raise ValueError(
            f"{as_typed(method=design.method)} assumes independent rows. With {cause}, use {as_typed(method='auto')}"
        )
    if design.serial and len(strata) == 1 and strata[0].sample.n <= design.n_resamples + 1:
        return law_by_shifts(design, strata[0].sample, work)
    parts = [(source_for(design, stratum), stratum.weight, 1) for stratum in strata]
    return Resampler(parts, design.n_resamples, has_mean_zero=False, is_serial=design.serial)


def _resampler(design: Design, strata: list[Stratum], work: Work) -> Resampler:
    """Strata with equal margins have one null law, so they share a source. A tiny one has its law listed."""
    centred = design.has_mean_zero and not design.options.draws
    if len(strata) == 1:
        return Resampler([(source_for(design, strata[0]), 1.0, 1)], design.n_resamples, centred)
    keys = [(stratum.sample.n, margin_keys(stratum.sample)) for stratum in strata]
    copies = Counter(keys)
    examples = dict(zip(keys, strata))
    quiet = SERIAL._replace(seed=work.seed)
    parts = []
    for key, stratum in examples.items():
        law = law_by_arrangements(design, stratum.sample, min(_LISTED_IN_A_STRATUM, design.n_resamples), quiet)
        source = source_for(design, stratum) if law is None else source_from(law)
        parts.append((source, stratum.weight, copies[key]))
    return Resampler(parts, design.n_resamples, centred)
