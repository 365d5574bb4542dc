"""The arguments that steer the planner."""

from typing import Any, NamedTuple

from ...errors import as_typed, one_of, whole_number
from ...language.measures.algebra import Measure
from ...runtime.budget import DEFAULT_BUDGET, Budget, read_budget
from ..engines import ENGINE_NAMED

ENGINES = ("auto", *ENGINE_NAMED)
STATISTICS = ("u", "v", "hybrid")
DEFAULT_DRAWS = 100_000
FEWEST_HYBRID_ROWS = 4


class Options(NamedTuple):
    """What the caller asked for.

    With `v` the statistic is the V-statistic, with `hybrid` the hybrid one, and otherwise the U-statistic. `draws`
    is set for subsampling only. `statistic_is_open` says that the caller named no statistic, so that
    `planner.with_default_statistic` may still choose one.
    """

    engine: str = "auto"
    v: bool = False
    draws: int | None = None
    budget: Budget = DEFAULT_BUDGET
    hybrid: bool = False
    statistic_is_open: bool = False

    @property
    def kind(self) -> str:
        """The statistic, as the user names it."""
        if self.hybrid:
            return "hybrid"
        return "v" if self.v else "u"

    def fewest_rows(self, measure: Measure) -> int:
        """The fewest rows from which a test or an interval takes this statistic."""
        return FEWEST_HYBRID_ROWS if self.hybrid else measure.order

    def untimed(self) -> "Options":
        """These options without the limit on time."""
        return self._replace(budget=self.budget.untimed())

    def with_statistic(self, kind: str) -> "Options":
        """These options, with the statistic settled as "u", "v" or "hybrid"."""
        return Options(self.engine, kind == "v", self.draws, self.budget, kind == "hybrid")


def read_options(engine: Any, statistic: Any, n_samples: Any, max_seconds: Any, max_memory: Any) -> Options:
    """Validate the arguments that every estimating function shares. `statistic` may be ``None``, for the default."""
    one_of(engine, as_typed("engine"), ENGINES)
    draws = None
    if engine == "subsample":
        draws = DEFAULT_DRAWS if n_samples is None else whole_number(n_samples, as_typed("n_samples"), 2)
    elif n_samples is not None:
        raise ValueError(
            f"{as_typed('n_samples')} needs {as_typed(engine='subsample')}; "
            f"{as_typed(engine=engine)} is exact and draws nothing"
        )
    options = Options(engine, draws=draws, budget=read_budget(max_seconds, max_memory))
    if statistic is None:
        return options._replace(statistic_is_open=True)
    return options.with_statistic(one_of(statistic, as_typed("statistic"), STATISTICS))
