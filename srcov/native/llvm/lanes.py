"""The LLVM instructions of the vectors in `native.lanes`, which says what each operation means.

An intrinsic is given the types of its arguments. It returns its signature, and a function that emits its code.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic, models, register_model

from .operators import define_operator

WORDS = 8  # As in `native.lanes`. It stands here too, as stored code is judged by the text of this file.

_WORD = ir.IntType(64)
_INDEX = ir.IntType(32)
_VECTOR = ir.VectorType(_WORD, WORDS)


class Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__("lanes")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, _VECTOR)


_LANES = Lanes()
_INT = types.int64


def _instruction(name: str) -> Callable[..., Any]:
    return lambda context, builder, signature, args: getattr(builder, name)(*args)


for _name in ("and_", "or_", "xor", "add", "sub"):  # Python's operators and LLVM's instructions share these names.
    define_operator(getattr(operator, _name), [(Lanes, Lanes)], lambda left, right: _LANES, _instruction(_name))


def _address(context: Any, builder: Any, array_type: Any, array: Any, position: Any, length: int) -> Any:
    """A pointer to `length` elements of an array as one vector, and that vector's type."""
    data = context.make_array(array_type)(context, builder, array).data
    vector = ir.VectorType(context.get_data_type(array_type.dtype), length)
    return builder.bitcast(builder.gep(data, [position]), vector.as_pointer()), vector


def _repeat(builder: Any, value: Any, length: int = WORDS) -> Any:
    """A vector with `value` in every lane."""
    empty = ir.VectorType(value.type, length)(ir.Undefined)
    first = builder.insert_element(empty, value, _INDEX(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(_INDEX, length)(None))


def _call(builder: Any, name: str, result: Any, *args: Any) -> Any:
    """Call one of LLVM's built-in functions."""
    signature = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(get_or_insert_function(builder.module, signature, name), args)


@intrinsic
def load(typing: Any, array: Any, position: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, array, args[0], args[1], WORDS)[0], align=1)

    return _LANES(array, _INT), emit


@intrinsic
def store(typing: Any, array: Any, position: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, array, args[0], args[1], WORDS)[0], align=1)

    return types.void(array, _INT, _LANES), emit


@intrinsic
def splat(typing: Any, value: Any) -> Any:
    return _LANES(_INT), lambda context, builder, signature, args: _repeat(builder, args[0])


@intrinsic
def step(typing: Any, lane: Any, before: Any, at: Any, after: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lane, before, at, after = (_repeat(builder, arg) for arg in args)
        index = _VECTOR(list(range(WORDS)))
        rest = builder.select(builder.icmp_signed("==", index, lane), at, after)
        return builder.select(builder.icmp_signed("<", index, lane), before, rest)

    return _LANES(_INT, _INT, _INT, _INT), emit


@intrinsic
def popcount(typing: Any, value: Any) -> Any:
    kind, suffix = (_LANES, f"v{WORDS}i64") if value == _LANES else (_INT, "i64")

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _call(builder, f"llvm.ctpop.{suffix}", args[0].type, args[0])

    return kind(kind), emit


@intrinsic
def lane_sum(typing: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _call(builder, f"llvm.vector.reduce.add.v{WORDS}i64", _WORD, args[0])

    return _INT(_LANES), emit


@intrinsic
def less_bits(typing: Any, array: Any, left: Any, right: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        a, b = (builder.load(_address(context, builder, array, args[0], at, 64)[0], align=1) for at in args[1:])
        return builder.bitcast(builder.icmp_signed("<", a, b), _WORD)

    return _INT(array, _INT, _INT), emit


@intrinsic
def add_where(typing: Any, array: Any, position: Any, word: Any, amount: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        pointer, vector = _address(context, builder, array, args[0], args[1], 64)
        chosen = builder.bitcast(args[2], ir.VectorType(ir.IntType(1), 64))
        change = builder.select(chosen, _repeat(builder, args[3], 64), vector(None))
        builder.store(builder.add(builder.load(pointer, align=1), change), pointer, align=1)

    return types.void(array, _INT, _INT, array.dtype), emit


@intrinsic
def prefetch(typing: Any, array: Any, position: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        pointer = _address(context, builder, array, args[0], args[1], 1)[0]
        byte = builder.bitcast(pointer, ir.IntType(8).as_pointer())
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), byte, _INDEX(1), _INDEX(3), _INDEX(1))

    return types.void(array, _INT), emit
