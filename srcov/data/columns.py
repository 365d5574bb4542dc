"""Read an argument as columns, with no cast that could merge two of them."""

from typing import Any

import numpy as np

from .frames import frame_series, series_column
from .sparse import dense_columns, is_sparse
from .values import Column, read_column

_EXACT_IN_FLOAT = 2.0**53  # From here on, neighbouring integers can round to the same float.


def read_columns(data: Any, name: str, unordered: bool = False) -> list[Column]:
    """The columns of `data`, of shape (n,) or (n, d). Errors call it `name`.

    Text and unordered categories are refused, unless the caller takes `unordered` columns.
    """
    columns = _columns(data, name)
    for column in columns:
        if column.unordered and not unordered:
            raise TypeError(f"{column.label} holds text or unordered categories, and this function needs an order")
    return columns


def is_flat(data: Any) -> bool:
    """Whether its shape is (n,)."""
    return not _is_read(data) and np.ndim(data) == 1


def _is_read(data: Any) -> bool:
    """The command line passes columns that it has read already."""
    return isinstance(data, list) and bool(data) and isinstance(data[0], Column)


def _columns(data: Any, name: str) -> list[Column]:
    if _is_read(data):
        return list(data)
    if is_sparse(data):
        return list(dense_columns(data, name))
    frame = frame_series(data, name)
    if frame is not None:
        return [series_column(series) for series in frame]

    array = _as_array(data, name)
    if array.ndim == 0:
        raise TypeError(f"{name} must be an array, list or frame of observations, not {type(data).__name__}")
    if array.ndim > 2 or array.shape[1:] == (0,):
        raise ValueError(f"{name} must have shape (n,) or (n, d) with d ≥ 1, not {array.shape}")
    masked = _mask(data)
    if array.ndim == 1:
        return [read_column(array, name, masked)]
    columns = []
    for place in range(array.shape[1]):
        hidden = None if masked is None else masked[:, place]
        columns.append(read_column(array[:, place], f"column {place} of {name}", hidden))
    return columns


def _as_array(data: Any, name: str) -> np.ndarray:
    try:
        array = np.asarray(data)
    except ValueError as error:
        raise ValueError(f"the rows of {name} differ in length") from error
    if isinstance(data, (list, tuple)):
        # NumPy turns numbers and NaN beside text into text, and rounds large integers beside floats.
        kind = array.dtype.kind
        if kind in "US" or (kind == "f" and (abs(array) >= _EXACT_IN_FLOAT).any()):
            return np.array(data, dtype=object)
    return array


def _mask(data: Any) -> np.ndarray | None:
    """The mask of a masked array."""
    if type(data) is np.ndarray:  # Spares the usual case the import of numpy.ma.
        return None
    return np.ma.getmaskarray(data) if np.ma.isMaskedArray(data) else None
