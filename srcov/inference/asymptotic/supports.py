"""Reduce a margin to a few hundred points, so that nothing of size n × n is formed.

One column with many values is binned. A relation within a bin is the chance that it holds there, so binning makes no
false ties. Several columns with many different rows are thinned evenly.
"""

from typing import NamedTuple

import numpy as np


class Support(NamedTuple):
    """Points of shape (d, k) and their probabilities. For bins, the chance that two draws from one tie."""

    points: np.ndarray
    probs: np.ndarray
    tie_chance: np.ndarray | None = None


def continuous_bins(size: int) -> Support:
    """A continuous law, in equal bins."""
    return Support(np.arange(size)[None], np.full(size, 1 / size), np.zeros(size))


def reduced(support: Support, size: int) -> Support:
    """The law itself if it has at most `size` points, and otherwise that many bins or points."""
    if len(support.probs) <= size:
        return support
    if len(support.points) > 1:
        return thinned(support, size, offset=0.5)
    starts = bin_starts(support.probs, size)
    mass = np.add.reduceat(support.probs, starts)
    tie_chance = np.add.reduceat(support.probs**2, starts) / mass**2
    return Support(np.arange(len(mass))[None], mass, tie_chance)


def bin_starts(probs: np.ndarray, size: int) -> np.ndarray:
    """The first value in each of at most `size` bins of about equal probability. So few values are each a bin."""
    if len(probs) <= size:
        return np.arange(len(probs))
    midpoints = probs.cumsum() - probs / 2
    starts = np.unique(np.searchsorted(midpoints, np.arange(size) / size))
    return starts[starts < len(probs)]


def thinned(support: Support, size: int, offset: float) -> Support:
    """`size` equal steps of probability along a space-filling curve, the first `offset` of a step from its start."""
    along = _z_order(support.points)
    places = np.searchsorted(support.probs[along].cumsum(), (np.arange(size) + offset) / size)
    chosen, counts = np.unique(along[places], return_counts=True)
    return Support(support.points[:, chosen], counts / size)


def _z_order(points: np.ndarray) -> np.ndarray:
    """Sort by the coordinates' bits, interleaved. Even steps in that order are spread evenly in every coordinate."""
    points = points[:60].astype(np.int64)  # A code has room for one bit of so many coordinates.
    bits = max(1, 20 // len(points))
    cells = (points << bits) // (points.max(axis=1, keepdims=True) + 1)
    codes = np.zeros(points.shape[1], np.int64)
    for bit in reversed(range(bits)):
        for coordinate in cells:
            codes = 2 * codes + (coordinate >> bit & 1)
    return codes.argsort(kind="stable")
