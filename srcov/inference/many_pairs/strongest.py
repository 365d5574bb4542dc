"""`strongest_pairs`: the best few of more pairs than a matrix could hold.

Each tile gives up only its own strongest pairs, and those are merged as they come. Only the last ones left are tested.
"""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...data.design import rows_by_label
from ...errors import whole_number
from ...estimators.standardizing import warn_if_beyond_one
from ...language.measures.algebra import Measure
from ...runtime.budget import MAX_SECONDS
from ..settings import extremeness
from .lists import StrongestPairs
from .pairs import Tile
from .screen import Screen, read_screen

_BYTES_A_PAIR = 400


class _Candidates(NamedTuple):
    """The numbers and the records of some pairs, as in `pairs` and `screen`."""

    numbers: np.ndarray
    records: np.ndarray


def strongest_pairs(
    measure: Measure | str,
    data: Any,
    other: Any = None,
    *,
    top: int = 1000,
    pvalues: bool = False,
    standardize: bool = False,
    statistic: str | None = None,
    given: Any = None,
    strata: Any = None,
    clusters: Any = None,
    serial: bool = False,
    method: str = "auto",
    n_resamples: int = 9999,
    alternative: str | None = None,
    adjust: str = "bh",
    alpha: float | None = None,
    combine: bool = True,
    engine: str = "auto",
    n_samples: int | None = None,
    nan_policy: str = "raise",
    rng: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    max_seconds: float | None = MAX_SECONDS,
    max_memory: float | None = None,
) -> StrongestPairs:
    """The pairs of columns with the strongest dependence, first to last. No square matrix is held.

    Parameters
    ----------
    measure : Measure or str
        A declared measure, or a catalogue name such as "tau_star".
    data, other : array_like or scipy.sparse matrix, of shape (n,) or (n, d)
        Each column of `data` is paired with each of `other`. Without `other`, it is paired with the rest of `data`.
    top : int
        The most pairs to list. Of equally strong ones, those of earlier columns come first.
    pvalues : bool
        Whether to test the pairs that are listed. The adjustment is for *all* the pairs: the others count as p = 1,
        which can only make an adjusted p-value larger than that of `pairwise`.
    standardize : bool
        Divide by √(μ(x, x) μ(y, y)). Use it if the columns differ in their ties, which otherwise shrink a statistic.
    alternative : {"two-sided", "greater", "less"}, optional
        Whether the strongest statistics are the furthest from 0, the greatest or the least. By default they are the
        greatest if the measure is proved never to be negative, and otherwise the furthest.
    method, n_resamples, adjust, alpha, combine
        As in `pairwise`. With "auto", resampling is given as long as the statistics took, or a minute, unless
        `max_seconds` is changed.
    statistic, given, strata, clusters, serial, nan_policy
        As in `pairwise`. A pair whose statistic is NaN is never listed.
    engine, n_samples, rng, n_jobs, progress, max_seconds, max_memory
        As in `estimate`. The work is spread over any joblib backend, such as Dask's, with the same result.

    Returns
    -------
    StrongestPairs
        With ``x``, ``y``, ``statistic`` and ``n`` for each pair, and if asked ``pvalue``, ``adjusted_pvalue`` and
        ``method``. ``to_frame()`` has a row for each.

    Examples
    --------
    >>> import numpy as np
    >>> data = np.random.default_rng(0).normal(size=(30, 100))
    >>> data[:, 70] = -data[:, 7]
    >>> srcov.strongest_pairs("tau", data, top=1).to_frame()
       x   y  statistic   n
    0  7  70       -1.0  30
    """
    screen = read_screen(measure, data, other, locals(), directed=True)
    pairs, template = screen.pairs, screen.template
    top = min(whole_number(top, "top", 1), pairs.count)
    template.budget.require(f"{top:,} pairs", memory=_BYTES_A_PAIR * top, advice="Lower top")

    untested = replace(screen, pvalues=False)
    tiles, seconds = untested.planned()
    candidates: list[_Candidates] = []
    held = 0
    tally = np.zeros(3, np.int64)
    for found, its_tally in template.work.spread(partial(_of_tile, untested, top), tiles, seconds):
        tally += its_tally
        candidates.append(found)
        held += len(found.numbers)
        if held > 2 * top:
            candidates, held = [_merged(candidates, top, template.alternative)], top
    numbers, records = _merged(candidates, top, template.alternative)
    n_pairs, gaps = int(tally[0]), tally[1:]

    columns = {name: records[name].copy() for name in ("statistic", "n")}
    if pvalues:
        budget = template.budget.after(seconds)
        if method == "auto" and max_seconds == MAX_SECONDS:  # To resolve a p-value of 0.05 / n_pairs could take hours.
            budget = budget._replace(seconds=min(budget.seconds, max(seconds, template.settings.patience)))
        to_test = _records_of(screen, numbers, seconds / pairs.count)
        columns |= screen.test(numbers, to_test, budget, others=n_pairs - len(numbers))
    if standardize:
        warn_if_beyond_one(columns["statistic"])
    screen.warn_of_gaps(gaps, "pairs are left out")

    i, j = np.divmod(numbers, len(pairs.right))
    return StrongestPairs(
        x=[pairs.left.names[place] for place in i],
        y=[pairs.right.names[place] for place in j],
        n_pairs=n_pairs,
        kind=template.statistic.reported().options.kind,
        study=screen.study,
        in_polars=any(type(table).__module__.startswith("polars") for table in (data, other)),
        **columns,
    )


def _of_tile(screen: Screen, top: int, tile: Tile) -> tuple[_Candidates, np.ndarray]:
    """A tile's strongest pairs; and how many of all have a statistic, have too few rows, and are otherwise NaN."""
    i, j = np.asarray(tile[0])[:, None], np.asarray(tile[1])
    numbers = i * len(screen.pairs.right) + j
    records = screen.records(tile)
    if screen.is_one_table and tile[1][0] <= tile[0][-1]:
        is_wanted = i < j if screen.pairs.symmetric else i != j
        numbers, records = numbers[is_wanted], records[is_wanted]
    gaps = screen.gaps_in(records["statistic"], records["n"])
    found = _strongest(_Candidates(numbers.ravel(), records.ravel()), top, screen.template.alternative)
    return found, np.array([numbers.size - gaps.sum(), *gaps])


def _merged(candidates: list[_Candidates], top: int, alternative: str) -> _Candidates:
    return _strongest(_Candidates(*map(np.concatenate, zip(*candidates))), top, alternative)


def _strongest(candidates: _Candidates, top: int, alternative: str) -> _Candidates:
    """At most `top` of them, in order. Ties go by number, so that the result does not depend on the tiles."""
    numbers, records = candidates
    weakness = -extremeness(records["statistic"], alternative)
    # NaN is sorted last, and passes no comparison.
    most = np.fmin(np.inf, np.partition(weakness, top - 1)[top - 1]) if len(numbers) > top else np.inf
    close = np.flatnonzero(weakness <= most)
    chosen = close[np.lexsort((numbers[close], weakness[close]))[:top]]
    return _Candidates(numbers[chosen], records[chosen])


def _records_of(screen: Screen, numbers: np.ndarray, seconds_a_pair: float) -> np.ndarray:
    """The full records of some pairs. Each X makes a tile with its partners."""
    i, j = np.divmod(numbers, len(screen.pairs.right))
    members = rows_by_label(np.unique(i, return_inverse=True)[1]) if len(i) else []
    tiles = [(i[places[:1]], j[places]) for places in members]
    records = screen.blank((1, len(numbers)))[0]
    for places, found in zip(members, screen.template.work.map(screen.records, tiles, seconds_a_pair * len(i))):
        records[places] = found[0]
    return records
