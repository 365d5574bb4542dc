"""The default statistic of the orthant measure, which looks at the ranks in five ways at once.

No one statistic finds everything. A trend spread over many columns needs a broad kernel, and the parity of three bits a
narrow one. So three parts are the HSIC (Gretton et al. 2005) of

    broad      minus the Euclidean distance between the rows' logistic scores: on ranks, the distance covariance of
               Székely, Rizzo and Bakirov (2007). Categories have the χ² distance of correspondence analysis;
    orthant    the measure's own kernel, K;
    local      K⁴, the chance that two rows stay together under four cuts.

The test is consistent because each of these is. The other two, "scale" and "columns", are `correlations`, for what
kernels of ranks are slow to see. The parts and weights were chosen on examples/many_columns/at_random.py.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from math import prod
from typing import NamedTuple

import numpy as np

from ...data.sample import DistinctRows, Sample, distinct_rows
from ...estimators import timings
from ...estimators.kernels import grid
from ...estimators.kernels.centred import CentredKernel, sums_for_tables
from ...estimators.kernels.entries import Entries, distance_entries, entries_of
from ...estimators.kernels.kernel_pairs import KERNEL_OF, one_of_each
from ...estimators.kernels.pair_sums import PairSums, pair_sums_seconds
from ...estimators.kernels.product_kernels import ProductKernel, with_codes
from ...estimators.kernels.scores import MOST_CATEGORIES, Features, features_of, scores_of
from ...language.declarations import ORTHANT
from ...language.measures.orthant import columns_cut_by_category
from ...runtime.work import SERIAL, Work
from ...theory.proofs.recognition import known_form
from ..asymptotic.eigenfunctions import EigenExpansion, scaled_expansion, side_of_kernel
from ..asymptotic.spectra import permutation_law, spectra_seconds
from ..memo import lazy_property
from ..problem import Problem
from ..schemes.base import Stratum
from .base import Estimator, LimitLaw, PermutedEstimator, Statistic
from .correlations import Correlations, correlation_seconds
from .measure import MeasureStatistic

WEIGHTS = {"broad": 0.55, "orthant": 0.05, "local": 0.1, "scale": 0.1, "columns": 0.2}
_KERNELS = 3
# With more pairs of a column of X and one of Y, "columns" would take most of the time. "broad" then has its weight.
_MOST_COLUMN_PAIRS = 1024
_WEIGHTS_IF_WIDE = {"broad": 0.75, "orthant": 0.05, "local": 0.1, "scale": 0.1}
_ROWS_FOR_LIMIT = 500  # Below this, 9,999 permutations take a fraction of a second.
_CELL_STREAM = 14
_GRID_STREAM = 15


class _Side(NamedTuple):
    """X or Y: its distinct rows, and for all n rows the orthant kernel and the scores, laid out by `with_codes`."""

    rows: DistinctRows
    orthant: ProductKernel
    scores: np.ndarray
    features: Features

    def entries(self, rows: DistinctRows) -> list[Entries]:
        """The three kernels, on its own distinct rows or on those of both sides together."""
        places = one_of_each(rows)
        broad = partial(distance_entries, self.scores.take(places, axis=1), self.orthant.unordered)
        orthant = entries_of(self.orthant.of_rows(places))
        return [broad, orthant, partial(_local_entries, orthant)]


def _fourth_power(block: np.ndarray) -> np.ndarray:
    squares = block * block
    squares *= squares
    return squares


def _local_entries(orthant: Entries, rows: np.ndarray, start: int) -> np.ndarray:
    return _fourth_power(orthant(rows, start))


def _six_blocks(sides: list[list[Entries]], rows: np.ndarray, start: int) -> list[np.ndarray]:
    """The kernels of X and then of Y. K is computed only once, for itself and its power."""
    blocks = []
    for broad, orthant, _ in sides:
        block = orthant(rows, start)
        blocks += [broad(rows, start), block, _fourth_power(block)]
    return blocks


@dataclass(frozen=True)
class Combined(Statistic):
    """If it `is_resampled`, the broad part pairs each row with itself too, and "columns" is a soft maximum.

    Both help in small samples, but their limit laws are not known.
    """

    is_resampled: bool = True

    def estimators(self, strata: list[Stratum], work: Work) -> list[Estimator]:
        entries = 2 * _KERNELS * sum(stratum.sample.most_distinct**2 for stratum in strata)
        stores = self.is_resampled and 8 * entries <= self.options.budget.scratch
        return [CombinedEstimator(self, stratum, work if len(strata) == 1 else SERIAL, stores) for stratum in strata]

    @property
    def parts(self) -> Mapping[str, float]:
        return WEIGHTS if prod(self.dims) <= _MOST_COLUMN_PAIRS else _WEIGHTS_IF_WIDE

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

    def sides(self, sample: Sample) -> list[_Side]:
        sides = []
        for ranks, unordered in zip((sample.x, sample.y), columns_cut_by_category(self.measure)):
            rows = distinct_rows(ranks)
            scores = scores_of(ranks, unordered)
            features = features_of(scores, unordered, rows, of_columns="columns" in self.parts)
            orthant = KERNEL_OF[ORTHANT].of_ranks(ranks, unordered)
            sides.append(_Side(rows, orthant, with_codes(scores, ranks, unordered), features))
        return sides

    def expansions(self, sample: Sample) -> list[EigenExpansion]:
        x, y = self.sides(sample)
        halves = [[side_of_kernel(entries, side.rows) for entries in side.entries(side.rows)] for side in (x, y)]
        kernels = [scaled_expansion(of_x, of_y, self.multiple) for of_x, of_y in zip(*halves)]
        return (kernels + Correlations(x.features, y.features, is_soft=False).expansions())[: len(self.parts)]

    def reported(self) -> Statistic:
        """The orthant part again, as an exact fraction."""
        return MeasureStatistic(self.measure, self.dims, self.options, self.repeats)

    def asymptotic_form(self) -> Statistic:
        return replace(self, is_resampled=False)


def combined_if_orthant(problem: Problem) -> Statistic:
    """A one-sided test by the hybrid statistic of a positive multiple of "orthant" has more parts, unless told not."""
    plain = problem.statistic
    if not (problem.settings.combine and plain.options.hybrid and problem.alternative == "greater"):
        return plain
    known = known_form(plain.measure, plain.dims)
    if plain.options.draws or known is None or known[0].kind != ORTHANT or known[1] <= 0:
        return plain
    return Combined(plain.measure, plain.dims, plain.options, plain.repeats)


class _KernelPart(NamedTuple):
    """Two centred kernels, and Σ A∘B for the rows as they are paired."""

    x: CentredKernel
    y: CentredKernel
    observed: float


class CombinedEstimator(PermutedEstimator):
    """A kernel's part is Σ A∘B, times the factor that makes the second the measure's statistic."""

    def __init__(self, statistic: Combined, stratum: Stratum, work: Work, stores_kernels: bool) -> None:
        super().__init__(stratum, statistic.options.budget)
        self._statistic = statistic
        self._work = work
        self._stores_kernels = stores_kernels
        self._factor = statistic.multiple / (self.n * (self.n - 3))
        self.limit_seconds = _KERNELS * spectra_seconds(self.sample.most_distinct, self.sample.dims)

    @lazy_property
    def _sides(self) -> list[_Side]:
        return self._statistic.sides(self.sample)

    @lazy_property
    def _correlations(self) -> Correlations:
        x, y = self._sides
        return Correlations(x.features, y.features, self._statistic.is_resampled)

    @lazy_property
    def _kernels(self) -> list[_KernelPart]:
        """One pass over the pairs of rows centres all six kernels, and gives the observed values."""
        together = self.sample.distinct
        pairs = [(part, _KERNELS + part) for part in range(_KERNELS)]
        blocks = partial(_six_blocks, [side.entries(together) for side in self._sides])
        with self._work.blas(self.seconds):
            sums = PairSums(blocks, together, pairs, self._work)
        has_diagonal = [self._statistic.is_resampled, False, False]

        kernels: list[CentredKernel] = []
        for side in self._sides:
            in_together = together.of_row[one_of_each(side.rows)]
            for entries, with_diagonal in zip(side.entries(side.rows), has_diagonal):
                centring = sums.centring(len(kernels), with_diagonal).of_rows(in_together)
                kernels.append(CentredKernel(entries, side.rows, self._work, centring))
                if self._stores_kernels:
                    kernels[-1].store()
        parts = []
        for (a, b), with_diagonal in zip(pairs, has_diagonal):
            x, y = kernels[a], kernels[b]
            parts.append(_KernelPart(x, y, sums.centred_product(a, b, with_diagonal) if x.norm and y.norm else 0.0))
        return parts

    def _joined(self, of_kernels: list[np.ndarray] | list[float], of_correlations: np.ndarray) -> np.ndarray:
        """The parts side by side, in the last axis."""
        parts = np.concatenate([self._factor * np.stack(of_kernels, axis=-1), of_correlations], axis=-1)
        return parts[..., : len(self._statistic.parts)]

    @property
    def engine(self) -> str:
        return "specialized"

    @property
    def seconds(self) -> float:
        return pair_sums_seconds(self.sample.most_distinct, sum(self.sample.dims), 2 * _KERNELS)

    @property
    def seconds_an_order(self) -> float:
        return (self._grid_seconds((1, 101)) - self._grid_seconds((1, 1))) / 100

    @property
    def seconds_a_table(self) -> float:
        return len(WEIGHTS) * (timings.TABLES.table + timings.TABLES.cell * self.scheme.entries)

    def _grid_seconds(self, shape: tuple[int, int]) -> float:
        of_kernels = _KERNELS * grid.grid_seconds(self.n, self.sample.dims, shape, self.budget)
        return of_kernels + correlation_seconds(self.n, self._most_features, shape)

    @lazy_property
    def _most_features(self) -> list[int]:
        if "columns" not in self._statistic.parts:
            return [1, 1]
        sides = zip(self.sample.dims, columns_cut_by_category(self._statistic.measure))
        return [1 + 2 * (dim - len(unordered)) + MOST_CATEGORIES * len(unordered) for dim, unordered in sides]

    def observed(self, work: Work) -> np.ndarray:
        of_kernels = [part.observed for part in self._kernels]
        with work.blas(self.seconds):
            return self._joined(of_kernels, self._correlations.observed(self.sample.distinct))

    def tolerance(self) -> np.ndarray:
        return self._joined([grid.tolerance(x, y) for x, y, _ in self._kernels], self._correlations.tolerance())

    def permuted(self, orders: np.ndarray, seed: int) -> np.ndarray:
        return self._on_grid(np.arange(self.n)[None], orders, SERIAL)

    def of_tables(self, tables: np.ndarray, seed: int) -> np.ndarray:
        of_kernels = [sums_for_tables(x, y, tables) for x, y, _ in self._kernels]
        return self._joined(of_kernels, self._correlations.of_tables(tables))

    def _on_grid(self, x_orders: np.ndarray, y_orders: np.ndarray, work: Work) -> np.ndarray:
        of_kernels = [grid.grid_sums(x, y, x_orders, y_orders, self.budget, work) for x, y, _ in self._kernels]
        with work.blas(correlation_seconds(self.n, self._most_features, (len(x_orders), len(y_orders)))):
            return np.concatenate(self._joined(of_kernels, self._correlations.on_grid(x_orders, y_orders, self.budget)))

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
            laws = [permutation_law(x, y) for x, y, _ in self._kernels]
            laws = [replace(law, scale=law.scale * self._statistic.multiple) for law in laws]
            return [*laws, *self._correlations.limit_laws()][: len(self._statistic.parts)]
