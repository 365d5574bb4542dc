"""Try an indicator with every group that could be its H."""

from dataclasses import dataclass
from functools import cache
from itertools import permutations

from sympy.combinatorics import Permutation, PermutationGroup

from ..errors import TooCostlyError, whole_number
from ..indicators.base import Indicator, require_indicator
from ..measures.algebra import SRC, Dims
from ..measures.catalogue import resolve
from ..measures.groups import Images, sympy_group
from ..measures.notation import TEXT
from ..tables import Table
from .degeneracy import degeneracy
from .invariance import orbit
from .recognition import catalogue_name

MAX_ORDER = 5


@cache
def _subgroups(m: int) -> list[tuple[Images, ...]]:
    """Generators of each subgroup of S_m, smallest first. Each arises from a smaller one and one element."""
    identity = tuple(range(m))
    elements = sorted(permutations(identity), key=lambda images: Permutation(list(images)).length())
    found: dict[frozenset[Images], tuple[Images, ...]] = {frozenset([identity]): ()}
    queue = list(found)
    for group in queue:
        covered = set(group)
        for element in elements:
            if element not in covered:
                covered |= orbit(element, found[group])  # The rest of this coset would give the same group.
                larger = frozenset(orbit(identity, (*found[group], element)))
                if larger not in found:
                    found[larger] = (*found[group], element)
                    queue.append(larger)
    return [found[group] for group in sorted(found, key=len)]


def admissible_groups(m: int) -> list[PermutationGroup]:
    """The subgroups of S_m that have as many odd as even elements, smallest first, for m up to 5.

    Examples
    --------
    >>> len(srcov.admissible_groups(4))
    20
    """
    if whole_number(m, "m", 1) > MAX_ORDER:
        raise TooCostlyError(f"subgroups are listed for orders up to {MAX_ORDER}, not {m}")
    groups = (sympy_group(generators, m) for generators in _subgroups(int(m)))
    return [group for group in groups if any(generator.is_odd for generator in group.generators)]


@dataclass(frozen=True)
class Explored:
    """One group, and what it makes of the indicators.

    `kind` is "zero", "non-degenerate", "degenerate" or "undecided". The other fields are as in `check`.
    """

    group: PermutationGroup
    measure: SRC
    kind: str
    degeneracy_order: int | None
    known_form: str | None


class Exploration(tuple[Explored, ...]):
    """A tuple with an entry for each admissible group, which prints as a table."""

    def _table(self) -> Table:
        rows = [
            (TEXT.group(row.group), row.group.order(), row.kind, row.degeneracy_order or "", row.known_form or "")
            for row in self
        ]
        return Table(("H", "size", "measure", "degeneracy order", "known form"), rows)

    def __repr__(self) -> str:
        return self._table().text()

    def _repr_html_(self) -> str:
        return self._table().html()


def explore(indicator_x: Indicator, indicator_y: Indicator | None = None, dims: Dims | None = None) -> Exploration:
    """Classify the measure that each admissible group makes of the indicators, for orders up to 5.

    Examples
    --------
    >>> w = srcov.points(4)
    >>> {row.known_form for row in srcov.explore(w[0, 1] < w[2, 3])} - {None}
    {'tau_star'}
    """
    rows = []
    for group in admissible_groups(require_indicator(indicator_x, "indicator_x").order):
        measure = SRC(indicator_x, indicator_y, group=group)
        _, dims = resolve(measure, dims)
        found = degeneracy(measure, dims)
        kind = (
            "zero" if found.zero else {True: "degenerate", False: "non-degenerate", None: "undecided"}[found.degenerate]
        )
        rows.append(Explored(group, measure, kind, found.order, catalogue_name(measure, dims)))
    return Exploration(rows)
