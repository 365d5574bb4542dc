"""The result of `independence_test`."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ..estimators.study import HasStudy, Study
from ..tables import Table, printable, pvalue_text
from .asymptotic.approximation import Approximation


@dataclass(frozen=True)
class IndependenceTest(HasStudy):
    """The answer of `independence_test`. It unpacks to ``statistic, pvalue``.

    Attributes
    ----------
    statistic : float
        As `estimate` gives it. With strata it is the weighted mean of theirs, and if subsampled that of blocks'. With
        covariates it is the measure's terms of the first two orders, between what they leave of X and of Y.
    pvalue : float
        It is never 0. If it equals `pvalue_floor` it is only a bound, and is shown as one.
    method : str or None
        "exact", "permutation", "asymptotic", "shift" or "sign_flip". ``None`` if a missing value was propagated.
    alternative : str
    n : int
        The number of rows used.
    measure, design : str
        What was tested, and how the rows were taken to be related.
    left_out : dict
        The number of rows that were not used, for each reason.
    engine : str or None
    null_statistics : ndarray or None
        Equally likely values of `tested_statistic` under independence, unless the method is "asymptotic": one for each
        resample or, where the exact law was found without listing those, `n_resamples` of its quantiles.
    tested_statistic : float or None
        What was compared with the null law. It is `statistic`, except that sign flips test its unbiased leading terms,
        and a limit law tests U in place of V.
    n_resamples : int or None
        How many random resamples the p-value rests on. A default test stops early if it is plainly not significant.
    pvalue_floor : float
        The least p-value that the method could give: 1 / (1 + n_resamples), or the least positive float.
    approximation : object or None
        The limit law, which `plot_null` draws.
    kind : {"u", "v", "hybrid"}
        Which statistic it is.
    parts, part_weights, part_tests : dict or None
        For a combined test: the p-value, the weight and the whole test of each part. Together they give `pvalue`, while
        `statistic` and its null law are those of the part "orthant" alone, or with covariates of the part "overall".
    """

    statistic: float
    pvalue: float
    method: str | None
    alternative: str
    n: int
    engine: str | None = field(default=None, repr=False)
    null_statistics: np.ndarray | None = field(default=None, repr=False, compare=False)
    approximation: Approximation | None = field(default=None, repr=False, compare=False)
    kind: str = field(default="u", repr=False)
    parts: dict[str, float] | None = field(default=None, repr=False, compare=False)
    part_weights: dict[str, float] | None = field(default=None, repr=False, compare=False)
    part_tests: dict[str, "IndependenceTest"] | None = field(default=None, repr=False, compare=False)
    tested_statistic: float | None = field(default=None, repr=False, compare=False)
    pvalue_floor: float = field(default=0.0, repr=False, compare=False)
    study: Study = field(default_factory=Study, repr=False, compare=False)
    n_resamples: int | None = field(default=None, repr=False, compare=False)

    def __iter__(self) -> Iterator[float]:
        return iter((self.statistic, self.pvalue))

    def __getitem__(self, index: int) -> float:
        return (self.statistic, self.pvalue)[index]

    def __repr__(self) -> str:
        relation = "<=" if self.pvalue <= self.pvalue_floor else "="
        shown = [f"statistic={self.statistic!r}", f"pvalue{relation}{self.pvalue!r}"]
        names = ["method", "alternative", "n", *["kind"] * (self.kind != "u"), *["parts"] * bool(self.parts)]
        shown += [f"{name}={getattr(self, name)!r}" for name in names]
        return printable(f"IndependenceTest({', '.join(shown + self.study.arguments())})")

    def _repr_html_(self) -> str:
        pvalues = {"p-value": self.pvalue} | {
            f"p-value of the part {name}": p for name, p in (self.parts or {}).items()
        }
        rows = [
            (f"statistic ({self.kind})", f"{self.statistic:.4g}"),
            *((name, pvalue_text(pvalue, self.pvalue_floor)) for name, pvalue in pvalues.items()),
            ("method", self.method),
            ("alternative", self.alternative),
            ("rows", f"{self.n:,}"),
            *self.study.table_rows(),
        ]
        return Table(("Test of independence", ""), rows).html()
