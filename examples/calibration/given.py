"""Measure the level and power of 5% tests given covariates, beside causal-learn's RCIT and KCI, and print Markdown.

"peers" runs all three on the same samples. "options" measures the level of what the peers do not offer. A test counts
whether or not it warns. The exit status is 1 if a level of ours is significantly above 7%.
"""

import argparse
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from cases import random_measure
from confounding import REPORTING, TUNING, Case, Family
from joblib import Parallel, delayed
from scipy.stats import binom
from studies import log_uniform

import srcov

LEVEL = 0.05
ALLOWED = 0.07
RESAMPLES = 399
TESTS = "srcov", "RCIT", "KCI"
KCI_ROWS = 1000  # KCI takes n³ steps: a second for so many rows, and two minutes for 5,000.
KCI_SECONDS = 20  # For a case's dependent samples, and again for the others. It gets the first that fit.


def ours(measure: Any, x: Any, y: Any, rng: np.random.Generator, **design: Any) -> tuple[float, bool]:
    """The p-value, and whether there was a warning that it may be off."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        test = srcov.independence_test(measure, x, y, **design, n_resamples=RESAMPLES, rng=rng, progress=False)
    return test.pvalue, any(warning.category is srcov.ApproximationWarning for warning in caught)


def pvalue(test: str, x: np.ndarray, y: np.ndarray, z: np.ndarray, rng: np.random.Generator) -> float:
    if test == "srcov":
        return ours("tau_star", x, y, rng, given=z)[0]
    from causallearn.utils.cit import CIT

    np.random.seed(rng.integers(2**32))  # The peers draw from NumPy's global generator.
    return CIT(np.column_stack([x, y, z]), test.lower())(0, 1, range(2, 2 + z.shape[1]))


def is_too_high(rejections: np.ndarray, cases: int) -> bool:
    """Whether a level is significantly above what is allowed, among so many cases."""
    return bool(binom.sf(rejections.sum() - 1, len(rejections), ALLOWED) < LEVEL / cases)


class Compared(NamedTuple):
    """For each test: its rejections without dependence and with it, and the mean seconds that it took."""

    words: str
    n: int
    confounding: str
    link: str
    null: dict[str, np.ndarray]
    dependent: dict[str, np.ndarray]
    seconds: dict[str, float]


def compare(family: Family, seed: tuple[int, int], samples: tuple[int, int]) -> Compared:
    case = Case(family, np.random.default_rng(seed))
    affordable = int(KCI_SECONDS / (case.n / KCI_ROWS) ** 3)
    rejections: list[dict[str, np.ndarray]] = [{}, {}]
    seconds = {}
    for test in TESTS:
        counts = samples
        if test == "KCI":
            counts = min(samples[0], affordable * (case.n <= KCI_ROWS)), min(samples[1], max(1, affordable))
        start = time.process_time()
        for dependent, count in enumerate(counts):
            streams = (np.random.default_rng([*seed, dependent, 1 + sample]) for sample in range(count))
            pvalues = [pvalue(test, *case.draw(rng, bool(dependent)), rng) for rng in streams]
            rejections[dependent][test] = np.array(pvalues) <= LEVEL
        seconds[test] = (time.process_time() - start) / sum(counts)
    return Compared(str(case), case.n, case.confounding, case.link, *rejections, seconds)


def _row(*cells: Any) -> None:
    print(f"| {' | '.join(map(str, cells))} |")


def _header(title: str, *cells: str) -> None:
    print(f"\n### {title}\n")
    _row(*cells)
    print("|---" * len(cells) + "|")


def _mean(cases: list[Compared], kind: str, test: str) -> str:
    rates = [found.mean() for case in cases if len(found := getattr(case, kind)[test])]
    return f"{np.mean(rates):.1%}" if rates else ""


def peers(family: Family, seed: int, quick: bool, jobs: int) -> bool:
    count, samples = (48, (150, 50)) if not quick else (1, (1, 1))
    seeds = ((seed, number) for number in range(10**6))
    seeds = (each for each in seeds if not quick or Case(family, np.random.default_rng(each)).n < 300)
    cases = []
    for case in Parallel(jobs, return_as="generator")(
        delayed(compare)(family, next(seeds), samples) for _ in range(count)
    ):
        rates = [f"{test} {_mean([case], 'null', test)}/{_mean([case], 'dependent', test)}" for test in TESTS]
        print(case.words, case.link, *rates, sep="; ", file=sys.stderr, flush=True)
        cases.append(case)

    small = {f"Up to {KCI_ROWS:,} rows": [case for case in cases if case.n <= KCI_ROWS], "All": cases}
    for title, field, kind in (("Level", "confounding", "null"), ("Power", "link", "dependent")):
        _header(f"{title} beside the peers", field.capitalize(), "Cases", *TESTS)
        values = sorted({getattr(case, field) for case in cases})
        groups = {value: [case for case in cases if getattr(case, field) == value] for value in values}
        for label, some in (groups | small).items():
            _row(label, len(some), *(_mean(some, kind, test) for test in TESTS))

    print()
    too_high = {test: [case for case in cases if is_too_high(case.null[test], count)] for test in TESTS}
    for test in TESTS:
        worst = max(cases, key=lambda case: case.null[test].mean() if len(case.null[test]) else 0)
        print(f"{test}: {len(too_high[test])} cases significantly above {ALLOWED:.0%}.", end=" ")
        print(f"Highest {_mean([worst], 'null', test)}: {worst.words}.", end=" ")
        print(f"Median {np.median([case.seconds[test] for case in cases]):.2g} s a test.")
    for test in TESTS[1:]:
        shared = [(case.dependent["srcov"][: len(case.dependent[test])], case.dependent[test]) for case in cases]
        gains = np.array([mine.mean() - theirs.mean() for mine, theirs in shared])
        print(f"Gain over {test} on the same samples: {gains.mean():+.1%} ± {gains.std() / count**0.5:.1%}.")
        for case, gain in zip(cases, gains):
            if gain <= -0.2 and len(case.dependent[test]) >= 20:
                level = _mean([case], "null", test)
                print(f"- Loss of {-gain:.0%}, where its level is {level}: {case.words}, {case.link}")
    return not too_high["srcov"]


# Each of these takes a case, and gives a function that draws the arguments of a test under the null hypothesis.
Arguments = Callable[[np.random.Generator], dict[str, Any]]


def plain(case: Case, rng: np.random.Generator, measure: Any = "tau_star", **options: Any) -> Arguments:
    return lambda rng: dict(zip(("x", "y", "given"), case.draw(rng, False)), measure=measure, **options)


def catalogue_measures(case: Case, rng: np.random.Generator) -> Arguments:
    measure = str(rng.choice(["tau", "rho", "D", "R"]))
    alternative = rng.choice([None, "greater", "less"]) if measure in ("tau", "rho") else None
    return plain(case, rng, measure, alternative=alternative, combine=bool(rng.random() < 0.5))


def declared_measures(case: Case, rng: np.random.Generator) -> Arguments:
    while True:  # Many random declarations are zero, or start at the third order.
        draw = plain(case, rng, random_measure(rng, False)[1], combine=False)
        try:
            if ours(**draw(rng), rng=rng)[0] < 1:
                return draw
        except ValueError:
            continue


def categorical_covariate(case: Case, rng: np.random.Generator) -> Arguments:
    shares = rng.dirichlet(np.ones(log_uniform(rng, 3, case.n / 10)))
    effects = rng.uniform(0.3, 1.5) * (rng.normal(size=len(shares)) + rng.normal(size=(2, len(shares))) / 2)
    as_strata = rng.random() < 0.5

    def draw(rng: np.random.Generator) -> dict[str, Any]:
        site = rng.choice(len(shares), case.n, p=shares)
        z = case.covariates(case.n, rng)
        x, y = case.sides(z, case.noises(rng) + effects[:, site], rng)
        design = (
            {"given": z, "strata": site} if as_strata else {"given": pd.DataFrame(z).assign(site=pd.Categorical(site))}
        )
        return {"measure": "tau_star", "x": x, "y": y, **design}

    return draw


def clusters(case: Case, rng: np.random.Generator) -> Arguments:
    count = log_uniform(rng, 15, case.n / 2)
    shares = rng.dirichlet(np.full(count, rng.choice([2, 50])))
    between = rng.uniform(0.1, 1, (2, 1))  # The share of each side's noise that a cluster has in common.
    of_clusters = rng.random(case.count) < 0.4  # Covariates such as age at the start.
    measure = str(rng.choice(["tau", "tau_star"]))

    def draw(rng: np.random.Generator) -> dict[str, Any]:
        labels = rng.choice(count, case.n, p=shares)
        z = np.where(of_clusters, case.covariates(case.n, rng)[labels], case.covariates(case.n, rng))
        x, y = case.sides(z, between**0.5 * case.noises(rng)[:, labels] + (1 - between) ** 0.5 * case.noises(rng), rng)
        return {"measure": measure, "x": x, "y": y, "given": z, "clusters": labels}

    return draw


def several_columns(case: Case, rng: np.random.Generator) -> Arguments:
    dims = rng.integers([2, 1], 4)

    def draw(rng: np.random.Generator) -> dict[str, Any]:
        z = case.covariates(case.n, rng)
        x, y = np.transpose([case.sides(np.roll(z, k, axis=1), case.noises(rng), rng) for k in range(3)], (1, 2, 0))
        return {"measure": "orthant", "x": x[:, : dims[0]], "y": y[:, : dims[1]], "given": z}

    return draw


def unordered_x(case: Case, rng: np.random.Generator) -> Arguments:
    slopes = rng.normal(size=log_uniform(rng, 3, 12))

    def draw(rng: np.random.Generator) -> dict[str, Any]:
        x, y, z = case.draw(rng, False)
        utilities = np.outer(np.tanh(x), 1.5 * slopes) + rng.gumbel(size=(case.n, len(slopes)))
        return {"measure": "orthant", "x": pd.Categorical(utilities.argmax(axis=1)), "y": y, "given": z}

    return draw


def rare_events(case: Case, rng: np.random.Generator) -> Arguments:
    case.records = ["as it is"] * 2
    x, y, _ = case.draw(rng, False)
    x_cut, y_cut = (np.quantile(values, rng.uniform(0.85, 0.98)) for values in (x, y))
    measure = str(rng.choice(["tau", "tau_star"]))

    def draw(rng: np.random.Generator) -> dict[str, Any]:
        x, y, z = case.draw(rng, False)
        return {"measure": measure, "x": x > x_cut, "y": y > y_cut, "given": z}

    return draw


def many_rows(case: Case, rng: np.random.Generator) -> Arguments:
    case.n = log_uniform(rng, 20_000, 100_000)
    return plain(case, rng)


OPTIONS = (
    catalogue_measures,
    declared_measures,
    categorical_covariate,
    clusters,
    several_columns,
    unordered_x,
    rare_events,
)


def run_option(option: Callable, family: Family, seed: tuple[int, ...], samples: int) -> tuple[str, np.ndarray]:
    """The case, and for each sample whether the test rejected and whether it warned."""
    rng = np.random.default_rng(seed)
    case = Case(family, rng)
    case.n = log_uniform(rng, 200, 1000)
    draw = option(case, rng)
    pvalues, warned = np.transpose([ours(**draw(rng), rng=rng) for _ in range(samples)])
    return str(case), np.array([pvalues <= LEVEL, warned > 0])


def options(family: Family, seed: int, quick: bool, jobs: int) -> bool:
    sizes = dict.fromkeys(OPTIONS, (1, 1) if quick else (12, 60)) | ({} if quick else {many_rows: (30, 3)})
    total = sum(count for count, _ in sizes.values())
    _header("Level with other options", "Option", "Cases", "Tests", "Level", "Highest", "Warned", "Cases too high")
    failures = 0
    for place, (option, (count, samples)) in enumerate(sizes.items()):
        tasks = (delayed(run_option)(option, family, (seed, number, 2 + place), samples) for number in range(count))
        words, outcomes = zip(*Parallel(jobs)(tasks))
        rejected, warned = np.transpose(outcomes, (1, 0, 2))
        print(option.__name__, "is highest in:", words[rejected.mean(axis=1).argmax()], file=sys.stderr, flush=True)
        too_high = sum(is_too_high(of_case, total) for of_case in rejected)
        shares = rejected.mean(), rejected.mean(axis=1).max(), warned.mean()
        _row(option.__name__.replace("_", " "), count, rejected.size, *(f"{share:.1%}" for share in shares), too_high)
        failures += too_high + is_too_high(rejected.ravel(), len(sizes))
    return not failures


SECTIONS = {"peers": peers, "options": options}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=SECTIONS, help="run one section")
    parser.add_argument("--tuning", action="store_true", help="use the families of cases that the test was tuned on")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--quick", action="store_true", help="only see that it runs")
    parser.add_argument("--jobs", type=int, default=1, help="the number of processes")
    given = parser.parse_args()
    chosen = [section for name, section in SECTIONS.items() if given.only in (None, name)]
    passed = [section(TUNING if given.tuning else REPORTING, given.seed, given.quick, given.jobs) for section in chosen]
    sys.exit(0 if all(passed) else 1)
