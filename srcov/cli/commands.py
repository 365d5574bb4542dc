"""What each command does."""

import sys
from argparse import Namespace
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from ..data.columns import Column
from ..data.files.grid import Reading, shown
from ..data.files.table import Table, read_table
from ..data.sample import ranks_with_gaps
from ..engines.estimation import estimate
from ..errors import import_extra, one_of
from ..inference.independence import independence_test
from ..inference.pairwise import pairwise
from ..plots.results import plot_pairwise
from ..report.findings import check
from .declared import named_measure
from .output import note, print_json, print_rows, write_csv


def _table(given: Namespace, wanted: list[str]) -> Table:
    if given.file == "-" and sys.stdin.isatty():
        raise ValueError("- reads standard input, but nothing is piped in")
    data = sys.stdin.buffer.read() if given.file == "-" else Path(given.file).read_bytes()
    settings = {field.name: getattr(given, field.name) for field in fields(Reading) if field.name in given}
    return read_table(data, Reading(note, wanted, **settings))


def _array(columns: list[Column]) -> np.ndarray:
    ranks = ranks_with_gaps(columns).T
    return np.where(ranks < 0, np.nan, ranks)


def _counted(columns: list[Column]) -> str:
    return ", ".join(f"{own.missing.sum():,} in {shown(own.name)}" for own in columns if own.missing is not None)


def _sides(given: Namespace) -> tuple[np.ndarray, np.ndarray]:
    table = _table(given, given.x + given.y)
    x, y = table.select(given.x), table.select(given.y)
    both = _array(x + y)
    if dropped := np.isnan(both).any(axis=1).sum():
        note(f"dropped {dropped:,} of {len(both):,} rows for missing values ({_counted(x + y)})")
    return both[:, : len(x)], both[:, len(x) :]


def _options(given: Namespace) -> dict[str, Any]:
    """The library's arguments. Most have the names of the options."""
    same = "engine", "n_samples", "max_seconds", "standardize", "statistic", "method", "n_resamples", "alternative"
    renamed = {"rng": given.seed, "n_jobs": given.jobs, "nan_policy": "omit"}
    return {name: getattr(given, name) for name in same if name in given} | renamed


def _print_result(given: Namespace, result: Any, *names: str) -> None:
    found = {name: value for name in names if (value := getattr(result, name)) is not None}
    if given.json:
        print_json(found)
    else:
        print_rows([("measure", given.measure), *found.items()])


def run_estimate(given: Namespace) -> None:
    result = estimate(named_measure(given.measure), *_sides(given), **_options(given))
    _print_result(given, result, "value", "mc_stderr", "n", "engine")


def run_test(given: Namespace) -> None:
    result = independence_test(named_measure(given.measure), *_sides(given), **_options(given))
    _print_result(given, result, "statistic", "pvalue", "n", "method", *["alternative"] * (not given.json))


def _check_targets(given: Namespace) -> None:
    """Refuse before the work what would fail, or do harm, after it."""
    taken = {Path(given.file).resolve()}
    for path in map(Path, filter(None, (given.output, given.plot))):
        if path.resolve() in taken:
            raise ValueError(f"{path} is named twice, and would be overwritten; choose another name")
        if not path.parent.is_dir():
            raise ValueError(f"cannot write {path}: there is no folder {path.parent}")
        taken.add(path.resolve())
    if given.plot:
        import_extra("matplotlib", "plot", "--plot")
        one_of(Path(given.plot).suffix.lower(), "the ending of --plot", (".png", ".pdf", ".svg"))


def run_pairwise(given: Namespace) -> None:
    _check_targets(given)
    measure, table = named_measure(given.measure), _table(given, given.columns or [])
    columns = table.select(given.columns) if given.columns else table.ordered(note)
    if gaps := _counted(columns):
        note(f"dropped rows pair by pair for missing values ({gaps})")
    result = pairwise(measure, _array(columns), pvalues=given.pvalues, **_options(given))
    names = result.rows = result.columns = [column.name for column in columns]
    keys = ["statistic", "n", *["pvalue", "adjusted_pvalue", "method"] * given.pvalues]
    matrices = {key: getattr(result, key).tolist() for key in keys}
    rows = [["", *names], *([name, *row] for name, row in zip(names, matrices["statistic"]))]
    if given.pvalues:
        once = np.array_equal(result.statistic, result.statistic.T, equal_nan=True)
        pairs = [(i, j) for i, j in np.ndindex(len(names), len(names)) if (i < j if once else i != j)]
        rows = [["x", "y", *keys], *([names[i], names[j], *(matrices[key][i][j] for key in keys)] for i, j in pairs)]
    if given.output:
        write_csv(given.output, rows)
    if given.plot:
        figure = import_extra("matplotlib.figure", "plot", "--plot").Figure(layout="constrained")
        plot_pairwise(result, ax=figure.subplots()).set_title(given.measure, parse_math=False)
        figure.savefig(given.plot, dpi=150)
    if given.json:
        print_json({"columns": names} | matrices)
    elif not given.output:
        print_rows(rows)


def run_check(given: Namespace) -> None:
    report = check(named_measure(given.measure), given.dims)
    if not given.json:
        print(report.to_latex().rstrip() if given.latex else report)
        return
    group, factor = report.invariance_group, report.known_factor
    print_json(
        {
            "order": report.measure.order,
            "dims": report.dims,
            "invariance_group": None if group is None else [own.cyclic_form for own in group.generators],
            **{key: getattr(report, key) for key in ("degenerate", "degeneracy_order", "zero_kernel", "known_form")},
            "known_factor": None if factor is None else str(factor),
            "complexity": report.complexity,
        }
    )


COMMANDS = {"estimate": run_estimate, "test": run_test, "pairwise": run_pairwise, "check": run_check}
