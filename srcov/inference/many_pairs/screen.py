"""What `pairwise` and `strongest_pairs` share: their arguments read, their work planned, and a record for each pair.

A record has the `statistic` that is shown, and the rows `n`. If the pair is to be tested it also has the statistic that
is `observed` by the test. Where its margins fix the null law, it has the `asymptotic` form of that too, and a number
for the `margins`.
"""

from dataclasses import dataclass
from math import ceil
from typing import Any

import numpy as np

from ...data.covariates import read_given
from ...data.design import Design, read_design
from ...data.rank_tables import read_rank_table
from ...data.sample import check_paired, complete_rows
from ...errors import NoPowerWarning, one_of, proportion, warn
from ...estimators import timings
from ...estimators.method import counted
from ...estimators.planning.options import read_options
from ...estimators.planning.planner import with_default_statistic
from ...estimators.standardizing import standardized
from ...estimators.study import MISSING, Study, design_text, measure_text, with_small_strata
from ...estimators.unordered import order_free
from ...estimators.zero_kernel import warn_if_zero_kernel
from ...language.catalogue import resolve
from ...language.measures.algebra import SRC, Measure
from ...runtime.budget import Budget
from ...runtime.work import read_work
from ...theory.proofs.recognition import catalogue_name
from .. import no_power
from ..framework import pose, read_method
from ..memo import lazy_property
from ..problem import Problem
from ..settings import read_settings
from ..statistics.base import PermutedEstimator, Statistic
from . import given, side_by_side
from .adjustments import ADJUSTMENTS
from .pairs import Pairs, Tile, has_ties
from .sequential import Groups
from .verdicts import Verdicts

NO_NORM = "cannot standardize some entries"
_SLOW_PAIR = 1e-3  # Seconds. Only above this is another engine or statistic worth advising.


@dataclass(frozen=True)
class Screen:
    """The pairs take the place of the `template`'s data. Its alternative is settled only if one is needed."""

    pairs: Pairs
    template: Problem
    standardize: bool
    pvalues: bool
    adjust: str
    alpha: float | None
    nan_policy: str
    study: Study
    is_zero: bool

    @property
    def is_one_table(self) -> bool:
        return self.pairs.right is self.pairs.left

    @lazy_property
    def _statistics(self) -> dict[str, Statistic]:
        """Those that fill a record. With dependent rows or covariates, each pair's test finds its own."""
        tested = self.template.statistic
        statistics = {"statistic": tested.reported()}
        if self.pvalues and self.pairs.design.margins_fix_the_law:
            method = self.template.settings.method
            may_use_limit = method == "asymptotic" or (method == "auto" and self.template.is_large)
            return statistics | {
                "observed": tested,
                "asymptotic": tested.asymptotic_form() if may_use_limit else tested,
            }
        return statistics | ({"observed": tested.reported()} if self.pvalues else {})

    def blank(self, shape: tuple[int, int]) -> np.ndarray:
        """Records in which every statistic is NaN."""
        of_test = [(name, float, (len(each.parts),)) for name, each in self._statistics.items() if name != "statistic"]
        margins = [("margins", np.uint64)] * ("asymptotic" in self._statistics)
        records = np.zeros(shape, [("statistic", float), ("n", np.int64), *of_test, *margins])
        for name in self._statistics:
            records[name] = np.nan
        return records

    def records(self, tile: Tile) -> np.ndarray:
        pairs = self.pairs
        records = self.blank((len(tile[0]), len(tile[1])))
        if pairs.design.given is not None:
            given.fill_adjusted(pairs, self.template, self.standardize, tile, records)
            return records
        shown = self._statistics["statistic"]
        for block in pairs.blocks(tile, shown.fewest_rows):
            records["n"][block.places] = block.size
            if not block.groups:
                continue
            values = {statistic: block.values(statistic, pairs.seed) for statistic in set(self._statistics.values())}
            for name, statistic in self._statistics.items():
                found = values[statistic]
                if name == "statistic":
                    found = found[..., shown.main]
                    if self.standardize:
                        of_x, of_y = pairs.norms(shown, block)
                        found = standardized(found, of_x[:, None], of_y)
                records[name][block.places] = found
            if "asymptotic" in self._statistics:
                records["margins"][block.places] = pairs.margins(block)
        return records

    def planned(self) -> tuple[list[Tile], float]:
        """The tiles, and the time that they take. Work that passes the budget is refused."""
        pairs, template = self.pairs, self.template
        if pairs.design.given is not None:
            seconds = given.planned_seconds(pairs, template, self.standardize)
            return pairs.tiles(pairs.tile_shape(seconds / pairs.count, 0, template.budget)), seconds
        problems = [template.with_statistic(statistic) for statistic in dict.fromkeys(self._statistics.values())]
        estimators = [
            each for problem in problems for each in problem.estimators if isinstance(each, PermutedEstimator)
        ]
        seconds_a_pair = timings.PAIRS.record + sum(estimator.seconds_a_pair for estimator in estimators)
        seconds_a_block = len(estimators) * timings.PAIRS.block
        height, width = shape = pairs.tile_shape(seconds_a_pair, seconds_a_block, template.budget)
        x_kinds, y_kinds = (int(kinds.max()) + 1 for kinds in pairs.kinds)
        blocks = min(pairs.count, ceil(pairs.count / (height * width)) * min(x_kinds, height) * min(y_kinds, width))
        seconds = pairs.count * seconds_a_pair + blocks * seconds_a_block
        if estimators:
            advice = "Use fewer columns" if len(template.strata) == 1 else "Use fewer columns or strata"
            count = pairs.count if seconds_a_pair > _SLOW_PAIR else 1
            problems[0].require(f"{pairs.count:,} pairs", seconds, count=count, advice=advice)
        return pairs.tiles(shape), seconds

    def test(self, numbers: np.ndarray, records: np.ndarray, budget: Budget, others: int = 0) -> dict[str, np.ndarray]:
        """The tests of the pairs with these numbers, adjusted for them and for so many `others`."""
        pairs = self.pairs
        i, j = np.divmod(numbers, len(pairs.right))
        is_adjusted = i != j if self.is_one_table else np.ones(len(numbers), bool)
        verdicts = Verdicts(self.template.settings, budget, records, is_adjusted, self.adjust, others, self.alpha)
        is_side_by_side = side_by_side.chosen(pairs, self.template, verdicts)
        if (in_groups := verdicts.going_on & ~is_side_by_side).any():
            Groups(pairs, self.template, numbers, verdicts, in_groups).run()
        if is_side_by_side.any():
            side_by_side.run(pairs, self.template, numbers, verdicts, is_side_by_side)
        verdicts.warn(
            lambda place: f"column {pairs.left.names[i[place]]!r} with column {pairs.right.names[j[place]]!r}"
        )
        missed = (pairs.left.levels[i] == 2) & (pairs.right.levels[j] == 2) & (verdicts.pvalues > no_power.LEVEL)
        is_plain = not self.is_zero and pairs.design.given is None
        if is_plain and missed.any() and no_power.cuts_at_one_row(self.template.statistic.measure, (1, 1)):
            warn(no_power.binary_pair_message(), NoPowerWarning)
        return {
            "pvalue": verdicts.pvalues,
            "adjusted_pvalue": verdicts.adjusted(),
            "method": verdicts.methods,
            "pvalue_floor": verdicts.floors,
        }

    def gaps_in(self, statistics: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """How many of some pairs have too few rows, and how many are NaN for another reason."""
        short = np.count_nonzero(sizes < self.template.statistic.fewest_rows)
        return np.array([short, np.count_nonzero(np.isnan(statistics)) - short])

    def warn_of_gaps(self, gaps: np.ndarray, fate: str) -> None:
        """`fate` says what becomes of such pairs, as "entries are NaN" does."""
        short, undefined = gaps
        fewest = self.template.statistic.fewest_rows
        if short and self.pairs.design.strata is not None:
            message = f"{short:,} {fate}: none of their strata has {fewest} complete rows"
            warn(f"{message}, so there is nothing to permute. Use coarser strata", NoPowerWarning)
        elif short:
            warn(f"{short:,} {fate}: their pairs have fewer than {fewest} complete rows", RuntimeWarning)
        if undefined and self.nan_policy != "propagate":
            warn(f"{NO_NORM}: a column's measure with itself is not positive. Is it constant?", RuntimeWarning)


def read_screen(measure: Measure | str, data: Any, other: Any, arguments: dict[str, Any], directed: bool) -> Screen:
    """Validate the keyword `arguments` of `pairwise`. If `directed`, the alternative matters even without a test."""
    get = arguments.__getitem__
    measure, dims = resolve(measure, (1, 1))
    options = read_options(*map(get, ("engine", "statistic", "n_samples", "max_seconds", "max_memory")))
    settings = read_settings(options, read_method(get("method")), *map(get, ("n_resamples", "alternative", "combine")))
    adjust = one_of(get("adjust"), "adjust", ADJUSTMENTS)
    alpha = None if get("alpha") is None else proportion(get("alpha"), "alpha")
    work = read_work(get("n_jobs"), get("progress")).seeded(get("rng")).within(options.budget)
    nan_policy, standardize, pvalues = get("nan_policy"), bool(get("standardize")), bool(get("pvalues"))

    left = read_rank_table(data, "data", nan_policy, unordered=True)
    right = left if other is None else read_rank_table(other, "other", nan_policy, unordered=True)
    check_paired(("data", data, left.n), ("other", other, right.n))
    measure = order_free(measure, dims, left.unordered_as(0) + right.unordered_as(1), standardize)
    covariates = read_given(get("given"), data=data)
    if covariates:
        check_paired(("data", None, left.n), ("given", None, len(covariates[0].values)))
    has_covariates = complete_rows(covariates, nan_policy)
    design = read_design(get("strata"), get("clusters"), get("serial"), left.n, has_covariates, data=data)
    design = design.adjusted_for(covariates, has_covariates)

    fewest = with_default_statistic(measure, dims, options).fewest_rows(measure)
    rows = left.n if has_covariates is None else int(has_covariates.sum())
    if rows < fewest:
        having = "" if has_covariates is None else " with all the covariates"
        raise ValueError(f"data has {counted(rows, 'row')}{having}, too few: this measure needs at least {fewest}")
    is_zero = warn_if_zero_kernel(measure, dims)

    symmetric = other is None and _treats_sides_alike(measure)
    pairs = Pairs(left, right, design, symmetric, nan_policy == "omit", work.seed, has_covariates)
    if not (pvalues or directed):  # No proof about its sign is needed.
        settings = settings._replace(alternative="two-sided")
    settings = settings.with_alternative(measure, dims, untied=not (has_ties(left).any() or has_ties(right).any()))
    settings = settings._replace(pairs=pairs.count)
    template = pose(measure, pairs.costliest_sample(), design if covariates else Design(design.strata), settings, work)

    study = Study(measure_text(measure, dims), design_text(design)).leaving_out({MISSING: left.n - rows})
    study = with_small_strata(study, left.n, left.n - template.rows_in_small_strata, fewest)
    if nan_policy == "omit" and (left.gaps.any() or right.gaps.any()):
        study = study.noting("missing values dropped pair by pair")
    return Screen(pairs, template, standardize, pvalues, adjust, alpha, nan_policy, study, is_zero)


def _treats_sides_alike(measure: Measure) -> bool:
    """Whether exchanging X and Y is known to leave the statistic as it is."""
    if catalogue_name(measure, (1, 1)) is not None:
        return True
    return all(isinstance(part, SRC) and part.indicator_x == part.indicator_y for part in measure.parts)
