"""Dates, times and durations as files store them: as counts of some unit, from some origin.

Stata stores 3 January 2020 as 21917, the days since 1960. Such counts are in the order of their dates, so they are
ranked as they are. Converting them could only lose that order, where a library's dates end or are rounded.
A missing code goes the other way: --na 2020-01-03 becomes 21917.
"""

import datetime
import math
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from .cells import Unrankable, leading_values
from .grid import Reading, shown
from .missing import coded_numbers, numeric_codes
from .notations import families
from .times import Duration, Moment, Stamp

MICROSECOND = 1000
MILLISECOND = 1000 * MICROSECOND
SECOND = 1000 * MILLISECOND
DAY = 86400 * SECOND
UNIX_ORIGIN = datetime.datetime(1970, 1, 1)
_SAVED_PRECISION = 5e-15  # Spreadsheets may save a number with only 15 digits.


class Clock(NamedTuple):
    """What the numbers of a column count.

    Attributes
    ----------
    tick : int
        The unit, in nanoseconds.
    origin : datetime, optional
        The date whose count is 0. Durations and times of day have none.
    zone : str, optional
        The time zone in which the column is shown. The origin is then in UTC.
    shows_counts : bool
        Whether the format's users handle the counts themselves, and so may put a code such as −999 among them.
    """

    tick: int
    origin: datetime.datetime | None = None
    zone: str | None = None
    shows_counts: bool = True

    def timed(self, counts: np.ndarray, reading: Reading) -> np.ndarray:
        """Which counts stand for a time that is given with --na."""
        coded = np.zeros(len(counts), bool)
        for code in reading.na:
            coded |= self.equal(counts, time_of(code, reading))
        return coded

    def numbered(self, counts: np.ndarray, name: str, reading: Reading) -> np.ndarray:
        """Which counts are a number that is given with --na. `name` says where they stand."""
        coded = np.zeros(len(counts), bool)
        for number in numeric_codes(reading) if self.shows_counts else ():
            found = coded_numbers(counts, [number])
            if found.any():  # The code may have been meant for another column, and be a true date in this one.
                reading.note(f"--na {number} also marks the time in {name} that is stored as that number")
                coded |= found
        return coded

    def equal(self, counts: np.ndarray, time: Moment | Duration | None) -> np.ndarray:
        """Which counts stand for this time. None do if it is a date and they are durations, or the reverse."""
        if isinstance(time, Duration) and self.origin is None:
            count = Fraction(time.seconds) * SECOND / self.tick
        elif isinstance(time, Moment) and self.origin is not None:
            since_origin = time.time.replace(tzinfo=None) - self.origin - self._offset(time.time)
            count = (_nanoseconds(since_origin) + Fraction(time.finer) * MICROSECOND) / self.tick
        else:
            return np.zeros(len(counts), bool)
        if counts.dtype.kind == "f":  # A third of a day has no exact float, and its writer may have rounded further.
            return np.isclose(counts, float(count), rtol=_SAVED_PRECISION, atol=MICROSECOND / 2 / self.tick)
        return counts == int(count) if count.denominator == 1 else np.zeros(len(counts), bool)

    def _offset(self, time: datetime.datetime) -> datetime.timedelta:
        """How far a code is ahead of UTC. One without a zone means that time on the column's own clock."""
        if time.tzinfo is None and self.zone:
            time = time.replace(tzinfo=_zone(self.zone))
        return time.utcoffset() or datetime.timedelta(0)

    def text(self, count: float) -> str:
        """The time to the millisecond, as a text file would have it, or else the count, if no date is so far out."""
        with suppress(OverflowError, ValueError):
            elapsed = datetime.timedelta(milliseconds=round(count * self.tick / MILLISECOND))
            if self.origin is not None:
                return str(self.origin + elapsed).removesuffix(" 00:00:00")
            sign = "-" if elapsed < datetime.timedelta(0) else ""
            hours, rest = divmod(abs(elapsed), datetime.timedelta(hours=1))
            return f"{sign}{hours:02}:{str(rest).removeprefix('0:')}"
        return str(count).removesuffix(".0")

    def stamps(self, counts: Sequence[float]) -> list[Stamp]:
        """The counts as cells of text."""
        start = 0 if self.origin is None else _nanoseconds(self.origin - UNIX_ORIGIN)
        return [Stamp.of(self.text(count), start + self.nanoseconds(count)) for count in counts]

    def nanoseconds(self, count: float) -> int | float:
        """The time since the origin, to the nearest nanosecond. A product of floats would be far coarser."""
        if not math.isfinite(count):
            return count
        numerator, denominator = count.as_integer_ratio()
        return (2 * numerator * self.tick + denominator) // (2 * denominator)


def time_of(code: str, reading: Reading) -> Moment | Duration | None:
    """The date or duration that a code spells, if it spells just one. 24:00 is in hours, unless the user says not."""
    for family in families(code, reading):
        values = [value for notation in family for value in leading_values(notation, [code.strip()])]
        if values and isinstance(values[0], Duration):
            return values[0]
        if values and isinstance(values[0], Moment):
            return values[0] if len(set(values)) == 1 else None
    return None


def _nanoseconds(elapsed: datetime.timedelta) -> int:
    return elapsed // datetime.timedelta(microseconds=1) * MICROSECOND


def _zone(name: str) -> datetime.tzinfo | None:
    """A zone by its name, such as Europe/Oslo, or by its offset, such as +01:00."""
    with suppress(ValueError):
        return datetime.datetime.strptime(name.replace("UTC", "Z"), "%z").tzinfo
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise Unrankable(
            f"the time zone {shown(name)} is unknown here, so give --na an offset, as in 1900-01-01T00:00+01:00"
        ) from None
