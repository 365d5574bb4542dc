"""Alternatives drawn at random, on which the orthant test's kernels and weights were chosen.

Each has a random kind of dependence, with random dimensions, strength, correlations within a side, and margins. Or it
is a random split of some columns of a public table. No law or table here is among those of held_out.py.
"""

from functools import cache, partial

import numpy as np
from scipy.special import ndtr
from sklearn.datasets import load_breast_cancer, load_iris
from statsmodels import datasets

DIMS = (1, 1, 2, 2, 3, 4, 5, 8, 12, 20, 30)
MARGINS = (
    np.positive,
    np.positive,
    np.positive,
    ndtr,
    np.round,
    lambda z: np.exp(z / 2),
    lambda z: np.maximum(z, 0),
    lambda z: np.where(np.arange(z.shape[1]) % 2, z, z > 0.5),
)
TABLES = ("tumours", "tumours", "tumours", "iris", "fair", "fair", "macrodata", "modechoice", "statecrime", "elnino")


def loadings(fixed, factors, dim):
    """The effect of each factor on each column. Some columns may have none."""
    is_used = fixed.random(dim) < fixed.choice([0.25, 0.6, 1, 1])
    is_used[0] = True
    return fixed.normal(size=(factors, dim)) * is_used / np.sqrt(factors)


def noise(fixed, rng, n, dim):
    """In half of the laws, the columns of a side share a factor that the other side lacks."""
    own = fixed.choice([0, 0, 0.5, 1]) * rng.normal(size=(n, 2)) @ loadings(fixed, 2, dim)
    return rng.normal(size=(n, dim)) + own


def factors(fixed, rng, n, dims):
    shared = rng.normal(size=(n, fixed.integers(1, 5)))
    strength = fixed.uniform(0.3, 1.2)
    return [strength * shared @ loadings(fixed, shared.shape[1], dim) + noise(fixed, rng, n, dim) for dim in dims]


def regression(fixed, rng, n, dims):
    x = noise(fixed, rng, n, dims[0])
    slopes = loadings(fixed, dims[1], dims[0]).T
    return x, fixed.uniform(0.4, 1.2) * x @ slopes / np.linalg.norm(slopes, axis=0) + noise(fixed, rng, n, dims[1])


def waves(fixed, rng, n, dims):
    x = noise(fixed, rng, n, dims[0])
    directions = loadings(fixed, 3, dims[0]).T
    phases = fixed.uniform(0.7, 2.5) * x @ directions / np.linalg.norm(directions, axis=0) + fixed.uniform(0, 7, 3)
    return x, fixed.uniform(1, 3) * np.cos(phases) @ loadings(fixed, 3, dims[1]) + noise(fixed, rng, n, dims[1])


def products(fixed, rng, n, dims):
    x = noise(fixed, rng, n, dims[0])
    terms = x[:, fixed.integers(dims[0], size=(2, 2))].prod(axis=2)
    return x, fixed.uniform(0.5, 2) * terms @ loadings(fixed, 2, dims[1]) + noise(fixed, rng, n, dims[1])


def scales(fixed, rng, n, dims):
    """A log-normal scale of both sides, or one of Y that follows a column of X."""
    x, y = (noise(fixed, rng, n, dim) for dim in dims)
    spread = fixed.uniform(0.2, 0.7)
    if fixed.random() < 0.25:
        return x, y * np.exp(spread * x[:, :1])
    scale = np.exp(spread * rng.normal(size=(n, 1)))
    return x * scale, y * scale


def mixture(fixed, rng, n, dims):
    """Normal clusters with random centres. Some rows draw their cluster again for Y."""
    count = fixed.integers(2, 9)
    labels = rng.choice(count, (2, n), p=fixed.dirichlet(np.full(count, fixed.choice([1, 5]))))
    distance, kept = [(0.7, 1), (1.2, 0.8), (2.5, 0.5), (4, 0.4)][fixed.integers(4)]
    labels[1] = np.where(rng.random(n) < kept, labels[0], labels[1])
    centres = [distance * np.sqrt(count) * loadings(fixed, count, dim) for dim in dims]
    return [of_side[label] + noise(fixed, rng, n, dim) for of_side, label, dim in zip(centres, labels, dims)]


def simulated(kind, seed, n, rng):
    """`seed` fixes the law, and `rng` draws from it."""
    fixed = np.random.default_rng(seed)
    sides = kind(fixed, rng, n, fixed.choice(DIMS, 2))
    return [MARGINS[fixed.integers(len(MARGINS))](side / side.std(axis=0).mean()) for side in sides]


@cache
def table(name):
    if name in ("tumours", "iris"):
        return (load_iris if name == "iris" else load_breast_cancer)().data
    return getattr(datasets, name).load_pandas().data.to_numpy(float)


def split(seed, n, rng):
    fixed = np.random.default_rng(seed)
    whole = table(fixed.choice(TABLES))
    columns = fixed.permutation(whole.shape[1])[: fixed.integers(3, 14)]
    cut = fixed.integers(1, len(columns))
    x, y = np.hsplit(rng.choice(whole, n, replace=n > len(whole))[:, columns], [cut])
    # Most splits are so dependent that a handful of rows show it. So some rows take their Y from elsewhere.
    is_replaced = rng.random((n, 1)) < fixed.choice([0, 0, 0.3, 0.5])
    return x, np.where(is_replaced, rng.choice(whole, n)[:, columns[cut:]], y)


KINDS = {kind.__name__: partial(simulated, kind) for kind in (factors, regression, waves, products, scales, mixture)}
KINDS["tables"] = split
