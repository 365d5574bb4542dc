"""A table whose columns have types, as in Parquet or Stata. Its format hands over each column as an Arrow array."""

from collections.abc import Callable, Mapping, Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ..arrow import UnknownOrder, arrow_column, in_one_piece, nulls
from ..values import Column
from .cells import CellCollector, Cells, NotOrdered, Unrankable, leading_values, missing_among, named_column, read_cells
from .clocks import Clock
from .grid import Reading, shown
from .missing import coded_numbers, marked_missing, numeric_codes
from .notations import decimal_option, level_notations
from .sources import DamagedFile, Source


class Stored(NamedTuple):
    """A column as its file has it.

    Attributes
    ----------
    array : pyarrow array, plain or chunked
    labels : mapping, optional
        The words for some of its numbers, as Stata and SPSS keep them.
    order_is_lost : bool
        Whether it was saved as ordered categories by a program that did not write their order down.
    clock : Clock, optional
        What its numbers count, if they are dates, times or durations.
    """

    array: Any
    labels: Mapping[Any, str] | None = None
    order_is_lost: bool = False
    clock: Clock | None = None


class TypedSource(Source):
    """`load` reads the columns at some positions from the file. Rows are numbered from 1, without a header."""

    def __init__(self, names: list[str], load: Callable[[Sequence[int]], list[Stored]], reading: Reading) -> None:
        self.names = names
        self._load = load
        self._reading = reading

    def columns(self, places: Sequence[int]) -> dict[int, Column | Unrankable]:
        return self._each(places, self._column)

    def cells(self, places: Sequence[int]) -> dict[int, Cells]:
        found = self._each(places, self._cells)
        for cells in found.values():
            if isinstance(cells, Unrankable):
                raise cells
        return found

    def _each(self, places: Sequence[int], read: Callable[[str, Stored], Any]) -> dict[int, Any]:
        """What `read` makes of each column, or else the reason that it cannot. One column's fault spares the rest."""
        found: dict[int, Any] = {}
        for place, stored in self._loaded(places).items():
            try:
                if isinstance(stored, Exception):
                    raise stored
                found[place] = read(self.name(place), self._chosen_rows(stored))
            except DamagedFile:
                raise
            except MemoryError as error:
                raise MemoryError(f"column {shown(self.name(place))} is too large, or the file is damaged") from error
            except Unrankable as error:
                found[place] = error
            except Exception as error:  # Each library has errors of its own, for damage and for what it lacks.
                found[place] = Unrankable(f"column {shown(self.name(place))} cannot be read: {error}")
        return found

    def _loaded(self, places: Sequence[int]) -> dict[int, Stored | Exception]:
        """The columns, all in one pass over the file. If that fails, each half is tried, to find those at fault."""
        try:
            return dict(zip(places, self._load(places)))
        except Exception as error:
            if len(places) == 1 or isinstance(error, (DamagedFile, MemoryError)):
                return dict.fromkeys(places, error)
        half = len(places) // 2
        return self._loaded(places[:half]) | self._loaded(places[half:])

    def _chosen_rows(self, stored: Stored) -> Stored:
        """The column, cut to --rows."""
        if rows := self._reading.rows:
            return stored._replace(array=stored.array[self._first_number() - 1 : min(rows.stop - 1, len(stored.array))])
        return stored

    def _first_number(self) -> int:
        return max(1, self._reading.rows.start) if self._reading.rows else 1

    def _cells(self, name: str, stored: Stored) -> Cells:
        """The column as text. A time, or a number's label, that is given with --na is blank."""
        collector = CellCollector()
        collector.add(self._stamps(name, stored, stored.clock) if stored.clock else _texts(stored.array))
        first = self._first_number()
        cells = collector.cells(name, lambda row: f"row {first + row}, column {shown(name)}")
        if pa.types.is_dictionary(stored.array.type):  # A category such as "None" is no mark: the format has nulls.
            cells = cells._replace(is_mark=_is_blank)
        if stored.labels and self._reading.na and not stored.clock:
            coded = marked_missing(self._label_texts(cells, stored), self._reading, _is_blank)
            cells.distinct[:] = ["" if is_coded else text for text, is_coded in zip(cells.distinct, coded)]
        return cells

    def _stamps(self, name: str, stored: Stored, clock: Clock) -> list[str]:
        counts, missing = self._counts(name, stored, clock)
        distinct, codes = np.unique(counts[~missing], return_inverse=True)
        cells = np.full(len(counts), "", object)
        cells[~missing] = np.array(clock.stamps(distinct.tolist()), object)[codes]
        return cells.tolist()

    def _counts(self, name: str, stored: Stored, clock: Clock) -> tuple[np.ndarray, np.ndarray]:
        """The numbers in a column of times, and which are missing."""
        reading = self._reading
        column = arrow_column(stored.array, f"column {shown(name)}")
        missing = nulls(stored.array) if column.missing is None else column.missing.copy()
        if reading.na:
            counts = column.values[~missing]
            labels = stored.labels or {}
            labelled = list(compress(labels, marked_missing(list(labels.values()), reading, _is_blank)))
            coded = clock.timed(counts, reading) | clock.numbered(counts, column.label, reading)
            missing[~missing] = coded | np.isin(counts, labelled)
        return column.values, missing

    def _label_texts(self, cells: Cells, stored: Stored) -> list[str]:
        """The label of each different number, or the number itself if it has none."""
        labels = {float(number): label for number, label in (stored.labels or {}).items()}
        return [labels.get(float(text), text) if text else text for text in cells.distinct]

    def _column(self, name: str, stored: Stored) -> Column:
        reading = self._reading
        if stored.clock:
            return named_column(name, *self._counts(name, stored, stored.clock))
        try:
            column = arrow_column(stored.array, f"column {shown(name)}")
        except UnknownOrder as error:
            cells = self._cells(name, stored)
            missing = missing_among(cells.distinct, reading, _is_blank)[cells.codes]
            if (ranks := self._by_levels(cells, stored, missing)) is None:
                raise Unrankable(f"{error}, or list them in order with --levels") from None
            return named_column(name, ranks, missing)
        except TypeError:
            if pa.types.is_nested(stored.array.type):
                raise NotOrdered(f"column {shown(name)} holds lists or records, which have no order") from None
            column = None
        if column is None or column.unordered:  # Text may spell numbers, or levels that the user has ordered.
            return read_cells(self._cells(name, stored), reading, lambda has_comma: {decimal_option(".")})

        missing = nulls(stored.array) if column.missing is None else column.missing
        is_numeric = column.values.dtype.kind in "iuf" or pa.types.is_decimal(stored.array.type)
        is_numeric &= column.categories is None
        if is_numeric:
            missing = missing | coded_numbers(column.values, numeric_codes(reading))
        has_words = stored.labels or not is_numeric
        may_be_levels = stored.labels or stored.order_is_lost or column.categories or column.values.dtype.kind in "iu"
        if (reading.na and has_words) or (reading.levels and may_be_levels):
            cells = self._cells(name, stored)
            # A stored category such as "None" is no mark for a missing value: the format has nulls for that.
            missing = missing | missing_among(cells.distinct, reading, _is_blank)[cells.codes]
            ranks = self._by_levels(cells, stored, missing)
            if ranks is not None:
                return named_column(name, ranks, missing)
        if stored.order_is_lost:
            reading.note(
                f"warning: column {shown(name)} was saved as ordered categories, but the file does not hold their "
                "order, so they are ranked by value. If that is wrong, list them with --levels, or save as Feather"
            )
        return named_column(name, column.values, missing)

    def _by_levels(self, cells: Cells, stored: Stored, missing: np.ndarray) -> np.ndarray | None:
        """The ranks by the first of --levels that has all the column's labels, or all its values."""
        used = np.unique(cells.codes[~missing])
        spellings = [self._label_texts(cells, stored), cells.distinct] if stored.labels else [cells.distinct]
        for notation in level_notations(self._reading):
            for texts in spellings:
                positions = leading_values(notation, [texts[code] for code in used])
                if len(positions) == len(used):
                    ranks = np.zeros(len(texts), np.int32)
                    ranks[used] = positions
                    return ranks[cells.codes]
        return None


def _texts(array: Any) -> Any:
    try:
        return in_one_piece(array.cast(pa.large_string()))
    except pa.ArrowException:  # Lists, and other types that Arrow does not write out.
        return ["" if value is None else str(value) for value in array.to_pylist()]


def _is_blank(text: str) -> bool:
    return not text
