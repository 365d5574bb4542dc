import csv
import datetime
import io

import numpy as np
import pandas as pd
import pytest

from .reading import column, read, workbook

CLEAN = "name,Größe,income\nJosé,1.5,1200.25\nAnna,-2,980\nZoë,,15000\nLee,10.25,7\n"
RANKS = {"Größe": [1, 0, -1, 2], "income": [2, 1, 3, 0]}
EUROPEAN = "name;Größe;income\nJosé;1,5;1.200,25\nAnna;-2;980\nZoë;;15.000\nLee;10,25;7\n"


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
        ("-Inf", "−3", "(2)", "1.5-", "1e-3", ".5", "+2", "１０", "Inf"),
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
        ("12:30 AM", "9:05", "12:00 PM", "1:00 pm"),
        ("59:59.5", "1:00:00", "25:00:00", "100:00:00"),
        ("9:58", "45:10", "100:02"),
        ("-0:00:02", "-0:00:01", "0:00:00.000000001"),
        ("-1 days +23:00:00", "0 days 02:00:00", "1 day, 1:00:00", "2 days"),
        ("90s", "2min", "1h 5m", "PT2H", "P1DT1S", "2d"),
        ("2024-01-01 00:00:00.000000001", "2024-01-01 00:00:00.000000002", "2024-01-01 00:00:00.000001"),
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
        (
            ("18:10", "22:30", "1:02:05", "1:15:00"),
            "row 2, column 'a': '18:10' may mean 18 h 10 min 0 s or 0 h 18 min 10 s.*--date-format '%M:%S'",
            {"date_format": "%M:%S"},
            [0, 1, 2, 3],
        ),
        (("18:10", "1:02:05"), "--date-format '%H:%M'", {"date_format": "%H:%M"}, [1, 0]),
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
        (b"a,b\n1,2\n3\0,4\n", "row 3 has a zero byte"),
        (b'a,b\n1,"2\n3,4\n', "row 2 has a stray or unclosed quote"),
        (b"\x1f\x8b\x08", "compressed"),
        (b"\xd0\xcf\x11\xe0", "no readable xlsx, xls or ods"),
        (b"PK\x03\x04...", "no readable xlsx"),
        (b"PAR1\0\0", "damaged"),
        (np.random.default_rng(0).bytes(5000), "not text"),
    ],
    ids=range(9),
)
def test_what_is_no_table_is_refused(data, message):
    with pytest.raises(ValueError, match=message):
        read(data)


def test_names():
    data = 'x,X,"a,b",a,b,y,y\n1,2,1,2,1,1,2\n2,1,2,1,2,2,1\n'
    assert read(data, "X,x", "a,b", "#7") == {"X": [1, 0], "x": [0, 1], "a,b": [0, 1], "y": [1, 0]}
    assert read("#a b\n2 1\n1 2\n", "a") == {"#a": [1, 0]}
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
    assert read(data, "size") == {"size": [0, 1]}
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


@pytest.mark.parametrize(
    "code, cells",
    [
        ("-99.9", ("2", "-99.90", "1")),
        ("-99.90", ("2", "-99.9", "1")),
        ("-99.9", ("2", "-9.990000000000000568e+01", "1")),
        ("-99.9", ("2", "-99.9000015258789", "1")),
        ("-99.9", ("2,5", "-99,90", "1")),
        ("-99,9", ("2.5", "-99.90", "1")),
        ("-99.9", ("2%", "-99.90%", "1%")),
        ("9999", ("2.5", "9,999.000", "1")),
        ("1e30", ("2", "1.000000000000000020E+30", "1")),
        (str(2**60), (2**60 + 1, 2**60, 2**60 - 1)),
        ("-999", ("2020-01-02", "-999.0", "2020-01-01")),
        ("1900-01-01", ("2020-01-02 10:00", "1900-01-01 00:00:00", "2020-01-01 10:00")),
        ("1900-01-01", ("31/01/2020", "01/01/1900", "30/01/2020")),
        ("0:00:00", ("02:00:00", "00:00:00", "01:00:00")),
    ],
)
def test_a_missing_code_is_compared_as_a_value(code, cells):
    assert column(*cells, na=[code]) == [1, -1, 0]


def test_a_value_near_a_missing_code_is_kept():
    assert column("-99.91", "-99.9", "-99.900001", "99.9", na=["-99.9"]) == [0, -1, 1, 2]
    assert column("100000", "1", na=["100000.001"]) == [1, 0]


ABC = {"a": [0, 1, 2], "b": [2, 1, 0], "c": [1, 2, 0]}


@pytest.mark.parametrize(
    "settings",
    [
        {"header": "a b c"},
        {"header": "a,b,c", "delimiter": ","},
        {"header": "a\tb\tc", "delimiter": "\t"},
        {"header": "a b c", "delimiter": ","},
        {"header": "a, b, c"},
        {"header": "here b and a and c are lengths\nrun 7\n\na b c", "fmt": "%8.2f"},
        {"header": "a b c", "footer": "end of 3 rows"},
    ],
    ids=str,
)
@pytest.mark.parametrize("fill", [False, True])
def test_commented_headers(settings, fill):
    file = io.BytesIO()
    np.savetxt(file, np.transpose(list(ABC.values())), **settings)
    assert list(read(file.getvalue(), "a,b,c", fill=fill).values()) == list(ABC.values())
    assert read(file.getvalue(), fill=fill) == ABC


@pytest.mark.parametrize(
    "data, names",
    [
        ("# a b\n1 2 3\n2 1 1\n", ["#", "a", "b"]),
        ("#kids,a\n1,2\n2,1\n", ["#kids", "a"]),
        ("#,a,b\n1,2,3\n2,1,1\n", ["#", "a", "b"]),
        ("# of visits,a\n1,2\n2,1\n", ["# of visits", "a"]),
        ("# made by hand\nx y z\n1 2 3\n2 1 1\n", ["x", "y", "z"]),
        ("2019,2020,2021\n1,2,3\n2,1,1\n", ["2019", "2020", "2021"]),
        ("country,2020,2010\nChad,1,2\nPeru,2,1\n", ["2020", "2010"]),
        ("id,2020-01-31,2020-02-29\nx,1,2\ny,2,1\n", ["2020-01-31", "2020-02-29"]),
        ("Jan 2020,Feb 2020\n1,2\n2,1\n", ["Jan 2020", "Feb 2020"]),
        ("x,y\n1,n\n2,y\n", ["x", "y"]),
        ("EU,NA\n1,2\n2,1\n", ["EU", "NA"]),
    ],
)
def test_unusual_names_are_found(data, names):
    found = read(data)
    assert list(found) == names and found[names[0]] == [0, 1]
    assert read(data, *names) == found


@pytest.mark.parametrize(
    "rows",
    [
        ["$1,$9", "$2,$2", "$3,$3"],
        ["Ann,1 €,9 €", "Bo,2 €,2 €", "Cy,3 €,3 €"],
        ["NA,NA", "2,2", "3,3"],
        ["-Inf,NaN", "2,2", "3,3"],
        ["yes,no", "no,no", "yes,yes"],
        ["5-Jan-2020,1:00 PM", "6-Jan-2020,2:00 PM", "7-Jan-2020,3:00 PM"],
        ["1990,2001", "1985,2010", "1970,1999"],
        ["2020-01-01,2020-01-05", "2020-02-01,2020-02-03", "2020-03-01,2020-03-09"],
    ],
    ids=lambda rows: rows[0],
)
def test_a_first_row_of_data_is_not_taken_for_names(rows):
    for wanted in [(), ("#1", "#2")]:
        with pytest.raises(ValueError, match=r"row 1 holds .*--header 0"):
            read("\n".join(rows), *wanted)
    assert {len(ranks) for ranks in read("\n".join(rows), header=0).values()} == {3}


def test_comments_among_the_data_are_left_out_but_labels_are_kept():
    notes = []
    assert read("# a b\n1 2\n# 5 5\n2 1\n", notes=notes) == {"a": [0, 1], "b": [1, 0]}
    assert notes == ["left out the rows that start with #, as comments"]
    assert read("# a,b\n1,2\n# 5,5\n2,1\n", "b") == {"b": [1, 0]}
    assert read("# rooms\nroom,a\n# 2,5\n# painted\nhall,4\n", "a") == {"a": [1, 0]}
    assert read("# a,b\n1,2\n2,1\n", header=0) == {"V1": [0, 1], "V2": [1, 0]}


def test_numbers_asked_for_as_names_are_not_sought_among_the_data():
    with pytest.raises(ValueError, match="no column '1'"):
        read("a,b\n5,6\n1,2\n7,8\n", "1", "2")
    assert read("0,1\n5,6\n1,7\n", "0", "1") == {"0": [1, 0], "1": [0, 1]}


@pytest.mark.parametrize(
    "data",
    [
        "a b\tc\n1\t3 2\n2 2\t3\n3\t1 1\n",
        "a\tb  c\n1 \t3\t2\n 2 2 3\n3\t\t1\t1\n",
        "a b c\n1\t3\t2\n2\t2\t3\n3\t1\t1\n",
        "a\tb\tc\n1 3 2\n2 2 3\n3 1 1\n",
        "a\tb\tc\n1\t\t3\t\t2\n2\t\t2\t3\n3 \t1\t1\n",
        "'a','b','c'\n1,3,2\n2,2,3\n3,1,1\n",
        "'a' 'b' 'c' 'the name'\n1 3 2 'x y'\n2 2 3 'O''Neil'\n3 1 1 'z'\n",
        "a,b,c,name\n1,3,2,'Lee, A'\n2,2,3,'Roy'\n3,1,1,'Li'\n",
        "a,b,c,name\n1,3,2,'tis\n2,2,3,O'Neil\n3,1,1,dogs'\n",
        "a\tb\tc\tfull name\n1\t3\t2\tA Lee\n2\t2\t3\t\n3\t1\t1\tJo van Dyk\n",
        'a,b,c,text\n1,3,2,"' + "long\n" * 50_000 + '"\n2,2,3,x\n3,1,1,y\n',
    ],
    ids=range(11),
)
def test_rare_dialects(data):
    assert read(data) == read(data, "a", "b", "c") == ABC


def test_a_column_that_cannot_be_ranked_is_left_out_with_its_reason():
    notes = []
    data = "id,a,b,c,when,word\n1,1,3,2,01/02/2024,x\n2,2,2,3,02/01/2024,y\nA3,3,1,1,03/03/2024,z\n"
    assert read(data, notes=notes) == ABC
    assert "row 4, column 'id': 'A3'" in notes[0] and "--date-format" in notes[1] and "'word'" in notes[2]


@pytest.mark.parametrize(
    "data",
    [
        "a,1,2,3\nb,3,2,1\nc,2,3,1\n",
        "gene,s1,s2,s3\na,1,2,3\nb,3,2,1\nc,2,3,1\n",
        "Title\n\n,0,1,2\na,1,2,3\nb,3,2,1\nc,2,3,1\n\nSource: none\n",
        '"s1" "s2" "s3"\n"a" 1 2 3\n"b" 3 2 1\n"c" 2 3 1\n',
        "land;2019;2020;2021;Total\na;1;2;3;6\nb;3,5;2;1;6,5\nc;2;1.234;1;1.237\n",
        "id,s,t,u\na,2020-01-01,2020-01-02,2020-01-03\nb,$3,$2,$1\nc,2,3,1\nkind,x,y,z\n",
        workbook([["", "s1", "s2", "s3"], ["a", 1, 2, 3], ["b", 3, 2, 1], ["c", 2, 3, 1]]),
        pd.DataFrame({"gene": ["a", "b", "c"], "s1": [1, 3, 2], "s2": [2, 2, 3], "s3": [3, 1, 1.0]}).to_parquet(),
        pd.DataFrame(ABC).T.to_parquet(),
    ],
    ids=range(9),
)
def test_variables_in_rows(data):
    assert read(data, transpose=True) == ABC
    assert read(data, "c,a", transpose=True) == {"c": ABC["c"], "a": ABC["a"]}


def test_rows_without_names_and_faults_in_rows():
    assert read("1,2,3\n3,2,1\n", transpose=True) == {"V1": [0, 1, 2], "V2": [2, 1, 0]}
    assert read("id,s,t\n7,2,3\n8,2,1\n", transpose=True, row_names=True) == {"7": [0, 1], "8": [1, 0]}
    with pytest.raises(ValueError, match="'b' in row 3, column 't': 'x' is not a number"):
        read("id,s,t,u\na,2,3,4\nb,2,x,1\n", "b", transpose=True)


def test_commas_inside_numbers_between_spaces():
    rising = [0, 1, 2]
    assert read("1,2 3,5\n1,35 3,6\n2,1 3,9\n", header=0) == {"V1": rising, "V2": rising}
    thousands = "year a b\n2001 1,200 3.5\n2002 1,350 3.6\n2003 12,000 3.7\n"
    assert read(thousands) == read(thousands, "year", "a", "b") == {"year": rising, "a": rising, "b": rising}
    assert read("1, 2\n3, 4\n5, 6\n", header=0) == {"V1": rising, "V2": rising}
    assert read("a,b\n1,2 300\n2,2 400\n3,10 000\n") == {"a": rising, "b": rising}
    with pytest.raises(ValueError, match="at its commas or at its spaces; pass --delimiter"):
        read("1,2 300\n2,2 400\n", header=0)


@pytest.mark.parametrize("heading", ["rownames", "Unnamed: 0", "...1"])
def test_row_names_are_no_variable_unless_asked_for(heading):
    text = f"{heading},a,b\n1990,1,2\n1980,2,1\n"
    assert list(read(text)) == ["a", "b"]
    assert read(text, heading, "a") == {heading: [1, 0], "a": [0, 1]}


@pytest.mark.parametrize("wanted", [(), ("a",)])
@pytest.mark.parametrize(("cells", "levels"), [("1,2\n2,1\n", ()), ("low,high\nhigh,low\n", [["low", "high"]])])
def test_a_row_of_units_points_to_the_option_that_skips_it(wanted, cells, levels):
    text = "a,b\nHow tall (cm)?,How heavy?\n" + cells
    with pytest.raises(ValueError, match="--rows"):
        read(text, *wanted, levels=levels)
    assert read(text, *wanted, levels=levels, rows=range(3, 9))["a"] == [0, 1]
