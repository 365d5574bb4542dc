"""The law of Q = Σ w_k (χ²_k − ν_k), with weights of either sign, accurate far into both tails.

With K(s) = log E exp(sQ), P(Q > q) is the integral of exp(K(s) − sq) / (2πi s) along any contour that crosses the
real axis once, to the right of 0 and short of K's singularities. Through the saddle point the integrand hardly
oscillates, so the error is small *relative* to the tail. The contour is a pair of rays that lean towards the side
where the integrand decays, and the trapezoid rule in the logarithm of the distance converges geometrically.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

_BAND = 1.03  # Weights within this ratio of each other, other than the leading ones, are merged.
_LEADING = 24
_NEGLIGIBLE = 1e-6
_DIRECT = 32
_UNDERFLOW = 760

_STEP = 0.125
_U = np.arange(-3, 16, _STEP)
_NODES = np.exp(_U - np.exp(-_U))
_NODE_WEIGHTS = _STEP * _NODES * (1 + np.exp(-_U))
_LEAN = np.exp(0.375j * np.pi)


def _merged(weights: np.ndarray, dofs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Replace each band of close weights by one scaled χ² that has the same variance and third cumulant."""
    by_size = np.argsort(-abs(weights), kind="stable")
    kept = by_size[abs(weights[by_size]) > 1e-12 * abs(weights).max()]
    largest = abs(weights[kept[0]])
    weights, dofs = weights[kept] / largest, dofs[kept]
    bands = _LEADING + 2 * (np.log(np.maximum(abs(weights), _NEGLIGIBLE)) / -np.log(_BAND)).astype(int) + (weights < 0)
    bands[:_LEADING] = np.arange(len(bands[:_LEADING]))
    second, third = np.bincount(bands, dofs * weights**2), np.bincount(bands, dofs * weights**3)
    second, third = second[second > 0], third[second > 0]
    return largest * third / second, second**3 / third**2


def _log_tail(weights: np.ndarray, dofs: np.ndarray, q: np.ndarray) -> np.ndarray:
    """log P(Q > q) for q ≥ 0 inside the support, where Q has variance 1."""
    top = 2 * max(weights.max(), 0)
    low, high = np.full(len(q), -9.0 if top else -45.0), np.ones(len(q))
    for _ in range(16):  # Any point near the saddle K′(c) = q will do, if it keeps away from the pole at 0.
        middle = (low + high) / 2
        c = 1 / (top + np.exp(middle))
        past = (2 * weights**2 * c[:, None] / (1 - 2 * weights * c[:, None])) @ dofs > q
        low, high = np.where(past, middle, low), np.where(past, high, middle)
    base = 1 - 2 * weights * c[:, None]
    scale = np.minimum(c, (2 * (weights / base) ** 2 @ dofs) ** -0.5)
    drift, ratio = q + weights @ dofs, -2 * weights / base

    def along(direction: complex) -> np.ndarray:
        offset = scale[:, None] * _NODES * direction
        real, imaginary = 1 + offset.real[..., None] * ratio[:, None], offset.imag[..., None] * ratio[:, None]
        exponent = -(np.log(real**2 + imaginary**2) @ dofs / 4 + 0.5j * (np.arctan2(imaginary, real) @ dofs))
        exponent -= offset * drift[:, None]
        spent = np.minimum.accumulate(exponent.real, axis=1) < -40  # From there the contour may go straight up.
        terms = np.exp(np.where(spent, -np.inf, np.minimum(exponent.real, 50)) + 1j * exponent.imag)
        return terms * direction * _NODE_WEIGHTS * scale[:, None] / (c[:, None] + offset)

    leans = [lean for lean, wanted in ((_LEAN, weights.max() > 0), (-_LEAN.conjugate(), weights.min() < 0)) if wanted]
    terms = np.array([along(lean) for lean in leans])
    best = terms[abs(terms).sum(axis=2).argmin(axis=0), np.arange(len(q))]
    return -np.log(base) @ dofs / 2 - c * drift + np.log(np.maximum(best.sum(axis=1).imag / np.pi, 1e-300))


class ChiSquares:
    """The law for some weights, not all zero. If `tabulated`, even single values come from the table."""

    def __init__(self, weights: np.ndarray, dofs: np.ndarray, tabulated: bool = False) -> None:
        weights, self._dofs = _merged(weights, dofs)
        self.std = float(np.sqrt(2 * weights**2 @ self._dofs))
        self._weights, self._tabulated = weights / self.std, tabulated
        self._side = int(np.sign(weights.max()) + np.sign(weights.min())) // 2  # ±1 if the support has an edge.
        self._edge = -float(self._weights @ self._dofs)

    def log_odds(self, q: np.ndarray) -> np.ndarray:
        """log(P(Q > q) / P(Q ≤ q)) for a one-dimensional array without NaN."""
        z = q / self.std
        if not self._tabulated and len(z) <= _DIRECT:
            return self._integrated(z)
        table, v = self._table, self._stretched(z)
        inside = table(np.clip(v, table.x[0], table.x[-1]))
        return np.where(v < table.x[0], np.inf, np.where(v > table.x[-1], -np.inf, inside))

    def at_log_odds(self, odds: np.ndarray) -> np.ndarray:
        """The inverse of `log_odds`."""
        table = self._table
        low, high = np.full(len(odds), table.x[0]), np.full(len(odds), table.x[-1])
        for _ in range(60):
            middle = (low + high) / 2
            short = table(middle) > odds
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return self.std * self._unstretched(np.where(np.isinf(odds), -odds, low))

    def _integrated(self, z: np.ndarray) -> np.ndarray:
        odds = np.where(z < 0, np.inf, -np.inf)
        inside = (abs(z) < 2 * _UNDERFLOW) & ((self._side == 0) | (self._side * (z - self._edge) > 0))
        for sign, rows in ((1, inside & (z >= 0)), (-1, inside & (z < 0))):
            rows = np.flatnonzero(rows)
            for start in range(0, len(rows), 4):
                tail = _log_tail(sign * self._weights, self._dofs, sign * z[rows[start : start + 4]])
                odds[rows[start : start + 4]] = sign * (tail - np.log1p(-np.exp(tail)))
        return odds

    def _stretched(self, z: np.ndarray) -> np.ndarray:
        """A variable in which the log odds are smooth, even at an edge of the support."""
        with np.errstate(divide="ignore"):
            return self._side * np.log(np.maximum(self._side * (z - self._edge), 0)) if self._side else np.arcsinh(z)

    def _unstretched(self, v: np.ndarray) -> np.ndarray:
        return self._edge + self._side * np.exp(self._side * v) if self._side else np.sinh(v)

    @cached_property
    def _table(self) -> Any:
        reach = np.linspace(-28, np.log(1.5 * _UNDERFLOW), 100)
        grid = np.sort(self._side * reach) if self._side else np.linspace(-1, 1, 61) * np.arcsinh(1.5 * _UNDERFLOW)
        return _decreasing_spline(lambda v: self._integrated(self._unstretched(v)), grid)


def _decreasing_spline(function: Callable[[np.ndarray], np.ndarray], grid: np.ndarray) -> Any:
    """A monotone cubic within about 10⁻⁶ of `function`, up to where a tail underflows."""
    from scipy.interpolate import CubicHermiteSpline, CubicSpline

    values = function(grid)
    inside = np.flatnonzero(abs(values) < _UNDERFLOW)
    near = slice(max(inside[0] - 1, 0), inside[-1] + 2)
    grid, values = grid[near][np.isfinite(values[near])], values[near][np.isfinite(values[near])]
    pending = (grid[1:] + grid[:-1]) / 2
    for _ in range(9):
        exact = function(pending)
        missed = pending[abs(CubicSpline(grid, values)(pending) - exact) > 1e-5 * np.maximum(1, abs(exact) / 100)]
        order = np.argsort(np.concatenate([grid, pending]))
        grid, values = np.concatenate([grid, pending])[order], np.concatenate([values, exact])[order]
        at = np.searchsorted(grid, missed)
        pending = np.concatenate([grid[at - 1] + missed, missed + grid[at + 1]]) / 2
    values = np.minimum.accumulate(values)
    secants = np.diff(values) / np.diff(grid)
    steepest = 3 * np.maximum(
        np.append(secants, -np.inf), np.insert(secants, 0, -np.inf)
    )  # Fritsch and Carlson's bound.
    return CubicHermiteSpline(grid, values, np.clip(CubicSpline(grid, values)(grid, 1), steepest, 0))
