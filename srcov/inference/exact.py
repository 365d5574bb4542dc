"""The exact null law of one stratum's statistic, where there are few enough possibilities to list.

There are three ways. Small samples list their arrangements. Columns with few values list their contingency tables,
which for two binary columns is Fisher's exact test. And τ and ρ without ties have recursions of their own.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..data.sample import Sample
from ..runtime.work import Pieces, Work
from ..theory.proofs.recognition import known_form
from .arrangements import arrangements
from .contingency import all_tables, chances
from .counted import ExactLaw
from .dependent_rows import shifted
from .designs import Design
from .exact_laws import kendall_law, spearman_law
from .memory import Memory, level_counts, margin_keys
from .rearranged import Rearranged, check_time, has_few_cells

_PIECE_ENTRIES = 2**20
_MOST_TABLES = 200_000

_LAWS = Memory()


def _remembered(way: str, design: Design, sample: Sample, compute: Callable[[], ExactLaw | None]) -> ExactLaw | None:
    if design.options.draws:  # A subsampled statistic depends on the seed as well.
        return compute()
    key = way, design.measure, design.options, sample.n, sample.dims, margin_keys(sample)
    return _LAWS.recall(key, compute, lambda law: 0 if law is None else 4 * law.values.nbytes)


def _over_orders(
    design: Design, sample: Sample, orders: Callable[[range], np.ndarray], count: int, work: Work
) -> np.ndarray:
    rearranged = Rearranged.planned(design, sample, count)
    seconds = count * rearranged.seconds_an_order
    check_time(design, sample, count, seconds)
    pieces = Pieces(count, seconds, longest=max(1, _PIECE_ENTRIES // sample.y.size))
    return np.concatenate(list(work.spread(partial(_piece, rearranged, orders, work.seed), pieces, seconds)))


def _piece(rearranged: Rearranged, orders: Callable[[range], np.ndarray], seed: int, numbers: range) -> np.ndarray:
    return rearranged.by_orders(orders(numbers), seed)


def law_by_arrangements(design: Design, sample: Sample, most: int, work: Work) -> ExactLaw | None:
    """If there are at most `most` arrangements."""
    every = arrangements(sample, most)
    if every is None:
        return None

    def compute() -> ExactLaw:
        values = _over_orders(design, sample, every.orders, every.count, work)
        # Sorted, so that the result does not depend on which sample with these margins came first.
        return ExactLaw(np.sort(values), has_mean_zero=design.has_mean_zero and not design.options.draws)

    return _remembered("arrangements", design, sample, compute)


def law_by_shifts(design: Design, sample: Sample, work: Work) -> ExactLaw:
    """Over all the circular shifts of y, of which the first leaves it as it is."""
    values = _over_orders(design, sample, partial(_shifts, sample.n), sample.n, work)
    return ExactLaw(values, method="shift")


def _shifts(n: int, numbers: range) -> np.ndarray:
    return shifted(n, np.array(numbers))


def law_by_tables(design: Design, sample: Sample, most: int, most_seconds: float, work: Work) -> ExactLaw | None:
    """If there are at most `most` contingency tables, and their statistics take no longer than `most_seconds`."""
    if not has_few_cells(sample):
        return None
    tables = all_tables(*level_counts(sample), min(most, _MOST_TABLES))
    if tables is None:
        return None
    rearranged = Rearranged.planned(design, sample, most)
    seconds = len(tables) * rearranged.seconds_a_table
    if seconds > most_seconds:
        return None

    def compute() -> ExactLaw:
        check_time(design, sample, len(tables), seconds)
        pieces = Pieces(len(tables), seconds)
        values = work.map(lambda some: rearranged.by_tables(tables[some.start : some.stop], work.seed), pieces, seconds)
        centred = design.has_mean_zero and not design.options.draws
        return ExactLaw(np.concatenate(list(values)), chances(tables), has_mean_zero=centred)

    return _remembered("tables", design, sample, compute)


def law_by_recursion(design: Design, sample: Sample) -> ExactLaw | None:
    """For a known form that has one, on two columns without ties."""
    if design.options.draws or sample.levels != [sample.n, sample.n]:
        return None
    known = known_form(design.measure, sample.dims)
    if known is None or (recursion := {"tau": kendall_law, "rho": spearman_law}.get(known[0].name)) is None:
        return None

    def compute() -> ExactLaw | None:
        law = recursion(sample.n, design.options.v)
        if law is None:
            return None
        aligned = sample.y[0].argsort()[sample.x[0]]  # Each row gets the y of its own rank in x.
        largest = abs(Rearranged.planned(design, sample, 1).by_orders(aligned[None], 0)[0])
        return ExactLaw(np.linspace(-largest, largest, len(law)), law, has_mean_zero=True)

    return _remembered("recursion", design, sample, compute)
