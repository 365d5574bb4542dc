"""The correlation of a Gaussian copula that gives a measure the value that it has in the data.

Ties lower a measure, so the copula gets the data's own margins. For two binary columns the answer is the tetrachoric
correlation, and for ordinal ones it estimates the polychoric, in the way that Fan et al. (2017) do from Kendall's τ.

Near independence, a measure that is never negative grows as the square of the correlation, and its estimate is far
from normal. Its leading term is (√μ + sZ)² − s², for a standard normal Z. So the interval is made for the root √μ.

References
----------
Fan, Liu, Ning and Zou (2017). High dimensional semiparametric latent graphical model for mixed data. Journal of the
Royal Statistical Society B 79, 405–421.
Miettinen (1976). Estimability and estimation in case-referent studies. American Journal of Epidemiology 103, 226–235.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...data.design import Design, weighted_groups
from ...data.ranks import dense_ranks
from ...data.sample import Sample, part_of
from ...errors import TooCostlyError
from ...estimators.estimates import estimate_sample
from ...estimators.planning.options import Options
from ...language.measures.algebra import Measure
from ...runtime.budget import Budget
from ...runtime.work import Work
from ..intervals.confidence import ConfidenceInterval
from ..intervals.jackknife import jackknife
from ..intervals.spread import Spread
from ..results import IndependenceTest

_ANGLES = np.linspace(0, np.pi / 2, 9)  # The correlations are their sines, in which the measures are nearly linear.
_FINE_ANGLES = np.linspace(0, np.pi / 2, 401)
_GOLDEN = (math.sqrt(5) - 1) / 2
_FEWEST_POINTS, _MOST_POINTS = 4000, 2**20
_FEW_TIES = 0.01  # Strata with fewer share one curve.
_MANY_TIES = 0.3  # In simulations the bias, in standard errors, grew no further with more.
_MOST_BIAS = 0.4  # Standard errors.
_MOST_FALL = 0.1
_NEARLY_ALL = 0.999
_OF_A_LAW = Options(v=True, budget=Budget(5))


class NoEquivalent(Exception):
    """Its message says why there is no equivalent correlation."""


@dataclass(frozen=True)
class EquivalentCorrelation:
    """The strength of a dependence, from 0 to 1, with no sign. It unpacks to ``low, high``.

    Attributes
    ----------
    estimate, low, high, confidence_level : float
        `low` is 0 just if the test's p-value is above 1 − `confidence_level`.
    """

    estimate: float
    low: float
    high: float
    confidence_level: float

    def __float__(self) -> float:
        return self.estimate

    def __iter__(self) -> Iterator[float]:
        return iter((self.low, self.high))


def equivalent_correlation(
    measure: Measure, sample: Sample, design: Design, test: IndependenceTest, trend: ConfidenceInterval, work: Work
) -> EquivalentCorrelation:
    """`trend` is the interval of Kendall's τ, at the level that is wanted."""
    options = Options().with_statistic(test.kind)
    squared = test.alternative == "greater"
    try:
        value = estimate_sample(measure, sample, options, work, False, strata=design.strata).value
        curves = {sign: _curve(measure, sample, design, options, work, sign) for sign in _signs(trend, squared)}
        spread = jackknife(measure, sample, design, options, work, False, value)
    except TooCostlyError as error:
        raise NoEquivalent("this measure is too slow to compute for a Gaussian copula") from error
    if not squared:
        if curves[1][-1] * curves[-1][-1] > 0:
            raise NoEquivalent("this measure is not known to grow with a correlation")
        curves = {sign: curves[sign] for sign in sorted(curves, key=lambda sign: -value * curves[sign][-1])}
    if math.isnan(spread.stderr):
        raise NoEquivalent("it rests on too few rows")

    sizes = _sizes(spread, test.pvalue, trend.confidence_level, squared)
    if sizes[0] >= _NEARLY_ALL * abs(next(iter(curves.values()))[-1]) ** (0.5 if squared else 1):
        # No row is out of order, so the jackknife sees no spread. By the rule of three, three rows still could be.
        sizes[1] = min(sizes[1], sizes[0] * (1 - 2 * 3 / test.n))
    found = [_correlations(sizes, curve, squared) for curve in curves.values()]
    # With ties, ρ and −ρ give different values. If the data leave the sign open, the interval serves both.
    either = np.array(found if trend.low <= 0 <= trend.high else found[:1])
    low, high = float(either[:, 1].min()), float(either[:, 2].max())
    return EquivalentCorrelation(float(found[0][0]), low, high, trend.confidence_level)


def _signs(trend: ConfidenceInterval, squared: bool) -> list[int]:
    """Those of the correlations that must be tried, the likelier first."""
    sign = -1 if trend.estimate < 0 else 1
    return [sign] if squared and not trend.low <= 0 <= trend.high else [sign, -sign]


def _sizes(spread: Spread, pvalue: float, level: float, squared: bool) -> np.ndarray:
    """The estimate and the limits of the measure's size: its absolute value, or if it is `squared` its root."""
    from scipy.special import ndtri, stdtrit

    value = spread.estimate - spread.bias
    size = centre = abs(value)
    stderr = spread.stderr
    if squared:
        # The leading term has the value c² − s² and the standard error 2cs, for c = |√μ + sZ|. Solve for c and s.
        size = math.sqrt(max(value, 0))
        centre, stderr = (math.sqrt((math.hypot(value, stderr) + sign * value) / 2) for sign in (1, -1))
    margin = stdtrit(spread.dof, (1 + level) / 2) * stderr
    low = centre - margin
    if pvalue > round(1 - level, 15):  # In floats, 1 − 0.9 is less than 0.1.
        low = 0
    elif low <= 0:  # The test is the better judge of 0, so its p-value gives the limit (Miettinen 1976).
        low = centre * max(1 - ndtri((1 - level) / 2) / ndtri(pvalue / 2), 1e-6)
    return np.array([max(size, low), low, centre + margin])


def _correlations(sizes: np.ndarray, curve: np.ndarray, squared: bool) -> np.ndarray:
    """The correlations at which the measure, whose values at `_ANGLES` are `curve`, has these sizes."""
    from scipy.interpolate import PchipInterpolator

    if curve[-1] == 0 or (squared and curve[-1] < 0):
        raise NoEquivalent("with these ties, this measure cannot tell even a perfect correlation from none")
    shares = curve / curve[-1]
    if np.diff(shares).min() < -_MOST_FALL:
        raise NoEquivalent("this measure does not grow steadily with a correlation")
    rising = np.maximum.accumulate(shares.clip(0, 1)) * abs(curve[-1])
    fine = PchipInterpolator(_ANGLES, np.sqrt(rising) if squared else rising)(_FINE_ANGLES)
    return np.sin(np.interp(sizes, fine, _FINE_ANGLES))


def _curve(measure: Measure, sample: Sample, design: Design, options: Options, work: Work, sign: int) -> np.ndarray:
    """The measure under a Gaussian copula with the data's margins, for each of `_ANGLES` with this sign.

    The strata's margins give its shape. Its end is the estimate itself with the rows of every stratum paired in
    order, which also undoes most of the bias that the margins of small strata would bring.
    """
    groups = weighted_groups(design.rows_of_strata(sample.n), options.fewest_rows(measure))
    in_order = sample.ranks.copy()
    for rows, _ in groups:
        in_order[:, rows] = np.sort(sample.x[0, rows]), np.sort(sample.y[0, rows])[::sign]
    end = estimate_sample(measure, Sample(in_order, (1, 1)), options, work, False, strata=design.strata).value

    parts = [(part_of(sample, rows), weight) for rows, weight in groups]
    ties = [_tie_chance(part) for part, _ in parts]
    # Tied margins that are estimated from m rows each leave a bias of order 1 / m, beside a standard error of 1 / √n.
    if min(float(np.mean(ties)), _MANY_TIES) * len(parts) / math.sqrt(sample.n) > _MOST_BIAS:
        raise NoEquivalent("the strata are too small, and too many, to show their own ties")
    shapes: dict[Any, np.ndarray] = {}
    shape = np.zeros(len(_ANGLES))
    for (part, weight), chance in zip(parts, ties):
        margins = tuple(np.bincount(ranks).tobytes() for ranks in part.ranks) if chance > _FEW_TIES else None
        if margins not in shapes and min(part.levels) > 1:
            shapes[margins] = _on_lattice(measure, part, sign, len(parts), work)
        shape += weight * shapes.get(margins, 0)
    return shape * end / shape[-1] if shape[-1] else shape


def _tie_chance(sample: Sample) -> float:
    """That two rows are tied, in the column that has more ties."""
    pairs = max(int(counts @ (counts - 1)) for counts in map(np.bincount, sample.ranks))
    return pairs / (sample.n * (sample.n - 1))


def _on_lattice(measure: Measure, sample: Sample, sign: int, strata: int, work: Work) -> np.ndarray:
    """The measure of evenly spread points, whose error falls nearly as 1 / their number (quasi-Monte Carlo).

    There are enough for that error to be small beside the sample's own, which grows as its values get rarer.
    """
    from scipy.special import ndtri

    uncommon = math.prod(1 - np.bincount(ranks).max() / sample.n for ranks in sample.ranks)
    fewest = _FEWEST_POINTS / min(strata, 4)
    count = int(np.clip(30 * math.sqrt(sample.n / uncommon), fewest, _MOST_POINTS))
    steps = np.arange(count) + 0.5
    first, noise = ndtri(steps / count), ndtri(steps * _GOLDEN % 1)
    x_margin, y_margin = (_margin(ranks, count) for ranks in sample.ranks)
    values = [0.0]
    for angle in _ANGLES[1:]:
        second = sign * math.sin(angle) * first + math.cos(angle) * noise
        points = Sample(np.array([x_margin, y_margin[dense_ranks(second)]]), (1, 1))
        values.append(estimate_sample(measure, points, _OF_A_LAW, work, False, len(_ANGLES)).value)
    return np.array(values)


def _margin(ranks: np.ndarray, count: int) -> np.ndarray:
    """So many rising ranks with the ties of the given ones. A value that occurs once stands for a continuous range."""
    quantiles = np.sort(ranks)[((np.arange(count) + 0.5) * len(ranks) / count).astype(np.intp)]
    is_new = (np.diff(quantiles) > 0) | (np.bincount(ranks)[quantiles[1:]] == 1)
    return np.append(0, is_new.cumsum()).astype(np.int32)
