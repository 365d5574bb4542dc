"""Timers for srcov and for the R peers, and the table of ratios."""

import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path

import numpy as np

QUICK = "--quick" in sys.argv
BUDGET = 1e-9 if QUICK else 2.0


def rows(n: int) -> int:
    return min(n, 30) if QUICK else n


def some(cases: Iterable) -> list:
    return list(cases)[: 1 if QUICK else None]


def seconds(call: Callable[[], object], warm: bool = True) -> float:
    """The least time of as many calls as fit in the budget, after one that compiles."""
    if warm:
        call()
    times: list[float] = []
    while not times or (sum(times) < BUDGET and len(times) < 200):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


@cache
def r_has(package: str) -> bool:
    command = ["Rscript", "-e", f"library({package})"]
    return bool(shutil.which("Rscript")) and subprocess.run(command, capture_output=True).returncode == 0


def r_seconds(package: str, call: str, x: np.ndarray, y: np.ndarray) -> float | None:
    """The same for an R expression in the matrices x and y, or ``None`` if the package is not installed."""
    if QUICK or not r_has(package):
        return None
    program = f"""
        suppressMessages(library({package}))
        x <- matrix(readBin("x", "double", {x.size}), {len(x)}, byrow = TRUE)
        y <- matrix(readBin("y", "double", {y.size}), {len(y)}, byrow = TRUE)
        times <- c()
        while (sum(times) < {BUDGET}) times <- c(times, system.time({call})[["elapsed"]])
        cat("", min(times))
    """
    with tempfile.TemporaryDirectory() as folder:
        for name, data in (("x", x), ("y", y)):
            data.astype(float).tofile(Path(folder) / name)
        output = subprocess.run(["Rscript", "-e", program], cwd=folder, capture_output=True, text=True, check=True)
    return float(output.stdout.split()[-1])


def shown(time: float) -> str:
    scale, unit = (1, "s") if time >= 1 else (1e3, "ms") if time >= 1e-3 else (1e6, "µs")
    return f"{float(f'{time * scale:.3g}'):g} {unit}"


def heading(title: str, *columns: str) -> None:
    print(f"\n### {title}\n\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}")


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def compare(work: str, ours: float, peer: str, theirs: float | None) -> None:
    """A row that says how many times faster srcov is."""
    if theirs is None:
        row(work, shown(ours), peer, "not run" if QUICK else "not installed", "")
    else:
        row(work, shown(ours), peer, shown(theirs), f"{float(f'{theirs / ours:.3g}'):,g}×")
