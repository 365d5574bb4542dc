"""Leave out each row from D, and from every squared minor whose cut point is one observation.

The kernel's sum is Σ_j f(A, B, C, E), where A, B, C and E count the rows in the four cells of the cut at row j.
Without row i the cut at i goes, and at every other cut one count falls by 1, which changes f by an amount that
depends only on that cut and that cell. So the work is the estimator's in reverse: for each row, add up those
amounts over the cuts that have it in each cell.
"""

from collections import defaultdict
from functools import partial

import numpy as np

from ...data.sample import Sample
from ...language.measures.minors import Minor
from ...native.jit import compiled
from ...runtime.work import Work
from .. import timings
from ..derived.counts.sweep import ANY, AT_LEAST
from ..method import Task
from ..orthants.dominance import dominance_cost, dominated
from ..orthants.joint_minors import cell_polynomials
from .plane import Plane, plane_of
from .ways import Changes, Way
from .weights_above import weights_above, weights_above_seconds

_ORDER = 5


@compiled
def minor_and_changes(a: float, b: float, c: float, e: float, distinct_rows: float) -> tuple[float, ...]:
    """f, and what it gains when A, B, C or E falls by 1.

    f = (AE − BC)² − `distinct_rows` · [AE(A + E − 1) + BC(B + C − 1)], where `distinct_rows` is 1 or 0.
    """
    minor = a * e - b * c
    value = minor * minor - distinct_rows * (a * e * (a + e - 1) + b * c * (b + c - 1))
    without_a = e * (e - 2 * minor + distinct_rows * (2 * a + e - 2))
    without_b = c * (c + 2 * minor + distinct_rows * (2 * b + c - 2))
    without_c = b * (b + 2 * minor + distinct_rows * (2 * c + b - 2))
    without_e = a * (a - 2 * minor + distinct_rows * (2 * e + a - 2))
    return value, without_a, without_b, without_c, without_e


@compiled
def _at_each_cut(cells: np.ndarray, distinct_rows: float) -> np.ndarray:
    """`minor_and_changes` for each column of A, B, C and E. A U-statistic does not count the cut's row, in A."""
    result = np.empty((5, cells.shape[1]))
    for j in range(cells.shape[1]):
        values = minor_and_changes(cells[0, j] - distinct_rows, cells[1, j], cells[2, j], cells[3, j], distinct_rows)
        for place in range(5):
            result[place, j] = values[place]
    return result


def hoeffding_d(repeats: bool, plane: Plane) -> Changes:
    """D of two single columns, for each cell."""
    joint = plane.corners[0]
    cells = np.empty((4, plane.size))
    cells[0] = joint
    cells[1] = plane.x.at_most - joint
    cells[2] = plane.y.at_most - joint
    cells[3] = plane.n - plane.x.at_most - cells[2]
    value, without_a, without_b, without_c, without_e = _at_each_cut(cells, float(not repeats))

    # Every cut starts with the row in E, and is corrected where its x, its y or both are at least the row's.
    by_cell = plane.sums(without_b - without_e, AT_LEAST, ANY)
    by_cell += plane.sums(without_c - without_e, ANY, AT_LEAST)
    by_cell += plane.sums(without_a - without_b - without_c + without_e, AT_LEAST, AT_LEAST)
    by_cell -= value + without_a  # The cut at the row itself, which has it in A.
    return Changes(plane.total(value + without_e), by_cell)


def _bivariate(repeats: bool, sample: Sample, work: Work) -> Changes:
    plane = plane_of(sample)
    common, by_cell = hoeffding_d(repeats, plane)
    return Changes(common, by_cell.take(plane.cell_of_row))


def _multivariate(minor: Minor, repeats: bool, sample: Sample, work: Work) -> Changes:
    """Being in a cell is a signed sum of events "at or below the cut in these columns", so each set is one pass."""
    ranks, counts, cell_of_row = sample.distinct
    polynomials = cell_polynomials(minor)
    cells = np.zeros((4, len(counts)))
    for cell, polynomial in zip(cells, polynomials):
        for columns, coefficient in polynomial.items():
            cell += coefficient * dominated(sample, columns, work)
    value, *changes = _at_each_cut(cells, float(not repeats))

    weights_of: dict[tuple[int, ...], np.ndarray] = defaultdict(lambda: np.zeros(len(counts)))
    for change, polynomial in zip(changes, polynomials):
        for columns, coefficient in polynomial.items():
            weights_of[columns] += coefficient * counts * change
    common = float(counts @ value + weights_of.pop((), np.zeros(1)).sum())
    by_cell = -(value + changes[0])
    for columns, weights in weights_of.items():
        by_cell += weights_above(ranks.take(columns, axis=0), weights, work)
    return Changes(common, by_cell.take(cell_of_row))


def ways(minor: Minor, task: Task) -> list[Way]:
    cost = timings.LEFT_OUT_TREES
    seconds = 4 * (cost.call + cost.cell_and_pass * task.distinct) + cost.row * task.n
    memory = 40 * task.n + 160 * task.distinct
    if minor.dims == (1, 1):
        return [Way(seconds, memory, _ORDER, partial(_bivariate, task.v))]
    column_sets = {columns for polynomial in cell_polynomials(minor) for columns in polynomial if columns}
    for columns in column_sets:
        seconds += dominance_cost(len(columns), task.n, task.distinct)[0]
        seconds += weights_above_seconds(len(columns), task.distinct)
    memory += task.distinct * (16 * len(column_sets) + 20 * sum(minor.dims))
    return [Way(seconds, memory, _ORDER, partial(_multivariate, minor, task.v))]
