"""One side's kernel in floating point, centred, and handed out a block of rows at a time.

HSIC is unchanged if K_ij is replaced by A_ij = K_ij − offset_i − offset_j. With the offsets that make each row add up
to 0 (the diagonal apart), it is simply Σ_{i≠j} A_ij B_ij / (n (n − 3)). Permutations and limit laws start from that
form. They need no exact integers, as the statistic itself does. This is the U-centring of Székely and Rizzo (2014).

Equal rows are merged. For the column (0, 0, 0, 1, 1) a kernel is a 2 × 2 matrix with the weights 3 and 2, and its
diagonal is the entry for two *different* rows that are equal.
"""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TypeVar

import numpy as np

from ...data.sample import DistinctRows
from ...runtime.work import Work
from .entries import Entries, pass_seconds
from .kernel_pairs import one_of_each

T = TypeVar("T")

_FEWEST_ROWS_FOR_THREADS = 1500
_BLOCK_ENTRIES = 2**16
_FEWEST_BLOCK_ROWS = 8
_ROUNDING = 1e-13  # A centred kernel that is so small beside the kernel itself is 0, but for rounding.


def each_block(function: Callable[[np.ndarray], T], count: int, dim: int, work: Work) -> Iterator[T]:
    """`function` of each run of the numbers of `count` rows, in order. A run's block is small enough for the cache."""
    height = max(_FEWEST_BLOCK_ROWS, _BLOCK_ENTRIES // count)
    runs = [np.arange(start, min(start + height, count)) for start in range(0, count, height)]
    if count <= _FEWEST_ROWS_FOR_THREADS:
        return map(function, runs)
    return work.map(function, runs, pass_seconds(count, dim))


class CentredKernel:
    """The matrix A, on distinct rows. It takes O(n) memory, unless `store` is called.

    With `with_diagonal` each row is paired with itself too, as in a V-statistic, and the offsets allow for that.

    Attributes
    ----------
    n : int
        The number of rows before they were merged.
    weights, of_row : ndarray
        How often each distinct row occurs, and which of them each of the n rows is.
    """

    def __init__(self, entries: Entries, rows: DistinctRows, work: Work, with_diagonal: bool = False) -> None:
        self._entries = entries
        self.n = n = len(rows.of_row)
        self.weights = rows.counts.astype(float)
        self.of_row = rows.of_row
        self.with_diagonal = with_diagonal
        self._work = work
        self._stored: np.ndarray | None = None
        self._dim = len(rows.ranks)

        sums = np.concatenate(list(self.each_block(lambda some: self.row_sums(entries(some), some))))
        total = self.weights @ sums
        if with_diagonal:
            self._offsets = sums / n - total / (2 * n * n)
        else:
            self._offsets = sums / (n - 2) - total / (2 * (n - 1) * (n - 2))
        self._typical_norm = abs(total) / n

    def block(self, rows: np.ndarray) -> np.ndarray:
        """Some rows of A, as a new array."""
        if self._stored is not None:
            return self._stored[rows]
        block = self._entries(rows)
        block -= self._offsets[rows, None]
        block -= self._offsets
        if not self.with_diagonal:  # A row that occurs once has no equal partner.
            block[np.arange(len(rows)), rows] *= self.weights[rows] > 1
        return block

    def store(self) -> None:
        """Keep the whole matrix, to spare computing it at each pass."""
        self._stored = self.block(np.arange(len(self.weights)))

    def row_sums(self, block: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """For some rows of any matrix, the sum over the partners of each among the n rows."""
        sums = block @ self.weights
        return sums if self.with_diagonal else sums - diagonal_of(block, rows)

    def each_block(self, function: Callable[[np.ndarray], T]) -> Iterator[T]:
        return each_block(function, len(self.weights), self._dim, self._work)

    @cached_property
    def power_sums(self) -> np.ndarray:
        """For each row i: A_ii, Σ_j A_ij², Σ_j A_ij³ and Σ_j A_ij⁴. The shape is (4, rows)."""

        def of_block(rows: np.ndarray) -> list[np.ndarray]:
            block = self.block(rows)
            squares = block * block
            powers = (squares, squares * block, squares * squares)
            return [diagonal_of(block, rows), *(self.row_sums(power, rows) for power in powers)]

        return np.concatenate(list(self.each_block(of_block)), axis=1)

    @cached_property
    def norm(self) -> float:
        """√(Σ A²), or exactly 0 if no permutation can change the statistic, as when all rows but one are equal."""
        norm = np.sqrt(self.weights @ self.power_sums[1])
        return float(norm) if norm > _ROUNDING * self._typical_norm else 0.0


def paired_sum(x: CentredKernel, y: CentredKernel, rows: DistinctRows, work: Work) -> float:
    """Σ A∘B for the rows as they are paired. `rows` are the distinct ones of both sides together."""
    if not (x.norm and y.norm):
        return 0.0
    places = one_of_each(rows)
    in_x = x.of_row[places]
    in_y = y.of_row[places]
    counts = rows.counts.astype(float)

    def of_block(some: np.ndarray) -> float:
        products = x.block(in_x[some]).take(in_x, axis=1)
        products *= y.block(in_y[some]).take(in_y, axis=1)
        return counts[some] @ (products @ counts - (0 if x.with_diagonal else diagonal_of(products, some)))

    return sum(each_block(of_block, len(counts), len(rows.ranks), work))


def sums_for_tables(x: CentredKernel, y: CentredKernel, tables: np.ndarray) -> np.ndarray:
    """Σ A∘B for each contingency table of two single columns."""
    if not (x.norm and y.norm):
        return np.zeros(len(tables))
    a, b = (kernel.block(np.arange(len(kernel.weights))) for kernel in (x, y))
    sums = (a @ tables @ b * tables).sum(axis=(1, 2))
    return sums if x.with_diagonal else sums - a.diagonal() @ tables @ b.diagonal()


def diagonal_of(block: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return block[np.arange(len(rows)), rows]
