"""A primal-dual interior-point method for the one semidefinite programme that the search needs.

Given a linear map A from block-diagonal symmetric matrices, and a vector b, it seeks the solution of A(G) = b whose
least eigenvalue is largest:

    maximise t, subject to A(X + t·I) = b and X ⪰ 0;      minimise b·y, subject to Z = Aᵀy ⪰ 0 and trace Z = 1.

If t > 0, then G = X + t·I survives rounding. If t < 0 there is no sum of squares. If t = 0, the range of Z shows
directions in which every solution vanishes. That case is the usual one, and is why this is not left to a library:
telling those directions from merely small ones takes a comparison of iterates along the central path.

The steps are Mehrotra's (1992) predictor and corrector, with Nesterov and Todd's (1998) scaling. A symmetric matrix is
*packed* as its upper triangle, with √2 times each entry off the diagonal, so that inner products are preserved.
"""

from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

_MAX_STEPS = 60
_START = 100  # From far inside the cone, the first steps can be long.
_SHARE_OF_WAY_TO_BOUNDARY = 0.93
_EQUATIONS_AT_ONCE = 128  # Few enough that their dense images stay in the processor's cache.

Matrices = list[np.ndarray]


class Iterate(NamedTuple):
    """The blocks of X and Z, t, and the bound b·y that t cannot exceed once Z is feasible."""

    primal: Matrices
    dual: Matrices
    margin: float
    ceiling: float
    gap: float
    error: float


@cache
def triangle(size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The row, the column and the factor of each entry of a packed matrix."""
    rows, columns = np.triu_indices(size)
    return rows, columns, np.where(rows == columns, 1.0, np.sqrt(2.0))


def pack(blocks: Matrices) -> np.ndarray:
    """The blocks as one vector."""
    pieces = []
    for block in blocks:
        rows, columns, factors = triangle(len(block))
        pieces.append(block[rows, columns] * factors)
    return np.concatenate(pieces)


def unpack(vector: np.ndarray, sizes: list[int]) -> Matrices:
    """The inverse of `pack`."""
    blocks = []
    for size, span in zip(sizes, spans(sizes)):
        rows, columns, factors = triangle(size)
        block = np.empty((size, size))
        block[rows, columns] = block[columns, rows] = vector[span] / factors
        blocks.append(block)
    return blocks


def spans(sizes: list[int]) -> list[slice]:
    """Where each block lies in the packed vector."""
    ends = np.cumsum([0] + [size * (size + 1) // 2 for size in sizes]).tolist()
    return [slice(start, stop) for start, stop in pairwise(ends)]


def central_path(equations: sparse.csr_array, target: np.ndarray, sizes: list[int]) -> Iterator[Iterate]:
    """Successive iterates, until rounding error stops the progress. The equations must be independent."""
    identity = pack([np.eye(size) for size in sizes])
    dimension = sum(sizes)
    image_of_identity = equations @ identity
    by_column = equations.tocsc()
    by_block = [by_column[:, span].tocsr() for span in spans(sizes)]

    margin = -_START * float(np.abs(target).max())
    primal = [-margin * np.eye(size) for size in sizes]
    dual = [np.eye(size) / dimension for size in sizes]
    multipliers = np.zeros(len(target))
    for _ in range(_MAX_STEPS):
        primal_residual = target - equations @ pack(primal) - margin * image_of_identity
        dual_residual = equations.T @ multipliers - pack(dual)
        trace_residual = 1 - image_of_identity @ multipliers
        gap = float(pack(primal) @ pack(dual))
        error = max(np.abs(primal_residual).max(), np.abs(dual_residual).max(), abs(trace_residual))
        yield Iterate(primal, dual, margin, float(target @ multipliers), gap, float(error))

        try:
            system = _Newton(equations, by_block, image_of_identity, primal, dual)
        except linalg.LinAlgError:
            return
        residuals = (primal_residual, dual_residual, trace_residual)

        # The predictor aims straight at the optimum. The less far it gets, the more the corrector aims at the path.
        predictor = system.step([-np.diag(values) for values in system.spectra], *residuals)
        reach = min(1.0, system.longest(predictor.primal), system.longest(predictor.dual))
        centre = max((1 - reach) ** 2, 0.02) * gap / dimension
        aims = []
        for values, primal_move, dual_move in zip(system.spectra, predictor.primal, predictor.dual):
            second_order = primal_move @ dual_move
            wanted = 2 * np.diag(centre - values**2) - second_order - second_order.T
            aims.append(wanted / (values[:, None] + values))
        step = system.step(aims, *residuals)

        primal_length = min(1.0, _SHARE_OF_WAY_TO_BOUNDARY * system.longest(step.primal))
        dual_length = min(1.0, _SHARE_OF_WAY_TO_BOUNDARY * system.longest(step.dual))
        if max(primal_length, dual_length) < 1e-4:
            return
        primal = [old + primal_length * move for old, move in zip(primal, system.unscaled(step.primal))]
        margin += primal_length * step.margin
        dual_move = equations.T @ step.multipliers + dual_residual
        dual = unpack(pack(dual) + dual_length * dual_move, sizes)
        multipliers = multipliers + dual_length * step.multipliers


class _Step(NamedTuple):
    """Changes to t and y, and to X and Z in the scaled coordinates."""

    primal: Matrices
    dual: Matrices
    margin: float
    multipliers: np.ndarray


class _Newton:
    """The linearised conditions of optimality at one iterate.

    Each block has a `scaling` S for which S⁻¹ X S⁻ᵀ and Sᵀ Z S are the same diagonal matrix, of its `spectrum`.
    """

    def __init__(
        self,
        equations: sparse.csr_array,
        by_block: list[sparse.csr_array],
        image_of_identity: np.ndarray,
        primal: Matrices,
        dual: Matrices,
    ) -> None:
        self.equations = equations
        self.image_of_identity = image_of_identity
        self.sizes = [len(block) for block in primal]
        self.scalings = []
        self.spectra = []
        for primal_block, dual_block in zip(primal, dual):
            primal_root = np.linalg.cholesky(primal_block)
            _, values, right = np.linalg.svd(np.linalg.cholesky(dual_block).T @ primal_root)
            self.scalings.append(primal_root @ right.T / np.sqrt(values))
            self.spectra.append(values)
        self.factor = _cholesky(self._schur_complement(by_block))
        self.response_to_margin = linalg.cho_solve(self.factor, image_of_identity, check_finite=False)

    def _schur_complement(self, by_block: list[sparse.csr_array]) -> np.ndarray:
        """The lower triangle of the matrix of y ↦ A(W · Aᵀy · W), where W = S Sᵀ."""
        count, width = self.equations.shape
        images = np.empty((count, width))
        for scaling, part, span in zip(self.scalings, by_block, spans(self.sizes)):
            images[:, span] = part @ _congruence(scaling @ scaling.T)
        schur = np.zeros((count, count))
        for start in range(0, count, _EQUATIONS_AT_ONCE):
            batch = slice(start, start + _EQUATIONS_AT_ONCE)
            schur[start:, batch] = self.equations[start:] @ np.ascontiguousarray(images[batch].T)
        return schur

    def scaled(self, dual_move: np.ndarray) -> Matrices:
        """A packed change to Z, in the scaled coordinates."""
        return [s.T @ block @ s for s, block in zip(self.scalings, unpack(dual_move, self.sizes))]

    def unscaled(self, primal_move: Matrices) -> Matrices:
        """A scaled change to X, in the original coordinates."""
        moves = [s @ block @ s.T for s, block in zip(self.scalings, primal_move)]
        return [(move + move.T) / 2 for move in moves]

    def step(
        self, aims: Matrices, primal_residual: np.ndarray, dual_residual: np.ndarray, trace_residual: float
    ) -> _Step:
        """The step that removes the residuals, and whose scaled changes to X and Z add up to `aims`."""
        multipliers = np.zeros(len(primal_residual))
        margin = 0.0
        dual = self.scaled(dual_residual)
        primal = [aim - move for aim, move in zip(aims, dual)]
        for _ in range(3):  # The first pass solves the system. The others mend its rounding error.
            excess = self.equations @ pack(self.unscaled(primal)) + margin * self.image_of_identity - primal_residual
            change = linalg.cho_solve(self.factor, excess, check_finite=False)
            missing_trace = trace_residual - self.image_of_identity @ (multipliers + change)
            margin_change = missing_trace / (self.image_of_identity @ self.response_to_margin)
            change += margin_change * self.response_to_margin
            margin += margin_change
            multipliers += change
            dual = [move + more for move, more in zip(dual, self.scaled(self.equations.T @ change))]
            primal = [aim - move for aim, move in zip(aims, dual)]
        return _Step(primal, dual, margin, multipliers)

    def longest(self, moves: Matrices) -> float:
        """How many times these scaled changes can be added before a block stops being positive definite."""
        fastest_fall = 1e-12
        for values, move in zip(self.spectra, moves):
            relative = move / np.sqrt(np.outer(values, values))
            fastest_fall = max(fastest_fall, -np.linalg.eigvalsh(relative)[0])
        return 1 / fastest_fall


def _congruence(matrix: np.ndarray) -> np.ndarray:
    """The map U ↦ W U W on packed matrices, for a symmetric W."""
    rows, columns, factors = triangle(len(matrix))
    by_row = matrix[rows] * factors[:, None]
    by_column = matrix[columns]
    return (by_row[:, rows] * by_column[:, columns] + by_row[:, columns] * by_column[:, rows]) * (factors / 2)


def _cholesky(lower: np.ndarray) -> tuple[np.ndarray, bool]:
    """The Cholesky factor. Near the optimum, rounding can make it fail unless the diagonal is raised a little."""
    diagonal = np.diag(lower).copy()
    for lift in (1e-15, 1e-13, 1e-11):
        np.fill_diagonal(lower, diagonal * (1 + lift))
        try:
            return linalg.cho_factor(lower, lower=True, check_finite=False)
        except linalg.LinAlgError:
            continue
    raise linalg.LinAlgError("the Newton system is singular")
