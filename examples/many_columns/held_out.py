"""The alternatives on which the orthant test's power is reported. None of them may be used to tune it.

There are twenty laws, and subsamples of six public tables. Each n was set by distance covariance alone: it is the first
of `SIZES` at which that had power 0.5, on the columns as they are or standardised, or else the last.

The tables are read from scikit-learn and statsmodels, so nothing is downloaded:

    wine       M. Forina and others, from the UCI Machine Learning Repository (CC BY 4.0);
    digits     E. Alpaydin and C. Kaynak, from the same;
    diabetes   Efron, Hastie, Johnstone and Tibshirani (2004), Least angle regression;
    anes96     the American National Election Studies of 1996;
    randhie    the RAND Health Insurance Experiment, as in Cameron and Trivedi (2005), Microeconometrics;
    star98     California's school districts in 1998, from Gill (2000), Generalized Linear Models.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy.special import expit, softmax
from sklearn import datasets
from statsmodels import datasets as more_datasets

SIZES = (8, 10, 12, 14, 16, 20, 25, 30, 40, 50, 65, 80, 100, 125, 150, 200, 250, 300)


class Alternative(NamedTuple):
    """A law of (X, Y), as a function of the number of rows and a random generator, and the number of rows to draw."""

    name: str
    n: int
    law: Callable[[int, np.random.Generator], tuple[np.ndarray, np.ndarray]]

    def draw(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """X and Y, as tables of floats with n rows."""
        x, y = self.law(self.n, rng)
        return x.reshape(self.n, -1).astype(float), y.reshape(self.n, -1).astype(float)


# A shared scale.


def student(n, rng):
    return rng.normal(size=(2, n, 5)) / np.sqrt(rng.chisquare(6, (n, 1)) / 6)


def laplace(n, rng):
    return rng.normal(size=(2, n, 2)) * np.sqrt(rng.exponential(size=(n, 1)))


def turbulent_days(n, rng):
    """Two independent markets of correlated returns, which are both twice as volatile on a fifth of the days."""
    returns = rng.normal(size=(2, n, 10)) + 0.7 * rng.normal(size=(2, n, 1))
    return returns * np.where(rng.random((n, 1)) < 0.2, 2, 1)


def exposure(n, rng):
    return rng.poisson(rng.gamma(12, 1 / 12, (n, 1)) * np.geomspace(0.3, 4, 8), (2, n, 8))


# Shared clusters.


def latent_classes(n, rng):
    """Ten yes-or-no items a side. Each of three classes favours every third item."""
    favoured = np.arange(10) % 3 == rng.integers(3, size=(n, 1))
    return rng.random((2, n, 10)) < np.where(favoured, 0.65, 0.3)


def rare_cluster(n, rng):
    return rng.normal(size=(2, n, 6)) + 1.5 * (rng.random((n, 1)) < 0.08) * np.array([1, -1, 1, -1, 0, 0])


def cube_corners(n, rng):
    """Eight tight clusters a side. A third of the rows are in the same one on both."""
    corners = rng.integers(2, size=(2, n, 3))
    corners[1] = np.where(rng.random((n, 1)) < 1 / 3, corners[0], corners[1])
    return corners + 0.15 * rng.standard_t(5, (2, n, 3))


def topics(n, rng):
    """The counts of twelve words, in two short texts on the same mixture of four topics."""
    chances = rng.dirichlet(np.full(4, 0.3), n) @ softmax(1.2 * (np.arange(12) % 4 == np.arange(4)[:, None]), axis=1)
    return rng.multinomial(12, chances), rng.multinomial(12, chances)


# Trends.


def questionnaires(n, rng):
    """Six ratings of each of two correlated traits, by Samejima's graded response model."""
    traits = rng.multivariate_normal([0, 0], [[1, 0.4], [0.4, 1]], n).T[:, :, None]
    return np.digitize(1.5 * traits + rng.logistic(size=(2, n, 6)), [-2.5, -1, 0.5, 2])


def past_and_future(n, rng):
    lags = abs(np.arange(16) - np.arange(16)[:, None])
    return np.hsplit(rng.normal(size=(n, 16)) @ np.linalg.cholesky(0.7**lags).T, 2)


def clayton(n, rng):
    """Its copula with uniform margins, by Marshall and Olkin's construction."""
    return (1 + rng.exponential(size=(2, n, 4)) / rng.gamma(5, size=(n, 1))) ** -5


def compositions(n, rng):
    x = rng.dirichlet(np.full(6, 2), n)
    y = rng.gamma(1 + 6 * x)
    return x, y / y.sum(axis=1, keepdims=True)


def survival(n, rng):
    """Five covariates, against a censored Weibull time and whether it was seen."""
    x = np.column_stack([rng.normal(size=(n, 3)), rng.integers(2, size=(n, 2))])
    time = (rng.exponential(size=n) / np.exp(x @ [0.5, -0.3, 0, 0.7, 0])) ** (2 / 3)
    end = rng.uniform(0, 2.5, n)
    return x, np.column_stack([np.minimum(time, end), time < end])


def case_control(n, rng):
    genotypes = rng.binomial(2, np.linspace(0.1, 0.5, 20), (n, 20))
    return genotypes, rng.random(n) < expit(0.9 * genotypes[:, ::5].sum(axis=1) - 2)


# Curves and interactions.


def friedman(n, rng):
    """The first function of Friedman (1991), Multivariate adaptive regression splines."""
    x = rng.random((n, 10))
    signal = 10 * np.sin(np.pi * x[:, 0] * x[:, 1]) + 20 * (x[:, 2] - 0.5) ** 2 + 10 * x[:, 3] + 5 * x[:, 4]
    return x, signal + 4 * rng.normal(size=n)


def weakest_link(n, rng):
    x = rng.normal(size=(n, 6))
    return x, x.min(axis=1) + 0.6 * rng.normal(size=n)


def directions(n, rng):
    """Two points on a circle. One turns twice as fast as the other."""
    angle = rng.uniform(0, 2 * np.pi, n)
    return [np.column_stack([np.cos(a), np.sin(a)]) for a in (angle, rng.vonmises(2 * angle, 1))]


def swiss_roll(n, rng):
    turn = rng.uniform(1.5, 4.5, n) * np.pi
    x = np.column_stack([turn * np.cos(turn), rng.uniform(0, 21, n), turn * np.sin(turn)])
    return x, turn + 3 * rng.normal(size=n)


def regression_tree(n, rng):
    x = rng.normal(size=(n, 4))
    leaf = np.where(x[:, 0] > 0, np.where(x[:, 1] > 0.5, 1.5, -0.5), np.where(x[:, 2] > -0.5, -0.5, 1))
    return x, leaf[:, None] + 1.2 * rng.normal(size=(n, 2))


def hot_spot(n, rng):
    """Counts of three species, which thrive around one place on a map."""
    place = rng.random((n, 2))
    nearness = np.exp(-((place - [0.4, 0.6]) ** 2).sum(axis=1, keepdims=True) / 0.08)
    return place, rng.poisson(1 + 1.5 * nearness, (n, 3))


# Real tables.


@cache
def table(name: str) -> np.ndarray:
    if name == "diabetes":
        return np.column_stack(datasets.load_diabetes(return_X_y=True, scaled=False))
    if name in ("wine", "digits"):
        return getattr(datasets, f"load_{name}")().data
    return getattr(more_datasets, name).load_pandas().data.to_numpy(float)


def subsample(name, x_columns, y_columns, n, rng):
    rows = rng.choice(table(name), n, replace=False)
    return rows[:, x_columns], rows[:, y_columns]


def real(name, split, n, x_columns, y_columns):
    return Alternative(f"{name}: {split}", n, partial(subsample, name, x_columns, y_columns))


PIXELS = np.arange(64).reshape(8, 8)
HELD_OUT = {
    "A shared scale": [
        Alternative("Student's t", 50, student),
        Alternative("Laplace", 65, laplace),
        Alternative("turbulent days", 40, turbulent_days),
        Alternative("counts with one exposure", 30, exposure),
    ],
    "Shared clusters": [
        Alternative("latent classes", 50, latent_classes),
        Alternative("a rare cluster", 65, rare_cluster),
        Alternative("corners of a cube", 40, cube_corners),
        Alternative("topics", 30, topics),
    ],
    "Trends": [
        Alternative("questionnaires", 50, questionnaires),
        Alternative("past and future", 40, past_and_future),
        Alternative("Clayton", 50, clayton),
        Alternative("compositions", 16, compositions),
        Alternative("survival", 50, survival),
        Alternative("cases and controls", 80, case_control),
    ],
    "Curves and interactions": [
        Alternative("Friedman's function", 25, friedman),
        Alternative("the weakest link", 30, weakest_link),
        Alternative("directions", 80, directions),
        Alternative("Swiss roll", 80, swiss_roll),
        Alternative("a regression tree", 50, regression_tree),
        Alternative("a hot spot", 125, hot_spot),
    ],
    "Real tables": [
        real("wine", "first columns, last", 8, range(6), range(6, 13)),
        real("wine", "minerals, colour", 30, [2, 3, 4], [9, 10]),
        real("digits", "top, bottom", 10, range(32), range(32, 64)),
        real("digits", "left, right", 10, PIXELS[:, :4].ravel(), PIXELS[:, 4:].ravel()),
        real("diabetes", "body, serum", 16, range(4), range(4, 10)),
        real("diabetes", "baseline, progress", 12, range(10), [10]),
        real("anes96", "person, politics", 100, [0, 1, 6, 7, 8], [2, 3, 4, 5, 9]),
        real("anes96", "place and news, status", 40, [0, 1], [6, 7, 8]),
        real("randhie", "plan, visits", 250, range(1, 5), [0]),
        real("randhie", "health, visits", 80, range(5, 10), [0]),
        real("star98", "pupils, schools", 12, range(2, 6), range(6, 14)),
        real("star98", "spending, results", 20, range(7, 11), [0, 1]),
    ],
}
