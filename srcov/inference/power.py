"""The power of a test, by simulation."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..data.sample import read_sample
from ..errors import ApproximationWarning, proportion, warn, whole_number
from ..estimators.planning.options import read_options
from ..estimators.zero_kernel import warn_if_zero_kernel
from ..language.catalogue import resolve
from ..language.measures.algebra import Dims, Measure
from ..runtime.budget import MAX_SECONDS
from ..runtime.work import SERIAL, Pieces, Work, read_work
from ..tables import Table
from .framework import pose, read_method
from .independence import diagnostic_of, run_test
from .schemes.base import Design
from .settings import Settings, read_flag, read_settings

Sampler = Callable[[int, np.random.Generator], tuple[Any, Any]]


@dataclass(frozen=True)
class Power:
    """The answer of `power`. ``float()`` gives the rejection rate.

    Attributes
    ----------
    power, stderr : float
        The share of simulations with p ≤ `alpha`, and its binomial standard error.
    n : int
    alpha : float
    pvalues : ndarray
        One for each simulation.
    methods : tuple of str
        The methods that the tests used.
    """

    power: float
    stderr: float
    n: int
    alpha: float
    pvalues: np.ndarray = field(repr=False, compare=False)
    methods: tuple[str, ...] = field(repr=False)

    def __float__(self) -> float:
        return self.power

    def _repr_html_(self) -> str:
        rows = [
            ("rejected", f"{self.power:.1%} ± {self.stderr:.1%}"),
            ("level", f"{self.alpha:g}"),
            ("rows", f"{self.n:,}"),
            ("simulations", f"{len(self.pvalues):,}"),
            ("methods", ", ".join(self.methods)),
        ]
        return Table(("Power", ""), rows).html()


class _Outcome(NamedTuple):
    pvalue: float
    method: str
    diagnostic: str | None
    dims: Dims


@dataclass(frozen=True)
class _Simulation:
    """Each simulation has a random stream of its own, so its sample is the same for every measure and worker."""

    measure: Measure | str
    sampler: Sampler
    n: int
    design: Design
    settings: Settings
    work: Work

    def __call__(self, numbers: range) -> list[_Outcome]:
        return list(map(self._one, numbers))

    def _one(self, number: int) -> _Outcome:
        rng = self.work.rng(2, number)
        drawn = self.sampler(self.n, rng)
        if not isinstance(drawn, (tuple, list)) or len(drawn) != 2:
            raise TypeError(f"sampler(n, rng) must return a pair (x, y), not {type(drawn).__name__}")
        sample, _ = read_sample(*drawn)
        if sample.n != self.n:
            raise ValueError(f"sampler was asked for {self.n} rows, but gave {sample.n}")
        measure, dims = resolve(self.measure, sample.dims)
        test, law = run_test(pose(measure, sample, self.design, self.settings, SERIAL.seeded(rng)))
        return _Outcome(test.pvalue, str(test.method), diagnostic_of(law), dims)


def power(
    measure: Measure | str,
    sampler: Sampler,
    n: int,
    *,
    alpha: float = 0.05,
    n_simulations: int = 1000,
    method: str = "auto",
    n_resamples: int = 999,
    alternative: str | None = None,
    statistic: str | None = None,
    serial: bool = False,
    combine: bool = True,
    engine: str = "auto",
    n_samples: int | None = None,
    rng: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    max_seconds: float | None = MAX_SECONDS,
    max_memory: float | None = None,
) -> Power:
    """How often `independence_test` rejects at level `alpha`, on samples of `n` rows.

    Parameters
    ----------
    measure : Measure or str
        A declared measure, or a catalogue name such as "tau_star".
    sampler : callable
        ``sampler(n, rng)`` returns ``(x, y)``, drawing only from the NumPy Generator `rng`. For a given seed,
        every measure sees the same samples.
    n : int
        The number of rows in a sample.
    alpha : float
        The level of each test.
    n_simulations : int
        The number of samples.
    method, n_resamples, alternative, statistic, serial, combine
        As in `independence_test`.
    engine, n_samples, rng, n_jobs, progress, max_seconds, max_memory
        As in `estimate`. The limits apply to each test.

    Returns
    -------
    Power
        With the share of rejections as ``power``, its ``stderr``, and all the ``pvalues``.

    Examples
    --------
    >>> def parabola(n, rng):
    ...     x = rng.normal(size=n)
    ...     return x, x**2
    >>> srcov.power("D", parabola, 40, n_simulations=20, rng=0).power
    1.0
    """
    if not callable(sampler):
        raise TypeError(f"sampler must be a function of (n, rng), not {type(sampler).__name__}")
    n = whole_number(n, "n", 1)
    alpha = proportion(alpha, "alpha")
    count = whole_number(n_simulations, "n_simulations", 1)
    options = read_options(engine, statistic, n_samples, max_seconds, max_memory)
    settings = read_settings(options, read_method(method), n_resamples, alternative, combine)
    design = Design(serial=read_flag(serial, "serial"))
    work = read_work(n_jobs, progress).seeded(rng)

    pieces = Pieces(count, 0, longest=1 + count // 500)
    simulation = _Simulation(measure, sampler, n, design, settings, work)
    outcomes = [outcome for piece in work.spread(simulation, pieces, math.inf) for outcome in piece]
    warn_if_zero_kernel(*resolve(measure, outcomes[0].dims))
    if diagnostics := [outcome.diagnostic for outcome in outcomes if outcome.diagnostic]:
        warn(f"in {len(diagnostics):,} of {count:,} simulations, {diagnostics[0]}", ApproximationWarning)

    pvalues = np.array([outcome.pvalue for outcome in outcomes])
    rate = float(np.mean(pvalues <= alpha))
    methods = tuple(sorted({outcome.method for outcome in outcomes}))
    return Power(rate, math.sqrt(rate * (1 - rate) / count), n, alpha, pvalues, methods)
