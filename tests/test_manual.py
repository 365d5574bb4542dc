"""The code in the docstrings, the README and the docs runs, and so does every example."""

import doctest
import importlib
import inspect
import os
import pkgutil
import re
import shlex
import subprocess
import sys

import matplotlib
import nbformat
import pytest
from nbclient import NotebookClient

import srcov
from srcov.cli.main import main

from .declarations import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MODULES = [module.name for module in pkgutil.walk_packages(srcov.__path__, "srcov.")]
EXAMPLES = {
    "penguins.py": "This is tau_star",
    "lexicographic.py": "A τ* extension",
    "tutorial_figures.py --quick": "Wrote tutorial-data-pairs.png",
    "million_rows.py": "method='asymptotic'",
    "conjecture.py": "τ*_P = -5616/1874161",
    "calibration/run.py --quick": "allowing for 5 cases: 0",
    "four_patterns.py": "| 1234 1432 2143 2341 3214 3412 4123 4321 | B | 0.158 |",
    "calibration/powers.py --quick": "Wrong without a warning: 0",
    "calibration/explanations.py --quick": "allowing for 42 rates: 0",
    "calibration/categories.py --quick": "Power for k samples",
    "calibration/stopping.py --quick": "over the number expected",
    "calibration/given.py --quick --tuning": "### Level with other options",
    "causal_graph.py": "srcov: age --- dose, age --- weight, dose --> response, weight --> response\n",
    "large_samples.py --quick": "### Coverage",
    "many_columns/power.py --quick": "Wrote many_columns_power.png",
    "many_columns/calibration.py --quick": "Mutual independence",
    "many_columns/tumours.py": "within each diagnosis",
    "certificates/random_measures.py --quick": "both proved and refuted: 0",
    "certificates/tau_star.py --quick": "checked",
    "benchmarks/run.py --quick": "### The planner",
    "paper/power.py --quick": "Wrote power.png",
    "paper/convergence.py --quick": "Wrote convergence.png",
    "paper/joint_null.py --quick": "Wrote joint_null.png",
}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [page for page in PAGES if blocks(page, language)], ids=lambda page: page.name
    )


@pytest.fixture(autouse=True)
def at_the_root(monkeypatch):
    matplotlib.use("agg")
    monkeypatch.chdir(ROOT)


def test_docstrings():
    results = [doctest.testmod(importlib.import_module(name), extraglobs={"srcov": srcov}) for name in MODULES]
    assert sum(result.failed for result in results) == 0 < sum(result.attempted for result in results)


@pages_with("pycon")
def test_python_in_the_manual(page):
    session = doctest.DocTestParser().get_doctest("\n".join(blocks(page, "pycon")), {}, page.name, str(page), 0)
    assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(session).failed == 0


@pages_with("console")
def test_commands_in_the_manual(page, capsys):
    for exchange in "".join(blocks(page, "console")).split("$ srcov ")[1:]:
        command, _, expected = exchange.partition("\n")
        assert main(shlex.split(command)) == 0
        out, err = capsys.readouterr()
        assert err + out == expected


@pytest.mark.parametrize("example", EXAMPLES)
def test_examples(example, tmp_path):
    script, *arguments = example.split()
    command = [sys.executable, "-X", "utf8", ROOT / "examples" / script, *arguments]
    assert EXAMPLES[example] in subprocess.check_output(command, cwd=tmp_path, encoding="utf-8")


def test_no_example_or_link_is_forgotten():
    scripts = [
        path for path in (ROOT / "examples").rglob("*.py") if re.search(r"__main__|\nprint\(", path.read_text("utf-8"))
    ]
    assert set(scripts) <= {ROOT / "examples" / example.split()[0] for example in EXAMPLES}
    for page in PAGES:
        for target in re.findall(r"\]\(([\w./-]+)[)#]", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"


def test_the_interface_page_lists_every_public_name_with_real_arguments():
    text = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert set(srcov.__all__) <= set(re.findall(r"`(\w+)", text))
    for name, arguments in re.findall(r"`(\w+)\(([^`]+)\)`", text):
        if name != "help":
            assert set(re.findall(r"(?:^|, )(\w+)", arguments)) <= set(
                inspect.signature(getattr(srcov, name)).parameters
            )


def test_the_notebook_shows_every_result_richly():
    notebook = nbformat.read(ROOT / "examples" / "tour.ipynb", as_version=4)
    inline = os.environ | {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    NotebookClient(notebook, resources={"metadata": {"path": ROOT / "examples"}}).execute(env=inline)
    for cell in [cell for cell in notebook.cells if cell.cell_type == "code"][1:]:
        shown = {kind for output in cell.outputs for kind in output.get("data", ())}
        assert shown & {"text/html", "text/latex", "image/png"}, cell.source
