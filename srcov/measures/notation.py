"""Points, permutations and groups as plain text, numbered from 0, or as LaTeX, numbered from 1."""

import re
from collections.abc import Iterable
from fractions import Fraction
from unicodedata import normalize

from sympy.combinatorics import Permutation, PermutationGroup


class Notation:
    """Plain text, numbered as in the code."""

    first = 0
    _space, _braces, _angles = " ", ("{", "}"), ("⟨", "⟩")

    def math(self, formula: str, latex: str | None = None) -> str:
        """A formula inside a sentence, with its LaTeX spelling if that differs."""
        return formula

    def text(self, words: str) -> str:
        """Words that srcov did not choose, made safe."""
        return words

    def number(self, value: Fraction) -> str:
        return str(value)

    def points(self, points: Iterable[int]) -> str:
        return ", ".join(str(point + self.first) for point in points).join(self._braces)

    def rows(self, rows: Iterable[list[int]]) -> str:
        """A set of points, given by their coordinates."""
        return ", ".join(str(tuple(row) if len(row) > 1 else row[0]) for row in rows).join(self._braces)

    def complexity(self, bound: str) -> str:
        return bound

    def permutation(self, permutation: Permutation) -> str:
        cycles = (self._space.join(str(point + self.first) for point in cycle) for cycle in permutation.cyclic_form)
        return "".join(f"({cycle})" for cycle in cycles) or "e"

    def group(self, group: PermutationGroup) -> str:
        generators = sorted(group.generators, key=lambda generator: generator.cyclic_form)
        return ", ".join(map(self.permutation, generators)).join(self._angles)


class _Latex(Notation):
    first = 1
    _space, _braces, _angles = r"\ ", (r"\{", r"\}"), (r"\langle ", r"\rangle")
    _ESCAPES = str.maketrans(
        {letter: "\\" + letter for letter in "#$%&_{}"}
        | {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"}
        | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "\n": " "}
        | {"τ": r"$\tau$", "ρ": r"$\rho$", "μ": r"$\mu$", "κ": r"$\kappa$", "²": "$^2$", "³": "$^3$"}
    )

    def math(self, formula: str, latex: str | None = None) -> str:
        return f"${latex or formula}$"

    def text(self, words: str) -> str:
        """Escape special characters, and name by code point those that pdflatex has no glyph for."""
        escaped = words.translate(self._ESCAPES)
        return "".join(
            c if c.isascii() or (c.isalpha() and "À" <= c <= "ü" and c not in "ÐðÞ") else f"[U+{ord(c):04X}]"
            for c in escaped
        )

    def complexity(self, bound: str) -> str:
        plain = re.sub("[⁰¹²³⁴-⁹]+", lambda power: f"^{normalize('NFKC', power[0])}", bound)
        return self.math(re.sub(r"\^(\d+)", r"^{\1}", plain).replace("log", r"\log"))

    def number(self, value: Fraction) -> str:
        if value.denominator == 1:
            return str(value)
        return "-" * (value < 0) + rf"\frac{{{abs(value.numerator)}}}{{{value.denominator}}}"


TEXT, LATEX = Notation(), _Latex()
