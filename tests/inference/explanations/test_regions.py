import operator
from itertools import permutations, product

import numpy as np
import pandas as pd
import pytest

import srcov
from srcov.data.design import Design
from srcov.data.values import read_column
from srcov.inference.asymptotic.eigenfunctions import EigenExpansion, Side
from srcov.inference.explanations.cuts import cuts_of
from srcov.inference.explanations.maxima import Resampling, centre, unit_sums
from srcov.inference.explanations.minors import minor_map
from srcov.inference.flips.cluster_sums import Clusters

RELATIONS = {"≤": operator.le, ">": operator.gt, "≥": operator.ge, "=": operator.eq}
HALVES = [(0,)], [(1,)]


def explain(x, y, **options):
    return srcov.explain(x, y, n_resamples=199, rng=0, **options)


def meets(values, condition):
    return np.asarray(RELATIONS[condition.relation](values, condition.value))


def cuts(values):
    return cuts_of(read_column(values, "v"), "v", np.unique(values, return_inverse=True)[1], None)


def mapped(x, y, design, count, seed=0):
    return minor_map(cuts(x), cuts(y), Resampling(design, 0.05, count, np.random.default_rng(seed)), tested=True)


def test_the_map_is_the_block_minor_with_ties():
    x, noise = np.random.default_rng(0).normal(size=(2, 60))
    x, y = x.round(), np.maximum(x + noise, 0)
    found = explain(x, y).map
    assert min(found.minors.shape) >= 3
    for (i, (x_cut, _)), (j, (y_cut, _)) in product(enumerate(found.x.sides), enumerate(found.y.sides)):
        minor = srcov.block_minor(x, y, (x_cut.value, y_cut.value), HALVES, HALVES)
        assert found.minors[i, j] == pytest.approx(float(minor), abs=1e-12)
        assert found.correlations[i, j] == pytest.approx(np.corrcoef(meets(x, x_cut), meets(y, y_cut))[0, 1])


@pytest.mark.parametrize("serial", [False, True])
def test_adjusted_pvalues_are_those_of_listing_every_resample_within_strata(serial):
    x, y = np.array([[0, 1, 1, 2, 0, 1, 2, 2], [0, 0, 1, 2, 0, 2, 1, 2]])
    orders = [np.roll(range(4), shift) for shift in range(4)] if serial else list(map(np.array, permutations(range(4))))
    resamples = [y[np.append(first, 4 + second)] for first, second in product(orders, repeat=2)]
    counts = np.array([[[np.sum((x <= a) & (each <= b)) for b in (0, 1)] for a in (0, 1)] for each in resamples])
    sizes = abs(counts - counts.mean(axis=0)) / counts.std(axis=0)
    maxima = sizes.max(axis=(1, 2))[:, None, None]
    exact = (maxima >= sizes[0] - 1e-9).mean(axis=0)
    # Shifts estimate each cut's variance, which breaks the ties between different cuts either way.
    least = (maxima > sizes[0] + 1e-9).mean(axis=0) + 1 / len(resamples) if serial else exact
    found = mapped(x, y, Design(np.repeat([0, 1], 4), serial=serial), 20_000)
    assert np.all(least - 0.015 < found.pvalues) and np.all(found.pvalues < exact + 0.015)


def test_random_tables_give_the_exact_test_where_a_stratum_lacks_a_value():
    from scipy.stats import fisher_exact

    x = np.append(np.repeat([0, 0, 1, 1], [19, 11, 11, 19]), np.ones(40, int))
    y = np.append(np.repeat([0, 1, 0, 1], [19, 11, 11, 19]), np.arange(40) % 2)
    found = mapped(x, y, Design(np.repeat([0, 1], [60, 40])), 20_000)
    assert found.pvalues[0, 0] == pytest.approx(fisher_exact([[19, 11], [11, 19]]).pvalue, abs=0.006)


def test_cluster_sums_are_those_of_the_test():
    rng = np.random.default_rng(1)
    f, g = centre(rng.normal(size=(2, 50)), None)
    labels = rng.integers(6, size=50)
    sides = (Side(values[:, None], None, None, np.arange(50)) for values in (f, g))
    wanted = Clusters(labels).first_order(EigenExpansion(*sides))
    found = unit_sums(f[None], g[None], Design(clusters=labels), labels)
    assert found.value[0, 0] / 50 == pytest.approx(wanted.value)
    assert found.terms.ravel() / 50 == pytest.approx(wanted.terms)
    assert found.found[0, 0] / found.expected[0, 0] == pytest.approx(wanted.found / wanted.expected)


@pytest.mark.parametrize("kind", ["clusters", "series", "panel"])
def test_dependent_rows_mislead_the_map_only_if_their_design_is_ignored(kind):
    groups = np.arange(300) // 10
    design = {"clusters": Design(clusters=groups), "series": Design(serial=True), "panel": Design(groups, serial=True)}
    ignored = Design(groups if kind == "panel" else None)
    errors = np.zeros(2)
    for seed in range(20):
        x, y = np.random.default_rng(seed).normal(size=(2, 60)).repeat(5, axis=1)
        errors += [mapped(x, y, each, 39, seed).pvalues.min() <= 0.05 for each in (design[kind], ignored)]
    assert errors[0] <= 3 and errors[1] >= 15


COLUMNS = {
    "floats": lambda z: z,
    "single precision": lambda z: z.round(1).astype("f4"),
    "sums with rounding errors": lambda z: z.round(1) + 0.1 + 0.2,
    "large integers": lambda z: 2**62 + (100 * z).astype(int),
    "booleans": lambda z: z > 0.5,
    "times": lambda z: pd.Timestamp("2020-06-01") + pd.to_timedelta(40 * z, "D"),
    "durations": lambda z: pd.to_timedelta(z, "h"),
    "ordered categories": lambda z: pd.cut(z, [-9, -1, 0, 1, 9], labels=["poor", "fair", "good", "great"]),
    "text": lambda z: np.array(["rye", "oats", "corn"])[np.digitize(z, [-0.5, 0.5])],
}


@pytest.mark.parametrize("kind", COLUMNS)
def test_a_region_holds_the_rows_that_meet_its_conditions(kind):
    z, noise = np.random.default_rng(2).normal(size=(2, 200))
    table = pd.DataFrame({"v": COLUMNS[kind](z), "w": np.where(np.arange(200) % 20, z + noise, np.nan)})
    found = explain(table.v, table.w, nan_policy="omit")
    table = table.dropna()
    assert found.regions
    for region in found.regions:
        in_x, in_y = meets(table.v, region.x), meets(table.w, region.y)
        assert (region.x.column, region.y.column, region.count) == ("v", "w", np.sum(in_x & in_y))
        assert (region.observed, region.expected) == pytest.approx((np.mean(in_x & in_y), in_x.mean() * in_y.mean()))
        assert len(str(region.x)) < 26


def test_a_u_shape_has_two_regions_and_no_direction_and_a_trend_has_one_of_each():
    x, noise = np.random.default_rng(3).normal(size=(2, 400))
    bent, falling = explain(x, x**2 + noise / 2), explain(x, noise - x)
    assert (bent.direction, sorted(region.x.value > 0 for region in bent.regions)) == (0, [False, True])
    assert (falling.direction, len(falling.regions)) == (-1, 1)


def test_nothing_is_marked_unless_the_test_rejects():
    x = np.linspace(-1, 1, 101)
    blind = explain(x, x**2, measure="tau")
    assert (blind.test.pvalue > 0.5, blind.regions, blind.equivalent_correlation.low) == (True, [], 0)
    assert "can miss other shapes" in str(blind).replace("\n", " ")
