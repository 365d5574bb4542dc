"""`mutual_independence_test`: are the columns of one table independent of each other?"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ..data.design import read_design
from ..data.rank_tables import read_rank_table
from ..data.sample import Sample, rows_of
from ..errors import ApproximationWarning, NoPowerWarning, one_of, warn
from ..estimators.method import counted
from ..estimators.planning.options import read_options
from ..estimators.planning.planner import with_default_statistic
from ..estimators.study import HasStudy, Study
from ..estimators.unordered import order_free
from ..estimators.zero_kernel import warn_if_zero_kernel
from ..language.catalogue import resolve
from ..language.measures.algebra import Measure
from ..runtime.budget import MAX_SECONDS
from ..runtime.work import read_work
from ..tables import Table, html_text, printable, pvalue_equation, pvalue_text
from . import no_power
from .framework import flipped_if_needed, methods, null_law, with_scheme
from .independence import diagnostic_of
from .nulls.monte_carlo import MonteCarloLaw
from .problem import Problem
from .settings import extremeness, read_settings
from .statistics.over_pairs import OverPairs, PairsEstimator

LEVEL = 0.05
_MOST_RESAMPLES = 9999
_FEWEST_RESAMPLES = 199
_RESAMPLING_SECONDS = 10
_PAIRS_SHOWN = 10
_BYTES_A_PAIR = 100
_BYTES_A_CELL = 12


class DependentPair(NamedTuple):
    """Two columns, by label or by position from 0, their statistic, and its p-value allowing for all the pairs."""

    x: Any
    y: Any
    statistic: float
    adjusted_pvalue: float


@dataclass(frozen=True, repr=False)
class MutualIndependenceTest(HasStudy):
    """The answer of `mutual_independence_test`. It unpacks to ``statistic, pvalue``.

    Attributes
    ----------
    statistic : float
        That of the strongest pair, or the sum over the pairs (of squares, if the test is two-sided).
    pvalue : float
    method : str or None
        "permutation", "asymptotic", "shift" or "sign_flip"; ``None`` if a missing value was propagated.
    by, alternative : str
    n, n_columns : int
    n_resamples : int or None
        How many resamples were drawn, if any.
    pairs : tuple of DependentPair
        The pairs responsible: those whose adjusted p-value is 0.05 or less, the strongest first. A sum can be
        significant with none, if the dependence is spread thinly.
    strongest : DependentPair or None
        The pair that stands out most, even if it is not significant.
    measure, design, left_out, pvalue_floor
        As in `IndependenceTest`.
    """

    statistic: float
    pvalue: float
    method: str | None
    by: str
    alternative: str
    n: int
    n_columns: int
    n_resamples: int | None = None
    pairs: tuple[DependentPair, ...] = ()
    strongest: DependentPair | None = None
    pvalue_floor: float = field(default=0.0, compare=False)
    study: Study = field(default_factory=Study, compare=False)

    def __iter__(self) -> Iterator[float]:
        return iter((self.statistic, self.pvalue))

    def __getitem__(self, index: int) -> float:
        return (self.statistic, self.pvalue)[index]

    def _heading(self) -> str:
        summary = "sum over the pairs" if self.by == "sum" else "strongest pair"
        return (
            f"Mutual independence of {self.n_columns:,} columns on {self.n:,} rows, by the {summary}: "
            f"statistic {self.statistic:.4g}, {pvalue_equation(self.pvalue, self.pvalue_floor)} ({self.method})"
        )

    def _footing(self) -> str:
        if not self.pairs:
            return "No single pair is significant at 5%."
        shown = f" The first {_PAIRS_SHOWN} are shown." if len(self.pairs) > _PAIRS_SHOWN else ""
        return f"Pairs significant at 5%: {len(self.pairs):,}.{shown}"

    def _table(self) -> Table:
        shown = self.pairs[:_PAIRS_SHOWN]
        rows = [(x, y, f"{value:.4g}", pvalue_text(pvalue, self.pvalue_floor)) for x, y, value, pvalue in shown]
        return Table(("x", "y", "statistic", "adjusted p"), rows)

    def __repr__(self) -> str:
        table = [self._table().text()] if self.pairs else []
        return printable("\n".join([self._heading(), self.study.sentence(), self._footing(), *table]))

    def _repr_html_(self) -> str:
        table = self._table().html() if self.pairs else ""
        return f"<p>{self._heading()}<br>{html_text(self.study.sentence())}<br>{self._footing()}</p>{table}"


def mutual_independence_test(
    measure: Measure | str,
    data: Any,
    *,
    by: str = "max",
    method: str = "auto",
    n_resamples: int | None = None,
    alternative: str | None = None,
    strata: Any = None,
    clusters: Any = None,
    serial: bool = False,
    nan_policy: str = "raise",
    rng: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    max_seconds: float | None = MAX_SECONDS,
    max_memory: float | None = None,
) -> MutualIndependenceTest:
    """Test whether the columns of one table are independent, from a measure between each pair of them.

    There may be ties, and more columns than rows. The test finds only dependence that shows in some pair: three
    bits of which one is the parity of the others look independent to it.

    Parameters
    ----------
    measure : Measure or str
        A measure of two single columns, such as "tau_star". The earlier column of a pair is its X.
    data : array_like, frame or scipy.sparse matrix, of shape (n, p)
        One observation a row, and one variable a column. Columns may hold text or unordered categories, as in
        `estimate`.
    by : {"max", "sum"}
        "max" takes the strongest pair, and is best if few pairs are dependent. With ties, a pair's strength allows
        for the spread that its margins give. "sum" adds up all the pairs, and is best if many are slightly dependent.
    method : {"auto", "permutation", "asymptotic"}
        "permutation" permutes each column on its own, and holds its level for any independent rows. "auto" does
        that unless there are enough rows, 500 at least, for the limit law to be good with these margins and so many
        columns.
    n_resamples : int, optional
        The number of permutations. By default as many as take about ten seconds on one thread, from 199 to 9,999.
        The least possible p-value is 1 / (1 + n_resamples). "auto" stops at 199 or 999 if nothing is near significance.
    alternative : {"two-sided", "greater", "less"}, optional
        By default "greater" if the measure is proved never to be negative. Otherwise "two-sided", which takes the
        largest absolute value, or the sum of squares.
    strata, clusters, serial
        As in `independence_test`. Each pair's statistic is averaged over the strata before the pairs are compared.
        Under sign flips all the pairs get the same signs, and each is measured by the spread of its own resamples.
    nan_policy : {"raise", "omit", "propagate"}
        "omit" drops each row that has any missing value, and "propagate" gives NaN.
    rng : int or numpy.random.Generator, optional
        The seed of the permutations. It alone fixes the result, on any number of workers.
    n_jobs : int, optional
        The most threads to use.
    progress : bool, optional
        Whether to show a progress bar. By default long work does.
    max_seconds, max_memory : float or None
        Work that is predicted to pass either is refused at once. Memory is in bytes.

    Returns
    -------
    MutualIndependenceTest
        With ``statistic``, ``pvalue``, ``method``, and the ``pairs`` that are responsible.

    References
    ----------
    Drton, Han and Shi (2020). High-dimensional consistent independence testing with maxima of rank correlations.
    Annals of Statistics 48, 3206–3227.
    Leung and Drton (2018). Testing independence in high dimensions with sums of rank correlations. Annals of
    Statistics 46, 280–307.
    Westfall and Young (1993). Resampling-Based Multiple Testing. Wiley. The pairs are adjusted by their largest.

    Examples
    --------
    >>> import numpy as np
    >>> data = np.random.default_rng(0).normal(size=(40, 60))
    >>> data[:, 7] = data[:, 3] ** 2
    >>> test = srcov.mutual_independence_test("D", data, n_resamples=199, rng=0)
    >>> test.pvalue, [(pair.x, pair.y) for pair in test.pairs]
    (0.005, [(3, 7)])
    """
    measure, dims = resolve(measure, (1, 1))
    by = one_of(by, "by", ("max", "sum"))
    method = one_of(method, "method", [name for name in methods() if name != "exact"])  # The tables are too many.
    options = with_default_statistic(measure, dims, read_options("auto", None, None, max_seconds, max_memory))
    settings = read_settings(options, method, _MOST_RESAMPLES if n_resamples is None else n_resamples, alternative)
    work = read_work(n_jobs, progress).seeded(rng).within(options.budget)
    nan_policy = one_of(nan_policy, "nan_policy", ("raise", "omit", "propagate"))
    table = read_rank_table(data, "data", nan_policy, unordered=True)
    measure = order_free(measure, dims, table.unordered_as(0) + table.unordered_as(1))
    p = len(table)
    if p < 2:
        raise ValueError("data has 1 column, and mutual independence needs at least 2")
    memory = _BYTES_A_PAIR * p * (p - 1) // 2 + _BYTES_A_CELL * table.n * p
    options.budget.require(f"{p:,} columns and their pairs", memory=memory, advice="Use fewer columns")

    ranks = table.ranks(slice(None))
    kept = ranks.min(axis=0) >= 0 if table.gaps.any() and nan_policy == "omit" else None
    if kept is not None:
        ranks = rows_of(ranks, np.flatnonzero(kept))
    names = tuple(table.names) if table.names != list(range(p)) else ()
    sample = Sample(np.ascontiguousarray(ranks), (1, p - 1), kept)
    design = read_design(strata, clusters, serial, table.n, kept, data=data)
    alternative = str(settings.with_alternative(measure, dims, untied=min(sample.levels) == sample.n).alternative)
    if table.gaps.any() and nan_policy == "propagate":
        study = Study.of(measure, dims, sample, design)
        return MutualIndependenceTest(math.nan, math.nan, None, by, alternative, sample.n, p, study=study)
    fewest = options.fewest_rows(measure)
    if sample.n < fewest:
        raise ValueError(f"data has {counted(sample.n, 'complete row')}, too few: this test needs at least {fewest}")
    warn_if_zero_kernel(measure, dims)

    statistic = OverPairs(
        measure, dims, options, settings.n_resamples, by, alternative, p, unordered=frozenset(table.unordered)
    )
    # The statistic grows with the evidence, whatever the alternative for a pair. The number of resamples is settled
    # here.
    settings = settings._replace(alternative="greater", patience=math.inf)
    problem = with_scheme(statistic, sample, design, settings, work)
    problem = problem.with_statistic(flipped_if_needed(problem))
    study = replace(problem.study(), columns=names)
    if lost := no_power.of_small_strata(problem):
        warn(lost, NoPowerWarning)
    if not problem.strata:
        return MutualIndependenceTest(0.0, 1.0, "exact", by, alternative, 0, p, study=study)
    if n_resamples is None:
        count = _default_resamples(problem)
        problem = replace(problem, settings=settings._replace(n_resamples=count))
        problem = problem.with_statistic(replace(problem.statistic, repeats=count))
    law = null_law(problem)
    if diagnostic := diagnostic_of(law):
        warn(diagnostic, ApproximationWarning)
    pvalue = float(law.pvalues(law.problem.observed[None])[0])
    if design.has_dependent_rows and pvalue > LEVEL and (cause := no_power.of_design(problem, law)):
        warn(cause, NoPowerWarning)

    (estimator,) = law.problem.estimators
    assert isinstance(estimator, PairsEstimator)
    statistics = estimator.pair_statistics
    strengths = estimator.pair_strengths
    pair_pvalues = law.part_pvalues(0, strengths)
    # Pairs whose p-values underflow are told apart by their statistics.
    order = np.lexsort((-extremeness(statistics, alternative), -strengths))
    firsts, others = np.triu_indices(p, 1)

    def pair(number: int) -> DependentPair:
        x = table.names[firsts[number]]
        y = table.names[others[number]]
        return DependentPair(x, y, float(statistics[number]), float(pair_pvalues[number]))

    strongest = pair(order[0])
    return MutualIndependenceTest(
        statistic=estimator.total(statistics) if by == "sum" else strongest.statistic,
        pvalue=pvalue,
        method=law.method,
        by=by,
        alternative=alternative,
        n=estimator.n,
        n_columns=p,
        n_resamples=law.count if isinstance(law, MonteCarloLaw) else None,
        pairs=tuple(map(pair, order[pair_pvalues[order] <= LEVEL])),
        strongest=strongest,
        pvalue_floor=law.floor,
        study=study,
    )


def _default_resamples(problem: Problem) -> int:
    """As many as take about ten seconds. One less than a multiple of 100 makes round p-values."""
    spare = problem.budget.seconds - problem.resampling_seconds(1)
    each = problem.resampling_seconds(2) - problem.resampling_seconds(1)
    affordable = int(min(_RESAMPLING_SECONDS, spare) / each)
    return min(max(affordable // 100 * 100 - 1, _FEWEST_RESAMPLES), _MOST_RESAMPLES)
