"""The Indicator type and its Boolean algebra."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from operator import attrgetter
from typing import Any, NoReturn

import numpy as np

from ..data.columns import read_columns
from ..data.sample import rank_columns
from .circuit import Circuit, evaluate_leaf

MAX_ORDER = 128
MAX_DEPTH = 100
MAX_SIZE = 20_000

Cells = Sequence[Sequence[int]]
_DEPTH, _SIZE = attrgetter("_depth"), attrgetter("_size")


@dataclass(frozen=True, repr=False)
class Indicator(ABC):
    """A true-or-false function of the joint ranks of `order` points.

    Build one by comparing `points`, or with `Indicator.from_function`, and combine them with ``&``, ``|``,
    ``^`` and ``~``. ``==`` compares the way two indicators are written; `equivalent` compares their meaning.

    Examples
    --------
    >>> w = srcov.points(3)
    >>> peak = (w[0, 2] < w[1]) & ~srcov.tied(w[0], w[2])
    >>> peak
    (w[0, 2] < w[1]) & ~tied(w[0], w[2])
    >>> peak([1, 5, 2]), peak([1, 5, 1])
    (True, False)
    """

    order: int

    @staticmethod
    def from_function(f: Callable[[np.ndarray], Any], order: int, dim: int = 1) -> "Indicator":
        """The indicator that a Python function of joint ranks defines.

        Parameters
        ----------
        f : callable
            Takes an integer array of shape (order, dim) and returns true or false. As in the paper, an entry
            is 1 plus the number of points that are strictly lower in its coordinate.
        order, dim : int
            The number of points, and of coordinates.

        Notes
        -----
        With up to 600,000 rank patterns, `f` is called here on each and rewritten as comparisons, so that it
        is proved, recognised and compiled like any other indicator. Otherwise it is kept and called from
        Python, which is slower and leaves most proofs undecided.

        Examples
        --------
        >>> middle = srcov.Indicator.from_function(lambda ranks: ranks[0, 0] == 2, order=3)
        >>> middle([0.5, 0.1, 0.9])
        True
        """
        from .functions import from_function

        return from_function(f, order, dim)

    def __call__(self, points: Any) -> bool:
        """The indicator's truth on an array of shape (order,) or (order, d)."""
        ranks = rank_columns(read_columns(points, "points")).T
        if len(ranks) != self.order:
            raise ValueError(f"points must have {self.order} rows, the indicator's order, not {len(ranks)}")
        self._check_dim(ranks.shape[1], "points")
        circuit = Circuit()
        literal = self._lower(circuit, [range(at, at + ranks.shape[1]) for at in range(0, ranks.size, ranks.shape[1])])
        values = circuit.run(circuit.needed([literal]), lambda gate: evaluate_leaf(gate, ranks.ravel()))
        return bool(values[literal >> 1]) != bool(literal & 1)

    def __and__(self, other: "Indicator") -> "Indicator":
        return _join("&", self, other)

    def __or__(self, other: "Indicator") -> "Indicator":
        return _join("|", self, other)

    def __xor__(self, other: "Indicator") -> "Indicator":
        return _join("^", self, other)

    def __invert__(self) -> "Indicator":
        return Compound(self.order, "~", (self,))

    def __bool__(self) -> NoReturn:
        raise TypeError(
            "an indicator has no truth value until it is called on points. Write p & q for `p and q`, "
            "p | q for `p or q`, ~p for `not p`, and (a < b) & (b < c) for `a < b < c`"
        )

    def to_latex(self) -> str:
        """The indicator as a LaTeX formula, with points and coordinates numbered from 1 as in the paper."""
        return self._latex()

    def _repr_latex_(self) -> str:
        return f"${self._latex()}$"

    def _check_dim(self, dim: int, what: str) -> None:
        """Raise unless the indicator has a meaning on `what`, which has `dim` coordinates."""
        for leaf in self._leaves:
            leaf._check_dim(dim, what)

    @property
    def _leaves(self) -> tuple["Indicator", ...]:
        return (self,)

    @cached_property
    def _depth(self) -> int:
        return 0

    @cached_property
    def _size(self) -> int:
        """The number of leaves."""
        return 1

    @property
    def _is_infix(self) -> bool:
        """Whether it needs brackets as an operand."""
        return False

    @abstractmethod
    def _lower(self, circuit: Circuit, cells: Cells) -> int:
        """Add the indicator to `circuit`, reading coordinate c of point p from ``cells[p][c]``."""

    @abstractmethod
    def _moved(self, order: int, places: Sequence[int]) -> "Indicator":
        """The same condition among `order` points, with point p renamed ``places[p]``."""

    @abstractmethod
    def _points(self) -> set[int]:
        """The points that it names."""

    @abstractmethod
    def _latex(self) -> str: ...


@dataclass(frozen=True, repr=False)
class Compound(Indicator):
    """``~`` of one indicator, or ``&``, ``|`` or ``^`` of several."""

    operator: str
    operands: tuple[Indicator, ...]

    def __post_init__(self) -> None:
        if self._depth > MAX_DEPTH:
            raise ValueError(f"the indicator nests more than {MAX_DEPTH} operators, which is the limit")
        if self._size > MAX_SIZE:
            raise ValueError(f"the indicator has more than {MAX_SIZE:,} comparisons, which is the limit")

    @cached_property
    def _leaves(self) -> tuple[Indicator, ...]:
        return tuple(leaf for operand in self.operands for leaf in operand._leaves)

    @cached_property
    def _depth(self) -> int:
        return 1 + max(map(_DEPTH, self.operands))

    @cached_property
    def _size(self) -> int:
        return sum(map(_SIZE, self.operands))

    @property
    def _is_infix(self) -> bool:
        return self.operator != "~"

    def _lower(self, circuit: Circuit, cells: Cells) -> int:
        literals = [operand._lower(circuit, cells) for operand in self.operands]
        if self.operator == "~":
            return literals[0] ^ 1
        return {"&": circuit.all, "|": circuit.any, "^": circuit.parity}[self.operator](literals)

    def _moved(self, order: int, places: Sequence[int]) -> Indicator:
        return replace(self, order=order, operands=tuple(part._moved(order, places) for part in self.operands))

    def _points(self) -> set[int]:
        return set().union(*(leaf._points() for leaf in self._leaves))

    def __repr__(self) -> str:
        parts = [f"({part!r})" if part._is_infix else repr(part) for part in self.operands]
        return f"~{parts[0]}" if self.operator == "~" else f" {self.operator} ".join(parts)

    def _latex(self) -> str:
        parts = [
            f"({part._latex()})" if isinstance(part, Compound) and part._is_infix else part._latex()
            for part in self.operands
        ]
        if self.operator == "~":
            return rf"\lnot {parts[0]}"
        return {"&": r" \land ", "|": r" \lor ", "^": r" \oplus "}[self.operator].join(parts)


def require_indicator(value: object, name: str) -> Indicator:
    """Return the argument `name` if it is an indicator."""
    if not isinstance(value, Indicator):
        advice = "; wrap a function in Indicator.from_function" if callable(value) else ""
        raise TypeError(f"{name} must be an indicator, such as w[0] < w[1], not {type(value).__name__}{advice}")
    return value


def _join(operator: str, left: Indicator, right: Indicator) -> Indicator:
    require_indicator(right, f"each side of {operator}, with brackets round each comparison,")
    if left.order != right.order:
        raise ValueError(
            f"cannot combine indicators of different orders, {left.order} and {right.order}; "
            "build both from the same points(m)"
        )
    operands: tuple[Indicator, ...] = ()
    for side in (left, right):
        operands += side.operands if isinstance(side, Compound) and side.operator == operator else (side,)
    return Compound(left.order, operator, operands)
