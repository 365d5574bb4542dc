"""Rank a column of text.

Only the order of its values matters. So where two notations read every cell, such as 1.234 and 5.678 with either
decimal mark, the column is ambiguous only if they put the cells in different orders.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from typing import Any

import numpy as np

from ..columns import Column
from ..ranks import dense_ranks
from .grid import Reading, folded, shown
from .layout import looks_like_value
from .notations import Notation, families, numbers

_MISSING = re.compile(
    r"|na|n/a|n\.a\.|-?nan|nat|null|none|<na>|\\n|\.[a-z_]?|#(n/a|nv|div/0!|value!|num!|null!|ref!|name\?)",
    re.IGNORECASE,
)


class NotOrdered(ValueError):
    """The column holds no values at all, but words or nothing."""


def _read(notation: Notation, cells: list[str]) -> list[Any]:
    """The values of the cells, as far as the notation reads them."""
    values = []
    with suppress(ValueError):
        for cell in cells:
            values.append(notation.read(cell))
    return values


def _ranks(values: list[Any]) -> np.ndarray:
    if isinstance(values[0], str):
        ranks = dense_ranks(np.array(list(map(float, values))))
        if ranks.max() + 1 == len(values):
            return ranks
        values = list(map(Decimal, values))
    return dense_ranks(np.fromiter(values, object, len(values)))


def decimal_marks(cells: list[str]) -> set[str]:
    """The option for the one decimal mark with which these cells are numbers, if there is just one."""
    cells = [cell for cell in cells if not _MISSING.fullmatch(cell)]
    fitting = {own.option for own in numbers("".join(cells[:1]), ".,") if len(_read(own, cells)) == len(cells)}
    return fitting if len(fitting) == 1 else set()


def _agreed(
    fits: list[tuple[Notation, list[Any]]], where: Callable[[int], str], hint: Callable[[], set[str]]
) -> np.ndarray:
    """The ranks on which the notations agree, or those that the rest of the file points to."""
    (first, values), ranks = fits[0], _ranks(fits[0][1])
    for other, others in fits[1:]:
        if others != values and not np.array_equal(own := _ranks(others), ranks):
            if len(settled := hint() & {first.option, other.option}) == 1:
                return ranks if first.option in settled else own
            place = next(i for i, pair in enumerate(zip(values, others)) if pair[0] != pair[1])
            advice = f"{first.option} or {other.option}"
            if first.option == other.option:
                advice = f"{first.option}, by which 69 to 99 are in the 1900s, or write the years in full"
            raise ValueError(f"{where(place)} may mean {values[place]} or {others[place]}. Pass {advice}")
    return ranks


def read_cells(cells: list[str], rows: list[int], name: str, reading: Reading, hint: Callable[[], set[str]]) -> Column:
    """The column that these cells, from these rows, spell. `hint` gives the options that other columns imply."""
    absent, levels = set(map(folded, reading.na)), {folded(level) for own in reading.levels for level in own}
    distinct = [cell for cell in dict.fromkeys(cells) if not _MISSING.fullmatch(cell) or folded(cell) in levels]
    if absent:
        distinct = [cell for cell in distinct if not _is_declared_missing(cell, absent)]
    if not distinct:
        raise NotOrdered(f"column {shown(name)} has only missing values")

    def where(place: int) -> str:
        return f"row {rows[cells.index(distinct[place])]}, column {shown(name)}: {shown(distinct[place])}"

    furthest, kind = 0, "a number, a date or TRUE/FALSE"
    for family in families(distinct[0], reading):
        read = [(notation, _read(notation, distinct)) for notation in family]
        if fits := [own for own in read if len(own[1]) == len(distinct)]:
            rank = dict(zip(distinct, _agreed(fits, where, hint).tolist()))
            ranks = np.array([rank.get(cell, -1) for cell in cells])
            return Column(f"column {shown(name)}", ranks, ranks < 0 if ranks.min() < 0 else None, name=name)
        for notation, values in read:
            if len(values) > furthest:
                furthest, kind = len(values), f"{notation.kind} like those above it"
    wordy = 2 * sum(map(looks_like_value, cells)) < len(cells) - sum(map(cells.count, ("", "NA")))
    raise (NotOrdered if wordy else ValueError)(
        f"{where(furthest)} is not {kind}. "
        + ("Order words with --levels low,mid,high" if wordy else "Mend it, choose the data with --rows")
        + ", or mark it missing with --na"
    )


def _is_declared_missing(cell: str, absent: set[str]) -> bool:
    """A code such as -999 also stands for -999.0."""
    return folded(cell) in absent or re.sub(r"[.,]0{1,2}$", "", cell) in absent
