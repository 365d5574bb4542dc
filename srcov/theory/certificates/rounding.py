"""Turn positive definite Gram matrices that nearly meet the equations into rational ones that meet them exactly.

The entries are rounded to a grid, as Peyrl and Parrilo (2008) do. Then as many of them as there are independent
equations are set free, and mended by an exact linear solve. The entries that occur in the fewest equations are chosen,
which keeps the denominators to a few digits. If the mending is so large that a matrix stops being definite, the grid is
refined.
"""

from collections.abc import Iterator
from fractions import Fraction
from math import floor, gcd, log10
from typing import Any

import flint
import numpy as np
from scipy import linalg, sparse

from ...errors import Undecided
from .checker import is_positive_semidefinite, symmetric
from .programme import Block
from .reading import Square

_PRIME = 2**31 - 1
_GRID_BITS = (12, 24, 36, 48)


def independent_rows(matrix: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
    """Rows that span all the rows, which have length 1 or 0, and the upper Cholesky factor of their inner products."""
    factor, order, rank, _ = linalg.lapack.dpstrf((matrix @ matrix.T).toarray(), tol=1e-10)
    return order[:rank] - 1, factor[:rank, :rank]


def exact_squares(
    blocks: list[Block], grams: list[np.ndarray], target: np.ndarray, unit: Fraction, unit_of_r: Fraction
) -> tuple[Fraction, list[Square]]:
    """A multiple of R̄, and squares, that add up to `unit` times the target.

    The last block may be that of R̄, whose coefficients are `unit_of_r` times its equations.
    """
    bounds = [Fraction(0)]
    r_column = np.zeros(len(target), object)
    if blocks[-1].kinds is None:
        bounds = list(_round_numbers_near(grams[-1][0, 0] * float(unit / unit_of_r)))
        r_column = blocks[-1].equations.toarray()[:, 0].astype(object)
        blocks = blocks[:-1]
        grams = grams[:-1]

    system = _System(blocks)
    entries = np.concatenate([gram[np.tril_indices(len(gram))] for gram in grams])
    for bound in bounds:
        multiple = bound * unit_of_r / unit
        remainder = target * multiple.denominator - r_column * multiple.numerator
        nearest = system.nearest_solution(entries * multiple.denominator, remainder)
        if not system.is_definite(nearest):
            continue
        for bits in _GRID_BITS:
            whole, denominator = system.mended(nearest, remainder, bits)
            squares = system.squares(whole, unit / (denominator * multiple.denominator))
            if all(is_positive_semidefinite(symmetric(square.gram)) for square in squares):
                return bound, squares
    raise Undecided("a sum of squares seems to exist, to rounding error, but did not survive being made exact")


def _round_numbers_near(value: float) -> Iterator[Fraction]:
    """The value to one significant digit, then to two, and so on."""
    for digits in range(1, 12):
        step = Fraction(10) ** (floor(log10(value)) + 1 - digits)
        yield round(Fraction(value) / step) * step


class _System:
    """Independent integer equations for the lower triangles of all the blocks, as one vector of entries."""

    def __init__(self, blocks: list[Block]) -> None:
        self.blocks = blocks
        parts = []
        for block in blocks:
            rows, columns = np.tril_indices(block.size)
            copies = sparse.diags_array(np.where(rows == columns, 1, 2), dtype=np.int64)
            parts.append(block.equations[:, rows * block.size + columns] @ copies)
        equations = sparse.hstack(parts, format="csr")
        lengths = np.sqrt((equations.astype(float) ** 2).sum(axis=1)).clip(min=1)
        self.rows, self.factor = independent_rows(sparse.diags_array(1 / lengths) @ equations)
        self.equations = equations[self.rows]
        self.lengths = lengths[self.rows]
        self.free = self._entries_to_free()
        self.free_columns = flint.fmpz_mat(self.equations[:, self.free].toarray().tolist())

    def _entries_to_free(self) -> np.ndarray:
        """Independent columns, the lightest first. Columns that are independent modulo a prime are independent."""
        lightest_first = np.argsort(abs(self.equations).sum(axis=0), kind="stable")
        echelon, rank = flint.nmod_mat(self.equations[:, lightest_first].toarray().tolist(), _PRIME).rref()
        if rank < len(self.rows):
            raise Undecided("the equations are too ill-conditioned to be solved exactly")
        pivots: list[int] = []
        for column in range(len(lightest_first)):
            if len(pivots) < rank and echelon[len(pivots), column] != 0:
                pivots.append(column)
        return lightest_first[pivots]

    def nearest_solution(self, entries: np.ndarray, target: np.ndarray) -> np.ndarray:
        """The projection on the solutions, in floating point."""
        for _ in range(2):  # The second pass removes the rounding error of the first.
            residual = (target[self.rows].astype(float) - self.equations @ entries) / self.lengths
            entries = entries + self.equations.T @ (linalg.cho_solve((self.factor, False), residual) / self.lengths)
        return entries

    def is_definite(self, entries: np.ndarray) -> bool:
        """Whether every block is positive definite, in floating point."""
        return all(np.linalg.eigvalsh(symmetric(lower).astype(float))[0] > 0 for lower in self._triangles(entries))

    def mended(self, entries: np.ndarray, target: np.ndarray, bits: int) -> tuple[np.ndarray, int]:
        """An exact solution near `entries` rounded to so many bits, as integers and their denominator."""
        grid = 2 ** max(0, bits - int(np.log2(np.abs(entries).max())))
        whole = np.array([round(entry * grid) for entry in entries.tolist()], object)
        residual = target[self.rows] * grid
        terms = self.equations.tocoo()
        np.subtract.at(residual, terms.row, terms.data * whole[terms.col])
        solution: Any = self.free_columns.solve(flint.fmpz_mat(residual[:, None].tolist()))
        change, denominator = solution.numer_denom()
        whole *= int(denominator)
        whole[self.free] += np.array([int(entry) for entry in change.entries()], object)
        return whole, grid * int(denominator)

    def squares(self, entries: np.ndarray, scale: Fraction) -> list[Square]:
        """The blocks with these integer entries, times `scale`."""
        squares = []
        for block, lower in zip(self.blocks, self._triangles(entries)):
            assert block.kinds is not None
            common = gcd(*(entry for row in lower for entry in row)) or 1
            gram = [[entry // common for entry in row] for row in lower]
            squares.append(Square(*block.kinds, scale * common, block.basis.tolist(), gram))
        return squares

    def _triangles(self, entries: np.ndarray) -> Iterator[list[list]]:
        remaining = iter(entries.tolist())
        for block in self.blocks:
            yield [[next(remaining) for _ in range(row + 1)] for row in range(block.size)]
