"""The power of a test, by simulation."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from ..data.sample import read_sample
from ..engines.options import MAX_SECONDS, Options, read_options
from ..engines.work import SERIAL, Pieces, Work, read_work
from ..errors import proportion, whole_number
from ..measures.algebra import Measure
from ..measures.catalogue import resolve
from .independence import Design, IndependenceTest, read_design, run_test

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


def _simulate(
    measure: Measure | str, sampler: Sampler, n: int, design: Design, options: Options, work: Work, number: int
) -> IndependenceTest:
    rng = work.rng(2, number)
    drawn = sampler(n, rng)
    if not isinstance(drawn, (tuple, list)) or len(drawn) != 2:
        raise TypeError(f"sampler(n, rng) must return a pair (x, y), not {type(drawn).__name__}")
    sample, _ = read_sample(*drawn)
    if sample.n != n:
        raise ValueError(f"sampler was asked for {n} rows, but gave {sample.n}")
    return run_test(resolve(measure, sample.dims)[0], sample, design, options, SERIAL.seeded(rng))


def _outcomes(simulate: Callable[[int], IndependenceTest], numbers: range) -> list[tuple[float, str]]:
    return [(test.pvalue, str(test.method)) for test in map(simulate, numbers)]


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
    sampler : callable
        ``sampler(n, rng)`` returns ``(x, y)``, drawing only from the NumPy Generator `rng`. For a given seed,
        every measure sees the same samples.
    n, alpha, n_simulations
    method, n_resamples, alternative, engine, n_samples, rng, n_jobs, progress, max_seconds, max_memory
        As in `independence_test`. The limits apply to each test.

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
    n, alpha, count = (
        whole_number(n, "n", 1),
        proportion(alpha, "alpha"),
        whole_number(n_simulations, "n_simulations", 1),
    )
    design, options = (
        read_design(method, n_resamples, alternative),
        read_options(engine, "u", n_samples, max_seconds, max_memory),
    )
    work = read_work(n_jobs, progress).seeded(rng)
    each = partial(_outcomes, partial(_simulate, measure, sampler, n, design, options, work))
    pieces = Pieces(count, 0, longest=1 + count // 500)
    pvalues, methods = zip(*(outcome for piece in work.spread(each, pieces, math.inf) for outcome in piece))
    rate = float(np.mean(np.array(pvalues) <= alpha))
    return Power(rate, math.sqrt(rate * (1 - rate) / count), n, alpha, np.array(pvalues), tuple(sorted(set(methods))))
