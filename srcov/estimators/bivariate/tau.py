"""Kendall's τ, which is E[S_01] for S_ij = sgn(X_i − X_j) · sgn(Y_i − Y_j), and its square, E[S_01 · S_23].

Both are estimated from k_i = Σ_j S_ij. The letters are those of `signs`.

References
----------
Kendall, M. G. (1938). A new measure of rank correlation. Biometrika 30, 81–93.
"""

from typing import Any

from ...language.forms import Form
from ...native.jit import compiled
from ...native.wide import int128, int256
from ..method import Method, Task
from .blocks import Cell
from .cell_sums import CellSum
from .signs import sign_sums, sweep_methods


@compiled
def _tau_term(cell: Cell, repeats: bool) -> Any:
    """Σ S_ij = Σ k. As S_ii is 0, it makes no difference whether a pair may repeat a row."""
    return int256(sign_sums(cell).k)


@compiled
def _tau_squared_term(cell: Cell, repeats: bool) -> Any:
    """What must be taken from (Σ k)², which is Σ S_ij S_kl over all tuples, to leave those of four different rows.

    The two pairs can share a row in four ways, each of which sums to Σ k². Two equal pairs, in either order, share
    two rows, and so have been taken away twice. S_ij² is 1 if rows i and j tie in neither column.
    """
    if repeats:
        return int256(0)
    sums = sign_sums(cell)
    untied_with_it = cell.n - sums.p - sums.q + sums.t
    return int256(2 * untied_with_it - int128(sums.k * sums.k) * 4)


@compiled
def _tau_squared_factors(cell: Cell) -> tuple[int, int]:
    k = sign_sums(cell).k
    return k, k


def tau_methods(form: Form, task: Task) -> list[Method]:
    return sweep_methods(task, "tau", 2, CellSum(_tau_term), task.v)


def tau_squared_methods(form: Form, task: Task) -> list[Method]:
    return sweep_methods(task, "tau_squared", 4, CellSum(_tau_squared_term, _tau_squared_factors), task.v)
