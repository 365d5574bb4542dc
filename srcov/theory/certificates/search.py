"""Search for squares that add up to a measure, less a multiple of R̄, the mean of R over the four orientations.

The multiple is one more unknown, a Gram matrix of size 1. Each round looks for the solution that lies deepest inside
the cone of positive semidefinite matrices. If it is strictly inside, it is rounded. If it is on the boundary, the
blocks lose the directions in which it vanishes, and the next round begins. So the multiple of R̄ comes out positive
whenever it can, and the one search serves both for non-negativity and for consistency.
"""

from collections.abc import Callable
from fractions import Fraction

import numpy as np
from scipy import linalg, sparse

from ...errors import Undecided
from ...runtime.budget import DEFAULT_BUDGET
from .faces import smaller_face
from .identities import Vector, solve
from .interior import Iterate, central_path, triangle
from .known_squares import Decomposition, hoeffding_vectors
from .patterns import patterns
from .programme import Block, all_blocks, equation_numbers
from .rounding import exact_squares, independent_rows

_LARGEST_COEFFICIENT = 10**60
_BYTES_WITH_TIES = 1.2e9

# These are relative to a target whose largest entry is 1.
_SMALLEST_GAP = 1e-10
_SMALLEST_MARGIN = 1e-7

# Along the central path an eigenvalue that is bound for 0 falls like the gap, its square root, or a higher root.
# The first choice takes the square roots too, and saves rounds. The second is safer.
_RATES_OF_FALL = (0.35, 0.8)

_NO_SQUARES = "the numerical search found no sum of squares of six points"

Report = Callable[[str], None]


class _DeadEnd(Undecided):
    """This face has no solution that can be made exact."""


def find_squares(measure: Vector, continuous: bool, report: Report) -> Decomposition:
    """A decomposition that is meant to be exact, and has yet to be checked. Raises `Undecided` if none is found.

    `report` is told of each step, and may raise to end the search.
    """
    report("setting up the equations")
    weights = [Fraction(0)] * 8
    averaged = not _asymmetric_part(measure, continuous).whole.any()
    if not averaged and not continuous:
        weights, measure = _made_symmetric(measure)
        averaged = True

    if not measure.whole.any():
        return Decomposition(weights[:4], weights[4:], averaged, [])
    if max(abs(measure.whole)) > _LARGEST_COEFFICIENT:
        raise Undecided("the measure's factors have too many digits for a certificate")

    if not continuous and not DEFAULT_BUDGET.allows(memory=_BYTES_WITH_TIES):
        raise Undecided(f"the search for squares with ties needs {_BYTES_WITH_TIES / 1e9:g} GB of free memory")

    numbers = equation_numbers(continuous, averaged)
    target = _summed(measure.whole, numbers)
    mean_r = Vector.of([(r.unit / 4, r.whole) for r in hoeffding_vectors(continuous)[:4]], len(numbers))
    r_column = sparse.csr_array(_summed(mean_r.whole, numbers).astype(np.int64)[:, None])
    blocks = [*all_blocks(continuous, averaged), Block(None, np.eye(1, dtype=np.int64), r_column)]

    face, grams = _interior_point(blocks, target, np.arange(len(target)), report, round_number=1)
    report("making the solution exact")
    bound, squares = exact_squares(face, grams, target, measure.unit, mean_r.unit)
    return Decomposition([weight + bound / 4 for weight in weights[:4]], weights[4:], averaged, squares)


def _summed(coefficients: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """The total of the coefficients in each equation."""
    totals = np.zeros(numbers.max() + 1, object)
    np.add.at(totals, numbers, coefficients)
    return totals


def _asymmetric_part(vector: Vector, continuous: bool) -> Vector:
    """The vector less its mean over the symmetries of the axes."""
    total = vector.whole[patterns(continuous).symmetries()].sum(axis=0)
    return Vector.of([(vector.unit, vector.whole), (-vector.unit / 8, total)], len(total))


def _made_symmetric(measure: Vector) -> tuple[list[Fraction], Vector]:
    """The least weights of R and D, in each orientation, that leave a symmetric remainder; and that remainder."""
    hoeffding = hoeffding_vectors(False)
    found = solve(_asymmetric_part(measure, False), [_asymmetric_part(each, False) for each in hoeffding])
    if found is None:
        raise Undecided(
            "with ties, squares are sought only for a measure that stays the same when an axis is reversed or X and Y "
            "are exchanged, apart from multiples of D and R"
        )
    weights = [weight - min(four) for four in (found[:4], found[4:]) for weight in four]
    taken = [(-weight * each.unit, each.whole) for weight, each in zip(weights, hoeffding)]
    return weights, Vector.of([measure, *taken], len(measure.whole))


def _interior_point(
    blocks: list[Block], target: np.ndarray, candidates: np.ndarray, report: Report, round_number: int
) -> tuple[list[Block], list[np.ndarray]]:
    """A face, and positive definite Gram matrices on it that meet the equations to rounding error.

    Any equation that is not among the `candidates` is known to follow from them.
    """
    if not blocks:
        raise _DeadEnd(_NO_SQUARES)
    equations, right_sides, rows = _numerical_equations(blocks, target.astype(float), candidates)
    largest = np.abs(right_sides).max()
    path = []
    for iterate in central_path(equations, right_sides / largest, [block.size for block in blocks]):
        report(f"round {round_number}, {len(rows):,} equations, gap {iterate.gap:.0e}")
        path.append(iterate)
        if iterate.margin > max(iterate.gap, 1000 * iterate.error, _SMALLEST_MARGIN):
            grams = [
                (matrix + iterate.margin * np.eye(block.size)) / np.outer(block.lengths, block.lengths) * largest
                for block, matrix in zip(blocks, iterate.primal)
            ]
            return blocks, grams
        if iterate.ceiling < -max(iterate.gap, 1000 * iterate.error, _SMALLEST_MARGIN):
            raise _DeadEnd(_NO_SQUARES)
        if iterate.gap < max(_SMALLEST_GAP, iterate.error / 10):
            break

    tried = [[block.size for block in blocks]]
    for rate in _RATES_OF_FALL:
        face = _face_shown_by(path, blocks, rate)
        if [block.size for block in face] not in tried:
            tried.append([block.size for block in face])
            try:
                return _interior_point(face, target, rows, report, round_number + 1)
            except _DeadEnd:
                continue
    raise _DeadEnd("a sum of squares seems to exist, to rounding error, but could not be made exact")


def _face_shown_by(path: list[Iterate], blocks: list[Block], rate: float) -> list[Block]:
    """Compare the last iterate that rounding has not spoilt with one whose gap was a hundred times as wide."""
    later = next((iterate for iterate in reversed(path) if iterate.gap > 3 * iterate.error), path[-1])
    earlier = next((iterate for iterate in reversed(path) if iterate.gap > 100 * later.gap), None)
    if earlier is None:
        return blocks
    return smaller_face(blocks, earlier.primal, later.primal, fall=(earlier.gap / later.gap) ** rate)


def _numerical_equations(
    blocks: list[Block], target: np.ndarray, candidates: np.ndarray
) -> tuple[sparse.csr_array, np.ndarray, np.ndarray]:
    """Independent equations of length 1 on the packed matrices, their right sides, and their numbers."""
    parts = []
    for block in blocks:
        rows, columns, factors = triangle(block.size)
        scales = factors / (block.lengths[rows] * block.lengths[columns])
        parts.append(block.equations[:, rows * block.size + columns] @ sparse.diags_array(scales))
    equations = sparse.hstack(parts, format="csr")
    lengths = np.sqrt((equations * equations).sum(axis=1))
    lengths[lengths == 0] = 1
    equations = sparse.diags_array(1 / lengths) @ equations
    target = target / lengths

    chosen, factor = independent_rows(equations[candidates])
    chosen = candidates[chosen]
    solution = equations[chosen].T @ linalg.cho_solve((factor, False), target[chosen])
    if np.abs(equations @ solution - target).max() > 1e-7 * np.abs(target).max():
        raise _DeadEnd(_NO_SQUARES)
    chosen = np.sort(chosen)
    return equations[chosen], target[chosen], chosen
