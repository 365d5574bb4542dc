"""Keep the threads of NumPy's and SciPy's linear algebra within `n_jobs`.

Left alone, BLAS starts a thread for every core, in each of our threads and on each of a cluster's workers.
Its setting belongs to the whole process, while several of our calls may be running, and may end in any order. So
the requests are kept in a list: the least of them holds, and the user's setting returns when the list is empty.
"""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

_lock = threading.RLock()
_requests: list[int] = []
_users_settings: dict[str, int] = {}  # By the library's path.


@contextmanager
def at_most(threads: int) -> Iterator[None]:
    """Let BLAS use at most so many threads. It never gets more than the user has allowed it."""
    with _lock:
        _requests.append(threads)
        _apply_requests()
    try:
        yield
    finally:
        with _lock:
            _requests.remove(threads)
            _apply_requests()


def _apply_requests() -> None:
    for library in _libraries("scipy.linalg" in sys.modules):
        allowed = _users_settings.setdefault(library.filepath, library.num_threads or 1)
        library.set_num_threads(min([allowed, *_requests]))
    if not _requests:
        _users_settings.clear()


@cache
def _libraries(scipy_is_loaded: bool) -> list[Any]:
    """Finding them takes milliseconds, so it is done once, and again when SciPy has brought its own BLAS."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas").lib_controllers


def _renew_lock() -> None:
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):  # A thread that held the lock does not exist in the child.
    os.register_at_fork(after_in_child=_renew_lock)
