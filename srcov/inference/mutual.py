"""`mutual_independence_test`: are the columns of one table independent of each other?"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..data.rank_tables import read_rank_table
from ..data.sample import rows_of
from ..errors import ApproximationWarning, TooCostlyError, Undecided, as_typed, one_of, warn, whole_number
from ..estimators import timings
from ..estimators.method import Task, counted
from ..estimators.planning.options import read_options
from ..estimators.planning.planner import plan_within_limits
from ..estimators.zero_kernel import warn_if_zero_kernel
from ..language.catalogue import resolve
from ..language.measures.algebra import Measure
from ..runtime.budget import MAX_SECONDS, duration, size
from ..runtime.memory import available_memory
from ..runtime.work import Work, read_work
from ..tables import Table, printable
from .designs import Design, read_request, settle
from .mutual_nulls import Columns, Verdict, by_limit, by_permutation, pair_laws
from .strata import rows_needed
from .trust import doubt_about_many_pairs, no_limit

LEVEL = 0.05
_MOST_RESAMPLES = 9999
_FEWEST_RESAMPLES = 199
_RESAMPLING_SECONDS = 10
_PAIRS_SHOWN = 10
_BYTES_A_PAIR = 100
_FREE_MEMORY = 2**28  # Less than this is assumed to be there.


class DependentPair(NamedTuple):
    """Two columns, by label or by position from 0, their statistic, and its p-value allowing for all the pairs."""

    x: Any
    y: Any
    statistic: float
    adjusted_pvalue: float


@dataclass(frozen=True, repr=False)
class MutualIndependenceTest:
    """The answer of `mutual_independence_test`. It unpacks to ``statistic, pvalue``.

    Attributes
    ----------
    statistic : float
        That of the strongest pair, or the sum over the pairs (of squares, if the test is two-sided).
    pvalue : float
    method : str or None
        "permutation" or "asymptotic"; ``None`` if a missing value was propagated.
    by, alternative : str
    n, n_columns : int
    n_resamples : int or None
        How many shuffles were made, if any.
    pairs : tuple of DependentPair
        The pairs responsible: those whose adjusted p-value is 0.05 or less, the strongest first. A sum can be
        significant with none, if the dependence is spread thinly.
    strongest : DependentPair or None
        The pair that stands out most, even if it is not significant.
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

    def __iter__(self) -> Iterator[float]:
        return iter((self.statistic, self.pvalue))

    def __getitem__(self, index: int) -> float:
        return (self.statistic, self.pvalue)[index]

    def _heading(self) -> str:
        summary = "sum over the pairs" if self.by == "sum" else "strongest pair"
        return (
            f"Mutual independence of {self.n_columns:,} columns on {self.n:,} rows, by the {summary}: "
            f"statistic {self.statistic:.4g}, p = {self.pvalue:.3g} ({self.method})"
        )

    def _footing(self) -> str:
        if not self.pairs:
            return "No single pair is significant at 5%."
        shown = f" The first {_PAIRS_SHOWN} are shown." if len(self.pairs) > _PAIRS_SHOWN else ""
        return f"Pairs significant at 5%: {len(self.pairs):,}.{shown}"

    def _table(self) -> Table:
        rows = [(x, y, f"{value:.4g}", f"{pvalue:.3g}") for x, y, value, pvalue in self.pairs[:_PAIRS_SHOWN]]
        return Table(("x", "y", "statistic", "adjusted p"), rows)

    def __repr__(self) -> str:
        table = [self._table().text()] if self.pairs else []
        return printable("\n".join([self._heading(), self._footing(), *table]))

    def _repr_html_(self) -> str:
        table = self._table().html() if self.pairs else ""
        return f"<p>{self._heading()}<br>{self._footing()}</p>{table}"


def mutual_independence_test(
    measure: Measure | str,
    data: Any,
    *,
    by: str = "max",
    method: str = "auto",
    n_resamples: int | None = None,
    alternative: str | None = None,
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
        One observation a row, and one variable a column.
    by : {"max", "sum"}
        "max" takes the strongest pair, and is best if few pairs are dependent. With ties, a pair's strength allows
        for the spread that its margins give. "sum" adds up all the pairs, and is best if many are slightly dependent.
    method : {"auto", "permutation", "asymptotic"}
        "permutation" shuffles each column on its own, and holds its level for any data. "auto" does that unless
        there are enough rows, 500 at least, for the limit law to be good with these margins and so many columns.
    n_resamples : int, optional
        The number of shuffles. By default as many as take about ten seconds on one thread, from 199 to 9,999.
        The least possible p-value is 1 / (1 + n_resamples).
    alternative : {"two-sided", "greater", "less"}, optional
        By default "greater" if the measure is proved never to be negative. Otherwise "two-sided", which takes the
        largest absolute value, or the sum of squares.
    nan_policy : {"raise", "omit", "propagate"}
        "omit" drops each row that has any missing value, and "propagate" gives NaN.
    rng : int or numpy.random.Generator, optional
        The seed of the shuffles. It alone fixes the result, on any number of workers.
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
    method = one_of(method, "method", ("auto", "permutation", "asymptotic"))
    if n_resamples is not None:
        n_resamples = whole_number(n_resamples, "n_resamples", 1)
    options = read_options("auto", None, None, max_seconds, max_memory)
    request = read_request(options, method, n_resamples or _MOST_RESAMPLES, alternative)
    work = read_work(n_jobs, progress).seeded(rng)
    table = read_rank_table(data, "data", one_of(nan_policy, "nan_policy", ("raise", "omit", "propagate")))
    p = len(table)
    if p < 2:
        raise ValueError("data has 1 column, and mutual independence needs at least 2")
    _check_memory(table.n, p, max_memory)

    ranks = table.ranks(slice(None))
    if table.gaps.any() and nan_policy == "omit":
        ranks = rows_of(ranks, np.flatnonzero(ranks.min(axis=0) >= 0))
    n = ranks.shape[1]
    levels = ranks.max(axis=1, initial=-1) + 1
    design = settle(request, measure, dims, untied=bool(levels.min() == n))
    if table.gaps.any() and nan_policy == "propagate":
        return MutualIndependenceTest(math.nan, math.nan, None, by, design.alternative, n, p)
    fewest = rows_needed(measure, design.options)
    if n < fewest:
        raise ValueError(f"data has {counted(n, 'complete row')}, too few: this test needs at least {fewest}")
    warn_if_zero_kernel(measure, dims)

    tied = bool(levels.min() < n)
    task = Task(n, min(n, int(levels.max()) ** 2), dims, (tied, tied), hybrid=design.options.hybrid)
    plan = plan_within_limits(measure, task, design.options, p * (p - 1) // 2)
    columns = Columns(np.ascontiguousarray(ranks), plan, design.alternative)
    observed, verdict, shuffles = _run(design, columns, by, n_resamples, work)

    firsts, others = np.triu_indices(p, 1)

    def pair(number: int) -> DependentPair:
        x = table.names[firsts[number]]
        y = table.names[others[number]]
        return DependentPair(x, y, float(observed[number]), float(verdict.pair_pvalues[number]))

    strongest = pair(verdict.order[0])
    significant = verdict.order[verdict.pair_pvalues[verdict.order] <= LEVEL]
    return MutualIndependenceTest(
        statistic=columns.total(observed) if by == "sum" else strongest.statistic,
        pvalue=verdict.sum_pvalue if by == "sum" else strongest.adjusted_pvalue,
        method="permutation" if shuffles else "asymptotic",
        by=by,
        alternative=design.alternative,
        n=n,
        n_columns=p,
        n_resamples=shuffles,
        pairs=tuple(map(pair, significant)),
        strongest=strongest,
    )


def _check_memory(n: int, p: int, max_memory: float | None) -> None:
    needed = _BYTES_A_PAIR * p * (p - 1) // 2 + 12 * n * p
    if max_memory is None and needed < _FREE_MEMORY:
        return
    limit = max_memory or available_memory()
    if needed > limit:
        raise TooCostlyError(
            f"{p:,} columns and their pairs would need about {size(needed)} of memory, over the limit of "
            f"{size(limit)}. Use fewer columns, or a larger {as_typed('max_memory')}"
        )


def _run(
    design: Design, columns: Columns, by: str, n_resamples: int | None, work: Work
) -> tuple[np.ndarray, Verdict, int | None]:
    """The statistics of the pairs, the verdict on them, and the number of shuffles if there were any."""
    p, n = columns.ranks.shape
    each_shuffle = columns.seconds + p * (timings.MUTUAL.column + timings.PERMUTING.cell * n)
    if n_resamples is None:
        affordable = int(min(_RESAMPLING_SECONDS, design.options.budget.seconds) / each_shuffle)
        # One less than a multiple of 100 makes round p-values.
        n_resamples = min(max(affordable // 100 * 100 - 1, _FEWEST_RESAMPLES), _MOST_RESAMPLES)
    shuffling = n_resamples * each_shuffle

    doubt = doubt_about_many_pairs(design, n, p, by)
    finding_laws = min(len(columns.margins()[0]) ** 2, columns.pair_count) * timings.MUTUAL.law
    if design.method == "asymptotic" or (design.method == "auto" and not doubt and finding_laws < shuffling):
        _check_time(design, finding_laws, "the limit laws of so many different margins", "")
        try:
            laws = pair_laws(design, columns, trusted_only=design.method == "auto")
            if laws is not None:
                observed = columns.observed(work)
                verdict = by_limit(columns, observed, laws, by)
                doubt = doubt or next((law.doubt for law, _ in laws if law.doubt), None)
                if doubt:
                    advice = f"{as_typed(method='permutation')} is safe"
                    warn(f"the limit law cannot be trusted here: {doubt}. {advice}", ApproximationWarning)
                return observed, verdict, None
        except Undecided as reason:
            if design.method == "asymptotic":
                raise no_limit(reason) from None

    advice = f"a smaller {as_typed('n_resamples')}, {as_typed(method='asymptotic')}, "
    _check_time(design, shuffling, f"{n_resamples:,} shuffles of {columns.pair_count:,} pairs", advice)
    observed = columns.observed(work)
    return observed, by_permutation(columns, observed, n_resamples, work), n_resamples


def _check_time(design: Design, seconds: float, task: str, advice: str) -> None:
    if seconds > design.options.budget.seconds:
        raise TooCostlyError(
            f"{task} would take about {duration(seconds)}. Use fewer columns, {advice}or {as_typed(max_seconds=None)}"
        )
