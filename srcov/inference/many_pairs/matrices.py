"""The result of `pairwise`, and the ways to look at it."""

import sys
from typing import Any

import numpy as np

from ...estimators.study import HasStudy, Study
from ...tables import Table, html_text, printable
from .lists import COLUMNS, as_frame

_MOST_SHOWN = 12


class Pairwise(HasStudy, tuple[Any, Any]):
    """The answer of `pairwise`. Its matrices have a row for each column of `data`.

    They are frames if the input is. A polars frame has no row labels, so those are in `rows`.
    ``np.asarray(result)`` is the matrix of statistics.

    The result is also the pair ``(statistic, pvalue)``: plain arrays, which are flat if `other` was one-dimensional.

    Attributes
    ----------
    statistic, n : matrix
    pvalue, adjusted_pvalue, method : matrix or None
        ``None`` unless p-values were asked for. Pairs of a column with itself are not among the adjusted.
    pvalue_floor : matrix or None
        The least p-value that each pair could get from the resamples it had. One at its floor is only a bound.
    measure, design, left_out
        As in `IndependenceTest`. The rows that each pair lost to missing values show in `n`.
    rows, columns : list
        The labels, or the positions of unlabelled columns.
    kind : {"u", "v", "hybrid"}
        Which statistic it is.
    is_one_table, is_symmetric : bool
        Whether the columns were paired among themselves, and whether each pair then has one value.
    is_nonnegative, is_standardized : bool
        Whether the measure is proved never to be negative, and whether the statistics are standardised.
    """

    statistic: Any
    n: Any
    pvalue: Any = None
    adjusted_pvalue: Any = None
    method: Any = None
    pvalue_floor: Any = None
    study = Study()
    rows: list[Any]
    columns: list[Any]
    kind: str
    is_one_table: bool
    is_symmetric: bool
    is_nonnegative: bool
    is_standardized: bool

    @classmethod
    def of(cls, plain: dict[str, np.ndarray], shown: dict[str, Any], is_one_column: bool, **facts: Any) -> "Pairwise":
        """From the matrices as arrays, and as the caller gets them. For srcov's own use."""
        scores = [plain.get("statistic"), plain.get("pvalue")]
        if is_one_column:
            scores = [None if matrix is None else matrix[:, 0] for matrix in scores]
        result = cls(scores)
        vars(result).update(shown, **facts)
        return result

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(np.asarray(self.statistic), dtype=dtype, copy=copy)

    def pairs(self) -> dict[str, np.ndarray]:
        """The columns of `to_frame`, as a dict of arrays. It needs no library of frames."""
        wanted = np.ones((len(self.rows), len(self.columns)), bool)
        if self.is_one_table:
            wanted = np.triu(wanted, 1) if self.is_symmetric else ~np.eye(len(wanted), dtype=bool)
        i, j = np.nonzero(wanted)
        listed = {
            "x": np.fromiter(self.rows, object, len(self.rows))[i],
            "y": np.fromiter(self.columns, object, len(self.columns))[j],
        }
        for name in COLUMNS:
            if (matrix := getattr(self, name)) is not None:
                listed[name] = np.asarray(matrix)[i, j]
        return listed

    def to_frame(self) -> Any:
        """One row for each pair of different columns. A symmetric matrix lists each pair once.

        Returns
        -------
        DataFrame
            Of polars if the input was, and otherwise of pandas. Its columns are ``x``, ``y``, ``statistic`` and
            ``n``, and after a test ``pvalue``, ``adjusted_pvalue`` and ``method``.

        Examples
        --------
        >>> srcov.pairwise("tau", [[1, 3], [2, 2], [3, 1]]).to_frame()
           x  y  statistic  n
        0  0  1       -1.0  3
        """
        polars = sys.modules.get("polars")
        return as_frame(self.pairs(), polars is not None and isinstance(self.statistic, polars.DataFrame))

    def __repr__(self) -> str:
        shown = {"statistic": self.statistic, "pvalue": self.pvalue}
        blocks = [f"{name}:\n{matrix}" for name, matrix in shown.items() if matrix is not None]
        bounds = ""
        if at_floor := np.count_nonzero(self._at_floor()):
            bounds = (
                f" In {at_floor:,} of the entries p is only a bound (≤): it is the least that the method could give."
            )
        return printable("\n\n".join([*blocks, self.study.sentence() + bounds]))

    def _at_floor(self) -> np.ndarray:
        if self.pvalue is None:
            return np.zeros(np.shape(self.statistic), bool)
        return np.asarray(self.pvalue) <= np.asarray(self.pvalue_floor)

    def _repr_html_(self) -> str:
        shown = {"statistic": self.statistic, "adjusted p-value": self.adjusted_pvalue}
        html = f"<p>{html_text(self.study.sentence())}</p>"
        for name, matrix in shown.items():
            if matrix is None:
                continue
            corner = np.asarray(matrix)[:_MOST_SHOWN, :_MOST_SHOWN]
            cells = [["" if np.isnan(value) else f"{value:.3g}" for value in row] for row in corner]
            if matrix is self.adjusted_pvalue:  # It grows with the p-value, so it is a bound if that is.
                for i, j in np.argwhere(self._at_floor()[:_MOST_SHOWN, :_MOST_SHOWN] & ~np.isnan(corner)):
                    cells[i][j] = f"≤ {cells[i][j]}"
            body = [[label, *row] for label, row in zip(self.rows, cells)]
            html += Table([name, *self.columns[:_MOST_SHOWN]], body).html()
        if max(len(self.rows), len(self.columns)) > _MOST_SHOWN:
            html += f"<p>A corner of {len(self.rows):,} × {len(self.columns):,}. to_frame() lists every pair.</p>"
        return html
