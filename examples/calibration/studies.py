"""Random designs: clusters, strata, series and panels, with all that real tables bring.

Each gives two unrelated blocks of columns. *Unrelated* is meant as the tests mean it: in each stratum, the X and the Y
of a row picked at random are independent. The rows of a cluster may still be tied to each other across the two blocks.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.signal import lfilter
from scipy.special import ndtr, ndtri


class Rows(NamedTuple):
    """Values on about the standard normal scale, with the arguments that declare their design."""

    x: np.ndarray
    y: np.ndarray
    design: dict[str, Any]


class Design(NamedTuple):
    """`units` is about the number of independent rows that it is worth. A series with a fault is not `stationary`."""

    draw: Callable[[np.random.Generator], Rows]
    rows: int
    units: float
    words: list[str]
    stationary: bool = True


def log_uniform(rng: np.random.Generator, low: float, high: float) -> int:
    return round(np.exp(rng.uniform(np.log(low), np.log(high))))


def _series(rng: np.random.Generator, shape: tuple[int, ...], coefficient: float, skewed: bool = False) -> np.ndarray:
    """Stationary AR(1) series of variance 1, along the first axis."""
    longer = (shape[0] + 80, *shape[1:])
    shocks = rng.exponential(size=longer) - 1 if skewed else rng.normal(size=longer)
    return lfilter([np.sqrt(1 - coefficient**2)], [1, -coefficient], shocks, axis=0)[80:]


@dataclass
class _Clusters:
    """Each column is a cluster's effect plus a series within the cluster. `shares` are the effects' of the variance."""

    dims: tuple[int, int]
    count: int
    mean_size: int
    size_law: str
    shares: np.ndarray
    coefficient: float
    time: str
    tie: str
    strata: str
    stratum_count: int

    def _sizes(self, rng: np.random.Generator, effects: np.ndarray) -> np.ndarray:
        if self.size_law == "equal sizes":
            return np.full(self.count, self.mean_size)
        if self.size_law == "skewed sizes":
            return 1 + rng.poisson(self.mean_size * np.exp(rng.normal(size=self.count) * 0.8 - 0.5))
        if self.size_law == "one giant":
            return np.append(self.mean_size * max(2, self.count // 4), np.full(self.count - 1, self.mean_size))
        if self.size_law == "sizes follow x":
            return rng.poisson(self.mean_size * np.exp(0.6 * effects[:, 0] - 0.2))
        if self.size_law == "sizes follow x and y":
            # The mean is a product, so a random row's X and Y stay independent.
            return rng.poisson(self.mean_size * np.exp(0.4 * effects[:, 0] - 0.4 * effects[:, -1] - 0.2))
        return rng.integers(1, 2 * self.mean_size, self.count)

    def __call__(self, rng: np.random.Generator) -> Rows:
        columns = sum(self.dims)
        effects = rng.normal(size=(self.count, columns))
        sizes = self._sizes(rng, effects)
        cluster = np.repeat(np.arange(self.count), sizes)
        visit = np.arange(len(cluster)) - np.repeat(sizes.cumsum() - sizes, sizes)
        noise = _series(rng, (sizes.max() + 1, self.count, columns), self.coefficient)
        within = noise[visit, cluster]
        if self.tie == "y is the next x":
            within[:, -1] = noise[visit + 1, cluster, 0]
        if self.tie == "y is x rotated":  # Within a cluster y is a function of x, but the turn is random.
            within[:, -1] = ndtri((ndtr(within[:, 0]) + rng.random(self.count)[cluster]) % 1)
        values = np.sqrt(self.shares) * effects[cluster] + np.sqrt(1 - self.shares) * within

        # If both sides changed with time they would be dependent, unless the visits are the strata.
        time = (visit + rng.random(self.count)[cluster]) / sizes[cluster] - 0.5
        if self.strata == "visits as strata":
            time = visit / (2 * self.mean_size) - 0.25
        timed = [0, -1] if self.strata == "visits as strata" else [0]
        if self.time == "x is time":
            values[:, 0] = 3.5 * time
        if self.time == "trends":
            values[:, timed] = 0.7 * values[:, timed] + 2.5 * time[:, None]
        if self.time == "random slopes":
            slopes = rng.normal(1, 2.5, (self.count, len(timed)))
            values[:, timed] = 0.7 * values[:, timed] + slopes[cluster] * time[:, None]

        design = {"clusters": cluster}
        if self.strata == "visits as strata":
            design["strata"] = visit
        if self.strata == "clusters within strata":
            design["strata"] = cluster % self.stratum_count
        if self.strata == "strata that cross":
            design["strata"] = rng.integers(self.stratum_count, size=len(cluster))
        return Rows(values[:, : self.dims[0]], values[:, self.dims[0] :], design)


def clusters(rng: np.random.Generator, dims: tuple[int, int], strata: str = "", whole: bool = False) -> Design:
    """With `whole`, a cluster's x and y are independent as wholes, which is what an exchange of clusters tests."""
    count = log_uniform(rng, 6, 300)
    mean_size = log_uniform(rng, 2, min(30 if strata != "visits as strata" else 8, 900 / count))
    laws = ["equal sizes", "uniform sizes", "uniform sizes", "skewed sizes", "sizes follow x"]
    if not whole:
        # Among those who stay for a late visit, sizes that follow both sides would make X and Y dependent.
        laws += ["one giant", "sizes follow x" if strata == "visits as strata" else "sizes follow x and y"]
    size_law = str(rng.choice(laws))
    shares = rng.choice([0, 0.3, 0.6, 0.9, 1], 2, p=[0.15, 0.25, 0.3, 0.2, 0.1]).repeat(dims)
    time = str(rng.choice(["", "", "trends", "random slopes", "trends" if "visits" in strata else "x is time"]))
    tie = "" if whole else str(rng.choice(["", "", "", "y is the next x", "y is x rotated"]))
    coefficient = 0 if tie == "y is the next x" else rng.choice([0, 0.5, 0.9])
    stratum_count = log_uniform(rng, 2, max(2, count / 4 if "within" in strata else 6))
    draw = _Clusters(dims, count, mean_size, size_law, shares, coefficient, time, tie, strata, stratum_count)
    words = [f"{count} clusters of {mean_size}", size_law, f"shares {shares[0]:g} and {shares[-1]:g}", time, tie]
    words += [f"{stratum_count} strata"] * (strata not in ("", "visits as strata"))
    worth = count * mean_size / (1 + (mean_size - 1) * max(shares[0] * shares[-1], coefficient**2 / 2))
    return Design(draw, count * mean_size, worth, words)


def strata(rng: np.random.Generator, dims: tuple[int, int]) -> Design:
    count = log_uniform(rng, 2, 100)
    mean_size = log_uniform(rng, 5, 600 / count)
    sizes = 1 + rng.poisson(mean_size * np.exp(rng.normal(size=count) * rng.choice([0, 0.8])))
    labels = np.repeat(np.arange(count), sizes)

    def draw(rng: np.random.Generator) -> Rows:
        x, y = (rng.normal(size=(len(labels), dim)) for dim in dims)
        return Rows(x, y, {"strata": labels})

    return Design(draw, len(labels), len(labels), [f"{count} strata of {mean_size}"])


def series(rng: np.random.Generator, dims: tuple[int, int], panel: bool = False) -> Design:
    """In a panel the series may differ in length and in persistence, which x and y then share."""
    count = log_uniform(rng, 2, 120) if panel else 1
    length = log_uniform(rng, 6, min(200, 1200 / count)) if panel else log_uniform(rng, 30, 500)
    lengths = rng.integers(length * 2 // 3, length * 4 // 3, count) if rng.random() < 0.5 else np.full(count, length)
    top = rng.uniform(0, 0.9)
    coefficients = top * (rng.random(count) if panel and rng.random() < 0.3 else np.ones(count))
    skewed = rng.random() < 0.3
    fault = str(rng.choice(["", "trend", "random walk", "season"], p=[0.76, 0.12, 0.06, 0.06]))
    height = rng.uniform(0.5, 4)
    period = rng.uniform(4, 24)

    def one(rng: np.random.Generator, n: int, coefficient: float) -> np.ndarray:
        values = _series(rng, (n, sum(dims)), coefficient, skewed)
        if fault == "trend":  # A fault is in one column of each side.
            values[:, [0, -1]] += height * np.linspace(-0.5, 0.5, n)[:, None]
        if fault == "season":
            values[:, [0, -1]] += height / 2 * np.sin(2 * np.pi * np.arange(n) / period)[:, None]
        if fault == "random walk":
            walks = rng.normal(size=(n, 2)).cumsum(axis=0)
            values[:, [0, -1]] = (walks - walks.mean(axis=0)) / walks.std(axis=0)
        return values

    def draw(rng: np.random.Generator) -> Rows:
        values = np.concatenate([one(rng, n, coefficient) for n, coefficient in zip(lengths, coefficients)])
        design = {"serial": True} | ({"strata": np.repeat(np.arange(count), lengths)} if panel else {})
        return Rows(values[:, : dims[0]], values[:, dims[0] :], design)

    words = [f"{count} series of {length}", f"AR {top:.2f}", "skewed" * skewed, fault and f"{fault} {height:.1f}"]
    return Design(draw, int(lengths.sum()), lengths.sum() * (1 - top**2) / (1 + top**2), words, not fault)


MARGINS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "continuous": lambda z: z,
    "Likert": lambda z: np.digitize(z, [-1, -0.3, 0.3, 1]),
    "zero-inflated": lambda z: np.maximum(z, 0.3),
    "binary": lambda z: z > 0.3,
    "rare binary": lambda z: z > 1.4,
}
