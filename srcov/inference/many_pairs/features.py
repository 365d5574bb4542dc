"""`feature_scores`: a score function for scikit-learn's selectors."""

import warnings
from typing import Any

import numpy as np

from ...data.columns import read_columns
from ...data.labels import read_labels
from ...data.sample import check_indexes, complete_rows, ranks_with_gaps
from ...errors import NoPowerWarning, read_flag
from ...language.catalogue import resolve
from ...language.measures.algebra import Measure
from .. import no_power
from .pairwise import pairwise
from .screen import NO_NORM

_ALPHA = 0.001  # The selector chooses the level afterwards, so small p-values must be sharp enough for a strict one.


def feature_scores(
    X: Any, y: Any, measure: Measure | str = "tau_star", *, classes: bool = False, **options: Any
) -> tuple[np.ndarray, np.ndarray]:
    """Score each feature by how strongly it and the target depend on each other, in either direction.

    Pass it to `SelectKBest`, `SelectPercentile`, `SelectFdr` and the like.

    Parameters
    ----------
    X : array_like or scipy.sparse matrix, of shape (n, d)
    y : array_like of shape (n,) or (n, k)
        Text and unordered categories are classes, and each class is set against all the others. With several classes
        or targets, a feature gets its best score, and its least p-value times their number (Bonferroni's bound).
    measure : Measure or str
        D can be blind in one direction if y has ties, so it then looks in both.
    classes : bool
        Take the values of y for classes, even if they are numbers. Use it for three or more with no order.
    **options
        As in `pairwise`, such as `rng`, `n_jobs` and `nan_policy`.

    Returns
    -------
    scores, pvalues : ndarray of shape (d,)
        A score is the standardised statistic, or its size if the measure has a sign. It is 1 for the target itself,
        about 0 for noise, and 0 for a feature that hardly varies. The p-values are not adjusted for the features.

    Examples
    --------
    >>> X = [[1, 5], [2, 5], [3, 5], [4, 5], [5, 5]]
    >>> srcov.feature_scores(X, [9, 7, 5, 3, 1], "tau")[0]
    array([1., 0.])
    """
    measure, dims = resolve(measure, (1, 1))
    check_indexes("X", X, "y", y)
    targets = _targets(y, read_flag(classes, "classes"), options.get("nan_policy", "raise"))
    if no_power.cuts_at_one_row(measure, dims):
        targets += [-target for target in targets if len(np.unique(target, equal_nan=False)) < len(target)]

    options.setdefault("alpha", _ALPHA)
    with warnings.catch_warnings():  # Both are dealt with here.
        warnings.filterwarnings("ignore", NO_NORM, RuntimeWarning)
        warnings.filterwarnings("ignore", ".*between two binary columns", NoPowerWarning)
        pairs = pairwise(measure, X, np.column_stack(targets), pvalues=True, standardize=True, **options)
    statistics, pvalues = pairs
    scores = statistics if pairs.is_nonnegative else abs(statistics)
    scores[np.isnan(scores) & ~np.isnan(pvalues)] = 0
    return scores.max(axis=1), np.minimum(1, len(targets) * pvalues.min(axis=1))


def _targets(y: Any, classes: bool, nan_policy: str) -> list[np.ndarray]:
    """Ordered columns, with NaN where y is missing."""
    if classes:
        columns = [(read_labels(y, "y", len(y), None), True)]
    else:
        read = read_columns(y, "y", unordered=True)
        complete_rows(read, nan_policy)
        columns = [(ranks, column.unordered) for ranks, column in zip(ranks_with_gaps(read), read)]
    targets = []
    for ranks, is_unordered in columns:
        versions = [ranks == code for code in range(ranks.max() + 1)] if is_unordered and ranks.max() > 1 else [ranks]
        targets += [np.where(ranks < 0, np.nan, version) for version in versions]
    return targets
