"""From the cuts that stand out to a few regions.

Neighbouring cuts share most of their rows, so they stand out together. Each patch of them is told once, by the cut at
which the minor is strongest.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from .conditions import Condition
from .minors import MinorMap

_JOINING = 0.5  # Patches are one if, between them, the correlation keeps this share of the weakest that stands out.


@dataclass(frozen=True)
class Region:
    """Values of X and of Y that occur together more often, or less often, than independence allows.

    Attributes
    ----------
    x, y : Condition
        Each has a ``column``, a ``relation`` and a ``value``, and prints like "mass > 4200".
    count : int
        The rows that meet both conditions.
    observed, expected : float
        Their share of all the rows, and the share under independence, which with strata is within each.
    pvalue : float
        Adjusted for all the cuts.
    """

    x: Condition
    y: Condition
    count: int
    observed: float
    expected: float
    pvalue: float
    cut: tuple[int, int] = field(repr=False)  # Its place in the map.


def regions_of(found: MinorMap, alpha: float) -> list[Region]:
    """The strongest first, but those with too many rows before those with too few."""
    significant = found.pvalues <= alpha
    if not significant.any():
        return []
    # Of cuts that are equally strong, as along a perfect trend, the most central has the largest minor.
    strengths = np.where(significant, abs(found.correlations) + 1e-6 * abs(found.minors), 0)
    peaks = [np.argmax(strengths * patch) for patch in _patches(found, significant) if significant[patch].any()]
    peaks.sort(key=lambda peak: -strengths.flat[peak])
    regions = [_region(found, *divmod(int(peak), strengths.shape[1])) for peak in peaks]
    return sorted(regions, key=lambda region: region.observed < region.expected)


def _patches(found: MinorMap, significant: np.ndarray) -> Iterator[np.ndarray]:
    """The connected sets of cuts whose minors have one sign. Categories have no neighbours."""
    from scipy.ndimage import label

    across, up = ([0, 1, 0] if side.unordered else [1, 1, 1] for side in (found.x, found.y))
    least = _JOINING * abs(found.correlations[significant]).min()
    for sign in (1, -1):
        patches, count = label(sign * found.correlations >= least, np.outer(across, up))
        yield from (patches == number for number in range(1, count + 1))


def _region(found: MinorMap, i: int, j: int) -> Region:
    """Two quadrants of a cut have too many rows, by the same number. It shows best in the one that expects fewer."""
    n = len(found.x.bins)
    both = found.counts[i, j]
    in_x, in_y = found.x.shares[i] * n, found.y.shares[j] * n
    counts = np.rint([[both, in_x - both], [in_y - both, n - in_x - in_y + both]])
    excess = found.minors[i, j] * np.array([[1, -1], [-1, 1]])
    expected = counts / n - excess
    # "All but this category" says little, so the category is named even if its quadrant has too few rows.
    x_sides, y_sides = found.x.sides[i], found.y.sides[j]
    quadrants = [(a, b) for a in (0, 1) for b in (0, 1) if "≠" not in (x_sides[a].relation, y_sides[b].relation)]
    a, b = min(quadrants, key=lambda quadrant: (excess[quadrant] < 0, expected[quadrant]))
    count = int(counts[a, b])
    return Region(x_sides[a], y_sides[b], count, count / n, float(expected[a, b]), float(found.pvalues[i, j]), (i, j))
