"""A measure near independence, written in functions of one row's X and functions of its Y.

By Hoeffding's (1948) decomposition a statistic is, to second order,

    the mean over rows i of  Σ_r f_r(x_i) g_r(y_i)    +    the mean over pairs i, j of  Σ_s A_s(x_i, x_j) B_s(y_i, y_j),

where every function and kernel is centred. For ρ there is only the first part, and f and g are the centred ranks. For
τ*, D and R there is only the second, with one kernel a side. Without ties its eigenfunctions are cos(πku) for the
rank's share u, with eigenvalues in proportion to 1/k².

Each side's kernels are held in its leading eigenfunctions, so that the work is linear in the rows. Leaving out the
others costs some power against very fine patterns. It does not change a test's level, as any functions of independent
variables are uncorrelated.
"""

from typing import NamedTuple

import numpy as np

from ...data.sample import DistinctRows, Sample, distinct_rows
from ...errors import Undecided
from ...estimators.kernels.entries import Entries, entries_of
from ...estimators.kernels.kernel_pairs import KERNEL_OF, one_of_each
from ...language.measures.algebra import Dims, Measure
from ...runtime.memo import Memo
from ...theory.proofs.recognition import known_form
from ..memo import UNTIED, has_constant_side, margin_key
from .factors import factor_matrices, parts_of
from .margins import affordable_size
from .supports import Support, bin_starts, continuous_bins, reduced

# For one column, and for several: the points that stand for a margin, and the eigenfunctions that are kept.
_POINTS = 64, 128
_FUNCTIONS = 16, 48
_FEWEST_POINTS = 16
_ROUNDING = 1e-9

_SIDES = Memo()


class Side(NamedTuple):
    """The functions of X, or of Y, at some points, and the point of each row. X's side holds the coefficients.

    `scores` has a column for each f_r, and `functions` one for each eigenfunction. The kernel A_s between the points
    is ``functions @ matrices[s] @ functions.T``.
    """

    scores: np.ndarray
    functions: np.ndarray
    matrices: np.ndarray
    of_row: np.ndarray


class EigenExpansion(NamedTuple):
    """The two sides of one statistic."""

    x: Side
    y: Side

    @classmethod
    def of(cls, x: Side, y: Side) -> "EigenExpansion":
        """Without the terms that are 0, or that cancel but for rounding: a test must not be one of rounding errors."""
        at_rows = [side.scores[side.of_row] for side in (x, y)]
        scores = _lasting_terms(at_rows[0].T, at_rows[1].T)
        matrices = _lasting_terms(*(side.matrices.reshape(len(side.matrices), -1) for side in (x, y)))
        x, y = (side._replace(scores=side.scores[:, scores], matrices=side.matrices[matrices]) for side in (x, y))
        return cls(x, y)


def _lasting_terms(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Which terms of Σ_s x_s ⊗ y_s matter. None do if the sum vanishes."""
    products = (x @ x.T) * (y @ y.T)
    if products.sum() <= _ROUNDING * products.trace():
        return np.zeros(len(x), bool)
    return products.diagonal() > 0


def most_functions(dims: Dims) -> tuple[int, int]:
    return _FUNCTIONS[dims[0] > 1], _FUNCTIONS[dims[1] > 1]


def kernel_count(measure: Measure, dims: Dims) -> int:
    """A bound on the number of products A_s B_s."""
    known = known_form(measure, dims)
    if known is not None and (known[0].kind in KERNEL_OF or known[0].is_zero):
        return 1
    return sum(-(-len(part.pairs) // 2) for part in parts_of(measure, dims))


def expansion_of(measure: Measure, sample: Sample) -> EigenExpansion:
    """Raises `Undecided` if it would take too long to find."""
    known = known_form(measure, sample.dims)
    if known is None or known[0].kind not in KERNEL_OF:
        x, y = (_side_of(measure, sample.dims, side, ranks) for side, ranks in enumerate((sample.x, sample.y)))
        return EigenExpansion.of(x, y)
    form, multiple = known
    kernel = KERNEL_OF[form.kind]
    read = sample.select(*form.columns)
    sides = []
    for ranks, unordered in zip((read.x, read.y), form.unordered):
        rows = distinct_rows(ranks)
        sides.append(side_of_kernel(entries_of(kernel.of_ranks(ranks, unordered).of_rows(one_of_each(rows))), rows))
    return scaled_expansion(sides[0], sides[1], float(multiple * kernel.factor))


def scaled_expansion(x: Side, y: Side, factor: float) -> EigenExpansion:
    return EigenExpansion.of(x._replace(matrices=factor * x.matrices), y)


def has_expansion(measure: Measure, sample: Sample) -> bool:
    """Whether its first two orders say anything of these data. They do not for τ³, which starts at the third."""
    known = known_form(measure, sample.dims)
    if (known is not None and known[0].kind in KERNEL_OF) or has_constant_side(sample):
        return True
    try:
        x, _ = expansion_of(measure, sample)
    except Undecided:
        return False
    return bool(x.scores.size or x.matrices.size)


def _side_of(measure: Measure, dims: Dims, side: int, ranks: np.ndarray) -> Side:
    """From the measure's `factor_matrices` on a support. Each row takes the values of the nearest point."""
    several = len(ranks) > 1
    rows = distinct_rows(ranks)
    whole = Support(rows.ranks, rows.counts / ranks.shape[1])
    key = margin_key(ranks)
    most = _POINTS[several] if key == UNTIED else min(_POINTS[several], len(rows.counts))
    size = affordable_size(measure, dims, side, most, _FEWEST_POINTS)
    if key == UNTIED:  # Then one support serves any number of rows.
        support = continuous_bins(size)
        nearest = ((whole.probs.cumsum() - whole.probs / 2) * size).astype(np.intp)
    elif several:
        support = reduced(whole, size)
        nearest = _nearest_points(whole.points, support.points)
    else:
        support = reduced(whole, size)
        nearest = np.searchsorted(bin_starts(whole.probs, size), np.arange(len(whole.probs)), "right") - 1

    def compute() -> Side:
        return _on_support(measure, dims, side, support, _FUNCTIONS[several])

    found = _SIDES.recall((measure, dims, side, key), compute, lambda found: sum(array.nbytes for array in found))
    return found._replace(of_row=nearest[rows.of_row])


def _nearest_points(rows: np.ndarray, points: np.ndarray) -> np.ndarray:
    if rows.shape == points.shape:  # The support is the distinct rows themselves.
        return np.arange(rows.shape[1])
    from scipy.spatial import KDTree

    tops = rows.max(axis=1) + 1
    return KDTree(points.T / tops).query(rows.T / tops)[1]


def _on_support(measure: Measure, dims: Dims, side: int, support: Support, most: int) -> Side:
    parts = parts_of(measure, dims)
    if not parts:
        raise Undecided("its kernel is identically zero")
    first = np.array([part.first for part in parts for _ in part.pairs])
    second = np.array([part.second for part in parts for _ in part.pairs])
    matrices = factor_matrices(measure, dims, side, support)
    noise = _ROUNDING * abs(matrices).max()

    row_means = matrices @ support.probs
    scores = row_means - (row_means @ support.probs)[:, None]
    scores[abs(scores) < noise] = 0
    centred = _centred(matrices, support.probs)
    centred[abs(centred) < noise] = 0

    root = np.sqrt(support.probs)
    scaled = centred * root[:, None] * root
    shares = abs(second) / abs(second).max()
    squares, vectors = np.linalg.eigh(sum(share * matrix @ matrix.T for share, matrix in zip(shares, scaled)))
    basis = vectors[:, _leading(squares, most)]

    # The positions (j, i) give the transposes of the kernels of (i, j), and so the same sum over the pairs of rows.
    copies = np.array([2 * (i < j) if len(part.pairs) > 1 else 1 for part in parts for i, j in part.pairs])
    in_basis = basis.T @ scaled[copies > 0] @ basis
    if side == 0:
        scores = first[:, None] * scores
        in_basis = (copies * second)[copies > 0, None, None] * in_basis
    return Side(scores.T, basis / root[:, None], in_basis, np.arange(len(root)))


def side_of_kernel(entries: Entries, rows: DistinctRows) -> Side:
    """For one kernel that is given on the distinct rows, by Nyström's method (Williams and Seeger 2001).

    The eigenfunctions are found on a few evenly spread rows. The equation φ = A φ / λ then gives them on all.
    """
    several = len(rows.ranks) > 1
    size = _POINTS[several]
    chosen, counts = np.arange(len(rows.counts)), rows.counts
    if len(chosen) > size:
        steps = (np.arange(size) + 0.5) * len(rows.of_row) / size
        chosen, counts = np.unique(np.searchsorted(rows.counts.cumsum(), steps), return_counts=True)
    probs = counts / counts.sum()
    root = np.sqrt(probs)

    kernel = entries(chosen, 0)
    kernel -= (kernel[:, chosen] @ probs)[:, None]
    kernel -= probs @ kernel
    eigenvalues, vectors = np.linalg.eigh(kernel[:, chosen] * root[:, None] * root)
    kept = _leading(eigenvalues, _FUNCTIONS[several])
    functions = kernel.T @ (vectors[:, kept] * root[:, None] / eigenvalues[kept])
    return Side(np.zeros((len(functions), 0)), functions, np.diag(eigenvalues[kept])[None], rows.of_row)


def _centred(matrices: np.ndarray, probs: np.ndarray) -> np.ndarray:
    matrices = matrices - (matrices @ probs)[:, :, None]
    return matrices - (probs @ matrices)[:, None]


def _leading(ascending: np.ndarray, most: int) -> np.ndarray:
    """The places of the largest eigenvalues, of those that are positive by more than rounding."""
    return np.flatnonzero(ascending > _ROUNDING * ascending[-1])[-most:]
