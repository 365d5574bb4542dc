"""How fast n·U approaches its limit law under independence, for τ*, D and R of two continuous variables."""

import matplotlib.pyplot as plt
import numpy as np
from figures import options, save

import srcov

SIZES = 15, 30, 60, 120, 240
BINS = 20


def distance(name, n, draws, jobs):
    """The total variation over bins that the limit law makes equally likely. Permutations are draws from the null."""
    test = srcov.independence_test(
        name, range(n), range(n), method="permutation", n_resamples=draws, rng=0, n_jobs=jobs
    )
    shares = np.histogram(srcov.null_distribution(name).cdf(n * test.null_statistics), BINS, (0, 1))[0] / draws
    return abs(shares - 1 / BINS).sum() / 2


def main():
    given = options(__doc__)
    draws = 2000 if given.quick else 1_000_000
    figure, ax = plt.subplots(figsize=(6, 4), layout="constrained")
    for label, name, style in (("τ*", "tau_star", "o-"), ("D", "D", "s--"), ("R", "R", "^:")):
        distances = [distance(name, n, draws, given.jobs) for n in SIZES]
        ax.plot(SIZES, distances, style, label=label)
        print(f"{label:3}", *(f"{value:.3f}" for value in distances))
    ax.set(xscale="log", xlabel="n", ylabel="total variation from the limit law", ylim=(0, None))
    ax.set_xticks(SIZES, map(str, SIZES))
    ax.minorticks_off()
    ax.legend(frameon=False)
    save(figure, given.out, "convergence.png")


if __name__ == "__main__":
    main()
