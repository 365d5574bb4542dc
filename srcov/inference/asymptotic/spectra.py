"""The permutation law of a kernel statistic, from the two kernels' spectra and its exact moments.

Let T = Σ_{i≠j} A_ij B_ij for two centred kernels, with the eigenvalues λ_a and μ_b. Under permutation T is about
(Gretton et al. 2008)

    Σ_ab λ_a μ_b (χ²_ab − 1) / n.

The leading eigenvalues shape the far tail, so they are kept one by one. With fifty columns there are thousands of
others that matter together. They become one scaled χ², chosen so that the whole law has T's variance and third
moment, which have closed forms (Kazi-Aoual et al. 1995). For two fair bits each kernel has one large eigenvalue, and T
is about one χ²₁ − 1.

No eigenvalue problem of size n is solved. A few rows of A, picked by their size, lean towards its leading
eigenvectors, and multiplying A by them once gives both those eigenvalues and the trace of A³. A few hundred rows of
that product stand for the rest (Drineas and Mahoney 2005). So the law's variance is exact, and its shape is estimated
in time linear in n.
"""

from dataclasses import replace
from functools import partial
from math import perm, sqrt
from typing import NamedTuple

import numpy as np

from ...estimators import timings
from ...estimators.kernels.centred import CentredKernel
from ...estimators.kernels.entries import pass_seconds
from .approximation import Approximation, Normal
from .diagnostics import Sharing, of_hybrid

_PROBES = 32
_ROWS_FOR_SHAPE = 256
_LEADING = 48  # The number of χ² terms that are kept one by one.


class Spectrum(NamedTuple):
    """What the law needs to know of one kernel, which is scaled so that Σ A² = 1.

    `row_share` is Σ_i (Σ_j A_ij²)², and `pair_share` is Σ A⁴. They are 1/k and about 1/k² if k rows make up the whole
    matrix. `skewness` and `excess_kurtosis` are those of the leading eigenvector's entries.
    """

    eigenvalues: np.ndarray
    sum_of_cubes: float
    trace_of_cube: float
    row_share: float
    pair_share: float
    skewness: float
    excess_kurtosis: float


def _some_rows(sizes: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """About so many rows, and how many rows each stands for. The chance of each is in proportion to its size."""
    if len(sizes) <= 2 * count:
        return np.arange(len(sizes)), np.ones(len(sizes))
    # Even steps through the rows in order of size are steadier than random draws, and give the same law every time.
    by_size = np.argsort(sizes, kind="stable")
    step = sizes.sum() / count
    places = np.searchsorted(sizes[by_size].cumsum(), step * (np.arange(count) + 0.5))
    rows, times = np.unique(by_size[places], return_counts=True)
    return rows, times * step / sizes[rows]


def _merged(kernel: CentredKernel, block: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """From some rows of A, those of M, which is how the n × n matrix acts on vectors that are equal on equal rows."""
    roots = np.sqrt(kernel.weights)
    merged = block * roots
    merged *= roots[rows, None] / kernel.norm
    merged[np.arange(len(rows)), rows] *= 1 - 1 / kernel.weights[rows]
    return merged


def _sums_and_image(kernel: CentredKernel, basis: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """For each of some rows i: the sums of A_ij², A_ij³ and A_ij⁴ over the other rows j, and its row of M @ basis."""
    block = kernel.block(rows)
    image = _merged(kernel, block, rows) @ basis
    own = block[np.arange(len(rows)), rows]
    squares = block * block
    weighted = squares * kernel.weights
    sums = squares @ kernel.weights - own**2, np.vecdot(weighted, block) - own**3, np.vecdot(weighted, squares) - own**4
    return np.column_stack([*sums, image])


def spectrum_of(kernel: CentredKernel) -> Spectrum:
    """It must be U-centred, and its norm must not be 0."""
    # Each further copy of a row adds the eigenvalue −A_ii, whose vector sets that copy against the others.
    copies = kernel.weights - 1
    diagonal = kernel.diagonal / kernel.norm
    squares_of_merged = 1 - copies @ diagonal**2

    # A row with a large diagonal entry, as that of a rare value, has large entries. No row is given too small a chance.
    sizes = kernel.weights * (abs(diagonal) + abs(diagonal) @ kernel.weights / kernel.n)
    probed, probe_stands_for = _some_rows(sizes, _PROBES)
    basis, probes = np.linalg.qr(_merged(kernel, kernel.block(probed), probed).T)
    rows, stands_for = _some_rows(sizes, _ROWS_FOR_SHAPE)
    found = kernel.in_blocks(partial(_sums_and_image, kernel, basis), rows)
    squares, cubes, fourths = found[:, :3].T / kernel.norm ** np.array([[2], [3], [4]])
    image = found[:, 3:]

    # The sum of squares is known. Making each set of rows give just that takes out much of its error.
    stands_for /= (stands_for * kernel.weights[rows]) @ squares
    probe_stands_for *= squares_of_merged / (probe_stands_for @ (probes**2).sum(axis=0))
    weights = stands_for * kernel.weights[rows]

    within = (basis[rows].T * stands_for) @ image
    cube_diagonal = (probes * (within @ probes)).sum(axis=0)
    trace_of_cube = probe_stands_for @ cube_diagonal - copies @ diagonal**3

    # How far M stretches a direction bounds an eigenvalue's size from below. The sign is read from the direction.
    stretches, directions = np.linalg.eigh((image.T * stands_for) @ image)
    signs = np.sign((directions * (within @ directions)).sum(axis=0))
    eigenvalues = signs * np.sqrt(np.maximum(stretches, 0))
    leading = image @ directions[:, -1] / np.sqrt(kernel.weights[rows])
    leading /= sqrt(weights @ leading**2 / kernel.n)
    return Spectrum(
        eigenvalues,
        sum_of_cubes=weights @ cubes,
        trace_of_cube=trace_of_cube,
        row_share=weights @ squares**2,
        pair_share=weights @ fourths,
        skewness=weights @ leading**3 / kernel.n,
        excess_kurtosis=weights @ leading**4 / kernel.n - 3,
    )


def third_moment(x: Spectrum, y: Spectrum, n: int) -> float:
    """E T³ under permutation.

    Three pairs of rows form one of eight graphs. Each adds (the number of ways to order and orient its pairs) times
    (A's sum over it) times (B's), over the number of ways to place its vertices. As the rows of A add up to 0, every
    such sum is a combination of Σ A³ and the trace of A³.
    """
    graphs = [
        # Vertices, ways, and the coefficients of Σ A³ and of the trace.
        (2, 4, 1, 0),  # One pair three times.
        (3, 24, -1, 0),  # One pair twice, and one that touches it.
        (3, 8, 0, 1),  # A triangle.
        (4, 6, 2, 0),  # One pair twice, and one apart.
        (4, 8, 2, 0),  # A star.
        (4, 24, 1, -1),  # A path.
        (5, 12, -4, 2),  # Two pairs that touch, and one apart.
        (6, 1, 16, -8),  # Three pairs apart.
    ]
    moment = 0.0
    for vertices, ways, of_cubes, of_trace in graphs:
        if vertices <= n:
            in_x = of_cubes * x.sum_of_cubes + of_trace * x.trace_of_cube
            in_y = of_cubes * y.sum_of_cubes + of_trace * y.trace_of_cube
            moment += ways * in_x * in_y / perm(n, vertices)
    return moment


def permutation_law(x_kernel: CentredKernel, y_kernel: CentredKernel) -> Approximation:
    """The law of HSIC, which is T / (n (n − 3))."""
    n = x_kernel.n
    if not (x_kernel.norm and y_kernel.norm):
        return Approximation(Normal(0))
    x = spectrum_of(x_kernel)
    y = spectrum_of(y_kernel)

    # Work with T / its standard deviation. For kernels of norm 1 its variance is exactly 2 / (n (n − 3)).
    std = sqrt(2 / (n * (n - 3)))
    products = np.outer(x.eigenvalues, y.eigenvalues).ravel() / sqrt(2)
    weights = products[np.argsort(-abs(products))[:_LEADING]]
    dofs = np.ones(len(weights))

    # A term w (χ²_ν − ν) has variance 2 ν w², and third moment 8 ν w³.
    variance_left = max(1 - 2 * weights @ weights, 0)
    third_left = third_moment(x, y, n) / std**3 - 8 * (weights**3).sum()
    largest = max(abs(weights[0]), sqrt(variance_left / 2))
    weight = np.clip(third_left / (4 * variance_left), -largest, largest) if variance_left > 1e-9 else 0
    normal_variance = variance_left
    if abs(weight) > 1e-3:  # Otherwise the rest has so many degrees of freedom that it is normal.
        weights = np.append(weights, weight)
        dofs = np.append(dofs, variance_left / (2 * weight**2))
        normal_variance = 0

    sharing = Sharing(rows=1 / (n * x.row_share * y.row_share), pairs=1 / (n * sqrt(x.pair_share * y.pair_share)))
    diagnostic = of_hybrid(sharing, x_kernel.weights, y_kernel.weights)
    return replace(
        Approximation.of(weights, dofs, sqrt(normal_variance), diagnostic),
        scale=std * x_kernel.norm * y_kernel.norm / (n * (n - 3)),
        skewness=x.skewness * y.skewness / sqrt(n),
        excess_kurtosis=max(x.excess_kurtosis * y.excess_kurtosis / n, 0),
    )


def spectra_seconds(rows: int, dims: tuple[int, int]) -> float:
    """The time of `permutation_law`, for so many distinct rows."""
    share = min(1, 2 * _ROWS_FOR_SHAPE / rows)
    return 4 * timings.FLOAT_KERNELS.call + 2 * share * sum(pass_seconds(rows, dim) for dim in dims)
