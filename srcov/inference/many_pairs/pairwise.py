"""`pairwise`: matrices of a measure between columns, with p-values."""

from itertools import product
from typing import Any

import numpy as np

from ...data.columns import is_flat
from ...data.frames import labelled
from ...estimators.standardizing import warn_if_beyond_one
from ...language.measures.algebra import Measure
from ...runtime.budget import MAX_SECONDS
from ...theory.certificates.quick import proved_nonnegative
from .matrices import Pairwise
from .screen import read_screen

_BYTES_A_PAIR = 60  # The records, the matrices, and their copies in frames.
_BYTES_A_TESTED_PAIR = 260


def pairwise(
    measure: Measure | str,
    data: Any,
    other: Any = None,
    *,
    pvalues: bool = False,
    standardize: bool = False,
    statistic: str | None = None,
    given: Any = None,
    strata: Any = None,
    clusters: Any = None,
    serial: bool = False,
    method: str = "auto",
    n_resamples: int = 9999,
    alternative: str | None = None,
    adjust: str = "bh",
    alpha: float | None = None,
    combine: bool = True,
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

    For thousands of columns, see `strongest_pairs`. For scikit-learn's selectors, see `feature_scores`.

    Parameters
    ----------
    measure : Measure or str
        A declared measure, or a catalogue name such as "tau_star".
    data, other : array_like or scipy.sparse matrix, of shape (n,) or (n, d)
        By default `other` is `data`, and the diagonal is computed too. Columns may hold text or unordered categories,
        as in `estimate`: "orthant" takes any mixed table.
    pvalues : bool
        Whether to test each pair. The rows must be independent of each other, unless `clusters` or `serial` is given.
    standardize : bool
        Divide by √(μ(x, x) μ(y, y)).
    statistic : {"u", "v", "hybrid"}, optional
        As in `estimate`. "rho" with "v" and `standardize` is Spearman's classical coefficient.
    given : array_like, optional
        Covariates to adjust for, as in `independence_test`. They change the statistics as well as the p-values. Each
        column is fitted once, and again only where another's missing values take some of its rows.
    strata : array_like, optional
        A label for each row. Each statistic is then the weighted mean of those within strata, and each test is of
        independence given the label, as in `independence_test`.
    clusters, serial, method, alternative, combine
        As in `independence_test`. They change the p-values, and not the statistics.
    n_resamples : int
        With "auto", a pair that is plainly not significant stops sooner. One that no resample matches goes on for
        longer, until the floor of 1 / (1 + n_resamples) no longer hides it after adjustment.
    adjust : {"bh", "by", "holm", "bonferroni"}
        Benjamini–Hochberg bounds the share of false discoveries, and Benjamini–Yekutieli does so under any
        dependence between the tests. The other two bound the chance of any false discovery. A symmetric matrix
        counts each pair once.
    alpha : float, optional
        The level with which the adjusted p-values will be compared, by default 0.05. If resampling would take long, a
        pair stops once it is significant at this level, and its p-value is then an upper bound.
    nan_policy : {"raise", "omit", "propagate"}
        "omit" drops rows pair by pair, before ranking. A pair left with too few rows is NaN, with a warning.
    engine, n_samples, rng, n_jobs, progress, max_seconds, max_memory
        As in `estimate`.

    Returns
    -------
    Pairwise
        With the matrices ``statistic`` and ``n``, and if asked ``pvalue``, ``adjusted_pvalue`` and ``method``.
        ``to_frame()`` lists the pairs.

    References
    ----------
    Besag and Clifford (1991). Sequential Monte Carlo p-values. Biometrika 78, 301–304.
    Benjamini and Hochberg (1995). Controlling the false discovery rate. JRSS B 57, 289–300.
    Benjamini and Yekutieli (2001). The control of the false discovery rate in multiple testing under dependency.
    Annals of Statistics 29, 1165–1188.
    Fischer, Barry and Ramdas (2024). Multiple testing with anytime-valid Monte Carlo p-values. arXiv:2404.15586.
    Holm (1979). A simple sequentially rejective multiple test procedure. Scandinavian Journal of Statistics 6, 65–70.

    Examples
    --------
    >>> srcov.pairwise("tau", [[1, 3], [2, 2], [3, 1]]).statistic
    array([[ 1., -1.],
           [-1.,  1.]])
    """
    screen = read_screen(measure, data, other, locals(), directed=False)
    pairs, template = screen.pairs, screen.template
    left, right = pairs.left, pairs.right
    shape = len(left), len(right)
    template.budget.require(
        f"the {shape[0]:,} × {shape[1]:,} matrices",
        memory=shape[0] * shape[1] * (_BYTES_A_TESTED_PAIR if pvalues else _BYTES_A_PAIR),
        advice="Use strongest_pairs, which holds none",
    )
    tiles, seconds = screen.planned()
    records = screen.blank(shape)
    for (xs, ys), of_tile in zip(tiles, template.work.spread(screen.records, tiles, seconds), strict=True):
        records[xs[0] : xs[-1] + 1, ys[0] : ys[-1] + 1] = of_tile

    matrices = {name: records[name].copy() for name in ("statistic", "n")}
    if pvalues:
        numbers = np.flatnonzero(np.triu(np.ones(shape, bool), 0 if pairs.symmetric else -shape[0]))
        for name, values in screen.test(numbers, records.ravel()[numbers], template.budget.after(seconds)).items():
            matrices[name] = np.empty(shape, values.dtype)
            matrices[name].flat[numbers] = values
    for matrix, i in product(matrices.values(), range(len(left) if pairs.symmetric else 0)):
        matrix[i, :i] = matrix[:i, i]
    if standardize:
        warn_if_beyond_one(matrices["statistic"])
    screen.warn_of_gaps(screen.gaps_in(matrices["statistic"], matrices["n"]), "entries are NaN")

    return Pairwise.of(
        matrices,
        {name: labelled(matrix, left.names, right.names, [data, other]) for name, matrix in matrices.items()},
        rows=left.names,
        columns=right.names,
        is_one_table=other is None,
        is_symmetric=pairs.symmetric,
        is_one_column=other is not None and is_flat(other),
        is_nonnegative=proved_nonnegative(template.statistic.measure, (1, 1), False),
        is_standardized=bool(standardize),
        kind=template.statistic.reported().options.kind,
        study=screen.study,
    )
