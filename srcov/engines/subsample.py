"""The engine that averages the kernel over random tuples: unbiased, with a Monte Carlo standard error."""

from functools import partial

import numpy as np

from ..compiled.jit import compiled
from ..data.sample import Sample
from ..measures.algebra import SRC, Dims
from .method import Method, Task
from .tuples import coset_count, kernel_of, seconds_a_tuple
from .work import Pieces, Work

_BLOCK = 16_384
_MAX_SYMMETRISED = 6  # At higher orders a draw is the kernel in one random ordering, which has the same mean.


class Tally(int):
    """A sum of independent draws, with an estimate of that sum's variance."""

    variance: float


@compiled
def _make_distinct(tuples: np.ndarray) -> None:
    """Read entry p of each column as a place among the rows that the entries before it have left."""
    m, count = tuples.shape
    for p in range(m - 2, -1, -1):
        for later in range(p + 1, m):
            for i in range(count):
                tuples[later, i] += tuples[later, i] >= tuples[p, i]


def _draw(term: SRC, dims: Dims, task: Task, ranks: np.ndarray, work: Work, blocks: range) -> tuple[int, int]:
    """The sum and the sum of squares over some blocks of draws, each block from a stream of its own."""
    assert task.draws is not None
    kernel, total, squares = kernel_of(term, dims, term.order <= _MAX_SYMMETRISED), 0, 0
    for block in blocks:
        rng, count = work.rng(block), min(_BLOCK, task.draws - block * _BLOCK)
        tuples = np.array(
            [rng.integers(task.n - p * (not task.v), size=count, dtype=np.int32) for p in range(term.order)]
        )
        if not task.v:
            _make_distinct(tuples)
        values = kernel.values(ranks, tuples)
        total += int(values.sum())
        squares += int(values.astype(float) @ values.astype(float))
    return total, squares


def _total(term: SRC, task: Task, seconds: float, sample: Sample, work: Work) -> int:
    assert task.draws is not None
    rows = sample.distinct
    ranks = np.repeat(rows.ranks, rows.counts, axis=1)  # In sorted order, so the order of the input is immaterial.
    draw = partial(_draw, term, sample.dims, task, ranks, work)
    total, squares = map(sum, zip(*work.spread(draw, Pieces(-(-task.draws // _BLOCK), seconds), seconds)))
    tally = Tally(total)
    tally.variance = max(0, task.draws * squares - total**2) / (task.draws - 1)
    return tally


def methods(term: SRC, task: Task) -> list[Method]:
    assert task.draws is not None
    term = term._trimmed
    orderings = coset_count(term) if term.order <= _MAX_SYMMETRISED else 1
    seconds = task.draws * (seconds_a_tuple(term, task.dims, orderings) + 6e-9 * term.order)
    memory = task.n * (12 * sum(task.dims) + 30) + 10 * term.order * _BLOCK
    total, algorithm = partial(_total, term, task, seconds), f"the kernel on {task.draws:,} random tuples"
    return [Method(algorithm, "O(n_samples)", seconds + 1e-4, memory, term.order, total, factor=term.scale / orderings)]
