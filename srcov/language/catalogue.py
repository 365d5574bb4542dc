"""The named measures. To add one, declare it in `declarations` and list it here."""

import re
from functools import lru_cache

from ..errors import one_of
from .declarations import ORTHANT, RHO, TAU, TAU_SQUARED, TAU_STAR, TAU_STAR_J, TAU_STAR_P, D, R
from .forms import KnownForm
from .measures.algebra import Dims, Measure, check_dims

CATALOGUE = {form.name: form for form in (TAU, TAU_SQUARED, RHO, TAU_STAR, D, R, TAU_STAR_P, TAU_STAR_J, ORTHANT)}
NAMES = tuple(CATALOGUE)

# These are no aliases, as the familiar coefficients are scaled otherwise. Each start of a name has what to ask for.
_FAMILIAR = {
    "kendall": (
        'Kendall\'s tau-b, which SciPy and R report, is estimate("tau", x, y, standardize=True), '
        'or --measure tau --standardize. Without that, "tau" is tau-a'
    ),
    "spearman": (
        'Spearman\'s correlation, which SciPy and R report, is estimate("rho", x, y, statistic="v", standardize=True), '
        'or --measure rho --statistic v --standardize. Without those, "rho" is the unbiased estimate'
    ),
    "hoeffd": (
        "Hoeffding's D on the scale on which its largest value is 1, as SAS and Hmisc report it, is "
        '30 * estimate("D", x, y).value for data without ties, or 30 times that of --measure D'
    ),
}
_SYMBOLS = {"τ": "tau", "ρ": "rho", "**2": "squared", "^2": "squared", "²": "squared", "*": "star"}


def measure(name: str, dims: Dims | None = None) -> Measure:
    """A measure from the catalogue, on the paper's scale.

    Parameters
    ----------
    name : {"tau", "tau_squared", "rho", "tau_star", "D", "R", "tau_star_p", "tau_star_j", "orthant"}
        Case and spelling do not matter: "Tau*", "tau-star" and "τ*" are all "tau_star".
    dims : (int, int), optional
        The dimensions of X and Y. The first four measures have only (1, 1), which is also the default of R and
        "orthant". D, τ*_P and τ*_J are declared alike in all dimensions, and work in any unless `dims` is given.

    Returns
    -------
    Measure
        Every function that takes a measure takes its name too, so this is needed only to combine or inspect one.

    Examples
    --------
    >>> srcov.measure("tau_star_j")
    SRC(w[0, 1] < w[2, 3], group=[[(0, 3)], [(1, 2)]], name='tau_star_j')
    """
    form = look_up(name, "the measure's name")
    return _declared(form, None if dims is None else check_dims(dims))


def look_up(name: object, argument: str = "measure") -> KnownForm:
    """The catalogue's form of this name, however it is spelled. `argument` is what an error calls the name."""
    if isinstance(name, str):
        plain = _plain_spelling(name)
        for form in CATALOGUE.values():
            if _plain_spelling(form.name) == plain:
                return form
        for start, advice in _FAMILIAR.items():
            if plain.startswith(start):
                raise ValueError(f"there is no measure {name!r}, as srcov's scales are not the familiar ones. {advice}")
    return CATALOGUE[one_of(name, argument, CATALOGUE)]


@lru_cache(maxsize=256)
def _plain_spelling(name: str) -> str:
    """In lower case, with symbols spelled out and nothing between words: "τ*_P" becomes "taustarp"."""
    plain = name.casefold()
    for symbol, word in _SYMBOLS.items():
        plain = plain.replace(symbol, word)
    # Only a hyphen inside a name is a separator: "-tau" must not be read as tau.
    return re.sub(r"[\s_]|(?<=\w)[-.](?=\w)", "", plain)


@lru_cache(maxsize=256)
def _declared(form: KnownForm, dims: Dims | None) -> Measure:
    if form.single_columns and dims not in (None, (1, 1)):
        others = [f'"{other.name}"' for other in CATALOGUE.values() if not other.single_columns]
        raise ValueError(
            f"{form.name} needs x and y of dimension 1, but their dimensions are {dims}. "
            f"In several dimensions use {', '.join(others[:-1])} or {others[-1]}"
        )
    assert form.declare is not None
    return form.declare(dims)


def resolve(given: Measure | str, dims: Dims | None) -> tuple[Measure, Dims]:
    """The measure that an argument means, and its dimensions: `dims`, or else its own, or else (1, 1)."""
    if isinstance(given, str):
        dims = (1, 1) if dims is None else check_dims(dims)
        return _declared(look_up(given), dims), dims
    if not isinstance(given, Measure):
        raise TypeError(f"measure must be an SRC, a sum of SRCs or a catalogue name, not {type(given).__name__}")
    dims = (given.dims or (1, 1)) if dims is None else check_dims(dims)
    if given.dims not in (None, dims):
        raise ValueError(
            f"{given.name or 'the measure'} is declared for dims {given.dims}, but x and y have dimensions {dims}"
        )
    for part in given.parts:
        part.check_fits(dims)
    return given, dims
