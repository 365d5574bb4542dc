"""Null laws are remembered by their margins, as many samples and pairs of columns share those."""

from functools import cached_property
from hashlib import blake2b
from typing import Any, TypeVar

import numpy as np

from ..data.sample import Sample, distinct_rows

T = TypeVar("T")

UNTIED = b""


def digest(*arrays: np.ndarray) -> bytes:
    """A short name for the contents of some arrays."""
    summary = blake2b(digest_size=16)
    for array in arrays:
        summary.update(str(array.shape).encode())
        summary.update(array.tobytes())
    return summary.digest()


def level_counts(sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """How many rows have each value of X, and of Y, in their first columns. They are found once for a sample."""
    if "level counts" not in sample.shared:
        sample.shared["level counts"] = np.bincount(sample.x[0]), np.bincount(sample.y[0])
    return sample.shared["level counts"]


def margin_key(ranks: np.ndarray) -> bytes:
    """A name for a (d, n) table of dense ranks that ignores the order of its rows. One untied column is `UNTIED`."""
    if len(ranks) > 1:
        rows = distinct_rows(ranks)
        return digest(rows.ranks, rows.counts)
    if ranks.max() + 1 == ranks.shape[1]:
        return UNTIED
    return digest(np.bincount(ranks[0]))


def margin_keys(sample: Sample) -> tuple[bytes, bytes]:
    """`margin_key` of X and of Y, found once for a sample."""
    if "margin keys" not in sample.shared:
        sample.shared["margin keys"] = margin_key(sample.x), margin_key(sample.y)
    return sample.shared["margin keys"]


def has_constant_side(sample: Sample) -> bool:
    """Whether X or Y is the same in every row, which makes every statistic 0."""
    x_columns = sample.dims[0]
    return max(sample.levels[:x_columns]) == 1 or max(sample.levels[x_columns:]) == 1


class lazy_property(cached_property[T]):
    """A `cached_property` that takes no lock. Python 3.11's holds one for all instances, so threads would queue."""

    def __get__(self, instance: Any, owner: Any = None) -> Any:
        if instance is None:
            return self
        value = vars(instance)[self.attrname] = self.func(instance)
        return value
