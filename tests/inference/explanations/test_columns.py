import numpy as np
import pandas as pd

import srcov


def table(seed):
    return pd.DataFrame(np.random.default_rng(seed).normal(size=(250, 5)), columns=list("abcde"))


def named(x, y, **options):
    found = srcov.explain(x, y, n_resamples=199, rng=0, **options)
    return found, {(column.side, column.name): column.together_with for column in found.columns}


def test_exclusive_or_is_found_and_mapped_as_a_block_minor():
    x = table(0)
    y = (x.b > 0) ^ (x.d > 0)
    found, columns = named(x, y)
    assert columns == {("x", "b"): "d", ("x", "d"): "b", ("y", "y"): None}
    cut = [condition.value for condition in found.regions[0].x.value]
    minor = srcov.block_minor(x[["b", "d"]], y, (cut, 0), ([(0, 0), (1, 1)], [(0, 1), (1, 0)]), ([(0,)], [(1,)]))
    assert np.isclose(found.map.minors[0, 0], float(minor))


def test_the_partner_of_a_column_that_shows_alone_is_found_and_noise_is_not():
    x = table(1)
    y = pd.DataFrame({"noise": table(2).a, "out": x.a * (1 + 2 * x.c)})
    assert named(x, y)[1].keys() == {("x", "a"), ("x", "c"), ("y", "out")}


def test_the_strongest_pair_is_mapped_among_categories_and_constants():
    x = table(3).assign(e=np.array(["rye", "oats", "corn", "rice", "teff"] * 50), d=1)
    found, columns = named(x, (x.a / 2 + 4 * (x.e == "corn")).rename("crop"))
    assert columns.keys() == {("x", "a"), ("x", "e"), ("y", "crop")}
    found, _ = named(x, (table(4).a + 4 * (x.e == "corn")).rename("crop"))
    assert (str(found.regions[0].x), found.regions[0].y.relation) == ("e = corn", ">")


def test_a_column_that_only_follows_the_strata_is_not_named():
    x, strata = table(5), np.arange(250) % 5
    x, y = x.assign(b=x.b + strata), (x.a + strata + table(6).a).to_numpy()
    assert ("x", "b") in named(x, y)[1]
    assert named(x, y, strata=strata)[1].keys() == {("x", "a"), ("y", "y")}


def test_near_copies_are_not_taken_for_a_pair():
    x = table(7)
    found, columns = named(x.assign(b=x.a + x.b / 50), np.minimum(abs(x.a), 1.5).to_numpy() + table(8).a.to_numpy() / 5)
    assert columns == {("x", "a"): None, ("x", "b"): None, ("y", "y"): None} and len(found.regions) == 2
