"""The result of `strongest_pairs`, and any list of pairs as a frame."""

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import import_extra
from ...estimators.study import HasStudy, Study
from ...tables import Table, html_text, printable, pvalue_text

COLUMNS = "statistic", "n", "pvalue", "adjusted_pvalue", "method"  # After x and y.
_MOST_SHOWN = 10


def as_frame(pairs: dict[str, np.ndarray], in_polars: bool) -> Any:
    listed = {name: values.tolist() if values.dtype == object else values for name, values in pairs.items()}
    if in_polars:
        return sys.modules["polars"].DataFrame(listed, strict=False)
    return import_extra("pandas", "examples", "to_frame").DataFrame(listed)


@dataclass(frozen=True, repr=False, eq=False)
class StrongestPairs(HasStudy):
    """The answer of `strongest_pairs`, with an entry for each pair, the strongest first. ``len()`` counts them.

    Attributes
    ----------
    x, y : list
        The labels of the columns, or the positions of unlabelled ones.
    statistic, n : ndarray
    pvalue, adjusted_pvalue, method, pvalue_floor : ndarray or None
        As in `Pairwise`.
    n_pairs : int
        The number of pairs from which these were chosen, and for which the p-values are adjusted.
    kind : {"u", "v", "hybrid"}
        Which statistic it is.
    measure, design, left_out
        As in `IndependenceTest`.
    """

    x: list[Any]
    y: list[Any]
    statistic: np.ndarray
    n: np.ndarray
    n_pairs: int
    kind: str
    study: Study
    in_polars: bool = False
    pvalue: np.ndarray | None = None
    adjusted_pvalue: np.ndarray | None = None
    method: np.ndarray | None = None
    pvalue_floor: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.x)

    def pairs(self) -> dict[str, np.ndarray]:
        """The columns of `to_frame`, as a dict of arrays. It needs no library of frames."""
        names = {side: np.fromiter(getattr(self, side), object, len(self)) for side in "xy"}
        return names | {name: values for name in COLUMNS if (values := getattr(self, name)) is not None}

    def to_frame(self) -> Any:
        """One row for each pair, with the columns that `Pairwise.to_frame` has.

        Returns
        -------
        DataFrame
            Of polars if the input was, and otherwise of pandas.
        """
        return as_frame(self.pairs(), self.in_polars)

    def _heading(self) -> str:
        shown = f" The first {_MOST_SHOWN} are shown; to_frame() lists all." if len(self) > _MOST_SHOWN else ""
        return f"The strongest {len(self):,} of {self.n_pairs:,} pairs.{shown}"

    def _table(self) -> Table:
        header = ["x", "y", "statistic", "n"]
        rows = [
            [x, y, f"{value:.4g}", n] for x, y, value, n in zip(self.x[:_MOST_SHOWN], self.y, self.statistic, self.n)
        ]
        if self.pvalue is not None and self.adjusted_pvalue is not None and self.pvalue_floor is not None:
            header += ["p", "adjusted p"]
            for row, pvalue, adjusted, floor in zip(rows, self.pvalue, self.adjusted_pvalue, self.pvalue_floor):
                row += [pvalue_text(pvalue, floor), pvalue_text(adjusted, adjusted if pvalue <= floor else 0)]
        return Table(header, rows)

    def __repr__(self) -> str:
        return printable("\n".join([self._heading(), self.study.sentence(), self._table().text()]))

    def _repr_html_(self) -> str:
        return f"<p>{self._heading()}<br>{html_text(self.study.sentence())}</p>{self._table().html()}"
