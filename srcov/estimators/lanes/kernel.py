"""The compiled loop that runs a `Program` for each of some xs against each of many ys.

32 ys are laid side by side, once for all the xs. An x is then only an order in which to read their rows. Where the two
columns have so few levels that their contingency table is shorter than they are, the entries are its cells instead.

Counts have 32 bits. Polynomials are evaluated modulo 2⁶⁴, which gives the very sum if that fits, however large its
terms.
"""

from typing import Any, NamedTuple

import numpy as np

from ...native.jit import compiled
from ...native.memory import aligned_zeros
from ...native.vectors import LANES, all_lanes, read, where, write
from .counts import by_x, by_y, equal_in_runs, in_table, no_greater_in_runs
from .cycles import SCRATCH, cycle_sum
from .program import (
    ADD,
    ASIDE,
    CLOSE,
    COEFFICIENT,
    FIRST_INPUT,
    FIRST_TERM,
    IGNORES_X,
    KIND,
    PAST_INPUT,
    PAST_TERM,
    SOURCE,
    X_LABEL,
    Y_LABEL,
    Program,
)

_SPARE = 3  # The comparisons read and write whole fours of rows.


class _Space(NamedTuple):
    """Lists of vectors, with one for each entry.

    `counts` has such a list for each step, after one for the rows that an entry stands for. `ones` has 16 bits, which
    are enough to count rows, and twice as quick.
    """

    counts: np.ndarray
    weights: np.ndarray
    sums: np.ndarray
    y: np.ndarray
    ones: np.ndarray
    registers: np.ndarray
    total: np.ndarray


@compiled
def _vectors(count: int, dtype: Any, bits: int) -> np.ndarray:
    return aligned_zeros(count * LANES * bits // 64).view(dtype).reshape(count, LANES)


@compiled
def _lists(count: int, length: int) -> np.ndarray:
    return _vectors(count * length, np.int32, 32).reshape(count, length, LANES)


@compiled
def _evaluate(program: Program, step: int, space: _Space, size: int) -> None:
    """A step's polynomial, times the rows of each entry. It goes into `weights`, and its sum into `total`."""
    steps, terms, inputs, _ = program
    counts, weights, _, _, _, registers, _ = space
    length = counts.shape[1]
    total = zero = read(registers, 0) * 0
    for i in range(size):
        if all_lanes(read(counts, i) == 0):  # So are many cells of sparse tables.
            write(weights, i, zero)
            continue
        for place in range(steps[step, FIRST_INPUT], steps[step, PAST_INPUT]):
            register = inputs[np.uint64(place)]
            write(registers, register, read(counts, register * length + i))
        value = zero
        for place in range(steps[step, FIRST_TERM], steps[step, PAST_TERM]):
            term = np.uint64(place)
            if terms[term, KIND] == ADD:
                value = value + read(registers, terms[term, SOURCE]) * terms[term, COEFFICIENT]
            elif terms[term, KIND] == CLOSE:
                value = value * read(registers, terms[term, SOURCE]) + read(registers, terms[term, ASIDE])
            else:
                write(registers, terms[term, ASIDE], value)
                value = zero
        value = value * read(counts, i)
        write(weights, i, value)
        total = total + value
    write(space.total, 0, total)


@compiled
def _prepare(program: Program, step: int, space: _Space, size: int) -> tuple[np.ndarray, Any, Any]:
    """A step's weights, and its labels for x and for y."""
    row = program.steps[step]
    labels = (row[X_LABEL], row[X_LABEL + 1], row[X_LABEL + 2]), (row[Y_LABEL], row[Y_LABEL + 1], row[Y_LABEL + 2])
    if row[FIRST_TERM] == row[PAST_TERM]:
        return space.counts[0], labels[0], labels[1]
    _evaluate(program, step, space, size)
    return space.weights, labels[0], labels[1]


@compiled
def _count_on_rows(program: Program, step: int, space: _Space, bounds: np.ndarray, y_levels: int) -> None:
    """The lines of `bounds` are 0, the first place with each row's x, the place past the last, and n."""
    n = bounds.shape[1]
    weights, x_label, y_label = _prepare(program, step, space, n)
    found = space.counts[1 + step]
    if x_label == (1, 1, 1):
        by_y(weights, y_label, space.y, n, y_levels, space.sums, found)
    elif y_label == (1, 1, 1):
        by_x(weights, x_label, bounds[1], bounds[2], space.sums, found)
    else:
        low, same, high = x_label
        starts = bounds[0 if low else 1 if same else 2]
        stops = bounds[3 if high else 2 if same else 1]
        if program.steps[step, FIRST_TERM] == program.steps[step, PAST_TERM]:
            _compare(space.ones, y_label, space.y, starts, stops, found)
        else:
            _compare(weights, y_label, space.y, starts, stops, found)


@compiled
def _compare(weights: np.ndarray, y_label: Any, y: np.ndarray, starts: Any, stops: Any, found: np.ndarray) -> None:
    if y_label[0]:
        no_greater_in_runs(weights, y, starts, stops, found)
    else:
        equal_in_runs(weights, y, starts, stops, found)


@compiled
def _tabulate(block: np.ndarray, order: np.ndarray, below: np.ndarray, margin: np.ndarray, space: _Space) -> None:
    """Make the cells of the contingency tables the entries. The commonest level of x has what the others leave."""
    x_levels, y_levels = len(below) - 1, len(margin)
    cells = space.counts[0]
    one = read(space.ones, 0)
    commonest = 0
    for x in range(x_levels):
        if below[x + 1] - below[x] > below[commonest + 1] - below[commonest]:
            commonest = x
    for y in range(y_levels):
        left_over = read(margin, y)
        for x in range(x_levels):
            count = one * 0
            for place in range(below[x], below[x] if x == commonest else below[x + 1]):
                count = count + where(read(block, order[np.uint64(place)]) == y, one)
            write(cells, x * y_levels + y, count)
            write(space.y, x * y_levels + y, one * y)
            left_over = left_over - count
        write(cells, commonest * y_levels + y, left_over)


@compiled
def _fill_bounds(below: np.ndarray, bounds: np.ndarray) -> None:
    for level in range(len(below) - 1):
        for i in range(below[level], below[level + 1]):
            bounds[1, i] = below[level]
            bounds[2, i] = below[level + 1]


@compiled
def _sort(x: np.ndarray, below: np.ndarray, order: np.ndarray) -> None:
    """Fill in the rows below each level and one past the last, and the rows in the order of x."""
    for i in range(len(x)):
        below[np.uint32(x[i])] += 1
    for level in range(1, len(below)):
        below[level] += below[level - 1]
    for i in range(len(x)):
        below[np.uint32(x[i])] -= 1
        order[np.uint32(below[np.uint32(x[i])])] = i


@compiled
def _on_table(program: Program, space: _Space, x_levels: int, y_levels: int) -> None:
    for step in range(len(program.steps) - 1):
        weights, x_label, y_label = _prepare(program, step, space, x_levels * y_levels)
        in_table(weights, x_label, y_label, x_levels, y_levels, space.counts[1 + step])


@compiled
def _on_rows(program: Program, space: _Space, block: Any, order: Any, bounds: Any, y_levels: int, kept: Any) -> None:
    """Find every count. Those that ignore x are in `kept`, with the rows in the order of the block."""
    n = len(order)
    counts = space.counts
    length = counts.shape[1]
    for i in range(n):
        write(space.y, i, read(block, order[i]))
        write(counts, i, read(space.ones, 0))
    for step in range(len(program.steps) - 1):
        if program.steps[step, IGNORES_X]:
            for i in range(n):
                write(counts, (1 + step) * length + i, read(kept, step * length + order[i]))
        else:
            _count_on_rows(program, step, space, bounds, y_levels)


@compiled
def _keep_counts_of_y(program: Program, space: _Space, block: Any, bounds: Any, y_levels: int, kept: Any) -> None:
    n = len(block)
    counts = space.counts
    length = counts.shape[1]
    for i in range(n):
        write(space.y, i, read(block, i))
        write(counts, i, read(space.ones, 0))
    for step in range(len(program.steps) - 1):
        if program.steps[step, IGNORES_X]:
            _count_on_rows(program, step, space, bounds, y_levels)
            for i in range(n):
                write(kept, step * length + i, read(counts, (1 + step) * length + i))


@compiled
def all_sums(
    program: Program, cycles: np.ndarray, xs: Any, x_levels: Any, ys: Any, y_levels: Any, by_levels: np.ndarray
) -> np.ndarray:
    """The sum for each x with each y. `by_levels` lists the ys from the fewest levels to the most."""
    n = xs.shape[1]
    most_x_levels = 0
    for levels in x_levels:
        most_x_levels = max(most_x_levels, levels)
    belows = np.zeros((len(xs), most_x_levels + 1), np.int32)
    orders = np.empty((len(xs), n), np.int32)
    for a in range(len(xs)):
        _sort(xs[a], belows[a, : x_levels[a] + 1], orders[a])

    length = min(n, most_x_levels * y_levels[by_levels[-1]]) + _SPARE
    steps = len(program.steps)
    space = _Space(
        _lists(steps, length),
        _vectors(length, np.int32, 32),
        _vectors(length, np.int32, 32),
        _vectors(length, np.int16, 16),
        _vectors(length, np.int16, 16),
        _vectors(program.registers, np.int64, 64),
        _vectors(1, np.int64, 64),
    )
    for i in range(length):
        write(space.ones, i, read(space.ones, i) + 1)
    write(space.registers, 0, read(space.ones, 0))
    kept = _lists(steps, length)
    scratch = _lists(SCRATCH if len(cycles) else 0, length)
    block = _vectors(n, np.int16, 16)
    bounds = np.zeros((4, n), np.int64)
    for i in range(n):
        bounds[3, i] = n

    sums = np.empty((len(xs), len(ys)), np.int64)
    for first in range(0, len(ys), LANES):
        columns = by_levels[first : first + LANES]
        levels = y_levels[columns[-1]]
        for lane in range(len(columns)):  # In the last block, the other lanes keep what they had.
            for i in range(n):
                block[i, lane] = ys[np.uint64(columns[lane]), i]
        margin = _vectors(levels if levels < n else 0, np.int32, 32)
        for i in range(n if levels < n else 0):
            for lane in range(len(columns)):
                margin[np.uint16(block[i, lane]), lane] += 1
        if most_x_levels * levels >= n:
            _keep_counts_of_y(program, space, block, bounds, levels, kept)

        for a in range(len(xs)):
            below = belows[a, : x_levels[a] + 1]
            size = min(n, x_levels[a] * levels)
            if size < n:
                _tabulate(block, orders[a], below, margin, space)
                _on_table(program, space, x_levels[a], levels)
                for i in range(size if len(cycles) else 0):
                    bounds[1, i] = i - i % levels
                    bounds[2, i] = bounds[1, i] + levels
            else:
                _fill_bounds(below, bounds)
                _on_rows(program, space, block, orders[a], bounds, levels, kept)
            _evaluate(program, steps - 1, space, size)
            if len(cycles):
                cycle_sum(cycles, space.y, space.counts[0], bounds[1, :size], bounds[2, :size], scratch, space.total)
            for lane in range(len(columns)):
                sums[a, columns[lane]] = space.total[0, lane]
    return sums
