"""The Indicator type, and the two kinds that it builds itself: Boolean compounds, and functions of ranks.

An indicator is a tree. In ``(w[0] < w[1]) & ~tied(w[0], w[2])`` the root is a `Compound`, and the leaves are the
comparisons of `comparisons`. The tree is only what was written. To be evaluated or proved it is *lowered* to a circuit.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from ...data.columns import read_columns
from ...data.sample import rank_columns
from ...errors import whole_number
from .circuit import CALL, FALSE, TRUE, Circuit, Gate, evaluate_leaf
from .rules import Diagram, RankFunction, rule_of

MAX_ORDER = 128
MAX_DEPTH = 100
MAX_SIZE = 20_000

Cells = Sequence[Sequence[int]]


def check_order(order: object, name: str) -> int:
    """Return the argument `name` if it is a possible number of points."""
    order = whole_number(order, name, 1)
    if order > MAX_ORDER:
        raise ValueError(f"an order of {order} is above the limit of {MAX_ORDER} points")
    return order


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

        Returns
        -------
        Indicator
            It has a meaning only in dimension `dim`.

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
        if not callable(f):
            raise TypeError(f"f must be a function, not {type(f).__name__}")
        order = check_order(order, "order")
        dim = whole_number(dim, "dim", 1)
        name = getattr(f, "__name__", "f")
        if not isinstance(name, str) or not name.isidentifier():
            name = "f"
        return FunctionIndicator(order, name, tuple(range(order)), dim, rule_of(f, order, dim))

    def __call__(self, points: Any) -> bool:
        """The indicator's truth on an array of shape (order,) or (order, d)."""
        ranks = rank_columns(read_columns(points, "points")).T
        if len(ranks) != self.order:
            raise ValueError(f"points must have {self.order} rows, the indicator's order, not {len(ranks)}")
        self.check_dim(ranks.shape[1], "points")
        circuit = Circuit()
        cells: Any = np.arange(ranks.size).reshape(ranks.shape).tolist()
        literal = self.lower(circuit, cells)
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
        r"""The indicator as a LaTeX formula, with points and coordinates numbered from 1 as in the paper.

        Returns
        -------
        str
            Without the surrounding dollar signs.

        Examples
        --------
        >>> w = srcov.points(2)
        >>> print((w[0] < w[1]).to_latex())
        [w^{1} \prec w^{2}]
        """
        return self.formula(first=1)

    def _repr_latex_(self) -> str:
        # A notebook counts from 0, as what is read there gets typed back.
        return f"${self.formula(first=0)}$"

    def check_dim(self, dim: int, what: str) -> None:
        """Raise unless the indicator has a meaning on `what`, which has `dim` coordinates."""
        for leaf in self.leaves:
            leaf.check_dim(dim, what)

    @property
    def leaves(self) -> tuple["Indicator", ...]:
        return (self,)

    @cached_property
    def _depth(self) -> int:
        return 0

    @cached_property
    def _size(self) -> int:
        """The number of leaves."""
        return 1

    @property
    def is_infix(self) -> bool:
        """Whether it needs brackets as an operand."""
        return False

    @abstractmethod
    def lower(self, circuit: Circuit, cells: Cells) -> int:
        """Add the indicator to `circuit`, reading coordinate c of point p from ``cells[p][c]``."""

    @abstractmethod
    def relabelled(self, order: int, places: Sequence[int]) -> "Indicator":
        """The same condition among `order` points, with point p renamed ``places[p]``."""

    @abstractmethod
    def named_points(self) -> set[int]:
        """The points that it names."""

    @abstractmethod
    def formula(self, first: int) -> str:
        """In LaTeX, with points and coordinates numbered from `first`."""

    @abstractmethod
    def comparisons(self, dim: int) -> int:
        """How many comparisons of two cells it comes to in `dim` coordinates."""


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
    def leaves(self) -> tuple[Indicator, ...]:
        return tuple(leaf for operand in self.operands for leaf in operand.leaves)

    @cached_property
    def _depth(self) -> int:
        return 1 + max(operand._depth for operand in self.operands)

    @cached_property
    def _size(self) -> int:
        return sum(operand._size for operand in self.operands)

    @property
    def is_infix(self) -> bool:
        return self.operator != "~"

    def lower(self, circuit: Circuit, cells: Cells) -> int:
        literals = [operand.lower(circuit, cells) for operand in self.operands]
        if self.operator == "~":
            return literals[0] ^ 1
        gates = {"&": circuit.all, "|": circuit.any, "^": circuit.parity}
        return gates[self.operator](literals)

    def comparisons(self, dim: int) -> int:
        return sum(leaf.comparisons(dim) for leaf in self.leaves)

    def relabelled(self, order: int, places: Sequence[int]) -> Indicator:
        return replace(self, order=order, operands=tuple(part.relabelled(order, places) for part in self.operands))

    def named_points(self) -> set[int]:
        return set().union(*(leaf.named_points() for leaf in self.leaves))

    def __repr__(self) -> str:
        parts = [f"({part!r})" if part.is_infix else repr(part) for part in self.operands]
        return f"~{parts[0]}" if self.operator == "~" else f" {self.operator} ".join(parts)

    def formula(self, first: int) -> str:
        parts = []
        for operand in self.operands:
            # A comparison brings square brackets of its own.
            needs_brackets = isinstance(operand, Compound) and operand.is_infix
            parts.append(f"({operand.formula(first)})" if needs_brackets else operand.formula(first))
        if self.operator == "~":
            return rf"\lnot {parts[0]}"
        symbols = {"&": r" \land ", "|": r" \lor ", "^": r" \oplus "}
        return symbols[self.operator].join(parts)


@dataclass(frozen=True, repr=False)
class FunctionIndicator(Indicator):
    """A function of the ranks of the points `arguments`. See `Indicator.from_function`."""

    name: str = field(compare=False)
    arguments: tuple[int, ...]
    dim: int
    rule: Diagram | RankFunction

    def check_dim(self, dim: int, what: str) -> None:
        if dim != self.dim:
            raise ValueError(f"{self!r} was declared with dim={self.dim}, but {what} has dimension {dim}")

    def lower(self, circuit: Circuit, cells: Cells) -> int:
        read = tuple(cell for point in self.arguments for cell in cells[point])
        if isinstance(self.rule, RankFunction):
            return circuit.add(Gate(CALL, read, self.rule))
        nodes = [FALSE, TRUE]
        for branch in self.rule.branches:
            less = circuit.less(read[branch.left], read[branch.right])
            if_less = circuit.all([less, nodes[branch.then]])
            if_not = circuit.all([less ^ 1, nodes[branch.otherwise]])
            nodes.append(circuit.any([if_less, if_not]))
        return nodes[self.rule.root]

    def comparisons(self, dim: int) -> int:
        return len(self.arguments) * dim if isinstance(self.rule, RankFunction) else len(self.rule.branches)

    def relabelled(self, order: int, places: Sequence[int]) -> Indicator:
        return replace(self, order=order, arguments=tuple(places[point] for point in self.arguments))

    def named_points(self) -> set[int]:
        return set(self.arguments)

    def __repr__(self) -> str:
        return f"{self.name}(w[{', '.join(map(str, self.arguments))}])"

    def formula(self, first: int) -> str:
        name = "".join(letter for letter in self.name if letter.isascii() and letter.isalnum()) or "f"
        arguments = ", ".join(f"w^{{{point + first}}}" for point in self.arguments)
        return rf"\mathrm{{{name}}}({arguments})"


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
        # A run of one operator is kept flat, so that it counts once towards the limit on depth.
        if isinstance(side, Compound) and side.operator == operator:
            operands += side.operands
        else:
            operands += (side,)
    return Compound(left.order, operator, operands)
