"""The arguments that steer the planner."""

from math import inf
from numbers import Real
from typing import Any, NamedTuple

from ..errors import one_of, whole_number

ENGINES = ("auto", "specialized", "corner_tree", "contraction", "naive", "subsample")
MAX_SECONDS = 3600
DEFAULT_DRAWS = 100_000


class Options(NamedTuple):
    """With `v` the statistic is the V-statistic. `draws` is set for subsampling only."""

    engine: str = "auto"
    v: bool = False
    draws: int | None = None
    max_seconds: float = MAX_SECONDS
    max_memory: float | None = None


def read_options(engine: Any, statistic: Any, n_samples: Any, max_seconds: Any, max_memory: Any) -> Options:
    one_of(engine, "engine", ENGINES)
    draws = None
    if engine == "subsample":
        draws = DEFAULT_DRAWS if n_samples is None else whole_number(n_samples, "n_samples", 2)
    elif n_samples is not None:
        raise ValueError(f'n_samples needs engine="subsample"; engine="{engine}" is exact and draws nothing')
    for name, limit in (("max_seconds", max_seconds), ("max_memory", max_memory)):
        if limit is not None and (isinstance(limit, bool) or not isinstance(limit, Real)):
            raise TypeError(f"{name} must be a number or None, not {limit!r}")
        if limit is not None and not float(limit) > 0:
            raise ValueError(f"{name} must be positive, not {limit}")
    return Options(engine, one_of(statistic, "statistic", ("u", "v")) == "v", draws, max_seconds or inf, max_memory)
