"""The two ways to hold a Python function of joint ranks: as a decision diagram, or as it is.

Provers and compilers cannot look inside a function. But a function of ranks has finitely many inputs, so if they are
few enough it is called on all of them, and its table is rewritten as a series of questions "is this cell below that
one?". For example, "point 0 is the middle one of three" becomes

    w0 < w1?  yes: w2 < w0?
              no:  w1 < w0 and w0 < w2?
"""

import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

from .patterns import MAX_PATTERNS, all_patterns, joint_ranks, pattern_count

MAX_BRANCHES = 6_000


class Branch(NamedTuple):
    """Go to the node `then` if the cell `left` is below the cell `right`, and to the node `otherwise` if not."""

    left: int
    right: int
    then: int
    otherwise: int


class Diagram(NamedTuple):
    """Nodes 0 and 1 are false and true, and node k + 2 is ``branches[k]``, which leads only to earlier nodes."""

    branches: tuple[Branch, ...]
    root: int


@dataclass(frozen=True)
class RankFunction:
    """A user's function, applied to batches of points. By its `token`, its copies by pickle compare equal to it."""

    function: Callable[[np.ndarray], Any] = field(compare=False)
    shape: tuple[int, int]
    token: uuid.UUID = field(default_factory=uuid.uuid4)

    def __call__(self, cells: np.ndarray) -> np.ndarray:
        """The truth on cells of shape (..., m · d), with one call for each different pattern."""
        ranks = joint_ranks(cells.reshape(-1, *self.shape)).reshape(-1, cells.shape[-1])
        # Rows seen as strings of bytes are compared much faster than with `axis=0`.
        as_bytes = ranks.view(f"V{ranks[0].nbytes}").ravel()
        _, examples, pattern_of_row = np.unique(as_bytes, return_index=True, return_inverse=True)
        truths = self.table(ranks[examples].reshape(-1, *self.shape))
        return truths[pattern_of_row].reshape(cells.shape[:-1])

    def table(self, patterns: np.ndarray) -> np.ndarray:
        """The truth on each matrix of ranks."""
        return np.array([self._truth(ranks) for ranks in patterns.astype(np.int64)], bool)

    def _truth(self, ranks: np.ndarray) -> bool:
        result = self.function(ranks)
        if isinstance(result, (bool, np.bool_)):
            return bool(result)
        value = np.asarray(result)
        if value.size != 1 or value.dtype.kind not in "biuf" or value.item() not in (0, 1):
            raise ValueError(f"f must return true or false, but gave {result!r} on the ranks {ranks.tolist()}")
        return bool(value.item())

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle  # Plain pickle refuses lambdas and functions defined in a notebook.

        return _restore, (cloudpickle.dumps(self.function), self.shape, self.token)


def _restore(pickled: bytes, shape: tuple[int, int], token: uuid.UUID) -> RankFunction:
    import cloudpickle

    return RankFunction(cloudpickle.loads(pickled), shape, token)


def rule_of(f: Callable[[np.ndarray], Any], order: int, dim: int) -> Diagram | RankFunction:
    """A diagram for `f` if there is a small one, and otherwise `f` itself."""
    function = RankFunction(f, (order, dim))
    if pattern_count(order, dim) > MAX_PATTERNS:
        return function
    patterns = all_patterns(order, dim)
    return _decision_diagram(patterns, function.table(patterns)) or function


def _decision_diagram(patterns: np.ndarray, truth: np.ndarray) -> Diagram | None:
    """Comparisons that give `truth` on every pattern, or ``None`` if that takes too many branches.

    It is grown as a classification tree is, with equal subtrees shared.
    """
    _, m, dim = patterns.shape
    cells = patterns.reshape(len(patterns), -1)
    questions = [(i * dim + c, j * dim + c) for c in range(dim) for i, j in permutations(range(m), 2)]
    node_of: dict[Branch, int] = {}
    splits = 0

    def grow(answers: np.ndarray, truth: np.ndarray) -> int:
        """The node for some of the patterns, given each question's answers on them."""
        nonlocal splits
        if truth.all() or not truth.any() or splits > MAX_BRANCHES:
            return int(truth.any())
        splits += 1
        best = _best_question(answers, truth)
        yes = answers[best]
        then = grow(answers[:, yes], truth[yes])
        otherwise = grow(answers[:, ~yes], truth[~yes])
        if then == otherwise:
            return then
        return node_of.setdefault(Branch(*questions[best], then, otherwise), len(node_of) + 2)

    root = grow(np.array([cells[:, left] < cells[:, right] for left, right in questions]), truth)
    return None if splits > MAX_BRANCHES else Diagram(tuple(node_of), root)


def _best_question(answers: np.ndarray, truth: np.ndarray) -> int:
    """The one that leaves the least Gini impurity, which is the greatest Σ (true in a half)² / (size of the half)."""
    yes = answers.sum(axis=1)
    no = len(truth) - yes
    true_if_yes = answers[:, truth].sum(axis=1)
    true_if_no = truth.sum() - true_if_yes
    with np.errstate(invalid="ignore"):  # A question with one answer throughout scores NaN.
        return int(np.nanargmax(true_if_yes**2 / yes + true_if_no**2 / no))
