"""What an opened file offers, and how a table of text provides it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from itertools import compress
from typing import Any

import numpy as np

from ..values import Column
from .cells import CellCollector, Cells, Unrankable, implied_options, read_cells
from .grid import Piece, Reading, shown
from .layout import Layout
from .notations import decimal_option


class DamagedFile(ValueError):
    """A library cannot read the file. It is no use to try its columns one by one."""


class Source(ABC):
    """A table whose columns are read on demand, so that a fault in one that is not asked for does no harm."""

    names: list[str]

    @property
    def headings(self) -> list[str]:
        """The names, and also what stands above any row names. Those are no variable, but the user may ask for them."""
        return self.names

    def name(self, place: int) -> str:
        """What messages and results call a column. One without a heading goes by its position."""
        return self.headings[place] or f"#{place + 1}"

    @abstractmethod
    def columns(self, places: Sequence[int]) -> dict[int, Column | Unrankable]:
        """For each of these different positions, the column's values or the reason that it has none."""

    @abstractmethod
    def cells(self, places: Sequence[int]) -> dict[int, Cells]:
        """The same columns as text."""


class TextSource(Source):
    """A table of text, which is gone through in pieces and never held whole.

    A large one is gone through once to read its plain columns in bulk, and once more if any column is left.
    """

    reading: Reading
    large: bool
    delimiter: str | None

    @abstractmethod
    def pieces(self, places: Sequence[int]) -> Iterator[Piece]:
        """All rows of some columns, in order."""

    @abstractmethod
    def sampled_columns(self) -> list[list[str]]:
        """The first cells of every column."""

    @abstractmethod
    def location(self, place: int, number: int) -> str:
        """Where the user will find the cell that has this number in the pieces of this column."""

    def cells(self, places: Sequence[int]) -> dict[int, Cells]:
        return self._collect(dict.fromkeys(places))

    def columns(self, places: Sequence[int]) -> dict[int, Column | Unrankable]:
        found: dict[int, Column | Unrankable] = {}
        to_check: dict[int, np.ndarray | None] = dict.fromkeys(places)
        if self.large:
            found, to_check = self._read_plain(places)
        for place, cells in self._collect(to_check).items():
            column = found.get(place)
            rows = to_check[place]
            if isinstance(column, Column) and rows is not None:
                from .plain import with_ties_checked

                found[place] = with_ties_checked(column, rows, cells)
                continue
            try:
                found[place] = read_cells(cells, self.reading, self._hint)
            except Unrankable as error:
                found[place] = error
        return found

    def _read_plain(self, places: Sequence[int]) -> tuple[dict[int, Column | Unrankable], dict[int, np.ndarray | None]]:
        """The plain columns, and the rows of each column whose text is still needed, where ``None`` means all."""
        from .plain import PlainColumn

        gathering = {place: PlainColumn(self.reading) for place in places}
        for piece in self.pieces(places):
            for place, plain in list(gathering.items()):
                plain.add(piece.columns[place])
                if plain.failed:
                    del gathering[place]
            if not gathering:
                break

        found: dict[int, Column | Unrankable] = {}
        to_check: dict[int, np.ndarray | None] = {}
        for place in places:
            try:
                result = gathering.pop(place).finish(self.name(place), self._hint) if place in gathering else None
            except Unrankable as error:
                found[place] = error
                continue
            if result is None:
                to_check[place] = None
                continue
            found[place], doubtful_rows = result
            if doubtful_rows is not None:
                to_check[place] = doubtful_rows
        return found, to_check

    def _collect(self, wanted: dict[int, np.ndarray | None]) -> dict[int, Cells]:
        """The text of some columns, each at the rows that its mask marks, or at all rows."""
        if not wanted:
            return {}
        collectors = {place: CellCollector() for place in wanted}
        numbers: list[Sequence[int]] = []
        start = 0
        for piece in self.pieces(list(wanted)):
            stop = start + len(piece.numbers)
            for place, rows in wanted.items():
                cells = piece.columns[place]
                collectors[place].add(cells if rows is None else _where(cells, rows[start:stop]))
            numbers.append(piece.numbers)
            start = stop

        def locate(place: int, row: int) -> str:
            for stretch in numbers:
                if row < len(stretch):
                    break
                row -= len(stretch)
            return self.location(place, stretch[row])

        return {place: collectors[place].cells(self.name(place), partial(locate, place)) for place in wanted}

    def _hint(self, has_comma: bool) -> set[str]:
        """The decimal marks that the file shows. If it shows none, commas or spaces between cells imply points."""
        by_default = {decimal_option(".")} if self.delimiter in (",", " ") and not has_comma else set()
        if self.large and (shown_early := self._sampled_marks or by_default):
            return shown_early
        return self._all_marks or by_default

    @cached_property
    def _sampled_marks(self) -> set[str]:
        return set().union(*map(implied_options, self.sampled_columns()))

    @cached_property
    def _all_marks(self) -> set[str]:
        every_column = self.cells(range(len(self.names))).values()
        return set().union(*(implied_options(cells.distinct) for cells in every_column))


def _where(cells: Any, chosen: np.ndarray) -> Any:
    if isinstance(cells, list):
        return list(compress(cells, chosen))
    from ..arrow import rows_where

    return rows_where(cells, chosen)


class GridSource(TextSource):
    """The table in a grid, with a variable in each column."""

    def __init__(self, layout: Layout, reading: Reading) -> None:
        self.layout = layout
        self.reading = reading
        self.names = layout.names
        self.large = layout.grid.large
        self.delimiter = layout.grid.delimiter
        layout.check_sample(reading)  # A fault of shape explains more than the missing name that it may cause.

    @cached_property
    def headings(self) -> list[str]:
        cells = self.layout.header.cells
        return [""] * (len(self.names) - len(cells)) + list(map(str, cells))

    def pieces(self, places: Sequence[int]) -> Iterator[Piece]:
        return (piece for piece in self.layout.pieces(places, self.reading) if piece.numbers)

    def sampled_columns(self) -> list[list[str]]:
        return [[row.cell(place) for row in self.layout.sample] for place in range(len(self.names))]

    def location(self, place: int, number: int) -> str:
        return f"row {number}, column {shown(self.name(place))}"
