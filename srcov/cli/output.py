"""Results as text, JSON and CSV."""

import csv
import json
import math
import re
import sys
from collections.abc import Mapping, Sequence
from typing import Any

from ..data.files.notations import looks_like_value
from ..estimators.study import Study
from ..tables import Table, printable, pvalue_text

_DIGITS = 6
_MONTH = (
    "jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|oct(ober)?|(nov|dec)(ember)?"
)
# What a spreadsheet converts, though it has more than digits and punctuation.
_CONVERTED = re.compile(
    rf"""(?=.*\d) [-\d.,/\ ]* ({_MONTH}) [-\d.,/:\ ]*  # A date: the gene SEPT2, or 1-Mar
    | \(? [$€£¥] [-(\ ]* \d[\d.,]* \)? | \d[\d.,]* \ ? [$€£¥]  # Money
    | \d[\d:]* (\ ?[ap]m | \ [ap])  # A time of day
    | \#.+[!?] | \#n/a  # An error
    """,
    re.IGNORECASE | re.VERBOSE,
)


def _harmless(text: str) -> str:
    """Text from a file, on one line and with nothing that a terminal would act on."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def note(message: str) -> None:
    """Print a line that is no part of the result."""
    print(printable(f"srcov: {_harmless(message)}", getattr(sys.stderr, "encoding", None)), file=sys.stderr)


def print_text(text: str) -> None:
    print(printable(text))


def _finite(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_finite, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_json(fields: Mapping[str, Any]) -> None:
    """JSON has no NaN, so that becomes null. The text is all ASCII, and so safe in any code page."""
    print(json.dumps({key: _finite(value) for key, value in fields.items()}))


def _shown(cell: Any) -> str:
    return f"{cell:.{_DIGITS}g}" if isinstance(cell, float) else _harmless(str(cell))


def print_rows(rows: Sequence[Sequence[Any]]) -> None:
    header, *body = [list(map(_shown, row)) for row in rows]
    print(Table(header, body).text())


def kind_field(kind: str) -> dict[str, Any]:
    """The kind of statistic is shown only if it is not the usual U-statistic."""
    return {} if kind == "u" else {"kind": kind}


def print_fields(study: Study, fields: Mapping[str, Any], as_json: bool) -> None:
    """Print one result, without the fields that are ``None``. Only JSON names the engine."""
    present = {name: value for name, value in fields.items() if value is not None}
    if as_json:
        print_json(present)
        return
    present.pop("engine", None)
    account = study.fields()
    subject = {name: account.pop(name) for name in ("measure", "x", "y") if name in account}
    print_rows([*subject.items(), *present.items(), *account.items()])


def shown_pvalue(pvalue: float, floor: float) -> str:
    return pvalue_text(pvalue, floor, _DIGITS)


def _spreadsheet_cell(value: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running a name as a formula, or turning it into a number or date."""
    if not isinstance(value, str):
        return _finite(value)
    is_formula = value.lstrip().startswith(("=", "+", "-", "@"))
    is_converted = looks_like_value(value.strip()) or _CONVERTED.fullmatch(value.strip())
    return "'" + value if is_formula or is_converted else value


def write_csv(path: str, rows: Sequence[Sequence[Any]]) -> None:
    is_ascii = all(cell.isascii() for row in rows for cell in row if isinstance(cell, str))
    encoding = "utf-8" if is_ascii else "utf-8-sig"  # Without the mark, Excel would assume a code page.
    with open(path, "w", newline="", encoding=encoding) as file:
        csv.writer(file).writerows(map(_spreadsheet_cell, row) for row in rows)
