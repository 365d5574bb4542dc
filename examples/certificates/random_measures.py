"""Ask whether seeded random measures are non-negative and consistent, and set the provers against the refuter.

    python examples/certificates/random_measures.py

Each measure makes four claims: non-negative or consistent, for all laws or for those with continuous margins. The
public functions stop at their first answer, and so could never contradict themselves. Therefore every claim is also
put to the side that did not answer it. The script fails if any claim is both proved and refuted.
"""

import argparse
import sys
from collections import Counter
from contextlib import suppress
from fractions import Fraction
from functools import reduce
from itertools import permutations, product
from operator import and_

import numpy as np

import srcov
from srcov.errors import Undecided
from srcov.theory.certificates.certificate import certify
from srcov.theory.certificates.identities import vector_of
from srcov.theory.certificates.quick import quick_finding
from srcov.theory.certificates.search import find_squares
from srcov.theory.certificates.structure import Standing
from srcov.theory.proofs import witnesses

H_STAR = [[(0, 3)], [(1, 2)]]
GROUPS = [[[(0, 1)]], [[(0, 1)], [(0, 1, 2)]], [[(0, 1)], [(2, 3)]], H_STAR, [[(0, 1, 2, 3)]]]
SHARE_OF_TIME_TO_CONTRADICT = 0.075


def comparison(w, first, second, rng):
    relations = [w[first] < w[second], w[first] <= w[second], w[first] > w[second], w[first] >= w[second]]
    return relations[rng.integers(4)]


def random_indicator(order, rng):
    w = srcov.points(order)
    conditions = [comparison(w, *rng.choice(order, 2, replace=False).tolist(), rng) for _ in range(rng.integers(2, 5))]
    if rng.random() < 0.3:
        conditions[0] = conditions[0] | conditions.pop()
    return reduce(and_, conditions)


def any_declaration(rng):
    """A few random comparisons of four to six points, and one of five groups."""
    return srcov.SRC(random_indicator(int(rng.integers(4, 7)), rng), group=GROUPS[rng.integers(len(GROUPS))])


def like_tau_star(rng):
    """The group of τ*, and an indicator that is unchanged when points 0 and 1, or 2 and 3, are swapped."""
    order = int(rng.integers(4, 7))
    seed = random_indicator(order, rng)
    swaps = [(0, 1, 2, 3), (1, 0, 2, 3), (0, 1, 3, 2), (1, 0, 3, 2)]
    return srcov.SRC(reduce(and_, [seed.relabelled(order, [*swap, 4, 5]) for swap in swaps]), group=H_STAR)


def pattern_sum(rng):
    """Random weights on the patterns of four points, equal within each orbit of the symmetries of the square."""
    weights = {}
    for ranks in permutations(range(4)):
        if "".join(map(str, ranks)) not in weights:
            weight = int(rng.integers(-2, 3))
            for image in (np.array(ranks), np.argsort(ranks)):
                for turned in (image, image[::-1], 3 - image, 3 - image[::-1]):
                    weights["".join(map(str, turned))] = weight
    return srcov.from_patterns(weights)


def catalogue_combination(rng):
    """τ*, plus or minus other squares, in amounts near those at which the sign is in doubt."""
    others = [12 * srcov.measure("D"), 24 * srcov.measure("R"), srcov.measure("tau_squared"), srcov.measure("rho") ** 2]
    chosen = rng.choice(len(others), 2, replace=False)
    return srcov.measure("tau_star") + sum(others[each] * Fraction(int(rng.integers(-8, 5)), 12) for each in chosen)


def perturbed_tau_star(rng):
    """τ*, plus or minus a little of a random measure like it."""
    return srcov.measure("tau_star") + like_tau_star(rng) * Fraction(int(rng.choice([-2, -1, 1, 2])), 4)


FAMILIES = [any_declaration, like_tau_star, pattern_sum, catalogue_combination, perturbed_tau_star]


def random_measure(seed):
    """The family, and a measure of it that is not always 0."""
    rng = np.random.default_rng(seed)
    family = FAMILIES[seed % len(FAMILIES)]
    while True:
        measure = family(rng)
        if srcov.express(measure, [], continuous=True) is None:
            return family.__name__, measure


def standing_by_provers(measure, continuous):
    """What structure and squares prove, with no look at any law. The long search with ties is left out."""
    standing = quick_finding(measure, (1, 1), continuous, Standing.CONSISTENT).standing
    if continuous:
        with suppress(Undecided):
            found = find_squares(vector_of(measure, (1, 1), True), True, report=lambda step: None)
            certificate = certify(measure, (1, 1), True, found)
            standing = max(standing, Standing.CONSISTENT if certificate.proves_consistency else Standing.NONNEGATIVE)
    return standing


def examine(measure, max_seconds):
    """The answer to each claim (wanted, continuous), and whether any claim is both proved and refuted."""
    answers = {}
    proved = set()
    refuted = set()
    for continuous in (True, False):
        standing = standing_by_provers(measure, continuous)
        for wanted, ask in ((Standing.NONNEGATIVE, srcov.nonnegative), (Standing.CONSISTENT, srcov.consistent)):
            claim = (wanted, continuous)
            holds = answers[claim] = ask(measure, continuous=continuous, max_seconds=max_seconds, progress=False).holds
            if holds or standing >= wanted:
                proved.add(claim)
            negative = wanted == Standing.NONNEGATIVE
            seconds = SHARE_OF_TIME_TO_CONTRADICT * max_seconds
            options = {"negative": negative, "continuous": continuous, "seconds": seconds, "rng": 1}
            if holds is False or (holds and witnesses.search(measure, (1, 1), **options)):
                refuted.add(claim)

    # Consistency implies non-negativity, and what holds for all laws holds for the continuous ones.
    clash = any(strong[0] >= weak[0] and strong[1] <= weak[1] for strong, weak in product(proved, refuted))
    return answers, clash


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--count", type=int, default=200, help="the number of measures")
    parser.add_argument("--max-seconds", type=float, default=4, help="the limit for each claim")
    parser.add_argument("--quick", action="store_true", help="one measure of each family, with little time")
    arguments = parser.parse_args()
    count = len(FAMILIES) if arguments.quick else arguments.count
    max_seconds = 0.1 if arguments.quick else arguments.max_seconds

    tally = Counter()
    clashes = 0
    for seed in range(count):
        family, measure = random_measure(seed)
        answers, clash = examine(measure, max_seconds)
        print(seed, family, *answers.values(), "CLASH" if clash else "", file=sys.stderr, flush=True)
        tally.update(answers.items())
        clashes += clash

    print("| Claim | Laws | Proved | Refuted | Undecided |\n|---|---|---|---|---|")
    for wanted, continuous in answers:
        counts = [str(tally[(wanted, continuous), holds]) for holds in (True, False, None)]
        print(f"| {wanted.name.lower()} | {'continuous' if continuous else 'all'} | {' | '.join(counts)} |")
    decided = sum(number for (_, holds), number in tally.items() if holds is not None)
    print(f"\nDecided: {decided} of {tally.total()} claims ({decided / tally.total():.1%})")
    print(f"Measures with a claim both proved and refuted: {clashes}")
    return 1 if clashes else 0


if __name__ == "__main__":
    sys.exit(main())
