import csv
import datetime
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from srcov.data.files.grid import Reading
from srcov.data.files.table import read_table
from srcov.data.sample import ranks_with_gaps

CLEAN = "name,Größe,income\nJosé,1.5,1200.25\nAnna,-2,980\nZoë,,15000\nLee,10.25,7\n"
RANKS = {"Größe": [1, 0, -1, 2], "income": [2, 1, 3, 0]}
EUROPEAN = "name;Größe;income\nJosé;1,5;1.200,25\nAnna;-2;980\nZoë;;15.000\nLee;10,25;7\n"


def read(data, *wanted, notes=None, **settings):
    reading = Reading((notes if notes is not None else []).append, wanted, **settings)
    table = read_table(data.encode() if isinstance(data, str) else data, reading)
    columns = table.select(list(wanted)) if wanted else table.ordered(reading.note)
    return {column.name: ranks.tolist() for column, ranks in zip(columns, ranks_with_gaps(columns))}


def column(*cells, **settings):
    return read("a\tb\n" + "".join(f"{cell}\t1\n" for cell in cells), "a", **settings)["a"]


def workbook(*sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet(f"Page{number}")
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


FRAME = pd.read_csv(io.StringIO(CLEAN))
SAVED = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    **{
        f"ending {ending!r}": CLEAN.replace("\n", ending)
        for ending in ("\r\n", "\r", "\r\r\n", "\n\n", "\n,,\n", ",\n")
    },
    **{f"delimiter {mark!r}": CLEAN.replace(",", mark) for mark in ("\t", ";", "|", " , ")},
    "a stray byte": CLEAN.encode().replace(b"Anna", b"Ann\xe4"),
    "decimal commas": EUROPEAN,
    "declared delimiter": "sep=;\n" + EUROPEAN,
    "thousands": CLEAN.replace("1200.25", '"1,200.25"').replace("15000", '"15,000"'),
    "thin thousands": CLEAN.replace("1200", "1\u202f200").replace("15000", "15'000"),
    "title": "Survey, wave 2\n\n" + CLEAN,
    "padded title": "Survey;;\nExported;2024-01-05;\n;;\n" + EUROPEAN,
    "footnote": CLEAN + "\nSource: a survey,,\n",
    "padded quotes": FRAME.to_csv(index=False, quoting=csv.QUOTE_ALL).replace(",", " , "),
    "write.csv": FRAME.to_csv(na_rep="NA"),
    "write.table": '"Größe" "income"\n"1" 1.5 1200.25\n"2" -2 980\n"3" NA 15000\n"4" 10.25 7\n',
    "xlsx": workbook(
        [], [["Survey"], [], ["Größe", "income"], [1.5, 1200.25], [-2, "980"], ["#N/A", 15000], [10.25, 7]]
    ),
    "parquet": FRAME.set_axis([9, 3, 4, 1]).to_parquet(),
}


@pytest.mark.parametrize("kind", SAVED)
def test_every_way_of_saving_gives_the_clean_result(kind):
    assert read(SAVED[kind]) == read(SAVED[kind], " GRÖSSE,Income") == RANKS


@pytest.mark.parametrize(
    "page, name", [("cp1251", "рост"), ("mac_roman", "Größe"), ("cp932", "身長"), ("cp1250", "výška_ř")]
)
def test_the_wanted_name_shows_the_code_page(page, name):
    notes = []
    assert read(f"{name},b\n2,1\n1,2\n".encode(page), name, notes=notes) == {name: [1, 0]}
    assert page in notes[0]


@pytest.mark.parametrize("mark", ["", "NA", "n/a", "NaN", ".", ".a", "._", "#N/A", "#DIV/0!", "NULL", "<NA>"])
def test_marks_for_missing_values(mark):
    assert column(3, mark, 1) == [1, -1, 0]


@pytest.mark.parametrize(
    "cells",
    [
        ("FALSE", "true"),
        ("no", "Yes"),
        ("-Inf", "−3", "(2)", "1e-3", ".5", "+2", "１０", "Inf"),
        ("1e-400", "1e-399", "1e399", "1e400"),
        (2**60, 2**60 + 1, 2**70),
        ("9%", "10 %"),
        ("-$5", "$3.50", "$1,000.00"),
        ("1,234", "5,678", "10,000"),
        ("9", "12,345.6", "1,00,000"),
        ("1999-12-31", "2000-01-01 00:00:01", "2000-01-01T09:30"),
        ("2024-01-01T10:00+02:00", "2024-01-01T09:00Z"),
        ("2023-12", "2024-01"),
        ("31/01/2024", "01/02/2024"),
        ("12/31/2023 11:00 AM", "12/31/2023 1:00 PM", "1/2/2024"),
        ("31DEC2023", "01jan2024"),
        ("30-Dec-99", "31-Jan-00"),
        ("March 5, 2020", "April 1, 2020"),
        ("9:05", "10:00:30"),
    ],
)
def test_notations_keep_their_order(cells):
    assert column(*reversed(cells)) == list(range(len(cells)))[::-1]


@pytest.mark.parametrize(
    "cells, message, settings, ranks",
    [
        (("1.234", "12"), r"row 2, column 'a': '1.234' may mean 1.234 or 1234.*--decimal", {"decimal": ","}, [1, 0]),
        (
            ("01/02/2024", "02/01/2024"),
            "row 2, column 'a'.*--date-format '%d/%m/%Y'",
            {"date_format": "%d/%m/%Y"},
            [1, 0],
        ),
        (("1/2/2024 9:00", "2/1/2024 8:00"), "--date-format '%d/%m/%Y' or", {"date_format": "%d/%m/%Y"}, [1, 0]),
        (("5-Jan-45", "5-Jan-72"), "row 2, column 'a'", {"date_format": "%d-%b-%y"}, [1, 0]),
        ((1, "-", -999.0, 3), "row 3, column 'a': '-' is not a number.*--na", {"na": ["-", "-999"]}, [0, -1, -1, 1]),
        (("mm", 2, 1), "row 2, column 'a': 'mm'.*--rows", {"rows": range(3, 9)}, [1, 0]),
        ((2, 1, "Total"), "row 4, column 1 says 'Total'.*--rows 2-3", {"rows": range(2, 4)}, [1, 0]),
        (("some", "None"), "row 2, column 'a'.*--levels", {"levels": [["none", "some"]]}, [1, 0]),
    ],
)
def test_an_ambiguous_column_names_the_option_that_settles_it(cells, message, settings, ranks):
    with pytest.raises(ValueError, match=message):
        column(*cells)
    assert column(*cells, **settings) == ranks


@pytest.mark.parametrize(
    "cells",
    [
        ("5%", "0.1"),
        ("1.5", "2,5"),
        ("1", "10²"),
        ("1", "1_000"),
        ("2024-01-01", "2024-01-02T00:00Z"),
        ("2024-01-01", "2024-02-30"),
    ],
)
def test_mixed_notations_are_refused(cells):
    with pytest.raises(ValueError, match="row 3, column 'a'"):
        column(*cells)


def test_other_columns_show_the_decimal_mark():
    assert read("a;b\n1.234;0,5\n12;1\n")["a"] == [1, 0]
    assert read("a;b\n1.234;0.5\n12;1\n")["a"] == read("a,b\n1.234,5\n12,1\n")["a"] == [0, 1]


@pytest.mark.parametrize(
    "data, message, settings, expected",
    [
        ("2,1\n1,3\n", "row 1 holds '2'.*--header 0", {"header": 0}, {"V1": [1, 0], "V2": [0, 1]}),
        (
            "a,b\n1,2\n3\n0,1\n",
            "row 3 ends before column 'b'.*--fill",
            {"fill": True},
            {"a": [1, 2, 0], "b": [1, -1, 0]},
        ),
        ("a,b\n1,5,3\n2,4,7\n", "row 2 has 3 cells.*--row-names", {"row_names": True}, {"a": [1, 0], "b": [0, 1]}),
        ("a:b\n1:5\n2:4\n", "--delimiter", {"delimiter": ":"}, {"a": [0, 1], "b": [1, 0]}),
    ],
)
def test_an_ambiguous_layout_names_the_option_that_settles_it(data, message, settings, expected):
    with pytest.raises(ValueError, match=message):
        read(data)
    assert read(data, **settings) == expected


@pytest.mark.parametrize(
    "data, message",
    [
        (b"", "empty"),
        (b"a,b\n", "no data"),
        (b'a,b\n1,"2\n3,4\n', "row 2 has a stray or unclosed quote"),
        (b"\x1f\x8b\x08", "compressed"),
        (b"\xd0\xcf\x11\xe0", "old or encrypted Excel"),
        (b"PK\x03\x04...", "no readable xlsx"),
        (b"PAR1\0\0", "damaged"),
        (np.random.default_rng(0).bytes(5000), "not text"),
    ],
    ids=range(8),
)
def test_what_is_no_table_is_refused(data, message):
    with pytest.raises(ValueError, match=message):
        read(data)


def test_names():
    data = 'x,X,"a,b",a,b,y,y\n1,2,1,2,1,1,2\n2,1,2,1,2,2,1\n'
    assert read(data, "X,x", "a,b", "#7") == {"X": [1, 0], "x": [0, 1], "a,b": [0, 1], "y": [1, 0]}
    with pytest.raises(ValueError, match="'#6' or '#7'"):
        read(data, "y")
    with pytest.raises(ValueError, match="Did you mean 'income'"):
        read(CLEAN, "incom")


def test_sheets_and_typed_cells():
    rows = [
        ["when", "ok", "size"],
        [datetime.datetime(2024, 2, 1), True, 1.234],
        [datetime.date(2024, 1, 2), False, 12],
    ]
    data = workbook([["a", "b"], [1, 2]], rows)
    assert read(data, sheet="Page1") == {"when": [1, 0], "ok": [1, 0], "size": [0, 1]}
    with pytest.raises(ValueError, match="Did you mean 'Page1'"):
        read(data, sheet="page1")


def test_parquet_keeps_types():
    frame = pd.DataFrame(
        {
            "big": pd.array([2**60 + 1, None, 2**60], "Int64"),
            "level": pd.Categorical(["high", "low", "mid"], ["low", "mid", "high"], ordered=True),
            "words": pd.Categorical(["a", "b", "c"]),
            "time": pd.to_datetime([2**60 + 2, 2**60, None]),
        }
    )
    assert read(frame.to_parquet(row_group_size=2)) == {"big": [1, -1, 0], "level": [2, 0, 1], "time": [1, 0, -1]}
