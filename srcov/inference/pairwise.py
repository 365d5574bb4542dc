"""`pairwise`: matrices of a measure between columns, with p-values."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..data.frames import labelled
from ..data.labels import read_labels
from ..data.rank_tables import RankTable, read_rank_table
from ..data.sample import check_paired
from ..errors import NoPowerWarning, TooCostlyError, as_typed, one_of, warn
from ..estimators.method import counted
from ..estimators.planning.options import read_options
from ..estimators.zero_kernel import warn_if_zero_kernel
from ..language.catalogue import resolve
from ..language.measures.algebra import SRC, Measure
from ..runtime.budget import MAX_SECONDS, size
from ..runtime.memory import available_memory
from ..runtime.work import Pieces, Work, read_work
from ..theory.proofs.recognition import catalogue_name
from . import blindness
from .adjustments import ADJUSTMENTS, adjusted
from .designs import Design, read_request, settle
from .matrices import Pairwise
from .nulls import limit_design
from .pair_tests import METHODS, PairTests
from .pairs import PairResults, Pairs
from .trust import fewest_rows

_BLOCK_ENTRIES = 2**22
_BYTES_A_PAIR = 60  # The results, and their copies while a symmetric matrix is filled in.
_BYTES_A_TESTED_PAIR = 260
_FREE_MEMORY = 2**28  # Less than this is assumed to be there.


def pairwise(
    measure: Measure | str,
    data: Any,
    other: Any = None,
    *,
    pvalues: bool = False,
    standardize: bool = False,
    statistic: str | None = None,
    strata: Any = None,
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
    """The statistic of each column of `data`, as X, with each column of `other`, as Y.

    ``functools.partial(pairwise, "D")`` is a score function for scikit-learn's `SelectKBest`.

    Parameters
    ----------
    measure : Measure or str
        A declared measure, or a catalogue name such as "tau_star".
    data, other : array_like or scipy.sparse matrix, of shape (n,) or (n, d)
        By default `other` is `data`, and the diagonal is computed too.
    pvalues : bool
        Whether to test each pair. The rows must be independent of each other.
    standardize : bool
        Divide by √(μ(x, x) μ(y, y)).
    statistic : {"u", "v", "hybrid"}, optional
        As in `estimate`. "rho" with "v" and `standardize` is Spearman's classical coefficient.
    strata : array_like, optional
        A label for each row. Each statistic is then the weighted mean of those within strata, and each test is of
        independence given the label, as in `independence_test`.
    method, alternative
        As in `independence_test`.
    n_resamples : int
        A pair that is plainly not significant stops sooner. One that no resample matches goes on for longer, until
        the floor of 1 / (1 + n_resamples) no longer hides it after adjustment.
    adjust : {"bh", "by", "holm", "bonferroni"}
        Benjamini–Hochberg bounds the share of false discoveries, and Benjamini–Yekutieli does so under any
        dependence between the tests. The other two bound the chance of any false discovery. A symmetric matrix
        counts each pair once.
    nan_policy : {"raise", "omit", "propagate"}
        "omit" drops rows pair by pair, before ranking. A pair left with too few rows is NaN, with a warning.
    engine, n_samples, rng, n_jobs, progress, max_seconds, max_memory
        As in `estimate`.

    Returns
    -------
    Pairwise
        With the matrices ``statistic`` and ``n``, and if asked ``pvalue``, ``adjusted_pvalue`` and ``method``.
        ``to_frame()`` lists the pairs.

    Examples
    --------
    >>> srcov.pairwise("tau", [[1, 3], [2, 2], [3, 1]]).statistic
    array([[ 1., -1.],
           [-1.,  1.]])
    """
    measure, dims = resolve(measure, (1, 1))
    options = read_options(engine, statistic, n_samples, max_seconds, max_memory)
    request = read_request(options, method, n_resamples, alternative)
    adjust = one_of(adjust, "adjust", ADJUSTMENTS)
    work = read_work(n_jobs, progress).seeded(rng)
    left = read_rank_table(data, "data", nan_policy)
    right = left if other is None else read_rank_table(other, "other", nan_policy)
    check_paired(("data", data, left.n), ("other", other, right.n))
    labels = None if strata is None else read_labels(strata, "strata", left.n, None, data=data)

    if not pvalues:  # No proof about its sign is needed.
        request = request._replace(alternative="two-sided")
    design = settle(request, measure, dims, untied=_is_untied(left) and _is_untied(right))
    symmetric = other is None and _treats_sides_alike(measure)
    shape = len(left), len(right)
    count = shape[0] * (shape[0] + 1) // 2 if symmetric else shape[0] * shape[1]
    omit = nan_policy == "omit"
    pairs = Pairs(measure, design.options, left, right, labels, symmetric, omit, standardize, pvalues, count, work.seed)
    if left.n < pairs.fewest_rows:
        raise ValueError(f"data has {counted(left.n, 'row')}, too few: this measure needs at least {pairs.fewest_rows}")
    _check_memory(shape, pvalues, max_memory)
    is_zero = warn_if_zero_kernel(measure, dims)

    results = _compute(pairs, work)
    flat = {"statistic": results.statistics, "n": results.sizes}
    if pvalues:
        different = np.ones(shape, bool) if other is not None else ~np.eye(*shape, dtype=bool)
        flat |= _test(pairs, design, work, results, adjust, different.ravel())
    matrices = {name: values.reshape(shape) for name, values in flat.items()}
    if symmetric:
        below_diagonal = np.tri(*shape, -1, bool)
        matrices = {name: np.where(below_diagonal, matrix.T, matrix) for name, matrix in matrices.items()}
    _warn_of_gaps(matrices, pairs, nan_policy)
    if pvalues and not is_zero:
        _warn_of_blindness(matrices, pairs)

    return Pairwise.of(
        matrices,
        {name: labelled(matrix, left.names, right.names, [data, other]) for name, matrix in matrices.items()},
        rows=left.names,
        columns=right.names,
        is_one_table=other is None,
        is_symmetric=symmetric,
        is_one_column=other is not None and np.ndim(other) == 1,
        is_nonnegative=settle(request._replace(alternative=None), measure, dims, False).alternative == "greater",
        is_standardized=bool(standardize),
        kind=design.options.kind,
    )


def _is_untied(table: RankTable) -> bool:
    return bool((table.levels == table.n - table.gaps).all())


def _treats_sides_alike(measure: Measure) -> bool:
    """Whether exchanging X and Y is known to leave the statistic as it is."""
    if catalogue_name(measure, (1, 1)) is not None:
        return True
    return all(isinstance(part, SRC) and part.indicator_x == part.indicator_y for part in measure.parts)


def _check_memory(shape: tuple[int, int], pvalues: bool, max_memory: float | None) -> None:
    needed = shape[0] * shape[1] * (_BYTES_A_TESTED_PAIR if pvalues else _BYTES_A_PAIR)
    if max_memory is None and needed < _FREE_MEMORY:
        return
    limit = max_memory or available_memory()
    if needed > limit:
        raise TooCostlyError(
            f"the {shape[0]:,} × {shape[1]:,} matrices would need about {size(needed)} of memory, over the limit of "
            f"{size(limit)}. Pass some of the columns at a time as other, or a larger {as_typed('max_memory')}"
        )


def _compute(pairs: Pairs, work: Work) -> PairResults:
    left, right = pairs.left, pairs.right
    n = left.n if pairs.strata is None else max(pairs.fewest_rows, int(np.bincount(pairs.strata).max()))
    # With strata, the plan for the largest stands for all. Making it refuses work that is too costly.
    plan = pairs.plan(n, min(n, int(left.levels.max())), np.minimum(n, right.levels))
    seconds = pairs.count * plan.seconds * left.n / n
    every = len(left) * len(right)
    pieces = Pieces(every, seconds, longest=max(1, _BLOCK_ENTRIES // left.n))
    results = PairResults.blank(every)
    for piece, block in zip(pieces, work.spread(pairs, pieces, seconds), strict=True):
        for whole, part in zip(results, block):
            whole[piece.start : piece.stop] = part
    return results


def _test(
    pairs: Pairs, design: Design, work: Work, results: PairResults, adjust: str, different: np.ndarray
) -> dict[str, np.ndarray]:
    """The p-values, adjusted p-values and methods. Only pairs of `different` columns are adjusted."""
    plain = replace(pairs, standardize=False, with_margins=False)
    for_count = _compute(plain, work).statistics if pairs.standardize else results.statistics
    for_limit = for_count
    may_use_limit = design.method == "asymptotic" or pairs.left.n >= fewest_rows(design)
    if design.options.v and design.method in ("auto", "asymptotic") and may_use_limit:
        for_limit = _compute(replace(plain, options=limit_design(design).options), work).statistics
    tests = PairTests(pairs, design, work, np.array([for_limit, for_count]), results.margins)
    tests.run(adjust, different)
    is_adjusted = different & ~np.isnan(tests.pvalues)
    adjusted_pvalues = np.full(len(different), np.nan)
    adjusted_pvalues[is_adjusted] = adjusted(tests.pvalues[is_adjusted], adjust)
    return {"pvalue": tests.pvalues, "adjusted_pvalue": adjusted_pvalues, "method": np.array(METHODS)[tests.methods]}


def _warn_of_gaps(matrices: dict[str, np.ndarray], pairs: Pairs, nan_policy: str) -> None:
    short = matrices["n"] < pairs.fewest_rows
    if short.any() and pairs.strata is not None:
        message = f"{short.sum():,} entries are NaN: none of their strata has {pairs.fewest_rows} complete rows"
        warn(f"{message}, so there is nothing to rearrange. Use coarser strata", NoPowerWarning)
    elif short.any():
        message = f"{short.sum():,} entries are NaN: their pairs have fewer than {pairs.fewest_rows} complete rows"
        warn(message, RuntimeWarning)
    if nan_policy != "propagate" and (np.isnan(matrices["statistic"]) & ~short).any():
        message = "cannot standardize some entries: a column's measure with itself is not positive. Is it constant?"
        warn(message, RuntimeWarning)


def _warn_of_blindness(matrices: dict[str, np.ndarray], pairs: Pairs) -> None:
    binary = np.outer(pairs.left.levels == 2, pairs.right.levels == 2)
    missed = binary & (matrices["pvalue"] > blindness.LEVEL)
    if missed.any() and blindness.cuts_at_one_row(pairs.measure, (1, 1)):
        warn(blindness.binary_pair_message(), NoPowerWarning)
