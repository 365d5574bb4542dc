"""Columns of pandas, polars and Arrow objects, and results in the caller's kind of frame.

narwhals gives these libraries one interface. None of them is imported here: an object of theirs can exist only if
its library is loaded already, so we look in `sys.modules`.
"""

import sys
from typing import Any, NamedTuple

import numpy as np

from .values import Column, read_categories, read_column


class Series(NamedTuple):
    """A column of a frame, not yet read. `cells` is a narwhals series."""

    cells: Any
    label: str
    name: Any


def frame_series(data: Any, name: str) -> list[Series] | None:
    """The series of a frame, or the one series that `data` is; ``None`` if it is neither."""
    if isinstance(data, (np.ndarray, list, tuple, range)):
        return None
    import narwhals.stable.v2 as nw

    pandas = sys.modules.get("pandas")
    names = None
    if pandas is not None and isinstance(data, pandas.MultiIndex):
        data = data.to_frame(index=False, allow_duplicates=True)
    if pandas is not None and isinstance(data, pandas.DataFrame):
        names = list(data.columns)
        data = data.set_axis(range(len(names)), axis="columns")  # narwhals refuses a name that occurs twice.

    frame = nw.from_native(_as_frame_or_series(data), allow_series=True, pass_through=True)
    if isinstance(frame, nw.Series):
        return [Series(frame, name, frame.name)]
    if isinstance(frame, nw.LazyFrame):
        raise TypeError(f"{name} is a lazy frame; collect it first")
    if not isinstance(frame, nw.DataFrame):
        return None
    if not frame.columns:
        raise ValueError(f"{name} has no columns")
    return [
        Series(cells, f"column {heading!r} of {name}", heading)
        for cells, heading in zip(frame.iter_columns(), names or frame.columns)
    ]


def _as_frame_or_series(data: Any) -> Any:
    """Wrap the objects of pandas and Arrow that narwhals does not know."""
    pandas = sys.modules.get("pandas")
    if pandas is not None and isinstance(data, (pandas.Index, pandas.api.extensions.ExtensionArray)):
        return pandas.Series(data)
    arrow = sys.modules.get("pyarrow")
    if arrow is not None and isinstance(data, arrow.Array):
        return arrow.chunked_array([data])
    if arrow is not None and isinstance(data, arrow.RecordBatch):
        return arrow.Table.from_batches([data])
    return data


def series_column(series: Series) -> Column:
    """The values of a series, with no cast that could merge two of them."""
    array = _arrow_array(series.cells)
    if array is not None:
        from .arrow import arrow_column

        return arrow_column(array, series.label)._replace(name=series.name)

    if _has_unordered_categories(series.cells):
        return read_categories(series.cells.to_list(), series.label)._replace(name=series.name)

    missing = np.asarray(series.cells.is_null().to_numpy(), bool)
    if missing.any():
        # Convert without the nulls, which would turn integers into floats, and then make room for them.
        present, categories = _values(series.cells.drop_nulls(), series.label)
        values = np.zeros(len(missing), present.dtype)
        values[~missing] = present
    else:
        values, categories = _values(series.cells, series.label)
    column = read_column(values, series.label, missing)._replace(name=series.name)
    return column if categories is None else column._replace(categories=categories)


def _has_unordered_categories(cells: Any) -> bool:
    import narwhals.stable.v2 as nw

    if cells.implementation.is_polars():
        # A polars Categorical is in order of appearance or of the alphabet, and no user chose that.
        return bool(cells.dtype == nw.Categorical)
    return cells.dtype in (nw.Categorical, nw.Enum) and not nw.is_ordered_categorical(cells)


def _arrow_array(cells: Any) -> Any:
    """The Arrow array behind a series of pyarrow or of pandas, if there is one."""
    native = cells.to_native()
    if cells.implementation.is_pyarrow():
        return native
    if cells.implementation.is_pandas() and isinstance(native.dtype, sys.modules["pandas"].ArrowDtype):
        return native.array.__arrow_array__()
    return None


def _values(cells: Any, label: str) -> tuple[np.ndarray, list[Any] | None]:
    """The values of a series without nulls, and its ordered categories if it has any."""
    import narwhals.stable.v2 as nw

    dtype = cells.dtype
    native = cells.to_native()
    is_polars = cells.implementation.is_polars()
    if dtype in (nw.Categorical, nw.Enum):
        categories = list(dtype.categories if isinstance(dtype, nw.Enum) else cells.cat.get_categories())
        positions = {category: position for position, category in enumerate(categories)}
        return np.array([positions[category] for category in cells.to_list()], np.int64), categories
    if is_polars and dtype == nw.Time:  # Python's times would drop the nanoseconds.
        return native.to_physical().to_numpy().view("timedelta64[ns]"), None
    if dtype in (nw.Int128, nw.UInt128, nw.Decimal) or dtype.is_nested():
        return np.fromiter(cells.to_list(), object, len(cells)), None
    return np.asarray(cells.to_numpy()), None


def labelled(matrix: np.ndarray, rows: list[Any], columns: list[Any], like: list[Any]) -> Any:
    """`matrix` as a frame of the same library as the first of `like` that is a frame or series, if any is."""
    for data in like:
        if data is None or isinstance(data, (np.ndarray, list, tuple, range)):
            continue
        import narwhals.stable.v2 as nw

        frame = nw.from_native(data, allow_series=True, pass_through=True)
        if not isinstance(frame, (nw.DataFrame, nw.Series)):
            continue
        if frame.implementation.is_pandas():
            return sys.modules["pandas"].DataFrame(matrix, index=rows, columns=columns)
        by_name = dict(zip(map(str, columns), matrix.T))
        return nw.from_dict(by_name, backend=frame.implementation).to_native()
    return matrix
