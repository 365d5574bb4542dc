"""The level of 5% tests of "orthant" with unordered categories, and their power beside the classical k-sample tests.

Every case is drawn at random: 2 to 20 categories, from balanced to very unequal. The exit status is 1 if a level is
significantly above 6%.
"""

import argparse
import sys
import warnings
from collections import defaultdict

import numpy as np
import pandas as pd
from scipy import stats

import srcov

LEVEL = 0.05
ALLOWED = 0.06
RESAMPLES = 99
DESIGNS = {  # With the least and the most rows.
    "few rows": (20, 300),
    "many rows": (500, 900),
    "strata": (60, 300),
    "clusters": (150, 400),
    "subsampled": (6000, 10_000),
}


def log_uniform(low, high, rng):
    return round(np.exp(rng.uniform(np.log(low), np.log(high))))


def random_shares(rng):
    k = log_uniform(2, 20, rng)
    return rng.dirichlet(np.full(k, rng.choice([1, 3, 100])))


def from_normal(z, shares):
    """Categories with these shares."""
    return pd.Categorical(np.searchsorted(shares.cumsum(), stats.norm.cdf(z)))


def random_margin(rng):
    """A function of three normal columns: a number, a rating, a category, or a table of all three."""
    shares = random_shares(rng)
    chosen = [["number"], ["rating"], ["category"], ["number", "rating", "category"]][rng.integers(4)]

    def margin(z):
        columns = {"number": z[0], "rating": z[1].round().clip(-2, 2), "category": from_normal(z[2], shares)}
        return pd.DataFrame({name: columns[name] for name in chosen})

    return margin


def null_pvalues(design, tests, rng):
    """The p-values of one random case. With strata or clusters, both sides share a part within each group."""
    n = log_uniform(*DESIGNS[design], rng)
    shares, margin = random_shares(rng), random_margin(rng)
    options, groups, shared = {}, np.arange(n), 0.0
    if design == "subsampled":
        options = {"engine": "subsample", "n_samples": 400}
    elif design in ("strata", "clusters"):
        groups, shared = rng.integers(4 if design == "strata" else n // 5, size=n), 0.5
        options = {design: groups}
    for _ in range(tests):
        # A stratum's part is the same in x and y, which confounds them. A cluster's parts are independent.
        of_groups = rng.normal(size=(1 if design == "strata" else 4, n))[:, groups]
        z = np.sqrt(shared) * of_groups + np.sqrt(1 - shared) * rng.normal(size=(4, n))
        x, y = from_normal(z[0], shares), margin(z[1:])
        yield srcov.independence_test("orthant", x, y, n_resamples=RESAMPLES, rng=rng, progress=False, **options)


def levels(cases, tests, rng):
    """Print the levels, and say whether no case is significantly above what is allowed."""
    print(
        "### Level with categories\n\n| Design | Cases | Tests | By the limit | Level | Highest |\n" + "|---" * 6 + "|"
    )
    most = 0
    for design in DESIGNS:
        results = [list(null_pvalues(design, tests, rng)) for _ in range(cases)]
        rejected = np.array([[test.pvalue <= LEVEL for test in case] for case in results])
        by_limit = np.mean([test.method == "asymptotic" for case in results for test in case])
        rates = f"{by_limit:.0%} | {rejected.mean():.1%} | {rejected.mean(axis=1).max():.1%}"
        print(f"| {design} | {cases} | {rejected.size:,} | {rates} |")
        most = max(most, rejected.sum(axis=1).max())
    return stats.binom.sf(most - 1, tests, ALLOWED) >= 0.05 / (cases * len(DESIGNS))


def shifts(effects, rng):
    return effects + rng.normal(size=len(effects))


def heavy_tailed_shifts(effects, rng):
    return 1.3 * effects + rng.standard_t(2, size=len(effects))


def spreads(effects, rng):
    return np.exp(1.3 * effects) * rng.normal(size=len(effects))


def tables(effects, rng):
    """Four categories, of which the second gains what the others lose."""
    return np.where(rng.random(len(effects)) < 0.25 + effects / 2, 1, rng.choice([0, 2, 3], size=len(effects)))


def classical_pvalue(family, groups, y):
    if family is tables:
        return stats.chi2_contingency(stats.contingency.crosstab(groups, y).count, correction=False).pvalue
    return stats.kruskal(*(y[groups == group] for group in np.unique(groups))).pvalue


def powers(cases, tests, rng):
    """The groups' effects are normal, and are scaled so that the classical test of shifts has middling power."""
    print(
        "\n### Power for k samples\n\n| Groups differ in | Classical test | Its power | orthant | Least gain | Most |"
    )
    print("|---" * 6 + "|")
    for family in (shifts, heavy_tailed_shifts, spreads, tables):
        rates = defaultdict(list)
        for _ in range(cases):
            shares, n = random_shares(rng), log_uniform(60, 300, rng)
            effects = rng.normal(size=len(shares))
            effects -= shares @ effects
            effects *= np.sqrt((4 + 3 * np.sqrt(len(shares))) / (n * shares @ effects**2))
            for _ in range(tests):
                groups = np.append([0, 1], rng.choice(len(shares), n - 2, p=shares))  # There must be two.
                y = family(effects[groups], rng)
                x, given = pd.Categorical(groups), pd.Categorical(y) if family is tables else y
                ours = srcov.independence_test("orthant", x, given, n_resamples=2 * RESAMPLES + 1, rng=rng)
                rates["ours"].append(ours.pvalue <= LEVEL)
                rates["theirs"].append(classical_pvalue(family, groups, y) <= LEVEL)
        ours, theirs = (np.reshape(rates[name], (cases, tests)).mean(axis=1) for name in ("ours", "theirs"))
        names = f"{family.__name__.replace('_', ' ')} | {'Chi-square' if family is tables else 'Kruskal-Wallis'}"
        gains = f"{(ours - theirs).min():+.0%} | {(ours - theirs).max():+.0%}"
        print(f"| {names} | {theirs.mean():.1%} | {ours.mean():.1%} | {gains} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only see that it runs")
    quick = parser.parse_args().quick
    warnings.simplefilter("ignore")  # A test counts whether or not it warns.
    for_levels, for_powers = np.random.default_rng(0).spawn(2)
    holds = levels(*((1, 2) if quick else (12, 100)), for_levels)
    powers(*((1, 2) if quick else (25, 50)), for_powers)
    sys.exit(not (holds or quick))


if __name__ == "__main__":
    main()
