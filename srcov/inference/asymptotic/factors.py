"""One side's factors of the kernel's projections: the matrices F_S(x, x′) = E[a_X | x and x′ at the positions S].

Under independence the kernel's mean, given two of its rows, is a sum over the pairs S of positions of
F_S(x, x′) · G_S(y, y′), where G is to Y what F is to X. So the two margins can be treated apart. For Kendall's τ,
F_(0, 1)(x, x′) is sgn(x′ − x), and F_(1, 0) is its transpose.
"""

from functools import lru_cache
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

from ...errors import Undecided
from ...estimators.derived.formulas.expansion import Edges, Expander
from ...estimators.method import Declined
from ...language.catalogue import measure as catalogue
from ...language.measures.algebra import SRC, Columns, Dims, Measure
from ...language.measures.minors import Minor
from ...theory.proofs.recognition import recognise
from ...theory.proofs.structure import star_core
from .supports import Support

_CUTS = 8192
_BLAS_GAIN = 20  # Up to three indices a sum is a matrix product, which is about so many times quicker.


class Part(NamedTuple):
    """A term on some columns, and the positions S that contribute: one pair if κ_2 has the product form.

    `second` is the coefficient of each F_S ⊗ G_S in the limit of n·U, and `first` that of their row means in
    the limit of √n·U.
    """

    term: SRC
    columns: Columns
    pairs: list[tuple[int, int]]
    first: float
    second: float
    minor: Minor | None = None

    @property
    def dims(self) -> Dims:
        return len(self.columns[0]), len(self.columns[1])

    def averages_cuts(self, side: int) -> bool:
        """Whether this side's cut point comes from several rows, which makes a mean over cuts the cheaper way."""
        return self.minor is not None and sum(bool(block[side]) for block in self.minor.blocks) > 1


@lru_cache(maxsize=256)
def parts_of(measure: Measure, dims: Dims) -> list[Part]:
    """The terms that are not zero."""
    every_column = tuple(range(dims[0])), tuple(range(dims[1]))
    parts = []
    for declared in measure.terms:
        match = recognise(declared, dims)
        form = match.form
        term = declared.trimmed
        if form is not None and form.is_zero:
            continue
        # In the product form, the eight ordered pairs that contribute are equal, and each counts half.
        if form is not None and form.kind.product_form:
            known = form.minor.measure() if form.minor else catalogue(form.name).terms[0]
            parts.append(Part(known, form.columns, [(0, 1)], 0, float(4 * known.scale * match.factor), form.minor))
        elif form is None and (core := star_core(term, dims)):
            parts.append(Part(term, every_column, [(core[0], core[1])], 0, float(4 * term.scale)))
        else:
            pairs = list(permutations(range(term.order), 2))
            # Each position comes first in m − 1 of the pairs.
            parts.append(Part(term, every_column, pairs, float(term.scale / (term.order - 1)), float(term.scale / 2)))
    return parts


def factor_matrices(measure: Measure, dims: Dims, side: int, support: Support) -> np.ndarray:
    """F_S on the support, for each part and each of its pairs."""
    matrices = []
    for part in parts_of(measure, dims):
        on_its_columns = support._replace(points=support.points[list(part.columns[side])])
        if part.minor is not None and part.averages_cuts(side):
            matrices.append(_by_cuts(part.minor, side, on_its_columns))
        else:
            matrices += _by_contraction(part, side, on_its_columns)
    stacked = np.array(matrices)
    stacked[abs(stacked) < 1e-14] = 0  # What is left of sums that cancel.
    return stacked


def operations(measure: Measure, dims: Dims, side: int, size: int) -> float:
    """The rough number of operations that `factor_matrices` takes on a support of `size` points."""
    return sum(float(size) ** power / (_BLAS_GAIN if power <= 3 else 1) for power in _powers(measure, dims, side))


@lru_cache(maxsize=256)
def _powers(measure: Measure, dims: Dims, side: int) -> list[int]:
    """For each sum, the number of indices that it must hold at once: its graph's treewidth, plus 1."""
    powers = []
    for part in parts_of(measure, dims):
        if part.averages_cuts(side):
            continue
        for edges in _polynomial(part.term, part.dims, side)[1]:
            links = [edge[:2] for edge in edges]
            powers += [_indices_held([pair, *links]) for pair in part.pairs if pair == min(pair, pair[::-1])]
    return powers or [3]


def _indices_held(links: list[tuple[int, int]]) -> int:
    """Sum out the least connected point, again and again. Each such sum holds that point and its neighbours."""
    groups = [set(link) for link in links]
    most = 0
    while groups:
        reach = {point: set().union(*(group for group in groups if point in group)) for point in set().union(*groups)}
        point = min(reach, key=lambda candidate: len(reach[candidate]))
        most = max(most, len(reach[point]))
        groups = [group for group in groups if point not in group]
        if neighbours := reach[point] - {point}:
            groups.append(neighbours)
    return most


@lru_cache(maxsize=256)
def _polynomial(term: SRC, dims: Dims, side: int) -> tuple[Expander, dict[Edges, int]]:
    """a_X or a_Y, as integer coefficients of products of relations between two points."""
    expander = Expander(dims)
    try:
        return expander, expander.signed(term, side).terms
    except Declined as reason:
        raise Undecided(str(reason)) from None


def _by_contraction(part: Part, side: int, support: Support) -> list[np.ndarray]:
    """Each product of relations is averaged over the points outside S, by matrix products."""
    expander, monomials = _polynomial(part.term, part.dims, side)
    size = len(support.probs)
    points = np.zeros((sum(part.dims), size), support.points.dtype)  # Relations number X's columns, then Y's.
    first_column = side * part.dims[0]
    points[first_column : first_column + part.dims[side]] = support.points

    @lru_cache(None)
    def matrix(relation: int) -> np.ndarray:
        values = expander.relations.matrix(relation, points, points).astype(float)
        if support.tie_chance is not None and size > 1:  # Two draws from a bin tie, or are in either order.
            if_tied = values[0, 0]
            if_apart = (values[0, 1] + values[1, 0]) / 2
            np.fill_diagonal(values, if_apart + support.tie_chance * (if_tied - if_apart))
        return values

    def mean_given(pair: tuple[int, int], edges: Edges) -> np.ndarray:
        operands: list[Any] = []
        for i, j, relation in edges:
            operands += [matrix(relation), [i, j]]
        for point in set(pair).union(*(edge[:2] for edge in edges)):
            operands += [np.ones(size) if point in pair else support.probs, [point]]
        # On a tiny support, finding a good order for the sums takes longer than the sums.
        order = ("greedy", 2**24) if size**part.term.order > 5000 else False
        return np.einsum(*operands, list(pair), optimize=order)

    means: dict[tuple[int, int], np.ndarray] = {}
    for pair in part.pairs:
        if pair[::-1] in means:
            means[pair] = means[pair[::-1]].T
            continue
        means[pair] = np.zeros((size, size))
        for edges, coefficient in monomials.items():
            means[pair] += coefficient * mean_given(pair, edges)
    return list(means.values())


def _by_cuts(minor: Minor, side: int, support: Support) -> np.ndarray:
    """For a squared minor, the mean over cuts of φ(x) φ(x′), with φ = [lowest] P(L) − P(lowest) [L].

    It takes every cut if there are few, and otherwise a fixed Latin hypercube of them.
    """
    points, probs, _ = support
    blocks = [block[side] for block in minor.blocks if block[side]]
    if len(probs) ** len(blocks) <= _CUTS:
        cuts = np.indices((len(probs),) * len(blocks)).reshape(len(blocks), -1)
        chances = probs[cuts].prod(axis=0)
    else:
        evenly_spread = np.searchsorted(probs.cumsum(), (np.arange(_CUTS) + 0.5) / _CUTS)
        cuts = np.random.default_rng(0).permuted(np.tile(evenly_spread, (len(blocks), 1)), axis=1)
        chances = np.full(_CUTS, 1 / _CUTS)

    # For each coordinate, a matrix that says which points are above which cuts.
    above = {c: points[c][:, None] > points[c][rows] for block, rows in zip(blocks, cuts) for c in block}
    lowest = ~np.any(list(above.values()), axis=0)
    chosen = ~lowest
    if (orthants := minor.orthants[side]) is not None:
        codes = [sum(bit << c for c, bit in enumerate(orthant)) for orthant in orthants]
        chosen = np.isin(sum(above[c] << c for c in above), codes)
    phi = lowest * (probs @ chosen) - chosen * (probs @ lowest)
    features = (phi * np.sqrt(chances)).astype(np.float32)
    return (features @ features.T).astype(float)
