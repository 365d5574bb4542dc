"""Whether two indicators mean the same."""

from dataclasses import dataclass

import numpy as np

from ...errors import Undecided, whole_number
from ...language.indicators.base import Indicator, require_indicator
from ...language.indicators.signed_sum import SignedSum
from ...tables import html_text, printable
from .solver import find_nonzero


@dataclass(frozen=True, eq=False, repr=False)
class Equivalence:
    """The answer of `equivalent`: truthy if proved, falsy if refuted, and an error to test if undecided.

    Attributes
    ----------
    holds : bool or None
    witness : ndarray of shape (order, dim), or None
        Points on which the indicators differ.
    reason : str
    """

    holds: bool | None
    witness: np.ndarray | None
    reason: str

    def __bool__(self) -> bool:
        if self.holds is None:
            raise ValueError(f"the equivalence is undecided: {self.reason}")
        return self.holds

    def __repr__(self) -> str:
        verdict = {True: "equivalent", False: "not equivalent", None: "undecided"}[self.holds]
        return printable(f"{verdict}: {self.reason}")

    def _repr_html_(self) -> str:
        return f"<p>{html_text(repr(self))}</p>"


def equivalent(indicator: Indicator, other: Indicator, dim: int = 1) -> Equivalence:
    """Prove that two indicators agree on all points of dimension `dim`, or find points where they differ.

    Parameters
    ----------
    indicator, other : Indicator
        Of the same order.
    dim : int
        The number of coordinates of each point. The answer says nothing of other dimensions.

    Returns
    -------
    Equivalence
        Truthy if they agree on every rank pattern, ties included. Otherwise its `witness` holds points on which they
        differ, or `holds` is ``None`` and `reason` says which limit was reached.

    Examples
    --------
    >>> w = srcov.points(2)
    >>> bool(srcov.equivalent(w[0] < w[1], ~(w[1] <= w[0])))
    True
    >>> srcov.equivalent(w[0] < w[1], ~(w[1] <= w[0]), dim=2).holds
    False
    """
    dim = whole_number(dim, "dim", 1)
    for name, given in (("indicator", indicator), ("other", other)):
        require_indicator(given, name).check_dim(dim, "each point")
    if indicator.order != other.order:
        raise ValueError(f"the indicators must have the same order, not {indicator.order} and {other.order}")
    try:
        witness = find_nonzero(SignedSum.of(indicator, dim) - SignedSum.of(other, dim))
    except Undecided as reason:
        return Equivalence(None, None, str(reason))
    if witness is None:
        return Equivalence(True, None, "they agree on every rank pattern, ties included")
    first = "first" if indicator(witness) else "second"
    return Equivalence(False, witness.astype(np.int64), f"only the {first} holds on {witness.tolist()}")
