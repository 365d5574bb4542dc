"""Rows of a kernel matrix in floating point, for work that needs no exact integers."""

from functools import partial
from typing import Protocol

import numpy as np

from ...native.jit import compiled
from .. import timings
from .product_kernels import ProductKernel, kernel_rows


class Entries(Protocol):
    """From the numbers of some rows, to those rows of a matrix as a new array, from the column `start` on."""

    def __call__(self, rows: np.ndarray, start: int, /) -> np.ndarray: ...


def _product_entries_by_numpy(
    shares: np.ndarray, by_distance: bool, unordered: int, rows: np.ndarray, start: int
) -> np.ndarray:
    return kernel_rows(shares, by_distance, unordered, rows)[:, start:].copy()


@compiled(numpy=_product_entries_by_numpy)
def product_entries(shares: np.ndarray, by_distance: bool, unordered: int, rows: np.ndarray, start: int) -> np.ndarray:
    """Some rows of a `ProductKernel`, whose scores have been divided by its top."""
    dim, count = len(shares) - unordered, shares.shape[1] - start
    block = np.ones((len(rows), count))
    for place in range(len(rows)):
        for c in range(dim):
            share, others = shares[c, rows[place]], shares[c, start:]
            if c < unordered:
                code, codes = shares[dim + c, rows[place]], shares[dim + c, start:]
                for j in range(count):
                    block[place, j] *= 1.0 - (code != codes[j]) * (share + others[j])
            elif by_distance:
                for j in range(count):
                    block[place, j] *= 1.0 - abs(share - others[j])
            else:
                for j in range(count):
                    block[place, j] *= share if share < others[j] else others[j]
    return block


def entries_of(kernel: ProductKernel) -> Entries:
    return partial(product_entries, kernel.scores / kernel.top, kernel.by_distance, kernel.unordered)


def _distance_entries_by_numpy(scores: np.ndarray, unordered: int, rows: np.ndarray, start: int) -> np.ndarray:
    squares = np.zeros((len(rows), scores.shape[1] - start))
    dim = len(scores) - unordered
    for column, codes in zip(scores, scores[dim:]):
        squares += (codes[rows, None] != codes[start:]) * (column[rows, None] ** 2 + column[start:] ** 2)
    for column in scores[unordered:dim]:
        squares += (column[rows, None] - column[start:]) ** 2
    return -np.sqrt(squares)


@compiled(numpy=_distance_entries_by_numpy)
def distance_entries(scores: np.ndarray, unordered: int, rows: np.ndarray, start: int) -> np.ndarray:
    """Some rows of distance covariance's kernel, which is minus the Euclidean distance.

    `scores` is laid out by `with_codes`. Each category has an axis of its own, on which it lies at its score.
    """
    dim, count = len(scores) - unordered, scores.shape[1] - start
    block = np.zeros((len(rows), count))
    for place in range(len(rows)):
        for c in range(dim):
            score, others = scores[c, rows[place]], scores[c, start:]
            if c < unordered:
                code, codes = scores[dim + c, rows[place]], scores[dim + c, start:]
                for j in range(count):
                    block[place, j] += (code != codes[j]) * (score * score + others[j] * others[j])
            else:
                for j in range(count):
                    block[place, j] += (score - others[j]) * (score - others[j])
        for j in range(count):
            block[place, j] = -np.sqrt(block[place, j])
    return block


def pass_seconds(rows: int, dim: int) -> float:
    """The time to compute every entry of a kernel once, and to do a little with it."""
    return rows**2 * (timings.FLOAT_KERNELS.entry + timings.FLOAT_KERNELS.entry_and_column * dim)
