"""Matrices of a measure between columns, with p-values."""

import warnings
from typing import Any

import numpy as np

from ..data.columns import read_columns
from ..data.sample import check_paired, complete_rows, ranks_with_gaps
from ..engines.options import MAX_SECONDS, read_options
from ..engines.plans import duration
from ..engines.work import Pieces, read_work
from ..errors import TooCostlyError, one_of
from ..measures.algebra import Measure
from ..measures.catalogue import resolve
from ..proofs.recognition import catalogue_name
from .independence import read_design
from .limits import fewest_rows
from .pairs import METHODS, Pairs

_BLOCK_ENTRIES = 2**22


class Pairwise(tuple[Any, Any]):
    """The answer of `pairwise`. Its matrices have a row for each column of `data`.

    They are frames if the input is. A polars frame has no row labels, so those are in `rows`.

    The result is also the pair ``(statistic, pvalue)`` that scikit-learn expects of a score function: plain
    arrays, which are flat if `other` was one-dimensional.

    Attributes
    ----------
    statistic, n : matrix
    pvalue, adjusted_pvalue, method : matrix or None
        ``None`` unless p-values were asked for. Pairs of a column with itself are not among the adjusted.
    rows, columns : list
        The labels, or the positions of unlabelled columns.
    """

    statistic: Any
    n: Any
    pvalue: Any = None
    adjusted_pvalue: Any = None
    method: Any = None
    rows: list[Any]
    columns: list[Any]

    def __repr__(self) -> str:
        shown = {"statistic": self.statistic, "pvalue": self.pvalue}
        return "\n\n".join(f"{name}:\n{matrix}" for name, matrix in shown.items() if matrix is not None)


def _adjusted(pvalues: np.ndarray, tested: np.ndarray, adjust: str) -> np.ndarray:
    from scipy.stats import false_discovery_control

    adjusted, tested = np.full(pvalues.shape, np.nan), tested & ~np.isnan(pvalues)
    if tested.any():
        adjusted[tested] = false_discovery_control(pvalues[tested], method=adjust)
    return adjusted


def pairwise(
    measure: Measure | str,
    data: Any,
    other: Any = None,
    *,
    pvalues: bool = False,
    standardize: bool = False,
    method: str = "auto",
    n_resamples: int = 9999,
    alternative: str | None = None,
    adjust: str = "bh",
    engine: str = "auto",
    n_samples: int | None = None,
    nan_policy: str = "raise",
    rng: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    max_seconds: float | None = MAX_SECONDS,
    max_memory: float | None = None,
) -> Pairwise:
    """The U-statistic of each column of `data`, as X, with each column of `other`, as Y.

    ``functools.partial(pairwise, "D")`` is a score function for scikit-learn's `SelectKBest`.

    Parameters
    ----------
    measure : Measure or str
    data, other : array_like of shape (n,) or (n, d)
        By default `other` is `data`, and the diagonal is computed too.
    pvalues : bool
        Whether to test each pair.
    adjust : {"bh", "by"}
        The false-discovery adjustment: Benjamini–Hochberg, or Benjamini–Yekutieli, which is valid under any
        dependence between the tests. A symmetric matrix counts each pair once.
    nan_policy : {"raise", "omit", "propagate"}
        "omit" drops rows pair by pair, before ranking. A pair left with too few rows is NaN, with a warning.
    standardize, method, n_resamples, alternative, engine, n_samples, rng, n_jobs, progress, max_seconds, max_memory
        As in `estimate` and `independence_test`.

    Examples
    --------
    >>> srcov.pairwise("tau", [[1, 3], [2, 2], [3, 1]]).statistic
    array([[ 1., -1.],
           [-1.,  1.]])
    """
    from ..data.frames import labelled

    measure, dims = resolve(measure, (1, 1))
    design, adjust = read_design(method, n_resamples, alternative), one_of(adjust, "adjust", ("bh", "by"))
    design = design._replace(alternative=design.alternative_for(measure, dims))
    options, work = (
        read_options(engine, "u", n_samples, max_seconds, max_memory),
        read_work(n_jobs, progress).seeded(rng),
    )
    design.check_limit_applies(options, None)
    tables = (
        [read_columns(data, "data")] if other is None else [read_columns(data, "data"), read_columns(other, "other")]
    )
    n = len(tables[0][0].values)
    check_paired(("data", data, n), ("other", other, len(tables[-1][0].values)))
    complete_rows([column for table in tables for column in table], nan_policy)
    if n < measure.order:
        raise ValueError(
            f"data has {n} rows, too few: a measure of order {measure.order} needs at least {measure.order}"
        )
    ranks = [ranks_with_gaps(table) for table in tables]
    shape = len(ranks[0]), len(ranks[-1])
    alike = (
        all(term.indicator_x == term.indicator_y for term in measure.terms) or catalogue_name(measure, dims) is not None
    )
    symmetric = other is None and alike
    count = shape[0] * (shape[0] + 1) // 2 if symmetric else shape[0] * shape[1]
    pairs = Pairs(
        measure,
        ranks[0],
        ranks[-1],
        symmetric,
        nan_policy == "omit",
        standardize,
        design if pvalues else None,
        options,
        work,
        count,
    )
    each = pairs.plan(n, int(ranks[0].max()) + 1, ranks[-1].max(axis=1) + 1).seconds
    if pvalues and method != "asymptotic" and (method != "auto" or options.draws or n < fewest_rows(measure, dims)):
        each *= 1 + design.n_resamples
    elif pvalues and min(own.max(axis=1).min() for own in ranks) + 1 < n:
        each += 2e-3
    if count * each > options.max_seconds:
        raise TooCostlyError(
            f"testing {count:,} pairs would take about {duration(count * each)}. Lower n_resamples, "
            'use method="asymptotic" if n allows, or pass max_seconds=None to wait'
        )
    pieces = Pieces(shape[0] * shape[1], count * each, longest=max(1, _BLOCK_ENTRIES // n))
    results = np.empty((4, shape[0] * shape[1]))
    for piece, block in zip(pieces, work.spread(pairs, pieces, count * each), strict=True):
        results[:, piece.start : piece.stop] = block
    statistic, pvalue, sizes, methods = results.reshape(4, *shape)
    matrices = {"statistic": statistic, "n": sizes.astype(np.int64)}
    if pvalues:
        tested = np.ones(shape, bool) if other is not None else ~np.eye(*shape, dtype=bool)
        matrices |= {
            "pvalue": pvalue,
            "adjusted_pvalue": _adjusted(pvalue, tested, adjust),
            "method": np.array(METHODS)[methods.astype(int)],
        }
    if symmetric:
        lower = np.tri(*shape, -1, bool)
        matrices = {name: np.where(lower, matrix.T, matrix) for name, matrix in matrices.items()}
    _warn_of_gaps(matrices, measure.order, nan_policy)
    flat = other is not None and np.ndim(other) == 1
    result = Pairwise(
        matrices[name][:, 0] if flat and name in matrices else matrices.get(name) for name in ("statistic", "pvalue")
    )
    result.rows, result.columns = (
        [i if own.name is None else own.name for i, own in enumerate(table)] for table in (tables[0], tables[-1])
    )
    for name, matrix in matrices.items():
        setattr(result, name, labelled(matrix, result.rows, result.columns, [data, other]))
    return result


def _warn_of_gaps(matrices: dict[str, np.ndarray], order: int, nan_policy: str) -> None:
    short = matrices["n"] < order
    if short.any():
        warnings.warn(
            f"{short.sum()} entries are NaN: their pairs have fewer than {order} complete rows",
            RuntimeWarning,
            stacklevel=3,
        )
    if nan_policy != "propagate" and (np.isnan(matrices["statistic"]) & ~short).any():
        message = "cannot standardize some entries: a column's measure with itself is not positive. Is it constant?"
        warnings.warn(message, RuntimeWarning, stacklevel=3)
