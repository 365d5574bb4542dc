"""Merge the columns of a side whose indicator sees only their dictionary order.

If X = (X0, X1) enters a measure only through `lex_less` and `tied`, then the rows

    (0, 5), (1, 2), (0, 7), (1, 2)    may be replaced by their ranks in that order,    0, 2, 1, 2,

and the measure becomes one of a single column, for which there are much faster engines. A side that reads just one
of its columns is the simplest case. It is the meaning that counts, not the spelling: we guess which columns lead, and
the solver proves the guess for all rank patterns.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

from ...data.ranks import row_ranks
from ...data.sample import Sample, paired
from ...errors import Undecided
from ...language.indicators.base import Indicator
from ...language.indicators.circuit import LESS, Circuit, Gate
from ...language.indicators.comparisons import lex_less, points
from ...language.indicators.patterns import probe_patterns
from ...language.indicators.signed_sum import SignedSum, cell_grid
from ...language.measures.algebra import SRC, Dims
from ...runtime.work import SERIAL, Work
from ...theory.proofs.solver import find_nonzero
from .. import timings
from ..method import Method, Task

Key = tuple[int, ...]  # The columns to sort by, the most significant first.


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
            batch=partial(self._batch, inner) if inner.batch else None,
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
        return inner.sums(_merged(x, self.x_key), ys, SERIAL)


def _merged(ranks: np.ndarray, key: Key | None) -> np.ndarray:
    return ranks if key is None else row_ranks(ranks[list(key)])[None]


def merge_columns(term: SRC, dims: Dims) -> tuple[SRC, Merging] | None:
    """The same term on fewer columns, and how to make those; or ``None`` if neither side allows it."""
    x_indicator, x_key = _on_one_column(term.indicator_x, dims[0])
    y_indicator, y_key = _on_one_column(term.indicator_y, dims[1])
    if x_key is None and y_key is None:
        return None
    return term.replaced(indicator_x=x_indicator, indicator_y=y_indicator, dims=None), Merging(x_key, y_key)


@lru_cache(maxsize=256)
def _on_one_column(indicator: Indicator, dim: int) -> tuple[Indicator, Key | None]:
    """The indicator as one of a merged column, and the key; or the indicator itself, and ``None``."""
    declared = SignedSum.of(indicator, dim)
    if dim == 1 or declared.calls_python or not declared.cells:
        return indicator, None
    key = _likely_key(declared)
    if key is None:
        return indicator, None
    # If the guess is right, the leading column alone shows all that the indicator does.
    circuit = Circuit()
    cells = [[point if column == key[0] else 0 for column in range(dim)] for point in range(indicator.order)]
    literal = indicator.lower(circuit, cells)
    w = points(indicator.order)
    try:
        by_dictionary = _rebuilt(circuit, literal, lambda i, j: lex_less(w[i], w[j]))
        key_cells = cell_grid(indicator.order, dim)[:, list(key)]
        guess = SignedSum.of(by_dictionary, len(key)).reading(key_cells, indicator.order, dim)
        if find_nonzero(declared - guess) is None:
            return _rebuilt(circuit, literal, lambda i, j: w[i] < w[j]), key
    except (Undecided, ValueError):  # The proof, or the rebuilt indicator, is past its limits.
        pass
    return indicator, None


def _likely_key(declared: SignedSum) -> Key | None:
    """An order of the columns under which the probes agree with their merged ranks. That is quick, but no proof."""
    used = tuple(sorted({cell % declared.dim for cell in declared.cells}))
    keys = permutations(used) if len(used) <= 4 else [used, used[::-1]]
    probes = probe_patterns(declared.order, declared.dim)
    expected = declared(probes)
    for key in keys:
        columns = probes.reshape(-1, declared.dim)[:, key]
        merged = np.zeros_like(probes, np.int32)
        merged[:, :, key[0]] = np.unique(columns, axis=0, return_inverse=True)[1].reshape(probes.shape[:2])
        if (declared(merged) == expected).all():
            return key
    return None


def _rebuilt(circuit: Circuit, literal: int, less: Callable[[int, int], Indicator]) -> Indicator:
    """A literal of a circuit over one column, as an indicator whose comparisons are made by `less`."""

    def leaf(gate: Gate) -> Any:
        return less(*gate.inputs) if gate.kind == LESS else less(0, 0)  # No point is below itself: that is "false".

    value: Indicator = circuit.run(circuit.needed([literal]), leaf)[literal >> 1]
    return ~value if literal & 1 else value
