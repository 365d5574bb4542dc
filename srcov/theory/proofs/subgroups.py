"""The groups that can be the H of a measure."""

from functools import cache
from itertools import permutations
from typing import TYPE_CHECKING

from ...errors import TooCostlyError, whole_number
from ...language.measures.groups import Images, sign_of, sympy_group
from .invariance import orbit

if TYPE_CHECKING:
    from sympy.combinatorics import PermutationGroup

MAX_ORDER = 5


@cache
def _subgroups(m: int) -> list[tuple[Images, ...]]:
    """Generators of each subgroup of S_m, smallest first. Each arises from a smaller one and one element."""
    identity = tuple(range(m))

    def points_moved(images: Images) -> int:
        return sum(image != point for point, image in enumerate(images))

    # Trying simple elements first gives generators that are easy to read.
    elements = sorted(permutations(identity), key=points_moved)
    generators_of: dict[frozenset[Images], tuple[Images, ...]] = {frozenset([identity]): ()}
    queue = list(generators_of)
    for group in queue:
        generators = generators_of[group]
        tried = set(group)
        for element in elements:
            if element in tried:
                continue
            tried |= orbit(element, generators)  # The rest of this coset would give the same group.
            larger = frozenset(orbit(identity, (*generators, element)))
            if larger not in generators_of:
                generators_of[larger] = (*generators, element)
                queue.append(larger)
    return [generators_of[group] for group in sorted(generators_of, key=len)]


def admissible_groups(m: int) -> "list[PermutationGroup]":
    """The subgroups of S_m that have as many odd as even elements.

    Parameters
    ----------
    m : int
        The number of points, up to 5.

    Returns
    -------
    list of sympy.combinatorics.PermutationGroup
        The smallest first. Any of them can be the `group` of an `SRC` of order `m`.

    Examples
    --------
    >>> len(srcov.admissible_groups(4))
    20
    """
    m = whole_number(m, "m", 1)
    if m > MAX_ORDER:
        raise TooCostlyError(f"subgroups are listed for orders up to {MAX_ORDER}, not {m}")
    return [sympy_group(generators, m) for generators in _subgroups(m) if -1 in map(sign_of, generators)]
