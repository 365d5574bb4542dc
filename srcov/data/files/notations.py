"""The ways to write an ordered value. Each is a function that reads one cell, or raises `ValueError`."""

import datetime
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from .grid import Reading, folded

_TRUTHS = [("false", "true"), ("f", "t"), ("no", "yes"), ("n", "y"), ("falsch", "wahr"), ("faux", "vrai")]
_PLAIN = str.maketrans("−－＋．，０１２３４５６７８９", "--+.,0123456789")
_UNITS = "%$€£¥"
_DATES = [
    *(f"{fields} {year}" for year in ("%Y", "%y") for fields in ("%d %m", "%m %d", "%d %b", "%d %B", "%b %d", "%B %d")),
    *("%Y %m %d", "%Y %b %d", "%y %m %d", "%b %Y", "%B %Y"),
]
_CLOCKS = "%H:%M", "%H:%M:%S", "%H:%M:%S.%f", "%I:%M%p", "%I:%M:%S%p"


class Notation(NamedTuple):
    """`option` is what the user passes to insist on it, and `kind` names its values in messages."""

    read: Callable[[str], Any]
    kind: str
    option: str


def _number_pattern(point: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}([{group}'’\s])(?:\d{{3}}\1)*\d{{3}}|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    plain = rf"(?:\d+(?:{point}\d*)?|{point}\d+)(?:e[-+]?\d{{1,9}})?"
    return re.compile(rf"[-+]?(?:{plain}|(?:{grouped})(?:{point}\d*)?|inf|infinity)", re.IGNORECASE)


_NUMBERS = {".": _number_pattern(r"\.", ","), ",": _number_pattern(",", r"\.")}
_NOT_DIGITS = {".": re.compile(r"[,'’\s]"), ",": re.compile(r"[.'’\s]")}


def _number(point: str, unit: str, cell: str) -> str:
    """The number as Python writes it. It stays text, as a float could merge it with another."""
    if unit:
        before, found, after = cell.partition(unit)
        if not found or (before.strip("(-−+") and after.strip(")")):
            raise ValueError(cell)
        cell = before.strip() + after.strip()
    cell = cell if cell.isascii() else cell.translate(_PLAIN)
    cell = "-" + cell[1:-1] if cell[:1] + cell[-1:] == "()" else cell
    if not _NUMBERS[point].fullmatch(cell):
        raise ValueError(cell)
    return _NOT_DIGITS[point].sub("", cell).replace(",", ".")


def _level(levels: Sequence[str], cell: str) -> int:
    return levels.index(folded(cell))


def _clock(cell: str) -> datetime.time:
    for form in _CLOCKS:
        with suppress(ValueError):
            return datetime.datetime.strptime(cell.replace(" ", ""), form).time()
    raise ValueError(cell)


def _iso(zoned: bool, cell: str) -> datetime.datetime:
    if not re.match(r"\d{4}-", cell):
        raise ValueError(cell)
    moment = datetime.datetime.fromisoformat(cell + "-01" if len(cell) == 7 else cell.replace(" UTC", "Z"))
    if (moment.tzinfo is not None) != zoned or re.search(r"[.,]\d{6}0*[1-9]", cell):  # Python would drop nanoseconds.
        raise ValueError(cell)
    return moment


def _with_clock(read_day: Callable[[str], datetime.datetime], cell: str) -> datetime.datetime:
    """A day, which a time may follow."""
    if len(cell) > 50:
        raise ValueError(cell)
    if clock := re.search(r"(?<!\d)\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[AP]M)?$", cell, re.IGNORECASE):
        return datetime.datetime.combine(read_day(cell[: clock.start()].rstrip(" ,:")), _clock(clock[0]))
    return read_day(cell)


def _day(form: str, last_year: int, cell: str) -> datetime.datetime:
    """Any punctuation may part the fields. Years after `last_year` are a century earlier."""
    if not cell[:1].isalnum():
        raise ValueError(cell)
    day = datetime.datetime.strptime(" ".join(re.findall(r"\d+|[^\W\d]+", cell)), form)
    return day.replace(year=day.year - 100) if day.year > last_year else day


def _stated(form: str, cell: str) -> datetime.datetime:
    with suppress(ValueError):
        return datetime.datetime.strptime(cell, form)
    return _with_clock(lambda day: datetime.datetime.strptime(day, form), cell)


def numbers(example: str, points: str) -> list[Notation]:
    """Numbers with each of these decimal marks, and with the unit that the `example` has."""
    unit = next((unit for unit in _UNITS if unit in example), "")
    return [Notation(partial(_number, point, unit), "a number", f"--decimal {point}") for point in points]


def families(example: str, reading: Reading) -> Iterator[list[Notation]]:
    """Groups of rival notations for a column with this cell. The first group that reads it all is taken."""
    for levels in reading.levels:
        yield [Notation(partial(_level, [folded(level) for level in levels]), "one of --levels", "")]
    if form := reading.date_format:
        yield [Notation(partial(_stated, form), f"a date like {form}", "")]
    yield numbers(example, reading.decimal or ".,")
    yield [Notation(partial(_level, pair), " or ".join(pair), "") for pair in _TRUTHS]
    yield [
        Notation(partial(_iso, zoned), f"a date with{'' if zoned else 'out'} a time zone", "")
        for zoned in (False, True)
    ]
    yield [Notation(_clock, "a time", "")]
    marks = [*re.findall(r"[\W_]+|(?<=\d)(?=[^\W\d])|(?<=[^\W\d])(?=\d)", example[:50]), "", ""]
    yield [
        Notation(
            partial(_with_clock, partial(_day, form, last)),
            "a date",
            f"--date-format '{form.replace(' ', '{}').format(*marks)}'",
        )
        for form in _DATES
        for last in ((9999, 2029) if "%y" in form else (9999,))  # POSIX and spreadsheets differ on the century.
    ]
