"""Rank patterns: every way in which m points can be ordered, ties included, in each of d coordinates.

In one coordinate two points have three patterns, whose ranks are (1, 2), (2, 1) and (1, 1). An indicator depends on
nothing but the pattern, so a claim that holds on each of them holds on all points.
"""

from functools import cache, lru_cache
from math import comb

import numpy as np

MAX_PATTERNS = 600_000
_FEW_POINTS = 10


@cache
def _weak_order_count(m: int) -> int:
    if m == 0:
        return 1
    # Choose the points that tie for the lowest place, and order the rest.
    return sum(comb(m, lowest) * _weak_order_count(m - lowest) for lowest in range(1, m + 1))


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
    for _ in range(m):
        levels = _with_another_point(levels)
    one_coordinate = joint_ranks(levels[:, :, None])[:, :, 0]
    choices = np.indices((len(one_coordinate),) * dim).reshape(dim, -1)
    patterns = one_coordinate[choices].transpose(1, 2, 0)
    patterns.flags.writeable = False
    return patterns


def _with_another_point(levels: np.ndarray) -> np.ndarray:
    """Each row has levels 0, 1, …. A new point joins one of them, or opens one below, between or above them."""
    count = levels.shape[1]
    top = levels.max(axis=1, initial=-1)
    grown = []
    for level in range(count + 1):
        joined = levels[top >= level]
        grown.append(np.insert(joined, count, level, axis=1))
        opened = levels[top + 1 >= level]
        grown.append(np.insert(opened + (opened >= level), count, level, axis=1))
    return np.concatenate(grown)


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
    if m > _FEW_POINTS:
        # A condition on many points, such as a long chain, hardly ever holds by chance. It is usually written so
        # that it holds when the points are in order, or in reverse.
        values[0::32, :, 0] = np.arange(m)
        values[1::32, :, 0] = np.arange(m)[::-1]
    copied = rng.random((count, m, dim)) < rng.choice([0.0, 0.6, 0.9, 1.0], size=(count, 1, 1))
    probes = np.where(copied, values[:, :, :1], values)
    probes.flags.writeable = False
    return probes
