"""The named measures, declared as a user would declare them."""

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache

from sympy.combinatorics import Permutation, PermutationGroup

from ..errors import one_of
from ..indicators.comparisons import not_leq, points
from .algebra import SRC, Dims, Measure, SummedSRC, check_dims
from .minors import Minor, h_star, read_blocks

BIVARIATE = ("tau", "tau_squared", "rho", "tau_star")


def _tau(dims: Dims | None) -> Measure:
    w = points(2)
    return SRC(w[0] < w[1], group=PermutationGroup(Permutation(0, 1)), name="tau", dims=(1, 1))


def _tau_squared(dims: Dims | None) -> Measure:
    w = points(4)
    return SRC((w[0] < w[3]) & (w[1] < w[2]), group=h_star(), name="tau_squared", dims=(1, 1))


def _rho(dims: Dims | None) -> Measure:
    """3 E[sgn(X0 − X1) sgn(Y0 − Y2)]. Its two halves differ only where Y has ties."""
    w, swap = points(3), PermutationGroup(Permutation(0, 1))
    halves = (SRC(w[0] < w[1], y, group=swap, scale=Fraction(3, 2), dims=(1, 1)) for y in (w[0] < w[2], w[2] < w[1]))
    return SummedSRC(tuple(halves), name="rho")


def _tau_star(dims: Dims | None) -> Measure:
    w = points(4)
    return SRC(w[0, 1] < w[2, 3], group=h_star(), name="tau_star", dims=(1, 1))


def _hoeffding_d(dims: Dims | None) -> Measure:
    w = points(5)
    return SRC((w[0, 1] <= w[4]) & not_leq(w[2, 3], w[4]), group=h_star(), scale=Fraction(1, 4), name="D", dims=dims)


def _hoeffding_r(dims: Dims | None) -> Measure:
    """D's indicator, with each coordinate of the cut point taken from a point of its own."""
    dims = dims or (1, 1)
    return Minor(dims, (None, None), read_blocks("product", dims)).measure(name="R")


def _tau_star_p(dims: Dims | None) -> Measure:
    w = points(4)
    return SRC(not_leq(w[2, 3], w[0, 1]), group=h_star(), name="tau_star_p", dims=dims)


def _tau_star_j(dims: Dims | None) -> Measure:
    w = points(4)
    return SRC(w[0, 1] < w[2, 3], group=h_star(), name="tau_star_j", dims=dims)


_CATALOGUE: dict[str, Callable[[Dims | None], Measure]] = {
    "tau": _tau,
    "tau_squared": _tau_squared,
    "rho": _rho,
    "tau_star": _tau_star,
    "D": _hoeffding_d,
    "R": _hoeffding_r,
    "tau_star_p": _tau_star_p,
    "tau_star_j": _tau_star_j,
}
NAMES = tuple(_CATALOGUE)


def measure(name: str, dims: Dims | None = None) -> Measure:
    """A measure from the catalogue, on the paper's scale.

    Parameters
    ----------
    name : {"tau", "tau_squared", "rho", "tau_star", "D", "R", "tau_star_p", "tau_star_j"}
    dims : (int, int), optional
        The dimensions of X and Y. The first four measures have only (1, 1), which is also R's default.
        D, τ*_P and τ*_J are declared alike in all dimensions, and work in any unless `dims` is given.

    Examples
    --------
    >>> srcov.measure("tau_star_j")
    SRC(w[0, 1] < w[2, 3], group=PermutationGroup(Permutation(0, 3), Permutation(1, 2)), name='tau_star_j')
    """
    return _named(one_of(name, "the measure's name", _CATALOGUE), None if dims is None else check_dims(dims))


@lru_cache(maxsize=256)
def _named(name: str, dims: Dims | None) -> Measure:
    if name in BIVARIATE and dims not in (None, (1, 1)):
        raise ValueError(
            f"{name} needs x and y of dimension 1, but their dimensions are {dims}. "
            'In several dimensions use "tau_star_p", "tau_star_j", "D" or "R"'
        )
    return _CATALOGUE[name](dims)


def resolve(given: Measure | str, dims: Dims | None) -> tuple[Measure, Dims]:
    """The measure that an argument means, and its dimensions: `dims`, or else its own, or else (1, 1)."""
    if isinstance(given, str):
        dims = (1, 1) if dims is None else check_dims(dims)
        return _named(one_of(given, "measure", _CATALOGUE), dims), dims
    if not isinstance(given, Measure):
        raise TypeError(f"measure must be an SRC, a sum of SRCs or a catalogue name, not {type(given).__name__}")
    dims = (given.dims or (1, 1)) if dims is None else check_dims(dims)
    if given.dims not in (None, dims):
        raise ValueError(
            f"{given.name or 'the measure'} is declared for dims {given.dims}, but x and y have dimensions {dims}"
        )
    for term in given.terms:
        term._check_dims(dims)
    return given, dims
