"""The LLVM instructions of the integers in `native.wide`, which says what each operation means."""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from .operators import define_operator


class Wide(types.Type):
    def __init__(self, bitwidth: int) -> None:
        self.bitwidth = bitwidth
        self.signed = True
        super().__init__(f"wide{bitwidth}")


@register_model(Wide)
class _WideModel(models.PrimitiveModel):
    def __init__(self, manager: Any, wide: Wide) -> None:
        super().__init__(manager, wide, ir.IntType(wide.bitwidth))


def _extend(builder: Any, value: Any, source: Any, bitwidth: int) -> Any:
    """Widen `value`, whose numba type is `source`. Booleans and unsigned integers are padded with zeros."""
    extend = builder.sext if getattr(source, "signed", False) else builder.zext
    return extend(value, ir.IntType(bitwidth))


def _converter(bitwidth: int) -> Any:
    @intrinsic
    def convert(typing: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return _extend(builder, args[0], signature.args[0], bitwidth)

        return Wide(bitwidth)(value), emit

    return convert


int128 = _converter(128)
int256 = _converter(256)
int512 = _converter(512)


def _times_word(builder: Any, wide: Any, word: Any) -> Any:
    """Widening a signed word fills every limb, and LLVM multiplies by them all. So it is taken as unsigned instead.

    That makes a negative word too large by 2^64, which is put right afterwards.
    """
    product = builder.mul(wide, builder.zext(word, wide.type))
    is_negative = builder.icmp_signed("<", word, word.type(0))
    return builder.sub(product, builder.select(is_negative, builder.shl(wide, wide.type(64)), wide.type(0)))


def _define_arithmetic(instruction: str) -> None:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bitwidth = signature.return_type.bitwidth
        if instruction == "mul" and bitwidth > 128 and signature.args[1] == types.int64:
            return _times_word(builder, *args)
        left, right = (_extend(builder, *operand, bitwidth) for operand in zip(args, signature.args))
        return getattr(builder, instruction)(left, right)

    for name in (instruction, "i" + instruction):  # As in `a + b`, and as in `a += b`.
        define_operator(
            getattr(operator, name),
            [(Wide, Wide), (Wide, types.Integer), (types.Integer, Wide), (Wide, types.Boolean)],
            lambda left, right: Wide(max(left.bitwidth, getattr(right, "bitwidth", 1))),
            emit,
        )


for _instruction in ("add", "sub", "mul"):
    _define_arithmetic(_instruction)


@intrinsic
def limbs(typing: Any, value: Any) -> Any:
    result = types.UniTuple(types.uint64, value.bitwidth // 64)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        shifted = (builder.lshr(args[0], args[0].type(64 * i)) for i in range(result.count))
        return context.make_tuple(builder, result, [builder.trunc(word, ir.IntType(64)) for word in shifted])

    return result(value), emit
