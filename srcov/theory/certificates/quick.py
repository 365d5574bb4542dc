"""What can be said of a measure's sign at once, with no search for squares.

The answers depend only on the arguments: not on the clock, and not on what was proved earlier in the same process.
"""

from functools import lru_cache
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from ...errors import TooCostlyError
from ...language.measures.algebra import Dims, Measure
from .proved import ProvedMeasure
from .structure import NOTHING, Finding, Standing, by_products, by_terms, by_value, strongest

if TYPE_CHECKING:
    from ..proofs.refutation.law import Counterexample
    from .verdicts import Verdict

_QUICK_ATTEMPTS = 6


def proved_nonnegative(measure: Measure, dims: Dims, continuous: bool) -> bool:
    """Whether the measure is shown to be at least 0 under every law, or every law with continuous margins.

    False is no refutation. The measure must have been resolved for `dims`.
    """
    return quick_finding(measure, dims, continuous, Standing.NONNEGATIVE).standing >= Standing.NONNEGATIVE


@lru_cache(maxsize=1024)
def quick_finding(measure: Measure, dims: Dims, continuous: bool, wanted: Standing) -> Finding:
    """The most that is proved at once, up to what is wanted."""
    attempts = [
        lambda: _by_earlier_certificate(measure, continuous),
        lambda: by_terms(measure, dims, wanted),
        lambda: by_value(measure, dims, continuous),
        lambda: by_products(measure, dims, continuous, wanted),
    ]
    return strongest(attempts, wanted)


def _by_earlier_certificate(measure: Measure, continuous: bool) -> Finding:
    if not isinstance(measure, ProvedMeasure) or (measure.continuous and not continuous):
        return NOTHING
    return Finding(Standing.CONSISTENT if measure.consistent else Standing.NONNEGATIVE, "it comes with a certificate")


@lru_cache(maxsize=256)
def quick_verdict(measure: Measure, dims: Dims, continuous: bool) -> "Verdict":
    """Whether the measure is consistent, from its structure, its value, and a few small laws. It has no certificate."""
    from .verdicts import Verdict, refuted, undecided

    finding = quick_finding(measure, dims, continuous, Standing.CONSISTENT)
    if finding.standing == Standing.CONSISTENT:
        return Verdict("consistent", measure, continuous, True, finding.reason)
    law = quick_counterexample(measure, dims, continuous, negative=False)
    if law is not None:
        return refuted("consistent", measure, continuous, law)
    is_nonnegative = finding.standing == Standing.NONNEGATIVE
    obstacle = "no quick argument or small law settles it"
    return undecided("consistent", measure, dims, continuous, is_nonnegative, obstacle)


def quick_counterexample(measure: Measure, dims: Dims, continuous: bool, negative: bool) -> "Counterexample | None":
    """A counterexample on the first few sets of atoms, which are always the same."""
    from ..proofs.witnesses import attempts, try_atoms

    rng = np.random.default_rng(0)
    try:
        for attempt in islice(attempts(measure, dims, continuous, rng), _QUICK_ATTEMPTS):
            law = try_atoms(attempt, negative, rng)
            if law is not None:
                return law
    except TooCostlyError:
        pass
    return None
