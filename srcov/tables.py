"""Small tables, as aligned text and as HTML."""

from collections.abc import Sequence
from html import escape
from typing import NamedTuple


class Table(NamedTuple):
    header: Sequence[object]
    rows: Sequence[Sequence[object]]

    def text(self) -> str:
        lines = [[str(cell) for cell in row] for row in (self.header, *self.rows)]
        widths = [max(map(len, column)) for column in zip(*lines)]
        return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)

    def html(self) -> str:
        def line(row: Sequence[object], tag: str) -> str:
            style = 'style="text-align: left; white-space: pre-line"'
            return "<tr>" + "".join(f"<{tag} {style}>{escape(str(cell))}</{tag}>" for cell in row) + "</tr>"

        return f"<table>{line(self.header, 'th')}{''.join(line(row, 'td') for row in self.rows)}</table>"
