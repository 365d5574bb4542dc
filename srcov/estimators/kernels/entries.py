"""Rows of a kernel matrix in floating point, for work that needs no exact integers."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...native.jit import compiled
from .. import timings
from .product_kernels import ProductKernel, kernel_rows

Entries = Callable[[np.ndarray], np.ndarray]  # From the numbers of some rows, to those rows of a matrix.


@compiled(numpy=kernel_rows)
def product_entries(shares: np.ndarray, by_distance: bool, unordered: int, rows: np.ndarray) -> np.ndarray:
    """Some rows of a `ProductKernel`, whose scores have been divided by its top."""
    dim, count = len(shares) - unordered, shares.shape[1]
    block = np.ones((len(rows), count))
    for place in range(len(rows)):
        for c in range(dim):
            share = shares[c, rows[place]]
            if c < unordered:
                code = shares[dim + c, rows[place]]
                for j in range(count):
                    block[place, j] *= 1.0 - (code != shares[dim + c, j]) * (share + shares[c, j])
            elif by_distance:
                for j in range(count):
                    block[place, j] *= 1.0 - abs(share - shares[c, j])
            else:
                for j in range(count):
                    block[place, j] *= share if share < shares[c, j] else shares[c, j]
    return block


def entries_of(kernel: ProductKernel) -> Entries:
    return partial(product_entries, kernel.scores / kernel.top, kernel.by_distance, kernel.unordered)


def _distance_entries_by_numpy(scores: np.ndarray, unordered: int, rows: np.ndarray) -> np.ndarray:
    squares = np.zeros((len(rows), scores.shape[1]))
    dim = len(scores) - unordered
    for column, codes in zip(scores, scores[dim:]):
        squares += (codes[rows, None] != codes) * (column[rows, None] ** 2 + column**2)
    for column in scores[unordered:dim]:
        squares += (column[rows, None] - column) ** 2
    return -np.sqrt(squares)


@compiled(numpy=_distance_entries_by_numpy)
def distance_entries(scores: np.ndarray, unordered: int, rows: np.ndarray) -> np.ndarray:
    """Some rows of distance covariance's kernel, which is minus the Euclidean distance.

    `scores` is laid out by `with_codes`. Each category has an axis of its own, on which it lies at its score.
    """
    dim, count = len(scores) - unordered, scores.shape[1]
    block = np.zeros((len(rows), count))
    for place in range(len(rows)):
        for c in range(dim):
            score = scores[c, rows[place]]
            if c < unordered:
                code = scores[dim + c, rows[place]]
                for j in range(count):
                    block[place, j] += (code != scores[dim + c, j]) * (score * score + scores[c, j] * scores[c, j])
            else:
                for j in range(count):
                    block[place, j] += (score - scores[c, j]) * (score - scores[c, j])
        for j in range(count):
            block[place, j] = -np.sqrt(block[place, j])
    return block


def pass_seconds(rows: int, dim: int) -> float:
    """The time to compute every entry of a kernel once, and to do a little with it."""
    return rows**2 * (timings.FLOAT_KERNELS.entry + timings.FLOAT_KERNELS.entry_and_column * dim)
