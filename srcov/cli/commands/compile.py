"""``srcov compile``: store the machine code that default calls need, by making such calls on random data.

A loop is compiled for the types that it is given, and the planner chooses loops by the shape of the data. So the surest
way to reach them all is through the public functions, on samples of each shape.
"""

import time
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from ... import (
    SRC,
    Measure,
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
_SMALL = 12, 60, 400
_LARGE = 1000, 3000
_LEVELS = 2**52, 40, 3  # No ties, some, and so many that the sample becomes a contingency table.
# A call that would take longer uses the loops of a smaller one.
_OPTIONS: dict[str, Any] = {"max_seconds": 0.5, "rng": 0, "progress": False}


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
            _use_catalogue(name)
        if not given.measures:
            _use_general_engines()
    print_text(f"Stored machine code in {folder}, in {time.perf_counter() - start:.0f} s")


def _samples(sizes: tuple[int, ...], dims: tuple[int, int]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    rng = np.random.default_rng(0)
    for n, levels in product(sizes, _LEVELS):
        x, y = (rng.integers(levels, size=(n, dim)).astype(float) for dim in dims)
        yield x, y


def _attempt(function: Callable[..., object], *args: Any, **options: Any) -> None:
    with suppress(ValueError):  # The call is too long, or does not suit this measure or so few rows.
        function(*args, **_OPTIONS, **options)


def _use_catalogue(name: str) -> None:
    for dims in _DIMS[:1] if look_up(name).single_columns else _DIMS:
        _use_measure(name, dims)
    # On two threads, long columns are ranked in buckets and swept in tiles.
    for x, y in _samples((MOST_ROWS_AT_ONCE,), (1, 1)):
        _attempt(estimate, name, x, y, n_jobs=2)


def _use_measure(measure: Measure | str, dims: tuple[int, int]) -> None:
    test = partial(independence_test, n_resamples=19)
    for x, y in _samples(_SMALL + _LARGE, dims):
        for function in (estimate, confidence_interval, test):
            _attempt(function, measure, x, y)
    for x, y in _samples(_SMALL, dims):
        groups = np.arange(len(x)) // 4
        _attempt(confidence_interval, measure, x, y, clusters=groups)
        for design in ({"method": "permutation"}, {"strata": groups % 2}, {"clusters": groups}, {"serial": True}):
            _attempt(test, measure, x, y, **design)
        if dims == (1, 1):
            columns = np.hstack([x, y, y[::-1]])
            _attempt(pairwise, measure, columns, pvalues=True, n_resamples=19)
            _attempt(mutual_independence_test, measure, columns, n_resamples=19)


def _use_general_engines() -> None:
    """The loops of a declared measure do not depend on the declaration, so a few that reach every engine will do."""
    w = points(4)
    v = points(5)
    group = [[(0, 3)], [(1, 2)]]
    pairs = SRC(w[0, 1] <= w[2, 3], group=group)
    chain = SRC((w[0] < w[1]) & (w[1] < w[2]) & (w[2] < w[3]), group=[[(0, 2)]])
    around_a_cut = SRC((v[0, 1] < v[4]) & (v[2, 3] >= v[4]), group=group)
    for dims in _DIMS[:2]:
        _use_measure(pairs, dims)
        for measure, engine, (x, y) in product(
            (pairs, chain, around_a_cut, "R"), ENGINES, _samples(_SMALL + _LARGE, dims)
        ):
            _attempt(estimate, measure, x, y, engine=engine)
