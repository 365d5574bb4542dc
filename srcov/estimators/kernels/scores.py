"""Numbers for the ranks of one side, and the functions of a row that are made of them.

A monotone map of a column at most changes the sign of its scores, and new codes for categories change nothing.
"""

from typing import NamedTuple

import numpy as np

from ...data.sample import DistinctRows
from .kernel_pairs import counts_around, one_of_each

MOST_CATEGORIES = 20  # A category has a feature only if it holds one row in so many.
_SIZE_BESIDE_SCORE = 0.5  # The weight of a score's size as a feature, if that of the score is 1.
_ROUNDING = 1e-9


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


def category_scores(codes: np.ndarray) -> np.ndarray:
    """For each row, a multiple of 1 / √p, where p is its category's share.

    On an axis for each category, that gives the χ² distance (Greenacre 1984, Theory and Applications of Correspondence
    Analysis), by which a small group is not drowned by the large ones. With k categories its variance is k − 1, and the
    multiple brings that to the logistic scores' π²/3, so that no column outweighs the others.
    """
    shares = np.bincount(codes) / len(codes)
    return np.pi / np.sqrt(3 * max(len(shares) - 1, 1) * shares[codes])


def scores_of(ranks: np.ndarray, unordered: tuple[int, ...]) -> np.ndarray:
    scores = logistic_scores(ranks)
    for column in unordered:
        scores[column] = category_scores(ranks[column])
    return scores


class Features(NamedTuple):
    """Functions of one side's distinct rows, a column each. Over the n rows each has mean 0 and mean square 1, or is 0.

    The first is a row's *extremeness*, the sum of the sizes of its scores. Each other is of a single column, and
    has one of the `weights`, which add up to 1.
    """

    values: np.ndarray
    weights: np.ndarray
    rows: DistinctRows

    def shape(self) -> tuple[np.ndarray, np.ndarray]:
        """The skewness and the excess kurtosis of each."""
        shares = self.rows.counts / len(self.rows.of_row)
        squares = self.values**2
        return shares @ (squares * self.values), shares @ squares**2 - 3


def features_of(scores: np.ndarray, unordered: tuple[int, ...], rows: DistinctRows, of_columns: bool) -> Features:
    """A column has its score, for trends, and its score's size, for curves. A category has its indicator."""
    scores = scores.take(one_of_each(rows), axis=1)
    shares = rows.counts / len(rows.of_row)
    sizes = abs(scores)
    for column in unordered:  # This grows with rarity as a logistic score does. 1 / √p would let one row rule the sum.
        sizes[column] = -np.log(np.bincount(rows.ranks[column], shares))[rows.ranks[column]]
    functions = [sizes.sum(axis=0)]
    weights = []
    for column, ranks in enumerate(rows.ranks if of_columns else ()):
        if not ranks.any():
            continue
        if ranks.max() == 1:  # Two values have only the one contrast.
            functions.append(ranks)
            weights.append(1.0)
        elif column in unordered:
            common = np.flatnonzero(MOST_CATEGORIES * np.bincount(ranks, rows.counts) >= len(rows.of_row))
            functions.extend(ranks == common[:, None])
            weights.extend([1.0] * len(common))
        else:
            functions.extend([scores[column], sizes[column]])
            weights.extend([1.0, _SIZE_BESIDE_SCORE])
    values = np.column_stack(functions)
    values -= shares @ values
    spreads = np.sqrt(shares @ values**2)
    values /= np.where(spreads > _ROUNDING, spreads, np.inf)
    return Features(values, np.array(weights) / sum(weights), rows)
