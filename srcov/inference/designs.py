"""The arguments that say which test to make, validated."""

from typing import Any, NamedTuple

import numpy as np

from ..errors import as_typed, one_of, whole_number
from ..estimators.planning.options import Options
from ..estimators.planning.planner import with_default_statistic
from ..language.measures.algebra import Dims, Measure
from ..theory.certificates.quick import proved_nonnegative
from ..theory.proofs.recognition import known_form

TEST_METHODS = ("auto", "exact", "permutation", "asymptotic")
ALTERNATIVES = ("two-sided", "greater", "less")


class Request(NamedTuple):
    """What the caller asked for, before any data are seen."""

    options: Options
    method: str
    n_resamples: int
    alternative: str | None
    serial: bool = False
    combine: bool = True


class Design(NamedTuple):
    """A request, settled for one measure in given dimensions."""

    measure: Measure
    dims: Dims
    options: Options
    method: str
    n_resamples: int
    alternative: str
    serial: bool

    @property
    def has_mean_zero(self) -> bool:
        """Whether the statistic's mean over all permutations is known to be 0.

        For V that is so only for τ and ρ, whose kernels change sign when two rows exchange their y.
        """
        if not self.options.v:
            return True
        known = known_form(self.measure, self.dims)
        law = None if known is None else known[0].kind.continuous_law
        return law is not None and law.shape == "normal"


def read_request(
    options: Options, method: Any, n_resamples: Any, alternative: Any, serial: Any = False, combine: Any = True
) -> Request:
    for name, flag in (("serial", serial), ("combine", combine)):
        if not isinstance(flag, (bool, np.bool_)):
            raise TypeError(f"{as_typed(name)} must be True or False, not {flag!r}")
    return Request(
        options,
        one_of(method, "method", TEST_METHODS),
        whole_number(n_resamples, "n_resamples", 1),
        None if alternative is None else one_of(alternative, "alternative", ALTERNATIVES),
        bool(serial),
        bool(combine),
    )


def settle(request: Request, measure: Measure, dims: Dims, untied: bool) -> Design:
    """Choose the statistic and the alternative, where the caller has not.

    A one-sided test cannot see a negative value, so the default is "greater" only if the measure is proved never to
    have one. If the data are `untied`, a proof for continuous margins will do.
    """
    alternative = request.alternative
    if alternative is None:
        alternative = "greater" if proved_nonnegative(measure, dims, untied) else "two-sided"
    options = with_default_statistic(measure, dims, request.options)
    return Design(measure, dims, options, request.method, request.n_resamples, alternative, request.serial)
