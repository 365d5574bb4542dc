"""Leave out each row from a bivariate sum of tree counts, in O(n log n): τ, τ², ρ, τ* and derived formulas.

`tree_algebra` rewrites the formula, and this module evaluates it. The letters are those of the estimators:
with sx_ij = sgn(x_i − x_j), ex_ij = [x_i = x_j], and the same for y,

    a = Σ sx    b = Σ sy    k = Σ sx·sy    p = Σ ex    q = Σ ey    t = Σ ex·ey    u = Σ sx·ey    v = Σ ex·sy
"""

from collections.abc import Callable
from fractions import Fraction
from functools import cache, lru_cache, partial
from math import lcm

from ...data.sample import Sample
from ...language.declarations import RHO, RHO_HALF, TAU, TAU_SQUARED, TAU_STAR
from ...language.forms import Form
from ...language.measures.algebra import SRC, Measure
from ...runtime.work import Work
from .. import timings
from ..derived.corner_tree import highest_order, without_common_scale
from ..derived.counts import sweep
from ..derived.formulas.trees import derive_sum
from ..method import Task
from .plane import Plane, plane_of
from .polynomials import Monomial, Polynomial, Value
from .tree_algebra import ANY, NO_EDGE, SIGN, TIE, Edge, LeftOutFormula, Message, Ties, left_out_formula, message
from .ways import Changes, Way

# Above order 4 the formula may omit some tuples in which the row stands twice: about 1/n of those that hold it.
FEWEST_ROWS_IF_INEXACT = 1_000

_LABELS = {ANY: sweep.ANY, SIGN: sweep.SIGN, TIE: sweep.TIE}
_BOTH_SIGNS = (SIGN, SIGN)


class _Messages:
    """The messages of one sample, each computed once."""

    def __init__(self, plane: Plane) -> None:
        self._plane = plane
        self._known: dict[Message, Value] = {}

    def value(self, wanted: Message) -> Value:
        if wanted not in self._known:
            if wanted.source:
                self._known[wanted] = self.sent(wanted.edge, Polynomial.of(*wanted.source))
            else:
                self._known[wanted] = self._count(wanted.edge)
        return self._known[wanted]

    def sent(self, edge: Edge, source: Polynomial) -> Value:
        weights = source.evaluate(self.value, self._plane.size)
        if edge == NO_EDGE:
            return self._plane.total(weights)
        return self._plane.sums(weights, _LABELS[edge[0]], _LABELS[edge[1]])

    def _count(self, edge: Edge) -> Value:
        """A message of unit weights. All nine follow from the margins and from one sweep."""
        plane = self._plane
        if edge == NO_EDGE:
            return float(plane.n)
        if edge == (TIE, TIE):
            return plane.counts
        if ANY in edge:
            axis = plane.x if edge[1] == ANY else plane.y
            return axis.equal if TIE in edge else 2 * axis.at_most - (axis.equal + plane.n)
        joint, left, under = plane.corners
        if edge == (SIGN, TIE):
            return 2 * left - plane.counts - plane.y.equal
        if edge == (TIE, SIGN):
            return 2 * under - plane.counts - plane.x.equal
        margins = self.value(Message((SIGN, ANY))) + self.value(Message((ANY, SIGN)))
        return 4 * joint - margins + (plane.counts - 2 * (left + under) - plane.n)


def _changes(formula: LeftOutFormula, sample: Sample, work: Work) -> Changes:
    plane = plane_of(sample)
    messages = _Messages(plane)
    by_cell = formula.direct.evaluate(messages.value, plane.size)
    common = 0.0
    for edge, source in formula.sent.items():
        if edge == NO_EDGE:
            common = float(messages.sent(edge, source))
        else:
            by_cell += messages.sent(edge, source)
    return Changes(common, by_cell.take(plane.cell_of_row))


def _way(formula: LeftOutFormula, order: int, factor: Fraction, task: Task) -> Way:
    terms = len(formula.direct.terms) + sum(len(source.terms) for source in formula.sent.values())
    passes = 2 + len(formula.sent)
    cost = timings.LEFT_OUT_TREES
    seconds = cost.row * task.n + terms * (cost.term + cost.cell_and_term * task.distinct)
    seconds += passes * (cost.call + cost.cell_and_pass * task.distinct)
    memory = 40 * task.n + 8 * task.distinct * (2 * passes + 8)
    return Way(seconds, memory, order, partial(_changes, formula), factor / formula.denominator)


def _letters(ties: Ties) -> list[Polynomial]:
    """n, a, b, k, p, q, t, u and v."""
    edges = [NO_EDGE, (SIGN, ANY), (ANY, SIGN), _BOTH_SIGNS]
    edges += [(TIE, ANY), (ANY, TIE), (TIE, TIE), (SIGN, TIE), (TIE, SIGN)]
    return [message(edge, (), ties) for edge in edges]


def _along(edge: Edge, source: Polynomial) -> Polynomial:
    """The message from a polynomial, along an edge that has no label for ties."""
    return source.rewritten(lambda monomial: [Message(edge, monomial)])


def _tau(form: Form, ties: Ties, repeats: bool) -> tuple[Polynomial, Fraction]:
    return message(_BOTH_SIGNS, (), ties), Fraction(1)


def _tau_squared(form: Form, ties: Ties, repeats: bool) -> tuple[Polynomial, Fraction]:
    """(Σ k)², less the tuples in which the two pairs share one row, or both."""
    n, _, _, k, p, q, t, _, _ = _letters(ties)
    summand = k * _along(NO_EDGE, k)
    if not repeats:
        summand -= 4 * k * k - 2 * (n - p - q + t)
    return summand, Fraction(1)


def _rho(form: Form, ties: Ties, repeats: bool) -> tuple[Polynomial, Fraction]:
    """Σ_jl sx_ij sy_il, less the terms with j = l. A half of ρ counts only the lower or the higher rows, twice."""
    n, a, b, k, p, q, _, _, _ = _letters(ties)
    is_half = form.kind == RHO_HALF
    x_tilt, y_tilt = [(0, -1), (0, 1), (-1, 0), (1, 0)][form.variant] if is_half else (0, 0)
    summand = (a + x_tilt * (n - p)) * (b + y_tilt * (n - q))
    if not repeats:
        summand -= k
    return summand, Fraction(3, 2) if is_half else Fraction(3)


def _tau_star(form: Form, ties: Ties, repeats: bool) -> tuple[Polynomial, Fraction]:
    """Four times the sum, as ``srcov.plan("tau_star", n, engine="corner_tree", ties=True).formula`` derives it."""
    n, a, b, k, p, q, t, u, v = _letters(ties)
    summand = k * k * (3 * (n - p - q) + t) + k * (6 * (a * b + b * u + a * v) - 2 * u * v)
    summand += a * a * (3 * q - n - p - t) + u * u * (n - p - t) + a * u * (6 * (q - n) + 2 * (p + t))
    summand += b * b * (3 * p - q - t) - v * v * (q + t) + b * v * (6 * (p - n) + 2 * (q + t))
    summand += n * n * (p + q + t - 2 * n) - 2 * n * (p * q + p * t + q * t)
    summand += (p + q) * (p * q + (p + q) * t) - t * t * t
    summand -= 12 * a * _along(_BOTH_SIGNS, b) + 4 * v * _along(_BOTH_SIGNS, u)
    if not repeats:
        summand += 12 * a * a + 16 * b * b + 4 * (u * u - k * k) + 8 * (a * u + b * v)
        summand += 8 * ((n - p - q + t) + n * (p + q - t - 2 * n) + (p + q) * t - p * q)
    return summand, Fraction(1, 4)


# Each gives the summand whose sum over the rows, times a factor, is the kernel's sum over the tuples.
_SUMMANDS: dict[object, Callable[[Form, Ties, bool], tuple[Polynomial, Fraction]]] = {
    TAU: _tau,
    TAU_SQUARED: _tau_squared,
    RHO: _rho,
    RHO_HALF: _rho,
    TAU_STAR: _tau_star,
}
KINDS = tuple(_SUMMANDS)


@cache
def _known_formula(form: Form, ties: Ties, repeats: bool) -> tuple[LeftOutFormula, Fraction]:
    summand, factor = _SUMMANDS[form.kind](form, ties, repeats)
    return left_out_formula(summand, ties), factor


def form_ways(form: Form, task: Task) -> list[Way]:
    """The way for one of `KINDS`."""
    formula, factor = _known_formula(form, task.ties, task.v)
    return [_way(formula, form.order, factor, task)]


def _nested(branch: tuple[Edge, ...]) -> Message:
    """A derived formula's branch, which lists its edges from the root outwards."""
    x_label, y_label = branch[0]
    source: Monomial = (_nested(branch[1:]),) if branch[1:] else ()
    return Message((x_label, y_label), source)


@lru_cache(maxsize=256)
def _derived_formula(terms: tuple[SRC, ...], ties: Ties, repeats: bool) -> tuple[LeftOutFormula, int] | None:
    """The formula for some terms together, and the denominator that was cleared from it."""
    coefficients = derive_sum(terms, ties, repeats)
    if coefficients is None:
        return None
    denominator = lcm(*(coefficient.denominator for coefficient in coefficients.values()))
    trees = [(map(_nested, tree), int(coefficient * denominator)) for tree, coefficient in coefficients.items()]
    return left_out_formula(Polynomial(trees), ties), denominator


def derived_ways(measure: Measure, task: Task) -> list[Way]:
    """The way for a declared term or a sum of them, if it is in the span of the tree counts."""
    if task.dims != (1, 1):
        return []
    scale, terms = without_common_scale(measure)
    order = max(term.order for term in terms)
    derived = _derived_formula(terms, task.ties, task.v) if order <= highest_order(task.ties) else None
    if derived is None:
        return []
    formula, denominator = derived
    if not formula.is_exact and task.n < FEWEST_ROWS_IF_INEXACT:
        return []
    return [_way(formula, order, scale / denominator, task)]
