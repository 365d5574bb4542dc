"""The order of degeneracy: the least c for which κ_c is not zero under every independent law.

Each c is settled in turn, by the first of three arguments that applies: the kernel-flip lemma (κ_c ≡ 0), a
finite law under which κ_c ≠ 0, or the table of all rank patterns (either answer).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import combinations, permutations
from math import comb, perm
from typing import Any

import numpy as np

from ..errors import Undecided
from ..exact import exact_matmul
from ..indicators.patterns import MAX_PATTERNS, all_patterns, pattern_count, probe_patterns
from ..indicators.signed_sum import SignedSum
from ..measures.algebra import SRC, Dims, Measure
from .flip import flip_classes
from .invariance import some_symmetries
from .projections import Padded, padded, squared_norm
from .recognition import known_form
from .solver import find_nonzero, require_small

MAX_TABLE = 20_000_000
MAX_LAW_TUPLES = 300_000
MAX_POSITIONS = 2_000
MAX_FLIPS = 1_000_000


@dataclass(frozen=True)
class Degeneracy:
    """Why κ_1, κ_2, … vanish, and the evidence that the next does not, or the reason why that is unknown.

    `vanishing` holds "lemma", "one side" or "table" for each c. `law` holds the supports of independent
    uniform laws of X and Y under which κ_order ≠ 0, unless the table showed this.
    """

    vanishing: tuple[str, ...] = ()
    order: int | None = None
    zero: bool | None = None
    law: tuple[Any, Any] | None = None
    undecided: str | None = None

    @property
    def degenerate(self) -> bool | None:
        if self.vanishing or self.zero:
            return True
        return False if self.order else None


@lru_cache(maxsize=1024)
def degeneracy(measure: Measure, dims: Dims) -> Degeneracy:
    """Settle κ_1, κ_2, … until one is not zero, all are, or a limit is reached."""
    known = known_form(measure, dims)
    if known is not None and known[0].name == "zero":
        return Degeneracy(zero=True)
    terms = padded(measure, dims)
    vanishing: list[str] = []
    try:
        for c in range(1, terms.order + 1):
            reason = _by_lemma(measure, dims, c)
            if reason is None:
                law = _witness_law(terms, c)
                if law is not None or not _table_vanishes(terms, c):
                    return Degeneracy(tuple(vanishing), c, False, law)
            vanishing.append(reason or "table")
    except Undecided as undecided:
        return Degeneracy(tuple(vanishing), undecided=str(undecided))
    return Degeneracy(tuple(vanishing), zero=True)


def _by_lemma(measure: Measure, dims: Dims, c: int) -> str | None:
    """ "lemma" if it holds as printed for every set of c points, "one side" if G_X or G_Y does for each."""

    def holds(term: SRC, fixed: tuple[int, ...], sides: str) -> bool:
        classes = flip_classes(term, fixed, some_symmetries(term, dims, sides))
        return all(sum(sign for sign, _ in members) == 0 for members in classes)

    if (
        sum(comb(term.order, c) * len(term._group.elements) + 5 * perm(term.order, c) for term in measure.terms)
        > MAX_FLIPS
    ):
        return None
    reason = "lemma"
    try:
        for term in measure.terms:
            for fixed in combinations(range(term.order), min(c, term.order)):
                if not holds(term, fixed, "xy"):
                    if not (holds(term, fixed, "x") or holds(term, fixed, "y")):
                        return None
                    reason = "one side"
    except Undecided:
        return None
    return reason


def _products_vanish(weights: list[Fraction], x_means: np.ndarray, y_means: np.ndarray) -> bool:
    """Whether Σ_S w_S F_S ⊗ G_S = 0, where F_S and G_S are the rows of two integer matrices."""
    kept = np.flatnonzero(x_means.any(axis=1) & y_means.any(axis=1))
    if len(kept) > MAX_POSITIONS:
        raise Undecided(f"more than {MAX_POSITIONS:,} placements of the fixed points contribute")
    grams = (exact_matmul(means[kept], means[kept].T) for means in (x_means, y_means))
    return not len(kept) or squared_norm([weights[row] for row in kept], *grams) == 0


def _witness_law(terms: Padded, c: int) -> tuple[Any, Any] | None:
    """Supports of X and Y such that κ_c ≠ 0 when they are uniform and independent, if a few tries find any."""
    for side in terms.sides[0] + terms.sides[1]:
        require_small(side)
    for supports in zip(_supports(terms.sides[0]), _supports(terms.sides[1])):
        rows = perm(terms.order, c) * len(terms.scales)
        most_read = [max(len(_points_read(a)) for a in side) for side in terms.sides]
        if any(
            len(support) ** read > MAX_LAW_TUPLES or rows * len(support) ** c > MAX_TABLE or rows > 50_000
            for support, read in zip(supports, most_read)
        ):
            continue
        x_means, y_means = (
            np.concatenate([_law_means(a, support, c, read) for a in side])
            for side, support, read in zip(terms.sides, supports, most_read)
        )
        weights = [scale for scale in terms.scales for _ in range(perm(terms.order, c))]
        if not _products_vanish(weights, x_means, y_means):
            return supports[0].tolist(), supports[1].tolist()
    return None


def _points_read(side: SignedSum) -> list[int]:
    return sorted({cell // side.dim for cell in side.cells})


def _supports(sides: list[SignedSum]) -> Iterator[np.ndarray]:
    """Two and three points on the diagonal, points at which the first term is not zero, then random ones."""
    dim = sides[0].dim
    yield from (np.repeat(np.arange(size)[:, None], dim, axis=1) for size in (2, 3))
    try:
        witness = find_nonzero(sides[0])
    except Undecided:
        witness = None
    yield np.zeros((1, dim), int) if witness is None else np.unique(witness, axis=0)
    yield from (probe for size in (3, 4, 5) for probe in probe_patterns(size, dim)[:3])


def _law_means(side: SignedSum, support: np.ndarray, c: int, most_read: int) -> np.ndarray:
    """k^most_read · F_S under the uniform law on k points: a row for each S, a column for each c points."""
    k, read = len(support), _points_read(side)
    cells = [np.zeros((), int)] * (side.order * side.dim)
    for axis, point in enumerate(read):
        for coordinate in range(side.dim):
            cells[point * side.dim + coordinate] = support[:, coordinate].reshape(-1, *[1] * (len(read) - 1 - axis))
    values = np.broadcast_to(side.on_cells(cells), (k,) * len(read))

    @lru_cache(None)
    def margin(kept: frozenset[int]) -> np.ndarray:
        others = tuple(axis for axis, point in enumerate(read) if point not in kept)
        return values.sum(axis=others, dtype=np.int64) * k ** (most_read - len(others))

    means = []
    for positions in permutations(range(side.order), c):
        ascending = sorted(positions)
        mean = margin(frozenset(positions).intersection(read)).reshape([k if p in read else 1 for p in ascending])
        means.append(np.broadcast_to(mean.transpose([ascending.index(p) for p in positions]), (k,) * c).ravel())
    return np.array(means)


def _table_vanishes(terms: Padded, c: int) -> bool:
    """Whether κ_c ≡ 0 under all laws: a mean over independent copies is always zero only if the summand,
    symmetrised in those copies, is zero on every rank pattern."""
    m = terms.order
    count = max(pattern_count(m, side[0].dim) for side in terms.sides)
    if count > MAX_PATTERNS or count * perm(m, c) * len(terms.scales) > MAX_TABLE:
        raise Undecided(
            f"neither the lemma nor a small law settles {c} fixed point{'s' * (c > 1)}, "
            "and the table of rank patterns is too large"
        )
    tables = []
    for side in terms.sides:
        patterns = all_patterns(m, side[0].dim)
        codes = (patterns - 1).astype(np.int64) @ m ** np.arange(side[0].dim)
        codes[:, c:].sort(axis=1)
        orbits = np.unique(codes @ (m ** side[0].dim) ** np.arange(m), return_inverse=True)[1]
        arrangements = [np.argsort([*S, *(p for p in range(m) if p not in S)]) for S in permutations(range(m), c)]
        sums = [np.bincount(orbits, a(patterns[:, places])) for a in side for places in arrangements]
        tables.append(np.array(sums).astype(np.int64))
    return _products_vanish([scale for scale in terms.scales for _ in range(perm(m, c))], *tables)
