"""Leave out each row from R of two single columns, in O(n log n) with ties.

R's sum runs over cuts (x_j, y_k). Let N count the rows at or below a cut, P those at or below x_j, and Q those at or
below y_k. For m rows other than j and k, with counts A, p and q among them, Hoeffding's summand is

    (m − 1)(m − 2) A(A − 1) − 2(m − 1)(p − 1)(q − 1) A + p(p − 1) q(q − 1),

and the V-statistic's is (m A − p q)². Whether j, k and the row i that is left out are among N, P and Q depends on

    α = [y_j ≤ y_k]    β = [x_k ≤ x_j]    a = [x_i ≤ x_j]    b = [y_i ≤ y_k],

so that A = N − α − β − a b, p = P − 1 − β − a and q = Q − 1 − α − b. Multiplied out, the summand has a few dozen
monomials. `_Along` sums each over k for every j, and `_Beyond` sums those with a b over j and k for every i.
The cuts with j = k, j = i or k = i are then taken away.

Without ties, τ* = 12 D + 24 R is quicker, and `left_out` uses that.
"""

from functools import cache, cached_property, partial

import numpy as np

from ...data.sample import Sample
from ...runtime.work import Work
from .. import timings
from ..derived.counts.sweep import ABOVE, ANY, AT_LEAST, AT_MOST, TIE, Label
from ..method import Task
from .plane import Plane, plane_of
from .polynomials import Monomial, Polynomial, Value
from .ways import Changes, Way

_ORDER = 6
_PASSES = 35
_BELOW = (1, 0, 0)
_EVENTS = ("α", "β", "a", "b")


@cache
def _summand(repeats: bool) -> Polynomial:
    """The summand without row i, in n and the letters above."""
    n, joint, x_low, y_low, alpha, beta, a, b = map(Polynomial.of, ("n", "N", "P", "Q", *_EVENTS))
    if repeats:
        minor = (n - 1) * (joint - a * b) - (x_low - a) * (y_low - b)
        return _substituted(minor * minor)
    m = n - 3
    both = joint - alpha - beta - a * b
    p = x_low - 1 - beta - a
    q = y_low - 1 - alpha - b
    summand = (m - 1) * (m - 2) * both * (both - 1) - 2 * (m - 1) * (p - 1) * (q - 1) * both
    return _substituted(summand + p * (p - 1) * q * (q - 1))


@cache
def _substituted(polynomial: Polynomial, **events: str | int) -> Polynomial:
    """The polynomial with some events set to 0, to 1 or to another event. An event's square is itself."""

    def rewrite(monomial: Monomial) -> list[str] | None:
        values = {events.get(name, name) for name in monomial if name in _EVENTS}
        if 0 in values:
            return None
        return [name for name in monomial if name not in _EVENTS] + [str(name) for name in values - {1}]

    return polynomial.rewritten(rewrite)


@cache
def _part(repeats: bool, with_a: bool, with_b: bool) -> Polynomial:
    """The coefficient of 1, a, b or a b in the summand."""

    def rewrite(monomial: Monomial) -> list[str] | None:
        if ("a" in monomial, "b" in monomial) != (with_a, with_b):
            return None
        return [name for name in monomial if name not in ("a", "b")]

    return _summand(repeats).rewritten(rewrite)


@cache
def _gathered(polynomial: Polynomial, outside: str) -> Polynomial:
    """The polynomial with all letters but those `outside` joined into one variable, as N · Q · α into "NQα"."""

    def rewrite(monomial: Monomial) -> list[str]:
        inside = "".join(name for name in monomial if name not in outside)
        return [inside, *(name for name in monomial if name in outside)]

    return polynomial.rewritten(rewrite)


class _Along:
    """Sums over k, for each j. If `exchanged`, x and y change places: the summand is symmetric in them."""

    def __init__(self, plane: Plane, exchanged: bool) -> None:
        self._plane = plane
        self._exchanged = exchanged
        self.x, self.y = (plane.y, plane.x) if exchanged else (plane.x, plane.y)
        self.joint, left, under = plane.corners
        self.left, self.under = (under, left) if exchanged else (left, under)
        self.upper_left = self.x.at_most - self.joint + self.left  # The rows with x ≤ x_j and y ≥ y_j.
        self._known: dict[str, Value] = {"n": float(plane.n), "P": self.x.at_most, "": float(plane.n)}
        self._known |= {"α": self.y.at_least, "β": self.x.at_most, "αβ": self.upper_left}

    def sums(self, weights: np.ndarray, x_label: Label, y_label: Label) -> np.ndarray:
        if self._exchanged:
            return self._plane.sums(weights, y_label, x_label)
        return self._plane.sums(weights, x_label, y_label)

    def total(self, summand: Polynomial) -> np.ndarray:
        return _gathered(summand, "nP").evaluate(self.moment, self._plane.size)

    def moment(self, letters: str) -> Value:
        if letters not in self._known:
            self._known[letters] = self._with_n(letters) if "N" in letters else self._without_n(letters)
        return self._known[letters]

    @cached_property
    def least_heights_on_left(self) -> np.ndarray:
        """Σ min(H_j, H_l) over the rows l with x_l < x_j."""
        heights = self.y.at_least
        return heights * (self.joint - self.under) + self.sums(heights, _BELOW, ABOVE)

    def _without_n(self, letters: str) -> Value:
        weights = self.y.at_most ** letters.count("Q")
        if not letters.strip("Q"):
            return self._plane.total(weights)
        return self.sums(weights, AT_MOST if "β" in letters else ANY, AT_LEAST if "α" in letters else ANY)

    def _with_n(self, letters: str) -> Value:
        """N counts the rows l with x_l ≤ x_j and y_l ≤ y_k. H_l, the rows at or above y_l, counts the k for one l."""
        heights = self.y.at_least
        counts = self._plane.counts
        if letters == "N":
            return self.sums(heights, AT_MOST, ANY)
        if letters == "NQ":
            return self.sums(np.asarray(self.moment("Qα")), AT_MOST, ANY)
        if letters == "Nα":  # Σ_l min(H_j, H_l).
            with_same_x = heights * self.under + self.sums(heights, TIE, ABOVE)
            return self.least_heights_on_left + with_same_x
        if letters == "Nαβ":
            # Both k and l are at or left of j, and k is at or above j and l. Either l is below j, or both are upper
            # left, where each pair counts once, and twice if it ties in y.
            tied_pairs = self.sums(np.broadcast_to(2 * self.left - counts, heights.shape), AT_MOST, AT_LEAST)
            return self.upper_left * (self.x.at_most - self.upper_left / 2) + tied_pairs / 2

        # The rest are sums over pairs at or left of j. Each pair is credited to its member further right.
        if letters == "NN":  # Σ min(H_l, H_l′).
            by_right_member = self.moment("Nα") + self.least_heights_on_left
        elif letters == "Nβ":  # Σ [y_l ≤ y_k].
            by_right_member = self.upper_left + self.joint - self.under
        else:  # Σ Q_k [y_l ≤ y_k].
            assert letters == "NQβ"
            by_right_member = self.moment("Qαβ") + self.y.at_most * (self.joint - self.under)
        return self.sums(by_right_member, AT_MOST, ANY)


class _Beyond:
    """Sums over the j with x_j ≥ x_i and the k with y_k ≥ y_i, for each i."""

    def __init__(self, plane: Plane, along_x: _Along, along_y: _Along) -> None:
        self._plane = plane
        self._sides = along_x, along_y
        # The rows with x ≥ x_i and y ≥ y_i, and those with x ≥ x_i and y < y_i.
        self._lower_right = along_y.upper_left - (plane.y.equal - along_x.left + plane.counts)
        self._upper_right = plane.x.at_least - self._lower_right

    def total(self, summand: Polynomial) -> np.ndarray:
        """The summand is linear in N, and its monomials are 1, N, P Q, α β, α, β, P α and Q β."""
        plane = self._plane
        along_x, along_y = self._sides
        weight: dict[str, float] = {}
        for monomial, coefficient in summand.terms.items():
            letters = "".join(name for name in monomial if name != "n")
            weight[letters] = weight.get(letters, 0) + coefficient * plane.n ** monomial.count("n")
        weight = {letters: float(number) for letters, number in weight.items()}

        x_tail = along_y.moment("Qα")  # Σ_j a P.
        y_tail = along_x.moment("Qα")  # Σ_k b Q.
        widths, heights = plane.x.at_least, plane.y.at_least
        total = weight.pop("", 0) * widths * heights + weight.pop("PQ") * x_tail * y_tail
        total += weight.pop("P") * x_tail * heights + weight.pop("Q") * widths * y_tail

        # Σ_jk a b N = Σ_l min(G_i, G_l) min(H_i, H_l), where G and H are the widths and the heights.
        of_n = weight.pop("N")
        total += of_n * widths * along_x.least_heights_on_left
        x_weights = of_n * widths

        # All that is summed over the rows upper right of i shares one sweep.
        upper_right_weights: Value = 0.0
        if "αβ" in weight:  # Σ_k b α = min(H_i, H_j), and likewise for β.
            x_weights += weight.pop("α") + weight.pop("Pα") * plane.x.at_most
            y_weights = weight.pop("β") + weight.pop("Qβ") * plane.y.at_most
            total += widths * plane.sums(y_weights, _BELOW, AT_LEAST)
            crossed_weights, crossed_rest = self._crossed_pairs()
            of_crossed = weight.pop("αβ")
            upper_right_weights = y_weights * widths + of_crossed * crossed_weights
            total += of_crossed * crossed_rest
        assert not weight
        total += heights * plane.sums(x_weights, AT_LEAST, _BELOW)
        return total + plane.sums(upper_right_weights + x_weights * heights, AT_LEAST, AT_LEAST)

    def _crossed_pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """Σ_jk a b α β, as weights to sum over the rows upper right of i, and a remainder.

        It asks for k at or left of j, and at or above both j and i. If j is upper right of i, k is any row upper left
        of j. If j is lower right, then k is left of i, or else upper right: there each k has G_k rows at or right of
        it, less those that are upper right of i as well.
        """
        plane = self._plane
        along_x = self._sides[0]
        half_tied_pairs = plane.x.equal - along_x.under + plane.counts / 2
        weights = along_x.upper_left + plane.x.at_least - half_tied_pairs
        return weights, self._lower_right * (plane.y.at_least - self._upper_right) - self._upper_right**2 / 2


def _changes(repeats: bool, sample: Sample, work: Work) -> Changes:
    plane = plane_of(sample)
    along_x = _Along(plane, exchanged=False)
    along_y = _Along(plane, exchanged=True)

    # Every j with every k.
    common = plane.total(along_x.total(_part(repeats, False, False)))
    by_cell = _Beyond(plane, along_x, along_y).total(_part(repeats, True, True))
    for side in (along_x, along_y):
        by_cell += side.sums(side.total(_part(repeats, True, False)), AT_LEAST, ANY)

    # Less j = i and k = i, which meet at the cut (x_i, y_i).
    summand = _summand(repeats)
    for side in (along_x, along_y):
        by_cell -= side.total(_substituted(summand, a=1, b="α"))
    values: dict[str, Value] = {"n": float(plane.n), "N": along_x.joint, "P": plane.x.at_most, "Q": plane.y.at_most}

    def at_one_row(polynomial: Polynomial) -> np.ndarray:
        return _substituted(polynomial, α=1, β=1, a=1, b=1).evaluate(values.__getitem__, plane.size)

    by_cell += at_one_row(summand)

    if not repeats:  # Less j = k, other than i.
        common -= plane.total(at_one_row(_part(repeats, False, False)))
        by_cell -= plane.sums(at_one_row(_part(repeats, True, False)), AT_LEAST, ANY)
        by_cell -= plane.sums(at_one_row(_part(repeats, False, True)), ANY, AT_LEAST)
        by_cell -= plane.sums(at_one_row(_part(repeats, True, True)), AT_LEAST, AT_LEAST)
        by_cell += at_one_row(summand)
    return Changes(common, by_cell.take(plane.cell_of_row))


def ways(task: Task) -> list[Way]:
    cost = timings.LEFT_OUT_TREES
    seconds = _PASSES * (cost.call + cost.cell_and_pass * task.distinct) + cost.row * task.n
    return [Way(seconds, 40 * task.n + 500 * task.distinct, _ORDER, partial(_changes, task.v))]
