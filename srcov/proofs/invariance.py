"""The permutations of points that leave indicators unchanged.

The group is built along a chain of stabilisers. For each point and each image that it is not yet known to
have, a backtracking search assigns the other points. A partial assignment is dropped as soon as three-valued
evaluation shows that it changes the indicator on some probe. A complete one is proved by the solver, or its
counterexample joins the probes. So the generators are proved, and every other permutation is refuted.
"""

import warnings
from contextlib import suppress
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np
from sympy.combinatorics import PermutationGroup

from ..errors import Undecided, UndecidedWarning, whole_number
from ..indicators.base import Indicator, require_indicator
from ..indicators.circuit import CALL, LESS, TRUE, Gate
from ..indicators.patterns import probe_patterns
from ..indicators.signed_sum import SignedSum, cell_grid
from ..measures.algebra import SRC, Dims, Measure
from ..measures.groups import Images, sympy_group
from .solver import find_nonzero

MAX_STEPS = 5_000_000


class _Known(NamedTuple):
    """The probes, one a bit, on which a gate is surely true and surely false."""

    true: int
    false: int

    def __invert__(self) -> "_Known":
        return _Known(self.false, self.true)

    def __and__(self, other: "_Known") -> "_Known":
        return _Known(self.true & other.true, self.false | other.false)

    def __xor__(self, other: "_Known") -> "_Known":
        return ~(~(self & ~other) & ~(~self & other))


def _known(truth: np.ndarray) -> _Known:
    return _Known(*(int.from_bytes(np.packbits(bits).tobytes(), "big") for bits in (truth, ~truth)))


class _Judge:
    """Tests maps from positions to points against one indicator."""

    def __init__(self, indicator: Indicator, dim: int, order: int) -> None:
        self.expression = SignedSum.of(indicator, dim).reading(cell_grid(indicator.order, dim), order, dim)
        self.positions = {cell // dim for cell in self.expression.cells}
        circuit, needed, _ = self.expression.lowered
        self.steps = 1 + sum(len(circuit.gates[number].inputs) for number in needed)
        self._use(probe_patterns(order, dim))

    def _use(self, probes: np.ndarray) -> None:
        self._probes = probes
        # The sum is the indicator's one output gate or its negation; these are that gate's values.
        self._expected = _known(self.expression(probes) != self.expression.lowered[2].get(TRUE, 0))
        self._less = lru_cache(None)(lambda i, j, c: _known(probes[:, i, c] < probes[:, j, c]))

    def allows(self, images: dict[int, int]) -> bool:
        """False if no completion of the partial map can be a symmetry."""
        circuit, needed, outputs = self.expression.lowered
        dim = self.expression.dim

        def leaf(gate: Gate) -> _Known:
            if gate.kind == LESS:
                (i, c), j = divmod(gate.inputs[0], dim), gate.inputs[1] // dim
                if i in images and j in images:
                    return self._less(images[i], images[j], c)
            return _Known(0, 0 if gate.kind in (LESS, CALL) else -1)

        values = circuit.run(needed, leaf)
        results = (values[literal >> 1] for literal in outputs if literal != TRUE)
        return not any(known.true & self._expected.false | known.false & self._expected.true for known in results)

    def proves(self, images: Images) -> bool:
        own = self.expression
        moved = own.reading(cell_grid(own.order, own.dim)[list(images)], own.order, own.dim)
        witness = find_nonzero(moved - own)
        if witness is not None:
            self._use(np.concatenate([self._probes, witness[None]]))
        return witness is None


def orbit(start: Images, generators: tuple[Images, ...] | list[Images], limit: int = 1_000_000) -> set[Images]:
    """The images of a tuple of points under the group generated."""
    found, queue = {start}, [start]
    for member in queue:
        new = {tuple([images[point] for point in member]) for images in generators} - found
        found |= new
        queue += new
        if len(found) > limit:
            raise Undecided(f"the fixed points have more than {limit:,} images under the invariance group")
    return found


@lru_cache(maxsize=512)
def symmetries(indicators: frozenset[tuple[Indicator, int]], order: int) -> tuple[Images, ...]:
    """Generators of the permutations of `order` points that fix every (indicator, dimension) given."""
    judges = [_Judge(indicator, dim, order) for indicator, dim in indicators]
    read = sorted(set().union(*(judge.positions for judge in judges)))
    base = read + [point for point in range(order) if point not in read]
    steps_left = MAX_STEPS

    def complete(images: dict[int, int]) -> Images | None:
        nonlocal steps_left
        steps_left -= sum(judge.steps for judge in judges)
        if steps_left < 0:
            raise Undecided(f"the search for symmetries passed its limit of {MAX_STEPS:,} steps")
        if not all(judge.allows(images) for judge in judges):
            return None
        free = [point for point in base if point not in images.values()]
        if len(images) >= len(read):  # The other positions are never read, so any completion is as good.
            images = images | dict(zip(base[len(images) :], free))
            whole = tuple(images[position] for position in range(order))
            steps_left -= 1_000 * len(judges)
            return whole if all(judge.proves(whole) for judge in judges) else None
        position = base[len(images)]
        free.sort(key=lambda point: point != position)
        return next(filter(None, (complete(images | {position: point}) for point in free)), None)

    generators: list[Images] = []
    for level in reversed(range(order)):
        settled: set[Images] = {(base[level],)}
        for target in base[level + 1 :]:
            if (target,) not in settled:
                found = complete({point: point for point in base[:level]} | {base[level]: target})
                generators += [found] if found else []
                settled |= orbit((target,), generators)
    return tuple(generators)


def measure_symmetries(measure: Measure, dims: Dims, sides: str = "xy") -> tuple[Images, ...]:
    """Generators of G_X, of G_Y or of their intersection; for a sum, of what all its terms share."""
    indicators = {(term.indicator_x, dims[0]) for term in measure.terms if "x" in sides}
    indicators |= {(term.indicator_y, dims[1]) for term in measure.terms if "y" in sides}
    return symmetries(frozenset(indicators), measure.order)


@lru_cache(maxsize=512)
def some_symmetries(term: SRC, dims: Dims, sides: str) -> tuple[Images, ...]:
    """`measure_symmetries`, or if that is undecided, the proved swaps among the points that H moves."""
    with suppress(Undecided):
        return measure_symmetries(term, dims, sides)
    indicators = zip("xy", (term.indicator_x, term.indicator_y), dims)
    judges = [_Judge(indicator, dim, term.order) for side, indicator, dim in indicators if side in sides]
    pairs = combinations(sorted(term._group.moved), 2)
    swaps = ({point: point for point in range(term.order)} | {i: j, j: i} for i, j in pairs)
    return tuple(
        tuple(own.values())
        for own in swaps
        if all(judge.allows(own) and judge.proves(tuple(own.values())) for judge in judges)
    )


def invariance_group(indicator: Indicator, dim: int = 1) -> PermutationGroup | None:
    """The group of permutations σ with I(σw) = I(w) for all points w of dimension `dim`, ties included.

    Returns
    -------
    sympy.combinatorics.PermutationGroup or None
        Its degree is the indicator's order. ``None`` comes with an `UndecidedWarning` that gives the reason.

    Examples
    --------
    >>> w = srcov.points(4)
    >>> srcov.invariance_group(w[0, 1] < w[2, 3], dim=3).order()
    4
    """
    dim = whole_number(dim, "dim", 1)
    require_indicator(indicator, "indicator")._check_dim(dim, "each point")
    try:
        return sympy_group(symmetries(frozenset({(indicator, dim)}), indicator.order), indicator.order)
    except Undecided as reason:
        warnings.warn(f"the invariance group is undecided: {reason}", UndecidedWarning, stacklevel=2)
        return None
