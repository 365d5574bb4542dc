"""srcov against itself: ties, size, threads, start-up and the planner."""

import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
import tracemalloc
from itertools import product
from pathlib import Path

from timing import QUICK, heading, in_turns, row, rows, shown, some
from workloads import CHAIN, STAR, WEAK, estimate_call, estimating, few_ties, levelled, normal

import srcov
from srcov.estimators.planning.options import ENGINES

BIVARIATE = "tau", "tau_squared", "rho", "tau_star", "D", "R"
PENGUINS = Path(__file__).parent.parent / "data" / "penguins.csv"


def ties() -> None:
    heading("The cost of ties, n = 10⁶", "Measure", "Untied", "Few ties, over untied", "Goal", "1,000 levels")
    for name, goal in some([("tau_star", "1.5×"), ("R", "1.5×"), ("D", "")]):
        calls = [estimate_call(name, make(10**6)) for make in (normal, few_ties, levelled)]
        untied, with_few, with_many = in_turns(*calls)
        row(name, shown(untied), f"{with_few / untied:.2f}×", goal, f"{with_many / untied:.2f}×")


def _peak_bytes(name: srcov.Measure | str, data: tuple, **options: object) -> int:
    tracemalloc.start()  # It sees numba's allocations as well as NumPy's.
    srcov.estimate(name, *data, progress=False, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def reach() -> None:
    columns = "Measure", "Time", "Over the time for 10⁶ (goal 13×)", "Two threads (goal 1.7×)", "Peak bytes a row"
    heading("Two columns, n = 10⁷", *columns)
    for make, note, names in ((normal, "", ("tau", "tau_star", "D", "R")), (few_ties, ", few ties", ("tau_star", "R"))):
        small = make(10**6)
        large = make(10**7)
        for name in some(names):
            calls = estimate_call(name, large), estimate_call(name, small), estimate_call(name, large, n_jobs=2)
            took, of_small, on_two_threads = in_turns(*calls)
            growth = took / of_small
            gain = took / on_two_threads
            row(name + note, shown(took), f"{growth:.1f}×", f"{gain:.2f}×", _peak_bytes(name, large) // len(large[0]))
    heading("Large samples in several dimensions", "Work", "Time")
    for name, dims, n, statistic in [
        ("D", (2, 1), 10**6, "u"),
        ("tau_star_p", (2, 2), 1000, "u"),
        ("tau_star_j", (2, 2), 2000, "u"),
        ("tau_star_p", (2, 1), 10_000, "u"),
        ("tau_star_j", (2, 1), 10_000, "u"),
        ("R", (10, 10), 5000, "v"),
    ]:
        took = estimating(name, normal(n, dims), statistic=statistic)
        label = f"{name} (V-statistic)" if statistic == "v" else name
        row(f"{label}, dims {dims}, n = {n:,}", shown(took))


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
        one = estimating(measure, data, engine=engine, n_jobs=1)
        two = estimating(measure, data, engine=engine, n_jobs=2)
        stop = max(_seconds_to_stop(measure, data, engine=engine, n_jobs=jobs) for jobs in (1, 2))
        row(f"{label}, dims {dims}, n = {n:,}", shown(one), f"{one / two:.2f}×", shown(stop))


def _output(arguments: list[str], store: str) -> bytes:
    """What a new Python process prints, which keeps its machine code in the folder `store`."""
    environment = os.environ | {"NUMBA_CACHE_DIR": store, "SRCOV_COMPILE": "auto"}
    return subprocess.run([sys.executable, *arguments], env=environment, check=True, capture_output=True).stdout


def _process_seconds(arguments: list[str], store: str) -> float:
    """The whole life of such a process."""
    start = time.perf_counter()
    _output(arguments, store)
    return time.perf_counter() - start


def _with_empty_store(arguments: list[str]) -> float:
    with tempfile.TemporaryDirectory() as store:
        return _process_seconds(arguments, store)


def _first_and_later(arguments: list[str]) -> tuple[float, float]:
    """The time with an empty store of machine code, and the least of a few more runs."""
    with tempfile.TemporaryDirectory() as store:
        first = _process_seconds(arguments, store)
        return first, min(_process_seconds(arguments, store) for _ in some(range(3)))


def _first_tests() -> None:
    """Each process has an empty store. The goal is 1× at 50,000 rows, and 2× at 10⁶."""
    heading("A script that tests independence, over one that calls SciPy's `kendalltau`", "Data", "SciPy", *BIVARIATE)
    for n, (ties, rounding) in some(product((50_000, 10**6), {"untied": "", "tied": ".round(5)"}.items())):
        data = f"import numpy; x, y = numpy.random.default_rng(0).normal(size=(2, {rows(n)})){rounding}"
        scripts = [f"{data}; import scipy.stats; scipy.stats.kendalltau(x, y)"]
        scripts += [f"{data}; import srcov; srcov.independence_test({name!r}, x, y)" for name in some(BIVARIATE)]
        by_turn = [[_with_empty_store(["-c", script]) for script in scripts] for _ in some(range(3))]
        scipy, *ours = map(min, zip(*by_turn))
        row(f"n = {n:,}, {ties}", shown(scipy), *(f"{took / scipy:.2f}×" for took in ours))


def _first_estimates() -> None:
    heading("The first estimates of τ* in a process, with an empty cache", "Rows", "First", "Second", "Third", "Fourth")
    script = f"""
import numpy, srcov, timeit
x, y = numpy.random.default_rng(0).normal(size=(2, {rows(50_000)}))
times = timeit.repeat(lambda: srcov.estimate("tau_star", x, y), number=1, repeat=4); print(*times)
"""
    with tempfile.TemporaryDirectory() as store:
        row("50,000", *(shown(float(took)) for took in _output(["-c", script], store).split()))


def startup() -> None:
    _first_tests()
    _first_estimates()
    _, scipy_import = _first_and_later(["-c", "import scipy.stats"])
    columns = "Work", "Empty cache", "Over `import scipy.stats`", "Cached", "Over `import scipy.stats`", "Goal"
    heading(f"A new process, where `import scipy.stats` takes {shown(scipy_import)}", *columns)

    def report(label: str, arguments: list[str], goal: str = "") -> None:
        first, later = _first_and_later(arguments)
        row(label, shown(first), f"{first / scipy_import:.2f}×", shown(later), f"{later / scipy_import:.2f}×", goal)

    one_column = "-x bill_length_mm -y body_mass_g"
    two_columns = "-x bill_length_mm,bill_depth_mm -y body_mass_g"
    for command, options, goal in some(
        [
            ("test", one_column, "2×, empty cache"),
            ("estimate", one_column, "1×, cached"),
            ("test", f"{one_column} --strata species", "2×, empty cache"),
            ("test", f"{one_column} --method permutation", ""),
            ("test", f"{two_columns} --measure D", ""),
            ("test", f"{two_columns} --measure orthant", ""),
            ("estimate", two_columns, ""),
        ]
    ):
        arguments = ["-m", "srcov", command, str(PENGUINS), *options.split()]
        report(f"`srcov {command} penguins.csv {options}`", arguments, goal)
    if not QUICK:
        data = "numpy.random.default_rng(0).normal(size=(2, 10**6))"
        report("τ* of 10⁶ rows", ["-c", f"import numpy, srcov; srcov.estimate('tau_star', *{data})"])
        report("The whole report on R, dims (2, 2)", ["-c", "import srcov; str(srcov.check('R', (2, 2)))"])
    heading("A warm call, n = 50", "Measure", "Time")
    for name in some(BIVARIATE):
        row(name, shown(estimating(name, normal(50))))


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
            data = normal(n, dims)
            chosen = srcov.plan(measure, n, dims)
            took = estimating(measure, data)
            best = took
            for engine in set(ENGINES) - {"auto", "subsample", chosen.engine}:
                try:
                    best = min(best, estimating(measure, data, engine=engine, max_seconds=max(0.05, 20 * took)))
                except ValueError:  # The engine does not apply, or would take far longer.
                    continue
            ratios = took / best, took / chosen.seconds, _peak_bytes(measure, data) / chosen.memory
            row(f"{label}, dims {dims}, n = {n:,}", chosen.engine, *(f"{ratio:.2g}×" for ratio in ratios))
