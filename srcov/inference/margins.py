"""One side's factors of κ_2 under a margin: the matrices F_S(x, x′) = E[a_X | x and x′ at the positions S].

A margin is reduced to a small *support*. One column with many values is binned, and a relation within a bin is
the chance that it holds there, so binning makes no false ties. Several columns with many different rows are
thinned evenly. Nothing of size n × n is formed.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..data.sample import distinct_rows
from ..engines.derived.expansion import Edges, Expander
from ..engines.method import Declined
from ..errors import Undecided
from ..measures.algebra import SRC, Dims, Measure
from ..measures.catalogue import measure as catalogue
from ..measures.minors import Minor
from ..proofs.recognition import recognise
from ..proofs.structure import star_core

_BINS, _ROWS = 256, 512
_FEWEST_BINS, _FEWEST_ROWS = 32, 128
_OPERATIONS = 4e9
_CUTS = 8192
_BASIS = 28


class Part(NamedTuple):
    """A term on some columns, and the positions S that contribute: one pair if κ_2 has the product form.

    `second` is the coefficient of each F_S ⊗ G_S in the limit of n·U, and `first` that of their row means in
    the limit of √n·U.
    """

    term: SRC
    columns: tuple[tuple[int, ...], tuple[int, ...]]
    pairs: list[tuple[int, int]]
    first: float
    second: float
    minor: Minor | None = None

    @property
    def dims(self) -> Dims:
        return len(self.columns[0]), len(self.columns[1])


@lru_cache(maxsize=256)
def parts_of(measure: Measure, dims: Dims) -> list[Part]:
    parts = []
    for term in measure.terms:
        match, columns = recognise(term, dims), (tuple(range(dims[0])), tuple(range(dims[1])))
        form, term = match.form, term._trimmed
        if form is not None and form.name == "zero":
            continue
        if form is not None and (form.minor or form.name.startswith("tau_star")):
            known = form.minor.measure() if form.minor else catalogue(form.name).terms[0]
            parts.append(Part(known, form.columns, [(0, 1)], 0, float(4 * known.scale * match.factor), form.minor))
        elif core := star_core(term, dims):
            parts.append(Part(term, columns, [(core[0], core[1])], 0, float(4 * term.scale)))
        else:
            pairs = [pair for i, j in combinations(range(term.order), 2) for pair in ((i, j), (j, i))]
            parts.append(Part(term, columns, pairs, float(term.scale / (term.order - 1)), float(term.scale / 2)))
    return parts


class _Support(NamedTuple):
    """Points of shape (d, k) and their probabilities. For bins, the chance that two draws from one tie."""

    points: np.ndarray
    probs: np.ndarray
    tie_chance: np.ndarray | None = None


def _z_order(points: np.ndarray) -> np.ndarray:
    """The points along a space-filling curve, so that even steps along it are spread evenly in every coordinate."""
    bits, codes = max(1, 20 // len(points)), np.zeros(points.shape[1], np.int64)
    cells = (points[:60].astype(np.int64) << bits) // (points[:60].max(axis=1, keepdims=True) + 1)
    for bit in reversed(range(bits)):
        for own in cells:
            codes = 2 * codes + (own >> bit & 1)
    return codes.argsort(kind="stable")


def _support(rows: tuple[np.ndarray, np.ndarray] | None, size: int) -> _Support:
    if rows is None:
        return _Support(np.arange(size)[None], np.full(size, 1 / size), np.zeros(size))
    points, probs = rows
    if len(probs) <= size:
        return _Support(points, probs)
    if len(points) > 1:
        along = _z_order(points)
        places = np.searchsorted(probs[along].cumsum(), (np.arange(size) + 0.5) / size)
        chosen, counts = np.unique(along[places], return_counts=True)
        return _Support(points[:, chosen], counts / size)
    starts = np.unique(np.searchsorted(probs.cumsum() - probs / 2, np.arange(size) / size))
    starts = starts[starts < len(probs)]
    mass = np.add.reduceat(probs, starts)
    return _Support(np.arange(len(mass))[None], mass, np.add.reduceat(probs**2, starts) / mass**2)


@lru_cache(maxsize=256)
def _polynomial(term: SRC, dims: Dims, side: int) -> tuple[Expander, dict[Edges, int]]:
    expander = Expander(dims)
    try:
        return expander, expander.signed(term, side).terms
    except Declined as reason:
        raise Undecided(str(reason)) from None


def _is_from_cuts(part: Part, side: int) -> bool:
    return part.minor is not None and sum(bool(block[side]) for block in part.minor.blocks) > 1


def _affordable_size(parts: list[Part], side: int, most: int) -> int:
    """The largest support on which all the sums take about a second."""
    import networkx as nx

    exponents = [
        1 + nx.approximation.treewidth_min_degree(nx.Graph([pair, *(edge[:2] for edge in edges)]))[0]
        for part in parts
        if not _is_from_cuts(part, side)
        for edges in _polynomial(part.term, part.dims, side)[1]
        for pair in part.pairs[::2]
    ]
    costs = (
        k for k in range(most, 1, -1) if sum(float(k) ** e / (20 if e <= 3 else 1) for e in exponents) <= _OPERATIONS
    )
    return next(costs, 1)


def _by_contraction(part: Part, side: int, support: _Support) -> list[np.ndarray]:
    expander, monomials = _polynomial(part.term, part.dims, side)
    k, r = len(support.probs), part.dims[0]
    points = np.zeros((sum(part.dims), k), support.points.dtype)
    points[side * r : side * r + part.dims[side]] = support.points

    @lru_cache(None)
    def matrix(relation: int) -> np.ndarray:
        values = expander.relations.matrix(relation, points, points).astype(float)
        if support.tie_chance is not None and k > 1:
            apart = (values[0, 1] + values[1, 0]) / 2
            np.fill_diagonal(values, apart + support.tie_chance * (values[0, 0] - apart))
        return values

    means: dict[tuple[int, int], np.ndarray] = {}
    for pair in part.pairs:
        if pair[::-1] in means:
            means[pair] = means[pair[::-1]].T
            continue
        means[pair] = np.zeros((k, k))
        for edges, coefficient in monomials.items():
            operands = [item for i, j, relation in edges for item in (matrix(relation), [i, j])]
            for point in {*pair, *(point for edge in edges for point in edge[:2])}:
                operands += [np.ones(k) if point in pair else support.probs, [point]]
            means[pair] += coefficient * np.einsum(*operands, list(pair), optimize=("greedy", 2**24))
    return list(means.values())


def _from_cuts(minor: Minor, side: int, support: _Support) -> np.ndarray:
    """For a squared minor, the mean over cuts of φ(x) φ(x′), with φ = [lowest] P(L) − P(lowest) [L].

    It takes every cut if there are few, and otherwise a fixed Latin hypercube of them.
    """
    (points, probs, _), blocks = support, [block[side] for block in minor.blocks if block[side]]
    if len(probs) ** len(blocks) <= _CUTS:
        cuts = np.indices((len(probs),) * len(blocks)).reshape(len(blocks), -1)
        chances = probs[cuts].prod(axis=0)
    else:
        even = np.searchsorted(probs.cumsum(), (np.arange(_CUTS) + 0.5) / _CUTS)
        cuts, chances = (
            np.random.default_rng(0).permuted(np.tile(even, (len(blocks), 1)), axis=1),
            np.full(_CUTS, 1 / _CUTS),
        )
    above = {c: points[c][:, None] > points[c][rows] for block, rows in zip(blocks, cuts) for c in block}
    lowest, orthants = ~np.any(list(above.values()), axis=0), minor.orthants[side]
    chosen = ~lowest
    if orthants is not None:
        chosen = np.isin(
            sum(above[c] << c for c in above), [sum(bit << c for c, bit in enumerate(own)) for own in orthants]
        )
    features = ((lowest * (probs @ chosen) - chosen * (probs @ lowest)) * np.sqrt(chances)).astype(np.float32)
    return (features @ features.T).astype(float)


@dataclass(frozen=True)
class Margin:
    """What the limit law needs of one side's matrices, each scaled to act on functions of unit norm.

    `first` and `second` are the Gram matrices of their row means and of themselves. `eigenvalues` is set if
    there is one matrix, and otherwise `reduced` holds them all in a basis that starts with the constant. For
    c = 1 and 2, ``kurtosis[c - 1]`` says how far κ_c rests on rare values: it is 1 for a fair coin.
    """

    first: np.ndarray
    second: np.ndarray
    eigenvalues: np.ndarray | None
    reduced: np.ndarray | None
    kurtosis: tuple[float, float]
    constant: bool


def _summary(matrices: np.ndarray, probs: np.ndarray) -> Margin:
    root = np.sqrt(probs)
    means, scaled = matrices @ probs, matrices * root[:, None] * root
    flat, singles, pairs = scaled.reshape(len(scaled), -1), (means**2).sum(axis=0), (matrices**2).sum(axis=0)
    eigenvalues = reduced = None
    if len(scaled) == 1:
        eigenvalues = np.linalg.eigvalsh(scaled[0])
        eigenvalues = eigenvalues[abs(eigenvalues) > 1e-7 * abs(eigenvalues).max()]
    else:
        leading = np.linalg.eigh(sum(matrix @ matrix.T for matrix in scaled))[1][:, ::-1][:, :_BASIS]
        basis = np.linalg.qr(np.column_stack([root, leading]))[0]
        reduced = basis.T @ scaled @ basis
    with np.errstate(invalid="ignore"):
        kurtosis = (
            (probs @ singles**2 / (probs @ singles) ** 2) ** 2,
            probs @ pairs**2 @ probs / (probs @ pairs @ probs) ** 2,
        )
    return Margin((means * probs) @ means.T, flat @ flat.T, eigenvalues, reduced, kurtosis, len(probs) == 1)


def _margin(measure: Measure, dims: Dims, side: int, rows: tuple[np.ndarray, np.ndarray] | None) -> Margin:
    parts, single = parts_of(measure, dims), dims[side] == 1
    size = _affordable_size(parts, side, _BINS if single else _ROWS)
    if size < min(_FEWEST_BINS if single else _FEWEST_ROWS, _BINS if rows is None else len(rows[1])):
        raise Undecided("its spectrum would take too long to compute")
    support, matrices = _support(rows, size), []
    for part in parts:
        own = support._replace(points=support.points[list(part.columns[side])])
        matrices += (
            [_from_cuts(part.minor, side, own)]
            if part.minor and _is_from_cuts(part, side)
            else _by_contraction(part, side, own)
        )
    return _summary(np.where(abs(np.array(matrices)) < 1e-14, 0, matrices), support.probs)


@lru_cache(maxsize=64)
def continuous_margin(measure: Measure, dims: Dims, side: int) -> Margin:
    """The margin of one column without ties."""
    return _margin(measure, dims, side, None)


def empirical_margin(measure: Measure, dims: Dims, side: int, ranks: np.ndarray) -> Margin:
    """The margin of a (d, n) table of ranks."""
    if len(ranks) > 1:
        points, counts, _ = distinct_rows(ranks)
    elif ranks.max() + 1 == ranks.shape[1]:
        return continuous_margin(measure, dims, side)
    else:
        counts = np.bincount(ranks[0])
        points = np.arange(len(counts))[None]
    return _margin(measure, dims, side, (points, counts / ranks.shape[1]))
