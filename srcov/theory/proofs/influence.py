"""Which cells a signed sum really depends on. A declaration may mention more.

``(w[0] < w[1]) & ((w[2] < w[0]) | (w[2] >= w[0]))`` mentions point 2, yet moving point 2 never changes it. One example
of a change shows that a cell matters, and that is cheap. That a cell does not matter needs a proof.
"""

from contextlib import suppress
from functools import lru_cache

import numpy as np

from ...errors import Undecided
from ...language.indicators.patterns import probe_patterns
from ...language.indicators.signed_sum import SignedSum, cell_grid
from .solver import find_nonzero

_MOST_STARTS = 16
_MOST_ENTRIES = 10_000_000
_MOST_GATE_VALUES = 100_000_000


@lru_cache(maxsize=64)
def nonzero_points(side: SignedSum) -> np.ndarray:
    """Some points, of shape (count, order, dim), at which `side` is not zero. To find none proves nothing."""
    probes = probe_patterns(side.order, side.dim)
    found = probes[side(probes) != 0]
    if not len(found):  # A long chain of comparisons is true too rarely for the probes.
        with suppress(Undecided):
            witness = find_nonzero(side)
            found = found if witness is None else witness[None]
    return found


@lru_cache(maxsize=64)
def cells_seen_to_matter(side: SignedSum) -> frozenset[int]:
    """Cells that changed a non-zero value of `side` when moved to the bottom or to the top. Others may matter too."""
    cells = sorted(side.cells)
    size = side.order * side.dim
    moves = max(1, 2 * len(cells))
    affordable = min(_MOST_ENTRIES // size, _MOST_GATE_VALUES // (1 + len(side.lowered.needed))) // moves
    starts = nonzero_points(side)[: min(_MOST_STARTS, affordable)]
    if not len(starts) or not cells:
        return frozenset()

    # The axes are the cell that moves, where it moves to, the start, and all the cells.
    moved = np.tile(starts.reshape(-1, size), (len(cells), 2, 1, 1))
    moved[np.arange(len(cells)), 0, :, cells] = starts.min() - 1
    moved[np.arange(len(cells)), 1, :, cells] = starts.max() + 1
    after = side(moved.reshape(-1, side.order, side.dim)).reshape(len(cells), 2, len(starts))
    changed = (after != side(starts)).any(axis=(1, 2))
    return frozenset(np.array(cells)[changed].tolist())


def cells_that_matter(side: SignedSum) -> set[int]:
    """Exactly the cells whose value alone can change `side`."""
    matter = set(cells_seen_to_matter(side))
    # One extra point supplies the other value of the cell.
    order = side.order + 1
    probes = probe_patterns(order, side.dim)
    before = side(probes[:, :-1])
    unchanged = side.reading(cell_grid(side.order, side.dim), order, side.dim)
    for cell in side.cells - matter:
        grid = cell_grid(side.order, side.dim)
        grid.flat[cell] = grid.size + cell % side.dim
        after = side(probes.reshape(len(probes), -1)[:, grid])
        if (after != before).any() or find_nonzero(side.reading(grid, order, side.dim) - unchanged) is not None:
            matter.add(cell)
    return matter
