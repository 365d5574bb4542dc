"""Run work in pieces: on this thread, on several, or on whatever backend joblib has been given.

Compiled loops release the GIL and run on ordinary threads, so they are safe after a fork. Each call is short,
so Python sees Ctrl-C between calls. How work is cut never changes a result.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from numbers import Integral
from typing import Any, NamedTuple, TypeVar

import numpy as np

PIECE_SECONDS = 0.05
_BAR_SECONDS = 2
_RETRIES = 3

T = TypeVar("T")


class Work(NamedTuple):
    """The caller's `n_jobs` and `progress`, and the entropy from which every random stream is derived."""

    n_jobs: int | None = None
    progress: bool | None = None
    seed: int = 0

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

    def map(self, function: Callable[[Any], T], tasks: Sequence[Any], seconds: float) -> Iterator[T]:
        """`function` of each task, in order, on threads that share memory."""
        return self._run(function, tasks, seconds, {"require": "sharedmem"})

    def spread(self, function: Callable[[Any], T], tasks: Sequence[Any], seconds: float) -> Iterator[T]:
        """Like `map`, on any joblib backend. `function` holds the data, and is sent to each worker once."""
        return self._run(function, tasks, seconds, {"prefer": "threads"})

    def _run(
        self, function: Callable[[Any], T], tasks: Sequence[Any], seconds: float, hint: dict[str, str]
    ) -> Iterator[T]:
        if len(tasks) == 1 or self.n_jobs == 1:
            results: Iterator[T] = map(function, tasks)
        else:
            results = _dispatch(_Payload(function), tasks, self.n_jobs, hint)
        if self.progress or (self.progress is None and seconds > _BAR_SECONDS):
            from tqdm.auto import tqdm

            return iter(tqdm(results, total=len(tasks), leave=False, disable=False if self.progress else None))
        return results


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


class Pieces(Sequence[range]):
    """``range(size)`` cut into runs of about `PIECE_SECONDS`, if the whole takes `seconds`."""

    def __init__(self, size: int, seconds: float, longest: int | None = None) -> None:
        length = int(size * PIECE_SECONDS / max(seconds, PIECE_SECONDS))
        self._starts = range(0, size, max(1, min(length, longest or length)))

    def __len__(self) -> int:
        return len(self._starts)

    def __getitem__(self, index: Any) -> Any:
        start = self._starts[index]
        return range(start, min(start + self._starts.step, self._starts.stop))


class _Payload:
    """A function with its data. joblib's Dask backend sends an argument that looks large only once."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self.function = function

    def __sizeof__(self) -> int:
        return 2**20


def _apply(payload: _Payload, task: Any) -> Any:
    return payload.function(task)


def _dispatch(payload: _Payload, tasks: Sequence[Any], n_jobs: int | None, hint: dict[str, str]) -> Iterator[Any]:
    """Results in order. If a lost worker held the only copy of the payload, the rest is sent again."""
    from joblib import Parallel, delayed

    done = failures = 0
    while done < len(tasks):
        calls = (delayed(_apply)(payload, tasks[i]) for i in range(done, len(tasks)))
        try:
            for result in Parallel(n_jobs, return_as="generator", batch_size=1, **hint)(calls):
                done, failures = done + 1, 0
                yield result
        except CancelledError:
            failures += 1
            if failures > _RETRIES:
                raise
