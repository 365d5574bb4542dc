"""The permutations of points that leave indicators unchanged.

Trying all m! permutations is out of the question, so the group is built along a chain of stabilisers (Sims 1970). First
find the symmetries that fix all points but the last two, then those that fix all but the last three, and so on. At each
level one symmetry is needed for each new place to which that level's point can go, and a backtracking search looks for
it.

For [w0, w1 < w2, w3]: fixing 0 and 1, point 2 can go to 3, which gives (2 3). Fixing 0, point 1 can go nowhere. Point 0
can go to 1, which gives (0 1), but not to 2, and so not to 3 either. The group is ⟨(0 1), (2 3)⟩.

A partial assignment is dropped as soon as it is seen to change the indicator on some probe. A complete one is proved
by the solver, or its counterexample joins the probes. So the generators are proved, and all else is refuted.
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from ...errors import Undecided, UndecidedWarning, warn, whole_number
from ...language.indicators.base import Indicator, require_indicator
from ...language.indicators.circuit import AND, CONSTANT, LESS, TRUE, XOR, packed
from ...language.indicators.patterns import probe_patterns
from ...language.indicators.signed_sum import SignedSum, cell_grid
from ...language.measures.algebra import SRC, Dims, Measure
from ...language.measures.groups import Images, images_of, sympy_group
from .budget import PROOF_SECONDS, OutOfTime, seconds_left, time_limit
from .influence import cells_seen_to_matter, nonzero_points
from .solver import find_nonzero, require_small

if TYPE_CHECKING:
    from sympy.combinatorics import PermutationGroup

MAX_STEPS = 5_000_000
MAX_ORBIT = 1_000_000
_STEPS_A_PROOF = 1_000

Placed = frozenset[tuple[Indicator, int]]  # Indicators, each with its dimension.


def _permuted(expression: SignedSum, images: Images) -> SignedSum:
    cells = cell_grid(expression.order, expression.dim)[list(images)]
    return expression.reading(cells, expression.order, expression.dim)


class _Judge:
    """Tests maps from positions to points against one indicator."""

    def __init__(self, indicator: Indicator, dim: int, order: int) -> None:
        expression = SignedSum.of(indicator, dim).reading(cell_grid(indicator.order, dim), order, dim)
        require_small(expression)
        seconds_left()
        probes = probe_patterns(order, dim)
        # The negation has the same symmetries, and the rarer of the two shows more of them to be false.
        if expression(probes).mean() > 1 / 2:
            expression = SignedSum.of(~indicator, dim).reading(cell_grid(indicator.order, dim), order, dim)
        self.expression = expression
        circuit, needed, _ = expression.lowered
        self.steps = 1 + sum(len(circuit.gates[number].inputs) for number in needed)
        self._mentioned = self._coordinates_by_point(expression.cells)
        self._matter = self._coordinates_by_point(cells_seen_to_matter(expression))
        self._use(np.concatenate([probes, nonzero_points(expression)[:1]]))

    def _coordinates_by_point(self, cells: set[int] | frozenset[int]) -> list[set[int]]:
        coordinates: list[set[int]] = [set() for _ in range(self.expression.order)]
        for cell in cells:
            point, coordinate = divmod(cell, self.expression.dim)
            coordinates[point].add(coordinate)
        return coordinates

    def _use(self, probes: np.ndarray) -> None:
        self._probes = probes
        # The indicator is its circuit's one output gate or the negation. These are that gate's values.
        constant = self.expression.lowered.outputs.get(TRUE, 0)
        self._expected = packed(self.expression(probes) != constant)
        self._less = lru_cache(None)(lambda i, j, c: packed(probes[:, i, c] < probes[:, j, c]))

    def may_send(self, position: int, point: int) -> bool:
        """False if a coordinate that matters of one of the two is not even mentioned of the other."""
        return self._matter[position] <= self._mentioned[point] and self._matter[point] <= self._mentioned[position]

    def allows(self, images: dict[int, int]) -> bool:
        """False if no completion of the partial map can be a symmetry.

        The logic has three values, as a comparison with an unassigned position is unknown. Each literal has an
        integer whose bits mark the probes on which it is surely true. Where it is surely false, its negation's do.
        """
        circuit, needed, outputs = self.expression.lowered
        dim = self.expression.dim
        sure: dict[int, int] = {}
        for number in needed:
            kind, inputs, _ = circuit.gates[number]
            true = false = 0
            if kind == LESS:
                left = images.get(inputs[0] // dim)
                right = images.get(inputs[1] // dim)
                if left is not None and right is not None:
                    true = self._less(left, right, inputs[0] % dim)
                    false = ~true
            elif kind == AND:
                true = -1
                for literal in inputs:
                    true &= sure[literal]
                    false |= sure[literal ^ 1]
            elif kind == XOR:
                known = -1
                for literal in inputs:
                    known &= sure[literal] | sure[literal ^ 1]
                    true ^= sure[literal]
                false = known & ~true
                true &= known
            elif kind == CONSTANT:
                false = -1
            sure[2 * number] = true
            sure[2 * number + 1] = false

        every_probe = (1 << len(self._probes)) - 1
        for literal in outputs.keys() - {TRUE}:
            if (sure[literal] & ~self._expected | sure[literal ^ 1] & self._expected) & every_probe:
                return False
        return True

    def proves(self, images: Images) -> bool:
        """Whether the permutation is a symmetry."""
        witness = find_nonzero(_permuted(self.expression, images) - self.expression)
        if witness is not None:
            self._use(np.concatenate([self._probes, witness[None]]))
        return witness is None


class _Search:
    """The backtracking search for the symmetries that several indicators share."""

    def __init__(self, indicators: Placed, order: int) -> None:
        # Sorted, so that the work done does not vary with the hashes of strings.
        placed = sorted(indicators, key=repr)
        self.judges = [_Judge(indicator, dim, order) for indicator, dim in placed]
        self.read = sorted(set().union(*(judge.expression.points_read for judge in self.judges)))
        # Positions are assigned in this order. Those that no indicator reads come last.
        self.base = self.read + [point for point in range(order) if point not in self.read]
        self.steps = 0

    def generators(self) -> tuple[Images, ...]:
        generators: list[Images] = []
        for level, position in reversed(list(enumerate(self.base))):
            fixed = {point: point for point in self.base[:level]}
            settled: set[Images] = {(position,)}
            for target in self.base[level + 1 :]:
                if (target,) in settled:
                    continue
                found = self._extend(fixed, position, target)
                if found is not None:
                    generators.append(found)
                # The same answer holds for each point that the symmetries in hand exchange with the target.
                settled |= orbit((target,), generators)
        return tuple(generators)

    def _extend(self, assigned: dict[int, int], position: int, point: int) -> Images | None:
        """A symmetry that agrees with `assigned` and sends `position` to `point`, if there is one."""
        if not all(judge.may_send(position, point) for judge in self.judges):
            return None
        images = assigned | {position: point}
        for judge in self.judges:
            self._spend(judge.steps)
            if not judge.allows(images):
                return None

        taken = set(images.values())
        free = [other for other in self.base if other not in taken]
        if len(images) >= len(self.read):  # The other positions are never read, so any completion is as good.
            images.update(zip(self.base[len(images) :], free))
            whole = tuple(images[other] for other in range(len(self.base)))
            self._spend(_STEPS_A_PROOF * len(self.judges))
            return whole if all(judge.proves(whole) for judge in self.judges) else None

        next_position = self.base[len(images)]
        # Most symmetries move few points, so staying put is tried first.
        for candidate in sorted(free, key=lambda other: other != next_position):
            found = self._extend(images, next_position, candidate)
            if found is not None:
                return found
        return None

    def _spend(self, steps: int) -> None:
        self.steps += steps
        if self.steps > MAX_STEPS:
            raise Undecided(f"the search for symmetries passed its limit of {MAX_STEPS:,} steps")
        seconds_left()


def orbit(start: Images, generators: Sequence[Images]) -> set[Images]:
    """The images of a tuple of points under the group generated."""
    found = {start}
    queue = [start]
    for member in queue:
        new = {tuple([images[point] for point in member]) for images in generators} - found
        found |= new
        queue += new
        if len(found) > MAX_ORBIT:
            raise Undecided(f"the fixed points have more than {MAX_ORBIT:,} images under the invariance group")
    return found


@lru_cache(maxsize=512)
def _symmetries_or_reason(indicators: Placed, order: int) -> tuple[Images, ...] | str:
    """A failure is remembered too, since it is the costliest answer. One for lack of the caller's time is not."""
    try:
        with time_limit(PROOF_SECONDS):
            return _Search(indicators, order).generators()
    except OutOfTime as reason:
        seconds_left()
        return str(reason)
    except Undecided as reason:
        return str(reason)


def symmetries(indicators: Placed, order: int) -> tuple[Images, ...]:
    """Generators of the permutations of `order` points that fix every indicator given."""
    found = _symmetries_or_reason(indicators, order)
    if isinstance(found, str):
        raise Undecided(found)
    return found


def _indicators_of(terms: Sequence[SRC], dims: Dims, sides: str) -> Placed:
    x_indicators = [(term.indicator_x, dims[0]) for term in terms if "x" in sides]
    y_indicators = [(term.indicator_y, dims[1]) for term in terms if "y" in sides]
    return frozenset(x_indicators + y_indicators)


def measure_symmetries(measure: Measure, dims: Dims, sides: str = "xy") -> tuple[Images, ...]:
    """Generators of G_X, of G_Y or of their intersection; for a sum, of what all its terms share."""
    return symmetries(_indicators_of(measure.terms, dims, sides), measure.order)


@lru_cache(maxsize=512)
def is_symmetry(term: SRC, dims: Dims, images: Images) -> bool:
    """Whether one permutation fixes both indicators."""
    plain = [SignedSum.of(indicator, dim) for indicator, dim in _indicators_of([term], dims, "xy")]
    return all(find_nonzero(_permuted(expression, images) - expression) is None for expression in plain)


@lru_cache(maxsize=512)
def some_symmetries(term: SRC, dims: Dims, sides: str) -> tuple[Images, ...]:
    """`measure_symmetries`, or if that is undecided, the proved swaps among the points that H moves."""
    with suppress(Undecided):
        return measure_symmetries(term, dims, sides)
    judges = [_Judge(indicator, dim, term.order) for indicator, dim in _indicators_of([term], dims, sides)]
    proved = []
    for pair in combinations(sorted(term.signed_group.moved), 2):
        seconds_left()
        swap = images_of([pair], term.order)
        if all(judge.allows(dict(enumerate(swap))) and judge.proves(swap) for judge in judges):
            proved.append(swap)
    return tuple(proved)


def invariance_group(indicator: Indicator, dim: int = 1) -> "PermutationGroup | None":
    """The group of permutations σ with I(σw) = I(w) for all points w of dimension `dim`, ties included.

    Parameters
    ----------
    indicator : Indicator
        The condition whose symmetries are wanted.
    dim : int
        The number of coordinates of each point.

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
    require_indicator(indicator, "indicator").check_dim(dim, "each point")
    try:
        generators = symmetries(frozenset({(indicator, dim)}), indicator.order)
    except Undecided as reason:
        warn(f"the invariance group is undecided: {reason}", UndecidedWarning)
        return None
    return sympy_group(generators, indicator.order)
