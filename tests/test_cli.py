import csv
import json
import subprocess
import sys

import pandas as pd
import pytest

import srcov
from srcov.cli.main import main

from .declarations import ROOT

FILE = str(ROOT / "examples" / "data" / "penguins.csv")
PENGUINS = pd.read_csv(FILE)
SIDES = ["-x", "bill_length_mm,bill_depth_mm", "-y", "body_mass_g"]
X, Y = PENGUINS[["bill_length_mm", "bill_depth_mm"]], PENGUINS["body_mass_g"]
DECLARATION = """
import srcov
from sympy.combinatorics import SymmetricGroup
print("declaring")
w = srcov.points(2)
mine = srcov.SRC(w[0] < w[1], group=SymmetricGroup(2), scale=2)
"""


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(DECLARATION)
    (tmp_path / "broken.py").write_text("import srcov\nsrcov.points(0)\n")
    return lambda *arguments: (main(arguments), *capsys.readouterr())


def test_estimate_equals_the_library_and_counts_dropped_rows(run):
    status, out, err = run("estimate", FILE, *SIDES, "--json")
    value = srcov.estimate("tau_star_p", X, Y, nan_policy="omit").value
    assert (status, json.loads(out)) == (0, {"value": value, "n": 342, "engine": "specialized"})
    assert "dropped 2 of 344 rows" in err
    assert f"value    {value:.6g}" in run("estimate", FILE, *SIDES)[1]


def test_a_seed_fixes_the_test_for_any_jobs(run):
    arguments = "test", FILE, "-x", "year", "-y", "body_mass_g", "--method", "permutation", "--json", "--seed", "3"
    found = srcov.independence_test("tau_star", PENGUINS["year"], Y, method="permutation", nan_policy="omit", rng=3)
    for jobs in "12":
        printed = json.loads(run(*arguments, "--jobs", jobs)[1])
        assert printed == {"statistic": found.statistic, "pvalue": found.pvalue, "n": 342, "method": "permutation"}


def test_a_measure_from_a_file(run):
    report = json.loads(run("check", "mine.py:mine", "--json")[1])
    assert (report["known_form"], report["known_factor"], report["degeneracy_order"]) == ("tau", "2", 1)
    assert run("check", "D", "--dims", "2,1", "--latex")[1] == srcov.check("D", (2, 1)).to_latex()


def test_pairwise_writes_a_matrix_and_a_picture(run, tmp_path):
    assert run("pairwise", FILE, "--measure", "D", "--output", "out.csv", "--plot", "out.png")[:2] == (0, "")
    expected = srcov.pairwise("D", PENGUINS.select_dtypes("number"), nan_policy="omit").statistic
    pd.testing.assert_frame_equal(pd.read_csv("out.csv", index_col=0), expected, rtol=1e-12, atol=0)
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


def test_names_stay_text_in_a_spreadsheet_and_on_a_terminal(run, tmp_path):
    (tmp_path / "odd.csv").write_text("=1+1,@é,1-2,a\x1b[2J\n" + "1,2,3,4\n2,1,3,5\n3,3,3,1\n", encoding="utf-8")
    arguments = "pairwise", "odd.csv", "--header", "1", "--measure", "tau"
    assert "\x1b" not in run(*arguments)[1]
    assert run(*arguments, "--pvalues", "--output", "out.csv")[0] == 0
    rows = list(csv.reader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines()))
    assert [row[:2] for row in rows[:3]] == [["x", "y"], ["'=1+1", "'@é"], ["'=1+1", "'1-2"]]
    assert len(rows) == 7 and float(rows[3][2]) == -1 / 3
    status, out, err = run(*arguments, "--standardize", "--json")
    assert json.loads(out)["statistic"][2] == [None] * 4 and "warning: cannot standardize" in err and status == 0


@pytest.mark.parametrize(
    "arguments, status, message",
    [
        ([], 2, "COMMAND"),
        (["estimate", FILE, "-x", "year"], 2, "required: -y"),
        (["estimate", FILE, *SIDES, "--mesure", "D"], 2, "did you mean --measure"),
        (["estimate", FILE, *SIDES, "--jobs", "0"], 2, "--jobs: expected"),
        (["check", "D", "--dims", "2"], 2, "such as 2,1"),
        (["estimate", "nowhere.csv", *SIDES], 1, "nowhere.csv: No such file"),
        (["estimate", FILE, "-x", "bill_lenght_mm", "-y", "year"], 1, "Did you mean 'bill_length_mm'"),
        (["estimate", FILE, "-x", "species", "-y", "year"], 1, "row 2, column 'species'"),
        (["estimate", FILE, *SIDES, "--measure", "taustar"], 1, "Did you mean 'tau_star'"),
        (["estimate", FILE, *SIDES, "--rows", "2-4"], 1, "too few"),
        (["estimate", FILE, *SIDES, "--rows", "6-99", "--measure", "tau"], 1, "dimension 1"),
        (
            ["estimate", FILE, *SIDES, "--rows", "6-99", "--max-seconds", "1e-9"],
            1,
            "--engine subsample --n-samples 100000",
        ),
        (["estimate", FILE, *SIDES, "--encoding", "klingon"], 1, "no known text encoding"),
        (["check", "mine.py:mien"], 1, "Did you mean 'mine'"),
        (["check", "mine.py"], 1, "name the variable"),
        (["check", "broken.py:mu"], 1, "broken.py, line 2: ValueError"),
        (["pairwise", "mine.py", "--output", "mine.py"], 1, "overwritten"),
        (["pairwise", FILE, "--plot", "no/where.png"], 1, "no folder"),
    ],
)
def test_a_mistake_gets_one_line(run, arguments, status, message):
    found, out, err = run(*arguments)
    (line,) = err.removeprefix("declaring\n").splitlines()
    assert (found, out) == (status, "") and line.startswith("srcov: error: ") and message in line


@pytest.mark.parametrize(
    "module, start, arguments, extra",
    [
        ("matplotlib", b"", ["--plot", "a.png"], "plot"),
        ("openpyxl", b"PK\3\4", [], "files"),
        ("pyarrow.parquet", b"PAR1\0", [], "files"),
    ],
)
def test_a_missing_extra_is_named(run, tmp_path, monkeypatch, module, start, arguments, extra):
    monkeypatch.setitem(sys.modules, module, None)
    (tmp_path / "data").write_bytes(start)
    status, _, err = run("pairwise", "data", *arguments)
    assert status == 1 and f".[{extra}]" in err


def test_the_module_reads_standard_input():
    command = [sys.executable, "-m", "srcov", "estimate", "-", "-x", "a", "-y", "b", "--json"]
    out = subprocess.check_output(command, input="a;b\r\n1;1\r\n2;3\r\n3;2\r\n4;4\r\n".encode("utf-16"))
    assert json.loads(out)["value"] == -1 / 3
