"""Symmetric Rank Covariances, and their sums, multiples and products."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property, reduce
from numbers import Rational, Real
from operator import mul
from typing import Any

from sympy.combinatorics import PermutationGroup

from ..errors import whole_number
from ..indicators.base import Indicator, require_indicator
from ..indicators.comparisons import check_order
from ..indicators.signed_sum import SignedSum
from .groups import SignedGroup, signed_group, sympy_group, written

Dims = tuple[int, int]


def check_dims(dims: Any) -> Dims:
    """Return the argument `dims` as a pair of positive integers."""
    if not isinstance(dims, (tuple, list)):
        raise TypeError(f"dims must be a pair (r, s), the dimensions of X and Y, not {dims!r}")
    if len(dims) != 2:
        raise ValueError(f"dims must be a pair (r, s), the dimensions of X and Y, not {dims!r}")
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


class Measure(ABC):
    """A sum of one or more SRCs.

    ``mu + nu``, ``c * mu`` and ``mu / c`` for c > 0, ``mu * nu`` and ``mu ** k`` are measures too.

    Attributes
    ----------
    terms : tuple of SRC
    order : int
        The largest order of a term.
    dims : (int, int) or None
        The only dimensions in which the measure may be used, if it was given any.
    name : str or None
    """

    name: str | None
    dims: Dims | None
    __array_ufunc__ = None  # A NumPy scalar on the left of * must hand over to __rmul__.

    @property
    @abstractmethod
    def terms(self) -> tuple["SRC", ...]: ...

    @property
    def order(self) -> int:
        return max(term.indicator_x.order for term in self.terms)

    def __add__(self, other: "Measure") -> "Measure":
        return SummedSRC(self.terms + other.terms) if isinstance(other, Measure) else NotImplemented

    def __radd__(self, other: int) -> "Measure":
        return self if isinstance(other, int) and other == 0 else NotImplemented  # For the built-in sum.

    def __mul__(self, other: "Measure | float | Fraction") -> "Measure":
        if isinstance(other, Measure):
            terms = [_product(left, right) for left in self.terms for right in other.terms]
        else:
            terms = [term._replace(scale=term.scale * _positive(other, "a factor")) for term in self.terms]
        return terms[0] if len(terms) == 1 else SummedSRC(tuple(terms))

    __rmul__ = __mul__

    def __truediv__(self, divisor: float | Fraction) -> "Measure":
        return self * (1 / _positive(divisor, "a divisor"))

    def __pow__(self, exponent: int) -> "Measure":
        check_order(self.order * whole_number(exponent, "the exponent", 1), "order")
        return reduce(mul, [self] * exponent)

    def to_latex(self) -> str:
        """The measure as a LaTeX formula, with points numbered from 1 as in the paper."""
        return " + ".join(term._latex() for term in self.terms)

    def _repr_latex_(self) -> str:
        return f"${self.to_latex()}$"

    def __getstate__(self) -> dict[str, Any]:
        """Leave out what is derived: a hash, in particular, holds only in the process that computed it."""
        return {key: value for key, value in vars(self).items() if key not in ("_hash", "_trimmed")}


@dataclass(frozen=True, init=False, repr=False)
class SRC(Measure):
    """A Symmetric Rank Covariance: scale · E[a_X · a_Y], where a = Σ_{σ ∈ H} sign(σ) · I∘σ.

    Parameters
    ----------
    indicator_x, indicator_y : Indicator
        Of equal order. By default Y has the same indicator as X.
    group : sympy.combinatorics.PermutationGroup
        H, on points numbered from 0, with as many odd as even elements.
    scale : int, Fraction or float
        A positive factor, kept as a Fraction.
    name : str, optional
        For reports. It plays no part in equality or recognition.
    dims : (int, int), optional
        Restricts the measure to X and Y of these dimensions.

    Examples
    --------
    >>> from sympy.combinatorics import Permutation, PermutationGroup
    >>> w = srcov.points(2)
    >>> tau = srcov.SRC(w[0] < w[1], group=PermutationGroup(Permutation(0, 1)))
    >>> srcov.estimate(tau, [1, 2, 3], [1, 3, 2]).exact
    Fraction(1, 3)
    """

    indicator_x: Indicator
    indicator_y: Indicator
    _group: SignedGroup
    scale: Fraction
    dims: Dims | None
    name: str | None = field(compare=False)

    def __init__(
        self,
        indicator_x: Indicator,
        indicator_y: Indicator | None = None,
        *,
        group: PermutationGroup,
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
        vars(self).update(
            indicator_x=indicator_x,
            indicator_y=indicator_y,
            _group=signed_group(group, indicator_x.order),
            scale=_positive(scale, "scale"),
            dims=None if dims is None else check_dims(dims),
            name=name,
        )
        if self.dims is not None:
            self._check_dims(self.dims)

    @property
    def terms(self) -> tuple["SRC", ...]:
        return (self,)

    @property
    def group(self) -> PermutationGroup:
        """H, with the measure's order as its degree."""
        return self._group.to_sympy()

    @cached_property
    def _hash(self) -> int:
        return hash((self.indicator_x, self.indicator_y, self._group, self.scale, self.dims))

    def __hash__(self) -> int:
        return self._hash

    def _check_dims(self, dims: Dims) -> None:
        self.indicator_x._check_dim(dims[0], "x")
        self.indicator_y._check_dim(dims[1], "y")

    def _sides(self, dims: Dims) -> tuple[SignedSum, SignedSum]:
        """a_X and a_Y."""
        elements = self._group.elements
        return SignedSum.of(self.indicator_x, dims[0], elements), SignedSum.of(self.indicator_y, dims[1], elements)

    def _replace(self, **changes: Any) -> "SRC":
        """A nameless copy with some fields changed, unchecked."""
        copy = object.__new__(SRC)
        vars(copy).update(self.__getstate__() | {"name": None} | changes)
        return copy

    def _moved(self, order: int, places: list[int]) -> "SRC":
        """The same measure among `order` points, with each point p that it uses renamed ``places[p]``."""
        return SRC(
            self.indicator_x._moved(order, places),
            self.indicator_y._moved(order, places),
            group=sympy_group(self._group.renamed(order, places), order),
            scale=self.scale,
            dims=self.dims,
        )

    @cached_property
    def _trimmed(self) -> "SRC":
        """The same measure without the points that neither the indicators nor the group mention."""
        used = self.indicator_x._points() | self.indicator_y._points() | self._group.moved
        if len(used) == self.order:
            return self
        return self._moved(len(used), [sum(other < point for other in used) for point in range(self.order)])

    def __repr__(self) -> str:
        arguments = [repr(self.indicator_x)]
        if self.indicator_y != self.indicator_x:
            arguments.append(repr(self.indicator_y))
        arguments.append(f"group={written(self.group)}")
        if self.scale != 1:
            arguments.append(f"scale={self.scale if self.scale.denominator == 1 else repr(self.scale)}")
        arguments += [f"{key}={value!r}" for key, value in (("name", self.name), ("dims", self.dims)) if value]
        return f"SRC({', '.join(arguments)})"

    def _latex(self) -> str:
        from .notation import LATEX

        scale = "" if self.scale == 1 else LATEX.number(self.scale) + r"\,"
        parts = (self.indicator_x.to_latex(), self.indicator_y.to_latex(), LATEX.group(self.group))
        return scale + r"\mu(" + r",\ ".join(parts) + ")"


@dataclass(frozen=True, repr=False)
class SummedSRC(Measure):
    """A sum of several SRCs, which may differ in order."""

    _terms: tuple[SRC, ...]
    name: str | None = field(default=None, compare=False)
    dims: Dims | None = field(init=False, compare=False)

    def __post_init__(self) -> None:
        vars(self)["dims"] = _common_dims(self._terms)

    @property
    def terms(self) -> tuple[SRC, ...]:
        return self._terms

    def __repr__(self) -> str:
        return " + ".join(map(repr, self._terms))


def _positive(value: object, name: str) -> Fraction:
    number = exact_number(value, name)
    if number <= 0:
        raise ValueError(f"{name} must be positive, not {value}")
    return number


def _common_dims(terms: tuple[SRC, ...]) -> Dims | None:
    fixed = sorted({term.dims for term in terms if term.dims is not None})
    if len(fixed) > 1:
        raise ValueError(f"cannot combine measures with different dims, {fixed[0]} and {fixed[1]}")
    return fixed[0] if fixed else None


def _product(left: SRC, right: SRC) -> SRC:
    """The product of two SRCs: one takes the first points, the other the rest, and H is the direct product."""
    order = check_order(left.order + right.order, "order")
    first, rest = range(left.order), range(left.order, order)
    return SRC(
        left.indicator_x._moved(order, first) & right.indicator_x._moved(order, rest),
        left.indicator_y._moved(order, first) & right.indicator_y._moved(order, rest),
        group=sympy_group(left._group.renamed(order, first) + right._group.renamed(order, rest), order),
        scale=left.scale * right.scale,
        dims=_common_dims((left, right)),
    )
