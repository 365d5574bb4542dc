"""``srcov pairwise``."""

from argparse import Namespace
from dataclasses import replace
from typing import Any

import numpy as np

from ...inference.many_pairs.lists import COLUMNS, StrongestPairs
from ...inference.many_pairs.matrices import Pairwise
from ...inference.many_pairs.pairwise import pairwise
from ...inference.many_pairs.strongest import strongest_pairs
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
    tables = variables.columns, variables.against or None
    arguments = variables.design | library_arguments(given, "alpha", "top")
    result = (strongest_pairs if given.top else pairwise)(measure, *tables, **arguments)

    keys = [key for key in COLUMNS if getattr(result, key) is not None]
    if given.output:
        write_csv(given.output, _rows(result, keys))
    if given.plot:
        save_picture(lambda: _draw(result, given), given.plot)
    if given.json:
        print_json(_labels(result) | {key: getattr(result, key).tolist() for key in keys} | kind_field(result.kind))
        return
    if result.kind != "u":  # A table has no place for it.
        note(f"the kind of statistic is {result.kind}")
    if variables.design or given.serial:
        note(replace(result.study, measure=measure_name(given)).sentence())
    if not given.output:
        print_rows(_rows(result, keys, with_bounds=True))


def _labels(result: Pairwise | StrongestPairs) -> dict[str, Any]:
    if isinstance(result, StrongestPairs):
        return {"x": result.x, "y": result.y, "n_pairs": result.n_pairs}
    return ({} if result.is_one_table else {"rows": result.rows}) | {"columns": result.columns}


def _rows(result: Pairwise | StrongestPairs, keys: list[str], with_bounds: bool = False) -> list[list[Any]]:
    """The matrix of statistics with its names; or a row for each pair, whose bounds may be marked."""
    listed: Any = ...
    if isinstance(result, StrongestPairs):
        names = [result.x, result.y]
    elif result.pvalue is None:
        return [["", *result.columns], *([name, *row] for name, row in zip(result.rows, result.statistic.tolist()))]
    else:
        listed = _listed(result)
        i, j = np.nonzero(listed)
        names = [[result.rows[place] for place in i], [result.columns[place] for place in j]]
    columns = {key: getattr(result, key)[listed].tolist() for key in keys}
    if with_bounds and result.pvalue is not None:
        for place in np.flatnonzero((result.pvalue <= result.pvalue_floor)[listed]):
            for pvalues in (columns["pvalue"], columns["adjusted_pvalue"]):
                pvalues[place] = shown_pvalue(pvalues[place], pvalues[place])
    return [["x", "y", *keys], *map(list, zip(*names, *columns.values()))]


def _listed(result: Pairwise) -> np.ndarray:
    if not result.is_one_table:
        return np.ones(result.statistic.shape, bool)
    different = ~np.eye(len(result.columns), dtype=bool)
    # Where the order within a pair made no difference, one order is enough.
    return np.triu(different) if np.array_equal(result.statistic, result.statistic.T, equal_nan=True) else different


def _draw(result: Any, given: Namespace) -> Any:
    from ...plots.heat_maps import plot_pairwise

    axes = plot_pairwise(result)
    axes.set_title(without_controls(measure_name(given)), parse_math=False)
    return axes
