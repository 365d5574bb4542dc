"""The ways to write an ordered value. Each is a function that reads one cell, or raises `ValueError`.

Notations that could read the same cell differently are rivals, and form a family: 1.234 has two, one for each
decimal mark. A column is given to one family after another, until a member reads all of it.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

from . import times
from .grid import Reading, folded

_TRUTHS = [("false", "true"), ("f", "t"), ("no", "yes"), ("n", "y"), ("falsch", "wahr"), ("faux", "vrai")]
_TO_ASCII = str.maketrans("−－＋．，０１２３４５６７８９", "--+.,0123456789")
_UNITS = "%$€£¥"
_VALUE = re.compile(r"true|false|(?!\.\.)[-+−(.,]*\d[-+\d.,:/'’\seTZ%)]*", re.IGNORECASE)  # R has names like ...1


class Notation(NamedTuple):
    """One way to write values.

    Attributes
    ----------
    read : callable
    kind : str
        What messages call its values.
    option : str
        What the user passes to insist on it.
    code_readers : sequence of callable
        Other ways in which the user may have typed a code for missing values, such as -99 for -99%.
    """

    read: Callable[[str], Any]
    kind: str
    option: str = ""
    code_readers: Sequence[Callable[[str], Any]] = ()


def looks_like_value(cell: str) -> bool:
    """Whether a spreadsheet would take it for a number, a date or a truth value."""
    return _VALUE.fullmatch(cell) is not None


def _number_pattern(point: str, separator: str) -> re.Pattern[str]:
    thousands = rf"[1-9]\d{{0,2}}([{separator}'’\s])(?:\d{{3}}\1)*\d{{3}}"  # 1,234,567, with one separator throughout
    lakhs = rf"[1-9]\d?(?:{separator}\d\d)+{separator}\d{{3}}"  # 12,34,567, as in India
    grouped = rf"(?:{thousands}|{lakhs})(?:{point}\d*)?"
    plain = rf"(?:\d+(?:{point}\d*)?|{point}\d+)(?:e[-+]?\d{{1,9}})?"
    return re.compile(rf"[-+]?(?:{plain}|{grouped}|inf|infinity)", re.IGNORECASE)


_NUMBERS = {".": _number_pattern(r"\.", ","), ",": _number_pattern(",", r"\.")}
_SEPARATORS = {".": re.compile(r"[,'’\s]"), ",": re.compile(r"[.'’\s]")}


def read_number(mark: str, unit: str, cell: str) -> str:
    """The number as Python writes it. It stays text, as a float could merge it with another.

    >>> read_number(",", "€", "(1.234,5 €)")
    '-1234.5'
    """
    if unit:
        before, found, after = cell.partition(unit)
        amid_digits = before.strip("(-−+") and after.strip(")")
        if not found or amid_digits:
            raise ValueError(cell)
        cell = before.strip() + after.strip()
    if not cell.isascii():
        cell = cell.translate(_TO_ASCII)
    if cell.startswith("(") and cell.endswith(")"):  # An accountant's minus.
        cell = "-" + cell[1:-1]
    elif cell.endswith("-"):  # As SAP and mainframes write it.
        cell = "-" + cell[:-1]
    if not _NUMBERS[mark].fullmatch(cell):
        raise ValueError(cell)
    return _SEPARATORS[mark].sub("", cell).replace(",", ".")


def is_number(cell: str) -> bool:
    return any(pattern.fullmatch(cell) for pattern in _NUMBERS.values())


def holds_several_numbers(cell: str) -> bool:
    """Whether it is numbers with spaces between them, like "1.5 2", and not one number, like "1 500"."""
    return not is_number(cell) and all(map(is_number, cell.split()))


def decimal_option(mark: str) -> str:
    return f"--decimal {mark}"


def number_notation(mark: str, example: str = "") -> Notation:
    """Numbers with this decimal mark, and with the unit that the `example` has."""
    unit = next((unit for unit in _UNITS if unit in example), "")
    other_mark = "," if mark == "." else "."
    code_readers = [partial(read_number, mark, ""), partial(read_number, other_mark, "")]
    return Notation(partial(read_number, mark, unit), "a number", decimal_option(mark), code_readers)


def _read_level(levels: Sequence[str], cell: str) -> int:
    return levels.index(folded(cell))


def level_notations(reading: Reading) -> list[Notation]:
    """One for each use of --levels."""
    return [Notation(partial(_read_level, list(map(folded, levels))), "one of --levels") for levels in reading.levels]


def stated_notations(reading: Reading) -> list[Notation]:
    """Those that the user has asked for. They come before all others, even for cells that look like numbers."""
    notations = level_notations(reading)
    if form := reading.date_format:
        notations.append(Notation(partial(times.read_stated, form), f"a date like {form}", "", [times.read_local_iso]))
    return notations


def families(example: str, reading: Reading) -> Iterator[list[Notation]]:
    """Groups of rival notations for a column with this cell. The first group that reads it all is taken."""
    if isinstance(example, times.Stamp):  # --date-format is for text, but --levels may order the shifts of a day.
        for notation in level_notations(reading):
            yield [notation]
        yield [Notation(times.read_stamp, "a date or a time")]
    for notation in stated_notations(reading):
        yield [notation]
    yield [number_notation(mark, example) for mark in reading.decimal or ".,"]
    yield [Notation(partial(_read_level, pair), " or ".join(pair)) for pair in _TRUTHS]
    yield [
        Notation(times.read_local_iso, "a date without a time zone"),
        Notation(times.read_zoned_iso, "a date with a time zone"),
    ]
    yield _durations(reading)
    yield _dates(example)


def _durations(reading: Reading) -> list[Notation]:
    """18:10 may be hours and minutes, or minutes and seconds. That matters beside 1:02:05."""
    forms = [reading.date_format] if reading.date_format in times.SHORT_CLOCKS else list(times.SHORT_CLOCKS)
    return [Notation(partial(times.read_duration, form), "a time", f"--date-format '{form}'") for form in forms]


def _dates(example: str) -> list[Notation]:
    # The option that we suggest has the example's own punctuation, which may be none, as in 31DEC2023.
    punctuation = re.findall(r"[\W_]+|(?<=\d)(?=[^\W\d])|(?<=[^\W\d])(?=\d)", example[:50])
    notations = []
    for form in times.DAY_FORMS:
        option = "--date-format '" + form.replace(" ", "{}").format(*punctuation, "", "") + "'"
        # To POSIX the year 45 is 2045. To a spreadsheet, whose two-digit years end with 2029, it is 1945.
        last_years = (9999, 2029) if "%y" in form else (9999,)
        for last_year in last_years:
            read = partial(times.read_date, form, last_year)
            notations.append(Notation(read, "a date", option, [times.read_local_iso]))
    return notations
