"""Whether some series are fit for a test that takes them to be stationary. Every series and column is looked at.

A fault matters only if both columns of a pair have it. None of this depends on how x is aligned with y, so a warning
does not go with a small p-value by construction.
"""

from statistics import NormalDist

import numpy as np

from ...data.sample import Sample
from .base import Outline

# In standard deviations of the statistic. The first raises a level of 5% to about 6%, and is known to overstate.
HARMLESS_BIAS = 0.1
HARMFUL_BIAS = 0.25

_JUDGED_ALONE = 40  # A shorter series says too little of itself, so those are judged together.
_FEWEST_EFFECTIVE_ROWS = 20
_ROWS_AN_EFFECTIVE_ROW = 4
_TREND_LEVEL = 0.02
_PLAINEST_TREND = 2  # Times the critical value.
_MOST_AUTOCORRELATION = 0.9

Pairs = tuple[np.ndarray, np.ndarray]

_REMEDY = "This needs stationary series that forget their past: take out trends and seasons, as by differencing"


def diagnostic(series: list[Sample], pairs: Pairs) -> str | None:
    """The message of an `ApproximationWarning`, if both columns of one of the `pairs` persist or have a trend."""
    groups = [[each] for each in series if each.n >= _JUDGED_ALONE]
    if short := [each for each in series if each.n < _JUDGED_ALONE]:
        groups.append(short)
    if len(groups) > 1:  # A slight trend matters too, if they all have it.
        groups.append(series)
    # The more looks are taken, the plainer a trend must be. A pair needs two, so the pairs count by their root.
    critical = -NormalDist().inv_cdf(_TREND_LEVEL / 2 / len(groups) / len(pairs[0]) ** 0.5)
    for group in groups:
        where = "" if len(series) == 1 else f"in {len(group):,} of the {len(series):,} strata, "
        n = np.mean([each.n for each in group])
        effective_rows = 1 / np.mean([_variances(each, pairs) for each in group], axis=0).max(initial=1 / n)
        if effective_rows < min(_FEWEST_EFFECTIVE_ROWS, n / _ROWS_AN_EFFECTIVE_ROW):
            worth = f"they are worth about {effective_rows:.0f} independent rows"
            return f"{where}both series change so slowly or so regularly that {worth}. {_REMEDY}"
        # What two trends add to a correlation is their product, so beside a plain one a faint one counts.
        trends = np.minimum(_common_trends(group) / critical, _PLAINEST_TREND)
        if (trends[pairs[0]] * trends[pairs[1]]).max() > 1:
            return f"{where}the series have trends. {_REMEDY}"
    return None


def seam_bias(series: list[Sample], outline: Outline) -> float:
    """About how many standard deviations the statistic's mean lies above that of its circular shifts.

    Each series and each pair of columns adds about the excess of its variance over that of independent rows,
    1 / (n − 1). The biases add up, but standard deviations only in their squares.
    """
    series = [each for each in series if each.n >= outline.fewest_rows]
    variances = [_variances(each, outline.column_pairs) for each in series]
    excess = sum(np.where(found > 0, found - 1 / (each.n - 1), 0) for each, found in zip(series, variances))
    of_pairs = np.atleast_1d(excess) / len(series) ** 0.5
    return float(max(of_pairs.max(), of_pairs.sum() / len(of_pairs) ** 0.5))


def _variances(series: Sample, pairs: Pairs) -> np.ndarray:
    """For each pair of columns, the variance of their correlation by Bartlett's (1935) formula: Σ_k ρ_x(k) ρ_y(k) / n.

    Its inverse is the number of independent rows that they are worth. For two trends, two random walks or two series
    with one season, that is a handful, however long they are. It is 0 for a constant column.
    """
    power = abs(np.fft.fft(series.ranks - series.ranks.mean(axis=1, keepdims=True))) ** 2
    spectra = power / np.maximum(power.sum(axis=1, keepdims=True), 1e-300)
    return (spectra @ spectra.T)[pairs]


def _common_trends(group: list[Sample]) -> np.ndarray:
    """For each column, the z-score of the straight or the curved trend that these series share, whichever is larger."""
    scores = np.array([_trend_scores(each) for each in group])
    # Many series show for themselves how much chance gives, which a short one underrates.
    spread = np.maximum(scores.std(axis=0, ddof=1), 1) if len(group) > 2 else 1
    return (abs(scores.sum(axis=0)) / len(group) ** 0.5 / spread).max(axis=1)


def _trend_scores(series: Sample) -> np.ndarray:
    """The z-scores of the ranks' regression on time and its square, for errors that are an AR(1) process."""
    time = np.linspace(-1, 1, series.n)
    basis = np.linalg.qr(np.vander(time, 3, increasing=True))[0]
    if series.n <= 3:
        return np.zeros((len(series.ranks), 2))
    basis *= np.sign(basis[-1])  # So that a rise has the same sign in every series.
    ranks = series.ranks - series.ranks.mean(axis=1, keepdims=True)
    coefficients = ranks @ basis
    residuals = ranks - coefficients @ basis.T
    squares = (residuals**2).sum(axis=1) + 1e-3  # A perfect trend leaves none.
    lag_one = (residuals[:, 1:] * residuals[:, :-1]).sum(axis=1) / squares
    lag_one = np.clip(lag_one + 3 / series.n, 0, _MOST_AUTOCORRELATION)  # Each coefficient lowers it by about 1/n.
    variances = squares / (series.n - 3) * (1 + lag_one) / (1 - lag_one)
    return coefficients[:, 1:] / np.sqrt(variances)[:, None]
