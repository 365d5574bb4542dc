"""Measure the level of 5% tests and the coverage of 95% intervals, and print them as Markdown.

Tests use ``method="auto"``: at n = 40, where it resamples, and at the first n on a ladder where it trusts the
limit law, which is where that law is worst. The whole takes about an hour of processor time.
"""

import argparse
import warnings
from collections.abc import Callable

import numpy as np
from joblib import Parallel, delayed
from sympy.combinatorics import Permutation, PermutationGroup, SymmetricGroup

import srcov

u, w = srcov.points(3), srcov.points(4)
MEASURES = {name: name for name in ("tau", "tau_squared", "rho", "tau_star", "D", "R", "tau_star_p", "tau_star_j")} | {
    "circular": srcov.SRC(u[0] < u[1], group=SymmetricGroup(3)),
    "maximum": srcov.SRC(w[1, 2, 3] < w[0], group=PermutationGroup(Permutation(0, 1))),
}
BIVARIATE = "tau", "tau_squared", "rho", "tau_star"
LADDER = 80, 120, 160, 200, 240, 300, 360, 420, 500, 600, 800, 1000, 1500, 2000, 3000

Draw = Callable[[int, np.random.Generator], tuple[np.ndarray, np.ndarray]]


def margins(kind: str, correlation: float) -> Draw:
    """Normal variables with this correlation between X and Y, cut into levels or joined by a second X."""

    def draw(n: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        x, noise, extra = rng.normal(size=(3, n))
        y = correlation * x + np.sqrt(1 - correlation**2) * noise
        if kind == "multivariate":
            return np.column_stack([x, 0.5 * x + extra]), y
        if kind != "continuous":
            x = np.digitize(x, [-1, -0.3, 0.2, 0.8])
        return x, np.digitize(y, [-0.8, 0, 1]) if kind == "tied" else y

    return draw


def first_trusted(name: str, draw: Draw) -> int:
    """The least n on the ladder at which five samples all get the limit law."""
    options = {"n_simulations": 5, "n_resamples": 1, "rng": 0, "progress": False}
    return next(n for n in LADDER if srcov.power(MEASURES[name], draw, n, **options).methods == ("asymptotic",))


def level(name: str, kind: str, simulations: int, limit: bool) -> str:
    draw = margins(kind, 0)
    n = first_trusted(name, draw) if limit else 40
    if limit and kind == "multivariate":  # Each sample's spectrum is costly.
        simulations //= 4
    found = srcov.power(MEASURES[name], draw, n, n_simulations=simulations, n_resamples=99, rng=1, progress=False)
    return f"{found.power:.1%}" + f" ({n})" * limit


def coverage(name: str, kind: str, simulations: int, n: int = 100) -> str:
    """The estimates are unbiased, so the mean of many more of them stands for the true value."""
    draw, rng, measure = margins(kind, 0.7), np.random.default_rng(2), MEASURES[name]
    truth = np.mean([srcov.estimate(measure, *draw(n, rng)).value for _ in range(10 * simulations)])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", srcov.ApproximationWarning)  # Intervals that warn are counted too.
        intervals = [srcov.confidence_interval(measure, *draw(n, rng), progress=False) for _ in range(simulations)]
    return f"{np.mean([low <= truth <= high for low, high in intervals]):.1%}"


def table(title: str, cell: Callable[[str, str], str], names: list[str], kinds: list[str], jobs: int) -> None:
    def applicable(name: str, kind: str) -> str:
        return "" if kind == "multivariate" and name in BIVARIATE else cell(name, kind)

    print(f"\n### {title}\n\n| Measure | {' | '.join(kinds)} |\n|{'---|' * (1 + len(kinds))}")
    cells = Parallel(jobs, return_as="generator")(delayed(applicable)(name, kind) for name in names for kind in kinds)
    for name in names:
        print(f"| {name} | {' | '.join(next(cells) for _ in kinds)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a few simulations of two measures")
    parser.add_argument("--jobs", type=int, default=1, help="the number of processes")
    options = parser.parse_args()
    tests, intervals = (40, 5) if options.quick else (10_000, 2000)
    names = ["tau", "tau_star"] if options.quick else list(MEASURES)
    kinds = ["continuous", "tied", "mixed", "multivariate"]
    for title, cell in {
        "Level by the limit law, with n in brackets": lambda *case: level(*case, tests, True),
        "Coverage, n = 100": lambda *case: coverage(*case, intervals),
        "Level by resampling, n = 40": lambda *case: level(*case, tests, False),
    }.items():
        table(title, cell, names, kinds, options.jobs)


if __name__ == "__main__":
    main()
