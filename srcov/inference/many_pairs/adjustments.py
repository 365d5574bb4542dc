"""P-values adjusted for the number of tests.

The methods are those of Benjamini and Hochberg (1995), Benjamini and Yekutieli (2001) and Holm (1979).
"""

import numpy as np

ADJUSTMENTS = ("bh", "by", "holm", "bonferroni")


def adjusted(pvalues: np.ndarray, adjust: str) -> np.ndarray:
    """For a flat array without NaN. "bh" and "by" bound the share of false discoveries, the others the chance of any.

    >>> adjusted(np.array([0.04, 0.01, 0.03]), "holm")
    array([0.06, 0.03, 0.06])
    """
    count = len(pvalues)
    if not count:
        return pvalues
    if adjust == "bonferroni":
        return np.minimum(1, count * pvalues)
    order = pvalues.argsort()
    ascending = pvalues[order]
    result = np.empty(count)
    if adjust == "holm":  # The k-th smallest is multiplied by the number of tests not yet rejected.
        result[order] = np.maximum.accumulate(ascending * np.arange(count, 0, -1))
    else:
        result[order] = _for_false_discoveries(ascending, any_dependence=adjust == "by")
    return np.minimum(1, result)


def _for_false_discoveries(ascending: np.ndarray, any_dependence: bool) -> np.ndarray:
    """As in SciPy's `false_discovery_control`, whose import would take longer than most calls of `pairwise`."""
    count = len(ascending)
    ranks = np.arange(1, count + 1)
    scaled = ascending * (count / ranks)
    if any_dependence:
        scaled *= (1 / ranks).sum()
    return np.minimum.accumulate(scaled[::-1])[::-1]  # A test is rejected if any with a larger p-value is.
