import io
import json
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import srcov
from srcov.cli.main import main
from srcov.inference.explanations.conditions import value_text

from ..declarations import ROOT

FILE = str(ROOT / "examples" / "data" / "penguins.csv")
PENGUINS = pd.read_csv(FILE)
X, NOISE = np.random.default_rng(0).normal(size=(2, 200))


def explain(x, y, **options):
    return srcov.explain(x, y, **{"n_resamples": 199, "rng": 0} | options)


def test_the_test_is_that_of_independence_test_and_a_seed_fixes_the_rest():
    arguments = PENGUINS.bill_length_mm, PENGUINS.bill_depth_mm
    options = {"strata": PENGUINS.species, "nan_policy": "omit", "n_resamples": 199, "rng": 4}
    found = explain(*arguments, **options)
    assert found.test == srcov.independence_test("tau_star", *arguments, **options)
    assert found.regions == explain(*arguments, **options).regions
    text = " ".join(str(found).split())
    assert "rows with higher bill_length_mm tend to have higher bill_depth_mm" in text and "Left out: 2 rows" in text


def test_a_faint_excess_is_shown_with_enough_digits():
    x, y = np.repeat([[0, 0, 1, 1], [0, 1, 0, 1]], [50_400, 49_600, 49_600, 50_400], axis=1)
    text = " ".join(str(explain(x, y)).split())
    assert "50,400 rows, or 25.2" in text and "would give 25.0" in text and "correlation of 0.01" in text


def test_times_are_short_and_say_their_zone():
    values = np.datetime64("2020-03-01", "ns"), np.timedelta64(-90 * 60 * 10**9, "ns"), np.timedelta64(48, "h"), 4200.0
    assert list(map(value_text, values)) == ["2020-03-01", "-1:30:00", "2 days", "4200"]
    times = pd.Series(pd.date_range("2020-01-01", periods=200, freq="h", tz="Asia/Tokyo"), name="time")
    assert "time (UTC)" in str(explain(times, np.sort(X) + NOISE).regions[0].x)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"alpha": 5}, "alpha"), ({"n_resamples": 9}, "no p-value could"), ({"nan_policy": "propagate"}, "nan_policy")],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        explain(X, NOISE, **options)


@pytest.mark.parametrize(
    "x", [X, X.round(), X > 0, np.where(X > 0, "up", "down"), np.array(list("abc"))[np.digitize(X, [0, 1])]]
)
def test_a_box_holds_its_regions_points_and_awkward_names_are_safe(x):
    name = r"<b>_$\frac{ &$"
    found = explain(pd.Series(x, name=name), (X + NOISE).round(1))
    ax = srcov.plot_dependence(found, Figure().subplots())
    points = ax.collections[1].get_offsets()
    boxes = [box.get_bbox() for box in ax.patches]
    assert [box.count_contains(points) for box in boxes] == [region.count for region in found.regions] != []
    picture = io.BytesIO()
    ax.figure.savefig(picture, format="svg")
    assert ElementTree.fromstring(picture.getvalue()) is not None and ax.get_xlabel() == name
    assert "<b>" not in found._repr_html_() and "&lt;b&gt;" in found._repr_html_()


def test_a_categorys_tiles_are_red_if_it_goes_with_high_values():
    ax = srcov.plot_dependence(explain(np.where(X > -0.5, "up", "down"), X + NOISE), Figure().subplots())
    tiles = ax.collections[0]
    assert [label.get_text() for label in ax.get_xticklabels()] == ["up", "down"]
    assert [path.vertices[0, 0] == 0 for path in tiles.get_paths()] == list(tiles.get_array() > 0)


def command(file, *options):
    assert main(["explain", file, "--seed", "0", "--n-resamples", "199", *options]) == 0


@pytest.mark.filterwarnings("ignore::srcov.ApproximationWarning")
def test_the_command_shows_a_pipes_dates_and_levels_as_they_are_written(capsys, monkeypatch):
    rows = [f"{day}.03.2020;{'mild' if day > 20 else 'cold'}" for day in range(1, 32)]
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO("\n".join(["day;air", *rows]).encode())))
    command("-", "-x", "day", "-y", "air", "--levels", "cold,mild")
    assert re.search(r"day [≤≥] \d+\.03\.2020 and air = (cold|mild)", capsys.readouterr().out)


def test_the_command_gives_the_librarys_answer(capsys, tmp_path):
    given = FILE, "-x", "sex", "-y", "body_mass_g", "--categories", "sex"
    found = explain(PENGUINS.sex, PENGUINS.body_mass_g, nan_policy="omit")
    command(*given, "--plot", str(tmp_path / "map.svg"))
    assert capsys.readouterr().out == f"{found}\n" and "body_mass_g" in (tmp_path / "map.svg").read_text("utf-8")
    command(*given, "--json")
    fields = json.loads(capsys.readouterr().out)
    assert fields["equivalent_correlation"]["low"] == found.equivalent_correlation.low
    assert fields["regions"][0]["x"] == str(found.regions[0].x)
