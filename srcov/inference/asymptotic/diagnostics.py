"""The one rule for when a limit law may stand in for the permutation law. Every bound that decides it is here.

The limit of a U-statistic is reliable only if all of these hold. docs/calibration.md has the levels that follow.

1. There are enough rows for each point of the measure.
2. There are enough rows for the rare values on which the statistic rests. For two rare events this asks that they are
   expected to coincide about 40 times.
3. The statistic moves in small steps, which can fail if both columns have very few common values.
4. The margins are known well enough, which can fail with many columns.
5. The parts of the statistic that the law leaves out have little variance beside the part that it describes.

Three other limits have conditions of their own: that of a hybrid statistic, that of many pairs of columns at once,
and that of a subsampled statistic. Each check gives its *diagnostic* in words, or ``None`` if all is well.
"""

from math import log, prod, sqrt
from typing import NamedTuple

import numpy as np

from ...data.sample import Sample
from ...errors import Undecided, as_typed
from ...language.measures.algebra import Dims, Measure
from ...theory.proofs.recognition import catalogue_name
from ..memo import has_constant_side, level_counts
from .expansion import Expansion
from .kernel_size import points_used
from .margins import MOST_BLUR

_ROWS_A_POINT = 40
_FEWEST_POINTS = 4
_MORE_FOR_SEVERAL_COLUMNS = 1.5
_COINCIDENCES = 40
_FEWEST_COINCIDENCES = 14  # Two binary columns with fewer fail the first two rules, whatever their margins.
_TOO_FEW = "there are too few rows"
_RARE = "there are too few rows for the rare values in these margins"

# In standard deviations. A smooth law misses half a step in each tail, which can turn a level of 5% into 5.9%.
_LARGEST_STEP = 0.16
# Shares of the rows that lack the commonest value: the least for a common value, and the most for all the rest.
_COMMON = 0.1
_MOST_UNCOMMON = 0.25

# Shares of the leading part's variance. A normal law takes in the quadratic part's variance, but not its shape.
_MOST_QUADRATIC_BESIDE_LINEAR = 0.1
_MOST_LINEAR_BESIDE_QUADRATIC = 0.01
_MOST_REST_BESIDE_LINEAR = 0.02
_MOST_REST_BESIDE_QUADRATIC = 0.15  # The bound on the rest is two to four times too large for τ*, D and R.

# A hybrid statistic's law holds if many rows, and many pairs of rows, share in it. For two rare events each count is
# about the number of times that they are expected to coincide. docs/calibration.md has the levels that follow.
_FEWEST_HYBRID_ROWS = 100
_FEWEST_SHARING_ROWS = 40
_FEWEST_SHARING_PAIRS = 8
# With heavy ties on both sides it moves in steps, which shrink only as the root of that count.
_FEW_CELLS = 9
_SHARING_ROWS_FOR_FEW_CELLS = 1000
_HEAVY_TIES = 0.3  # The chance that two rows are equal.
_SHARING_ROWS_FOR_HEAVY_TIES = 100

# Many pairs at once. At a tail of e^−t, one pair's limit law is too small by a share of at most about 0.6 t² / n,
# which D reaches.
_ROWS_FOR_SQUARED_LOG = 5
_FEWEST_ROWS_FOR_MANY_PAIRS = 500
_ROWS_A_COLUMN_FOR_SQUARES = 20  # A sum of squares adds up the error in the variance of each pair.

# Subsampled statistics. docs/calibration.md has the levels that follow.
_MOST_LYAPUNOV_RATIO = 0.05
FEWEST_IN_A_CORNER = 200  # The rows that a block should expect in the rarest corner of a random cut's 2 × 2 table.


def rows_for_limit(measure: Measure, dims: Dims, hybrid: bool) -> float:
    """Below this many rows no limit is reliable, whatever the margins."""
    if hybrid:
        return _FEWEST_HYBRID_ROWS
    rows = _ROWS_A_POINT * max(_FEWEST_POINTS, points_used(measure))
    return rows if dims == (1, 1) else rows * _MORE_FOR_SEVERAL_COLUMNS


def of_sample(measure: Measure, sample: Sample, hybrid: bool) -> str | None:
    """What the number of rows and the counts of the values show, before any work on the law."""
    if sample.n < rows_for_limit(measure, sample.dims, hybrid):
        return _TOO_FEW
    return None if has_constant_side(sample) else _of_ties(sample)


def _of_ties(sample: Sample) -> str | None:
    """What the counts of the values alone show, for two single columns that both have ties."""
    if sample.dims != (1, 1) or sample.n in sample.levels:
        return None
    if _rarely_coincide(sample):
        return _RARE
    if _has_large_steps(sample):
        return "with so few common values, the statistic moves in steps that are too large"
    return None


def _rarely_coincide(sample: Sample) -> bool:
    """A quick first look at the second rule: how often are both columns away from their commonest values?"""
    x_rare, y_rare = (sample.n - int(counts.max()) for counts in level_counts(sample))
    return x_rare * y_rare < _FEWEST_COINCIDENCES * sample.n


def _has_large_steps(sample: Sample) -> bool:
    """Whether exchanging y between two rows must change the correlation of the mid-ranks by much of its spread.

    Two columns that are nearly binary have a statistic that is nearly a count, and so has only a few likely values.
    """
    return prod(map(_smallest_step, level_counts(sample))) > _LARGEST_STEP * sqrt(sample.n)


def _smallest_step(counts: np.ndarray) -> float:
    """The least distance between the mid-ranks of two common values, in standard deviations.

    It is 0 if enough rows have uncommon values, as those fill the gaps.
    """
    shares = counts / counts.sum()
    mid_ranks = shares.cumsum() - shares / 2
    others = 1 - shares.max()
    is_common = shares >= _COMMON * others
    if shares[~is_common].sum() > _MOST_UNCOMMON * others:
        return 0.0
    return float(np.diff(mid_ranks[is_common]).min() / sqrt(shares @ (mid_ranks - 0.5) ** 2))


def of_expansion(expansion: Expansion, n: int) -> str | None:
    """The second, fourth and fifth rules, which need the parts of the statistic."""
    order = expansion.leading_order(n)
    if not n >= _COINCIDENCES * expansion.rarity[order - 1]:  # It is NaN if this order has nothing to rest on.
        return _RARE
    if diagnostic := of_blur(expansion, order):
        return diagnostic
    linear, quadratic = expansion.variances(n)
    if order == 1:
        small = quadratic <= _MOST_QUADRATIC_BESIDE_LINEAR * linear
        small = small and expansion.rest(n) <= _MOST_REST_BESIDE_LINEAR * linear
    else:
        small = linear <= _MOST_LINEAR_BESIDE_QUADRATIC * quadratic
        small = small and expansion.rest(n) <= _MOST_REST_BESIDE_QUADRATIC * quadratic
    return None if small else "there are too few rows for the terms that it neglects to be small"


def of_blur(expansion: Expansion, order: int) -> str | None:
    """For the limit itself, whatever n is."""
    if expansion.blur[order - 1] > MOST_BLUR:
        return "with so many columns, the rows do not show the margins well enough"
    return None


class Sharing(NamedTuple):
    """The effective numbers of rows, and of pairs of rows, that make up a hybrid statistic."""

    rows: float
    pairs: float


def of_hybrid(sharing: Sharing, x_counts: np.ndarray, y_counts: np.ndarray) -> str | None:
    """The counts say how often each distinct row of a side occurs."""
    if x_counts.sum() < _FEWEST_HYBRID_ROWS:
        return _TOO_FEW
    if sharing.rows < _FEWEST_SHARING_ROWS or sharing.pairs < _FEWEST_SHARING_PAIRS:
        return "a few rows carry most of the statistic, as rare values do"
    if sharing.rows < _sharing_rows_for_small_steps(x_counts, y_counts):
        return "with so many ties the statistic moves in large steps"
    return None


def _sharing_rows_for_small_steps(x_counts: np.ndarray, y_counts: np.ndarray) -> int:
    if len(x_counts) * len(y_counts) <= _FEW_CELLS:
        return _SHARING_ROWS_FOR_FEW_CELLS
    chance_of_tie = min(x_counts @ x_counts, y_counts @ y_counts) / x_counts.sum() ** 2
    return _SHARING_ROWS_FOR_HEAVY_TIES if chance_of_tie > _HEAVY_TIES else 0


def rows_for_many_pairs(p: int, sum_of_squares: bool) -> float:
    """The rows that the limit needs in a test of mutual independence of p columns."""
    # At the 5% level the largest of m pairs rests on each pair's tail at 0.05 / m.
    fewest = max(_FEWEST_ROWS_FOR_MANY_PAIRS, _ROWS_FOR_SQUARED_LOG * log(10 * p * (p - 1)) ** 2)
    return max(fewest, _ROWS_A_COLUMN_FOR_SQUARES * p) if sum_of_squares else fewest


def of_many_pairs(measure: Measure, n: int, p: int, fewest: float) -> str | None:
    """For that test, whatever the margins."""
    if catalogue_name(measure, (1, 1)) is None:
        return "its far tail has been checked only for the catalogue's measures"
    return f"{p:,} columns need about {fewest:,.0f} rows" if n < fewest else None


def of_blocks(lyapunov_ratio: float) -> str | None:
    """For the normal limit of a sum over blocks. By Berry and Esseen, this ratio bounds its error."""
    if lyapunov_ratio > _MOST_LYAPUNOV_RATIO:
        return "too few blocks of rows carry the statistic's variance"
    return None


def no_limit(reason: Undecided) -> ValueError:
    return ValueError(
        f"no limit law is established for this measure: {reason}. Test with {as_typed(method='permutation')}"
    )
