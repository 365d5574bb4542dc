"""Symmetric Rank Covariances, and their sums, multiples and products.

Every measure is a sum of SRCs, its *terms*, each with a rational scale. So 3τ − 2ρ has three terms, as ρ has two.
A product is multiplied out, with each factor on points of its own: τ·τ is one SRC on four points.

A few sums have too many terms to write down. Such an `ImplicitSum` stays in one piece, and the *parts* of a
measure are its SRCs and implicit sums as they stand. Code that can do without the terms asks for the parts.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property, lru_cache, reduce
from numbers import Rational, Real
from operator import mul
from typing import TYPE_CHECKING, Any, ClassVar

from ...errors import TooCostlyError, whole_number
from ..indicators.base import Indicator, check_order, require_indicator
from ..indicators.signed_sum import SignedSum
from .groups import SignedGroup, read_group
from .notation import LATEX, NOTEBOOK, Notation, weighted_sum

if TYPE_CHECKING:
    import numpy as np
    from sympy.combinatorics import PermutationGroup

MAX_TERMS = 1_000

Dims = tuple[int, int]
Columns = tuple[tuple[int, ...], tuple[int, ...]]  # Some coordinates of X, and some of Y.
ALL_ORDERED: Columns = ((), ())  # As the columns that have no order.


def check_dims(dims: Any) -> Dims:
    """Return the argument `dims` as a pair of positive integers."""
    message = f"dims must be a pair (r, s), the dimensions of X and Y, not {dims!r}"
    if not isinstance(dims, (tuple, list)):
        raise TypeError(message)
    if len(dims) != 2:
        raise ValueError(message)
    return whole_number(dims[0], "each of dims", 1), whole_number(dims[1], "each of dims", 1)


def exact_number(value: object, name: str) -> Fraction:
    """Return the argument `name` as a Fraction. A float means the decimal that it prints as."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be an integer, fraction or float, not {value!r}")
    if isinstance(value, Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, not {value}")
    return Fraction(str(value))


def number_as_code(number: Fraction) -> str:
    """Python source for exactly this number: 2, or Fraction(1, 4)."""
    return str(number) if number.denominator == 1 else repr(number)


class Measure(ABC):
    """A sum of one or more SRCs.

    ``mu + nu``, ``mu - nu``, ``-mu``, ``c * mu`` and ``mu / c`` for a rational c, ``mu * nu`` and ``mu ** k`` are
    measures too. ``==`` compares the way two measures are written; `express` compares their values.

    Attributes
    ----------
    terms : tuple of SRC
    order : int
        The largest order of a term.
    dims : (int, int) or None
        The only dimensions in which the measure may be used, if it was given any.
    name : str or None

    Examples
    --------
    >>> circular = 3 * srcov.measure("tau") - 2 * srcov.measure("rho")
    >>> len(circular.terms), circular.order
    (3, 3)
    """

    name: str | None
    dims: Dims | None
    __array_ufunc__ = None  # A NumPy scalar on the left of * must hand over to __rmul__.

    @property
    @abstractmethod
    def terms(self) -> tuple["SRC", ...]: ...

    @property
    @abstractmethod
    def parts(self) -> tuple["SRC | ImplicitSum", ...]:
        """The terms, except that an implicit sum stands for all of its own."""

    @property
    @abstractmethod
    def order(self) -> int: ...

    @abstractmethod
    def scaled(self, factor: Fraction) -> "Measure":
        """A nameless multiple."""

    def __add__(self, other: "Measure") -> "Measure":
        if not isinstance(other, Measure):
            return NotImplemented
        return SummedSRC(self.parts + other.parts)

    def __radd__(self, other: int) -> "Measure":
        # The built-in sum starts from 0.
        return self if isinstance(other, int) and other == 0 else NotImplemented

    def __neg__(self) -> "Measure":
        return self.scaled(Fraction(-1))

    def __pos__(self) -> "Measure":
        return self

    def __sub__(self, other: "Measure") -> "Measure":
        return self + -other if isinstance(other, Measure) else NotImplemented

    def __mul__(self, other: "Measure | float | Fraction") -> "Measure":
        if isinstance(other, Measure):
            return sum_of([_product(left, right) for left in self.terms for right in other.terms])
        return self.scaled(exact_number(other, "a factor"))

    __rmul__ = __mul__

    def __truediv__(self, divisor: float | Fraction) -> "Measure":
        number = exact_number(divisor, "a divisor")
        if number == 0:
            raise ValueError("a divisor must not be 0")
        return self.scaled(1 / number)

    def __pow__(self, exponent: int) -> "Measure":
        exponent = whole_number(exponent, "the exponent", 1)
        check_order(self.order * exponent, "order")
        return reduce(mul, [self] * exponent)

    def to_latex(self) -> str:
        r"""The measure as a LaTeX formula, with points numbered from 1 as in the paper.

        Returns
        -------
        str
            Without the surrounding dollar signs. An SRC is written μ(X's indicator, Y's indicator, H).

        Examples
        --------
        >>> print((-2 * srcov.measure("tau")).to_latex())
        -2\,\mu([w^{1} \prec w^{2}],\ [w^{1} \prec w^{2}],\ \langle (1\ 2)\rangle)
        """
        return self.formula(LATEX)

    def _repr_latex_(self) -> str:
        return f"${self.formula(NOTEBOOK)}$"

    def formula(self, say: Notation) -> str:
        """In LaTeX, with points numbered as in this notation."""
        return weighted_sum((part.scale, part.symbol(say)) for part in self.parts)

    def __getstate__(self) -> dict[str, Any]:
        """Leave out what is derived: a hash, in particular, holds only in the process that computed it."""
        return {key: value for key, value in vars(self).items() if key not in ("_hash", "trimmed")}


@dataclass(frozen=True, init=False, repr=False)
class SRC(Measure):
    """A Symmetric Rank Covariance: scale · E[a_X · a_Y], where a = Σ_{σ ∈ H} sign(σ) · I∘σ.

    Parameters
    ----------
    indicator_x, indicator_y : Indicator
        Of equal order. By default Y has the same indicator as X.
    group : list of generators, or sympy.combinatorics.PermutationGroup
        H, on points numbered from 0. A generator is a list of disjoint cycles: ``[[(0, 3)], [(1, 2)]]`` is
        generated by two swaps, and ``[[(0, 1, 2, 3)]]`` by one rotation.
    signs : list of int, optional
        The sign of each generator, 1 or −1. By default its parity. At least one must be −1, and the signs must be
        a character of H: every way to write an element as a product of generators gives it the same sign.
    scale : int, Fraction or float
        A factor of any sign, kept as a Fraction.
    name : str, optional
        For reports. It plays no part in equality or recognition.
    dims : (int, int), optional
        Restricts the measure to X and Y of these dimensions.

    Examples
    --------
    >>> w = srcov.points(2)
    >>> tau = srcov.SRC(w[0] < w[1], group=[[(0, 1)]])
    >>> srcov.estimate(tau, [1, 2, 3], [1, 3, 2]).exact
    Fraction(1, 3)
    """

    indicator_x: Indicator
    indicator_y: Indicator
    signed_group: SignedGroup
    scale: Fraction
    dims: Dims | None
    name: str | None = field(compare=False)
    # What the term was built from, if anything. It is only a hint, which recognition checks.
    origin: object = field(default=None, compare=False)

    def __init__(
        self,
        indicator_x: Indicator,
        indicator_y: Indicator | None = None,
        *,
        group: "Sequence[Sequence[Sequence[int]]] | PermutationGroup",
        signs: Sequence[int] | None = None,
        scale: float | Fraction = 1,
        name: str | None = None,
        dims: Dims | None = None,
    ) -> None:
        require_indicator(indicator_x, "indicator_x")
        indicator_y = indicator_x if indicator_y is None else require_indicator(indicator_y, "indicator_y")
        if indicator_x.order != indicator_y.order:
            raise ValueError(
                f"the indicators must have the same order, but indicator_x has order {indicator_x.order} "
                f"and indicator_y has order {indicator_y.order}"
            )
        if name is not None and not isinstance(name, str):
            raise TypeError(f"name must be a string, not {name!r}")
        # The class is frozen, so its fields cannot be assigned in the usual way.
        vars(self).update(
            indicator_x=indicator_x,
            indicator_y=indicator_y,
            signed_group=read_group(group, signs, indicator_x.order),
            scale=exact_number(scale, "scale"),
            dims=None if dims is None else check_dims(dims),
            name=name,
        )
        if self.dims is not None:
            self.check_fits(self.dims)

    @property
    def terms(self) -> tuple["SRC", ...]:
        return (self,)

    @property
    def parts(self) -> tuple["SRC", ...]:
        return (self,)

    @property
    def order(self) -> int:
        return self.indicator_x.order

    @property
    def group(self) -> "PermutationGroup":
        """H as a sympy group, with the measure's order as its degree."""
        return self.signed_group.to_sympy()

    @cached_property
    def _hash(self) -> int:
        return hash((self.indicator_x, self.indicator_y, self.signed_group, self.scale, self.dims))

    def __hash__(self) -> int:
        return self._hash

    def check_fits(self, dims: Dims) -> None:
        """Raise unless both indicators have a meaning in these dimensions."""
        self.indicator_x.check_dim(dims[0], "x")
        self.indicator_y.check_dim(dims[1], "y")

    def sides(self, dims: Dims) -> tuple[SignedSum, SignedSum]:
        """a_X and a_Y."""
        a_x = _signed_sum(self.indicator_x, dims[0], self.signed_group)
        a_y = _signed_sum(self.indicator_y, dims[1], self.signed_group)
        return a_x, a_y

    def replaced(self, **changes: Any) -> "SRC":
        """A nameless copy with some fields changed, unchecked."""
        copy = object.__new__(SRC)
        vars(copy).update(self.__getstate__() | {"name": None} | changes)
        return copy

    def scaled(self, factor: Fraction) -> "SRC":
        return self.replaced(scale=self.scale * factor)

    def relabelled(self, order: int, places: Sequence[int]) -> "SRC":
        """The same measure among `order` points, with each point p that it uses renamed ``places[p]``."""
        return SRC(
            self.indicator_x.relabelled(order, places),
            self.indicator_y.relabelled(order, places),
            group=self.signed_group.renamed(places),
            signs=self.signed_group.signs,
            scale=self.scale,
            dims=self.dims,
        )

    @cached_property
    def trimmed(self) -> "SRC":
        """The same measure without the points that neither the indicators nor the group mention."""
        used = self.indicator_x.named_points() | self.indicator_y.named_points() | self.signed_group.moved
        if len(used) == self.order:
            return self
        used_points_before = [sum(other < point for other in used) for point in range(self.order)]
        return self.relabelled(len(used), used_points_before)

    def symbol(self, say: Notation) -> str:
        """In LaTeX, without the scale."""
        indicators = [indicator.formula(say.first) for indicator in (self.indicator_x, self.indicator_y)]
        signs = None if self.signed_group.is_signed_by_parity else self.signed_group.signs
        return r"\mu(" + r",\ ".join([*indicators, say.group(self.signed_group.generators, signs)]) + ")"

    def __repr__(self) -> str:
        arguments = [repr(self.indicator_x)]
        if self.indicator_y != self.indicator_x:
            arguments.append(repr(self.indicator_y))
        arguments.append(f"group={self.signed_group.cycles}")
        if not self.signed_group.is_signed_by_parity:
            arguments.append(f"signs={list(self.signed_group.signs)}")
        if self.scale != 1:
            arguments.append(f"scale={number_as_code(self.scale)}")
        if self.name:
            arguments.append(f"name={self.name!r}")
        if self.dims:
            arguments.append(f"dims={self.dims}")
        return f"SRC({', '.join(arguments)})"


@dataclass(frozen=True, repr=False)
class ImplicitSum(Measure):
    """`scale` times a catalogue measure that is a sum of too many SRCs to list.

    A subclass states which known form it is and its order, and that is all that recognition, estimation and
    reports need. It can still list its terms in small dimensions, so that tests can hold it to its definition.
    Of the `unordered` columns, its terms read only the ties.
    """

    form_name: ClassVar[str]

    dims: Dims
    scale: Fraction = Fraction(1)
    name: str | None = field(default=None, compare=False, kw_only=True)
    unordered: Columns = field(default=ALL_ORDERED, kw_only=True)

    @property
    @abstractmethod
    def term_count(self) -> int: ...

    @abstractmethod
    def list_terms(self) -> Sequence[SRC]:
        """The terms at a scale of 1."""

    @abstractmethod
    def value_under(self, x: "np.ndarray", y: "np.ndarray", probs: Sequence[Any]) -> Any:
        """The value at a scale of 1 under a finite law, by a closed form in about d k² steps.

        `x` and `y` are ranks of shapes (r, k) and (s, k). `probs` holds Fractions, or polynomials of one ring.
        """

    @property
    def terms(self) -> tuple[SRC, ...]:
        if self.term_count > MAX_TERMS:
            raise TooCostlyError(
                f"this needs the terms of {self.form_name} one by one, and with dims {self.dims} it has "
                f"more than {MAX_TERMS:,}"
            )
        return tuple(term.scaled(self.scale) for term in self.list_terms())

    @property
    def parts(self) -> tuple["ImplicitSum", ...]:
        return (self,)

    def check_fits(self, dims: Dims) -> None:
        if dims != self.dims:
            raise ValueError(f"{self.form_name} is declared for dims {self.dims}, but x and y have dimensions {dims}")

    def replaced(self, **changes: Any) -> "ImplicitSum":
        """A nameless copy with some fields changed."""
        return replace(self, name=None, **changes)

    def scaled(self, factor: Fraction) -> "ImplicitSum":
        return self.replaced(scale=self.scale * factor)

    def declaration(self) -> str:
        """As Python source, without the scale."""
        return f"measure({self.form_name!r}, {self.dims})"

    def symbol(self, say: Notation) -> str:
        """In LaTeX, without the scale."""
        return rf"\mu_{{\mathrm{{{say.text(self.form_name)}}}}}"

    def __repr__(self) -> str:
        return self.declaration() if self.scale == 1 else f"{number_as_code(self.scale)} * {self.declaration()}"


Part = SRC | ImplicitSum


@dataclass(frozen=True, repr=False)
class SummedSRC(Measure):
    """A sum of several parts, which may differ in order."""

    _parts: tuple[Part, ...]
    name: str | None = field(default=None, compare=False)
    dims: Dims | None = field(init=False, compare=False)

    def __post_init__(self) -> None:
        vars(self)["dims"] = _common_dims(self._parts)

    @property
    def terms(self) -> tuple[SRC, ...]:
        return tuple(term for part in self._parts for term in part.terms)

    @property
    def parts(self) -> tuple[Part, ...]:
        return self._parts

    @property
    def order(self) -> int:
        return max(part.order for part in self._parts)

    def scaled(self, factor: Fraction) -> "SummedSRC":
        return SummedSRC(tuple(part.scaled(factor) for part in self._parts))

    def __repr__(self) -> str:
        return " + ".join(map(repr, self._parts))


def sum_of(parts: Sequence[Part]) -> Measure:
    """The sum of one or more parts."""
    return parts[0] if len(parts) == 1 else SummedSRC(tuple(parts))


def collected(measure: Measure) -> list[Part]:
    """The parts, with those that are written alike added up, and those that cancel left out."""
    if len(measure.parts) == 1:
        return [part for part in measure.parts if part.scale]
    scale_of: dict[Part, Fraction] = {}
    for part in measure.parts:
        unscaled = part.replaced(scale=Fraction(1), dims=measure.dims)
        scale_of[unscaled] = scale_of.get(unscaled, 0) + part.scale
    return [unscaled.scaled(scale) for unscaled, scale in scale_of.items() if scale]


@lru_cache(maxsize=32)
def _signed_sum(indicator: Indicator, dim: int, group: SignedGroup) -> SignedSum:
    """Shared between X and Y, and among the proofs and engines, so that its circuit is built once."""
    return SignedSum.of(indicator, dim, group.elements)


def _common_dims(parts: tuple[Part, ...]) -> Dims | None:
    fixed = sorted({part.dims for part in parts if part.dims is not None})
    if len(fixed) > 1:
        raise ValueError(f"cannot combine measures with different dims, {fixed[0]} and {fixed[1]}")
    return fixed[0] if fixed else None


def _product(left: SRC, right: SRC) -> SRC:
    """The product of two SRCs: one takes the first points, the other the rest, and H is the direct product."""
    order = check_order(left.order + right.order, "order")
    first = range(left.order)
    rest = range(left.order, order)
    return SRC(
        left.indicator_x.relabelled(order, first) & right.indicator_x.relabelled(order, rest),
        left.indicator_y.relabelled(order, first) & right.indicator_y.relabelled(order, rest),
        group=left.signed_group.renamed(first) + right.signed_group.renamed(rest),
        signs=left.signed_group.signs + right.signed_group.signs,
        scale=left.scale * right.scale,
        dims=_common_dims((left, right)),
    )
