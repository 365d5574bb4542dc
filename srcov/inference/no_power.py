"""Say when a test could not have found dependence, so that its large p-value is not taken for independence.

A test that has rejected needs no such warning.
"""

from math import prod

import numpy as np

from ..errors import as_typed
from ..estimators.study import small_strata_warning
from ..language.indicators.comparisons import Comparison
from ..language.measures.algebra import SRC, Dims, Measure
from ..theory.proofs.recognition import known_form, known_forms
from .memo import has_constant_side
from .nulls.base import NullLaw
from .nulls.discrete import DiscreteLaw
from .problem import Problem

LEVEL = 0.05
_COUNTLESS = 1e9
_ROWS_COMPARED = 1000
# A row needs rows below it in all of X and Y at once. Power is lost well before the expected number falls to this.
_FEWEST_BELOW = 0.25


def _better_measure(dims: Dims) -> str:
    name = "tau_star" if dims == (1, 1) else "orthant"
    return f"{as_typed(measure=name)} detects any dependence"


def of_small_strata(problem: Problem) -> str | None:
    """The message of a `NoPowerWarning` that is due whatever the p-value."""
    fewest = problem.statistic.fewest_rows
    reason = problem.scheme.why_left_out(fewest)
    suggest_tau = fewest > 2 and problem.statistic.dims == (1, 1) and not problem.sample.unordered
    return small_strata_warning(problem.rows_in_small_strata, problem.sample.n, reason, suggest_tau)


def cause(problem: Problem, law: NullLaw) -> str | None:
    """The message of a `NoPowerWarning` for a large p-value, if one is due."""
    if problem.design.given is not None and problem.diagnostic():  # That has named the cause.
        return None
    return of_design(problem, law) or _blind_spot(problem, law)


def of_design(problem: Problem, law: NullLaw) -> str | None:
    """The cause, if it is that the design leaves too little to resample."""
    if problem.design.strata is None and problem.scheme.is_exchangeable:
        return None
    resamples = prod(float(min(stratum.scheme.size, _COUNTLESS)) for stratum in problem.strata)
    least = max(law.least_pvalue(), 1 / resamples)
    if least > LEVEL:
        return f"{problem.scheme.too_few}: no resample of these rows gives a p-value below {least:.2g}"
    if problem.design.clusters is not None and _has_one_value(law) and not has_constant_side(problem.sample):
        return _same_for_all_clusters(problem)
    return None


def _has_one_value(law: NullLaw) -> bool:
    if not isinstance(law, DiscreteLaw):
        return False
    # A handful of permutations may agree by chance, but a handful of tables stand for them all.
    has_many = law.chances is not None or len(law.values) * LEVEL >= 1
    return has_many and not np.ptp(law.values, axis=0).any()


def _blind_spot(problem: Problem, law: NullLaw) -> str | None:
    """Why this measure cannot see dependence in data with these margins, if that is known."""
    sample = problem.sample
    measure = problem.statistic.measure
    if has_constant_side(sample):  # A constant is independent of everything.
        return None
    for column in sample.unordered:
        if 2 * column.levels > sample.n + 1:
            return f"{column.label} has {column.levels:,} categories in {sample.n:,} rows, and they hardly repeat"
    if sample.levels == [2, 2] and cuts_at_one_row(measure, sample.dims):
        return binary_pair_message()
    if sample.dims != (1, 1) and _compares_whole_rows(measure, sample.dims):
        below = sample.n * _share_comparable(sample.x) * _share_comparable(sample.y)
        if below < _FEWEST_BELOW:
            return (
                f"with dims {sample.dims}, hardly any of these {sample.n:,} rows lies below another in every column, "
                f"and that is all that this measure looks at. {_better_measure(sample.dims)}"
            )
    if _has_one_value(law):
        commonest = max(np.bincount(column).max() for column in sample.ranks)
        # Where one row alone differs from the rest, only a measure of two rows can see it.
        lone_row = commonest == sample.n - 1 and sample.dims == (1, 1)
        advice = f"Try {as_typed(measure='tau')}" if lone_row else _better_measure(sample.dims)
        if sample.unordered:  # Those measures would be refused.
            advice = "Merge the rare categories"
        return f"this measure had the same value however these rows were paired. {advice}"
    return None


def _same_for_all_clusters(problem: Problem) -> str:
    if problem.scheme.method == "sign_flip":
        cause = "the clusters are too few, or too much alike, to show dependence"
        if problem.design.strata is not None:
            cause = (
                "within the strata the clusters are too few, and rows of one cluster are never compared. To test "
                f"within subjects whose rows are independent, pass the subjects as {as_typed('strata')} alone"
            )
        return f"every sign flip gave the same value: {cause}"
    return (
        "every exchange of clusters gave the same value, as when all have the same x. "
        f"{as_typed(method='auto')} also sees dependence within the clusters"
    )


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
