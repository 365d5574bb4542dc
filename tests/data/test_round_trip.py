"""Increasing values of every type go through each format's usual writers, and their ranks must come back.

A case is a pool of increasing values, with the extremes that people use, and a writer. Each trial draws some of them,
with ties and gaps, and shuffles them. It is read plainly, with codes that are not in it, and with one of its own values
as the code. The expected ranks come from the positions in the pool, never from a reader.
"""

import datetime
import io
import zlib
from decimal import Decimal
from functools import partial
from itertools import product

import numpy as np
import odf.opendocument
import odf.table
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet
import pyreadstat
import pytest
import xlsxwriter
import xlwt

from .r_objects import NA_INTEGER, r_object, rds
from .reading import read

TRIALS = 3
ABSENT_CODES = ["-77777", "7777777", "1777-07-07", "77:07:07", "absent"]
SECOND = datetime.timedelta(seconds=1)
DAY = datetime.timedelta(days=1)


def moments(*texts):
    return [datetime.datetime.fromisoformat(text) for text in texts]


def between(low, high, values):
    return [value for value in values if low <= value.year <= high]


FLOATS = [-1e300, -999.0, -99.9, -1e-300, 0.0, 1e-300, 0.1, 1.234, 2.5, 12.0, 2.0**49, 2.0**49 + 1, 1e300]
NEIGHBOURS = [-np.inf, -1.7976931348623157e308, 5e-324, 0.3, 0.1 + 0.2, 2.0**53, 2.0**53 + 2, np.inf]
SINGLES = [-1e30, -99.9, 0.0, 1e-30, 0.1, 1.0, 1.0000001, 16777216.0, 1e30]
HALVES = [-65504.0, -999.0, -99.9, 0.0, 0.1, 1.0, 1.001, 2048.0, 65504.0]
TIMES = moments(
    *("0001-01-01", "1582-10-04", "1582-10-15", "1677-01-01", "1753-01-01", "1850-06-01 12:00", "1899-12-27"),
    *("1900-01-02", "1900-02-28", "1900-03-01", "1903-12-31", "1904-01-05", "1959-12-31 23:59:59", "1960-01-01"),
    *("1969-12-31 23:59:59.999", "1970-01-01", "2020-01-03 12:34:56", "2020-01-03 12:34:56.001", "2038-01-19 03:14:08"),
    *("2263-01-01", "9999-12-31", "9999-12-31 23:59:59"),
)
FINE_TIMES = moments("2020-01-03 12:00", "2020-01-03 12:00:00.0001", "2020-01-03 12:00:00.0002", "2020-01-04")
DATES = sorted({time.date() for time in TIMES})
CLOCK_TIMES = [datetime.time.fromisoformat(text) for text in ("00:00", "00:00:00.001", "08:20", "12:00", "23:59:59")]
DURATIONS = [seconds * SECOND for seconds in (-400000, -86400, -3600, -1, 0, 0.001, 30000, 86399, 86400, 90000, 4e7)]
SCALE = ["none", "low", "Mid", "high", "all"]


def integers(kind):
    limits = np.iinfo(kind)
    return sorted({limits.min, limits.min + 1, 0, 1, 99, limits.max - 1, limits.max})


def spelt(value):
    """A value as its user would type it."""
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds():f}s"
    return str(value)


def into_bytes(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


# Each writer takes a column, in which None is missing, and a path that it may use. Workbooks get a second column, as
# a row with nothing in it is no row.


def with_openpyxl(form, values, path, epoch=None):
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    book.active.append(["a", "b"])
    for row, value in enumerate(values, 2):
        book.active.append([value, 1])
        if form:
            book.active.cell(row, 1).number_format = form
    return into_bytes(book.save)


def with_xlsxwriter(form, values, path, date_1904=False):
    with xlsxwriter.Workbook(path, {"date_1904": date_1904}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["a", "b"])
        for row, value in enumerate(values, 1):
            sheet.write(row, 0, value, book.add_format({"num_format": form or "General"}))
            sheet.write(row, 1, 1)
    return path.read_bytes()


def with_xlwt(form, values, path, dates_1904=False):
    book = xlwt.Workbook()
    book.dates_1904 = dates_1904
    sheet = book.add_sheet("Page")
    style = xlwt.easyxf(num_format_str=form or "General")
    for row, value in enumerate(["a", *values]):
        sheet.write(row, 0, value / DAY if isinstance(value, datetime.timedelta) else value, style)
        sheet.write(row, 1, row or "b")
    return into_bytes(book.save)


def durations_with_odfpy(values, path):
    """Durations as LibreOffice stores them, such as -PT111H06M40S. pandas would write plain numbers."""

    def cell(value):
        if isinstance(value, datetime.timedelta):
            minutes, seconds = divmod(abs(value).total_seconds(), 60)
            sign = "-" if value.days < 0 else ""
            stored = f"{sign}PT{minutes // 60:02.0f}H{minutes % 60:02.0f}M{seconds:02g}S"
            return odf.table.TableCell(valuetype="time", timevalue=stored)
        return odf.table.TableCell(valuetype="string", stringvalue=value) if value else odf.table.TableCell()

    sheet = odf.table.Table(name="Page")
    for values_of_row in [("a", "b"), *((value, "filled") for value in values)]:
        row = odf.table.TableRow(parent=sheet)
        for value in values_of_row:
            row.addElement(cell(value))
    book = odf.opendocument.OpenDocumentSpreadsheet()
    book.spreadsheet.addElement(sheet)
    return into_bytes(book.write)


def with_pandas(method, values, path, dtype=object, **settings):
    frame = pd.DataFrame({"a": pd.Series(values, dtype=dtype), "b": 1})
    return into_bytes(partial(getattr(frame, method), **settings))


def with_arrow(write, kind, values, path, **settings):
    return into_bytes(partial(write, pa.table({"a": pa.array(values, kind)}), **settings))


def with_polars(method, kind, values, path):
    return into_bytes(getattr(pl.DataFrame({"a": pl.Series(values, dtype=kind)}), method))


def with_readstat(write, form, stored_as, values, path):
    frame = pd.DataFrame({"a": [np.nan if value is None else stored_as(value) for value in values], "b": 1.0})
    write(frame, str(path), variable_format={"a": form} if form else None)
    return path.read_bytes()


def with_r(stored_as, missing, values, path, **attributes):
    return rds(a=r_object([missing if value is None else stored_as(value) for value in values], **attributes))


def count(unit, year=None, month=1, day=1):
    """How a program counts: in this unit, and for dates from this day."""

    def counted(value):
        if isinstance(value, datetime.time):
            value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
        elif type(value) is datetime.date:
            value -= datetime.date(year, month, day)
        elif isinstance(value, datetime.datetime):
            value -= datetime.datetime(year, month, day)
        return value / unit

    return counted


def workbook_cases():
    kinds = {
        "numbers": (FLOATS, None),
        "percentages": (FLOATS, "0%"),
        "truths": ([False, True], None),
        "dates": (DATES, "yyyy-mm-dd"),
        "times": (TIMES, "yyyy-mm-dd hh:mm:ss"),
        "fine times": (FINE_TIMES, "yyyy-mm-dd hh:mm:ss.000"),
        "times of day": (CLOCK_TIMES, "h:mm:ss"),
        "durations": (DURATIONS, "[h]:mm:ss"),
        "durations shown as times of day": (DURATIONS, "h:mm"),
    }
    writers = {
        "openpyxl": with_openpyxl,
        "openpyxl 1904": partial(with_openpyxl, epoch=openpyxl.utils.datetime.MAC_EPOCH),
        "xlsxwriter": with_xlsxwriter,
        "xlsxwriter 1904": partial(with_xlsxwriter, date_1904=True),
        "xlwt": with_xlwt,
        "xlwt 1904": partial(with_xlwt, dates_1904=True),
    }
    for (kind, (pool, form)), (name, write) in product(kinds.items(), writers.items()):
        if "xlwt" in name:  # It drops the fractions of a second.
            pool = [value for value in pool if not getattr(value, "microsecond", 0)]
        if "1904" in name and kind in ("dates", "times"):  # Such a workbook shows no earlier date.
            pool = between(1904, 9999, pool)
        yield f"{name} {kind}", pool, partial(write, form)
    for engine in ("openpyxl", "xlsxwriter", "odf"):
        write = partial(with_pandas, "to_excel", engine=engine, index=False)
        for kind in ("numbers", "dates", "times", "fine times", "times of day"):
            yield f"pandas {engine} {kind}", kinds[kind][0], write
    yield "odfpy durations", DURATIONS, durations_with_odfpy


def arrow_cases():
    in_zone = [time.replace(tzinfo=datetime.UTC) for time in between(2, 9998, TIMES)]
    night = moments("2021-10-31 02:10+02:00", "2021-10-31 02:50+02:00", "2021-10-31 02:10+01:00")
    wide = [Decimal(text) for text in ("-" + "9" * 30, "-99.9", "0", "1e-8", "1" + "0" * 29, "1" + "0" * 28 + "1")]
    narrow = [Decimal(text) for text in ("-9999999.99", "-99.9", "0", "0.01", "9999999.98", "9999999.99")]
    pools = {
        **{pa.from_numpy_dtype(kind): integers(kind) for kind in ("i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8")},
        pa.bool_(): [False, True],
        pa.float16(): HALVES,
        pa.float32(): SINGLES,
        pa.float64(): NEIGHBOURS,
        pa.decimal32(9, 2): narrow,
        pa.decimal64(18, 2): narrow,
        pa.decimal128(38, 8): wide,
        pa.decimal256(60, 8): wide,
        pa.date32(): DATES,
        pa.date64(): DATES,
        pa.timestamp("s"): [time for time in TIMES if not time.microsecond],
        pa.timestamp("ms"): TIMES,
        pa.timestamp("us"): TIMES,
        pa.timestamp("ns"): between(1678, 2261, TIMES),
        pa.timestamp("us", "UTC"): in_zone,
        pa.timestamp("ms", "Europe/Oslo"): night,
        pa.time32("ms"): CLOCK_TIMES,
        pa.time64("ns"): CLOCK_TIMES,
        pa.duration("ms"): DURATIONS,
        pa.duration("ns"): DURATIONS,
    }
    for kind, pool in pools.items():
        yield f"parquet {kind}", pool, partial(with_arrow, pyarrow.parquet.write_table, kind, row_group_size=4)
        yield f"feather {kind}", pool, partial(with_arrow, pyarrow.feather.write_feather, kind, chunksize=4)
    as_spark = partial(with_arrow, pyarrow.parquet.write_table, use_deprecated_int96_timestamps=True)
    yield "spark microseconds", TIMES, partial(as_spark, pa.timestamp("us"), store_schema=False)
    yield "spark, with a record of the type", TIMES, partial(as_spark, pa.timestamp("us"))
    fine = [pd.Timestamp(2020, 1, 3) + pd.Timedelta(nanoseconds=nanoseconds) for nanoseconds in (-1, 0, 1, 2, 1000)]
    yield "hive nanoseconds", fine, partial(as_spark, pa.timestamp("ns"), store_schema=False)

    of_polars = {
        pl.Int64: integers("i8"),
        pl.Float32: SINGLES,
        pl.Decimal(38, 8): wide,
        pl.Date: DATES,
        pl.Datetime("us"): TIMES,
        pl.Time: CLOCK_TIMES,
        pl.Duration("us"): DURATIONS,
        pl.Enum(SCALE): SCALE,
    }
    for kind, pool in of_polars.items():
        for method in ("write_parquet", "write_ipc", "write_ipc_stream"):
            yield f"polars {method} {kind}", pool, partial(with_polars, method, kind)
    for method in ("to_parquet", "to_feather"):
        yield f"pandas {method} categories", SCALE, partial(with_pandas, method, dtype=pd.CategoricalDtype(SCALE, True))


def statistical_cases():
    millisecond = SECOND / 1000
    moderate = [value for value in FLOATS if value == 0 or 1e-70 < abs(value) < 1e70]  # SAS's transport has no more.
    from_1582 = count(SECOND, 1582, 10, 14)
    formats = {
        pyreadstat.write_dta: [
            (None, float, FLOATS),
            ("%td", count(DAY, 1960), DATES),
            ("%tdDD/NN/CCYY", count(DAY, 1960), DATES),
            ("%tc", count(millisecond, 1960), TIMES),
            ("%tcHH:MM:SS", count(millisecond), DURATIONS),
        ],
        pyreadstat.write_sav: [
            (None, float, FLOATS),
            ("DATE11", from_1582, DATES),
            ("DATETIME23.3", from_1582, TIMES),
            ("TIME12.3", count(SECOND), DURATIONS),
            ("DTIME15.3", count(SECOND), DURATIONS),
        ],
        pyreadstat.write_xport: [
            (None, float, moderate),
            ("DATE9.", count(DAY, 1960), DATES),
            ("DATETIME22.3", count(SECOND, 1960), TIMES),
            ("TIME12.3", count(SECOND), DURATIONS),
        ],
        pyreadstat.write_por: [(None, float, [-999.0, 0.0, 0.5, 12.0, 1e9])],  # This writer keeps no formats.
    }
    for write, kinds in formats.items():
        for form, stored_as, pool in kinds:
            yield f"{write.__name__} {form}", pool, partial(with_readstat, write, form, stored_as)
    of_pandas = {
        "Int32": [-(2**31) + 1, -999, 0, 101, 32741, 2147483620],
        "float32": SINGLES,
        "datetime64[ms]": between(1678, 2261, TIMES),
        pd.CategoricalDtype(SCALE, True): SCALE,
    }
    for dtype, pool in of_pandas.items():
        for version in (114, 118):
            write = partial(with_pandas, "to_stata", dtype=dtype, version=version, write_index=False)
            yield f"pandas stata {version} {dtype}", pool, write


def r_cases():
    yield "r doubles", NEIGHBOURS, partial(with_r, float, np.nan)
    yield "r integers", integers("i4")[1:], partial(with_r, int, NA_INTEGER)
    yield "r Date", DATES, partial(with_r, count(DAY, 1970), np.nan, class_=["Date"])
    yield "r POSIXct", TIMES, partial(with_r, count(SECOND, 1970), np.nan, class_=["POSIXct", "POSIXt"], tzone=["UTC"])
    yield "r difftime", DURATIONS, partial(with_r, count(60 * SECOND), np.nan, class_=["difftime"], units=["mins"])
    ordered = {"levels": SCALE, "class_": ["ordered", "factor"]}
    yield "r ordered", SCALE, partial(with_r, lambda level: SCALE.index(level) + 1, NA_INTEGER, **ordered)


def text_cases():
    pools = {"floats": NEIGHBOURS, "integers": integers("u8"), "dates": DATES, "times": TIMES, "durations": DURATIONS}
    for kind, pool in pools.items():
        yield f"csv {kind}", pool, partial(with_pandas, "to_csv", index=False)
    yield "csv decimal commas", SINGLES, partial(with_pandas, "to_csv", dtype=float, index=False, sep=";", decimal=",")


CASES = [*workbook_cases(), *arrow_cases(), *statistical_cases(), *r_cases(), *text_cases()]


def ranks(data, *codes):
    (found,) = read(data, "a", na=codes).values()
    return found


def dense_ranks(positions):
    present = sorted(set(positions) - {None})
    return [-1 if position is None else present.index(position) for position in positions]


@pytest.mark.parametrize(("name", "pool", "write"), CASES, ids=[name for name, _, _ in CASES])
def test_the_ranks_come_back(name, pool, write, tmp_path):
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    for trial in range(TRIALS):
        size = len(pool) if trial == 0 else rng.integers(2, len(pool) + 1)
        chosen = rng.choice(len(pool), size, replace=False).tolist()
        positions = [*chosen, *rng.choice(chosen, 2).tolist(), None]
        rng.shuffle(positions)
        data = write([None if position is None else pool[position] for position in positions], tmp_path / "table")

        assert ranks(data) == dense_ranks(positions)
        assert ranks(data, *ABSENT_CODES) == dense_ranks(positions)
        for coded in chosen[:4]:
            expected = dense_ranks([None if position == coded else position for position in positions])
            assert ranks(data, spelt(pool[coded])) == expected, pool[coded]
