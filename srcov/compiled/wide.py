"""Signed integers of 128, 256 and 512 bits inside compiled loops.

A sum of order m over n rows reaches n^m, and its terms cancel almost entirely under independence, so it is
kept exact. ``+``, ``-`` and ``*`` give the wider of their operands' types: ``int128(a) * b * c`` is computed
in 128 bits throughout. A loop returns ``limbs(total)``, and Python reads that with `from_limbs`.

Samples have fewer than 2^31 rows, so n² fits in 64 bits, n⁴ in 128 and n⁸ in 256.
"""

import operator
from collections.abc import Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from .jit import define_operator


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
    return (builder.sext if getattr(source, "signed", False) else builder.zext)(value, ir.IntType(bitwidth))


def _converter(bitwidth: int) -> Any:
    @intrinsic
    def convert(typing: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return _extend(builder, args[0], signature.args[0], bitwidth)

        return Wide(bitwidth)(value), emit

    return convert


int128, int256, int512 = _converter(128), _converter(256), _converter(512)


def _define_arithmetic(instruction: str) -> None:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bitwidth = signature.return_type.bitwidth
        left, right = (_extend(builder, *operand, bitwidth) for operand in zip(args, signature.args))
        return getattr(builder, instruction)(left, right)

    for name in (instruction, "i" + instruction):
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
    """Split a wide integer into 64-bit words, the least significant first."""
    result = types.UniTuple(types.uint64, value.bitwidth // 64)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        shifted = (builder.lshr(args[0], args[0].type(64 * i)) for i in range(result.count))
        return context.make_tuple(builder, result, [builder.trunc(word, ir.IntType(64)) for word in shifted])

    return result(value), emit


def from_limbs(words: Sequence[int]) -> int:
    """The Python integer that `limbs` split."""
    return int.from_bytes(b"".join([word.to_bytes(8, "little") for word in words]), "little", signed=True)


def from_limb_rows(words: np.ndarray) -> list[int]:
    """`from_limbs` for each row of a uint64 array."""
    low = words[:, 0].view(np.int64)
    if (words[:, 1:].view(np.int64) == (low >> 63)[:, None]).all():
        return low.tolist()
    return [from_limbs(row) for row in words.tolist()]
