"""A limit on the processor time of a proof that consists of many small steps.

Each step has a limit on its size, but a sum of a thousand terms has a thousand such steps. So a question is asked
inside ``with time_limit(seconds)``, and its loops call `seconds_left`. Only the processor time of the proof's own
thread is counted, so that an answer does not turn into "undecided" because the machine or another thread is busy.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from math import inf

from ...errors import Undecided

PROOF_SECONDS = 5

# When the time runs out, and how long it was.
_LIMIT: ContextVar[tuple[float, float]] = ContextVar("limit", default=(inf, inf))
_DELEGATED = threading.local()


class OutOfTime(Undecided):
    """This says nothing about the step that was running, which may well succeed when asked by itself."""


def own_time() -> float:
    """The processor seconds of this thread, with those that other threads have spent for it."""
    return time.thread_time() + getattr(_DELEGATED, "seconds", 0.0)


def count_as_own(seconds: float) -> None:
    """Add to `own_time` what another thread has spent while this one waited for it."""
    _DELEGATED.seconds = getattr(_DELEGATED, "seconds", 0.0) + seconds


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """Allow the block this much time, or what remains of an enclosing limit if that is less."""
    token = _LIMIT.set(min(_LIMIT.get(), (own_time() + seconds, seconds)))
    try:
        yield
    finally:
        _LIMIT.reset(token)


def seconds_left() -> float:
    """The time that remains. Raises `OutOfTime` if there is none."""
    deadline, allowed = _LIMIT.get()
    left = deadline - own_time()
    if left <= 0:
        raise OutOfTime(f"the proof passed its limit of {allowed:g} s")
    return left
