"""What the tests of files share."""

import io
from contextlib import closing
from pathlib import Path

import openpyxl

from srcov.data.files.grid import Reading
from srcov.data.files.table import read_table
from srcov.data.sample import ranks_with_gaps


def read(data, *wanted, notes=None, **settings):
    """The ranks of the wanted columns, or of all that can be ranked, with −1 for a missing value."""
    reading = Reading((notes if notes is not None else []).append, wanted, **settings)
    with closing(read_table(data.encode() if isinstance(data, str) else data, reading)) as table:
        columns = table.select(list(wanted)) if wanted else table.variables(reading.note)
    return {column.name: ranks.tolist() for column, ranks in zip(columns, ranks_with_gaps(columns))}


def column(*cells, **settings):
    return read("a\tb\n" + "".join(f"{cell}\t1\n" for cell in cells), "a", **settings)["a"]


def sample(name):
    return (Path(__file__).parent / "samples" / name).read_bytes()


def workbook(*sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet(f"Page{number}")
        for row in rows:
            sheet.append(row)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()
