"""The value of a certificate's parts on a finite law, straight from docs/certificates.md. It shares no code with srcov.

A law is a dict from (x, y) to a probability. Nothing here knows of patterns: each square is computed as a square.
"""

from fractions import Fraction
from itertools import combinations, product

import numpy as np


def random_law(rng, atoms, levels=4):
    cells = rng.choice(levels**2, atoms, replace=False).tolist()
    weights = rng.integers(1, 6, atoms).tolist()
    return {divmod(cell, levels): Fraction(weight, sum(weights)) for cell, weight in zip(cells, weights)}


def images(law):
    for x_sign, y_sign in product((1, -1), repeat=2):
        yield {(x_sign * x, y_sign * y): p for (x, y), p in law.items()}
        yield {(y_sign * y, x_sign * x): p for (x, y), p in law.items()}


def place(value, marks):
    return 2 * sum(mark < value for mark in marks) + (value in marks)


def flags_of(kind):
    roots = 2 if kind["roots"] in "<>" else 1
    counted_places = {2 * (below + earlier) + 1 for earlier, below in enumerate(kind["counted"])}
    places = range(2 * (roots + len(kind["counted"])) + 1)
    pairs = [(low, high) for low in places for high in places if low < high or (low == high and low % 2 == 0)]
    return [pair for pair in pairs if counted_places <= set(pair)]


def choices_of_marks(kind, roots, values):
    """The sets of marks that these two roots allow."""
    first, second = roots
    if kind["roots"] != ("<" if first < second else ">" if first > second else "="):
        return
    for counted in combinations(sorted(set(values) - set(roots)), len(kind["counted"])):
        if [sum(root < level for root in set(roots)) for level in counted] == kind["counted"]:
            yield {*roots, *counted}


def mean_flags(square, law, x_marks, y_marks):
    x_flags = flags_of(square["x"])
    y_flags = flags_of(square["y"])
    means = np.zeros((len(x_flags), len(y_flags)), object)
    for ((x0, y0), p), ((x1, y1), q) in product(law.items(), repeat=2):
        x_flag = tuple(sorted([place(x0, x_marks), place(x1, x_marks)]))
        y_flag = tuple(sorted([place(y0, y_marks), place(y1, y_marks)]))
        if x_flag in x_flags and y_flag in y_flags:
            means[x_flags.index(x_flag), y_flags.index(y_flag)] += int(np.sign((x1 - x0) * (y1 - y0))) * p * q
    return means.ravel()


def quadratic_form(square, means):
    f = [sum(entry * mean for entry, mean in zip(row, means) if entry and mean) for row in square["basis"]]
    gram = square["gram"]
    return sum(gram[max(i, j)][min(i, j)] * f[i] * f[j] for i, j in product(np.flatnonzero(f), repeat=2))


def square_value(square, law):
    """For a certificate about all laws."""
    if square["x"]["roots"] == "apart":
        means = sum(p * mean_flags(square, law, {x}, {y}) for (x, y), p in law.items())
        return Fraction(square["scale"]) * quadratic_form(square, means)
    xs, ys = zip(*law)
    total = 0
    for ((x0, y0), p), ((x1, y1), q) in product(law.items(), repeat=2):
        x_choices = choices_of_marks(square["x"], (x0, x1), xs)
        y_choices = choices_of_marks(square["y"], (y0, y1), ys)
        for x_marks, y_marks in product(x_choices, y_choices):
            total += p * q * quadratic_form(square, mean_flags(square, law, x_marks, y_marks))
    return Fraction(square["scale"]) * total


def hoeffding(law, x_sign, y_sign):
    """R and D of (±X, ±Y), as integrals of (F_XY − F_X F_Y)²."""
    law = {(x_sign * x, y_sign * y): p for (x, y), p in law.items()}

    def gap(a, b):
        joint = sum(p for (x, y), p in law.items() if x <= a and y <= b)
        return joint - sum(p for (x, _), p in law.items() if x <= a) * sum(p for (_, y), p in law.items() if y <= b)

    r = sum(p * q * gap(a, b) ** 2 for ((a, _), p), ((_, b), q) in product(law.items(), repeat=2))
    return r, sum(p * gap(a, b) ** 2 for (a, b), p in law.items())


def right_side(document, law):
    """The lower bound, and the value of each square."""
    at_least = document["claim"]["at_least"]
    bound = 0
    for k, signs in enumerate(product((1, -1), repeat=2)):
        r, d = hoeffding(law, *signs)
        bound += Fraction(at_least["R"][k]) * r + Fraction(at_least["D"][k]) * d
    laws = list(images(law)) if document["averaged"] else [law]
    return bound, [sum(square_value(square, each) for each in laws) / len(laws) for square in document["squares"]]
