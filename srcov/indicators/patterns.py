"""Rank patterns: every way in which m points can be ordered, ties included, in each of d coordinates."""

from functools import cache, lru_cache
from math import comb

import numpy as np

MAX_PATTERNS = 600_000


@cache
def _weak_order_count(m: int) -> int:
    return sum(comb(m, lowest) * _weak_order_count(m - lowest) for lowest in range(1, m + 1)) if m else 1


def pattern_count(m: int, dim: int) -> int:
    """The number of rank patterns: 3, 13, 75, 541, 4683, … for m = 2, 3, …, to the power `dim`."""
    return _weak_order_count(m) ** dim


def joint_ranks(points: np.ndarray) -> np.ndarray:
    """For points of shape (..., m, d), 1 plus the number of points that are lower in the same coordinate."""
    ranks = np.ones(points.shape, np.int16)
    for other in range(points.shape[-2]):
        ranks += points[..., other : other + 1, :] < points
    return ranks


@lru_cache(maxsize=8)
def all_patterns(m: int, dim: int) -> np.ndarray:
    """Every matrix of joint ranks, as a read-only array of shape (count, m, dim)."""
    levels = np.zeros((1, 0), np.int8)
    for _ in range(m):  # A new point joins one of the levels, or opens one below, between or above them.
        top = levels.max(axis=1, initial=-1)
        grown = []
        for level in range(levels.shape[1] + 1):
            joined, opened = levels[top >= level], levels[top + 1 >= level]
            grown += [np.insert(old, old.shape[1], level, axis=1) for old in (joined, opened + (opened >= level))]
        levels = np.concatenate(grown)
    orders = joint_ranks(levels[:, :, None])[:, :, 0]
    patterns = orders[np.indices((len(orders),) * dim).reshape(dim, -1)].transpose(1, 2, 0)
    patterns.flags.writeable = False
    return patterns


def orderings(m: int) -> np.ndarray:
    """All m! permutations of 0, …, m − 1, one a row, the identity first."""
    rows = np.zeros((1, 0), np.int8)
    for point in range(m):
        rows = np.concatenate([np.insert(rows, place, point, axis=1) for place in range(point, -1, -1)])
    return rows


@lru_cache(maxsize=32)
def probe_patterns(m: int, dim: int, count: int = 512) -> np.ndarray:
    """A fixed, varied set of points of shape (count, m, dim), on which most false claims fail at once.

    Independent coordinates would almost never put one point below another in all of them, so each probe
    copies a common coordinate with a chance of its own. Few levels and skewed draws give plenty of ties.
    """
    rng = np.random.default_rng(0)
    levels = rng.choice([2, 2, 3, m, 4 * m], size=(count, 1, 1))
    skew = rng.choice([0.3, 1.0, 1.0, 3.0], size=(count, 1, 1))
    values = (rng.random((count, m, dim)) ** skew * levels).astype(np.int16)
    copied = rng.random((count, m, dim)) < rng.choice([0.0, 0.6, 0.9, 1.0], size=(count, 1, 1))
    probes = np.where(copied, values[:, :, :1], values)
    probes.flags.writeable = False
    return probes
