"""Whether some series are fit for a test that takes them to be stationary. Every series and column is looked at.

A fault matters only if both columns of a pair have it. Each column is judged by itself, and a correlation of x with y
only raises the bar, so a warning does not go with a small p-value by construction.
"""

from math import log
from typing import NamedTuple

import numpy as np

from ...data.sample import Sample
from .base import Outline

# In standard deviations of the statistic. The first raises a level of 5% to about 6%, and is known to overstate.
HARMLESS_BIAS = 0.1
HARMFUL_BIAS = 0.2

_JUDGED_ALONE = 40  # A shorter series says too little of itself, so those are judged together.
_FEWEST_EFFECTIVE_ROWS = 20
_ROWS_AN_EFFECTIVE_ROW = 3
_MOST_BIAS_LEFT = 0.04  # In simulations, coverage begins to fall from here.
_MOST_SHARE = 0.95
_MOST_AUTOCORRELATION = 0.95

Pairs = tuple[np.ndarray, np.ndarray]

_REMEDY = "This needs stationary series that forget their past: take out trends and seasons, as by differencing"


class _Bar(NamedTuple):
    """When waves count as found. These were set by simulation, as a balance of misses and false alarms.

    The product of two z-scores passes t with a chance of about exp(−t), which must be below `chance` over all the looks
    that are taken. No z-score counts for more than `plainest`, or any noise would do beside a perfect wave.
    """

    chance: float
    plainest: float


_TREND = _Bar(0.002, 4)
_SEASON = _Bar(0.0005, 6.5)


def diagnostic(series: list[Sample], pairs: Pairs) -> str | None:
    """The message of an `ApproximationWarning`, if both columns of a pair persist, or have trends or a season."""
    groups = [[each] for each in series if each.n >= _JUDGED_ALONE]
    if short := [each for each in series if each.n < _JUDGED_ALONE]:
        groups.append(short)
    if len(groups) > 1:  # A slight trend matters too, if they all have it.
        groups.append(series)
    looks = len(groups) * len(pairs[0])
    for group in groups:
        if fault := _fault(group, pairs, looks):
            where = "" if len(series) == 1 else f"in {len(group):,} of the {len(series):,} strata, "
            return f"{where}{fault}. {_REMEDY}"
    return None


def _fault(group: list[Sample], pairs: Pairs, looks: int) -> str | None:
    waves = _Waves(group)
    n = waves.mean_length
    effective_rows = 1 / np.mean([_variances(each, pairs) for each in group], axis=0).max(initial=1 / n)
    if effective_rows < min(_FEWEST_EFFECTIVE_ROWS, n / _ROWS_AN_EFFECTIVE_ROW):
        worth = f"they are worth about {effective_rows:.0f} independent rows"
        return f"both series change so slowly or so regularly that {worth}"
    if waves.are_shared(waves.trends(), pairs, _TREND, looks):
        return "the series seem to have trends"
    if waves.are_shared(waves.seasons(), pairs, _SEASON, looks * n / 2):
        return "the series seem to have a season"
    return None


def seam_bias(series: list[Sample], outline: Outline) -> float:
    """About how many standard deviations the statistic's mean lies above that of its circular shifts.

    Each series and each pair of columns adds about the excess of its variance over that of independent rows,
    1 / (n − 1). The biases add up, but standard deviations only in their squares.
    """
    series = [each for each in series if each.n >= outline.statistic.fewest_rows]
    pairs = outline.statistic.column_pairs
    variances = [_variances(each, pairs) for each in series]
    excess = sum(np.where(found > 0, found - 1 / (each.n - 1), 0) for each, found in zip(series, variances))
    of_pairs = np.atleast_1d(excess) / len(series) ** 0.5
    return float(max(of_pairs.max(), of_pairs.sum() / len(of_pairs) ** 0.5))


def are_short_for_an_interval(series: list[Sample]) -> bool:
    """Whether a bias is likely to be left that matters.

    A series of n rows that remembers its past for T of them biases a statistic by about T / n, and the jackknife takes
    that off. It leaves about (T / n)², which does not shrink with the number of series, while the standard error does.
    """
    waves = _Waves(series)
    n = waves.mean_length
    rho = np.max(waves.lag_one)
    rho = np.clip(rho + (1 + 3 * rho) / n, 0, _MOST_AUTOCORRELATION)  # A short series underrates it by about that.
    memory = rho / (1 - rho)
    return bool((memory / n) ** 2 * np.sqrt(n * len(series)) > _MOST_BIAS_LEFT)


def _variances(series: Sample, pairs: Pairs) -> np.ndarray:
    """For each pair of columns, the variance of their correlation by Bartlett's (1935) formula: Σ_k ρ_x(k) ρ_y(k) / n.

    Its inverse is the number of independent rows that they are worth. For two trends, two random walks or two series
    with one season, that is a handful, however long they are. It is 0 for a constant column.
    """
    power = abs(np.fft.fft(series.ranks - series.ranks.mean(axis=1, keepdims=True))) ** 2
    spectra = power / np.maximum(power.sum(axis=1, keepdims=True), 1e-300)
    return (spectra @ spectra.T)[pairs]


class _Waves:
    """The z-scores of waves that run through some series in step, each against noise that is an AR(1) process.

    They have a row for each column of the data, and a column for each wave.
    """

    def __init__(self, group: list[Sample]) -> None:
        centred = [each.ranks - each.ranks.mean(axis=1, keepdims=True) for each in group]
        scaled = [values / np.maximum(values.std(axis=1, keepdims=True), 1e-9) for values in centred]
        norms = np.sqrt(sum((values**2).sum(axis=1, keepdims=True) for values in scaled))
        self._series = [values / np.maximum(norms, 1e-9) for values in scaled]  # A column's squares add up to 1.
        self._rows = sum(each.n for each in group)
        self.mean_length = self._rows / len(group)
        self.lag_one = sum((values[:, 1:] * values[:, :-1]).sum(axis=1, keepdims=True) for values in self._series)

    def trends(self) -> np.ndarray:
        """Half a cycle and a whole one, stretched over each series: a rise or a fall, and a hump or a dip."""
        half_cycles = np.array([1, 2])
        sums = np.zeros((len(self._series[0]), 2))
        for values in self._series:
            time = (np.arange(values.shape[1]) + 0.5) / values.shape[1]
            sums += values @ np.cos(np.pi * np.outer(time, half_cycles))
        return self._z_scores(2 * sums**2 / self._rows, np.pi * half_cycles / self.mean_length)

    def seasons(self) -> np.ndarray:
        """Every faster wave, in any phase. Padding the series puts a frequency between each two of Fourier's."""
        padded = 2 * max(values.shape[1] for values in self._series)
        total = np.zeros((len(self._series[0]), padded))
        for values in self._series:
            total[:, : values.shape[1]] += values
        frequencies = 2 * np.pi * np.fft.rfftfreq(padded)
        shares = 2 * abs(np.fft.rfft(total)) ** 2 / self._rows
        shares[:, -1] /= 2  # The fastest wave has no sine part.
        is_fast = frequencies > 2 * np.pi / self.mean_length
        return self._z_scores(shares[:, is_fast], frequencies[is_fast])

    def _z_scores(self, shares: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
        """From the share of the variance that each wave explains.

        The noise is fitted to what the wave leaves. Otherwise a strong wave would hide itself, as persistence.
        """
        n = self.mean_length
        shares = np.minimum(shares, _MOST_SHARE)
        rho = (self.lag_one - shares * np.cos(frequencies) * (1 - 2 / n)) / (1 - shares)
        rho = np.clip(rho + 2 * (1 + rho) / n, 0, _MOST_AUTOCORRELATION)  # Fitting the mean and the wave lowers it.
        spectrum = (1 - rho**2) / (1 - 2 * rho * np.cos(frequencies) + rho**2)
        return np.sqrt(self._rows * shares / (1 - shares) / spectrum)

    def are_shared(self, z_scores: np.ndarray, pairs: Pairs, bar: _Bar, looks: float) -> bool:
        """What two waves add to a correlation is their product, so beside a plain one a faint one counts."""
        critical = log(looks / bar.chance)
        z_scores = np.minimum(z_scores, bar.plainest)
        z_scores = z_scores[:, z_scores.max(axis=0) ** 2 > critical]  # No other wave could pass.
        products = np.zeros(len(pairs[0]))
        for of_wave in z_scores.T:
            products = np.maximum(products, of_wave[pairs[0]] * of_wave[pairs[1]])
        # Dependent columns share the waves of their noise too, so for them chance gives larger products.
        end_to_end = np.hstack(self._series)
        correlations = (end_to_end @ end_to_end.T)[pairs]
        return bool((products > critical * (1 + abs(correlations))).any())
