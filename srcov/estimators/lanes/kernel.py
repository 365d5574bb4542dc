"""The compiled loop that runs a `Program` for each of some xs against each of many ys.

32 ys are laid side by side, once for all the xs. An x is then only an order in which to read their rows. Where the two
columns have so few levels that their contingency table is shorter than they are, the entries are its cells instead.

Counts have 32 bits. Polynomials are evaluated modulo 2⁶⁴, which gives the very sum if that fits, however large its
terms.
"""

from typing import Any

import numpy as np

from ...native.jit import compiled
from ...native.memory import borrowed
from ...native.vectors import LANES, all_lanes, read, where, write
from .counts import by_both, by_x, by_y, in_table
from .cycles import cycle_sum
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
from .space import Columns, Space

_ANY = 1, 1, 1


@compiled
def all_sums(program: Program, cycles: np.ndarray, xs: Columns, ys: Columns, space: Space, sums: np.ndarray) -> None:
    """Fill in the sum for each x with each y."""
    program, cycles, xs, ys, space = borrowed((program, cycles, xs, ys, space))
    n = len(space.block)
    for a in range(len(sums)):
        _sort(xs.ranks[a], space.belows[a, : xs.levels[a] + 1], space.orders[a])
    for first in range(0, len(ys.levels), LANES):
        columns = ys.by_levels[first : first + LANES]
        y_levels = ys.levels[columns[-1]]
        _lay_out(ys.ranks, columns, y_levels, space)
        if xs.levels[xs.by_levels[-1]] * y_levels >= n:
            _keep_counts_of_y(program, space, y_levels)
        for a in range(len(sums)):
            below = space.belows[a, : xs.levels[a] + 1]
            size = min(n, xs.levels[a] * y_levels)
            if size < n:
                _on_table(program, space, space.orders[a], below, y_levels)
            else:
                _on_rows(program, space, space.orders[a], below, y_levels)
            _evaluate(program, len(program.steps) - 1, space, size)
            if len(cycles):
                x_low, x_high = space.bounds[1, :size], space.bounds[2, :size]
                cycle_sum(cycles, space.y, space.counts[0], x_low, x_high, space.for_cycles, space.total)
            for lane in range(len(columns)):
                sums[a, columns[lane]] = space.total[0, lane]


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
def _lay_out(ys: np.ndarray, columns: np.ndarray, y_levels: int, space: Space) -> None:
    """Put some ys side by side, and count their rows by level. Any other lanes keep what they had."""
    block, margin = space.block, space.margin
    for lane in range(len(columns)):
        for i in range(len(block)):
            block[i, lane] = ys[np.uint64(columns[lane]), i]
    if y_levels < len(block):
        for level in range(y_levels):
            write(margin, level, read(margin, level) * 0)
        for i in range(len(block)):
            for lane in range(LANES):
                margin[np.uint16(block[i, lane]), lane] += 1


@compiled
def _on_table(program: Program, space: Space, order: np.ndarray, below: np.ndarray, y_levels: int) -> None:
    """Make the cells of the contingency tables the entries, and find every count."""
    x_levels = len(below) - 1
    block, cells, bounds = space.block, space.counts[0], space.bounds
    one = read(space.ones, 0)
    commonest = 0  # That level of x has the rows that the others leave, which spares sparse counts most of the work.
    for x in range(x_levels):
        if below[x + 1] - below[x] > below[commonest + 1] - below[commonest]:
            commonest = x
    for y in range(y_levels):
        left_over = read(space.margin, y)
        for x in range(x_levels):
            rows = one * 0
            for place in range(below[x], below[x] if x == commonest else below[x + 1]):
                rows = rows + where(read(block, order[np.uint64(place)]) == y, one)
            left_over = left_over - rows
            cell = x * y_levels + y
            write(cells, cell, rows)
            write(space.y, cell, one * y)
            bounds[1, cell], bounds[2, cell] = x * y_levels, (x + 1) * y_levels
        write(cells, commonest * y_levels + y, left_over)
    for step in range(len(program.steps) - 1):
        x_label, y_label = _labels(program, step)
        weights = _weights(program, step, space, x_levels * y_levels)
        in_table(weights, x_label, y_label, x_levels, y_levels, space.counts[1 + step])


@compiled
def _keep_counts_of_y(program: Program, space: Space, y_levels: int) -> None:
    """Find the counts that ignore x, once for all the xs."""
    for i in range(len(space.block)):
        write(space.y, i, read(space.block, i))
        write(space.counts, i, read(space.ones, 0))
    for step in range(len(program.steps) - 1):
        if program.steps[step, IGNORES_X]:
            _count_on_rows(program, step, space, y_levels)
            found, kept = space.counts[1 + step], space.kept[step]
            for i in range(len(space.block)):
                write(kept, i, read(found, i))


@compiled
def _on_rows(program: Program, space: Space, order: np.ndarray, below: np.ndarray, y_levels: int) -> None:
    """Make the rows the entries, in the order of x, and find every count."""
    bounds = space.bounds
    for level in range(len(below) - 1):
        for place in range(below[level], below[level + 1]):
            at = np.uint64(place)
            bounds[1, at], bounds[2, at] = below[level], below[level + 1]
            write(space.y, place, read(space.block, order[at]))
            write(space.counts, place, read(space.ones, 0))
    for step in range(len(program.steps) - 1):
        if program.steps[step, IGNORES_X]:
            found, kept = space.counts[1 + step], space.kept[step]
            for i in range(len(order)):
                write(found, i, read(kept, order[i]))
        else:
            _count_on_rows(program, step, space, y_levels)


@compiled
def _count_on_rows(program: Program, step: int, space: Space, y_levels: int) -> None:
    n = len(space.block)
    bounds = space.bounds
    x_label, y_label = _labels(program, step)
    weights = _weights(program, step, space, n)
    found = space.counts[1 + step]
    if x_label == _ANY:
        by_y(weights, y_label, space.y, n, y_levels, space.sums, found)
    elif y_label == _ANY:
        by_x(weights, x_label, bounds[1], bounds[2], space.sums, found)
    else:
        low, same, high = x_label
        starts = bounds[0 if low else 1 if same else 2]
        stops = bounds[3 if high else 2 if same else 1]
        if _has_unit_weights(program, step):
            by_both(space.ones, y_label, space.y, y_levels, starts, stops, space.sums, space.scores, found)
        else:
            by_both(weights, y_label, space.y, y_levels, starts, stops, space.sums, space.scores, found)


@compiled
def _labels(program: Program, step: int) -> tuple[Any, Any]:
    row = program.steps[step]
    return (row[X_LABEL], row[X_LABEL + 1], row[X_LABEL + 2]), (row[Y_LABEL], row[Y_LABEL + 1], row[Y_LABEL + 2])


@compiled
def _has_unit_weights(program: Program, step: int) -> bool:
    return bool(program.steps[step, FIRST_TERM] == program.steps[step, PAST_TERM])


@compiled
def _weights(program: Program, step: int, space: Space, size: int) -> np.ndarray:
    if _has_unit_weights(program, step):
        return space.counts[0]
    _evaluate(program, step, space, size)
    return space.weights


@compiled
def _evaluate(program: Program, step: int, space: Space, size: int) -> None:
    """A step's polynomial, times the rows of each entry. It goes into `weights`, and its sum into `total`."""
    steps, terms, inputs, _ = program
    counts, weights, registers = space.counts, space.weights, space.registers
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
