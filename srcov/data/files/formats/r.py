"""R's rds and RData files, which the library rdata parses. The table is a data frame or a matrix.

To R, a factor, a date and a data frame are each a plain vector or list with attributes. We take those from the parser
as they are, and only for the columns that are asked for. rdata's own conversion would fail on the whole file for one
function, or one accent, anywhere in it.
"""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from ....errors import import_extra, one_of
from ..grid import Reading, shown
from ..typed import TypedSource
from .r_classes import Vector, as_stored

_LATIN_1, _UTF_8 = 1 << 2, 1 << 3  # The flags by which a string states its encoding.


@dataclass(frozen=True)
class _Parsed:
    """An object as rdata has parsed it, seen as a `Vector`. `encoding` is that of the strings which state none."""

    node: Any
    encoding: str

    @cached_property
    def values(self) -> Any:
        kind = self.node.info.type.name
        if kind == "STR":
            return np.array([self._text(cell) for cell in self.node.value], object)
        if kind == "VEC":
            return [replace(self, node=cell) for cell in self.node.value]
        return self.node.value if kind in ("LGL", "INT", "REAL") else None

    @cached_property
    def attributes(self) -> dict[str, "_Parsed"]:
        return dict(self.named(self.node.attributes))

    def attribute(self, name: str) -> Any:
        return self.attributes[name].values if name in self.attributes else None

    def named(self, pair: Any) -> Iterator[tuple[str, "_Parsed"]]:
        """The objects in a linked list, such as that of attributes or of a workspace."""
        while pair is not None and pair.info.type.name == "LIST":
            symbol = pair.tag.referenced_object or pair.tag  # A name is spelt out only the first time.
            value, pair = pair.value
            yield self._text(symbol.value) or "", replace(self, node=value)

    def _text(self, cell: Any) -> str | None:
        if cell.value is None:
            return None
        flags = cell.info.gp
        try:
            return cell.value.decode("utf-8" if flags & _UTF_8 else "latin-1" if flags & _LATIN_1 else self.encoding)
        except (UnicodeError, LookupError):  # Any bytes are Latin-1, so different strings stay different.
            return cell.value.decode("latin-1")


class _Table(NamedTuple):
    """A matrix is one vector, column after column. A data frame has a vector for each."""

    names: list[str]
    source: Vector
    is_matrix: bool


def open_r(file: BinaryIO, reading: Reading) -> TypedSource:
    data = file.read()
    is_workspace = data.startswith(b"RD")
    parsed = _parse(data, ".rda" if is_workspace else ".rds")
    content = _Parsed(parsed.object, reading.encoding or parsed.extra.encoding or "utf-8")
    table = _choose_table(dict(content.named(content.node)), reading) if is_workspace else _as_table(content)
    if table is None:
        raise ValueError("the R file holds no data frame or matrix")

    @np.errstate(invalid="ignore")  # R's NA is a kind of NaN that sets off a warning in any sum.
    def load_one(place: int) -> Any:
        if not table.is_matrix:
            return as_stored(table.source.values[place])
        rows = int(table.source.attribute("dim")[0])
        return as_stored(table.source, slice(place * rows, (place + 1) * rows))

    return TypedSource(table.names, lambda places: list(map(load_one, places)), reading)


def _parse(data: bytes, extension: str) -> Any:
    parser = import_extra("rdata", "files", "reading R's files").parser
    usual = parser.DEFAULT_ALTREP_MAP

    def sequence(state: Any) -> tuple[Any, np.ndarray]:
        """R saves 5:1 as its length, start and step. rdata would drop the end of one that descends."""
        length, start, step = map(int, state.value)
        return usual[b"compact_intseq"](state)[0], (start + step * np.arange(length)).astype(np.int32)

    compact_forms = {**usual, b"compact_intseq": sequence, b"wrap_list": usual[b"wrap_real"]}
    try:
        with warnings.catch_warnings(action="ignore"):  # Of parts of functions and the like, which we do not read.
            return parser.parse_data(data, altrep_constructor_dict=compact_forms, extension=extension)
    except Exception as error:  # A damaged file can fail anywhere in the parser.
        raise ValueError(
            f"the R file is damaged, or also holds something that cannot be read ({error}); "
            "in R, save the table alone, with saveRDS(as.data.frame(table), file)"
        ) from error


def _choose_table(objects: dict[str, _Parsed], reading: Reading) -> _Table | None:
    """The table of a workspace that --sheet names, or else its first."""
    tables = {name: table for name, value in objects.items() if (table := _as_table(value)) is not None}
    if not tables:
        return None
    if reading.sheet is not None:
        return tables[one_of(reading.sheet, "--sheet", tables)]
    name = next(iter(tables))
    if len(tables) > 1:
        reading.note(f"read the table {shown(name)}, of {len(tables)}; --sheet chooses another")
    return tables[name]


def _as_table(value: _Parsed) -> _Table | None:
    def texts(vector: Any) -> list[str]:
        return [] if vector is None else [text or "" for text in vector]

    if "data.frame" in texts(value.attribute("class")) and isinstance(value.values, list):
        return _Table(texts(value.attribute("names")), value, is_matrix=False)
    shape = value.attribute("dim")
    if shape is None or len(shape) != 2 or not isinstance(value.values, np.ndarray):
        return None
    margins = value.attribute("dimnames")
    names = texts(margins[1].values) if margins else []
    return _Table(names or [f"V{place + 1}" for place in range(shape[1])], value, is_matrix=True)
