"""Operations that numba lacks. Each is written twice: in Python, which defines it, and as LLVM instructions."""

from collections.abc import Callable
from functools import cache, update_wrapper
from importlib import import_module
from importlib.util import find_spec
from typing import Any


class Translated:
    """Something that a loop can call, and that has both a plain and a compiled form."""

    @property
    def as_python(self) -> Callable[..., Any]:
        """What a loop calls when it runs as plain Python."""
        raise NotImplementedError

    def parts(self) -> object:
        """All that its machine code depends on, in a form that `fingerprint` can read."""
        raise NotImplementedError


class Primitive(Translated):
    """A Python function, for which compiled loops use the numba intrinsic of the same name in another module."""

    def __init__(self, function: Callable[..., Any], native_module: str) -> None:
        update_wrapper(self, function)
        self.function = function
        self.native_module = native_module

    def __call__(self, *args: Any) -> Any:
        return self.function(*args)

    @property
    def as_python(self) -> Callable[..., Any]:
        return self.function

    def parts(self) -> object:
        return self.function.__name__, source_of(self.native_module)

    @property
    def _numba_type_(self) -> Any:
        """numba asks for this when it meets the primitive in a loop that it is compiling."""
        intrinsic = getattr(import_module(self.native_module), self.function.__name__)
        return import_module(f"{__package__}.llvm.dispatch").type_of(intrinsic)


def primitive(native_module: str) -> Callable[[Callable[..., Any]], Primitive]:
    """Decorate the Python twin of an intrinsic. The module that holds the intrinsic is imported only to compile."""
    return lambda function: Primitive(function, native_module)


@cache
def source_of(module: str) -> object:
    """A module's text, without importing it. Where only bytecode is installed, its code object."""
    spec = find_spec(module)
    assert spec is not None
    loader: Any = spec.loader
    return loader.get_source(module) or loader.get_code(module)
