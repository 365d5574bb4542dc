"""The parts of the statistic as sums over independent units, whose signs can be flipped.

Residuals are smaller than the errors that they stand for, and their sum over the rows varies more than their squares
suggest. As in `flips.cluster_sums`, the terms for the resamples are enlarged to make up for it. For least squares on
the same p functions on both sides, the variance is multiplied by n / (n − p): the HC1 of MacKinnon and White (1985).
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ...data.design import Design, rows_by_label
from ...data.sample import Sample, paired
from ...language.measures.algebra import Measure
from ..asymptotic.eigenfunctions import EigenExpansion, Side, expansion_of
from ..flips.base import Terms
from ..memo import has_constant_side
from .regression import sums_by_label
from .sides import Adjuster, Located, leading, polynomials

# The variances of the polynomials of degree 1, 2, …: of a side in the curved part, and of a covariate in the varying.
CURVES = 1, 1, 1 / 2, 1 / 4
WAVES = 1, 1 / 4
_MOST_TRENDS = 10
_LEAST_KEPT = 0.05
_ROUNDING = 1e-9


class Residuals(NamedTuple):
    """Of one side's functions: its polynomials, its trends, and the expansion's `Side`. Each has a row for each row."""

    curves: np.ndarray
    trends: np.ndarray
    scores: np.ndarray
    functions: np.ndarray


class Adjustment(NamedTuple):
    """Both sides' residuals, and the `Fit`'s shares for the side that keeps more, as that bounds the variance."""

    x: Residuals
    y: Residuals
    expansion: EigenExpansion
    kept: float
    kept_between: float


def adjustment_of(measure: Measure, sample: Sample, adjuster: Adjuster) -> Adjustment | None:
    """There is none if the covariates leave nothing of X, or of Y."""
    x_columns, y_columns = adjuster.sides_of(sample)
    located = paired(*(np.array([column.ranks for column in columns]) for columns in (x_columns, y_columns)))
    if has_constant_side(located):
        return None
    expansion = expansion_of(measure, located)
    if not (expansion.x.scores.size or expansion.x.matrices.size):  # It reads only ties, and residuals have none.
        expansion = expansion_of(measure, sample)
    x, *of_x = _residuals(expansion.x, x_columns, adjuster)
    y, *of_y = _residuals(expansion.y, y_columns, adjuster)
    return Adjustment(x, y, expansion, max(of_x[0], of_y[0]), max(of_x[1], of_y[1]))


def _residuals(side: Side, columns: list[Located], adjuster: Adjuster) -> tuple[Residuals, float, float]:
    curves, trends = (
        np.hstack([polynomials(column.ranks, column.is_unordered, weights) for column in columns])
        for weights in (CURVES, CURVES[:1])
    )
    blocks = [leading(curves), leading(trends, _MOST_TRENDS), side.scores[side.of_row], side.functions[side.of_row]]
    fit = adjuster.residuals(np.hstack(blocks), blocks[0].shape[1], columns)
    ends = np.cumsum([block.shape[1] for block in blocks])
    return Residuals(*np.split(fit.residuals, ends[:-1], axis=1)), fit.kept, fit.kept_between


def terms_of(adjustment: Adjustment, parts: Collection[str], design: Design, units: np.ndarray) -> Terms:
    """The curved and the varying part are sums of squares. The overall one has mean 0, like a U-statistic."""
    assert design.given is not None
    n = len(units)
    members = rows_by_label(units)
    x, y = adjustment.x, adjustment.y
    # A term has a residual of each side in it, so each takes the fourth root of the factor on the variance.
    shortfall = _shortfall(adjustment)
    within, between = (
        (shortfall / max(kept, _LEAST_KEPT)) ** 0.25 for kept in (adjustment.kept, adjustment.kept_between)
    )
    large_x, large_y = (_enlarged(side, within, between, design.clusters) for side in (x, y))

    def square(a: np.ndarray, b: np.ndarray, large_a: np.ndarray, large_b: np.ndarray) -> tuple[float, np.ndarray]:
        """‖mean of a ⊗ b‖², and its terms for each two units."""
        totals = _unit_products(large_a, large_b, members).reshape(len(members), -1) / n
        return float(((a.T @ b / n) ** 2).sum()), totals @ totals.T

    found = {"overall": _second_order(adjustment, large_x.functions, large_y.functions, members, design.clusters)}
    if "curved" in parts:
        found["curved"] = square(x.curves, y.curves, large_x.curves, large_y.curves)
    if "varying" in parts:
        covariates = zip(design.given.ranks, design.given.unordered)
        waves = leading(np.hstack([polynomials(ranks, is_unordered, WAVES) for ranks, is_unordered in covariates]))
        products = [(a.trends[:, :, None] * b.trends[:, None]).reshape(n, -1) for a, b in ((x, y), (large_x, large_y))]
        found["varying"] = square(products[0], waves, products[1], waves)

    observed = np.array([found[part][0] for part in parts])
    quadratic = np.array([found[part][1] for part in parts])
    linear = np.zeros((len(parts), len(members)))
    observed[0] += (x.scores * y.scores).sum() / n
    linear[0] = np.bincount(units, (large_x.scores * large_y.scores).sum(axis=1)) / n
    return Terms(observed, linear, quadratic, _ROUNDING * (abs(linear).sum(axis=1) + abs(quadratic).sum(axis=(1, 2))))


def _unit_products(a: np.ndarray, b: np.ndarray, members: list[np.ndarray]) -> np.ndarray:
    return np.array([a[rows].T @ b[rows] for rows in members])


def _second_order(
    adjustment: Adjustment, a: np.ndarray, b: np.ndarray, members: list[np.ndarray], clusters: np.ndarray | None
) -> tuple[float, np.ndarray]:
    """The mean of the kernels' products over all pairs of rows, less what the pairs within a cluster add to it.

    `a` and `b` are the enlarged residuals of the two sides' eigenfunctions.
    """
    n, count = len(a), len(members)
    total = adjustment.x.functions.T @ adjustment.y.functions
    totals = _unit_products(a, b, members)
    value = within = 0.0
    terms = np.zeros((count, count))
    for x_matrix, y_matrix in zip(adjustment.expansion.x.matrices, adjustment.expansion.y.matrices):
        value += (x_matrix.T @ total @ y_matrix * total).sum()
        terms += (x_matrix.T @ totals @ y_matrix).reshape(count, -1) @ totals.reshape(count, -1).T
        left, right = a @ x_matrix, b @ y_matrix
        if clusters is None:
            within += (left * a).sum(axis=1) @ (right * b).sum(axis=1)
        else:
            within += sum(np.vdot(left[rows].T @ right[rows], a[rows].T @ b[rows]) for rows in rows_by_label(clusters))
    terms = (terms + terms.T) / 2 - within / count * np.eye(count)
    return (value - within) / n**2, terms / n**2


def _enlarged(side: Residuals, within: float, between: float, clusters: np.ndarray | None) -> Residuals:
    """The clusters' means are multiplied by `between`, and the rest by `within`."""
    if clusters is None:
        return Residuals(*(within * block for block in side))
    sizes = np.bincount(clusters)
    means = [(sums_by_label(block, clusters, len(sizes)) / sizes[:, None])[clusters] for block in side]
    return Residuals(*(between * mean + within * (block - mean) for block, mean in zip(side, means)))


def _shortfall(adjustment: Adjustment) -> float:
    """The factor by which the rows' sum of squares falls short of its mean over permutations, as far as by chance.

    If two rare events happen never to coincide, the terms are all small, and their flips too narrow. So up to four
    coincidences are added, much as by Agresti and Coull (1998). A larger shortfall is real: the covariates make X vary
    where Y does not.
    """
    a, b = ((side.trends**2).sum(axis=1) for side in (adjustment.x, adjustment.y))
    found = (a * b).mean()
    expected = a.mean() * b.mean()
    if not found:
        return 1.0
    coincidence = a.var() * b.var() / (len(a) * expected)  # What one adds to the mean, for two rare events.
    return float(np.clip(expected, found, found + 4 * coincidence) / found)
