"""Points, and the comparisons between them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NoReturn

from ...errors import whole_number
from .base import Cells, Indicator, check_order
from .circuit import FALSE, Circuit

# Each relation's symbol between whole points, and between single coordinates.
_LATEX = {
    "<": (r"\prec", "<"),
    "<=": (r"\preceq", r"\leq"),
    "not_leq": (r"\not\preceq", ">"),
    "tied": ("=", "="),
    "lex_less": (r"<_{\mathrm{lex}}", "<"),
}


class NoSuchPoint(ValueError, IndexError):
    """A point's number is outside the order."""


def _written(members: tuple[int, ...], coordinate: int | None) -> str:
    chosen = f"w[{', '.join(map(str, members))}]"
    return chosen if coordinate is None else f"{chosen}.coord({coordinate})"


@dataclass(frozen=True, repr=False)
class Comparison(Indicator):
    """A relation that holds for every point on the left against every point on the right."""

    relation: str
    left: tuple[int, ...]
    right: tuple[int, ...]
    coordinate: int | None

    @property
    def is_infix(self) -> bool:
        return self.relation in ("<", "<=")

    def check_dim(self, dim: int, what: str) -> None:
        if self.coordinate is not None and self.coordinate >= dim:
            raise ValueError(
                f"{self!r} uses coordinate {self.coordinate}, but {what} has dimension {dim} (coordinates count from 0)"
            )

    def lower(self, circuit: Circuit, cells: Cells) -> int:
        return circuit.all([self._lower_pair(circuit, cells[i], cells[j]) for i in self.left for j in self.right])

    def _lower_pair(self, circuit: Circuit, left: Sequence[int], right: Sequence[int]) -> int:
        """The relation between two points, given their cells. A circuit has only "<", so a ≤ b is "not b < a"."""
        coordinates = range(len(left)) if self.coordinate is None else [self.coordinate]
        pairs = [(left[c], right[c]) for c in coordinates]
        if self.relation == "<":
            return circuit.all([circuit.less(a, b) for a, b in pairs])
        if self.relation == "lex_less":
            # Below in this coordinate; or not above in it, and below in the later ones.
            below = FALSE
            for a, b in reversed(pairs):
                not_above = circuit.less(b, a) ^ 1
                below = circuit.any([circuit.less(a, b), circuit.all([not_above, below])])
            return below
        if self.relation == "tied":  # That is ≤ both ways round.
            pairs += [(b, a) for a, b in pairs]
        somewhere_above = circuit.any([circuit.less(b, a) for a, b in pairs])
        return somewhere_above if self.relation == "not_leq" else somewhere_above ^ 1

    def comparisons(self, dim: int) -> int:
        coordinates = dim if self.coordinate is None else 1
        return len(self.left) * len(self.right) * coordinates

    def relabelled(self, order: int, places: Sequence[int]) -> Indicator:
        left = tuple(places[point] for point in self.left)
        right = tuple(places[point] for point in self.right)
        return replace(self, order=order, left=left, right=right)

    def named_points(self) -> set[int]:
        return {*self.left, *self.right}

    def __repr__(self) -> str:
        left = _written(self.left, self.coordinate)
        right = _written(self.right, self.coordinate)
        return f"{left} {self.relation} {right}" if self.is_infix else f"{self.relation}({left}, {right})"

    def formula(self, first: int) -> str:
        between_points, between_coordinates = _LATEX[self.relation]
        symbol = between_points if self.coordinate is None else between_coordinates
        subscript = "" if self.coordinate is None else f"_{{{self.coordinate + first}}}"
        left = ", ".join(f"w^{{{point + first}}}{subscript}" for point in self.left)
        right = ", ".join(f"w^{{{point + first}}}{subscript}" for point in self.right)
        return f"[{left} {symbol} {right}]"


@dataclass(frozen=True, eq=False, repr=False)
class Selection:
    """Some of the points, in all coordinates or in one."""

    order: int
    members: tuple[int, ...]
    coordinate: int | None = None

    def coord(self, c: int) -> "Selection":
        """These points in coordinate `c` only, counting from 0."""
        if self.coordinate is not None:
            raise ValueError(f"{self!r} is already a single coordinate")
        return replace(self, coordinate=whole_number(c, "a coordinate"))

    def __lt__(self, other: "Selection") -> Indicator:
        return _compare("<", self, other)

    def __le__(self, other: "Selection") -> Indicator:
        return _compare("<=", self, other)

    def __gt__(self, other: "Selection") -> Indicator:
        return _compare("<", other, self)

    def __ge__(self, other: "Selection") -> Indicator:
        return _compare("<=", other, self)

    def __eq__(self, other: object) -> NoReturn:
        raise TypeError("write tied(a, b) for a == b, and ~tied(a, b) for a != b")

    def __bool__(self) -> NoReturn:
        raise TypeError("points have no truth value. Write w[i, j] < w[k] to compare several at once")

    def __and__(self, other: object) -> NoReturn:
        raise TypeError("&, | and ^ bind tighter than <, so bracket each comparison: (a < b) & (c < d)")

    __or__ = __xor__ = __and__

    def __repr__(self) -> str:
        return _written(self.members, self.coordinate)


@dataclass(frozen=True, repr=False)
class Points:
    """The m points that an indicator speaks of. See `points`."""

    order: int

    def __getitem__(self, key: int | slice | Sequence[int]) -> Selection:
        if isinstance(key, slice):
            key = range(self.order)[key]
        given = key if isinstance(key, (tuple, list, range)) else [key]
        # A negative number passes here, to be refused below with the range that is allowed.
        members = tuple(whole_number(i, "a point's number", -(2**63)) for i in given)
        if not members:
            raise ValueError("choose at least one point")
        for i in members:
            if not 0 <= i < self.order:
                raise NoSuchPoint(f"there is no point {i}: {self!r} are numbered from 0 to {self.order - 1}")
        return Selection(self.order, members)

    def __len__(self) -> int:
        return self.order

    def __iter__(self) -> Iterator[Selection]:
        return (self[i] for i in range(self.order))

    def __repr__(self) -> str:
        return f"points({self.order})"


def points(m: int) -> Points:
    """Name `m` points, numbered from 0, from which to build indicators of order `m`.

    ``w[i]`` is one point and ``w[i, j]`` several. ``a < b``, ``a <= b``, ``a > b`` and ``a >= b`` hold if they
    do for every point of `a` against every point of `b`, in every coordinate. ``a.coord(c)`` keeps only
    coordinate c.

    Parameters
    ----------
    m : int
        From 1 to 128.

    Returns
    -------
    Points
        Index it to choose points, and compare those to get an `Indicator`.

    Examples
    --------
    >>> w = srcov.points(4)
    >>> (w[0, 1] < w[2, 3])([2, 1, 4, 3])
    True
    """
    return Points(check_order(m, "m"))


def not_leq(a: Selection, b: Selection) -> Indicator:
    """The paper's ⋠: each point of `a` is above each point of `b` in some coordinate.

    ``~(a <= b)`` is weaker, as it asks this of only one pair.

    Parameters
    ----------
    a, b : points
        One or several of the same `points`, such as ``w[0]``, ``w[1, 2]`` or ``w[0].coord(1)``.

    Returns
    -------
    Indicator

    Examples
    --------
    >>> w = srcov.points(3)
    >>> srcov.not_leq(w[0, 1], w[2])([3, 1, 2]), (~(w[0, 1] <= w[2]))([3, 1, 2])
    (False, True)
    """
    return _compare("not_leq", a, b)


def tied(a: Selection, b: Selection) -> Indicator:
    """Each point of `a` equals each point of `b`, in every coordinate.

    Parameters
    ----------
    a, b : points
        One or several of the same `points`, such as ``w[0]``, ``w[1, 2]`` or ``w[0].coord(1)``.

    Returns
    -------
    Indicator

    Examples
    --------
    >>> w = srcov.points(2)
    >>> srcov.tied(w[0], w[1])([[1, 2], [1, 3]])
    False
    """
    return _compare("tied", a, b)


def lex_less(a: Selection, b: Selection) -> Indicator:
    """Each point of `a` is below each point of `b` in the first coordinate in which they differ.

    Parameters
    ----------
    a, b : points
        One or several of the same `points`, such as ``w[0]``, ``w[1, 2]`` or ``w[0].coord(1)``.

    Returns
    -------
    Indicator

    Examples
    --------
    >>> w = srcov.points(2)
    >>> srcov.lex_less(w[0], w[1])([[1, 2], [1, 3]])
    True
    """
    return _compare("lex_less", a, b)


def _compare(relation: str, left: Selection, right: Selection) -> Indicator:
    for side in (left, right):
        if not isinstance(side, Selection):
            raise TypeError(f"points can be compared only with points, such as w[0] or w[1, 2], not {side!r}")
    if left.order != right.order:
        raise ValueError(f"cannot compare points of different orders, {left.order} and {right.order}")
    if left.coordinate != right.coordinate:
        raise ValueError(
            f"cannot compare {left!r} with {right!r}: a comparison across coordinates is not a function of "
            "ranks. Name the same coordinate on both sides, or none"
        )
    return Comparison(left.order, relation, left.members, right.members, left.coordinate)
