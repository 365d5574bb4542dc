"""When to stop resampling each of many pairs.

Resampling goes in stages, each a Monte Carlo test of its own. In the manner of Besag and Clifford (1991), a pair stops
at the first stage that gives it enough exceedances. If it goes on, its p-value is *bounded* by the one at which it
would have stopped: by 20/257, if 256 resamples gave fewer than 20. So whether p ≤ α is decided by one stage alone,
which α fixes, and the level holds.

From `n_resamples` on, one exceedance is enough. A pair with none is at the floor, 1 / (1 + n_resamples). Among 1,225
pairs that is 0.12 after adjustment, which would hide a perfect pair. So such pairs go on.

A bound only ever falls. So a pair may also be stopped at its bound for any reason at all, and its p-value is then too
large, never too small (Fischer, Barry and Ramdas 2024, arXiv:2404.15586). That is done once the adjusted bound is below
`alpha`, unless going on is cheap. No further resample could change the verdict of that pair, or of any other.
"""

from collections.abc import Callable

import numpy as np

from ...errors import ApproximationWarning, NoPowerWarning, as_typed, warn
from ...estimators.method import counted
from ...runtime.budget import Budget
from ..no_power import LEVEL
from ..settings import Settings
from .adjustments import adjusted

_WANTED_FLOORS = (
    25  # Even where resamples are cheap, an adjusted p-value of so many floors is small enough: 0.0025 by default.
)
_WANTED_AT_MOST = 0.02
_STRICT = 0.01  # A reader may well compare adjusted p-values with this, and not with the default level.


class Verdicts:
    """The state of the tests. `pvalues`, `methods` and `floors` hold NaN, None and 0 for a pair that is not tested.

    `is_adjusted` marks the pairs that count in the adjustment, with so many `others`.
    """

    def __init__(
        self,
        settings: Settings,
        budget: Budget,
        records: np.ndarray,
        is_adjusted: np.ndarray,
        adjust: str,
        others: int,
        alpha: float | None,
    ) -> None:
        self.records = records
        self.going_on = ~np.isnan(records["observed"][:, 0])
        self.pvalues = np.where(self.going_on, 1.0, np.nan)
        self.methods = np.full(len(records), None, object)
        self.floors = np.zeros(len(records))
        self.warnings: dict[int, Warning] = {}  # For each pair that has one.
        self._n_resamples = settings.n_resamples
        self._budget = budget
        self._is_adjusted = is_adjusted
        self._adjust = adjust
        self._others = others
        self._alpha = alpha
        self._resamples = np.zeros(len(records), np.int64)
        self._was_settled = np.zeros(len(records), bool)
        self._ran_out = np.zeros(len(records), bool)

    def adjusted(self) -> np.ndarray:
        counts = self._is_adjusted & ~np.isnan(self.pvalues)
        found = np.full(len(counts), np.nan)
        found[counts] = adjusted(self.pvalues[counts], self._adjust, self._others)
        return found

    def record(self, places: np.ndarray, pvalues: np.ndarray, method: str | None, floor: float) -> None:
        """The last word on some pairs."""
        self.pvalues[places] = np.minimum(pvalues, self.pvalues[places])
        self.methods[places] = method
        self.floors[places] = floor
        self.going_on[places] = False

    def record_stage(
        self, places: np.ndarray, pvalues: np.ndarray, method: str | None, count: int, enough: int
    ) -> None:
        """The p-values from so many resamples. Pairs with fewer than `enough` exceedances go on."""
        bound = (enough if count < self._n_resamples else 1) / (1 + count)
        self.record(places, np.maximum(pvalues, bound), method, 1 / (1 + count))
        self._resamples[places] = count
        going_on = places[pvalues <= bound]
        self.going_on[going_on] = True
        self.floors[going_on] = self.pvalues[going_on]

    def stop_settled(self, seconds: float, spare_seconds: float) -> float:
        """Stop the pairs that need no more, before a stage of so many `seconds`. Return how far the rest must fall.

        Within `spare_seconds`, a stage is worth having just to sharpen the p-values.
        """
        is_cheap = seconds <= spare_seconds and self._budget.allows(seconds)
        has_all = self._resamples >= self._n_resamples
        may_stop = self.going_on & (has_all if is_cheap else self._resamples > 0)
        if not may_stop.any():
            return np.inf
        level = self._alpha or LEVEL
        if is_cheap:
            floor = 1 / (1 + self._n_resamples)
            level = min(level, max(_WANTED_AT_MOST, floor), _WANTED_FLOORS * floor)
        excess = self.adjusted() / level
        settled = may_stop & (excess <= 1)
        self._was_settled |= settled & (not is_cheap)
        self.going_on &= ~settled
        # A column with itself has no verdict. It keeps the others company, as far as `n_resamples`.
        is_alone = not (self.going_on & self._is_adjusted).any()
        self.going_on &= ~(may_stop & ~self._is_adjusted & (has_all | is_alone))
        return float(np.nanmax(excess, where=self.going_on, initial=1))

    def spend(self, places: np.ndarray, seconds: float, memory: float) -> bool:
        """Whether the budget has room for a stage of these pairs. If not they stop, or if untested are refused."""
        if not self._resamples[places].all():
            advice = f"Use fewer columns, or a lower {as_typed('n_resamples')} with {as_typed(method='auto')}"
            self._budget.require(f"testing {len(places):,} pairs", seconds, memory, advice=advice)
        if not self._budget.allows(seconds, memory):
            self.going_on[places] = False
            self._ran_out[places] = True
            return False
        self._budget = self._budget.after(seconds)
        return True

    def warn(self, named: Callable[[int], str]) -> None:
        """Each kind of warning is given once for all the pairs. `named` gives a pair's columns."""
        for category in (ApproximationWarning, NoPowerWarning):
            given = [at for at, warning in self.warnings.items() if self._is_adjusted[at] and type(warning) is category]
            if given:
                first = min(given)
                warn(f"in {counted(len(given), 'pair')} (such as {named(first)}): {self.warnings[first]}", category)
        if not (self._ran_out.any() or self._was_settled.any()):
            return
        after_adjusting = self.adjusted()
        if undecided := np.count_nonzero(after_adjusting[self._ran_out] > (self._alpha or LEVEL)):
            message = (
                f"hardly any resample matched {undecided:,} of the pairs, yet their adjusted p-values are large. "
                f"Showing how small they are needs more resamples than {as_typed('max_seconds')} or "
                f"{as_typed('max_memory')} allows. On many rows, {as_typed(method='asymptotic')} needs none"
            )
            warn(message, ApproximationWarning)
        if self._alpha is None and (rough := np.count_nonzero(after_adjusting[self._was_settled] > _STRICT)):
            message = (
                f"resampling stopped once a pair was significant at 5%, so {rough:,} of the p-values are only upper "
                f"bounds. Pass the level that you will use as {as_typed('alpha')}"
            )
            warn(message, ApproximationWarning)
