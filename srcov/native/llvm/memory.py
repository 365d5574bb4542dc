"""The system call and the LLVM instructions behind `native.memory`."""

import sys
from typing import Any

import numpy as np
from numba import types
from numba.core.cgutils import unpack_tuple
from numba.extending import intrinsic, register_jitable

_LINUX = sys.platform == "linux"
_MADV_HUGEPAGE = 14
_LARGEST_PAGE = 2**16  # madvise wants an address at which a page starts, and pages differ between processors.

_madvise = types.ExternalFunction("madvise", types.intc(types.uintp, types.uintp, types.intc))


@register_jitable
def ask_for_huge_pages(address: Any, size: Any) -> None:
    if _LINUX:
        skipped = -np.int64(address) & (_LARGEST_PAGE - 1)
        _madvise(np.int64(address) + skipped, size - skipped, _MADV_HUGEPAGE)


@intrinsic
def borrowed(typing: Any, value: Any) -> Any:
    def without_owner(context: Any, builder: Any, kind: Any, item: Any) -> Any:
        if isinstance(kind, types.BaseTuple):
            members = [without_owner(context, builder, *each) for each in zip(kind, unpack_tuple(builder, item))]
            return context.make_tuple(builder, kind, members)
        if not isinstance(kind, types.Array):
            return item
        array = context.make_array(kind)(context, builder, item)
        array.meminfo = array.meminfo.type(None)
        return array._getvalue()

    return value(value), lambda context, builder, signature, args: without_owner(context, builder, value, args[0])
