"""The layout that docs/architecture.md promises. The direction of imports between rooms is lint-imports' job."""

import ast
import inspect
from graphlib import TopologicalSorter
from importlib.util import resolve_name

import pytest

import srcov

from .declarations import ROOT

TREES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): ast.parse(path.read_text("utf-8"))
    for path in (ROOT / "srcov").rglob("*.py")
}
NAMED_TUPLE_METHODS = {"_replace", "_asdict", "_fields"}


def is_private(name):
    return name.startswith("_") and not name.endswith("_") and name not in NAMED_TUPLE_METHODS


def own_imports(module):
    """(module, name) for everything that it imports from srcov, inside functions too."""
    package = module.rpartition(".")[0]
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.ImportFrom) and node.level:
            source = resolve_name("." * node.level + (node.module or ""), package)
            yield from ((source, alias.name) for alias in node.names)


def defined_names(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef):
            yield node.name
        elif isinstance(getattr(node, "ctx", None), ast.Store):
            yield getattr(node, "id", None) or getattr(node, "attr", None)


def test_no_module_uses_the_private_names_of_another():
    defined = {module: set(defined_names(tree)) for module, tree in TREES.items()}
    anywhere = set().union(*defined.values())
    trespasses = []
    for module, tree in TREES.items():
        trespasses += [(module, name) for _, name in own_imports(module) if is_private(name)]
        attributes = {node.attr for node in ast.walk(tree) if isinstance(node, ast.Attribute)}
        trespasses += [(module, name) for name in attributes & anywhere - defined[module] if is_private(name)]
    assert trespasses == []


def test_no_imports_form_a_circle():
    graph = {
        module: {f"{source}.{name}" if f"{source}.{name}" in TREES else source for source, name in own_imports(module)}
        for module in TREES
    }
    assert set(TopologicalSorter(graph).static_order()) >= set(TREES)  # It raises CycleError on a circle.


@pytest.mark.parametrize("name", [name for name in srcov.__all__ if inspect.isfunction(getattr(srcov, name))])
def test_a_docstring_stands_alone(name):
    function = getattr(srcov, name)
    text = inspect.getdoc(function)
    for section in ("Parameters", "Returns", "Examples"):
        assert f"\n{section}\n---" in text
    headings = [line.partition(" : ")[0].lstrip("*") for line in text.partition("\nParameters\n")[2].splitlines()]
    described = {word for heading in headings if not heading.startswith(" ") for word in heading.split(", ")}
    assert set(inspect.signature(function).parameters) <= described
