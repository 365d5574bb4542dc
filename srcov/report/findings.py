"""`check`, and the facts in its report."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from html import escape

from sympy.combinatorics import PermutationGroup

from ..engines.planner import plan
from ..engines.plans import Plan
from ..errors import TooCostlyError, Undecided
from ..measures.algebra import SRC, Dims, Measure
from ..measures.catalogue import resolve
from ..measures.groups import sympy_group
from ..measures.notation import LATEX, TEXT
from ..proofs.degeneracy import Degeneracy, degeneracy
from ..proofs.flip import KernelFlip, kernel_flip
from ..proofs.invariance import measure_symmetries
from ..proofs.recognition import catalogue_name, known_form
from ..proofs.structure import is_tau_star_extension, product_constant, star_core
from ..tables import Table
from .prose import sections, title

_PLANNED_ROWS = 10_000


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """The answer of `check`. A property that could not be decided is ``None``, and the text says why.

    Attributes
    ----------
    measure : Measure
    dims : (int, int)
    invariance_group : sympy.combinatorics.PermutationGroup or None
        The permutations that leave every indicator unchanged.
    degenerate : bool or None
        Whether κ_1 ≡ 0 under every independent law.
    degeneracy_order : int or None
        The least c for which κ_c is not always zero; ``None`` also if the kernel is zero.
    zero_kernel : bool or None
        Whether the symmetrised kernel is identically zero.
    known_form : str or None
        The catalogue measure that this is a multiple of; the bivariate name where several coincide.
    known_factor : Fraction or None
        That multiple.
    flips : tuple of KernelFlip
        The kernel-flip lemma for each single point.
    product_constant : Fraction or None
        The constant in κ_2 = constant · E[a_X | x, x′] · E[a_Y | y, y′], where the paper's lemma gives this.
    tau_star_extension : bool or None
    complexity : str or None
        Of the cheapest exact estimator on many untied rows.
    formula : str or None
        That estimator's formula, if it was derived.
    """

    measure: Measure
    dims: Dims
    _group: PermutationGroup | str
    _degeneracy: Degeneracy

    @property
    def invariance_group(self) -> PermutationGroup | None:
        return None if isinstance(self._group, str) else self._group

    @property
    def degenerate(self) -> bool | None:
        return self._degeneracy.degenerate

    @property
    def degeneracy_order(self) -> int | None:
        return self._degeneracy.order

    @property
    def zero_kernel(self) -> bool | None:
        return self._degeneracy.zero

    @property
    def known_form(self) -> str | None:
        return catalogue_name(self.measure, self.dims)

    @property
    def known_factor(self) -> Fraction | None:
        known = known_form(self.measure, self.dims)
        return known[1] if known and self.known_form else None

    @cached_property
    def flips(self) -> tuple[KernelFlip, ...]:
        if isinstance(self._group, str):
            return ()
        return tuple(kernel_flip(self.measure, [point], self.dims) for point in range(self.measure.order))

    @property
    def _single(self) -> SRC | None:
        return self.measure.terms[0] if len(self.measure.terms) == 1 and not isinstance(self._group, str) else None

    @property
    def product_constant(self) -> Fraction | None:
        term = self._single
        return product_constant(term) if term and star_core(term, self.dims) else None

    @property
    def tau_star_extension(self) -> bool | None:
        if len(self.measure.terms) > 1:
            return False
        try:
            return is_tau_star_extension(self.measure.terms[0], self.dims)
        except Undecided:
            return None

    def _plan(self, ties: bool) -> Plan | None:
        try:
            return plan(self.measure, _PLANNED_ROWS, self.dims, ties=ties, max_memory=2**62)
        except TooCostlyError:
            return None

    @property
    def complexity(self) -> str | None:
        return found.complexity if (found := self._plan(False)) else None

    @property
    def formula(self) -> str | None:
        return found.formula if (found := self._plan(False)) else None

    def __repr__(self) -> str:
        rows = [(heading * (i == 0), line) for heading, lines in sections(self, TEXT) for i, line in enumerate(lines)]
        return f"{title(self, TEXT)}\n\n{Table(rows[0], rows[1:]).text()}"

    def _repr_html_(self) -> str:
        table = Table(("", ""), [(heading, "\n".join(lines)) for heading, lines in sections(self, TEXT)])
        return f"<p><b>{escape(title(self, TEXT))}</b></p>{table.html()}"

    def to_latex(self, standalone: bool = False) -> str:
        """The report as LaTeX that needs no package, with points numbered from 1.

        With `standalone` it is a whole document.
        """
        items = (rf"\item[{heading}.] " + "\n\n".join(lines) for heading, lines in sections(self, LATEX))
        parts = [
            rf"\noindent\textbf{{{title(self, LATEX)}}}",
            r"\begin{description}\raggedright",
            *items,
            r"\end{description}",
        ]
        if standalone:
            parts = [r"\documentclass{article}", r"\begin{document}", *parts, r"\end{document}"]
        return "\n".join(parts) + "\n"


def check(measure: Measure | str, dims: Dims | None = None) -> Report:
    """Prove what can be proved about a measure: its symmetries, its degeneracy and whether it is known.

    Parameters
    ----------
    measure : Measure or str
    dims : (int, int), optional
        By default the measure's own, or (1, 1).

    Examples
    --------
    >>> report = srcov.check("D", dims=(2, 1))
    >>> report.invariance_group.order(), report.degeneracy_order, report.known_form
    (4, 2, 'D')
    """
    measure, dims = resolve(measure, dims)
    try:
        group = sympy_group(measure_symmetries(measure, dims), measure.order)
    except Undecided as reason:
        group = str(reason)
    return Report(measure, dims, group, degeneracy(measure, dims))
