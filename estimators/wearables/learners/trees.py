"""Sums of decision trees: boosted regressors and classifiers, and random forests."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from estimators.families.base import Weights, floats, indices
from hilo.arrays import Floats, Samples
from hilo.errors import InputError

MAX_DEPTH = 24
MAX_TREES = 5000


class Trees:
    """Nodes of all trees in one list. A leaf is its own child, so every walk can take as long."""

    def __init__(self, weights: Weights, prefix: str, features: int) -> None:
        self._value = floats(weights, f"{prefix}.value", None)
        nodes = len(self._value)
        self._threshold = floats(weights, f"{prefix}.threshold", nodes)
        self._feature = indices(weights, f"{prefix}.feature", features, nodes)
        self._children = indices(weights, f"{prefix}.children", nodes, nodes, 2)
        self._roots = indices(weights, f"{prefix}.roots", nodes, None)
        self._offset = floats(weights, f"{prefix}.offset", 1)
        if len(self._roots) > MAX_TREES:
            raise ValueError(f"{prefix} has over {MAX_TREES} trees")
        self._depth = self._measure_depth(prefix)

    def __call__(self, rows: Floats) -> Floats:
        values = _single(rows).ravel()
        row_starts = np.arange(len(rows))[:, None] * rows.shape[1]
        children = self._children.ravel()
        nodes = np.broadcast_to(self._roots, (len(rows), len(self._roots)))
        for _ in range(self._depth):
            goes_right = values[row_starts + self._feature[nodes]] > self._threshold[nodes]
            nodes = children[2 * nodes + goes_right]
        return np.asarray(self._value[nodes].sum(axis=1) + self._offset)

    def _measure_depth(self, prefix: str) -> int:
        is_leaf = (self._children == np.arange(len(self._children))[:, None]).all(axis=1)
        level = self._roots
        for depth in range(MAX_DEPTH + 1):
            if is_leaf[level].all():
                return depth
            level = np.unique(self._children[level])
        raise ValueError(f"{prefix} has a tree that loops, or is deeper than {MAX_DEPTH}")


def fit_boosted(
    rows: Floats,
    targets: Floats,
    seed: int,
    feature_share: float,
    importance: Floats | None = None,
) -> Weights:
    """The 400 trees of depth 3 at rate 0.05 of OpenMetabolics."""
    from sklearn.ensemble import HistGradientBoostingRegressor

    model = HistGradientBoostingRegressor(
        max_iter=400,
        max_depth=3,
        learning_rate=0.05,
        max_features=feature_share,
        early_stopping=False,
        random_state=seed,
    ).fit(_single(rows if importance is None else _coarse(rows)), targets, importance)
    return _export(_boosted_trees(model), rows, model.predict)


def fit_boosted_classifier(rows: Floats, labels: Samples, seed: int) -> Weights:
    """Trees whose sum is the log odds of a true label. The settings are XGBoost's defaults."""
    from sklearn.ensemble import HistGradientBoostingClassifier

    model = HistGradientBoostingClassifier(
        max_iter=100,
        max_depth=6,
        learning_rate=0.3,
        l2_regularization=1.0,
        min_samples_leaf=4,
        early_stopping=False,
        random_state=seed,
    ).fit(_single(rows), labels)
    return _export(_boosted_trees(model), rows, model.decision_function)


def fit_forest(rows: Floats, targets: Floats, seed: int, trees: int = 100) -> Weights:
    from sklearn.ensemble import RandomForestRegressor

    model = RandomForestRegressor(trees, max_depth=MAX_DEPTH, min_samples_leaf=2, random_state=seed)
    model.fit(_single(rows), targets)
    exported = [
        _Tree(
            tree.children_left < 0,
            tree.feature,
            tree.threshold,
            np.column_stack([tree.children_left, tree.children_right]),
            tree.value[:, 0, 0] / trees,
        )
        for tree in (member.tree_ for member in model.estimators_)
    ]
    return _export(exported, rows, model.predict)


class _Tree(NamedTuple):
    is_leaf: Samples
    feature: Samples
    threshold: Floats
    children: Samples
    value: Floats


def _single(rows: Floats) -> Floats:
    """scikit-learn's forests compare in single precision, so all our trees do."""
    return rows.astype(np.float32).astype(np.float64)


def _coarse(rows: Floats) -> Floats:
    """Each column on 255 levels. scikit-learn does the same, but slowly if rows have weights."""
    levels = np.quantile(rows, (np.arange(255) + 0.5) / 255, axis=0).T
    pairs = zip(rows.T, levels, strict=True)
    return np.column_stack([at[np.searchsorted((at[1:] + at[:-1]) / 2, x)] for x, at in pairs])


def _boosted_trees(model: Any) -> list[_Tree]:
    # scikit-learn offers no public view of these trees; `_export` checks what is read here.
    return [
        _Tree(
            nodes["is_leaf"] != 0,
            nodes["feature_idx"],
            nodes["num_threshold"],
            np.column_stack([nodes["left"], nodes["right"]]),
            nodes["value"],
        )
        for nodes in (predictor.nodes for (predictor,) in model._predictors)
    ]


def _export(trees: Sequence[_Tree], rows: Floats, reference: Any) -> Weights:
    sizes = [len(tree.value) for tree in trees]
    roots = np.cumsum([0, *sizes[:-1]])
    is_leaf, feature, threshold, children, value = map(np.concatenate, zip(*trees, strict=True))
    children = children + np.repeat(roots, sizes)[:, None]
    children[is_leaf] = np.flatnonzero(is_leaf)[:, None]
    weights = {
        "feature": np.where(is_leaf, 0, feature).astype(np.int16),
        "threshold": np.where(is_leaf, 0.0, threshold),
        "children": children.astype(np.int32),
        "value": np.where(is_leaf, value, 0.0),
        "roots": roots.astype(np.int32),
        "offset": np.zeros(1),
    }
    probes = rows[:: len(rows) // 50 + 1]
    ours = Trees({f".{name}": array for name, array in weights.items()}, "", rows.shape[1])
    offsets = reference(_single(probes)) - ours(probes)
    if not np.allclose(offsets, offsets[0], atol=1e-6):
        raise InputError(
            "this version of scikit-learn stores its trees in a way that hilo cannot read. "
            "Upgrade hilo, or train with an earlier scikit-learn."
        )
    return weights | {"offset": offsets[:1]}
