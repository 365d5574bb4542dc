"""Indicators given as Python functions of joint ranks."""

import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..errors import whole_number
from .base import Cells, Indicator
from .circuit import CALL, FALSE, TRUE, Circuit, Gate
from .comparisons import check_order
from .patterns import MAX_PATTERNS, all_patterns, joint_ranks, pattern_count

MAX_BRANCHES = 6_000

# A branch (left cell, right cell, node if left < right, node otherwise). Nodes 0 and 1 are false and true,
# node k + 2 is branch k, and the last node is the root.
Branch = tuple[int, int, int, int]


@dataclass(frozen=True)
class RankFunction:
    """A user's function, applied to batches of points. Its copies by pickle compare equal to it."""

    function: Callable[[np.ndarray], Any] = field(compare=False)
    shape: tuple[int, int]
    token: uuid.UUID = field(default_factory=uuid.uuid4)

    def __call__(self, cells: np.ndarray) -> np.ndarray:
        """The truth on cells of shape (..., m · d), with one call for each different pattern."""
        ranks = joint_ranks(cells.reshape(-1, *self.shape)).reshape(-1, cells.shape[-1])
        _, examples, index = np.unique(ranks.view(f"V{ranks[0].nbytes}").ravel(), True, True)
        return self.table(ranks[examples].reshape(-1, *self.shape))[index].reshape(cells.shape[:-1])

    def table(self, patterns: np.ndarray) -> np.ndarray:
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


@dataclass(frozen=True, repr=False)
class FunctionIndicator(Indicator):
    """A function of the points `arguments`: a decision diagram and its root, or the function itself."""

    name: str = field(compare=False)
    arguments: tuple[int, ...]
    dim: int
    rule: tuple[tuple[Branch, ...], int] | RankFunction

    def _check_dim(self, dim: int, what: str) -> None:
        if dim != self.dim:
            raise ValueError(f"{self!r} was declared with dim={self.dim}, but {what} has dimension {dim}")

    def _lower(self, circuit: Circuit, cells: Cells) -> int:
        flat = tuple(cell for point in self.arguments for cell in cells[point])
        if isinstance(self.rule, RankFunction):
            return circuit.add(Gate(CALL, flat, self.rule))
        branches, root = self.rule
        nodes = [FALSE, TRUE]
        for left, right, then, otherwise in branches:
            less = circuit.less(flat[left], flat[right])
            nodes.append(circuit.any([circuit.all([less, nodes[then]]), circuit.all([less ^ 1, nodes[otherwise]])]))
        return nodes[root]

    def _moved(self, order: int, places: Sequence[int]) -> Indicator:
        return replace(self, order=order, arguments=tuple(places[i] for i in self.arguments))

    def _points(self) -> set[int]:
        return set(self.arguments)

    def __repr__(self) -> str:
        return f"{self.name}(w[{', '.join(map(str, self.arguments))}])"

    def _latex(self) -> str:
        name = "".join(letter for letter in self.name if letter.isascii() and letter.isalnum()) or "f"
        return rf"\mathrm{{{name}}}({', '.join(f'w^{{{i + 1}}}' for i in self.arguments)})"


def from_function(f: Callable[[np.ndarray], Any], order: int, dim: int) -> Indicator:
    """See `Indicator.from_function`."""
    if not callable(f):
        raise TypeError(f"f must be a function, not {type(f).__name__}")
    order, dim = check_order(order, "order"), whole_number(dim, "dim", 1)
    function = RankFunction(f, (order, dim))
    diagram = None
    if pattern_count(order, dim) <= MAX_PATTERNS:
        patterns = all_patterns(order, dim)
        diagram = _decision_diagram(patterns, function.table(patterns))
    name = getattr(f, "__name__", "f")
    return FunctionIndicator(order, name if name.isidentifier() else "f", tuple(range(order)), dim, diagram or function)


def _decision_diagram(patterns: np.ndarray, truth: np.ndarray) -> tuple[tuple[Branch, ...], int] | None:
    """Comparisons that give `truth` on every pattern, or ``None`` if that takes too many branches.

    Each branch takes the comparison that leaves the least Gini impurity, and equal subtrees are shared.
    """
    _, m, dim = patterns.shape
    cells = patterns.reshape(len(patterns), -1)
    pairs = [(i * dim + c, j * dim + c) for c in range(dim) for i in range(m) for j in range(m) if i != j]
    nodes: dict[Branch, int] = {}
    splits = 0

    def grow(less: np.ndarray, truth: np.ndarray) -> int:
        nonlocal splits
        size, true = len(truth), int(truth.sum())
        if true in (0, size) or splits > MAX_BRANCHES:
            return int(true > 0)
        splits += 1
        left, left_true = less.sum(axis=1), less[:, truth].sum(axis=1)
        with np.errstate(invalid="ignore"):  # A comparison that is constant here scores NaN.
            best = int(np.nanargmax(left_true**2 / left + (true - left_true) ** 2 / (size - left)))
        then, otherwise = (grow(less[:, side], truth[side]) for side in (less[best], ~less[best]))
        return then if then == otherwise else nodes.setdefault((*pairs[best], then, otherwise), len(nodes) + 2)

    root = grow(np.array([cells[:, a] < cells[:, b] for a, b in pairs]), truth)
    return None if splits > MAX_BRANCHES else (tuple(nodes), root)
