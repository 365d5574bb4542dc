"""What a limit law needs to know about one margin: a summary of its `factor_matrices`.

In several columns the summary can be far off. It treats the rows as the whole law, so that each row is comparable with
itself, and with a dozen columns that is nearly all the comparability there is. The effect doubles when the support
is halved. So the summary is made again from two halves, and the change measures it.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...data.sample import distinct_rows
from ...errors import Undecided, as_typed
from ...language.measures.algebra import Dims, Measure
from ...runtime.budget import Budget
from ...runtime.memo import Memo
from ..memo import UNTIED
from .factors import factor_matrices, operations, parts_of
from .supports import Support, continuous_bins, reduced, thinned

BINS = 256
_FEWEST_BINS = 32
_ROWS = 512
_FEWEST_ROWS = 128
_ROWS_IF_BLURRED = 2048
_OPERATIONS = 4e9  # About a second.
_BYTES_AN_ENTRY = 64  # A matrix, and the copies that its eigenvalues take.
_BASIS = 28
_ROWS_AN_ATOM = 10  # If the distinct rows occur so often on average, they are the law and not a sample of it.
MOST_BLUR = 0.12

_MARGINS = Memo()


@dataclass(frozen=True)
class Margin:
    """One side's matrices, each scaled to act on functions of unit norm.

    Attributes
    ----------
    probs : ndarray
        Of the points of the support.
    first, second : ndarray
        The Gram matrices of the matrices' row means, and of the matrices themselves.
    functions : ndarray
        Orthonormal functions on the support, one a column. The first is the constant.
    in_basis : ndarray
        Each matrix in that basis. If there is only one, the basis has just its leading eigenfunction besides.
    eigenvalues : ndarray or None
        If there is only one matrix, all of its eigenvalues.
    rarity : (float, float)
        How far κ_1 and κ_2 rest on rare values: 1 for a fair coin, and about 1/p for a rare event of chance p.
    blur : (float, float)
        The relative error in the variances of κ_1 and κ_2 that comes from the support's size.
    """

    probs: np.ndarray
    first: np.ndarray
    second: np.ndarray
    functions: np.ndarray
    in_basis: np.ndarray
    eigenvalues: np.ndarray | None
    rarity: tuple[float, float]
    blur: tuple[float, float] = (0.0, 0.0)

    @property
    def nbytes(self) -> int:
        return 2 * self.second.nbytes + self.functions.nbytes + self.in_basis.nbytes + 2 * self.probs.nbytes


def margin_of(measure: Measure, dims: Dims, side: int, ranks: np.ndarray | None, key: bytes, budget: Budget) -> Margin:
    """The margin of a (d, n) table of ranks that has this `margin_key`. For `UNTIED` the table is not needed."""

    def compute() -> Margin:
        if ranks is None or key == UNTIED:
            support = continuous_bins(affordable_size(measure, dims, side, BINS, _FEWEST_BINS))
            return _summary(factor_matrices(measure, dims, side, support), support.probs)
        if len(ranks) > 1:
            return _of_several_columns(measure, dims, side, ranks, budget)
        counts = np.bincount(ranks[0])
        size = affordable_size(measure, dims, side, min(BINS, len(counts)), _FEWEST_BINS)
        support = reduced(Support(np.arange(len(counts))[None], counts / counts.sum()), size)
        return _summary(factor_matrices(measure, dims, side, support), support.probs)

    return _MARGINS.recall((measure, dims, side, key, budget), compute, lambda margin: margin.nbytes)


def affordable_size(
    measure: Measure, dims: Dims, side: int, most: int, fewest: int, allowed: float = _OPERATIONS
) -> int:
    """The largest support, up to `most`, whose matrices take at most the `allowed` operations."""
    size = most
    while operations(measure, dims, side, size) > allowed:
        size -= 1 + size // 32
        if size < fewest:
            raise Undecided("its spectrum would take too long to compute")
    return size


def require_spectrum(size: int, matrices: int, making: float, budget: Budget) -> None:
    """Refuse the eigenvalues of some matrices of this size, and the operations of `making` them, if over the budget."""
    seconds = (making + size**3) / _OPERATIONS
    memory = _BYTES_AN_ENTRY * size**2 * matrices
    budget.require("the limit law", seconds, memory, advice=f"Use {as_typed(method='permutation')}")


def _of_several_columns(measure: Measure, dims: Dims, side: int, ranks: np.ndarray, budget: Budget) -> Margin:
    n = ranks.shape[1]
    rows = distinct_rows(ranks)
    distinct = len(rows.counts)
    whole = Support(rows.ranks, rows.counts / n)

    def on_support_of(size: int) -> Margin:
        matrices = sum(len(part.pairs) for part in parts_of(measure, dims))
        require_spectrum(size, matrices, operations(measure, dims, side, size), budget)
        support = reduced(whole, size)
        margin = _summary(factor_matrices(measure, dims, side, support), support.probs)
        is_thinned = distinct > size
        if not is_thinned and distinct * _ROWS_AN_ATOM <= n:
            return margin
        variances = np.array([margin.first.trace(), margin.second.trace()])
        halves = [thinned(whole, max(1, (size if is_thinned else n) // 2), offset) for offset in (0.25, 0.75)]
        one, other = (_variances(factor_matrices(measure, dims, side, half), half.probs) for half in halves)
        bias = abs((one + other) / 2 - variances)
        noise = abs(one - other) / 2 if is_thinned else 0  # The luck of which rows were kept.
        blur = np.hypot(bias, noise) / np.maximum(variances, 1e-300)
        return replace(margin, blur=(float(blur[0]), float(blur[1])))

    size = affordable_size(measure, dims, side, min(_ROWS, distinct), _FEWEST_ROWS)
    margin = on_support_of(size)
    if margin.blur[1] > MOST_BLUR / 2 and distinct > 2 * size:
        larger = affordable_size(measure, dims, side, min(_ROWS_IF_BLURRED, distinct), 1, 4 * _OPERATIONS)
        # A matrix for each pair of positions has to fit in memory.
        if larger > 2 * size and len(margin.second) * larger**2 <= 2**26:
            return on_support_of(larger)
    return margin


def _variances(matrices: np.ndarray, probs: np.ndarray) -> np.ndarray:
    """The traces of `Margin.first` and `Margin.second`."""
    return np.array([((matrices @ probs) ** 2 @ probs).sum(), (matrices**2 @ probs @ probs).sum()])


def _summary(matrices: np.ndarray, probs: np.ndarray) -> Margin:
    root = np.sqrt(probs)
    row_means = matrices @ probs
    scaled = matrices * root[:, None] * root
    flat = scaled.reshape(len(scaled), -1)

    eigenvalues = None
    if len(scaled) == 1:
        eigenvalues, vectors = np.linalg.eigh(scaled[0])
        leading = vectors[:, [abs(eigenvalues).argmax()]]
        eigenvalues = eigenvalues[abs(eigenvalues) > 1e-7 * abs(eigenvalues).max()]
    else:
        _, vectors = np.linalg.eigh(sum(matrix @ matrix.T for matrix in scaled))
        leading = vectors[:, ::-1][:, :_BASIS]
    basis, _ = np.linalg.qr(np.column_stack([root, leading]))
    basis[:, 0] = root  # QR may have changed its sign.

    # Kurtoses of the functions that make up each projection. κ_2 has two arguments, so it gives the square of one.
    singles = (row_means**2).sum(axis=0)
    doubles = (matrices**2).sum(axis=0)
    with np.errstate(invalid="ignore"):
        first_rarity = probs @ singles**2 / (probs @ singles) ** 2
        second_rarity = np.sqrt(probs @ doubles**2 @ probs) / (probs @ doubles @ probs)
    return Margin(
        probs=probs,
        first=(row_means * probs) @ row_means.T,
        second=flat @ flat.T,
        functions=basis / root[:, None],
        in_basis=basis.T @ scaled @ basis,
        eigenvalues=eigenvalues,
        rarity=(first_rarity, second_rarity),
    )
