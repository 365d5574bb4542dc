"""Facial reduction: find, exactly, the directions in which every Gram matrix that solves the equations is 0.

The method is Borwein and Wolkowicz's (1981). A singular Gram matrix does not survive rounding. But if the measure is 0
under some law, or tends to 0 fast along a sequence of laws, so must every square, and that forces null vectors. They
come from counting, and have small whole entries. So they can be read off a floating-point solution: if the range of a
block is spanned by

    (0.7071, 0.3536, 0.0001)  and  (0.0000, 0.0001, 1.0000),

its echelon form is near (1, 1/2, 0), (0, 0, 1), and the block is restricted to the functions (2, 1, 0), (0, 0, 1).

Nothing here need be right for a certificate to be sound. A wrong guess only makes the search fail.
"""

import numpy as np
from scipy import linalg

from .programme import Block

_MAX_DENOMINATOR = 60


def smaller_face(blocks: list[Block], earlier: list[np.ndarray], later: list[np.ndarray], fall: float) -> list[Block]:
    """The blocks without the directions in which they vanish, as far as those can be recognised.

    `earlier` and `later` are two iterates, for bases scaled to length 1. An eigenvalue is taken to be on its way to 0
    if it has shrunk from one to the other by the factor `fall`.
    """
    smaller = []
    for block, before, after in zip(blocks, earlier, later):
        shrinking = np.linalg.eigvalsh(before) > fall * np.linalg.eigvalsh(after)
        vanishing = int(np.cumprod(shrinking).sum())
        if vanishing == block.size:
            continue
        # The slowest to vanish are the least accurate. If they spoil the rounding, leave them for the next round.
        for nullity in range(vanishing, 0, -1):
            combinations = _whole_range(after, nullity, block.lengths)
            if combinations is not None:
                block = block.restricted(combinations)
                break
        smaller.append(block)
    return smaller


def _whole_range(gram: np.ndarray, nullity: int, lengths: np.ndarray) -> np.ndarray | None:
    """Small integer rows that span all but the `nullity` lowest eigenvectors, if there seem to be any."""
    values, vectors = np.linalg.eigh(gram)
    spanning = vectors[:, nullity:].T
    pivots = np.sort(linalg.qr(spanning, pivoting=True, mode="r")[1][: len(spanning)])
    spanning = spanning / lengths
    echelon = np.linalg.solve(spanning[:, pivots], spanning)

    denominators = np.arange(1, _MAX_DENOMINATOR + 1)
    multiples = denominators[:, None, None] * echelon
    errors = np.abs(multiples - np.rint(multiples)).max(axis=2)
    for tolerance in (1e-3, 1e-2, 1e-1):
        # A long denominator fits anything by chance, so it has to fit better.
        fits = errors * np.sqrt(denominators[:, None]) < tolerance
        if fits.any(axis=0).all():
            rows = np.rint(multiples[fits.argmax(axis=0), np.arange(len(echelon))]).astype(np.int64)
            left_out = linalg.null_space(rows * lengths)
            if np.linalg.eigvalsh(left_out.T @ gram @ left_out)[-1] < 3 * values[nullity - 1]:
                return rows
    return None
