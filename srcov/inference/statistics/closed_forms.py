"""The exact null laws of τ and ρ for two columns without ties.

Each statistic takes equally spaced values, symmetric about 0, and its largest is for Y = X. A law is the list of
their probabilities in increasing order. For τ on three rows the values are −1, −1/3, 1/3 and 1, and the law is
[1, 2, 2, 1] / 6.
"""

from functools import lru_cache
from itertools import combinations

import numpy as np

from ...language.declarations import RHO, TAU
from ...language.forms import KnownForm

MOST_KENDALL_ROWS = 170  # The least probability is 1/n!, and 171! is beyond a float.
MOST_SPEARMAN_ROWS = 14  # The work doubles with each row.


@lru_cache(maxsize=256)
def closed_form(kind: KnownForm, n: int, v: bool) -> np.ndarray | None:
    """The law of a known form's U- or V-statistic on n rows, if there is a recursion for it."""
    recursion = {TAU: kendall_law, RHO: spearman_law}.get(kind)
    return None if recursion is None else recursion(n, v)


def kendall_law(n: int, v: bool) -> np.ndarray | None:
    """The law of the number of concordant pairs (Kendall 1938), which serves for U and V alike.

    Row j is concordant with 0, 1, … or j − 1 of the rows before it, with equal chances and whatever their order.
    So each row spreads the law by a moving average of length j.
    """
    if n > MOST_KENDALL_ROWS:
        return None
    law = np.ones(1)
    for row in range(2, n + 1):
        size = len(law) + row - 1
        running = np.cumsum(np.append(law, np.zeros(row - 1)))
        spread = running.copy()
        spread[row:] -= running[:-row]
        # The differences lose their digits in the upper tail, so that is mirrored from the lower one.
        lower_half = spread[: (size + 1) // 2] / row
        law = np.concatenate([lower_half, lower_half[: size // 2][::-1]])
    return law


def spearman_law(n: int, v: bool) -> np.ndarray | None:
    """The law of a score of which ρ is an increasing linear function.

    With ranks from 0, the V-statistic's score is Σ x·y. The U-statistic is ((n + 1) r − 3τ) / (n − 2), for the
    classical coefficient r, which makes its score Σ x·y plus the number of discordant pairs.

    The x ranks are served in order. What the next one adds depends only on the *set* of y ranks that are taken,
    so orderings are counted by sets: 2ⁿ of them, and not n!.
    """
    if n > MOST_SPEARMAN_ROWS:
        return None
    scores = sum(rank * rank for rank in range(n)) + n * n
    counts: dict[tuple[int, ...], np.ndarray] = {(): np.eye(1, scores)[0]}
    for x in range(n):
        grown = {}
        for taken in combinations(range(n), x + 1):
            total = np.zeros(scores)
            for place, y in enumerate(taken):
                discordant = x - place
                gain = x * y if v else x * y + discordant
                earlier = counts[taken[:place] + taken[place + 1 :]]
                total[gain:] += earlier[: scores - gain]
            grown[taken] = total
        counts = grown
    law = np.trim_zeros(counts[tuple(range(n))])
    return law / law.sum()
