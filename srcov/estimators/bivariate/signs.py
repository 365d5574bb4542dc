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
from ...native.jit import MOST_ENTRIES, compiled
from ...native.wide import from_limbs
from ...runtime.work import SERIAL, Work
from .. import timings
from ..lanes.sums import InLanes
from ..method import N_LOG_N, Method, Task, counted
from .blocks import Cell
from .by_numpy import entries_of_rows
from .cell_sums import CellSum
from .leave_one_out import by_counts, summand_of
from .tiles import sum_by_tiles

# Tiles take two sweeps in place of one. That pays once a single sweep outgrows the cache, which with ties comes
# sooner, or once there is enough work for threads to share.
MOST_UNTIED_ROWS_IN_ONE_SWEEP = 2**21
MOST_TIED_ROWS_IN_ONE_SWEEP = 2**19
MOST_ROWS_ON_ONE_THREAD = 2**18
_BYTES_OF_BLOCKS = 2**24
_NUMPY_BYTES_A_ROW = 400
_NUMPY_ENTRIES_A_ROW = 4  # The rule in `native.jit` counts entries, and the sweep has several arrays of them.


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
    lower_right = cell.lower_right - (q - cell.left)  # Without the rows that have the same y.
    lower_left = cell.y_low - lower_right - (cell.under - t)
    upper_left = cell.x_low - lower_left - (cell.left - t)
    upper_right = cell.n - cell.x_high - cell.lower_right
    k = lower_left + upper_right - lower_right - upper_left
    return SignSums(a, b, k, p, q, t, u, v)


def sweep_methods(
    task: Task, name: str, order: int, form: CellSum, option: Any, factor: Fraction | int = 1
) -> list[Method]:
    """The methods for a statistic whose sum over tuples is `factor` times `form`. The term is given `option`.

    NumPy needs several times the memory of machine code. So if it might run, a second method does without it, and the
    planner takes that one where memory is short.
    """
    sweeps = 1 + form.weights
    cost = timings.SWEEP
    seconds = cost.call + cost.row * task.n + (cost.cell + cost.cell_and_sweep * sweeps) * task.distinct
    is_large = task.n > (MOST_TIED_ROWS_IN_ONE_SWEEP if any(task.ties) else MOST_UNTIED_ROWS_IN_ONE_SWEEP)

    # Every known form's sum over tuples is at most their number, but for the denominator of its factor.
    bound = Fraction(factor).denominator * task.n**order
    lanes = InLanes(partial(summand_of, form, option, task.ties), task, bound=bound)

    def method(may_use_numpy: bool, memory: int) -> Method:
        sums = _Sums(form, option, is_large, may_use_numpy)
        return Method(
            f"{name} by {counted(sweeps, 'dominance sweep')}",
            N_LOG_N,
            seconds,
            memory,
            order,
            total=sums.total,
            batch=sums.batch,
            lanes=lanes,
            tables=partial(form.tables, option),
            factor=Fraction(factor),
        )

    if task.leave_one_out:
        return [by_counts(method(False, 0), summand_of(form, option, task.ties), task)]
    lean = method(False, _bytes_in_machine_code(task, sweeps, is_large))
    if _NUMPY_ENTRIES_A_ROW * task.n > MOST_ENTRIES:
        return [lean]
    return [method(True, _NUMPY_BYTES_A_ROW * task.n), lean]


def _bytes_in_machine_code(task: Task, sweeps: int, is_large: bool) -> int:
    """Ties add counts for each level, and rows to be sorted. Tiles keep most of their numbers in 16 bits."""
    if is_large:
        bytes_a_row = 8 * sweeps + (60 if any(task.ties) else 16)
    else:
        bytes_a_row = 10 * sweeps + (64 if any(task.ties) else 30)
    return bytes_a_row * task.n + (_BYTES_OF_BLOCKS if task.n > MOST_ROWS_ON_ONE_THREAD else 0)


class _Sums(NamedTuple):
    """Adds up a form by NumPy, by one compiled sweep, or by tiles. All three give the same integers."""

    form: CellSum
    option: Any
    is_large: bool
    may_use_numpy: bool

    def total(self, sample: Sample, work: Work) -> int:
        return self.batch(sample.x, sample.y[None], work)[0]

    def batch(self, x: np.ndarray, ys: np.ndarray, work: Work = SERIAL) -> list[int]:
        """The sum for one x of shape (1, n), with each y in an array of shape (count, 1, n)."""
        form, option, is_large, may_use_numpy = self
        x = x[0]
        ys = ys.reshape(len(ys), -1)
        by_tiles = is_large or (work.threads > 1 and len(x) > MOST_ROWS_ON_ONE_THREAD)
        loop = form.loops.limbs_of_sums if by_tiles else form.loops.of_sample
        if may_use_numpy and loop.prefers_numpy(_NUMPY_ENTRIES_A_ROW * ys.size):
            return loop.timed(form.by_numpy, entries_of_rows(x, ys), option)
        if by_tiles:
            return [sum_by_tiles(form, option, x, y, work) for y in ys]
        return [from_limbs(loop(x, y, option)) for y in ys]
