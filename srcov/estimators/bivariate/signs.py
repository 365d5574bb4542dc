"""What τ, ρ, τ*, D and R of two columns share: sums of signs about one row, and the step from formula to method.

For rows i and j, write sx = sgn(x_i − x_j) and ex = [x_i = x_j], and the same for y. Summed over j, their products are

    a = Σ sx       b = Σ sy       k = Σ sx·sy
    p = Σ ex       q = Σ ey       t = Σ ex·ey       u = Σ sx·ey       v = Σ ex·sy

So a is twice the row's centred mid-rank in x, p is the size of its tie, and k is the rows that are concordant with it
less those that are discordant. For the first of the rows (1, 1), (0, 0), (1, 0), (2, 0), we have a = 0, b = 3, k = 0,
p = 2 and v = 1. A sum over tuples of a product of signs is a sum over rows of a polynomial in these.
"""

from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...data.sample import Sample
from ...native.jit import compiled
from ...runtime.work import SERIAL, Work
from .. import timings
from ..method import N_LOG_N, Method, Task, counted
from .cell_sums import CellSum
from .sheets import Cell
from .tiles import sum_by_tiles

# Tiles take two sweeps in place of one. That pays once a single sweep outgrows the cache, which with ties comes
# sooner, or once there is enough work for threads to share.
MOST_UNTIED_ROWS_IN_ONE_SWEEP = 2**21
MOST_TIED_ROWS_IN_ONE_SWEEP = 2**19
MOST_ROWS_ON_ONE_THREAD = 2**18
_BYTES_OF_SHEETS = 2**24
_LARGEST_STATISTIC = 4  # In size, with room to spare: ρ reaches 1, and the other forms no more.


class SignSums(NamedTuple):
    """The sums in the module's description."""

    a: int
    b: int
    k: int
    p: int
    q: int
    t: int
    u: int
    v: int


@compiled
def sign_sums(cell: Cell) -> SignSums:
    """The sums for any row of a cell."""
    t = cell.rows
    p = cell.x_high - cell.x_low
    q = cell.y_high - cell.y_low
    # Each of these is the rows on the lower side, less those on the higher.
    a = cell.x_low - (cell.n - cell.x_high)
    b = cell.y_low - (cell.n - cell.y_high)
    u = (cell.left - t) - (q - cell.left)
    v = (cell.under - t) - (p - cell.under)
    # The margins turn the count in one open quadrant into the counts in the other three.
    lower_right = cell.beyond - (q - cell.left)
    lower_left = cell.y_low - lower_right - (cell.under - t)
    upper_left = cell.x_low - lower_left - (cell.left - t)
    upper_right = cell.n - cell.x_high - cell.beyond
    k = lower_left + upper_right - lower_right - upper_left
    return SignSums(a, b, k, p, q, t, u, v)


def sweep_method(task: Task, name: str, order: int, form: CellSum, option: Any, factor: Fraction | int = 1) -> Method:
    """The method for a statistic whose sum over tuples is `factor` times `form`. The term is given `option`."""
    sweeps = 1 + form.weights
    cost = timings.SWEEP
    seconds = cost.call + cost.row * task.n + (cost.cell + cost.cell_and_sweep * sweeps) * task.distinct
    is_large = task.n > (MOST_TIED_ROWS_IN_ONE_SWEEP if any(task.ties) else MOST_UNTIED_ROWS_IN_ONE_SWEEP)
    may_use_tiles = is_large or task.n > MOST_ROWS_ON_ONE_THREAD
    in_64_bits = _LARGEST_STATISTIC * task.n**order < 2**63 * factor
    batch = partial(form.batch, option, in_64_bits=in_64_bits)
    return Method(
        f"{name} by {counted(sweeps, 'dominance sweep')}",
        N_LOG_N,
        seconds,
        _bytes_needed(task, sweeps, is_large),
        order,
        total=partial(_total, form, option, is_large) if may_use_tiles else None,
        batch=partial(_each_by_tiles, form, option) if is_large else batch,
        tables=partial(form.tables, option, in_64_bits=in_64_bits),
        factor=Fraction(factor),
    )


def _bytes_needed(task: Task, sweeps: int, is_large: bool) -> int:
    """Ties add counts for each level, and rows to be sorted. Tiles keep most of their numbers in 16 bits."""
    if is_large:
        bytes_a_row = 8 * sweeps + (60 if any(task.ties) else 16)
    else:
        bytes_a_row = 10 * sweeps + (64 if any(task.ties) else 30)
    return bytes_a_row * task.n + (_BYTES_OF_SHEETS if task.n > MOST_ROWS_ON_ONE_THREAD else 0)


def _total(form: CellSum, option: Any, is_large: bool, sample: Sample, work: Work) -> int:
    if is_large or work.threads > 1:
        return sum_by_tiles(form, option, sample.x[0], sample.y[0], sample.levels, work)
    return form.batch(option, sample.x, sample.y[None])[0]


def _each_by_tiles(form: CellSum, option: Any, x: np.ndarray, ys: np.ndarray) -> list[int]:
    x_levels = int(x.max()) + 1
    return [sum_by_tiles(form, option, x[0], y[0], [x_levels, int(y.max()) + 1], SERIAL) for y in ys]
