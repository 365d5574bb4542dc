"""Integrated squared minors and their consistent sums (section 4.1 of the paper).

A cut point splits X's space into 2^r orthants, each named by a tuple with 1 where X is above the cut. Take
the lowest orthant and a set L of others, and likewise a set R for Y. Their 2 × 2 table of probabilities has
a determinant, and the measure is its mean square over random cut points. A cut point is assembled from
*blocks* of coordinates, each block from an independent observation.

For single columns the only table is (X ≤ x, X > x) × (Y ≤ y, Y > y), whose determinant is F(x, y) − F(x) G(y). Taking
x and y from one observation gives Hoeffding's D, and taking them from two gives R.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache, reduce
from itertools import product
from operator import and_, or_
from typing import Any

from ...errors import one_of, whole_number
from ..indicators.base import Indicator
from ..indicators.comparisons import points
from .algebra import MAX_TERMS, SRC, Dims, Measure, check_dims, sum_of
from .groups import Cycles

Orthant = tuple[int, ...]
Block = tuple[tuple[int, ...], tuple[int, ...]]


def h_star() -> list[Cycles]:
    """The group of τ*, D, R and every squared minor."""
    return [[(0, 3)], [(1, 2)]]


@dataclass(frozen=True)
class Minor:
    """L and R, where ``None`` means every orthant but the lowest, and the (X, Y) coordinates of each block."""

    dims: Dims
    orthants: tuple[frozenset[Orthant] | None, frozenset[Orthant] | None]
    blocks: tuple[Block, ...]

    def measure(self, name: str | None = None) -> SRC:
        """The SRC. E[a_X a_Y] is four times the mean squared determinant, hence its scale."""
        x_indicator, y_indicator = (
            _indicator(self.orthants[side], tuple(block[side] for block in self.blocks)) for side in (0, 1)
        )
        term = SRC(x_indicator, y_indicator, group=h_star(), scale=Fraction(1, 4), dims=self.dims)
        return term.replaced(name=name, origin=self)


@lru_cache(maxsize=1024)
def _indicator(orthants: frozenset[Orthant] | None, blocks: tuple[tuple[int, ...], ...]) -> Indicator:
    """Points 0 and 1 are in the lowest orthant, and each of 2 and 3 is in some chosen orthant.

    Point 4 + b gives the cut its coordinates ``blocks[b]``.
    """
    w = points(4 + len(blocks))
    cut = {c: w[4 + number].coord(c) for number, block in enumerate(blocks) for c in block}
    lowest = (0,) * len(cut)

    def within(point: int, orthant: Orthant) -> Indicator:
        conditions = []
        for c, above in enumerate(orthant):
            coordinate = w[point].coord(c)
            conditions.append(coordinate > cut[c] if above else coordinate <= cut[c])
        return reduce(and_, conditions)

    def chosen(point: int) -> Indicator:
        if orthants is None:
            return ~within(point, lowest)
        return reduce(or_, [within(point, orthant) for orthant in sorted(orthants)])

    return within(0, lowest) & within(1, lowest) & chosen(2) & chosen(3)


def upper_orthants(dim: int) -> list[Orthant]:
    """Every orthant but the lowest."""
    return list(product((0, 1), repeat=dim))[1:]


def read_orthants(orthants: Any, name: str, dim: int | None = None) -> frozenset[Orthant]:
    """Return the argument `name` as a non-empty set of equally long tuples of 0 and 1."""
    try:
        result = frozenset(tuple(orthant) for orthant in orthants)
    except TypeError:
        raise TypeError(f"{name} must be a collection of orthants, such as [(0, 1), (1, 1)]") from None
    lengths = {len(orthant) for orthant in result}
    if len(lengths) != 1 or 0 in lengths or any(bit not in (0, 1) for orthant in result for bit in orthant):
        raise ValueError(f"{name} must hold at least one orthant, all tuples of 0 and 1 of the same length")
    if dim is not None and lengths != {dim}:
        raise ValueError(f"{name} must have orthants of length {dim}, not {lengths.pop()}")
    return frozenset(tuple(map(int, orthant)) for orthant in result)


def read_blocks(blocks: Any, dims: Dims) -> tuple[Block, ...]:
    """Return the argument `blocks` as a partition of X's and Y's coordinates."""
    x = range(dims[0])
    y = range(dims[1])
    if isinstance(blocks, str):
        if one_of(blocks, "blocks", ("joint", "product")) == "joint":
            return ((tuple(x), tuple(y)),)
        x_blocks: list[Block] = [((c,), ()) for c in x]
        y_blocks: list[Block] = [((), (c,)) for c in y]
        return (*x_blocks, *y_blocks)
    try:
        pairs = [(list(x_part), list(y_part)) for x_part, y_part in blocks]
    except (TypeError, ValueError):
        raise TypeError(
            'blocks must be "joint", "product" or pairs of X and Y coordinates, such as [([0], [0]), ([1], [])]'
        ) from None
    for side, (letter, coordinates) in enumerate((("X", x), ("Y", y))):
        used = sorted(whole_number(c, "a coordinate in blocks") for pair in pairs for c in pair[side])
        if used != list(coordinates):
            raise ValueError(f"blocks must use each of {letter}'s coordinates {list(coordinates)} once, not {used}")
    if ([], []) in pairs:
        raise ValueError("blocks must not contain a block with no coordinate")
    return tuple((tuple(sorted(x_part)), tuple(sorted(y_part))) for x_part, y_part in pairs)


def _upper_set(orthants: Any, name: str, dim: int | None = None) -> frozenset[Orthant]:
    result = read_orthants(orthants, name, dim)
    if not any(min(result)):
        raise ValueError(f"{name} must not contain the lowest orthant {min(result)}, which it is compared with")
    return result


def minor_of(left: frozenset[Orthant], right: frozenset[Orthant], blocks: Any) -> Minor:
    """The minor of two valid sets of orthants."""
    dims = _dims_of(left, right)
    x_orthants = None if len(left) == 2 ** dims[0] - 1 else left
    y_orthants = None if len(right) == 2 ** dims[1] - 1 else right
    return Minor(dims, (x_orthants, y_orthants), read_blocks(blocks, dims))


def _dims_of(left: frozenset[Orthant], right: frozenset[Orthant]) -> Dims:
    return len(min(left)), len(min(right))


def integrated_squared_minor(
    x_orthants: Iterable[Sequence[int]],
    y_orthants: Iterable[Sequence[int]],
    blocks: str | Iterable[tuple[Iterable[int], Iterable[int]]] = "joint",
) -> SRC:
    """The mean square of the block minor along (lowest, L) × (lowest, R), over random cut points.

    Parameters
    ----------
    x_orthants, y_orthants : collections of tuples of 0 and 1
        The paper's L and R. A 1 means "above the cut in this coordinate". Their lengths fix the dimensions.
    blocks : "joint", "product" or pairs (X coordinates, Y coordinates)
        The paper's (E_i, F_i): the coordinates of the cut point that come from one observation. "joint" is a
        single block, as in D, and "product" has one for each coordinate, as in R.

    Returns
    -------
    SRC
        Of order 4 plus the number of blocks. It is never negative.

    Examples
    --------
    >>> minor = srcov.integrated_squared_minor([(0, 1), (1, 0), (1, 1)], [(1,)], blocks="product")
    >>> srcov.check(minor).known_form
    'R'
    """
    return minor_of(_upper_set(x_orthants, "x_orthants"), _upper_set(y_orthants, "y_orthants"), blocks).measure()


def consistent_sum(
    parts: Iterable[tuple[Iterable[Sequence[int]], Iterable[Sequence[int]]]] | None = None,
    blocks: str | Iterable[tuple[Iterable[int], Iterable[int]]] = "product",
    *,
    dims: Dims | None = None,
) -> Measure:
    """The sum of integrated squared minors over a partition of the pairs of orthants.

    With ``blocks="product"`` this is the paper's μ^prod, which is zero only under independence. With
    ``"joint"`` it is μ^joint, which detects at least the dependence that D does.

    Parameters
    ----------
    parts : pairs (L, R) of collections of orthants, optional
        The products L × R must cover each pair of orthants, other than the lowest ones, exactly once. By
        default each pair is a part of its own, and `dims` is needed.
    blocks
        As in `integrated_squared_minor`.
    dims : (int, int), optional
        By default the lengths of the orthants in `parts`.

    Returns
    -------
    Measure
        With a term for each part.

    Examples
    --------
    >>> len(srcov.consistent_sum(dims=(2, 1)).terms)
    3
    """
    dims = None if dims is None else check_dims(dims)
    if parts is None:
        if dims is None:
            raise TypeError("consistent_sum needs parts, or dims for the finest partition")
        if (2 ** dims[0] - 1) * (2 ** dims[1] - 1) > MAX_TERMS:
            raise ValueError(f"with dims {dims} the finest partition has over {MAX_TERMS:,} parts; pass parts")
        parts = [([x], [y]) for x in upper_orthants(dims[0]) for y in upper_orthants(dims[1])]

    sets = []
    for i, part in enumerate(parts):
        if not isinstance(part, (tuple, list)) or len(part) != 2:
            raise TypeError(f"parts[{i}] must be a pair (L, R) of collections of orthants")
        left = _upper_set(part[0], f"parts[{i}][0]", dims[0] if dims else None)
        right = _upper_set(part[1], f"parts[{i}][1]", dims[1] if dims else None)
        dims = _dims_of(left, right)  # The first part fixes them for the others.
        sets.append((left, right))
    if dims is None or not sets:
        raise ValueError("parts is empty")
    _require_partition(sets, dims)
    blocks = read_blocks(blocks, dims)
    return sum_of([minor_of(left, right, blocks).measure() for left, right in sets])


def _require_partition(sets: list[tuple[frozenset[Orthant], frozenset[Orthant]]], dims: Dims) -> None:
    covered = Counter(pair for left, right in sets for pair in product(left, right))
    # The orthants are not listed beforehand, as in many dimensions the first gap comes long before the last pair.
    for x in product((0, 1), repeat=dims[0]):
        for y in product((0, 1), repeat=dims[1]) if any(x) else ():
            if any(y) and covered[x, y] != 1:
                raise ValueError(
                    f"parts must partition the pairs of orthants, but cover {x} × {y} {covered[x, y]} times"
                )
