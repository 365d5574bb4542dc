"""Null laws for the largest, and for the sum, of the statistics of all pairs of columns.

By permutation, each column is shuffled on its own and every pair is computed again. That holds its level for any
data. Columns with different ties have statistics of different spreads, so each column first gets a scale, from
shuffles of itself alone. Otherwise a binary column could hardly ever give the largest.

In the limit the m pairs behave as if they were independent. If the least of their p-values is 10⁻⁵, and there are
100 columns, that of the largest is 1 − (1 − 10⁻⁵)^4950 = 0.048. With p columns, no ties, and p → ∞, this becomes the
Gumbel law of Drton, Han and Shi (arXiv:1812.06189): for D and R, and with c = 1 (or for τ* with c = 1/36),

    P(c π⁴ n max U − 4 log p + log log p + π⁴/36 ≤ y) → exp(−κ e^(−y/2) / √(8π)),    κ² = 2 Π_{k≥2} (π/k) / sin(π/k).

The product is used rather than its limit, as it also serves few columns, ties, and every other measure.
"""

from dataclasses import dataclass
from functools import partial
from math import sqrt
from typing import NamedTuple

import numpy as np

from ..data.sample import paired
from ..errors import Undecided
from ..estimators.planning.plans import Plan
from ..runtime.work import SERIAL, Pieces, Work
from .approximation import Approximation, Normal, weighted_sum
from .designs import Design
from .memory import margin_key
from .nulls import limit_law

SCALE_SHUFFLES = 500
_SCALE_TAIL = 10  # A column's scale is the mean of so many of its largest values.
_BLOCK_ENTRIES = 2**20
_TIED = 1e-12
_SHUFFLE_STREAM = 15
_SCALE_STREAM = 16


class Verdict(NamedTuple):
    """The p-value of the sum, that of each pair allowing for their number, and the pairs from the strongest on."""

    sum_pvalue: float
    pair_pvalues: np.ndarray
    order: np.ndarray


@dataclass(frozen=True)
class Columns:
    """A (p, n) table of dense ranks, and a plan that serves each pair. Pairs are in the order (0, 1), (0, 2), …"""

    ranks: np.ndarray
    plan: Plan
    alternative: str

    @property
    def pair_count(self) -> int:
        return len(self.ranks) * (len(self.ranks) - 1) // 2

    @property
    def seconds(self) -> float:
        """The time to compute every pair once."""
        return self.pair_count * self.plan.seconds

    def statistics(self, x: np.ndarray, ys: np.ndarray) -> np.ndarray:
        """The statistic of one column with each of several."""
        denominator = self.plan.denominator
        step = max(1, _BLOCK_ENTRIES // len(x))
        values = []
        for start in range(0, len(ys), step):
            numerators = self.plan.numerators(x[None], ys[start : start + step, None])
            values += [numerator / denominator for numerator in numerators]
        return np.array(values)

    def with_later(self, ranks: np.ndarray, firsts: range) -> np.ndarray:
        """The statistics of some columns of a table like this one, each with all the later columns."""
        return np.concatenate([self.statistics(ranks[first], ranks[first + 1 :]) for first in firsts])

    def observed(self, work: Work) -> np.ndarray:
        pieces = Pieces(len(self.ranks) - 1, self.seconds)
        return np.concatenate(list(work.spread(partial(self.with_later, self.ranks), pieces, self.seconds)))

    def extremeness(self, statistics: np.ndarray) -> np.ndarray:
        """The statistics, turned so that larger is more evidence of dependence."""
        if self.alternative == "two-sided":
            return abs(statistics)
        return statistics if self.alternative == "greater" else -statistics

    def total(self, statistics: np.ndarray) -> float:
        """Their sum, or that of their squares if either sign counts."""
        return float(statistics @ statistics if self.alternative == "two-sided" else statistics.sum())

    def margins(self) -> tuple[np.ndarray, np.ndarray]:
        """One column for each different margin, and the number of each column's margin."""
        numbers: dict[bytes, int] = {}
        of_column = np.array([numbers.setdefault(margin_key(column[None]), len(numbers)) for column in self.ranks])
        return np.unique(of_column, return_index=True)[1], of_column


def _scale(columns: Columns, work: Work, column: int) -> float:
    """How large a statistic this margin gives by chance. It reads the tail, where the largest of many pairs lies."""
    ascending = np.sort(columns.ranks[column])  # So that the scale does not depend on how the rows are paired.
    rng = work.rng(_SCALE_STREAM)
    step = min(SCALE_SHUFFLES, max(1, _BLOCK_ENTRIES // len(ascending)))
    values = []
    for _ in range(0, SCALE_SHUFFLES, step):
        values.append(columns.statistics(ascending, rng.permuted(np.tile(ascending, (step, 1)), axis=1)))
    return float(np.sort(abs(np.concatenate(values)))[-_SCALE_TAIL:].mean())


def _pair_scales(columns: Columns, work: Work) -> np.ndarray:
    examples, of_column = columns.margins()
    if len(examples) == 1:
        return np.ones(columns.pair_count)
    seconds = len(examples) * SCALE_SHUFFLES * columns.plan.seconds
    scales = np.array(list(work.map(partial(_scale, columns, work), examples.tolist(), seconds)))
    # A rare value meets itself so seldom that its scale can come out far too small, or 0. Its pairs would then swamp
    # the rest.
    scales = np.maximum(scales, scales.max() / 20) if scales.any() else np.ones(len(scales))
    roots = np.sqrt(scales[of_column])
    firsts, others = np.triu_indices(len(roots), 1)
    return roots[firsts] * roots[others]


def _shuffled(columns: Columns, scales: np.ndarray, work: Work, numbers: range) -> list[tuple[float, float]]:
    """The largest scaled statistic, and the total, under the shuffles with these numbers."""
    results = []
    for number in numbers:
        ranks = work.rng(_SHUFFLE_STREAM, number).permuted(columns.ranks, axis=1)
        statistics = columns.with_later(np.ascontiguousarray(ranks), range(len(ranks) - 1))
        results.append(((columns.extremeness(statistics) / scales).max(), columns.total(statistics)))
    return results


def by_permutation(columns: Columns, observed: np.ndarray, n_resamples: int, work: Work) -> Verdict:
    scales = _pair_scales(columns, work)
    seconds = n_resamples * columns.seconds
    pieces = work.spread(partial(_shuffled, columns, scales, work), Pieces(n_resamples, seconds), seconds)
    largest, totals = np.array([result for piece in pieces for result in piece]).T

    def pvalues(null: np.ndarray, values: np.ndarray) -> np.ndarray:
        slack = _TIED * abs(null).max()
        reached = len(null) - np.searchsorted(np.sort(null), values - slack)
        return (1 + reached) / (1 + len(null))

    sign = -1 if columns.alternative == "less" else 1
    (sum_pvalue,) = pvalues(sign * totals, np.array([sign * columns.total(observed)]))
    scores = columns.extremeness(observed) / scales
    return Verdict(float(sum_pvalue), pvalues(largest, scores), np.argsort(-scores, kind="stable"))


PairLaws = list[tuple[Approximation, np.ndarray]]  # Each different law, with the numbers of the pairs that have it.


def pair_laws(design: Design, columns: Columns, trusted_only: bool) -> PairLaws | None:
    """``None`` if there is a doubt and only trusted laws will do. Raises `Undecided` if the measure has no limit."""
    examples, of_column = columns.margins()
    firsts, others = np.triu_indices(len(of_column), 1)
    kinds = of_column[firsts] * len(examples) + of_column[others]
    by_kind = kinds.argsort(kind="stable")
    laws = []
    for pairs in np.split(by_kind, np.flatnonzero(np.diff(kinds[by_kind])) + 1):
        sample = paired(columns.ranks[[firsts[pairs[0]]]], columns.ranks[[others[pairs[0]]]])
        law = limit_law(design, sample, SERIAL, trusted_only=trusted_only)
        if law is None:
            return None
        laws.append((law, pairs))
    return laws


def by_limit(columns: Columns, observed: np.ndarray, laws: PairLaws, by: str) -> Verdict:
    """The sum's p-value is found only if `by` asks for it."""
    single = np.empty(len(observed))
    for law, pairs in laws:
        single[pairs] = law.pvalues(observed[pairs], columns.alternative)
    varying = sum(len(pairs) for law, pairs in laws if law.std)
    with np.errstate(divide="ignore"):
        adjusted = -np.expm1(max(varying, 1) * np.log1p(-single))
    # Pairs whose p-values underflow are told apart by their statistics.
    order = np.lexsort((-columns.extremeness(observed), single))
    return Verdict(_sum_pvalue(columns, observed, laws) if by == "sum" else np.nan, adjusted, order)


def _sum_pvalue(columns: Columns, observed: np.ndarray, laws: PairLaws) -> float:
    total = columns.total(observed)
    if columns.alternative != "two-sided":
        parts = [_sum_of_copies(law, len(pairs)) for law, pairs in laws]
        return float(weighted_sum(parts, [1.0] * len(parts)).pvalues(np.array([total]), columns.alternative)[0])
    if not all(isinstance(law.law, Normal) for law, _ in laws):
        raise Undecided("the sum of squares has one only where each pair's statistic is about normal")
    variances = np.array([law.std**2 for law, _ in laws])
    counts = np.array([len(pairs) for _, pairs in laws], float)
    squares = Approximation.of(variances, counts)
    return float(squares.pvalues(np.array([total - variances @ counts]), "greater")[0])


def _sum_of_copies(law: Approximation, count: int) -> Approximation:
    if isinstance(law.law, Normal):
        return Approximation(Normal(law.std * sqrt(count)))
    return Approximation.of(law.scale * law.law.weights, count * law.law.dofs)
