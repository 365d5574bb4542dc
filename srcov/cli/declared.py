"""The measure that a name on the command line stands for."""

import runpy
import sys
import traceback
from argparse import Namespace
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from ..errors import one_of
from ..language.catalogue import look_up
from ..language.measures.algebra import Measure
from .arguments import DEFAULT_MEASURE
from .output import note


def measure_name(given: Namespace) -> str:
    """What the output calls the measure: its name in the catalogue, or else as it was typed."""
    name = DEFAULT_MEASURE if given.measure is None else given.measure
    if name.endswith(".py"):
        raise ValueError(f"name the variable too, as in {name}:mu")
    return name if ":" in name else look_up(name, "the measure").name


def named_measure(given: Namespace) -> Measure | str:
    """A catalogue name, or the measure in ``file.py:variable``."""
    name = measure_name(given)
    file, colon, variable = name.rpartition(":")  # The last colon, as a Windows path has one too.
    if not colon:
        return name
    variables = _run(file)
    measures = {key: value for key, value in variables.items() if isinstance(value, Measure)}
    if variable in variables and variable not in measures:
        raise ValueError(f"{variable} in {file} is no measure; declare one with srcov.SRC(indicator, group=H)")
    if not measures:
        raise ValueError(f"{file} declares no measure")
    return measures[one_of(variable, f"the variable of {file}", measures)]


def _run(file: str) -> dict[str, Any]:
    """Run a Python file as an import would, and return its variables."""
    if not Path(file).is_file():
        raise ValueError(f"there is no file {file}")
    sys.path.insert(0, str(Path(file).resolve().parent))
    try:
        with redirect_stdout(sys.stderr):  # What it prints must not spoil the JSON.
            return runpy.run_path(file)
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
        where = f"{file}, line {lines[-1]}" if lines else file
        raise ValueError(f"{where}: {type(error).__name__}: {error}") from error
    finally:
        del sys.path[0]


def recommend_measure(given: Namespace, dims: tuple[int, int]) -> None:
    """Tell a user who has left the measure to us that the default is not the best for several columns."""
    if given.measure is None and dims != (1, 1):
        note(
            f"with several columns the default measure, {DEFAULT_MEASURE}, can be negative and can miss dependence; "
            "--measure orthant is recommended"
        )
