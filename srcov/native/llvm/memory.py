"""The system call behind `native.memory`."""

import sys
from typing import Any

import numpy as np
from numba import types
from numba.extending import register_jitable

_LINUX = sys.platform == "linux"
_MADV_HUGEPAGE = 14
_LARGEST_PAGE = 2**16  # madvise wants an address at which a page starts, and pages differ between processors.

_madvise = types.ExternalFunction("madvise", types.intc(types.uintp, types.uintp, types.intc))


@register_jitable
def ask_for_huge_pages(address: Any, size: Any) -> None:
    if _LINUX:
        skipped = -np.int64(address) & (_LARGEST_PAGE - 1)
        _madvise(np.int64(address) + skipped, size - skipped, _MADV_HUGEPAGE)
