"""D and R of two columns, in O(n log n) with ties.

A *cut* at (x_i, y_j) makes a 2 × 2 table of the rows. Both measures average the square of that table's determinant:
D over the cuts at the rows themselves (j = i), and R over all i and j. If N rows lie at or below the cut in both
coordinates, P at or below x_i and Q at or below y_j, the determinant is n N − P Q. For (0, 0), (1, 1), (2, 2) and
the cut (1, 1), that is 3·2 − 2·2 = 2.

A V-statistic adds up those squares. A U-statistic leaves out the cut's own rows, and the tuples that repeat a row.
With m rows left, what remains of the square is Hoeffding's summand,

    (m − 1)(m − 2) N (N − 1)  −  2 (m − 1)(P − 1)(Q − 1) N  +  P (P − 1) Q (Q − 1).

D has only n cuts. R has n², so its sum is turned inside out. N counts the rows k with x_k ≤ x_i and y_k ≤ y_j, and
each of those is counted by G_k · H_k cuts, where G and H are the numbers of rows at or above x_k, and y_k.

References
----------
Hoeffding, W. (1948). A non-parametric test of independence. Annals of Mathematical Statistics 19, 546–557.
Blum, J. R., Kiefer, J. and Rosenblatt, M. (1961). Distribution free tests of independence based on the sample
distribution function. Annals of Mathematical Statistics 32, 485–498.
"""

from fractions import Fraction
from typing import Any

from ...language.forms import Form
from ...native.jit import compiled
from ...native.wide import int128, int256
from ..method import Method, Task
from .blocks import Cell
from .cell_sums import CellSum
from .signs import sweep_methods


@compiled
def _at_or_below(cell: Cell) -> int:
    """N for the cut at the cell itself."""
    return cell.y_high - cell.lower_right


@compiled
def _summand_at_cell(cell: Cell, omitted: int) -> Any:
    """Hoeffding's summand for the cut at a cell, without some of the rows in its lowest quadrant. An int128."""
    lower_left = _at_or_below(cell) - omitted
    upper_left = cell.x_high - _at_or_below(cell)
    lower_right = cell.lower_right
    upper_right = cell.n - cell.x_high - cell.lower_right
    # It is the squared determinant, less the tuples that take the same row twice from one quadrant.
    diagonal = lower_left * upper_right
    antidiagonal = upper_left * lower_right
    square = int128(diagonal - antidiagonal) * (diagonal - antidiagonal)
    square -= int128(diagonal) * (lower_left + upper_right - 1)
    return square - int128(antidiagonal) * (upper_left + lower_right - 1)


@compiled
def _d_term(cell: Cell, repeats: bool) -> Any:
    if repeats:
        determinant = cell.n * _at_or_below(cell) - cell.x_high * cell.y_high
        return int256(int128(determinant) * determinant)
    return int256(_summand_at_cell(cell, 1))


@compiled
def _r_weights(cell: Cell) -> tuple[int, int]:
    """G, and the number of other rows with the same x. Together they give P, and the second is mostly 0."""
    return cell.n - cell.x_low, cell.x_high - cell.x_low - 1


@compiled
def _shared_x_cuts(cell: Cell) -> int:
    """Σ min(G_k, G_l) over the rows l with y_l ≤ y_k. That minimum is the number of x_i at or above both rows."""
    return cell.first_sum + (cell.n - cell.x_low) * _at_or_below(cell)


@compiled
def _squared_counts(cell: Cell) -> Any:
    """A row's share of Σ_ij N² = Σ_kl min(G_k, G_l) · min(H_k, H_l).

    A pair is given to its higher row, twice. Pairs with one y would then be counted by both, so they are taken off.
    """
    g = cell.n - cell.x_low
    h = cell.n - cell.y_low
    with_the_same_y = g * (2 * cell.left - cell.rows)
    return int128(_shared_x_cuts(cell)) * (2 * h) - int128(with_the_same_y) * h


@compiled
def _r_v_term(cell: Cell, repeats: bool) -> Any:
    """Σ_ij (n N − P Q)² = n² Σ N² − 2n Σ N P Q + Σ P² · Σ Q². Row k adds its two tails' product to Σ N P Q."""
    products = int128(cell.x_tail) * cell.y_tail
    return int256(_squared_counts(cell) * cell.n - products * 2) * cell.n


@compiled
def _r_v_factors(cell: Cell) -> tuple[int, int]:
    return cell.x_high * cell.x_high, cell.y_high * cell.y_high


@compiled
def _r_u_term(cell: Cell, repeats: bool) -> Any:
    """A row's share of 6 times the sum of Hoeffding's summand over all i ≠ j.

    Row i lies in the lowest quadrant if α = [y_i ≤ y_j], and row j if β = [x_j ≤ x_i]. With p = P_i − 2 and
    q = Q_j − 2, the summand on the other n − 2 rows is (n − 3)(n − 4) first − 2 (n − 3) second + third, where

        first  = A (A − 1), for A = N − α − β
               = N² − N − 2 Nα − 2 Nβ + 2α + 2β + 2αβ
        second = (p − β)(q − α) A
               = N pq − Nα p − Nβ q + Nαβ − α p (q − 1) − β q (p − 1) − αβ (2 − p − q)
        third  = (p + 1 − β)(p − β)(q + 1 − α)(q − α)
               = p (p + 1) q (q + 1) − 2 β p q (q + 1) − 2 α q p (p + 1) + 4 αβ pq.

    Each product is summed over all i and j, by giving every pair or triple of rows to one of its members. The terms
    with i = j are taken away at the end.
    """
    n = cell.n
    g = n - cell.x_low
    h = n - cell.y_low
    p = cell.x_high - 2
    q = cell.y_high - 2
    p_tail = cell.x_tail - 2 * g  # Σ_i β p_i, if this row is j.
    q_tail = cell.y_tail - 2 * h  # Σ_j α q_j, if this row is i.
    crossed = cell.lower_right + cell.under  # Σ_i αβ, if this row is j.
    p_lower_right = (n - 1) * cell.lower_right - cell.first_sum + cell.second_sum
    crossed_p = p_lower_right + cell.under * p  # Σ_i αβ p_i
    n_beta = _shared_x_cuts(cell)  # Σ_i Nβ, if this row is j.
    # Nα has y_j above both i and k, which leaves the higher one's H choices. Here this row is that higher one:
    # either k, with i among the crossed rows, or i, with k strictly below it.
    strictly_below = _at_or_below(cell) - cell.left
    n_alpha = h * (crossed + strictly_below)
    n_alpha_p = int128(crossed_p + p * strictly_below) * h

    first = _squared_counts(cell) - g * h + (int128(g + h + crossed - n_alpha) - n_beta) * 2
    second = int128(p_tail) * q_tail - n_alpha_p - int128(n_beta) * q
    second -= int128(q_tail - h) * p + int128(p_tail - g) * q
    second -= int128((2 - q) * crossed) - crossed_p
    half_third = int128(crossed_p) * (2 * q) - int128(p_tail) * (q * (q + 1)) - int128(q_tail) * (p * (p + 1))

    # Nαβ is missing from `second`, since only 6 times it can be shared out in integers.
    multiplied = int256(first * (n - 4) - second * 2) * 6 - _six_crossed_counts(cell) * 2
    return multiplied * (n - 3) + int256(half_third * 2 - _summand_at_cell(cell, 2)) * 6


@compiled
def _six_crossed_counts(cell: Cell) -> Any:
    """A row's share of 6 Σ_ij Nαβ, for the triples (i, j, k) in which i has the greatest x and j the greatest y.

    That is a count of patterns of three rows. So is each product below, such as the square of the rows at or below
    a cell. The coefficients make the two sides agree on each of the 13 × 13 orderings of three rows, ties included.
    """
    t = cell.rows
    same_x = cell.x_high - cell.x_low
    same_y = cell.y_high - cell.y_low
    joint = _at_or_below(cell)
    share = int128(same_x) * (3 * cell.x_high - same_x) + int128(same_y) * (3 * cell.y_high - same_y)
    share += int128(joint) * (3 * (t - joint)) + int128(cell.left) * (6 * cell.under)
    return share + int128(t) * (t - 3 * (cell.left + cell.under)) + cell.n * cell.n


@compiled
def _r_u_factors(cell: Cell) -> tuple[Any, int]:
    """The first product in `third`, times 6."""
    p = cell.x_high - 2
    q = cell.y_high - 2
    return int128(p) * (6 * (p + 1)), q * (q + 1)


_D = CellSum(_d_term)
_R_U = CellSum(_r_u_term, _r_u_factors, _r_weights, weights=2, tails=True)
_R_V = CellSum(_r_v_term, _r_v_factors, _r_weights, weights=1, tails=True)


def methods(form: Form, task: Task) -> list[Method]:
    """The method for a squared minor of two single columns."""
    assert form.minor is not None
    if len(form.minor.blocks) == 1:  # One row gives both coordinates of the cut.
        return sweep_methods(task, form.name, form.order, _D, task.v)
    if task.v:
        return sweep_methods(task, form.name, form.order, _R_V, True)
    return sweep_methods(task, form.name, form.order, _R_U, False, Fraction(1, 6))
