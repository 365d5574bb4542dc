"""Recognise a measure by its meaning.

A term is a known form if its a_X and a_Y are constant multiples of the form's, after one relabelling of the
points and after dropping the points and coordinates that they ignore. Which coordinates of each point matter
leaves at most 120 relabellings to try, whatever the order. Each match is proved for all rank patterns.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import lru_cache
from itertools import permutations

import numpy as np

from ..errors import Undecided
from ..indicators.patterns import probe_patterns
from ..indicators.signed_sum import SignedSum, cell_grid
from ..measures.algebra import SRC, Dims, Measure
from ..measures.catalogue import NAMES
from ..measures.catalogue import measure as catalogue
from ..measures.minors import Block, Minor, Orthant, read_blocks, upper_orthants
from .solver import find_nonzero, require_small

MAX_ORTHANT_DIM = 10

Columns = tuple[tuple[int, ...], tuple[int, ...]]


@dataclass(frozen=True)
class Form:
    """A measure with a fast estimator, applied to some of the data's coordinates.

    `name` is a catalogue name, "squared_minor", "rho_half" or "zero". A half of ρ is E[sgn(X1 − X0) h], where
    h is [Y0 < Y2] for `variant` 0 and −[Y2 < Y0] for 1, times 3; variants 2 and 3 exchange X and Y.
    """

    name: str
    order: int
    columns: Columns
    minor: Minor | None = None
    variant: int = 0

    @property
    def dims(self) -> Dims:
        return len(self.columns[0]), len(self.columns[1])


@dataclass(frozen=True)
class Match:
    """The term equals `factor` times `form`, whose point i is the term's ``points[i]``; or why there is none."""

    form: Form | None
    factor: Fraction = Fraction(0)
    points: tuple[int, ...] = ()
    undecided: str | None = field(default=None, kw_only=True)


@lru_cache(maxsize=4096)
def recognise(term: SRC, dims: Dims) -> Match:
    """The known form that `term` is a multiple of in these dimensions, if any."""
    sides = term._sides(dims)
    try:
        for side in sides:
            require_small(side)
        written = [side.cells for side in sides]
        match = _match(term, sides, written)
        if match is None:  # The declaration may mention points or coordinates that make no difference.
            needed = [_cells_that_matter(side) for side in sides]
            match = None if needed == written else _match(term, sides, needed)
    except Undecided as reason:
        return Match(None, undecided=str(reason))
    return match or Match(None)


def known_form(measure: Measure, dims: Dims) -> tuple[Form, Fraction] | None:
    """The single form that all the terms add up to, and its factor. Both halves of ρ make "rho"."""
    factors: Counter[Form] = Counter()
    for term in measure.terms:
        match = recognise(term, dims)
        if match.form is None:
            return None
        factors[match.form] += match.factor  # type: ignore[assignment]
    forms = {form: Fraction(factor) for form, factor in factors.items() if factor}
    for form, factor in list(forms.items()):
        twin = replace(form, variant=form.variant ^ 1)
        if form in forms and forms.get(twin) == factor:
            del forms[form], forms[twin]
            whole = Form("rho", 3, form.columns)
            forms[whole] = forms.get(whole, 0) + factor
    if len(forms) > 1:
        return None
    return next(iter(forms.items()), (Form("zero", 0, ((), ())), Fraction(0)))


def catalogue_name(measure: Measure, dims: Dims) -> str | None:
    """The catalogue measure of all the coordinates that `measure` is a multiple of, if any."""
    known = known_form(measure, dims)
    return known[0].name if known and known[0].name in NAMES and known[0].dims == dims else None


def _cells_that_matter(side: SignedSum) -> set[int]:
    """The cells whose value alone can change `side`. Probes show most; the solver settles the others."""
    probes = probe_patterns(side.order + 1, side.dim)
    before = side(probes[:, :-1])
    matter = set()
    for cell in side.cells:
        cells = cell_grid(side.order, side.dim)
        cells.flat[cell] = cells.size + cell % side.dim  # Read this cell from one extra point.
        changed = probes.reshape(len(probes), -1)[:, cells]
        same, other = (side.reading(grid, side.order + 1, side.dim) for grid in (cell_grid(*cells.shape), cells))
        if (side(changed) != before).any() or find_nonzero(other - same) is not None:
            matter.add(cell)
    return matter


def _match(term: SRC, sides: tuple[SignedSum, SignedSum], cells: list[set[int]]) -> Match | None:
    """Match `term` on the assumption that it depends on exactly these cells."""
    if not all(cells):  # A constant that changes sign under an odd permutation is zero.
        return Match(Form("zero", 0, ((), ())))
    x_columns, y_columns = (tuple(sorted({cell % side.dim for cell in used})) for side, used in zip(sides, cells))
    columns = x_columns, y_columns
    roles: dict[int, Block] = {}
    for point in range(term.order):
        x_role, y_role = (
            tuple(i for i, c in enumerate(own) if point * side.dim + c in used)
            for side, used, own in zip(sides, cells, columns)
        )
        if x_role or y_role:
            roles[point] = x_role, y_role
    for form, template, points in _candidates(sides, columns, roles):
        factor = term.scale / template.scale
        for which, (side, own) in enumerate(zip(sides, columns)):
            place = cell_grid(side.order, side.dim)[np.ix_(points, own)]
            factor *= _ratio(side, place, *_template_side(template, form.dims, which))
            if not factor:
                break
        else:
            return Match(form, factor, points)
    return None


def _candidates(
    sides: tuple[SignedSum, SignedSum], columns: Columns, roles: dict[int, Block]
) -> Iterator[tuple[Form, SRC, tuple[int, ...]]]:
    """The forms, with their declarations and relabellings, that fit the coordinates used of each point."""
    dims = len(columns[0]), len(columns[1])
    order = len(roles)
    if order <= 4:
        for form, template in _small_forms(order, columns):
            yield from ((form, template, points) for points in permutations(roles))
        return
    (joint,) = read_blocks("joint", dims)
    full = [point for point, role in roles.items() if role == joint]
    if len(full) != (5 if order == 5 else 4):
        return
    for core in permutations(full, 4):
        cuts = sorted(set(roles) - set(core), key=lambda point: (not roles[point][0], roles[point]))
        blocks = tuple(roles[point] for point in cuts)
        if any(sum(len(block[side]) for block in blocks) != dims[side] for side in (0, 1)):
            return
        if any({c for block in blocks for c in block[side]} != set(range(dims[side])) for side in (0, 1)):
            return
        left, right = (_orthants(side, core, own) for side, own in zip(sides, columns))
        if left == frozenset() or right == frozenset():
            continue
        minor = Minor(dims, (left, right), blocks)
        names = {1: "D", sum(dims): "R"} if left is None and right is None else {}
        yield (Form(names.get(len(blocks), "squared_minor"), order, columns, minor), _declared(minor), (*core, *cuts))


def _small_forms(order: int, columns: Columns) -> Iterator[tuple[Form, SRC]]:
    dims = len(columns[0]), len(columns[1])
    if order == 3 and dims == (1, 1):
        halves = catalogue("rho").terms
        exchanged = (half._replace(indicator_x=half.indicator_y, indicator_y=half.indicator_x) for half in halves)
        for variant, half in enumerate((*halves, *exchanged)):
            yield Form("rho_half", 3, columns, variant=variant), half
    for name in ("tau", "tau_star", "tau_squared") if dims == (1, 1) else ("tau_star_p", "tau_star_j"):
        if catalogue(name).order == order:
            yield Form(name, order, columns), catalogue(name).terms[0]


def _orthants(side: SignedSum, core: tuple[int, ...], columns: tuple[int, ...]) -> frozenset[Orthant] | None:
    """The set L, read off on the assumption that `side` is a squared minor's with this core."""
    if len(columns) > MAX_ORTHANT_DIM:
        return None
    orthants = upper_orthants(len(columns))
    points = np.zeros((len(orthants), side.order, side.dim), np.int16)
    for point in core[2:]:
        points[:, point, list(columns)] = orthants
    chosen = frozenset(orthant for orthant, value in zip(orthants, side(points)) if value)
    return None if len(chosen) == len(orthants) else chosen


@lru_cache(maxsize=256)
def _declared(minor: Minor) -> SRC:
    return minor.measure()


@lru_cache(maxsize=256)
def _template_side(template: SRC, dims: Dims, which: int) -> tuple[SignedSum, np.ndarray, np.ndarray]:
    """One side of a known form, probes of which the first gives it a non-zero value, and its values."""
    side = template._sides(dims)[which]
    witness = find_nonzero(side)
    assert witness is not None
    probes = np.concatenate([witness[None], probe_patterns(side.order, side.dim)])
    return side, probes, side(probes)


def _ratio(side: SignedSum, place: np.ndarray, known: SignedSum, probes: np.ndarray, values: np.ndarray) -> Fraction:
    """The c with `side` ≡ c · `known`, where `known` reads the cells `place`; or 0 if there is none."""
    cells = np.zeros((len(probes), side.order * side.dim), np.int16)
    cells[:, place] = probes
    own = side(cells.reshape(-1, side.order, side.dim))
    if own[0] == 0 or (own * values[0] != values * own[0]).any():
        return Fraction(0)
    difference = int(values[0]) * side - int(own[0]) * known.reading(place, side.order, side.dim)
    return Fraction(int(own[0]), int(values[0])) if find_nonzero(difference) is None else Fraction(0)
