"""The order of degeneracy: the least c for which κ_c is not zero under every independent law.

κ_c is the mean of the symmetrised kernel given c of its rows, and the order decides the limit law: normal for
order 1, and a weighted sum of χ² variables for order 2 (Serfling 1980, Chapter 5). Each c is settled in turn, by the
first of three arguments that applies:

1. the kernel-flip lemma, which can show κ_c ≡ 0;
2. a finite law under which κ_c ≠ 0;
3. the table of all rank patterns, which gives either answer but is the costliest.

For τ*, the lemma shows κ_1 ≡ 0, and two fair bits have κ_2 ≠ 0. So its order is 2.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from fractions import Fraction
from functools import cache, lru_cache
from itertools import combinations, permutations
from math import comb, perm
from typing import Any

import numpy as np

from ...errors import TooCostlyError, Undecided
from ...exact import exact_matmul
from ...language.indicators.patterns import MAX_PATTERNS, all_patterns, pattern_count, probe_patterns
from ...language.indicators.signed_sum import SignedSum
from ...language.measures.algebra import SRC, Dims, ImplicitSum, Measure, collected, sum_of
from .budget import PROOF_SECONDS, seconds_left, time_limit
from .flip import all_balanced, flip_classes
from .influence import nonzero_points
from .invariance import some_symmetries
from .projections import Padded, padded, squared_norm
from .recognition import known_form
from .refutation.tensors import on_all_tuples
from .solver import require_small

MAX_TABLE = 20_000_000
MAX_LAW_TUPLES = 300_000
MAX_GATE_VALUES = 300_000_000
MAX_PLACEMENTS = 50_000
MAX_CONTRIBUTING = 2_000
MAX_FLIPS = 1_000_000


class Vanishing(Enum):
    """Why some κ_c is zero."""

    LEMMA = auto()  # The lemma as printed holds for every set of c points.
    ONE_SIDE = auto()  # For each set it holds with G_X or G_Y alone.
    TABLE = auto()


@dataclass(frozen=True)
class Degeneracy:
    """Why κ_1, κ_2, … vanish, and the evidence that the next does not, or the reason why that is unknown.

    `law` holds the supports of independent uniform laws of X and Y under which κ_order ≠ 0. It is ``None`` if the
    table showed this, or if the order is `stated` by the known form that the measure is.
    """

    vanishing: tuple[Vanishing, ...] = ()
    order: int | None = None
    zero: bool | None = None
    law: tuple[Any, Any] | None = None
    undecided: str | None = None
    stated: bool = False

    @property
    def degenerate(self) -> bool | None:
        if self.vanishing or self.zero:
            return True
        return None if self.order is None else self.order > 1


@lru_cache(maxsize=1024)
def degeneracy(measure: Measure, dims: Dims) -> Degeneracy:
    """Settle κ_1, κ_2, … until one is not zero, all are, or a limit is reached."""
    known = known_form(measure, dims)
    stated = None
    if known is not None:
        form, _ = known
        if form.is_zero:
            return Degeneracy(zero=True)
        order = 2 if form.kind.product_form else form.kind.degeneracy_order
        if order is not None:
            stated = Degeneracy(order=order, zero=False, stated=True)
    if stated and any(isinstance(part, ImplicitSum) for part in measure.parts):
        return stated
    with time_limit(PROOF_SECONDS):
        found = _proved(sum_of(collected(measure)), dims)
    return stated if stated and found.undecided else found


def _proved(measure: Measure, dims: Dims) -> Degeneracy:
    vanishing: list[Vanishing] = []
    try:
        terms = padded(measure, dims)
        for c in range(1, terms.order + 1):
            reason = _by_lemma(measure.terms, dims, c)
            if reason is None:
                law = _witness_law(terms, c)
                if law is not None or not _table_vanishes(terms, c):
                    return Degeneracy(tuple(vanishing), order=c, zero=False, law=law)
            vanishing.append(reason or Vanishing.TABLE)
    except (Undecided, TooCostlyError) as undecided:
        return Degeneracy(tuple(vanishing), undecided=str(undecided))
    return Degeneracy(tuple(vanishing), zero=True)


def _by_lemma(terms: tuple[SRC, ...], dims: Dims, c: int) -> Vanishing | None:
    """The form of the lemma that holds for every set of c points of every term, if any does."""

    def holds(term: SRC, fixed: tuple[int, ...], sides: str) -> bool:
        return all_balanced(flip_classes(term, fixed, some_symmetries(term, dims, sides)))

    # Each set meets each element of H, and each ordered tuple is put into its orbit at about five times that cost.
    work = sum(comb(term.order, c) * len(term.signed_group.elements) + 5 * perm(term.order, c) for term in terms)
    if work > MAX_FLIPS:
        return None
    reason = Vanishing.LEMMA
    try:
        for term in terms:
            for fixed in combinations(range(term.order), min(c, term.order)):
                if holds(term, fixed, "xy"):
                    continue
                if not (holds(term, fixed, "x") or holds(term, fixed, "y")):
                    return None
                reason = Vanishing.ONE_SIDE
    except Undecided:
        return None
    return reason


def _products_vanish(terms: Padded, c: int, x_means: np.ndarray, y_means: np.ndarray) -> bool:
    """Whether Σ_S scale_S · F_S ⊗ G_S = 0, where F_S and G_S are the rows of two integer matrices."""
    contributing = np.flatnonzero(x_means.any(axis=1) & y_means.any(axis=1))
    if not len(contributing):
        return True
    if len(contributing) > MAX_CONTRIBUTING:
        raise Undecided(f"more than {MAX_CONTRIBUTING:,} placements of the fixed points contribute")
    rows_a_term = perm(terms.order, c)
    weights: list[Fraction] = [terms.scales[row // rows_a_term] for row in contributing]
    grams = (exact_matmul(means[contributing], means[contributing].T) for means in (x_means, y_means))
    return squared_norm(weights, *grams) == 0


def _witness_law(terms: Padded, c: int) -> tuple[Any, Any] | None:
    """Supports of X and Y such that κ_c ≠ 0 when they are uniform and independent, if a few tries find any."""
    seconds_left()
    x_sides, y_sides = terms.sides
    placements = perm(terms.order, c) * len(terms.scales)
    if placements > MAX_PLACEMENTS:
        return None
    for side in x_sides + y_sides:
        require_small(side)

    def affordable(sides: list[SignedSum], k: int) -> bool:
        for side in sides:
            tuples = max(k, 2) ** len(side.points_read)  # Even one point needs an axis for each place.
            if tuples > MAX_LAW_TUPLES or tuples * len(side.lowered.needed) > MAX_GATE_VALUES:
                return False
        return placements * k**c <= MAX_TABLE

    for x_support, y_support in zip(_supports(x_sides[0]), _supports(y_sides[0])):
        if affordable(x_sides, len(x_support)) and affordable(y_sides, len(y_support)):
            x_means = _law_means(x_sides, x_support, c)
            y_means = _law_means(y_sides, y_support, c)
            if not _products_vanish(terms, c, x_means, y_means):
                return x_support.tolist(), y_support.tolist()
    return None


def _supports(side: SignedSum) -> Iterator[np.ndarray]:
    """Two and three points on the diagonal, points at which `side` is not zero, then random ones."""
    for size in (2, 3):
        yield np.repeat(np.arange(size)[:, None], side.dim, axis=1)
    nonzero = nonzero_points(side)
    yield np.unique(nonzero[0], axis=0) if len(nonzero) else np.zeros((1, side.dim), int)
    for size in (3, 4, 5):
        yield from probe_patterns(size, side.dim)[:3]


def _law_means(sides: list[SignedSum], support: np.ndarray, c: int) -> np.ndarray:
    """A common multiple of each F_S under the uniform law: a row for each term and S, a column for each c points."""
    most_read = max(len(side.points_read) for side in sides)
    return np.concatenate([_means_of_side(side, support, c, most_read) for side in sides])


def _means_of_side(side: SignedSum, support: np.ndarray, c: int, most_read: int) -> np.ndarray:
    """k^most_read · F_S, for a support of k points. That factor makes every mean an integer."""
    seconds_left()
    k = len(support)
    read = side.points_read
    # NumPy allows too few axes to give one to each of 128 points, so only those that are read get one.
    places = [read.index(point) if point in read else 0 for point in range(side.order)]
    cells = np.array(places)[:, None] * side.dim + np.arange(side.dim)
    values = on_all_tuples(
        side.reading(cells, max(len(read), 1), side.dim) if len(read) < side.order else side, support
    )

    @cache
    def margin(kept: frozenset[int]) -> np.ndarray:
        others = tuple(axis for axis, point in enumerate(read) if point not in kept)
        return values.sum(axis=others, dtype=np.int64) * k ** (most_read - len(others))

    means = []
    for positions in permutations(range(side.order), c):
        # The margin's axes follow the positions in ascending order, and F_S takes its arguments in the order of S.
        ascending = sorted(positions)
        shape = [k if position in read else 1 for position in ascending]
        mean = margin(frozenset(positions).intersection(read)).reshape(shape)
        mean = mean.transpose([ascending.index(position) for position in positions])
        means.append(np.broadcast_to(mean, (k,) * c).ravel())
    return np.array(means)


def _table_vanishes(terms: Padded, c: int) -> bool:
    """Whether κ_c ≡ 0 under all laws.

    A mean over independent copies is zero under every law only if the summand, symmetrised in those copies, is zero on
    every rank pattern. So each F_S is replaced by the sums of a_X over the orders of the m − c free points.
    """
    m = terms.order
    count = max(pattern_count(m, sides[0].dim) for sides in terms.sides)
    if count > MAX_PATTERNS or count * perm(m, c) * len(terms.scales) > MAX_TABLE:
        fixed_points = "1 fixed point" if c == 1 else f"{c} fixed points"
        raise Undecided(
            f"neither the lemma nor a small law settles {fixed_points}, and the table of rank patterns is too large"
        )
    x_sums, y_sums = (_symmetrised_sums(sides, m, c) for sides in terms.sides)
    return _products_vanish(terms, c, x_sums, y_sums)


def _symmetrised_sums(sides: list[SignedSum], m: int, c: int) -> np.ndarray:
    """A row for each term and S; a column for each pattern of c fixed points and a multiset of m − c free ones."""
    dim = sides[0].dim
    patterns = all_patterns(m, dim)
    # Each point gets one number for all its ranks. Sorting the free points' numbers then forgets their order.
    point_codes = (patterns - 1).astype(np.int64) @ m ** np.arange(dim)
    point_codes[:, c:].sort(axis=1)
    _, column_of_pattern = np.unique(point_codes @ (m**dim) ** np.arange(m), return_inverse=True)

    sums = []
    for side in sides:
        require_small(side)
        for positions in permutations(range(m), c):
            seconds_left()
            free = [position for position in range(m) if position not in positions]
            point_at_position = np.argsort([*positions, *free])
            sums.append(np.bincount(column_of_pattern, side(patterns[:, point_at_position])))
    return np.array(sums).astype(np.int64)
