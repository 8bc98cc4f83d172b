import numpy as np
import pytest
from sklearn.ensemble import (
    HistGradientBoostingClassifier,
    HistGradientBoostingRegressor,
    RandomForestRegressor,
)
from sklearn.svm import SVC

from estimators.families.base import prefixed
from estimators.wearables.learners.kernel import Kernels, fit_kernels
from estimators.wearables.learners.selection import fit_linear, inner_folds
from estimators.wearables.learners.svm import Svm, fit_svm
from estimators.wearables.learners.trees import (
    Trees,
    fit_boosted,
    fit_boosted_classifier,
    fit_forest,
)

RNG = np.random.default_rng(0)
ROWS, NEW = RNG.normal(size=(2, 200, 4)).astype(np.float32).astype(float)
TARGETS = np.sin(ROWS[:, 0]) + ROWS[:, 1] * ROWS[:, 2] + 5
PEOPLE = np.arange(200) % 5


def trees(weights):
    return Trees(prefixed("t", weights), "t", 4)


def test_boosted_trees_match_scikit_learn():
    theirs = HistGradientBoostingRegressor(max_iter=400, max_depth=3, learning_rate=0.05)
    expected = theirs.fit(ROWS, TARGETS).predict(NEW)
    np.testing.assert_allclose(trees(fit_boosted(ROWS, TARGETS, 0, 1.0))(NEW), expected)


def test_a_boosted_classifier_matches_scikit_learn():
    theirs = HistGradientBoostingClassifier(
        max_depth=6, learning_rate=0.3, l2_regularization=1, min_samples_leaf=4
    )
    expected = theirs.fit(ROWS, TARGETS > 5).decision_function(NEW)
    np.testing.assert_allclose(trees(fit_boosted_classifier(ROWS, TARGETS > 5, 0))(NEW), expected)


def test_a_forest_matches_scikit_learn():
    theirs = RandomForestRegressor(100, min_samples_leaf=2, random_state=3).fit(ROWS, TARGETS)
    np.testing.assert_allclose(trees(fit_forest(ROWS, TARGETS, 3))(NEW), theirs.predict(NEW))


@pytest.mark.parametrize("classes", [2, 4])
def test_the_svm_matches_scikit_learn(classes):
    labels = np.digitize(TARGETS, [5, 5.5, 6][: classes - 1])
    mean, sd = ROWS.mean(axis=0), ROWS.std(axis=0)
    theirs = SVC(kernel="poly", degree=5, gamma=1 / 4, coef0=1).fit((ROWS - mean) / sd, labels)
    ours = Svm(prefixed("s", fit_svm(ROWS, labels)), "s", 4, classes)
    assert (ours(NEW) == theirs.predict((NEW - mean) / sd)).mean() >= 0.99


STUMP = {
    "feature": np.array([1, 0, 0]),
    "threshold": np.zeros(3),
    "children": np.array([[1, 2], [1, 1], [2, 2]]),
    "value": np.array([0.0, 10.0, 20.0]),
    "roots": np.array([0]),
    "offset": np.ones(1),
}


def test_a_tree_goes_left_at_its_threshold():
    assert trees(STUMP)(np.array([[9, 0, 9, 9], [0, 0.1, 0, 0]])).tolist() == [11, 21]


@pytest.mark.parametrize(
    "damage",
    [
        {"children": np.array([[1, 2], [0, 0], [2, 2]])},
        {"children": np.array([[1, 3], [1, 1], [2, 2]])},
        {"feature": np.array([4, 0, 0])},
        {"feature": np.array([0.5, 0, 0])},
        {"roots": np.array([-1])},
        {"roots": np.zeros(10_000, dtype=int)},
    ],
)
def test_damaged_trees_are_refused(damage):
    with pytest.raises(ValueError, match=r"tensor|tree"):
        trees(STUMP | damage)


def test_forward_selection_finds_the_columns_that_matter_and_no_others():
    rows = np.random.default_rng(1).normal(size=(2000, 5))
    targets = 3 * rows[:, 2] - rows[:, 0] + 7 + 0.1 * rows[:, 4]
    line = fit_linear(rows[:, :4], targets, np.arange(2000) % 5, always=[], candidates=range(4))
    np.testing.assert_allclose(line, [-1, 0, 3, 0, 7], atol=0.03)
    assert line[1] == line[3] == 0


def test_inner_folds_keep_people_whole():
    folds = inner_folds(PEOPLE, 3)
    assert [len(set(folds[person == PEOPLE])) for person in range(5)] == [1] * 5
    assert inner_folds(np.zeros(6), 3).tolist() == [0, 0, 1, 1, 2, 2]


def test_kernel_regression_picks_the_useful_columns_and_the_linear_term():
    targets = np.sin(2 * ROWS[:, 0]) + 0.5 * ROWS[:, 3]
    fit = fit_kernels(ROWS, ROWS[:, 3:], targets, PEOPLE, [[1, 2], [0]], 0)
    kernel = Kernels(prefixed("k", fit.weights), "k", 4, 1)
    assert fit.columns == {0}
    assert kernel.slopes == pytest.approx([0.5], abs=0.02)
    assert np.median(np.abs(kernel(NEW) - np.sin(2 * NEW[:, 0]))) < 0.03
