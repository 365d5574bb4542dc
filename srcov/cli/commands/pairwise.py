"""``srcov pairwise``."""

from argparse import Namespace
from dataclasses import replace
from typing import Any

import numpy as np

from ...inference.many_pairs.matrices import Pairwise
from ...inference.many_pairs.pairwise import pairwise
from ...tables import without_controls
from ..declared import measure_name, named_measure
from ..inputs import read_variables
from ..options import library_arguments
from ..output import kind_field, note, print_json, print_rows, shown_pvalue, write_csv
from ..targets import check_targets, save_picture


def run(given: Namespace) -> None:
    check_targets(given)
    measure = named_measure(given)
    variables = read_variables(given)
    result = pairwise(measure, variables.columns, **variables.design, **library_arguments(given))

    keys = ["statistic", "n"]
    if given.pvalues:
        keys += ["pvalue", "adjusted_pvalue", "method"]
    if given.output:
        write_csv(given.output, _rows(result, keys))
    if given.plot:
        save_picture(lambda: _draw(result, given), given.plot)
    if given.json:
        matrices = {key: getattr(result, key).tolist() for key in keys}
        print_json({"columns": result.columns} | matrices | kind_field(result.kind))
        return
    if result.kind != "u":  # A table has no place for it.
        note(f"the kind of statistic is {result.kind}")
    if variables.design or given.serial:
        note(replace(result.study, measure=measure_name(given)).sentence())
    if not given.output:
        print_rows(_rows(result, keys, with_bounds=True))


def _rows(result: Pairwise, keys: list[str], with_bounds: bool = False) -> list[list[Any]]:
    """The matrix of statistics with its names; or, after tests, a row for each pair, whose bounds may be marked."""
    names = result.columns
    if result.pvalue is None:
        return [["", *names], *([name, *row] for name, row in zip(names, result.statistic.tolist()))]
    # Where the order within a pair made no difference, one order is enough.
    is_symmetric = np.array_equal(result.statistic, result.statistic.T, equal_nan=True)
    listed = ~np.eye(len(names), dtype=bool)
    if is_symmetric:
        listed = np.triu(listed)
    columns = [getattr(result, key)[listed].tolist() for key in keys]
    if with_bounds:
        at_floor = (result.pvalue <= result.pvalue_floor)[listed]
        for pvalues in (columns[keys.index(key)] for key in ("pvalue", "adjusted_pvalue")):
            for place in np.flatnonzero(at_floor):
                pvalues[place] = shown_pvalue(pvalues[place], pvalues[place])
    rows = [["x", "y", *keys]]
    for (i, j), *cells in zip(np.argwhere(listed), *columns):
        rows.append([names[i], names[j], *cells])
    return rows


def _draw(result: Pairwise, given: Namespace) -> Any:
    from ...plots.heat_maps import plot_pairwise

    axes = plot_pairwise(result)
    axes.set_title(without_controls(measure_name(given)), parse_math=False)
    return axes
