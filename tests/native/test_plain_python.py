"""Loops give the same integers as plain Python and as machine code."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import srcov
from srcov.native.jit import compiled, compiling
from srcov.native.lanes import add_where, lane_sum, less_bits, load, popcount, splat, step, store
from srcov.native.wide import from_limbs, int128, int256, int512, limbs

from ..declarations import BIVARIATE, random_data
from ..definition import Definition, at_most, h_star, named_statistic

ROOT = Path(srcov.__file__).parent.parent


@compiled
def every_primitive(words, ranks):
    vector = (load(words, 0) & load(words, 8) | step(3, 1, -2, 4)) ^ splat(words[0])
    store(words, 16, vector + popcount(vector) - splat(1))
    add_where(ranks, 0, less_bits(ranks, 0, 64), np.int32(-3))
    words[1] |= 1 << 63
    narrow = ranks[70] * ranks[71] + (ranks[0] < ranks[1]) + (ranks[1] > ranks[0])
    wrapped = np.int64(words[2] * words[3])
    product = int512(int256(int128(words[4]) * words[5]) * words[6] * -7) * words[7] - 1
    return lane_sum(vector), popcount(words[1]), narrow, wrapped, limbs(product)


def test_every_primitive_has_a_twin():
    rng = np.random.default_rng(0)
    for _ in range(20):
        words = rng.integers(-(2**63), 2**63, 24)
        ranks = rng.integers(2**31, size=128).astype(np.int32)
        found = []
        for policy in ("always", "never"):
            arrays = words.copy(), ranks.copy()
            with compiling(policy):
                found.append((every_primitive(*arrays), arrays[0].tolist(), arrays[1].tolist()))
        assert found[0] == found[1]
        assert from_limbs(found[0][0][-1]) == -7 * words[4:8].astype(object).prod() - 1


@pytest.mark.parametrize("name", [*BIVARIATE, "tau_star_p", "tau_star_j"])
def test_the_catalogue_without_machine_code(name):
    rng = np.random.default_rng(1)
    several = [(2, 1), (2, 2)] if name in ("D", "tau_star_p", "tau_star_j") else []
    for dims in [(1, 1), *several]:
        x, y = random_data(rng, 6, dims, 3)
        with compiling("never"):
            assert srcov.estimate(name, x, y, engine="specialized").exact == named_statistic(name, x, y)


@pytest.mark.parametrize(("name", "n"), [("tau_star_p", 66), ("D", 70), ("R", 12), ("orthant", 9)])
def test_several_columns_without_machine_code(name, n):
    """With more than 63 rows, bit sets use the sign bit."""
    x, y = random_data(np.random.default_rng(2), n, (2, 2), 3)
    expected = srcov.estimate(name, x, y).exact
    with compiling("never"):
        assert srcov.estimate(name, x, y).exact == expected != 0


@pytest.mark.parametrize("name", BIVARIATE)
@pytest.mark.parametrize("statistic", ["u", "v"])
@pytest.mark.parametrize(
    ("n", "levels"),
    # Untied and tied rows; tables with empty cells; and tables whose sums pass 64 bits, or whose weights pass 32.
    [(40, (0, 0)), (40, (0, 6)), (40, (9, 0)), (150, (20, 30)), (250, (5, 5)), (1_500, (3, 4)), (100_000, (3, 3))],
)
def test_permutations_by_numpy_equal_those_by_machine_code(name, statistic, n, levels):
    rng = np.random.default_rng(n)
    x, y = (rng.binomial(count - 1, 0.3, n) if count else rng.random(n) for count in levels)

    def permuted():
        options = {"method": "permutation", "n_resamples": 19, "statistic": statistic, "engine": "specialized"}
        return srcov.independence_test(name, x, y, rng=0, **options).null_statistics.tolist()

    expected = permuted()
    with compiling("never"):
        assert permuted() == expected
    assert len(set(expected)) > 5


@pytest.mark.parametrize("name", BIVARIATE)
@pytest.mark.parametrize("tied", [False, True])
def test_numpy_is_exact_for_the_largest_sums_on_both_sides_of_64_bits(name, tied):
    for n in (440, 450, 840, 860, 2_500):
        x = np.arange(n) // (n // 2 if tied else 1)
        expected = srcov.estimate(name, x, x).exact
        with compiling("never"):
            assert srcov.estimate(name, x, x).exact == expected


@pytest.mark.parametrize("name", BIVARIATE)
@pytest.mark.parametrize("statistic", ["u", "v"])
def test_numpy_counts_columns_with_few_levels_into_tables(name, statistic):
    """The Ys of one batch have different margins and numbers of levels, so some tables have empty levels."""
    rng = np.random.default_rng(5)
    for n in (30, 1_500, 100_000):
        x = rng.integers(3, size=n)
        ys = np.minimum(x[:, None] + rng.integers(4, size=(n, 4)), [0, 2, 3, 5])
        expected = srcov.pairwise(name, x, ys, statistic=statistic, engine="specialized").statistic
        with compiling("never"):
            found = srcov.pairwise(name, x, ys, statistic=statistic, engine="specialized").statistic
        assert found.tolist() == expected.tolist()
        assert np.count_nonzero(expected) >= 2


@pytest.mark.parametrize("name", ["tau", "rho", "tau_star"])
def test_tables_by_numpy_equal_the_definition(name):
    x = np.array([[0, 0, 0, 1, 1, 1, 1, 0, 1, 0, 1, 1]]).T
    y = np.array([[0, 0, 1, 2, 2, 1, 2, 0, 0, 2, 2, 1]]).T
    with compiling("never"):
        assert srcov.estimate(name, x, y, engine="specialized").exact == named_statistic(name, x, y) != 0


def test_kernel_sums_without_machine_code_merge_equal_rows():
    x, y = random_data(np.random.default_rng(5), 600, (6, 2), 2)
    for name, statistic in [("orthant", "hybrid"), ("orthant", "v"), ("R", "hybrid")]:
        expected = srcov.estimate(name, x, y, statistic=statistic).exact
        with compiling("never"):
            assert srcov.estimate(name, x, y, statistic=statistic).exact == expected != 0


@pytest.mark.parametrize("engine", ["naive", "contraction", "corner_tree"])
def test_the_engines_without_machine_code(engine):
    def first_pair_at_most_second(w):
        return all(at_most(a, b) for a in w[:2] for b in w[2:])

    w = srcov.points(4)
    measure = srcov.SRC(w[0, 1] <= w[2, 3], group=[[(0, 3)], [(1, 2)]])
    x, y = random_data(np.random.default_rng(3), 8, (1, 1), 4)
    expected = Definition(first_pair_at_most_second, first_pair_at_most_second, h_star(4)).statistic(x, y)
    with compiling("never"):
        assert srcov.estimate(measure, x, y, engine=engine).exact == expected != 0


def test_random_draws_do_not_depend_on_machine_code():
    x, y = random_data(np.random.default_rng(4), 30, (1, 1), 5)

    def results():
        drawn = srcov.estimate("tau_star", x, y, engine="subsample", n_samples=200, rng=0)
        tested = srcov.independence_test("tau", x, y, method="permutation", n_resamples=19, rng=0)
        return drawn.value, tested.null_statistics.tolist()

    expected = results()
    with compiling("never"):
        assert results() == expected


@pytest.mark.parametrize("settings", [{"SRCOV_COMPILE": "auto"}, {"SRCOV_COMPILE": "always", "NUMBA_DISABLE_JIT": "1"}])
def test_the_first_commands_on_a_small_file_import_no_compiler_or_prover(settings, tmp_path):
    program = """
import sys
from srcov.cli.main import main
columns = ["examples/data/penguins.csv", "-x", "bill_length_mm", "-y", "body_mass_g"]
for command in ("estimate", "test"):
    main([command, *columns])
main(["test", *columns, "--strata", "species"])
main(["test", *columns, "-x", "bill_depth_mm", "--measure", "orthant"])
print("imported:", *sorted({"numba", "sympy", "z3", "scipy.stats"} & set(sys.modules)))
"""
    environment = os.environ | settings | {"NUMBA_CACHE_DIR": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, env=environment, text=True)
    assert printed.count("0.144744") == 2
    assert printed.splitlines()[-1] == "imported:"


def test_a_large_survey_is_tested_without_the_compiler(tmp_path):
    program = """
import sys, numpy, srcov
answers = numpy.random.default_rng(0).integers(5, size=(20_000, 4))
print(*srcov.pairwise("tau_star", answers, pvalues=True).method[0])
print("imported:", *sorted({"numba", "scipy.stats"} & set(sys.modules)))
"""
    environment = os.environ | {"SRCOV_COMPILE": "auto", "NUMBA_CACHE_DIR": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, env=environment, text=True)
    assert printed.splitlines() == ["asymptotic asymptotic asymptotic asymptotic", "imported:"]
