"""A table with a variable in each row, read as if it had one in each column. It is held in memory."""

from collections.abc import Iterator, Sequence

import numpy as np

from .cells import Cells
from .grid import SAMPLED_ROWS, Piece, Reading, has_few_cells, shown
from .header import has_names
from .layout import is_summary
from .missing import marked_missing
from .notations import looks_like_value
from .sources import GridSource, Source, TextSource


class TransposedSource(TextSource):
    """The first column names the variables, if it holds words, has no heading, or --row-names says so."""

    def __init__(self, source: Source, reading: Reading) -> None:
        self.reading = reading
        # Typed columns have been written out as text with decimal points, as a comma-separated file would have.
        self.delimiter = source.delimiter if isinstance(source, TextSource) else ","
        self._source_cells = source.cells(range(len(source.names)))
        self._header: list[str] | None = None

        naming = self._naming_column(source)
        self._observations = self._choose_observations(source, naming)
        if naming is None:
            self.names = [f"V{place + 1}" for place in range(len(self._source_cells[0].codes))]
            reading.note("the first column holds values, so the rows are called V1, V2, …; --row-names overrides this")
        else:
            cells = self._source_cells[naming]
            self.names = [str(cells.distinct[code]) for code in cells.codes]
            self._offer_header(source, source.names[naming])
        self.large = not has_few_cells(len(self.names) * len(self._observations))

    def _naming_column(self, source: Source) -> int | None:
        """The position of the column that names the rows, if any does."""
        if self.reading.row_names:
            return 0
        # pandas saves its index after the other columns in a typed file.
        candidates = [0] if isinstance(source, GridSource) else [0, len(source.names) - 1]
        for place in candidates:
            if not source.names[place] or _has_words(self._source_cells[place], self.reading):
                return place
        return None

    def _choose_observations(self, source: Source, naming: int | None) -> list[int]:
        """The positions of the file's columns that are observations."""
        places = [place for place, cells in self._source_cells.items() if place != naming and cells.distinct != [""]]
        if places and is_summary(label := source.names[places[-1]]) and source.names.count(label) == 1:
            self.reading.note(f"left out the last column, {shown(label)}, as it is no observation")
            places.pop()
        if not places:
            raise ValueError("the file has only one column; --delimiter may be needed")
        return places

    def _offer_header(self, source: Source, corner: str) -> None:
        """The header may be a variable too, such as a row of species. It counts as one only if it is asked for."""
        is_made_up = isinstance(source, GridSource) and source.layout.header.number == 0
        is_wanted = any(has_names([*name.split(","), name], [corner]) for name in self.reading.wanted)
        if corner and is_wanted and not is_made_up:
            self._header = [source.names[place] for place in self._observations]
            self.names.append(corner)

    def _is_header(self, place: int) -> bool:
        return self._header is not None and place == len(self.names) - 1

    def _variable(self, place: int, count: int | None = None) -> list[str]:
        if self._header is not None and self._is_header(place):
            return self._header[:count]
        columns = (self._source_cells[observation] for observation in self._observations[:count])
        return [cells.distinct[cells.codes[place]] for cells in columns]

    def pieces(self, places: Sequence[int]) -> Iterator[Piece]:
        yield Piece(self._observations, {place: self._variable(place) for place in places})

    def sampled_columns(self) -> list[list[str]]:
        return [self._variable(place, SAMPLED_ROWS) for place in range(min(len(self.names), SAMPLED_ROWS))]

    def location(self, place: int, number: int) -> str:
        if self._is_header(place):
            return f"the header, column {number + 1}"
        return f"{shown(self.name(place))} in {self._source_cells[number].locate(place)}"


def _has_words(cells: Cells, reading: Reading) -> bool:
    present = np.flatnonzero(~marked_missing(cells.distinct, reading))
    texts = [cells.distinct[code] for code in present]
    return not all(looks_like_value(text.strip("$€£¥")) or text.lower().lstrip("+-") == "inf" for text in texts)
