"""How loops are compiled, and how new value types get their operators."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import numba
from numba.extending import lower_builtin, type_callable

F = TypeVar("F", bound=Callable[..., Any])


def _general(kind: Any) -> Any:
    """The type as which a loop takes an argument from another. numba would compile again for each constant."""
    if isinstance(kind, numba.types.Tuple):
        return numba.types.BaseTuple.from_types(list(map(_general, kind)))
    return numba.int64 if kind == numba.int32 else numba.types.unliteral(kind)


def compiled(function: F) -> F:
    """Compile `function` at its first call, release the GIL in it, and cache it on disk if that is possible.

    numba invalidates a cached loop when its own file changes, not when a function that it calls does.
    After editing a shared primitive, delete the ``__pycache__`` folders.
    """
    loop = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    specialise = loop.get_call_template
    loop.get_call_template = lambda args, kws: specialise(tuple(map(_general, args)), kws)
    with suppress(RuntimeError, OSError):  # Where no folder can be written, each process compiles for itself.
        loop.enable_caching()
    return loop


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
            known = any(isinstance(left, a) and isinstance(right, b) for a, b in operands)
            return result(left, right) if known else None

        return typer

    for pair in operands:
        lower_builtin(operator, *pair)(emit)
