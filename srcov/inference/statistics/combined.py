"""The default statistic of the orthant measure, which looks at the ranks on three scales at once.

No one kernel finds everything. A trend spread over many columns needs a broad one, and the parity of three bits a
narrow one. So its parts are the HSIC (Gretton et al. 2005) of

    broad      minus the Euclidean distance between the rows' logistic scores: on ranks, the distance covariance of
               Székely, Rizzo and Bakirov (2007). Categories have the χ² distance of correspondence analysis;
    orthant    the measure's own kernel, K;
    local      K⁴, the chance that two rows stay together under four cuts.

The test is consistent because each part is. The kernels and weights were chosen on the panel of examples/many_columns/.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...data.sample import DistinctRows, Sample, distinct_rows
from ...estimators import timings
from ...estimators.kernels import grid
from ...estimators.kernels.centred import CentredKernel, paired_sum, sums_for_tables
from ...estimators.kernels.entries import Entries, distance_entries, entries_of, pass_seconds
from ...estimators.kernels.kernel_pairs import KERNEL_OF, counts_around, one_of_each
from ...estimators.kernels.product_kernels import with_codes
from ...language.declarations import ORTHANT
from ...language.measures.orthant import columns_cut_by_category
from ...runtime.work import SERIAL, Work
from ...theory.proofs.recognition import known_form
from ..asymptotic.eigenfunctions import EigenExpansion, scaled_expansion, side_of_kernel
from ..asymptotic.limit_laws import limit_seconds
from ..asymptotic.spectra import permutation_law
from ..memo import lazy_property
from ..problem import Problem
from ..schemes.base import Stratum
from .base import Estimator, LimitLaw, PermutedEstimator, Statistic
from .measure import MeasureStatistic

WEIGHTS = {"broad": 0.7, "orthant": 0.1, "local": 0.2}
_ROWS_FOR_LIMIT = 500  # Below this, 9,999 permutations take a fraction of a second.
_CELL_STREAM = 14
_GRID_STREAM = 15


@dataclass(frozen=True)
class Combined(Statistic):
    """With `broad_has_diagonal`, the broad part also asks whether the same rows are extreme on both sides.

    That helps in small samples, but the limit law is known only without it.
    """

    broad_has_diagonal: bool = True

    def estimators(self, strata: list[Stratum], work: Work) -> list[Estimator]:
        entries = 2 * len(WEIGHTS) * sum(stratum.sample.most_distinct**2 for stratum in strata)
        stores = 8 * entries <= self.options.budget.scratch
        return [CombinedEstimator(self, stratum, work if len(strata) == 1 else SERIAL, stores) for stratum in strata]

    @property
    def parts(self) -> Mapping[str, float]:
        return WEIGHTS

    @property
    def main(self) -> int:
        return list(WEIGHTS).index("orthant")

    @property
    def rows_for_limit(self) -> float:
        return _ROWS_FOR_LIMIT

    @property
    def multiple(self) -> float:
        """The measure over the HSIC of its kernels."""
        known = known_form(self.measure, self.dims)
        assert known is not None
        return float(known[1] * KERNEL_OF[ORTHANT].factor)

    def expansions(self, sample: Sample) -> list[EigenExpansion]:
        sides = []
        for ranks, unordered in zip((sample.x, sample.y), columns_cut_by_category(self.measure)):
            rows = distinct_rows(ranks)
            sides.append([side_of_kernel(entries, rows) for entries in _three_entries(ranks, unordered, rows)])
        return [scaled_expansion(x, y, self.multiple) for x, y in zip(*sides)]

    def reported(self) -> Statistic:
        """The orthant part again, as an exact fraction."""
        return MeasureStatistic(self.measure, self.dims, self.options, self.repeats)

    def asymptotic_form(self) -> Statistic:
        return replace(self, broad_has_diagonal=False)


def combined_if_orthant(problem: Problem) -> Statistic:
    """A one-sided test by the hybrid statistic of a positive multiple of "orthant" has three parts, unless told not."""
    plain = problem.statistic
    if not (problem.settings.combine and plain.options.hybrid and problem.alternative == "greater"):
        return plain
    known = known_form(plain.measure, plain.dims)
    if plain.options.draws or known is None or known[0].kind != ORTHANT or known[1] <= 0:
        return plain
    return Combined(plain.measure, plain.dims, plain.options, plain.repeats)


class CombinedEstimator(PermutedEstimator):
    """Each part is Σ A∘B for two centred kernels, times the factor that makes the second the measure's statistic."""

    def __init__(self, statistic: Combined, stratum: Stratum, work: Work, stores_kernels: bool) -> None:
        super().__init__(stratum, statistic.options.budget)
        self._statistic = statistic
        self._work = work
        self._stores_kernels = stores_kernels
        self._factor = statistic.multiple / (self.n * (self.n - 3))
        self.limit_seconds = len(WEIGHTS) * limit_seconds(self.sample, hybrid=True)

    @lazy_property
    def _kernels(self) -> list[tuple[CentredKernel, CentredKernel]]:
        with_diagonal = self._statistic.broad_has_diagonal
        sides = zip((self.sample.x, self.sample.y), columns_cut_by_category(self._statistic.measure))
        with self._work.blas(self.seconds):
            x, y = (three_kernels(ranks, self._work, with_diagonal, unordered) for ranks, unordered in sides)
        if self._stores_kernels:
            for kernel in x + y:
                kernel.store()
        return list(zip(x, y))

    @property
    def engine(self) -> str:
        return "specialized"

    @property
    def seconds(self) -> float:
        passes = sum(pass_seconds(self.sample.most_distinct, dim) for dim in self.sample.dims)
        return len(WEIGHTS) * (timings.FLOAT_KERNELS.call + 2 * passes)

    @property
    def seconds_an_order(self) -> float:
        return (self._grid_seconds((1, 101)) - self._grid_seconds((1, 1))) / 100

    @property
    def seconds_a_table(self) -> float:
        return len(WEIGHTS) * (timings.TABLES.table + timings.TABLES.cell * self.scheme.entries)

    def _grid_seconds(self, shape: tuple[int, int]) -> float:
        return len(WEIGHTS) * grid.grid_seconds(self.n, self.sample.dims, shape, self.budget)

    def observed(self, work: Work) -> np.ndarray:
        with work.blas(self.seconds):
            return self._factor * np.array([paired_sum(x, y, self.sample.distinct, work) for x, y in self._kernels])

    def tolerance(self) -> np.ndarray:
        return self._factor * np.array([grid.tolerance(x, y) for x, y in self._kernels])

    def permuted(self, orders: np.ndarray, seed: int) -> np.ndarray:
        return self._on_grid(np.arange(self.n)[None], orders, SERIAL)

    def of_tables(self, tables: np.ndarray, seed: int) -> np.ndarray:
        return self._factor * np.column_stack([sums_for_tables(x, y, tables) for x, y in self._kernels])

    def _on_grid(self, x_orders: np.ndarray, y_orders: np.ndarray, work: Work) -> np.ndarray:
        sums = [grid.grid_sums(x, y, x_orders, y_orders, self.budget, work).ravel() for x, y in self._kernels]
        return self._factor * np.column_stack(sums)

    def resample(self, count: int, work: Work, key: tuple[int, ...], shared: bool) -> np.ndarray:
        """Resamples of X against resamples of Y, as `grid` explains. That is exact only for these very data."""
        if shared or self.uses_tables:
            return super().resample(count, work, key, shared)
        height, width = grid.shape_for(count + 1)
        cell = int(work.rng(_CELL_STREAM).integers(count + 1))  # The data take the same cell in every stratum.
        orders = self.scheme.draw(work.rng(_GRID_STREAM, *key), height + width)
        orders[cell // width] = orders[height + cell % width] = np.arange(self.n)
        return np.delete(self._on_grid(orders[:height], orders[height:], work)[: count + 1], cell, axis=0)

    def resampling_seconds(self, count: int, shared: bool) -> float:
        if shared or self.uses_tables:
            return super().resampling_seconds(count, shared)
        return self._grid_seconds(grid.shape_for(count + 1))

    def resampling_memory(self, count: int) -> float:
        return 0 if self.uses_tables else grid.grid_memory(self.n, grid.shape_for(count + 1))

    def limit_laws(self, work: Work, reliable_only: bool) -> list[LimitLaw]:
        with work.blas():
            laws = [permutation_law(x, y) for x, y in self._kernels]
        return [replace(law, scale=law.scale * self._statistic.multiple) for law in laws]


def logistic_scores(ranks: np.ndarray) -> np.ndarray:
    """For each entry, the mean of log(u / (1 − u)) over the shares u that its value takes up in its column.

    For the column (0, 0, 0, 1) these are (0, 3/4) and (3/4, 1), and the scores are −0.75 and 2.25. Unlike ranks, scores
    spread out the extremes, which is where a trend shows best. Reversing a column only changes their signs.
    """
    n = ranks.shape[1]
    counts = np.arange(1, n + 1)
    k_log_k = np.append(0, counts * np.log(counts / n))
    integral = k_log_k + k_log_k[::-1]  # n times the integral up to k / n.
    below, at_most = counts_around(ranks)
    return (integral[at_most] - integral[below]) / (at_most - below)


def category_scores(codes: np.ndarray) -> np.ndarray:
    """For each row, a multiple of 1 / √p, where p is its category's share.

    On an axis for each category, that gives the χ² distance (Greenacre 1984, Theory and Applications of Correspondence
    Analysis), by which a small group is not drowned by the large ones. With k categories its variance is k − 1, and the
    multiple brings that to the logistic scores' π²/3, so that no column outweighs the others.
    """
    shares = np.bincount(codes) / len(codes)
    return np.pi / np.sqrt(3 * max(len(shares) - 1, 1) * shares[codes])


def _fourth_power(entries: Entries, rows: np.ndarray) -> np.ndarray:
    block = entries(rows)
    block *= block
    block *= block
    return block


def _three_entries(ranks: np.ndarray, unordered: tuple[int, ...], rows: DistinctRows) -> list[Entries]:
    """The kernels of one side on its distinct rows, in the order of `WEIGHTS`."""
    places = one_of_each(rows)
    orthant = entries_of(KERNEL_OF[ORTHANT].of_ranks(ranks, unordered).of_rows(places))
    scores = logistic_scores(ranks)
    for column in unordered:
        scores[column] = category_scores(ranks[column])
    broad = partial(distance_entries, with_codes(scores, ranks, unordered).take(places, axis=1), len(unordered))
    return [broad, orthant, partial(_fourth_power, orthant)]


def three_kernels(
    ranks: np.ndarray, work: Work, broad_has_diagonal: bool, unordered: tuple[int, ...] = ()
) -> list[CentredKernel]:
    """The same, centred."""
    rows = distinct_rows(ranks)
    broad, *others = _three_entries(ranks, unordered, rows)
    return [CentredKernel(broad, rows, work, broad_has_diagonal), *(CentredKernel(each, rows, work) for each in others)]
