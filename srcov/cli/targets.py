"""The files that a command writes: those of --output and --plot."""

from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..errors import import_extra, one_of


def check_targets(given: Namespace) -> None:
    """Refuse before the work what would fail, or do harm, after it."""
    taken = {Path(given.file).resolve()}
    for path in [Path(name) for name in (getattr(given, "output", None), given.plot) if name]:
        if path.resolve() in taken:
            raise ValueError(f"{path} is named twice, and would be overwritten; choose another name")
        if not path.parent.is_dir():
            raise ValueError(f"cannot write {path}: there is no folder {path.parent}")
        taken.add(path.resolve())
    if given.plot:
        import_extra("matplotlib", "plot", "--plot")
        one_of(Path(given.plot).suffix.lower(), "the ending of --plot", (".png", ".pdf", ".svg"))


def save_picture(draw: Callable[[], Any], path: str) -> None:
    """`draw` returns the axes that it has made."""
    pyplot = import_extra("matplotlib.pyplot", "plot", "--plot")
    pyplot.switch_backend("agg")  # It needs no screen.
    figure = draw().figure
    figure.savefig(path, dpi=150)
    pyplot.close(figure)
