"""The ranks of many columns, handed out a block of columns at a time.

A sparse matrix stays sparse. All the cells that a column does not store are 0 and share one rank, so it is enough to
keep that rank and those of the stored cells. The column [0, 5, 0, −2] stores 5 and −2; their ranks are 2 and 0, and
the rank of 0 is 1.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from .columns import read_columns
from .sample import Unordered, complete_rows, ranks_with_gaps
from .sparse import by_columns, dense_column, is_sparse
from .values import Column, read_column

Places = slice | Sequence[int] | np.ndarray


class RankTable(ABC):
    """Columns of dense ranks, with −1 for a missing value. ``len()`` gives the number of columns.

    Attributes
    ----------
    n : int
        The number of rows.
    names : list
        Each column's name, or its position if it has none.
    levels, gaps : ndarray
        The numbers of different values, and of missing values, in each column.
    unordered : dict
        For the position of each column with no order, what an error calls it.
    """

    n: int
    names: list[Any]
    levels: np.ndarray
    gaps: np.ndarray
    unordered: dict[int, str]

    def __len__(self) -> int:
        return len(self.names)

    def unordered_as(self, side: int, among: Sequence[int] | None = None) -> list[Unordered]:
        """The columns with no order, each as the X (side 0) or the Y of a pair."""
        places = self.unordered if among is None else [place for place in among if place in self.unordered]
        return [Unordered(self.unordered[place], side, 0, int(self.levels[place])) for place in places]

    @abstractmethod
    def ranks(self, columns: Places) -> np.ndarray:
        """The int32 ranks of k columns, with shape (k, n). They may be a view, so do not write to them."""


class DenseRanks(RankTable):
    def __init__(self, columns: list[Column]) -> None:
        self._ranks = ranks_with_gaps(columns)
        self.n = self._ranks.shape[1]
        self.names = [place if column.name is None else column.name for place, column in enumerate(columns)]
        self.levels = self._ranks.max(axis=1, initial=-1) + 1
        self.gaps = np.array([0 if column.missing is None else column.missing.sum() for column in columns])
        self.unordered = {place: column.label for place, column in enumerate(columns) if column.unordered}

    def ranks(self, columns: Places) -> np.ndarray:
        return self._ranks[columns if isinstance(columns, slice) else np.asarray(columns, np.intp)]


class SparseRanks(RankTable):
    def __init__(self, matrix: Any, name: str) -> None:
        """`matrix` is in compressed-column form: column j stores the cells from ``indptr[j]`` to ``indptr[j + 1]``."""
        self.n, width = matrix.shape
        self.names = list(range(width))
        self.levels = np.empty(width, np.int32)
        self.gaps = np.empty(width, np.int64)
        self.unordered = {}
        self._starts = matrix.indptr
        self._rows = matrix.indices
        self._stored_ranks = np.empty(len(matrix.data), np.int32)
        self._zero_ranks = np.empty(width, np.int32)
        zero = np.zeros(1, matrix.dtype)
        for place in range(width):
            stored = self._stored(place)
            values = matrix.data[stored]
            count = len(values)
            if count < self.n:  # One 0 stands for all the cells that are not stored.
                values = np.concatenate([values, zero])
            (ranks,) = ranks_with_gaps([read_column(values, f"column {place} of {name}")])
            self._stored_ranks[stored] = ranks[:count]
            self._zero_ranks[place] = ranks[count] if count < self.n else -1
            self.levels[place] = ranks.max(initial=-1) + 1
            self.gaps[place] = np.count_nonzero(ranks < 0)

    def _stored(self, place: int) -> slice:
        return slice(self._starts[place], self._starts[place + 1])

    def ranks(self, columns: Places) -> np.ndarray:
        every = range(len(self))
        places = every[columns] if isinstance(columns, slice) else [every[place] for place in columns]
        block = np.empty((len(places), self.n), np.int32)
        for ranks, place in zip(block, places):
            stored = self._stored(place)
            ranks[:] = self._zero_ranks[place]
            ranks[self._rows[stored]] = self._stored_ranks[stored]
        return block


def read_rank_table(data: Any, name: str, nan_policy: str | None, unordered: bool = False) -> RankTable:
    """Rank each column of `data` apart. Errors call it `name`.

    Missing values are an error if `nan_policy` is "raise", or ``None`` for a caller with no such argument. A caller
    that takes `unordered` columns must get its measure from `estimators.unordered.order_free`.
    """
    if not is_sparse(data):
        columns = read_columns(data, name, unordered)
        complete_rows(columns, nan_policy)
        return DenseRanks(columns)
    matrix = by_columns(data, name)
    table = SparseRanks(matrix, name)
    first_with_gaps = int(np.argmax(table.gaps > 0))
    complete_rows([dense_column(matrix, first_with_gaps, name)], nan_policy)
    return table
