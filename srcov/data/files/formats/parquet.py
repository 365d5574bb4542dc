"""Parquet, which pyarrow reads a column at a time.

Parquet has no ordered categories. Each writer notes beside the data that a column had an order, in a way of its own.
"""

import base64
from collections.abc import Sequence
from decimal import Decimal
from functools import cache, partial
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow.parquet import ParquetFile

from ...arrow import from_texts, in_one_piece, nulls, to_numpy
from ..clocks import MICROSECOND, MILLISECOND, UNIX_ORIGIN, Clock
from ..grid import Reading
from ..typed import Stored, TypedSource
from .arrow import as_stored, column_names


def open_parquet(file: BinaryIO, reading: Reading) -> TypedSource:
    first_look = ParquetFile(file)
    schema = first_look.schema_arrow
    saved_schema = _saved_schema(first_look)
    leaves = {first_look.schema.column(leaf).path: leaf for leaf in range(len(first_look.schema))}
    ordered = _ordered_columns(saved_schema, schema) & set(leaves)
    opened = partial(ParquetFile, file, metadata=first_look.metadata, pre_buffer=False, read_dictionary=list(ordered))
    parquet = opened()
    in_milliseconds = cache(partial(opened, coerce_int96_timestamp_unit="ms"))

    def read(parquet: Any, place: int) -> Any:
        name = schema.names[place]
        namesakes_before = schema.names[:place].count(name)
        table = parquet.read(columns=[name], use_threads=False)
        return table.column(table.schema.get_all_field_indices(name)[namesakes_before])

    def load_one(place: int) -> Stored:
        name = schema.names[place]
        array = read(parquet, place)
        if categories := _enum_categories((saved_schema or schema).field(place)):
            return Stored(_in_order(array, categories))
        if name in ordered:
            return _ordered_categories(array, parquet, leaves[name])
        if pa.types.is_timestamp(array.type) and parquet.schema.column(leaves[name]).physical_type == "INT96":
            return _wide_times(array, read(in_milliseconds(), place))
        return as_stored(array)

    def load(places: Sequence[int]) -> list[Stored]:
        return list(map(load_one, places))

    return TypedSource(column_names(schema), load, reading)


def _saved_schema(parquet: Any) -> pa.Schema | None:
    """The types that the columns had before they were saved, if the writer has recorded them."""
    recorded = (parquet.metadata.metadata or {}).get(b"ARROW:schema")
    if recorded is None:
        return None
    schema = pa.ipc.read_schema(pa.py_buffer(base64.b64decode(recorded)))
    return schema if len(schema) == len(parquet.schema_arrow) else None


def _ordered_columns(saved_schema: pa.Schema | None, schema: pa.Schema) -> set[str]:
    """The columns of ordered categories, by Arrow's record, or else by that of pandas, which fastparquet keeps."""
    if saved_schema:
        return {field.name for field in saved_schema if pa.types.is_dictionary(field.type) and field.type.ordered}
    described = (schema.pandas_metadata or {}).get("columns", ())
    return {column["name"] for column in described if (column.get("metadata") or {}).get("ordered")}


def _ordered_categories(array: Any, parquet: Any, leaf: int) -> Stored:
    """The order is that of each row group's list of categories. pyarrow writes and reads such a list only for text."""
    if not pa.types.is_dictionary(array.type):
        return Stored(array, order_is_lost=True)
    listed = {name for group in range(parquet.num_row_groups) for name in _listed(parquet, group, leaf)}
    # pyarrow adds any category that is not listed to the end, in order of appearance.
    if not all(listed.issuperset(chunk.dictionary.to_pylist()) for chunk in array.chunks):
        return Stored(array.cast(array.type.value_type), order_is_lost=True)
    return Stored(array.cast(pa.dictionary(array.type.index_type, array.type.value_type, ordered=True)))


def _listed(parquet: Any, group: int, leaf: int) -> list[Any]:
    """The categories that a row group lists before its first row."""
    column = parquet.metadata.row_group(group).column(leaf)
    if not column.has_dictionary_page or column.num_values == 0:
        return []
    first_row = next(parquet.iter_batches(1, [group], [column.path_in_schema], use_threads=False))
    return first_row.column(0).dictionary.to_pylist()


def _enum_categories(field: pa.Field) -> list[str]:
    """The order of a polars Enum. polars keeps it beside the column, with a length before each: 3;low4;high."""
    notes = field.metadata or {}
    rest = notes.get(b"_PL_ENUM_VALUES2") or notes.get(b"_PL_ENUM_VALUES", b"")
    categories = []
    while rest:
        length, _, rest = rest.partition(b";")
        categories.append(rest[: int(length)].decode())
        rest = rest[int(length) :]
    return categories


def _in_order(array: Any, categories: list[str]) -> pa.Array:
    dictionary = from_texts(categories)
    positions = pc.index_in(in_one_piece(array.cast(pa.string())), value_set=dictionary)
    return pa.DictionaryArray.from_arrays(positions, dictionary, ordered=True)


def _wide_times(nanoseconds: Any, milliseconds: Any) -> Stored:
    """Spark and Hive store a time in 96 bits. Read into 64, nanoseconds wrap round after 2262, and milliseconds round.

    The two readings together give it exactly, as the wrapping does not change their difference.
    """
    missing = nulls(milliseconds)
    coarse = np.where(missing, 0, to_numpy(milliseconds).view(np.int64))
    rest = np.where(missing, 0, to_numpy(nanoseconds).view(np.int64) - coarse * MILLISECOND)
    furthest = int(np.abs(coarse).max(initial=0)) + 1
    if furthest * 1000 >= 2**63:  # pyarrow takes a negative number of days for a huge one.
        raise ValueError("it has a time before 4713 BC, or one that overflowed as it was saved; save it as 64 bits")
    tick = 1 if (rest % MICROSECOND).any() else MICROSECOND
    clock = Clock(tick, UNIX_ORIGIN, shows_counts=False)
    if furthest * (MILLISECOND // tick) < 2**63:
        return Stored(pa.array(coarse * (MILLISECOND // tick) + rest // tick, mask=missing), clock=clock)
    exact = coarse.astype(object) * MILLISECOND + rest.astype(object)
    return Stored(pa.array(list(map(Decimal, exact)), pa.decimal128(38), mask=missing), clock=clock)
