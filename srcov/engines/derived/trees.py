"""Write a bivariate statistic as a combination of labelled-tree counts, by exact linear algebra.

These are the corner trees of Even-Zohar and Leng (arXiv:1911.01414), with a third label for ties. An edge
carries 1, sgn or "equal" for x, and one of those for y. A tree's count is the sum, over all maps of its vertices
to rows, of the product of its labels. For example the path with edges (sgn, 1) and (1, sgn) counts
Σ_i a_i b_i, which is Spearman's statistic.

A count on m vertices, like a statistic of order m, is fixed by its values on samples of up to m rows. So there
is one equation for each such rank pattern, and a solution holds for every n.

Trees are rooted at their centre. Up to five vertices, a *branch* from the root then has at most two, so its
value at a row is below n² and fits in 64 bits.
"""

from collections.abc import Iterator
from fractions import Fraction
from functools import cache, lru_cache
from itertools import combinations_with_replacement, product
from typing import NamedTuple

import numpy as np

from ...indicators.patterns import all_patterns, orderings
from ...measures.algebra import SRC

ANY, SIGN, TIE = range(3)

Edge = tuple[int, int]
Branch = tuple[Edge, ...]  # The edges from the root outwards.
Tree = tuple[Branch, ...]


class Basis(NamedTuple):
    """Every pattern of 1, …, m rows, as arrays of shape (count, k, 2); the trees; and their counts on those."""

    patterns: list[np.ndarray]
    trees: list[Tree]
    counts: np.ndarray


def with_stems(branches: Iterator[Branch] | Tree) -> list[Branch]:
    """The branches, and the outer ends that they are computed from, shortest first."""
    return sorted({branch[start:] for branch in branches for start in range(len(branch))}, key=lambda b: (len(b), b))


def is_sweep(branch: Branch) -> bool:
    """Whether its first edge takes O(n log n). The others are prefix sums."""
    return branch[0] == (SIGN, SIGN)


def _patterns(k: int, ties: tuple[bool, bool]) -> np.ndarray:
    orders = all_patterns(k, 1)[:, :, 0]
    untied = orders.sum(axis=1) == k * (k + 1) // 2
    x, y = (orders if tied else orders[untied] for tied in ties)
    pairs = np.stack(np.broadcast_arrays(x[(np.diff(x) >= 0).all(axis=1)][:, None], y), axis=-1).reshape(-1, k, 2)
    return pairs[(np.diff(pairs @ [k, 1]) >= 0).all(axis=1)]


@cache
def _basis(m: int, ties: tuple[bool, bool]) -> Basis:
    x_labels, y_labels = ((ANY, SIGN, TIE) if tied else (ANY, SIGN) for tied in ties)
    edges = list(product(x_labels, y_labels))
    short: list[Branch] = [(edge,) for edge in edges]
    long: list[Branch] = list(product(edges, repeat=2)) if m >= 4 else []
    trees = [
        leaves + limbs
        for count in range((m + 1) // 2)
        for limbs in combinations_with_replacement(long, count)
        for size in range(count == 1, m - 2 * count)
        for leaves in combinations_with_replacement(short, size)
    ]
    trees.sort(key=lambda tree: (sum(len(b) - 1 for b in tree), sum(map(is_sweep, with_stems(tree))), len(tree)))
    patterns, blocks = [_patterns(k, ties) for k in range(1, m + 1)], []
    for points in patterns:
        signs = np.sign(points[:, :, None] - points[:, None]).astype(np.int64)
        labels = np.ones_like(signs), signs, signs == 0
        values: dict[Branch, np.ndarray] = {(): np.ones(points.shape[:2], np.int64)}
        for branch in short + long:
            matrix = labels[branch[0][0]][..., 0] * labels[branch[0][1]][..., 1]
            values[branch] = np.einsum("pij,pj->pi", matrix, values[branch[1:]])
        blocks.append(np.array([np.prod([values[b] for b in ((), *tree)], axis=0).sum(axis=1) for tree in trees]).T)
    return Basis(patterns, trees, np.concatenate(blocks))


def _sums(term: SRC, points: np.ndarray, repeats: bool) -> np.ndarray:
    """Σ a_X a_Y over the tuples of each pattern's rows."""
    m, k = term.order, points.shape[1]
    if not repeats and k < m:
        return np.zeros(len(points), np.int64)
    tuples = np.indices((k,) * m).reshape(m, -1).T if repeats else orderings(m)
    sides = []
    for which, side in enumerate(term._sides((1, 1))):
        orders, index = np.unique(points[:, :, which], axis=0, return_inverse=True)
        sides.append(side(orders[:, tuples].reshape(-1, m, 1)).reshape(len(orders), -1)[index.ravel()])
    return (sides[0] * sides[1]).sum(axis=1)


def _solve(basis: Basis, columns: list[int], target: np.ndarray) -> dict[Tree, Fraction] | None:
    """The exact solution that uses the earliest independent columns, if there is one."""
    from flint import fmpz_mat

    reduced, denominator, rank = fmpz_mat(np.column_stack([basis.counts[:, columns], target]).tolist()).rref()
    solution, pivot = {}, 0
    for row in range(rank):
        while not reduced[row, pivot]:
            pivot += 1
        if pivot == len(columns):
            return None
        if value := reduced[row, len(columns)]:
            solution[basis.trees[columns[pivot]]] = Fraction(int(value), int(denominator))
    return solution


@lru_cache(maxsize=256)
def derive(term: SRC, ties: tuple[bool, bool], repeats: bool) -> dict[Tree, Fraction] | None:
    """Σ a_X a_Y as coefficients of trees, or ``None`` if it is outside their span.

    Each sweep in turn is forbidden if the system can do without it, so none that remains is needless.
    """
    basis = _basis(term.order, ties)
    target = np.concatenate([_sums(term, points, repeats) for points in basis.patterns])
    columns = list(range(len(basis.trees)))
    solution = _solve(basis, columns, target)
    if solution is None:
        return None
    for sweep in reversed([b for b in with_stems(b for tree in basis.trees for b in tree) if is_sweep(b)]):
        fewer = [column for column in columns if sweep not in with_stems(basis.trees[column])]
        used = sweep in with_stems(b for tree in solution for b in tree)
        other = _solve(basis, fewer, target) if used else solution
        if other is not None:
            columns, solution = fewer, other
    return solution


_MATRICES = [["1", "sy", "ey"], ["sx", "S", "sx∘ey"], ["ex", "ex∘sy", "ex∘ey"]]
_ROW_SUMS = ["nbq", "aku", "pvt"]


def written(solution: dict[Tree, Fraction]) -> str:
    """The combination as a sum over rows, with its notation."""

    def name(branch: Branch) -> str:
        x, y = branch[-1]
        return _ROW_SUMS[x][y] if len(branch) == 1 else f"({_MATRICES[branch[0][0]][branch[0][1]]} {_ROW_SUMS[x][y]})"

    def factors(tree: Tree) -> str:
        return "".join(f" {name(b)}" + f"^{tree.count(b)}" * (tree.count(b) > 1) for b in dict.fromkeys(tree))

    terms = " ".join(f"{'+-'[c < 0]} {abs(c)}{factors(tree)}" for tree, c in solution.items())
    leaves = (b[0] for b in with_stems(b for tree in solution for b in tree) if len(b) == 1 and b[0] != (ANY, ANY))
    legend = "".join(f"{_ROW_SUMS[x][y]} = ({_MATRICES[x][y]} 1), " for x, y in leaves)
    return (
        f"Σ_i [{terms.removeprefix('+ ') or 0}]\n"
        f"where {legend}(M z)_i = Σ_j M_ij z_j, sx_ij = sgn(x_i - x_j), ex_ij = [x_i = x_j], "
        "likewise for y, S = sx∘sy, and ∘ multiplies entries"
    )
