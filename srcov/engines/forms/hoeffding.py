"""D and R of two columns, in O(n log n) with ties.

A cut at (x_i, y_j) has N rows at or below it, P_i at or below x_i and Q_j at or below y_j. D takes j = i, and R
every j. G and H count the rows at or above a value of x and of y.
"""

from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from ...compiled.jit import compiled
from ...compiled.memory import aligned_zeros, empty
from ...compiled.wide import int128, int256
from ...proofs.recognition import Form
from ..counting.sweep import ABOVE, AT_LEAST, AT_MOST, TIE, Cells, corners, over_cells, relate, span
from ..method import Method, Task
from .bivariate import concordance, sweep_method, untied_tau_star
from .joint_minors import orthant_minor


@compiled
def _own_cuts(cells: Cells, joint: np.ndarray, removed: int, repeats: bool) -> Any:
    """Σ_i of the squared minor at the cut (x_i, y_i), with `removed` rows taken from the lowest quadrant."""
    total = int256(0)
    for i in range(len(joint)):
        p, q = span(cells.x_below, cells.x, i, cells.n)[1], span(cells.y_below, cells.y, i, cells.n)[1]
        minor = int256(orthant_minor(cells.n, p, q, joint[i], removed, repeats))
        total += minor if cells.counts[i] == 1 else minor * cells.counts[i]
    return total


def _hoeffding_d(cells: Cells, repeats: bool) -> Any:
    return _own_cuts(cells, corners(cells)[0], int(not repeats), repeats)


def _hoeffding_r_untied(cells: Cells, repeats: bool) -> Any:
    """288 times the sum, from τ* = 12 D + 24 R, which holds only without ties."""
    n = cells.n
    joint, left, under = corners(cells)
    d = _own_cuts(cells, joint, 1, False)
    return (untied_tau_star(cells, concordance(cells, joint, left, under)) * (n - 4) - d * 144) * (n - 5)


@compiled
def _at_least(below: np.ndarray, levels: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """G or H for each cell, times its count."""
    result = empty(len(counts), np.int64)
    for i in range(len(counts)):
        result[i] = counts[i] * (below[-1] - span(below, levels, i, below[-1])[0])
    return result


@compiled
def _tail_sums(below: np.ndarray, shift: int) -> np.ndarray:
    """For each level, the sum of P − shift (or of Q − shift) over the rows at or above it."""
    tails = aligned_zeros(len(below))
    for level in range(len(below) - 2, -1, -1):
        tails[level] = tails[level + 1] + (below[level + 1] - below[level]) * (below[level + 1] - shift)
    return tails


@compiled
def _squared_counts(cells: Cells, joint: np.ndarray, under: np.ndarray) -> tuple[Any, np.ndarray]:
    """Σ_ij N² = Σ_kl min(G_k, G_l) min(H_k, H_l), and Z_i = Σ_{x_k ≤ x_i} min(H_i, H_k) = Σ_j N [y_i ≤ y_j]."""
    n, counts = cells.n, cells.counts
    heights = _at_least(cells.y_below, cells.y, counts)
    z, same_x = relate(cells, heights, AT_MOST, ABOVE), relate(cells, heights, TIE, ABOVE)
    total = int256(0)
    for i in range(len(counts)):
        g, h = n - span(cells.x_below, cells.x, i, n)[0], n - span(cells.y_below, cells.y, i, n)[0]
        z[i] += h * joint[i]
        total += int128(2 * z[i] - same_x[i] - h * under[i]) * (g * counts[i])
    return total, z


def _hoeffding_r_v(cells: Cells, repeats: bool) -> Any:
    """Σ_ij (n N − P_i Q_j)²."""
    n, counts = cells.n, cells.counts
    joint, _, under = corners(cells)
    squares = _squared_counts(cells, joint, under)[0]
    p_tails, q_tails = _tail_sums(cells.x_below, 0), _tail_sums(cells.y_below, 0)
    cross, p_squares, q_squares = int256(0), int128(0), int128(0)
    for i in range(len(counts)):
        p, q = cells.x_below[cells.x[i] + 1], cells.y_below[cells.y[i] + 1]
        cross += int256(p_tails[cells.x[i]]) * q_tails[cells.y[i]] * counts[i]
        p_squares += int128(p * p) * counts[i]
        q_squares += int128(q * q) * counts[i]
    return (squares * n - cross * 2) * n + int256(p_squares) * q_squares


@compiled
def _crossed_counts(cells: Cells, joint: np.ndarray, left: np.ndarray, under: np.ndarray) -> Any:
    """6 Σ_ij N [y_i ≤ y_j] [x_j ≤ x_i]. This counts triples of rows, and so follows from the counts at each.

    `left` counts the rows with the same y and no greater x, and `under` those with the same x and no greater y.
    """
    n = cells.n
    total = int128(n * n) * n
    for i in range(len(joint)):
        (x_low, p), (y_low, q) = span(cells.x_below, cells.x, i, n), span(cells.y_below, cells.y, i, n)
        same_x, same_y, t = p - x_low, q - y_low, cells.counts[i]
        term = int128(same_x) * (3 * p - same_x) + int128(same_y) * (3 * q - same_y)
        term += int128(joint[i]) * (3 * (t - joint[i])) + int128(left[i]) * (6 * under[i])
        total += (term + int128(t) * (t - 3 * (left[i] + under[i]))) * t
    return total


def _hoeffding_r(cells: Cells, repeats: bool) -> Any:
    """6 times the sum over i ≠ j of Hoeffding's summand on the other n − 2 rows,

        (n − 3)(n − 4) A(A − 1) − 2(n − 3)(p − β)(q − α) A + (p + 1 − β)(p − β)(q + 1 − α)(q − α),

    where p = P_i − 2, q = Q_j − 2, α = [y_i ≤ y_j], β = [x_j ≤ x_i] and A = N − α − β. Multiplied out and
    summed over all i and j, each product is a sum over cells. The terms with i = j are then taken away.
    """
    n, counts = cells.n, cells.counts
    joint, left, under = corners(cells)
    first, z_x = _squared_counts(cells, joint, under)
    z_y = relate(cells, _at_least(cells.x_below, cells.x, counts), ABOVE, AT_MOST)
    heights, y_tails = empty(len(counts), np.int64), _tail_sums(cells.y_below, 2)
    q_tails = empty(len(counts), np.int64)
    for i in range(len(counts)):
        heights[i], q_tails[i] = counts[i] * (cells.y_below[cells.y[i] + 1] - 2), y_tails[cells.y[i]]
    crossed_q = relate(cells, heights, AT_MOST, AT_LEAST)
    p_tails = _tail_sums(cells.x_below, 2)
    second, third, p_pairs, q_pairs = int256(0), int256(0), int128(0), int128(0)
    for i in range(len(counts)):
        (x_low, p), (y_low, q) = span(cells.x_below, cells.x, i, n), span(cells.y_below, cells.y, i, n)
        x, t, p, q, g, h = cells.x[i], counts[i], p - 2, q - 2, n - x_low, n - y_low
        upper_left, lower_right = p + 2 - joint[i] + left[i], q + 2 - joint[i] + under[i]
        z = z_y[i] + g * joint[i]
        first += (int128(g + h + upper_left - z_x[i] - z) * 2 - g * h) * t
        two = int128(p_tails[x]) * q_tails[i] - int128(z_x[i] + q_tails[i] - h - upper_left) * p
        two -= int128(z + p_tails[x] - g - lower_right) * q + 2 * upper_left
        three = (int128(crossed_q[i]) * 2 - int128(q_tails[i]) * (p + 1)) * p - int128(p_tails[x]) * (q * (q + 1))
        second += int256(two) if t == 1 else int256(two) * t
        third += int256(three) if t == 1 else int256(three) * t
        p_pairs += int128(p * (p + 1)) * t
        q_pairs += int128(q * (q + 1)) * t
    total = (first * (n - 4) - second * 2) * (n - 3) + third * 2 + int256(p_pairs) * q_pairs
    crossed = int256(_crossed_counts(cells, joint, left, under)) * (2 * (n - 3))
    return (total - _own_cuts(cells, joint, 2, False)) * 6 - crossed


_BATCHES = {form: over_cells(form) for form in (_hoeffding_d, _hoeffding_r, _hoeffding_r_untied, _hoeffding_r_v)}


def methods(form: Form, task: Task) -> list[Method]:
    if form.name == "D":
        total, sweeps, divisor = _hoeffding_d, 1, 1
    elif task.v:
        total, sweeps, divisor = _hoeffding_r_v, 2, 1
    elif any(task.ties):
        total, sweeps, divisor = _hoeffding_r, 4, 6
    else:
        total, sweeps, divisor = _hoeffding_r_untied, 2, 288
    return [sweep_method(task, form.name, form.order, sweeps, partial(_BATCHES[total], task.v), Fraction(1, divisor))]
