"""The statistic under random rearrangements of y.

Resamples are numbered. Each *run* of them comes from a random stream of its own, fixed by the seed and the run's
number, so resample 5,000 is the same however the work is cut, and on whatever machine.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..estimators import timings
from ..runtime.work import Pieces, Work
from .contingency import random_tables
from .counted import ExactLaw
from .dependent_rows import exchanged_blocks, shifted
from .designs import Design
from .memory import level_counts
from .rearranged import Rearranged, has_few_cells
from .strata import Stratum

LONGEST_RUN = 256
_RUN_ENTRIES = 2**15
_PIECE_ENTRIES = 2**20
_MOMENT = 0.005  # Seconds. Work as short as this is not worth handing out.


@dataclass(frozen=True)
class Source:
    """Statistics for one stratum. `deal` makes some random rearrangements, and `evaluate` gives their statistics.

    One of them takes `seconds`, and holds `entries` numbers.
    """

    deal: Callable[[np.random.Generator, int], np.ndarray]
    evaluate: Callable[[np.ndarray, int], np.ndarray]
    seconds: float
    entries: int

    def draw(self, work: Work, key: tuple[int, ...], numbers: range, copies: int) -> np.ndarray:
        """For each number, the sum of `copies` independent statistics."""
        run = min(max(_RUN_ENTRIES // (self.entries * copies), 1), LONGEST_RUN)
        streams = range(numbers.start // run, (numbers.stop - 1) // run + 1)
        dealt = np.concatenate([self.deal(work.rng(1, *key, stream), run * copies) for stream in streams])
        wanted = dealt[numbers.start % run * copies :][: len(numbers) * copies]
        return self.evaluate(wanted, work.seed).reshape(len(numbers), copies).sum(axis=1)


def source_for(design: Design, stratum: Stratum) -> Source:
    """Exchanges of clusters, shifts of a series, contingency tables or plain permutations."""
    sample = stratum.sample
    rearranged = Rearranged.planned(design, sample, design.n_resamples)
    if stratum.blocks is not None:
        deal = partial(exchanged_blocks, stratum.blocks)
    elif design.serial:
        deal = partial(_shifts, sample.n)
    elif has_few_cells(sample):
        x_counts, y_counts = level_counts(sample)
        deal = partial(random_tables, x_counts, y_counts)
        return Source(deal, rearranged.by_tables, rearranged.seconds_a_table, len(x_counts) * len(y_counts))
    else:
        deal = partial(_permutations, sample.n)
    return Source(deal, rearranged.by_orders, rearranged.seconds_an_order, sample.n)


def _permutations(n: int, rng: np.random.Generator, count: int) -> np.ndarray:
    return rng.permuted(np.tile(np.arange(n), (count, 1)), axis=1)


def _shifts(n: int, rng: np.random.Generator, count: int) -> np.ndarray:
    return shifted(n, rng.integers(n, size=count))


def source_from(law: ExactLaw) -> Source:
    """Draws from a law that has been listed, which is quicker than computing a statistic for each."""
    return Source(np.random.Generator.random, partial(_looked_up, law), timings.PERMUTING.listed_value, entries=1)


def _looked_up(law: ExactLaw, uniforms: np.ndarray, seed: int) -> np.ndarray:
    return law.quantiles(uniforms)


@dataclass(frozen=True)
class Resampler:
    """A weighted sum over strata. Each part is (source, weight, number of strata that share both).

    A test draws `count` resamples. `has_mean_zero` says that their mean is known to be 0.
    """

    parts: list[tuple[Source, float, int]]
    count: int
    has_mean_zero: bool
    is_serial: bool = False

    @property
    def method(self) -> str:
        return "shift" if self.is_serial else "permutation"

    @property
    def seconds(self) -> float:
        """For one resample."""
        return sum(source.seconds * copies for source, _, copies in self.parts)

    def draw(self, work: Work, numbers: range, key: tuple[int, ...] = ()) -> np.ndarray:
        """The resamples with these numbers. Different `key`s give independent resamples."""
        if self.seconds * len(numbers) < _MOMENT:
            return self._piece(work, key, numbers, range(len(numbers)))
        entries = max(source.entries * copies for source, _, copies in self.parts)
        pieces = Pieces(len(numbers), self.seconds * len(numbers), longest=max(1, _PIECE_ENTRIES // entries))
        each = partial(self._piece, work, key, numbers)
        return np.concatenate(list(work.spread(each, pieces, self.seconds * len(numbers))))

    def _piece(self, work: Work, key: tuple[int, ...], numbers: range, places: range) -> np.ndarray:
        total = np.zeros(len(places))
        for part, (source, weight, copies) in enumerate(self.parts):
            stream_key = (*key, part) if len(self.parts) > 1 else key
            total += weight * source.draw(work, stream_key, numbers[places.start : places.stop], copies)
        return total
