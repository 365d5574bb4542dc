"""Columns of pandas, polars and other frames, through narwhals."""

import sys
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from .columns import Column, read_column


def frame_columns(data: Any, name: str) -> list[Column] | None:
    """The columns of a frame or series, or ``None`` if `data` is neither."""
    pandas = sys.modules.get("pandas")
    if pandas is not None:
        if isinstance(data, (pandas.Index, pandas.api.extensions.ExtensionArray)):
            data = pandas.Series(data)
        elif isinstance(data, pandas.DataFrame) and not data.columns.is_unique:
            columns = frame_columns(data.set_axis(range(data.shape[1]), axis="columns"), name) or []
            return [column._replace(name=own) for column, own in zip(columns, data.columns)]
    frame = nw.from_native(data, allow_series=True, pass_through=True)
    if isinstance(frame, nw.Series):
        return [_series_column(frame, name)]
    if isinstance(frame, nw.LazyFrame):
        raise TypeError(f"{name} is a lazy frame; collect it first")
    if not isinstance(frame, nw.DataFrame):
        return None
    if not frame.columns:
        raise ValueError(f"{name} has no columns")
    return [_series_column(series, f"column {series.name!r} of {name}") for series in frame.iter_columns()]


def _series_column(series: Any, label: str) -> Column:
    missing = np.asarray(series.is_null().to_numpy(), bool)
    present = series.drop_nulls() if missing.any() else series  # Nulls would turn integers into floats.
    dtype, levels = series.dtype, None
    if dtype in (nw.Categorical, nw.Enum):
        by_appearance = dtype == nw.Categorical and series.implementation.is_polars()  # No order that a user chose.
        if by_appearance or not nw.is_ordered_categorical(series):
            raise TypeError(f"{label} has unordered categories; give them an order, or code them as numbers")
        levels = list(dtype.categories if isinstance(dtype, nw.Enum) else series.cat.get_categories())
        codes = {level: code for code, level in enumerate(levels)}
        values = np.array([codes[level] for level in present.to_list()], np.int64)
    elif dtype in (nw.Int128, nw.UInt128, nw.Decimal) or dtype.is_nested():
        values = np.fromiter(present.to_list(), object, len(present))
    else:
        values = np.asarray(present.to_numpy())
    if missing.any():
        padded = np.zeros(len(missing), values.dtype)
        padded[~missing] = values
        values = padded
    return read_column(values, label, missing)._replace(categories=levels, name=series.name)


def labelled(matrix: np.ndarray, rows: list[Any], columns: list[Any], like: list[Any]) -> Any:
    """`matrix` as a frame of the same library as the first of `like` that is a frame or series, if any is."""
    for data in like:
        frame = nw.from_native(data, allow_series=True, pass_through=True)
        if isinstance(frame, (nw.DataFrame, nw.Series)):
            if frame.implementation.is_pandas():
                return sys.modules["pandas"].DataFrame(matrix, index=rows, columns=columns)
            return nw.from_dict(dict(zip(map(str, columns), matrix.T)), backend=frame.implementation).to_native()
    return matrix
