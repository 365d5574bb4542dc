"""Which cells are missing: those with a usual mark, and those that equal a code given with --na.

A code is compared as a value, so -99.9 also stands for -99.90, for -9.99e1, and for the nearest binary number,
in whatever digits a program has written that.
"""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any

import numpy as np

from .grid import Reading, folded
from .notations import Notation, number_notation
from .times import Moment, Stamp

# In turn: nothing, words, MySQL's \N, the dots of Stata and SAS, and Excel's errors. Arrow reads this pattern too.
USUAL_MARKS = r"|na|n/a|n\.a\.|-?nan|nat|null|none|<na>|\\n|\.[a-z_]?|#(n/a|nv|div/0!|value!|num!|null!|ref!|name\?)"
_USUAL_MARK = re.compile(USUAL_MARKS, re.IGNORECASE)
_LONG_INTEGER = re.compile(r"[-+]?\d{16,}")


def is_usual_mark(cell: str) -> bool:
    return _USUAL_MARK.fullmatch(cell) is not None


def marked_missing(
    cells: Sequence[str], reading: Reading, is_mark: Callable[[str], bool] = is_usual_mark
) -> np.ndarray:
    """Which cells are missing by their text alone. A mark such as "None" is a value if it is among --levels."""
    levels = {folded(level) for scale in reading.levels for level in scale}
    codes = set(map(folded, reading.na))

    def is_code(cell: str) -> bool:
        if isinstance(cell, Stamp):
            return cell.is_coded
        # -999.0 is caught here, so that the code -999 may stand in a column that is not of numbers.
        return folded(cell) in codes or re.sub(r"[.,]0{1,2}$", "", cell) in codes

    missing = np.fromiter((is_mark(cell) and folded(cell) not in levels for cell in cells), bool, len(cells))
    if codes:
        missing |= np.fromiter(map(is_code, cells), bool, len(cells))
    return missing


def codes_in(notation: Notation, reading: Reading) -> list[Any]:
    """The values of those codes that are of the notation's kind."""
    values = []
    for code in reading.na:
        for read in (notation.read, *notation.code_readers):
            with suppress(ValueError):
                values.append(read(code.strip()))
                break
    return values


def numeric_codes(reading: Reading, mark: str = ".") -> list[str]:
    return codes_in(number_notation(mark), reading)


def coded_values(values: list[Any], codes: list[Any]) -> np.ndarray:
    """Which of the values that a notation has read equal one of its codes."""
    if not codes:
        return np.zeros(len(values), bool)
    if isinstance(values[0], Moment):
        return np.array([any(_same_moment(value, code) for code in codes) for value in values])
    if not isinstance(values[0], str):
        return np.array([value in codes for value in values])
    coded = coded_numbers(np.array(list(map(float, values))), codes)
    for place in np.flatnonzero(coded):
        if _LONG_INTEGER.fullmatch(values[place]):  # A float cannot tell it from its neighbours, but its writer can.
            coded[place] = Decimal(values[place]) in map(Decimal, codes)
    return coded


def _same_moment(value: Moment, code: Moment) -> bool:
    if code.time.tzinfo is None:  # A code without a zone means that time on the cell's own clock.
        value = value._replace(time=value.time.replace(tzinfo=None))
    return value == code


def coded_numbers(values: np.ndarray, codes: list[str]) -> np.ndarray:
    """Which of these integers, floats or decimals equal one of the codes."""
    coded = np.zeros(len(values), bool)
    for code in codes:
        if values.dtype.kind == "O":
            coded |= values == Decimal(code)
            continue
        if values.dtype.kind != "f":
            exact = Decimal(code)
            if abs(exact) < 2**64 and exact == int(exact):
                coded |= values == int(exact)
            continue
        with np.errstate(over="ignore"):
            rounded = values.dtype.type(code)
            single = np.float32(code)
        if np.isfinite(rounded) or Decimal(code).is_infinite():
            coded |= values == rounded
        # Stata and many instruments keep single precision, where -99.9 is -99.90000152587891.
        if float(str(single)) == float(code):
            coded |= values == single
    return coded
