"""The result of `independence_test`."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ..tables import Table
from .asymptotic.approximation import Approximation


@dataclass(frozen=True)
class IndependenceTest:
    """The answer of `independence_test`. It unpacks to ``statistic, pvalue``.

    Attributes
    ----------
    statistic : float
        As `estimate` gives it. With strata it is the weighted mean of theirs, and if subsampled that of blocks'.
    pvalue : float
    method : str or None
        "exact", "permutation", "asymptotic" or, for a series, "shift". ``None`` if a missing value was propagated.
    alternative : str
    n : int
        The number of rows used. Strata that are too small, and rows cut from clusters, are not among them.
    engine : str or None
    null_statistics : ndarray or None
        Equally likely values of the statistic under independence, unless the method is "asymptotic": one for each
        permutation or, where the exact law was found without listing those, `n_resamples` of its quantiles.
    approximation : object or None
        The limit law, which `plot_null` draws.
    kind : {"u", "v", "hybrid"}
        Which statistic it is.
    parts, part_weights, part_tests : dict or None
        For the combined test of "orthant": the p-value, the weight and the whole test of each of its kernels. Together
        they give `pvalue`, while `statistic` and its null law are those of the part "orthant" alone.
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

    def __iter__(self) -> Iterator[float]:
        return iter((self.statistic, self.pvalue))

    def __getitem__(self, index: int) -> float:
        return (self.statistic, self.pvalue)[index]

    def __repr__(self) -> str:
        names = ["statistic", "pvalue", "method", "alternative", "n"]
        if self.kind != "u":
            names.append("kind")
        if self.engine == "subsample":
            names.append("engine")
        if self.parts:
            names.append("parts")
        return f"IndependenceTest({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"

    def _repr_html_(self) -> str:
        rows = [
            (f"statistic ({self.kind})", f"{self.statistic:.4g}"),
            ("p-value", f"{self.pvalue:.3g}"),
            *((f"p-value of the part {name}", f"{pvalue:.3g}") for name, pvalue in (self.parts or {}).items()),
            ("method", self.method),
            ("alternative", self.alternative),
            ("rows", f"{self.n:,}"),
        ]
        return Table(("Test of independence", ""), rows).html()
