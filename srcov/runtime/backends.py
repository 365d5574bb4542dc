"""Where tasks run: on threads of this process, or on the processes or the cluster that joblib has been given."""

import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from . import blas

_RETRIES = 3


def thread_count(n_jobs: int | None) -> int:
    """The threads that `n_jobs` stands for. None means what `joblib.parallel_config` says, or else 1."""
    if n_jobs is None:
        n_jobs = _configured_jobs() or 1
    if n_jobs > 0:
        return n_jobs
    from joblib import cpu_count  # It knows about affinity and about containers' quotas.

    return max(1, cpu_count() + 1 + n_jobs)


def _configured_jobs() -> int | None:
    if "joblib" not in sys.modules:  # Then nobody has configured it, and we spare ourselves its import.
        return None
    from joblib.parallel import get_active_backend

    return get_active_backend()[1]


def other_processes() -> Any:
    """The joblib backend that the user has named, if its workers do not share our memory. Otherwise None."""
    if "joblib" not in sys.modules:
        return None
    from joblib.parallel import get_active_backend

    backend, _ = get_active_backend(prefer="threads")
    return None if getattr(backend, "supports_sharedmem", False) else backend


def on_threads(function: Callable[[Any], Any], tasks: Sequence[Any], threads: int) -> Iterator[Any]:
    """Results in order. Few tasks are queued at a time, so results do not pile up, and Ctrl-C is soon obeyed."""
    from concurrent.futures import Future, ThreadPoolExecutor

    pool = ThreadPoolExecutor(threads, thread_name_prefix="srcov")
    queued: deque[Future[Any]] = deque()
    try:
        for task in tasks:
            queued.append(pool.submit(function, task))
            if len(queued) > 2 * threads:
                yield queued.popleft().result()
        while queued:
            yield queued.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


class _Parcel:
    """A function with its data, pickled once for all the tasks.

    cloudpickle takes lambdas and closures, which the "multiprocessing" backend would refuse. The bytes are held as an
    array, because joblib hands a large array to local processes as one shared file.
    """

    def __init__(self, pickled: np.ndarray) -> None:
        self.pickled = pickled

    @cached_property
    def function(self) -> Callable[[Any], Any]:
        import pickle

        return pickle.loads(self.pickled.data)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Parcel, (self.pickled,)

    def __sizeof__(self) -> int:
        """joblib's Dask backend sends an argument only once if it looks large."""
        return max(self.pickled.nbytes, 2**20)


def _run_task(parcel: _Parcel, task: Any) -> Any:
    function = parcel.function
    with blas.at_most(1):  # The backend already runs a task on each core.
        return function(task)


def on_processes(
    function: Callable[[Any], Any], tasks: Sequence[Any], n_jobs: int | None, backend: Any
) -> Iterator[Any]:
    """Results in order, from the active joblib backend. If a worker is lost, the unfinished tasks are sent again.

    Unless a number of jobs is given, it uses all the backend's workers. joblib would use none, and run the tasks here.
    """
    from concurrent.futures import BrokenExecutor, CancelledError

    import cloudpickle
    from joblib import Parallel, delayed

    n_jobs = n_jobs or _configured_jobs() or -1
    parcel = _Parcel(np.frombuffer(cloudpickle.dumps(function), np.uint8))
    return_as = "generator" if backend.supports_return_generator else "list"
    done = 0
    failures_in_a_row = 0
    while done < len(tasks):
        calls = (delayed(_run_task)(parcel, tasks[i]) for i in range(done, len(tasks)))
        try:
            for result in Parallel(n_jobs, return_as=return_as, batch_size=1, prefer="threads")(calls):
                done += 1
                failures_in_a_row = 0
                yield result
        except (CancelledError, BrokenExecutor):
            # Dask cancels the tasks whose only copy of the parcel was on the lost worker. loky gives up its pool.
            failures_in_a_row += 1
            if failures_in_a_row > _RETRIES:
                raise
