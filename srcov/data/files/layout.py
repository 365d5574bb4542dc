"""Find the table in a grid: its header, its row names, and where its data end.

    1  Survey, wave 2          a title
    3  ,height,mass            the header. The first column has no name, so it holds row names
    4  1,170,65.5              data
    5  2,158,NA
    7  Source: the 2024 wave   a note

The top of the table is found from a sample of rows. Its end is found on the way through, by holding rows back until
a later one shows that they were not the last.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile

from .grid import Grid, Piece, Reading, Request, Row, folded, sample_of, shown
from .header import NoHeader, find_header, is_comment, uncommented
from .notations import looks_like_value

_UNNAMED = re.compile(r"unnamed: \d+|\.\.\.\d+|row\.?names", re.IGNORECASE)  # As pandas, readr and R write no name.
_SUMMARY = re.compile(r"(grand |sub)?totals?|sum|summe|gesamt|mean|average|median")
_NO_END = 2**62


@dataclass(frozen=True)
class _Comments:
    """Where the first column holds words, a row of the full `width` is data, with a label such as "# 2"."""

    delimiter: str | None
    width: int | None

    def include(self, row: Row) -> bool:
        return is_comment(row, self.delimiter) and len(row.cells) != self.width


@dataclass(frozen=True)
class Layout:
    """Where a table lies in a grid.

    Attributes
    ----------
    grid : Grid
    header : Row
        Its number is 0 if the file has none.
    names : list of str
        The name of each column, which is empty for row names.
    numbers : range
        The rows that may hold data.
    comments : optional
        Tells the rows that are comments, if the file has any.
    sample : list of Row
        The first rows of data.
    """

    grid: Grid
    header: Row
    names: list[str]
    numbers: range
    comments: _Comments | None
    sample: list[Row]

    def pieces(self, places: Sequence[int], reading: Reading) -> Iterator[Piece]:
        """The cells of the data in some columns. The shape of every row is checked on the way."""
        widths = range(self._named_width(), len(self.names) + 1)
        request = Request(places, self.numbers, widths, comments=self.comments is not None)
        held: list[Row] = []
        for stretch in self.grid.stretches(request):
            if isinstance(stretch, Piece):
                yield self._piece(held, places, reading)
                yield stretch
                held = []
                continue
            for row in stretch:
                if row.number not in self.numbers:
                    continue
                if not (self.comments and self.comments.include(row)):
                    held.append(row)
                elif row.number > self.sample[0].number:
                    reading.note("left out the rows that start with #, as comments")
            # The last row of data waits too, as it may be a total.
            settled = max(0, _start_of_words(held, self.header) - 1)
            yield self._piece(held[:settled], places, reading)
            held = held[settled:]
        if reading.rows is None and held:
            held = self._without_notes(held, reading)
            self._refuse_summary(held[-1])
        yield self._piece(held, places, reading)

    def check_sample(self, reading: Reading) -> None:
        """Raise if the first rows of data do not fit the header."""
        self._check_widths(self.sample[: _start_of_words(self.sample, self.header)], reading)

    def _piece(self, rows: list[Row], places: Sequence[int], reading: Reading) -> Piece:
        self._check_widths(rows, reading)
        return Piece([row.number for row in rows], {place: [row.cell(place) for row in rows] for place in places})

    def _named_width(self) -> int:
        return max((place + 1 for place, name in enumerate(self.names) if name), default=0)

    def _check_widths(self, rows: list[Row], reading: Reading) -> None:
        if self.grid.delimiter is None:  # A worksheet's cells cannot slip into another column.
            return
        width = len(self.names)
        named = self._named_width()
        for number, cells in rows:
            if any(cells[width:]):
                raise ValueError(
                    f"row {number} has {len(cells)} cells, but the header has {width}. Quote any cell that holds the "
                    "delimiter, name another with --delimiter, or pass --row-names if the first column has no heading"
                )
            count = len(cells)
            if count < named and not reading.fill:
                raise ValueError(
                    f"row {number} ends before column {shown(self.names[count])}, with {count} of {named} cells. "
                    "Pass --fill if the rest are missing values, or choose the data with --rows"
                )

    def _without_notes(self, rows: list[Row], reading: Reading) -> list[Row]:
        """Leave out words under the table, from the first that follow a blank row or have no delimiter."""
        for place in range(_start_of_words(rows, self.header), len(rows)):
            row = rows[place]
            if row.number > rows[place - 1].number + 1 or len(row.cells) == 1:
                reading.note(f"took the text from row {row.number} on for notes; --rows overrides this")
                return rows[:place]
        return rows

    def _refuse_summary(self, last: Row) -> None:
        """Raise if the last row is called Total or the like, and no other is."""
        place, label = next((place, cell) for place, cell in enumerate(last.cells) if cell)
        if not is_summary(label):
            return
        earlier = takewhile(lambda row: row.number < last.number, self.grid.rows())
        if any(row.cell(place) == label for row in earlier if row.number in self.numbers):
            return
        first = self.sample[0].number
        raise ValueError(
            f"row {last.number}, column {place + 1} says {shown(label)}, so it may be no observation. Pass "
            f"--rows {first}-{last.number - 1} to leave it out, or --rows {first}- to keep it"
        )


def _start_of_words(rows: list[Row], header: Row) -> int:
    """Where the closing run of rows begins that are at most half full, with words only. The first row stays."""
    end = len(rows)
    while end > 1 and header.filled > 1:
        row = rows[end - 1]
        if not row.cells[0] or 2 * row.filled > header.filled or any(map(looks_like_value, row.cells)):
            break
        end -= 1
    return end


def is_summary(label: str) -> bool:
    return _SUMMARY.fullmatch(folded(label).rstrip(":")) is not None


def find_layout(grid: Grid, reading: Reading) -> Layout:
    top = sample_of(grid.rows())
    if not top:
        raise ValueError("the file is empty")
    header, start = _header(grid, top, reading)
    chosen = reading.rows or range(_NO_END)
    numbers = range(max(start, chosen.start), chosen.stop)
    comments = _comments(top, header, grid.delimiter)

    def body() -> Iterator[Row]:
        rows = takewhile(lambda row: row.number < numbers.stop, grid.rows())
        return (row for row in rows if row.number in numbers and not (comments and comments.include(row)))

    sample = sample_of(body())
    if not sample:
        within = " within --rows" if reading.rows else ""
        raise ValueError(f"there are no data below the header in row {header.number}{within}")
    if header.number == 0:
        may_be_ragged = reading.fill or grid.delimiter is None
        width = max(len(row.cells) for row in (body() if may_be_ragged else sample))
        header = Row(0, [f"V{place + 1}" for place in range(width)])

    names = ["" if _UNNAMED.fullmatch(name) else str(name) for name in header.cells]
    if reading.row_names or _has_unheaded_row_names(grid, header, sample):
        is_unheaded = len(sample[0].cells) > len(names)
        names = ["", *names] if is_unheaded else ["", *names[1:]]
        reading.note("took the first column for row names")
    return Layout(grid, header, names, numbers, comments, sample)


def _header(grid: Grid, top: list[Row], reading: Reading) -> tuple[Row, int]:
    """The header, and the number of the first row that may hold data."""
    if reading.header == 0:
        return Row(0, []), 1
    if reading.header is not None:
        header = _stated_header(grid, reading.header)
        return header, header.number + 1
    try:
        header = find_header(top, grid.delimiter, reading)
    except NoHeader as error:
        if not reading.transpose:
            raise
        return Row(0, []), error.start  # Observations need no names.
    if header.number != top[0].number:
        reading.note(f"took row {header.number} for the header; --header overrides this")
    return header, header.number + 1


def _stated_header(grid: Grid, number: int) -> Row:
    rows = sample_of(row for row in grid.rows() if row.number >= number)
    if not rows or rows[0].number != number:
        raise ValueError(f"--header {number} names a row that is blank or beyond the end")
    data = [row for row in rows if not is_comment(row, grid.delimiter)]
    if data and is_comment(rows[0], grid.delimiter):
        return uncommented(rows[0], data)
    return rows[0]


def _comments(top: list[Row], header: Row, delimiter: str | None) -> _Comments | None:
    """A comment above the table shows that the file has comments. Otherwise a # may start a label."""
    data = [row for row in top if row.number > header.number and not is_comment(row, delimiter)]
    if not data or not is_comment(top[0], delimiter):
        return None
    may_have_labels = delimiter != " " and header.number > 0 and not looks_like_value(data[0].cells[0])
    return _Comments(delimiter, len(header.cells) if may_have_labels else None)


def _has_unheaded_row_names(grid: Grid, header: Row, sample: list[Row]) -> bool:
    """R's ``write.table`` heads every column but the first. A comma inside a number could look the same."""
    if grid.delimiter is None:
        return False
    width = len(header.cells)
    rows = sample[: _start_of_words(sample, header)]
    first_cells = [row.cells[0] for row in rows]
    has_one_more = all(len(row.cells) == width + 1 for row in rows) and any(row.cells[width] for row in rows)
    if not has_one_more or len(set(first_cells)) < len(rows):
        return False
    are_row_numbers = first_cells == [str(number + 1) for number in range(len(rows))]
    return grid.quoted or (grid.delimiter != "," and are_row_numbers)
