"""Many short columns, and default tests that resample: each beside what a user would otherwise run."""

import subprocess
import sys
import warnings
from functools import partial

import numpy as np
from scipy.stats import kendalltau
from timing import QUICK, heading, in_turns, row, rows, seconds, shown, some
from workloads import CHAIN, normal

import srcov

COLUMNS = "Work", "srcov", "Compared with", "Its time", "srcov over that"
_STRONGEST = """
import sys, time, numpy, srcov
data = numpy.random.default_rng(0).normal(size=(200, {columns}))
start = time.perf_counter()
srcov.strongest_pairs("tau_star", data, pvalues=True, progress=False)
took = time.perf_counter() - start
kilobytes = open("/proc/self/status").read().split("VmHWM:")[1].split()[0]
sys.stdout.write(f"{{took}} {{kilobytes}}")
"""


def _over(work: str, ours: float, peer: str, theirs: float) -> None:
    row(work, shown(ours), peer, shown(theirs), f"{ours / theirs:.2g}×")


def _sign_product(table: np.ndarray) -> np.ndarray:
    """Kendall's matrix, from the signs of all pairs of rows."""
    first, second = np.triu_indices(len(table), 1)
    table = table.astype(np.float32)
    signs = np.sign(table[first] - table[second])
    return signs.T @ signs / len(signs)


def cell_counts(n: int, p: int) -> np.ndarray:
    """Like the genes of single cells: about 60% zeros, and dependence through eight types and the cells' sizes."""
    rng = np.random.default_rng(0)
    effects = np.where(rng.random((8, p)) < 0.15, rng.lognormal(0, 1.5, (8, p)), 1)
    means = rng.lognormal(0, 0.4, (n, 1)) * rng.lognormal(-0.8, 1.2, p) * effects[rng.integers(8, size=n)]
    return rng.poisson(rng.gamma(2, means / 2)).astype(float)


def _pairwise(name: str, *tables: np.ndarray, **options: object) -> partial:
    return partial(srcov.pairwise, name, *tables, rng=0, progress=False, **options)


def _matrices(rng: np.random.Generator) -> None:
    short = rng.normal(size=(rows(200), rows(1000)))
    long = rng.normal(size=(rows(1000), rows(500)))
    tables = short, (2 * short).round(), (30 * short).round(), long
    times = {
        name: in_turns(partial(_sign_product, short), *(_pairwise(name, table) for table in tables), turns=3)
        for name in some(["tau", "D", "tau_star", "R"])
    }
    product = min(its[0] for its in times.values())  # Its time varies twofold within a run, so it gets its best.
    for name, (_, plain, *tied, longer) in times.items():
        _over(f"`pairwise` {name}, 200 × 1,000", plain, "SᵀS in float32", product)
        for label, time in zip(("about 12 levels", "about 100 levels"), tied):
            _over(f"The same with {label}", time, "untied", plain)
        row(f"`pairwise` {name}, 1,000 × 500", shown(longer), "", "", "")


def _with_pvalues(rng: np.random.Generator) -> None:
    counts = cell_counts(rows(700), 4 if QUICK else 765)
    # Dividing by each cell's total, as is usual, leaves the zeros tied and little else.
    normalised = (counts / np.maximum(1, counts.sum(axis=1, keepdims=True)))[:, ::3]
    for label, table in some([("700 × 765 sparse counts", counts), ("700 × 255 of them, normalised", normalised)]):
        columns = table.T.copy()
        chosen = rng.integers(len(columns), size=(rows(3000), 2))
        each = seconds(lambda: [kendalltau(*columns[pair]) for pair in chosen]) / len(chosen)  # noqa: B023
        ours = seconds(_pairwise("tau_star", table, pvalues=True, alpha=0.05), warm=False)
        pairs = len(columns) * (len(columns) - 1) // 2
        _over(f"τ* with p-values, {label}", ours, "a loop of `kendalltau`, from 3,000 pairs", each * pairs)

    target = rng.normal(size=23)
    means = rng.lognormal(1, 1, rows(4000)) * np.exp(np.outer(target, rng.random(rows(4000)) < 0.05))
    time = seconds(_pairwise("tau_star", rng.poisson(means), target, pvalues=True, alpha=0.05))
    row("τ* with p-values, 4,000 columns of 23 counts against one", shown(time), "", "", "")


def _default_tests(rng: np.random.Generator) -> None:
    x, noise = normal(100)
    for label, data in some(
        [
            ("independent", (x, noise)),
            ("dependent", (x, x + noise)),
            ("dependent and tied", (x.round(1), (x + noise).round(1))),
        ]
    ):
        ours, known = in_turns(*(partial(srcov.independence_test, mu, *data, rng=0) for mu in (CHAIN, "tau_star")))
        _over(f"The default test of the chain of four, 100 rows, {label}", ours, "that of τ*", known)
    mutual = partial(srcov.mutual_independence_test, "tau_star", rng=0, progress=False)
    tables = some(rng.normal(size=(40, rows(100), 5 if QUICK else 30)))
    null = [table for table in tables if mutual(table).pvalue > 0.05] or tables
    times = np.array(
        [[seconds(partial(mutual, table, n_resamples=count), False, 0.1) for count in (None, 199)] for table in null]
    )
    for label, summary in (("median", np.median), ("mean", np.mean)):
        ours, fewest = summary(times, axis=0)
        _over(
            f"A default mutual test that finds nothing, 100 × 30: {label} of {len(null)}", ours, "199 shuffles", fewest
        )


def screens() -> None:
    rng = np.random.default_rng(0)
    heading("Wide tables and default tests", *COLUMNS)
    with warnings.catch_warnings(action="ignore", category=srcov.ApproximationWarning):
        for section in (_matrices, _with_pvalues, _default_tests):
            section(rng)
    if not QUICK and sys.platform == "linux":  # In a process of its own, for its memory.
        time, kilobytes = subprocess.check_output([sys.executable, "-c", _STRONGEST.format(columns=20_000)]).split()
        row(
            "`strongest_pairs` τ* with p-values, 200 × 20,000",
            f"{shown(float(time))}, {int(kilobytes) / 1000:.0f} MB",
            "",
            "",
            "",
        )
