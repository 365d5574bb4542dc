"""A worksheet of an xlsx file, as the grid that its text would be."""

import datetime
import io
import warnings
from typing import Any

from ...errors import import_extra, one_of
from .grid import Grid, Reading, Row, shown


def _text(value: Any) -> str:
    if isinstance(value, float) and not value.is_integer():
        return f"{value:.16e}"  # In this form the point cannot be taken for a thousands separator.
    if isinstance(value, datetime.timedelta):
        return _text(value.total_seconds())
    return "" if value is None else str(value).strip()


def _rows(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()  # The size that a file declares is often wrong.
    numbered = enumerate(sheet.iter_rows(values_only=True), 1)
    return [Row(number, cells) for number, values in numbered if any(cells := list(map(_text, values)))]


def read_workbook(data: bytes, reading: Reading) -> Grid:
    openpyxl = import_extra("openpyxl", "files", "reading xlsx")
    try:
        with warnings.catch_warnings(action="ignore"):  # They concern styles and extensions, never values.
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {sheet.title: sheet for sheet in book.worksheets}
            chosen = (name for name, sheet in sheets.items() if sheet.sheet_state == "visible")
            names = [reading.sheet] if reading.sheet in sheets else chosen
            name, rows = next(((name, rows) for name in names if (rows := _rows(sheets[name]))), ("", []))
    except Exception as error:  # A damaged archive can fail in any layer below.
        raise ValueError(f"the file is a zip archive, but no readable xlsx workbook: {error}") from error
    if reading.sheet is not None:
        one_of(reading.sheet, "--sheet", sheets)
    elif len(sheets) > 1:
        reading.note(f"read the sheet {shown(str(name))}, of {len(sheets)}; --sheet chooses another")
    return Grid(rows)
