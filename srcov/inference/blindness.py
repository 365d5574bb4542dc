"""Say when a test could not have found dependence, so that its large p-value is not taken for independence.

Each function gives the message of a `NoPowerWarning`, or ``None``. A test that has rejected needs no such warning.
"""

from math import factorial, prod

import numpy as np

from ..data.sample import Sample
from ..errors import as_typed
from ..language.indicators.comparisons import Comparison
from ..language.measures.algebra import SRC, Dims, Measure
from ..theory.proofs.recognition import known_form, known_forms
from .designs import Design
from .memory import has_constant_side
from .strata import Stratum, rows_needed

LEVEL = 0.05
_ROWS_COMPARED = 1000
# A row needs rows below it in all of X and Y at once. Power is lost well before the expected number falls to this.
_FEWEST_BELOW = 0.25


def _better_measure(dims: Dims) -> str:
    name = "tau_star" if dims == (1, 1) else "orthant"
    return f"{as_typed(measure=name)} detects any dependence"


def too_few_clusters(strata: list[Stratum]) -> str | None:
    """Whether even the most extreme way to exchange them is too likely to be significant."""
    exchanges = prod(factorial(min(count, 5)) for stratum in strata for count, _ in stratum.blocks or ())
    return "there are too few clusters for any arrangement of them to be significant" if exchanges * LEVEL < 1 else None


def too_little_to_rearrange(design: Design, used: int, n: int, least_pvalue: float) -> str | None:
    """For a test within strata, or of a series, that `used` some of the `n` rows."""
    fewest = rows_needed(design.measure, design.options)
    smaller = f", or {as_typed(measure='tau')}, which needs only 2" if fewest > 2 and design.dims == (1, 1) else ""
    if 2 * used < n:
        return (
            f"the strata leave {'little' if used else 'nothing'} to rearrange: {n - used:,} of the {n:,} rows are in "
            f"strata of fewer than {fewest} rows, which this measure cannot use. Use coarser strata{smaller}"
        )
    if least_pvalue > LEVEL:
        cause = "the series is too short" if design.serial else "the strata leave too little to rearrange"
        return f"{cause}: no arrangement of these rows gives a p-value below {least_pvalue:.2g}"
    return None


def blind_spot(design: Design, sample: Sample, null_values: np.ndarray | None) -> str | None:
    """Why this measure cannot see dependence in data with these margins, if that is known."""
    if has_constant_side(sample):  # A constant is independent of everything.
        return None
    if sample.levels == [2, 2] and cuts_at_one_row(design.measure, sample.dims):
        return binary_pair_message()
    if sample.dims != (1, 1) and _compares_whole_rows(design.measure, sample.dims):
        below = sample.n * _share_comparable(sample.x) * _share_comparable(sample.y)
        if below < _FEWEST_BELOW:
            return (
                f"with dims {sample.dims}, hardly any of these {sample.n:,} rows lies below another in every column, "
                f"and that is all that this measure looks at. {_better_measure(sample.dims)}"
            )
    if null_values is not None and len(null_values) * LEVEL >= 1 and not np.ptp(null_values):
        commonest = max(np.bincount(column).max() for column in sample.ranks)
        # Where one row alone differs from the rest, only a measure of two rows can see it.
        lone_row = commonest == sample.n - 1 and sample.dims == (1, 1)
        advice = f"Try {as_typed(measure='tau')}" if lone_row else _better_measure(sample.dims)
        return f"this measure had the same value however these rows were paired. {advice}"
    return None


def binary_pair_message() -> str:
    return "this measure can miss dependence between two binary columns: D is 0 even for y = 1 − x. " + _better_measure(
        (1, 1)
    )


def cuts_at_one_row(measure: Measure, dims: Dims) -> bool:
    """Whether it is D or its like, whose cut point is one observation."""
    forms = known_forms(measure, dims)
    return bool(forms) and all(form.minor is not None and len(form.minor.blocks) == 1 for form in forms or ())


def _compares_whole_rows(measure: Measure, dims: Dims) -> bool:
    """Whether it sees only which rows lie below which in all of a side's columns."""
    known = known_form(measure, dims)
    if known is not None and known[0].dims != dims:  # It reads only some of the columns.
        return False
    if cuts_at_one_row(measure, dims):
        return True
    for part in measure.parts:
        if not isinstance(part, SRC):
            return False
        for indicator, dim in zip((part.indicator_x, part.indicator_y), dims):
            if dim > 1 and not all(map(_is_dominance, indicator.leaves)):
                return False
    return True


def _is_dominance(leaf: object) -> bool:
    return isinstance(leaf, Comparison) and leaf.coordinate is None and leaf.relation in ("<", "<=", "not_leq")


def _share_comparable(ranks: np.ndarray) -> float:
    """The chance that one row is at or below another in every column."""
    rows = ranks[:, :: -(-ranks.shape[1] // _ROWS_COMPARED)]
    count = rows.shape[1]
    below = np.ones((count, count), bool)
    for column in rows:
        below &= column[:, None] <= column
    return (below.sum() - count) / (count * (count - 1))
