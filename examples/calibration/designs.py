"""The level, the power and the coverage under designs that are drawn at random, each with a random statistic.

A case fails if it rejects significantly over 6% of its samples, or misses over 7%, *without a warning*. A case that
looks as if it might is run again on fresh samples, and only those are judged.
"""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import studies
from cases import random_measure
from joblib import Parallel, delayed
from scipy.stats import binom

import srcov

KINDS: dict[str, Callable[..., studies.Design]] = {
    "clusters": studies.clusters,
    "clusters within strata": partial(studies.clusters, strata="clusters within strata"),
    "visits as strata": partial(studies.clusters, strata="visits as strata"),
    "strata that cross": partial(studies.clusters, strata="strata that cross"),
    "clusters exchanged": partial(studies.clusters, whole=True),
    "strata": studies.strata,
    "a series": studies.series,
    "a panel": partial(studies.series, panel=True),
}
TURNS = [*KINDS, "clusters", "clusters", "clusters", "a panel"]
MOST_REJECTED = 0.06
MOST_MISSED = 0.07
EFFECT = 3.5  # A slope of so many standard errors, for the independent rows that the design is worth.
MOST_SECONDS = 0.004  # A case is drawn again if one estimate is planned to take longer.
REFUSALS = "too few", "exchanged whole"  # These count as warnings. Any other error stops the run.
POOLED = 100  # So many samples together stand for the population.


class Case(NamedTuple):
    kind: str
    design: studies.Design
    dims: tuple[int, int]
    function: str
    measure: srcov.Measure | str
    options: dict[str, Any]
    margins: tuple[str, str]
    missing: str
    order: str
    slope_spread: float

    def describe(self) -> str:
        name = self.measure if isinstance(self.measure, str) else f"a measure of order {self.measure.order}"
        words = [self.kind, *self.design.words, self.function, name, f"dims {self.dims}", *self.margins]
        words += [self.missing, self.order, *(f"{key}={value}" for key, value in self.options.items())]
        return ", ".join(filter(None, words))


def random_statistic(rng: np.random.Generator, function: str) -> tuple[srcov.Measure | str, tuple[int, int], dict]:
    """A measure, the dimensions of the data, and the options that choose its statistic."""
    if function == "mutual":
        name = str(rng.choice(["tau", "rho", "tau_star", "D"]))
        return name, (1, int(rng.integers(2, 5))), {"by": str(rng.choice(["max", "sum"]))}
    options = {"standardize": True} if rng.random() < 0.25 else {}
    if rng.random() < 0.25:
        options["statistic"] = "v"
    if function == "test" and rng.random() < 0.3:
        if rng.random() < 0.7:
            return "orthant", tuple(rng.choice([1, 2, 3, 10], 2).tolist()), options
        return str(rng.choice(["D", "tau_star_p", "tau_star_j"])), (2, int(rng.integers(1, 3))), options
    if rng.random() < 0.3:
        return random_measure(rng, several_columns=False)[1], (1, 1), options
    return str(rng.choice(["tau", "tau", "rho", "tau_star", "tau_star", "D", "R", "orthant"])), (1, 1), options


def random_case(number: int, seed: int) -> Case:
    rng = np.random.default_rng([seed, number])
    kind = TURNS[number % len(TURNS)]
    function = str(rng.choice(["test", "pairwise", "mutual"], p=[0.76, 0.12, 0.12]))
    margins = tuple(rng.choice(list(studies.MARGINS), 2, p=[0.5, 0.2, 0.12, 0.1, 0.08]).tolist())
    ties = margins != ("continuous", "continuous")
    while True:
        measure, dims, options = random_statistic(rng, function)
        design = KINDS[kind](rng, dims)
        if _is_quick(measure, dims if function != "mutual" else (1, 1), design.rows, ties, options):
            break
    missing = str(rng.choice(["", "missing at random", "large x missing"], p=[0.7, 0.15, 0.15]))
    is_serial = "series" in kind or "panel" in kind
    order = "" if is_serial else str(rng.choice(["", "sorted", "shuffled"]))
    return Case(kind, design, dims, function, measure, options, margins, missing, order, rng.choice([0, 0, 0.3]))


def _is_quick(measure: srcov.Measure | str, dims: tuple[int, int], n: int, ties: bool, options: dict) -> bool:
    """A kernel that is 0 for these data would make an empty case."""
    try:
        seconds = srcov.plan(measure, n, dims, ties=ties, statistic=options.get("statistic")).seconds
        if srcov.plan(measure, POOLED * n, dims, ties=ties).seconds > 4:
            return False
    except srcov.TooCostlyError:
        return False
    rows = np.arange(30) % 20
    with warnings.catch_warnings(action="ignore"):
        return seconds <= MOST_SECONDS and (isinstance(measure, str) or srcov.estimate(measure, rows, rows).value != 0)


def table(case: Case, slope: float, rng: np.random.Generator) -> studies.Rows:
    """A sample as a user would have it. The last column of y rises with the first of x, by this `slope`."""
    x, y, design = case.design.draw(rng)
    if slope:
        slopes = slope
        if "clusters" in design:
            slopes += case.slope_spread * rng.normal(size=design["clusters"].max() + 1)[design["clusters"]]
        y[:, -1] = (y[:, -1] + slopes * x[:, 0]) / np.hypot(1, slope)
    chance = {"": 0, "missing at random": 0.1, "large x missing": 0.3 * (x[:, 0] > 0.5)}[case.missing]
    is_missing = rng.random(len(x)) < chance
    # Strata differ on both sides, so a test that ignored them would always reject.
    shift = 3.0 * np.reshape(design.get("strata", 0), (-1, 1))
    x, y = (studies.MARGINS[margin](side) + shift for margin, side in zip(case.margins, (x, y)))
    x[is_missing, 0] = np.nan
    order = np.arange(len(x))
    if case.order:
        order = np.lexsort((y[:, -1], x[:, 0])) if case.order == "sorted" else rng.permutation(order)
    return studies.Rows(
        x[order], y[order], {key: np.asarray(v)[order] if np.ndim(v) else v for key, v in design.items()}
    )


def _pvalue(case: Case, rows: studies.Rows, rng: np.random.Generator) -> float:
    method = "permutation" if case.kind == "clusters exchanged" else "auto"
    options = rows.design | case.options | {"method": method, "n_resamples": 99, "nan_policy": "omit", "rng": rng}
    if case.function == "mutual":
        return srcov.mutual_independence_test(case.measure, np.column_stack([rows.x, rows.y]), **options).pvalue
    if case.function == "pairwise":
        return srcov.pairwise(case.measure, rows.x, rows.y, pvalues=True, **options).pvalue[0, 0]
    return srcov.independence_test(case.measure, rows.x, rows.y, **options).pvalue


class Rates(NamedTuple):
    """Of so many samples: the shares that erred, that warned, and that erred without a warning."""

    count: int
    erred: float
    warned: float
    silent: float


def _rates(errs: Callable[[], bool], count: int) -> Rates:
    erred, warned = np.zeros((2, count), bool)
    for i in range(count):
        with warnings.catch_warnings(record=True, action="always") as given:
            try:
                erred[i] = errs()
                warned[i] = bool(given)
            except ValueError as error:
                if not any(words in str(error) for words in REFUSALS):
                    raise
                warned[i] = True
    return Rates(count, erred.mean(), warned.mean(), np.mean(erred & ~warned))


def _confirmed(errs: Callable[[], bool], count: int, most: float) -> Rates:
    rates = _rates(errs, count)
    return _rates(errs, 5 * count) if rates.silent > most + 0.005 and count >= 100 else rates


def _covers(case: Case, slope: float, rng: np.random.Generator) -> Callable[[], bool]:
    """A function that draws an interval, and says whether it missed."""
    columns = [-1] if case.function == "mutual" else slice(None)
    options = {"nan_policy": "omit", "standardize": case.options.get("standardize", False)}
    samples = [table(case, slope, rng) for _ in range(POOLED)]
    x, y = (np.concatenate([rows[side] for rows in samples]) for side in (0, 1))
    labels = np.concatenate([rows.design["strata"] for rows in samples]) if "strata" in samples[0].design else None
    with warnings.catch_warnings(action="ignore"):
        truth = srcov.estimate(case.measure, x, y[:, columns], strata=labels, **options).value if slope else 0

    def misses() -> bool:
        x, y, design = table(case, slope, rng)
        statistic = case.options.get("statistic")
        low, high = srcov.confidence_interval(case.measure, x, y[:, columns], statistic=statistic, **design, **options)
        return not low <= truth <= high

    return misses


class Outcome(NamedTuple):
    kind: str
    description: str
    units: float
    level: Rates
    power: Rates
    interval: Rates | None


def run_case(number: int, seed: int, tests: int) -> Outcome:
    case = random_case(number, seed)
    rng = np.random.default_rng([seed, number, 1])

    def rejects(slope: float) -> bool:
        return _pvalue(case, table(case, slope, rng), rng) <= 0.05

    level = _confirmed(partial(rejects, 0), tests, MOST_REJECTED)
    power = _rates(partial(rejects, EFFECT / np.sqrt(case.design.units)), max(2, tests // 8))
    interval = None
    if case.design.stationary:  # Otherwise there is no measure to cover.
        misses = _covers(case, rng.choice([0, 0.5, 1, 2]), rng)
        interval = _confirmed(misses, tests // 2, MOST_MISSED)
    return Outcome(case.kind, f"{number}: {case.describe()}", case.design.units, level, power, interval)


def _row(name: str, outcomes: list[Outcome]) -> str:
    """Levels and coverage are of the cases that seldom warn, and count their warned samples too."""
    cells = [name, len(outcomes)]
    tests = [each for each in outcomes if each.level.warned < 0.5]
    intervals = [each.interval for each in outcomes if each.interval]
    quiet = [each for each in intervals if each.warned < 0.5]
    for shares in (
        [each.level.warned for each in outcomes],
        [each.level.erred for each in tests],
        [each.power.erred for each in tests],
        [each.warned for each in intervals],
        [1 - each.erred for each in quiet],
    ):
        cells.append(f"{np.mean(shares):.1%}" if shares else "")
    return f"| {' | '.join(map(str, cells))} |"


def _is_too_high(rates: Rates, most: float, cases: int) -> bool:
    return binom.sf(round(rates.silent * rates.count) - 1, rates.count, most) < 0.05 / cases


def designs(quick: bool, jobs: int, seed: int = 2) -> bool:
    count, tests = (len(KINDS), 4) if quick else (240, 200)
    outcomes = Parallel(jobs)(delayed(run_case)(number, seed, tests) for number in range(count))
    return report(outcomes)


def report(outcomes: list[Outcome]) -> bool:
    print("\n### Strata, clusters and series\n")
    print("| Design | Cases | Tests that warn | Level | Power | Intervals that warn | Coverage |\n" + "|---" * 7 + "|")
    for kind in KINDS:
        print(_row(kind, [each for each in outcomes if each.kind == kind]))
    print(_row("all", outcomes))
    print(_row("all that are worth 100 independent rows", [each for each in outcomes if each.units >= 100]))

    passed = True
    for what, most, found in (
        ("rejected", MOST_REJECTED, [(each.level, each.description) for each in outcomes]),
        ("missed", MOST_MISSED, [(each.interval, each.description) for each in outcomes if each.interval]),
    ):
        print(f"\nOf {len(found)} cases, those that most often {what} without a warning:\n")
        for rates, description in sorted(found, key=lambda each: -each[0].silent)[:3]:
            print(f"- {rates.silent:.1%} of {rates.count:,}, in case {description}")
        failed = sum(_is_too_high(rates, most, len(found)) for rates, _ in found)
        print(f"\nSignificantly over {most:.0%}, allowing for their number: {failed}")
        passed = passed and not failed
    return passed
