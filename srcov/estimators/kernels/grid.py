"""A kernel statistic under many permutations, from one product of matrices.

The statistic Σ A_ij B_ij is a dot product. Permuting a matrix costs far more than a dot product does, so each
permutation is used many times: with 32 permutations of X and 32 of Y, each pair of them gives a statistic, and
64 permutations give 1,024. For six statistics the grid might be

                 Y permuted    Y as it is    Y permuted
    X permuted       ·             ·             ·
    X as it is       ·         observed          ·

The data take a cell chosen at random. Under independence they are themselves a random permutation of each side, so
nothing tells that cell from the others, and the p-value is exactly valid. That holds for any group of permutations. Any
two cells are independent, so it is also as precise as one from separate permutations. Short runs of products are added
in single precision, which is twice as fast, and the runs in double precision.
"""

from functools import partial
from math import isqrt, sqrt
from typing import NamedTuple

import numpy as np

from ...native.jit import compiled
from ...runtime.budget import Budget
from ...runtime.work import Pieces, Work
from .. import timings
from .centred import CentredKernel
from .entries import pass_seconds
from .pair_sums import triangle_runs

_ENTRIES_IN_CACHE = 2**16
_FEWEST_PAIRS = 512  # A product of matrices is slow on fewer.
_MOST_STORED_ROWS = 1500  # A larger matrix is computed afresh under each order.


def shape_for(cells: int) -> tuple[int, int]:
    """The height and the width of a nearly square grid that has at least so many cells."""
    width = isqrt(cells - 1) + 1
    return -(-cells // width), width


def _gather_by_numpy(
    matrix: np.ndarray, rows: np.ndarray, orders: np.ndarray, start: int, diagonal: float, out: np.ndarray
) -> None:
    ks, js = np.triu_indices(rows.shape[1], m=orders.shape[1] - start)
    out[:] = matrix[rows[:, ks], orders[:, start + js]]
    out[:, ks == js] *= diagonal


@compiled(numpy=_gather_by_numpy)
def _gather(
    matrix: np.ndarray, rows: np.ndarray, orders: np.ndarray, start: int, diagonal: float, out: np.ndarray
) -> None:
    """For each order, lay out the entries (i, j) of the permuted matrix for j ≥ i, from i = `start` on.

    ``rows[b, k]`` is the row of `matrix` that holds i = start + k. The entry (i, i) is multiplied by `diagonal`.
    """
    n = orders.shape[1]
    for b in range(len(orders)):
        place = 0
        for k in range(rows.shape[1]):
            i = start + k
            row = np.uint64(rows[b, k])
            for j in range(n - i):
                out[b, np.uint64(place + j)] = matrix[row, orders[b, np.uint64(i + j)]]
            out[b, place] *= diagonal
            place += n - i


class _Side(NamedTuple):
    """A kernel, its matrix in single precision if that is stored, and orders of the numbers of its distinct rows."""

    kernel: CentredKernel
    matrix: np.ndarray | None
    orders: np.ndarray

    @classmethod
    def of(cls, kernel: CentredKernel, orders: np.ndarray, budget: Budget) -> "_Side":
        matrix = None
        if _is_stored(len(kernel.weights), budget):
            every_row = np.arange(len(kernel.weights))
            matrix = kernel.in_blocks(lambda rows: kernel.block(rows).astype(np.float32), every_row)
        return cls(kernel, matrix, kernel.of_row.astype(np.uint32)[orders])

    def permuted(self, run: range) -> np.ndarray:
        """A run of rows of the upper triangle, under each order."""
        kernel, matrix, orders = self
        out = np.empty((len(orders), len(run) * (2 * kernel.n + 1 - run.start - run.stop) // 2), np.float32)
        # The product of two triangles is doubled, to stand for the whole. The diagonal must not be.
        diagonal = sqrt(0.5) if kernel.with_diagonal else 0.0
        rows = orders[:, run.start : run.stop].copy()
        if matrix is not None:
            _gather(matrix, rows, orders, run.start, diagonal, out)
            return out
        in_order = np.arange(len(run), dtype=np.uint32)[None]
        for b in range(len(orders)):
            block = kernel.block(rows[b].astype(np.intp)).astype(np.float32)
            _gather(block, in_order, orders[b : b + 1], run.start, diagonal, out[b : b + 1])
        return out


def _products(x: _Side, y: _Side, runs: list[range]) -> np.ndarray:
    total = np.zeros((len(x.orders), len(y.orders)))
    for run in runs:
        total += x.permuted(run) @ y.permuted(run).T
    return total


def _is_stored(rows: int, budget: Budget) -> bool:
    """Whether the budget has room for the two matrices, in single precision."""
    return rows <= _MOST_STORED_ROWS and 8 * rows**2 <= budget.scratch


def grid_sums(
    x: CentredKernel, y: CentredKernel, x_orders: np.ndarray, y_orders: np.ndarray, budget: Budget, work: Work
) -> np.ndarray:
    """Σ A∘B for each order of X with each order of Y. Two that are within `tolerance` may really be equal."""
    shape = len(x_orders), len(y_orders)
    if not (x.norm and y.norm):
        return np.zeros(shape)
    sides = _Side.of(x, x_orders, budget), _Side.of(y, y_orders, budget)
    pairs = max(_FEWEST_PAIRS, _ENTRIES_IN_CACHE // shape[1])
    if any(side.matrix is None for side in sides):  # Then each order makes a call for each run, which must be worth it.
        pairs = max(pairs, min(_ENTRIES_IN_CACHE // 2, int(budget.scratch / (4 * sum(shape)))))
    runs = triangle_runs(x.n, pairs)
    seconds = grid_seconds(x.n, (1, 1), shape, budget)
    pieces = [runs[piece.start : piece.stop] for piece in Pieces(len(runs), seconds)]
    return 2 * sum(work.spread(partial(_products, *sides), pieces, seconds), np.zeros(shape))


def tolerance(x: CentredKernel, y: CentredKernel) -> float:
    """Well above the rounding in `grid_sums`, and well below their spread, which is about the norms over n."""
    return 1e-5 * x.norm * y.norm / sqrt(x.n)


def grid_seconds(n: int, dims: tuple[int, int], shape: tuple[int, int], budget: Budget) -> float:
    """The time of `grid_sums`."""
    costs = timings.FLOAT_KERNELS
    height, width = shape
    passes = (1, 1) if _is_stored(n, budget) else shape
    making = passes[0] * pass_seconds(n, dims[0]) + passes[1] * pass_seconds(n, dims[1])
    return costs.call + making + n * n / 2 * ((height + width) * costs.gathered + height * width * costs.multiplication)


def grid_memory(n: int, shape: tuple[int, int]) -> float:
    """Its bytes, besides the budget's scratch space: the orders, and a run of entries under each."""
    return sum(shape) * (20 * n + 4 * _FEWEST_PAIRS)
