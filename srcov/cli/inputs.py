"""Read from the file the columns that a command names, as arrays for the library."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import fields, replace
from typing import Any, NamedTuple

import numpy as np

from ..data.files.grid import Reading, shown
from ..data.files.table import Table, read_table
from ..data.sample import ranks_with_gaps
from ..data.values import Column
from ..estimators.study import Study
from .output import note

_LABEL_OPTIONS = ("strata", "clusters")
_MOST_COUNTED = 12


class Sides(NamedTuple):
    """X and Y, with NaN for a missing value. `labels` holds any strata or clusters, under that argument's name.

    `names` holds those of X's columns and of Y's. So many rows were `unlabelled`, and are gone already.
    """

    x: np.ndarray
    y: np.ndarray
    labels: dict[str, Any]
    names: tuple[tuple[str, ...], tuple[str, ...]]
    unlabelled: int

    def described(self, study: Study, measure: str) -> Study:
        """The library's account of a result, with what only the file and the command show."""
        named = replace(study, measure=measure, x=self.names[0], y=self.names[1])
        return named.leaving_out({"with no label": self.unlabelled})

    @property
    def dims(self) -> tuple[int, int]:
        return self.x.shape[1], self.y.shape[1]


class Variables(NamedTuple):
    """Many named columns. `labels` is as in `Sides`."""

    names: list[str]
    values: np.ndarray
    labels: dict[str, Any]


def read_sides(given: Namespace) -> Sides:
    with _table(given, given.x + given.y) as table:
        columns = table.select(given.x + given.y)
        x_width = len(table.places(given.x))
        labels = _label_columns(table, given)

    everything = [*columns, *_flat(labels)]
    complete = _complete(everything, len(columns[0].values))
    if not complete.all():
        dropped = np.count_nonzero(~complete)
        note(f"dropped {dropped:,} of {len(complete):,} rows for missing values ({_gaps(everything)})")
    values, codes = _labelled_rows(columns, labels)
    names = tuple(column.name for column in columns)
    unlabelled = len(complete) - len(values)
    return Sides(values[:, :x_width], values[:, x_width:], codes, (names[:x_width], names[x_width:]), unlabelled)


def read_variables(given: Namespace) -> Variables:
    with _table(given, given.columns or []) as table:
        labels = _label_columns(table, given)
        of_labels = (given.strata or []) + (given.clusters or [])
        columns = table.select(given.columns) if given.columns else table.ordered(note, excluded=of_labels)

    if gaps := _gaps(_flat(labels)):
        note(f"dropped the rows that have no label ({gaps})")
    if gaps := _gaps(columns):
        note(f"dropped rows pair by pair for missing values ({gaps})")
    values, codes = _labelled_rows(columns, labels)
    return Variables([column.name for column in columns], values, codes)


@contextmanager
def _table(given: Namespace, wanted: list[str]) -> Iterator[Table]:
    for option in _LABEL_OPTIONS:
        wanted = wanted + (getattr(given, option, None) or [])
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


def _label_columns(table: Table, given: Namespace) -> dict[str, list[Column]]:
    return {option: table.labels(names) for option in _LABEL_OPTIONS if (names := getattr(given, option, None))}


def _flat(labels: dict[str, list[Column]]) -> list[Column]:
    return [column for columns in labels.values() for column in columns]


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


def _labelled_rows(columns: list[Column], labels: dict[str, list[Column]]) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The values and the labels' codes as matrices, without the rows that lack a label."""
    labelled = _complete(_flat(labels), len(columns[0].values))
    rows = slice(None) if labelled.all() else labelled
    codes = {}
    for option, label_columns in labels.items():
        codes[option] = np.column_stack([column.values[rows] for column in label_columns])
    return _as_floats(columns)[rows], codes


def _as_floats(columns: list[Column]) -> np.ndarray:
    """An (n, d) matrix with the same order in each column, and NaN where a value is missing."""
    matrix = np.empty((len(columns), len(columns[0].values)))
    for floats, column in zip(matrix, columns):
        dtype = column.values.dtype
        fits_a_float = dtype.kind == "f" or (dtype.kind in "biu" and dtype.itemsize <= 4)
        floats[:] = column.values if fits_a_float else ranks_with_gaps([column])[0]
        if column.missing is not None:
            floats[column.missing] = np.nan
    return matrix.T
