"""A digest of everything that a loop's machine code depends on.

numba builds a loop's callees and constants into its machine code, but judges stored code by the loop's own file.
If ``estimate`` calls ``count``, and an upgrade changes only ``count``, it would run the old one. So we follow every
name that a loop uses, and digest the bytecode and the values that we find. Paths, dates, comments and line numbers
play no part: copies of the package share their machine code, and an edit recompiles only the loops that reach it.
"""

import dis
import hashlib
import sys
from collections.abc import Iterator
from enum import EnumType
from importlib.machinery import EXTENSION_SUFFIXES
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from .primitives import Translated, source_of

# Their versions are part of a stored file's name.
_LIBRARIES = {"numpy", "numba", "llvmlite", *sys.stdlib_module_names}
_SHARED_BY_ALL = f"{__package__}.llvm.dispatch", f"{__package__}.llvm.operators"


def fingerprint(function: Any) -> str:
    """24 hexadecimal digits that change if `function`, or anything that it can reach, changes."""
    # Free-threaded and debugging builds of one version lay out their objects differently. Windows has no `abiflags`,
    # and shows the build only in the endings of its extension modules.
    interpreter = sys.implementation.cache_tag, getattr(sys, "abiflags", ""), *EXTENSION_SUFFIXES
    everything = (*interpreter, *map(source_of, _SHARED_BY_ALL), function)
    text = "\0".join(_describe(everything, {}))
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:24]


def globals_used(function: Any) -> dict[str, Any]:
    """The values in its module that a function reads, with those that the functions nested in it read."""
    found = {}
    for code in _nested(function.__code__):
        # `co_names` has attributes too, and `cells.counts` must not be taken for a global `counts`.
        if any(name in function.__globals__ for name in code.co_names):
            for instruction in dis.get_instructions(code):
                if instruction.opname == "LOAD_GLOBAL" and instruction.argval in function.__globals__:
                    found[instruction.argval] = function.__globals__[instruction.argval]
    return found


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _describe(value: Any, seen: dict[int, int]) -> Iterator[str]:
    """Strings that identify a value. `seen` numbers the functions met so far, as loops may call each other."""
    if isinstance(value, Translated):
        yield from _describe(value.parts(), seen)
    elif isinstance(value, FunctionType) and not _is_library(value.__module__):
        yield from _describe_function(value, seen)
    elif isinstance(value, CodeType):
        yield repr((value.co_code, value.co_exceptiontable, value.co_names, value.co_varnames, value.co_argcount))
        yield from _describe(value.co_consts, seen)
    elif isinstance(value, tuple | list):
        yield from _describe(type(value), seen)
        yield str(len(value))
        for item in value:
            yield from _describe(item, seen)
    elif isinstance(value, frozenset):  # Its order differs between processes.
        yield repr(sorted(map(repr, value)))
    elif isinstance(value, np.ndarray):  # Its repr leaves entries out.
        yield repr((value.dtype, value.shape, value.tobytes()))
    elif isinstance(value, EnumType):
        yield repr(list(value.__members__.items()))
    elif isinstance(value, type):  # Machine code finds the fields of a named tuple by their position.
        yield repr((value, getattr(value, "_fields", None), getattr(value, "_field_defaults", None)))
    elif isinstance(value, ModuleType):
        yield value.__name__
    elif hasattr(value, "py_func"):  # A function that numba was given directly.
        yield from _describe(value.py_func, seen)
    elif hasattr(value, "__wrapped__"):  # An intrinsic, or a function of NumPy's.
        yield from _describe(value.__wrapped__, seen)
    elif isinstance(value, FunctionType):
        yield f"{value.__module__}.{value.__qualname__}"
    else:  # A number or a string. Anything else shows its address here, and so is never taken for stored code.
        yield repr(value)


def _describe_function(function: FunctionType, seen: dict[int, int]) -> Iterator[str]:
    if id(function) in seen:
        yield f"function {seen[id(function)]}"
        return
    seen[id(function)] = len(seen)
    yield f"{function.__module__}.{function.__qualname__}"
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    yield from _describe((function.__code__, function.__defaults__, enclosed), seen)
    for value in globals_used(function).values():
        yield from _describe(value, seen)
        if isinstance(value, ModuleType) and not _is_library(value.__name__):  # As in `sweep.relate(...)`.
            names = [name for code in _nested(function.__code__) for name in code.co_names]
            yield from _describe([getattr(value, name, None) for name in names], seen)


def _is_library(module: str | None) -> bool:
    return (module or "").partition(".")[0] in _LIBRARIES
