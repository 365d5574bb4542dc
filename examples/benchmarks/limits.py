"""srcov against itself: ties, size, threads, start-up and the planner."""

import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
import tracemalloc
from pathlib import Path

from timing import heading, row, seconds, shown, some
from workloads import CHAIN, STAR, WEAK, estimating, few_ties, levelled, normal

import srcov

BIVARIATE = "tau", "tau_squared", "rho", "tau_star", "D", "R"


def ties() -> None:
    heading("The cost of ties, n = 10⁶", "Measure", "Untied", "1,000 levels", "Few ties")
    for name in ("tau_star", "D", "R"):
        untied, *tied = (estimating(name, make(10**6)) for make in (normal, levelled, few_ties))
        row(name, shown(untied), *(f"{own / untied:.2f}× the time" for own in tied))


def _peak_bytes(name: srcov.Measure | str, data: tuple, **options: object) -> int:
    tracemalloc.start()  # It sees numba's allocations as well as NumPy's.
    srcov.estimate(name, *data, progress=False, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def reach() -> None:
    heading("Two columns, n = 10⁷", "Measure", "Time", "Over the time for 10⁶", "Peak bytes a row")
    for make, names in ((normal, ("tau", "tau_star", "D", "R")), (few_ties, ("tau_star", "R"))):
        small, large = make(10**6), make(10**7)
        for name in names:
            took = estimating(name, large)
            label = name + ", few ties" * (make is few_ties)
            row(label, shown(took), f"{took / estimating(name, small):.1f}×", _peak_bytes(name, large) // 10**7)
    heading("Large samples in several dimensions", "Work", "Time")
    for name, dims, n, statistic in [
        ("D", (2, 1), 10**6, "u"),
        ("tau_star_p", (2, 2), 2000, "u"),
        ("tau_star_j", (2, 2), 2000, "u"),
        ("tau_star_p", (2, 1), 10_000, "u"),
        ("tau_star_j", (2, 1), 10_000, "u"),
        ("R", (10, 10), 5000, "v"),
    ]:
        took = estimating(name, normal(n, dims), statistic=statistic)
        row(f"{name}{' (V-statistic)' * (statistic == 'v')}, dims {dims}, n = {n:,}", shown(took))


def _seconds_to_stop(measure: srcov.Measure | str, data: tuple, **options: object) -> float:
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job starts with it ignored.
    threading.Timer(1, signal.raise_signal, [signal.SIGINT]).start()
    start = time.perf_counter()
    try:
        srcov.estimate(measure, *data, progress=False, **options)
        while True:  # The work ended first.
            time.sleep(0.01)
    except KeyboardInterrupt:
        pass
    return time.perf_counter() - start - 1


def threads() -> None:
    heading("Two threads", "Work", "One thread", "Speed-up", "Ctrl-C takes")
    for label, measure, dims, n, engine in some(
        [
            ("D", "D", (5, 5), 150_000, "auto"),
            ("R", "R", (2, 1), 1000, "auto"),
            ("tau_star_p", "tau_star_p", (2, 2), 1200, "auto"),
            ("tau_star_p", "tau_star_p", (2, 1), 8000, "auto"),
            ("`naive`", WEAK, (2, 1), 330, "naive"),
            ("`contraction`", STAR, (2, 2), 30_000, "contraction"),
        ]
    ):
        data = normal(n, dims)
        one, two = (estimating(measure, data, engine=engine, n_jobs=jobs) for jobs in (1, 2))
        stop = max(_seconds_to_stop(measure, data, engine=engine, n_jobs=jobs) for jobs in (1, 2))
        row(f"{label}, dims {dims}, n = {n:,}", shown(one), f"{one / two:.2f}×", shown(stop))


def _in_new_process(setup: str, timed: str, **environment: str) -> float:
    program = f"import time\n{setup}\nstart = time.perf_counter()\n{timed}\nprint(time.perf_counter() - start)"
    command, folder = [sys.executable, "-c", program], Path(__file__).parent
    return float(subprocess.check_output(command, cwd=folder, env=os.environ | environment))


def startup() -> None:
    heading("Start-up", "Work", "Time")
    for module in ("srcov", "scipy.stats"):
        row(f"`import {module}`", shown(min(_in_new_process("", f"import {module}") for _ in some(range(5)))))
    row("A warm call, n = 50, slowest bivariate form", shown(max(estimating(name, normal(50)) for name in BIVARIATE)))
    for label, call in some([("order 4, with ties", "WEAK, 10**6, ties=True"), ("order 5", "STAR, 10**6")]):
        row(f"Deriving corner trees, {label}", shown(_in_new_process("from workloads import *", f"srcov.plan({call})")))
    for name, dims in some([("R", (1, 1)), ("R", (2, 2))]):
        took = _in_new_process("import srcov", f"str(srcov.check({name!r}, {dims}))")
        row(f"The whole report on {name}, dims {dims}", shown(took))
    penguins = Path(__file__).parent.parent / "data" / "penguins.csv"
    command = [sys.executable, "-m", "srcov", "estimate", penguins, "-x", "year", "-y", "body_mass_g"]
    row(
        "`srcov estimate` on the penguins",
        shown(seconds(lambda: subprocess.run(command, check=True, capture_output=True))),
    )
    heading("The first call in a process", "Measure", "Empty cache", "Cached")
    calls = {name: f"{name!r}, *normal(200)" for name in ("tau", "tau_star", "D", "R")}
    calls |= {f"{name}, tied": f"{name!r}, *few_ties(200)" for name in ("tau_star", "R")}
    calls |= {f"{name}, dims (2, 1)": f"{name!r}, *normal(200, (2, 1))" for name in ("D", "R", "tau_star_p")}
    calls |= {"`naive`": "WEAK, *normal(20)", "`corner_tree`": "WEAK, *few_ties(1000)"}
    for label, call in some(calls.items()):
        with tempfile.TemporaryDirectory() as cache:
            case = "from workloads import *", f"srcov.estimate({call})"
            row(label, *(shown(_in_new_process(*case, NUMBA_CACHE_DIR=cache)) for _ in range(2)))


def planner() -> None:
    heading("The planner", "Work", "Engine", "Time over the best engine's", "Time over plan", "Memory over plan")
    for label, measure, dims, sizes in [
        ("tau_star", "tau_star", (1, 1), (30, 10**6)),
        ("D", "D", (2, 1), (100, 20_000, 500_000)),
        ("D", "D", (5, 5), (3000,)),
        ("R", "R", (2, 2), (12, 80)),
        ("tau_star_p", "tau_star_p", (2, 2), (30, 600)),
        ("tau_star_j", "tau_star_j", (2, 1), (30, 1500)),
        ("[w0 < w1 < w2 < w3]", CHAIN, (1, 1), (15, 60, 150, 1500)),
        ("[w0, w1 ≤ w2, w3]", WEAK, (1, 1), (15, 60, 10**5)),
        ("[w0, w1 ≤ w2, w3]", WEAK, (2, 1), (60, 300)),
        ("Order 5", STAR, (2, 2), (15, 50, 3000)),
    ]:
        for n in some(sizes):
            data, chosen = normal(n, dims), srcov.plan(measure, n, dims)
            took = best = estimating(measure, data)
            for engine in {"specialized", "corner_tree", "contraction", "naive"} - {chosen.engine}:
                try:
                    best = min(best, estimating(measure, data, engine=engine, max_seconds=max(0.05, 20 * took)))
                except ValueError:
                    continue
            ratios = took / best, took / chosen.seconds, _peak_bytes(measure, data) / chosen.memory
            row(f"{label}, dims {dims}, n = {n:,}", chosen.engine, *(f"{ratio:.2g}×" for ratio in ratios))
