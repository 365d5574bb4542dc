"""Warn when a measure that is 0 for all data meets some."""

from functools import lru_cache

from ..errors import NoPowerWarning, warn
from ..language.measures.algebra import Dims, Measure
from ..theory.proofs.recognition import known_form


@lru_cache(maxsize=1024)
def _is_zero(measure: Measure, dims: Dims) -> bool:
    known = known_form(measure, dims)
    return known is not None and known[0].is_zero


def warn_if_zero_kernel(measure: Measure, dims: Dims) -> bool:
    """Give a `NoPowerWarning` if the kernel is known to be identically zero, and say whether it is."""
    if not _is_zero(measure, dims):
        return False
    consistent = "tau_star" if dims == (1, 1) else "orthant"
    warn(
        "this measure's kernel is identically zero, so it is 0 for any data. The usual cause is a group counted "
        "from 1, as in the paper: here points count from 0, and srcov.check shows what the group does. "
        f'A measure that detects any dependence is "{consistent}"',
        NoPowerWarning,
    )
    return True
