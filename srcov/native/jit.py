"""The decorator that makes a function a compiled loop, and the choice between machine code and plain Python.

Machine code is hundreds of times faster than Python, but importing numba takes tenths of a second, and compiling
takes seconds. So a loop may say how long a call would take as plain Python::

    @compiled(plain_seconds=lambda values: 3e-7 * len(values))
    def total(values):
        result = 0
        for value in values:
            result += value
        return result

``total(np.arange(100))`` then runs as it is written, and numba is not imported. We can't know how many calls will
follow, so each is charged to the loop's account, and the loop turns to machine code as soon as the account would
exceed the wait for it. That never takes more than about twice as long as the better choice would have.

`compile_seconds` says how long a loop takes to compile, if that is far from usual.

A loop with a bare ``@compiled`` is always machine code when Python calls it. A loop that another calls runs as its
caller does. ``SRCOV_COMPILE=always`` or ``never`` in the environment overrides the choice, and
``NUMBA_DISABLE_JIT=1`` means never.
"""

import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache, cached_property, partial, update_wrapper
from importlib import import_module
from typing import Any, Generic, ParamSpec, TypeVar, overload

import numpy as np

from . import plain, store
from .fingerprints import fingerprint
from .primitives import Translated

P = ParamSpec("P")
T = TypeVar("T")

# Rough waits, in seconds. The benchmark's start-up section measures them.
IMPORT_SECONDS = 0.3  # To import and start numba, once in a process.
LOAD_SECONDS = 0.01  # To read one loop's machine code from the disk.
COMPILE_SECONDS = 3.0  # To compile a typical estimator, with the loops that it calls.
TICK_SECONDS = 2 * IMPORT_SECONDS  # A process that loses less than this would gain little from stored code.

_NATIVE = f"{__package__}.llvm.dispatch"


def _policy_from_environment() -> str:
    if os.environ.get("NUMBA_DISABLE_JIT", "0").strip() not in ("", "0"):
        return "never"
    policy = os.environ.get("SRCOV_COMPILE", "").strip().lower() or "auto"
    if policy not in ("auto", "always", "never"):
        raise ValueError(f"SRCOV_COMPILE must be auto, always or never, not {policy!r}")
    return policy


_policy = _policy_from_environment()


@contextmanager
def compiling(policy: str) -> Iterator[None]:
    """Compile "always", "never" or where it pays ("auto"), on all threads. This is for tests and benchmarks."""
    global _policy
    previous = _policy
    _policy = policy
    try:
        yield
    finally:
        _policy = previous


class Loop(Translated, Generic[P, T]):
    """A function that can run as machine code, without the GIL, or as plain Python, with the same integers."""

    def __init__(
        self,
        function: Callable[P, T],
        plain_seconds: Callable[..., float] | None = None,
        compile_seconds: float = COMPILE_SECONDS,
    ) -> None:
        update_wrapper(self, function)
        self.function = function
        self.plain_seconds = plain_seconds
        self.compile_seconds = compile_seconds
        self._seconds_spent_plain = 0.0
        self._machine_code: Callable[P, T] | None = None  # Set once it has run.

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> T:
        if self.is_machine_code:
            assert self._machine_code is not None
            return self._machine_code(*args, **kwargs)
        seconds = self.plain_seconds(*args, **kwargs) if self.plain_seconds else float("inf")
        if not self.worth_compiling(seconds):
            return plain.run(self.as_python, args, kwargs)
        keep_freed_memory()
        machine_code = import_module(_NATIVE).dispatcher_of(self.function, self.key, called_from_python=True)
        result = machine_code(*args, **kwargs)
        self._machine_code = machine_code
        return result

    @property
    def is_machine_code(self) -> bool:
        """Whether calls already run as machine code."""
        return self._machine_code is not None and _policy != "never"

    def worth_compiling(self, seconds_without: float) -> bool:
        """Whether to use machine code for a job that takes so long without it. If not, the job is charged.

        A caller that has a NumPy equivalent of the loop asks this itself.
        """
        if _policy != "auto":
            return _policy == "always"
        if self._machine_code is not None or seconds_without == float("inf"):
            return True
        account = self._seconds_spent_plain + seconds_without
        # The first comparison spares the smallest jobs a look at the disk.
        if account > _import_seconds() + LOAD_SECONDS and account > waiting_seconds([self]):
            self._seconds_spent_plain = float("inf")  # The choice is final.
            return True
        self._record_loss(account)
        self._seconds_spent_plain = account
        return False

    @cached_property
    def as_python(self) -> Callable[..., Any]:
        return plain.translate(self.function)

    @cached_property
    def key(self) -> str:
        """A name that changes whenever the machine code would."""
        name = "".join(letter for letter in self.function.__name__ if letter.isascii() and letter.isalnum())
        return f"{name[:32]}_{fingerprint(self.function)}"

    @cached_property
    def _was_stored(self) -> bool:
        return store.has_any(self.key)

    @property
    def _tally_name(self) -> str:
        return f"lost_{self.key}"

    @cached_property
    def _ticks_lost_earlier(self) -> int:
        return len(store.read(self._tally_name) or b"")

    def _record_loss(self, account: float) -> None:
        """Compiling may not pay for one process, but a script that is run daily would lose the time at every run.

        So a file keeps a tally, with a byte for each whole tick that a process lost, and a later process compiles.
        """
        ticks = int(account / TICK_SECONDS)
        if ticks > int(self._seconds_spent_plain / TICK_SECONDS):
            store.write(self._tally_name, bytes(self._ticks_lost_earlier + ticks))

    def seconds_until_ready(self) -> float:
        """The wait for this loop's machine code once numba has been imported, less what earlier processes lost."""
        if self._machine_code is not None:
            return 0.0
        if self._was_stored:
            return LOAD_SECONDS
        return max(LOAD_SECONDS, self.compile_seconds - self._ticks_lost_earlier * TICK_SECONDS)

    def parts(self) -> object:
        return self.function

    @property
    def _numba_type_(self) -> Any:
        """numba asks for this when it meets the loop in another that it is compiling."""
        native = import_module(_NATIVE)
        return native.Callee(native.dispatcher_of(self.function, self.key, called_from_python=False))

    def __reduce__(self) -> Any:
        """Pickle by name if possible, so that a worker uses its own copy of the loop, and its own stored code."""
        module = self.function.__module__
        name = self.function.__qualname__
        if module != "__main__" and getattr(sys.modules.get(module), name, None) is self:
            return name
        return Loop, (self.function, self.plain_seconds, self.compile_seconds)


@overload
def compiled(function: Callable[P, T], /) -> Loop[P, T]: ...
@overload
def compiled(
    *, plain_seconds: Callable[..., float], compile_seconds: float = COMPILE_SECONDS
) -> Callable[[Callable[P, T]], Loop[P, T]]: ...
def compiled(function: Any = None, /, *, plain_seconds: Any = None, compile_seconds: float = COMPILE_SECONDS) -> Any:
    """Make `function` a `Loop`. `plain_seconds` takes the same arguments, and gives the time as plain Python."""
    if function is None:
        return partial(Loop, plain_seconds=plain_seconds, compile_seconds=compile_seconds)
    return Loop(function, plain_seconds, compile_seconds)


def waiting_seconds(loops: Iterable[Loop[..., Any]]) -> float:
    """How long this process would wait before all these loops ran as machine code. A planner adds it to a cost."""
    if _policy != "auto":  # Then there is no choice to make, and plans do not depend on what is on the disk.
        return 0.0
    seconds = sum(loop.seconds_until_ready() for loop in set(loops))
    return seconds + _import_seconds() if seconds else 0.0


@cache
def keep_freed_memory() -> None:
    """Allocate and free 16 MB, which is never touched.

    glibc hands freed memory back to the system once it exceeds twice the largest block that was ever freed. A loop
    with several scratch arrays would pass that at every call, and then spend half its time on page faults.
    """
    np.empty(2**24, np.uint8)


def _import_seconds() -> float:
    return 0.0 if _NATIVE in sys.modules else IMPORT_SECONDS
