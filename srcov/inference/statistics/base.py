"""What a test statistic must provide.

A `Statistic` is a recipe, which knows no data. Given the strata it makes `Estimator`s: independent summands, as a rule
one for each stratum, whose weighted sum is the statistic. A new statistic needs only to say what it is under a
permutation of y. Exact and Monte Carlo laws under every scheme follow from that.

A statistic may have several *parts*, such as three kernels. So its values are arrays, whose last axis is the parts.
"""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from math import inf
from typing import NamedTuple, Protocol, Self, cast

import numpy as np

from ...data.sample import Sample, column_pairs, paired
from ...errors import Undecided, as_typed
from ...estimators import timings
from ...estimators.planning.options import Options
from ...language.measures.algebra import Dims, Measure
from ...language.measures.orthant import cut_by_category
from ...runtime.budget import Budget
from ...runtime.work import SERIAL, Pieces, Work
from ..asymptotic.approximation import Approximation, weighted_sum
from ..asymptotic.eigenfunctions import EigenExpansion
from ..memo import margin_key
from ..schemes.base import Listing, Scheme, Stratum
from ..schemes.permutations import Permutations
from ..schemes.tables import Tables, different_tables, orders_for

_ENTRIES_A_PIECE = 2**20
_ENTRIES_A_STREAM = 2**15
_LONGEST_STREAM = 1024
_RESAMPLING_STREAM = 1


class Listed(NamedTuple):
    """Every value of a statistic under the null hypothesis. Without `chances` they are equally likely."""

    values: np.ndarray
    chances: np.ndarray | None = None


class LimitLaw(Protocol):
    """The large-sample law of one part. `diagnostic` says why it is unreliable for these data, if it is."""

    @property
    def diagnostic(self) -> str | None: ...

    def pvalues(self, statistics: np.ndarray, alternative: str) -> np.ndarray: ...


class Estimator(ABC):
    """One summand of a statistic, on the data at hand.

    Attributes
    ----------
    weight : float
    n : int
        The rows that it uses.
    engine : str
    seconds : float
        The planned time of `observed`.
    limit_seconds : float
        That of `limit_laws`.
    has_mean_zero : bool
        Whether its mean over the resamples is known to be 0.
    """

    weight: float
    n: int
    limit_seconds: float = 0.0
    has_mean_zero: bool = False

    @property
    @abstractmethod
    def engine(self) -> str: ...

    @property
    @abstractmethod
    def seconds(self) -> float: ...

    @abstractmethod
    def observed(self, work: Work) -> np.ndarray:
        """The value of each part for the data as they are."""

    def resample(self, count: int, work: Work, key: tuple[int, ...], shared: bool) -> np.ndarray:
        """So many random values under the null hypothesis. Different `key`s give independent ones.

        If they are `shared`, other data with the same margins will be compared with them too.
        """
        raise ValueError("this statistic has only a limit law")

    def resampling_seconds(self, count: int, shared: bool) -> float:
        return 0.0

    def resampling_memory(self, count: int) -> float:
        """The bytes that `resample` needs, besides its result and the budget's scratch space."""
        return 0.0

    def tolerance(self) -> np.ndarray | float:
        """Values that are so close may really be equal."""
        return 0.0

    @property
    def law_key(self) -> Hashable | None:
        """Equal keys promise equal exact laws."""
        return None

    def closed_form_law(self) -> Listed | None:
        """The exact null law, if that is known without listing the resamples."""
        return None

    def limit_laws(self, work: Work, reliable_only: bool) -> list[LimitLaw] | None:
        """The limit of each part under all permutations. Raises `Undecided` if none is established.

        With `reliable_only`, the work may stop at the first diagnostic, with ``None``.
        """
        raise Undecided("this statistic has none")

    def refuse(self, count: int) -> None:
        """If so many statistics pass the budget because one is too costly, raise an error that names a remedy."""
        return None


def summed_limits(estimators: list[Estimator], work: Work, reliable_only: bool) -> list[LimitLaw] | None:
    """`Estimator.limit_laws` for the weighted sum of some estimators."""
    estimators = sorted(estimators, key=lambda estimator: estimator.n)  # The smallest is the likeliest to fail.
    of_strata = []
    for estimator in estimators:
        limits = estimator.limit_laws(work, reliable_only)
        if limits is None or (reliable_only and any(limit.diagnostic for limit in limits)):
            return None
        of_strata.append(limits)
    if len(of_strata) == 1:
        return of_strata[0]
    weights = [estimator.weight for estimator in estimators]
    return [weighted_sum(cast(list[Approximation], of_part), weights) for of_part in zip(*of_strata)]


class PermutedEstimator(Estimator):
    """A statistic of one stratum, which is resampled by computing it again under the stratum's scheme.

    Attributes
    ----------
    seconds_an_order : float
        The planned time of one value of `permuted`.
    """

    def __init__(self, stratum: Stratum, budget: Budget) -> None:
        self.sample, self.weight, scheme = stratum
        self.n = self.sample.n
        self.budget = budget
        self.uses_tables = scheme.is_exchangeable and Tables.suit(self.sample)
        self.scheme: Scheme = Tables(self.sample) if self.uses_tables else scheme

    @abstractmethod
    def permuted(self, orders: np.ndarray, seed: int) -> np.ndarray:
        """The values under these orders of y. `seed` fixes whatever a subsampled statistic draws."""

    @property
    @abstractmethod
    def seconds_an_order(self) -> float: ...

    @property
    def seconds(self) -> float:
        return self.seconds_an_order

    @property
    def seconds_a_pair(self) -> float:
        """The planned time of one value of `Statistic.of_columns`."""
        return self.seconds_an_order

    @property
    def seconds_a_table(self) -> float:
        return self.seconds_an_order

    @property
    def seconds_a_resample(self) -> float:
        return self.seconds_a_table if self.uses_tables else self.seconds_an_order

    def observed(self, work: Work) -> np.ndarray:
        return self.permuted(np.arange(self.n)[None], work.seed)[0]

    def of_tables(self, tables: np.ndarray, seed: int) -> np.ndarray:
        """The values for these contingency tables."""
        pieces = Pieces(len(tables), 0, self._most_at_once(self.n))
        return np.concatenate([self.permuted(orders_for(tables[piece], self.sample), seed) for piece in pieces])

    def resampling_seconds(self, count: int, shared: bool) -> float:
        return timings.RESAMPLING.call + count * self.seconds_a_resample

    def resample(self, count: int, work: Work, key: tuple[int, ...], shared: bool) -> np.ndarray:
        return self.evaluate(Listing(count, partial(self._drawn, count, work, key)), work)

    def _drawn(self, count: int, work: Work, key: tuple[int, ...], numbers: range) -> np.ndarray:
        """Each run of resamples has a random stream of its own, so they do not depend on how the work is cut."""
        run = min(max(_ENTRIES_A_STREAM // self.scheme.entries, 1), _LONGEST_STREAM)
        first = numbers.start - numbers.start % run
        runs = [
            self.scheme.draw(work.rng(_RESAMPLING_STREAM, *key, start), min(run, count - start))
            for start in range(first, numbers.stop, run)
        ]
        return np.concatenate(runs)[numbers.start - first : numbers.stop - first]

    def evaluate(self, listing: Listing, work: Work) -> np.ndarray:
        """The values for some resamples of the scheme, a piece at a time."""
        seconds = listing.size * self.seconds_a_resample
        pieces = Pieces(listing.size, seconds, self._most_at_once(self.scheme.entries))
        return np.concatenate(list(work.spread(partial(self._piece, listing.resamples, work.seed), pieces, seconds)))

    def _piece(self, resamples: Callable[[range], np.ndarray], seed: int, numbers: range) -> np.ndarray:
        if not self.uses_tables:
            return self.permuted(resamples(numbers), seed)
        tables, which = different_tables(resamples(numbers))
        return self.of_tables(tables, seed)[which]

    def _most_at_once(self, entries: int) -> int:
        columns = self.sample.dims[1] if entries == self.n else 1
        return max(1, self.budget.ranks_at_once(_ENTRIES_A_PIECE) // (entries * columns))


@dataclass(frozen=True)
class Statistic(ABC):
    """A test statistic that is made from a measure. Its plans are those that are best for `repeats` values.

    Attributes
    ----------
    parts : mapping
        The weight of each part in the test. They add up to 1.
    main : int
        The place of the part that a result shows.
    unit : float
        What a result divides the values by.
    fewest_rows : int
        A smaller stratum is left out.
    rows_for_limit : float
        With fewer rows in a stratum, no limit law is reliable.
    """

    measure: Measure
    dims: Dims
    options: Options
    repeats: int

    @abstractmethod
    def estimators(self, strata: list[Stratum], work: Work) -> list[Estimator]: ...

    @property
    def parts(self) -> Mapping[str, float]:
        return {"statistic": 1.0}

    @property
    def main(self) -> int:
        return 0

    @property
    def unit(self) -> float:
        return 1.0

    @property
    def fewest_rows(self) -> int:
        return self.options.fewest_rows(self.measure)

    @property
    def rows_for_limit(self) -> float:
        return inf

    @property
    def column_pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """The places in a sample's ranks of each two columns whose dependence it looks at."""
        return column_pairs(self.dims)

    def expansions(self, sample: Sample) -> list[EigenExpansion]:
        """Each part near independence, for the sign flips of clusters."""
        raise ValueError(f"this statistic has no expansion for sign flips. Use {as_typed(method='permutation')}")

    def reported(self) -> "Statistic":
        """The statistic whose observed value a result shows."""
        return self

    def asymptotic_form(self) -> "Statistic":
        """The statistic that is compared with a limit law in place of this one, and has the same parts."""
        return self

    def for_pair(self, x_is_unordered: bool, y_is_unordered: bool) -> Self:
        """The statistic for two single columns of a table in which some have no order."""
        unordered = (0,) if x_is_unordered else (), (0,) if y_is_unordered else ()
        measure = cut_by_category(self.measure, unordered)
        return self if measure is self.measure else replace(self, measure=measure)

    def of_columns(self, xs: np.ndarray, ys: np.ndarray, seed: int) -> np.ndarray:
        """The values for each of some columns of dense ranks with each of others, of shape (xs, ys, parts)."""
        alike = defaultdict(list)  # Columns with equal margins permute one another.
        for place, y in enumerate(ys):
            alike[margin_key(y[None])].append(place)
        values = np.empty((len(xs), len(ys), len(self.parts)))
        for (x, of_x), places in product(zip(xs, values), alike.values()):
            sample = paired(x[None], np.sort(ys[places[:1]]))
            (estimator,) = self.estimators([Stratum(sample, 1.0, Permutations(sample))], SERIAL)
            assert isinstance(estimator, PermutedEstimator)
            of_x[places] = estimator.permuted(np.searchsorted(sample.y[0], ys[places]), seed)
        return values


@dataclass(frozen=True)
class StatisticOfAnother(Statistic):
    """One that is made of the `inner` statistic, and has its parts."""

    inner: Statistic

    @property
    def parts(self) -> Mapping[str, float]:
        return self.inner.parts

    @property
    def main(self) -> int:
        return self.inner.main

    @property
    def column_pairs(self) -> tuple[np.ndarray, np.ndarray]:
        return self.inner.column_pairs
