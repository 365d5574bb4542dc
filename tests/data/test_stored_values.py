"""What a file stores is ranked, though its library would convert it. test_round_trip.py has the general rule."""

import datetime
import io
import struct
import zipfile
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet
import pyreadstat
import pytest

import srcov

from .r_objects import r_object, rds
from .reading import read, sample, workbook
from .test_round_trip import DAY, into_bytes, with_openpyxl, with_readstat, with_xlsxwriter, with_xlwt

RISING = [0, 1, 2]


def parquet(columns, **settings):
    return into_bytes(partial(pyarrow.parquet.write_table, pa.table(columns), **settings))


def feather(columns):
    return into_bytes(partial(pyarrow.feather.write_feather, pa.table(columns), compression="uncompressed"))


def stream(columns):
    table = pa.table(columns)
    file = io.BytesIO()
    with pa.ipc.new_stream(file, table.schema) as writer:
        writer.write_table(table)
    return file.getvalue()


@pytest.mark.parametrize("write", [with_openpyxl, with_xlsxwriter, with_xlwt])
def test_every_serial_has_its_own_rank_and_can_be_a_code(write, tmp_path):
    serials = [-999, -1, -0.5, 0, 0.5, 1, 59, 60, 61, 45000, 2958465]
    data = write("yyyy-mm-dd", serials, tmp_path / "table")
    assert read(data, "a")["a"] == list(range(11))
    notes = []
    assert read(data, "a", na=["-999"], notes=notes)["a"] == list(range(-1, 10))
    assert notes == ["--na -999 also marks the time in column 1 that is stored as that number"]
    assert read(write("yyyy-mm-dd", [9999999, 3, 4], tmp_path / "table"), "a", na=["9999999"])["a"] == [-1, 0, 1]


@pytest.mark.parametrize("write", [with_openpyxl, with_xlsxwriter, with_xlwt])
@pytest.mark.parametrize("code", ["1800-01-01", "1899-12-30", "1899-12-31", "1900-01-01"])
def test_the_usual_early_codes_are_found_whoever_wrote_them(write, code, tmp_path):
    dates = [datetime.datetime.fromisoformat(text) for text in (code, "1700-01-01", "1950-01-01")]
    assert read(write("yyyy-mm-dd", dates, tmp_path / "table"), "a", na=[code])["a"] == [-1, 0, 1]


def test_a_code_that_is_there_spares_its_neighbours():
    days = [datetime.date(1850, 1, day) for day in (1, 2, 3)]
    assert read(with_openpyxl(None, days, None), "a", na=["1850-01-02"])["a"] == [0, -1, 1]


def test_a_date_code_spares_midnight_and_24_hours():
    data = with_openpyxl("h:mm", [0, 0.5, 1], None)
    assert read(data, "a", na=["1899-12-30", "1899-12-31", "1900-01-01"])["a"] == RISING
    assert read(data, "a", na=["24:00"])["a"] == [0, 1, -1]


def test_dates_typed_as_text_rank_among_stored_ones():
    cells = ["1899-12-31", datetime.date(1900, 1, 1), "1900-01-01", datetime.date(1850, 1, 1)]
    assert read(with_openpyxl(None, cells, None), "a")["a"] == [1, 2, 2, 0]


def test_dates_name_columns_or_stand_in_rows():
    days = [datetime.date(1850, 1, day) for day in (1, 2, 3)]
    hours = [datetime.time(hour) for hour in (0, 8, 9)]
    assert read(workbook([days, hours, hours[::-1]]), "1850-01-03") == {"1850-01-03": [1, 0]}
    in_rows = workbook([["born", *days], ["woke", *hours]])
    assert read(in_rows, transpose=True, header=0, na=["08:00"]) == {"born": RISING, "woke": [0, -1, 1]}


def test_a_long_worksheet_keeps_times_that_are_shown_alike():
    serials = 45000 + np.arange(11_000) * 1e-9
    assert read(with_openpyxl("yyyy-mm-dd h:mm", serials.tolist(), None), "a")["a"] == list(range(11_000))


def test_a_number_too_large_for_its_format_stays_a_number():
    assert read(with_openpyxl("[h]:mm", [0.5, 2, 1e12], None), "a")["a"] == RISING


@pytest.mark.parametrize("only_before_the_sheet", [False, True])
def test_a_workbook_with_flawed_time_stamps(only_before_the_sheet):
    sound = io.BytesIO(with_openpyxl("h:mm", [-1, 0, 1], None))
    flawed = io.BytesIO()
    with zipfile.ZipFile(sound) as old, zipfile.ZipFile(flawed, "w") as new:
        for part in old.infolist():
            content = old.read(part)
            if "sheet1" in part.filename:
                part.extra = struct.pack("<HHBII", 0x5455, 9, 1, 5, 6)  # It announces one time, and has two.
            new.writestr(part, content)
            if only_before_the_sheet:  # The list at the end of the archive is written last.
                part.extra = b""
    assert read(flawed.getvalue(), "a")["a"] == RISING


def test_times_whose_serials_cannot_be_had_are_refused(monkeypatch):
    monkeypatch.delattr("xlrd.open_workbook")
    assert read(with_xlwt("yyyy-mm-dd", [100, 200, 300], None), "a")["a"] == RISING
    notes = []
    with pytest.raises(ValueError, match="unreadable time"):
        read(with_xlwt("yyyy-mm-dd", [-300, -200, -100], None), "a", notes=notes)
    assert "save it as xlsx" in notes[0]


@pytest.mark.parametrize(
    ("write", "form"),
    [(pyreadstat.write_dta, "%td"), (pyreadstat.write_sav, "DATE11"), (pyreadstat.write_xport, "DATE9.")],
)
def test_a_number_is_a_code_among_stored_dates(write, form, tmp_path):
    data = with_readstat(write, form, float, [-999, 9999999, 100, 200], tmp_path / "table")
    assert read(data, "a")["a"] == [0, 3, 1, 2]
    assert read(data, "a", na=["-999", "9999999"])["a"] == [-1, -1, 0, 1]


@pytest.mark.parametrize("code", ["1960-04-10", "10apr1960", "10 April 1960", "Refused"])
def test_a_date_code_in_any_clear_spelling(code, tmp_path):
    settings = {"variable_format": {"a": "%td"}, "variable_value_labels": {"a": {100: "refused"}}}
    pyreadstat.write_dta(pd.DataFrame({"a": [100, 5, 200]}), str(tmp_path / "table"), **settings)
    assert read((tmp_path / "table").read_bytes(), "a", na=[code])["a"] == [-1, 0, 1]


def test_the_unused_byte_of_a_stata_file():
    data = bytearray(into_bytes(partial(pd.DataFrame({"a": [1, 2, 3]}).to_stata, version=114)))
    data[3] = 1
    assert read(bytes(data), "a")["a"] == RISING


def test_a_number_is_no_code_among_arrow_dates_and_a_code_is_in_the_columns_zone():
    hours = pa.array([-3600, 0, 3600], pa.timestamp("s", "Europe/Oslo"))
    data = feather({"a": hours, "b": pa.array([-999, 0, 1], pa.date32())})
    assert read(data, na=["-999", "0"]) == {"a": RISING, "b": RISING}
    assert read(data, "a", na=["1970-01-01"])["a"] == [-1, 0, 1]
    assert read(data, "a", na=["1970-01-01T00:00Z"])["a"] == [0, -1, 1]


def test_times_beyond_every_calendar_and_numpys_mark_for_none():
    data = feather({"a": pa.array([-(2**63) + 1, -(2**63), 0, 2**63 - 1], pa.timestamp("us"))})
    assert read(data, "a", na=["1999-01-01"])["a"] == [0, -1, 1, 2]


def test_wide_times_keep_both_their_range_and_their_nanoseconds():
    times = pa.array([datetime.datetime(2020, 1, 1), datetime.datetime(2020, 1, 1, 1), datetime.datetime(9999, 12, 31)])
    plain = {"use_deprecated_int96_timestamps": True, "use_dictionary": False, "compression": "none"}
    data = parquet({"a": times}, **plain).replace(struct.pack("<q", 3600 * 10**9), struct.pack("<q", 1))
    assert read(data, "a")["a"] == RISING
    assert read(data, "a", na=["2020-01-01T00:00:00.000000001"])["a"] == [0, -1, 1]
    julian_day = 2458850
    with pytest.raises(ValueError, match="before 4713 BC"):
        read(data.replace(struct.pack("<i", julian_day), struct.pack("<i", -5)), "a")


def test_the_columns_of_a_transposed_file_may_count_in_different_units():
    days = pa.array([10, 30], pa.date32())
    seconds = pa.array([20 * DAY.total_seconds()] * 2, pa.int64()).cast(pa.timestamp("s"))
    assert read(feather({"name": ["a", "b"], "one": days, "two": seconds}), transpose=True) == {
        "a": [0, 1],
        "b": [1, 0],
    }


def in_chunks(*lists):
    """Each chunk has each of its categories once."""
    chunks = [
        pa.DictionaryArray.from_arrays(pa.array(range(len(names)), pa.int8()), names, ordered=True) for names in lists
    ]
    return pa.chunked_array(chunks)


def row_groups(columns):
    table = pa.table(columns)
    file = io.BytesIO()
    with pyarrow.parquet.ParquetWriter(file, table.schema) as writer:
        for batch in table.to_batches():
            writer.write_batch(batch)
    return file.getvalue()


@pytest.mark.parametrize("write", [stream, row_groups])
def test_chunks_with_different_categories(write):
    assert read(write({"a": in_chunks(["low", "high"], ["low", "mid", "high"])}), "a")["a"] == [0, 2, 0, 1, 2]
    for other, cause in [
        (["high", "low"], "disagree on whether"),
        (["low", "mid"], "do not say whether 'high' is below"),
    ]:
        data = write({"a": in_chunks(["low", "high"], other)})
        with pytest.raises(ValueError, match=f"{cause}.*--levels"):
            read(data, "a")
        assert read(data, "a", levels=[["high", "mid", "low"]])["a"][1] == 0


def test_chunks_with_different_categories_in_python():
    tau = partial(srcov.estimate, "tau")
    assert tau(in_chunks(["low", "high"], ["low", "mid", "high"]), [0, 2, 0, 1, 2]) == tau(*[[0, 2, 0, 1, 2]] * 2)
    with pytest.raises(TypeError, match="give every piece the same categories"):
        tau(in_chunks(["low", "high"], ["high", "low"]), [0, 1, 2, 3])


def test_categories_that_parquet_has_not_listed_are_refused():
    # In one row group, pyarrow lists the first chunk's categories, and spells out the cells of the second.
    with pytest.raises(ValueError, match="--levels"):
        read(parquet({"a": in_chunks(["low", "high"], ["low", "mid", "high"])}), "a")


def test_categories_whose_order_only_pandas_has_recorded():
    """So fastparquet writes them."""
    frame = pd.DataFrame({"a": pd.Categorical(["high", "low", "mid"], ["low", "mid", "high"], ordered=True)})
    table = pa.Table.from_pandas(frame)
    file = io.BytesIO()
    with pyarrow.parquet.ParquetWriter(file, table.schema, store_schema=False) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata(table.schema.metadata)
    assert read(file.getvalue(), "a")["a"] == [2, 0, 1]


@pytest.mark.parametrize("write", [parquet, feather, stream])
def test_columns_that_cannot_be_read_are_left_out(write):
    far = pa.array([3_700_000] * 3, pa.date32())
    categories = pa.DictionaryArray.from_arrays(RISING, pa.array([[1], [2], [3]]))
    odd = {"record": pa.StructArray.from_arrays([far], ["day"]), "bytes": [b"\xff", b"\xfe", b"a"]}
    notes = []
    data = write({"a": RISING, **odd, **({} if write is parquet else {"lists": categories}), "b": RISING})
    assert read(data, notes=notes, na=["-9"]) == {"a": RISING, "b": RISING}
    assert "'record'" in notes[-1]
    with pytest.raises(ValueError, match="column 'record' holds lists or records"):
        read(data, "record")


def test_one_damaged_column_spares_the_others(tmp_path):
    data = parquet({"a": RISING, "bad": [7.5, 8.5, 9.5], "b": RISING})
    start = pyarrow.parquet.read_metadata(io.BytesIO(data)).row_group(0).column(1).dictionary_page_offset
    path = tmp_path / "table"
    pyreadstat.write_sav(pd.DataFrame({"a": RISING, "bad": ["x", "zzz", "y"], "b": RISING}), str(path))
    with_text = feather({"a": RISING, "bad": ["x", "zzz", "y"], "b": RISING})
    for damaged in (
        data[:start] + b"\xff" * 8 + data[start + 8 :],
        path.read_bytes().replace(b"zzz", b"\xffz\xff"),
        with_text.replace(struct.pack("<4i", 0, 1, 4, 5), struct.pack("<4i", 0, 1, 2**30, 5)),
    ):
        notes = []
        assert read(damaged, notes=notes) == {"a": RISING, "b": RISING}
        assert "column 'bad' cannot be read" in notes[0]


def test_a_workspace_that_r_has_saved():
    rising = "counted reversed scaled local night night_without_offsets zoned period hms spelt"
    assert read(sample("workspace.RData")) == {name: [0, 1, 2, 3] for name in rising.split()} | {"down": [3, 2, 1, 0]}
    coded = read(sample("workspace.RData"), "local", "zoned", "period", "hms", na=["2020-07-01", "25:00"])
    assert list(coded.values()) == [[0, 1, -1, 2]] * 4


def test_accents_of_no_stated_encoding_in_r():
    data = rds(größe=r_object([1.0, 2.0, 3.0]), word=r_object(["é", "a", "b"]))
    assert read(data, "größe") == {"größe": RISING}
    assert read(data.replace("é".encode(), b"\xe9s"), "word", levels=[["és", "a", "b"]]) == {"word": RISING}
