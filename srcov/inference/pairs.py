"""The statistics of many pairs of columns, a block at a time.

Pair number i · len(right) + j has column i of the left table as X and column j of the right as Y. One X goes into a
compiled loop with all the Ys that have the same missing rows.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..data.rank_tables import RankTable
from ..data.sample import paired, rows_of
from ..estimators.method import Task
from ..estimators.planning.options import Options
from ..estimators.planning.planner import plan_within_limits
from ..estimators.planning.plans import Plan
from ..language.measures.algebra import Measure
from .memory import Memory, digest
from .strata import Stratum, rows_by_label, rows_needed, split, weighted_groups

# Odd constants that mix three numbers into one, modulo 2⁶⁴.
_MIXERS = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0x165667B19E3779F9], np.uint64)


class PairResults(NamedTuple):
    """For each pair: its statistic, its number of rows, and a number that is the same for equal margins."""

    statistics: np.ndarray
    sizes: np.ndarray
    margins: np.ndarray

    @classmethod
    def blank(cls, count: int) -> "PairResults":
        return cls(np.full(count, np.nan), np.zeros(count, np.int64), np.zeros(count, np.uint64))


class _Block(NamedTuple):
    """One X and some Ys on their complete rows. Each has a name, by which what is found about it is remembered."""

    x: np.ndarray
    ys: np.ndarray
    names: list[tuple[int, bytes]]
    groups: list[tuple[np.ndarray | None, float]]  # The rows of each stratum, and its weight.


@dataclass
class Pairs:
    """The tables hold dense ranks, with −1 for a missing value. If `symmetric`, pairs with j < i are skipped.

    With `omit`, a pair drops its incomplete rows, and otherwise it is NaN if it has any. `count` pairs are computed.
    """

    measure: Measure
    options: Options
    left: RankTable
    right: RankTable
    strata: np.ndarray | None
    symmetric: bool
    omit: bool
    standardize: bool
    with_margins: bool
    count: int
    seed: int
    _memory: Memory = field(default_factory=Memory)

    def __post_init__(self) -> None:
        # Columns of one kind agree in which rows are missing, and in whether they have ties.
        kinds: dict[tuple[bytes, bool], int] = {}
        tied = self.right.levels < self.right.n - self.right.gaps
        self._kinds = np.empty(len(self.right), int)
        for j, gaps in enumerate(self.right.gaps):
            missing_rows = digest(self.right.ranks([j]) < 0) if gaps else b""
            self._kinds[j] = kinds.setdefault((missing_rows, bool(tied[j])), len(kinds))

    @property
    def fewest_rows(self) -> int:
        return rows_needed(self.measure, self.options)

    def __call__(self, numbers: range) -> PairResults:
        results = PairResults.blank(len(numbers))
        for i, columns in self._runs(numbers):
            places = i * len(self.right) + columns - numbers.start
            x = self.left.ranks([i])
            ys = self.right.ranks(columns)
            complete = (x[0] >= 0) & (ys[0] >= 0)
            results.sizes[places] = complete.sum() if self.omit else len(complete)
            if not (self.omit or complete.all()):
                continue
            block = self._block(i, columns, x, ys, complete)
            if self.strata is not None:
                results.sizes[places] = sum(len(rows) for rows, _ in block.groups if rows is not None)
            if not block.groups:
                continue
            results.statistics[places] = self._statistics(block.x, block.ys, block.groups)
            if self.standardize:
                results.statistics[places] /= self._norms(block)
            if self.with_margins:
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

    def _block(self, i: int, columns: np.ndarray, x: np.ndarray, ys: np.ndarray, complete: np.ndarray) -> _Block:
        rows = b"" if complete.all() else digest(complete)
        names = [(-1 - i, rows), *((j, rows) for j in columns.tolist())]
        if complete.sum() < self.fewest_rows:
            return _Block(x, ys, names, [])
        groups: list[tuple[np.ndarray | None, float]] = [(None, 1.0)]
        if self.strata is not None:
            members = rows_by_label(self.strata[complete])
            groups = [(members[place], weight) for place, weight in weighted_groups(members, self.fewest_rows)]
        return _Block(_on_rows(x, complete), _on_rows(ys, complete), names, groups)

    def plan(self, n: int, x_levels: int, y_levels: np.ndarray) -> Plan:
        """One plan for an X with all these Ys."""
        ties = bool(x_levels < n), bool(y_levels.min() < n)
        distinct = min(n, x_levels * int(y_levels.max()))
        task = Task(n, distinct, (1, 1), ties, self.options.v, self.options.draws, self.options.hybrid)
        return plan_within_limits(self.measure, task, self.options, self.count)

    def _statistics(self, x: np.ndarray, ys: np.ndarray, groups: list[tuple[np.ndarray | None, float]]) -> np.ndarray:
        total = np.zeros(len(ys))
        for rows, weight in groups:
            x_part = x if rows is None else rows_of(x, rows)
            y_parts = ys if rows is None else rows_of(ys, rows)
            plan = self.plan(x_part.shape[1], int(x_part.max()) + 1, y_parts.max(axis=1) + 1)
            denominator = plan.denominator
            numerators = plan.numerators(x_part, y_parts[:, None], self.seed)
            total += weight * np.array([numerator / denominator for numerator in numerators])
        return total

    def _norms(self, block: _Block) -> np.ndarray:
        """√(μ(x, x) μ(y, y)) for each Y, or NaN if either is not positive."""

        def with_itself(name: tuple[int, bytes], column: np.ndarray) -> float:
            return self._memory.recall(
                ("norm", name), lambda: self._statistics(column[None], column[None], block.groups)[0], lambda _: 0
            )

        norms = np.array(list(map(with_itself, block.names, (*block.x, *block.ys))))
        norms[norms <= 0] = np.nan
        return np.sqrt(norms[0] * norms[1:])

    def _margins(self, block: _Block) -> np.ndarray:
        """For each Y, a number that names the pair's margins in every stratum."""
        n = block.x.shape[1]

        def number_of(name: tuple[int, bytes], column: np.ndarray) -> int:
            def compute() -> int:
                parts = [column if rows is None else column[rows] for rows, _ in block.groups]
                counts = [np.unique_counts(part).counts for part in parts]
                return int.from_bytes(digest(*counts)[:8])

            return self._memory.recall(("margin", name), compute, lambda _: 0)

        parts = np.zeros((len(block.ys), 3), np.uint64)
        parts[:, 0] = n
        parts[:, 1] = number_of(block.names[0], block.x[0])
        if self.strata is not None or block.ys.max(axis=1).min() + 1 < n:  # Untied columns are all alike.
            parts[:, 2] = list(map(number_of, block.names[1:], block.ys))
        return parts @ _MIXERS

    def strata_of(self, number: int) -> list[Stratum]:
        """One pair's data."""
        i, j = divmod(number, len(self.right))
        x = self.left.ranks([i])
        y = self.right.ranks([j])
        if not (self.left.gaps[i] or self.right.gaps[j]):
            return split(paired(x, y), self.strata, self.fewest_rows)
        complete = (x[0] >= 0) & (y[0] >= 0)
        labels = None if self.strata is None else self.strata[complete]
        return split(paired(_on_rows(x, complete), _on_rows(y, complete)), labels, self.fewest_rows)


def _on_rows(ranks: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Dense ranks on some rows. If those are just the rows that the columns have, they need no ranking again."""
    if rows.all():
        return ranks
    if (rows == (ranks[0] >= 0)).all():
        return np.ascontiguousarray(ranks[:, rows])
    return rows_of(ranks, rows)
