"""Try an indicator with every group that could be its H, and see which of the measures are really different."""

from collections.abc import Hashable
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING

from ..language.catalogue import resolve
from ..language.indicators.base import Indicator, require_indicator
from ..language.measures.algebra import SRC, Dims
from ..language.measures.notation import TEXT
from ..tables import Table
from ..theory.certificates.identities import read_continuous, value_key
from ..theory.proofs.recognition import known_form
from ..theory.proofs.subgroups import admissible_groups
from .facts import Facts

if TYPE_CHECKING:
    from sympy.combinatorics import PermutationGroup


@dataclass(frozen=True)
class Explored:
    """One group, and what it makes of the indicators.

    Attributes
    ----------
    group : sympy.combinatorics.PermutationGroup
    measure : SRC
    kind : {"zero", "non-degenerate", "degenerate", "undecided"}
    degeneracy_order, known_form, equals
        As in `check`.
    same_as : int or None
        The first row whose measure is proved to be proportional to this one in value, which may be this row.
        ``None`` if the measure is always 0.
    factor : Fraction or None
        This measure is `factor` times that one.
    """

    group: "PermutationGroup"
    measure: SRC
    kind: str
    degeneracy_order: int | None
    known_form: str | None
    equals: str | None = None
    same_as: int | None = None
    factor: Fraction | None = None


class Exploration(tuple[Explored, ...]):
    """A tuple with an entry for each admissible group, which prints as a table."""

    @property
    def classes(self) -> list[list[Explored]]:
        """The rows that are not always 0, with those that are equal in value up to a factor together."""
        members: dict[int, list[Explored]] = {}
        for row in self:
            if row.same_as is not None:
                members.setdefault(row.same_as, []).append(row)
        return list(members.values())

    def _table(self) -> Table:
        rows = []
        for number, row in enumerate(self):
            group = row.measure.signed_group
            facts = (row.kind, row.degeneracy_order or "", row.known_form or "", _value_in_words(row, number))
            rows.append((number, TEXT.group(group.generators), len(group.elements), *facts))
        return Table(("row", "H", "size", "measure", "degeneracy order", "known form", "value"), rows)

    def __repr__(self) -> str:
        return self._table().text()

    def _repr_html_(self) -> str:
        return self._table().html()


def _value_in_words(row: Explored, number: int) -> str:
    ways = []
    if row.same_as not in (None, number):
        ways.append(f"row {row.same_as}" if row.factor == 1 else f"{row.factor} × row {row.same_as}")
    if row.equals is not None:
        ways.append(row.equals)
    return " = ".join(ways)


def explore(
    indicator_x: Indicator, indicator_y: Indicator | None = None, dims: Dims | None = None, *, continuous: bool = False
) -> Exploration:
    """Classify the measure that each admissible group makes of the indicators, for orders up to 5.

    Parameters
    ----------
    indicator_x, indicator_y : Indicator
        By default Y has the same indicator as X.
    dims : (int, int), optional
        The dimensions of X and Y, by default (1, 1).
    continuous : bool
        Whether to compare values only under laws with continuous margins, where more of them agree.

    Returns
    -------
    Exploration
        A tuple that prints as a table. Each row has a `group`, its `measure`, what `kind` that is, and what it
        `equals`. Its attribute `classes` puts together the rows that are equal in value up to a factor. For single
        columns, different classes are proved to differ. In more dimensions only known forms are put together.

    Examples
    --------
    >>> w = srcov.points(4)
    >>> table = srcov.explore(w[0, 1] < w[2, 3])
    >>> {row.known_form for row in table} - {None}
    {'tau_star'}
    >>> len(table), len(table.classes)
    (20, 3)
    """
    continuous = read_continuous(continuous)
    first_with_shape: dict[Hashable, tuple[int, Fraction]] = {}
    rows = []
    for number, group in enumerate(admissible_groups(require_indicator(indicator_x, "indicator_x").order)):
        measure = SRC(indicator_x, indicator_y, group=group)
        facts = Facts(*resolve(measure, dims))
        same_as = factor = None
        shape, size = _shape_and_size(facts, continuous)
        if size:
            same_as, first_size = first_with_shape.setdefault(shape, (number, size))
            factor = size / first_size
        equals = facts.equals_continuous if continuous else facts.equals
        rows.append(
            Explored(group, measure, _kind(facts), facts.degeneracy_order, facts.known_form, equals, same_as, factor)
        )
    return Exploration(rows)


def _shape_and_size(facts: Facts, continuous: bool) -> tuple[Hashable, Fraction]:
    """Measures of the same shape are proportional, in the ratio of their sizes."""
    if facts.zero_kernel:
        return None, Fraction(0)
    by_value = value_key(facts.measure, facts.dims, continuous)
    return by_value or known_form(facts.measure, facts.dims) or (facts.measure, Fraction(1))


def _kind(facts: Facts) -> str:
    if facts.zero_kernel:
        return "zero"
    return {True: "degenerate", False: "non-degenerate", None: "undecided"}[facts.degenerate]
