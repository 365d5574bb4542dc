"""The statistics of many pairs of columns, a block at a time.

Pair number i · len(right) + j has column i of the left table as X and column j of the right as Y. One X goes to the
statistic with all the Ys that have the same missing rows.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from ...data.design import Design, rows_by_label, weighted_groups
from ...data.rank_tables import RankTable
from ...data.sample import Sample, paired, rows_of
from ...estimators.standardizing import standardized, with_itself
from ...runtime.memo import Memo
from ...runtime.work import PIECE_SECONDS, Pieces, Work
from ..memo import digest
from ..statistics.base import Statistic

T = TypeVar("T")

_RANKS_A_PIECE = 2**22

# Odd constants that mix three numbers into one, modulo 2⁶⁴.
_MIXERS = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0x165667B19E3779F9], np.uint64)

Groups = list[tuple[np.ndarray | None, float]]  # The rows of each stratum, or None for all, and its weight.


class PairResults(NamedTuple):
    """What is found for each pair.

    `values` has a column for each part of the statistic. `margins` is a number that is the same for equal margins.
    """

    values: np.ndarray
    standardized: np.ndarray
    sizes: np.ndarray
    margins: np.ndarray

    @classmethod
    def blank(cls, count: int, parts: int) -> "PairResults":
        values = np.full((count, parts), np.nan)
        return cls(values, np.full(count, np.nan), np.zeros(count, np.int64), np.zeros(count, np.uint64))


class Wanted(NamedTuple):
    """A statistic, and whether its standardised values and the margins are needed too."""

    statistic: Statistic
    standardized: bool = False
    margins: bool = False


class _Block(NamedTuple):
    """One X and some Ys on their complete rows. Each has a name, by which what is found about it is remembered.

    A name starts with the place j of a Y, or with −1 − i for the X.
    """

    x: np.ndarray
    ys: np.ndarray
    names: list[tuple[int, bytes]]
    groups: Groups


@dataclass
class Pairs:
    """The tables hold dense ranks, with −1 for a missing value. If `symmetric`, pairs with j < i are skipped.

    With `omit`, a pair drops its incomplete rows, and otherwise it is NaN if it has any. If some rows lack a covariate,
    `has_covariates` marks the others, and `design` is of those alone.
    """

    left: RankTable
    right: RankTable
    design: Design
    symmetric: bool
    omit: bool
    seed: int
    has_covariates: np.ndarray | None = None
    _memo: Memo = field(default_factory=Memo)

    def __post_init__(self) -> None:
        # Columns of one kind agree in which rows are missing, and in whether they have ties and an order.
        kinds: dict[tuple[bytes, bool, bool], int] = {}
        tied = self.right.levels < self.right.n - self.right.gaps
        self._kinds = np.empty(len(self.right), int)
        for j, gaps in enumerate(self.right.gaps):
            missing_rows = digest(self.right.ranks([j]) < 0) if gaps else b""
            self._kinds[j] = kinds.setdefault((missing_rows, bool(tied[j]), j in self.right.unordered), len(kinds))

    @property
    def strata(self) -> np.ndarray | None:
        return self.design.strata

    @property
    def count(self) -> int:
        """The number of pairs that are computed."""
        return len(self.left) * (len(self.left) + 1) // 2 if self.symmetric else len(self.left) * len(self.right)

    @property
    def blocks(self) -> int:
        """A bound on the number of times that an X meets some Ys."""
        return min(self.count, len(self.left) * (int(self._kinds.max()) + 1))

    def statistic_of(self, statistic: Statistic, number: int) -> Statistic:
        """The statistic as one pair needs it."""
        i, j = divmod(number, len(self.right))
        return statistic.for_pair(i in self.left.unordered, j in self.right.unordered)

    def compute(self, wanted: Wanted, seconds: float, work: Work) -> PairResults:
        every = len(self.left) * len(self.right)
        longest = max(1, wanted.statistic.options.budget.ranks_at_once(_RANKS_A_PIECE) // self.left.n)
        # Strata make many short calls, so a piece is not cut shorter than one X with all its Ys for their sake.
        pieces = Pieces(
            every, seconds if self.strata is None else min(seconds, PIECE_SECONDS * len(self.left)), longest
        )
        results = PairResults.blank(every, len(wanted.statistic.parts))
        for piece, found in zip(pieces, work.spread(partial(self._piece, wanted), pieces, seconds), strict=True):
            for whole, part in zip(results, found):
                whole[piece.start : piece.stop] = part
        return results

    def _piece(self, wanted: Wanted, numbers: range) -> PairResults:
        results = PairResults.blank(len(numbers), len(wanted.statistic.parts))
        for i, columns in self._runs(numbers):
            statistic = self.statistic_of(wanted.statistic, i * len(self.right) + int(columns[0]))
            places = i * len(self.right) + columns - numbers.start
            x = self.left.ranks([i])
            ys = self.right.ranks(columns)
            complete = (x[0] >= 0) & (ys[0] >= 0)
            results.sizes[places] = complete.sum() if self.omit else len(complete)
            if not (self.omit or complete.all()):
                continue
            block = self._block(i, columns, x, ys, complete, statistic.fewest_rows)
            if self.strata is not None:
                results.sizes[places] = sum(len(rows) for rows, _ in block.groups if rows is not None)
            if not block.groups:
                continue
            results.values[places] = values = self._values(statistic, block.groups, block.x, block.ys)
            if wanted.standardized:
                norms = self._of_each_column("norm", partial(self._with_itself, statistic, block.groups), block)
                results.standardized[places] = standardized(values[:, statistic.main], norms[0], np.array(norms[1:]))
            if wanted.margins:
                results.margins[places] = self._margins(block)
        return results

    def _runs(self, numbers: range) -> Iterator[tuple[int, np.ndarray]]:
        """Each X among these pairs, with each kind of its Ys."""
        width = len(self.right)
        for i in range(numbers.start // width, (numbers.stop - 1) // width + 1):
            first = max(numbers.start - i * width, i if self.symmetric else 0)
            columns = np.arange(first, min(numbers.stop - i * width, width))
            if len(columns):
                columns = columns[self._kinds[columns].argsort(kind="stable")]
                changes = np.flatnonzero(np.diff(self._kinds[columns])) + 1
                yield from ((i, of_one_kind) for of_one_kind in np.split(columns, changes))

    def _block(
        self, i: int, columns: np.ndarray, x: np.ndarray, ys: np.ndarray, complete: np.ndarray, fewest: int
    ) -> _Block:
        rows = b"" if complete.all() else digest(complete)
        names = [(-1 - i, rows), *((j, rows) for j in columns.tolist())]
        if complete.sum() < fewest:
            return _Block(x, ys, names, [])
        groups: Groups = [(None, 1.0)]
        if self.strata is not None:
            groups = list(weighted_groups(rows_by_label(self.strata[complete]), fewest))
        return _Block(_on_rows(x, complete), _on_rows(ys, complete), names, groups)

    def _values(self, statistic: Statistic, groups: Groups, x: np.ndarray, ys: np.ndarray) -> np.ndarray:
        total = np.zeros((len(ys), len(statistic.parts)))
        for rows, weight in groups:
            x_part = x if rows is None else rows_of(x, rows)
            y_parts = ys if rows is None else rows_of(ys, rows)
            total += weight * statistic.of_columns(x_part[0], y_parts, self.seed)
        return total

    def _with_itself(self, statistic: Statistic, groups: Groups, column: np.ndarray, is_unordered: bool) -> float:
        itself = replace(statistic, measure=with_itself(statistic.measure, (1, 1), 0))
        itself = itself.for_pair(is_unordered, is_unordered)
        return float(self._values(itself, groups, column[None], column[None])[0, statistic.main])

    def _of_each_column(self, what: str, find: Callable[[np.ndarray, bool], T], block: _Block) -> list[T]:
        """Something about X and about each Y, which is found only once for a column on given rows."""
        found = []
        for name, column in zip(block.names, (*block.x, *block.ys)):
            place = name[0]
            is_unordered = -1 - place in self.left.unordered or place in self.right.unordered
            found.append(self._memo.recall((what, name), partial(find, column, is_unordered), lambda _: 0))
        return found

    def _margins(self, block: _Block) -> np.ndarray:
        """For each Y, a number that names the pair's margins in every stratum."""

        def number_of(column: np.ndarray, is_unordered: bool) -> int:
            parts = [column if rows is None else column[rows] for rows, _ in block.groups]
            return int.from_bytes(digest(*(np.unique_counts(part).counts for part in parts))[:8]) ^ is_unordered

        n = block.x.shape[1]
        are_alike = self.strata is None and block.ys.max(axis=1).min() + 1 == n  # So are all untied columns.
        numbers = self._of_each_column("margin", number_of, block._replace(ys=block.ys[:1]) if are_alike else block)
        parts = np.zeros((len(block.ys), 3), np.uint64)
        parts[:, 0] = n
        parts[:, 1] = numbers[0]
        parts[:, 2] = np.array(numbers[1:], np.uint64)
        return parts @ _MIXERS

    def data_of(self, number: int) -> tuple[Sample, Design]:
        """One pair's complete rows."""
        i, j = divmod(number, len(self.right))
        x = self.left.ranks([i])
        y = self.right.ranks([j])
        names = (self.left.names[i],), (self.right.names[j],)
        unordered = (*self.left.unordered_as(0, [i]), *self.right.unordered_as(1, [j]))
        if not (self.left.gaps[i] or self.right.gaps[j]) and self.has_covariates is None:
            return Sample(np.vstack([x, y]), (1, 1), None, names, unordered), self.design
        in_design = np.ones(self.left.n, bool) if self.has_covariates is None else self.has_covariates
        complete = (x[0] >= 0) & (y[0] >= 0) & in_design
        sample = Sample(np.vstack([_on_rows(x, complete), _on_rows(y, complete)]), (1, 1), complete, names, unordered)
        return sample, self.design.on_rows(complete[in_design])

    def costliest_sample(self) -> Sample:
        """A made-up pair with no missing row, and as many different values as any has. It serves to plan the work."""
        rows = np.arange(self.left.n if self.has_covariates is None else self.has_covariates.sum(), dtype=np.int32)
        x_levels, y_levels = (max(1, int(table.levels.max())) for table in (self.left, self.right))
        return paired(rows[None] % x_levels, rows[None] % y_levels)


def _on_rows(ranks: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Dense ranks on some rows. If those are just the rows that the columns have, they need no ranking again."""
    if rows.all():
        return ranks
    if (rows == (ranks[0] >= 0)).all():
        return np.ascontiguousarray(ranks[:, rows])
    return rows_of(ranks, rows)
