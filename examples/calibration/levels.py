"""The level of the default test, on random measures with random margins.

A case fixes its two margins, and pairs them at random again and again. That is independence *given* the margins,
which is a harder test than fresh samples, as errors for different margins cannot cancel. Half of the cases go up a
ladder of sizes to the first at which the limit law is used, which is where that law is at its worst.
"""

import sys
import warnings
from typing import NamedTuple

import numpy as np
from cases import MARGINS, random_measure
from joblib import Parallel, delayed
from scipy.stats import binom

import srcov

LEVEL = 0.05
ALLOWED = 0.06
LADDER = 160, 200, 240, 300, 360, 450, 600, 800, 1100, 1500, 2000
RESAMPLES = 19  # A permutation test has the same level for any number, so the fewest that can give 5% will do.
SECONDS_A_STATISTIC = 2e-3  # As planned. A measure that costs more gets fewer rows.
SECONDS_A_CASE = 2  # For resampling. A measure that costs more on the fewest rows gets fewer tests.


class Case(NamedTuple):
    seed: int
    shape: str
    order: int
    margins: str
    n: int
    method: str
    rejections: int
    tests: int

    @property
    def rate(self) -> float:
        return self.rejections / self.tests

    @property
    def surprise(self) -> float:
        """The chance of so many rejections, if the true level were the most that is allowed."""
        return binom.sf(self.rejections - 1, self.tests, ALLOWED)


def _is_affordable(measure: srcov.Measure, x: np.ndarray, y: np.ndarray, seconds: float) -> bool:
    try:
        srcov.estimate(measure, x, y, max_seconds=seconds)
    except srcov.TooCostlyError:
        return False
    return True


def _test(measure: srcov.Measure, x: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> srcov.IndependenceTest:
    return srcov.independence_test(measure, x, rng.permutation(y), n_resamples=RESAMPLES, rng=rng, progress=False)


def run_case(seed: int, tests: int) -> Case:
    rng = np.random.default_rng(seed)
    kind = list(MARGINS)[seed % len(MARGINS)]
    other = kind if rng.random() < 0.6 else str(rng.choice(list(MARGINS)[:-1]))
    all_x = MARGINS[kind](rng)(LADDER[-1], rng)
    all_y = MARGINS[other](rng)(LADDER[-1], rng)
    dims = tuple(1 if values.ndim == 1 else values.shape[1] for values in (all_x, all_y))
    warnings.simplefilter("ignore")
    while True:
        shape, measure = random_measure(rng, dims != (1, 1))
        values = {srcov.estimate(measure, *rng.integers(4, size=(2, 8, max(dims)))).value for _ in range(12)}
        if len(values) > 1:  # Many random declarations are identically zero.
            break

    n = round(np.exp(rng.uniform(np.log(20), np.log(LADDER[-1]))))
    at_the_edge = None
    for rung in LADDER if seed // len(MARGINS) % 2 else ():
        if not _is_affordable(measure, all_x[:rung], all_y[:rung], SECONDS_A_STATISTIC):
            break
        if _test(measure, all_x[:rung], all_y[:rung], rng).method == "asymptotic":
            at_the_edge = n = rung
            break
    if at_the_edge is None:
        while n > 20 and not _is_affordable(measure, all_x[:n], all_y[:n], SECONDS_A_STATISTIC / 10):
            n = max(20, n * 2 // 3)

    x, y = all_x[:n], all_y[:n]
    method = str(_test(measure, x, y, rng).method)
    if method != "asymptotic":  # These hold their level by construction, so this only looks for a slip.
        tests //= 6
        while tests > 20 and not _is_affordable(measure, x, y, SECONDS_A_CASE / (tests * RESAMPLES)):
            tests //= 2
    rejections = sum(_test(measure, x, y, rng).pvalue <= LEVEL for _ in range(tests))
    return Case(seed, shape, measure.order, kind, n, method, rejections, tests)


def _summary(label: str, cases: list[Case]) -> str:
    cells = [label]
    for by_limit in (True, False):
        some = [case for case in cases if (case.method == "asymptotic") == by_limit]
        rate = sum(case.rejections for case in some) / max(1, sum(case.tests for case in some))
        cells += [str(len(some)), f"{rate:.1%}" if some else ""]
        if by_limit:
            cells.append(f"{max(case.rate for case in some):.1%}" if some else "")
    return f"| {' | '.join(cells)} |"


def levels(quick: bool, jobs: int) -> bool:
    """Print the levels, and say whether no case is significantly above what is allowed."""
    seeds, tests = (range(5, 10), 240) if quick else (range(240), 1800)
    cases = []
    for case in Parallel(jobs, return_as="generator")(delayed(run_case)(seed, tests) for seed in seeds):
        print(case, file=sys.stderr, flush=True)
        cases.append(case)
    print("\n### Level on random cases\n")
    print("| Cases | By the limit | Level | Highest | Otherwise | Level |\n|---|---|---|---|---|---|")
    for field in ("margins", "shape"):
        for value in dict.fromkeys(getattr(case, field) for case in cases):
            print(_summary(value, [case for case in cases if getattr(case, field) == value]))
    for order in sorted({case.order for case in cases}):
        print(_summary(f"order {order}", [case for case in cases if case.order == order]))
    print(_summary("all", cases))
    failures = [case for case in cases if case.surprise < 0.05 / len(cases)]
    worst = min(cases, key=lambda case: case.surprise)
    print(f"\nn from {min(case.n for case in cases)} to {max(case.n for case in cases)}. The worst: {worst}")
    print(f"Significantly above {ALLOWED:.0%}, allowing for {len(cases)} cases: {len(failures)}")
    return not failures
