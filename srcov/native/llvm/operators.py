"""Give a new type of value its operators."""

from collections.abc import Callable
from typing import Any

from numba.extending import lower_builtin, type_callable


def define_operator(
    operator: Callable[..., Any],
    operands: list[tuple[type, type]],
    result: Callable[[Any, Any], Any],
    emit: Callable[..., Any],
) -> None:
    """Teach numba a binary `operator` on pairs of type classes, with its `result` type and its LLVM code."""

    @type_callable(operator)
    def infer(context: Any) -> Callable[[Any, Any], Any]:
        def typer(left: Any, right: Any) -> Any:
            known = any(isinstance(left, first) and isinstance(right, second) for first, second in operands)
            return result(left, right) if known else None

        return typer

    for pair in operands:
        lower_builtin(operator, *pair)(emit)
