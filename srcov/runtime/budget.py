"""The limits on time and memory that a call must keep to: the arguments `max_seconds` and `max_memory`.

Costs are predicted from `estimators.timings` before work starts. So the limit on time has the same effect on every
machine, but for the last resort of `Work.within`. The limit on memory is by default what this machine has available.
"""

from math import inf
from numbers import Real
from typing import Any, NamedTuple

from ..errors import TooCostlyError, as_typed
from .memory import available_memory

MAX_SECONDS = 3600
_FREE_MEMORY = 2**26  # So many bytes are assumed to be there, as asking the system takes a millisecond.
_MOST_SCRATCH = 2**25
_BYTES_A_RANK = 400  # What a NumPy form needs, at most.

_TIME_UNITS = {"µs": 1e-6, "ms": 1e-3, "s": 1, "minutes": 60, "hours": 3600, "days": 86400, "years": 3.16e7}
_MEMORY_UNITS = {"kB": 1e3, "MB": 1e6, "GB": 1e9, "TB": 1e12}


class Budget(NamedTuple):
    """Seconds on one thread, and bytes. With ``memory=None`` the limit is what the machine has available."""

    seconds: float = MAX_SECONDS
    memory: float | None = None

    def memory_limit(self, needed: float) -> float:
        """The bytes that are allowed to work that needs so many."""
        if self.memory is not None:
            return self.memory
        return inf if needed <= _FREE_MEMORY else available_memory()

    def allows(self, seconds: float = 0, memory: float = 0) -> bool:
        return seconds <= self.seconds and memory <= self.memory_limit(memory)

    def require(self, work: str, seconds: float = 0, memory: float = 0, *, advice: str) -> None:
        """Refuse `work`, such as "999 permutations", if it passes a limit. `advice` says how to ask for less."""
        limit = self.memory_limit(memory)
        if memory > limit:
            raise TooCostlyError(
                f"{work} would need about {size(memory)} of memory, over the limit of {size(limit)}. "
                f"{advice}, or pass a larger {as_typed('max_memory')}"
            )
        if seconds > self.seconds:
            raise TooCostlyError(
                f"{work} would take about {duration(seconds)}. {advice}, or pass {as_typed(max_seconds=None)} to wait"
            )

    def after(self, seconds: float) -> "Budget":
        """What is left once so many seconds are spent."""
        return Budget(self.seconds - seconds, self.memory)

    def untimed(self) -> "Budget":
        """The limit on memory alone, for one step of a work whose whole time is checked elsewhere."""
        return Budget(inf, self.memory)

    @property
    def scratch(self) -> float:
        """The bytes that one piece of work may hold, where it is free to work in smaller pieces."""
        return _MOST_SCRATCH if self.memory is None else min(_MOST_SCRATCH, self.memory / 4)

    def ranks_at_once(self, most: int) -> int:
        """How many ranks to hand an estimator in one batch: `most`, unless the limit on memory is tight."""
        return most if self.memory is None else int(min(most, self.memory / 4 / _BYTES_A_RANK))


DEFAULT_BUDGET = Budget()


def read_budget(max_seconds: Any, max_memory: Any) -> Budget:
    """Validate the two arguments."""
    for name, limit in (("max_seconds", max_seconds), ("max_memory", max_memory)):
        if limit is None:
            continue
        if isinstance(limit, bool) or not isinstance(limit, Real):
            raise TypeError(f"{as_typed(name)} must be a number or None, not {limit!r}")
        if not float(limit) > 0:
            raise ValueError(f"{as_typed(name)} must be positive, not {limit}")
    return Budget(max_seconds or inf, max_memory)


def _in_units(amount: float, units: dict[str, float]) -> str:
    """The amount to two digits, in the largest unit that it reaches."""
    reached = [name for name, scale in units.items() if amount >= scale]
    name = reached[-1] if reached else next(iter(units))
    rounded = float(f"{amount / units[name]:.2g}")
    return f"{rounded:,g} {name}"


def duration(seconds: float) -> str:
    return _in_units(seconds, _TIME_UNITS)


def size(memory: float) -> str:
    return _in_units(memory, _MEMORY_UNITS)
