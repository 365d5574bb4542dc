"""One column of ordered values or of unordered categories, and the check that a NumPy array is one."""

import datetime
import re
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from numbers import Complex, Real
from typing import Any, NamedTuple

import numpy as np

_TIMES = (datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64)
# Digits with signs and separators, as in 1.5e3, $1,200, 12%, <5 and 2024-01-31.
_NUMERAL = re.compile(r"[-+−(<>$€£¥.,\s]*\d(?:[-+−)$€£¥%.,:/\s\d]|[eET](?=[-+]?\d))*Z?")


class Column(NamedTuple):
    """One variable.

    Attributes
    ----------
    label : str
        What an error calls it, such as "column 2 of x".
    values : ndarray
        Of any type that has an order. The value of a missing cell is arbitrary.
    missing : ndarray of bool, or None
        ``None`` if nothing is missing.
    categories : list, optional
        `values` then holds positions in this list.
    name : optional
        Its name in a frame or a file.
    unordered : bool
        Whether the values are only codes, whose order means nothing.
    """

    label: str
    values: np.ndarray
    missing: np.ndarray | None
    categories: list[Any] | None = None
    name: Any = None
    unordered: bool = False


def read_column(values: np.ndarray, label: str, missing: np.ndarray | None = None) -> Column:
    """Check that a one-dimensional array has an order or is text, and add NaN, NaT and None to `missing`."""
    kind = values.dtype.kind
    if kind in "UST" or (kind == "O" and _has_text(values if missing is None else values[~missing])):
        return _read_text(values if missing is None else np.where(missing, np.array(None), values), label)
    if kind in "fmM":
        missing = np.isnan(values) if missing is None else missing | np.isnan(values)
    elif kind == "O":
        values, missing = _read_objects(values, label, np.zeros(len(values), bool) if missing is None else missing)
    elif kind == "c":
        raise _complex_error(label)
    elif kind not in "biu":
        raise TypeError(f"{label} has dtype {values.dtype}, which has no order; pass plain columns of numbers")
    return Column(label, values, missing if missing is not None and missing.any() else None)


def is_absent(value: Any) -> bool:
    """Whether a Python object is one of the marks for a missing value."""
    if value is None or value is np.ma.masked or type(value).__name__ == "NAType":
        return True
    # Only NaN and NaT differ from themselves. An array would answer cell by cell.
    return not isinstance(value, np.ndarray) and bool(value != value)


def with_fixed_offset(value: Any) -> Any:
    """A zoned datetime in a form that compares by its instant; any other value as it is.

    Python compares two times of one zone by the wall clock. On the night that clocks go back, that puts 02:10
    winter time before 02:50 summer time, though it is 20 minutes later.
    """
    if isinstance(value, datetime.datetime) and (offset := value.utcoffset()) is not None:
        return value.replace(tzinfo=datetime.timezone(offset))
    return value


def read_categories(cells: Sequence[Any], label: str) -> Column:
    """Code unordered categories from the commonest down, and equally common ones in order of appearance.

    So nothing later can depend on what they are called, not even a random draw.

    >>> column = read_categories(["oats", "rye", None, "rye"], "x")
    >>> column.values.tolist(), column.categories
    ([1, 0, -1, 0], ['rye', 'oats'])
    """
    categories = [cell for cell, _ in Counter(cells).most_common() if not is_absent(cell)]
    code_of = {category: code for code, category in enumerate(categories)}
    codes = np.array([code_of.get(cell, -1) for cell in cells], np.int64)
    missing = codes < 0
    return Column(label, codes, missing if missing.any() else None, categories, unordered=True)


def _has_text(objects: np.ndarray) -> bool:
    return any(issubclass(kind, (str, bytes)) for kind in set(map(type, objects)))


def _read_text(cells: np.ndarray, label: str) -> Column:
    """Text is taken for categories, unless it is more likely to be numbers that were not parsed, or identifiers."""
    remedy = 'If they are categories, give them that type, as with pandas.Series(..., dtype="category")'
    for cell in cells if cells.dtype.kind == "O" else ():
        if not isinstance(cell, (str, bytes)) and not is_absent(cell):
            raise TypeError(f"{label} holds text among other values, such as {cell!r}; convert them to one type")
    column = read_categories(cells.tolist(), label)
    texts = [text.decode("latin-1") if isinstance(text, bytes) else str(text) for text in column.categories or ()]
    numerals = list(filter(_NUMERAL.fullmatch, texts))
    if numerals and 2 * len(numerals) >= len(texts):
        raise TypeError(
            f"{label} holds text that looks like numbers or dates, as {numerals[0]!r}; convert it. {remedy}"
        )
    counts = np.bincount(column.values[column.values >= 0])
    if 2 * np.count_nonzero(counts == 1) > counts.sum():
        raise TypeError(
            f"{label} holds text that hardly repeats, like names or identifiers: {len(counts):,} different values in "
            f"{counts.sum():,} rows. {remedy}"
        )
    return column


def _read_objects(objects: np.ndarray, label: str, hidden: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The objects in a form that compares rightly, and which are missing. Those under `hidden` are not looked at."""
    values = objects.copy()
    missing = hidden.copy()
    for row in np.flatnonzero(~hidden).tolist():
        value = objects[row]
        if is_absent(value):
            missing[row] = True
        elif isinstance(value, _TIMES):
            values[row] = with_fixed_offset(value)
        else:
            _check_ordered(value, label)
    return values, missing


def _check_ordered(value: Any, label: str) -> None:
    # A pandas period is told by its type's name, so that pandas need not be imported.
    if isinstance(value, (Real, Decimal, np.bool_)) or type(value).__name__ == "Period":
        return
    if isinstance(value, Complex):
        raise _complex_error(label)
    raise TypeError(f"{label} holds a {type(value).__name__}, which is not a number or a time")


def _complex_error(label: str) -> TypeError:
    return TypeError(f"{label} holds complex numbers, which have no order; pass the two parts as columns")
