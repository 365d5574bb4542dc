"""The test for a panel of many short series, on which circular shifts fail.

A shifted series has a seam, and the data have none. So the statistic's mean over the shifts is a little off, in the
same direction in every series, and over many series that adds up. Here no series is wrapped round. Three overlapping
windows are cut from each, and x's are paired with y's:

    a b c d e f g h    gives the windows    a b c d e f,    b c d e f g    and    c d e f g h.

A series' term is the mean statistic of the three pairs that are aligned, less that of the six that are not. If x and y
are independent and either is stationary, all nine have the same mean, so the term has mean 0 exactly. The series are
independent of each other, and their terms' signs are flipped.
"""

from itertools import product

import numpy as np

from ...data.design import Design, weighted_groups
from ...data.sample import Sample, paired, part_of, rows_of
from ...estimators import timings
from ...runtime.work import SERIAL, Work
from ..schemes import persistence
from ..schemes.base import Outline, Stratum
from ..schemes.permutations import Permutations
from ..statistics.base import Statistic
from .base import Cost, SignFlips, Terms

_WINDOWS = 3
_ROWS_A_STEP = 8  # Each window starts an eighth of the series after the last.
_FEWEST_SERIES = 8
_ROUNDING = 1e-12


class WindowFlips(SignFlips):
    too_few = "there are too few series"

    @classmethod
    def applies(cls, outline: Outline) -> bool:
        """Shifts have more power, so they are kept if their seams do no harm, or if there are too few signs."""
        design = outline.design
        if not design.serial or design.strata is None or outline.method not in ("auto", "permutation"):
            return False
        if np.count_nonzero(np.bincount(design.strata) > outline.statistic.fewest_rows) < _FEWEST_SERIES:
            return False
        series = [part_of(outline.sample, rows) for rows in design.rows_of_strata(outline.sample.n)]
        return persistence.seam_bias(series, outline) > persistence.HARMLESS_BIAS

    @classmethod
    def divide(cls, sample: Sample, design: Design, fewest: int, work: Work) -> list[Stratum]:
        """A series needs a row to spare, to have two windows."""
        long_enough = [rows for rows in design.rows_of_strata(sample.n) if len(rows) > fewest]
        parts = [(part_of(sample, rows), weight) for rows, weight in weighted_groups(long_enough, fewest)]
        return [Stratum(part, weight, cls(part, len(parts))) for part, weight in parts]

    @classmethod
    def why_left_out(cls, fewest: int) -> str:
        return super().why_left_out(fewest + 1)

    @classmethod
    def terms(cls, statistic: Statistic, strata: list[Stratum], work: Work) -> Terms:
        terms = np.empty((len(statistic.parts), len(strata)))
        tolerance = np.zeros(len(statistic.parts))
        for place, (sample, weight, _) in enumerate(strata):
            values = weight * _of_windows(statistic, sample, SERIAL._replace(seed=work.seed))
            is_aligned = np.eye(len(values), dtype=bool)
            terms[:, place] = values[is_aligned].mean(axis=0) - values[~is_aligned].mean(axis=0)
            tolerance += _ROUNDING * abs(values).max(axis=(0, 1))
        return Terms(terms.sum(axis=1), terms, None, tolerance)

    @classmethod
    def cost(cls, statistic: Statistic, strata: list[Stratum]) -> Cost:
        once = sum(timings.RESAMPLING.call + each.seconds for each in statistic.estimators(strata, SERIAL))
        return Cost(_WINDOWS**2 * once, 0, timings.SIGN_FLIPS.sign * len(strata))

    @classmethod
    def diagnostic(cls, outline: Outline, strata: list[Stratum]) -> str | None:
        return persistence.diagnostic([stratum.sample for stratum in strata], outline.statistic.column_pairs)


def _of_windows(statistic: Statistic, series: Sample, work: Work) -> np.ndarray:
    """The statistic of each window of x with each of y."""
    spare = series.n - statistic.fewest_rows
    count = min(_WINDOWS, spare + 1)
    step = max(1, min(series.n // _ROWS_A_STEP, spare // (count - 1)))
    length = series.n - step * (count - 1)
    windows = [Sample(rows_of(series.ranks, step * start + np.arange(length)), series.dims) for start in range(count)]
    pairs = [paired(first.x, second.y) for first, second in product(windows, repeat=2)]
    estimators = statistic.estimators([Stratum(pair, 1.0, Permutations(pair)) for pair in pairs], work)
    return np.reshape([estimator.observed(work) for estimator in estimators], (count, count, -1))
