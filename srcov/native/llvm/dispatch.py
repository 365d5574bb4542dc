"""Hand a loop to numba, with `store` in the place of numba's own cache."""

import hashlib
import pickle
import re
import sys
from contextlib import suppress
from functools import cache
from types import FunctionType
from typing import Any

import llvmlite
import numba
import numpy as np
from llvmlite.binding import address_of_symbol
from numba import types
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.extending import models, register_model

from .. import store

# numba's settings that change the code that it generates.
_SETTINGS = "BOUNDSCHECK", "OPT", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "NRT_STATS"


# numba tells functions apart by identity, so all threads must get the same one.
_dispatchers: dict[str, Any] = {}


def dispatcher_of(function: Any, key: str, called_from_python: bool) -> Any:
    """The numba function, which compiles or loads machine code for each new combination of argument types.

    Converting Python's objects takes a quarter of the time to compile, so a loop that another calls goes without.
    """
    name = key if called_from_python else f"inner_{key}"
    if name in _dispatchers:
        return _dispatchers[name]
    renamed = FunctionType(function.__code__, function.__globals__, None, function.__defaults__, function.__closure__)
    # The linker takes functions of one name to be the same, even if different processes compiled them.
    renamed.__qualname__ = name
    options = {"no_cfunc_wrapper": True, "no_cpython_wrapper": not called_from_python}
    dispatcher = numba.njit(nogil=True, error_model="numpy", **options)(renamed)
    # numba has no public way to choose a cache. If it ever ignored this one, loops would only be compiled anew.
    dispatcher._cache = _StoredCode(name)
    return _dispatchers.setdefault(name, dispatcher)


@cache
def type_of(intrinsic: Any) -> Any:
    """The numba type of a function that was made with `numba.extending`."""
    # Its module may have been imported only just now, in the middle of a compilation.
    cpu_target.typing_context.refresh()
    cpu_target.target_context.refresh()
    return cpu_target.typing_context.resolve_value_type(intrinsic)


class Callee(types.Dispatcher):
    """The type of a loop that another calls.

    numba would compile ``f(0)``, ``f(1)`` and ``f(ranks[i])`` separately. Here all three call one ``f(int64)``.
    """

    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        return super().get_call_type(context, tuple(map(_general, args)), kws)


register_model(Callee)(models.OpaqueModel)


def _general(kind: Any) -> Any:
    if isinstance(kind, types.Tuple):
        return types.BaseTuple.from_types([_general(member) for member in kind])
    return types.int64 if kind == types.int32 else types.unliteral(kind)


class _StoredCode(NullCache):
    """One loop's machine code: a file for each combination of argument types, processor and library versions."""

    def __init__(self, key: str) -> None:
        self._key = key

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        stored = store.read(self._name(signature, target_context.codegen()))
        if stored is None:
            _announce_compiling()
            return None
        try:
            outside_symbols, reduced = pickle.loads(stored)
            _provide(outside_symbols, target_context)
            return CompileResult._rebuild(target_context, *reduced)
        except Exception:  # Whatever kept it from loading, compiling again is right.
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:  # The code holds addresses that only this process has.
            return
        with suppress(pickle.PicklingError, TypeError):
            contents = serialize.dumps((_outside_symbols(result.library), result._reduce()))
            store.write(self._name(signature, result.codegen), contents)

    def _name(self, signature: Any, codegen: Any) -> str:
        versions = numba.__version__, llvmlite.__version__, np.__version__
        settings = [str(getattr(numba.config, name, None)) for name in _SETTINGS]
        processor = codegen.magic_tuple()
        text = repr(([_spelled_out(kind) for kind in signature], versions, settings, processor))
        return f"{self._key}_{hashlib.sha256(text.encode()).hexdigest()[:16]}"


@cache
def _announce_compiling() -> None:
    """Explain the wait, once in a process, and only to someone who is watching."""
    if sys.stderr is not None and sys.stderr.isatty():
        print("srcov: compiling machine code, which takes a few seconds and is kept for next time", file=sys.stderr)


def _outside_symbols(library: Any) -> list[str]:
    """The functions and variables that some machine code uses and does not define, except numba's allocator."""
    declarations = re.findall(
        r'^(?:declare [^@]*@"?([^"(]+)"?\(|@"?([^" ]+)"? = external)', library.get_llvm_str(), re.M
    )
    names = [function or variable for function, variable in declarations]
    return [name for name in names if not name.startswith(("llvm.", "NRT_"))]


def _provide(symbols: list[str], target_context: Any) -> None:
    """Start as much of numba as stored code needs.

    Starting all of it imports SciPy's linear algebra, and more than doubles the wait. Nearly always it is enough to
    have the allocator, and the symbols that Python and the C library bring.
    """
    rtsys.initialize(target_context)
    if not all(map(address_of_symbol, symbols)):
        target_context.refresh()


def _spelled_out(kind: Any) -> object:
    """A type's name, with the class and the fields of each named tuple in it, which numba's name leaves out."""
    if isinstance(kind, types.BaseTuple):
        members = [_spelled_out(member) for member in kind]
        return getattr(kind, "instance_class", None), getattr(kind, "fields", None), members
    if isinstance(kind, types.List):
        return str(kind), _spelled_out(kind.dtype)
    return str(kind)
