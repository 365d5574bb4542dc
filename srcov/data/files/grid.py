"""What the steps of reading share: the user's settings, and a file as rows of text."""

import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

SAMPLED_ROWS = 200
_SAMPLED_CELLS = 100_000
_FEWEST_SAMPLED_ROWS = 10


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
    categories: Sequence[str] = ()
    transpose: bool = False


class Row(NamedTuple):
    """Cells without surrounding spaces. `number` counts from 1, as an editor or a spreadsheet shows it."""

    number: int
    cells: list[str]

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")

    def cell(self, place: int) -> str:
        """The cell at a position, which is empty beyond the end of the row."""
        return self.cells[place] if place < len(self.cells) else ""


class Piece(NamedTuple):
    """Some rows, by column. Each column is a list of strings or an Arrow array of them, under its position."""

    numbers: Sequence[int]
    columns: dict[int, Any]


class Request(NamedTuple):
    """What a grid must know to parse rows in bulk.

    Only the columns at `places` are needed. A row is regular if its number is in `rows`, the count of its cells is
    in `widths`, and, where the file has `comments`, it is none.
    """

    places: Sequence[int]
    rows: range
    widths: range
    comments: bool


class Grid(ABC):
    """Rows of text that can be gone through more than once.

    A worksheet has no `delimiter`. `quoted` says that rows start with a quote. If `large`, there is enough to
    read to repay the import of pyarrow.
    """

    delimiter: str | None = None
    quoted: bool = False
    large: bool = False

    @abstractmethod
    def rows(self) -> Iterator[Row]:
        """The rows that are not blank."""

    def stretches(self, request: Request) -> Iterator[list[Row] | Piece]:
        """The same rows, a stretch at a time. A stretch of regular rows may come by column, but never the last."""
        yield list(self.rows())


def sample_of(rows: Iterable[Row]) -> list[Row]:
    """Enough of the first rows to show the layout. Of very wide rows it takes fewer."""
    sample = []
    cells = 0
    for row in rows:
        sample.append(row)
        cells += len(row.cells)
        if len(sample) == SAMPLED_ROWS or (cells > _SAMPLED_CELLS and len(sample) >= _FEWEST_SAMPLED_ROWS):
            break
    return sample


def folded(name: str) -> str:
    """A name without the differences that a reader overlooks: case, spacing and Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", name).replace("\u200b", "").casefold().split())


def bare(name: str) -> str:
    """A folded name, without a comment sign before it or single quotes around it."""
    return folded(name).removeprefix("#").strip(" '") or folded(name)


def shown(text: str) -> str:
    """Text from a file, quoted and short enough for a message."""
    return repr(text if len(text) <= 40 else text[:39] + "…")


def has_few_cells(count: int) -> bool:
    """Whether Python reads so many cells, one by one, in less time than it takes to import pyarrow."""
    return count < 20_000
