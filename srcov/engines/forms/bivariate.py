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
from ..counting.sweep import SIGN, Cells, corners, over_cells, relate, span
from ..method import Method, Task


@compiled
def _margin(below: np.ndarray, levels: np.ndarray, i: int, n: int) -> tuple[int, int]:
    """(a, p) for a cell's x, or (b, q) for its y."""
    low, high = span(below, levels, i, n)
    return low + high - n, high - low


@compiled
def concordance(cells: Cells, joint: np.ndarray, left: np.ndarray, under: np.ndarray) -> np.ndarray:
    """k for each cell, from its `corners`. It takes the place of `joint`."""
    x, y, counts, x_below, y_below, n = cells
    for i in range(len(x)):
        a, b = _margin(x_below, x, i, n)[0], _margin(y_below, y, i, n)[0]
        joint[i] = 4 * joint[i] - 2 * (left[i] + under[i]) + counts[i] - a - b - n
    return joint


def _tau(cells: Cells, repeats: bool) -> Any:
    """Σ S_ij = Σ k."""
    k, total = concordance(cells, *corners(cells)), 0
    for i in range(len(k)):
        total += cells.counts[i] * k[i]
    return int256(total)


def _tau_squared(cells: Cells, repeats: bool) -> Any:
    """Σ S_ij S_kl = (Σ k)², less 4 Σ k² − 2 Σ S² for the tuples that repeat a row."""
    k, total, repeated = concordance(cells, *corners(cells)), 0, int128(0)
    for i in range(len(k)):
        p, q = _margin(cells.x_below, cells.x, i, cells.n)[1], _margin(cells.y_below, cells.y, i, cells.n)[1]
        t = cells.counts[i]
        total += t * k[i]
        repeated += (int128(k[i] * k[i]) * 4 - 2 * (cells.n - p - q + t)) * t
    return int256(total) * total - repeated * (not repeats)


def _rho(cells: Cells, option: tuple[bool, int, int]) -> Any:
    """Σ a (b + y_tilt · (n − q)) + x_tilt · (n − p) b, less Σ k for the tuples that repeat a row.

    Without tilts that is Σ sx_ij sy_ik. A tilt of ±1 counts only the lower or the higher rows, twice.
    """
    repeats, x_tilt, y_tilt = option
    n, k, total = cells.n, concordance(cells, *corners(cells)), int128(0)
    for i in range(len(k)):
        (a, p), (b, q) = _margin(cells.x_below, cells.x, i, n), _margin(cells.y_below, cells.y, i, n)
        total += (int128(a + x_tilt * (n - p)) * (b + y_tilt * (n - q)) - k[i] * (not repeats)) * cells.counts[i]
    return int256(total)


@compiled
def _signed_ranks(cells: Cells) -> np.ndarray:
    """a for each cell, times its count."""
    result = empty(len(cells.x), np.int64)
    for i in range(len(result)):
        result[i] = cells.counts[i] * _margin(cells.x_below, cells.x, i, cells.n)[0]
    return result


@compiled
def _untied_term(n: int, a: int, b: int, k: int, s_a: int) -> Any:
    """f − 36 b (S a) for a row that ties with no other."""
    f = int128(k * k) * (9 * (n - 3)) + int128(a * k - 2 * s_a) * (18 * b) + int128(a * a + b * b) * 3
    return f - (int128(7 * n + 11) * n - 31) * n - 13


@compiled
def untied_tau_star(cells: Cells, k: np.ndarray) -> Any:
    """12 Σ a_X a_Y = Σ [9(n − 3) k² + 18 a b k] − 36 bᵀS a − n(7n³ + 9n² − 31n + 15)."""
    n, y, a, total = cells.n, cells.y, _signed_ranks(cells), int256(0)
    s_a = relate(cells, a, SIGN, SIGN)
    for i in range(n):
        total += _untied_term(n, a[i], 2 * y[i] + 1 - n, k[i], s_a[i])
    return total


def _tau_star_untied(cells: Cells, repeats: bool) -> Any:
    return untied_tau_star(cells, concordance(cells, *corners(cells)))


def _tau_star(cells: Cells, repeats: bool) -> Any:
    """12 Σ a_X a_Y = Σ f − 36 bᵀS a − 12 uᵀS v, where f is a cubic in the row sums.

    Only cells that share an x or a y add to the last term, so its sweep is over those alone.
    """
    x, y, counts, x_below, y_below, n = cells
    s_a = relate(cells, _signed_ranks(cells), SIGN, SIGN)
    joint, left, under = corners(cells)
    ks, total, size, kept = concordance(cells, joint, left, under), int256(0), len(x), 0
    xs, ys, us, vs = empty(size, np.int32), empty(size, np.int32), empty(size, np.int64), empty(size, np.int64)
    for i in range(size):
        (a, p), (b, q) = _margin(x_below, x, i, n), _margin(y_below, y, i, n)
        k, t, s = ks[i], counts[i], p + q
        if s == 2 and not repeats:
            total += _untied_term(n, a, b, k, s_a[i])
            continue
        u, v = 2 * left[i] - t - q, 2 * under[i] - t - p
        xs[kept], ys[kept], us[kept], vs[kept] = x[i], y[i], t * u, t * v
        kept += (u | v) != 0
        f = int128(k * k) * (3 * (3 * n - 3 * s + t - 4)) - int128(u * v) * (6 * k)
        f += (int128(a * (b + v)) + b * u) * (18 * k)
        f -= int128(a * a) * (3 * (p - 3 * q + t)) + int128(u * u) * (3 * (p + t))
        f -= int128(b * b) * (3 * (q - 3 * p + t)) + int128(v * v) * (3 * (q + t))
        f += int128(a * u) * (6 * (p + 3 * q + t - 3 * n + 4)) + int128(b * v) * (6 * (q + 3 * p + t - 3 * n + 4))
        f += int128(n * n) * (3 * (s + t) - 20 - 7 * n) + int128(p * q) * (3 * s - 8 * n)
        f += int128(s) * s * (n + 3 * t - 12) - int128(t * t) * (n + 3 * t + 4)
        f += int128(s * t) * (24 - 6 * n) + int128(n - 1) * (24 * (s - t)) + 24 * n
        f -= int128(s_a[i]) * (36 * b)
        if repeats:
            apart = n - s + t
            f += (int128(apart * (apart - 2)) + (a - u) * (a - u) + (b - v) * (b - v) + k * k) * 12
        total += int256(f) if t == 1 else int256(f) * t
    s_v = relate(Cells(xs[:kept], ys[:kept], vs[:kept], x_below, y_below, n), vs[:kept], SIGN, SIGN)
    for i in range(kept):
        total -= int128(us[i]) * s_v[i] * 12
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
