"""The levels of the tests for many columns, and the coverage of their intervals. It takes about five minutes.

A limit law depends only on the margins. So its level is found for one sample, as the share of 40,000 permutations of
that sample that it rejects. The other figures come from fresh samples, or from fresh permutations of one table.
"""

import argparse
import warnings
from functools import partial

import numpy as np

import srcov
from srcov.data.sample import read_sample
from srcov.estimators.kernels.grid import grid_sums, shape_for
from srcov.estimators.kernels.kernel_pairs import KERNEL_OF
from srcov.inference.asymptotic.limit_laws import centred_kernel
from srcov.inference.asymptotic.spectra import permutation_law
from srcov.inference.schemes.permutations import random_orders
from srcov.inference.statistics.combined import WEIGHTS, three_kernels
from srcov.language.declarations import R
from srcov.runtime.budget import Budget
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


MARGINS = [
    (normal, (1, 1)),
    (normal, (2, 2)),
    (normal, (5, 5)),
    (normal, (50, 1)),
    (normal, (50, 50)),
    (correlated, (25, 25)),
    (counts, (1, 1)),
    (counts, (10, 10)),
    (rare_bits, (1, 1)),
    (rare_bits, (5, 5)),
    (rare_bits, (50, 50)),
    (mostly_zero, (3, 3)),
]


def heading(title, *columns):
    print(f"\n### {title}\n\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}")


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def rejections(pvalues, levels=LEVELS):
    return " / ".join(f"{100 * np.mean(np.asarray(pvalues) <= level):.2f}" for level in levels)


def limit_laws(sizes, margins, permutations, rng):
    heading("Limit laws: % rejected at 5 / 1 / 0.1", "Margins", "n", "Combined test", "Orthant alone", "R")
    for n in sizes:
        for law, dims in margins:
            sample = read_sample(law(n, rng, dims[0]), law(n, rng, dims[1]))[0]
            x, y = (dict(zip(WEIGHTS, three_kernels(side, SERIAL, False))) for side in (sample.x, sample.y))
            x["R"], y["R"] = (centred_kernel(KERNEL_OF[R], side, SERIAL) for side in (sample.x, sample.y))
            orders = [random_orders(n, rng, count) for count in shape_for(permutations)]
            pvalues = {}
            unreliable = {}
            for name in x:
                limit = permutation_law(x[name], y[name])
                statistics = grid_sums(x[name], y[name], *orders, Budget(), SERIAL).ravel() / (n * (n - 3))
                pvalues[name] = limit.pvalues(statistics, "greater")
                unreliable[name] = limit.diagnostic is not None
            pvalues["combined"] = np.min([pvalues[name] / weight for name, weight in WEIGHTS.items()], axis=0)
            unreliable["combined"] = any(unreliable[name] for name in WEIGHTS)
            shown = ("combined", "orthant", "R")
            cells = ["not used" if unreliable[name] else rejections(pvalues[name]) for name in shown]
            row(f"{law.__name__} {dims}", n, *cells)


def permutation_tests(cases, repeats, rng):
    heading("The combined test by 199 permutations: % rejected at 5 / 1", "Margins", "n", "Rejected")
    for law, dims, n in cases:
        samples = ((law(n, rng, dims[0]), law(n, rng, dims[1])) for _ in range(repeats))
        pvalues = [srcov.independence_test("orthant", *pair, n_resamples=199, rng=rng).pvalue for pair in samples]
        row(f"{law.__name__} {dims}", n, rejections(pvalues, LEVELS[:2]))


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


PERMUTED = [(normal, (5, 5), 8), (normal, (50, 50), 30), (counts, (3, 1), 20), (rare_bits, (10, 10), 60)]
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
    limit_laws((100, 500)[cases], MARGINS[cases], 9 if quick else 39_999, streams[0])
    permutation_tests(PERMUTED[cases], 2 if quick else 2000, streams[1])
    intervals(INTERVALS[cases], 2 if quick else 1000, 20 if quick else 5000, streams[2])
    mutual_tests(TABLES[cases], 2 if quick else 1000, streams[3])


if __name__ == "__main__":
    main()
