"""Results as text, JSON and CSV."""

import csv
import json
import math
import sys
from collections.abc import Mapping, Sequence
from typing import Any

from ..data.files.layout import looks_like_value
from ..tables import Table


def printable(text: str) -> str:
    """Text from a file, with nothing that a terminal would act on."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def note(message: str) -> None:
    print(f"srcov: {printable(message)}", file=sys.stderr)


def _finite(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_finite, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_json(fields: Mapping[str, Any]) -> None:
    """JSON has no NaN, so that becomes null."""
    print(json.dumps({key: _finite(value) for key, value in fields.items()}))


def print_rows(rows: Sequence[Sequence[Any]]) -> None:
    cells = [[f"{cell:.6g}" if isinstance(cell, float) else printable(str(cell)) for cell in row] for row in rows]
    print(Table(cells[0], cells[1:]).text())


def _spreadsheet_cell(value: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running a name as a formula, or turning it into a number or date."""
    if not isinstance(value, str):
        return _finite(value)
    return "'" + value if value.lstrip().startswith(tuple("=+-@")) or looks_like_value(value) else value


def write_csv(path: str, rows: Sequence[Sequence[Any]]) -> None:
    plain = all(cell.isascii() for row in rows for cell in row if isinstance(cell, str))
    with open(path, "w", newline="", encoding="utf-8" if plain else "utf-8-sig") as file:  # Excel needs the mark.
        csv.writer(file).writerows(map(_spreadsheet_cell, row) for row in rows)
