"""Group labels, such as strata and clusters. Unlike observations they need no order, only equality.

Each column of labels is coded apart, in its own type, and the codes are then crossed. Putting a frame into one array
first would turn integers beside floats into floats, and merge groups.
"""

from typing import Any, NamedTuple

import numpy as np

from .frames import Series, frame_series, series_column
from .sample import check_paired
from .sparse import dense_columns, is_sparse
from .values import is_absent, read_column, with_fixed_offset


class _Labels(NamedTuple):
    values: np.ndarray
    missing: np.ndarray | None


def read_labels(labels: Any, name: str, n: int, kept: np.ndarray | None, **given: Any) -> np.ndarray:
    """Number the groups from 0, in order of appearance. Several columns of labels are crossed.

    `n` is the number of rows of the data, and `kept` marks those in use, or is ``None`` for all. Only they get a
    code, and only they need a label. `given` holds the data by their arguments' names, to check that the rows pair up.

    >>> read_labels([["b", 1], ["a", 1], ["b", 2], ["b", 1]], "strata", 4, None).tolist()
    [0, 1, 2, 0]
    """
    columns = _label_columns(labels, name)
    if kept is not None:
        n = len(kept)
    for argument, data in (given or {"the data": None}).items():
        check_paired((argument, data, n), (name, labels, len(columns[0].values)))

    rows = np.arange(n) if kept is None else np.flatnonzero(kept)
    groups = np.zeros(len(rows), np.int64)
    for values, missing in columns:
        if missing is not None and missing[rows].any():
            raise ValueError(f"{name} has a missing label at position {rows[missing[rows].argmax()]}")
        # Both codes are below the number of rows, so each pair of them gives a different integer.
        groups = _codes(groups * len(rows) + _codes(values[rows], name), name)
    return groups.astype(np.int32)


def _label_columns(labels: Any, name: str) -> list[_Labels]:
    if is_sparse(labels):
        return [_Labels(column.values, column.missing) for column in dense_columns(labels, name)]
    frame = frame_series(labels, name)
    if frame is not None:
        return [_from_series(series) for series in frame]

    array = np.asarray(labels) if isinstance(labels, np.ndarray) else np.array(labels, object)
    if array.ndim not in (1, 2) or array.shape[1:] == (0,):
        raise TypeError(f"{name} must have a label for each row, not be {labels!r}")
    masked = np.ma.getmaskarray(labels) if np.ma.isMaskedArray(labels) else np.zeros(array.shape, bool)
    if array.ndim == 1:
        return [_from_array(array, masked, name)]
    return [_from_array(values, hidden, name) for values, hidden in zip(array.T, masked.T)]


def _from_series(series: Series) -> _Labels:
    try:
        column = series_column(series)
    except TypeError:  # Identifiers and the like are no observations, but are good labels.
        values = np.fromiter(series.cells.to_list(), object, len(series.cells))
        return _from_array(values, np.zeros(len(values), bool), series.label)
    return _Labels(column.values, column.missing)


def _from_array(values: np.ndarray, masked: np.ndarray, name: str) -> _Labels:
    if values.dtype.kind in "biufmM":
        return _Labels(values, read_column(values, name, masked).missing)
    objects = values.astype(object)
    missing = masked | np.fromiter(map(is_absent, objects), bool, len(objects))
    return _Labels(objects, missing)


def _codes(values: np.ndarray, name: str) -> np.ndarray:
    """Equal codes for equal values, counted from 0 in order of appearance."""
    if values.dtype.kind != "O":
        _, first_rows, sorted_codes = np.unique(values, return_index=True, return_inverse=True)
        return first_rows.argsort().argsort()[sorted_codes]
    codes: dict[Any, int] = {}
    try:
        return np.array([codes.setdefault(with_fixed_offset(value), len(codes)) for value in values], np.int64)
    except TypeError as error:
        raise TypeError(f"{name} must hold plain labels, such as numbers or text: {error}") from error
