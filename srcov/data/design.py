"""What is known of the rows besides their values: their strata, clusters, order in time, and covariates.

A statistic with strata is the weighted mean of each stratum's own. Rows of different strata are never compared. If they
were, differences between the strata would swamp what happens within them.

A stratum of n rows has weight n − m + 1, for a statistic that needs m rows. That is nearly its size, but less for a
very small stratum, whose statistic is mostly noise. With strata of 4, 10 and 3 rows, τ* (m = 4) has weights 1/8, 7/8
and none.
"""

from typing import Any, NamedTuple

import numpy as np

from ..errors import as_typed, read_flag
from .covariates import Covariates
from .labels import read_labels
from .ranks import dense_ranks
from .values import Column


class Design(NamedTuple):
    """Dense labels of the rows' strata and clusters, if they have any, and whether the rows are a series in time.

    With covariates to adjust for, any strata are among those.
    """

    strata: np.ndarray | None = None
    clusters: np.ndarray | None = None
    serial: bool = False
    given: Covariates | None = None

    @property
    def has_dependent_rows(self) -> bool:
        return self.serial or self.clusters is not None

    @property
    def margins_fix_the_law(self) -> bool:
        """Whether a statistic's null law is the same for all data with the same margins in each stratum."""
        return not self.has_dependent_rows and self.given is None

    def adjusted_for(self, covariates: list[Column], kept: np.ndarray | None) -> "Design":
        """The design with these covariates, if there are any. Its rows are those that are `kept`."""
        if not covariates:
            return self
        if self.serial:
            raise ValueError(
                f"{as_typed('given')} does not combine with {as_typed(serial=True)}. Cut the series into long "
                f"stretches, and pass those as {as_typed('clusters')}"
            )
        given = Covariates.of(covariates, kept)
        return Design(None, self.clusters, False, given if self.strata is None else given.with_strata(self.strata))

    def on_rows(self, rows: np.ndarray) -> "Design":
        """The design of some of the rows."""
        strata, clusters = (None if labels is None else dense_ranks(labels[rows]) for labels in self[:2])
        return Design(strata, clusters, self.serial, None if self.given is None else self.given.on_rows(rows))

    def rows_of_strata(self, n: int) -> list[np.ndarray]:
        """Without labels, all n rows are one stratum."""
        return [np.arange(n)] if self.strata is None else rows_by_label(self.strata)


def read_design(strata: Any, clusters: Any, serial: Any, n: int, kept: np.ndarray | None, **given: Any) -> Design:
    """Validate the three arguments. The others are as in `read_labels`."""
    if read_flag(serial, "serial") and clusters is not None:
        raise ValueError(
            f"pass {as_typed('clusters')} or {as_typed(serial=True)}, not both. Rows within a cluster may be a series"
        )
    return Design(
        None if strata is None else read_labels(strata, "strata", n, kept, **given),
        None if clusters is None else read_labels(clusters, "clusters", n, kept, **given),
        bool(serial),
    )


def rows_by_label(labels: np.ndarray) -> list[np.ndarray]:
    """The rows that have each of the dense `labels`, in their given order."""
    return np.split(labels.argsort(kind="stable"), np.bincount(labels).cumsum()[:-1])


def cluster_counts(labels: np.ndarray) -> tuple[int, float]:
    """The number of clusters, and the number of equal ones that they are worth: (Σ size)² / Σ size² (Kish 1965)."""
    shares = np.bincount(labels) / len(labels)
    return int(np.count_nonzero(shares)), float(1 / (shares @ shares))


def stratum_weight(n: int, fewest: int) -> int:
    """Before the weights are scaled to add up to 1."""
    return n - fewest + 1


def weighted_groups(groups: list[np.ndarray], fewest: int) -> list[tuple[np.ndarray, float]]:
    """Each group of rows that is large enough, with its weight."""
    large = [rows for rows in groups if len(rows) >= fewest]
    total = sum(stratum_weight(len(rows), fewest) for rows in large)
    return [(rows, stratum_weight(len(rows), fewest) / total) for rows in large]
