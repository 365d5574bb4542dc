"""All permutations of two columns with few values, held as contingency tables with fixed margins.

Fill a table cell by cell. Given the cells before it, each is hypergeometric (Patefield 1981): of the rows of this x
that are left, how many get this y and not a later one. With margins (2, 2) and (2, 2) the first cell is 0, 1 or 2, with
chances 1/6, 4/6 and 1/6, and it fixes the other three. That is Fisher's exact test.
"""

from collections.abc import Callable
from functools import partial
from math import lgamma, prod

import numpy as np

from ...data.sample import Sample
from ..memo import level_counts
from .base import Listing, Scheme

_ROWS_A_CELL = 10  # With fewer, a table is no shorter a summary than the rows.
_MOST_FREE_CELLS = 25
_MOST_LISTED = 200_000
_QUICK_SECONDS = 0.05
_QUICK_TABLES = 1000  # Beyond 2 × 2, whose exact tail is worth having at any count.


class Tables(Scheme):
    """A resample is an array of shape (levels of x, levels of y). An estimator turns to these wherever they `suit`."""

    is_exchangeable = True

    @staticmethod
    def suit(sample: Sample) -> bool:
        """Whether the sample is two columns whose contingency table is much shorter than they are."""
        return sample.dims == (1, 1) and _ROWS_A_CELL * prod(sample.levels) <= sample.n

    @property
    def entries(self) -> int:
        return prod(self.sample.levels)

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        from scipy.stats import random_table

        if min(self.sample.levels) == 1:  # There is only one table, and SciPy's sampler gives nonsense for it.
            return np.tile(np.outer(*level_counts(self.sample)) // self.sample.n, (count, 1, 1))
        return random_table.rvs(*level_counts(self.sample), size=count, method="patefield", random_state=rng)

    def listing(self, most: int) -> Listing | None:
        tables = _all_tables(*level_counts(self.sample), min(most, _MOST_LISTED))
        if tables is None:
            return None
        return Listing(len(tables), partial(tables.take, axis=0), partial(_chances, tables))

    def quickly_listed(self, seconds_each: Callable[[], float]) -> float:
        # The commonest row and column follow from the others, which bounds the number of tables.
        x_rest, y_rest = (sorted(counts.tolist())[:-1] for counts in level_counts(self.sample))
        bound = prod(min(x_count, y_count) + 1 for x_count in x_rest for y_count in y_rest)
        return _QUICK_SECONDS / seconds_each() if self.sample.levels == [2, 2] or bound <= _QUICK_TABLES else 0


def different_tables(tables: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The tables without repeats, and which of those each one is. Sparse counts repeat a few tables many times."""
    free_cells = tables[:, 1:, 1:].reshape(len(tables), -1)  # The margins fix the first row and column.
    bases = (free_cells.max(axis=0) + 1).tolist()
    if prod(bases) >= 2**63:  # Among so many possible tables, repeats are rare.
        return tables, np.arange(len(tables))
    codes = free_cells @ np.cumprod([1, *bases])[:-1]
    different, which = np.unique(codes, return_inverse=True)
    examples = np.empty(len(different), np.intp)
    examples[which] = np.arange(len(tables))
    return tables[examples], which


def _all_tables(x_counts: np.ndarray, y_counts: np.ndarray, most: int) -> np.ndarray | None:
    """Every table, or ``None`` if there are more than `most`."""
    x_levels = len(x_counts)
    y_levels = len(y_counts)
    if (x_levels - 1) * (y_levels - 1) > _MOST_FREE_CELLS:
        return None
    tables = np.zeros((1, x_levels, y_levels), np.int64)
    for i in range(x_levels - 1):
        for j in range(y_levels - 1):
            to_place = x_counts[i] - tables[:, i].sum(axis=1)
            y_left = y_counts - tables[:, :i].sum(axis=1)
            least = np.maximum(0, to_place - y_left[:, j + 1 :].sum(axis=1))
            choices = np.minimum(to_place, y_left[:, j]) - least + 1
            if choices.sum() > most:  # Each table so far can be completed, so there are at least so many.
                return None
            tables = np.repeat(tables, choices, axis=0)
            first_copy = np.repeat(choices.cumsum() - choices, choices)
            tables[:, i, j] = np.repeat(least, choices) + np.arange(len(tables)) - first_copy
        tables[:, i, -1] = x_counts[i] - tables[:, i].sum(axis=1)
    tables[:, -1] = y_counts - tables.sum(axis=1)
    return tables


def _chances(tables: np.ndarray) -> np.ndarray:
    """The probability of each of all the tables, which is proportional to 1 / Π cell!."""
    cells, places = np.unique(tables, return_inverse=True)
    log_factorials = np.array([lgamma(cell + 1) for cell in cells.tolist()])
    log_weights = -log_factorials[places].reshape(len(tables), -1).sum(axis=1)
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def orders_for(tables: np.ndarray, sample: Sample) -> np.ndarray:
    """For each table, an order that makes it. One row stands for all those with its value of y."""
    count, x_levels, y_levels = tables.shape
    # With the rows sorted by x, the table's cells spell out each row's level of y.
    levels = np.tile(np.arange(y_levels), count * x_levels)
    level_of_row = np.repeat(levels, tables.ravel()).reshape(count, -1)
    row_with_level = np.empty(y_levels, np.intp)
    row_with_level[sample.y[0]] = np.arange(sample.n)
    orders = np.empty((count, sample.n), np.intp)
    orders[:, sample.x[0].argsort()] = row_with_level[level_of_row]
    return orders
