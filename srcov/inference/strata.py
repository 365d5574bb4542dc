"""A statistic within strata: the weighted mean of each stratum's own.

Rows of different strata are never compared. If they were, differences between the strata would swamp what happens
within them. A stratum of n rows has weight n − m + 1, for a statistic that needs m rows. That is nearly its size, but
less for a very small stratum, whose statistic is mostly noise. With strata of 4, 10 and 3 rows, τ* (m = 4) has weights
1/8, 7/8 and none.
"""

from typing import NamedTuple

import numpy as np

from ..data.sample import Sample, rows_of
from ..estimators.method import counted
from ..estimators.planning.options import Options
from ..language.measures.algebra import Measure

_HYBRID_ROWS = 4


class Stratum(NamedTuple):
    """Some rows, ranked among themselves. The weights of all the strata sum to 1.

    With clusters, `blocks` lists (number of clusters, rows in each) for the groups of clusters that may change
    places, in the order of the rows.
    """

    sample: Sample
    weight: float = 1.0
    blocks: tuple[tuple[int, int], ...] | None = None


def require_rows(sample: Sample, fewest: int, purpose: str) -> None:
    """Refuse a sample that is too small for `purpose`, such as "this test"."""
    if sample.n < fewest:
        rows = counted(sample.n, "complete row")
        raise ValueError(f"x and y have {rows}, too few: {purpose} needs at least {fewest}")


def rows_needed(measure: Measure, options: Options) -> int:
    """The fewest rows from which a test takes a statistic."""
    return _HYBRID_ROWS if options.hybrid else measure.order


def rows_by_label(labels: np.ndarray) -> list[np.ndarray]:
    """The rows that have each of the dense `labels`, in their given order."""
    return np.split(labels.argsort(kind="stable"), np.bincount(labels).cumsum()[:-1])


def weighted_groups(groups: list[np.ndarray], fewest: int) -> list[tuple[int, float]]:
    """The place in `groups`, and the weight, of each group of rows that is large enough."""
    weights = {place: len(rows) - fewest + 1 for place, rows in enumerate(groups) if len(rows) >= fewest}
    total = sum(weights.values())
    return [(place, weight / total) for place, weight in weights.items()]


def part_of(sample: Sample, rows: np.ndarray) -> Sample:
    return Sample(rows_of(sample.ranks, rows), sample.dims)


def split(sample: Sample, labels: np.ndarray | None, fewest: int) -> list[Stratum]:
    """The strata that have at least `fewest` rows. Without labels the whole sample is the only one."""
    if labels is None:
        return [Stratum(sample)]
    groups = rows_by_label(labels)
    return [Stratum(part_of(sample, groups[place]), weight) for place, weight in weighted_groups(groups, fewest)]
