"""The block minor at every pair of cuts, and whether it is further from 0 than chance allows.

Cutting both columns gives a 2 × 2 table of shares. Its minor, p₀₀ p₁₁ − p₀₁ p₁₀, is also the share of the rows that are
inside both cuts, less the share that independence would put there. X and Y are independent just if it is 0 at every
cut. With strata, the observed and the expected counts are added up over them, as are their variances.

References
----------
Weihs, Drton and Meinshausen (2018). Symmetric rank covariances. Biometrika 105, 547–562.
Mantel and Haenszel (1959). Statistical aspects of the analysis of data from retrospective studies of disease. Journal
of the National Cancer Institute 22, 719–748.
"""

from typing import NamedTuple

import numpy as np

from ...data.sample import Sample, part_of
from ..schemes.permutations import Permutations
from ..schemes.shifts import Shifts
from ..schemes.tables import Tables
from .cuts import Cuts
from .maxima import Resampling, adjusted_pvalues, centre, flipped_pvalues, ratio

_ENTRIES_AT_ONCE = 2**21
_STEPS_A_CELL = 5  # Drawing a cell of a table takes as long as permuting so many rows.


class MinorMap(NamedTuple):
    """Each matrix has a row for each cut of `x`, and a column for each of `y`.

    `correlations` are the `minors` on the scale from −1 to 1: the φ coefficients of the 2 × 2 tables. `counts` are the
    rows inside both cuts, and `variances` are theirs if rows are permuted. `pvalues` are adjusted for all the cuts.
    """

    x: Cuts
    y: Cuts
    counts: np.ndarray
    minors: np.ndarray
    variances: np.ndarray
    correlations: np.ndarray
    pvalues: np.ndarray


def minor_map(x: Cuts, y: Cuts, resampling: Resampling, tested: bool) -> MinorMap:
    """Unless the map is `tested`, nothing is drawn, and every p-value is 1."""
    n = len(x.bins)
    design = resampling.design
    strata = np.zeros(n, np.intp) if design.strata is None else design.strata
    sizes = np.bincount(strata)
    a, b = x.inside @ _table(x.bins, strata), y.inside @ _table(y.bins, strata)  # The rows inside, by stratum.
    counts = x.inside @ _table(x.bins, y.bins) @ y.inside.T
    expected = a / sizes @ b.T
    excess = counts - expected
    a_squares, b_squares = a * (1 - a / sizes), b * (1 - b / sizes)
    variances = a_squares / np.maximum(sizes - 1, 1) @ b_squares.T  # Those of the hypergeometric law.
    correlations = ratio(excess, np.outer(a_squares.sum(axis=1), b_squares.sum(axis=1)))

    if not tested or not counts.size:
        pvalues = np.ones(counts.shape)
    elif design.clusters is not None or resampling.has_many_series:
        f, g = (centre(side.inside[:, side.bins], design.strata) for side in (x, y))
        between_units, pvalues = flipped_pvalues(f, g, resampling)
        pvalues[between_units * excess <= 0] = 1  # A region must show the sign that was tested.
    else:
        resampled = x.inside @ _resampled_tables(x, y, resampling) @ y.inside.T - expected
        # Shifts show their own variances. The data count as one more shift, which keeps the test exact.
        scale = (excess**2 + (resampled**2).sum(axis=0)) / (1 + len(resampled)) if design.serial else variances
        pvalues = adjusted_pvalues(abs(ratio(excess, scale)), abs(ratio(resampled, scale)).max(axis=(1, 2)))
    return MinorMap(x, y, counts, excess / n, variances, correlations, pvalues)


def _table(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    rows, columns = int(first.max()) + 1, int(second.max()) + 1
    return np.bincount(first.astype(np.intp) * columns + second, minlength=rows * columns).reshape(rows, columns)


def _resampled_tables(x: Cuts, y: Cuts, resampling: Resampling) -> np.ndarray:
    """The table of the bins, with y permuted or shifted within each stratum."""
    binned = Sample(np.array([x.bins, y.bins], np.int32), (1, 1))
    members = resampling.design.rows_of_strata(binned.n)
    parts = [part_of(binned, rows) for rows in members]
    serial = resampling.design.serial
    schemes = [Shifts(part) if serial else Tables(part) if Tables.suit(part) else Permutations(part) for part in parts]
    count = resampling.count(sum(each.entries * (_STEPS_A_CELL if isinstance(each, Tables) else 1) for each in schemes))

    tables = np.zeros((count, *binned.levels), np.int64)
    for rows, scheme in zip(members, schemes):
        x_bins, y_bins = binned.ranks[:, rows]
        at_once = max(1, _ENTRIES_AT_ONCE // scheme.entries)
        for start in range(0, count, at_once):
            some = tables[start : start + at_once]
            drawn = scheme.draw(resampling.rng, len(some))
            if isinstance(scheme, Tables):  # A stratum's own table lacks the bins in which it has no row.
                some[:, np.unique(x_bins)[:, None], np.unique(y_bins)] += drawn
            else:
                cells = x_bins * binned.levels[1] + y_bins[drawn] + some[0].size * np.arange(len(some))[:, None]
                np.add.at(some.reshape(-1), cells.ravel(), 1)
    return tables
