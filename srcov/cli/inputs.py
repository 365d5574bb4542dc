"""Read from the file the columns that a command names, for the library."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import fields, replace
from typing import Any, NamedTuple

import numpy as np

from ..data.files.grid import Reading, shown
from ..data.files.table import Table, read_table
from ..data.values import Column
from ..estimators.study import MISSING, Study
from .output import note

_LABEL_OPTIONS = ("strata", "clusters")
_MOST_COUNTED = 12


class Sides(NamedTuple):
    """X and Y, and the library's arguments for any strata, clusters and covariates.

    The rows that lack one of those are gone already. `left_out` has their number for each reason.
    """

    x: list[Column]
    y: list[Column]
    design: dict[str, Any]
    left_out: dict[str, int]

    def described(self, study: Study, measure: str) -> Study:
        """The library's account of a result, with what only the file and the command show."""
        left_out = {reason: count + study.left_out.get(reason, 0) for reason, count in self.left_out.items()}
        return replace(study, measure=measure).leaving_out(left_out)

    @property
    def dims(self) -> tuple[int, int]:
        return len(self.x), len(self.y)


class Variables(NamedTuple):
    """Many named columns, and any that they are set `against`. `design` is as in `Sides`."""

    columns: list[Column]
    against: list[Column]
    design: dict[str, Any]


def read_sides(given: Namespace) -> Sides:
    with _table(given, given.x + given.y) as table:
        columns = table.select(given.x + given.y)
        x_width = len(table.places(given.x))
        design = _DesignColumns.of(table, given)

    n = len(columns[0].values)
    everything = [*columns, *design.label_columns, *design.covariates]
    if dropped := n - _complete(everything, n).sum():
        note(f"dropped {dropped:,} of {n:,} rows for missing values ({_gaps(everything)})")
    labelled = _complete(design.label_columns, n)
    rows = labelled & _complete(design.covariates, n)
    left_out = {"with no label": int(n - labelled.sum()), MISSING: int(labelled.sum() - rows.sum())}
    columns = _on_rows(columns, rows)
    return Sides(columns[:x_width], columns[x_width:], design.arguments(rows), left_out)


def read_variables(given: Namespace) -> Variables:
    named = [*(given.columns or []), *given.against]
    with _table(given, named) as table:
        design = _DesignColumns.of(table, given)
        if set(table.places(named)) & set(table.places(given.given or [])):
            raise ValueError("a column of --given cannot be among --columns or --against too")
        against = table.select(given.against)
        if given.columns:
            columns = table.select(given.columns)
        else:
            columns = table.variables(note, _named_in_design(given) + given.against, fewest=1 if against else 2)

    if gaps := _gaps(design.label_columns):
        note(f"dropped the rows that have no label ({gaps})")
    if gaps := _gaps(design.covariates):
        note(f"dropped the rows that lack a covariate ({gaps})")
    if gaps := _gaps(columns + against):
        note(f"dropped rows pair by pair for missing values ({gaps})")
    rows = _complete([*design.label_columns, *design.covariates], len(columns[0].values))
    return Variables(_on_rows(columns, rows), _on_rows(against, rows), design.arguments(rows))


@contextmanager
def _table(given: Namespace, wanted: list[str]) -> Iterator[Table]:
    wanted = wanted + _named_in_design(given) + given.categories
    # The fields of `Reading` have the names of the options.
    settings = {field.name: getattr(given, field.name) for field in fields(Reading) if field.name in given}
    with ExitStack() as stack:
        if given.file != "-":
            file = stack.enter_context(open(given.file, "rb"))
        elif sys.stdin.isatty():
            raise ValueError("- reads standard input, but nothing is piped in")
        else:
            file = sys.stdin.buffer  # type: ignore[assignment]
        yield stack.enter_context(closing(read_table(file, Reading(note, wanted, **settings))))


def _named_in_design(given: Namespace) -> list[str]:
    return [name for option in (*_LABEL_OPTIONS, "given") for name in getattr(given, option, None) or []]


class _DesignColumns(NamedTuple):
    """Those of --strata and --clusters under that argument's name, and those of --given."""

    labels: dict[str, list[Column]]
    covariates: list[Column]

    @classmethod
    def of(cls, table: Table, given: Namespace) -> "_DesignColumns":
        labels = {option: table.labels(names) for option in _LABEL_OPTIONS if (names := getattr(given, option, None))}
        return cls(labels, table.select(getattr(given, "given", None) or []))

    @property
    def label_columns(self) -> list[Column]:
        return [column for columns in self.labels.values() for column in columns]

    def arguments(self, rows: np.ndarray) -> dict[str, Any]:
        """The library's arguments, for the rows that the mask marks."""
        arguments: dict[str, Any] = {"given": _on_rows(self.covariates, rows)} if self.covariates else {}
        for option, columns in self.labels.items():
            arguments[option] = np.column_stack([column.values[rows] for column in columns])
        return arguments


def _complete(columns: list[Column], n: int) -> np.ndarray:
    """Which of the n rows have a value in each of the columns."""
    complete = np.ones(n, bool)
    for column in columns:
        if column.missing is not None:
            complete &= ~column.missing
    return complete


def _gaps(columns: list[Column]) -> str:
    """How many values are missing in each column that lacks any."""
    counts = [f"{column.missing.sum():,} in {shown(column.name)}" for column in columns if column.missing is not None]
    if len(counts) > _MOST_COUNTED:
        counts[_MOST_COUNTED:] = [f"and some in {len(counts) - _MOST_COUNTED:,} more columns"]
    return ", ".join(counts)


def _on_rows(columns: list[Column], rows: np.ndarray) -> list[Column]:
    if rows.all():
        return columns
    shorter = []
    for column in columns:
        missing = column.missing[rows] if column.missing is not None and column.missing[rows].any() else None
        shorter.append(column._replace(values=column.values[rows], missing=missing))
    return shorter
