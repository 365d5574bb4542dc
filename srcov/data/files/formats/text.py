"""Delimited text, such as CSV: find its delimiter and its quote, and go through it a block at a time."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice, pairwise, takewhile
from typing import BinaryIO

from ..decoding import Encoding, find_encoding, text_blocks
from ..grid import SAMPLED_ROWS, Grid, Piece, Reading, Request, Row, shown
from ..header import COMMENT, has_names
from ..layout import find_layout
from ..notations import holds_several_numbers, is_number
from ..splitting import Dialect, Splitter

LARGE_BYTES = 2**18
_DELIMITERS = "\t;|,"  # Of two that fit equally, the earlier wins: commas also stand inside numbers.
_DECLARED = re.compile(r'"?sep=(.)"?(?=\n)', re.IGNORECASE)  # Excel's first line.
_OPENING_QUOTE = re.compile(r'(^|[\s;|,])"')
_SAMPLED_CHARACTERS = 2**20
HELD_BACK_CHARACTERS = 2**13  # Room for the notes under a table.


class TextGrid(Grid):
    def __init__(self, file: BinaryIO, encoding: Encoding, dialect: Dialect, opening: str) -> None:
        self._file = file
        self._encoding = encoding
        self._dialect = dialect
        self.delimiter = dialect.delimiter
        self.quoted = opening.rstrip().rpartition("\n")[2].startswith(dialect.quote)
        self.large = file.seek(0, os.SEEK_END) > LARGE_BYTES

    def _blocks(self) -> Iterator[str]:
        for count, block in enumerate(text_blocks(self._file, self._encoding)):
            declared = _DECLARED.match(block) if count == 0 else None
            yield block[declared.end() :] if declared else block

    def rows(self) -> Iterator[Row]:
        blocks = self._blocks()
        splitter = Splitter(self._dialect, blocks)
        for block in blocks:
            yield from splitter.rows(block)

    def stretches(self, request: Request) -> Iterator[list[Row] | Piece]:
        if not self.large:
            yield list(takewhile(lambda row: row.number < request.rows.stop, self.rows()))
            return
        from ..bulk import split_ahead, split_regular

        # Each block comes with the next. If a quoted cell runs on, the splitter takes its blocks out of this stream.
        blocks = pairwise(chain(split_ahead(self._blocks(), self._dialect, request), [("", None)]))
        splitter = Splitter(self._dialect, (block for (block, _), _ in blocks))
        for (block, split), (next_block, next_split) in blocks:
            rest = ""
            if next_split is None or len(next_block) < HELD_BACK_CHARACTERS:
                # The table may end here, with a total or notes. So the last lines must come as rows.
                cut = block.rfind("\n", 0, -HELD_BACK_CHARACTERS) + 1
                split = split_regular(block[:cut], self._dialect, request)
                rest = block[cut:]

            first = splitter.next_number
            if split is not None and first >= request.rows.start and first + split.n <= request.rows.stop:
                yield Piece(range(first, first + split.n), split.columns)
                splitter.next_number += split.n
            else:
                rest = block
            if rest:
                yield list(takewhile(lambda row: row.number < request.rows.stop, splitter.rows(rest)))
            if splitter.next_number >= request.rows.stop:
                return


def open_text(file: BinaryIO, reading: Reading) -> Grid:
    """The text in its likeliest dialect, or in a rarer one if only that makes a table of it."""
    encoding = find_encoding(file, reading)
    opening = _opening(file, encoding)
    stated = reading.delimiter
    if declared := _DECLARED.match(opening):
        stated = stated or declared[1]
        opening = opening[declared.end() :]

    usual = Dialect(stated or _delimiter(opening, '"'))
    rarer = []
    may_have_single_quotes = "'" in opening and stated != "'" and not _OPENING_QUOTE.search(opening)
    if may_have_single_quotes:
        rarer.append(Dialect(stated or _delimiter(opening, "'"), "'"))
    if "\t" in opening and " " in opening and not stated:
        rarer.append(Dialect(" "))
        if may_have_single_quotes:
            rarer.append(Dialect(" ", "'"))

    grid = TextGrid(file, encoding, usual, opening)
    if not rarer or _makes_table(grid, reading):
        return grid
    for dialect in rarer:
        other = TextGrid(file, encoding, dialect, opening)
        # Filling would hide the short rows that show a dialect to be wrong.
        if _makes_table(other, replace(reading, fill=False)):
            if dialect.delimiter == " " and usual.delimiter != " ":
                reading.note("took both spaces and tabs for delimiters; --delimiter overrides this")
            return other
    return grid  # Its faults are reported when its layout is sought again.


def _opening(file: BinaryIO, encoding: Encoding) -> str:
    """The first lines."""
    text = ""
    for block in text_blocks(file, encoding):
        text += block
        if text.count("\n") >= SAMPLED_ROWS or len(text) > _SAMPLED_CHARACTERS:
            break
    return text


def _delimiter(opening: str, quote: str) -> str:
    """The one that gives the most rows an equal number of cells. Spaces must do twice as well, as words have them."""
    lines = [line + "\n" for line in opening.split("\n") if not COMMENT.match(line)]
    text = "".join(lines)

    def agreeing(text: str, delimiter: str) -> list[list[str]]:
        """The rows that have the commonest number of cells, beyond one."""
        if delimiter not in text:
            return []
        by_width = defaultdict(list)
        for row in islice(Splitter(Dialect(delimiter, quote), iter(()), strict=False).rows(text), SAMPLED_ROWS):
            if len(row.cells) > 1:
                by_width[len(row.cells)].append(row.cells)
        return max(by_width.values(), key=len, default=[])

    rows = {delimiter: agreeing(text, delimiter) for delimiter in _DELIMITERS}
    best = max(rows, key=lambda delimiter: len(rows[delimiter]))
    by_spaces = agreeing(text.replace("\t", "_"), " ")
    if best == "," and _commas_are_in_numbers(by_spaces, rows[","]):
        return " "
    return " " if len(by_spaces) > 2 * len(rows[best]) else best


def _commas_are_in_numbers(by_spaces: list[list[str]], by_commas: list[list[str]]) -> bool:
    """Whether rows such as "1,2 3,5" are to be split at their spaces. Raises if they make sense either way."""
    with_commas = [cell for cells in by_spaces for cell in cells if "," in cell]
    are_numbers = all(is_number(cell) and cell == cell.strip(",") for cell in with_commas)
    if not with_commas or not are_numbers or len(by_spaces) < len(by_commas):
        return False
    if len(by_spaces) > len(by_commas) or any(" " in cell and not is_number(cell) for cell in chain(*by_commas)):
        return True
    raise ValueError(
        f"a row such as {shown(','.join(by_commas[0]))} may be split at its commas or at its spaces; "
        "pass --delimiter , or --delimiter ' '"
    )


def _makes_table(grid: Grid, reading: Reading) -> bool:
    """Whether the first rows have a header, with any wanted names, above cells that need no more splitting."""
    try:
        layout = find_layout(grid, replace(reading, note=lambda message: None))
        layout.check_sample(reading)
    except ValueError:
        return False
    if all(re.fullmatch(r"('.*')?", name) for name in layout.names):  # The names still have their quotes.
        return False
    if reading.wanted and not reading.transpose and reading.header != 0:
        if has_names(layout.names, reading.wanted):
            return True
        if not any(name.startswith("#") for name in reading.wanted):
            return False
    return not any(holds_several_numbers(cell) for row in layout.sample for cell in row.cells if " " in cell)
