"""Run work in pieces: on this thread, on several, or on whatever backend joblib has been given.

Compiled loops release the GIL and run on ordinary threads, so they are safe after a fork. Each call is short,
so Python sees Ctrl-C between calls. How work is cut never changes a result. To add up a million terms that
take about two seconds in all::

    sum(work.spread(sum_of_some_terms, Pieces(10**6, 2.0), 2.0))

where the function is given 40 ranges, one after another or at the same time.
"""

import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from itertools import chain
from math import inf
from numbers import Integral
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..errors import TooCostlyError, as_typed
from . import backends, blas
from .budget import Budget

PIECE_SECONDS = 0.05
_TASKS_A_THREAD = 16  # With fewer, one thread may be left to finish alone.
_BAR_SECONDS = 2  # Longer work shows a progress bar unasked.
_BLAS_SECONDS = 0.002  # In shorter work, matrices are too small for BLAS to start threads.
_OVERRUN = 2
_COMPILING_SECONDS = 30

T = TypeVar("T")


class Work(NamedTuple):
    """The caller's `n_jobs` and `progress`, and the entropy from which every random stream is derived.

    Once the clock passes the `deadline`, no more tasks are started.
    """

    n_jobs: int | None = None
    progress: bool | None = None
    seed: int = 0
    deadline: float = inf

    def within(self, budget: Budget) -> "Work":
        """This work, to be stopped if it takes far longer than `max_seconds`, though its plan said that it would not.

        Plans leave out compiling, and machines differ. So a result depends on the clock only where the plan is far off.
        """
        return self._replace(deadline=time.time() + _OVERRUN * budget.seconds + _COMPILING_SECONDS)

    def rng(self, *key: int) -> np.random.Generator:
        """The stream with this key, which is the same on any worker."""
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))

    def seeded(self, rng: Any) -> "Work":
        """This work with a seed drawn from `rng`, which is anything that NumPy's `default_rng` accepts."""
        try:
            generator = np.random.default_rng(rng)
        except (TypeError, ValueError) as error:
            message = f"rng must be None, a non-negative integer or a NumPy Generator, not {rng!r}"
            raise type(error)(message) from error
        return self._replace(seed=int(generator.integers(2**63)))

    @property
    def threads(self) -> int:
        """How many threads of this process the work may use."""
        return backends.thread_count(self.n_jobs)

    def blas(self, seconds: float = inf) -> AbstractContextManager[None]:
        """A context in which linear algebra keeps to `n_jobs` threads. Work of very few `seconds` is left alone."""
        return blas.at_most(self.threads) if seconds > _BLAS_SECONDS else nullcontext()

    def map(self, function: Callable[[Any], T], tasks: Sequence[Any], seconds: float) -> Iterator[T]:
        """`function` of each task, in order, on threads that share memory. All of them take about `seconds`."""
        if len(tasks) == 1 and seconds <= _BLAS_SECONDS:
            results: Iterator[T] = map(function, tasks)
        else:
            results = _in_this_process(function, tasks, self.threads, seconds)
        return self._with_bar(results, len(tasks), seconds)

    def spread(self, function: Callable[[Any], T], tasks: Sequence[Any], seconds: float) -> Iterator[T]:
        """Like `map`, but on other processes or a cluster if `joblib.parallel_config` names such a backend.

        `function` holds the data, and is sent once. So it must pickle, and must return its result rather than write
        it into a shared array. Tasks should be small, such as ranges. One may run twice, if a worker is lost.
        """
        backend = backends.other_processes() if len(tasks) > 1 and self.n_jobs != 1 else None
        if backend is None:
            return self.map(function, tasks, seconds)
        return self._with_bar(backends.on_processes(function, tasks, self.n_jobs, backend), len(tasks), seconds)

    def each(self, function: Callable[[int], T], count: int) -> list[T]:
        """`function` of 0, 1, …, `count` − 1, on threads, with no bar. For steps that take about a millisecond."""
        threads = min(self.threads, count)
        if threads <= 1:
            return [function(number) for number in range(count)]
        # Handing over a task takes tens of microseconds, so a thread is given several steps at a time.
        length = -(-count // (threads * _TASKS_A_THREAD))
        tasks = [range(count)[start : start + length] for start in range(0, count, length)]
        results = backends.on_threads(lambda numbers: [function(number) for number in numbers], tasks, threads)
        return list(chain.from_iterable(results))

    def _with_bar(self, results: Iterator[T], count: int, seconds: float) -> Iterator[T]:
        if self.deadline < inf:
            results = _until(self.deadline, results)
        wanted = seconds > _BAR_SECONDS if self.progress is None else self.progress
        if not wanted:
            return results
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "IProgress not found")  # A notebook without widgets is no fault.
            from tqdm.auto import tqdm

        if self.progress:
            return iter(tqdm(results, total=count, leave=False, disable=False))
        # Unasked, it is drawn only on a terminal or in a notebook, and only once the work has proved to be long.
        return iter(tqdm(results, total=count, leave=False, disable=None, delay=_BAR_SECONDS / 2))


def _until(deadline: float, results: Iterator[T]) -> Iterator[T]:
    for result in results:
        if time.time() > deadline:
            raise TooCostlyError(
                f"the work was stopped, as it has taken over {_OVERRUN} times {as_typed('max_seconds')}. "
                f"Ask for less, or pass {as_typed(max_seconds=None)} to wait"
            )
        yield result


def _in_this_process(function: Callable[[Any], T], tasks: Sequence[Any], threads: int, seconds: float) -> Iterator[T]:
    busy = max(1, min(threads, len(tasks)))
    # Threads that have no task are left to BLAS.
    with blas.at_most(threads // busy) if seconds > _BLAS_SECONDS else nullcontext():
        yield from map(function, tasks) if busy == 1 else backends.on_threads(function, tasks, busy)


SERIAL = Work(1, False)


def read_work(n_jobs: Any, progress: Any) -> Work:
    """Validate the arguments `n_jobs` and `progress`."""
    if n_jobs is not None:
        if isinstance(n_jobs, bool) or not isinstance(n_jobs, Integral):
            raise TypeError(f"n_jobs must be an integer or None, not {n_jobs!r}")
        if n_jobs == 0:
            raise ValueError("n_jobs must not be 0; use 1 for one thread, or -1 for all")
    if progress is not None and not isinstance(progress, (bool, np.bool_)):
        raise TypeError(f"progress must be True, False or None, not {progress!r}")
    return Work(n_jobs, None if progress is None else bool(progress))


def on_range(loop: Callable[[int, int], T], piece: range) -> T:
    """Call a compiled loop, which takes a start and a stop in place of a range."""
    return loop(piece.start, piece.stop)


class Pieces(Sequence[range]):
    """``range(size)`` cut into runs of about `PIECE_SECONDS`, if the whole takes `seconds`, and at most `longest`."""

    def __init__(self, size: int, seconds: float, longest: int | None = None) -> None:
        length = int(size * PIECE_SECONDS / max(seconds, PIECE_SECONDS))
        self._starts = range(0, size, max(1, min(length, longest or length)))

    def __len__(self) -> int:
        return len(self._starts)

    def __getitem__(self, index: Any) -> Any:
        start = self._starts[index]
        return range(start, min(start + self._starts.step, self._starts.stop))
