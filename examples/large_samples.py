"""The level, power and coverage of tests and intervals with engine="subsample", as Markdown.

    python examples/large_samples.py [SECTION ...] [--quick]

Everything is seeded. In full it takes under eight minutes on one core.
"""

import argparse
import warnings
from functools import partial

import numpy as np

import srcov

LEVELS = (0.05, 0.01)


def linked(dims, correlation, n, rng):
    """Standard normal columns, of which only the first of x and the first of y are correlated."""
    x = rng.normal(size=(n, dims[0]))
    y = rng.normal(size=(n, dims[1]))
    y[:, 0] = correlation * x[:, 0] + (1 - correlation**2) ** 0.5 * y[:, 0]
    return x, y


def interaction(dims, strength, n, rng):
    """The first column of y depends on the product of three signs of x, and on no two of them."""
    x, y = linked(dims, 0, n, rng)
    y[:, 0] += strength * np.sign(x[:, :3]).prod(axis=1)
    return x, y


def two_groups(columns, shift, n, rng):
    groups = rng.integers(2, size=n)
    y = rng.normal(size=(n, columns))
    y[:, 0] += shift * groups
    return groups, y


def counts(dims, mean, n, rng):
    return rng.poisson(mean, (n, dims[0])), rng.poisson(mean, (n, dims[1]))


def rare_events(chance, overlap, n, rng):
    """Two events of this chance. In a share `overlap` of the rows the second copies the first."""
    x, y = rng.random((2, n)) < chance
    return x, np.where(rng.random(n) < overlap, x, y)


def shifted_strata(dims, n, rng):
    """Independent within ten strata of unequal size, and dependent across them."""
    x, y = linked(dims, 0, n, rng)
    shift = strata_of(n)[:, None]
    return x + shift, y + shift


def strata_of(n):
    return (10 * np.linspace(0, 1, n, endpoint=False) ** 3).astype(int)


def print_row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def print_heading(title, *columns):
    print(f"\n### {title}\n")
    print_row(*columns)
    print("|---" * len(columns) + "|")


def tests_of(measure, draw, n, runs, **arguments):
    rng = np.random.default_rng(1)
    return [srcov.independence_test(measure, *draw(n, rng), rng=rng, **arguments) for _ in range(runs)]


def share_below(tests, level):
    return np.mean([test.pvalue <= level for test in tests])


def level(scale):
    cases = [
        ("orthant", "normal, dims (10, 10)", partial(linked, (10, 10), 0), 2000, 2500, {}),
        ("orthant", "normal, dims (1, 1)", partial(linked, (1, 1), 0), 2000, 100, {}),
        ("orthant", "Poisson(0.5), dims (3, 3)", partial(counts, (3, 3), 0.5), 4000, 400, {}),
        ("orthant", "events of chance 0.11", partial(rare_events, 0.11, 0), 25_000, 100, {}),
        ("tau", "events of chance 0.005", partial(rare_events, 0.005, 0), 20_000, 100, {}),
        ("tau_star", "Poisson(0.05)", partial(counts, (1, 1), 0.05), 5000, 50, {}),
        ("tau_star_p", "normal, dims (2, 2)", partial(linked, (2, 2), 0), 40, 50, {}),
        ("tau_star_p", "normal, dims (2, 2)", partial(linked, (2, 2), 0), 2000, 50, {}),
        ("D", "ten strata, dims (2, 1)", partial(shifted_strata, (2, 1)), 1000, 50, {"strata": strata_of(1000)}),
        ("tau_star", "normal; limit forced", partial(linked, (1, 1), 0), 2000, 500, {"method": "asymptotic"}),
    ]
    print_heading("Level", "Measure", "Independent data", "Rows", "`n_samples`", "Runs", "Method", "At 5%", "At 1%")
    for measure, name, draw, n, n_samples, arguments in cases:
        runs = scale(1000)
        tests = tests_of(measure, draw, n, runs, engine="subsample", n_samples=n_samples, n_resamples=199, **arguments)
        methods = ", ".join(sorted({test.method for test in tests}))
        shares = [f"{share_below(tests, alpha):.1%}" for alpha in LEVELS]
        print_row(measure, name, f"{n:,}", f"{n_samples:,}", f"{runs:,}", methods, *shares)


def power(scale):
    cases = [
        ("orthant", "correlation 0.03, dims (10, 10)", partial(linked, (10, 10), 0.03), 2000, 10**6),
        ("orthant", "three-way interaction, dims (10, 10)", partial(interaction, (10, 10), 0.2), 2000, 10**6),
        ("orthant", "two groups, shift 0.016, dims (1, 10)", partial(two_groups, 10, 0.016), 2000, 10**6),
        ("D", "correlation 0.05, dims (3, 3)", partial(linked, (3, 3), 0.05), 2000, 10**6),
        ("tau_star_p", "correlation 0.15, dims (2, 2)", partial(linked, (2, 2), 0.15), 300, 10**5),
    ]
    columns = ("Exact: rows", "Rejected", "Subsampled: rows", "Rejected", "Median p")
    print_heading("Power at 5%", "Measure", "One column of y depends on x", *columns)
    for measure, name, draw, few, many in cases:
        few, many = scale(few, 100), scale(many, 3000)
        exact = tests_of(measure, draw, few, scale(20), n_resamples=99)
        subsampled = tests_of(measure, draw, many, scale(5), engine="subsample", n_samples=scale(100_000, 100))
        rejected = [f"{share_below(tests, 0.05) * len(tests):.0f} of {len(tests)}" for tests in (exact, subsampled)]
        median = np.median([test.pvalue for test in subsampled])
        print_row(measure, name, f"{few:,}", rejected[0], f"{many:,}", rejected[1], f"{median:.1g}")


def coverage(scale):
    # With one correlated normal pair, τ = 2 asin(r) / π. Events that overlap have τ = 2 · overlap · p (1 − p).
    cases = [
        ("tau", "correlation 0.5", partial(linked, (1, 1), 0.5), 1 / 3, 200, {}),
        ("tau", "the same, standardised", partial(linked, (1, 1), 0.5), 1 / 3, 2000, {"standardize": True}),
        ("tau", "events of chance 0.01", partial(rare_events, 0.01, 0.3), 0.6 * 0.01 * 0.99, 2000, {}),
        ("tau_star", "independent", partial(linked, (1, 1), 0), 0, 2000, {}),
        ("tau_star_p", "correlation 0.7, dims (2, 2)", partial(linked, (2, 2), 0.7), None, 1000, {}),
        ("orthant", "correlation 0.7, dims (3, 3)", partial(linked, (3, 3), 0.7), None, 1000, {}),
    ]
    print_heading("Coverage of 95% intervals", "Measure", "Data", "Rows", "Runs", "Covered", "Warned", "Covered if not")
    for measure, name, draw, truth, n, arguments in cases:
        rng = np.random.default_rng(2)
        if truth is None:  # Its standard error is a twentieth of the intervals'.
            many = draw(scale(400 * n, 1000), rng)
            truth = srcov.confidence_interval(measure, *many, engine="subsample", rng=rng).estimate
        covered, warned = np.zeros((2, scale(1000)), bool)
        for run in range(len(covered)):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                low, high = srcov.confidence_interval(
                    measure, *draw(n, rng), engine="subsample", n_samples=200, rng=rng, **arguments
                )
            covered[run] = low <= truth <= high
            warned[run] = bool(caught)
        if_quiet = "" if warned.all() else f"{covered[~warned].mean():.1%}"
        print_row(
            measure, name, f"{n:,}", f"{len(covered):,}", f"{covered.mean():.1%}", f"{warned.mean():.1%}", if_quiet
        )


SECTIONS = {"level": level, "power": power, "coverage": coverage}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"of {', '.join(SECTIONS)}; all by default")
    parser.add_argument("--quick", action="store_true", help="only see that it runs; the figures mean nothing")
    chosen = parser.parse_args()
    if unknown := set(chosen.sections) - set(SECTIONS):
        parser.error(f"no such section: {', '.join(unknown)}")

    def scaled(full, quick=1):
        return quick if chosen.quick else full

    warnings.simplefilter("ignore", srcov.ApproximationWarning)
    warnings.simplefilter("ignore", srcov.NoPowerWarning)
    for section in chosen.sections or SECTIONS:
        SECTIONS[section](scaled)
