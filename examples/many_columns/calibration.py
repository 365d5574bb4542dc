"""The levels of the tests for many columns, and the coverage of their intervals. It takes about ten minutes.

A limit law depends only on the margins. So its level is found for one sample, as the share of 10,000 permutations of
that sample that it rejects. The other figures come from fresh samples, or from fresh permutations of one table.
"""

import argparse
import warnings
from functools import partial

import numpy as np
import pandas as pd

import srcov
from srcov.data.design import read_design
from srcov.data.sample import read_sample
from srcov.estimators.planning.options import read_options
from srcov.estimators.unordered import resolve_for
from srcov.inference.framework import null_law, pose
from srcov.inference.nulls.monte_carlo import MonteCarloLaw
from srcov.inference.settings import read_settings
from srcov.runtime.work import SERIAL

LEVELS = (0.05, 0.01, 0.001)


def normal(n, rng, columns):
    return rng.normal(size=(n, columns))


def correlated(n, rng, columns):
    return rng.normal(size=(n, columns)) + rng.normal(size=(n, 1))


def counts(n, rng, columns):
    return rng.poisson(1, size=(n, columns))


def rare_bits(n, rng, columns):
    return rng.random((n, columns)) < 0.05


def mostly_zero(n, rng, columns):
    return rng.random((n, columns)) * (rng.random((n, columns)) < 0.2)


def mixed(n, rng, columns):
    """Continuous columns, counts and bits in turn."""
    table = rng.normal(size=(n, columns))
    table[:, 1::3] = table[:, 1::3].round()
    table[:, 2::3] = table[:, 2::3] > 0.5
    return table


def categories(n, rng, columns):
    """Of very unequal sizes."""
    chances = rng.dirichlet(np.ones(rng.integers(2, 13)))
    return pd.DataFrame(rng.choice(len(chances), (n, columns), p=chances)).astype("category")


MARGINS = (normal, correlated, counts, rare_bits, mostly_zero, mixed, categories)
DIMS = (1, 1, 2, 3, 5, 10, 25, 50)


def random_margins(rng):
    """For X and for Y, a function of n and a generator."""
    return [partial(rng.choice(MARGINS), columns=rng.choice(DIMS)) for _ in "xy"]


def heading(title, *columns):
    print(f"\n### {title}\n\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}")


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def rejections(pvalues, levels=LEVELS):
    return " / ".join(f"{100 * np.mean(np.asarray(pvalues) <= level):.2f}" for level in levels)


def limit_pvalues(combine, x, y, strata, permutations, rng):
    """Those that the limit law gives to random permutations, or None if it calls itself unreliable."""
    sample, _ = read_sample(x, y, "raise", SERIAL, unordered=True)
    measure, _ = resolve_for("orthant", sample, False)
    options = read_options("auto", None, None, None, None)
    settings = read_settings(options, "asymptotic", permutations, None, combine, False)
    design = read_design(strata, None, False, sample.n, sample.kept, x=x, y=y)
    law = null_law(pose(measure, sample, design, settings, SERIAL.seeded(rng)))
    return None if law.diagnostic else law.pvalues(MonteCarloLaw(law.problem, permutations).values)


def limit_laws(cases, permutations, rng):
    levels = (f"At {100 * level:g}: mean, most" for level in LEVELS)
    heading("Limit laws: % rejected", "Test", "Reliable cases", *levels)
    for combine, sizes, count in ((True, (500, 700, 1000, 1400), cases), (False, (100, 200, 600), -(-cases // 4))):
        found = []
        for _ in range(count):
            n = rng.choice(sizes)
            strata = np.arange(n) % 2 if n >= 1000 and rng.random() < 0.5 else None
            x, y = (margin(n, rng) for margin in random_margins(rng))
            pvalues = limit_pvalues(combine, x, y, strata, permutations, rng)
            if pvalues is not None:
                found.append([100 * np.mean(pvalues <= level) for level in LEVELS])
        cells = (f"{each.mean():.2f}, {each.max():.2f}" for each in np.transpose(found))
        row("The default test" if combine else "`orthant` alone", f"{len(found)} of {count}", *cells)


def independent_rows(n, margins, rng):
    return [margin(n, rng) for margin in margins], {}


def in_strata(n, margins, rng):
    """Three strata hold each side's low, middle and high rows, which alone makes the two dependent."""
    strata = np.arange(n) * 3 // n
    sides = [pd.DataFrame(margin(n, rng)).sort_values(0) for margin in margins]
    return [side.iloc[np.lexsort([rng.random(n), strata])] for side in sides], {"strata": strata}


def in_clusters(n, margins, rng):
    """n clusters of one to five rows. On each side, half of a cluster's rows are copies of one row."""
    labels = np.repeat(np.arange(n), rng.integers(1, 6, n))
    rows = [np.where(rng.random(len(labels)) < 0.5, labels, n + np.arange(len(labels))) for _ in margins]
    sides = [pd.DataFrame(margin(n + len(labels), rng)).iloc[some] for margin, some in zip(margins, rows)]
    return sides, {"clusters": labels}


def resampled_tests(cases, repeats, rng):
    heading("The default test by 99 resamples: % rejected at 5", "Design", "Cases × tests", "Mean", "Most")
    test = partial(srcov.independence_test, "orthant", n_resamples=99, rng=rng, n_jobs=1)
    for design, sizes in ((independent_rows, (8, 100)), (in_strata, (24, 100)), (in_clusters, (20, 60))):
        levels = []
        for _ in range(cases):
            n, margins = rng.integers(*sizes), random_margins(rng)
            pvalues = []
            for _ in range(repeats):
                sides, options = design(n, margins, rng)
                pvalues.append(test(*(pd.DataFrame(side).reset_index(drop=True) for side in sides), **options).pvalue)
            levels.append(100 * np.mean(np.array(pvalues) <= 0.05))
        row(design.__name__.replace("_", " "), f"{cases} × {repeats}", f"{np.mean(levels):.1f}", f"{max(levels):.1f}")


def linear(n, rng, dims, rounded):
    x = rng.normal(size=(n, dims[0]))
    y = x[:, : dims[1]] + rng.normal(size=(n, dims[1]))
    return (x.round(), y.round()) if rounded else (x, y)


def intervals(cases, repeats, large, rng):
    heading("95% intervals from the hybrid statistic", "Measure", "Data", "n", "% covered")
    for name, dims, rounded, n in cases:
        draw = partial(linear, rng=rng, dims=dims, rounded=rounded)
        truth = np.mean([srcov.estimate(name, *draw(large), statistic="hybrid").value for _ in range(10)])
        found = [srcov.confidence_interval(name, *draw(n), statistic="hybrid") for _ in range(repeats)]
        covered = np.mean([interval.low <= truth <= interval.high for interval in found])
        row(name, f"linear {dims}, {'rounded' if rounded else 'continuous'}", n, f"{100 * covered:.1f}")


def mutual_tests(cases, repeats, rng):
    heading("Mutual independence: % rejected at 5", "Measure", "By", "Table", "Method", "Rejected")
    for name, by, law, n, p, method in cases:
        table = law(n, rng, p)
        # 19 permutations are enough to show the level at 5%. On many rows everything is left to the default.
        n_resamples = 19 if n < 500 else None
        test = partial(srcov.mutual_independence_test, name, by=by, method=method, n_resamples=n_resamples, rng=rng)
        found = [test(rng.permuted(table, axis=0), n_jobs=1) for _ in range(repeats)]
        used = found[0].method if method == "auto" else f"{method}, forced"
        row(name, by, f"{law.__name__}, {n} × {p}", used, rejections([each.pvalue for each in found], LEVELS[:1]))


INTERVALS = [("orthant", (5, 5), False, 200), ("orthant", (10, 2), True, 200), ("R", (2, 2), False, 200)]
TABLES = [
    ("D", "max", normal, 12, 15, "auto"),
    ("tau_star", "max", mixed, 20, 9, "auto"),
    ("tau", "sum", counts, 10, 12, "auto"),
    ("D", "max", normal, 500, 40, "auto"),
    ("R", "max", normal, 500, 3, "auto"),
    ("tau_star", "max", mixed, 1000, 12, "auto"),
    ("D", "sum", normal, 500, 25, "auto"),
    ("rho", "sum", normal, 500, 25, "auto"),
    ("tau", "max", mixed, 1000, 12, "auto"),
    ("D", "max", normal, 50, 100, "asymptotic"),
]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only see that it runs")
    quick = parser.parse_args().quick
    cases = slice(1 if quick else None)
    warnings.simplefilter("ignore")  # A forced limit, and a sample with a constant side, are warned of.
    streams = np.random.default_rng(31).spawn(4)
    limit_laws(1 if quick else 80, 9 if quick else 9999, streams[0])
    resampled_tests(*((1, 1) if quick else (24, 150)), streams[1])
    intervals(INTERVALS[cases], 2 if quick else 1000, 20 if quick else 5000, streams[2])
    mutual_tests(TABLES[cases], 2 if quick else 1000, streams[3])


if __name__ == "__main__":
    main()
