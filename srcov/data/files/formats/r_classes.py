"""What the numbers of an R vector mean, by its class. A vector of any other class is ranked by its numbers."""

from typing import Any, Protocol

import numpy as np
import pyarrow as pa

from ..clocks import DAY, SECOND, UNIX_ORIGIN, Clock
from ..typed import Stored

_MISSING_INTEGER64 = -(2**63)
_UNITS = {"secs": SECOND, "mins": 60 * SECOND, "hours": 3600 * SECOND, "days": DAY, "weeks": 7 * DAY}
# The parts of a lubridate Period, in seconds, as its own `period_to_seconds` counts them.
_PERIOD_PARTS = {"minute": 60, "hour": 3600, "day": 86400, "month": 86400 * 365.25 / 12, "year": 86400 * 365.25}


class Vector(Protocol):
    @property
    def values(self) -> Any:
        """An array of numbers or of strings, a list of vectors, or ``None`` for anything else."""

    def attribute(self, name: str) -> Any:
        """The values of an attribute, or ``None``."""


def as_stored(vector: Vector, rows: slice | None = None) -> Stored:
    """A column of a data frame, or the `rows` of a matrix's one vector that make a column."""
    classes = set(_or_empty(vector.attribute("class")))
    if "POSIXlt" in classes:
        return _broken_down_times(vector)
    has_columns = rows is None and np.prod(_or_empty(vector.attribute("dim"))[1:]) != 1  # That of scale() has just one.
    if not isinstance(vector.values, np.ndarray) or has_columns:
        raise TypeError("it holds lists, complex numbers or several columns, which have no order")
    values = vector.values[rows or slice(None)]
    if values.dtype.kind == "O":
        return Stored(_array(values))

    if "factor" in classes:
        positions = _array(values - 1)  # R counts from 1.
        levels = _array(vector.attribute("levels"))
        return Stored(pa.DictionaryArray.from_arrays(positions, levels, ordered="ordered" in classes))
    if {"integer64", "nanotime", "nanoduration"} & classes:  # The package bit64 keeps each integer's bits in a float.
        integers = np.asarray(values, np.float64).view(np.int64)
        values = np.ma.masked_equal(integers, _MISSING_INTEGER64)
    if "haven_labelled" in classes:
        return _labelled(values, vector)
    if "Period" in classes:
        values = values + sum(vector.attribute(part) * seconds for part, seconds in _PERIOD_PARTS.items())
    return Stored(_array(values), clock=_clock(classes, vector))


def _clock(classes: set[str], vector: Vector) -> Clock | None:
    if "Date" in classes:
        return Clock(DAY, UNIX_ORIGIN, shows_counts=False)
    if "POSIXct" in classes:
        return _instants(vector)
    if "difftime" in classes:
        return Clock(_UNITS[vector.attribute("units")[0]])
    return Clock(SECOND) if {"Period", "Duration", "ITime"} & classes else None


def _instants(vector: Vector) -> Clock:
    """Seconds since 1970 in UTC, shown in the vector's time zone if it names one."""
    zone = next(iter(_or_empty(vector.attribute("tzone"))), None)
    return Clock(SECOND, UNIX_ORIGIN, zone, shows_counts=False)


def _broken_down_times(vector: Vector) -> Stored:
    """A POSIXlt has a vector for each field of the local time. R leaves its offset from UTC missing if it has none."""
    fields: dict[str, Any] = {
        name: np.ma.filled(np.ma.asarray(field.values, float), np.nan)
        for name, field in zip(vector.attribute("names"), vector.values)
        if name != "zone"
    }
    months = np.nan_to_num(12 * (fields["year"] - 70) + fields["mon"]).astype(np.int64)
    days = months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64) + fields["mday"] - 1
    local = 86400 * days + 3600 * fields["hour"] + 60 * fields["min"] + fields["sec"]
    in_utc = local - fields.get("gmtoff", np.nan)
    if not np.isnan(in_utc[~np.isnan(local)]).any():
        return Stored(_array(in_utc), clock=_instants(vector))
    # Local times are in order, but for the hour that comes twice as summer time ends. They are kept unless that hour
    # matters, since a missing code is a local time too.
    standard = local - 3600 * (fields["isdst"] > 0)
    is_in_order = np.array_equal(np.unique(local, return_inverse=True)[1], np.unique(standard, return_inverse=True)[1])
    return Stored(_array(local if is_in_order else standard), clock=Clock(SECOND, UNIX_ORIGIN, shows_counts=False))


def _labelled(values: Any, vector: Vector) -> Stored:
    """A variable that the package haven has brought from SPSS or Stata, with any codes that SPSS declared missing."""
    missing = np.isin(values, _or_empty(vector.attribute("na_values")))
    if (bounds := vector.attribute("na_range")) is not None:
        missing |= np.ma.filled((bounds[0] <= values) & (values <= bounds[1]), False)
    return Stored(_array(np.ma.masked_where(missing, values)))


def _or_empty(values: Any) -> Any:
    return () if values is None else values


def _array(values: np.ndarray) -> pa.Array:
    if values.dtype.kind == "O":
        return pa.array(values, pa.large_string())
    return pa.array(np.ma.getdata(values), mask=np.ma.getmaskarray(values) | np.isnan(np.ma.getdata(values)))
