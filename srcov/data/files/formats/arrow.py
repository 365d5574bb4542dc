"""Arrow's own files, which are also called Feather, and what Arrow's types store."""

from collections.abc import Sequence
from typing import Any, BinaryIO

import pyarrow as pa

from ...arrow import in_one_piece, to_numpy, with_nulls
from ..clocks import DAY, MICROSECOND, MILLISECOND, SECOND, UNIX_ORIGIN, Clock
from ..grid import Reading
from ..typed import Stored, TypedSource

_TICKS = {"s": SECOND, "ms": MILLISECOND, "us": MICROSECOND, "ns": 1}
_NOT_A_TIME = -(2**63)  # NumPy's NaT, which some writers store as it is.


def column_names(schema: pa.Schema) -> list[str]:
    """The names of the columns, without those that pandas makes up for an index."""
    return ["" if name.startswith("__index_level_") else name for name in schema.names]


def as_stored(array: Any) -> Stored:
    """A column of any Arrow type. One of dates or times becomes the integers that it consists of."""
    kind = array.type
    # Arrow trusts the positions in a file, and crashes on a damaged one. The full check would refuse 25:00 as a time.
    array.validate(full=not (pa.types.is_primitive(kind) or pa.types.is_decimal(kind) or pa.types.is_nested(kind)))
    if pa.types.is_dictionary(kind) and kind.value_type == pa.string_view():
        # Few of Arrow's functions take this kind of text, which polars writes.
        return Stored(array.cast(pa.dictionary(kind.index_type, pa.large_string(), kind.ordered)))
    if isinstance(kind, pa.BaseExtensionType) and kind.extension_name == "pandas.period":
        return Stored(array.cast(kind.storage_type))
    clock = _clock(kind)
    if clock is None:
        return Stored(array)
    counts = in_one_piece(array).view(pa.int32() if kind.bit_width == 32 else pa.int64())
    return Stored(with_nulls(counts, to_numpy(counts) == _NOT_A_TIME), clock=clock)


def _clock(kind: pa.DataType) -> Clock | None:
    if pa.types.is_date(kind):
        return Clock(DAY if pa.types.is_date32(kind) else MILLISECOND, UNIX_ORIGIN, shows_counts=False)
    if pa.types.is_timestamp(kind):
        return Clock(_TICKS[kind.unit], UNIX_ORIGIN, kind.tz, shows_counts=False)
    if pa.types.is_time(kind) or pa.types.is_duration(kind):
        return Clock(_TICKS[kind.unit], shows_counts=pa.types.is_duration(kind))
    return None


def open_feather(file: BinaryIO, reading: Reading) -> TypedSource:
    import pyarrow.feather  # Not at the top, as Parquet uses this module too.

    is_first_version = file.read(4) == b"FEA1"
    file.seek(0)
    if is_first_version:
        return _from_table(pyarrow.feather.read_table(file, use_threads=False), reading)

    def load(places: Sequence[int]) -> list[Stored]:
        in_order = sorted(places)  # Arrow gives them in the order of the file.
        options = pa.ipc.IpcReadOptions(included_fields=in_order, use_threads=False)
        table = pa.ipc.open_file(file, options=options).read_all()
        return [as_stored(table.column(in_order.index(place))) for place in places]

    return TypedSource(column_names(pa.ipc.open_file(file).schema), load, reading)


def open_stream(file: BinaryIO, reading: Reading) -> TypedSource:
    return _from_table(pa.ipc.open_stream(file).read_all(), reading)


def _from_table(table: pa.Table, reading: Reading) -> TypedSource:
    names = column_names(table.schema)
    return TypedSource(names, lambda places: [as_stored(table.column(place)) for place in places], reading)
