"""What stopping early does to the level and the power, and how good the limit laws are as far out as a screen looks.

The tables, the measures, the designs and the adjustments are drawn at random. The results are printed as Markdown.
"""

import argparse
import warnings
from typing import NamedTuple

import numpy as np
from cases import MARGINS, SINGLE_COLUMNS

import srcov

LEVELS = 0.01, 0.05, 0.1, 0.3
MOST_COMPARED = 600  # A wider table is not tested again with all the resamples.


class Screened(NamedTuple):
    """`discoveries` are the true ones, with stopping and without it."""

    adjust: str
    null_pvalues: np.ndarray
    error: float
    resamples: float
    discoveries: tuple[int, int] | None


def _column(n: int, rng: np.random.Generator) -> np.ndarray:
    kind = rng.choice(["continuous", "Likert", "rare binary", "zero-inflated"], p=[0.05, 0.4, 0.1, 0.45])
    return MARGINS[kind](rng)(n, rng).astype(float)


def _following(column: np.ndarray, score: np.ndarray) -> np.ndarray:
    """The column's values, in the order of the score."""
    return np.sort(column)[score.argsort().argsort()]


def screen(seed: int, most_columns: int) -> Screened:
    """Many columns against one. Some share of them depends on it, and with strata all do through those."""
    rng = np.random.default_rng(seed)
    n = round(np.exp(rng.uniform(np.log(20), np.log(300))))
    p = round(np.exp(rng.uniform(np.log(150), np.log(most_columns))))
    options = {"adjust": str(rng.choice(["bh", "holm"])), "nan_policy": "omit", "rng": rng, "progress": False}
    shift = np.zeros(n)
    if rng.random() < 0.25:
        options["strata"] = shift = rng.integers(2, size=n)
    target = rng.normal(size=n)
    is_dependent = rng.random(p) < rng.choice([0, 0.02, 0.1, 0.4])
    slopes = is_dependent * rng.uniform(2, 8, p) / np.sqrt(n)
    data = np.column_stack([_following(_column(n, rng), shift + b * target + rng.normal(size=n)) for b in slopes])
    target = _following(_column(n, rng), shift + target) if "strata" not in options else shift + target
    if rng.random() < 0.25:
        data[:2, ::3] = np.nan

    arguments = str(rng.choice(list(SINGLE_COLUMNS))), data, target
    found = srcov.pairwise(*arguments, pvalues=True, **options)
    is_found = found.adjusted_pvalue[:, 0] <= 0.05
    false = np.count_nonzero(is_found & ~is_dependent)
    error = false / max(1, is_found.sum()) if options["adjust"] == "bh" else float(false > 0)
    discoveries = None
    if is_dependent.any() and p <= MOST_COMPARED:
        in_full = srcov.pairwise(*arguments, pvalues=True, method="permutation", **options)
        discoveries = is_found[is_dependent].sum(), (in_full.adjusted_pvalue[is_dependent] <= 0.05).sum()
    drawn = 1 / found.pvalue_floor[(found.method == "permutation") & ~is_dependent[:, None]] - 1
    return Screened(options["adjust"], found.pvalue[~is_dependent, 0], error, np.median(drawn), discoveries)


def _print_levels(label: str, pvalues: np.ndarray) -> None:
    print(f"| {label} | {len(pvalues):,} | {' | '.join(f'{np.mean(pvalues <= level):.1%}' for level in LEVELS)} |")


def single_test(seed: int, mutual: bool) -> float:
    """The p-value of a default test that is long enough to be stopped, on independent columns."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(30, 150))
    measure = str(rng.choice(list(SINGLE_COLUMNS)))
    if mutual:
        data = np.column_stack([_column(n, rng) for _ in range(rng.integers(5, 12))])
        by = str(rng.choice(["max", "sum"]))
        return srcov.mutual_independence_test(measure, data, by=by, n_resamples=4999, rng=rng).pvalue
    x, y = rng.normal(size=n), _column(n, rng)
    return srcov.independence_test(measure, x, y, n_resamples=99_999, rng=rng).pvalue


def far_tails(columns: int) -> None:
    shares = 1e-3, 1e-4, 1e-5, 1e-6
    print(f"\n### Pairs with p ≤ α, over the number expected, in 200 rows of {columns:,} independent columns\n")
    print(f"| Measure | {' | '.join(f'α = {share:g}' for share in shares)} |\n|{'---|' * (1 + len(shares))}")
    data = np.random.default_rng(0).normal(size=(200, columns))
    for measure in ("tau", "rho", "tau_star", "D"):
        found = srcov.strongest_pairs(measure, data, top=columns**2 // 1000 + 1, pvalues=True, progress=False)
        ratios = [np.count_nonzero(found.pvalue <= share) / (share * found.n_pairs) for share in shares]
        print(f"| {measure} | {' | '.join(f'{ratio:.2f}' for ratio in ratios)} |", flush=True)


def main(quick: bool) -> None:
    screens = [screen(seed, 150 if quick else 8000) for seed in range(2 if quick else 200)]
    print("### Null p-values at or below a level\n")
    print(f"| Test | P-values | {' | '.join(f'{level:.0%}' for level in LEVELS)} |\n|{'---|' * (2 + len(LEVELS))}")
    _print_levels("`pairwise`", np.concatenate([each.null_pvalues for each in screens]))
    for label, mutual, count in (("`independence_test`", False, 3000), ("`mutual_independence_test`", True, 1000)):
        _print_levels(label, np.array([single_test(seed, mutual) for seed in range(1 if quick else count)]))

    print(f"\nA null pair that was resampled had {np.nanmedian([each.resamples for each in screens]):.0f} resamples.")
    for adjust in dict.fromkeys(each.adjust for each in screens):
        errors = [each.error for each in screens if each.adjust == adjust]
        spread = np.std(errors) / np.sqrt(len(errors))
        print(f"Error rate after {adjust}, in {len(errors)} tables: {np.mean(errors):.1%} ± {spread:.1%}")
    compared = np.reshape([each.discoveries for each in screens if each.discoveries], (-1, 2))
    stopped, in_full = compared.sum(axis=0)
    print(f"True discoveries in {len(compared)} tables: {stopped:,}, and with all the resamples {in_full:,}")
    far_tails(30 if quick else 10_000)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a few seeded cases, as the tests run it")
    warnings.simplefilter("ignore")
    main(parser.parse_args().quick)
