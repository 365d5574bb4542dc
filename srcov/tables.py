"""Text that any terminal or page can show, and small tables of it."""

import re
import sys
import unicodedata
from collections.abc import Sequence
from html import escape
from typing import NamedTuple

# Controls other than the line break, lone surrogates, and the two code points that XML forbids besides.
_UNSHOWABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_SUPERSCRIPTS = re.compile("[⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ⁿᵀ]+")
_SPELLINGS = {
    "−": "-", "–": "-", "—": "--", "±": "+/-", "·": "*", "×": "x", "⊗": "(x)", "∘": "o", "√": "sqrt ", "½": "1/2",
    "≤": "<=", "≥": ">=", "≠": "!=", "≈": "~", "≡": "==", "≢": "!==", "⪯": "<=", "⋠": "!<=", "≺": "<",
    "→": "->", "←": "<-", "↦": "->", "⇒": "=>", "⇔": "<=>", "⟨": "<", "⟩": ">", "‖": "||",
    "∈": "in", "∩": "and", "∪": "or", "∧": "and", "∨": "or", "¬": "not ", "⊥": "_|_", "∞": "inf", "∫": "integral",
    "Σ": "Sum", "Π": "Product", "λ": "lambda", "′": "'", "‘": "'", "’": "'", "“": '"', "”": '"', "•": "*",
    "✓": "yes", "✗": "no",
}  # fmt: skip


def printable(text: str, encoding: str | None = None) -> str:
    """`text`, with whatever the output's encoding lacks spelled out. Every `__repr__` and `__str__` ends with this.

    Where standard output is UTF-8 nothing changes. Windows writes to files and pipes in a legacy code page:

    >>> printable("τ* ≥ 10⁻³", "cp1252")
    'tau* >= 10^-3'
    """
    encoding = encoding or getattr(sys.stdout, "encoding", None) or "utf-8"
    if _can_encode(text, encoding):
        return text

    def power(match: re.Match[str]) -> str:  # As a whole, since a code page may have ³ and lack ⁴.
        return match[0] if _can_encode(match[0], encoding) else "^" + unicodedata.normalize("NFKC", match[0])

    text = _SUPERSCRIPTS.sub(power, text)
    return "".join(letter if _can_encode(letter, encoding) else _spelled_out(letter) for letter in text)


def _can_encode(text: str, encoding: str) -> bool:
    try:
        text.encode(encoding)
    except UnicodeEncodeError:
        return False
    return True


def _spelled_out(letter: str) -> str:
    if letter in _SPELLINGS:
        return _SPELLINGS[letter]
    name = unicodedata.name(letter, "")
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", name):
        return greek[2].lower() if greek[1] == "SMALL" else greek[2].title()
    # Decomposing turns … into three dots, ₂ into 2, and ő into o with an accent, which is dropped.
    parts = [part for part in unicodedata.normalize("NFKD", letter) if not unicodedata.combining(part)]
    if all(part.isascii() for part in parts) and "NOT" not in name:
        return "".join(parts)
    return _escaped(letter)


def _escaped(letter: str) -> str:
    return letter.encode("unicode_escape").decode()


def without_controls(text: object) -> str:
    r"""`text` with its control characters, except line breaks, written as escapes. Names go through this.

    One of them would make an SVG file unreadable, and could give orders to a terminal.

    >>> print(without_controls("mass\x00"))
    mass\x00
    """
    return _UNSHOWABLE.sub(lambda match: _escaped(match[0]), str(text))


def html_text(text: object) -> str:
    """`text`, safe to put into HTML or SVG."""
    return escape(without_controls(text))


def pvalue_text(pvalue: float, floor: float, digits: int = 3) -> str:
    """A p-value at the `floor` of its method is shown as the bound that it is."""
    return f"{'≤ ' if pvalue <= floor else ''}{pvalue:.{digits}g}"


def pvalue_equation(pvalue: float, floor: float, digits: int = 3) -> str:
    """Such as "p = 0.03" or "p ≤ 0.0001"."""
    return f"p {'' if pvalue <= floor else '= '}{pvalue_text(pvalue, floor, digits)}"


def _width(text: str) -> int:
    """The columns that `text` takes in a terminal: none for an accent, and two for a Chinese character."""
    letters = [letter for letter in text if not unicodedata.combining(letter)]
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in letters)


class Table(NamedTuple):
    """A header and rows of cells. Both forms take care of encodings and control characters."""

    header: Sequence[object]
    rows: Sequence[Sequence[object]]

    def text(self) -> str:
        """The table in left-aligned columns."""
        rows = [[printable(without_controls(cell)) for cell in row] for row in (self.header, *self.rows)]
        widths = [max(map(_width, column)) for column in zip(*rows)]
        lines = []
        for row in rows:
            padded = [cell + " " * (width - _width(cell)) for cell, width in zip(row, widths)]
            lines.append("  ".join(padded).rstrip())
        return "\n".join(lines)

    def html(self) -> str:
        """The table for a notebook."""
        body = "".join(_html_row(row, "td") for row in self.rows)
        return f"<table>{_html_row(self.header, 'th')}{body}</table>"


def _html_row(row: Sequence[object], tag: str) -> str:
    style = 'style="text-align: left; white-space: pre-line"'
    cells = "".join(f"<{tag} {style}>{html_text(cell)}</{tag}>" for cell in row)
    return f"<tr>{cells}</tr>"
