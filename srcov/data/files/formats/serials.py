"""The dates and times of an Excel sheet, as the numbers that it stores.

Excel stores a count of days, called a serial, and a cell's format shows it as a date or a time. python-calamine
converts such cells and cannot be told not to. It rounds them to the millisecond, and makes every serial below 1 a time
of day, so that all dates before 1900 become midnight. So a sheet with such cells is read again, without its formats.
"""

import datetime
from collections import defaultdict

import numpy as np

from ..clocks import DAY, Clock, time_of
from ..grid import Reading
from ..times import Stamp

Values = list[list[object]]  # A sheet by rows, from its top left corner.
Place = tuple[int, int]

_DURATIONS = Clock(DAY)
_FROM_1904 = Clock(DAY, datetime.datetime(1904, 1, 1))
# Excel calls 1 January 1900 day 1, but has a 29 February that year, day 60, which never was.
_FROM_1900 = Clock(DAY, datetime.datetime(1899, 12, 30))
_FALSE_LEAP_DAY = 60


def dated_places(values: Values) -> list[Place]:
    kinds = {datetime.date, datetime.datetime, datetime.time, datetime.timedelta}
    return [(i, j) for i, row in enumerate(values) for j, value in enumerate(row) if type(value) in kinds]


def put_stamps(values: Values, serials: dict[Place, float], reading: Reading) -> None:
    """Replace each converted value by a cell that has its serial."""
    calendar = _calendar(values, serials)
    variables: dict[int, list[Place]] = defaultdict(list)
    for i, j in serials:
        variables[i if reading.transpose else j].append((i, j))

    for line, places in variables.items():
        name = f"{'row' if reading.transpose else 'column'} {line + 1}"
        counts = np.array([serials[place] for place in places])
        # Day 1 is both 24:00 and 1 January 1900, so the variable's other cells must show which.
        may_be_date = np.array([not isinstance(values[i][j], datetime.timedelta) for i, j in places])
        may_be_date &= (np.abs(counts[may_be_date]) >= 2).any()
        is_early = (counts >= 0) & (counts < _FALSE_LEAP_DAY) & (calendar is _FROM_1900)
        days = counts + is_early

        coded = _DURATIONS.timed(counts, reading)
        if may_be_date.any():
            coded |= _coded_dates(days, calendar, name, reading)
        coded |= calendar.numbered(counts, name, reading)
        is_date = may_be_date & (np.abs(counts) >= 1)
        for (i, j), count, day, dated, is_coded in zip(places, counts.tolist(), days.tolist(), is_date, coded):
            text = calendar.text(day) if dated else _DURATIONS.text(count)
            values[i][j] = Stamp.of(text, _DURATIONS.nanoseconds(count), bool(is_coded))


def _calendar(values: Values, serials: dict[Place, float]) -> Clock:
    """The library does not say from which year a workbook counts, but any date beside its serial shows it."""
    for (i, j), serial in serials.items():
        if isinstance(date := values[i][j], datetime.date):
            day_zero = date.toordinal() - serial
            return _FROM_1904 if day_zero > datetime.date(1902, 1, 1).toordinal() else _FROM_1900
    return _FROM_1900


def _coded_dates(days: np.ndarray, calendar: Clock, name: str, reading: Reading) -> np.ndarray:
    """Programs differ by a day before March 1900. So a code that is absent there is sought a day either side."""
    coded = np.zeros(len(days), bool)
    is_disputed = (days <= _FALSE_LEAP_DAY) & (calendar is _FROM_1900)
    for code in reading.na:
        time = time_of(code, reading)
        found = calendar.equal(days, time)
        for shift in (1, -1):
            if not found.any() and (found := is_disputed & calendar.equal(days + shift, time)).any():
                beside = calendar.text(days[found][0])
                reading.note(f"took {beside} in {name} for --na {code}, as programs differ by a day before March 1900")
        coded |= found
    return coded
