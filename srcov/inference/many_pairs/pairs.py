"""The statistics of many pairs of columns, a tile at a time.

Pair number i · len(right) + j has column i of the left table as X and column j of the right as Y. A *tile* is some Xs
with some Ys, and is one task for a worker. Those of its columns that have the same missing rows go to the statistic
together, as a *block*.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product
from math import isqrt, sqrt
from typing import Any, NamedTuple

import numpy as np

from ...data.design import Design, rows_by_label, weighted_groups
from ...data.rank_tables import RankTable
from ...data.sample import Sample, paired, rows_of
from ...estimators.standardizing import with_itself
from ...native.vectors import LANES
from ...runtime.budget import Budget
from ...runtime.memo import Memo
from ...runtime.work import PIECE_SECONDS
from ..memo import digest
from ..statistics.base import Statistic

_RANKS_A_TILE = 2**22
_BYTES_A_PAIR = 100
_TILE_HEIGHT = 64  # So many Xs repay laying out the Ys in lanes.

# Odd constants that mix three numbers into one, modulo 2⁶⁴.
_MIXERS = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0x165667B19E3779F9], np.uint64)

Groups = list[tuple[np.ndarray | None, float]]  # The rows of each stratum, or None for all, and its weight.
Tile = tuple[range | np.ndarray, range | np.ndarray]  # The places of some Xs, and of some Ys.


class Block(NamedTuple):
    """Some Xs and some Ys on their complete rows. There are no `groups` if those are too few.

    `places` picks the block's pairs out of its tile, and `columns` has the places of its Xs and Ys in their tables.
    `rows` names the complete rows, of which the statistic uses `size`.
    """

    places: Any
    columns: tuple[np.ndarray, np.ndarray]
    ranks: tuple[np.ndarray, np.ndarray]
    unordered: tuple[bool, bool]
    rows: bytes
    size: int
    groups: Groups

    def values(self, statistic: Statistic, seed: int) -> np.ndarray:
        """An array of shape (Xs, Ys, parts)."""
        statistic = statistic.for_pair(*self.unordered)
        total: Any = None
        for rows, weight in self.groups:
            if rows is None:
                return statistic.of_columns(*self.ranks, seed)
            of_stratum = weight * statistic.of_columns(rows_of(self.ranks[0], rows), rows_of(self.ranks[1], rows), seed)
            total = of_stratum if total is None else total + of_stratum
        return np.asarray(total)


@dataclass
class Pairs:
    """The tables hold dense ranks, with −1 for a missing value. If `symmetric`, pairs with j < i are not needed.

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
        of_left = _kinds(self.left)
        self.kinds = of_left, of_left if self.right is self.left else _kinds(self.right)

    @property
    def count(self) -> int:
        """The number of pairs that are needed."""
        return len(self.left) * (len(self.left) + 1) // 2 if self.symmetric else len(self.left) * len(self.right)

    def statistic_of(self, statistic: Statistic, number: int) -> Statistic:
        """The statistic as one pair needs it."""
        i, j = divmod(number, len(self.right))
        return statistic.for_pair(i in self.left.unordered, j in self.right.unordered)

    def tile_shape(self, seconds_a_pair: float, seconds_a_block: float, budget: Budget) -> tuple[int, int]:
        """The most Xs and Ys in a tile, which then takes about as long as a piece of work should."""
        pairs = max(1, int(min(PIECE_SECONDS / seconds_a_pair, budget.scratch / _BYTES_A_PAIR)))
        columns = max(1, budget.ranks_at_once(_RANKS_A_TILE) // self.left.n)
        # A taller tile spares calls, but on the diagonal half of its square is wasted. This height balances the two.
        tallest = min(_TILE_HEIGHT, 1 + int(sqrt(4 * seconds_a_block / seconds_a_pair)), len(self.left))
        width = min(max(isqrt(pairs), pairs // tallest), columns)
        width = min(width - width % LANES or width, len(self.right))
        return min(pairs // width, columns, tallest if self.symmetric else len(self.left)), width

    def tiles(self, shape: tuple[int, int]) -> list[Tile]:
        height, width = shape
        xs, ys = range(len(self.left)), range(len(self.right))
        return [(xs[i : i + height], ys[j : j + width]) for i in xs[::height] for j in ys[i * self.symmetric :: width]]

    def blocks(self, tile: Tile, fewest: int) -> Iterator[Block]:
        """All that are needed. A stratum or a pair with under `fewest` rows is left out."""
        sides = []
        for table, kinds, places in zip((self.left, self.right), self.kinds, map(np.asarray, tile)):
            of_kinds = rows_by_label(np.unique(kinds[places], return_inverse=True)[1])
            sides.append([(within, places[within], table.ranks(places[within])) for within in of_kinds])
        for (x_places, x_columns, xs), (y_places, y_columns, ys) in product(*sides):
            if self.symmetric and y_columns.max() < x_columns.min():
                continue
            complete = (xs[0] >= 0) & (ys[0] >= 0)
            size = int(complete.sum())
            groups: Groups = [(None, 1.0)]
            if not (self.omit or complete.all()):
                size, groups = len(complete), []
            elif self.design.strata is not None:
                groups = list(weighted_groups(rows_by_label(self.design.strata[complete]), fewest)) if size else []
                size = sum(len(rows) for rows, _ in groups if rows is not None)
            elif size < fewest:
                groups = []
            yield Block(
                ... if len(sides[0]) == len(sides[1]) == 1 else (x_places[:, None], y_places),
                (x_columns, y_columns),
                (_on_rows(xs, complete), _on_rows(ys, complete)) if groups else (xs, ys),
                (x_columns[0] in self.left.unordered, y_columns[0] in self.right.unordered),
                b"" if complete.all() else digest(complete),
                size,
                groups,
            )

    def norms(self, statistic: Statistic, block: Block) -> list[np.ndarray]:
        """The statistic of each X with itself, and of each Y."""
        itself = replace(statistic, measure=with_itself(statistic.measure, (1, 1), 0))

        def norm(column: np.ndarray, is_unordered: bool) -> float:
            doubled = block._replace(ranks=(column[None], column[None]), unordered=(is_unordered, is_unordered))
            return float(doubled.values(itself, self.seed)[0, 0, statistic.main])

        return [np.array(found) for found in self._of_each_column("norm", norm, block)]

    def margins(self, block: Block) -> np.ndarray:
        """For each pair, a number that names its margins in every stratum."""

        def number_of(column: np.ndarray, is_unordered: bool) -> int:
            parts = [column if rows is None else column[rows] for rows, _ in block.groups]
            return (
                int.from_bytes(digest(*(counts[counts > 0] for counts in map(np.bincount, parts)))[:8]) ^ is_unordered
            )

        of_x, of_y = (np.array(found, np.uint64) for found in self._of_each_column("margin", number_of, block))
        return np.asarray(_MIXERS[:1] * np.uint64(block.size) + _MIXERS[1] * of_x[:, None] + _MIXERS[2] * of_y)

    def _of_each_column(self, what: str, find: Callable[[np.ndarray, bool], Any], block: Block) -> Iterator[list[Any]]:
        """Something about each X, and then about each Y, which is found only once for a column on given rows."""
        for side, (columns, ranks, is_unordered) in enumerate(zip(block.columns, block.ranks, block.unordered)):
            table = side and self.right is not self.left
            yield [
                self._memo.recall((what, table, place, block.rows), partial(find, column, is_unordered), lambda _: 0)
                for place, column in zip(columns.tolist(), ranks)
            ]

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
        """A made-up pair to plan the work by: no missing row, as many values as any column has, and ties if any has."""
        rows = np.arange(self.left.n if self.has_covariates is None else self.has_covariates.sum(), dtype=np.int32)
        x_levels, y_levels = (
            max(1, min(int(table.levels.max()), len(rows) - int(has_ties(table).any())))
            for table in (self.left, self.right)
        )
        return paired(rows[None] % x_levels, rows[None] % y_levels)


def has_ties(table: RankTable) -> np.ndarray:
    return np.asarray(table.levels < table.n - table.gaps)


def _kinds(table: RankTable) -> np.ndarray:
    """Columns of one kind agree in which rows are missing, and in whether they have ties and an order."""
    numbers: dict[tuple[bytes, bool, bool], int] = {}
    kinds = np.empty(len(table), int)
    for place, (gaps, is_tied) in enumerate(zip(table.gaps.tolist(), has_ties(table).tolist())):
        missing_rows = digest(table.ranks([place]) < 0) if gaps else b""
        kinds[place] = numbers.setdefault((missing_rows, is_tied, place in table.unordered), len(numbers))
    return kinds


def _on_rows(ranks: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Dense ranks on some rows. If those are just the rows that the columns have, they need no ranking again."""
    if rows.all():
        return ranks
    if (rows == (ranks[0] >= 0)).all():
        return np.ascontiguousarray(ranks[:, rows])
    return rows_of(ranks, rows)
