"""How the null law of τ*_J depends on the correlation within Y, and the limit that srcov estimates for it."""

import matplotlib.pyplot as plt
import numpy as np
from figures import options, save
from scipy.stats import gaussian_kde

import srcov

N = 70


def independent(n, rng, rho):
    x, first, noise = rng.normal(size=(3, n))
    return x, np.column_stack([first, rho * first + np.sqrt(1 - rho**2) * noise])


def main():
    given, rng = options(__doc__), np.random.default_rng(0)
    draws, grid = 100 if given.quick else 50_000, np.linspace(-0.9, 1.2, 400)
    figure, ax = plt.subplots(figsize=(6, 4), layout="constrained")
    print("rho  standard deviation and 95% point, at n = 70 and in the limit")
    for rho in np.linspace(0, 1, 2 if given.quick else 6):
        values = [N * srcov.estimate("tau_star_j", *independent(N, rng, rho)).value for _ in range(draws)]
        law, colour = (
            srcov.null_distribution("tau_star_j", *independent(5000, rng, rho)),
            plt.cm.viridis(0.9 * (1 - rho)),
        )
        ax.plot(grid, gaussian_kde(values, 0.05)(grid), color=colour, label=f"ρ = {rho:.1f}")
        ax.plot(grid, np.gradient(law.cdf(grid), grid), ":", color=colour)
        print(f"{rho:.1f}  {np.std(values):.3f} {law.std():.3f}  {np.quantile(values, 0.95):.3f} {law.ppf(0.95):.3f}")
    ax.set(
        xlabel="n · U",
        ylabel="density",
        ylim=(0, None),
        title="τ*_J under independence: n = 70, and the limit (dotted)",
    )
    ax.legend(frameon=False)
    save(figure, given.out, "joint_null.png")


if __name__ == "__main__":
    main()
