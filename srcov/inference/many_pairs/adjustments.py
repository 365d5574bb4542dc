"""P-values adjusted for the number of tests.

The methods are those of Benjamini and Hochberg (1995), Benjamini and Yekutieli (2001) and Holm (1979).
"""

import numpy as np

ADJUSTMENTS = ("bh", "by", "holm", "bonferroni")


def adjusted(pvalues: np.ndarray, adjust: str, others: int = 0) -> np.ndarray:
    """For a flat array without NaN. "bh" and "by" bound the share of false discoveries, the others the chance of any.

    So many `others` were tested too. They count as p = 1, which can only make an adjusted p-value larger.

    >>> adjusted(np.array([0.04, 0.01, 0.03]), "holm")
    array([0.06, 0.03, 0.06])
    """
    count = len(pvalues) + others
    if adjust == "bonferroni" or not len(pvalues):
        return np.minimum(1, count * pvalues)
    order = pvalues.argsort()
    ascending = pvalues[order]
    result = np.empty(len(pvalues))
    if adjust == "holm":  # The k-th smallest is multiplied by the number of tests not yet rejected.
        result[order] = np.maximum.accumulate(ascending * np.arange(count, others, -1))
    else:
        result[order] = _for_false_discoveries(ascending, count, any_dependence=adjust == "by")
    return np.minimum(1, result)


def _for_false_discoveries(ascending: np.ndarray, count: int, any_dependence: bool) -> np.ndarray:
    """As in SciPy's `false_discovery_control`, whose import would take longer than most calls of `pairwise`."""
    ranks = np.arange(1, len(ascending) + 1)
    scaled = ascending * (count / ranks)
    if any_dependence:
        from scipy.special import digamma

        scaled *= (1 / ranks).sum() + (digamma(count + 1) - digamma(len(ranks) + 1))  # 1 + 1/2 + … + 1/count.
    return np.minimum.accumulate(scaled[::-1])[::-1]  # A test is rejected if any with a larger p-value is.
