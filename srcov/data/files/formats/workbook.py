"""A worksheet of an xlsx, xlsb, xls or ods file, as the grid that its text would be. python-calamine reads it."""

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any, BinaryIO

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ....errors import one_of
from ..archives import first_bytes
from ..grid import SAMPLED_ROWS, Grid, Reading, Row, has_few_cells, shown
from ..header import has_names
from ..sources import DamagedFile
from .serials import Values, dated_places, put_stamps

_FORMATS_PART = re.compile(r"(.*[/\\])?styles\.(xml|bin)", re.IGNORECASE)


class Worksheet(Grid):
    def __init__(self, rows: list[Row]) -> None:
        self._rows = rows
        self.large = not has_few_cells(sum(len(row.cells) for row in rows))

    def rows(self) -> Iterator[Row]:
        return iter(self._rows)


def open_workbook(file: BinaryIO, reading: Reading) -> Grid:
    try:
        book = _attempt(CalamineWorkbook.from_filelike, file)
    except DamagedFile:
        if not _is_zip(file):
            raise
        # The library refuses archives with harmless flaws, as in their time stamps. A fresh archive has none.
        book = _attempt(lambda: CalamineWorkbook.from_filelike(_repacked(file, with_formats=True)))
    name, values = _choose_sheet(book, file, reading)
    places = dated_places(values)
    if places and not _is_ods(file):  # An ods file stores its dates as text.
        try:
            stored = _attempt(_without_formats, file, name)
            serials = {(i, j): float(stored[i][j]) for i, j in places if isinstance(stored[i][j], int | float)}
        except (DamagedFile, IndexError):
            reading.note("warning: any date before 1900 or negative time in this file is misread; save it as xlsx")
        else:
            del stored
            put_stamps(values, serials, reading)
    return Worksheet(list(_rows(values)))


def _choose_sheet(book: Any, file: BinaryIO, reading: Reading) -> tuple[str, Values]:
    """The sheet that --sheet names, or else the first visible one with the wanted names, or with anything."""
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
        book = CalamineWorkbook.from_filelike(_repacked(file, with_formats=False))
        return list(map(list, book.get_sheet_by_name(name).to_python(skip_empty_area=False)))
    import xlrd

    settings = {"logfile": io.StringIO(), "on_demand": True, "ignore_workbook_corruption": True}
    sheet = xlrd.open_workbook(file_contents=file.read(), **settings).sheet_by_name(name)
    is_error = xlrd.XL_CELL_ERROR.__eq__  # Its value is the error's number.
    return [["" if is_error(cell.ctype) else cell.value for cell in row] for row in sheet.get_rows()]


def _is_zip(file: BinaryIO) -> bool:
    return first_bytes(file).startswith(b"PK")


def _is_ods(file: BinaryIO) -> bool:
    return _is_zip(file) and "content.xml" in zipfile.ZipFile(file).namelist()


def _repacked(file: BinaryIO, with_formats: bool) -> BinaryIO:
    copy = io.BytesIO()
    with zipfile.ZipFile(file) as old, zipfile.ZipFile(copy, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new:
        for part in old.namelist():
            if with_formats or not _FORMATS_PART.fullmatch(part):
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
