"""Count the double stars of `formulas.stars` in O(n log n), by a tree of moments.

The sum is Σ_ij link(i, j) · G(i, j)^p, where G counts the rows with x below x_i and y below y_j. Let i move up in x.
Each row that it passes adds 1 to G for all the j above that row in y. We need the sum of G^p over a range of j.

So a binary tree over the levels of y keeps, in each node, the *moments* Σ_j G^e for e = 0, …, p, where G counts only
the rows inside the node. For a j in the right child, the parent's G is larger by the left child's rows, d, and

    Σ (G + d)² = Σ G² + 2 d Σ G + d² Σ 1,

with the like for any power. That is a *shift*. An update or a query takes one shift for each tier of the tree. With
several kinds of middle there are several counts G, and the moments are the sums of their monomials.
"""

from collections import Counter
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ....native.jit import compiled
from ....native.wide import from_limbs, int128, int256, limbs
from ...bivariate.cells import Cells
from ..formulas.stars import Label, Middle

Monomial = tuple[int, ...]  # The power of each kind of middle.

_BELOW, _EQUAL, _ABOVE = range(3)
_HALF_WORD = 2**32
_SHIFTS_A_CALL = 2**20


class Moments(NamedTuple):
    """The monomials that a sweep keeps, in the `kinds` of middle, and how they are shifted.

    A row (target, source, kind) of `steps` adds that kind's shift times one moment to another. Taken in order, the
    rows build up the binomial coefficients as Pascal's triangle does.
    """

    kinds: list[Middle]
    monomials: list[Monomial]
    steps: np.ndarray

    def place_of(self, middles: tuple[Middle, ...]) -> int:
        return self.monomials.index(_monomial(self.kinds, middles))


def _monomial(kinds: list[Middle], middles: tuple[Middle, ...]) -> Monomial:
    powers = Counter(middles)
    return tuple(powers[kind] for kind in kinds)


def moments_for(wanted: list[tuple[Middle, ...]]) -> Moments:
    """The moments from which these products of middles can be read: they, and all that divide them."""
    kinds = sorted({middle for middles in wanted for middle in middles})
    divisors: set[Monomial] = set()
    for middles in wanted:
        divisors.update(product(*(range(power + 1) for power in _monomial(kinds, middles))))
    monomials = sorted(divisors)
    place = {monomial: number for number, monomial in enumerate(monomials)}
    steps = []
    for kind in range(len(kinds)):
        for least_power in range(1, max(monomial[kind] for monomial in monomials) + 1):
            for monomial in reversed(monomials):
                if monomial[kind] >= least_power:
                    lower = (*monomial[:kind], monomial[kind] - 1, *monomial[kind + 1 :])
                    steps.append((place[monomial], place[lower], kind))
    return Moments(kinds, monomials, np.array(steps, np.uint32))


class _Vertices(NamedTuple):
    """The weight of each cell as each kind of middle and, last, as the centre j; with their labels against i and j."""

    weights: np.ndarray
    x_labels: np.ndarray
    y_labels: np.ndarray


class _Tree(NamedTuple):
    """Node 1 is the root, node k has the children 2k and 2k + 1, and the leaves are the levels of y.

    `masses` holds, for each level, the weight that counts at present for each of the `_Vertices`, and `totals` their
    sums. `carries` is what a node adds to each G further right. Node 0 is scratch space.
    """

    masses: np.ndarray
    totals: np.ndarray
    carries: np.ndarray
    moments: np.ndarray
    steps: np.ndarray


@compiled
def _read(moments: np.ndarray, node: int, monomial: int) -> Any:
    high = int128(np.int64(moments[node, monomial, 1]))
    return high * _HALF_WORD * _HALF_WORD + moments[node, monomial, 0]


@compiled
def _write(moments: np.ndarray, node: int, monomial: int, value: Any) -> None:
    moments[node, monomial, 0], moments[node, monomial, 1] = limbs(value)


@compiled
def _shift(moments: np.ndarray, node: int, steps: np.ndarray, shifts: np.ndarray, row: int) -> None:
    """Change a node's moments to those of G + ``shifts[row]``."""
    for step in range(len(steps)):
        target = steps[step, 0]
        gain = _read(moments, node, steps[step, 1]) * shifts[row, steps[step, 2]]
        _write(moments, node, target, _read(moments, node, target) + gain)


@compiled
def _copy(moments: np.ndarray, node: int, source: np.ndarray, source_node: int) -> None:
    for monomial in range(moments.shape[1]):
        moments[node, monomial, 0] = source[source_node, monomial, 0]
        moments[node, monomial, 1] = source[source_node, monomial, 1]


@compiled
def _add(moments: np.ndarray, node: int, source: np.ndarray, source_node: int) -> None:
    for monomial in range(moments.shape[1]):
        _write(moments, node, monomial, _read(moments, node, monomial) + _read(source, source_node, monomial))


@compiled
def _renew_leaf(tree: _Tree, y_labels: np.ndarray, level: int) -> None:
    """Every row is first scored as if it were above j, which `_query` does. The tree holds the corrections."""
    masses, _, carries, moments, steps = tree
    kinds = carries.shape[1]
    leaf = len(masses) + level
    for monomial in range(moments.shape[1]):
        _write(moments, leaf, monomial, int128(0))
    _write(moments, leaf, 0, int128(masses[level, kinds]))
    for kind in range(kinds):
        carries[0, kind] = masses[level, kind] * (y_labels[kind, _EQUAL] - y_labels[kind, _ABOVE])
        carries[leaf, kind] = masses[level, kind] * (y_labels[kind, _BELOW] - y_labels[kind, _ABOVE])
    _shift(moments, leaf, steps, carries, 0)


@compiled
def _renew_node(tree: _Tree, node: int) -> None:
    _, _, carries, moments, steps = tree
    left = 2 * node
    _copy(moments, node, moments, left + 1)
    _shift(moments, node, steps, carries, left)
    _add(moments, node, moments, left)
    for kind in range(carries.shape[1]):
        carries[node, kind] = carries[left, kind] + carries[left + 1, kind]


@compiled
def _fill(tree: _Tree, vertices: _Vertices, y: np.ndarray) -> None:
    """Start with every cell above i in x."""
    for vertex in range(len(vertices.weights)):
        for cell in range(len(y)):
            mass = vertices.weights[vertex, cell] * vertices.x_labels[vertex, _ABOVE]
            tree.masses[y[cell], vertex] += mass
            tree.totals[vertex] += mass
    for level in range(len(tree.masses)):
        _renew_leaf(tree, vertices.y_labels, level)
    for node in range(len(tree.masses) - 1, 0, -1):
        _renew_node(tree, node)


@compiled
def _move(tree: _Tree, vertices: _Vertices, cell: int, level: int, before: int, after: int) -> None:
    """Change where a cell stands against i in x."""
    changed = False
    for vertex in range(len(vertices.weights)):
        change = vertices.weights[vertex, cell] * (vertices.x_labels[vertex, after] - vertices.x_labels[vertex, before])
        tree.masses[level, vertex] += change
        tree.totals[vertex] += change
        changed |= change != 0
    if changed:
        _renew_leaf(tree, vertices.y_labels, level)
        node = (len(tree.masses) + level) // 2
        while node:
            _renew_node(tree, node)
            node //= 2


@compiled
def _query(tree: _Tree, y_labels: np.ndarray, level: int, found: np.ndarray) -> None:
    """Put in ``found[0]`` the moments over the j that the link allows, for an i at this level of y."""
    _, totals, carries, moments, steps = tree
    kinds = carries.shape[1]
    node = len(tree.masses) + level
    found[:] = 0
    if y_labels[kinds, _EQUAL]:
        _copy(found, 0, moments, node)
    while node > 1:
        if node % 2:
            _shift(found, 0, steps, carries, node - 1)
            if y_labels[kinds, _BELOW]:
                _add(found, 0, moments, node - 1)
        elif y_labels[kinds, _ABOVE]:
            _copy(moments, 0, moments, node + 1)
            _shift(moments, 0, steps, carries, node)
            _add(found, 0, moments, 0)
        node //= 2
    for kind in range(kinds):
        carries[0, kind] = totals[kind] * y_labels[kind, _ABOVE]
    _shift(found, 0, steps, carries, 0)


@compiled
def _accumulate(sums: np.ndarray, monomial: int, gain: Any) -> None:
    total = int256(np.int64(sums[monomial, 3]))
    for word in (2, 1, 0):
        total = total * _HALF_WORD * _HALF_WORD + sums[monomial, word]
    sums[monomial, 0], sums[monomial, 1], sums[monomial, 2], sums[monomial, 3] = limbs(total + gain)


@compiled
def sweep(
    tree: _Tree, vertices: _Vertices, cells: Cells, centre_weights: np.ndarray, start: int, stop: int, sums: np.ndarray
) -> int:
    """Add to `sums` the moments for each i from cell `start` on, until a level of x ends at or after `stop`."""
    x = cells.x
    y = cells.y
    found = np.zeros((1, tree.moments.shape[1], 2), np.uint64)
    while start < stop:
        end = start
        while end < len(x) and x[end] == x[start]:
            _move(tree, vertices, end, int(np.int64(y[end])), _ABOVE, _EQUAL)
            end += 1
        for i in range(start, end):
            _query(tree, vertices.y_labels, int(np.int64(y[i])), found)
            for monomial in range(len(sums)):
                _accumulate(sums, monomial, int256(_read(found, 0, monomial)) * centre_weights[i])
        for i in range(start, end):
            _move(tree, vertices, i, int(np.int64(y[i])), _EQUAL, _BELOW)
        start = end
    return start


def leaf_count(levels: int) -> int:
    """The least power of two that gives each level a leaf."""
    return 1 << (levels - 1).bit_length()


def count_double_stars(
    cells: Cells, moments: Moments, link: tuple[Label, Label], centre_weights: np.ndarray, weights: np.ndarray
) -> list[int]:
    """The count for each monomial. `weights` has a row for each kind of middle, and a last for the centre j."""
    x_link, y_link = link
    x_labels = np.array([*(kind.x_label for kind in moments.kinds), x_link], np.int64)
    y_labels = np.array([*(kind.y_label for kind in moments.kinds), y_link], np.int64)
    vertices = _Vertices(weights, x_labels, y_labels)
    leaves = leaf_count(int(cells.y.max()) + 1)
    tree = _Tree(
        masses=np.zeros((leaves, len(weights)), np.int64),
        totals=np.zeros(len(weights), np.int64),
        carries=np.zeros((2 * leaves, len(moments.kinds)), np.int64),
        moments=np.zeros((2 * leaves, len(moments.monomials), 2), np.uint64),
        steps=moments.steps,
    )
    _fill(tree, vertices, cells.y)
    sums = np.zeros((len(moments.monomials), 4), np.uint64)
    cells_a_call = _SHIFTS_A_CALL // len(moments.steps) + 1  # Short calls let Python see Ctrl-C.
    done = 0
    while done < len(cells.x):
        done = sweep(tree, vertices, cells, centre_weights, done, min(done + cells_a_call, len(cells.x)), sums)
    return [from_limbs(words) for words in sums.tolist()]
