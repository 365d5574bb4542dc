"""The measure that a name on the command line stands for."""

import runpy
import sys
import traceback
from contextlib import redirect_stdout
from pathlib import Path

from ..errors import one_of
from ..measures.algebra import Measure
from ..measures.catalogue import NAMES


def named_measure(name: str) -> Measure | str:
    """A catalogue name, or the measure in ``file.py:variable``. The file is run, as an import would run it."""
    file, colon, variable = name.rpartition(":")
    if name.endswith(".py"):
        raise ValueError(f"name the variable too, as in {name}:mu")
    if not colon:
        return one_of(name, "the measure", NAMES)
    if not Path(file).is_file():
        raise ValueError(f"there is no file {file}")
    sys.path.insert(0, str(Path(file).resolve().parent))
    try:
        with redirect_stdout(sys.stderr):  # What it prints must not spoil the JSON.
            variables = runpy.run_path(file)
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
        raise ValueError(f"{file}{f', line {lines[-1]}' if lines else ''}: {type(error).__name__}: {error}") from error
    finally:
        del sys.path[0]
    measures = {key: value for key, value in variables.items() if isinstance(value, Measure)}
    if variable in variables and variable not in measures:
        raise ValueError(f"{variable} in {file} is no measure; declare one with srcov.SRC(indicator, group=H)")
    if not measures:
        raise ValueError(f"{file} declares no measure")
    return measures[one_of(variable, f"the variable of {file}", measures)]
