"""``srcov explain``."""

import io
import shutil
import sys
from argparse import Namespace
from contextlib import redirect_stderr, suppress
from dataclasses import asdict, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from ...data.sample import ranks_with_gaps
from ...data.values import Column
from ...report.explanation import Explanation, explain
from ..declared import named_measure
from ..inputs import Sides, read_sides
from ..options import library_arguments
from ..output import print_json, print_text
from ..targets import check_targets, save_picture


def run(given: Namespace) -> None:
    check_targets(given)
    measure = None if given.measure is None else named_measure(given)
    sides = _read_in_own_units(given)
    arguments = library_arguments(given, "alpha", "confidence_level")
    found = explain(sides.x, sides.y, measure=measure, **sides.design, **arguments)
    found = replace(found, study=sides.described(found.study, found.measure))
    if given.plot:
        from ...plots.dependence import plot_dependence

        save_picture(lambda: plot_dependence(found), given.plot)
    if given.json:
        print_json(_fields(found))
    else:
        print_text(str(found))


def _read_in_own_units(given: Namespace) -> Sides:
    """The readers keep only the order of a column's cells. So the file is read again, as text, for what they say."""
    with TemporaryDirectory() as folder:
        if given.file == "-" and not sys.stdin.isatty():  # A pipe can be read only once.
            given = Namespace(**vars(given) | {"file": str(Path(folder, "input"))})
            with open(given.file, "wb") as copy:
                shutil.copyfileobj(sys.stdin.buffer, copy)
        sides = read_sides(given)
        with redirect_stderr(io.StringIO()):  # Its notes have been given.
            texts = read_sides(Namespace(**vars(given) | {"categories": given.x + given.y}))
    return sides._replace(x=list(map(_spelled, sides.x, texts.x)), y=list(map(_spelled, sides.y, texts.y)))


def _spelled(column: Column, text: Column) -> Column:
    """The column as plain numbers, if that is what its cells are. Otherwise they become ordered categories."""
    if column.categories is not None:
        return column
    assert text.categories is not None
    ranks = ranks_with_gaps([column])[0]
    codes = np.empty(ranks.max() + 1, np.intp)
    codes[ranks[ranks >= 0]] = text.values[ranks >= 0]
    words = [text.categories[code] for code in codes.tolist()]
    with suppress(ValueError):
        numbers = np.array(words, float)
        if (numbers[1:] > numbers[:-1]).all():
            return column._replace(values=numbers[ranks])
    return column._replace(values=ranks, categories=words)


def _fields(found: Explanation) -> dict[str, Any]:
    correlation = found.equivalent_correlation
    numbers = "count", "observed", "expected", "pvalue"
    return {
        **{name: getattr(found.test, name) for name in ("measure", "statistic", "pvalue", "n", "method")},
        "equivalent_correlation": None if correlation is None else asdict(correlation),
        "why_no_correlation": found.why_no_correlation,
        "direction": found.direction,
        "regions": [
            {"x": str(region.x), "y": str(region.y)} | {name: getattr(region, name) for name in numbers}
            for region in found.regions
        ],
        "columns": list(map(asdict, found.columns)),
    }
