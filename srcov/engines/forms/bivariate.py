"""τ, τ², ρ and τ* of two columns, in O(n log n) with ties.

With sx_ij = sgn(x_i − x_j), ex_ij = [x_i = x_j], the same for y, and S = sx · sy, the formulas use the row sums

    a = Σ sx    b = Σ sy    k = Σ S    p = Σ ex    q = Σ ey    t = Σ ex·ey    u = Σ sx·ey    v = Σ ex·sy
"""

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from ...compiled.jit import compiled
from ...compiled.memory import empty
from ...compiled.wide import int128, int256
from ...proofs.recognition import Form
from ..counting.sweep import SIGN, TIE, Cells, over_cells, relate
from ..method import Method, Task


@compiled
def _margin(below: np.ndarray, level: int, n: int) -> tuple[int, int]:
    """(a, p) for a level of x, or (b, q) for one of y."""
    if len(below) > n:
        return 2 * level + 1 - n, 1
    return below[level] + below[level + 1] - n, below[level + 1] - below[level]


def _tau(cells: Cells, repeats: bool) -> Any:
    """Σ S_ij = Σ k."""
    k, total = relate(cells, cells.counts, SIGN, SIGN), 0
    for i in range(len(k)):
        total += cells.counts[i] * k[i]
    return int256(total)


def _tau_squared(cells: Cells, repeats: bool) -> Any:
    """Σ S_ij S_kl = (Σ k)², less 4 Σ k² − 2 Σ S² for the tuples that repeat a row."""
    k, total, repeated = relate(cells, cells.counts, SIGN, SIGN), 0, int128(0)
    for i in range(len(k)):
        p, q = _margin(cells.x_below, cells.x[i], cells.n)[1], _margin(cells.y_below, cells.y[i], cells.n)[1]
        t = cells.counts[i]
        total += t * k[i]
        repeated += (int128(k[i] * k[i]) * 4 - 2 * (cells.n - p - q + t)) * t
    return int256(total) * total - repeated * (not repeats)


def _rho(cells: Cells, option: tuple[bool, int, int]) -> Any:
    """Σ a (b + y_tilt · (n − q)) + x_tilt · (n − p) b, less Σ k for the tuples that repeat a row.

    Without tilts that is Σ sx_ij sy_ik. A tilt of ±1 counts only the lower or the higher rows, twice.
    """
    repeats, x_tilt, y_tilt = option
    n, k, total = cells.n, relate(cells, cells.counts, SIGN, SIGN), int128(0)
    for i in range(len(k)):
        (a, p), (b, q) = _margin(cells.x_below, cells.x[i], n), _margin(cells.y_below, cells.y[i], n)
        total += (int128(a + x_tilt * (n - p)) * (b + y_tilt * (n - q)) - k[i] * (not repeats)) * cells.counts[i]
    return int256(total)


@compiled
def _signed_ranks(cells: Cells) -> np.ndarray:
    """a for each cell, times its count."""
    result = empty(len(cells.x), np.int64)
    for i in range(len(result)):
        result[i] = cells.counts[i] * _margin(cells.x_below, cells.x[i], cells.n)[0]
    return result


@compiled
def untied_tau_star(cells: Cells, k: np.ndarray) -> Any:
    """12 Σ a_X a_Y = Σ [9(n − 3) k² + 18 a b k] − 36 bᵀS a − n(7n³ + 9n² − 31n + 15)."""
    n = cells.n
    a = _signed_ranks(cells)
    s_a = relate(cells, a, SIGN, SIGN)
    squares, mixed = int128(0), int128(0)
    for i in range(n):
        b = 2 * cells.y[i] + 1 - n
        squares += k[i] * k[i]
        mixed += int128(a[i] * k[i] - 2 * s_a[i]) * b
    return int256(squares) * (9 * (n - 3)) + int256(mixed) * 18 - (((int256(n) * 7 + 9) * n - 31) * n + 15) * n


def _tau_star_untied(cells: Cells, repeats: bool) -> Any:
    return untied_tau_star(cells, relate(cells, cells.counts, SIGN, SIGN))


def _tau_star(cells: Cells, repeats: bool) -> Any:
    """12 Σ a_X a_Y = Σ f − 36 bᵀS a − 12 uᵀS v, where f is a cubic in the row sums."""
    n, counts = cells.n, cells.counts
    s_a = relate(cells, _signed_ranks(cells), SIGN, SIGN)
    vs = relate(cells, counts, TIE, SIGN)
    s_v = relate(cells, counts * vs, SIGN, SIGN)
    ks, us = relate(cells, counts, SIGN, SIGN), relate(cells, counts, SIGN, TIE)
    total = int256(0)
    for i in range(len(counts)):
        (a, p), (b, q) = _margin(cells.x_below, cells.x[i], n), _margin(cells.y_below, cells.y[i], n)
        k, t, u, v, s = ks[i], counts[i], us[i], vs[i], p + q
        f = int128(k * k) * (3 * (3 * n - 3 * s + t - 4)) - int128(u * v) * (6 * k)
        f += (int128(a * (b + v)) + b * u) * (18 * k)
        f -= int128(a * a) * (3 * (p - 3 * q + t)) + int128(u * u) * (3 * (p + t))
        f -= int128(b * b) * (3 * (q - 3 * p + t)) + int128(v * v) * (3 * (q + t))
        f += int128(a * u) * (6 * (p + 3 * q + t - 3 * n + 4)) + int128(b * v) * (6 * (q + 3 * p + t - 3 * n + 4))
        f += int128(n * n) * (3 * (s + t) - 20 - 7 * n) + int128(p * q) * (3 * s - 8 * n)
        f += int128(s) * s * (n + 3 * t - 12) - int128(t * t) * (n + 3 * t + 4)
        f += int128(s * t) * (24 - 6 * n) + int128(n - 1) * (24 * (s - t)) + 24 * n
        f -= int128(s_a[i]) * (36 * b) + int128(s_v[i]) * (12 * u)
        if repeats:
            apart = n - s + t
            f += (int128(apart * (apart - 2)) + (a - u) * (a - u) + (b - v) * (b - v) + k * k) * 12
        total += int256(f) * t
    return total


_BATCHES = {form: over_cells(form) for form in (_tau, _tau_squared, _rho, _tau_star, _tau_star_untied)}


def sweep_method(
    task: Task, name: str, order: int, sweeps: int, batch: Callable[..., list[int]], factor: Fraction = Fraction(1)
) -> Method:
    """The method for a bivariate form that takes so many sweeps."""
    algorithm = f"{name} by {sweeps} dominance sweep{'s' * (sweeps > 1)}"
    seconds = 1e-6 + 1e-8 * task.n + sweeps * task.distinct * (1e-8 if task.n < 100_000 else 2.5e-8)
    memory = 40 * task.n + 20 * sweeps * task.distinct
    return Method(algorithm, "O(n log n)", seconds, memory, order, batch=batch, factor=factor)


def methods(form: Form, task: Task) -> list[Method]:
    if form.name == "tau_star":
        total, sweeps = (_tau_star, 3) if task.v or any(task.ties) else (_tau_star_untied, 2)
        return [sweep_method(task, "tau_star", 4, sweeps, partial(_BATCHES[total], task.v), Fraction(1, 12))]
    if form.name == "rho":
        return [sweep_method(task, "rho", 3, 1, partial(_BATCHES[_rho], (task.v, 0, 0)), Fraction(3))]
    if form.name == "rho_half":
        tilts = [(0, -1), (0, 1), (-1, 0), (1, 0)][form.variant]
        return [sweep_method(task, "half of rho", 3, 1, partial(_BATCHES[_rho], (task.v, *tilts)), Fraction(3, 2))]
    total = _tau if form.name == "tau" else _tau_squared
    return [sweep_method(task, form.name, form.order, 1, partial(_BATCHES[total], task.v))]
