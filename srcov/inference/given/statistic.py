"""The statistic of a test given covariates: the generalised covariance measure of Shah and Peters (2020).

If X and Y are independent given Z, then a function of X and a function of Y, each less its regression on Z, are
uncorrelated. With fitted regressions the sum of the residuals' products has a bias, but it is the *product* of the two
fits' errors. There are three parts, joined as `nulls.discrete` explains:

    overall    the measure's own expansion (`asymptotic.eigenfunctions`), with residuals in place of its functions;
    curved     polynomials of the first four degrees on each side, more evenly weighted than a measure would have them;
    varying    the two trends' product times waves in each covariate. It sees an effect whose sign changes with a
               covariate, and cancels overall (Scheidegger, Hörrmann and Bühlmann 2022, JMLR 23, 273).

The degrees and weights were chosen on the tuning cases of examples/calibration/confounding.py.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from ...data.sample import require_rows
from ...errors import as_typed
from ...runtime.work import Work
from ..asymptotic.eigenfunctions import expansion_of, has_expansion
from ..flips.base import FlippedEstimator
from ..problem import Problem
from ..schemes.base import Stratum
from ..statistics.base import Estimator, Statistic

_ALONE = {"overall": 1.0}
_OF_A_TREND = {"overall": 0.6, "varying": 0.4}
_OF_ANY_SHAPE = {"overall": 0.4, "curved": 0.3, "varying": 0.3}


@dataclass(frozen=True)
class Adjusted(Statistic):
    """If it `shares_fits` with other pairs of a table, their cost is counted there."""

    weights: tuple[tuple[str, float], ...]
    shares_fits: bool

    def estimators(self, strata: list[Stratum], work: Work) -> list[Estimator]:
        return [FlippedEstimator(self, strata, work)]

    @property
    def parts(self) -> Mapping[str, float]:
        return dict(self.weights)


def adjusted(problem: Problem) -> Statistic:
    """A measure of trend, such as τ, is not asked about curves. Nor is a test of one direction joined with others."""
    plain = problem.statistic
    require_rows(problem.sample, plain.fewest_rows, "this test")
    if plain.options.engine != "auto" or plain.options.draws:
        raise ValueError(f"adjusting for covariates takes linear time in one way, so leave out {as_typed('engine')}")
    if not has_expansion(plain.measure, problem.sample):
        raise ValueError(
            "adjusting for covariates needs a measure with terms of the first or second order near independence. None "
            f"were found on these data. Use {as_typed(measure='tau_star' if plain.dims == (1, 1) else 'orthant')}"
        )
    sees_trends = bool(expansion_of(plain.measure, problem.sample).x.scores.size)
    is_directed = problem.alternative == "less" or (problem.alternative == "greater" and sees_trends)
    weights = _OF_A_TREND if sees_trends else _OF_ANY_SHAPE
    if is_directed or not problem.settings.combine:
        weights = _ALONE
    shares_fits = problem.settings.pairs > 0
    return Adjusted(plain.measure, plain.dims, plain.options, plain.repeats, tuple(weights.items()), shares_fits)
