"""Files other than plain text. samples/table.xls and table.ods hold `FRAME`, as written by xlwt and by odfpy."""

import bz2
import datetime
import gzip
import io
import lzma
import zipfile
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet
import pyreadstat
import pytest
import rdata

from .r_objects import NA_INTEGER, r_object, rds
from .reading import read, sample, workbook

DAYS = [datetime.date(2020, 1, day) for day in (2, 3, 1)]
FRAME = pd.DataFrame({"a": [1.234, -99.9, 12], "b": [3, 2, 1], "when": pd.to_datetime(DAYS).as_unit("ns")})
RANKS = {"a": [0, -1, 1], "b": [2, 1, 0], "when": [1, 2, 0]}
CSV = FRAME.to_csv(index=False).encode()
SCALE = ["low", "None", "high"]


def zipped(**members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("__MACOSX/._table.csv", b"\0")
        for name, data in members.items():
            archive.writestr(f"folder/{name}", data)
    return file.getvalue()


@pytest.fixture
def saved(tmp_path):
    def save(write):
        """The bytes that `write` returns, or else writes to the path that it is given."""
        path = tmp_path / "table"
        result = write(str(path))
        return result if isinstance(result, bytes) else path.read_bytes()

    return save


WRITERS = {
    "gzip": lambda path: gzip.compress(CSV),
    "bzip2": lambda path: bz2.compress(CSV),
    "xz": lambda path: lzma.compress(CSV),
    "zip": lambda path: zipped(table=CSV),
    "xlsx": lambda path: workbook([list(FRAME), *FRAME.astype(object).to_numpy().tolist()]),
    "xlsx in zip": lambda path: zipped(table=WRITERS["xlsx"](path)),
    "xls": lambda path: sample("table.xls"),
    "ods": lambda path: sample("table.ods"),
    "parquet": FRAME.to_parquet,
    "parquet of single precision": FRAME.astype({"a": "float32"}).to_parquet,
    "parquet of text": FRAME.astype(str).to_parquet,
    "parquet of decimals": FRAME.assign(a=[Decimal("1.234"), Decimal("-99.900"), Decimal(12)]).to_parquet,
    "feather": FRAME.to_feather,
    "polars feather": pl.from_pandas(FRAME).write_ipc,
    "arrow stream": pl.from_pandas(FRAME).write_ipc_stream,
    "stata 114": lambda path: FRAME.to_stata(path, write_index=False, version=114),
    "stata 118": lambda path: FRAME.astype({"a": "float32"}).to_stata(path, write_index=False, version=118),
    "spss": lambda path: pyreadstat.write_sav(FRAME, path),
    "compressed spss": lambda path: pyreadstat.write_sav(FRAME, path, compress=True),
    "sas transport": lambda path: pyreadstat.write_xport(FRAME, path),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_every_format_gives_the_same_ranks_and_obeys_missing_codes(saved, kind):
    data = saved(WRITERS[kind])
    assert read(data, na=["-99.9"]) == RANKS
    assert read(data, "when,a") == {"when": RANKS["when"], "a": [1, 0, 2]}
    assert read(data, "when", "b", na=["2020-01-03", "1.0"]) == {"when": [1, -1, 0], "b": [1, 0, -1]}


@pytest.mark.parametrize("kind", ["gzip", "xz", "zip", "xlsx", "ods", "parquet", "feather", "stata 118", "spss"])
def test_a_file_cut_short_is_refused(saved, kind):
    data = saved(WRITERS[kind])
    with pytest.raises(ValueError, match=r"damaged|cannot be unpacked"):
        read(data[: len(data) // 2])


def test_an_archive_of_two_tables_is_refused():
    with pytest.raises(ValueError, match="holds 2 files"):
        read(zipped(one=CSV, two=CSV))


def test_times_and_durations_share_a_column_of_a_worksheet():
    cells = [datetime.timedelta(hours=25), datetime.time(0, 18, 10), datetime.timedelta(minutes=-3)]
    assert read(workbook([["a", "b"], *([cell, 1] for cell in cells)]), "a") == {"a": [2, 1, 0]}


def ordered_frame(categories):
    low, middle, high = categories
    return pd.DataFrame({"a": pd.Categorical([high, low, middle, None], categories, ordered=True)})


def polars_enum():
    return pl.DataFrame({"a": pl.Series(["high", "low", "None", None], dtype=pl.Enum(SCALE))})


ORDERED = {
    "parquet": lambda path: ordered_frame(SCALE).to_parquet(path, row_group_size=1),
    "polars parquet": lambda path: polars_enum().write_parquet(path, row_group_size=1),
    "feather": ordered_frame(SCALE).to_feather,
    "polars feather": polars_enum().write_ipc,
}


@pytest.mark.parametrize("kind", ORDERED)
def test_categories_keep_their_stored_order(saved, kind):
    data = saved(ORDERED[kind])
    assert read(data, "a") == read(data, "a", na=["-9"]) == {"a": [2, 0, 1, -1]}
    assert read(data, "a", na=["low"]) == {"a": [1, -1, 0, -1]}


def test_ordered_numbers_keep_their_order_or_are_warned_of(saved):
    frame = ordered_frame([3, 2, 1])
    assert read(saved(frame.to_feather), "a") == {"a": [2, 0, 1, -1]}
    # The Parquet file is the same, byte for byte, whatever the order. So only the user can supply it.
    assert frame.to_parquet() == frame.assign(a=frame["a"].cat.reorder_categories([2, 1, 3])).to_parquet()
    notes = []
    assert read(frame.to_parquet(), "a", notes=notes) == {"a": [0, 2, 1, -1]}
    assert "does not hold their order" in notes.pop()
    assert read(frame.to_parquet(), "a", levels=[["3", "2", "1"]], notes=notes) == {"a": [2, 0, 1, -1]}
    assert not notes


def test_words_whose_order_parquet_has_lost_are_refused():
    with pytest.raises(ValueError, match="--levels"):
        read(ordered_frame(SCALE).to_parquet(use_dictionary=False), "a")


def test_typed_columns_stay_exact_beside_missing_codes():
    table = pa.table(
        {
            "big": [2**60 + 1, 2**60, 2**60 - 1, None],
            "time": pa.array([3, 2, 1, None], pa.timestamp("ns")),
            "lists": [[1], [2], [3], [4]],
        }
    )
    file = io.BytesIO()
    pyarrow.parquet.write_table(table, file)
    assert read(file.getvalue(), na=[str(2**60)]) == {"big": [1, -1, 0, -1], "time": [2, 1, 0, -1]}
    assert read(file.getvalue(), rows=range(2, 4)) == {"big": [1, 0], "time": [1, 0]}


LABELS = {1: "never", 2: "often", 3: "always", 8: "refused"}


def test_spss_missing_codes_and_labels(saved):
    frame = pd.DataFrame({"a": [3, 1, 2, 8, 9, 97.0]})
    declared = {"missing_ranges": {"a": [9, {"lo": 90, "hi": 99}]}, "variable_value_labels": {"a": LABELS}}
    data = saved(lambda path: pyreadstat.write_sav(frame, path, **declared))
    assert read(data, "a") == {"a": [2, 0, 1, 3, -1, -1]}
    assert read(data, "a", na=["Refused"]) == read(data, "a", na=["8"]) == {"a": [2, 0, 1, -1, -1, -1]}
    assert read(data, "a", na=["8"], levels=[["always", "often", "never"]]) == {"a": [0, 2, 1, -1, -1, -1]}


def test_stata_missing_codes_and_labels(saved):
    frame = pd.DataFrame({"a": [3, 1, 2, "a", None]}, dtype=object)
    declared = {"missing_user_values": {"a": ["a"]}, "variable_value_labels": {"a": LABELS | {"a": "skipped"}}}
    data = saved(lambda path: pyreadstat.write_dta(frame, path, **declared))
    assert read(data, "a") == read(data, "a", na=["skipped"]) == {"a": [2, 0, 1, -1, -1]}


def test_the_classes_of_r():
    na = NA_INTEGER
    columns = {
        "level": r_object([3, na, 1, 2], levels=SCALE, class_=["ordered", "factor"]),
        "word": r_object([1, 2, 3, 1], levels=["x", "y", "z"], class_=["factor"]),
        "count": r_object([5, na, -1, 2]),
        "day": r_object([18263.0, 0.0, 18261.0, 18262.0], class_=["Date"]),
        "time": r_object([2.5, np.nan, 0.25, 1.0], class_=["POSIXct", "POSIXt"]),
        "wide": r_object(np.array([2**60, -(2**63), -2, -1]).view(float).tolist(), class_=["integer64"]),
        "answer": r_object([3.0, 9.0, 1.0, 2.0], na_values=[9.0], class_=["haven_labelled_spss", "haven_labelled"]),
    }
    data = gzip.compress(rds(**columns))
    assert read(data, na=["1970-01-01"]) == {name: [2, -1, 0, 1] for name in columns if name != "word"}


def test_a_workspace_of_r(saved):
    tables = {"one": FRAME[["a", "b"]], "two": FRAME[["b", "a"]].rename(columns={"a": "c"})}
    data = saved(lambda path: rdata.write_rda(path, tables))
    assert read(data) == {"a": [1, 0, 2], "b": [2, 1, 0]}
    assert list(read(data, sheet="two")) == ["b", "c"]
