"""Ridge regression on a `Basis`, with the penalties and the metric learnt from the data.

The penalty of each group of functions maximises the marginal likelihood, by MacKay's (1992) iteration. A penalty that
predicts best leaves some of the signal in the residuals, and what it leaves in those of both X and Y would pass for
dependence. So the penalties are cut to an eighth, and the residuals are smoothed once more, and that is taken off too:
Tukey's (1977) *twicing*. In simulation the cut halved the bias, and cost about four points of power.

The rows are read a block at a time, so the time is linear in their number.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .basis import Basis, Variable, centre_count

ROUNDS = 3  # Of learning the metric.
ROWS_AT_ONCE = 4000  # The metric is learnt on so many rows.
_UNDERSMOOTHING = 8
_STEPS_A_ROUND = 2
_FIRST_VARIANCE = 0.3  # A group's prior variance, over that of the noise.
_REVIVED_VARIANCE = 0.003  # A group that one metric had no use for starts the next round with this.
_VARIANCE_RANGE = 1e-6, 1e4
_NEGLIGIBLE = 1e-4  # A direction whose signal is this share of its noise is not fitted.


class Fit(NamedTuple):
    """The residuals, and the share of the noise's variance that stays in them, as the fit takes up the rest.

    For least squares on p functions, `kept` would be 1 − p/n. `kept_between` is the same for the clusters' means.
    """

    residuals: np.ndarray
    kept: float
    kept_between: float


def regress(
    targets: np.ndarray, guides: int, variables: Sequence[Variable], cells: np.ndarray, clusters: np.ndarray | None
) -> Fit:
    """Fit all the columns of `targets` by the one smoother that is best for the first few, the `guides`.

    `cells` holds the rows' lexicographic ranks by the covariates. Centres are picked by those, and not by position.
    """
    n = len(targets)
    targets = targets - targets.mean(axis=0)
    guiding = targets[:, :guides]
    coordinates = np.hstack([variable.coordinates for variable in variables])
    centres = _evenly(np.unique(cells, return_index=True)[1], centre_count(n, len(variables)))
    some = _evenly(cells.argsort(kind="stable"), ROWS_AT_ONCE)
    # The clusters' own effects are noise. Allowing for none of it bends a covariate such as age to fit each subject,
    # which costs power, and allowing for all of it leaves confounding in. The root held the level in simulation.
    noisiness = 1.0 if clusters is None else np.sqrt(_design_effect(guiding, clusters))

    basis = Basis(variables, coordinates, centres, np.eye(coordinates.shape[1]))
    variances = np.full(len(variables) + 2, _FIRST_VARIANCE)
    for rounds_left in reversed(range(ROUNDS if coordinates.shape[1] > 1 else 1)):
        moments = _Moments(basis, guiding, some, None)
        variances, coefficients = _likeliest(moments, basis.groups, variances, guides, noisiness)
        variances = np.maximum(variances, _REVIVED_VARIANCE)
        metric = basis.metric_of(coefficients, some, of_bumps_alone=rounds_left == 0)
        basis = Basis(variables, coordinates, centres, metric)

    moments = _Moments(basis, targets, np.arange(n), clusters)
    variances, _ = _likeliest(moments, basis.groups, variances, guides, noisiness)
    return _twiced(basis, moments, targets, _UNDERSMOOTHING * variances[basis.groups])


def _evenly(rows: np.ndarray, most: int) -> np.ndarray:
    count = max(1, min(most, len(rows)))
    return rows[((np.arange(count) + 0.5) * len(rows) / count).astype(int)]


def _blocks(rows: np.ndarray) -> list[np.ndarray]:
    return np.array_split(rows, -(-len(rows) // ROWS_AT_ONCE))


def sums_by_label(values: np.ndarray, labels: np.ndarray, count: int) -> np.ndarray:
    """The sum of the rows of `values` that have each of so many labels."""
    from scipy.sparse import csr_array

    return csr_array((np.ones(len(labels)), (labels, np.arange(len(labels)))), (count, len(labels))) @ values


def _design_effect(centred: np.ndarray, clusters: np.ndarray) -> float:
    """By how much the clusters inflate the variance of a mean (Kish 1965)."""
    totals = sums_by_label(centred, clusters, clusters.max() + 1)
    return max(1.0, (totals**2).sum() / ((centred**2).sum() or 1))


class _Moments:
    """The sums of products, over some rows, of the centred functions and targets."""

    def __init__(self, basis: Basis, targets: np.ndarray, rows: np.ndarray, clusters: np.ndarray | None) -> None:
        size = len(basis.groups)
        self.n = len(rows)
        self.cluster_sizes = np.zeros(0) if clusters is None else np.bincount(clusters)
        self.mean = np.zeros(size)
        self.gram = np.zeros((size, size))
        self.with_targets = np.zeros((size, targets.shape[1]))
        self.cluster_totals = np.zeros((len(self.cluster_sizes), size))
        for block in _blocks(rows):
            functions = basis.at(block)
            self.mean += functions.sum(axis=0) / self.n
            self.gram += functions.T @ functions
            self.with_targets += functions.T @ targets[block]
            if clusters is not None:
                present, labels = np.unique(clusters[block], return_inverse=True)
                self.cluster_totals[present] += sums_by_label(functions, labels, len(present))
        self.gram -= self.n * np.outer(self.mean, self.mean)
        self.with_targets -= np.outer(self.mean, targets[rows].sum(axis=0))
        self.cluster_totals -= np.outer(self.cluster_sizes, self.mean)
        self.squares = self.n * targets[rows].var(axis=0)


def _likeliest(
    moments: _Moments, groups: np.ndarray, variances: np.ndarray, guides: int, noisiness: float
) -> tuple[np.ndarray, np.ndarray]:
    """Better prior variances for the groups, and the coefficients that led to them."""
    from scipy.linalg.lapack import dpotrf, dtrtri

    with_guides = moments.with_targets[:, :guides]
    squares = moments.squares[:guides].sum() or 1
    for _ in range(_STEPS_A_ROUND):
        precisions = 1 / variances[groups]
        root = dtrtri(dpotrf(moments.gram + np.diag(precisions))[0])[0]  # The posterior covariance is root @ root.T.
        coefficients = root @ (root.T @ with_guides)
        freedom = np.bincount(groups, 1 - precisions * (root**2).sum(axis=1), len(variances))
        signal = np.bincount(groups, (coefficients**2).sum(axis=1), len(variances))
        noise = noisiness * max(squares - (coefficients * with_guides).sum(), 1e-9 * squares) / moments.n
        variances = np.clip(signal / (noise * np.maximum(freedom, 1e-9)), *_VARIANCE_RANGE)
    return variances, coefficients


def _twiced(basis: Basis, moments: _Moments, targets: np.ndarray, variances: np.ndarray) -> Fit:
    """Along a direction whose signal is λ times its noise, ridge leaves 1 / (1 + λ), and twicing the square of that."""
    n = moments.n
    scales = np.sqrt(variances)
    ratios, vectors = np.linalg.eigh(moments.gram * scales[:, None] * scales)
    fitted = ratios > _NEGLIGIBLE
    orthonormal = scales[:, None] * vectors[:, fitted] / np.sqrt(ratios[fitted])
    left = 1 / (1 + ratios[fitted]) ** 2
    coefficients = (orthonormal * (1 - left)) @ (orthonormal.T @ moments.with_targets)
    fits = np.concatenate([(basis.at(block) - moments.mean) @ coefficients for block in _blocks(np.arange(n))])

    taken = 1 - left**2
    kept = kept_between = 1 - (1 + taken.sum()) / n
    if len(sizes := moments.cluster_sizes):
        by_direction = ((moments.cluster_totals @ orthonormal) ** 2).sum(axis=0)
        kept_between = 1 - (sizes @ sizes / n + taken @ by_direction) / n
    return Fit(targets - fits, kept, kept_between)
