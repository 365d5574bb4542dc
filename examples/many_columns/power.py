"""The power of the orthant test at 5% on a fixed panel, beside distance covariance and HSIC.

All the tests see the same samples. It takes about five minutes on one core.
"""

import argparse
from functools import partial
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from panel import INDEPENDENT, PANEL, Alternative
from scipy.spatial.distance import pdist, squareform

import srcov
from srcov.data.sample import distinct_rows
from srcov.estimators.kernels.centred import CentredKernel
from srcov.estimators.kernels.grid import grid_sums, shape_for, tolerance
from srcov.inference.schemes.permutations import random_orders
from srcov.runtime.budget import Budget
from srcov.runtime.work import SERIAL

ALPHA = 0.05
SEED = 2718  # The test was tuned with the seeds 1 to 4.
STYLES = {
    "orthant test": {"marker": "o", "color": "#0072B2", "s": 55, "zorder": 4},
    "its statistic alone": {"marker": "o", "facecolor": "none", "edgecolor": "#0072B2", "s": 30, "zorder": 3},
    "distance covariance": {"marker": "s", "color": "#D55E00", "s": 30, "zorder": 5},
    "HSIC": {"marker": "^", "color": "#777777", "s": 30, "zorder": 2},
}
SOURCES = {"paper": "The paper's five", "hyppo": "hyppo's simulations", "wide": "Wider tables"}


def rival_kernels(data: np.ndarray) -> list[CentredKernel]:
    """As V-statistics, which is how dcor tests. HSIC's Gaussian kernel has the median distance as its width."""
    distances = pdist(data)
    width = np.median(distances) or 1
    matrices = [-squareform(distances), np.exp(-0.5 * (squareform(distances) / width) ** 2)]
    rows = distinct_rows(np.arange(len(data), dtype=np.int32)[None])
    return [CentredKernel(partial(matrix.take, axis=0), rows, SERIAL, with_diagonal=True) for matrix in matrices]


def pvalues(x: np.ndarray, y: np.ndarray, n_resamples: int, seed: int) -> list[float]:
    """One for each test, in the order of `STYLES`."""
    test = srcov.independence_test("orthant", x, y, n_resamples=n_resamples, rng=seed, n_jobs=1)
    found = [test.pvalue, test.parts["orthant"]]
    rng = np.random.default_rng(seed)
    x_orders, y_orders = (random_orders(len(x), rng, count) for count in shape_for(n_resamples + 1))
    x_orders[0] = y_orders[0] = np.arange(len(x))  # The data take the first cell of the grid.
    for x_kernel, y_kernel in zip(rival_kernels(x), rival_kernels(y)):
        statistics = grid_sums(x_kernel, y_kernel, x_orders, y_orders, Budget(), SERIAL)
        found.append(np.mean(statistics >= statistics[0, 0] - tolerance(x_kernel, y_kernel)))
    return found


def powers(alternative: Alternative, n_simulations: int, n_resamples: int, rng: np.random.Generator) -> np.ndarray:
    found = [pvalues(*alternative.draw(rng), n_resamples, int(rng.integers(2**62))) for _ in range(n_simulations)]
    return (np.array(found) <= ALPHA).mean(axis=0)


def label_of(alternative: Alternative) -> str:
    x, y = alternative.draw(np.random.default_rng(0))
    return f"{alternative.name}  ({x.shape[1]}, {y.shape[1]}), n = {alternative.n}"


def draw(table: np.ndarray, level: np.ndarray) -> plt.Figure:
    """A line for each alternative, grouped by source, with the mean and the level at the foot."""
    groups = {title: [] for title in SOURCES.values()}
    for alternative, row in zip(PANEL, table):
        groups[SOURCES[alternative.source]].append((label_of(alternative), row))
    groups["Summary"] = [(f"mean of the {len(PANEL)}", table.mean(axis=0)), (label_of(INDEPENDENT), level)]
    heights = [len(lines) + 0.2 for lines in groups.values()]
    figure, axes = plt.subplots(len(groups), figsize=(9, 11), sharex=True, height_ratios=heights, layout="constrained")
    for ax, (title, lines) in zip(axes, groups.items()):
        labels, rows = zip(*lines)
        places = np.arange(len(rows))
        for (name, style), values in zip(STYLES.items(), np.transpose(rows)):
            ax.scatter(values, places, label=name, clip_on=False, **style)
        ax.axvline(ALPHA, color="black", linewidth=0.6, linestyle=":")
        ax.set_yticks(places, labels)
        ax.set(xlim=(0, 1.01), ylim=(len(rows) - 0.4, -0.6))
        ax.set_title(title, loc="left", fontsize=11, fontweight="bold")
        ax.grid(color="#E5E5E5")
        ax.set_axisbelow(True)
    axes[-1].set_xlabel("Power at the 5% level. Brackets give the numbers of columns of X and Y")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=len(STYLES), frameon=False)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only see that it runs")
    parser.add_argument("--out", type=Path, default=Path(), help="the folder for the figure")
    given = parser.parse_args()
    n_simulations, n_resamples = (1, 19) if given.quick else (1000, 399)

    rng = np.random.default_rng(SEED)
    print(f"{'':46}", *STYLES, sep=" | ")
    rows = []
    for alternative in (*PANEL, INDEPENDENT):
        rows.append(powers(alternative, n_simulations, n_resamples, rng))
        print(f"{label_of(alternative):46}", *(f"{power:.3f}" for power in rows[-1]), sep=" | ", flush=True)
    table = np.array(rows[:-1])
    print(f"{'Mean':46}", *(f"{power:.3f}" for power in table.mean(axis=0)), sep=" | ")
    worst = (table - table[:, [2]]).min(axis=0)
    print(f"{'Worst against distance covariance':46}", *(f"{gap:+.3f}" for gap in worst), sep=" | ")

    given.out.mkdir(parents=True, exist_ok=True)
    draw(table, rows[-1]).savefig(given.out / "many_columns_power.png", dpi=100)
    print("Wrote many_columns_power.png")


if __name__ == "__main__":
    main()
