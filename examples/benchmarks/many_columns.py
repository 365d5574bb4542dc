"""The orthant measure's speed beside distance covariance's, and the tests of mutual independence."""

from functools import partial

import dcor
import numpy as np
from timing import compare, heading, row, rows, seconds, shown, some

import srcov


def many_columns() -> None:
    rng = np.random.default_rng(0)
    heading("Many columns", "Work", "srcov", "Peer", "Its time", "Ratio")
    x, y = rng.normal(size=(2, rows(4000), 10))
    theirs = seconds(partial(dcor.u_distance_covariance_sqr, x, y))
    cases = [("one thread", x, y, 1), ("two threads", x, y, 2), ("with ties, two threads", x.round(1), y.round(1), 2)]
    for label, x_used, y_used, n_jobs in some(cases):
        ours = seconds(partial(srcov.estimate, "orthant", x_used, y_used, n_jobs=n_jobs))
        compare(f"orthant, n = 4,000, dims (10, 10), {label}", ours, "dcor, U-statistic", theirs)

    ours = seconds(partial(srcov.independence_test, "orthant", x, y, rng=0, n_jobs=1))
    compare("its default test, n = 4,000, one thread", ours, "dcor, U-statistic", theirs)

    small = x[:200], y[:200]
    ours = seconds(partial(srcov.independence_test, "orthant", *small, n_resamples=999, rng=0, n_jobs=1))
    theirs = seconds(partial(dcor.independence.distance_covariance_test, *small, num_resamples=999))
    compare("its test by 999 permutations, n = 200, one thread", ours, "dcor", theirs)

    heading("Other work on many columns, on one thread", "Work", "Time")
    wide = rng.normal(size=(2, rows(1000), 50))
    jobs = {
        "orthant, default test, n = 200, dims (10, 10)": partial(srcov.independence_test, "orthant", *small, rng=0),
        "orthant, n = 1,000, dims (50, 50)": partial(srcov.estimate, "orthant", *wide),
        "R, hybrid, n = 4,000, dims (2, 2)": partial(srcov.estimate, "R", x[:, :2], y[:, :2], statistic="hybrid"),
        "mutual independence by τ*, 1,000 × 50": partial(srcov.mutual_independence_test, "tau_star", wide[0]),
        "mutual independence by τ*, 30 × 50, 999 permutations": partial(
            srcov.mutual_independence_test, "tau_star", wide[0, :30], n_resamples=999, rng=0
        ),
    }
    for label, job in some(jobs.items()):
        row(label, shown(seconds(partial(job, n_jobs=1))))
