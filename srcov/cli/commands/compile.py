"""``srcov compile``: store the machine code that default calls need, by making such calls on random data.

A loop is compiled for the types that it is given, and the planner chooses loops by the shape of the data. So the surest
way to reach them all is through the public functions, on samples of each shape.
"""

import time
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np

from ... import (
    SRC,
    TooCostlyError,
    confidence_interval,
    estimate,
    independence_test,
    mutual_independence_test,
    pairwise,
    points,
)
from ...data.ranks import MOST_ROWS_AT_ONCE
from ...estimators.planning.options import ENGINES
from ...language.catalogue import NAMES, look_up
from ...native import store
from ...native.jit import compiling, may_compile
from ..output import print_text

_DIMS = (1, 1), (2, 1), (2, 2)
_SIZES = 12, 60, 400, 3000
_LEVELS = 2**52, 40, 3  # No ties, some, and so many that the sample becomes a contingency table.
_MOST_SECONDS = 0.5  # A call that would take longer uses the loops of a smaller one.


def run(given: Namespace) -> None:
    if not may_compile():
        raise ValueError("compiling is turned off, by SRCOV_COMPILE=never or NUMBA_DISABLE_JIT")
    folder = store.writable_folder()
    if folder is None:
        raise ValueError("there is no folder that machine code can be written to. Name one in NUMBA_CACHE_DIR")
    start = time.perf_counter()
    with compiling("always"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They would be about the random data.
        for name in given.measures or NAMES:
            _use_measure(name)
        if not given.measures:
            _use_general_engines()
    print_text(f"Stored machine code in {folder}, in {time.perf_counter() - start:.0f} s")


def _samples(sizes: tuple[int, ...], dims: tuple[int, int]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    rng = np.random.default_rng(0)
    for n, levels in product(sizes, _LEVELS):
        x, y = (rng.integers(levels, size=(n, dim)).astype(float) for dim in dims)
        yield x, y


def _use_measure(name: str) -> None:
    for dims in _DIMS[:1] if look_up(name).single_columns else _DIMS:
        for x, y in _samples(_SIZES, dims):
            _use_inference(name, x, y)
    # Long columns are ranked in buckets and swept in tiles, as they always are on two threads.
    for x, y in _samples((MOST_ROWS_AT_ONCE,), (1, 1)):
        with suppress(TooCostlyError):
            estimate(name, x, y, n_jobs=2, progress=False)


def _use_inference(name: str, x: np.ndarray, y: np.ndarray) -> None:
    options: dict[str, Any] = {"rng": 0, "progress": False, "max_seconds": _MOST_SECONDS}
    testing: dict[str, Any] = options | {"n_resamples": 19}
    groups = np.arange(len(x)) // 4
    calls = [
        lambda: estimate(name, x, y, **options),
        lambda: confidence_interval(name, x, y, **options),
        lambda: confidence_interval(name, x, y, clusters=groups, **options),
        lambda: independence_test(name, x, y, **testing),
        lambda: independence_test(name, x, y, method="permutation", **testing),
        lambda: independence_test(name, x, y, strata=groups % 2, **testing),
        lambda: independence_test(name, x, y, clusters=groups, **testing),
        lambda: independence_test(name, x, y, serial=True, **testing),
    ]
    if x.shape[1] == 1:
        columns = np.hstack([x, y, y[::-1]])
        calls.append(lambda: pairwise(name, columns, pvalues=True, **testing))
        calls.append(lambda: mutual_independence_test(name, columns, **testing))
    for call in calls:
        with suppress(ValueError):  # The call is too long, or does not suit this measure or so few rows.
            call()


def _use_general_engines() -> None:
    """The loops of a declared measure do not depend on the declaration, so a few that reach every engine will do."""
    w = points(4)
    v = points(5)
    indicators = w[0, 1] <= w[2, 3], (w[0] < w[1]) & (w[1] < w[2]) & (w[2] < w[3]), (v[0, 1] < v[4]) & (v[2, 3] >= v[4])
    for indicator, dims in product(indicators, _DIMS[:2]):
        measure = SRC(indicator, group=[[(0, 3)], [(1, 2)]])
        for x, y in _samples(_SIZES, dims):
            for engine, function in product(ENGINES, (estimate, confidence_interval)):
                with suppress(ValueError):  # The engine does not apply, or would take too long.
                    function(measure, x, y, engine=engine, rng=0, progress=False, max_seconds=_MOST_SECONDS)
