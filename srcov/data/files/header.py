"""Find the row of names among the first rows of a grid.

A row of data must never be taken for it, as that would lose an observation. So a row counts as names only if it
differs from what stands below it: "price" above $2 and $3 is a name, but $1 there is a price.
"""

import re
from collections.abc import Sequence
from enum import Enum, auto
from itertools import pairwise, takewhile

from .cells import leading_values
from .grid import Reading, Row, bare, folded, shown
from .missing import marked_missing
from .notations import families, looks_like_value

COMMENT = re.compile(r"#(#|\s|$)")
_YEAR = re.compile(r"(1[7-9]|2[01])\d\d")
_DATE = re.compile(r"\d{4}-\d\d(-\d\d.*)?|\d\d?([-/.])\d\d?\2\d{4}")
_CELLS_COMPARED = 5


class NoHeader(ValueError):
    """No row is clearly one of names. The table seems to begin in the row numbered `start`."""

    def __init__(self, message: str, start: int) -> None:
        super().__init__(message)
        self.start = start


class _Sign(Enum):
    """What one cell of a row says about that row."""

    NAME = auto()
    VALUE = auto()
    NOTHING = auto()


def is_comment(row: Row, delimiter: str | None) -> bool:
    """Whether it starts with # and a space. In "#,a,b" the # is a name, and in "#N/A" part of a mark."""
    if delimiter == " ":  # A cell with a space in it was quoted.
        return COMMENT.match(row.cells[0]) is not None and " " not in row.cells[0]
    if row.cells[0] == "#":
        return row.filled == 1
    return COMMENT.match(row.cells[0]) is not None


def has_names(cells: Sequence[str], wanted: Sequence[str]) -> bool:
    """Whether the cells hold each of the wanted names, or each part of one that has commas."""
    if any(re.fullmatch(r"#\d+", part) for name in wanted for part in name.split(",")):
        return set(map(folded, cells)).issuperset(map(folded, wanted))  # '#1' is a position, and never the cell 1.
    names = set(map(bare, cells))
    return all(bare(name) in names or names.issuperset(map(bare, name.split(","))) for name in wanted)


def find_header(top: list[Row], delimiter: str | None, reading: Reading) -> Row:
    """The row with the wanted names, or else the one that stands out as names. It may be a comment."""
    comments = list(takewhile(lambda row: is_comment(row, delimiter), top))
    rows = [row for row in top if not is_comment(row, delimiter)] if comments else top
    if not rows:
        comments, rows = [], top
    as_names = [uncommented(comment, rows) for comment in reversed(comments)]  # The nearest to the data first.
    fitting = [row for row in as_names if _width(row) == _data_width(rows)]

    if reading.wanted and not reading.transpose:  # With variables in rows, their names are not in the header.
        if header := _row_with_names(rows, reading):
            return header
        for row in (*fitting, *as_names):
            if has_names(row.cells, reading.wanted):
                return row
    try:
        return _row_of_names(rows, reading)
    except NoHeader:
        if fitting:
            return fitting[0]
        if comments and delimiter != " ":  # The # may be part of a name. Between spaces it would shift the others.
            return _row_of_names(top, reading)
        raise


def uncommented(comment: Row, rows: list[Row]) -> Row:
    """The names in a comment above these rows, as `numpy.savetxt` writes them: "# a b c"."""
    width = _data_width(rows)
    first, *others = comment.cells
    opening = first.lstrip("#").strip()
    names = [name.rstrip(",") for name in ([opening, *others] if opening else others)]
    if _width(Row(0, names)) == width:
        # "# of visits" is a name as it stands. So is any other in a table with words, which savetxt did not write.
        is_name = opening.startswith("of ") or (opening and not all(map(_could_be_number, rows[0].cells)))
        return comment if is_name else comment._replace(cells=names)
    if _width(comment) == width and not opening:
        return comment  # The # heads a column of row numbers.
    # savetxt writes its header as it was given, which need not have the delimiter of the data.
    words = re.findall(r"[^\s,;]+", " ".join(names))
    return comment._replace(cells=words if len(words) == width else names)


def _could_be_number(cell: str) -> bool:
    return looks_like_value(cell) or cell.lstrip("+-") in ("", "nan", "inf")


def _width(row: Row) -> int:
    """The number of cells, without empty ones at the end."""
    return max((place + 1 for place, cell in enumerate(row.cells) if cell), default=0)


def _data_width(rows: list[Row]) -> int:
    with_values = [row for row in rows if any(map(looks_like_value, row.cells))]
    return max(map(_width, with_values or rows))


def _first_wide_row(rows: list[Row]) -> Row:
    """The first that is more than half full. Titles stand above it."""
    widest = max(row.filled for row in rows)
    return next(row for row in rows if 2 * row.filled > widest)


def _row_with_names(rows: list[Row], reading: Reading) -> Row | None:
    for place, row in enumerate(rows):
        if not has_names(row.cells, reading.wanted):
            continue
        # Names such as 1 and 2 could turn up in any row of data.
        names_are_values = all(looks_like_value(part) for name in reading.wanted for part in name.split(","))
        below = rows[place + 1 :]
        if not names_are_values or _is_row_of_times(row, below, reading):
            return row
        signs = _signs(row, below, reading)
        if _Sign.NAME in signs or (_Sign.VALUE not in signs and len(below) >= _CELLS_COMPARED):
            return row
        if row.number <= _first_wide_row(rows).number:
            reading.note(f"took the values in row {row.number} for names; if they are data, pass --header 0")
            return row
    return None


def _row_of_names(rows: list[Row], reading: Reading) -> Row:
    """The first widest row of words, if all above it are narrower; or a first row of years or dates."""
    widest = max(row.filled for row in rows)
    words = [row for row in rows if not any(map(looks_like_value, row.cells))]
    header = max(words, key=lambda row: row.filled, default=None)
    if header is not None and 2 * header.filled > widest:
        place = rows.index(header)
        is_widest_yet = all(row.filled < header.filled for row in rows[:place])
        if is_widest_yet and not _is_data(header, rows[place + 1 :], reading):
            return header

    first = _first_wide_row(rows)
    if _is_row_of_times(first, rows[rows.index(first) + 1 :], reading):
        reading.note(f"took the years or dates in row {first.number} for names; if they are data, pass --header 0")
        return first
    value = next(filter(looks_like_value, first.cells), first.cells[0])
    raise NoHeader(
        f"cannot tell which row has the names: row {first.number} holds {shown(value)}. Pass --header {first.number} "
        "or another row, or --header 0 if there is none, which names the columns V1, V2, …",
        first.number,
    )


def _is_data(row: Row, below: list[Row], reading: Reading) -> bool:
    """Whether a row without plain values is data all the same, such as "$1, $9", "NA, Inf" or "yes, 5 Jan 2020"."""
    signs = _signs(row, below, reading)
    values = [cell for cell, sign in zip(row.cells, signs) if sign is _Sign.VALUE]
    if any(re.search(r"\d", value) for value in values):
        return True
    # One word may be a coincidence, such as the name "y" above a column of y and n.
    return bool(values) and _Sign.NAME not in signs


def _is_row_of_times(row: Row, below: list[Row], reading: Reading) -> bool:
    """Whether its values are years in order, or dates, above columns that hold something else."""
    places = [place for place, cell in enumerate(row.cells) if looks_like_value(cell)]
    cells = [row.cells[place] for place in places]
    if len(set(cells)) < max(2, len(cells)) or not below:
        return False
    if all(map(_DATE.fullmatch, cells)):
        signs = _signs(row, below, reading)
        return not any(signs[place] is _Sign.VALUE for place in places)
    if not all(map(_YEAR.fullmatch, cells)):
        return False
    is_in_order = len({earlier < later for earlier, later in pairwise(cells)}) == 1
    under = [other.cell(place) for other in below for place in places]
    # Data that begin with numbers like years will have more such numbers, of four digits.
    like_years = sum(re.fullmatch(r"[12]\d{3}", cell) is not None for cell in under)
    return is_in_order and 2 * like_years < len(under)


def _signs(row: Row, below: list[Row], reading: Reading) -> list[_Sign]:
    """Compare each cell with the first values under it. Nearly empty rows, such as notes, are passed over."""
    full_rows = [other for other in below[: 4 * _CELLS_COMPARED] if 2 * other.filled > row.filled]
    signs = []
    for place, cell in enumerate(row.cells):
        signs.append(_sign(cell, [other.cell(place) for other in full_rows], reading))
    return signs


def _sign(cell: str, under: list[str], reading: Reading) -> _Sign:
    if not cell:
        return _Sign.NOTHING
    under = [text for text, missing in zip(under, marked_missing(under, reading)) if not missing][:_CELLS_COMPARED]
    if not under:
        return _Sign.NOTHING
    for family in families(str(under[0]), reading):  # As text, since a date above times of day is a name.
        fitting = [notation for notation in family if len(leading_values(notation, under)) == len(under)]
        if not fitting:
            continue
        if marked_missing([cell], reading)[0] or any(leading_values(notation, [cell]) for notation in fitting):
            return _Sign.VALUE
        return _Sign.NAME if re.search(r"[^\W\d]|^#$", cell) else _Sign.NOTHING
    return _Sign.NOTHING
