"""Read an argument as columns of ordered values, with no cast that could merge two of them."""

import datetime
from decimal import Decimal
from numbers import Complex, Real
from typing import Any, NamedTuple

import numpy as np

_EXACT_IN_FLOAT = 2.0**53


class Column(NamedTuple):
    """One variable. Where `missing` is set the value is arbitrary; ``None`` means that nothing is missing.

    Ordered `categories` are stored as their positions in that list. `name` is its name in a frame.
    """

    label: str
    values: np.ndarray
    missing: np.ndarray | None
    categories: list[Any] | None = None
    name: Any = None


def read_columns(data: Any, name: str) -> list[Column]:
    """The columns of `data`, of shape (n,) or (n, d). Errors call it `name`."""
    if not isinstance(data, (np.ndarray, list, tuple, range)):
        from .frames import frame_columns

        columns = frame_columns(data, name)
        if columns is not None:
            return columns
    array = _as_array(data, name)
    if array.ndim == 0:
        raise TypeError(f"{name} must be an array, list or frame of observations, not {type(data).__name__}")
    if array.ndim > 2 or array.shape[1:] == (0,):
        raise ValueError(f"{name} must have shape (n,) or (n, d) with d ≥ 1, not {array.shape}")
    masked = np.ma.getmaskarray(data) if type(data) is not np.ndarray and np.ma.isMaskedArray(data) else None
    if array.ndim == 1:
        return [read_column(array, name, masked)]
    return [
        read_column(array[:, c], f"column {c} of {name}", None if masked is None else masked[:, c])
        for c in range(array.shape[1])
    ]


def _as_array(data: Any, name: str) -> np.ndarray:
    try:
        array = np.asarray(data)
    except ValueError as error:
        raise ValueError(f"the rows of {name} differ in length") from error
    if isinstance(data, (list, tuple)) and array.dtype.kind == "f" and (abs(array) >= _EXACT_IN_FLOAT).any():
        return np.array(data, dtype=object)  # Large integers beside floats would be rounded.
    return array


def read_column(values: np.ndarray, label: str, missing: np.ndarray | None = None) -> Column:
    """Check that a one-dimensional array has an order, and add NaN, NaT and None to `missing`."""
    kind = values.dtype.kind
    if kind in "biu":
        absent = None
    elif kind in "fmM":
        absent = np.isnan(values)
    elif kind == "O":
        hidden = np.zeros(len(values), bool) if missing is None else missing
        absent = np.array([skip or _is_missing(value, label) for value, skip in zip(values, hidden)], bool)
    elif kind in "UST":
        raise _text_error(label)
    elif kind == "c":
        raise _complex_error(label)
    else:
        raise TypeError(f"{label} has dtype {values.dtype}, which has no order; pass plain columns of numbers")
    if absent is not None:
        missing = absent if missing is None else missing | absent
    return Column(label, values, missing if missing is not None and missing.any() else None)


def is_absent(value: Any) -> bool:
    """Whether a Python object is one of the marks for a missing value."""
    return value is None or value is np.ma.masked or type(value).__name__ == "NAType" or bool(value != value)


def _is_missing(value: Any, label: str) -> bool:
    if type(value) is not np.ndarray and is_absent(value):
        return True
    if isinstance(value, (str, bytes)):
        raise _text_error(label)
    times = (datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64)
    if isinstance(value, (Real, Decimal, np.bool_, *times)):
        return False
    if isinstance(value, Complex):
        raise _complex_error(label)
    raise TypeError(f"{label} holds a {type(value).__name__}, which is not a number or a time")


def _text_error(label: str) -> TypeError:
    return TypeError(f"{label} holds text, which has no order; convert it to numbers or to ordered categories")


def _complex_error(label: str) -> TypeError:
    return TypeError(f"{label} holds complex numbers, which have no order; pass the two parts as columns")
