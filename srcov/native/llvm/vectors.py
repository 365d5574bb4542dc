"""The LLVM instructions of the vectors in `native.vectors`, which says what each operation means."""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from .operators import define_operator

LANES = 32  # As in `native.vectors`. It stands here too, as stored code is judged by the text of this file.


class Vector(types.Type):
    """A mask has one bit in each lane."""

    def __init__(self, bits: int) -> None:
        self.bits = bits
        super().__init__(f"vector{bits}")


def _in_llvm(bits: int) -> Any:
    return ir.VectorType(ir.IntType(bits), LANES)


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, _in_llvm(vector.bits))


def _converted(builder: Any, value: Any, bits: int) -> Any:
    """A vector or a signed integer, as a vector of so many bits a lane."""
    if not isinstance(value.type, ir.VectorType):
        empty = _in_llvm(value.type.width)(ir.Undefined)
        first = builder.insert_element(empty, value, ir.IntType(32)(0))
        value = builder.shuffle_vector(first, empty, _in_llvm(32)(None))
    width = value.type.element.width
    if width == bits:
        return value
    return (builder.sext if width < bits else builder.trunc)(value, _in_llvm(bits))


def _widest(*kinds: Any) -> int:
    return max(kind.bits for kind in kinds if isinstance(kind, Vector))


def _define(function: Any, instruction: str, *condition: str) -> None:
    """An operator that is one instruction. Only a comparison has a `condition`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = _widest(*signature.args)
        return getattr(builder, instruction)(*condition, *(_converted(builder, value, bits) for value in args))

    def result(left: Any, right: Any) -> Vector:
        return Vector(1 if condition else _widest(left, right))

    define_operator(function, [(Vector, Vector), (Vector, types.Integer)], result, emit)


for _name in ("add", "sub", "mul", "and_"):  # Python's operators and LLVM's instructions share these names.
    _define(getattr(operator, _name), _name)
for _function, _condition in ((operator.lt, "<"), (operator.le, "<="), (operator.eq, "==")):
    _define(_function, "icmp_signed", _condition)


def _address(context: Any, builder: Any, array_type: Any, array: Any, place: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    first = builder.gep(data, [builder.mul(place, place.type(LANES))])
    return builder.bitcast(first, _in_llvm(array_type.dtype.bitwidth).as_pointer())


@intrinsic
def read(typing: Any, array: Any, place: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, array, *args), align=1)

    return Vector(array.dtype.bitwidth)(array, types.int64), emit


@intrinsic
def write(typing: Any, array: Any, place: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        value = _converted(builder, args[2], array.dtype.bitwidth)
        builder.store(value, _address(context, builder, array, *args[:2]), align=1)

    return types.void(array, types.int64, vector), emit


@intrinsic
def all_lanes(typing: Any, mask: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.icmp_signed("==", builder.bitcast(args[0], ir.IntType(LANES)), ir.IntType(LANES)(-1))

    return types.boolean(mask), emit


@intrinsic
def where(typing: Any, mask: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(args[0], args[1], args[1].type(None))

    return vector(mask, vector), emit
