"""An explanation in words, for a reader who need not know the measure. They tell of association, never of causes."""

import math
from typing import Any

import numpy as np

from ..estimators.method import counted
from ..inference.explanations.analysis import Analysis
from ..inference.explanations.cuts import Cuts
from ..inference.explanations.regions import Region
from ..tables import pvalue_equation

MOST_REGIONS = 4
_LARGE_TIE = 0.1  # As a share of the rows.
_MOST_NAMES = 12
_MOST_PAIRS = 3


def paragraphs(found: Analysis) -> list[str]:
    """Those that start with a space are the items of a list."""
    several = sum(map(len, found.names)) > 2
    texts = [_verdict(found), _columns(found) if several else _strength(found)]
    if found.regions:
        cuts = counted(found.map.minors.size, "cut")
        where = "What stands out" + " in the strongest pairing" * several
        allowing = f", allowing for all {cuts} that were tried" if found.map.minors.size > 1 else ""
        texts.append(f"{where}{allowing}:")
        texts += [f" {number}. {_region(region)}" for number, region in enumerate(found.regions[:MOST_REGIONS], 1)]
        if len(found.regions) > MOST_REGIONS:
            texts.append(f"There are {len(found.regions)} such regions in all.")
    elif found.is_significant and (found.columns or not several):
        texts.append("The data do not show where it lies: no one region stands out, after allowing for all of them.")
    if left_out := found.study.fields().get("left_out"):
        texts.append(f"Left out: {left_out}.")
    return [text for text in texts if text]


def _verdict(found: Analysis) -> str:
    test = found.test
    x, y = (_listed(names) if len(names) == 1 else f"({_listed(names, ', ')})" for names in found.names)
    within = "" if found.strata is None or "series" in test.design else " within the strata"
    rows = f"{counted(test.n, 'row')}, {test.design}".replace(", independent rows", "")
    digits = 4 if abs(test.pvalue / found.alpha - 1) < 0.05 else 2  # Rounding must not hide which side of α it is on.
    evidence = f"({pvalue_equation(test.pvalue, test.pvalue_floor, digits)} by {test.measure}; {rows})"
    if found.is_significant:
        return f"{x} and {y} are associated{within} {evidence}."
    level = f"{100 * found.alpha:g}% level"
    return f"At the {level}, the test finds no association between {x} and {y}{within} {evidence}."


def _strength(found: Analysis) -> str:
    correlation = found.equivalent_correlation
    if correlation is None:
        caution = "" if found.is_significant else "That does not prove them independent. "
        return f"{caution}No equivalent correlation is given, as {found.why_no_correlation}."
    digits = _digits(correlation.high - correlation.low, least=2)
    # A limit that is above 0 must not be shown as 0.
    estimate, high = f"{correlation.estimate:.{digits}f}", f"{correlation.high:.{digits}f}"
    low = f"{correlation.low:.{digits}f}" if correlation.low >= 10**-digits else f"{correlation.low:.1g}"
    interval = f"{100 * correlation.confidence_level:g}% interval"
    if not found.is_significant:
        blind = " This measure can miss other shapes than a trend." * (found.test.alternative != "greater")
        return f"That does not prove them independent: as a correlation, the {interval} is {low} to {high}.{blind}"
    is_tied = any(np.bincount(cuts.ranks).max() > _LARGE_TIE * len(cuts.ranks) for cuts in (found.map.x, found.map.y))
    normal = "normal variables" + " with the same ties" * is_tied
    strength = f"The association is as strong as a correlation of {estimate} between {normal}"
    return f"{strength} ({interval} {low} to {high}). {_shape(found)}".strip()


def _shape(found: Analysis) -> str:
    x, y = found.map.x, found.map.y
    if x.unordered or y.unordered:
        return ""
    if found.direction:
        start = "Rows" if found.strata is None else "Within the strata, rows"
        return f"{start} with {_end(x, True)} tend to have {_end(y, found.direction > 0)}."
    if len({found.map.minors[region.cut] > 0 for region in found.regions}) == 2:
        return "That is a strength only, with no direction: they rise together in some places, and not in others."
    return "That is a strength only: the data show no single direction."


def _end(cuts: Cuts, is_upper: bool) -> str:
    """Such as "higher mass" or, for a column of two values, "smoker = True"."""
    return str(cuts.sides[0][is_upper]) if len(cuts.values) == 2 else f"{'higher' if is_upper else 'lower'} {cuts.name}"


def _columns(found: Analysis) -> str:
    if not found.is_significant:
        return "That does not prove them independent."
    tried = "columns and pairs of columns" if found.with_products else "columns"
    if not found.columns:
        return f"The data do not show which columns carry it: none stands out, after allowing for all the {tried}."
    texts, others = [], []
    for side, names in zip("xy", found.names):
        of_side = [column for column in found.columns if column.side == side]
        if len(names) == 1:
            continue
        if alone := [column.name for column in of_side if column.together_with is None]:
            texts.append(f"in {_listed(alone)}")
        pairs = [sorted(map(str, (c.name, c.together_with))) for c in of_side if c.together_with is not None]
        joined = list(dict.fromkeys(map(" and ".join, pairs)))
        texts += [f"in {pair} taken together" for pair in joined[:_MOST_PAIRS]]
        if joined[_MOST_PAIRS:]:
            texts.append(f"in {counted(len(joined) - _MOST_PAIRS, 'more pair')}")
        others += [name for name in names if name not in [column.name for column in of_side]]
    rest = f" Nothing stands out for {_listed(others, ' or ')}." if others else ""
    return f"After allowing for all the {tried}, it shows {'; '.join(texts)}.{rest}"


def _region(region: Region) -> str:
    observed, expected = share_texts(region)
    rows = counted(region.count, "row")
    return f"{region.x} and {region.y}: {rows}, or {observed} of all, where independence would give {expected}."


def share_texts(region: Region) -> tuple[str, str]:
    """The observed and the expected percentage, with enough digits to show the smaller, and how they differ."""
    shown = [abs(region.observed - region.expected) / 2, region.expected / 2]
    digits = _digits(100 * min(shown), least=0)
    return f"{region.observed:.{digits}%}", f"{region.expected:.{digits}%}"


def _digits(size: float, least: int) -> int:
    """The decimal places that show the first digit of `size`."""
    return max(least, -math.floor(math.log10(size))) if size > 0 else least


def _listed(names: list[Any], last: str = " and ") -> str:
    texts = list(map(str, names))
    if len(texts) > _MOST_NAMES:
        texts[_MOST_NAMES - 1 :] = [f"{len(texts) - _MOST_NAMES + 1:,} more"]
    return last.join(filter(None, [", ".join(texts[:-1]), texts[-1]]))
