"""The power of a test, by simulation."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ...data.covariates import read_given
from ...data.design import read_design
from ...data.sample import read_sample
from ...errors import ApproximationWarning, NoPowerWarning, one_of, proportion, read_flag, warn, whole_number
from ...estimators.planning.options import read_options
from ...estimators.study import HasStudy, Study
from ...estimators.unordered import resolve_for
from ...estimators.zero_kernel import warn_if_zero_kernel
from ...language.catalogue import resolve
from ...language.measures.algebra import Dims, Measure
from ...runtime.budget import MAX_SECONDS
from ...runtime.work import SERIAL, Pieces, Work, read_work
from ...tables import Table, printable
from .. import no_power
from ..framework import pose, read_method
from ..independence import diagnostic_of, run_test
from ..settings import Settings, read_settings

Sampler = Callable[[int, np.random.Generator], tuple[Any, ...]]


@dataclass(frozen=True)
class Power(HasStudy):
    """The answer of `power`. ``float()`` gives the rejection rate.

    Attributes
    ----------
    power, stderr : float
        The share of simulations with p ≤ `alpha`, and its binomial standard error.
    n : int
        The size that the sampler was asked for.
    alpha : float
    pvalues : ndarray
        One for each simulation.
    methods : tuple of str
        The methods that the tests used.
    measure, design : str
        What was tested, and how the rows of the first sample were taken to be related.
    """

    power: float
    stderr: float
    n: int
    alpha: float
    pvalues: np.ndarray = field(repr=False, compare=False)
    methods: tuple[str, ...] = field(repr=False)
    study: Study = field(default_factory=Study, repr=False, compare=False)

    def __repr__(self) -> str:
        shown = [f"{name}={getattr(self, name)!r}" for name in ("power", "stderr", "n", "alpha")]
        return printable(f"Power({', '.join(shown + self.study.arguments())})")

    def __float__(self) -> float:
        return self.power

    def _repr_html_(self) -> str:
        rows = [
            ("rejected", f"{self.power:.1%} ± {self.stderr:.1%}"),
            ("level", f"{self.alpha:g}"),
            ("rows", f"{self.n:,}"),
            ("simulations", f"{len(self.pvalues):,}"),
            ("methods", ", ".join(self.methods)),
            *self.study.table_rows(),
        ]
        return Table(("Power", ""), rows).html()


class _Outcome(NamedTuple):
    pvalue: float
    method: str
    diagnostic: str | None
    small_strata: str | None
    dims: Dims
    study: Study


@dataclass(frozen=True)
class _Simulation:
    """Each simulation has a random stream of its own, so its sample is the same for every measure and worker."""

    measure: Measure | str
    sampler: Sampler
    n: int
    design: dict[str, Any]
    settings: Settings
    work: Work

    def __call__(self, numbers: range) -> list[_Outcome]:
        return list(map(self._one, numbers))

    def _one(self, number: int) -> _Outcome:
        rng = self.work.rng(2, number)
        drawn = self.sampler(self.n, rng)
        x, y, labels = _parts_of(drawn)
        covariates = read_given(labels.pop("given", None), x=x, y=y)
        if twice := [name for name in labels if self.design[name] is not None]:
            raise ValueError(f"{twice[0]} is given twice: as an argument, and by the sampler")
        sample, _ = read_sample(x, y, unordered=True, covariates=covariates)
        if sample.n != self.n and not labels:  # Clusters of random sizes add up to no set number.
            raise ValueError(f"sampler was asked for {self.n} rows, but gave {sample.n}")
        design = read_design(**self.design | labels, n=sample.n, kept=None, x=x, y=y).adjusted_for(covariates, None)
        measure, dims = resolve_for(self.measure, sample)
        problem = pose(measure, sample, design, self.settings, SERIAL.seeded(rng))
        test, law = run_test(problem)
        warnings = diagnostic_of(law), no_power.of_small_strata(problem)
        return _Outcome(test.pvalue, str(test.method), *warnings, dims, test.study)


def _parts_of(drawn: Any) -> tuple[Any, Any, dict[str, Any]]:
    """x, y and the labels, from what a sampler returned."""
    if isinstance(drawn, (tuple, list)) and len(drawn) == 2:
        return drawn[0], drawn[1], {}
    if isinstance(drawn, (tuple, list)) and len(drawn) == 3 and isinstance(drawn[2], Mapping):
        for name in drawn[2]:
            one_of(name, "a key of the sampler's labels", ("strata", "clusters", "given"))
        return drawn[0], drawn[1], dict(drawn[2])
    raise TypeError(f"sampler(n, rng) must return a pair (x, y), or (x, y, dict of labels), not {type(drawn).__name__}")


def _warn_of(messages: list[str | None], category: type[Warning]) -> None:
    if given := [message for message in messages if message]:
        warn(f"in {len(given):,} of {len(messages):,} simulations, {given[0]}", category)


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
    strata: Any = None,
    clusters: Any = None,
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
        every measure sees the same samples. If the design is random too, it returns ``(x, y, labels)``, with a dict
        that holds any of "strata", "clusters" and "given". With strata or clusters it may read n as it likes, say as
        the number of subjects.
    n : int
        The number of rows in a sample.
    alpha : float
        The level of each test.
    n_simulations : int
        The number of samples.
    method, n_resamples, alternative, statistic, strata, clusters, serial, combine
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
    design = {"strata": strata, "clusters": clusters, "serial": read_flag(serial, "serial")}
    work = read_work(n_jobs, progress).seeded(rng)

    pieces = Pieces(count, 0, longest=1 + count // 500)
    simulation = _Simulation(measure, sampler, n, design, settings, work)
    outcomes = [outcome for piece in work.spread(simulation, pieces, math.inf) for outcome in piece]
    warn_if_zero_kernel(*resolve(measure, outcomes[0].dims))
    _warn_of([outcome.diagnostic for outcome in outcomes], ApproximationWarning)
    _warn_of([outcome.small_strata for outcome in outcomes], NoPowerWarning)

    pvalues = np.array([outcome.pvalue for outcome in outcomes])
    rate = float(np.mean(pvalues <= alpha))
    methods = tuple(sorted({outcome.method for outcome in outcomes}))
    return Power(rate, math.sqrt(rate * (1 - rate) / count), n, alpha, pvalues, methods, outcomes[0].study)
