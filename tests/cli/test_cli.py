import csv
import gzip
import io
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import srcov
from srcov.cli.main import main
from srcov.cli.output import write_csv

from ..declarations import ROOT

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
    assert f"value     {value:.6g}" in run("estimate", FILE, *SIDES)[1]


def test_covariates_reach_the_library(run):
    given = "--given", "species,body_mass_g", "--categories", "species", "--measure", "tau", "--json", "--seed", "3"
    found = srcov.independence_test("tau", *X.T.values, given=PENGUINS[["species", Y.name]], nan_policy="omit", rng=3)
    test = json.loads(run("test", FILE, "-x", "bill_length_mm", "-y", "bill_depth_mm", *given)[1])
    assert (test["statistic"], test["pvalue"], test["n"]) == (found.statistic, found.pvalue, 342)
    table = json.loads(run("pairwise", FILE, *given)[1])
    assert table["columns"] == [*X.columns, "flipper_length_mm", "year"]
    assert table["statistic"][0][1] == pytest.approx(found.statistic)


def test_a_seed_fixes_the_test_for_any_jobs(run):
    arguments = "test", FILE, "-x", "year", "-y", "body_mass_g", "--method", "permutation", "--json", "--seed", "3"
    found = srcov.independence_test("tau_star", PENGUINS["year"], Y, method="permutation", nan_policy="omit", rng=3)
    for jobs in "12":
        printed = json.loads(run(*arguments, "--jobs", jobs)[1])
        assert printed == {"statistic": found.statistic, "pvalue": found.pvalue, "n": 342, "method": "permutation"}


def test_a_measure_from_a_file(run):
    report = json.loads(run("check", "mine.py:mine", "--json")[1])
    assert (report["known_form"], report["known_factor"], report["degeneracy_order"]) == ("tau", "2", 1)
    assert (report["nonnegative"], report["consistent"]) == (False, False)
    assert json.loads(run("check", "Tau*", "--json")[1])["consistent_continuous"] is True
    assert run("check", "D", "--dims", "2,1", "--latex")[1] == srcov.check("D", (2, 1)).to_latex()


def test_pairwise_writes_a_matrix_and_a_picture(run, tmp_path):
    assert run("pairwise", FILE, "--measure", "D", "--output", "out.csv", "--plot", "out.png")[:2] == (0, "")
    expected = srcov.pairwise("D", PENGUINS.select_dtypes("number"), nan_policy="omit").statistic
    pd.testing.assert_frame_equal(pd.read_csv("out.csv", index_col=0), expected, rtol=1e-12, atol=0)
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


def test_pairwise_lists_the_top_pairs_and_takes_columns_to_go_against(run):
    numbers = PENGUINS.select_dtypes("number")
    others = numbers.drop(columns=Y.name)
    options = {"nan_policy": "omit", "pvalues": True, "rng": 0}
    against = "pairwise", FILE, "--against", Y.name, "--pvalues", "--seed", "0"
    printed, expected = json.loads(run(*against, "--json")[1]), srcov.pairwise("tau_star", others, Y, **options)
    assert (printed["rows"], printed["columns"]) == (list(others), [Y.name])
    assert printed["adjusted_pvalue"] == expected.adjusted_pvalue.to_numpy().tolist()
    assert [line.split()[:2] for line in run(*against)[1].splitlines()[1:]] == [[name, Y.name] for name in others]
    assert run("pairwise", FILE, "--columns", "year", "--against", Y.name)[1].split()[:2] == [Y.name, "year"]

    assert run(*against, "--top", "2", "--output", "out.csv")[:2] == (0, "")
    expected = srcov.strongest_pairs("tau_star", others, Y, top=2, **options).to_frame()
    pd.testing.assert_frame_equal(pd.read_csv("out.csv"), expected)
    top = json.loads(run("pairwise", FILE, "--top", "1", "--json")[1])
    assert (top["x"], top["y"], top["n_pairs"], top["n"]) == (["flipper_length_mm"], [Y.name], 10, [342])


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
        (["estimate", FILE, *SIDES, "--clusters", "island"], 2, "--clusters needs --interval"),
        (["estimate", FILE, *SIDES, "--interval", "--confidence-level", "95"], 2, "such as 0.95"),
        (["pairwise", FILE, "--adjust", "holm"], 2, "--adjust needs --pvalues"),
        (["pairwise", FILE, "--top", "3", "--plot", "a.png"], 2, "not allowed with"),
        (["pairwise", FILE, "--against", "yaer"], 1, "Did you mean 'year'"),
        (["test", FILE, *SIDES, "--strata", "speces"], 1, "Did you mean 'species'"),
        (["estimate", FILE, *SIDES, "--measure", "kendall"], 1, "--measure tau --standardize"),
        (["estimate", FILE, *SIDES, "--rows", "6-99", "--n-samples", "9"], 1, "--n-samples needs --engine subsample"),
        (["estimate", FILE, "-x", "engine=fast", "-y", "year"], 1, "no column 'engine=fast'"),
        (["check", "D", "--dims", "2"], 2, "such as 2,1"),
        (["estimate", "nowhere.csv", *SIDES], 1, "nowhere.csv: No such file"),
        (["estimate", FILE, "-x", "bill_lenght_mm", "-y", "year"], 1, "Did you mean 'bill_length_mm'"),
        (["estimate", FILE, "-x", "species", "-y", "year"], 1, "row 2, column 'species'"),
        (["estimate", FILE, *SIDES, "--measure", "tau_stra"], 1, "Did you mean 'tau_star'"),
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
        ("pyreadstat", b"<stata_dta>", [], "files"),
        ("rdata", b"X\n\0\0\0\3", [], "files"),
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


PAIR = ["-x", "bill_depth_mm", "-y", "body_mass_g"]
DEPTH = PENGUINS["bill_depth_mm"]


def printed(run, *arguments):
    status, out, err = run(*arguments, "--json")
    assert status == 0, err
    return json.loads(out)


def test_strata_are_crossed_and_rows_without_one_are_dropped(run):
    arguments = "test", FILE, *PAIR, "--strata", "species,sex", "--measure", "tau", "--seed", "0"
    rows = PENGUINS.dropna()
    expected = srcov.independence_test(
        "tau", rows["bill_depth_mm"], rows[Y.name], strata=rows[["species", "sex"]], rng=0
    )
    found = printed(run, *arguments)
    assert (found["statistic"], found["pvalue"], found["n"]) == (expected.statistic, expected.pvalue, 333)
    assert found["statistic"] > 0  # Over all species together it is negative.
    assert "dropped 11 of 344 rows" in run(*arguments)[2]


def test_clusters_and_series_reach_the_library(run, tmp_path):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(120, 2)), columns=["a", "b"])
    frame["family"] = [f"f{row // 3}" for row in range(120)]
    frame.to_csv(tmp_path / "families.csv", index=False)
    arguments = "families.csv", "-x", "a", "-y", "b", "--measure", "tau", "--seed", "0"
    data = "tau", frame["a"], frame["b"]

    pvalues = {printed(run, "test", *arguments)["pvalue"]}
    for option, setting in [
        (["--serial"], {"serial": True}),
        (["--clusters", "family"], {"clusters": frame["family"]}),
    ]:
        pvalue = printed(run, "test", *arguments, *option)["pvalue"]
        assert pvalue == srcov.independence_test(*data, rng=0, **setting).pvalue
        pvalues.add(pvalue)
    assert len(pvalues) == 3
    interval = printed(run, "estimate", *arguments, "--interval", "--clusters", "family")
    assert (interval["low"], interval["high"]) == tuple(srcov.confidence_interval(*data, clusters=frame["family"]))


def test_an_interval(run):
    arguments = "estimate", FILE, *PAIR, "--measure", "tau"
    found = printed(run, *arguments, "--interval", "--confidence-level", "0.9")
    assert (found["low"], found["high"]) == tuple(srcov.confidence_interval("tau", DEPTH, Y, 0.9, nan_policy="omit"))
    assert found.items() > printed(run, *arguments).items()


def test_the_kind_of_statistic_is_shown_unless_it_is_u(run):
    value = srcov.estimate("tau", DEPTH, Y, statistic="v", nan_policy="omit").value
    chosen = "--measure", "TAU", "--statistic", "v"
    assert printed(run, "estimate", FILE, *PAIR, *chosen)["value"] == value
    assert printed(run, "test", FILE, *PAIR, *chosen)["statistic"] == value
    matrix = printed(run, "pairwise", FILE, "--columns", "bill_depth_mm,body_mass_g", *chosen)
    assert (matrix["statistic"][0][1], matrix["kind"]) == (value, "v")
    lines = [line.split() for line in run("estimate", FILE, *PAIR, *chosen)[1].splitlines()]
    assert ["measure", "tau"] in lines and ["kind", "v"] in lines
    assert "kind" not in run("estimate", FILE, *PAIR, "--measure", "tau")[1]
    assert printed(run, "estimate", FILE, *SIDES, "--measure", "orthant")["kind"] == "hybrid"


def test_orthant_is_recommended_only_for_several_columns_and_no_chosen_measure(run):
    assert "--measure orthant" in run("estimate", FILE, *SIDES)[2]
    assert "orthant" not in run("estimate", FILE, *SIDES, "--measure", "tau_star_p")[2]
    assert "orthant" not in run("estimate", FILE, *PAIR)[2]


def test_pairwise_within_strata_and_with_variables_in_rows(run, tmp_path):
    rows = PENGUINS.dropna()[::6][["year", "bill_depth_mm", "body_mass_g", "bill_length_mm"]]
    rows.to_csv(tmp_path / "columns.csv", index=False)
    rows.T.to_csv(tmp_path / "rows.csv", header=False)
    options = (
        "--measure",
        "tau",
        "--pvalues",
        "--adjust",
        "holm",
        "--strata",
        "year",
        "--seed",
        "0",
        "--n-resamples",
        "99",
    )
    found = printed(run, "pairwise", "columns.csv", *options)
    expected = srcov.pairwise(
        "tau", rows.iloc[:, 1:], pvalues=True, adjust="holm", strata=rows["year"], rng=0, n_resamples=99
    )
    assert found["columns"] == expected.columns
    np.testing.assert_array_equal(np.array(found["adjusted_pvalue"], float), expected.adjusted_pvalue)
    assert printed(run, "pairwise", "rows.csv", "--transpose", *options) == found


def test_a_negative_code_needs_no_equals_sign(run, tmp_path):
    (tmp_path / "data.gz").write_bytes(gzip.compress(b"a,b\n1,1\n2,2\n-1E+30,3\n"))
    found = printed(run, "estimate", "data.gz", "-x", "a", "-y", "b", "--measure", "tau", "--na", "-1e30")
    assert (found["value"], found["n"]) == (1, 2)


def test_the_library_speaks_python_again_after_a_command(run):
    run("estimate", FILE, *PAIR, "--n-samples", "9")
    with pytest.raises(ValueError, match='n_samples needs engine="subsample"'):
        srcov.estimate("tau", [1, 2], [1, 2], n_samples=9)


@pytest.mark.parametrize("page", ["cp1252", "cp437"])
def test_output_is_spelt_out_on_a_legacy_code_page(tmp_path, monkeypatch, page):
    streams = {name: io.TextIOWrapper(io.BytesIO(), page) for name in ("stdout", "stderr")}
    for name, stream in streams.items():
        monkeypatch.setattr(sys, name, stream)
    (tmp_path / "data.csv").write_text("θ₁,ψ\n1,2\n2,1\n,3\n", encoding="utf-8")
    assert main(["check", "tau"]) == main(["pairwise", str(tmp_path / "data.csv"), "--measure", "tau"]) == 0
    for stream in streams.values():
        stream.seek(0)
        text = stream.read()
        assert "theta1" in text and "\\u" not in text


def test_a_small_file_loads_no_heavy_library():
    program = f"""
import sys
from srcov.cli.main import main
assert main(["estimate", {FILE!r}, *{PAIR!r}]) == 0
heavy = {{"pyarrow", "pandas", "narwhals", "matplotlib", "sympy", "z3", "scipy.stats", "srcov.report"}}
assert not heavy & set(sys.modules), heavy & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_the_combined_test_shows_its_parts(capsys):
    assert main(["test", FILE, "-x", "bill_length_mm", "-y", "year", "--measure", "orthant", "--seed", "0"]) == 0
    printed = dict(line.split(maxsplit=1) for line in capsys.readouterr().out.splitlines())
    assert all(0 < float(printed[f"pvalue_{part}"]) < 1 for part in ("broad", "orthant", "local"))


def test_names_that_a_spreadsheet_would_convert_get_an_apostrophe(tmp_path):
    converted = ["SEPT2", "MARCH1", "Dec 2020", "1-Mar", "$5", "5 €", "9 AM", "2310009E13", "#REF!"]
    kept = ["x1", "V1", "BRCA1", "p53", "May", "MARK2", "DECR1", "5a", "$ spent"]
    write_csv(tmp_path / "out.csv", [converted, kept])
    with open(tmp_path / "out.csv", encoding="utf-8-sig") as file:
        assert list(csv.reader(file)) == [["'" + name for name in converted], kept]
