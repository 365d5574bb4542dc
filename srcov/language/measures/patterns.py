"""Sums of permutation-pattern densities, written as sums of a few SRCs.

Sort k points by x and read off the ranks of their y: that is their *pattern*, such as 132. Its *density* is the
chance that k independent draws have it. For weights c on the patterns, the measure is

    Σ_π c_π · (density of π − P(no ties) / k!).

Why this is a sum of SRCs. Let C_j say that x_0, …, x_{j−1} are distinct and lie below x_j < x_{j+1} < …. So C_1 says
that the points are sorted by x, and C_k only that x has no ties. With c(y) the weight of the ranks of y, the
quantity T_j = k!/j! · E[C_j(x) c(y)] starts at T_1 = Σ c_π · density, and ends at T_k, the part to subtract.
C_{j+1} is the sum of j + 1 copies of C_j, one for each point that may be the highest of the first j + 1. Hence

    T_j − T_{j+1} = k! j / (2 (j + 1)!) · E[(C_j − C_j∘t)(x) · (v_j − v_j∘t)(y)],

where t swaps points j − 1 and j, and v_j is c averaged over the orders of the first j points. That is an SRC with
H = ⟨t⟩, once v_j − v_j∘t is cut into layers on which it is constant.

For example, with weight 1 on the pattern 12 there is one step, with C_1 = [x_0 < x_1] and v_1 = [y_0 < y_1].
Its factor is 2 · 1 / (2 · 2) = 1/2, and so the measure is τ/2.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import reduce
from itertools import combinations, pairwise, permutations
from math import factorial, gcd, lcm
from operator import and_

from ..indicators.base import Compound, Indicator
from ..indicators.comparisons import points, tied
from .algebra import SRC, Measure, SummedSRC, exact_number, number_as_code
from .groups import swap_group
from .notation import Notation, weighted_sum

MAX_PATTERN_LENGTH = 7

Ranks = tuple[int, ...]  # The rank of each point, counting from 0.


@dataclass(frozen=True, repr=False)
class PatternSum(SummedSRC):
    """The answer of `from_patterns`, which displays as the patterns that it was made of."""

    weights: tuple[tuple[str, Fraction], ...] = field(default=(), compare=False)

    def scaled(self, factor: Fraction) -> "PatternSum":
        weights = tuple((pattern, weight * factor) for pattern, weight in self.weights)
        return PatternSum(super().scaled(factor).parts, weights=weights)

    def formula(self, say: Notation) -> str:
        """With d̄ for a pattern's density less its value under independence."""
        return weighted_sum((weight, rf"\bar d_{{{pattern}}}") for pattern, weight in self.weights)

    def __repr__(self) -> str:
        items = [f"{pattern!r}: {number_as_code(weight)}" for pattern, weight in self.weights]
        return f"from_patterns({{{', '.join(items)}}})"


def from_patterns(weights: Mapping[str, float | Fraction]) -> Measure:
    """A weighted sum of permutation-pattern densities, less its value under independence.

    Sort k points by x and read off the ranks of their y: that is their pattern. Its density is the chance that k
    independent draws of (X, Y) have that pattern, which is 1/k! if X and Y are independent and continuous.

    Parameters
    ----------
    weights : dict from str to int, Fraction or float
        The weight of each pattern, such as ``{"123": 1, "321": 1}``. A pattern has the digits 1 to k, as is
        customary, or 0 to k − 1. Lengths may differ, and go up to 7.

    Returns
    -------
    Measure
        For X and Y of dimension 1.

    Notes
    -----
    Points with a tie in x or in y have no pattern. So what is subtracted from a density is 1/k! times the chance
    that k draws have no tie, and the measure is 0 under independence for discrete laws too. With ties it need not
    equal a catalogue measure that it equals without them.

    Examples
    --------
    >>> concordance = srcov.from_patterns({"12": 1, "21": -1})
    >>> srcov.check(concordance).known_form
    'tau'
    >>> monotone = srcov.from_patterns({"123": 1, "321": 1})
    >>> srcov.estimate(monotone, [1, 2, 3, 4], [1, 2, 4, 3]).exact  # Half of the triples, less 2/6.
    Fraction(1, 6)
    """
    if not isinstance(weights, Mapping):
        raise TypeError(f'weights must be a dict such as {{"1234": 1, "4321": 1}}, not {type(weights).__name__}')
    if not weights:
        raise ValueError("weights is empty")
    written = tuple(
        (pattern, exact_number(weight, f"the weight of {pattern!r}")) for pattern, weight in weights.items()
    )

    by_length: dict[int, dict[Ranks, Fraction]] = {}
    for pattern, weight in written:
        ranks = _read_pattern(pattern)
        of_this_length = by_length.setdefault(len(ranks), {})
        if ranks in of_this_length:
            raise ValueError(f"the pattern {pattern!r} is given twice, counted from 0 and from 1")
        of_this_length[ranks] = weight

    terms = [term for length in sorted(by_length) for term in _terms(by_length[length], length)]
    if not terms:  # Equal weights on all the patterns of a length give nothing.
        w = points(2)
        terms = [SRC(w[0] < w[1], group=swap_group(), scale=0, dims=(1, 1))]
    return PatternSum(tuple(terms), weights=written)


def _read_pattern(pattern: object) -> Ranks:
    if not isinstance(pattern, str):
        raise TypeError(f'a pattern must be a string such as "132", not {pattern!r}')
    if len(pattern) > MAX_PATTERN_LENGTH:
        raise ValueError(f"the pattern {pattern!r} is longer than {MAX_PATTERN_LENGTH}, which is the limit")
    digits = "".join(sorted(pattern))
    if not digits or not ("1234567".startswith(digits) or "0123456".startswith(digits)):
        raise ValueError(f'a pattern must have each of the digits 1 to k once, such as "132", not {pattern!r}')
    return tuple(digits.index(digit) for digit in pattern)


def _terms(weight_of: dict[Ranks, Fraction], k: int) -> list[SRC]:
    """The steps T_j − T_{j+1} of the module's description, for patterns of length k."""
    terms = []
    for j in range(1, k):
        mean = _averaged(weight_of, k, j)
        difference = {ranks: mean[ranks] - mean[_swapped(ranks, j)] for ranks in mean}
        # The swap makes the negative half of the difference out of the positive half.
        positive_half = {ranks: value for ranks, value in difference.items() if value > 0}
        factor = Fraction(factorial(k) * j, 2 * factorial(j + 1))
        for height, layer in _layers(positive_half):
            indicators = _sorted_from(j, k), _any_of(layer)
            terms.append(SRC(*indicators, group=[[(j - 1, j)]], scale=factor * height, dims=(1, 1)))
    return terms


def _averaged(weight_of: dict[Ranks, Fraction], k: int, j: int) -> dict[Ranks, Fraction]:
    """v_j: the mean weight over the patterns that agree from point j on."""
    totals: dict[Ranks, Fraction] = {}
    for ranks, weight in weight_of.items():
        totals[ranks[j:]] = totals.get(ranks[j:], 0) + weight
    return {ranks: Fraction(totals.get(ranks[j:], 0), factorial(j)) for ranks in permutations(range(k))}


def _swapped(ranks: Ranks, j: int) -> Ranks:
    return (*ranks[: j - 1], ranks[j], ranks[j - 1], *ranks[j + 1 :])


def _layers(values: dict[Ranks, Fraction]) -> list[tuple[Fraction, list[Ranks]]]:
    """Positive values as Σ height · [in the layer]: a layer for each value, or for each binary digit if fewer."""
    by_value: dict[Fraction, list[Ranks]] = {}
    for ranks, value in values.items():
        by_value.setdefault(value, []).append(ranks)
    if not by_value:
        return []

    unit = Fraction(gcd(*(value.numerator for value in by_value)), lcm(*(value.denominator for value in by_value)))
    digits = int(max(by_value) / unit).bit_length()
    if digits >= len(by_value):
        return list(by_value.items())
    by_digit = []
    for digit in range(digits):
        layer = [ranks for ranks, value in values.items() if int(value / unit) >> digit & 1]
        if layer:
            by_digit.append((unit * 2**digit, layer))
    return by_digit


def _sorted_from(j: int, k: int) -> Indicator:
    """C_j: the first j points are distinct and lie below the others, which increase."""
    w = points(k)
    conditions = [~tied(w[a], w[b]) for a, b in combinations(range(j), 2)]
    conditions.append(w[:j] < w[j])
    conditions += [w[a] < w[b] for a, b in pairwise(range(j, k))]
    return reduce(and_, conditions)


def _any_of(layer: list[Ranks]) -> Indicator:
    """The points have one of these rankings."""
    k = len(layer[0])
    w = points(k)
    chains = []
    for ranks in layer:
        lowest_first = sorted(range(k), key=ranks.__getitem__)
        chains.append(reduce(and_, [w[a] < w[b] for a, b in pairwise(lowest_first)]))
    # Joining thousands of chains one at a time would take quadratic time.
    return chains[0] if len(chains) == 1 else Compound(k, "|", tuple(chains))
