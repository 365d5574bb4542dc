"""Open a file of any supported kind, and hand out its columns by name."""

import re
from collections.abc import Callable
from difflib import get_close_matches
from functools import cache
from typing import NamedTuple

from ...errors import import_extra
from ..columns import Column
from .cells import NotOrdered, decimal_marks, read_cells
from .grid import Grid, Reading, folded, shown
from .layout import find_layout
from .text import read_text
from .workbook import read_workbook

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook; save it as xlsx or CSV",
    b"\x1f\x8b": "compressed; unpack it, or pipe it in with - as the file",
}


class Table(NamedTuple):
    """`column` reads the column at a position, so a fault in one that is not asked for does no harm."""

    names: list[str]
    column: Callable[[int], Column]

    def _matches(self, name: str) -> list[int]:
        exact = [place for place, own in enumerate(self.names) if own == name]
        return exact or [place for place, own in enumerate(self.names) if folded(own) == folded(name)]

    def _place(self, name: str) -> int:
        found = self._matches(name) if name.strip() else []
        if len(found) == 1:
            return found[0]
        if found:
            choices = " or ".join(f"'#{place + 1}'" for place in found[:5])
            raise ValueError(f"{len(found)} columns are called {shown(name)}; choose by position, with {choices}")
        if re.fullmatch(r"#[1-9]\d{0,8}", name) and int(name[1:]) <= len(self.names):
            return int(name[1:]) - 1
        known = {folded(own): own for own in self.names if own}
        if nearest := get_close_matches(folded(name), known):
            raise ValueError(
                f"there is no column {shown(name)}. Did you mean {' or '.join(shown(known[own]) for own in nearest)}?"
            )
        listed = ", ".join(map(shown, list(known.values())[:12])) + ", …" * (len(known) > 12)
        raise ValueError(f"there is no column {shown(name)}. The columns are {listed}")

    def select(self, arguments: list[str]) -> list[Column]:
        """Each argument is one name, or else several with commas between."""
        names = [name for own in arguments for name in ([own] if self._matches(own) else own.split(","))]
        return [self.column(self._place(name)) for name in names]

    def ordered(self, note: Callable[[str], None]) -> list[Column]:
        """Every named column that holds values."""
        columns, skipped = [], []
        for place, name in enumerate(self.names):
            try:
                columns += [self.column(place)] if name else []
            except NotOrdered:
                skipped.append(shown(name))
        if skipped:
            note(f"left out the columns that hold words or nothing: {', '.join(skipped)}")
        if not all(self.names):
            note("left out the columns that have no name")
        if len(columns) < 2:
            raise ValueError("fewer than two columns hold numbers or dates; --delimiter or --header may be needed")
        return columns


def _from_grid(grid: Grid, reading: Reading) -> Table:
    names, rows = find_layout(grid, reading)

    def cells(place: int) -> list[str]:
        return [row.cells[place] if place < len(row.cells) else "" for row in rows]

    @cache
    def marks() -> set[str]:
        return set().union(*(decimal_marks(cells(place)) for place in range(len(names))))

    def column(place: int) -> Column:
        own = cells(place)

        def hint() -> set[str]:
            plain = grid.delimiter in (",", " ") and not any("," in cell for cell in own)
            return marks() or ({"--decimal ."} if plain else set())

        return read_cells(own, [row.number for row in rows], names[place] or f"#{place + 1}", reading, hint)

    return Table(names, column)


def _from_parquet(data: bytes, reading: Reading) -> Table:
    from ..frames import frame_columns

    parquet, arrow = (import_extra(module, "files", "reading Parquet") for module in ("pyarrow.parquet", "pyarrow"))
    try:
        table = parquet.ParquetFile(arrow.BufferReader(data)).read(use_threads=False)
    except (arrow.ArrowException, OSError) as error:
        raise ValueError(f"the Parquet file is damaged: {error}") from error
    names = ["" if name.startswith("__index_level_") else name for name in table.column_names]
    chosen = [row for row in range(1, len(table) + 1) if row in reading.rows] if reading.rows else None
    table = table if chosen is None else table.take(arrow.array([row - 1 for row in chosen], "int64"))

    def column(place: int) -> Column:
        name, values = names[place] or f"#{place + 1}", table.column(place)
        if not reading.na:
            try:
                return (frame_columns(values, f"column {shown(name)}") or [])[0]._replace(name=name)
            except TypeError:  # Text may spell numbers, or levels that the user has ordered.
                pass
        cells = ["" if value is None else str(value).strip() for value in values.to_pylist()]
        return read_cells(cells, chosen or list(range(1, len(cells) + 1)), name, reading, lambda: {"--decimal ."})

    return Table(names, column)


def read_table(data: bytes, reading: Reading) -> Table:
    """The table in a file's bytes. Its kind is told by its content, not by its name."""
    for start, problem in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise ValueError(f"the file is {problem}")
    if data.startswith(b"PAR1") and b"\0" in data:
        return _from_parquet(data, reading)
    return _from_grid((read_workbook if data.startswith(b"PK\x03\x04") else read_text)(data, reading), reading)
