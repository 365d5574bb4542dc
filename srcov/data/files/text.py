"""Delimited text: find its encoding and its delimiter, and split it."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from .grid import Grid, Reading, Row, folded

_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = "cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "mac_roman", "cp850", "cp932", "gb18030", "cp949"
_DELIMITERS = "\t;|,"  # Of two that fit equally, the earlier wins: commas also stand inside numbers.
_SAMPLED_ROWS = 200


def _marked_encoding(data: bytes) -> str | None:
    """What a byte-order mark says, or the zero bytes that digits have in UTF-16."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if abs(even - odd) > min(len(data), 4096) // 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decoded(data: bytes, reading: Reading) -> str:
    encoding = reading.encoding or _marked_encoding(data)
    try:
        return data.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"--encoding {encoding} is no known text encoding; try utf-8, utf-16 or cp1252") from None
    except UnicodeDecodeError as error:
        row = data.count(b"\n", 0, error.start) + 1
        if encoding:
            raise ValueError(f"row {row} is not valid {encoding}; name the right one with --encoding") from None
    text = data.decode("utf-8", "replace")
    if len(text) - len(text.encode("ascii", "ignore")) > 2 * text.count("\ufffd"):  # Most of it is UTF-8 after all.
        reading.note(f"row {row} has bytes that are not UTF-8; they read as \ufffd")
        return text
    fallback = None
    for page in _CODE_PAGES:  # Digits are alike in all, so the choice can change only names and other text.
        with suppress(UnicodeDecodeError):
            text = data.decode(page)
            fallback, start = fallback or (page, text), folded(text[: 2**20])
            if all(folded(part) in start for name in reading.wanted if not name.isascii() for part in name.split(",")):
                break
    else:
        assert fallback is not None  # cp850 decodes every byte.
        page, text = fallback
    reading.note(f"the file is not UTF-8, so it was read as {page}; if names look wrong, pass --encoding")
    return text


def _split(text: str, delimiter: str, strict: bool) -> Iterator[Row]:
    if delimiter != " ":
        text = re.sub(rf'" +(?=[{re.escape(delimiter)}\n]|$)', '"', text)
    reader, number = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict), 1
    try:
        for record in reader:
            if any(cells := [cell.strip() for cell in record]):
                yield Row(number, cells)
            number = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise ValueError(f"row {number} has a stray or unclosed quote, or a huge cell ({error})") from None


def _delimiter(text: str) -> str:
    """The one that gives the most rows an equal number of cells."""

    def agreement(delimiter: str) -> int:
        rows = islice(_split(text[: 2**22], delimiter, False), _SAMPLED_ROWS)
        return max(Counter(len(row.cells) for row in rows if len(row.cells) > 1).values(), default=0)

    scores = {delimiter: agreement(delimiter) for delimiter in _DELIMITERS}
    best = max(scores, key=scores.__getitem__)
    return " " if agreement(" ") > 2 * scores[best] else best


def read_text(data: bytes, reading: Reading) -> Grid:
    text = _decoded(data, reading).lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise ValueError("the file is not text, xlsx or Parquet; if it is text, name its encoding with --encoding")
    text, delimiter = re.sub(r"\r\r?\n|\r", "\n", text), reading.delimiter
    if declared := re.match(r'"?sep=(.)"?(?=\n)', text, re.IGNORECASE):
        text, delimiter = text[declared.end() :], delimiter or declared[1]
    delimiter = delimiter or _delimiter(text)
    return Grid(list(_split(text, delimiter, True)), delimiter, text.rstrip().rpartition("\n")[2].startswith('"'))
