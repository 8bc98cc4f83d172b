"""A support vector classifier with a polynomial kernel, voting one class against another."""

from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from estimators.families.base import Weights, floats, positives
from estimators.wearables.learners.selection import spread, thinned
from hilo.arrays import Floats, Samples

DEGREE = 5
MAX_ROWS_PER_CLASS = 3000  # fitting time grows with the square of the rows
_LIMIT_SD = 5.0  # the fifth power would let one wild feature outvote the rest


class Svm:
    def __init__(self, weights: Weights, prefix: str, features: int, classes: int) -> None:
        self._classes = classes
        self._pairs = list(combinations(range(classes), 2))
        self._mean = floats(weights, f"{prefix}.mean", features)
        self._sd = positives(weights, f"{prefix}.sd", features)
        self._vectors = floats(weights, f"{prefix}.vectors", None, features)
        self._duals = floats(weights, f"{prefix}.duals", len(self._vectors), len(self._pairs))
        self._intercepts = floats(weights, f"{prefix}.intercepts", len(self._pairs))

    def __call__(self, rows: Floats) -> NDArray[np.intp]:
        scaled = _scaled(rows, self._mean, self._sd)
        kernel = (scaled @ self._vectors.T / rows.shape[1] + 1) ** DEGREE
        first_wins = kernel @ self._duals + self._intercepts > 0
        votes = np.zeros((len(rows), self._classes), dtype=int)
        for wins, (first, second) in zip(first_wins.T, self._pairs, strict=True):
            votes[:, first] += wins
            votes[:, second] += ~wins
        return np.asarray(votes.argmax(axis=1))


def fit_svm(rows: Floats, labels: Samples) -> Weights:
    """`labels` count from 0, and leave no class out."""
    from sklearn.svm import SVC

    mean, sd = rows.mean(axis=0), spread(rows)
    scaled = _scaled(rows, mean, sd)
    members = [np.flatnonzero(labels == label) for label in range(labels.max() + 1)]
    members = [each[thinned(len(each), MAX_ROWS_PER_CLASS)] for each in members]
    pairs = list(combinations(range(len(members)), 2))
    duals, intercepts = np.zeros((len(rows), len(pairs))), np.zeros(len(pairs))
    for column, (first, second) in enumerate(pairs):
        used = np.concatenate([members[first], members[second]])
        # Altini et al. give the degree and C. They do not say what their "lambda = 10" scales.
        model = SVC(kernel="poly", degree=DEGREE, C=1.0, gamma=1 / rows.shape[1], coef0=1.0)
        model.fit(scaled[used], labels[used] == first)
        duals[used[model.support_], column] = model.dual_coef_[0]
        intercepts[column] = model.intercept_[0]
    supports = duals.any(axis=1)
    return {
        "mean": mean,
        "sd": sd,
        "vectors": scaled[supports],
        "duals": duals[supports],
        "intercepts": intercepts,
    }


def _scaled(rows: Floats, mean: Floats, sd: Floats) -> Floats:
    return np.clip((rows - mean) / sd, -_LIMIT_SD, _LIMIT_SD)
