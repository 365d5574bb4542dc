"""Text and unordered categories, from every container and from files."""

import json

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import srcov
from srcov.cli.arguments import read_arguments
from srcov.cli.inputs import read_sides, read_variables
from srcov.cli.main import main
from srcov.data.columns import read_columns

LABELS = ["oats", "rye", None, "rye", "oats", "rye", "corn"]
CONTAINERS = {
    "list": LABELS,
    "list with NaN": [label or np.nan for label in LABELS],
    "masked": np.ma.array([label or "x" for label in LABELS], mask=[label is None for label in LABELS]),
    "NumPy strings": np.array(LABELS, np.dtypes.StringDType(na_object=None)),
    "pandas": pd.Series(LABELS),
    "pandas strings": pd.Series(LABELS, dtype="string"),
    "pandas categories": pd.Categorical(LABELS, ["unused", "corn", "oats", "rye"]),
    "polars": pl.Series(LABELS),
    "polars categories": pl.Series(LABELS, dtype=pl.Categorical),
    "Arrow": pa.array(LABELS),
    "Arrow chunks": pa.chunked_array([pa.array(some).dictionary_encode() for some in (LABELS[:3], LABELS[3:])]),
}


@pytest.mark.parametrize("container", CONTAINERS)
def test_every_container_gives_the_same_codes(container):
    (column,) = read_columns(CONTAINERS[container], "x", unordered=True)
    assert (column.unordered, column.categories) == (True, ["rye", "oats", "corn"])
    assert column.values[~column.missing].tolist() == [1, 0, 0, 1, 0, 2]
    assert column.missing.tolist() == [label is None for label in LABELS]


def test_numbers_beside_text_stay_numbers():
    text, numbers = read_columns([("a", 10), ("a", 9.5), ("b", 2)], "x", unordered=True)
    assert (text.unordered, numbers.unordered, numbers.values.tolist()) == (True, False, [10, 9.5, 2])


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["1.5", "2e3", "n/a"] * 3, "looks like numbers"),
        (["$1,200", "-3%"] * 3, "looks like numbers"),
        (np.array([b"2024-01-31", b"2024-02-01T10:00"] * 3), "looks like numbers or dates"),
        (["Ann", "Bo", "Cy", "Di", "Di"], "hardly repeats.*4 different values in 5 rows"),
        ([1.5, "n/a", 2] * 3, "text among other values, such as 1.5"),
    ],
)
def test_text_that_is_unlikely_to_be_categories_is_refused(cells, message):
    with pytest.raises(TypeError, match=message):
        srcov.estimate("orthant", cells, range(len(cells)))
    assert read_columns(pd.Series(list(cells), dtype="category"), "x", unordered=True)[0].unordered


def test_labels_with_digits_are_categories():
    assert read_columns(["E1", "e2", "3a", "4"] * 2, "x", unordered=True)[0].unordered


FRAME = pd.DataFrame(
    {
        "crop": ["oats", "rye", None, "corn", "rye", "rye"] * 5,
        "farm": [7, 3, 3, 12, 5] * 6,
        "rain": [np.nan, *range(29)],
        "mass": np.arange(30) * 7 % 11,
    }
)
WRITERS = {
    "csv": lambda path: FRAME.to_csv(path, index=False),
    "xlsx": lambda path: FRAME.to_excel(path, index=False),
    "parquet": FRAME.to_parquet,
    "feather": FRAME.astype({"crop": "category"}).to_feather,
    "dta": lambda path: FRAME.astype({"crop": "category"}).to_stata(path, write_index=False),
}


@pytest.fixture
def file(tmp_path, request):
    kind = getattr(request, "param", "csv")
    WRITERS[kind](path := tmp_path / f"farms.{kind}")
    return str(path)


@pytest.mark.parametrize("file", WRITERS, indirect=True)
def test_the_command_line_equals_the_library(file, capsys):
    frame = FRAME.astype({"farm": "category"})
    options = ["--categories", "crop,farm", "--measure", "orthant", "--json"]
    assert main(["estimate", file, "-x", "crop,farm", "-y", "mass", *options]) == 0
    expected = srcov.estimate("orthant", frame[["crop", "farm"]], frame["mass"], nan_policy="omit")
    assert json.loads(capsys.readouterr().out)["value"] == expected.value
    assert main(["pairwise", file, *options]) == 0
    expected = srcov.pairwise("orthant", frame, nan_policy="omit")
    assert json.loads(capsys.readouterr().out)["statistic"] == expected.statistic.to_numpy().tolist()


def test_two_spellings_of_a_category_are_noted(tmp_path, capsys):
    FRAME.assign(crop=["rye", "rye", "Rye."] * 10).to_csv(path := tmp_path / "farms.csv", index=False)
    assert main(["estimate", str(path), "-x", "crop", "-y", "mass", "--categories", "crop"]) == 0
    assert "'rye' and 'Rye.' are two categories" in capsys.readouterr().err


def test_a_stored_category_is_no_mark_for_missing(tmp_path, capsys):
    FRAME.assign(crop=pd.Categorical(["None", "some"] * 15)).to_parquet(path := tmp_path / "farms.parquet")
    assert main(["estimate", str(path), "-x", "crop", "-y", "mass", "--categories", "crop", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["n"] == 30


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("test -x crop -y mass --measure orthant", "Name it in --categories"),
        ("test -x farm -y mass --categories farm", "column 'farm' has 4 unordered categories"),
        ("pairwise --categories crop", "Use --measure orthant"),
        ("test -x farm -y mass --categories crops", "Did you mean 'crop'"),
        ("pairwise --columns rain,mass --given rain", "cannot be among --columns"),
    ],
)
def test_errors_name_the_options(file, arguments, message, capsys):
    assert main([*arguments.split(), file]) == 1
    assert message in capsys.readouterr().err


def test_covariates_are_read_with_their_names_and_without_their_missing_rows(file):
    given = ["--given", "crop,rain", "--categories", "crop"]
    sides = read_sides(read_arguments(["test", file, "-x", "farm", "-y", "mass", *given]))
    variables = read_variables(read_arguments(["pairwise", file, *given]))
    assert [column.name for column in variables.columns] == ["farm", "mass"]
    complete = FRAME.dropna()
    for design, mass in ((sides.design, sides.y[0]), (variables.design, variables.columns[1])):
        crop, rain = read_columns(design["given"], "given", unordered=True)
        assert (crop.name, crop.unordered, rain.name, rain.unordered) == ("crop", True, "rain", False)
        assert [crop.categories[code] for code in crop.values] == complete["crop"].tolist()
        assert mass.values.argsort(kind="stable").tolist() == complete["mass"].argsort(kind="stable").tolist()
    assert sides.left_out["with a missing value"] == 6
    assert read_sides(read_arguments(["test", file, "-x", "farm", "-y", "mass"])).design == {}
