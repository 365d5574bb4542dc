"""One side's kernel in floating point, centred, and handed out a block of rows at a time.

HSIC is unchanged if K_ij is replaced by A_ij = K_ij − offset_i − offset_j. With the offsets that make each row add up
to 0 (the diagonal apart), it is simply Σ_{i≠j} A_ij B_ij / (n (n − 3)). Permutations and limit laws start from that
form. They need no exact integers, as the statistic itself does. This is the U-centring of Székely and Rizzo (2014).

Equal rows are merged. For the column (0, 0, 0, 1, 1) a kernel is a 2 × 2 matrix with the weights 3 and 2, and its
diagonal is the entry for two *different* rows that are equal.
"""

from collections.abc import Callable

import numpy as np

from ...data.sample import DistinctRows
from ...runtime.work import Work
from .entries import Entries, pass_seconds
from .pair_sums import Centring, PairSums, map_blocks

_BLOCK_ENTRIES = 2**16
_FEWEST_BLOCK_ROWS = 8


class CentredKernel:
    """The matrix A, on distinct rows. It takes O(n) memory, unless `store` is called.

    Unless its `centring` is given, it is U-centred by a pass over the entries.

    Attributes
    ----------
    n : int
        The number of rows before they were merged.
    weights, of_row : ndarray
        How often each distinct row occurs, and which of them each of the n rows is.
    diagonal, norm, with_diagonal
        As in `Centring`.
    """

    def __init__(self, entries: Entries, rows: DistinctRows, work: Work, centring: Centring | None = None) -> None:
        if centring is None:
            centring = PairSums(lambda *block: [entries(*block)], rows, [], work).centring(0, with_diagonal=False)
        self._offsets, self.diagonal, self.norm, self.with_diagonal = centring
        self._entries = entries
        self.n = len(rows.of_row)
        self.weights = rows.counts.astype(float)
        self.of_row = rows.of_row
        self._work = work
        self._stored: np.ndarray | None = None
        self._dim = len(rows.ranks)

    def block(self, rows: np.ndarray) -> np.ndarray:
        """Some rows of A, as a new array."""
        if self._stored is not None:
            return self._stored[rows]
        block = self._entries(rows, 0)
        block -= self._offsets[rows, None]
        block -= self._offsets
        if not self.with_diagonal:  # A row that occurs once has no equal partner.
            block[np.arange(len(rows)), rows] *= self.weights[rows] > 1
        return block

    def store(self) -> None:
        """Keep the whole matrix, to spare computing it at each pass."""
        if self._stored is None:
            self._stored = self.block(np.arange(len(self.weights)))

    def in_blocks(self, function: Callable[[np.ndarray], np.ndarray], rows: np.ndarray) -> np.ndarray:
        """`function` of some rows, a few at a time, so that their block is small enough for the cache."""
        count = len(self.weights)
        height = max(_FEWEST_BLOCK_ROWS, _BLOCK_ENTRIES // count)
        runs = [rows[start : start + height] for start in range(0, len(rows), height)]
        seconds = pass_seconds(count, self._dim) * len(rows) / count
        return np.concatenate(list(map_blocks(function, runs, seconds, self._work)))


def sums_for_tables(x: CentredKernel, y: CentredKernel, tables: np.ndarray) -> np.ndarray:
    """Σ A∘B for each contingency table of two single columns."""
    if not (x.norm and y.norm):
        return np.zeros(len(tables))
    a, b = (kernel.block(np.arange(len(kernel.weights))) for kernel in (x, y))
    sums = (a @ tables @ b * tables).sum(axis=(1, 2))
    return sums if x.with_diagonal else sums - a.diagonal() @ tables @ b.diagonal()
