"""All that a test needs to know of several kernels, from one pass over half of their entries.

For centred kernels A and B, the sum Σ A∘B follows from Σ K∘L and the row sums of K and L, as `kernel_pairs` shows. With
L = K that is the squared norm of A. So no kernel need be centred before it is read, and each entry is computed once.

The terms of that formula cancel almost entirely. So a typical entry is first taken from each kernel, which changes no
centred sum. For a rare event that leaves nearly every entry close to 0.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from math import sqrt
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ...data.sample import DistinctRows
from ...runtime.work import Work
from .. import timings

T = TypeVar("T")
Blocks = Callable[[np.ndarray, int], list[np.ndarray]]  # Like `Entries`, for several kernels at once.

_RUN_ENTRIES = 2**15
_FEWEST_SECONDS_FOR_THREADS = 5e-3
_ROUNDING = 1e-12  # A centred kernel whose sum of squares is so small beside the kernel's own is 0, but for rounding.


class Centring(NamedTuple):
    """What makes A_ij = K_ij − offset_i − offset_j of a kernel K.

    Attributes
    ----------
    offsets : ndarray
    diagonal : ndarray
        A's entry for two rows that are equal.
    norm : float
        √(Σ A²), or exactly 0 if no permutation can change the statistic, as when all rows but one are equal.
    with_diagonal : bool
        Whether each row is paired with itself too, as in a V-statistic.
    """

    offsets: np.ndarray
    diagonal: np.ndarray
    norm: float
    with_diagonal: bool

    def of_rows(self, rows: np.ndarray) -> "Centring":
        return self._replace(offsets=self.offsets[rows], diagonal=self.diagonal[rows])


def triangle_runs(n: int, entries: int) -> list[range]:
    """The rows of an upper triangle, in runs that each have about so many entries."""
    runs = []
    start = 0
    while start < n:
        stop = min(n, start + max(1, entries // (n - start)))
        runs.append(range(start, stop))
        start = stop
    return runs


def map_blocks(function: Callable[[Any], T], runs: Sequence[Any], seconds: float, work: Work) -> Iterator[T]:
    """`function` of each run of rows, in order, on threads if that is worth while."""
    return map(function, runs) if seconds < _FEWEST_SECONDS_FOR_THREADS else work.map(function, runs, seconds)


class PairSums:
    """The sums of some kernels on the same distinct rows. `pairs` numbers those whose products are wanted."""

    def __init__(self, blocks: Blocks, rows: DistinctRows, pairs: list[tuple[int, int]], work: Work) -> None:
        self._weights = weights = rows.counts.astype(float)
        self._n = len(rows.of_row)
        middle = np.searchsorted(weights.cumsum(), [self._n / 2])  # If most rows are equal, it is one of those.
        self._typical = np.concatenate(blocks(middle, 0)) @ weights / self._n
        kernels = len(self._typical)
        self._pairs = [*pairs, *((kernel, kernel) for kernel in range(kernels))]

        # These leave out the pairs of equal rows, which are added below.
        self._row_sums = np.zeros((kernels, len(weights)))
        self._diagonals = np.empty((kernels, len(weights)))
        self._products = np.zeros(len(self._pairs))
        runs = triangle_runs(len(weights), _RUN_ENTRIES)
        seconds = pair_sums_seconds(len(weights), len(rows.ranks), kernels)
        found = map_blocks(partial(self._of_run, blocks), runs, seconds, work)
        for run, (row_sums, diagonals, products) in zip(runs, found, strict=True):
            self._row_sums[:, run.start :] += row_sums
            self._diagonals[:, run.start : run.stop] = diagonals
            self._products += products

    def _of_run(self, blocks: Blocks, run: range) -> tuple[np.ndarray, np.ndarray, list[float]]:
        """What some rows add, by their pairs with each other and with all later rows."""
        height = len(run)
        weights = self._weights[run.start :]
        # A pair with a later row stands for its mirror image too.
        roots = np.sqrt(np.append(weights[:height], 2 * weights[height:]))
        weights_over_roots = weights / roots
        kernels = blocks(np.arange(run.start, run.stop), run.start)
        row_sums = np.empty((len(kernels), len(weights)))
        diagonals = np.empty((len(kernels), height))
        for number, block in enumerate(kernels):
            block -= self._typical[number]
            diagonals[number] = block.diagonal()
            np.fill_diagonal(block, 0)
            np.dot(weights[:height], block, out=row_sums[number])
            block *= roots
            row_sums[number, :height] = block @ weights_over_roots
        return row_sums, diagonals, [weights[:height] @ np.vecdot(kernels[a], kernels[b]) for a, b in self._pairs]

    def _sums(self, kernel: int, with_diagonal: bool) -> np.ndarray:
        """Each row's sum over its partners among the n rows."""
        return self._row_sums[kernel] + (self._weights - (not with_diagonal)) * self._diagonals[kernel]

    def _product(self, a: int, b: int, with_diagonal: bool) -> float:
        """Σ K∘L."""
        equal_pairs = self._weights * (self._weights - (not with_diagonal))
        return self._products[self._pairs.index((a, b))] + equal_pairs @ (self._diagonals[a] * self._diagonals[b])

    def _offsets(self, kernel: int, with_diagonal: bool) -> np.ndarray:
        n = self._n
        sums = self._sums(kernel, with_diagonal)
        total = self._weights @ sums
        return sums / n - total / (2 * n * n) if with_diagonal else sums / (n - 2) - total / (2 * (n - 1) * (n - 2))

    def centred_product(self, a: int, b: int, with_diagonal: bool) -> float:
        """Σ A∘B. As the rows of A add up to 0 it is Σ A∘L, so only one of the two kernels need be centred."""
        of_offsets = 2 * self._weights @ (self._offsets(a, with_diagonal) * self._sums(b, with_diagonal))
        return self._product(a, b, with_diagonal) - of_offsets

    def centring(self, kernel: int, with_diagonal: bool) -> Centring:
        offsets = self._offsets(kernel, with_diagonal)
        squares = self.centred_product(kernel, kernel, with_diagonal)
        # A constant kernel, less its typical entry, is all rounding errors.
        rounding = _ROUNDING * self._product(kernel, kernel, with_diagonal) + (_ROUNDING * self._typical[kernel]) ** 2
        norm = sqrt(squares) if squares > rounding else 0.0
        return Centring(offsets + self._typical[kernel] / 2, self._diagonals[kernel] - 2 * offsets, norm, with_diagonal)


def pair_sums_seconds(rows: int, dim: int, kernels: int) -> float:
    """The time of `PairSums`, for so many kernels of so many columns in all."""
    costs = timings.FLOAT_KERNELS
    return costs.call + rows**2 * (kernels / 2 * costs.summed + dim * costs.entry_and_column)
