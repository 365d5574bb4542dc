"""Arrow arrays as NumPy arrays, bit for bit.

pyarrow's own `to_numpy` turns integers into floats if one is null, which merges those beyond 2⁵³. Like `pyarrow.array`
it also imports pandas, which takes longer than reading most files. So we take the buffers themselves.

Import this module only when there are Arrow data, as it imports pyarrow.
"""

from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .values import Column, read_categories, read_column


class UnknownOrder(TypeError):
    """The chunks of a column list its ordered categories in ways that do not add up to one order."""


def to_numpy(array: Any) -> np.ndarray:
    """The truth values, numbers or times of an array. A null has an arbitrary value."""
    array = in_one_piece(array)
    if pa.types.is_boolean(array.type):
        return to_numpy(array.cast(pa.uint8())).view(bool)
    dtype = _numpy_dtype(array.type)
    if len(array) == 0:
        return np.empty(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype, count=len(array), offset=array.offset * dtype.itemsize)


def nulls(array: Any) -> np.ndarray:
    """Which cells are null."""
    if array.null_count == 0:
        return np.zeros(len(array), bool)
    return to_numpy(pc.is_null(array))


def byte_bounds(texts: Any) -> np.ndarray:
    """An array's strings lie end to end in its last buffer. This is where each starts, and then where the last ends."""
    return np.frombuffer(texts.buffers()[1], np.int32, count=len(texts) + 1, offset=4 * texts.offset)


def byte_lengths(texts: Any) -> np.ndarray:
    """The length of each of an array of strings."""
    bounds = byte_bounds(texts)
    return bounds[1:] - bounds[:-1]


def rows_where(array: Any, chosen: np.ndarray) -> Any:
    """The cells at which the NumPy mask `chosen` is true."""
    bits = pa.py_buffer(np.packbits(chosen, bitorder="little"))
    return array.filter(pa.Array.from_buffers(pa.bool_(), len(chosen), [None, bits]))


def with_nulls(array: Any, hidden: np.ndarray) -> Any:
    """The numbers, with nulls also where the NumPy mask `hidden` is true."""
    return pa.array(to_numpy(array), mask=hidden | nulls(array)) if hidden.any() else array


def from_texts(texts: list[str]) -> Any:
    """An array of strings."""
    encoded = [text.encode() for text in texts]
    ends = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    return pa.Array.from_buffers(pa.string(), len(texts), [None, pa.py_buffer(ends), pa.py_buffer(b"".join(encoded))])


def in_one_piece(array: Any) -> Any:
    """A chunked array as a plain one. Categories are merged in order of appearance, whatever order they had."""
    if not isinstance(array, pa.ChunkedArray):
        return array
    if array.num_chunks == 1:
        return array.chunk(0)
    return array.combine_chunks()


def arrow_column(array: Any, label: str) -> Column:
    """The column that a plain or chunked array holds."""
    kind = array.type
    if pa.types.is_dictionary(kind):
        return _categories(array, label)
    if pa.types.is_nested(kind) and not pa.types.is_run_end_encoded(kind):
        raise TypeError(f"{label} holds lists or records, which have no order")
    array = in_one_piece(array)
    if pa.types.is_date(kind):
        array = array.cast(pa.timestamp("ms"))
    if pa.types.is_boolean(kind) or pa.types.is_integer(kind) or pa.types.is_floating(kind) or _is_time(kind):
        return read_column(to_numpy(array), label, nulls(array))
    # Decimals become Python's exact ones.
    return read_column(np.fromiter(array.to_pylist(), object, len(array)), label)


def _categories(array: Any, label: str) -> Column:
    """Each chunk has its own list of categories, which may lack those that it does not use."""
    if not array.type.ordered:
        return read_categories(array.to_pylist(), label)
    chunks = array.chunks if isinstance(array, pa.ChunkedArray) else [array]
    lists = [chunk.dictionary.to_pylist() for chunk in chunks]
    categories = _common_order([[name for name in names if name is not None] for names in lists], label)
    position_of = {name: position for position, name in enumerate(categories)}
    pieces = [np.empty(0, np.int32)]
    for chunk, names in zip(chunks, lists):
        in_all = np.array([position_of.get(name, -1) for name in (*names, None)], np.int32)
        pieces.append(in_all[np.where(nulls(chunk.indices), -1, to_numpy(chunk.indices).astype(np.int32))])
    positions = np.concatenate(pieces)
    return read_column(positions, label, positions < 0)._replace(categories=categories)


def _common_order(lists: list[list[Any]], label: str) -> list[Any]:
    """The one order that agrees with every list: [low, high] and [low, mid, high] give the latter."""
    if lists and all(names == lists[0] for names in lists):
        return list(dict.fromkeys(lists[0]))
    sorter: TopologicalSorter[Any] = TopologicalSorter({name: () for names in lists for name in names})
    for names in lists:
        for lower, higher in pairwise(dict.fromkeys(names)):
            sorter.add(higher, lower)
    problem = f"{label} is in pieces whose ordered categories"
    remedy = "give every piece the same categories"
    try:
        sorter.prepare()
    except CycleError as error:
        first, second, *_ = error.args[1]
        raise UnknownOrder(f"{problem} disagree on whether {first!r} is below {second!r}; {remedy}") from None
    order = []
    while lowest := sorter.get_ready():
        if len(lowest) > 1:
            raise UnknownOrder(f"{problem} do not say whether {lowest[0]!r} is below {lowest[1]!r}; {remedy}")
        order.append(lowest[0])
        sorter.done(lowest[0])
    return order


def _is_time(kind: Any) -> bool:
    return pa.types.is_temporal(kind) and not pa.types.is_interval(kind)


def _numpy_dtype(kind: Any) -> np.dtype:
    """The NumPy type with the same bytes. Times of 32 bits have none, and stay counts of their unit."""
    size = kind.bit_width // 8
    if pa.types.is_floating(kind):
        return np.dtype(f"f{size}")
    if pa.types.is_unsigned_integer(kind):
        return np.dtype(f"u{size}")
    if pa.types.is_timestamp(kind):  # A zoned time is stored as its instant in UTC.
        return np.dtype(f"datetime64[{kind.unit}]")
    if pa.types.is_duration(kind) or pa.types.is_time64(kind):
        return np.dtype(f"timedelta64[{kind.unit}]")
    return np.dtype(f"i{size}")
