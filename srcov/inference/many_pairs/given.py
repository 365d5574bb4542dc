"""The statistics of many pairs given covariates. The regressions are remembered, so each column is fitted once."""

from dataclasses import replace
from itertools import product

import numpy as np

from ...data.design import Design
from ...data.sample import Sample
from ...estimators.standardizing import standardized, with_itself
from ...runtime.work import SERIAL
from ..given.scheme import fit_cost
from ..problem import Problem
from ..statistics.base import Statistic
from .pairs import Pairs, Tile

_BYTES_A_CELL = 400  # A column's residuals: of its polynomials, its scores and its eigenfunctions, as X and as Y.


def planned_seconds(pairs: Pairs, template: Problem, standardize: bool) -> float:
    """The time of all the statistics. Work that passes the budget is refused."""
    covariates = pairs.design.given
    assert covariates is not None
    left, right = pairs.left, pairs.right
    columns = len(left) + (0 if right is left else len(right))
    # A column is fitted again for each other set of rows that its partners' missing values leave it.
    with_gaps = len(left) * np.count_nonzero(right.gaps) + len(right) * np.count_nonzero(left.gaps)
    refits = min(2 * pairs.count, int(with_gaps))
    fit = fit_cost(covariates, pairs.design.clusters)
    seconds = 2 * (columns + refits) * fit.seconds + (1 + 2 * standardize) * pairs.count * template.seconds
    held = _BYTES_A_CELL * columns * left.n
    memory = held + template.largest.resampling_memory(0)
    template.budget.require(f"{pairs.count:,} pairs", seconds, memory, advice="Use fewer columns")
    covariates.fits.most_bytes = max(covariates.fits.most_bytes, held)
    return seconds


def fill_adjusted(pairs: Pairs, template: Problem, standardize: bool, tile: Tile, results: np.ndarray) -> None:
    """Fill in the records of a tile, as `screen` describes them."""
    for (row, i), (column, j) in product(*map(enumerate, tile)):
        if pairs.symmetric and j < i:
            continue
        number = int(i * len(pairs.right) + j)
        sample, design = pairs.data_of(number)
        statistic = pairs.statistic_of(template.statistic, number)
        results["n"][row, column] = sample.n if pairs.omit else pairs.left.n
        if sample.n < (statistic.fewest_rows if pairs.omit else pairs.left.n):
            continue
        value = _observed(template, statistic, sample, design)[0]
        if "observed" in (results.dtype.names or ()):
            results["observed"][row, column] = value
        if standardize:
            norms = []
            for side in (0, 1):
                itself = replace(statistic, measure=with_itself(statistic.measure, (1, 1), side))
                norms.append(_observed(template, itself, sample.with_itself(side), design)[0])
            value = standardized(value, *norms)
        results["statistic"][row, column] = value


def _observed(template: Problem, statistic: Statistic, sample: Sample, design: Design) -> np.ndarray:
    work = SERIAL._replace(seed=template.work.seed)
    return Problem(sample, design, template.scheme, statistic, template.settings, work).observed
