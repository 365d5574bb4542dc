"""The paper's kernel-flip lemma.

Fix the points S and average the kernel over the others, under independence. An element h of H puts the fixed
points at the positions h(S), and two elements contribute equally if the invariance group carries one such
tuple to the other. If each class of equal contributions has as many odd as even elements, the mean is zero.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

from sympy.combinatorics import Permutation

from ..errors import Undecided, one_of, whole_number
from ..measures.algebra import SRC, Dims, Measure
from ..measures.catalogue import resolve
from ..measures.groups import Images
from ..measures.notation import TEXT, Notation
from .invariance import measure_symmetries, orbit


class FlipClass(tuple[Permutation, ...]):
    """One class of the lemma: a tuple of sympy permutations from H."""

    @property
    def signs(self) -> tuple[int, ...]:
        return tuple(permutation.signature() for permutation in self)

    @property
    def balanced(self) -> bool:
        return sum(self.signs) == 0


@dataclass(frozen=True)
class KernelFlip:
    """The answer of `kernel_flip`.

    Attributes
    ----------
    holds : bool or None
        Whether every class is balanced. ``None`` means undecided.
    classes : tuple of tuples of sympy.combinatorics.Permutation
        Each also has ``.signs`` and ``.balanced``. For a sum, the classes of one term follow another's.
    fixed : tuple of int
    reason : str
    """

    holds: bool | None
    classes: tuple[FlipClass, ...]
    fixed: tuple[int, ...]
    reason: str

    def __bool__(self) -> bool:
        if self.holds is None:
            raise ValueError(f"the lemma is undecided: {self.reason}")
        return self.holds

    def __str__(self) -> str:
        return self._line(TEXT)

    def _line(self, notation: Notation) -> str:
        subject = notation.math(f"S = {notation.points(self.fixed)}")
        if self.holds is None:
            return f"{subject}: undecided, as {self.reason}"
        classes = (
            ", ".join("+-"[sign < 0] + notation.permutation(h) for sign, h in zip(members.signs, members))
            if len(members) <= 24
            else f"{members.signs.count(1)}+, {members.signs.count(-1)}-"
            for members in self.classes
        )
        listed = " ".join(notation.math(f"[{members}]") for members in classes)
        return f"{subject} {'holds' if self.holds else 'fails'}: {listed}"


@lru_cache(maxsize=4)
def _orbit_leaders(generators: tuple[Images, ...]) -> dict[Images, Images]:
    """The least member of each tuple's orbit, for the tuples met so far. Different sets S share orbits."""
    return {}


def flip_classes(term: SRC, fixed: Iterable[int], generators: tuple[Images, ...]) -> list[list[tuple[int, Images]]]:
    """The (sign, images) elements of H, grouped by the orbit of h(S) under the given group."""
    fixed = [point for point in fixed if point < term.order]
    classes: dict[Images, list[tuple[int, Images]]] = {}
    leaders = _orbit_leaders(generators)
    for sign, images in term._group.elements:
        positions = tuple(images[point] for point in fixed)
        if positions not in leaders:
            members = orbit(positions, generators)
            leaders.update(dict.fromkeys(members, min(members)))
        classes.setdefault(leaders[positions], []).append((sign, images))
    return list(classes.values())


def kernel_flip(
    measure: Measure | str, fixed: Iterable[int], dims: Dims | None = None, *, side: str = "both"
) -> KernelFlip:
    """Check the kernel-flip lemma for the set S = `fixed`.

    If it holds, the unsymmetrised kernel has mean zero under independence whatever the points in S are. If
    it fails, nothing follows.

    Parameters
    ----------
    measure : Measure or str
    fixed : collection of int
        Points, numbered from 0.
    dims : (int, int), optional
        By default the measure's own, or (1, 1).
    side : {"both", "x", "y"}
        "both" is the lemma as printed, with G = G_X ∩ G_Y. Its proof needs only one side, so it is also
        valid, and holds more often, with G_X or G_Y alone.

    Examples
    --------
    >>> print(srcov.kernel_flip("tau_star", [0]))
    S = {0} holds: [+e, -(1 2)] [-(0 3), +(0 3)(1 2)]
    """
    measure, dims = resolve(measure, dims)
    sides = one_of(side, "side", ("both", "x", "y")).replace("both", "xy")
    if not isinstance(fixed, Iterable):
        raise TypeError(f"fixed must be a collection of points, such as [0], not {fixed!r}")
    points = tuple(sorted({whole_number(point, "each point in fixed") for point in fixed}))
    if points and points[-1] >= measure.order:
        raise ValueError(f"fixed has point {points[-1]}, but the measure's points are 0 to {measure.order - 1}")
    try:
        classes = tuple(
            FlipClass(Permutation(list(images)) for _, images in members)
            for term in measure.terms
            for members in flip_classes(term, points, measure_symmetries(term, dims, sides))
        )
    except Undecided as reason:
        return KernelFlip(None, (), points, str(reason))
    holds = all(members.balanced for members in classes)
    return KernelFlip(holds, classes, points, f"{'every' if holds else 'not every'} class is balanced in sign")
