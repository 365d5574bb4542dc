"""Spearman's ρ, which is 3 E[sgn(X0 − X1) sgn(Y0 − Y2)].

Over all triples, the signs sum to Σ a b, in the letters of `signs`: the covariance of the mid-ranks.
A triple that repeats row 0 adds nothing, and those with row 1 = row 2 add Σ k, which a U-statistic takes away.

With ties ρ is the sum of two SRCs, its *halves*. A half is 3 E[sgn(X1 − X0) h], where h is [Y0 < Y2] for variant 0
and −[Y2 < Y0] for variant 1. Variants 2 and 3 exchange X and Y.

References
----------
Spearman, C. (1904). The proof and measurement of association between two things. American Journal of Psychology 15,
72–101.
Hoeffding, W. (1948). A class of statistics with asymptotically normal distribution. Annals of Mathematical Statistics
19, 293–325. The U-statistic for ρ.
"""

from fractions import Fraction
from typing import Any

from ...language.forms import Form
from ...native.jit import compiled
from ...native.wide import int128, int256
from ..method import Method, Task
from .blocks import Cell
from .cell_sums import CellSum
from .signs import sign_sums, sweep_methods

# For each variant, how it tilts the signs of x and of y. A tilt of 1 counts only the lower rows, twice, and a tilt of
# −1 only the higher. The n − q rows that are not tied in y are the lower and the higher, and b is their difference.
_TILTS = (0, -1), (0, 1), (-1, 0), (1, 0)


@compiled
def _term(cell: Cell, option: tuple[bool, int, int]) -> Any:
    repeats, x_tilt, y_tilt = option
    sums = sign_sums(cell)
    x_signs = sums.a + x_tilt * (cell.n - sums.p)
    y_signs = sums.b + y_tilt * (cell.n - sums.q)
    # A tilt leaves the repeated triples as they are: what it adds for rows (0, 1), it takes away for (1, 0).
    repeated = 0 if repeats else sums.k
    return int256(int128(x_signs) * y_signs - repeated)


def rho_methods(form: Form, task: Task) -> list[Method]:
    return sweep_methods(task, "rho", 3, CellSum(_term), (task.v, 0, 0), 3)


def half_methods(form: Form, task: Task) -> list[Method]:
    return sweep_methods(task, "half of rho", 3, CellSum(_term), (task.v, *_TILTS[form.variant]), Fraction(3, 2))
