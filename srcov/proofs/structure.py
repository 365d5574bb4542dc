"""Whether a measure is built like τ*: the product form of κ_2, and τ* extensions."""

from fractions import Fraction
from itertools import permutations
from math import comb

from ..measures.algebra import SRC, Dims
from ..measures.groups import Images, sympy_group
from .invariance import measure_symmetries, orbit

Core = tuple[int, ...]


def _swap(order: int, i: int, j: int) -> Images:
    return tuple({i: j, j: i}.get(point, point) for point in range(order))


def star_core(term: SRC, dims: Dims) -> Core | None:
    """Points (a, b, c, d) with H = ⟨(a d), (b c)⟩ and both indicators fixed by (a b) and (c d), if any.

    These are the conditions of the paper's lemma on κ_2, up to a relabelling.
    """
    elements = {images for _, images in term._group.elements}
    if len(elements) != 4 or len(term._group.moved) != 4:
        return None
    group = sympy_group(measure_symmetries(term, dims), term.order)
    for a, b, c, d in permutations(sorted(term._group.moved)):
        swaps = [_swap(term.order, *pair) for pair in ((a, d), (b, c), (a, b), (c, d))]
        if elements.issuperset(swaps[:2]) and sympy_group(swaps[2:], term.order).is_subgroup(group):
            return a, b, c, d
    return None


def product_constant(term: SRC) -> Fraction:
    """For a term with a `star_core`, the constant in κ_2 = constant · E[a_X | x, x′] · E[a_Y | y, y′]."""
    return 4 * term.scale / comb(term.order, 2)


def is_tau_star_extension(term: SRC, dims: Dims) -> bool:
    """Whether, up to a relabelling, the order is 4, H = H*, and G_X = G_Y = ⟨(0 1), (2 3)⟩ exactly."""
    if term.order != 4 or star_core(term, dims) is None:
        return False
    return all(len(orbit((0, 1, 2, 3), measure_symmetries(term, dims, side))) == 4 for side in "xy")
