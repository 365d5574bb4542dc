"""Let pyarrow split a block of lines, if they are so regular that it must agree with Python's `csv`."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ...native.jit import keep_freed_memory
from ..arrow import byte_lengths, from_texts, in_one_piece, to_numpy
from .grid import Request
from .splitting import Dialect

_THREADS = 2  # pyarrow releases the interpreter's lock. With more, converting the cells is what takes the time.
_LINE_BREAK = ord("\n")


class Split(NamedTuple):
    """The requested columns of `n` regular rows, by position."""

    n: int
    columns: dict[int, pa.Array]


def split_ahead(blocks: Iterator[str], dialect: Dialect, request: Request) -> Iterator[tuple[str, Split | None]]:
    """Each block with what `split_regular` makes of it. Other threads work on the next ones meanwhile."""
    keep_freed_memory()
    waiting: deque[tuple[str, Future[Split | None]]] = deque()
    with ThreadPoolExecutor(_THREADS) as threads:
        for block in blocks:
            waiting.append((block, threads.submit(split_regular, block, dialect, request)))
            if len(waiting) > _THREADS:
                earliest, future = waiting.popleft()
                yield earliest, future.result()
        for block, future in waiting:
            yield block, future.result()


def split_regular(text: str, dialect: Dialect, request: Request) -> Split | None:
    """The requested columns of these lines, or ``None`` unless each line is one regular row."""
    if not text or not dialect.delimiter.isascii() or (request.comments and "#" in text):
        return None
    has_quotes = dialect.quote in text
    if dialect.delimiter == " " and _is_aligned(text):
        if has_quotes:
            return None
        text = _with_single_spaces(text)
    data = text.encode()
    characters = np.frombuffer(data, np.uint8)
    if has_quotes and not _is_neatly_quoted(characters, dialect):
        return None

    table = _parsed(data, dialect, request)
    # There are fewer rows than lines if a line is empty, or if a cell has a line break.
    if table is None or table.num_rows != np.count_nonzero(characters == _LINE_BREAK):
        return None
    columns = {int(name): in_one_piece(table[name]) for name in table.column_names}
    spare = columns.pop(request.widths[-1], None)
    if spare is not None and byte_lengths(spare).any():
        return None
    if _may_have_blank_row(list(columns.values())) and _matches(text, _blank_line(dialect)):
        return None
    return Split(table.num_rows, columns)


def _parsed(data: bytes, dialect: Dialect, request: Request) -> pa.Table | None:
    """The requested columns as text, named by their positions; ``None`` if the rows differ in width."""
    first_line = data[: data.index(b"\n")]
    # Every second stretch between quotes is inside a cell, where a delimiter is only text.
    unquoted = b"".join(first_line.split(dialect.quote.encode())[::2])
    width = unquoted.count(dialect.delimiter.encode()) + 1
    places = set(request.places)
    if width == request.widths[-1] + 1:  # A delimiter may end each row. The caller checks that nothing follows it.
        places.add(width - 1)
    elif width not in request.widths or max(places) >= width:
        return None

    names = [str(place) for place in range(width)]
    wanted = [names[place] for place in places]
    reading = pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1)
    parsing = pyarrow.csv.ParseOptions(delimiter=dialect.delimiter, quote_char=dialect.quote)
    converting = pyarrow.csv.ConvertOptions(
        include_columns=wanted, column_types=dict.fromkeys(wanted, pa.string()), check_utf8=False
    )
    try:
        return pyarrow.csv.read_csv(pa.BufferReader(data), reading, parsing, converting)
    except pa.ArrowInvalid:
        return None


def _is_aligned(text: str) -> bool:
    """Whether any blanks are other than one space between two cells."""
    if text.startswith(" ") or "\t" in text:
        return True
    is_blank = np.frombuffer(text.encode(), np.uint8) <= ord(" ")  # A space or a line break.
    return bool((is_blank[1:] & is_blank[:-1]).any())


def _with_single_spaces(text: str) -> str:
    lines = text.replace("\t", " ").split("\n")
    return "\n".join(" ".join(filter(None, line.split(" "))) for line in lines)


def _is_neatly_quoted(characters: np.ndarray, dialect: Dialect) -> bool:
    """Whether quotes only enclose whole cells. pyarrow would let a stray one pass.

    Quotes open and close in turn. A doubled quote within a cell looks like one that closes and one that opens.
    """
    quotes = np.flatnonzero(characters == ord(dialect.quote))
    if len(quotes) % 2:
        return False
    may_adjoin = np.zeros(256, bool)
    may_adjoin[[ord(dialect.delimiter), ord(dialect.quote), _LINE_BREAK]] = True
    # Before a quote at the very start this finds the last character, which is a line break.
    before_opening = characters[quotes[0::2] - 1]
    after_closing = characters[quotes[1::2] + 1]
    return bool(may_adjoin[before_opening].all() and may_adjoin[after_closing].all())


def _may_have_blank_row(columns: list[pa.Array]) -> bool:
    """Whether some row is blank in all these columns. A line that is blank in every column is no row."""
    blank = np.ones(len(columns[0]), bool)
    for cells in columns:
        blank &= (byte_lengths(cells) == 0) | to_numpy(pc.utf8_is_space(cells))
        if not blank.any():
            return False
    return True


def _blank_line(dialect: Dialect) -> str:
    return rf"(\A|\n)[ \t\x{{a0}}{dialect.quote}\x{ord(dialect.delimiter):02x}]*\n"


def _matches(text: str, pattern: str) -> bool:
    """Search with Arrow's regular expressions, which are several times faster than Python's."""
    return pc.match_substring_regex(from_texts([text]), pattern)[0].as_py()
