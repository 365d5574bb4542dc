"""Read a long column in bulk, if all its cells are plain numbers or plain ISO dates.

This is a shortcut for `cells.read_cells`, and must give the same order. Whenever it is not sure to, it gives up, and
the column is read again the slow way, which also words the errors.

Arrow rounds each number to the nearest float. That keeps the order, except that it may make two numbers equal:
9007199254740992 and 9007199254740993 become one float. It cannot happen to numbers of up to 15 digits, unless they
overflow or underflow. So only rows whose float is shared, and spelt at length in one of them, need a second look.
"""

import re
from array import array
from enum import IntEnum
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..arrow import byte_bounds, byte_lengths, from_texts, rows_where, to_numpy
from ..values import Column
from .cells import Cells, Hint, exact_ranks, leading_values, named_column
from .grid import Reading
from .missing import USUAL_MARKS, coded_numbers, marked_missing, numeric_codes
from .notations import decimal_option, stated_notations
from .times import Stamp

FEWEST_CELLS_AT_ONCE = 1000  # A block of a wide file has few rows, and each call to Arrow has a fixed cost.
_SAFE_LENGTH = 15
_SMALLEST_SAFE = 1e-300
_SHORTEST_EXTREME = len("1e309")
_MAYBE_THOUSANDS = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"
_ISO_DATE = r"^[1-9]\d{3}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d{1,6})?)?)?$"


class _Search(IntEnum):
    """Ways to find the missing cells. Each finds more and costs more, so it is used only once the last has failed."""

    EMPTY_CELLS = 0
    COMMON_MARKS = 1
    AFTER_TRIMMING = 2
    EVERY_MARK = 3


class PlainColumn:
    """Gathers a column piece by piece. Once `failed` is set, the column is not plain."""

    def __init__(self, reading: Reading) -> None:
        self.failed = False
        self._reading = reading
        self._common_marks = from_texts(["", "NA", "NaN", "nan", *(code.strip() for code in reading.na)])
        self._waiting: list[pa.Array] = []
        self._waiting_cells = 0
        self._holds_dates: bool | None = None
        self._search = _Search.COMMON_MARKS if reading.na else _Search.EMPTY_CELLS
        self._decimal_marks: set[str] = set()
        self._mark_is_certain = False
        # Eight bytes a row: a float, or a count of microseconds. These arrays grow in place, unlike NumPy's.
        self._values = array("d")
        self._missing = array("b")
        self._long = array("b")

    def add(self, cells: Any) -> None:
        """`cells` is a list of strings, or an Arrow array of them."""
        if isinstance(cells, list) and Stamp in map(type, cells):
            self.failed = True
            return
        self._waiting.append(from_texts(cells) if isinstance(cells, list) else cells)
        self._waiting_cells += len(cells)
        if self._waiting_cells >= FEWEST_CELLS_AT_ONCE:
            self._take_waiting()

    def _take_waiting(self) -> None:
        if not self._waiting:
            return
        cells = self._waiting[0] if len(self._waiting) == 1 else pa.concat_arrays(self._waiting)
        self._waiting = []
        self._waiting_cells = 0
        while not self._store(*self._find_missing(cells)):
            if self._search == _Search.EVERY_MARK:
                self.failed = True
                return
            self._search = _Search(self._search + 1)

    def _find_missing(self, cells: pa.Array) -> tuple[pa.Array, np.ndarray]:
        """The cells, trimmed if need be, and which are missing."""
        if self._search == _Search.EMPTY_CELLS:
            return cells, byte_lengths(cells) == 0
        if self._search >= _Search.AFTER_TRIMMING:
            cells = pc.utf8_trim_whitespace(cells)
        missing = to_numpy(pc.is_in(cells, value_set=self._common_marks))
        if self._search == _Search.EVERY_MARK:
            missing = missing | to_numpy(pc.match_substring_regex(cells, f"^({USUAL_MARKS})$", ignore_case=True))
        return cells, missing

    def _store(self, cells: pa.Array, missing: np.ndarray) -> bool:
        """Store the cells, unless one that is not `missing` cannot be read."""
        has_gaps = missing.any()
        if has_gaps and self._reading.levels:  # A mark such as "None" may be one of them.
            marks = pc.unique(rows_where(cells, missing)).to_pylist()
            if not marked_missing(marks, self._reading).all():
                return False
        values = self._read(rows_where(cells, ~missing) if has_gaps else cells)
        if values is None:
            return False
        if has_gaps:
            present = values
            values = np.zeros(len(cells))
            values[~missing] = present
        self._values.frombytes(values.view(np.uint8).data)
        self._missing.frombytes(missing.tobytes())
        self._long.frombytes((byte_lengths(cells) > _SAFE_LENGTH).tobytes())
        return True

    def _read(self, cells: pa.Array) -> np.ndarray | None:
        if len(cells) == 0:
            return np.empty(0)
        if self._holds_dates is None and not self._choose_kind(cells[0].as_py().strip()):
            return None
        return self._dates(cells) if self._holds_dates else self._numbers(cells)

    def _choose_kind(self, first: str) -> bool:
        """Tell dates from numbers by the first cell. False if an option may claim the column, or that is no value."""
        if marked_missing([first], self._reading)[0]:
            return False
        if any(leading_values(notation, [first]) for notation in stated_notations(self._reading)):
            return False
        holds_dates = re.match(_ISO_DATE, first) is not None
        if holds_dates and any(re.match(r"\s*\d{4}-", code) for code in self._reading.na):
            return False
        self._holds_dates = holds_dates
        return True

    def _dates(self, cells: pa.Array) -> np.ndarray | None:
        if not _all_match(cells, _ISO_DATE):
            return None
        moments = _cast(cells, pa.timestamp("us"))
        return None if moments is None else moments.view(np.float64)  # The same bytes, to be viewed back later.

    def _numbers(self, cells: pa.Array) -> np.ndarray | None:
        numbers = None if "," in self._decimal_marks else _cast(cells, pa.float64())
        if numbers is not None:
            self._see_mark(cells, ".")
        elif not _has_character(cells, "."):
            numbers = _cast(pc.replace_substring(cells, ",", "."), pa.float64())
            if numbers is not None:
                self._see_mark(cells, ",")
        if numbers is None or len(self._decimal_marks) > 1 or np.isnan(numbers).any():
            return None

        # A cell such as 1e-400 or 1e400 has lost its value. One that is truly 0 or infinite has no digit from 1 to 9.
        extreme = (np.abs(numbers) < _SMALLEST_SAFE) | np.isinf(numbers)
        extreme &= byte_lengths(cells) >= _SHORTEST_EXTREME
        if extreme.any() and not _all_match(rows_where(cells, extreme), "^[^1-9]*$"):
            return None
        return numbers

    def _see_mark(self, cells: pa.Array, mark: str) -> None:
        """Record whether the cells have this mark, and whether one has it where it cannot separate thousands."""
        if self._mark_is_certain and mark in self._decimal_marks:
            return
        if _has_character(cells, mark):
            self._decimal_marks.add(mark)
            marked = cells.filter(pc.match_substring(cells, mark))
            self._mark_is_certain = not _all_match(marked, _MAYBE_THOUSANDS)

    def finish(self, name: str, hint: Hint) -> tuple[Column, np.ndarray | None] | None:
        """The column, and the rows that need a second look, if any do. ``None`` if it is not plain after all."""
        self._take_waiting()
        if self.failed:
            return None
        values = np.frombuffer(self._values, np.float64)
        missing = np.frombuffer(self._missing, bool)
        if self._holds_dates:
            return named_column(name, values.view(np.int64), missing), None

        mark = next(iter(self._decimal_marks), self._reading.decimal or ".")
        if self._reading.decimal not in (None, mark):
            return None
        is_doubtful = self._decimal_marks and not self._mark_is_certain and not self._reading.decimal
        if is_doubtful and hint(mark == ",") != {decimal_option(mark)}:
            return None
        long = np.frombuffer(self._long, bool)
        if codes := numeric_codes(self._reading, mark):
            coded = coded_numbers(values, codes) & ~missing
            if (np.abs(values[coded & long]) >= 10**_SAFE_LENGTH).any():
                return None  # A long integer may only round to the code.
            missing = missing | coded
        return named_column(name, values, missing), _perhaps_merged(values, missing, long)


def _perhaps_merged(values: np.ndarray, missing: np.ndarray, long: np.ndarray) -> np.ndarray | None:
    """The rows whose float also stands in another row, and is spelt at length in one of them."""
    if not long.any():
        return None
    ordered = values[~missing]
    ordered.sort()
    shared = np.unique(ordered[1:][ordered[1:] == ordered[:-1]])
    del ordered
    if len(shared) == 0:
        return None
    tied = _among(values, shared) & ~missing
    if not (tied & long).any():
        return None
    return tied & _among(values, np.unique(values[tied & long]))


def with_ties_checked(column: Column, rows: np.ndarray, cells: Cells) -> Column:
    """The column, with the numbers that rounding has merged apart again. `cells` is the text of the marked `rows`."""
    if len(cells.distinct) == len(np.unique(column.values[rows])):
        return column  # Each float has one spelling.
    exact = exact_ranks([text.replace(",", ".") for text in cells.distinct])
    # Order by the float first, and within one float by the exact number.
    keys = np.unique(column.values, return_inverse=True)[1].astype(np.int64) * len(exact)
    keys[rows] += exact[cells.codes]
    return column._replace(values=keys)


def _among(values: np.ndarray, ordered: np.ndarray) -> np.ndarray:
    """As `numpy.isin`, with less memory, since `ordered` is sorted."""
    return ordered.take(ordered.searchsorted(values), mode="clip") == values


def _cast(cells: pa.Array, kind: pa.DataType) -> np.ndarray | None:
    try:
        cells[:1].cast(kind)  # Arrow goes on after a failure, and words an error for every cell.
        return to_numpy(cells.cast(kind))
    except pa.ArrowInvalid:
        return None


def _has_character(cells: pa.Array, character: str) -> bool:
    """Search the cells' bytes, which lie end to end, in one go."""
    start, stop = byte_bounds(cells)[[0, -1]]
    characters = np.frombuffer(cells.buffers()[-1], np.uint8)
    return bool((characters[start:stop] == ord(character)).any())


def _all_match(cells: pa.Array, pattern: str) -> bool:
    return bool(pc.all(pc.match_substring_regex(cells, pattern)).as_py())
