"""Open a file of any supported kind, and hand out its columns by name."""

import io
import re
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from difflib import get_close_matches
from functools import cache
from typing import BinaryIO

from ..values import Column, read_categories
from .archives import unpacked
from .cells import NotOrdered, Unrankable, missing_among, named_column, only_missing_error
from .formats import open_by_content
from .grid import Grid, Reading, bare, folded, shown
from .layout import find_layout
from .sources import GridSource, Source
from .transposed import TransposedSource

_MOST_LISTED = 12


class Table:
    """The columns of a file, which must stay open while they are read. `close` removes any temporary copy."""

    def __init__(self, source: Source, reading: Reading, cleanup: ExitStack) -> None:
        self.names = source.names
        self.close = cleanup.close
        self._source = source
        self._reading = reading

    def places(self, arguments: Sequence[str]) -> list[int]:
        """The positions of some columns. Each argument is one name, or else several with commas between."""
        places: list[int] = []
        for argument in arguments:
            names = [argument] if self._matches(argument) else argument.split(",")
            places += map(self._place, names)
        return places

    def select(self, arguments: Sequence[str]) -> list[Column]:
        """The values of the named columns."""
        places = self.places(arguments)
        found = self._columns(list(dict.fromkeys(places)))
        columns = []
        for place in places:
            column = found[place]
            if isinstance(column, Unrankable):
                raise column
            columns.append(column)
        return columns

    def labels(self, arguments: Sequence[str]) -> list[Column]:
        """The named columns as labels of groups: a code for each different text, in no order that means anything."""
        columns = []
        for cells in self._source.cells(list(dict.fromkeys(self.places(arguments)))).values():
            missing = missing_among(cells.distinct, self._reading)
            columns.append(named_column(cells.name, cells.codes, missing[cells.codes]))
        return columns

    def variables(self, note: Callable[[str], None], excluded: Sequence[str] = (), fewest: int = 2) -> list[Column]:
        """Every named column of values or --categories, except the `excluded`. `note` is told of the others."""
        unwanted = set(self.places(excluded))
        places = [place for place, name in enumerate(self.names) if name and place not in unwanted]
        found = self._columns(places)
        columns = []
        of_words = []
        for place in places:
            column = found[place]
            if isinstance(column, NotOrdered):
                of_words.append(self.names[place])
            elif isinstance(column, Unrankable):
                note(f"left out the column {shown(self.names[place])}, which cannot be ranked: {column}")
            else:
                columns.append(column)
        if of_words:
            note(
                f"left out the columns that hold words or nothing: {', '.join(map(shown, of_words))}. See --categories"
            )
        if not all(self.names):
            note("left out the columns that have no name, or hold row names")
        if len(columns) < fewest:
            raise ValueError(
                "fewer than two columns hold numbers or dates; try --categories, --delimiter, --sheet or --header, or "
                "--rows if units or other text stand under the header"
            )
        return columns

    def _columns(self, places: list[int]) -> dict[int, Column | Unrankable]:
        """Those of --categories are read as text, whatever they hold. No other column is ever unordered."""
        unordered = sorted(set(places) & set(self.places(self._reading.categories)))
        ordered = [place for place in places if place not in unordered]
        found = self._source.columns(ordered) if ordered else {}
        for place, cells in (self._source.cells(unordered) if unordered else {}).items():
            missing = missing_among(cells.distinct, self._reading, cells.is_mark)
            texts = [None if is_missing else text for text, is_missing in zip(cells.distinct, missing)]
            column = read_categories([texts[code] for code in cells.codes.tolist()], f"column {shown(cells.name)}")
            self._note_near_misses(column)
            found[place] = only_missing_error(cells.name) if missing.all() else column._replace(name=cells.name)
        return found

    def _note_near_misses(self, column: Column) -> None:
        """Categories that a reader would take for one, such as 'Male' and 'male', are most likely a slip."""
        first_spelling: dict[str, str] = {}
        for text in column.categories or ():
            if (first := first_spelling.setdefault(folded(text).rstrip("."), text)) != text:
                self._reading.note(f"warning: in {column.label}, {shown(first)} and {shown(text)} are two categories")
                return

    def _matches(self, name: str) -> list[int]:
        """The columns of that name: as it is typed, or failing that ever more loosely."""
        forms: list[Callable[[str], str]] = [str, folded]
        if not re.fullmatch(r"#\d+", name):  # '#3' is a position, and not the name 3.
            forms.append(bare)
        for form in forms:
            sought = form(name)
            for headings in (self.names, self._source.headings):
                if found := [place for place, heading in enumerate(headings) if form(heading) == sought]:
                    return found
        return []

    def _position(self, name: str) -> int | None:
        """The column that a name such as '#3' means."""
        if re.fullmatch(r"#[1-9]\d{0,8}", name) and int(name[1:]) <= len(self.names):
            return int(name[1:]) - 1
        return None

    def _place(self, name: str) -> int:
        found = self._matches(name) if name.strip() else []
        if len(found) == 1:
            return found[0]
        if found:
            choices = " or ".join(f"'#{place + 1}'" for place in found[:5])
            raise ValueError(f"{len(found)} columns are called {shown(name)}; choose by position, with {choices}")
        if (position := self._position(name)) is not None:
            return position

        known = {folded(heading): heading for heading in self._source.headings if heading}
        if nearest := get_close_matches(folded(name), known):
            suggestions = " or ".join(shown(known[key]) for key in nearest)
            raise ValueError(f"there is no column {shown(name)}. Did you mean {suggestions}?")
        listed = [shown(heading) for heading in known.values()]
        if len(listed) > _MOST_LISTED:
            listed[_MOST_LISTED:] = ["…"]
        raise ValueError(f"there is no column {shown(name)}. The columns are {', '.join(listed)}")


def read_table(file: BinaryIO | bytes, reading: Reading) -> Table:
    """The table in an open file, or in its bytes. Its kind is told by its content, not by its name."""
    reading = replace(reading, note=cache(reading.note))  # A second pass over the file must not repeat the notes.
    with ExitStack() as cleanup:
        content = unpacked(io.BytesIO(file) if isinstance(file, bytes) else file, cleanup)
        source = open_by_content(content, reading)
        if isinstance(source, Grid):
            source = GridSource(find_layout(source, reading), reading)
        if reading.transpose:
            source = TransposedSource(source, reading)
        return Table(source, reading, cleanup.pop_all())
