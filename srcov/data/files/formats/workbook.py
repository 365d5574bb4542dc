"""A worksheet of an xlsx, xlsb, xls or ods file, as the grid that its text would be. python-calamine reads it."""

import datetime
import io
import re
import zipfile
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any, BinaryIO, cast

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ....errors import one_of
from ..archives import first_bytes
from ..grid import SAMPLED_ROWS, Grid, Reading, Row, has_few_cells, shown
from ..header import has_names
from ..sources import DamagedFile
from .serials import Place, Values, dated_places, put_stamps

_FORMATS_PART = re.compile(r"(.*[/\\])?styles\.(xml|bin)", re.IGNORECASE)


class Worksheet(Grid):
    def __init__(self, rows: list[Row]) -> None:
        self._rows = rows
        self.large = not has_few_cells(sum(len(row.cells) for row in rows))

    def rows(self) -> Iterator[Row]:
        return iter(self._rows)


def open_workbook(file: BinaryIO, reading: Reading) -> Grid:
    try:
        name, values = _choose_sheet(file, reading)
    except DamagedFile:
        if not _is_zip(file):
            raise
        # The library refuses archives with harmless flaws, as in their time stamps. A fresh archive has none.
        file = _attempt(_repacked, file, None)
        name, values = _choose_sheet(file, reading)
    places = dated_places(values)
    if places and not _is_ods(file):  # An ods file stores its dates as text.
        try:
            put_stamps(values, _attempt(_serials, file, name, places), reading)
        except DamagedFile:
            _refuse_times_of_day(values, places, reading)
    return Worksheet(list(_rows(values)))


def _serials(file: BinaryIO, name: str, places: list[Place]) -> dict[Place, float]:
    """The numbers in these cells. A few writers store a date as text instead, which needs no second reading."""
    stored = _without_formats(file, name)
    return {(i, j): float(number) for i, j in places if isinstance(number := stored[i][j], int | float)}


def _refuse_times_of_day(values: Values, places: list[Place], reading: Reading) -> None:
    for i, j in places:
        if isinstance(values[i][j], datetime.time):
            values[i][j] = "an unreadable time"
            reading.note("cannot tell this file's times of day from negative times or early dates; save it as xlsx")


def _choose_sheet(file: BinaryIO, reading: Reading) -> tuple[str, Values]:
    """The sheet that --sheet names, or else the first visible one with the wanted names, or with anything."""
    file.seek(0)
    book = _attempt(CalamineWorkbook.from_filelike, file)
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if reading.sheet is not None:
        name = one_of(reading.sheet, "--sheet", [sheet.name for sheet in sheets])
        return name, _attempt(_values, book, file, name)

    # Names that we make up, positions and the names of rows are in no header.
    by_position = any(re.search(r"#\d", name) for name in reading.wanted)
    wanted = () if reading.header == 0 or reading.transpose or by_position else reading.wanted
    chosen: tuple[str, Values] | None = None
    for sheet in sheets:
        values = _attempt(_values, book, file, sheet.name) if sheet.visible == SheetVisibleEnum.Visible else []
        top = list(islice(_rows(values), max(SAMPLED_ROWS, reading.header or 0)))
        if not top:
            continue
        chosen = chosen or (sheet.name, values)
        if any(has_names(row.cells, wanted) for row in top):
            chosen = (sheet.name, values)
            break
    if chosen and len(sheets) > 1:
        reading.note(f"read the sheet {shown(chosen[0])}, of {len(sheets)}; --sheet chooses another")
    return chosen or ("", [])


def _attempt(call: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return call(*arguments)
    except (KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # A panic in the library's Rust code is no ordinary exception.
        raise DamagedFile(f"the file is no readable xlsx, xls or ods workbook; is it encrypted? {error}") from error


def _values(book: Any, file: BinaryIO, name: str) -> Values:
    """With the empty rows at the top, so that rows are numbered as the user sees them."""
    try:
        return book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    except OverflowError:  # A number that is formatted as a duration is too long for Python's durations.
        return _without_formats(file, name)


def _without_formats(file: BinaryIO, name: str) -> Values:
    """A sheet with numbers for its dates. An xls file has no part to leave out, but xlrd converts nothing."""
    if _is_zip(file):
        book = CalamineWorkbook.from_filelike(_repacked(file, _FORMATS_PART))
        return cast(Values, book.get_sheet_by_name(name).to_python(skip_empty_area=False))
    import xlrd

    file.seek(0)
    settings = {"logfile": io.StringIO(), "on_demand": True, "ignore_workbook_corruption": True}
    sheet = xlrd.open_workbook(file_contents=file.read(), **settings).sheet_by_name(name)
    # The value of an error, such as #N/A, is its number.
    return [["" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value for cell in row] for row in sheet.get_rows()]


def _is_zip(file: BinaryIO) -> bool:
    return first_bytes(file).startswith(b"PK")


def _is_ods(file: BinaryIO) -> bool:
    return _is_zip(file) and "content.xml" in zipfile.ZipFile(file).namelist()


def _repacked(file: BinaryIO, left_out: re.Pattern[str] | None) -> BinaryIO:
    copy = io.BytesIO()
    with zipfile.ZipFile(file) as old, zipfile.ZipFile(copy, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new:
        for part in old.namelist():
            if not (left_out and left_out.fullmatch(part)):
                new.writestr(part, old.read(part))
    copy.seek(0)
    return copy


def _rows(values: Values) -> Iterator[Row]:
    for number, row in enumerate(values, 1):
        cells = list(map(_text, row))
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(number, cells)


def _text(value: object) -> str:
    """A cell as text that has only one reading. An error, such as #N/A, comes from the library as empty."""
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        could_be_thousands = re.fullmatch(r"-?\d{1,3}\.\d{3}", text)
        return text + "0" if could_be_thousands else text
    return value.strip() if isinstance(value, str) else str(value)
