"""What the steps of reading share: the user's settings, and a file as rows of text."""

import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True)
class Reading:
    """The options that settle how a file is read. ``None`` means that the file must show it.

    `wanted` holds the names that the user will ask for, which help to find the header and the code page.
    `note` is told of every choice that the user should be able to check.
    """

    note: Callable[[str], None]
    wanted: Sequence[str] = ()
    encoding: str | None = None
    delimiter: str | None = None
    sheet: str | None = None
    header: int | None = None
    rows: range | None = None
    row_names: bool = False
    fill: bool = False
    decimal: str | None = None
    date_format: str | None = None
    na: Sequence[str] = ()
    levels: Sequence[Sequence[str]] = ()


class Row(NamedTuple):
    """Cells without surrounding spaces. `number` counts from 1, as an editor or a spreadsheet shows it."""

    number: int
    cells: list[str]

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")


class Grid(NamedTuple):
    """The rows that are not blank. A worksheet has no `delimiter`. `quoted` says that rows start with a quote."""

    rows: list[Row]
    delimiter: str | None = None
    quoted: bool = False


def folded(name: str) -> str:
    """A name without the differences that a reader overlooks: case, spacing and Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", name).replace("\u200b", "").casefold().split())


def shown(text: str) -> str:
    """Text from a file, quoted and short enough for a message."""
    return repr(text if len(text) <= 40 else text[:39] + "…")
