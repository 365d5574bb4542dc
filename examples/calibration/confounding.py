"""Random cases in which covariates drive both x and y, for tests of conditional independence.

A case takes one law of the covariates, one kind of confounding, one link from x to y, and a way to record each of
them. The test was tuned on `TUNING`. `REPORTING` was fixed before that, and serves only for the published figures.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import expit, ndtr

Draw = Callable[[int, np.random.Generator], np.ndarray]
Surface = Callable[[np.ndarray], np.ndarray]

_ROWS_TO_SCALE = 20_000


class Family(NamedTuple):
    covariates: list[str]
    confounding: list[str]
    links: list[str]
    noises: list[str]
    records: list[str]


TUNING = Family(
    ["normal", "correlated", "uniform", "some binary", "skewed", "heavy tails", "mixture", "some ordinal"],
    [
        "linear",
        "additive curves",
        "interaction",
        "bump",
        "common scale",
        "post-nonlinear",
        "neural network",
        "Friedman",
        "hinges",
        "saturating",
        "multiplicative",
    ],
    [
        "linear",
        "parabola",
        "sign of a covariate",
        "shared scale",
        "hidden cause",
        "threshold",
        "sine",
        "subgroup",
        "slope follows a covariate",
        "noise grows with x",
    ],
    ["normal", "exponential", "Laplace", "uniform", "Student"],
    ["as it is"] * 6 + ["counts", "split in two", "rounded", "five grades", "censored"],
)
REPORTING = Family(
    ["a chain", "two humps", "some zero-inflated", "some counts"],
    ["two indexes", "distance", "random waves", "ratio", "modified slope", "Ishigami"],
    ["V", "levelling off", "in some rows", "joint outliers", "cosine", "slope follows a curve"],
    ["logistic", "gamma", "two humps"],
    ["as it is", "as it is", "as it is", "three grades", "top-coded", "successes of ten"],
)


def _covariates(law: str, count: int, rng: np.random.Generator) -> Draw:
    """Each has about mean 0 and variance 1."""
    loadings = rng.uniform(-0.8, 0.8, count) * (law not in ("normal", "uniform"))
    centres = rng.normal(size=(3, count))
    some = rng.random(count) < 0.5

    def draw(n: int, rng: np.random.Generator) -> np.ndarray:
        z = loadings * rng.normal(size=(n, 1)) + np.sqrt(1 - loadings**2) * rng.normal(size=(n, count))
        match law:
            case "uniform":
                return 12**0.5 * (ndtr(z) - 0.5)
            case "some binary":
                return np.where(some, np.sign(z - 0.3), z)
            case "skewed":
                return (np.exp(z / 2) - 1.13) / 0.6
            case "heavy tails":
                return z / np.sqrt(rng.chisquare(6, (n, 1)) / 4)
            case "mixture":
                return 0.8 * centres[rng.integers(3, size=n)] + 0.6 * z
            case "some ordinal":
                return np.where(some, np.clip(np.round(z), -2, 2), z)
            case "a chain":
                return z.cumsum(axis=1) / np.sqrt(np.arange(1, count + 1))
            case "two humps":
                return 0.8 * np.sign(z) + 0.6 * rng.normal(size=z.shape)
            case "some zero-inflated":
                return np.where(some, (np.maximum(z, 0) - 0.4) / 0.6, z)
            case "some counts":
                return np.where(some, (rng.poisson(3 * np.exp(z / 3)) - 3.2) / 2.1, z)
        return z

    return draw


def _surface(kind: str, count: int, rng: np.random.Generator) -> Surface:
    """A function of the covariates. The first few matter most, so that two such functions have much in common."""
    slopes = rng.normal(1, 0.5, count) * rng.uniform(0.6, 1) ** np.arange(count)
    slopes /= np.linalg.norm(slopes)
    curves = [np.tanh, np.square, np.abs, np.cos, np.positive]
    chosen = rng.integers(len(curves), size=count)
    outer = [np.tanh, np.square, lambda t: t**3, lambda t: np.exp(-abs(t)), np.positive][rng.integers(5)]
    weights = slopes[:, None] * rng.normal(0.5, 1, (count, 6))
    offsets, heights = rng.normal(size=(2, 6))
    knots = rng.uniform(-1, 1, count)

    def surface(z: np.ndarray) -> np.ndarray:
        a, b, c, d, e = z[:, np.arange(5) % count].T
        match kind:
            case "additive curves":
                return sum(slope * curves[k](column) for slope, k, column in zip(slopes, chosen, z.T))
            case "interaction":
                return a * b + z @ slopes
            case "bump":
                return 3 * np.exp(-((a - offsets[0] / 2) ** 2 + b**2) / 2) + z @ slopes / 2
            case "post-nonlinear":  # After Zhang, Peters, Janzing and Schölkopf (2011).
                return outer(z @ slopes)
            case "neural network":
                return np.tanh(z @ weights + offsets) @ (1 + heights)
            case "Friedman":  # Friedman (1991), Annals of Statistics 19, 1–67.
                a, b, c, d, e = ndtr(np.array([a, b, c, d, e]))
                return 10 * np.sin(np.pi * a * b) + 20 * (c - 0.5) ** 2 + 10 * d + 5 * e
            case "hinges":
                return np.maximum(z - knots, 0) @ slopes + np.maximum(a, b) / 2
            case "saturating":
                return expit(2 * a) * expit(2 * b + offsets[0]) + z @ slopes / 8
            case "two indexes":
                return np.sin(z @ slopes) + np.logaddexp(0, z @ weights[:, 0])
            case "distance":
                return np.sqrt(1 + (a - offsets[0] / 2) ** 2 + (b - offsets[1] / 2) ** 2 + c**2)
            case "random waves":
                return np.cos(z @ weights / 1.5 + offsets) @ heights + z @ slopes / 2
            case "ratio":
                return (2 + a) / (1 + b**2) + z @ slopes / 2
            case "modified slope":
                return z @ slopes * (1 + np.tanh(2 * b))
            case "Ishigami":  # Ishigami and Homma (1990).
                a, b, c = np.pi * (2 * ndtr(np.array([a, b, c])) - 1)
                return np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a)
        return z @ slopes

    return surface


def _noise(law: str, n: int, rng: np.random.Generator) -> np.ndarray:
    """With variance 1."""
    match law:
        case "exponential":
            return rng.exponential(size=n) - 1
        case "Laplace":
            return rng.laplace(size=n) / 2**0.5
        case "uniform":
            return rng.uniform(-(3**0.5), 3**0.5, n)
        case "Student":
            return rng.standard_t(5, n) * 0.6**0.5
        case "logistic":
            return rng.logistic(size=n) * 3**0.5 / np.pi
        case "gamma":
            return (rng.gamma(4, size=n) - 4) / 2
        case "two humps":
            return 0.8 * rng.choice([-1, 1], n) + 0.6 * rng.normal(size=n)
    return rng.normal(size=n)


def _linked(link: str, effect: float, e: np.ndarray, f: np.ndarray, z: np.ndarray, rng: np.random.Generator) -> tuple:
    """The noises of x and of y, made to depend on each other. With an `effect` of 0 they stay independent."""
    hidden = rng.normal(size=len(e))
    first = z[:, 0] - z[:, 0].mean()
    match link:
        case "hidden cause":
            return e + effect**0.5 * hidden, f + effect**0.5 * np.tanh(hidden)
        case "shared scale":
            return e * np.exp(effect**0.5 * hidden / 1.5), f * np.exp(effect**0.5 * hidden / 1.5)
        case "noise grows with x":
            return e, f * np.exp(effect * np.tanh(e) * 1.5)
        case "joint outliers":
            shock = 3 * hidden * (rng.random(len(e)) < effect / 3)
            return e + shock, f + shock
    shape = {
        "linear": e / 1.5,
        "parabola": e**2,
        "sign of a covariate": e * np.sign(first),
        "threshold": 2.5 * (e > 0.8),
        "sine": 1.5 * np.sin(2 * e + 1),
        "subgroup": 2 * e * (first > 0.5),
        "slope follows a covariate": e * first,
        "V": 1.7 * abs(e),
        "levelling off": np.minimum(e, 0.3),
        "in some rows": 2 * e * (hidden > 0.4),
        "cosine": 1.5 * np.cos(2 * e),
        "slope follows a curve": 2 * e * np.cos(1.5 * first),
    }[link]
    return e, f + effect * shape


def _recorded(how: str, values: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    match how:
        case "counts":
            return rng.poisson(2 * np.logaddexp(0, 1 + 2 * values)).astype(float)
        case "split in two":
            return (values > 0.4).astype(float)
        case "rounded":
            return np.round(values * 4)
        case "five grades":
            return np.digitize(values, [-1.2, -0.4, 0.3, 1.3]).astype(float)
        case "censored":
            return np.maximum(values, -0.5)
        case "three grades":
            return np.digitize(values, [-0.5, 0.7]).astype(float)
        case "top-coded":
            return np.minimum(values, 0.9)
        case "successes of ten":
            return rng.binomial(10, expit(1.5 * values)).astype(float)
    return values


class Case:
    """200 to 5,000 rows and 1 to 10 covariates, which explain 20% to 85% of the variance of each side."""

    def __init__(self, family: Family, rng: np.random.Generator) -> None:
        self.n = round(np.exp(rng.uniform(np.log(200), np.log(5000))))
        self.count = int(rng.integers(1, 11))
        self.law, self.confounding, self.link, self.noise = (str(rng.choice(names)) for names in family[:4])
        self.records = [str(name) for name in rng.choice(family.records, 2)]
        self.explained = rng.uniform(0.2, 0.85, 2)
        self.effect = rng.uniform(3, 7) / self.n**0.5
        self.covariates = _covariates(self.law, self.count, rng)
        self._surfaces = [_surface(self.confounding, self.count, rng) for _ in "xy"]
        many = self.covariates(_ROWS_TO_SCALE, rng)
        self._scales = [(surface(many).mean(), surface(many).std() or 1) for surface in self._surfaces]

    def draw(self, rng: np.random.Generator, dependent: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """x, y and the covariates."""
        z = self.covariates(self.n, rng)
        noises = _linked(self.link, self.effect * dependent, *self.noises(rng), z, rng)
        return *self.sides(z, noises, rng), z

    def noises(self, rng: np.random.Generator) -> np.ndarray:
        return np.array([_noise(self.noise, self.n, rng) for _ in "xy"])

    def sides(self, z: np.ndarray, noises: np.ndarray | tuple, rng: np.random.Generator) -> list[np.ndarray]:
        """x and y, from the covariates and their two noises."""
        sides = []
        for side, noise in enumerate(noises):
            mean, std = self._scales[side]
            signal = (self._surfaces[side](z) - mean) / std
            if self.confounding == "common scale":
                noise = noise * np.exp(0.5 * z[:, -1] - 0.25)
            if self.confounding == "multiplicative":
                noise = noise * (0.3 + 1.3 * expit(1.5 * signal))
            values = self.explained[side] ** 0.5 * signal + (1 - self.explained[side]) ** 0.5 * noise
            sides.append(_recorded(self.records[side], values, rng))
        return sides

    def __str__(self) -> str:
        covariates = f"{self.count} covariate{'s' * (self.count > 1)} ({self.law})"
        return f"{self.n:,} rows, {covariates}, {self.confounding}, x {self.records[0]}, y {self.records[1]}"
