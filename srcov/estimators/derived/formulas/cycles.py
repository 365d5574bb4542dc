"""The counts that, together with trees, give every bivariate statistic of order 4.

Without ties, trees span 23 of the 24 counts of 4-patterns, and any one more gives them all (Even-Zohar and Leng,
arXiv:1911.01414). We take a *cycle*: four rows, each compared with the next, in x and in y by turns. The plainest is

    the number of (i, j, k, l) with x_j < x_i, y_k < y_j, x_l < x_k and y_i < y_l.

With ties on one side, trees lack 4 of the 92 patterns of up to four rows, and with ties on both, 16 of 320. Cycles in
which some comparisons ask for a tie supply all but one for each tied side. That one is a cycle with a *chord*: a
fifth comparison, across it. The lists below were found by adding candidates, cheapest first, whenever they raised
the rank, and a test checks that the rank is full.

Rows are compared in one fixed order for each side: by x and then y, and by y and then x.
"""

from enum import Enum
from fractions import Fraction
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from ....language.measures.algebra import SRC
from .equations import Ties, comparison_signs, kernel_sums, small_samples, solve
from .trees import Tree, signed, tree_basis


class Link(Enum):
    """Where the next row of a cycle stands in one side's order, and whether it must tie with this row on that side."""

    EARLIER = "earlier"
    LATER = "later"
    TIED_EARLIER = "tied and earlier"
    TIED_LATER = "tied and later"

    @property
    def is_tied(self) -> bool:
        return self in (Link.TIED_EARLIER, Link.TIED_LATER)

    @property
    def is_earlier(self) -> bool:
        return self in (Link.EARLIER, Link.TIED_EARLIER)

    @property
    def reversed(self) -> "Link":
        """The link from the next row back to this one."""
        if self.is_tied:
            return Link.TIED_LATER if self.is_earlier else Link.TIED_EARLIER
        return Link.LATER if self.is_earlier else Link.EARLIER


class Cycle(NamedTuple):
    """Rows i, j, k and l, with `links` from each to the next.

    The first and third links are on `side` (0 for x, 1 for y), and the others on the other side. With `chord`,
    k must also be strictly below j on `side`.
    """

    side: int
    links: tuple[Link, Link, Link, Link]
    chord: bool = False

    @property
    def tied_sides(self) -> set[int]:
        """The sides on which the count is 0 unless there are ties."""
        return {(self.side + place) % 2 for place, link in enumerate(self.links) if link.is_tied}

    def __str__(self) -> str:
        steps = zip("jkli", "ijkl", self.links, "xyxy" if self.side == 0 else "yxyx")
        conditions = [f"{row} {link.value} than {previous} in {side}" for row, previous, link, side in steps]
        if self.chord:
            conditions.append(f"k below j in {'xy'[self.side]}")
        return f"#{{{'; '.join(conditions)}}}"


_E = Link.EARLIER
_P = Link.TIED_EARLIER
_Q = Link.TIED_LATER

# A cycle is cheapest to count along the side on which it has more tied links, so that is its `side`.
CYCLES = (
    Cycle(0, (_P, _P, _Q, _Q)),
    Cycle(0, (_P, _E, _Q, _P)),
    Cycle(0, (_P, _P, _Q, _E)),
    Cycle(1, (_P, _E, _Q, _P)),
    Cycle(1, (_P, _P, _Q, _E)),
    Cycle(0, (_P, _E, _Q, _E)),
    Cycle(1, (_P, _E, _Q, _E)),
    Cycle(0, (_P, _P, _E, _E)),
    Cycle(0, (_P, _Q, _E, _E)),
    Cycle(0, (_Q, _P, _E, _E)),
    Cycle(0, (_Q, _Q, _E, _E)),
    Cycle(0, (_P, _E, _E, _E)),
    Cycle(1, (_P, _E, _E, _E)),
    Cycle(0, (_E, _E, _E, _E)),
    Cycle(0, (_P, _E, _E, Link.LATER), chord=True),
    Cycle(1, (_P, _E, _E, Link.LATER), chord=True),
)


class Formula(NamedTuple):
    """The coefficients of trees, and of cycles."""

    trees: dict[Tree, Fraction]
    cycles: dict[Cycle, Fraction]


def count_by_definition(cycle: Cycle, samples: np.ndarray) -> np.ndarray:
    """The cycle's count on each of some small samples, of shape (count, rows, 2)."""
    signs = comparison_signs(samples, cycle.side), comparison_signs(samples, 1 - cycle.side)

    def matrix(place: int) -> np.ndarray:
        link = cycle.links[place]
        leading = signs[place % 2]
        order = np.where(leading == 0, signs[1 - place % 2], leading)
        holds = order > 0 if link.is_earlier else order < 0
        if link.is_tied:
            holds &= leading == 0
        if cycle.chord and place == 1:
            holds &= signs[0] > 0
        return holds.astype(np.int64)

    return np.asarray(np.trace(matrix(0) @ matrix(1) @ matrix(2) @ matrix(3), axis1=1, axis2=2))


@cache
def cycle_basis(ties: Ties) -> tuple[list[Cycle], np.ndarray]:
    """The cycles that can occur, and a matrix of their counts with a row for each of the `small_samples`."""
    cycles = [cycle for cycle in CYCLES if all(ties[side] for side in cycle.tied_sides)]
    counts = [np.concatenate([count_by_definition(c, samples) for samples in small_samples(4, ties)]) for c in cycles]
    return cycles, np.column_stack(counts)


@lru_cache(maxsize=256)
def derive_with_cycles(terms: tuple[SRC, ...], ties: Ties, repeats: bool) -> Formula:
    """Σ scale · a_X a_Y over terms of which the longest has order 4. There is always a formula."""
    trees = tree_basis(4, ties, 1)
    cycles, cycle_counts = cycle_basis(ties)
    solution = solve(np.hstack([trees.counts, cycle_counts]), kernel_sums(terms, ties, repeats))
    assert solution is not None
    first_cycle = len(trees.trees)
    return Formula(
        {trees.trees[column]: value for column, value in solution.items() if column < first_cycle},
        {cycles[column - first_cycle]: value for column, value in solution.items() if column >= first_cycle},
    )


def written_cycles(cycles: dict[Cycle, Fraction]) -> str:
    """The combination, a cycle a line."""
    lines = [f"  {signed(coefficient)} {cycle}" for cycle, coefficient in cycles.items()]
    return "\n".join([*lines, "where ties in x are ordered by y, and ties in y by x"])
