"""The decorator that makes a function a compiled loop, and the choice between its machine code and NumPy.

A loop with a bare ``@compiled`` runs as machine code. Getting that takes a third of a second if it is stored, and
several seconds if it must be compiled. So a loop that a first call needs also has a vectorised NumPy form, with the
same arguments and identical results::

    @compiled(numpy=np.sum)
    def total(values):
        result = 0
        for value in values:
            result += value
        return result

The rule: **a loop uses its NumPy form until the time that this process has spent there, with the call at hand, would
pass the wait for machine code.** We can't know how many calls will follow, and this never takes much more than twice
as long as the better choice would have. It is the ski-rental rule (Karlin, Manasse, Rudolph and Sleator 1988).

``SRCOV_COMPILE=always`` or ``never`` in the environment overrides the rule, and ``NUMBA_DISABLE_JIT=1`` means never.
A loop that has no NumPy form then runs in the interpreter. A loop that another calls runs as its caller does.
"""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, cached_property, partial, update_wrapper, wraps
from importlib import import_module
from time import perf_counter
from typing import Any, Generic, ParamSpec, TypeVar, overload

import numpy as np

from . import plain, store
from .fingerprints import fingerprint
from .primitives import Translated

P = ParamSpec("P")
T = TypeVar("T")

# Rough waits, in seconds. The benchmark's start-up section measures them.
IMPORT_SECONDS = 0.35  # To import and start numba, once in a process.
LOAD_SECONDS = 0.01  # To read one loop's machine code from the disk.
COMPILE_SECONDS = 5.0  # To compile a typical estimator, with the loops that it calls.
# The call at hand has not been timed yet. Whatever the loop, it is taken to need this for each entry of its arrays.
SECONDS_AN_ENTRY = 2e-7
MOST_ENTRIES = (IMPORT_SECONDS + COMPILE_SECONDS) / SECONDS_AN_ENTRY  # So no larger call is ever left to NumPy.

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


def may_compile() -> bool:
    """Whether machine code is allowed at all."""
    return _policy != "never"


def _entries(*args: Any) -> int:
    return sum(arg.size for arg in args if isinstance(arg, np.ndarray))


class Loop(Translated, Generic[P, T]):
    """A function that runs as machine code, without the GIL. Its NumPy form, if it has one, gives the same results."""

    def __init__(self, function: Callable[P, T], numpy: Callable[..., T] | None = None) -> None:
        update_wrapper(self, function)
        self.function = function
        self.numpy = numpy
        self._seconds_in_numpy = 0.0
        self._machine_code: Callable[P, T] | None = None  # Set once it has run.

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> T:
        if self._machine_code is not None and _policy != "never":
            return self._machine_code(*args, **kwargs)
        if self.numpy is not None and self.prefers_numpy(_entries(*args)):
            return self.timed(self.numpy, *args, **kwargs)
        if _policy == "never":
            return plain.run(self.as_python, args, kwargs)
        keep_freed_memory()
        machine_code = import_module(_NATIVE).dispatcher_of(self.function, self.key, called_from_python=True)
        result = machine_code(*args, **kwargs)
        self._machine_code = machine_code
        return result

    def prefers_numpy(self, entries: int) -> bool:
        """The rule, for a call that works on so many entries."""
        if _policy != "auto":
            return _policy == "never"
        if self._machine_code is not None:
            return False
        seconds = self._seconds_in_numpy + SECONDS_AN_ENTRY * entries
        starting = 0.0 if _NATIVE in sys.modules else IMPORT_SECONDS
        if seconds < starting + LOAD_SECONDS:  # This spares the smallest jobs a look at the disk.
            return True
        return not self._was_stored and seconds < starting + COMPILE_SECONDS

    def timed(self, numpy: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
        """Call a NumPy form, and add its time to this loop's account."""
        start = perf_counter()
        result = numpy(*args, **kwargs)
        self._seconds_in_numpy += perf_counter() - start
        return result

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
        return Loop, (self.function, self.numpy)


@overload
def compiled(function: Callable[P, T], /) -> Loop[P, T]: ...
@overload
def compiled(*, numpy: Callable[..., Any]) -> Callable[[Callable[P, T]], Loop[P, T]]: ...
def compiled(function: Any = None, /, *, numpy: Any = None) -> Any:
    """Make `function` a `Loop`. `numpy` is a vectorised form of it, with the same arguments and identical results."""
    return partial(Loop, numpy=numpy) if function is None else Loop(function, numpy)


def driver_of(
    loop: Loop[..., Any], *, numpy: Callable[..., Any], size: Callable[..., int] = _entries
) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Give a NumPy form to a Python function that prepares work for `loop`, or shares it among threads.

    `size` counts the entries that a call works on, if they are not those of its arrays: a kernel has n², for example.
    It is given the positional arguments.
    """

    def decorate(driver: Callable[P, T]) -> Callable[P, T]:
        @wraps(driver)
        def either(*args: P.args, **kwargs: P.kwargs) -> T:
            if loop.prefers_numpy(size(*args)):
                return loop.timed(numpy, *args, **kwargs)
            return driver(*args, **kwargs)

        return either

    return decorate


@cache
def keep_freed_memory() -> None:
    """Allocate and free 16 MB, which is never touched.

    glibc hands freed memory back to the system once it exceeds twice the largest block that was ever freed. A loop
    with several scratch arrays would pass that at every call, and then spend half its time on page faults.
    """
    np.empty(2**24, np.uint8)
