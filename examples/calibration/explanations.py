"""How often `explain` names a false region or a false column, and how often its interval covers.

Every sample is a new case: its design, margins, size and dependence are drawn at random. Each column is made from a
standard normal one, whose rows depend on each other as the design says, so the true correlation is known.
"""

import argparse
import sys
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed
from scipy.signal import lfilter
from scipy.stats import binom, norm

import srcov

DESIGNS = ["independent", "strata", "clusters", "clusters in strata", "series", "panel"]
MARGINS = ["continuous", "Likert", "rare binary", "zero-inflated"]
RESAMPLES = 199
ALLOWED = 0.06


class Case(NamedTuple):
    """`normal` draws a column. `shifts` are the strata's means, none above 0."""

    labels: dict[str, Any]
    normal: Callable[[], np.ndarray]
    shifts: np.ndarray
    rng: np.random.Generator

    def observed(self, latent: np.ndarray, margin: str | None = None) -> np.ndarray:
        """A random margin. Each value is the top of its range, so a cut of the column is one of `latent`."""
        values = latent + self.shifts
        margin = margin or self.rng.choice(MARGINS, p=[0.4, 0.3, 0.15, 0.15])
        if margin == "continuous":
            return values
        if margin == "zero-inflated":
            return np.maximum(values, norm.ppf(self.rng.uniform(0.3, 0.9)))
        shares = self.rng.dirichlet(np.full(self.rng.integers(2, 8), 2.0)).cumsum()[:-1]
        tops = np.append(norm.ppf(shares if margin == "Likert" else self.rng.uniform(0.75, 0.98)), 99)
        return tops[tops.searchsorted(values)]

    def explain(self, x: Any, y: Any) -> srcov.Explanation:
        return srcov.explain(x, y, **self.labels, n_resamples=RESAMPLES, rng=self.rng)


def _case(design: str, rng: np.random.Generator, most_rows: int) -> Case:
    n = round(np.exp(rng.uniform(np.log(20 if design == "independent" else 120), np.log(most_rows))))
    labels: dict[str, Any] = {"serial": design in ("series", "panel")}
    strata = np.zeros(n, int)
    if "strata" in design or design == "panel":
        count = rng.integers(2, 5) if "clusters" in design else round(np.exp(rng.uniform(np.log(2), np.log(n / 12))))
        strata = labels["strata"] = np.arange(n) * count // n if design == "panel" else rng.integers(count, size=n)
    clusters = np.arange(n)
    if "clusters" in design:
        sizes = rng.gamma(4, size=rng.integers(20, 61))
        clusters = labels["clusters"] = rng.choice(len(sizes), n, p=sizes / sizes.sum())
    shared = rng.uniform(0, 0.8)

    def normal() -> np.ndarray:
        if labels["serial"]:  # Each series starts afresh, from the stationary law of an AR(1) process.
            series = [rng.normal(size=50 + length) for length in np.bincount(strata)]
            return np.concatenate([lfilter([np.sqrt(1 - shared**2)], [1, -shared], each)[50:] for each in series])
        return np.sqrt(shared) * rng.normal(size=n)[clusters] + np.sqrt(1 - shared) * rng.normal(size=n)

    return Case(labels, normal, -rng.uniform(0, 1, n)[strata] * ("strata" in labels), rng)


def regions_if_independent(case: Case) -> bool:
    return bool(case.explain(case.observed(case.normal()), case.observed(case.normal())).regions)


def cuts_beside_a_dependence(case: Case) -> bool:
    """y copies x where both are negative. So the test mostly rejects, yet the minor is 0 at every cut above 0."""
    first, second = case.normal(), case.normal()
    x, y = case.observed(first), case.observed(np.where((first < 0) & (second < 0), first, second))
    found = case.explain(x, y).map
    x_null, y_null = (
        [data[data <= below.value].max() >= 0 for below, _ in cuts.sides] for data, cuts in zip((x, y), found)
    )
    return bool((found.pvalues[np.logical_or.outer(x_null, y_null).astype(bool)] <= 0.05).any())


def _with_noise(case: Case, columns: list[np.ndarray], most: int) -> np.ndarray:
    """Columns of noise, which depend on each other, follow the given ones."""
    common, weight = case.normal(), case.rng.choice([0, 0.7])
    count = case.rng.integers(most // 2, most + 1)
    noise = [weight * common + np.sqrt(1 - weight**2) * case.normal() for _ in range(count)]
    return np.column_stack([case.observed(column) for column in columns + noise])


def columns_if_independent(case: Case) -> bool:
    return bool(case.explain(_with_noise(case, [case.normal()], 4), _with_noise(case, [case.normal()], 1)).columns)


def columns_beside_a_dependence(case: Case) -> bool:
    """y depends on two columns, through their sum or their product. It is an error to name any other."""
    first, second = case.normal(), case.normal()
    signal = (first + second) / 2 if case.rng.random() < 0.5 else first * second
    found = case.explain(_with_noise(case, [first, second], 4), _with_noise(case, [signal + case.normal() / 2], 1))
    return any(column.name not in ("x[0]", "x[1]", "y", "y[0]") for column in found.columns)


def _misses(case: Case, correlation: float) -> bool | None:
    first = case.normal()
    second = case.rng.choice([-1, 1]) * correlation * first + np.sqrt(1 - correlation**2) * case.normal()
    found = case.explain(case.observed(first), case.observed(second)).equivalent_correlation
    return None if found is None else not found.low <= correlation <= found.high


def interval_near_independence(case: Case) -> bool | None:
    """Up to four standard errors from 0, and a quarter of the time at 0."""
    return _misses(case, min(0.5, 4 / np.sqrt(len(case.shifts))) * max(0, case.rng.uniform(-1 / 3, 1)))


def interval_under_dependence(case: Case) -> bool | None:
    return _misses(case, case.rng.uniform(0.2, 0.95))


# Each returns whether there was an error, or None if no interval was given. With it stands the most rows.
EXPERIMENTS = {
    regions_if_independent: 2000,
    cuts_beside_a_dependence: 2000,
    columns_if_independent: 400,
    columns_beside_a_dependence: 400,
    interval_near_independence: 2000,
    interval_under_dependence: 2000,
}


def _errors(number: int, design: str, count: int, seed: int) -> list[bool]:
    experiment, most_rows = list(EXPERIMENTS.items())[number]
    rng = np.random.default_rng([seed, number, DESIGNS.index(design)])
    with warnings.catch_warnings(action="ignore"):  # A sample counts whether or not it gave a warning.
        outcomes = [experiment(_case(design, rng, most_rows)) for _ in range(count)]
    return [outcome for outcome in outcomes if outcome is not None]


def main(quick: bool = False, jobs: int = 1, seed: int = 0) -> bool:
    """Print the rates of error, and say whether none is significantly above what is allowed."""
    counts = {design: 1 if quick else 400 if design == "independent" else 120 for design in DESIGNS}
    cells = [(number, design) for number in range(len(EXPERIMENTS)) for design in DESIGNS]
    found = Parallel(jobs)(delayed(_errors)(number, design, counts[design], seed) for number, design in cells)
    print("\n### Explanations: the share with a false finding, or an interval that misses\n")
    print(f"| | {' | '.join(DESIGNS)} | all | samples |\n|{'---|' * (len(DESIGNS) + 3)}")
    judged = []
    for number, experiment in enumerate(EXPERIMENTS):
        row = found[number * len(DESIGNS) : (number + 1) * len(DESIGNS)]
        row.append(np.concatenate(row))
        rates = " | ".join(f"{np.mean(errors):.1%}" if len(errors) else "" for errors in row)
        print(f"| {experiment.__name__.replace('_', ' ').capitalize()} | {rates} | {len(row[-1])} |")
        judged += row
    failures = sum(binom.sf(sum(errors) - 1, len(errors), ALLOWED) < 0.05 / len(judged) for errors in judged)
    print(f"\nSignificantly above {ALLOWED:.0%}, allowing for {len(judged)} rates: {failures}")
    return not failures


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a few seeded cases, as the tests run it")
    parser.add_argument("--jobs", type=int, default=1, help="the number of processes")
    parser.add_argument("--seed", type=int, default=0, help="fixes the cases")
    options = parser.parse_args()
    sys.exit(0 if main(options.quick, options.jobs, options.seed) else 1)
