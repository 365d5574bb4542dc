"""Merge the columns of a side whose indicator sees only their dictionary order.

If X = (X0, X1) enters a measure only through `lex_less` and `tied`, then the rows

    (0, 5), (1, 2), (0, 7), (1, 2)    may be replaced by their ranks in that order,    0, 2, 1, 2,

and the measure becomes one of a single column, for which there are much faster engines.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...data.ranks import row_ranks
from ...data.sample import Sample, paired
from ...language.measures.algebra import SRC, Dims
from ...runtime.work import SERIAL, Work
from ...theory.proofs.dictionary import Key, on_fewer_columns
from .. import timings
from ..method import Method, Task


class Merging(NamedTuple):
    """The key by which each side becomes one column, or ``None`` for a side that stays as it is."""

    x_key: Key | None
    y_key: Key | None

    def dims(self, dims: Dims) -> Dims:
        return 1 if self.x_key else dims[0], 1 if self.y_key else dims[1]

    def sample(self, sample: Sample) -> Sample:
        """The sample with its columns merged. It is kept, for the other terms of a sum."""
        if self not in sample.shared:
            sample.shared[self] = paired(_merged(sample.x, self.x_key), _merged(sample.y, self.y_key))
        merged: Sample = sample.shared[self]
        return merged

    def method(self, inner: Method, task: Task) -> Method:
        """The method for the original columns, from one for the merged ones."""
        keys = {name: key for name, key in zip("xy", self) if key}
        columns = sum(map(len, keys.values()))
        described = " and ".join(f"{name} ranked by its columns {list(key)}" for name, key in keys.items())
        return replace(
            inner,
            algorithm=f"{inner.algorithm}, with {described}",
            seconds=inner.seconds + columns * (timings.MERGING_COLUMNS.call + timings.MERGING_COLUMNS.row * task.n),
            memory=inner.memory + 40 * task.n,
            total=partial(self._total, inner),
            batch=partial(self._batch, inner) if inner.batch or inner.lanes else None,
            lanes=None,
            columns=None,
            tables=None,
            weighted=None,
            leave_one_out=partial(self._leave_one_out, inner) if inner.leave_one_out else None,
        )

    def _total(self, inner: Method, sample: Sample, work: Work) -> int:
        return inner.sum(self.sample(sample), work)

    def _leave_one_out(self, inner: Method, sample: Sample, work: Work) -> np.ndarray:
        return inner.leave_one_out_sums(self.sample(sample), work)

    def _batch(self, inner: Method, x: np.ndarray, ys: np.ndarray) -> list[int]:
        if self.y_key:
            ys = np.array([_merged(y, self.y_key) for y in ys])
        return list(inner.sums(_merged(x, self.x_key)[None], ys, SERIAL)[0].tolist())


def _merged(ranks: np.ndarray, key: Key | None) -> np.ndarray:
    return ranks if key is None else row_ranks(ranks[list(key)])[None]


def merge_columns(term: SRC, dims: Dims) -> tuple[SRC, Merging] | None:
    """The same term on fewer columns, and how to make those; or ``None`` if neither side allows it."""
    merged, x_key, y_key = on_fewer_columns(term, dims)
    if x_key is None and y_key is None:
        return None
    return merged, Merging(x_key, y_key)
