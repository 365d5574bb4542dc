"""The arguments that say which test to make, validated."""

from typing import Any, NamedTuple

import numpy as np

from ..errors import one_of, read_flag, whole_number
from ..estimators.planning.options import Options
from ..language.measures.algebra import Dims, Measure
from ..theory.certificates.quick import proved_nonnegative

ALTERNATIVES = ("two-sided", "greater", "less")
PATIENCE = 60  # Seconds. A default test that would take longer is made cheaper, where that costs little power.


class Settings(NamedTuple):
    """What the caller asked for, besides the measure and the data.

    Attributes
    ----------
    options : Options
        How a statistic is computed, and the budget.
    method, n_resamples, alternative, combine, standardize
        The public arguments. `with_alternative` settles an alternative of ``None``.
    patience : float
        With ``method="auto"``, a large sample gets fewer resamples if they would take more than so many seconds.
    pairs : int
        The number of pairs of columns that this null law serves, in `pairwise`. Otherwise it is 0.
    """

    options: Options
    method: str = "auto"
    n_resamples: int = 9999
    alternative: str | None = None
    combine: bool = True
    standardize: bool = False
    patience: float = PATIENCE
    pairs: int = 0

    def with_alternative(self, measure: Measure, dims: Dims, untied: bool) -> "Settings":
        """A one-sided test cannot see a negative value, so by default the measure must be proved to have none.

        If the data are `untied`, a proof for continuous margins will do.
        """
        if self.alternative is not None:
            return self
        return self._replace(alternative="greater" if proved_nonnegative(measure, dims, untied) else "two-sided")


def extremeness(statistics: np.ndarray, alternative: str) -> np.ndarray:
    """Statistics whose null mean is 0, turned so that larger is more evidence of dependence."""
    if alternative == "two-sided":
        return abs(statistics)
    return statistics if alternative == "greater" else -statistics


def read_settings(
    options: Options, method: str, n_resamples: Any, alternative: Any, combine: Any = True, standardize: Any = False
) -> Settings:
    """Validate the arguments. `framework.read_method` has validated `method`."""
    return Settings(
        options,
        method,
        whole_number(n_resamples, "n_resamples", 1),
        None if alternative is None else one_of(alternative, "alternative", ALTERNATIVES),
        read_flag(combine, "combine"),
        bool(standardize),
    )
