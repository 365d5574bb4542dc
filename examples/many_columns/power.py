"""The power of the orthant test at 5% beside distance covariance, on alternatives that it was not tuned on.

All the tests see the same samples. It takes about three minutes on one core.
"""

import argparse
import warnings
from functools import partial
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from at_random import KINDS
from held_out import HELD_OUT, SIZES, Alternative
from scipy.spatial.distance import cdist

import srcov

ALPHA = 0.05
ORDERS = 20  # Of each side. Their 400 pairs are the data and 399 permutations.
STYLES = {
    "orthant test": {"marker": "o", "color": "#0072B2", "s": 55, "zorder": 4},
    "distance covariance": {"marker": "s", "color": "#D55E00", "s": 30, "zorder": 5},
    "the same, columns standardised": {"marker": "^", "color": "#777777", "s": 30, "zorder": 6},
}


def distance_covariance_pvalue(x: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> float:
    """By the V-statistic, which is how the package dcor tests."""
    sides = []
    for side in (x, y):
        distances = cdist(side, side)
        distances -= distances.mean(axis=0)
        distances -= distances.mean(axis=1, keepdims=True)
        orders = [np.arange(len(side)), *(rng.permutation(len(side)) for _ in range(ORDERS - 1))]
        sides.append(np.array([distances[order][:, order].ravel() for order in orders]))
    statistics = sides[0] @ sides[1].T
    return np.mean(statistics >= statistics[0, 0] * (1 - 1e-9))


def standardised(table: np.ndarray) -> np.ndarray:
    return table / np.where(np.ptp(table, axis=0) > 0, table.std(axis=0), 1)


def rival_pvalues(x: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> list[float]:
    return [distance_covariance_pvalue(*sides, rng) for sides in ((x, y), (standardised(x), standardised(y)))]


def all_pvalues(x: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> list[float]:
    """One for each test, in the order of `STYLES`."""
    test = srcov.independence_test("orthant", x, y, n_resamples=ORDERS**2 - 1, rng=rng, n_jobs=1)
    return [test.pvalue, *rival_pvalues(x, y, rng)]


def powers(pvalues, alternative: Alternative, n_simulations: int, rng: np.random.Generator) -> np.ndarray:
    return np.mean([np.less_equal(pvalues(*alternative.draw(rng), rng), ALPHA) for _ in range(n_simulations)], axis=0)


def drawn_at_random(count: int, rng: np.random.Generator) -> dict[str, list[Alternative]]:
    """So many of each kind, for tuning. Their sizes follow the same rule as the held-out ones, up to 100 rows."""
    groups = {kind: [] for kind in KINDS}
    for kind, law in KINDS.items():
        for seed in rng.integers(2**32, size=count):
            sized = [Alternative(str(seed), n, partial(law, seed)) for n in SIZES if n <= 100]
            enough = (each for each in sized if powers(rival_pvalues, each, 30, rng).max() >= 0.5)
            groups[kind].append(next(enough, sized[-1]))
    return groups


def label_of(alternative: Alternative) -> str:
    x, y = alternative.draw(np.random.default_rng(0))
    return f"{alternative.name}  ({x.shape[1]}, {y.shape[1]}), n = {alternative.n}"


def draw(groups: dict[str, list[Alternative]], tables: dict[str, np.ndarray]) -> plt.Figure:
    """A line for each alternative, in groups."""
    heights = [len(group) + 0.2 for group in groups.values()]
    figure, axes = plt.subplots(len(groups), figsize=(9, 10), sharex=True, height_ratios=heights, layout="constrained")
    for ax, (title, group) in zip(axes, groups.items()):
        places = np.arange(len(group))
        for (name, style), values in zip(STYLES.items(), tables[title].T):
            ax.scatter(values, places, label=name, clip_on=False, **style)
        ax.axvline(ALPHA, color="black", linewidth=0.6, linestyle=":")
        ax.set_yticks(places, map(label_of, group))
        ax.set(xlim=(0, 1.01), ylim=(len(group) - 0.4, -0.6))
        ax.set_title(title, loc="left", fontsize=11, fontweight="bold")
        ax.grid(color="#E5E5E5")
        ax.set_axisbelow(True)
    axes[-1].set_xlabel("Power at the 5% level. Brackets give the numbers of columns of X and Y")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=len(STYLES), frameon=False)
    return figure


def show(label: str, values: np.ndarray) -> None:
    print(f"{label:52}", *(f"{value:6.3f}" for value in values), sep=" | ", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only see that it runs")
    parser.add_argument("--tuning", action="store_true", help="use alternatives drawn at random, to try out a change")
    parser.add_argument("--out", type=Path, default=Path(), help="the folder for the figure")
    given = parser.parse_args()
    warnings.simplefilter("ignore", srcov.NoPowerWarning)  # A small subsample may have a constant side.
    rng = np.random.default_rng(1 if given.tuning else 161803)
    groups = drawn_at_random(1 if given.quick else 40, rng) if given.tuning else HELD_OUT
    n_simulations = 1 if given.quick else 80 if given.tuning else 1000

    print(f"{'':52}", *STYLES, sep=" | ")
    tables = {}
    for title, group in groups.items():
        tables[title] = np.array([powers(all_pvalues, alternative, n_simulations, rng) for alternative in group])
        for alternative, row in zip(group, tables[title]):
            show(label_of(alternative), row)
        show(f"Mean: {title}", tables[title].mean(axis=0))
    table = np.concatenate(list(tables.values()))
    show("Mean of all", table.mean(axis=0))
    show("The most by which the orthant test trails", (table - table[:, :1]).max(axis=0))

    if not given.tuning:
        given.out.mkdir(parents=True, exist_ok=True)
        draw(groups, tables).savefig(given.out / "many_columns_power.png", dpi=100)
        print("Wrote many_columns_power.png")


if __name__ == "__main__":
    main()
