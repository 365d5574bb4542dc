from functools import partial

import numpy as np
import pytest
from scipy import sparse, stats
from sklearn.feature_selection import SelectFdr, SelectKBest

import srcov

RNG = np.random.default_rng(0)
NOISE = RNG.normal(size=(3, 90))
BINARY = RNG.integers(2, size=90)


@pytest.mark.parametrize("measure", ["tau", "rho", "tau_star", "D", "orthant"])
@pytest.mark.parametrize("y", [BINARY, np.where(BINARY, "ill", "well")], ids=["numbers", "text"])
def test_a_perfect_binary_predictor_is_best_in_either_direction(measure, y):
    X = sparse.csr_array(np.column_stack([BINARY, 1 - BINARY, NOISE[0] - 2 * BINARY, NOISE[1], np.ones(90)]))
    scores, pvalues = srcov.feature_scores(X, y, measure, n_resamples=999, rng=0)
    assert scores[:2] == pytest.approx(1) and 1 > scores[2] > scores[3] and scores[4] == 0
    assert pvalues[:3].max() < 0.01 < pvalues[3] and pvalues[4] == 1


def test_the_score_of_tau_is_the_size_of_tau_b():
    X = np.column_stack([NOISE[1] - 3 * NOISE[0], NOISE[2], NOISE[2] + NOISE[0]]).round()
    selector = SelectKBest(partial(srcov.feature_scores, measure="tau", n_resamples=99), k=1).fit(X, NOISE[0])
    assert selector.scores_ == pytest.approx([abs(stats.kendalltau(column, NOISE[0]).statistic) for column in X.T])
    assert selector.get_support().tolist() == [True, False, False]


def test_classes_have_no_order():
    codes = np.arange(90) % 3
    X = np.column_stack([NOISE[0] + 3 * (codes == 1), NOISE[1]])
    scorer = partial(srcov.feature_scores, n_resamples=999, rng=0)
    by_name = SelectFdr(scorer).fit(X, np.array(["oats", "rye", "barley"])[codes])
    scores, pvalues = scorer(X, (codes + 1) % 3, classes=True)
    assert by_name.get_support().tolist() == [True, False] and by_name.scores_ == pytest.approx(scores)
    assert scores[0] == pytest.approx(srcov.estimate("tau_star", X[:, 0], codes == 1, standardize=True).value)
    assert pvalues[0] < 0.01 and pvalues[1] > 0.05


def test_several_targets_are_paid_for():
    once, twice = (srcov.feature_scores(NOISE[:2].T, y, "tau")[1] for y in (NOISE[0], NOISE[[0, 0]].T))
    assert twice == pytest.approx(np.minimum(1, 2 * once), abs=0)


def test_a_missing_target_is_an_error_unless_omitted():
    y = np.where(np.arange(90) < 4, np.nan, NOISE[0])
    with pytest.raises(ValueError, match="y has a missing value"):
        srcov.feature_scores(NOISE.T, y)
    assert srcov.feature_scores(NOISE.T, y, "tau", nan_policy="omit")[0][0] == 1
