"""The statistics and p-values of many pairs of columns, a block at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from hashlib import blake2b
from typing import Any

import numpy as np

from ..data.sample import Sample, paired, rows_of
from ..engines.method import Task
from ..engines.options import Options
from ..engines.planner import plan_within_limits
from ..engines.plans import Plan
from ..engines.work import SERIAL, Work
from ..measures.algebra import Measure
from .independence import Design, by_resampling, usable_law
from .limits import Limit, continuous_limit, fewest_rows, limit_from_margins, limit_order
from .margins import Margin, empirical_margin

METHODS = (None, "exact", "permutation", "asymptotic")
_REMEMBERED = 2_000


def _digest(array: np.ndarray) -> bytes:
    return blake2b(array.tobytes()).digest()


@dataclass
class Pairs:
    """Pair number i · len(right) + j has column i of `left` as X and column j of `right` as Y.

    The tables hold dense ranks, with −1 where a value is missing. If `symmetric`, pairs with j < i are skipped.
    """

    measure: Measure
    left: np.ndarray
    right: np.ndarray
    symmetric: bool
    omit: bool
    standardize: bool
    design: Design | None
    options: Options
    work: Work
    repeats: int
    _memo: dict[Any, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        kinds: dict[tuple[bytes, bool], int] = {}
        keys = ((_digest(own < 0), own.max(initial=-1) + 1 < (own >= 0).sum()) for own in self.right)
        self._kind = np.array([kinds.setdefault(key, len(kinds)) for key in keys])

    def __call__(self, numbers: range) -> np.ndarray:
        """Rows of statistics, p-values, sample sizes and positions in `METHODS`."""
        results = np.full((4, len(numbers)), np.nan)
        results[2:] = 0
        for i, columns in self._blocks(numbers):
            places = i * len(self.right) + columns - numbers.start
            x, ys = self.left[i : i + 1], self.right[columns]
            kept = (x[0] >= 0) & (ys[0] >= 0)
            n = int(kept.sum())
            results[2, places] = n if self.omit else len(kept)
            if n >= self.measure.order and (self.omit or kept.all()):
                x, ys = (own[:, kept] if (kept == (own[0] >= 0)).all() else rows_of(own, kept) for own in (x, ys))
                self._fill(
                    results, places, i, columns, np.ascontiguousarray(x), np.ascontiguousarray(ys), _digest(kept)
                )
        return results

    def _blocks(self, numbers: range) -> Iterator[tuple[int, np.ndarray]]:
        """Each X with those of its Ys that agree in which rows are missing and in having ties."""
        width = len(self.right)
        for i in range(numbers.start // width, (numbers.stop - 1) // width + 1):
            columns = np.arange(
                max(numbers.start - i * width, i * self.symmetric), min(numbers.stop - i * width, width)
            )
            columns = columns[self._kind[columns].argsort(kind="stable")]
            if len(columns):
                yield from ((i, block) for block in np.split(columns, np.flatnonzero(np.diff(self._kind[columns])) + 1))

    def plan(self, n: int, x_levels: int, y_levels: np.ndarray) -> Plan:
        ties = bool(x_levels < n), bool(y_levels.min() < n)
        task = Task(n, min(n, x_levels * int(y_levels.max())), (1, 1), ties, False, self.options.draws)
        return plan_within_limits(self.measure, task, self.options, self.repeats)

    def _statistics(self, x: np.ndarray, ys: np.ndarray) -> np.ndarray:
        chosen = self.plan(x.shape[1], int(x.max()) + 1, ys.max(axis=1) + 1)
        denominator = chosen._weights[1]
        return np.array([value / denominator for value in chosen._numerators(x, ys[:, None], self.work.seed)])

    def _remembered(self, key: Any, compute: Any) -> Any:
        value = self._memo.get(key)
        if value is None:
            if len(self._memo) > _REMEMBERED + 2 * (len(self.left) + len(self.right)):
                self._memo.clear()
            value = self._memo[key] = compute()
        return value

    def _fill(
        self,
        results: np.ndarray,
        places: np.ndarray,
        i: int,
        columns: np.ndarray,
        x: np.ndarray,
        ys: np.ndarray,
        rows: bytes,
    ) -> None:
        statistics = self._statistics(x, ys)
        if self.design is not None:
            results[1, places], results[3, places] = self._tests(self.design, i, columns, x, ys, statistics)
        if self.standardize:
            keys = [(-1 - i, rows), *((j, rows) for j in columns.tolist())]
            norms = np.array(
                [
                    self._remembered(key, lambda own=own: self._statistics(own[None], own[None])[0])
                    for key, own in zip(keys, (*x, *ys))
                ]
            )
            norms[norms <= 0] = np.nan
            statistics = statistics / np.sqrt(norms[0] * norms[1:])
        results[0, places] = statistics

    def _margin(self, side: int, ranks: np.ndarray) -> Margin:
        key = "margin", side, _digest(np.bincount(ranks[0]))
        return self._remembered(key, lambda: empirical_margin(self.measure, (1, 1), side, ranks))

    def _limit(self, sample: Sample) -> Limit:
        if sample.levels == [sample.n] * 2:
            return continuous_limit(self.measure)
        limit_order(self.measure, (1, 1))
        return limit_from_margins(self.measure, (1, 1), self._margin(0, sample.x), self._margin(1, sample.y))

    def _tests(
        self, design: Design, i: int, columns: np.ndarray, x: np.ndarray, ys: np.ndarray, statistics: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """P-values and methods. Pairs without ties share one law, which is evaluated for all at once."""
        n, pvalues, methods = x.shape[1], np.empty(len(ys)), np.empty(len(ys))
        untied = min(x.max(), ys.max(axis=1).min()) + 1 == n
        large = design.method == "auto" and not self.options.draws and n >= fewest_rows(self.measure, (1, 1))
        for group in [np.arange(len(ys))] if untied else np.arange(len(ys))[:, None]:
            first, law = paired(x, ys[group[:1]]), None
            if design.method == "asymptotic" or large:
                law = usable_law(lambda first=first: self._limit(first), n, design.method)  # type: ignore[misc]
            if law is not None:
                pvalues[group], methods[group] = (
                    law._pvalue(statistics[group], n, str(design.alternative)),
                    METHODS.index("asymptotic"),
                )
                continue
            for b in group:
                work = SERIAL.seeded(self.work.rng(3, i, int(columns[b])))
                test = by_resampling(self.measure, paired(x, ys[b : b + 1]), design, self.options, work)
                pvalues[b], methods[b] = test.pvalue, METHODS.index(test.method)
        return pvalues, methods
