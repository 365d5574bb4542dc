"""Find the table in a grid: its header, its row names, and where its data end."""

import re
from typing import NamedTuple

from .grid import Grid, Reading, Row, folded, shown

_SEARCHED_ROWS = 200
_VALUE = re.compile(r"true|false|[-+−(.,]*\d[-+\d.,:/'’\seTZ%)]*", re.IGNORECASE)
_UNNAMED = re.compile(r"unnamed: \d+|\.\.\.\d+|row\.?names", re.IGNORECASE)
_SUMMARY = re.compile(r"(grand |sub)?totals?|sum|summe|gesamt|mean|average|median")


class Layout(NamedTuple):
    """The name of each column, which is empty for row names, and the rows of data."""

    names: list[str]
    rows: list[Row]


def looks_like_value(cell: str) -> bool:
    """Whether a spreadsheet would take it for a number, a date or a truth value."""
    return _VALUE.fullmatch(cell) is not None


def _header(rows: list[Row], reading: Reading) -> Row:
    """The first row with the wanted names, or else the first widest row of words, if all above it are narrower."""
    if reading.header == 0:
        return Row(0, [f"V{i + 1}" for i in range(max(len(row.cells) for row in rows))])
    if reading.header is not None:
        for row in rows:
            if row.number == reading.header:
                return row
        raise ValueError(f"--header {reading.header} names a row that is blank or beyond the end")
    top = rows[:_SEARCHED_ROWS]
    for row in top if reading.wanted else ():
        names = set(map(folded, row.cells))
        if all(folded(own) in names or names.issuperset(map(folded, own.split(","))) for own in reading.wanted):
            return row
    words = [row for row in top if not any(map(looks_like_value, row.cells))]
    header, widest = max(words, key=lambda row: row.filled, default=None), max(row.filled for row in top)
    if header and 2 * header.filled > widest and all(row.filled < header.filled for row in top[: top.index(header)]):
        return header
    first = next(row for row in top if 2 * row.filled > widest)
    value = next(filter(looks_like_value, first.cells), first.cells[0])
    raise ValueError(
        f"cannot tell which row has the names: row {first.number} holds {shown(value)}. Pass --header {first.number} "
        "or another row, or --header 0 if there is none, which names the columns V1, V2, …"
    )


def _without_notes(rows: list[Row], header: Row, reading: Reading) -> list[Row]:
    """Leave out lines of words under the table, and refuse a last row that sums up the others."""
    end = len(rows)
    while end > 1 and header.filled > 1 and _is_note(rows[end - 1], header):
        end -= 1
    apart = (i for i in range(end, len(rows)) if rows[i].number > rows[i - 1].number + 1 or len(rows[i].cells) == 1)
    if (end := next(apart, len(rows))) < len(rows):
        reading.note(f"took the text from row {rows[end].number} on for notes; --rows overrides this")
    last = rows[end - 1]
    place, label = next((place, cell) for place, cell in enumerate(last.cells) if cell)
    if (
        _SUMMARY.fullmatch(folded(label).rstrip(":"))
        and sum(row.cells[place : place + 1] == [label] for row in rows) == 1
    ):
        raise ValueError(
            f"row {last.number}, column {place + 1} says {shown(label)}, so it may be no observation. Pass "
            f"--rows {rows[0].number}-{last.number - 1} to leave it out, or --rows {rows[0].number}- to keep it"
        )
    return rows[:end]


def _is_note(row: Row, header: Row) -> bool:
    return bool(row.cells[0]) and 2 * row.filled <= header.filled and not any(map(looks_like_value, row.cells))


def _has_unheaded_row_names(grid: Grid, header: Row, rows: list[Row]) -> bool:
    """R's ``write.table`` heads every column but the first. A comma inside a number could look the same."""
    width, first = len(header.cells), [row.cells[0] for row in rows]
    return (
        grid.delimiter is not None
        and all(len(row.cells) == width + 1 for row in rows)
        and any(row.cells[width] for row in rows)
        and len(set(first)) == len(first)
        and (grid.quoted or (grid.delimiter != "," and first == [str(i + 1) for i in range(len(first))]))
    )


def _check_widths(rows: list[Row], names: list[str], reading: Reading) -> None:
    named = max((place + 1 for place, name in enumerate(names) if name), default=0)
    for number, cells in rows:
        if any(cells[len(names) :]):
            raise ValueError(
                f"row {number} has {len(cells)} cells, but the header has {len(names)}. Quote any cell that holds the "
                "delimiter, name another with --delimiter, or pass --row-names if the first column has no heading"
            )
        if len(cells) < named and not reading.fill:
            raise ValueError(
                f"row {number} ends before column {shown(names[len(cells)])}, with {len(cells)} of {named} cells. "
                "Pass --fill if the rest are missing values, or choose the data with --rows"
            )


def find_layout(grid: Grid, reading: Reading) -> Layout:
    if not grid.rows:
        raise ValueError("the file is empty")
    header = _header(grid.rows, reading)
    if reading.header is None and header is not grid.rows[0]:
        reading.note(f"took row {header.number} for the header; --header overrides this")
    rows = [row for row in grid.rows if row.number > header.number and (not reading.rows or row.number in reading.rows)]
    if not rows:
        raise ValueError(
            f"there are no data below the header in row {header.number}" + " within --rows" * bool(reading.rows)
        )
    if reading.rows is None:
        rows = _without_notes(rows, header, reading)
    names = ["" if _UNNAMED.fullmatch(name) else name for name in header.cells]
    if reading.row_names or _has_unheaded_row_names(grid, header, rows):
        names = ["", *names] if len(rows[0].cells) > len(names) else ["", *names[1:]]
        reading.note("took the first column for row names")
    if grid.delimiter is not None:
        _check_widths(rows, names, reading)
    return Layout(names, rows)
