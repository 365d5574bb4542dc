"""Level and power with strata, clusters and series, beside the level of the test that ignores them."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from scipy.signal import lfilter
from scipy.stats import binom

import srcov

# Two unrelated variables with some structure in their rows, and the argument that declares it.
Draw = Callable[[np.random.Generator], tuple[np.ndarray, np.ndarray, dict[str, Any]]]
SLOPE = 0.3
MEASURES = ["tau", "tau_star", "orthant"]


def stratified(sizes: list[int], rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, dict[str, Any]]:
    labels = np.repeat(np.arange(len(sizes)), sizes)
    x, y = rng.normal(size=(2, len(labels))) + np.linspace(0, 3, len(sizes))[labels]
    return x, y, {"strata": labels}


def clustered(count: int, largest: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, dict[str, Any]]:
    sizes = np.exp(rng.uniform(0, np.log(largest + 1), count)).astype(int)
    labels = np.repeat(np.arange(count), sizes)
    x, y = rng.normal(size=(2, count))[:, labels] + rng.normal(size=(2, len(labels)))
    return x, y, {"clusters": labels}


def series(n: int, coefficient: float, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, dict[str, Any]]:
    x, y = lfilter([1], [1, -coefficient], rng.normal(size=(2, n + 100)))[:, 100:]
    return x, y, {"serial": True}


DESIGNS: dict[str, Draw] = {
    "3 strata of 20, 40 and 60 rows": partial(stratified, [20, 40, 60]),
    "20 strata of 3 to 9 rows": partial(stratified, [3, 5, 6, 7, 9] * 4),
    "2 strata of 200 and 300 rows": partial(stratified, [200, 300]),
    "15 clusters of 1 to 30 rows": partial(clustered, 15, 30),
    "60 clusters of 1 to 10 rows": partial(clustered, 60, 10),
    "AR(1) 0.8, 300 rows": partial(series, 300, 0.8),
    "AR(1) 0.5, 100 rows": partial(series, 100, 0.5),
    "AR(1) 0.95, 1,000 rows": partial(series, 1000, 0.95),
}


def _rates(name: str, draw: Draw, tests: int) -> tuple[float, float, float]:
    """The level if the design is ignored, the level, and the power against a trend."""
    warnings.simplefilter("ignore")  # Tests that warn are counted too.
    rng = np.random.default_rng(0)

    def rejected(count: int, slope: float, declared: bool) -> float:
        rejections = 0
        for _ in range(count):
            x, y, design = draw(rng)
            options = design if declared else {}
            rejections += srcov.independence_test(name, x, y + slope * x, n_resamples=99, rng=rng, **options)[1] <= 0.05
        return rejections / count

    return rejected(tests // 5, 0, False), rejected(tests, 0, True), rejected(tests // 5, SLOPE, True)


def designs(quick: bool, jobs: int) -> bool:
    tests = 10 if quick else 2000
    names = MEASURES[:1] if quick else MEASURES
    cases = [(label, name) for label in DESIGNS for name in names]
    rates = Parallel(jobs)(delayed(_rates)(name, DESIGNS[label], tests) for label, name in cases)
    print("\n### Strata, clusters and series\n")
    print(f"| Level; level if ignored; power | {' | '.join(names)} |\n|{'---|' * (1 + len(names))}")
    for label, row in zip(DESIGNS, np.reshape(rates, (len(DESIGNS), -1, 3))):
        cells = [f"{level:.1%}; {ignored:.0%}; {power:.0%}" for ignored, level, power in row]
        print(f"| {label} | {' | '.join(cells)} |")
    highest = round(tests * max(level for _, level, _ in rates))
    return binom.sf(highest - 1, tests, 0.06) >= 0.05 / len(cases)
