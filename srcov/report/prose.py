"""The words of a report: each claim with its reason, in either notation."""

from __future__ import annotations

from collections.abc import Iterator, Sized
from fractions import Fraction
from typing import TYPE_CHECKING

from ..engines.plans import Plan
from ..measures.notation import Notation
from ..proofs.degeneracy import Degeneracy
from ..proofs.recognition import Form, known_form, recognise
from ..proofs.structure import product_constant, star_core

if TYPE_CHECKING:
    from .findings import Report

_LISTED = 8
_SYMBOLS = {
    "tau": r"\tau",
    "tau_squared": r"\tau^2",
    "rho": r"\rho",
    "tau_star": r"\tau^*",
    "tau_star_p": r"\tau^*_P",
    "tau_star_j": r"\tau^*_J",
}


def title(report: Report, say: Notation) -> str:
    name = say.text(report.measure.name or "Symmetric Rank Covariance")
    return f"{name}: order {report.measure.order}, dimensions {report.dims}, points numbered from {say.first}"


def sections(report: Report, say: Notation) -> list[tuple[str, list[str]]]:
    """Each heading with its lines."""
    terms = report.measure.terms
    halves = ", ".join(dict.fromkeys(str(len(term._group.elements) // 2) for term in terms))
    found = {
        "Measure": [say.math(repr(term), term.to_latex()) for term in terms[:_LISTED]] + _more(terms),
        "Parity": [f"{say.math('H')} has {halves} even and {halves} odd elements, so independence gives 0."],
        "Invariance group": _invariance(report, say),
        "Kernel-flip lemma": [flip._line(say) for flip in report.flips[:_LISTED]] + _more(report.flips),
        "Degeneracy": list(_degeneracy(report._degeneracy, say)),
        "Structure": list(_structure(report, say)),
        "Known form": list(_known_form(report, say)),
        "Estimation": [_estimation(report, say)],
    }
    return [(heading, lines) for heading, lines in found.items() if lines]


def _more(items: Sized) -> list[str]:
    return [f"And {len(items) - _LISTED} more."] if len(items) > _LISTED else []


def _invariance(report: Report, say: Notation) -> list[str]:
    if isinstance(report._group, str):
        return [f"Undecided: {say.text(report._group)}."]
    return [
        f"{say.math(say.group(report._group))}, of size {report._group.order()}.",
        "Proved on all rank patterns, ties included. Every other permutation is refuted.",
    ]


def _degeneracy(found: Degeneracy, say: Notation) -> Iterator[str]:
    def kappa(c: int, zero: bool) -> str:
        return say.math(f"κ_{c} {'≡' if zero else '≢'} 0", rf"\kappa_{{{c}}} " + r"\not" * (not zero) + r"\equiv 0")

    if found.zero:
        yield "The symmetrised kernel is identically zero, so the measure is 0 for every law."
        if not found.vanishing:
            yield "The signed sums vanish or cancel on every rank pattern."
    elif found.order:
        yield f"{'Degenerate' if found.order > 1 else 'Not degenerate'} under independence: order {found.order}."
    else:
        verdict = "Degenerate, but the order is undecided" if found.vanishing else "Undecided"
        yield f"{verdict}: {say.text(found.undecided or '')}."
    for c, reason in enumerate(found.vanishing, 1):
        sets = "each single point" if c == 1 else f"each set of {c} points"
        reasons = {
            "lemma": f"as the lemma holds for {sets}",
            "one side": f"as the lemma holds for {sets} with the invariance group of one indicator alone",
            "table": "by exact summation over all rank patterns; the lemma is silent",
        }
        yield f"{kappa(c, True)}, {reasons[reason]}."
    if found.order and found.law:
        x, y = (f"{say.math(name)} uniform on {say.math(say.rows(own))}" for name, own in zip("XY", found.law))
        yield f"{kappa(found.order, False)} for {x} and {y}."
    elif found.order:
        yield f"{kappa(found.order, False)}, by exact summation over all rank patterns."


def _structure(report: Report, say: Notation) -> Iterator[str]:
    term = report._single
    if term and (core := star_core(term, report.dims)):
        constant = say.number(product_constant(term))
        formula = say.math(
            f"κ_2 = {constant} · E[a_X | x, x'] · E[a_Y | y, y']",
            rf"\kappa_2 = {constant}\,E[a_X \mid x, x']\,E[a_Y \mid y, y']",
        )
        ad, bc, ab, cd = (say.math(say.points((core[i], core[j]))) for i, j in ((0, 3), (1, 2), (0, 1), (2, 3)))
        yield f"Product form: {formula}, with the two rows at points {ab}."
        yield f"Swaps of {ad} and {bc} generate {say.math('H')}, and swaps of {ab} and {cd} fix both indicators."
    if report.tau_star_extension:
        yield f"A {say.math('τ*', _SYMBOLS['tau_star'])} extension: its order is 4, and there is no other symmetry."


def _known_form(report: Report, say: Notation) -> Iterator[str]:
    def named(form: Form, factor: Fraction) -> str:
        words = {"zero": "zero", "squared_minor": "an integrated squared minor", "rho_half": "one half of rho"}
        name = words.get(form.name) or say.math(form.name, _SYMBOLS.get(form.name))
        if form.name != "zero" and form.dims != report.dims:
            x, y = (say.math(say.points(columns)) for columns in form.columns)
            name += f" of coordinates {x} of {say.math('X')} and {y} of {say.math('Y')}"
        return name if factor in (0, 1) else f"{say.math(say.number(factor))} times {name}"

    if known := known_form(report.measure, report.dims):
        yield f"This is {named(*known)}."
        if known[0].name != "zero":
            yield "Up to a relabelling and a constant, the signed sums agree on all rank patterns."
        return
    terms = report.measure.terms
    for i, match in enumerate(recognise(term, report.dims) for term in terms[:_LISTED]):
        verdict = f"Undecided: {say.text(match.undecided)}" if match.undecided else "None: no relabelling matches one"
        number = f"Term {i + say.first}: " if len(terms) > 1 else ""
        yield f"{number}{named(match.form, match.factor) if match.form else verdict}."
    yield from _more(terms)


def _estimation(report: Report, say: Notation) -> str:
    def line(found: Plan | None) -> str:
        if found is None:
            return "no exact engine applies; subsample instead"
        return f"{say.complexity(found.complexity)} by the {say.text(found.engine)} engine"

    untied, tied = line(report._plan(False)), line(report._plan(True))
    return f"With or without ties: {tied}." if tied == untied else f"Without ties: {untied}. With ties: {tied}."
