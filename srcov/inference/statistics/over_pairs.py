"""The largest, and the sum, of the statistics of all pairs of a table's columns. Each column is resampled on its own.

Columns with different ties have statistics of different spreads. So for the largest, each column first gets a scale,
from resamples of itself against itself. Otherwise a binary column could hardly ever give the largest.

In the limit the m pairs behave as if they were independent, so each is judged by its own limit law, and the least
p-value by Šidák's (1967) formula. If that is 10⁻⁵, and there are 100 columns, the p-value of the largest is
1 − (1 − 10⁻⁵)^4950 = 0.048. With p columns, no ties, and p → ∞, this becomes the Gumbel law of Drton, Han and Shi
(2020, arXiv:1812.06189): for D and R, and with c = 1 (or for τ* with c = 1/36),

    P(c π⁴ n max U − 4 log p + log log p + π⁴/36 ≤ y) → exp(−κ e^(−y/2) / √(8π)),    κ² = 2 Π_{k≥2} (π/k) / sin(π/k).

The product is used rather than its limit, as it also serves few columns, ties, and every other measure. The sums are
those of Leung and Drton (2018).
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from math import sqrt

import numpy as np

from ...data.design import rows_by_label
from ...data.sample import Sample
from ...errors import Undecided
from ...estimators import timings
from ...estimators.planning.plans import Plan
from ...runtime.work import SERIAL, Pieces, Work
from ..asymptotic import diagnostics
from ..asymptotic.approximation import Approximation, Normal, weighted_sum
from ..memo import lazy_property, margin_key
from ..schemes.base import Scheme, Stratum
from ..settings import extremeness
from .base import Estimator, LimitLaw, PermutedEstimator, Statistic, summed_limits
from .measure import MeasureStatistic

_SCALE_RESAMPLES = 500
_SCALE_TAIL = 10  # A column's scale is the mean of so many of its largest values.
_SCALE_STREAM = 16


@dataclass(frozen=True)
class OverPairs(Statistic):
    """The sample's first column is its X, and the others its Y. Pairs are in the order (0, 1), (0, 2), …

    `by` names the part that is tested, and `alternative` is that of a pair. The parts themselves grow with the
    evidence. With `by_pvalues`, the strength of a pair is −log p by its limit law.
    The `unordered` columns have no order.
    """

    by: str
    alternative: str
    n_columns: int
    by_pvalues: bool = False
    unordered: frozenset[int] = frozenset()

    @property
    def of_pair(self) -> MeasureStatistic:
        pairs = self.n_columns * (self.n_columns - 1) // 2
        return MeasureStatistic(self.measure, (1, 1), self.options, max(pairs, self.repeats))

    def of_columns_at(self, first: int, second: int) -> MeasureStatistic:
        return self.of_pair.for_pair(first in self.unordered, second in self.unordered)

    @property
    def parts(self) -> Mapping[str, float]:
        """The largest is needed in any case, to say which pairs are responsible."""
        return {"max": 1.0} if self.by == "max" else {"max": 0.0, "sum": 1.0}

    @property
    def rows_for_limit(self) -> float:
        return diagnostics.rows_for_many_pairs(self.n_columns, self.by == "sum" and self.alternative == "two-sided")

    @property
    def column_pairs(self) -> tuple[np.ndarray, np.ndarray]:
        firsts, others = np.triu_indices(self.n_columns, 1)
        return firsts, others

    def asymptotic_form(self) -> Statistic:
        return replace(self, by_pvalues=True)

    def estimators(self, strata: list[Stratum], work: Work) -> list[Estimator]:
        """There is only one, as each pair is averaged over the strata before the pairs are compared."""
        return [(PvaluesEstimator if self.by_pvalues else PairsEstimator)(self, strata, work)]


class _EachColumn(Scheme):
    """A resample of each column but the first, in each of the strata, which stand end to end."""

    def __init__(self, sample: Sample, strata: list[Stratum]) -> None:
        super().__init__(sample)
        self._schemes = [stratum.scheme for stratum in strata]

    @property
    def entries(self) -> int:
        return self.sample.y.size

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        columns = self.sample.dims[1]
        orders = [scheme.draw(rng, count * columns).reshape(count, columns, -1) for scheme in self._schemes]
        return np.concatenate(orders, axis=2)


class PairsEstimator(PermutedEstimator):
    def __init__(self, statistic: OverPairs, strata: list[Stratum], work: Work) -> None:
        whole = Sample(np.concatenate([stratum.sample.ranks for stratum in strata], axis=1), strata[0].sample.dims)
        super().__init__(Stratum(whole, 1.0, _EachColumn(whole, strata)), statistic.options.budget)
        self.statistic = statistic
        self.strata = strata
        self.work = work
        self.firsts, self.others = statistic.column_pairs
        self._is_unordered = np.isin(np.arange(statistic.n_columns), list(statistic.unordered))
        kinds = list(product(np.unique(self._is_unordered).tolist(), repeat=2))
        self._plans = []  # For each stratum, by whether X and Y are unordered.
        for sample, _, _ in strata:
            levels = np.array(sample.levels)
            shape = sample.n, levels, levels  # Any column may be the X of a pair.
            self._plans.append({kind: statistic.of_pair.for_pair(*kind).plan_for_columns(*shape) for kind in kinds})
        repeats = statistic.of_pair.repeats
        self._seconds_a_pair = sum(max(plan.seconds_each(repeats) for plan in plans.values()) for plans in self._plans)

    @property
    def engine(self) -> str:
        return next(iter(self._plans[0].values())).engine

    @property
    def seconds_an_order(self) -> float:
        each_column = timings.MUTUAL.column * len(self.strata) + timings.PERMUTING.cell * self.n
        return len(self.firsts) * self._seconds_a_pair + self.statistic.n_columns * each_column

    def resampling_seconds(self, count: int, shared: bool) -> float:
        return super().resampling_seconds(count, shared) + self._scaling_seconds

    def _with_later(self, orders: list[np.ndarray] | None, firsts: range) -> np.ndarray:
        """The statistics of some columns, each with all the later ones: a row for each resample, or for the data."""
        total = np.zeros(1)
        for place, ((sample, weight, _), plans) in enumerate(zip(self.strata, self._plans)):
            ys = sample.y[None] if orders is None else np.take_along_axis(sample.y[None], orders[place], axis=2)
            values = []
            for first in firsts:
                later = ys[:, first:]
                if first and orders is not None:
                    # The rows are put back in this column's own order, so that one call serves all the resamples.
                    later = np.take_along_axis(later, orders[place][:, first - 1, None].argsort(axis=2), axis=2)
                values.append(self._of_first(plans, sample, first, later))
            total = total + weight * np.concatenate(values, axis=1)
        return total

    def _of_first(
        self, plans: dict[tuple[bool, ...], Plan], sample: Sample, first: int, later: np.ndarray
    ) -> np.ndarray:
        """One column with the `later` ones, of shape (resamples, columns, rows)."""
        values = np.empty(later.shape[:2])
        for (x_is_unordered, y_is_unordered), plan in plans.items():
            chosen = self._is_unordered[first + 1 :] == y_is_unordered
            if x_is_unordered == self._is_unordered[first] and chosen.any():
                ys = later if chosen.all() else later.compress(chosen, axis=1)
                found = plan.statistics(sample.ranks[None, [first]], ys.reshape(-1, 1, sample.n), self.work.seed)
                values[:, chosen] = found.reshape(len(later), -1)
        return values

    @lazy_property
    def pair_statistics(self) -> np.ndarray:
        pieces = Pieces(self.statistic.n_columns - 1, self.seconds_an_order)
        found = self.work.spread(partial(self._with_later, None), pieces, self.seconds_an_order)
        return np.concatenate(list(found), axis=1)[0]

    def _strengths(self, statistics: np.ndarray) -> np.ndarray:
        """What the largest is taken of."""
        return extremeness(statistics, self.statistic.alternative) / self._scales

    def total(self, statistics: np.ndarray) -> float:
        """Their sum, or that of their squares if either sign counts."""
        return float(statistics @ statistics if self.statistic.alternative == "two-sided" else statistics.sum())

    @lazy_property
    def pair_strengths(self) -> np.ndarray:
        return self._strengths(self.pair_statistics)

    def part_values(self, statistics: np.ndarray, strengths: np.ndarray) -> list[float]:
        sign = -1 if self.statistic.alternative == "less" else 1
        return [strengths.max(), sign * self.total(statistics)][: len(self.statistic.parts)]

    def observed(self, work: Work) -> np.ndarray:
        return np.array(self.part_values(self.pair_statistics, self.pair_strengths))

    def resample(self, count: int, work: Work, key: tuple[int, ...], shared: bool) -> np.ndarray:
        _ = self._scales  # They are found once, here, and not by each worker.
        return super().resample(count, work, key, shared)

    def permuted(self, orders: np.ndarray, seed: int) -> np.ndarray:
        starts = np.cumsum([stratum.sample.n for stratum in self.strata])[:-1]
        resamples = self._with_later(np.split(orders, starts, axis=2), range(self.statistic.n_columns - 1))
        return np.array([self.part_values(statistics, self._strengths(statistics)) for statistics in resamples])

    @lazy_property
    def _margins(self) -> tuple[np.ndarray, np.ndarray]:
        """One column for each different margin, and the number of each column's margin."""
        numbers: dict[tuple[tuple[bytes, ...], bool], int] = {}
        of_column = []
        for column in range(self.statistic.n_columns):
            key = tuple(margin_key(stratum.sample.ranks[column : column + 1]) for stratum in self.strata)
            of_column.append(numbers.setdefault((key, column in self.statistic.unordered), len(numbers)))
        return np.unique(of_column, return_index=True)[1], np.array(of_column)

    def _estimators_of(self, first: int, second: int) -> list[Estimator]:
        """Those that give the null law of one pair of columns."""
        strata = []
        for sample, weight, scheme in self.strata:
            ranks = sample.ranks[[first, second]]
            if scheme.is_exchangeable:  # Sorted, so that like margins get like resamples, whatever the rows' order.
                ranks = np.sort(ranks, axis=1)
            strata.append(Stratum(Sample(ranks, (1, 1)), weight, scheme))
        return self.statistic.of_columns_at(first, second).estimators(strata, SERIAL)

    @property
    def _scaling_seconds(self) -> float:
        margins = len(self._margins[0])
        return 0 if margins == 1 else margins * _SCALE_RESAMPLES * self._seconds_a_pair

    def _scale(self, column: int) -> float:
        """How large a statistic this margin gives by chance. It reads the tail, where the largest of many pairs is."""
        work = SERIAL._replace(seed=self.work.seed)
        values = np.zeros(_SCALE_RESAMPLES)
        for place, estimator in enumerate(self._estimators_of(column, column)):
            values += estimator.weight * estimator.resample(_SCALE_RESAMPLES, work, (_SCALE_STREAM, place), True)[:, 0]
        return float(np.sort(abs(values))[-_SCALE_TAIL:].mean())

    @lazy_property
    def _scales(self) -> np.ndarray | float:
        examples, of_column = self._margins
        if len(examples) == 1:
            return 1.0
        scales = np.array(list(self.work.map(self._scale, examples.tolist(), self._scaling_seconds)))
        # A rare value meets itself so seldom that its scale can come out far too small, or 0. Its pairs would then
        # swamp the rest.
        scales = np.maximum(scales, scales.max() / 20) if scales.any() else np.ones(len(scales))
        roots = np.sqrt(scales[of_column])
        return roots[self.firsts] * roots[self.others]


@dataclass(frozen=True)
class _LeastOf:
    """The law of −log p, for the least of so many independent p-values."""

    count: int
    diagnostic: str | None

    def pvalues(self, statistics: np.ndarray, alternative: str) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return -np.expm1(self.count * np.log1p(-np.exp(-statistics)))


class PvaluesEstimator(PairsEstimator):
    """The asymptotic form. Pairs with equal margins share a limit law, and a sum of squares is centred."""

    def __init__(self, statistic: OverPairs, strata: list[Stratum], work: Work) -> None:
        super().__init__(statistic, strata, work)
        self.limit_seconds = min(len(self._margins[0]) ** 2, len(self.firsts)) * len(strata) * timings.MUTUAL.law
        self._laws: list[tuple[Approximation, np.ndarray]] = []  # Each with the numbers of the pairs that have it.

    def limit_laws(self, work: Work, reliable_only: bool) -> list[LimitLaw] | None:
        statistic = self.statistic
        diagnostic = diagnostics.of_many_pairs(statistic.measure, self.n, statistic.n_columns, statistic.rows_for_limit)
        if reliable_only and (diagnostic or self.limit_seconds > self.resampling_seconds(statistic.repeats, False)):
            return None
        examples, of_column = self._margins
        kinds = of_column[self.firsts] * len(examples) + of_column[self.others]
        self._laws = []
        for pairs in rows_by_label(np.unique(kinds, return_inverse=True)[1]):
            estimators = self._estimators_of(self.firsts[pairs[0]], self.others[pairs[0]])
            limits = summed_limits(estimators, SERIAL, reliable_only)
            if limits is None:
                return None
            assert isinstance(limits[0], Approximation)
            self._laws.append((limits[0], pairs))
            diagnostic = diagnostic or limits[0].diagnostic
        largest = _LeastOf(max(1, sum(len(pairs) for law, pairs in self._laws if law.std)), diagnostic)
        return [largest] if statistic.by == "max" else [largest, self._limit_of_sum()]

    def _limit_of_sum(self) -> Approximation:
        if self.statistic.alternative != "two-sided":
            sign = -1 if self.statistic.alternative == "less" else 1
            sums = [_sum_of_copies(law, len(pairs)) for law, pairs in self._laws]
            total = weighted_sum(sums, [1.0] * len(sums))
            return replace(total, scale=sign * total.scale)
        if not all(isinstance(law.law, Normal) for law, _ in self._laws):
            raise Undecided("the sum of squares has one only where each pair's statistic is about normal")
        variances = np.array([law.std**2 for law, _ in self._laws])
        counts = np.array([len(pairs) for _, pairs in self._laws], float)
        largest = variances.max() or 1.0
        return replace(Approximation.of(variances / largest, counts), scale=largest)

    def _strengths(self, statistics: np.ndarray) -> np.ndarray:
        pvalues = np.empty(len(statistics))
        for law, pairs in self._laws:
            pvalues[pairs] = law.pvalues(statistics[pairs], self.statistic.alternative)
        with np.errstate(divide="ignore"):
            return -np.log(pvalues)

    def part_values(self, statistics: np.ndarray, strengths: np.ndarray) -> list[float]:
        parts = super().part_values(statistics, strengths)
        if self.statistic.by == "sum" and self.statistic.alternative == "two-sided":
            parts[1] -= sum(law.std**2 * len(pairs) for law, pairs in self._laws)
        return parts


def _sum_of_copies(law: Approximation, count: int) -> Approximation:
    if isinstance(law.law, Normal):
        return Approximation(Normal(1 if law.std else 0), law.std * sqrt(count) or 1)
    return replace(Approximation.of(law.law.weights, count * law.law.dofs), scale=law.scale)
