"""Rank a column of text in any notation, reading each different cell once.

Only the order of its values matters. So where two notations read every cell, the column is ambiguous only if they
put the cells in different orders. The cells 1.234 and 5.678 are in the same order with either decimal mark. Add a
cell 12, and they are not: then the other columns may show the mark, and if they don't, the user must.
"""

from array import array
from collections.abc import Callable, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from ..values import Column
from .grid import Reading, shown
from .missing import coded_values, codes_in, is_usual_mark, marked_missing
from .notations import Notation, families, looks_like_value, number_notation

# Gives the options, such as "--decimal ,", that the rest of the file implies. It is told if the column has a comma.
Hint = Callable[[bool], set[str]]


class Unrankable(ValueError):
    """One column cannot be ranked. The rest of the file may be sound."""


class NotOrdered(Unrankable):
    """The column holds no values at all, but words or nothing."""


class Cells(NamedTuple):
    """A column of text. Row i holds ``distinct[codes[i]]``, and ``locate(i)`` says where that is in the file.

    `is_mark` tells the texts that stand for a missing value.
    """

    name: str
    distinct: list[str]
    codes: np.ndarray
    locate: Callable[[int], str]
    is_mark: Callable[[str], bool] = is_usual_mark


class CellCollector:
    """Gathers a column piece by piece, keeping each different cell once, in order of appearance."""

    def __init__(self) -> None:
        self._code_of: dict[str, int] = {}
        self._codes = array("i")

    def add(self, cells: Any) -> None:
        """`cells` is a list of strings, or an Arrow array of them."""
        if isinstance(cells, list):
            self._codes.extend(map(self._code, cells))
            return
        from ..arrow import to_numpy

        encoded = cells.dictionary_encode(null_encoding="encode")
        codes = np.array([self._code(cell or "") for cell in encoded.dictionary.to_pylist()], np.intc)
        self._codes.frombytes(codes[to_numpy(encoded.indices)].tobytes())

    def _code(self, cell: str) -> int:
        return self._code_of.setdefault(cell.strip(), len(self._code_of))

    def cells(self, name: str, locate: Callable[[int], str]) -> Cells:
        return Cells(name, list(self._code_of), np.frombuffer(self._codes, np.intc), locate)


class _Fit(NamedTuple):
    """A notation that reads every cell, with the values that it gives."""

    notation: Notation
    values: list[Any]


def read_cells(cells: Cells, reading: Reading, hint: Hint) -> Column:
    """The column that the cells spell. Raises `Unrankable` if they spell none, or more than one."""
    present = np.flatnonzero(~marked_missing(cells.distinct, reading))
    texts = [cells.distinct[code] for code in present.tolist()]
    if not texts:
        raise only_missing_error(cells.name)

    def describe(place: int) -> str:
        first_row = int(np.argmax(cells.codes == present[place]))
        return f"{cells.locate(first_row)}: {shown(texts[place])}"

    # If no notation reads all the cells, the one that gets furthest shows which cell is at fault.
    furthest = 0
    expected = "a number, a date or TRUE/FALSE"
    for family in families(texts[0], reading):
        fits = []
        for notation in family:
            values = leading_values(notation, texts)
            if len(values) == len(texts):
                fits.append(_Fit(notation, values))
            elif len(values) > furthest:
                furthest = len(values)
                expected = f"{notation.kind} like those above it"
        if fits:
            ranks = np.full(len(cells.distinct), -1, np.int32)
            ranks[present] = _agreed_ranks(fits, reading, describe, lambda: hint(any("," in text for text in texts)))
            return ranked_column(cells.name, ranks[cells.codes])

    problem = f"{describe(furthest)} is not {expected}"
    otherwise = "choose the data with --rows, or mark it missing with --na"
    if _is_mostly_words(cells, present):
        raise NotOrdered(f"{problem}. Name it in --categories, order its words with --levels low,mid,high, {otherwise}")
    raise Unrankable(f"{problem}. Mend it, {otherwise}")


def ranked_column(name: str, ranks: np.ndarray) -> Column:
    """The column with these ranks, in which −1 is missing."""
    return named_column(name, ranks, ranks < 0)


def named_column(name: str, values: np.ndarray, missing: np.ndarray) -> Column:
    if missing.all():
        raise only_missing_error(name)
    return Column(f"column {shown(name)}", values, missing if missing.any() else None, name=name)


def only_missing_error(name: str) -> NotOrdered:
    return NotOrdered(f"column {shown(name)} has only missing values")


def missing_among(texts: Sequence[str], reading: Reading, is_mark: Callable[[str], bool] = is_usual_mark) -> np.ndarray:
    """Which of these labels are missing. They need share no notation, so each is compared with the codes apart."""
    missing = marked_missing(texts, reading, is_mark)
    if not reading.na:
        return missing
    for family in families("", reading):
        notation = family[0]
        codes = codes_in(notation, reading)
        if not codes:
            continue
        read = {place: value[0] for place, text in enumerate(texts) if (value := leading_values(notation, [text]))}
        if read:
            missing[list(read)] |= coded_values(list(read.values()), codes)
    return missing


def leading_values(notation: Notation, texts: Sequence[str]) -> list[Any]:
    """The values of the cells, up to the first that the notation cannot read."""
    values = []
    with suppress(ValueError):
        for text in texts:
            values.append(notation.read(text))
    return values


def implied_options(texts: Sequence[str]) -> set[str]:
    """The option for the one decimal mark with which these cells are numbers, if there is just one."""
    texts = [text for text in texts if not is_usual_mark(text)]
    if not texts:
        return set()
    notations = [number_notation(mark, texts[0]) for mark in ".,"]
    fitting = {notation.option for notation in notations if len(leading_values(notation, texts)) == len(texts)}
    return fitting if len(fitting) == 1 else set()


def exact_ranks(values: list[Any]) -> np.ndarray:
    """The dense ranks of what a notation has read."""
    if isinstance(values[0], str):
        # Rounding keeps the order of numbers, except that it can make two equal. If it hasn't, the floats will do.
        floats, ranks = np.unique(np.array(list(map(float, values))), return_inverse=True)
        if len(floats) == len(values):
            return ranks
        values = list(map(Decimal, values))
    rank_of = {value: rank for rank, value in enumerate(sorted(dict.fromkeys(values)))}
    return np.array([rank_of[value] for value in values])


def _ranks(fit: _Fit, reading: Reading) -> np.ndarray:
    """The dense ranks by one notation, with −1 for a value that is a code for missing."""
    ranks = exact_ranks(fit.values)
    coded = coded_values(fit.values, codes_in(fit.notation, reading))
    if coded.any():
        ranks[~coded] = np.unique(ranks[~coded], return_inverse=True)[1]
        ranks[coded] = -1
    return ranks


def _agreed_ranks(
    fits: list[_Fit], reading: Reading, describe: Callable[[int], str], hint: Callable[[], set[str]]
) -> np.ndarray:
    """The ranks on which the notations agree, or those that the rest of the file points to."""
    first, *rivals = fits
    ranks = _ranks(first, reading)
    for rival in rivals:
        if rival.values == first.values:
            continue
        rival_ranks = _ranks(rival, reading)
        if np.array_equal(rival_ranks, ranks):
            continue
        option = first.notation.option
        rival_option = rival.notation.option
        settled = hint() & {option, rival_option}
        if len(settled) == 1:
            return ranks if option in settled else rival_ranks

        place = next(place for place, value in enumerate(first.values) if value != rival.values[place])
        advice = f"{option} or {rival_option}"
        if option == rival_option:  # They differ only in the century of a two-digit year.
            advice = f"{option}, by which 69 to 99 are in the 1900s, or write the years in full"
        raise Unrankable(f"{describe(place)} may mean {first.values[place]} or {rival.values[place]}. Pass {advice}")
    return ranks


def _is_mostly_words(cells: Cells, present: np.ndarray) -> bool:
    counts = np.bincount(cells.codes)[present]
    are_values = np.array([looks_like_value(cells.distinct[code]) for code in present.tolist()])
    return bool(2 * counts[are_values].sum() < counts.sum())
