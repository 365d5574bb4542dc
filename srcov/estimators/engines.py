"""The list of engines. To add one, write a module with a function `methods(term, task)`, and name it here.

The planner asks them in this order. Their modules are imported only when they are asked, so that an estimate of a
catalogue measure loads none but the first.
"""

from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

from . import timings

if TYPE_CHECKING:
    from ..language.measures.algebra import Measure
    from .method import Method, Task


class Engine(NamedTuple):
    """An engine, and when to ask it.

    Attributes
    ----------
    name : str
        The value of the argument `engine`.
    module : str
        Where its `methods` stands, within this package.
    asking_seconds : float
        It is not asked if a method in hand takes less than this.
    least_power : float
        Nor if a method in hand grows more slowly than this power of n.
    takes_sums : bool
        Whether `methods` can be given a sum of terms on two single columns, to compute in one pass.
    reads_all_columns : bool
        Whether it follows a declaration in any dimension. Otherwise, columns are first merged where that is possible.
    exact : bool
        An engine that approximates runs only when the caller names it.
    """

    name: str
    module: str
    asking_seconds: float = 0
    least_power: float = 0
    takes_sums: bool = False
    reads_all_columns: bool = False
    exact: bool = True

    def methods(self, measure: "Measure", task: "Task") -> list["Method"]:
        found: list[Method] = import_module(f"{__package__}.{self.module}").methods(measure, task)
        return found


SPECIALIZED = Engine("specialized", "specialized")
NAIVE = Engine("naive", "definition.naive", timings.ASKING.naive, reads_all_columns=True)

_LISTED = (
    SPECIALIZED,
    NAIVE,
    Engine("corner_tree", "derived.corner_tree", timings.ASKING.corner_tree, takes_sums=True),
    Engine("four_cycle", "derived.four_cycle", timings.ASKING.four_cycle, least_power=1.5, takes_sums=True),
    Engine("star", "derived.star", timings.ASKING.star),
    Engine("contraction", "derived.contraction", timings.ASKING.contraction, least_power=2, reads_all_columns=True),
    Engine("subsample", "incomplete.subsample", reads_all_columns=True, exact=False),
)
ENGINE_NAMED = {engine.name: engine for engine in _LISTED}
