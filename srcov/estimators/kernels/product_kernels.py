"""Similarities between rows that are a product over the columns, and exact sums of them over all pairs.

Such a *kernel* is K_ij = Π_c factor(c, i, j) / top, with integer factors. The statistics of two kernels K and L need
only four sums, which are those of `KernelSums`. For one column with the scores 1, 3, 5, a top of 6 and the factor
top − |difference|, the numerators of K are

    6 4 2
    4 6 4        Without the diagonal its rows add up to 6, 8 and 6. With L = K, the four sums are
    2 4 6        Σ K = Σ L = 20,   Σ K∘L = 72,   Σ_i (row sum of K)(row sum of L) = 136.

With ten columns and 4,000 rows a numerator has 150 bits, so they are held as tables of `digits`. No matrix is stored.
Pairs are visited a diagonal at a time, (i, i + shift) for a run of i, so that each loop reads and writes runs of
memory. As K is symmetric, a pair adds to the sums of both its rows. Equal rows are merged, and given a weight.
"""

from functools import lru_cache, partial
from math import isqrt
from typing import NamedTuple

import numpy as np

from ...native.jit import compiled, driver_of
from ...runtime.work import PIECE_SECONDS, SERIAL, Work
from .. import timings
from .digits import TILE, add_products, add_weighted, carried, digit_count, from_digits, multiply, new_total

MAX_TOP = 2**31 - 1
_LONGEST_SIDE = 4 * TILE  # Of a block of pairs. Smaller blocks share out more evenly.


class ProductKernel(NamedTuple):
    """Each row has an int32 score in each column. `scores` has shape (d, n), or (count, d, n) for many samples.

    If `by_distance`, a factor is `top` less the distance between two scores. Otherwise it is the smaller score.

    The first `unordered` columns hold categories, whose codes follow the d columns in `scores`. Categories lie on a
    star, each at its score from the centre. So the distance between two different ones is the sum of their scores.
    """

    scores: np.ndarray
    top: int
    by_distance: bool
    unordered: int = 0

    @property
    def dim(self) -> int:
        return self.scores.shape[-2] - self.unordered

    def of_rows(self, rows: np.ndarray | slice) -> "ProductKernel":
        return self._replace(scores=np.ascontiguousarray(self.scores[..., rows]))


def with_codes(scores: np.ndarray, codes: np.ndarray, unordered: tuple[int, ...]) -> np.ndarray:
    """Scores as a `ProductKernel` holds them: those of the `unordered` columns, the others, and then the codes."""
    if not unordered:
        return scores
    ordered = np.delete(scores, unordered, axis=-2)
    return np.concatenate([scores.take(unordered, axis=-2), ordered, codes.take(unordered, axis=-2)], axis=-2)


def kernel_rows(
    scores: np.ndarray, by_distance: bool, unordered: int, rows: np.ndarray, top: int = 1, kind: type = float
) -> np.ndarray:
    """Some rows of a kernel's numerators, by NumPy, for one sample. Products are taken in `kind`."""
    block: np.ndarray = np.ones((len(rows), scores.shape[1]), kind)
    dim = len(scores) - unordered
    for column, codes in zip(scores, scores[dim:]):
        block *= top - (codes[rows, None] != codes) * (column[rows, None] + column)
    for column in scores[unordered:dim]:
        block *= top - abs(column[rows, None] - column) if by_distance else np.minimum(column[rows, None], column)
    return block


class KernelSums(NamedTuple):
    """Σ K, Σ L, Σ K∘L and Σ_i (Σ_j K_ij)(Σ_j L_ij), for the kernels' numerators."""

    x: int
    y: int
    joint: int
    of_row_sums: int


class _Recipe(NamedTuple):
    """How to multiply out a kernel: `group` factors fit in 32 bits, and g groups make ``lengths[g]`` digits."""

    top: int
    by_distance: bool
    unordered: int
    group: int
    lengths: np.ndarray


@lru_cache(maxsize=64)
def _recipe(top: int, by_distance: bool, unordered: int, dim: int) -> _Recipe:
    group = 1
    while group < dim and top ** (group + 1) < 2**32:
        group += 1
    lengths = [digit_count(top ** min(done + group, dim)) for done in range(0, dim, group)]
    return _Recipe(top, by_distance, unordered, group, np.array([0, *lengths]))


def _in_lowest_terms(kernel: ProductKernel) -> tuple[np.ndarray, _Recipe, int]:
    """The scores and recipe of a kernel with smaller numerators, and how many times smaller they are.

    Without ties every distance between doubled midranks is even. A bit saved in each column can save a digit.
    The scores and codes of categories are always even.
    """
    scores, top, by_distance, unordered = kernel
    if by_distance and top % 2 == 0 and not ((scores - scores[..., :1]) & 1).any():
        return scores >> 1, _recipe(top // 2, by_distance, unordered, kernel.dim), 2**kernel.dim
    return scores, _recipe(top, by_distance, unordered, kernel.dim), 1


@compiled
def _fill(
    table: np.ndarray,
    recipe: _Recipe,
    left: np.ndarray,
    right: np.ndarray,
    start: int,
    shift: int,
    factors: np.ndarray,
    carries: np.ndarray,
) -> None:
    """Put in `table` the numerators for the rows ``start + j`` of `left` and ``start + j + shift`` of `right`."""
    other = start + shift
    top = recipe.top
    dim = len(left) - recipe.unordered
    for step in range(len(recipe.lengths) - 1):
        for j in range(len(factors)):
            factors[j] = 1
        for c in range(step * recipe.group, min((step + 1) * recipe.group, dim)):
            column = np.uint64(c)
            if c < recipe.unordered:
                codes = np.uint64(dim + c)
                for j in range(len(factors)):
                    one, another = np.uint64(start + j), np.uint64(other + j)
                    are_apart = left[codes, one] != right[codes, another]
                    factors[j] *= np.uint32(top - are_apart * (left[column, one] + right[column, another]))
            elif recipe.by_distance:
                for j in range(len(factors)):
                    difference = np.int32(left[column, np.uint64(start + j)] - right[column, np.uint64(other + j)])
                    factors[j] *= np.uint32(top - abs(difference))
            else:
                for j in range(len(factors)):
                    factors[j] *= min(left[column, np.uint64(start + j)], right[column, np.uint64(other + j)])
        multiply(table, recipe.lengths[step], recipe.lengths[step + 1], factors, carries)


class _Rows(NamedTuple):
    """Some rows: their scores in X and Y, how often each counts, and the uncarried digits of their row sums."""

    x: np.ndarray
    y: np.ndarray
    weights: np.ndarray
    x_sums: np.ndarray
    y_sums: np.ndarray


@compiled
def _new_rows(x: np.ndarray, y: np.ndarray, weights: np.ndarray, x_recipe: _Recipe, y_recipe: _Recipe) -> _Rows:
    x_sums = np.zeros((x_recipe.lengths[-1], len(weights)), np.int64)
    y_sums = np.zeros((y_recipe.lengths[-1], len(weights)), np.int64)
    return _Rows(x, y, weights, x_sums, y_sums)


@compiled
def _all_ones(weights: np.ndarray) -> bool:
    ones = 0
    for j in range(len(weights)):
        ones += weights[j] == 1
    return ones == len(weights)


@compiled
def _add_pairs(left: _Rows, right: _Rows, x_recipe: _Recipe, y_recipe: _Recipe, shifts: tuple[int, int]) -> np.ndarray:
    """Add each pair (left row i, right row i + shift) to the sums of both rows. Returns the digits of its Σ K∘L."""
    x_length = len(left.x_sums)
    y_length = len(left.y_sums)
    is_weighted = not (_all_ones(left.weights) and _all_ones(right.weights))
    x_table = np.empty((x_length, TILE), np.int64)
    y_table = np.empty((y_length + 4 * is_weighted, TILE), np.int64)  # Each of two weights may add two digits.
    all_factors = np.empty(TILE, np.uint32)
    carries = np.empty(TILE, np.int64)
    joint = new_total(x_length + len(y_table))
    for start in range(0, len(left.weights), TILE):
        for shift in range(shifts[0], shifts[1]):
            width = min(TILE, len(left.weights) - start, len(right.weights) - start - shift)
            if width <= 0:
                break
            factors = all_factors[:width]
            _fill(x_table, x_recipe, left.x, right.x, start, shift, factors, carries)
            _fill(y_table, y_recipe, left.y, right.y, start, shift, factors, carries)
            left_weights = left.weights[start : start + width]
            right_weights = right.weights[start + shift : start + shift + width]
            add_weighted(left.x_sums, start, x_table, right_weights)
            add_weighted(right.x_sums, start + shift, x_table, left_weights)
            add_weighted(left.y_sums, start, y_table, right_weights)
            add_weighted(right.y_sums, start + shift, y_table, left_weights)
            if is_weighted:
                multiply(y_table, y_length, y_length + 2, left_weights, carries)
                multiply(y_table, y_length + 2, y_length + 4, right_weights, carries)
            add_products(joint, x_table, y_table, width)
    return joint


@compiled
def _totals(rows: _Rows) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The digits of Σ K, Σ L and Σ (row sum of K)(row sum of L), from the row sums."""
    x_total = new_total(len(rows.x_sums) + 4)
    y_total = new_total(len(rows.y_sums) + 6)
    products = new_total(len(rows.x_sums) + len(rows.y_sums) + 6)
    carries = np.empty(TILE, np.int64)
    for start in range(0, len(rows.weights), TILE):
        weights = rows.weights[start : start + TILE]
        width = len(weights)
        # A sum over the rows is two digits longer than its terms, and a weight will make Y's two longer again.
        x_table = carried(rows.x_sums, start, width, len(rows.x_sums) + 2)
        y_table = carried(rows.y_sums, start, width, len(rows.y_sums) + 4)
        weight_table = np.empty((2, width), np.int64)
        multiply(weight_table, 0, 2, weights, carries)
        add_products(x_total, x_table, weight_table, width)
        add_products(y_total, y_table, weight_table, width)
        multiply(y_table, len(y_table) - 2, len(y_table), weights, carries)
        add_products(products, x_table, y_table, width)
    return x_total, y_total, products


@compiled
def _digits_for_each(
    x: np.ndarray, ys: np.ndarray, x_recipe: _Recipe, y_recipe: _Recipe, with_diagonal: bool
) -> np.ndarray:
    """The digits of the four sums for each Y, with shape (count, 4, digits)."""
    n = x.shape[1]
    weights = np.ones(n, np.uint32)
    longest = len(new_total(x_recipe.lengths[-1] + y_recipe.lengths[-1] + 6))
    digits = np.zeros((len(ys), 4, longest), np.int64)
    for b in range(len(ys)):
        rows = _new_rows(x, ys[b], weights, x_recipe, y_recipe)
        joint = _add_pairs(rows, rows, x_recipe, y_recipe, (1, n))
        for place in range(len(joint)):
            joint[place] *= 2
        if with_diagonal:  # A row paired with itself must add to its sum once, so the second sum is thrown away.
            unused = _new_rows(x, ys[b], weights, x_recipe, y_recipe)
            diagonal = _add_pairs(rows, unused, x_recipe, y_recipe, (0, 1))
            for place in range(len(joint)):
                joint[place] += diagonal[place]
        x_total, y_total, products = _totals(rows)
        for which, total in enumerate((x_total, y_total, joint, products)):
            for place in range(len(total)):
                digits[b, which, place] = total[place]
    return digits


def _sums_by_numpy(
    x: ProductKernel, y: ProductKernel, weights: np.ndarray, with_diagonal: bool, work: Work = SERIAL
) -> KernelSums:
    """The sums as they are defined, a row at a time, in Python's integers."""
    x_total = y_total = joint = of_row_sums = 0
    for row, weight in enumerate(weights.tolist()):
        partners = weights.astype(object)
        if not with_diagonal:
            partners[row] -= 1
        [x_numerators] = kernel_rows(x.scores, x.by_distance, x.unordered, np.array([row]), x.top, object)
        [y_numerators] = kernel_rows(y.scores, y.by_distance, y.unordered, np.array([row]), y.top, object)
        x_sum = x_numerators @ partners
        y_sum = y_numerators @ partners
        x_total += weight * x_sum
        y_total += weight * y_sum
        joint += weight * ((x_numerators * y_numerators) @ partners)
        of_row_sums += weight * x_sum * y_sum
    return KernelSums(x_total, y_total, joint, of_row_sums)


def _sums_for_each_by_numpy(x: ProductKernel, ys: ProductKernel, with_diagonal: bool) -> list[KernelSums]:
    ones = np.ones(x.scores.shape[-1], np.int64)
    return [_sums_by_numpy(x, ys._replace(scores=y), ones, with_diagonal) for y in ys.scores]


def _factor_count(x: ProductKernel, y: ProductKernel, *_: object) -> int:
    """The factors in all the entries of the kernels. `y` may hold many samples."""
    return (x.scores.size + y.scores.size) * x.scores.shape[-1]


@driver_of(_digits_for_each, numpy=_sums_for_each_by_numpy, size=_factor_count)
def sums_for_each(x: ProductKernel, ys: ProductKernel, with_diagonal: bool) -> list[KernelSums]:
    """The sums for one X with each of many Ys, in one compiled loop."""
    x_scores, x_recipe, x_unit = _in_lowest_terms(x)
    y_scores, y_recipe, y_unit = _in_lowest_terms(ys)
    digits = _digits_for_each(x_scores, y_scores, x_recipe, y_recipe, with_diagonal)
    return [_scaled(KernelSums(*map(from_digits, four)), x_unit, y_unit) for four in digits.tolist()]


def _scaled(sums: KernelSums, x_unit: int, y_unit: int) -> KernelSums:
    both = x_unit * y_unit
    return KernelSums(sums.x * x_unit, sums.y * y_unit, sums.joint * both, sums.of_row_sums * both)


class _Pairs(NamedTuple):
    """All the pairs of different rows, in numbered blocks of `side` first rows by `side` shifts."""

    x: np.ndarray
    y: np.ndarray
    weights: np.ndarray
    x_recipe: _Recipe
    y_recipe: _Recipe
    side: int

    @property
    def block_count(self) -> int:
        across = -(-(len(self.weights) - 1) // self.side)
        return across * (across + 1) // 2

    def rows(self, run: slice) -> _Rows:
        x_sums = np.zeros((self.x_recipe.lengths[-1], len(self.weights[run])), np.int64)
        y_sums = np.zeros((self.y_recipe.lengths[-1], len(self.weights[run])), np.int64)
        return _Rows(self.x[:, run].copy(), self.y[:, run].copy(), self.weights[run], x_sums, y_sums)


def _sum_block(pairs: _Pairs, number: int) -> tuple[int, list[tuple[slice, np.ndarray, np.ndarray]]]:
    """One block's Σ K∘L, and what it adds to the row sums of two runs of rows."""
    # The blocks form a triangle. In its line k, the first rows and the shifts together have moved k sides along.
    line = (isqrt(8 * number + 1) - 1) // 2
    place = number - line * (line + 1) // 2
    left_run = slice(place * pairs.side, (place + 1) * pairs.side)
    right_run = slice(line * pairs.side + 1, (line + 2) * pairs.side)
    left = pairs.rows(left_run)
    right = pairs.rows(right_run)
    joint = _add_pairs(left, right, pairs.x_recipe, pairs.y_recipe, (0, pairs.side))
    additions = [(left_run, left.x_sums, left.y_sums), (right_run, right.x_sums, right.y_sums)]
    return from_digits(joint.tolist()), additions


@driver_of(_add_pairs, numpy=_sums_by_numpy, size=_factor_count)
def kernel_sums(x: ProductKernel, y: ProductKernel, weights: np.ndarray, with_diagonal: bool, work: Work) -> KernelSums:
    """The sums for rows that each stand for `weights` equal ones. Blocks of pairs go to threads or to a cluster."""
    x_scores, x_recipe, x_unit = _in_lowest_terms(x)
    y_scores, y_recipe, y_unit = _in_lowest_terms(y)
    each_pair = pair_seconds((x.top, y.top), (x.dim, y.dim))
    side = min(_LONGEST_SIDE, TILE * max(1, isqrt(int(PIECE_SECONDS / each_pair)) // TILE))
    pairs = _Pairs(x_scores, y_scores, weights.astype(np.uint32), x_recipe, y_recipe, side)
    rows = pairs.rows(slice(None))

    # First each row with its own copies, which include itself only if the diagonal counts.
    copies = pairs.rows(slice(None))._replace(weights=pairs.weights - np.uint32(not with_diagonal))
    joint = from_digits(_add_pairs(rows, copies, x_recipe, y_recipe, (0, 1)).tolist())

    seconds = each_pair * len(weights) ** 2 / 2
    for block_joint, additions in work.spread(partial(_sum_block, pairs), range(pairs.block_count), seconds):
        joint += 2 * block_joint
        for run, x_sums, y_sums in additions:
            rows.x_sums[:, run] += x_sums
            rows.y_sums[:, run] += y_sums
    x_total, y_total, products = (from_digits(total.tolist()) for total in _totals(rows))
    return _scaled(KernelSums(x_total, y_total, joint, products), x_unit, y_unit)


def digit_counts(tops: tuple[int, int], dims: tuple[int, int]) -> tuple[int, int]:
    """The number of digits in a numerator of K, and in one of L."""
    return digit_count(tops[0] ** dims[0]), digit_count(tops[1] ** dims[1])


def pair_seconds(tops: tuple[int, int], dims: tuple[int, int]) -> float:
    """The time for one pair of rows."""
    x_length, y_length = digit_counts(tops, dims)
    # Multiplying out d factors takes d steps, or d / 2 if two fit in a word, on half the final digits on average.
    multiplications = (dims[0] * x_length + dims[1] * y_length) / 3 + x_length * y_length / 2
    costs = timings.KERNEL_SUMS
    return costs.pair + costs.pair_and_column * sum(dims) + costs.multiplication * multiplications
