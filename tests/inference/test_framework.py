"""Every statistic, under every scheme, by every null law: those of srcov, and a new one of each kind."""

import threading
import warnings
from dataclasses import dataclass
from itertools import permutations, product

import numpy as np
import pytest
from scipy import stats

import srcov
from srcov.data.design import Design
from srcov.data.sample import read_sample
from srcov.estimators.planning.options import read_options
from srcov.inference import framework
from srcov.inference.independence import run_test
from srcov.inference.nulls.base import NullLaw
from srcov.inference.nulls.monte_carlo import MonteCarloLaw
from srcov.inference.schemes.base import Listing, Scheme
from srcov.inference.settings import Settings
from srcov.inference.statistics.base import PermutedEstimator, Statistic
from srcov.inference.statistics.over_pairs import OverPairs
from srcov.runtime.work import Work


class Reflections(Scheme):
    """A new scheme: a series that may be run backwards, as well as shifted."""

    @classmethod
    def applies(cls, outline):
        return outline.design.serial

    def orders(self, numbers):
        n = self.sample.n
        backwards, shifts = np.divmod(np.array(numbers)[:, None], n)
        return (shifts + np.arange(n) * (1 - 2 * backwards)) % n

    def draw(self, rng, count):
        return self.orders(rng.integers(2 * self.sample.n, size=count))

    def listing(self, most):
        return Listing(2 * self.sample.n, self.orders) if 2 * self.sample.n <= most else None


@dataclass(frozen=True)
class Thirds(Statistic):
    """A new statistic: Pearson's χ² for the table of the ranks' thirds, but for constants."""

    def estimators(self, strata, work):
        return [ThirdsEstimator(stratum, self.options.budget) for stratum in strata]


class ThirdsEstimator(PermutedEstimator):
    engine = "thirds"
    seconds_an_order = 1e-3

    def permuted(self, orders, seed):
        x, y = (3 * side[0] // (side.max() + 1) for side in (self.sample.x, self.sample.y))
        tables = np.array([np.bincount(3 * x + y[order], minlength=9) for order in orders])
        expected = np.outer(np.bincount(x, minlength=3), np.bincount(y, minlength=3)).ravel()
        return (tables**2 / np.maximum(expected, 1)).sum(axis=1, keepdims=True)


def thirds(problem):
    return Thirds(*vars(problem.statistic).values())


class FittedLaw(NullLaw):
    """A new null law: a Pearson type III curve through the moments of the resamples."""

    method = "fitted"

    def part_pvalues(self, part, observed):
        values = self.resamples[:, part]
        if np.ptp(values) < 1e-12:  # A part may be constant for these margins.
            return np.ones(len(observed))
        return stats.pearson3(stats.skew(values), values.mean(), values.std()).sf(observed)

    def __init__(self, problem):
        super().__init__(problem)
        self.resamples = MonteCarloLaw(problem, problem.settings.n_resamples).values


def over_pairs(by):
    def choose(problem):
        plain = problem.statistic
        return OverPairs(plain.measure, (1, 1), plain.options, plain.repeats, by, "greater", sum(plain.dims))

    return choose


# For each: the measure, the arguments that ask for it, and an entry for the list of statistics.
STATISTICS = {
    "u": ("tau_star", {}, None),
    "v": ("tau", {"statistic": "v"}, None),
    "hybrid": ("R", {"statistic": "hybrid"}, None),
    "combined": ("orthant", {}, None),
    "incomplete": ("tau", {"engine": "subsample", "n_samples": 60}, None),
    "standardized": ("tau", {"standardize": True}, None),
    "standardized combined": ("orthant", {"standardize": True}, None),
    "largest pair": ("tau", {}, over_pairs("max")),
    "sum of pairs": ("tau", {}, over_pairs("sum")),
    "new": ("tau", {}, thirds),
}
SCHEMES = ["permutations", "tables", "strata", "clusters", "shifts", "shifts in strata", "new"]
METHODS = [*framework.methods(), "fitted"]


@pytest.fixture
def additions(monkeypatch):
    """Each addition is one line in a list."""

    def add(statistic=None, scheme=None):
        monkeypatch.setattr(framework, "NULL_LAWS", [*framework.NULL_LAWS, ("fitted", FittedLaw)])
        if statistic:
            monkeypatch.setattr(framework, "STATISTICS", [statistic, *framework.STATISTICS])
        if scheme:
            monkeypatch.setattr(framework, "SCHEMES", [scheme, *framework.SCHEMES])

    return add


def design_for(scheme, listed):
    """The number of rows and their design. If the resamples are to be `listed`, there are few."""
    few_rows = {"permutations": 6, "strata": 8, "clusters": 15, "shifts in strata": 20}
    n = few_rows.get(scheme, 48) if listed else 48
    rows = np.arange(n, dtype=np.int32)
    strata = 2 * rows // n if "strata" in scheme else None
    return n, Design(strata, rows // 3 if scheme == "clusters" else None, scheme.startswith(("shifts", "new")))


def run(statistic, scheme, method, x, y, design, seed):
    name, arguments, _ = STATISTICS[statistic]
    if scheme == "tables":
        x, y = x > 0, y > 0
    asked = {"engine": "auto", "statistic": None, "n_samples": None, "standardize": False} | arguments
    options = read_options(asked["engine"], asked["statistic"], asked["n_samples"], None, None)
    settings = Settings(options, method, 99, "greater", standardize=asked["standardize"])
    problem = framework.pose(srcov.measure(name), read_sample(x, y)[0], design, settings, Work(seed=seed))
    return run_test(problem)[0]


def refusal(statistic, scheme, method):
    """What cannot be had is refused with the reason."""
    if method == "asymptotic" and scheme not in ("permutations", "tables", "strata"):
        return "assumes independent rows"
    if method == "asymptotic" and statistic == "new":
        return "no limit law is established"
    if (statistic, scheme, method) == ("new", "clusters", "auto"):
        return "no expansion for sign flips"
    if method == "exact" and "pair" in statistic:
        return "an exact test here has more than"
    return None


@pytest.mark.parametrize(("statistic", "scheme"), list(product(STATISTICS, SCHEMES)))
def test_every_combination_finds_dependence_and_not_independence(statistic, scheme, additions):
    additions(STATISTICS[statistic][2], Reflections if scheme == "new" else None)
    rng = np.random.default_rng(0)
    for method in METHODS:
        n, design = design_for(scheme, listed=method == "exact")
        x, *unrelated = rng.normal(size=(5, n))
        if reason := refusal(statistic, scheme, method):
            with pytest.raises(ValueError, match=reason):
                run(statistic, scheme, method, x, x, design, 0)
            continue
        found = run(statistic, scheme, method, x, x, design, 0)
        assert found.method in ["shift", "sign_flip", *(METHODS if method == "auto" else [method])]
        assert found.pvalue <= (0.12 if method in ("exact", "fitted") else 0.05)
        if "standardized" in statistic:
            assert found.statistic == 1
        assert max(run(statistic, scheme, method, x, y, design, 1).pvalue for y in unrelated) > 0.2


@pytest.mark.parametrize("statistic", ["v", "combined", "largest pair", "new"])
@pytest.mark.parametrize("scheme", ["strata", "clusters", "shifts in strata"])
def test_resampling_holds_the_level_where_plain_permutations_would_not(statistic, scheme, additions):
    additions(STATISTICS[statistic][2])
    rng = np.random.default_rng(1)
    n, design = design_for(scheme, listed=False)
    groups = design.strata if design.clusters is None else design.clusters
    pvalues = []
    for seed in range(100):
        x, y = 4 * rng.normal(size=(2, n))[:, groups] + rng.normal(size=(2, n))
        pvalues.append(run(statistic, scheme, "permutation", x, y, design, seed).pvalue)
    assert stats.kstest(pvalues, "uniform").pvalue > 0.002


def test_additions_reach_every_public_function(additions):
    additions(thirds)
    x, noise, other = np.random.default_rng(0).normal(size=(3, 60))
    y = x**2 + noise / 10
    options = {"method": "fitted", "n_resamples": 199, "rng": 0}
    single = srcov.independence_test("tau", x, y, alternative="greater", **options)
    assert (single.engine, single.method, single.pvalue < 1e-3) == ("thirds", "fitted", True)
    matrix = srcov.pairwise("tau", x, np.c_[y, other], pvalues=True, alternative="greater", **options)
    assert matrix.statistic[0, 0] == single.statistic
    assert (matrix.method[0, 0], (matrix.pvalue[0] < 1e-3).tolist()) == ("fitted", [True, False])
    assert srcov.mutual_independence_test("D", np.c_[x, y, other], **options).method == "fitted"
    assert srcov.power("tau", lambda n, rng: (x, y), 60, n_simulations=2, **options).methods == ("fitted",)


def test_tests_on_different_threads_resample_at_the_same_time(additions, monkeypatch):
    additions(thirds)
    both_inside = threading.Barrier(2, timeout=20)
    permuted = ThirdsEstimator.permuted

    def waiting(self, orders, seed):
        both_inside.wait()
        return permuted(self, orders, seed)

    monkeypatch.setattr(ThirdsEstimator, "permuted", waiting)
    found = srcov.power("tau", lambda n, rng: (range(n), range(n)), 30, n_simulations=2, n_resamples=99, n_jobs=2)
    assert found.power == 1


def test_a_new_statistic_is_counted_over_all_permutations(additions):
    additions(thirds)
    y = np.array([0, 1, 4, 5, 3, 2])
    squares = np.array([(np.histogram2d(range(6), order, 3)[0] ** 2).sum() for order in permutations(y)])
    with warnings.catch_warnings(action="ignore", category=srcov.NoPowerWarning):
        found = srcov.independence_test("tau", range(6), y, alternative="greater")
    assert (found.method, found.pvalue) == ("exact", np.mean(squares >= squares[0]))
