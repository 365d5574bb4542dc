"""The covariates of a test of conditional independence: the argument `given`."""

from typing import Any, NamedTuple

import numpy as np

from ..runtime.memo import Memo
from .columns import read_columns
from .sample import check_indexes, rank_rows, rows_of
from .values import Column


class Covariates(NamedTuple):
    """Their dense ranks, of shape (d, n). Those of an `unordered` covariate are only codes.

    `fits` remembers the regressions on them, and on any of their rows.
    """

    ranks: np.ndarray
    unordered: tuple[bool, ...]
    names: tuple[Any, ...]
    fits: Memo

    @classmethod
    def of(cls, columns: list[Column], kept: np.ndarray | None) -> "Covariates":
        """On the rows that are `kept`, or on all if that is ``None``. None of those may be missing."""
        unordered = tuple(column.unordered for column in columns)
        return cls(rank_rows(columns, kept), unordered, tuple(column.name for column in columns), Memo())

    def on_rows(self, rows: np.ndarray) -> "Covariates":
        return self._replace(ranks=rows_of(self.ranks, rows))

    def with_strata(self, strata: np.ndarray) -> "Covariates":
        """Strata are one more covariate, with no order."""
        ranks = np.vstack([self.ranks, strata])
        return Covariates(ranks, (*self.unordered, True), (*self.names, "the strata"), self.fits)

    @property
    def widths(self) -> np.ndarray:
        """The columns that each would take in a linear model."""
        steps = self.ranks.max(axis=1, initial=0)
        return np.where(self.unordered, steps, np.minimum(steps, 1))


def read_given(given: Any, **data: Any) -> list[Column]:
    """The columns of `given`. A table with none adjusts for nothing, as at the start of a search through subsets.

    `data` holds the other arguments by name, to check that any labels of their rows agree.
    """
    if given is None or getattr(given, "shape", ())[1:] == (0,):
        return []
    names = [given] if isinstance(given, str) else given if isinstance(given, (list, tuple)) else []
    if names and all(isinstance(name, str) for name in names) and len(set(names)) == len(names):
        raise TypeError(f"given must hold the covariates' values, and not their names: pass table[{given!r}]")
    for name, other in data.items():
        check_indexes(name, other, "given", given)
    return read_columns(given, "given", unordered=True)
