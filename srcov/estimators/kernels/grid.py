"""A kernel statistic under many permutations, from one product of matrices.

The statistic Σ A_ij B_ij is a dot product. Rearranging a matrix costs far more than a dot product does, so each
rearrangement is used many times: with 32 rearrangements of X and 32 of Y, each pair of them gives a statistic, and
64 rearrangements give 1,024. For six statistics the grid might be

                 Y shuffled    Y as it is    Y shuffled
    X shuffled       ·             ·             ·
    X as it is       ·         observed          ·

The data take a cell chosen at random. Under independence they are themselves a random shuffle of each side, so
nothing tells that cell from the others, and the p-value is exactly valid. Any two cells are independent, so it is
also as precise as one from separate permutations. Short runs of products are added in single precision, which is
twice as fast, and the runs in double precision.
"""

from functools import partial
from math import isqrt, sqrt
from typing import NamedTuple

import numpy as np

from ...native.jit import compiled
from ...runtime.work import PIECE_SECONDS, Work
from .. import timings
from .centred import MOST_STORED_ROWS, CentredKernel
from .entries import pass_seconds

_ENTRIES_IN_CACHE = 2**16
_FEWEST_PAIRS = 512  # A product of matrices is slow on fewer.
_SIDE_STREAM = 14  # Keeps these random numbers apart from the others of a call.


class Grid(NamedTuple):
    """Orders of X's rows and of Y's. The first `size` cells are used, row by row, and the data are in `observed`."""

    x_orders: np.ndarray
    y_orders: np.ndarray
    size: int
    observed: int


def _shape(size: int) -> tuple[int, int]:
    width = isqrt(size - 1) + 1
    return -(-size // width), width


def draw_grid(n: int, n_resamples: int, work: Work) -> Grid:
    """A grid for the data and `n_resamples` rearrangements."""
    rng = work.rng(_SIDE_STREAM)
    size = n_resamples + 1
    height, width = _shape(size)
    observed = int(rng.integers(size))
    orders = rng.permuted(np.tile(np.arange(n), (height + width, 1)), axis=1)
    orders[observed // width] = orders[height + observed % width] = np.arange(n)
    return Grid(orders[:height], orders[height:], size, observed)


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
    """For each order, lay out the entries (i, j) of the rearranged matrix for j ≥ i, from i = `start` on.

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
    def of(cls, kernel: CentredKernel, orders: np.ndarray) -> "_Side":
        matrix = None if kernel.stored is None else kernel.stored.astype(np.float32)
        return cls(kernel, matrix, kernel.of_row.astype(np.uint32)[orders])

    def rearranged(self, run: range) -> np.ndarray:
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


def _runs(n: int, pairs: int) -> list[range]:
    """The rows of an upper triangle, in runs that each have about so many entries."""
    runs = []
    start = 0
    while start < n:
        stop = min(n, start + max(1, pairs // (n - start)))
        runs.append(range(start, stop))
        start = stop
    return runs


def _products(x: _Side, y: _Side, runs: list[range]) -> np.ndarray:
    total = np.zeros((len(x.orders), len(y.orders)))
    for run in runs:
        total += x.rearranged(run) @ y.rearranged(run).T
    return total


def grid_statistics(x: CentredKernel, y: CentredKernel, grid: Grid, work: Work) -> np.ndarray:
    """Σ A∘B in each cell of the grid. Two that are within `tolerance` of each other may really be equal."""
    if not (x.norm and y.norm):
        return np.zeros(grid.size)
    pairs = max(_FEWEST_PAIRS, _ENTRIES_IN_CACHE // len(grid.y_orders))
    if x.stored is None or y.stored is None:  # Then each order makes a call for each run, which must be worth it.
        pairs = max(pairs, _ENTRIES_IN_CACHE // 2)
    runs = _runs(x.n, pairs)
    seconds = grid_seconds(x.n, (1, 1), grid.size - 1)
    length = max(1, int(len(runs) * PIECE_SECONDS / seconds))
    pieces = [runs[start : start + length] for start in range(0, len(runs), length)]
    each_piece = partial(_products, _Side.of(x, grid.x_orders), _Side.of(y, grid.y_orders))
    triangle = sum(work.spread(each_piece, pieces, seconds), np.zeros((len(grid.x_orders), len(grid.y_orders))))
    return 2 * triangle.ravel()[: grid.size]


def tolerance(x: CentredKernel, y: CentredKernel) -> float:
    """Well above the rounding in `grid_statistics`, and well below their spread, which is about the norms over n."""
    return 1e-5 * x.norm * y.norm / sqrt(x.n)


def grid_seconds(n: int, dims: tuple[int, int], n_resamples: int) -> float:
    """The time to make two kernels and their `grid_statistics`."""
    costs = timings.FLOAT_KERNELS
    height, width = _shape(n_resamples + 1)
    passes = 1 if n <= MOST_STORED_ROWS else 2 + width
    making = passes * (pass_seconds(n, dims[0]) + pass_seconds(n, dims[1]))
    return costs.call + making + n * n / 2 * ((height + width) * costs.gathered + height * width * costs.multiplication)
