"""The default test of the orthant measure, which looks at the ranks on three scales at once.

No one kernel finds everything. A trend spread over many columns needs a broad one, and the parity of three bits a
narrow one. So the test takes a p-value from each of

    broad      minus the Euclidean distance between the rows' logistic scores: distance covariance, on ranks;
    orthant    the measure's own kernel, K;
    local      K⁴, the chance that two rows stay together under four cuts,

and adds up weight / p. With p = 0.35, 0.02 and 0.004 that is 0.7/0.35 + 0.1/0.02 + 0.2/0.004 = 57. The same sum is
found for every rearrangement of the data, and the final p-value is the share that reach 57. So the test is exactly
valid, and pays little for looking three times where the three agree. It is consistent because each part is.

The kernels and weights were chosen on the panel of examples/many_columns/, with other seeds than its figure's.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..data.sample import Sample, distinct_rows
from ..estimators.kernels.centred import CentredKernel, diagonal_of, each_block
from ..estimators.kernels.entries import Entries, distance_entries, entries_of
from ..estimators.kernels.grid import draw_grid, grid_seconds, grid_statistics, tolerance
from ..estimators.kernels.kernel_pairs import KERNEL_OF, counts_around, one_of_each
from ..language.declarations import ORTHANT
from ..language.measures.algebra import Dims, Measure
from ..runtime.work import Work
from ..theory.proofs.recognition import known_form
from .hybrid import hybrid_seconds
from .hybrid_spectra import permutation_law

WEIGHTS = {"broad": 0.7, "orthant": 0.1, "local": 0.2}
FEWEST_ROWS_FOR_LIMIT = 500  # Below this, 9,999 rearrangements take a fraction of a second.
_TIED = 1e-12  # Sums of weight / p that differ by less than this share are equal, but for rounding.


class Combined(NamedTuple):
    """The p-value, each kernel's, the orthant statistic under each rearrangement, and any doubt about a limit."""

    pvalue: float
    parts: dict[str, float]
    null_statistics: np.ndarray | None
    doubt: str | None = None


def is_combined(measure: Measure, dims: Dims) -> bool:
    """Whether this is a positive multiple of the orthant measure."""
    known = known_form(measure, dims)
    return known is not None and known[0].kind == ORTHANT and known[1] > 0


def logistic_scores(ranks: np.ndarray) -> np.ndarray:
    """For each entry, the mean of log(u / (1 − u)) over the shares u that its value takes up in its column.

    For the column (0, 0, 0, 1) these are (0, 3/4) and (3/4, 1), and the scores are −0.75 and 2.25. Unlike ranks, scores
    spread out the extremes, which is where a trend shows best. Reversing a column only changes their signs.
    """
    n = ranks.shape[1]
    counts = np.arange(1, n + 1)
    k_log_k = np.append(0, counts * np.log(counts / n))
    integral = k_log_k + k_log_k[::-1]  # n times the integral up to k / n.
    below, at_most = counts_around(ranks)
    return (integral[at_most] - integral[below]) / (at_most - below)


def _fourth_power(entries: Entries, rows: np.ndarray) -> np.ndarray:
    block = entries(rows)
    block *= block
    block *= block
    return block


def three_kernels(ranks: np.ndarray, work: Work, broad_has_diagonal: bool) -> dict[str, CentredKernel]:
    """The kernels of one side, by the names in `WEIGHTS`."""
    rows = distinct_rows(ranks)
    places = one_of_each(rows)
    orthant = entries_of(KERNEL_OF[ORTHANT].of_ranks(ranks).of_rows(places))
    broad = partial(distance_entries, logistic_scores(ranks).take(places, axis=1))
    return {
        "broad": CentredKernel(broad, rows, work, with_diagonal=broad_has_diagonal),
        "orthant": CentredKernel(orthant, rows, work),
        "local": CentredKernel(partial(_fourth_power, orthant), rows, work),
    }


def shares_at_least(values: np.ndarray, slack: float) -> np.ndarray:
    """For each value, the share of all the values that come within `slack` of it, or pass it."""
    order = values.argsort()
    ascending = values[order]
    shares = np.empty(len(values))
    shares[order] = (len(values) - np.searchsorted(ascending, ascending - slack)) / len(values)
    return shares


def combined_by_permutation(sample: Sample, n_resamples: int, work: Work) -> Combined:
    """The test by `n_resamples` rearrangements. It holds its level for any data."""
    n = sample.n
    grid = draw_grid(n, n_resamples, work)
    # The diagonal asks whether the same rows are extreme on both sides. That helps in small samples.
    with work.blas(combined_seconds(n, sample.dims, n_resamples)):
        x = three_kernels(sample.x, work, broad_has_diagonal=True)
        y = three_kernels(sample.y, work, broad_has_diagonal=True)
        statistics = {name: grid_statistics(x[name], y[name], grid, work) for name in WEIGHTS}
    evidence = np.zeros(grid.size)
    parts = {}
    for name, weight in WEIGHTS.items():
        pvalues = shares_at_least(statistics[name], tolerance(x[name], y[name]))
        evidence += weight / pvalues
        parts[name] = float(pvalues[grid.observed])
    pvalue = np.mean(evidence >= evidence[grid.observed] * (1 - _TIED))
    null = np.delete(statistics["orthant"], grid.observed) * (float(KERNEL_OF[ORTHANT].factor) / (n * (n - 3)))
    return Combined(float(pvalue), parts, null)


def combined_by_limit(sample: Sample, work: Work) -> Combined:
    """The test by the three limit laws. Their joint law is not known, so it takes the least p / weight (Bonferroni)."""
    parts = {}
    doubt = None
    with work.blas():
        x = three_kernels(sample.x, work, broad_has_diagonal=False)
        y = three_kernels(sample.y, work, broad_has_diagonal=False)
        for name in WEIGHTS:
            law = permutation_law(x[name], y[name])
            parts[name] = float(law.pvalues(np.array([_hsic(x[name], y[name], sample, work)]), "greater")[0])
            doubt = doubt or law.doubt
    pvalue = min(1.0, *(parts[name] / weight for name, weight in WEIGHTS.items()))
    return Combined(pvalue, parts, None, doubt)


def _hsic(x: CentredKernel, y: CentredKernel, sample: Sample, work: Work) -> float:
    """The statistic of the rows as they are paired."""
    rows = sample.distinct
    places = one_of_each(rows)
    in_x = x.of_row[places]
    in_y = y.of_row[places]
    counts = rows.counts.astype(float)

    def of_block(some: np.ndarray) -> float:
        products = x.block(in_x[some]).take(in_x, axis=1)
        products *= y.block(in_y[some]).take(in_y, axis=1)
        return counts[some] @ (products @ counts - diagonal_of(products, some))

    return sum(each_block(of_block, len(counts), sum(sample.dims), work)) / (sample.n * (sample.n - 3))


def combined_seconds(n: int, dims: Dims, n_resamples: int) -> float:
    """The time that `combined_by_permutation` takes."""
    return len(WEIGHTS) * grid_seconds(n, dims, n_resamples)


def combined_limit_seconds(rows: int, dims: Dims) -> float:
    """The time that `combined_by_limit` takes on so many distinct rows."""
    return len(WEIGHTS) * hybrid_seconds(rows, dims)
