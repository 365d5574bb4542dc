"""Bergsma and Dassios's τ*, for two single columns, in O(n log n) with ties.

τ* is E[a_X · a_Y] over four points. Here a_X is 1 if X parts them into {0, 1} and {2, 3}, one pair wholly below the
other, −1 if it parts them into {0, 2} and {1, 3}, and otherwise 0.

The estimator uses the sums a, b, k, p, q, t, u and v of `signs`, and the matrix S of the products
sx·sy. A product of three of those sums, such as Σ_i a_i b_i k_i, is itself a sum over four rows: i, and one for each
factor. So is bᵀS a. Each is therefore a count of the patterns that up to four rows can make, as τ*'s sum is, and

    12 Σ a_X a_Y  =  Σ_i f_i  −  36 bᵀS a  −  12 uᵀS v

for a cubic f. Its coefficients solve one linear equation for each pattern, ties included; the corner-tree engine
derives such formulas for any measure. Without ties p = q = t = 1 and u = v = 0, and little of f is left.

References
----------
Bergsma, W. and Dassios, A. (2014). A consistent test of independence based on a sign covariance related to Kendall's
tau. Bernoulli 20, 1006–1028.
Even-Zohar, C. and Leng, C. (2021). Counting small permutation patterns. SODA 2021, 2288–2302. Corner trees, and τ* in
O(n log n) without ties.
"""

from fractions import Fraction
from typing import Any

from ...language.forms import Form
from ...native.jit import compiled
from ...native.wide import int128, int256
from ..method import Method, Task
from .blocks import Cell
from .cell_sums import CellSum
from .signs import sign_sums, sweep_methods


@compiled
def _weights(cell: Cell) -> tuple[int, int]:
    """a and v. Neither needs the parts of the cell that are still unknown when it is weighed."""
    a = cell.x_low - (cell.n - cell.x_high)
    v = (cell.under - cell.rows) - (cell.x_high - cell.x_low - cell.under)
    return a, v


@compiled
def _pairs_across(low: int, high: int, n: int) -> int:
    """The pairs of rows that a cut parts, for the cuts just below and just above a level. It is −Σ_j sx·a_j."""
    return low * (n - low) + high * (n - high)


@compiled
def _share_of_b_s_a(cell: Cell) -> Any:
    """A row's share of bᵀS a = Σ_ij b_i a_j sx·sy.

    Write sx = 1 − 2 [x_j > x_i] − ex and sy = 2 [y_j ≤ y_i] − ey − 1, and multiply out. One product is the sum of a
    over the lower right quadrant, which the sweep gives. The others involve one margin, or a line on which a or b is
    constant.
    """
    sums = sign_sums(cell)
    on_lines = sums.a * (2 * (cell.left - cell.under) - cell.rows)
    with_b = int128(_pairs_across(cell.x_low, cell.x_high, cell.n) - 4 * cell.first_sum) + on_lines
    return with_b * sums.b + int128(_pairs_across(cell.y_low, cell.y_high, cell.n)) * sums.a


@compiled
def _share_of_u_s_v(cell: Cell) -> Any:
    """A row's share of uᵀS v, in the same way. The margins drop out, as u and v sum to 0 along their lines."""
    _, _, _, p, q, t, u, v = sign_sums(cell)
    v_under = -cell.under * (p - cell.under)  # The sum of v over the rows that `under` counts.
    u_left = -cell.left * (q - cell.left)
    return int128(v_under + 2 * cell.second_sum) * (-2 * u) + int128(u_left) * (2 * v) - int128(u * v) * t


@compiled
def _untied_term(cell: Cell, repeats: bool) -> Any:
    """The share in 12 Σ a_X a_Y, over four different rows, of a row that ties with no other."""
    n = cell.n
    a, b, k, _, _, _, _, _ = sign_sums(cell)
    f = int128(k * k) * (9 * (n - 3)) + int128(a * k) * (18 * b) + int128(a * a + b * b) * 3
    f -= (int128(7 * n + 11) * n - 31) * n + 13
    return int256(f - _share_of_b_s_a(cell) * 36)


@compiled
def _term(cell: Cell, repeats: bool) -> Any:
    """The share of any row."""
    n = cell.n
    a, b, k, p, q, t, u, v = sign_sums(cell)
    tied = p + q
    # The terms in k.
    f = int128(k * k) * (3 * (3 * n - 3 * tied + t - 4)) - int128(u * v) * (6 * k)
    f += (int128(a * (b + v)) + b * u) * (18 * k)
    # The terms in the signs of x alone, and their mirror images in y.
    f -= int128(a * a) * (3 * (p - 3 * q + t)) + int128(u * u) * (3 * (p + t))
    f -= int128(b * b) * (3 * (q - 3 * p + t)) + int128(v * v) * (3 * (q + t))
    f += int128(a * u) * (6 * (p + 3 * q + t - 3 * n + 4))
    f += int128(b * v) * (6 * (q + 3 * p + t - 3 * n + 4))
    # The terms in the sizes of the ties.
    f += int128(n * n) * (3 * (tied + t) - 20 - 7 * n) + int128(p * q) * (3 * tied - 8 * n)
    f += int128(tied) * tied * (n + 3 * t - 12) - int128(t * t) * (n + 3 * t + 4)
    f += int128(tied * t) * (24 - 6 * n) + int128(n - 1) * (24 * (tied - t)) + 24 * n
    if repeats:  # The tuples that hold a row twice, which only a V-statistic counts.
        apart = n - tied + t
        f += (int128(apart * (apart - 2)) + (a - u) * (a - u) + (b - v) * (b - v) + k * k) * 12
    return int256(f - _share_of_b_s_a(cell) * 36 - _share_of_u_s_v(cell) * 12)


_UNTIED = CellSum(_untied_term, weigh=_weights, weights=1)
_GENERAL = CellSum(_term, weigh=_weights, weights=2)


def methods(form: Form, task: Task) -> list[Method]:
    cell_sum = _GENERAL if task.v or any(task.ties) else _UNTIED
    return sweep_methods(task, "tau_star", 4, cell_sum, task.v, Fraction(1, 12))
