"""The known forms: each one's declaration in the public language, and what is proved of it.

The declarations are those of Weihs, Drton and Meinshausen (2018), Section 3. The limit laws without ties are due to
Kendall (1938) for τ, Hoeffding (1948) for D, Blum, Kiefer and Rosenblatt (1961) for R, and Nandy, Weihs and Drton
(2016) for τ*. D, R and the other squared minors are means of squares, so never negative. τ*_P and τ*_J can be.
"""

from fractions import Fraction
from math import pi

from .forms import ContinuousLaw, Form, KnownForm
from .indicators.comparisons import not_leq, points
from .measures.algebra import SRC, Dims, Measure, SummedSRC
from .measures.groups import swap_group
from .measures.minors import Minor, h_star, read_blocks
from .measures.orthant import OrthantMeasure


def _declare_tau(dims: Dims | None) -> Measure:
    w = points(2)
    return SRC(w[0] < w[1], group=swap_group(), name="tau", dims=(1, 1))


def _declare_tau_squared(dims: Dims | None) -> Measure:
    w = points(4)
    return SRC((w[0] < w[3]) & (w[1] < w[2]), group=h_star(), name="tau_squared", dims=(1, 1))


def _declare_rho(dims: Dims | None) -> Measure:
    w = points(3)
    halves = [
        SRC(w[0] < w[1], indicator_y, group=swap_group(), scale=Fraction(3, 2), dims=(1, 1))
        for indicator_y in (w[0] < w[2], w[2] < w[1])
    ]
    return SummedSRC(tuple(halves), name="rho")


def _declare_tau_star(dims: Dims | None) -> Measure:
    w = points(4)
    return SRC(w[0, 1] < w[2, 3], group=h_star(), name="tau_star", dims=(1, 1))


def _declare_d(dims: Dims | None) -> Measure:
    w = points(5)
    split_by_cut = (w[0, 1] <= w[4]) & not_leq(w[2, 3], w[4])
    return SRC(split_by_cut, group=h_star(), scale=Fraction(1, 4), name="D", dims=dims)


def _declare_r(dims: Dims | None) -> Measure:
    """D's indicator, with each coordinate of the cut point taken from a point of its own."""
    dims = dims or (1, 1)
    return Minor(dims, (None, None), read_blocks("product", dims)).measure(name="R")


def _declare_partial(dims: Dims | None) -> Measure:
    w = points(4)
    return SRC(not_leq(w[2, 3], w[0, 1]), group=h_star(), name="tau_star_p", dims=dims)


def _declare_joint(dims: Dims | None) -> Measure:
    w = points(4)
    return SRC(w[0, 1] < w[2, 3], group=h_star(), name="tau_star_j", dims=dims)


def _declare_orthant(dims: Dims | None) -> Measure:
    return OrthantMeasure(dims or (1, 1), name=OrthantMeasure.form_name)


_HOEFFDING_LAW = ContinuousLaw("hoeffding", 1 / pi**4)

TAU = KnownForm(
    name="tau",
    declare=_declare_tau,
    latex=r"\tau",
    single_columns=True,
    continuous_law=ContinuousLaw("normal", 2 / 3),
)

TAU_SQUARED = KnownForm(
    name="tau_squared",
    declare=_declare_tau_squared,
    latex=r"\tau^2",
    single_columns=True,
    nonnegative=True,
    continuous_law=ContinuousLaw("chi_square", 4 / 9),
)

RHO = KnownForm(
    name="rho",
    declare=_declare_rho,
    latex=r"\rho",
    single_columns=True,
    continuous_law=ContinuousLaw("normal", 1),
)

RHO_HALF = KnownForm(
    name="rho_half",
    description="one half of rho",
    single_columns=True,
    continuous_law=ContinuousLaw("normal", 1 / 2),
)

TAU_STAR = KnownForm(
    name="tau_star",
    declare=_declare_tau_star,
    latex=r"\tau^*",
    single_columns=True,
    nonnegative=True,
    product_form=True,
    continuous_law=ContinuousLaw("hoeffding", 36 / pi**4),
)

D = KnownForm(
    name="D",
    declare=_declare_d,
    nonnegative=True,
    product_form=True,
    continuous_law=_HOEFFDING_LAW,
)

R = KnownForm(
    name="R",
    declare=_declare_r,
    nonnegative=True,
    consistent=True,
    product_form=True,
    continuous_law=_HOEFFDING_LAW,
)

SQUARED_MINOR = KnownForm(
    name="squared_minor",
    description="an integrated squared minor",
    nonnegative=True,
    product_form=True,
)

TAU_STAR_P = KnownForm(
    name="tau_star_p",
    declare=_declare_partial,
    latex=r"\tau^*_P",
    product_form=True,
)

TAU_STAR_J = KnownForm(
    name="tau_star_j",
    declare=_declare_joint,
    latex=r"\tau^*_J",
    product_form=True,
)

ORTHANT = KnownForm(
    name=OrthantMeasure.form_name,
    declare=_declare_orthant,
    nonnegative=True,
    consistent=True,
    degeneracy_order=2,
    default_statistic="hybrid",
)

ZERO = KnownForm(name="zero", description="zero", nonnegative=True)
ZERO_FORM = Form(ZERO, order=0, columns=((), ()))
