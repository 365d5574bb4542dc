"""Read one cell as a date, a time of day or a duration. Each function raises `ValueError` for any other cell."""

import datetime
import re
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from typing import NamedTuple

DAY_FORMS = [
    *("%d %m %Y", "%m %d %Y", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y"),
    *("%d %m %y", "%m %d %y", "%d %b %y", "%d %B %y", "%b %d %y", "%B %d %y"),
    *("%Y %m %d", "%Y %b %d", "%y %m %d", "%b %Y", "%B %Y"),
]
SHORT_CLOCKS = {"%H:%M": 60, "%M:%S": 1}  # The seconds that the last of two fields counts.
_LONGEST_DATE = 50

_CLOCK = re.compile(r"(\d{1,9}):([0-5]?\d)(?::([0-5]?\d|6[01]))?([.,]\d{1,15})?([AP]M)?", re.IGNORECASE)
_CLOCK_AT_END = re.compile(r"(?<!\d)\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[AP]M)?$", re.IGNORECASE)
_DAYS_AND_CLOCK = re.compile(r"(-?\d{1,9})days?(?:,?\+?(\d+:\d\d:.*))?")  # As Python and pandas write durations.
_AMOUNT = r"(\d{1,12}(?:\.\d{1,15})?)"
_IN_UNITS = re.compile(rf"(?:{_AMOUNT}d)?(?:{_AMOUNT}h)?(?:{_AMOUNT}m(?:in)?)?(?:{_AMOUNT}s)?")
_IN_ISO_UNITS = re.compile(rf"P(?:{_AMOUNT}D)?(?:T(?:{_AMOUNT}H)?(?:{_AMOUNT}M)?(?:{_AMOUNT}S)?)?")
_DAY, _HOUR, _MINUTE = 86400, 3600, 60


class Moment(NamedTuple):
    """A date and time. `finer` is the fraction of a microsecond, which Python's own type drops."""

    time: datetime.datetime
    finer: Decimal | int = 0

    def __str__(self) -> str:
        return str(self.time)


class Duration(NamedTuple):
    """A length of time. A time of day is the time since midnight."""

    seconds: Decimal

    def __str__(self) -> str:
        minutes, seconds = divmod(self.seconds, 60)
        hours, minutes = divmod(minutes, 60)
        return f"{hours} h {minutes} min {seconds} s"


class Stamp(str):
    """A cell that its file stores as a count of time. The text is for people, and may be rounded. The count is ranked.

    Two stamps with one text are different cells if their counts differ. `is_coded` says that --na marks the count.
    """

    __slots__ = ("is_coded", "nanoseconds")
    nanoseconds: int | float
    is_coded: bool

    @classmethod
    def of(cls, text: str, nanoseconds: int | float, is_coded: bool = False) -> "Stamp":
        stamp = cls(text)
        stamp.nanoseconds = nanoseconds
        stamp.is_coded = is_coded
        return stamp

    def __eq__(self, other: object) -> bool:
        return super().__eq__(other) is True and getattr(other, "nanoseconds", self.nanoseconds) == self.nanoseconds

    def __hash__(self) -> int:
        return super().__hash__()

    def strip(self, characters: str | None = None, /) -> str:
        return self if characters is None else super().strip(characters)


def read_stamp(cell: str) -> int | float:
    if not isinstance(cell, Stamp):
        raise ValueError(cell)
    return cell.nanoseconds


def read_duration(short_form: str, cell: str) -> Duration:
    """Such as 1:02:05, 9:30 PM, "2 days 01:00:00", "1h 5min" or PT1H5M. `short_form` says what 18:10 means."""
    text = cell.replace(" ", "")
    if match := _DAYS_AND_CLOCK.fullmatch(text):  # Here a minus belongs to the days alone.
        return Duration(int(match[1]) * _DAY + _clock_seconds(short_form, match[2] or "0:00:00"))
    sign = -1 if text.startswith("-") else 1
    text = text.removeprefix("-")
    match = _IN_UNITS.fullmatch(text) or _IN_ISO_UNITS.fullmatch(text)
    if match and any(match.groups()):
        days, hours, minutes, seconds = map(Decimal, match.groups("0"))
        return Duration(sign * (days * _DAY + hours * _HOUR + minutes * _MINUTE + seconds))
    return Duration(sign * _clock_seconds(short_form, text))


def _clock_seconds(short_form: str, text: str) -> Decimal:
    match = _CLOCK.fullmatch(text)
    if not match:
        raise ValueError(text)
    first, second, third, decimals, half_day = match.groups()
    leading = int(first)
    if half_day:
        if short_form != "%H:%M" or not 1 <= leading <= 12:
            raise ValueError(text)
        leading = leading % 12 + (12 if half_day.upper() == "PM" else 0)
    fraction = Decimal("0." + decimals[1:]) if decimals else Decimal(0)
    if third is not None:
        return leading * _HOUR + int(second) * _MINUTE + int(third) + fraction
    if decimals and short_form != "%M:%S":  # Only seconds have decimals.
        raise ValueError(text)
    return (leading * 60 + int(second) + fraction) * SHORT_CLOCKS[short_form]


def _read_iso(cell: str) -> Moment:
    if not re.match(r"\d{4}-", cell):
        raise ValueError(cell)
    is_month = len(cell) == len("2024-01")
    time = datetime.datetime.fromisoformat(cell + "-01" if is_month else cell.replace(" UTC", "Z"))
    finer = re.search(r"[.,]\d{6}(\d+)", cell)
    return Moment(time, Decimal("0." + finer[1]) if finer else 0)


def read_local_iso(cell: str) -> Moment:
    moment = _read_iso(cell)
    if moment.time.tzinfo is not None:
        raise ValueError(cell)
    return moment


def read_zoned_iso(cell: str) -> Moment:
    moment = _read_iso(cell)
    if moment.time.tzinfo is None:
        raise ValueError(cell)
    return moment


def read_date(form: str, last_year: int, cell: str) -> Moment:
    """A day in one of `DAY_FORMS`, with any punctuation, and perhaps a time. Years after `last_year` lose a century."""
    if not cell[:1].isalnum() or not re.search(r"\d", cell):
        raise ValueError(cell)

    def read_day(text: str) -> datetime.datetime:
        fields = re.findall(r"\d+|[^\W\d]+", text)
        day = datetime.datetime.strptime(" ".join(fields), form)
        return day.replace(year=day.year - 100) if day.year > last_year else day

    return _with_clock(read_day, cell)


def read_stated(form: str, cell: str) -> Moment:
    """A date in the user's format. A time may follow, though the format has none."""
    with suppress(ValueError):
        return Moment(datetime.datetime.strptime(cell, form))
    return _with_clock(lambda text: datetime.datetime.strptime(text, form), cell)


def _with_clock(read_day: Callable[[str], datetime.datetime], cell: str) -> Moment:
    if len(cell) > _LONGEST_DATE:
        raise ValueError(cell)
    clock = _CLOCK_AT_END.search(cell)
    if not clock:
        return Moment(read_day(cell))
    day = read_day(cell[: clock.start()].rstrip(" ,:"))
    seconds = _clock_seconds("%H:%M", clock[0].replace(" ", ""))
    if seconds >= _DAY:
        raise ValueError(cell)
    microseconds, finer = divmod(seconds * 10**6, 1)
    return Moment(day + datetime.timedelta(microseconds=int(microseconds)), finer)
