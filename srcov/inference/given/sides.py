"""What is left of X, or of Y, once the covariates are allowed for. It takes two regressions.

1. Each column's normal scores are fitted, and the column is replaced by the ranks of its residuals. Given the
   covariates, that is the same variable in other units, so the null hypothesis is unchanged. But the ranks now say
   where a row lies among its like, where they mostly told of the covariates before. A column with few values, or with
   no order, stays as it is.
2. Functions of those ranks are fitted, which takes out what the covariates do to the spread and the shape. The first
   fit serves as one more covariate here, as much of that goes with the centre.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...data.covariates import Covariates
from ...data.ranks import dense_ranks, row_ranks
from ...data.sample import Sample
from ..memo import digest, lazy_property
from .basis import Variable, indicators, normal_scores
from .regression import Fit, regress

MOST_CATEGORIES = 128
_MOST_DIRECTIONS = 48
_MOST_INDEXES = 8  # Of the fits to a column's categories.
_TIES_TO_SPREAD = 0.2
_NOTHING_LEFT = 1e-6  # Of the variance. Then the residuals are only rounding and shrinkage.
_DIGITS = 9  # Rows with equal covariates must get equal fits: rounding errors would tell their values apart.


class Located(NamedTuple):
    """A column after the first step: its new `ranks`, its `fits`, and the share of its variance that is `unexplained`.

    `kept` and `kept_between` are those of the `Fit`.
    """

    ranks: np.ndarray
    is_unordered: bool
    fits: np.ndarray
    unexplained: float
    kept: float
    kept_between: float


class Adjuster:
    """Regressions on one set of covariates. They are remembered, so a table's column is fitted only once."""

    def __init__(self, covariates: Covariates, clusters: np.ndarray | None) -> None:
        self._covariates = covariates
        self._clusters = clusters
        self._fits = covariates.fits
        self._key = digest(covariates.ranks, *([] if clusters is None else [clusters]))

    @lazy_property
    def _variables(self) -> list[Variable]:
        return list(map(Variable.of_ranks, self._covariates.ranks, self._covariates.unordered))

    @lazy_property
    def _cells(self) -> np.ndarray:
        return row_ranks(self._covariates.ranks)

    def _regress(self, targets: np.ndarray, guides: int, indexes: Sequence[np.ndarray] = ()) -> Fit:
        variables = [*self._variables, *map(Variable.of_numbers, indexes)]
        return regress(targets, guides, variables, self._cells, self._clusters)

    def sides_of(self, sample: Sample) -> tuple[list[Located], list[Located]]:
        """The first step, for the columns of X and for those of Y."""
        # Two categories are fitted alike in either order.
        unordered = {column.side * sample.dims[0] + column.place for column in sample.unordered if column.levels > 2}
        columns = []
        for place, ranks in enumerate(sample.ranks):
            key = self._key, digest(ranks), place in unordered
            locate = partial(self._located, ranks, place in unordered)
            columns.append(self._fits.recall(key, locate, lambda found: found.ranks.nbytes + found.fits.nbytes))
        return columns[: sample.dims[0]], columns[sample.dims[0] :]

    def _located(self, ranks: np.ndarray, is_unordered: bool) -> Located:
        scores = leading(_of_commonest(ranks), _MOST_INDEXES) if is_unordered else normal_scores(ranks)[:, None]
        if not ranks.any():
            return Located(ranks, is_unordered, scores[:, :0], 1.0, 1.0, 1.0)
        residuals, kept, kept_between = self._regress(scores, scores.shape[1])
        fits = (scores - residuals).round(_DIGITS)
        residuals = scores - fits
        unexplained = float(residuals.var(axis=0).sum() / scores.var(axis=0).sum())
        # Residuals of a few values lie in bands, and which band a row is in would depend on the covariates jaggedly.
        shares = np.bincount(ranks) / len(ranks)
        if unexplained < _NOTHING_LEFT:
            ranks = np.zeros_like(ranks)
        elif not is_unordered and shares @ shares < _TIES_TO_SPREAD * np.sqrt(unexplained):
            ranks = dense_ranks(residuals[:, 0])
        return Located(ranks, is_unordered, fits, unexplained, kept, kept_between)

    def residuals(self, functions: np.ndarray, guides: int, columns: list[Located]) -> Fit:
        """The second step, for some functions of one side's columns. The first few of them guide the smoother."""
        # A column's functions as X and as Y often differ only in scale. On one scale, and rounded, they share a fit.
        scales = functions[abs(functions.round(_DIGITS)).argmax(axis=0), np.arange(functions.shape[1])]
        scales[:guides] = 1
        targets = (functions / np.where(scales == 0, 1, scales)).astype(np.float32).astype(float)

        def fit() -> Fit:
            indexes = [index for column in columns for index in column.fits.T]
            residuals, kept, kept_between = self._regress(targets, guides, indexes)
            first_step = np.mean([(column.kept, column.kept_between) for column in columns], axis=0)
            return Fit(residuals, *np.minimum((kept, kept_between), first_step))

        key = self._key, digest(targets, *(column.fits for column in columns))
        found = self._fits.recall(key, fit, lambda found: found.residuals.nbytes)
        return found._replace(residuals=found.residuals * scales)


def polynomials(ranks: np.ndarray, is_unordered: bool, weights: Sequence[float]) -> np.ndarray:
    """Orthogonal polynomials in a column's mid-ranks, of degrees 1, 2, …, with the `weights` as their variances.

    Without ties they are Legendre's, as in Neyman's smooth tests (Kallenberg and Ledwina 1999, JASA 94, 285–301). A
    column with no order has the indicators of its categories in their place.
    """
    counts = np.bincount(ranks)
    if is_unordered and len(counts) > 2:
        return _of_commonest(ranks)
    degree = min(len(weights), len(counts) - 1)
    shares = counts / len(ranks)
    powers = np.vander(shares.cumsum() - shares / 2 - 0.5, degree + 1, increasing=True)
    orthonormal = np.linalg.qr(powers * np.sqrt(shares)[:, None])[0][:, 1:] / np.sqrt(shares)[:, None]
    return (orthonormal * np.sqrt(weights[:degree]))[ranks]


def _of_commonest(codes: np.ndarray) -> np.ndarray:
    """Indicators, with the last categories as one if they are very many. Text is coded from the commonest down."""
    return indicators(np.minimum(codes, MOST_CATEGORIES - 1))


def leading(functions: np.ndarray, most: int = _MOST_DIRECTIONS) -> np.ndarray:
    """Centred functions as they are; or if they are too many, their leading principal components."""
    if functions.shape[1] <= most:
        return functions
    return functions @ np.linalg.eigh(functions.T @ functions)[1][:, -most:]
