"""Paired observations, validated and reduced to ranks.

A rank measure sees only the order within each coordinate, so everything after this module works on dense ranks:
0 for the least value, and one more at each larger value. The data x = [2.5, 9.0, 2.5] and y = [7, 1, 4] become

    ranks = [[0, 1, 0],
             [2, 0, 1]]

with a row for each coordinate, so that a coordinate lies together in memory.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import prod
from typing import Any, NamedTuple

import numpy as np

from ..errors import TooFewRows, one_of
from ..runtime.work import SERIAL, Work
from .columns import read_columns
from .ranks import dense_ranks, row_ranks
from .values import Column

MAX_ROWS = 2**31 - 1  # Ranks are int32.
_SHORT_COLUMN = 500  # Columns of so few rows are quicker to sort all in one call.


class DistinctRows(NamedTuple):
    """The different observations in lexicographic order, how often each occurs, and which one each row is."""

    ranks: np.ndarray
    counts: np.ndarray
    of_row: np.ndarray


def distinct_rows(ranks: np.ndarray) -> DistinctRows:
    """Merge the equal observations of a (d, n) table of dense ranks."""
    of_row = row_ranks(ranks)
    counts = np.bincount(of_row)
    # Equal rows overwrite each other here. Any one of them will do.
    example = np.empty(len(counts), np.intp)
    example[of_row] = np.arange(len(of_row))
    return DistinctRows(ranks.take(example, axis=1), counts, of_row)


class Unordered(NamedTuple):
    """A column whose ranks are only codes for so many `levels`. It is at `place` in X (side 0) or in Y."""

    label: str
    side: int
    place: int
    levels: int


@dataclass(frozen=True, eq=False)
class Sample:
    """Dense int32 ranks of shape (r + s, n): X's coordinates, then Y's.

    `kept` marks those rows in the input. `names` holds those of X's columns and of Y's, if they had any.
    `unordered` lists the columns with no order. Only a sample as it was read has these three: a measure that is
    resolved for it knows all that it needs, for any part of it.
    """

    ranks: np.ndarray
    dims: tuple[int, int]
    kept: np.ndarray | None = None
    names: tuple[tuple[Any, ...], tuple[Any, ...]] = ((), ())
    unordered: tuple[Unordered, ...] = ()

    @property
    def n(self) -> int:
        return self.ranks.shape[1]

    @property
    def x(self) -> np.ndarray:
        return self.ranks[: self.dims[0]]

    @property
    def y(self) -> np.ndarray:
        return self.ranks[self.dims[0] :]

    @cached_property
    def levels(self) -> list[int]:
        """The number of different values in each coordinate."""
        return (self.ranks.max(axis=1, initial=-1) + 1).tolist()

    @property
    def most_distinct(self) -> int:
        """A bound on the number of different rows."""
        return min(self.n, prod(self.levels))

    @cached_property
    def distinct(self) -> DistinctRows:
        return distinct_rows(self.ranks)

    @cached_property
    def shared(self) -> dict[Any, Any]:
        """Counts that one term of a sum leaves for the others."""
        return {}

    def with_itself(self, side: int) -> "Sample":
        """X (side 0) against X, or Y against Y."""
        ranks = self.y if side else self.x
        of_side = [column for column in self.unordered if column.side == side]
        unordered = tuple(column._replace(side=each) for each in (0, 1) for column in of_side)
        return replace(paired(ranks, ranks), unordered=unordered)

    def select(self, x_columns: Sequence[int], y_columns: Sequence[int]) -> "Sample":
        """The sample on some of its coordinates, given in increasing order."""
        if (len(x_columns), len(y_columns)) == self.dims:
            return self
        return paired(self.x[list(x_columns)], self.y[list(y_columns)])


def paired(x: np.ndarray, y: np.ndarray) -> Sample:
    """The sample made of two tables of dense ranks."""
    return Sample(np.concatenate([x, y]), (len(x), len(y)))


def column_pairs(dims: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    """The places in a sample's ranks of each column of X with each of Y."""
    in_x, in_y = np.indices(dims).reshape(2, -1)
    return in_x, dims[0] + in_y


def read_sample(
    x: Any,
    y: Any,
    nan_policy: str | None = None,
    work: Work = SERIAL,
    unordered: bool = False,
    covariates: Sequence[Column] = (),
) -> tuple[Sample, int]:
    """Rank the complete rows of `x` and `y`, and count the incomplete ones.

    Missing values are an error if `nan_policy` is "raise", or ``None`` for a caller with no such argument. A caller
    that takes `unordered` columns must get its measure from `estimators.unordered.resolve_for`. A row that lacks
    one of the `covariates` is incomplete too.
    """
    x_columns = read_columns(x, "x", unordered)
    y_columns = read_columns(y, "y", unordered)
    n = len(x_columns[0].values)
    check_paired(("x", x, n), ("y", y, len(y_columns[0].values)))
    if covariates:
        check_paired(("x", None, n), ("given", None, len(covariates[0].values)))
    kept = complete_rows([*x_columns, *y_columns, *covariates], nan_policy)
    ranks = rank_rows(x_columns + y_columns, kept, work)
    names = _names(x_columns), _names(y_columns)
    r = len(x_columns)
    coded = unordered_among(x_columns, ranks[:r], 0) + unordered_among(y_columns, ranks[r:], 1)
    return Sample(ranks, (r, len(y_columns)), kept, names, coded), n - ranks.shape[1]


def unordered_among(columns: list[Column], ranks: np.ndarray, side: int) -> tuple[Unordered, ...]:
    """Those of one side's columns that have no order."""
    places = [place for place, column in enumerate(columns) if column.unordered]
    return tuple(
        Unordered(columns[place].label, side, place, int(ranks[place].max(initial=-1)) + 1) for place in places
    )


def _names(columns: list[Column]) -> tuple[Any, ...]:
    return tuple(column.name for column in columns if column.name is not None and str(column.name))


def rank_columns(columns: list[Column], nan_policy: str | None = None) -> np.ndarray:
    """The (d, n) dense ranks of the rows that are complete in every column."""
    return rank_rows(columns, complete_rows(columns, nan_policy))


def ranks_with_gaps(columns: list[Column]) -> np.ndarray:
    """Each column's dense ranks, with −1 where it is missing."""
    ranks = np.full((len(columns), len(columns[0].values)), -1, np.int32)
    for place, column in enumerate(columns):
        present = slice(None) if column.missing is None else ~column.missing
        ranks[place, present] = rank_columns([column], "omit")[0]
    return ranks


def rows_of(ranks: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Some rows of a (d, n) table of ranks, ranked again."""
    chosen = ranks[:, rows]
    if chosen.shape[1] > _SHORT_COLUMN:
        return np.array([dense_ranks(column) for column in chosen])
    order = chosen.argsort(axis=1)
    columns = np.arange(len(chosen))[:, None]
    rising = chosen[columns, order]
    steps = np.zeros(chosen.shape, np.int32)
    steps[:, 1:] = rising[:, 1:] != rising[:, :-1]
    dense = np.empty(chosen.shape, np.int32)
    dense[columns, order] = steps.cumsum(axis=1)
    return dense


def part_of(sample: Sample, rows: np.ndarray) -> Sample:
    return Sample(rows_of(sample.ranks, rows), sample.dims)


def require_rows(sample: Sample, fewest: int, purpose: str) -> None:
    """Refuse a sample that is too small for `purpose`, such as "this test"."""
    if sample.n < fewest:
        rows = "1 complete row" if sample.n == 1 else f"{sample.n:,} complete rows"
        raise TooFewRows(f"x and y have {rows}, too few: {purpose} needs at least {fewest}")


def complete_rows(columns: list[Column], nan_policy: str | None) -> np.ndarray | None:
    """Which rows have no missing value, or ``None`` if that is all of them."""
    if nan_policy is not None:
        one_of(nan_policy, "nan_policy", ("raise", "omit", "propagate"))
    complete = None
    for column in columns:
        missing = column.missing
        if missing is None:
            continue
        if nan_policy in (None, "raise"):
            advice = '; pass nan_policy="omit" to drop such rows' if nan_policy else ""
            raise ValueError(
                f"{column.label} has a missing value (NaN) at position {missing.argmax()}, "
                f"and {missing.sum()} in all{advice}"
            )
        complete = ~missing if complete is None else complete & ~missing
    return complete


def rank_rows(columns: list[Column], complete: np.ndarray | None, work: Work = SERIAL) -> np.ndarray:
    """The (d, n) dense ranks of the rows that `complete` marks, or of all if it is ``None``."""
    n = len(columns[0].values) if complete is None else complete.sum()
    ranks = np.empty((len(columns), n), np.int32)
    for place, column in enumerate(columns):
        values = column.values if complete is None else column.values[complete]
        try:
            dense_ranks(values, ranks[place], work)
        except TypeError as error:
            raise TypeError(f"{column.label} mixes values that cannot be compared: {error}") from error
    return ranks


def check_paired(first: tuple[str, Any, int], second: tuple[str, Any, int]) -> None:
    """Raise unless the rows of two arguments, each given as (name, data, length), belong together."""
    a, a_data, a_rows = first
    b, b_data, b_rows = second
    if a_rows != b_rows:
        raise ValueError(f"{a} and {b} must have the same number of rows, but {a} has {a_rows} and {b} has {b_rows}")
    if a_rows > MAX_ROWS:
        raise ValueError(f"{a} and {b} have {a_rows:,} rows; the limit is {MAX_ROWS:,}")
    check_indexes(a, a_data, b, b_data)


def check_indexes(a: str, a_data: Any, b: str, b_data: Any) -> None:
    """Raise if two arguments both label their rows, and the labels differ."""
    if _has_index(a_data) and _has_index(b_data) and not a_data.index.equals(b_data.index):
        raise ValueError(
            f"{a} and {b} have different indexes, so their rows may not belong together. "
            f"Pair them by label with {a}.align({b}, join='inner', axis=0), or by position with {b}.to_numpy()"
        )


def _has_index(data: Any) -> bool:
    """Whether the rows have labels, as in pandas. A list has an `index` too, but that is a method."""
    return hasattr(getattr(data, "index", None), "equals")
