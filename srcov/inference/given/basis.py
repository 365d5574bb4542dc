"""The functions of the covariates on which a variable is regressed.

A covariate enters by its normal scores, so only its ranks matter; one with no order by an indicator of each category.
Those are the *coordinates*. A basis has three kinds of functions of them:

    lines     the coordinates themselves;
    hinges    |z − knot| for each ordered covariate, which bend its line;
    bumps     1 / (1 + distance²) from some rows, the *centres*, which let the covariates act together.

Bumps in ten dimensions would need a vast sample. But a variable mostly changes along a few directions, so the distance
counts each direction by how much the fit changes along it. That is the recursive feature machine of Radhakrishnan,
Beaglehole, Pandit and Belkin (2024, Science 383, 1461–1467).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

_MOST_KNOTS = 30
_MOST_CENTRES = 400
_WIDTH = 1.5  # Of a bump, in root mean square distances of a row from the middle.
_FLOOR = 0.05  # The share of the distance that is spread over all directions, so that none is lost for good.
_RESOLVED = 1e-6  # Smaller eigenvalues of the bumps' kernel are mostly rounding.


class Variable(NamedTuple):
    """A covariate's coordinates, of shape (n, 1) unless it is made of indicators, and the knots of its hinges."""

    coordinates: np.ndarray
    knots: np.ndarray

    @classmethod
    def of_numbers(cls, values: np.ndarray) -> "Variable":
        """The knots are evenly spaced, and lie at the values themselves if those are few."""
        values = (values - values.mean()) / (values.std() or 1)
        levels = np.unique(values)
        count = knot_count(len(values))
        if len(levels) > count + 2:
            levels = np.linspace(levels[0], levels[-1], count + 2)
        return cls(values[:, None], levels[1:-1])

    @classmethod
    def of_ranks(cls, ranks: np.ndarray, is_unordered: bool) -> "Variable":
        if is_unordered and ranks.max() > 1:
            return cls(indicators(ranks), np.zeros(0))
        return cls.of_numbers(normal_scores(ranks))


def knot_count(n: int) -> int:
    return min(_MOST_KNOTS, int(1.3 * n ** (1 / 3)))


def centre_count(n: int, covariates: int) -> int:
    return int(min(_MOST_CENTRES, n / 2, 2.5 * min(covariates, 4) * n**0.4))


def normal_scores(ranks: np.ndarray) -> np.ndarray:
    """For each row, the mean of the normal quantiles over the share of the rows that its value takes up."""
    from scipy.special import ndtri

    edges = np.append(0, np.bincount(ranks).cumsum()) / len(ranks)
    density = np.exp(-(ndtri(edges) ** 2) / 2) / np.sqrt(2 * np.pi)
    return (-np.diff(density) / np.diff(edges))[ranks]


def indicators(codes: np.ndarray) -> np.ndarray:
    """A centred column for each category. Their variances add up to 1."""
    shares = np.bincount(codes) / len(codes)
    return (np.eye(len(shares)) - shares)[codes] / np.sqrt(1 - shares @ shares or 1)


class Basis:
    """Lines, hinges and bumps, in that order. The distance between two rows is √(dᵀ metric d), for their difference d.

    Attributes
    ----------
    groups : ndarray
        For each function, its group: the lines of all ordered covariates; one covariate's indicators, or its hinges;
        or the bumps. The coefficients of a group have one prior variance.
    """

    def __init__(self, variables: Sequence[Variable], coordinates: np.ndarray, centres: np.ndarray, metric: np.ndarray):
        widths = np.array([variable.coordinates.shape[1] for variable in variables])
        counts = np.array([len(variable.knots) for variable in variables])
        numbers = 2 + np.arange(len(variables))
        self._coordinates = coordinates
        self._knots = np.concatenate([variable.knots for variable in variables])
        self._hinged = np.repeat(widths.cumsum() - 1, counts)  # The coordinate of each hinge.
        self._heights = 2 / np.sqrt(np.repeat(counts, counts))  # A covariate's hinges then vary about as its line does.

        strengths, directions = np.linalg.eigh(metric)
        stretch = directions * np.sqrt(np.maximum(strengths, 0))
        spread = np.sqrt(((coordinates[centres] @ stretch) ** 2).sum(axis=1).mean()) or 1
        self._stretch = stretch / (_WIDTH * spread)
        self._centres = coordinates[centres] @ self._stretch

        # Nyström's method (Williams and Seeger 2001): ridge regression on these mixtures of the bumps is kernel ridge.
        eigenvalues, vectors = np.linalg.eigh(self._bumps(self._centres))
        kept = eigenvalues > _RESOLVED * eigenvalues[-1]
        self._mixtures = vectors[:, kept] / np.sqrt(eigenvalues[kept])
        of_lines = np.repeat(np.where(widths > 1, numbers, 0), widths)
        self.groups = np.concatenate([of_lines, np.repeat(numbers, counts), np.ones(kept.sum(), int)])

    def _bumps(self, points: np.ndarray) -> np.ndarray:
        bumps = points @ (-2 * self._centres.T)
        bumps += (points**2).sum(axis=1)[:, None]
        bumps += 1 + (self._centres**2).sum(axis=1)
        return np.reciprocal(bumps, out=bumps)

    def at(self, rows: np.ndarray) -> np.ndarray:
        """The functions at some rows, of shape (rows, functions)."""
        z = self._coordinates[rows]
        hinges = self._heights * abs(z[:, self._hinged] - self._knots)
        return np.hstack([z, hinges, self._bumps(z @ self._stretch) @ self._mixtures])

    def metric_of(self, coefficients: np.ndarray, rows: np.ndarray, of_bumps_alone: bool) -> np.ndarray:
        """The mean outer product of the gradients of some fits, which have a column of `coefficients` each.

        The whole fit shows which covariates matter. The bumps alone, less their mean slope, show which act together.
        """
        z = self._coordinates[rows]
        width = z.shape[1]
        points = z @ self._stretch
        steepness = 2 * self._bumps(points) ** 2
        hinge_slopes = self._heights * np.sign(z[:, self._hinged] - self._knots)
        metric = np.zeros((width, width))
        for of_fit in coefficients.T:
            of_lines, of_hinges, of_mixtures = np.split(of_fit, [width, width + len(self._knots)])
            heights = self._mixtures @ of_mixtures
            pulls = steepness @ (heights[:, None] * self._centres) - (steepness @ heights)[:, None] * points
            gradients = pulls @ self._stretch.T
            if of_bumps_alone:
                gradients -= gradients.mean(axis=0)
            else:
                gradients += of_lines + hinge_slopes @ (of_hinges[:, None] * np.eye(width)[self._hinged])
            metric += gradients.T @ gradients
        return metric / (metric.trace() or 1) + _FLOOR / width * np.eye(width)
